//! The instructions that the machine's actions build.

use cgg_runtime::{Register, Temporary};
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub enum Address {
    Frame(usize),
    Spill(Temporary),
    Offset(Register, i16),
}

#[derive(Clone, Copy, Debug)]
pub enum Inst {
    Constant(Register, i64),
    Load(Register, Address),
    Store(Register, Address),
    Add(Register, Register, Register),
    AddShort(Register, Register, i16),
    Sub(Register, Register, Register),
}

#[derive(Debug)]
pub struct UnknownVariable(String);

pub struct Emitter {
    pub variables: Vec<&'static str>,
    pub code: Vec<Inst>,
}

impl Emitter {
    pub fn push(&mut self, inst: Inst) {
        self.code.push(inst);
    }

    pub fn variable(&self, name: &str) -> Result<Address, UnknownVariable> {
        let position = self.variables.iter().position(|known| *known == name);
        position.map(Address::Frame).ok_or_else(|| UnknownVariable(name.to_owned()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Frame(position) => write!(f, "{}(fp)", 8 * position),
            Self::Spill(temporary) => write!(f, "{}(sp)", 8 * temporary.index()),
            Self::Offset(base, offset) => write!(f, "{offset}({base})"),
        }
    }
}

impl fmt::Display for Inst {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(d, c) => write!(f, "li {d}, {c}"),
            Self::Load(d, from) => write!(f, "ld {d}, {from}"),
            Self::Store(r, to) => write!(f, "sd {r}, {to}"),
            Self::Add(d, a, b) => write!(f, "add {d}, {a}, {b}"),
            Self::AddShort(d, a, c) => write!(f, "addi {d}, {a}, {c}"),
            Self::Sub(d, a, b) => write!(f, "sub {d}, {a}, {b}"),
        }
    }
}

impl fmt::Display for UnknownVariable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unknown variable `{}`", self.0)
    }
}

impl std::error::Error for UnknownVariable {}
