//! Register allocation: three methods with one kind of result.
//!
//! An allocator keeps every instruction, in order, and gives each operand a place. It may add
//! transfers, and blocks that hold only transfers. [`check`] relies on nothing else.

mod check;
#[cfg(test)]
mod check_tests;
mod coalesce;
mod colour;
mod counts;
mod interference;
mod lists;
mod local;
mod spill;

use std::fmt;

use crate::registers::RegisterSet;
use crate::{Code, Error};

/// A method of register allocation.
///
/// ```
/// assert_eq!(cgg_backend::Allocator::default(), cgg_backend::Allocator::Colour);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allocator {
    /// One pass over each block, with descriptors and next-use information. Values are in memory
    /// between blocks. The quickest to run.
    Local,
    /// As `Local`, but the variables that save most in a loop stay in registers across it.
    Counts,
    /// Graph colouring with coalescing, over the whole function. The best code.
    #[default]
    Colour,
}

/// Machine instructions whose operands are all registers or stack slots.
///
/// The crate's [front page](crate) shows its use.
#[derive(Clone, Debug)]
pub struct Allocation {
    pub(crate) code: Code,
}

impl Code {
    /// Gives every value a register or a slot.
    ///
    /// # Errors
    /// If one instruction needs more registers than the target allows.
    pub fn allocate(&self, allocator: Allocator) -> Result<Allocation, Error> {
        let code = match allocator {
            Allocator::Local => local::allocate(self)?,
            Allocator::Counts => counts::allocate(self)?,
            Allocator::Colour => colour::allocate(self.clone())?,
        };
        Ok(Allocation { code })
    }

    fn out_of_registers(&self, class: usize) -> Error {
        let class = &self.target.classes[class];
        Error::TooFewRegisters { class: class.name.clone(), allowed: class.order.len() }
    }
}

impl Allocation {
    /// The register class of each stack slot that the frame must provide.
    pub fn slots(&self) -> impl ExactSizeIterator<Item = &str> {
        self.code.slots.iter().map(|&class| self.code.target.classes[class].name.as_str())
    }

    /// The registers that are results of instructions, in the machine's order. The frame must save
    /// those that its caller expects to keep. Clobbered registers are not listed.
    pub fn registers_written(&self) -> impl Iterator<Item = &str> {
        let instructions = self.code.blocks.iter().flat_map(|block| &block.instructions);
        let written = instructions.fold(RegisterSet::EMPTY, |set, it| set | it.registers_written());
        written.iter().map(|register| self.code.target.names[usize::from(register)].main.as_str())
    }

    /// Proves that each instruction finds its operands where it looks, on every path through
    /// `original`. It shares no analysis with the allocators, and is quadratic: use it in tests.
    ///
    /// # Errors
    /// With the first instruction that may go wrong.
    pub fn check(&self, original: &Code) -> Result<(), Error> {
        check::check(original, &self.code).map_err(Error::WrongAllocation)
    }
}

impl fmt::Display for Allocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.fmt(f)
    }
}
