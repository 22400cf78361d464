//! What a machine description does not say of a target: its frame, its tools and its file header.

mod aarch64;
mod riscv64;
mod x86_64;

use std::fmt;

use cgg_backend::{Allocation, Frame};

use crate::Sort;

/// A machine that runs Linux.
///
/// ```
/// assert_eq!(brilc::Target::Riscv64.to_string(), "riscv64");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Target {
    #[value(name = "x86_64")]
    X86_64,
    Riscv64,
    Aarch64,
}

/// What a function's calls and parameters ask of its frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Needs {
    pub calls: bool,
    /// The most words that one call passes on the stack. They lie lowest, under the slots.
    pub outgoing: usize,
    pub has_stack_parameters: bool,
}

impl Target {
    /// The machine that this program runs on, if it is a target.
    pub fn host() -> Option<Self> {
        let is_host = |target: &Self| target.to_string() == std::env::consts::ARCH;
        [Self::X86_64, Self::Riscv64, Self::Aarch64]
            .into_iter()
            .find(is_host)
            .filter(|_| cfg!(target_os = "linux"))
    }

    pub(crate) fn argument_registers(self, sort: Sort) -> u16 {
        if (self, sort) == (Self::X86_64, Sort::Int) { 6 } else { 8 }
    }

    pub(crate) fn frame(self, allocation: &Allocation, needs: Needs) -> Frame {
        match self {
            Self::X86_64 => x86_64::frame(allocation, needs),
            Self::Riscv64 => riscv64::frame(allocation, needs),
            Self::Aarch64 => aarch64::frame(allocation, needs),
        }
    }

    /// The directives that open an assembly file.
    pub(crate) fn header(self) -> &'static str {
        match self {
            Self::X86_64 => "    .intel_syntax noprefix\n",
            // The linker's relaxation takes time that is quadratic in the number of calls.
            Self::Riscv64 => "    .option norelax\n",
            Self::Aarch64 => "",
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::X86_64 => "x86_64",
            Self::Riscv64 => "riscv64",
            Self::Aarch64 => "aarch64",
        })
    }
}

/// The byte offset of each slot from the stack pointer, and of the first word above them.
fn slot_offsets(allocation: &Allocation, needs: Needs) -> (impl Iterator<Item = usize>, usize) {
    let top = 8 * (needs.outgoing + allocation.slots().len());
    ((8 * needs.outgoing..top).step_by(8), top)
}

/// How a load/store machine writes the parts of its frame.
struct LoadStoreSyntax {
    link: &'static str,
    frame_pointer: &'static str,
    is_callee_saved: fn(&str) -> bool,
    address: fn(usize) -> String,
    /// The mnemonics that store and load a register.
    transfers: fn(&str) -> [&'static str; 2],
    /// Sets a register to the stack pointer plus a number of bytes.
    from_stack_pointer: fn(&str, isize) -> String,
}

impl LoadStoreSyntax {
    /// From the stack pointer up: outgoing arguments, slots, saved registers.
    fn frame(&self, allocation: &Allocation, needs: Needs) -> Frame {
        let mut saved: Vec<_> =
            allocation.registers_written().filter(|it| (self.is_callee_saved)(it)).collect();
        saved.extend(needs.has_stack_parameters.then_some(self.frame_pointer));
        saved.extend(needs.calls.then_some(self.link));
        let (slots, top) = slot_offsets(allocation, needs);
        let size = (top + 8 * saved.len()).next_multiple_of(16).cast_signed();
        let adjust = |bytes| (size > 0).then(|| (self.from_stack_pointer)("sp", bytes));

        let mut frame = Frame::default();
        frame.slots.extend(slots.map(self.address));
        frame.prologue.extend(adjust(-size));
        for (register, offset) in saved.into_iter().zip((top..).step_by(8)) {
            let ([store, load], address) = ((self.transfers)(register), (self.address)(offset));
            frame.prologue.push(format!("{store} {register}, {address}"));
            frame.epilogue.push(format!("{load} {register}, {address}"));
        }
        if needs.has_stack_parameters {
            frame.prologue.push((self.from_stack_pointer)(self.frame_pointer, size));
        }
        frame.epilogue.extend(adjust(size));
        frame
    }
}
