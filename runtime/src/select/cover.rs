//! A cover: the rules chosen for a forest, in the order in which they apply.

use super::{Applied, Generated, Listing, Machine, Match, Printer};
use crate::description::Description;
use crate::forest::{Forest, Node};
use alloc::vec::Vec;
use core::fmt;

/// The memory behind a [`Cover`].
#[doc(hidden)]
pub struct CoverBuffers<M: Machine> {
    pub(crate) listing: Listing,
    pub(super) printer: Printer,
    pub(super) stacks: <M as Generated<M::Operator, M::Value>>::Stacks,
    /// Each step's value until it is used, where steps are out of postorder.
    pub(super) waiting: Vec<Option<M::Value>>,
    pub(super) results: Vec<M::Value>,
}

impl<M: Machine> Default for CoverBuffers<M> {
    fn default() -> Self {
        Self {
            listing: Listing::default(),
            printer: Printer::default(),
            stacks: Default::default(),
            waiting: Vec::new(),
            results: Vec::new(),
        }
    }
}

/// The rules chosen for every tree of a forest. Print it with [`emit`](Self::emit), run its Rust
/// actions with [`reduce`](Self::reduce), or visit its [`steps`](Self::steps) yourself.
///
/// ```
#[doc = include_str!("../example.txt")]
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
    pub(crate) buffers: &'a mut CoverBuffers<M>,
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
        self.matched().rule().text
    }

    /// The name of the machine file that holds the rule, and its line there.
    pub fn rule_source(self) -> (&'a str, u32) {
        let rule = self.matched().rule();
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
