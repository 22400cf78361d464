//! The passes that need the machine: selection, layout and peephole optimisation.

use std::fmt;
use std::sync::Arc;

use cgg_runtime::{Predicates, Selector};

use crate::target::Target;
use crate::{Allocation, Assembly, Code, Error, Frame, Operation, Trees, peephole, select};

/// A generated machine, ready to compile the functions of one assembly file.
///
/// The crate's [front page](crate) shows its use.
pub struct Backend<M: Predicates<()>> {
    machine: M,
    selector: Selector<M>,
    target: Arc<Target>,
    labels: usize,
}

impl<M: Predicates<()> + Clone> Backend<M> {
    /// A back end for `machine`, whose fields are its features.
    ///
    /// # Errors
    /// If the machine has register pairs or over 128 registers, or a class lacks a rule to move,
    /// store or load it.
    pub fn new(machine: M) -> Result<Self, Error> {
        Self::with_registers(machine, usize::MAX)
    }

    /// Like [`new`](Self::new), but only the first `count` registers of each class are handed out.
    /// Rules still get the fixed registers that they name.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_registers(machine: M, count: usize) -> Result<Self, Error> {
        let target = Arc::new(Target::new(machine.description(), count)?);
        Ok(Self { selector: Selector::with_machine(machine.clone()), machine, target, labels: 0 })
    }

    /// The machine, for switching features between functions.
    pub fn machine_mut(&mut self) -> &mut M {
        &mut self.machine
    }

    /// Covers each tree with the machine's cheapest instructions.
    ///
    /// # Errors
    /// If a tree has no cover, its rules are not of a kind that the back end can use, a parameter is
    /// read too late, or the arguments of two calls are interleaved.
    pub fn select<O>(&mut self, trees: &Trees<O>) -> Result<Code, Error>
    where
        O: Operation + Into<M::Operator>,
    {
        self.selector.machine_mut().clone_from(&self.machine);
        select::select(&mut self.selector, &self.machine, &self.target, trees)
    }

    /// Writes a function out in its frame, with labels that no earlier function has.
    ///
    /// # Errors
    /// If the frame has too few slots, or a branch does not spell its label as the label does.
    pub fn lay_out(&mut self, allocation: &Allocation, frame: &Frame) -> Result<Assembly, Error> {
        let assembly = Assembly::new(allocation, frame, self.labels)?;
        self.labels += allocation.code.blocks.len();
        Ok(assembly)
    }

    /// Applies the machine's `peephole` rules, and removes needless jumps, labels and unreachable
    /// lines, until nothing changes.
    ///
    /// # Errors
    /// If the rules undo each other without end.
    pub fn peephole(&self, assembly: &mut Assembly) -> Result<(), Error> {
        peephole::optimise(&self.machine, assembly)
    }
}

impl<M: Predicates<()>> fmt::Debug for Backend<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Backend").field("selector", &self.selector).finish_non_exhaustive()
    }
}
