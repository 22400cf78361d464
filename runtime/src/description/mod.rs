//! A machine as constant data: the records that generated code fills in, and that `cgg run` builds.
//!
//! Users store generated files, so every field here stays as it is. A record grows through its
//! `PLAIN` value, from which generated code takes the fields that it does not name.

mod operators;
mod rules;
mod storage;
mod tables;
mod text;

pub use {operators::*, rules::*, storage::*, tables::*, text::*};

/// Stands for "none" wherever an index is optional.
pub const NONE: u16 = u16::MAX;

/// How many independent sets of registers a machine may have.
pub const MAX_BANKS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Description<'a> {
    pub name: &'a str,
    pub operators: &'a [OperatorInfo<'a>],
    pub nonterminals: &'a [Nonterminal<'a>],
    pub start: u16,
    pub features: &'a [&'a str],
    pub classes: &'a [Class<'a>],
    pub rules: &'a [Rule<'a>],
    /// In order of preference among equal costs.
    pub patterns: &'a [Pattern<'a>],
    pub peepholes: &'a [Peephole<'a>],
    /// Each pattern's rule again, packed for the loop over a cover. Empty if their numbers are equal.
    pub pattern_rules: &'a [u16],
    /// Sorted. A payload's class is the number of these that it is not below. There are 2ⁿ - 1.
    pub thresholds: &'a [i64],
    pub engine: Engine<'a>,
}

impl Description<'_> {
    pub const PLAIN: Self = Self {
        name: "",
        operators: &[],
        nonterminals: &[],
        start: 0,
        features: &[],
        classes: &[],
        rules: &[],
        patterns: &[],
        peepholes: &[],
        pattern_rules: &[],
        thresholds: &[],
        engine: Engine::Dynamic(Candidates { productions: &[], by_operator: &[], by_source: &[] }),
    };
}

impl<'a> Description<'a> {
    #[inline]
    pub fn rule_of(&self, pattern: u16) -> &'a Rule<'a> {
        &self.rules[usize::from(self.patterns[usize::from(pattern)].rule)]
    }

    /// The register class in which a nonterminal lives, or `NONE`.
    pub fn class_of(&self, nonterminal: u16) -> u16 {
        self.nonterminals[usize::from(nonterminal)].class
    }

    /// Whether the payloads of `class` lie in a guard's ranges. All of them do, or none.
    pub(crate) fn holds(&self, ranges: Ranges<'_>, class: u16) -> bool {
        let least = class.checked_sub(1).map_or(i64::MIN, |below| self.thresholds[below as usize]);
        ranges.iter().any(|&(low, high)| (low..=high).contains(&least))
    }
}
