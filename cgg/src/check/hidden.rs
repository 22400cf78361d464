//! Proves that a rule never wins by covering its own template with other rules for less. The
//! template's nonterminals stand for any subtrees, so the proof holds for every tree, needs no
//! automaton, and shows which instructions would be used instead.

use super::pressure::Pressure;
use super::{Budget, bounds};
use crate::grammar::{Condition, Cost, Grammar, NonterminalId, Rule, RuleId, SlotKind};
use crate::normal::Pattern;
use crate::pipeline::Loaded;
use crate::pure::intervals::Intervals;
use crate::pure::{Expr, Op, Type};
use std::collections::VecDeque;

/// A rule that wins where a dead one matches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hider {
    pub rule: RuleId,
    /// Whether it costs the same, and wins by the rules for ties.
    pub ties: bool,
}

/// A derivation of a nonterminal from part of the template.
#[derive(Clone, Copy)]
struct Way {
    nonterminal: NonterminalId,
    cost: u64,
    chains: u32,
    /// The rule that matched the operator, if the part has one.
    base: Option<RuleId>,
}

pub(super) struct Prover<'g> {
    grammar: &'g Grammar,
    patterns: &'g [Pattern],
    pressure: Pressure,
    by_operator: Vec<Vec<usize>>,
    by_source: Vec<Vec<usize>>,
    budget: Budget,
}

/// A pattern under trial, for some of its payloads.
struct Case<'g> {
    number: usize,
    pattern: Pattern,
    rule: &'g Rule,
    /// By slot.
    ways: Vec<Vec<Way>>,
    /// A slot, and payloads of it for which some rival matches that does not match for all.
    split: Option<(u16, Intervals)>,
}

impl<'g> Prover<'g> {
    pub fn new(machine: &'g Loaded, pressure: Pressure, budget: Budget) -> Self {
        let (grammar, patterns) = (&machine.grammar, &machine.normal.patterns[..]);
        let mut by_operator = vec![Vec::new(); grammar.operators.len()];
        let mut by_source = vec![Vec::new(); grammar.nonterminals.len()];
        for (number, pattern) in patterns.iter().enumerate() {
            let root = &grammar[pattern.rule].template[0];
            root.operator().inspect(|operator| by_operator[operator.index()].push(number));
            root.nonterminal().inspect(|source| by_source[source.index()].push(number));
        }
        Self { grammar, patterns, pressure, by_operator, by_source, budget }
    }

    /// The rules that between them beat a pattern wherever it matches, if that can be shown.
    pub fn hiders(&mut self, number: usize) -> Option<Vec<Hider>> {
        let (mut found, mut open) = (Vec::new(), vec![self.patterns[number].clone()]);
        while let Some(pattern) = open.pop() {
            let rule = &self.grammar[pattern.rule];
            let ways = vec![Vec::new(); rule.template.len()];
            let mut case = Case { number, pattern, rule, ways, split: None };
            for slot in (0..rule.template.len() as u16).rev() {
                self.derive(&mut case, slot)?;
            }
            if let Some(hiders) = self.beat(&mut case) {
                found.extend(hiders);
                continue;
            }
            let (slot, inside) = case.split.take()?;
            let all = self.payloads(&case, slot);
            self.budget.spend(20 + all.ranges().len())?;
            // The rest goes first, as it is the likelier to end the search.
            for payloads in [all.intersection(&inside), without(&all, &inside)] {
                let mut part = case.pattern.clone();
                part.guards.retain(|(guarded, _)| *guarded != slot);
                part.guards.push((slot, payloads));
                open.push(part);
            }
        }
        Some(found)
    }

    fn rivals_at(&self, rule: &Rule, slot: u16) -> &[usize] {
        let operator = rule.template[usize::from(slot)].operator();
        operator.map_or(&[], |operator| &self.by_operator[operator.index()])
    }

    /// Finds the ways of the part at `slot`, given those of the parts below it.
    fn derive(&mut self, case: &mut Case<'g>, slot: u16) -> Option<()> {
        let (at, rule) = (usize::from(slot), case.rule);
        let mut pending: VecDeque<usize> = self.rivals_at(rule, slot).iter().copied().collect();
        if let Some(nonterminal) = rule.template[at].nonterminal() {
            case.ways[at].push(Way { nonterminal, cost: 0, chains: 0, base: None });
            pending.extend(&self.by_source[nonterminal.index()]);
        }
        let frees = has_operand(rule, slot);
        while let Some(number) = pending.pop_front() {
            self.budget.spend(1)?;
            let rival = &self.grammar[self.patterns[number].rule];
            if !self.pressure.allows_below(self.grammar, rule, rival, frees) {
                continue;
            }
            let Some(way) = self.apply(case, number, slot) else { continue };
            match case.ways[at].iter_mut().find(|known| known.nonterminal == way.nonterminal) {
                Some(known) if (known.cost, known.chains) <= (way.cost, way.chains) => continue,
                Some(known) => *known = way,
                None => case.ways[at].push(way),
            }
            pending.extend(&self.by_source[way.nonterminal.index()]);
        }
        Some(())
    }

    /// A last step that makes the rule's replacement for less than the rule does, or wins the tie.
    fn beat(&mut self, case: &mut Case<'g>) -> Option<Vec<Hider>> {
        let rule = case.rule;
        let chains = case.ways[0].iter().flat_map(|way| &self.by_source[way.nonterminal.index()]);
        let rivals: Vec<usize> = self.rivals_at(rule, 0).iter().chain(chains).copied().collect();
        let least = match &rule.cost {
            Cost::Computed(Condition::Pure(cost)) => bounds::of(cost).map_or(0, |(low, _)| low),
            _ => case.pattern.cost.into(),
        };
        let own = (least.max(0), u32::from(rule.chain_source().is_some()), case.number);
        let mut best = None;
        for number in rivals {
            let rival = &self.grammar[self.patterns[number].rule];
            if rival.replacement == rule.replacement
                && self.pressure.allows_on_top(self.grammar, rule, rival)
                && let Some(way) = self.apply(case, number, 0)
            {
                let rank = (i128::from(way.cost), way.chains, number);
                best = Some(best.map_or((rank, way.base), |best| (rank, way.base).min(best)));
            }
        }
        let (rank, base) = best.filter(|(rank, _)| *rank < own)?;
        let rules = base.into_iter().chain([self.patterns[rank.2].rule]);
        Some(rules.map(|rule| Hider { rule, ties: rank.0 == own.0 }).collect())
    }

    /// The way that another rule's pattern gives at `slot`, if it matches whenever the case does.
    fn apply(&mut self, case: &mut Case<'g>, number: usize, slot: u16) -> Option<Way> {
        let (pattern, rival) = (&self.patterns[number], &self.grammar[self.patterns[number].rule]);
        (pattern.rule != case.pattern.rule).then_some(())?;
        let (mut cost, mut below) = (u64::from(pattern.cost), None);
        // Where each of the rival's slots lies in the case's template.
        let mut places = vec![slot; rival.template.len()];
        for (theirs, part) in rival.template.iter().enumerate() {
            self.budget.spend(1)?;
            let ours = &case.rule.template[usize::from(places[theirs])];
            match part.kind {
                SlotKind::Operand { nonterminal, .. } => {
                    let is_single = !matches!(ours.kind, SlotKind::Rest { .. }) || theirs == 0;
                    let way = case.way(places[theirs], nonterminal).filter(|_| is_single)?;
                    (cost, below) = (cost.saturating_add(way.cost), Some(way));
                }
                SlotKind::Operator { operator, .. } => {
                    (ours.operator() == Some(operator)).then_some(())?;
                    let found = case.pattern.operands(self.grammar, places[theirs]);
                    let mut wanted = pattern.operands(self.grammar, theirs as u16);
                    let last = wanted.last().map(|&last| &rival.template[usize::from(last)].kind);
                    if let Some(&SlotKind::Rest { nonterminal }) = last {
                        wanted.pop();
                        cost = cost
                            .saturating_add(case.rest(found.get(wanted.len()..)?, nonterminal)?);
                    } else if wanted.len() != found.len() {
                        return None;
                    }
                    wanted.iter().zip(found).for_each(|(&at, place)| places[at as usize] = place);
                }
                SlotKind::Rest { .. } => {}
            }
        }
        self.is_implied(case, pattern, &places).then_some(())?;
        if let Cost::Computed(computed) = &rival.cost {
            let Condition::Pure(computed) = computed else { return None };
            let (low, high) = bounds::of(computed)?;
            cost = cost.saturating_add(u32::try_from(high).ok().filter(|_| low >= 0)?.into());
        }
        let below = below.filter(|_| rival.chain_source().is_some());
        Some(Way {
            nonterminal: rival.replacement,
            cost,
            chains: below.map_or(0, |below| below.chains + 1),
            base: below.map_or(Some(pattern.rule), |below| below.base),
        })
    }

    /// Whether a rival's predicate holds whenever the case's does.
    fn is_implied(&self, case: &mut Case<'g>, rival: &Pattern, places: &[u16]) -> bool {
        let is_shared = |theirs: &Condition| {
            let mut ours = super::predicates::pure(&case.rule.conditions);
            matches!(theirs, Condition::Pure(theirs) if ours.any(|ours| is_same(ours, theirs, places)))
        };
        if !self.grammar[rival.rule].conditions.iter().all(is_shared) {
            return false;
        }
        let mut partial = None;
        for (slot, wanted) in &rival.guards {
            let place = places[usize::from(*slot)];
            let payloads = self.payloads(case, place);
            let common = payloads.intersection(wanted);
            if common.is_empty() {
                return false;
            }
            partial = partial.or((common != payloads).then_some((place, common)));
        }
        let holds = partial.is_none();
        case.split = case.split.take().or(partial);
        holds
    }

    fn payloads(&self, case: &Case<'g>, slot: u16) -> Intervals {
        case.pattern.guard(slot).cloned().unwrap_or_else(|| {
            let operator = case.rule.template[usize::from(slot)].operator();
            Intervals::new(operator.and_then(|id| self.grammar[id].payload).and_then(Type::bounds))
        })
    }
}

impl Case<'_> {
    fn way(&self, slot: u16, nonterminal: NonterminalId) -> Option<Way> {
        self.ways[usize::from(slot)].iter().find(|way| way.nonterminal == nonterminal).copied()
    }

    /// The cost of deriving one nonterminal from all these slots.
    fn rest(&self, slots: &[u16], nonterminal: NonterminalId) -> Option<u64> {
        slots.iter().try_fold(0u64, |sum, &slot| {
            let cost = self.way(slot, nonterminal)?.cost;
            // What is paid for each of any number of operands has no bound.
            let repeats = matches!(self.rule.template[slot as usize].kind, SlotKind::Rest { .. });
            (cost == 0 || !repeats).then(|| sum.saturating_add(cost))
        })
    }
}

fn has_operand(rule: &Rule, slot: u16) -> bool {
    let slot = &rule.template[usize::from(slot)];
    slot.nonterminal().is_some() || slot.operands().iter().any(|&below| has_operand(rule, below))
}

fn is_same(ours: &Expr, theirs: &Expr, places: &[u16]) -> bool {
    let moved = match theirs.op {
        Op::Payload(slot) => Op::Payload(places[usize::from(slot)]),
        Op::Subtree(slot) => Op::Subtree(places[usize::from(slot)]),
        Op::Bits(slot) => Op::Bits(places[usize::from(slot)]),
        ref other => other.clone(),
    };
    (&ours.op, ours.ty, ours.args.len()) == (&moved, theirs.ty, theirs.args.len())
        && ours.args.iter().zip(&theirs.args).all(|(ours, theirs)| is_same(ours, theirs, places))
}

fn without(all: &Intervals, part: &Intervals) -> Intervals {
    let lows = [i128::MIN].into_iter().chain(part.ranges().iter().map(|range| range.1 + 1));
    let highs = part.ranges().iter().map(|range| range.0 - 1).chain([i128::MAX]);
    all.intersection(&Intervals::new(lows.zip(highs)))
}
