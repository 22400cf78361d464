//! A cover's steps, apart from the machine's types.

use super::{Printer, Wiring};
use crate::description::Description;
use crate::forest::{NodeId, lengthen};
use alloc::vec::Vec;

/// A pattern applied at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Applied {
    pub(crate) node: u32,
    pub pattern: u16,
}

impl Applied {
    pub fn new(node: NodeId, pattern: u16) -> Self {
        Self { node: node.0, pattern }
    }

    pub fn node(self) -> NodeId {
        NodeId(self.node)
    }
}

/// A list of [`Applied`], kept as two arrays so that a node's steps take two stores to write.
#[derive(Default)]
pub(crate) struct Steps {
    pub nodes: Vec<u32>,
    pub patterns: Vec<u16>,
    /// What lies before this is room: covering finds the last step first.
    pub start: usize,
}

impl Steps {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.patterns.clear();
        self.start = 0;
    }

    #[inline]
    pub fn push(&mut self, node: u32, pattern: u16) {
        self.nodes.push(node);
        self.patterns.push(pattern);
    }

    #[inline]
    pub fn push_front(&mut self, node: u32, pattern: u16) {
        if self.start == 0 {
            self.grow_front();
        }
        self.start -= 1;
        (self.nodes[self.start], self.patterns[self.start]) = (node, pattern);
    }

    /// Adds room before the steps.
    #[cold]
    pub fn grow_front(&mut self) {
        let (old, added) = (self.nodes.len(), self.nodes.len() / 2 + 64);
        lengthen(&mut self.nodes, old + added, 0);
        self.nodes.copy_within(..old, added);
        lengthen(&mut self.patterns, old + added, 0);
        self.patterns.copy_within(..old, added);
        self.start += added;
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Applied> + DoubleEndedIterator {
        let steps = self.nodes[self.start..].iter().zip(&self.patterns[self.start..]);
        steps.map(|(&node, &pattern)| Applied { node, pattern })
    }
}

#[derive(Default)]
#[doc(hidden)]
pub struct Listing {
    pub(crate) steps: Steps,
    /// How many trees the steps cover, if that was counted, as it is where nodes are shared.
    pub(crate) trees: Option<usize>,
    /// The sum of the steps' computed costs.
    pub(crate) computed: u64,
    /// Present if `wiring` belongs to these steps; if not, they are in postorder. It is what sets a
    /// printer up for a wired step, so that only a program which wires steps links that.
    pub(crate) wired: Option<fn(&mut Printer, &Description<'_>, &Wiring, u32)>,
    pub(crate) wiring: Wiring,
}

impl Listing {
    pub(crate) fn mark_wired(&mut self) {
        self.wired = Some(Printer::load);
    }

    pub(crate) fn cost(&self, description: &Description<'_>) -> u64 {
        let cost = |step: Applied| u64::from(description.patterns[usize::from(step.pattern)].cost);
        self.steps.iter().map(cost).fold(self.computed, u64::saturating_add)
    }
}
