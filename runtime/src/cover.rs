//! A cover: the rules chosen for a forest, in the order in which they apply.

use crate::v1::{Description, Match, Wiring};
use crate::{Forest, Machine, Node, NodeId, emit::Printer};
use alloc::vec::Vec;
use core::{fmt, ops::RangeInclusive};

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
    /// The steps, then room for more.
    nodes: Vec<u32>,
    patterns: Vec<u16>,
    pub len: usize,
}

impl Steps {
    #[inline]
    pub fn push(&mut self, node: u32, pattern: u16) {
        let (nodes, patterns) = self.room(1);
        (nodes[0], patterns[0]) = (node, pattern);
        self.len += 1;
    }

    /// Places for `count` more steps. Those written count once `len` is raised.
    #[inline]
    pub fn room(&mut self, count: usize) -> (&mut [u32], &mut [u16]) {
        if self.nodes.len() < self.len + count {
            self.grow(self.len + count);
        }
        (&mut self.nodes[self.len..][..count], &mut self.patterns[self.len..][..count])
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        let length = length + length.min(4096);
        self.nodes.resize(length, 0);
        self.patterns.resize(length, 0);
    }

    pub fn reverse(&mut self) {
        self.nodes[..self.len].reverse();
        self.patterns[..self.len].reverse();
    }

    /// The steps at `nodes`. All must be in postorder.
    pub fn at(&self, nodes: RangeInclusive<u32>) -> impl Iterator<Item = Applied> {
        let start = self.nodes[..self.len].partition_point(|node| node < nodes.start());
        let rest = (start as u32..self.len as u32).map(|step| self.get(step));
        rest.take_while(move |step| nodes.contains(&step.node))
    }

    pub fn get(&self, step: u32) -> Applied {
        Applied { node: self.nodes[step as usize], pattern: self.patterns[step as usize] }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Applied> + DoubleEndedIterator {
        let steps = self.nodes[..self.len].iter().zip(&self.patterns[..self.len]);
        steps.map(|(&node, &pattern)| Applied { node, pattern })
    }
}

/// A cover's steps, apart from the machine's types.
#[derive(Default)]
pub(crate) struct Listing {
    pub steps: Steps,
    /// The sum of the steps' computed costs.
    pub computed: u64,
    /// Whether `wiring` belongs to these steps. If not, they are in postorder.
    pub wired: bool,
    pub wiring: Wiring,
}

impl Listing {
    pub fn cost(&self, description: &Description<'_>) -> u64 {
        let cost = |step: Applied| u64::from(description.patterns[usize::from(step.pattern)].cost);
        self.steps.iter().map(cost).fold(self.computed, u64::saturating_add)
    }

    #[inline]
    pub fn reset(&mut self) {
        (self.steps.len, self.computed, self.wired) = (0, 0, false);
    }
}

/// The memory behind a [`Cover`].
#[doc(hidden)]
pub struct CoverBuffers<V> {
    pub(crate) listing: Listing,
    pub(crate) printer: Printer,
    pub(crate) stack: Vec<V>,
    pub(crate) values: Vec<Option<V>>,
}

impl<V> Default for CoverBuffers<V> {
    fn default() -> Self {
        Self {
            listing: Listing::default(),
            printer: Printer::default(),
            stack: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl<V> CoverBuffers<V> {
    /// A cover chosen by other means. Without `wiring`, `steps` are in postorder.
    pub fn cover<'a, M: Machine<Value = V>>(
        &'a mut self,
        (machine, forest): (&'a M, &'a Forest<M::Operator>),
        steps: Vec<Applied>,
        computed: u64,
        wiring: Option<Wiring>,
    ) -> Cover<'a, M> {
        let (nodes, patterns) = steps.iter().map(|step| (step.node, step.pattern)).unzip();
        self.listing = Listing {
            steps: Steps { nodes, patterns, len: steps.len() },
            computed,
            wired: wiring.is_some(),
            wiring: wiring.unwrap_or_default(),
        };
        Cover { machine, forest, buffers: self }
    }
}

/// The rules chosen for every tree of a forest. Print it with [`emit`](Self::emit), run its Rust
/// actions with [`reduce`](Self::reduce), or visit its [`steps`](Self::steps) yourself.
///
/// ```
#[doc = include_str!("example.txt")]
/// let mut forest = toy::Forest::new();
/// forest.push(toy::Op::Var("x".into()), &[]);
///
/// let mut selector = toy::Selector::new();
/// let cover = selector.select(&forest)?;
/// assert_eq!(cover.cost(), 1);
/// let rules: Vec<_> = cover.steps().map(|step| step.rule_text()).collect();
/// assert_eq!(rules, ["mem <- Var", "reg <- mem"]);
/// # Ok::<(), cgg_runtime::Error>(())
/// ```
pub struct Cover<'a, M: Machine> {
    pub(crate) machine: &'a M,
    pub(crate) forest: &'a Forest<M::Operator>,
    pub(crate) buffers: &'a mut CoverBuffers<M::Value>,
}

impl<'a, M: Machine> Cover<'a, M> {
    /// The sum of the rules' costs.
    pub fn cost(&self) -> u64 {
        self.buffers.listing.cost(self.machine.description())
    }

    /// Each rule applied, operands before the rule that uses them. With virtual registers that is
    /// left to right, tree by tree; with real ones it is the evaluation order chosen.
    #[inline]
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step<'a, M>> + DoubleEndedIterator {
        let (machine, forest) = (self.machine, self.forest);
        self.buffers.listing.steps.iter().map(move |applied| Step { machine, forest, applied })
    }

    /// The forest that the steps refer to. It is the one selected, unless scheduling had to copy
    /// that to unshare or regroup it.
    pub fn forest(&self) -> &'a Forest<M::Operator> {
        self.forest
    }

    #[doc(hidden)]
    pub fn applied(&self) -> Vec<Applied> {
        self.buffers.listing.steps.iter().collect()
    }

    /// The steps, with where each one's operands come from and its result goes.
    #[doc(hidden)]
    pub fn wiring(&mut self) -> (Vec<Applied>, &Wiring) {
        self.wire();
        (self.applied(), &self.buffers.listing.wiring)
    }

    pub(crate) fn wire(&mut self) {
        let Listing { steps, wired, wiring, .. } = &mut self.buffers.listing;
        if !core::mem::replace(wired, true) {
            wiring.connect_virtually(self.machine.description(), &self.forest.shape, steps);
        }
    }
}

impl<M: Machine> fmt::Debug for Cover<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.steps()).finish()
    }
}

/// One rule applied at one node. [`Cover`] has an example.
pub struct Step<'a, M: Machine> {
    machine: &'a M,
    forest: &'a Forest<M::Operator>,
    applied: Applied,
}

impl<M: Machine> Clone for Step<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Machine> Copy for Step<'_, M> {}

impl<'a, M: Machine> Step<'a, M> {
    /// The node at the root of the rule's template.
    #[inline]
    pub fn node(self) -> Node<'a, M::Operator> {
        self.forest.at(self.applied.node)
    }

    /// The rule's number: they count from 0 in the order written, with families expanded.
    #[inline]
    pub fn rule(self) -> usize {
        let (rules, pattern) = (self.description().pattern_rules, self.applied.pattern.into());
        if rules.is_empty() { pattern } else { rules[pattern].into() }
    }

    /// The rule's replacement and template, as in `reg <- Add(reg, Const)`.
    pub fn rule_text(self) -> &'a str {
        self.matched().rule.text
    }

    /// The name of the machine file that holds the rule, and its line there.
    pub fn rule_source(self) -> (&'a str, u32) {
        let rule = self.matched().rule;
        (rule.file, rule.line)
    }

    #[doc(hidden)]
    #[inline]
    pub fn matched(self) -> Match<'a, M::Operator> {
        Match::new(self.description(), self.applied.pattern, self.node())
    }

    #[inline]
    fn description(self) -> &'a Description<'a> {
        self.machine.description()
    }
}

impl<M: Machine> fmt::Debug for Step<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at node {}", self.rule_text(), self.applied.node)
    }
}
