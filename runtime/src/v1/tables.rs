//! The data of the two labelling engines.

use super::Ranges;

/// A rule of the normal form: its pattern (`NONE` for a helper), then the nonterminals it wants of
/// its left and right child (`NONE` where there is none). A chain rule's source is the left one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Production(pub u16, pub u16, pub u16);

#[derive(Clone, Copy, Debug)]
pub enum Engine<'a> {
    Table(Automaton<'a>),
    Dynamic(Candidates<'a>),
}

/// The BURS automaton.
///
/// A state is `variant << class_bits | class`. States of one class look alike to every parent and
/// differ only in the rules they chose, so the maps need one entry a class. State 0 derives nothing.
#[derive(Clone, Copy, Debug)]
pub struct Automaton<'a> {
    /// For each code, where in `maps` its left, right and payload maps begin, and where in
    /// `transitions` its table does.
    pub operators: &'a [[u32; 4]],
    /// From a child's class, or a payload's, to an offset in an operator's table.
    pub maps: &'a [u16],
    /// States, and from `first_decision` up, indices of `decisions`.
    pub transitions: &'a [u16],
    pub class_bits: u32,
    pub first_decision: u16,
    /// A pattern to check, then the transition if it fails and if it holds.
    pub decisions: &'a [[u16; 3]],
    /// For each class, the index in `states` of its variant 0.
    pub variants: &'a [u16],
    /// For each state, where its rows of `routes` and `bases` begin.
    pub states: &'a [[u32; 2]],
    /// For each nonterminal and then once for all helpers, an index of `chains`; 0 if underivable.
    pub routes: &'a [u16],
    /// Runs of: an index in the state's row of `bases`, a count, and that many patterns of chain
    /// rules, outermost first. At least `CHAIN_WINDOW` entries follow the start of each run.
    pub chains: &'a [u16],
    /// The productions, other than chain rules, that win in a state.
    pub bases: &'a [u16],
}

/// How much of `Automaton::chains` is copied at once, whatever the run's length.
pub const CHAIN_WINDOW: usize = 5;

impl Automaton<'_> {
    /// The memory that the tables take, in bytes.
    pub fn size(&self) -> usize {
        let words =
            [self.maps, self.transitions, self.variants, self.routes, self.chains, self.bases];
        words.into_iter().map(size_of_val).sum::<usize>()
            + size_of_val(self.operators)
            + size_of_val(self.decisions)
            + size_of_val(self.states)
    }
}

/// The normal form, indexed for dynamic programming.
#[derive(Clone, Copy, Debug)]
pub struct Candidates<'a> {
    pub by_operator: &'a [&'a [Candidate<'a>]],
    /// Chain rules, by the nonterminal they start from.
    pub by_source: &'a [&'a [Candidate<'a>]],
}

/// A production, the nonterminal it derives, and the ranges its node's payload must lie in, if any.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<'a>(pub u16, pub u16, pub Option<Ranges<'a>>);
