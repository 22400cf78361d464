//! A block as a DAG: common subexpressions shared, dead nodes dropped, names reattached.
//!
//! Nodes are numbered in source order, so operands come before the nodes that use them.

mod build;
mod listing;
mod partition;

use std::fmt;

use crate::function::write_operands;
use crate::{Blocks, Effect, Operation, Variable};

/// The DAG of each block of a function.
///
/// It prints a node a line, in the order of evaluation, with the names that stay live after `=>`.
/// The crate's [front page](crate) shows its use.
#[derive(Clone, Debug)]
pub struct Dags<O: Operation> {
    sorts: Vec<O::Sort>,
    dags: Vec<Dag<O>>,
}

#[derive(Clone, Debug)]
struct Dag<O: Operation> {
    nodes: Vec<Node<O>>,
    /// The variables that are live afterwards and have changed, sorted by the node that they hold.
    names: Vec<(usize, Variable)>,
    /// The node that branches or leaves, which is the last.
    exit: Option<usize>,
    /// For a branch, where it goes if taken and then where it goes otherwise.
    successors: Vec<usize>,
    /// The live nodes, in the order of evaluation.
    order: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Node<O: Operation> {
    operation: O,
    operands: Vec<usize>,
    effect: Effect,
    /// Absent if no statement keeps the value.
    sort: Option<O::Sort>,
    /// The variable whose value at the block's start this leaf is.
    initial: Option<Variable>,
    /// How many stores and calls, and how many calls, come before this node.
    writes_before: usize,
    calls_before: usize,
    /// How many operands of live nodes this is.
    parents: usize,
}

impl<O: Operation> Node<O> {
    /// Whether each tree that uses this node may hold a copy of it.
    fn is_repeatable(&self) -> bool {
        let is_constant = self.operands.is_empty() && self.effect == Effect::Pure;
        self.initial.is_some() || is_constant && self.operation.is_cheap()
    }
}

impl<O: Operation> Dag<O> {
    fn names_of(&self, node: usize) -> impl Iterator<Item = Variable> {
        let first = self.names.partition_point(|name| name.0 < node);
        self.names[first..].iter().take_while(move |name| name.0 == node).map(|name| name.1)
    }

    fn is_named(&self, node: usize) -> bool {
        self.names_of(node).next().is_some()
    }
}

impl<O: Operation> Dags<O> {
    /// Builds and orders the DAG of each block.
    pub fn new(blocks: &Blocks<O>) -> Self {
        let liveness = blocks.liveness();
        let dags = (0..blocks.blocks.len()).map(|index| {
            let mut dag = build::build(blocks, index, &liveness);
            dag.list_nodes();
            dag
        });
        Self { sorts: blocks.sorts.clone(), dags: dags.collect() }
    }
}

impl<O: Operation> fmt::Display for Dags<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, dag) in self.dags.iter().enumerate() {
            writeln!(f, "L{index}:")?;
            for &id in &dag.order {
                let node = &dag.nodes[id];
                if node.is_repeatable() && !dag.is_named(id) {
                    continue;
                }
                write!(f, "    n{id} = {}", node.operation)?;
                let operands = node.operands.iter().map(|&operand| match &dag.nodes[operand] {
                    leaf if leaf.is_repeatable() => leaf.operation.to_string(),
                    _ => format!("n{operand}"),
                });
                write_operands(f, operands)?;
                dag.names_of(id).try_for_each(|name| write!(f, " => {name}"))?;
                writeln!(f)?;
            }
        }
        Ok(())
    }
}
