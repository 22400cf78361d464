//! One machine instruction: its text, and what it does to registers.
//!
//! Ties and fixed registers have already become copies, so an allocator only has to choose a place
//! for each virtual register.

use std::sync::Arc;

use crate::registers::{Register, RegisterSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Register(Register),
    Virtual(u32),
    Slot(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand {
    pub place: Place,
    pub reads: bool,
    pub writes: bool,
    /// It may be written before the other operands have been read.
    pub is_early: bool,
    /// A slot will do in place of a register, for one operand of an instruction.
    pub may_be_memory: bool,
}

impl Operand {
    pub fn read(place: Place) -> Self {
        Self { place, reads: true, writes: false, is_early: false, may_be_memory: false }
    }

    pub fn write(place: Place) -> Self {
        Self { reads: false, writes: true, ..Self::read(place) }
    }

    pub fn virtual_index(&self) -> Option<usize> {
        if let Place::Virtual(index) = self.place { Some(index as usize) } else { None }
    }

    pub fn register(&self) -> Option<Register> {
        if let Place::Register(register) = self.place { Some(register) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Piece {
    Text(String),
    /// An operand by its index, and which of its register's names to print.
    Operand(usize, u16),
    /// The number of the label that a branch goes to.
    Target,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text(Arc<[Piece]>),
    /// Assigns the second operand to the first, in a register class. Once they have places, this
    /// is a move, a load, a store or nothing.
    Copy(usize),
    /// A copy that an allocator added: the same value in another place.
    Transfer(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Instruction {
    pub kind: Kind,
    pub operands: Vec<Operand>,
    /// Destroyed after the operands are read, and before a plain result is written.
    pub clobbers: RegisterSet,
}

impl Instruction {
    pub fn copy(class: usize, to: Place, from: Place) -> Self {
        let operands = vec![Operand::write(to), Operand::read(from)];
        Self { kind: Kind::Copy(class), operands, clobbers: RegisterSet::EMPTY }
    }

    pub fn transfer(class: usize, to: Place, from: Place) -> Self {
        Self { kind: Kind::Transfer(class), ..Self::copy(class, to, from) }
    }

    /// The class, destination and source of a copy or a transfer.
    pub fn as_copy(&self) -> Option<(usize, Place, Place)> {
        let (Kind::Copy(class) | Kind::Transfer(class)) = self.kind else { return None };
        Some((class, self.operands[0].place, self.operands[1].place))
    }

    pub fn reads(&self) -> impl Iterator<Item = &Operand> {
        self.operands.iter().filter(|operand| operand.reads)
    }

    pub fn writes(&self) -> impl Iterator<Item = &Operand> {
        self.operands.iter().filter(|operand| operand.writes)
    }

    pub fn registers_written(&self) -> RegisterSet {
        self.writes().filter_map(Operand::register).collect()
    }

    /// Every register that is named or clobbered.
    pub fn registers_touched(&self) -> RegisterSet {
        self.clobbers | self.operands.iter().filter_map(Operand::register).collect()
    }

    /// The registers that are live before this instruction, given those live after it.
    pub fn live_before(&self, after: RegisterSet) -> RegisterSet {
        let read: RegisterSet = self.reads().filter_map(Operand::register).collect();
        (after - self.registers_written() - self.clobbers) | read
    }
}
