//! Writing text without a branch: each piece is copied at a fixed width, and counts at its own.

use super::Place;

/// The most bytes that an operand's text holds in place.
pub(super) const SHORT: usize = 32;
/// A line's position is a byte, so no piece at any position needs a bounds check.
pub(super) const LINE_ROOM: usize = 256 + SHORT;

/// The digits of a number below 1,000, the first lowest, and how many there are.
#[inline(always)]
fn short_numeral(number: u32) -> (u32, u8) {
    let (hundreds, tens) = ((number * 41) >> 12, (number * 205) >> 11);
    let digits = hundreds | (tens - 10 * hundreds) << 8 | (number - 10 * tens) << 16 | 0x30_3030;
    let zeros = u8::from(number < 100) + u8::from(number < 10);
    (digits >> (8 * zeros), 3 - zeros)
}

/// What a hole prints for an operand.
#[derive(Clone, Copy, Default)]
#[doc(hidden)]
pub struct Printed {
    /// Words stay in registers, where bytes would be copied through memory.
    text: [u64; SHORT / 8],
    len: u8,
    /// Whether the text is the name of `place`, so that it has other names too.
    pub(super) is_register: bool,
    pub(super) place: Place,
    /// If it is a part of the virtual register at `place`, the member that it starts at.
    pub(super) offset: Option<u8>,
}

impl Printed {
    pub const NOTHING: Self =
        Self { text: [0; _], len: 0, is_register: false, place: Place::Nowhere, offset: None };

    #[inline(always)]
    pub(super) fn new(text: &[u8; SHORT], len: usize) -> Self {
        let text = core::array::from_fn(|word| u64::from_le_bytes(text.as_chunks().0[word]));
        Self { text, len: len as u8, ..Self::NOTHING }
    }

    /// A virtual register of up to three digits.
    #[inline(always)]
    pub(super) fn short_register(place: Place) -> Option<Self> {
        let Place::Virtual { number: number @ ..1000, .. } = place else { return None };
        let (digits, count) = short_numeral(number);
        let text = [u64::from(digits) << 16 | u64::from(u16::from_le_bytes(*b"vr")), 0, 0, 0];
        Some(Self { text, len: 2 + count, is_register: true, place, offset: None })
    }

    /// This text as the result of a rule that takes `register` but emits nothing.
    #[inline(always)]
    pub fn held_in(self, register: &Self) -> Self {
        if self.is_register {
            self
        } else {
            Self { place: register.place, offset: register.offset, ..self }
        }
    }
}

/// A stretch of the printer's text, under way.
#[must_use]
#[doc(hidden)]
pub struct Line<'p> {
    room: &'p mut [u8; LINE_ROOM],
    at: u8,
    len: &'p mut usize,
}

impl<'p> Line<'p> {
    /// The most bytes in a line, and in one of its pieces.
    pub const LIMIT: usize = u8::MAX as usize;
    pub const PIECE_LIMIT: usize = SHORT;

    #[inline(always)]
    pub(super) fn new(room: &'p mut [u8; LINE_ROOM], len: &'p mut usize) -> Self {
        Self { room, at: 0, len }
    }

    #[inline(always)]
    fn put(mut self, bytes: &[u8], len: u8) -> Self {
        self.room[usize::from(self.at)..][..bytes.len()].copy_from_slice(bytes);
        self.at += len;
        self
    }

    #[inline(always)]
    pub fn text(self, text: &str) -> Self {
        self.put(text.as_bytes(), text.len() as u8)
    }

    #[inline(always)]
    pub fn operand(self, operand: &Printed) -> Self {
        self.put(operand.text.map(u64::to_le_bytes).as_flattened(), operand.len)
    }

    /// The value of an integer type of up to 64 bits.
    #[inline(always)]
    pub fn integer(self, value: i128) -> Self {
        let (mut line, magnitude) =
            (self.put(b"-", u8::from(value < 0)), value.unsigned_abs() as u64);
        line.at += write_numeral(
            magnitude,
            line.room[usize::from(line.at)..].first_chunk_mut().expect("there is room"),
        );
        line
    }

    #[inline(always)]
    pub fn end(self) {
        *self.len += usize::from(self.at);
    }
}

/// Returns the number of digits.
#[inline(never)]
fn write_numeral(mut number: u64, room: &mut [u8; SHORT]) -> u8 {
    if number < 1000 {
        let (digits, count) = short_numeral(number as u32);
        room[..4].copy_from_slice(&digits.to_le_bytes());
        return count;
    }
    let count = number.ilog10() as usize + 1;
    for digit in room.iter_mut().take(count).rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
    count as u8
}
