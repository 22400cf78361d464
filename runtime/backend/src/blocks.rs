//! Three-address code cut into basic blocks at its leaders.
//!
//! Every block is reachable, nothing leads to block 0, and a branch has two different targets.

use std::fmt;

use crate::function::{Exit, Line, Statement};
use crate::{Access, Effect, Error, FlowGraph, Function, Liveness, Loops, Operation, Variable};

/// A function as basic blocks, numbered in the order of their statements.
///
/// The crate's [front page](crate) shows its use.
#[derive(Clone, Debug)]
pub struct Blocks<O: Operation> {
    pub(crate) sorts: Vec<O::Sort>,
    pub(crate) blocks: Vec<Block<O>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Block<O> {
    pub statements: Vec<Statement<O>>,
    pub exit: Exit<O>,
}

impl<O> Block<O> {
    pub fn accesses(&self) -> impl Iterator<Item = Access> {
        let read = |variable: &Variable| Access::Read(variable.index());
        let body = self.statements.iter().flat_map(move |statement| {
            let write = statement.result.map(|result| Access::Write(result.index()));
            statement.operands.iter().map(read).chain(write)
        });
        body.chain(self.exit.operands().iter().map(read))
    }
}

impl<O: Operation> Blocks<O> {
    /// Cuts `function` at each label and after each jump, and drops what cannot run.
    ///
    /// # Errors
    /// If a label is not placed exactly once, a variable is beyond this function's, an argument has
    /// no call, or control can run off the end.
    pub fn new(function: Function<O>) -> Result<Self, Error> {
        let mut blocks = Vec::new();
        let mut statements = Vec::new();
        let mut leaders = vec![None; function.labels];
        for line in function.lines {
            let exit = match line {
                Line::Statement(statement) => {
                    statements.push(statement);
                    continue;
                }
                Line::Exit(exit) if exit.targets().iter().all(|&to| to < function.labels) => exit,
                Line::Exit(_) => return Err(malformed("a label is from another function")),
                Line::Label(label) => {
                    let Some(leader @ None) = leaders.get_mut(label.0) else {
                        return Err(malformed(format!("label L{} is placed twice", label.0)));
                    };
                    if statements.is_empty() && !blocks.is_empty() {
                        *leader = Some(blocks.len());
                        continue;
                    }
                    *leader = Some(blocks.len() + 1);
                    Exit::Jump(label.0)
                }
            };
            blocks.push(Block { statements: std::mem::take(&mut statements), exit });
        }
        for target in blocks.iter_mut().flat_map(|block| block.exit.targets_mut()) {
            let missing = || malformed(format!("label L{target} is never placed"));
            *target = leaders[*target].ok_or_else(missing)?;
        }
        // What follows the last exit has no way out, so it must be unreachable.
        let end = blocks.len();
        blocks.push(Block { statements, exit: Exit::Jump(end) });
        let mut blocks = Self { sorts: function.sorts, blocks };
        if blocks.flow_graph().depth_first().reaches(end) {
            return Err(malformed("control runs off the end"));
        }
        blocks.prune();
        blocks.blocks.iter().try_for_each(|block| blocks.validate(block))?;
        Ok(blocks)
    }

    fn validate(&self, block: &Block<O>) -> Result<(), Error> {
        for Access::Read(variable) | Access::Write(variable) in block.accesses() {
            if variable >= self.sorts.len() {
                return Err(malformed(format!("v{variable} is from another function")));
            }
        }
        let operations = block.statements.iter().filter_map(|it| it.operation.as_ref());
        match operations.rev().find(|it| matches!(it.effect(), Effect::Argument | Effect::Call)) {
            Some(last) if last.effect() == Effect::Argument => {
                Err(malformed(format!("no call follows the argument {last} in its block")))
            }
            _ => Ok(()),
        }
    }

    /// Restores the module's invariants after targets have changed.
    pub(crate) fn prune(&mut self) {
        for block in &mut self.blocks {
            if let Exit::Branch(_, [then, otherwise]) = block.exit
                && then == otherwise
            {
                block.exit = Exit::Jump(then);
            }
        }
        let search = self.flow_graph().depth_first();
        let mut numbers = vec![0; self.blocks.len()];
        for (old, block) in std::mem::take(&mut self.blocks).into_iter().enumerate() {
            if search.reaches(old) {
                numbers[old] = self.blocks.len();
                self.blocks.push(block);
            }
        }
        for target in self.blocks.iter_mut().flat_map(|block| block.exit.targets_mut()) {
            *target = numbers[*target];
        }
    }

    /// The edges between the blocks.
    pub fn flow_graph(&self) -> FlowGraph {
        FlowGraph::new(self.blocks.iter().map(|block| block.exit.targets().to_vec()).collect())
    }

    /// Where each variable, by its [number](Variable::number), is live.
    pub fn liveness(&self) -> Liveness {
        let blocks = self.blocks.iter().enumerate();
        let accesses =
            blocks.flat_map(|(index, block)| block.accesses().map(move |it| (index, it)));
        Liveness::new(&self.flow_graph(), self.sorts.len(), accesses)
    }
}

fn malformed(problem: impl Into<String>) -> Error {
    Error::Malformed(problem.into())
}

impl<O: Operation> fmt::Display for Blocks<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (loops, liveness) = (Loops::new(&self.flow_graph()), self.liveness());
        for (index, block) in self.blocks.iter().enumerate() {
            write!(f, "L{index}:  // loop depth {}, live out:", loops.depth(index))?;
            liveness.traced_out(index).try_for_each(|variable| write!(f, " v{variable}"))?;
            writeln!(f)?;
            block.statements.iter().try_for_each(|statement| writeln!(f, "    {statement}"))?;
            writeln!(f, "    {}", block.exit)?;
        }
        Ok(())
    }
}
