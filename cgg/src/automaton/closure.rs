//! From the productions that match at a node to the best derivation of each nonterminal there.
//! This is where ties are broken: by cost, then fewest chain rules, then the earlier pattern.

use crate::grammar::Grammar;
use crate::normal::Normal;
use std::collections::VecDeque;

/// Productions with their costs, the least being 0.
pub(super) type Matches = Vec<(u64, u16)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Outcome {
    State(u32),
    Decision(u32),
}

/// Fields are in order of precedence. Productions are numbered in the order of their patterns.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Best {
    pub cost: u64,
    chains: u32,
    production: u16,
    pub nonterminal: u16,
}

pub(super) struct Closure<'g> {
    normal: &'g Normal,
    /// For each production, its pattern if that has a check.
    checks: Vec<Option<u16>>,
    /// For each of the grammar's own nonterminals, the chain productions that start from it.
    chains: Vec<Vec<u16>>,
    /// By nonterminal; all `None` between calls.
    best: Vec<Option<Best>>,
}

impl<'g> Closure<'g> {
    pub fn new(grammar: &Grammar, normal: &'g Normal) -> Self {
        let is_checked =
            |&pattern: &u16| grammar[normal.patterns[usize::from(pattern)].rule].is_checked();
        let checks = normal
            .productions
            .iter()
            .map(|production| production.pattern.filter(is_checked))
            .collect();
        let mut chains = vec![Vec::new(); grammar.nonterminals.len()];
        for (index, production) in (0..).zip(&normal.productions) {
            if let (None, Some(source)) = (production.code, production.children[0]) {
                chains[usize::from(source)].push(index);
            }
        }
        Self { normal, checks, best: vec![None; chains.len() + normal.helpers.len()], chains }
    }

    fn replacement(&self, production: u16) -> u16 {
        self.normal.productions[usize::from(production)].replacement
    }

    /// Drops what loses to a production with no check, and puts the rest in a canonical form.
    pub fn prune(&self, mut matches: Matches) -> Matches {
        matches.sort_unstable_by_key(|&(cost, production)| {
            (self.replacement(production), cost, production)
        });
        matches.dedup_by(|next, kept| {
            self.replacement(next.1) == self.replacement(kept.1)
                && self.checks[usize::from(kept.1)].is_none()
        });
        let least = matches.iter().map(|&(cost, _)| cost).min().unwrap_or(0);
        matches.iter_mut().for_each(|(cost, _)| *cost -= least);
        matches
    }

    /// The best derivations, by nonterminal, if every check holds that `answers` does not deny.
    /// Also returns the work done.
    pub fn close(&mut self, matches: &Matches, answers: &[(u16, bool)]) -> (Vec<Best>, usize) {
        let (mut derived, mut work) = (Vec::new(), 0);
        let mut offers: VecDeque<(u64, u32, u16)> =
            matches.iter().map(|&(cost, production)| (cost, 0, production)).collect();
        while let Some((cost, chains, production)) = offers.pop_front() {
            work += 1;
            let nonterminal = self.replacement(production);
            let (offer, known) = (
                Best { cost, chains, production, nonterminal },
                &mut self.best[usize::from(nonterminal)],
            );
            let is_denied = || {
                self.checks[usize::from(production)]
                    .is_some_and(|pattern| answers.contains(&(pattern, false)))
            };
            if known.is_some_and(|known| known <= offer) || is_denied() {
                continue;
            }
            derived.extend(known.replace(offer).is_none().then_some(nonterminal));
            for &chain in self.chains.get(usize::from(nonterminal)).into_iter().flatten() {
                offers.push_back((
                    cost.saturating_add(self.normal.productions[usize::from(chain)].cost.into()),
                    chains + 1,
                    chain,
                ));
            }
        }
        derived.sort_unstable();
        (
            derived
                .into_iter()
                .filter_map(|nonterminal| self.best[usize::from(nonterminal)].take())
                .collect(),
            work,
        )
    }

    /// A winning pattern whose check has not been asked. Those nearest the operator come first,
    /// so that a chain rule's predicate runs only where its source is truly derived.
    pub fn open_check(&self, best: &[Best], answers: &[(u16, bool)]) -> Option<u16> {
        let checked = best
            .iter()
            .filter_map(|best| Some((best.chains, self.checks[usize::from(best.production)]?)));
        checked
            .filter(|&(_, pattern)| !answers.contains(&(pattern, true)))
            .min()
            .map(|(_, pattern)| pattern)
    }

    /// The production chosen for each of the grammar's own nonterminals, and for a list that ends.
    pub fn choices(&self, best: &[Best]) -> Vec<(u16, u16)> {
        let own =
            best.iter().filter(|best| usize::from(best.production) >= self.normal.helpers.len());
        own.map(|best| (best.nonterminal, best.production)).collect()
    }
}
