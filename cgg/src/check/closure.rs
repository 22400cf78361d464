//! Every outcome that a node can have, given the productions that match there. Unlike the
//! automaton's closure this keeps the losers, and knows guards on chain rules.

use super::Budget;
use super::predicates::Test;
use crate::normal::Normal;
use crate::pipeline::Loaded;
use std::collections::VecDeque;

/// A derivation of a nonterminal. Fields are in order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Label {
    pub cost: u64,
    pub chains: u32,
    pub production: u16,
    pub nonterminal: u16,
}

pub(super) struct Outcome {
    /// Sorted by nonterminal.
    pub winners: Vec<Label>,
    pub losers: Vec<Label>,
}

impl Outcome {
    pub fn winner(&self, nonterminal: u16) -> Option<Label> {
        let found = self.winners.binary_search_by_key(&nonterminal, |label| label.nonterminal);
        found.ok().map(|index| self.winners[index])
    }
}

pub(super) struct Closure<'g> {
    normal: &'g Normal,
    /// By production; `None` for a helper.
    tests: Vec<Option<&'g Test>>,
    /// By nonterminal, the chain productions that start from it.
    chains: Vec<Vec<u16>>,
    /// By nonterminal; all `None` between calls.
    best: Vec<Option<Label>>,
    /// If not, everything costs nothing.
    priced: bool,
    pub has_chain_guards: bool,
}

impl<'g> Closure<'g> {
    pub fn new(machine: &'g Loaded, tests: &'g [Test], priced: bool) -> Self {
        let normal = &machine.normal;
        let count = machine.grammar.nonterminals.len() + normal.helpers.len();
        let test_of = |pattern: u16| &tests[normal.patterns[usize::from(pattern)].rule.index()];
        let tests: Vec<_> = normal.productions.iter().map(|p| p.pattern.map(test_of)).collect();
        let (mut chains, mut has_chain_guards) = (vec![Vec::new(); count], false);
        for (index, production) in normal.productions.iter().enumerate() {
            if let (None, Some(source)) = (production.code, production.children[0]) {
                chains[usize::from(source)].push(index as u16);
                has_chain_guards |= tests[index].is_some_and(|test| test.guard.is_some());
            }
        }
        Self { normal, tests, chains, best: vec![None; count], priced, has_chain_guards }
    }

    /// A production's label at a node with these payload bits, unless it surely does not match.
    pub fn label(&self, production: u16, bits: i128, below: u64, chains: u32) -> Option<Label> {
        let at = usize::from(production);
        let (own, test) = (&self.normal.productions[at], self.tests[at]);
        let mut guards = own.guard.iter().chain(test.and_then(|test| test.guard.as_ref()));
        let may_hold = test.is_none_or(|test| test.holds != Some(false));
        (may_hold && guards.all(|guard| guard.contains(bits))).then(|| Label {
            cost: if self.priced { below.saturating_add(own.cost.into()) } else { 0 },
            chains,
            production,
            nonterminal: own.replacement,
        })
    }

    /// One outcome for each way in which the open tests of the winners can go, all holding first.
    pub fn outcomes(
        &mut self,
        matches: &[Label],
        bits: i128,
        budget: &mut Budget,
    ) -> Option<Vec<Outcome>> {
        let (mut found, mut open) = (Vec::new(), vec![Vec::<(u16, bool)>::new()]);
        while let Some(mut answers) = open.pop() {
            let outcome = self.close(matches, bits, &answers, budget)?;
            for &Label { production, .. } in &outcome.winners {
                let test = self.tests[usize::from(production)];
                if test.is_some_and(|test| test.holds.is_none())
                    && !answers.contains(&(production, true))
                {
                    budget.spend(4 + answers.len())?;
                    open.push([&answers[..], &[(production, false)]].concat());
                    answers.push((production, true));
                }
            }
            found.push(outcome);
        }
        Some(found)
    }

    fn close(
        &mut self,
        matches: &[Label],
        bits: i128,
        answers: &[(u16, bool)],
        budget: &mut Budget,
    ) -> Option<Outcome> {
        let stands = |label: &Label| !answers.contains(&(label.production, false));
        let mut offers: VecDeque<Label> = matches.iter().copied().filter(stands).collect();
        let mut derived = Vec::new();
        while let Some(offer) = offers.pop_front()
            && budget.spend(2 + answers.len()).is_some()
        {
            let known = &mut self.best[usize::from(offer.nonterminal)];
            if known.is_none_or(|known| offer < known) {
                derived.extend(known.replace(offer).is_none().then_some(offer.nonterminal));
                offers.extend(self.chained(offer, bits).filter(stands));
            }
        }
        derived.sort_unstable();
        let mut losers = Vec::new();
        if self.priced {
            let winners = derived.iter().filter_map(|&own| self.best[usize::from(own)]);
            let all =
                matches.iter().copied().chain(winners.flat_map(|own| self.chained(own, bits)));
            let lost = |label: &Label| self.best[usize::from(label.nonterminal)] != Some(*label);
            losers.extend(all.filter(stands).filter(lost));
        }
        let winners =
            derived.iter().filter_map(|&own| self.best[usize::from(own)].take()).collect();
        budget.spend(10).map(|()| Outcome { winners, losers })
    }

    fn chained(&self, source: Label, bits: i128) -> impl Iterator<Item = Label> {
        let chains = self.chains[usize::from(source.nonterminal)].iter();
        chains.filter_map(move |&chain| self.label(chain, bits, source.cost, source.chains + 1))
    }
}
