//! A function as the trees that the selector covers.

use std::fmt;

use cgg_runtime::{Forest, NodeId, Operator};

use crate::{Operation, Variable};

/// The trees of each block of a function, in the order in which they run.
///
/// It prints a tree a line, after the variable that takes its value. The crate's
/// [front page](crate) shows its use.
#[derive(Clone, Debug)]
pub struct Trees<O> {
    pub(crate) variables: usize,
    pub(crate) blocks: Vec<TreeBlock<O>>,
}

/// With one successor, a block ends in an implied jump. Otherwise its last tree branches or leaves.
#[derive(Clone, Debug)]
pub(crate) struct TreeBlock<O> {
    pub trees: Vec<Tree<O>>,
    pub successors: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Tree<O> {
    /// In postorder; never empty.
    pub nodes: Vec<TreeNode<O>>,
    pub result: Option<Variable>,
}

#[derive(Clone, Debug)]
pub(crate) struct TreeNode<O> {
    pub operation: O,
    pub arity: usize,
    /// The variable that this leaf reads.
    pub variable: Option<Variable>,
}

impl<O: Operation> Trees<O> {
    /// Adds every tree to a selector's forest, for those who want the covers themselves.
    pub fn add_to<P: Operator>(&self, forest: &mut Forest<P>)
    where
        O: Into<P>,
    {
        for tree in self.blocks.iter().flat_map(|block| &block.trees) {
            tree.add_to(forest);
        }
    }
}

impl<O: Operation> Tree<O> {
    pub fn leaf(operation: O) -> Self {
        Self { nodes: vec![TreeNode { operation, arity: 0, variable: None }], result: None }
    }

    /// Gives the id of each node.
    pub fn add_to<P: Operator>(&self, forest: &mut Forest<P>) -> Vec<NodeId>
    where
        O: Into<P>,
    {
        let mut waiting = Vec::new();
        let push = |node: &TreeNode<O>| {
            let first = waiting.len() - node.arity;
            let id = forest.push(node.operation.clone().into(), &waiting[first..]);
            waiting.truncate(first);
            waiting.push(id);
            id
        };
        self.nodes.iter().map(push).collect()
    }
}

impl<O: Operation> fmt::Display for Tree<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut texts: Vec<String> = Vec::new();
        for node in &self.nodes {
            let operands = texts.split_off(texts.len() - node.arity).join(", ");
            texts.push(match node.arity {
                0 => node.operation.to_string(),
                _ => format!("{}({operands})", node.operation),
            });
        }
        f.write_str(&texts.concat())
    }
}

impl<O: Operation> fmt::Display for Trees<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, block) in self.blocks.iter().enumerate() {
            writeln!(f, "L{index}:")?;
            for tree in &block.trees {
                match tree.result {
                    Some(result) => writeln!(f, "    {result} = {tree}")?,
                    None => writeln!(f, "    {tree}")?,
                }
            }
            if let Some(next) = block.successors.last() {
                writeln!(f, "    goto L{next}")?;
            }
        }
        Ok(())
    }
}
