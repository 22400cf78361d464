//! Text actions and peephole rules, for whoever prints without generated code, as the back end does.

use core::fmt::{self, Write};

#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    None,
    Text(&'a [Piece<'a>]),
    Emit(&'a [Piece<'a>]),
    Rust,
}

/// A stretch of a text action. A *view* is an index into `Seat::views`, or `NONE` for the name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece<'a> {
    Text(&'a str),
    /// The result, in a view.
    Result(u16),
    /// An operand by its number in the rule, in a view. In a peephole rule, a hole.
    Operand(u16, u16),
    /// A scratch register, in a view.
    Scratch(u16, u16),
    /// The payload at a slot.
    Payload(u16, Radix),
    /// The subtree at a slot, as tree text.
    Subtree(u16),
    /// `Machine::compute` of a formula over the payloads at these slots, or these peephole holes.
    Formula(u16, &'a [u16], Radix),
}

/// How an integer prints. Hexadecimal shows a negative number as two's complement in its width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    Decimal,
    /// Of an integer `bits` wide, padded with zeros to `digits`.
    Hex {
        prefix: bool,
        upper: bool,
        bits: u8,
        digits: u8,
    },
}

impl Radix {
    pub fn write(self, value: i128, out: &mut impl Write) -> fmt::Result {
        let Self::Hex { prefix, upper, bits, digits } = self else { return write!(out, "{value}") };
        let value = value as u128 & (u128::MAX >> (128 - u32::from(bits)));
        let (prefix, digits) = (if prefix { "0x" } else { "" }, usize::from(digits));
        match upper {
            true => write!(out, "{prefix}{value:0digits$X}"),
            false => write!(out, "{prefix}{value:0digits$x}"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Peephole<'a> {
    pub file: &'a str,
    pub line: u32,
    /// Lines made of `Piece::Text` and `Piece::Operand(hole, NONE)`. No two holes are adjacent.
    pub before: &'a [&'a [Piece<'a>]],
    /// Lines that may also hold `Piece::Formula`.
    pub after: &'a [&'a [Piece<'a>]],
    /// Holes that must be registers which nothing reads after the matched lines.
    pub dead: &'a [u16],
    /// A formula and the holes it takes, each an `i64`. It must come to `Some(1)`.
    pub condition: Option<(u16, &'a [u16])>,
}

impl Peephole<'_> {
    pub const PLAIN: Self =
        Self { file: "", line: 0, before: &[], after: &[], dead: &[], condition: None };
}
