//! The dynamic-programming engine, for machines whose automaton is infinite or whose costs are
//! computed. A node's label is a row of least costs, worked out from its children's rows.
//!
//! Rows are normalised and shared, and each result is remembered under its operator, payload class
//! and children's rows, so real trees mostly repeat work already done. Where a rule has a check,
//! what is remembered is the question to ask, and the answer leads on to a row or the next question.

use super::{Match, Predicates, Steps};
use crate::description::{Candidate, Candidates, Description, NONE, Production};
use crate::forest::hash::{Key, Table, mix};
use crate::forest::{Forest, Node};
use alloc::vec::Vec;
use core::ops::Range;

/// Set in a remembered result that is an index of `Rows::questions`, not a row.
const QUESTION: u32 = 1 << 31;
/// First words of the keys that are not transitions. Those begin with a code, which is lower.
const ANSWER_KEY: u32 = u32::MAX;
const ROW_KEY: u32 = u32::MAX - 1;
/// Past this many remembered results, the next forest starts afresh.
const MAX_REMEMBERED: usize = 1 << 16;

/// The best derivation of one nonterminal. Fields are in order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    cost: u64,
    chains: u16,
    pattern: u16,
    production: u16,
    nonterminal: u16,
    /// The computed part of this rule's own cost.
    computed: u32,
}

#[derive(Default)]
#[doc(hidden)]
pub struct Rows {
    /// The row of each record.
    labels: Vec<u32>,
    /// Ranges of `entries`, each sorted by nonterminal. Row 0 is empty.
    rows: Vec<Range<usize>>,
    entries: Vec<Entry>,
    remembered: Table,
    /// Patterns to check.
    questions: Vec<u16>,
    /// The row being worked out, the checks run for it, and its nonterminals yet to be chained from.
    row: Vec<Entry>,
    answers: Vec<(u16, Option<u32>)>,
    improved: Vec<u16>,
}

fn answer_key(question: u32, answer: Option<u32>) -> Key {
    // The top bit of a question is free to tell "no match" from a cost of 0.
    [ANSWER_KEY, question ^ (u32::from(answer.is_some()) << 31), answer.unwrap_or(0)]
}

fn find(row: &[Entry], nonterminal: u16) -> Result<usize, usize> {
    row.binary_search_by_key(&nonterminal, |entry| entry.nonterminal)
}

/// [`Rows`], or `()` for a machine with tables, which then links none of this engine.
#[doc(hidden)]
pub trait HasRows: Default {
    fn rows(&self) -> &Rows {
        unreachable!("the machine has tables")
    }

    fn rows_mut(&mut self) -> &mut Rows {
        unreachable!("the machine has tables")
    }
}

impl HasRows for () {}

impl HasRows for Rows {
    fn rows(&self) -> &Rows {
        self
    }

    fn rows_mut(&mut self) -> &mut Rows {
        self
    }
}

impl Rows {
    #[inline(always)]
    pub(super) fn label<M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        candidates: &Candidates<'_>,
        forest: &Forest<M::Operator>,
        cx: &C,
    ) {
        if self.rows.is_empty() || self.remembered.len() > MAX_REMEMBERED {
            self.forget();
        }
        let description = machine.description();
        self.labels.resize(forest.shape.records().len(), 0);
        for (index, record) in forest.shape.records().iter().enumerate().skip(1) {
            let node = forest.at(index as u32);
            let class = u32::from(record.class);
            let children = [record.left, record.right].map(|child| self.labels[child as usize]);
            let key = [u32::from(record.code) << 16 | class, children[0], children[1]];
            let mut known = self.remembered.get(key);
            while let Some(question) = known.filter(|result| result & QUESTION != 0) {
                let pattern = self.questions[(question ^ QUESTION) as usize];
                let answer = machine.check(Match::new(description, pattern, node), cx);
                known = self.remembered.get(answer_key(question, answer));
            }
            self.labels[index] =
                known.unwrap_or_else(|| self.work_out(machine, candidates, node, cx, key));
        }
    }

    fn forget(&mut self) {
        self.remembered.clear();
        self.questions.clear();
        self.entries.clear();
        self.rows.clear();
        self.rows.push(0..0);
    }

    fn entry(&self, row: u32, nonterminal: u16) -> Option<&Entry> {
        let row = &self.entries[self.rows[row as usize].clone()];
        find(row, nonterminal).ok().map(|position| &row[position])
    }

    /// Tries every rule at `node`, and remembers the outcome under `key`.
    #[inline(never)]
    fn work_out<M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        candidates: &Candidates<'_>,
        node: Node<'_, M::Operator>,
        cx: &C,
        key: Key,
    ) -> u32 {
        let description = machine.description();
        let check = |pattern| machine.check(Match::new(description, pattern, node), cx);
        self.row.clear();
        self.answers.clear();
        for candidate in candidates.by_operator[usize::from(node.record().code)] {
            let Production(_, left, right) = candidates.productions[usize::from(candidate.0)];
            let cost = |row, wanted| match wanted {
                NONE => Some(0),
                _ => self.entry(row, wanted).map(|entry| entry.cost),
            };
            if let (Some(left), Some(right)) = (cost(key[1], left), cost(key[2], right))
                && candidate.2.is_none_or(|ranges| description.holds(ranges, node.record().class))
            {
                self.offer(
                    (description, candidates),
                    candidate,
                    (left.saturating_add(right), 0),
                    &check,
                );
            }
        }
        while let Some(source) = self.improved.pop() {
            let chains = candidates.by_source.get(usize::from(source)).copied().unwrap_or_default();
            let Ok(position) = find(&self.row, source) else { continue };
            let from = self.row[position];
            for candidate in chains {
                self.offer(
                    (description, candidates),
                    candidate,
                    (from.cost, from.chains + 1),
                    &check,
                );
            }
        }
        let row = self.share_row();
        self.remember(key, row);
        row
    }

    /// Keeps `candidate` if it is the best so far. Its check runs only if it could be.
    fn offer(
        &mut self,
        (description, candidates): (&Description<'_>, &Candidates<'_>),
        &Candidate(production, nonterminal, _): &Candidate<'_>,
        (mut cost, chains): (u64, u16),
        check: &dyn Fn(u16) -> Option<u32>,
    ) {
        let pattern = candidates.productions[usize::from(production)].0;
        let own = description.patterns.get(usize::from(pattern));
        cost = cost.saturating_add(own.map_or(0, |own| own.cost.into()));
        let mut entry = Entry { cost, chains, pattern, production, nonterminal, computed: 0 };
        let position = find(&self.row, nonterminal);
        let loses = |entry: &Entry, row: &[Entry]| position.is_ok_and(|at| row[at] <= *entry);
        if loses(&entry, &self.row) {
            return;
        }
        if own.is_some() && description.rule_of(pattern).checked {
            let asked = self.answers.iter().find(|(asked, _)| *asked == pattern).copied();
            let (_, answer) = asked.unwrap_or_else(|| {
                self.answers.push((pattern, check(pattern)));
                self.answers[self.answers.len() - 1]
            });
            let Some(computed) = answer else { return };
            entry = Entry { cost: cost.saturating_add(computed.into()), computed, ..entry };
            if loses(&entry, &self.row) {
                return;
            }
        }
        match position {
            Ok(at) => self.row[at] = entry,
            Err(at) => self.row.insert(at, entry),
        }
        if !self.improved.contains(&nonterminal) {
            self.improved.insert(0, nonterminal);
        }
    }

    /// Normalises the new row, and returns the number of an equal one or else stores it.
    fn share_row(&mut self) -> u32 {
        let least = self.row.iter().map(|entry| entry.cost).min().unwrap_or(0);
        let mut hash = 0;
        for entry in &mut self.row {
            entry.cost -= least;
            let choice = u64::from(entry.production) << 32 | u64::from(entry.computed);
            hash = mix(mix(hash, entry.cost), choice);
        }
        let key = [ROW_KEY, hash as u32, (hash >> 32) as u32];
        let equal = |&row: &u32| self.entries[self.rows[row as usize].clone()] == self.row;
        self.remembered.get(key).filter(equal).unwrap_or_else(|| {
            let start = self.entries.len();
            self.entries.extend_from_slice(&self.row);
            self.rows.push(start..self.entries.len());
            let row = self.rows.len() as u32 - 1;
            self.remembered.insert(key, row);
            row
        })
    }

    fn remember(&mut self, mut key: Key, row: u32) {
        for &(pattern, answer) in &self.answers {
            let question = self.remembered.get(key).unwrap_or_else(|| {
                let question = QUESTION | self.questions.len() as u32;
                self.questions.push(pattern);
                self.remembered.insert(key, question);
                question
            });
            key = answer_key(question, answer);
        }
        self.remembered.insert(key, row);
    }

    pub(super) fn derives(&self, node: u32, nonterminal: u16) -> bool {
        self.entry(self.labels[node as usize], nonterminal).is_some()
    }

    /// Puts the steps at one node before the others, and returns its children's goals.
    /// Adds what its rules' checks cost to `computed`.
    pub(super) fn derive(
        &self,
        candidates: &Candidates<'_>,
        (node, mut goal): (u32, u16),
        steps: &mut Steps,
        computed: &mut u64,
    ) -> [u16; 2] {
        loop {
            let entry = self.entry(self.labels[node as usize], goal).expect("the goal is derived");
            let Production(pattern, left, right) =
                candidates.productions[usize::from(entry.production)];
            if pattern != NONE {
                steps.push_front(node, pattern);
            }
            *computed = computed.saturating_add(entry.computed.into());
            if entry.chains == 0 {
                return [left, right];
            }
            goal = left;
        }
    }
}
