//! Maximal munch: from the root down, the biggest template that can be finished, whatever that
//! costs below. Like a hand-written selector, it looks at an operand before it commits to a rule.

use super::{Choice, Classic, index_bound, no_cover};
use crate::interpret::Interpreter;
use crate::labels::{self, Forest, Node, Patterns, computed_cost};
use cgg_runtime::Error;
use cgg_runtime::v2::{Action, Applied, Match, Part, Role};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

pub struct Greedy<'a> {
    machine: Interpreter<'a>,
    patterns: Patterns,
    goal: u16,
    /// The nonterminals that nodes can derive, each with whether it can without an instruction.
    derived: Vec<(u16, bool)>,
    /// By node index, its part of `derived`.
    parts: Vec<Range<usize>>,
}

/// A way to begin at a node. Fields are in order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Bite {
    operators: Reverse<usize>,
    /// Operands that need no instruction, such as immediates.
    free_operands: Reverse<usize>,
    /// Of the rules at this node alone.
    cost: u64,
    chains: usize,
    pattern: u16,
    computed: u32,
    /// What a chain rule goes on from, among the bites taken so far.
    source: Option<usize>,
}

impl<'a> Greedy<'a> {
    pub fn new(machine: &Interpreter<'a>, goal: u16) -> Self {
        let patterns = Patterns::new(machine.description);
        Self { machine: machine.clone(), patterns, goal, derived: Vec::new(), parts: Vec::new() }
    }

    fn is_free(&self, node: Node<'_, 'a>, nonterminal: u16) -> Option<bool> {
        let derived = &self.derived[self.parts[node.id().index()].clone()];
        derived.iter().find(|(own, _)| *own == nonterminal).map(|&(_, is_free)| is_free)
    }

    /// The pattern's bite at `node`, if it matches and its operands can be derived.
    fn bite(&self, pattern: u16, node: Node<'_, 'a>) -> Option<Bite> {
        let matched = Some(Match::new(self.machine.description, pattern, node))
            .filter(|matched| matched.fits())?;
        let mut free_operands = 0;
        for (_, operand, at) in matched.operands() {
            free_operands += usize::from(self.is_free(at, operand.1)?);
        }
        let is_operator = |part: &&Part| matches!(part, Part::Operator(..) | Part::Open(..));
        let computed = computed_cost(&self.machine, matched)?;
        Some(Bite {
            operators: Reverse(matched.rule().template.iter().filter(is_operator).count()),
            free_operands: Reverse(free_operands),
            cost: u64::from(matched.pattern().cost) + u64::from(computed),
            chains: 0,
            pattern,
            computed,
            source: None,
        })
    }

    /// Records what `node` can derive. No cost is added up.
    fn survey(&mut self, node: Node<'_, 'a>) {
        let (index, first) = (node.id().index(), self.derived.len());
        let mut pending = self.patterns.at(node).to_vec();
        self.parts[index] = first..first;
        while let Some(pattern) = pending.pop() {
            let Some(bite) = self.bite(pattern, node) else { continue };
            let rule = self.machine.description.rule_of(pattern);
            // In a grammar without actions, only its cost shows that a rule is an instruction.
            let is_free = rule.role == Role::Operand
                && (bite.cost == 0 || !matches!(rule.action, Action::None))
                && (!rule.is_chain() || bite.free_operands.0 == 1);
            match self.derived[first..].iter_mut().find(|(own, _)| *own == rule.replacement) {
                Some((_, was_free)) if *was_free || !is_free => continue,
                Some((_, was_free)) => *was_free = true,
                None => self.derived.push((rule.replacement, is_free)),
            }
            self.parts[index].end = self.derived.len();
            pending.extend(&self.patterns.by_source[usize::from(rule.replacement)]);
        }
    }

    /// The biggest bite at `node` that leads to `goal`, after the chain rules that lead there.
    fn munch(&self, node: Node<'_, 'a>, goal: u16) -> Option<Vec<Bite>> {
        let bites = self.patterns.at(node).iter().filter_map(|&pattern| self.bite(pattern, node));
        let (mut queue, mut taken) =
            (bites.map(Reverse).collect::<BinaryHeap<_>>(), Vec::<Bite>::new());
        let replacement = |bite: &Bite| self.machine.description.rule_of(bite.pattern).replacement;
        while let Some(Reverse(bite)) = queue.pop() {
            if replacement(&bite) == goal {
                let before = |bite: &Bite| bite.source.map(|source| taken[source]);
                return Some(std::iter::successors(Some(bite), before).collect());
            }
            if taken.iter().all(|known| replacement(known) != replacement(&bite)) {
                for &pattern in &self.patterns.by_source[usize::from(replacement(&bite))] {
                    let Some(Bite { cost, computed, .. }) = self.bite(pattern, node) else {
                        continue;
                    };
                    let (cost, chains, source) =
                        (bite.cost + cost, bite.chains + 1, Some(taken.len()));
                    queue.push(Reverse(Bite { cost, chains, pattern, computed, source, ..bite }));
                }
                taken.push(bite);
            }
        }
        None
    }
}

impl<'a> Classic<'a> for Greedy<'a> {
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error> {
        self.derived.clear();
        self.parts.resize(index_bound(forest), 0..0);
        forest.nodes().for_each(|node| self.survey(node));
        let (mut choice, mut pending) =
            (Choice::default(), vec![(labels::root(forest), self.goal)]);
        let description = self.machine.description;
        while let Some((node, goal)) = pending.pop() {
            let bites = self.munch(node, goal).ok_or_else(|| {
                let goal = description.nonterminals[usize::from(goal)].name;
                no_cover(node, &format!("does not derive `{goal}`"))
            })?;
            for bite in bites {
                choice.steps.push(Applied::new(node.id(), bite.pattern));
                choice.computed += u64::from(bite.computed);
                if bite.source.is_none() {
                    let operands = Match::new(description, bite.pattern, node).operands();
                    pending.extend(operands.map(|(_, operand, at)| (at, operand.1)));
                }
            }
        }
        choice.steps.reverse();
        Ok(choice)
    }
}
