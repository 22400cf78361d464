//! The cheapest derivation of every nonterminal at every node, kept with its cost, for the commands
//! that must show or reason about what a selector throws away. Registers and effects play no part.

use crate::grammar::Condition;
use crate::interpret::{Interpreter, TreeOperator};
use cgg_runtime::Predicates;
use cgg_runtime::v2::{Applied, Description, Match, Part};

pub type Node<'f, 'a> = cgg_runtime::Node<'f, TreeOperator<'a>>;
pub type Forest<'a> = cgg_runtime::Forest<TreeOperator<'a>>;
pub type Matched<'f, 'a> = Match<'f, TreeOperator<'a>>;

/// A machine's patterns, each list in order of preference.
pub struct Patterns {
    pub by_operator: Vec<Vec<u16>>,
    /// Chain rules, by the nonterminal that they start from.
    pub by_source: Vec<Vec<u16>>,
}

impl Patterns {
    pub fn new(description: &Description<'_>) -> Self {
        let mut by_operator = vec![Vec::new(); description.operators.len()];
        let mut by_source = vec![Vec::new(); description.nonterminals.len()];
        for pattern in 0..description.patterns.len() as u16 {
            let rule = description.rule_of(pattern);
            let list = match rule.template[0] {
                Part::Operator(code, _) | Part::Open(code, _) => &mut by_operator[code as usize],
                Part::Operand | Part::Rest => &mut by_source[usize::from(rule.operands[0].1)],
            };
            list.push(pattern);
        }
        Self { by_operator, by_source }
    }

    /// The patterns whose root is the operator at `node`.
    pub fn at(&self, node: Node<'_, '_>) -> &[u16] {
        &self.by_operator[usize::from(cgg_runtime::Operator::info(node.operator()).code)]
    }
}

/// What a rule adds to its pattern's cost here, or `None` if its predicate or cost fails.
pub fn computed_cost<'a>(machine: &Interpreter<'a>, matched: Matched<'_, 'a>) -> Option<u32> {
    if matched.rule().checked { machine.check(matched, &()) } else { Some(0) }
}

/// One derivation of a nonterminal at a node. Fields are in order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    /// Of the whole subtree.
    pub cost: u64,
    pub chains: u32,
    pub pattern: u16,
    pub nonterminal: u16,
    pub computed: u32,
}

pub struct Labels<'a> {
    pub machine: Interpreter<'a>,
    pub patterns: Patterns,
    /// Whether a predicate or cost that needs a compiler is taken to hold.
    pub trusting: bool,
    best: Vec<Offer>,
    /// By node index, where its part of `best` begins.
    first: Vec<usize>,
}

impl<'a> Labels<'a> {
    pub fn new(machine: Interpreter<'a>) -> Self {
        let patterns = Patterns::new(machine.description);
        Self { machine, patterns, trusting: false, best: Vec::new(), first: Vec::new() }
    }

    pub fn matched<'f>(&self, pattern: u16, node: Node<'f, 'a>) -> Matched<'f, 'a> {
        Match::new(self.machine.description, pattern, node)
    }

    pub fn label(&mut self, forest: &Forest<'a>) {
        self.clear();
        let mut fitting = Vec::new();
        for node in forest.nodes() {
            fitting.clear();
            let candidates = self.patterns.at(node).iter();
            fitting.extend(candidates.filter(|&&pattern| self.matched(pattern, node).fits()));
            self.label_node(node, &fitting);
        }
    }

    pub fn clear(&mut self) {
        self.best.clear();
        self.first.clear();
    }

    /// Labels the next node, given the patterns whose operators and payloads fit it.
    pub fn label_node(&mut self, node: Node<'_, 'a>, fitting: &[u16]) {
        let start = self.best.len();
        self.first.resize(node.id().index() + 1, start);
        let mut pending: std::collections::VecDeque<u16> = fitting.iter().copied().collect();
        while let Some(pattern) = pending.pop_front() {
            let Some(offer) = self.offer(pattern, node) else { continue };
            let mut known = self.best[start..].iter_mut();
            match known.find(|known| known.nonterminal == offer.nonterminal) {
                Some(known) if *known <= offer => continue,
                Some(known) => *known = offer,
                None => self.best.push(offer),
            }
            pending.extend(&self.patterns.by_source[usize::from(offer.nonterminal)]);
        }
    }

    /// What a pattern that fits `node` offers, if its operands derive and its predicate holds.
    pub fn offer(&self, pattern: u16, node: Node<'_, 'a>) -> Option<Offer> {
        let matched = self.matched(pattern, node);
        let (mut cost, mut chains) = (u64::from(matched.pattern().cost), 0);
        for (_, operand, at) in matched.operands() {
            let best = self.best(at, operand.1)?;
            cost = cost.saturating_add(best.cost);
            chains = if matched.rule().is_chain() { best.chains + 1 } else { 0 };
        }
        let rule = &self.machine.grammar.rules[usize::from(matched.number())];
        let computed = match rule.checks().all(|check| matches!(check, Condition::Pure(_))) {
            true => computed_cost(&self.machine, matched)?,
            false => self.trusting.then_some(0)?,
        };
        let (cost, nonterminal) =
            (cost.saturating_add(computed.into()), matched.rule().replacement);
        Some(Offer { cost, chains, pattern, nonterminal, computed })
    }

    /// The winner for each nonterminal that `node` derives.
    pub fn winners(&self, node: Node<'_, 'a>) -> &[Offer] {
        let first = |index: usize| self.first.get(index).copied().unwrap_or(self.best.len());
        &self.best[first(node.id().index())..first(node.id().index() + 1)]
    }

    pub fn best(&self, node: Node<'_, 'a>, nonterminal: u16) -> Option<Offer> {
        self.winners(node).iter().find(|offer| offer.nonterminal == nonterminal).copied()
    }

    /// Every rule that matches at `node`, winner or not, best first.
    pub fn offers(&self, node: Node<'_, 'a>) -> Vec<Offer> {
        let own = self.patterns.at(node).iter();
        let own = own.filter(|&&pattern| self.matched(pattern, node).fits());
        let sources = self.winners(node).iter().map(|offer| usize::from(offer.nonterminal));
        let chains = sources.flat_map(|source| &self.patterns.by_source[source]);
        let mut offers: Vec<Offer> =
            own.chain(chains).filter_map(|&pattern| self.offer(pattern, node)).collect();
        offers.sort_unstable();
        offers
    }

    /// The cheapest cover's steps in postorder, and the sum of their computed costs.
    pub fn cover(&self, root: Node<'_, 'a>, goal: u16) -> Option<(Vec<Applied>, u64)> {
        let (mut steps, mut computed, mut pending) = (Vec::new(), 0, vec![(root, goal)]);
        while let Some((node, nonterminal)) = pending.pop() {
            let best = self.best(node, nonterminal)?;
            steps.push(Applied::new(node.id(), best.pattern));
            computed += u64::from(best.computed);
            let operands = self.matched(best.pattern, node).operands();
            pending.extend(operands.map(|(_, operand, at)| (at, operand.1)));
        }
        steps.reverse();
        Some((steps, computed))
    }
}

/// The root of a forest that holds one tree.
pub fn root<'f, 'a>(forest: &'f Forest<'a>) -> Node<'f, 'a> {
    forest.nodes().next_back().expect("a tree has a node")
}
