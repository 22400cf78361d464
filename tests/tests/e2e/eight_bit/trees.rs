//! Random statements over the eight-bit operators, each with the memory that it should leave.

use super::board::{BYTES, POINTERS, TABLE, WORDS, put_word, random_memory};
use fastrand::Rng;

pub struct Case {
    pub tree: String,
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    /// Whether some count is the width or more, for which a loop runs longer than its cost allows.
    pub shifts_past_width: bool,
}

/// A statement of about `size` operators, not counting those of its leaves and addresses.
pub fn case(random: &mut Rng, size: usize) -> Case {
    loop {
        let before = random_memory(random);
        let mut grower =
            Grower { random, memory: &before, loaded_words: Vec::new(), shifts_past_width: false };
        let bits = grower.pick([8, 16]);
        let address = grower.address(bits, size / 3);
        let value = if grower.random.usize(..4) == 0 {
            let old = grower.load(bits, address.clone());
            grower.binary(bits, old, size / 2)
        } else {
            grower.expression(bits, size)
        };
        // The operators forbid a store over half of a loaded word.
        if bits == 16 && grower.loaded_words.iter().any(|word| word.abs_diff(address.value) == 1) {
            continue;
        }
        let mut after = before.clone();
        if bits == 8 {
            after[usize::from(address.value)] = value.value as u8;
        } else {
            put_word(&mut after, address.value, value.value);
        }
        return Case {
            tree: format!("Store{bits}({}, {})", address.text, value.text),
            shifts_past_width: grower.shifts_past_width,
            before,
            after,
        };
    }
}

#[derive(Clone)]
struct Tree {
    text: String,
    value: u16,
}

impl Tree {
    /// Wraps `value` to `bits`.
    fn new(text: String, bits: u32, value: i64) -> Self {
        Self { text, value: value.rem_euclid(1 << bits) as u16 }
    }

    fn constant(bits: u32, value: i64) -> Self {
        let value = value.rem_euclid(1 << bits);
        Self::new(format!("Const{bits}[{value}]"), bits, value)
    }

    fn global((name, address): (&str, u16)) -> Self {
        Self { text: format!("Addr[{name}]"), value: address }
    }

    fn unsigned(&self) -> i64 {
        self.value.into()
    }

    fn signed(&self, bits: u32) -> i64 {
        self.unsigned() << (64 - bits) >> (64 - bits)
    }

    fn zero_extended(&self) -> Self {
        Self { text: format!("ZeroExtend({})", self.text), value: self.value }
    }

    /// Applies an operator of two operands, named without its width.
    fn apply(&self, name: &str, bits: u32, right: &Tree) -> Self {
        let (a, b) = (self.unsigned(), right.unsigned());
        let value = match name {
            "Add" => a + b,
            "Sub" => a - b,
            "Mul" => a * b,
            "And" => a & b,
            "Or" => a | b,
            "Xor" => a ^ b,
            "Shl" => a << b.min(16),
            "Shr" => a >> b.min(16),
            "Sar" => self.signed(bits) >> b.min(16),
            "Eq" => (a == b).into(),
            "Ne" => (a != b).into(),
            "LtU" => (a < b).into(),
            "GeU" => (a >= b).into(),
            "LtS" => (self.signed(bits) < right.signed(bits)).into(),
            "GeS" => (self.signed(bits) >= right.signed(bits)).into(),
            _ => panic!("{name} is no operator"),
        };
        Self::new(format!("{name}{bits}({}, {})", self.text, right.text), bits, value)
    }
}

struct Grower<'a> {
    random: &'a mut Rng,
    memory: &'a [u8],
    loaded_words: Vec<u16>,
    shifts_past_width: bool,
}

impl Grower<'_> {
    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.random.usize(..N)]
    }

    fn expression(&mut self, bits: u32, size: usize) -> Tree {
        if size == 0 && self.random.usize(..4) == 0 {
            return self.constant(bits);
        }
        if size == 0 || self.random.usize(..10) == 0 {
            let address = self.address(bits, size);
            return self.load(bits, address);
        }
        let left_size = self.random.usize(..size);
        let right_size = size - 1 - left_size;
        match self.random.usize(..10) {
            0 => self.negation(bits, size - 1),
            1 | 2 => self.conversion(bits, size - 1),
            3..=5 if bits == 8 => self.comparison(left_size, right_size),
            3 if self.random.bool() => {
                let high = self.expression(8, left_size).zero_extended();
                let low = self.expression(8, right_size).zero_extended();
                high.apply("Shl", 16, &Tree::constant(8, 8)).apply("Or", 16, &low)
            }
            _ => {
                let left = self.expression(bits, left_size);
                self.binary(bits, left, right_size)
            }
        }
    }

    /// Mostly one of the kinds that have rules of their own.
    fn constant(&mut self, bits: u32) -> Tree {
        let (bit, other_bit) = (1 << self.random.u32(..bits), 1 << self.random.u32(..bits));
        let (byte, any) = (self.random.i64(..).rem_euclid(256), self.random.i64(..));
        let small = self.pick([-1, 2, 3, 255]);
        let halves = self.pick([byte, !byte, byte << 8, !(byte << 8)]);
        Tree::constant(bits, self.pick([0, 1, small, bit, !bit, bit | other_bit, halves, any]))
    }

    /// An address in the board's data.
    fn address(&mut self, bits: u32, size: usize) -> Tree {
        if size == 0 && self.random.usize(..3) > 0 {
            return Tree::global(self.pick(if bits == 8 { BYTES } else { WORDS }));
        }
        let base = match self.random.usize(..5) {
            0 => Tree::constant(16, (TABLE.1 + self.random.u16(..512)).into()),
            1 | 2 => Tree::global(TABLE),
            _ => {
                let pointer = Tree::global(self.pick(POINTERS));
                self.load(16, pointer)
            }
        };
        let size = size.saturating_sub(1);
        let offset = match self.random.usize(..6) {
            0 | 1 => return base,
            2 => Tree::constant(16, self.random.i64(0..300)),
            3 => self.expression(16, size).apply("And", 16, &Tree::constant(16, 511)),
            _ => self.expression(8, size).zero_extended(),
        };
        base.apply("Add", 16, &offset)
    }

    fn load(&mut self, bits: u32, address: Tree) -> Tree {
        if bits == 16 {
            self.loaded_words.push(address.value);
        }
        let bytes = &self.memory[address.value.into()..];
        let word = u16::from_le_bytes([bytes[0], bytes[1]]);
        Tree::new(format!("Load{bits}({})", address.text), bits, word.into())
    }

    fn negation(&mut self, bits: u32, size: usize) -> Tree {
        let operand = self.expression(bits, size);
        let (name, value) = self.pick([("Neg", -operand.unsigned()), ("Not", !operand.unsigned())]);
        Tree::new(format!("{name}{bits}({})", operand.text), bits, value)
    }

    fn conversion(&mut self, bits: u32, size: usize) -> Tree {
        let operand = self.expression(if bits == 8 { 16 } else { 8 }, size);
        let (name, value) = self.pick(if bits == 8 {
            [("Low", operand.unsigned()), ("High", operand.unsigned() >> 8)]
        } else {
            [("ZeroExtend", operand.unsigned()), ("SignExtend", operand.signed(8))]
        });
        Tree::new(format!("{name}({})", operand.text), bits, value)
    }

    fn binary(&mut self, bits: u32, left: Tree, size: usize) -> Tree {
        let name =
            self.pick(["Add", "Add", "Sub", "Sub", "Mul", "And", "Or", "Xor", "Shl", "Shr", "Sar"]);
        let right = if matches!(name, "Shl" | "Shr" | "Sar") {
            let count = self.count(bits, size);
            self.shifts_past_width |= u32::from(count.value) >= bits;
            count
        } else if self.random.usize(..3) == 0 {
            self.constant(bits)
        } else {
            self.expression(bits, size)
        };
        left.apply(name, bits, &right)
    }

    /// Seldom so large that the shifted value is lost.
    fn count(&mut self, bits: u32, size: usize) -> Tree {
        match self.random.usize(..10) {
            0 => self.expression(8, size),
            1..=3 => self.expression(8, size).apply("And", 8, &Tree::constant(8, 7)),
            4 => Tree::constant(8, 1),
            _ => Tree::constant(8, self.random.u32(..=bits).into()),
        }
    }

    /// Unrelated operands would seldom be equal, or differ in one byte only.
    fn comparison(&mut self, left_size: usize, right_size: usize) -> Tree {
        let bits = self.pick([8, 16]);
        let left = self.expression(bits, left_size);
        let near = left.unsigned() + self.pick([0, 0, 1, -1, 256, -256]);
        let right = match self.random.usize(..6) {
            0 => Tree::constant(bits, 0),
            1 => self.constant(bits),
            2 => Tree::constant(bits, near),
            3 => {
                let other = self.expression(bits, right_size);
                other.apply("Xor", bits, &Tree::constant(bits, other.unsigned() ^ near))
            }
            _ => self.expression(bits, right_size),
        };
        left.apply(self.pick(["Eq", "Ne", "LtU", "GeU", "LtS", "GeS"]), bits, &right)
    }
}
