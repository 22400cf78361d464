//! A function as machine instructions, before or after register allocation.
//!
//! Before allocation, a machine register is live only within a block, or from the function's start.

use std::fmt;
use std::sync::Arc;

use crate::instruction::{Instruction, Kind, Operand, Place};
use crate::label_syntax::LabelSyntax;
use crate::target::Target;
use crate::{Access, FlowGraph, Liveness};

/// Machine instructions over virtual registers, as [`Backend::select`](crate::Backend::select) makes them.
///
/// The crate's [front page](crate) shows its use.
#[derive(Clone, Debug)]
pub struct Code {
    pub(crate) target: Arc<Target>,
    pub(crate) syntax: LabelSyntax,
    pub(crate) blocks: Vec<CodeBlock>,
    /// The class of each virtual register.
    pub(crate) classes: Vec<usize>,
    /// The class of each slot.
    pub(crate) slots: Vec<usize>,
}

/// With one successor, a block ends in an implied jump. With two, its last instruction branches to
/// the first; with none, it leaves the function.
#[derive(Clone, Debug)]
pub(crate) struct CodeBlock {
    pub instructions: Vec<Instruction>,
    pub successors: Vec<usize>,
}

impl CodeBlock {
    /// The accesses to whatever `number` numbers: each instruction's reads, then its writes.
    pub fn accesses(&self, number: fn(&Operand) -> Option<usize>) -> impl Iterator<Item = Access> {
        self.instructions.iter().flat_map(move |instruction| {
            let reads = instruction.reads().filter_map(number).map(Access::Read);
            reads.chain(instruction.writes().filter_map(number).map(Access::Write))
        })
    }

    /// Whether the instruction at `index` is the one that branches or leaves.
    pub fn exits_at(&self, index: usize) -> bool {
        self.successors.len() != 1 && index + 1 == self.instructions.len()
    }
}

impl Code {
    pub(crate) fn flow_graph(&self) -> FlowGraph {
        FlowGraph::new(self.blocks.iter().map(|block| block.successors.clone()).collect())
    }

    pub(crate) fn liveness(
        &self,
        graph: &FlowGraph,
        count: usize,
        number: fn(&Operand) -> Option<usize>,
    ) -> Liveness {
        let blocks = self.blocks.iter().enumerate();
        let accesses =
            blocks.flat_map(|(at, block)| block.accesses(number).map(move |it| (at, it)));
        Liveness::new(graph, count, accesses)
    }

    pub(crate) fn virtual_liveness(&self, graph: &FlowGraph) -> Liveness {
        self.liveness(graph, self.classes.len(), Operand::virtual_index)
    }

    pub(crate) fn new_virtual(&mut self, class: usize) -> Place {
        self.classes.push(class);
        Place::Virtual(self.classes.len() as u32 - 1)
    }

    pub(crate) fn new_slot(&mut self, class: usize) -> Place {
        self.slots.push(class);
        Place::Slot(self.slots.len() as u32 - 1)
    }

    /// An instruction's lines, or none for a copy of a place to itself.
    pub(crate) fn text(
        &self,
        instruction: &Instruction,
        label: usize,
        slot: &dyn Fn(usize) -> String,
    ) -> String {
        let pieces = match (&instruction.kind, instruction.as_copy()) {
            (Kind::Text(pieces), _) => &pieces[..],
            (_, Some((class, to, from))) if to != from => self.target.classes[class].copy(to, from),
            _ => &[],
        };
        self.target.fill(pieces, &instruction.operands, label, slot)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, block) in self.blocks.iter().enumerate() {
            writeln!(f, "L{index}:")?;
            let label = block.successors.first().copied().unwrap_or_default();
            for instruction in &block.instructions {
                let text = self.text(instruction, label, &|slot| format!("slot{slot}"));
                text.lines().try_for_each(|line| writeln!(f, "    {line}"))?;
            }
            if let Some(next) = block.successors.last() {
                writeln!(f, "    goto L{next}")?;
            }
        }
        Ok(())
    }
}
