//! A cover: the rules chosen for a forest, in the order in which they apply.

use crate::v1::{Description, Match, Wiring};
use crate::{Forest, Machine, Node, NodeId, emit::Printer};
use alloc::vec::Vec;
use core::fmt;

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

/// The memory behind a [`Cover`].
#[doc(hidden)]
pub struct CoverBuffers<V> {
    /// The cover is `steps[start..]`.
    pub(crate) steps: Vec<Applied>,
    pub(crate) start: usize,
    /// The sum of the steps' computed costs.
    pub(crate) computed: u64,
    /// Whether `wiring` belongs to these steps. If not, they are in postorder.
    pub(crate) wired: bool,
    pub(crate) wiring: Wiring,
    pub(crate) printer: Printer,
    pub(crate) stack: Vec<V>,
    pub(crate) values: Vec<Option<V>>,
}

impl<V> Default for CoverBuffers<V> {
    fn default() -> Self {
        Self {
            steps: Vec::new(),
            start: 0,
            computed: 0,
            wired: false,
            wiring: Wiring::default(),
            printer: Printer::default(),
            stack: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl<V> CoverBuffers<V> {
    /// Keeps the length of `steps`, which the table engine fills from the end.
    pub(crate) fn reset(&mut self) {
        (self.start, self.computed, self.wired) = (0, 0, false);
    }

    /// A cover chosen by other means. Without `wiring`, `steps` are in postorder.
    pub fn cover<'a, M: Machine<Value = V>>(
        &'a mut self,
        (machine, forest): (&'a M, &'a Forest<M::Operator>),
        steps: Vec<Applied>,
        computed: u64,
        wiring: Option<Wiring>,
    ) -> Cover<'a, M> {
        (self.steps, self.start, self.computed) = (steps, 0, computed);
        self.wired = wiring.is_some();
        self.wiring = wiring.unwrap_or_default();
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
        let patterns = self.machine.description().patterns;
        let cost = |step: &Applied| u64::from(patterns[usize::from(step.pattern)].cost);
        self.applied().iter().map(cost).fold(self.buffers.computed, u64::saturating_add)
    }

    /// Each rule applied, operands before the rule that uses them. With virtual registers that is
    /// left to right, tree by tree; with real ones it is the evaluation order chosen.
    #[inline]
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step<'a, M>> + DoubleEndedIterator {
        let (machine, forest) = (self.machine, self.forest);
        self.applied().iter().map(move |&applied| Step { machine, forest, applied })
    }

    /// The forest that the steps refer to. It is the one selected, unless scheduling had to copy
    /// that to unshare or regroup it.
    pub fn forest(&self) -> &'a Forest<M::Operator> {
        self.forest
    }

    #[doc(hidden)]
    #[inline]
    pub fn applied(&self) -> &[Applied] {
        &self.buffers.steps[self.buffers.start..]
    }

    /// The steps, with where each one's operands come from and its result goes.
    #[doc(hidden)]
    pub fn wiring(&mut self) -> (&[Applied], &Wiring) {
        let CoverBuffers { steps, start, wired, wiring, .. } = &mut *self.buffers;
        let steps = &steps[*start..];
        if !core::mem::replace(wired, true) {
            wiring.connect_virtually(self.machine.description(), self.forest, steps);
        }
        (steps, wiring)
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
        self.description().patterns[usize::from(self.applied.pattern)].rule.into()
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
