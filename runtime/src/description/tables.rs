//! The data of the two labelling engines.

use super::Ranges;

#[derive(Clone, Copy, Debug)]
pub enum Engine<'a> {
    Table(Automaton<'a>),
    Dynamic(Candidates<'a>),
}

/// The BURS automaton.
///
/// A state is `variant << class_bits | class`. States of one class look alike to every parent and
/// differ only in the rules they chose. Class 0 derives nothing, and stands for an absent child.
///
/// A transition is found by a row, from the right child's class and the payload's, and a column,
/// from the left child's. In the *direct* layout, which small automata have, the column is the class
/// itself. That saves a lookup, and rows stay few because variants count from 0 for each operator,
/// so that like operators share theirs. In the other, `columns` maps it, and variants count by class.
#[derive(Clone, Copy, Debug)]
pub struct Automaton<'a> {
    /// For each code: where in `maps` its rows' offsets begin, and how far apart payload classes are.
    pub rows: &'a [[u32; 2]],
    /// For each code: where in `maps` its columns begin, and where in `transitions` its table does.
    /// Empty in the direct layout.
    pub columns: &'a [[u32; 2]],
    pub maps: &'a [u16],
    /// States, and from `first_decision` up, indices of `decisions`.
    pub transitions: &'a [u16],
    pub class_bits: u32,
    pub first_decision: u16,
    /// A pattern to check, then the transition if it fails and if it holds.
    pub decisions: &'a [[u16; 3]],
    /// In the direct layout: for each code, and each variant below `first_decision`, the index in
    /// `plans` of its plan for nonterminal 0.
    pub starts: &'a [u16],
    /// In the other: for each class, the index in `states` of its variant 0; and there, the same.
    pub variants: &'a [u32],
    pub states: &'a [u32],
    /// Packed [`Plan`]s. The states' sparse rows interleave, each from a start of its own, so a plan
    /// says which goal it is for.
    pub plans: &'a [u8],
    /// How many bytes a packed plan has for each goal (1 or 2), and in format 1 for its run.
    pub plan_bytes: [usize; 2],
    /// Format 1 packs a run's count into this many of its bits.
    pub count_bits: u32,
    /// Runs of patterns, each a base rule and the chain rules above it. Those that end before
    /// `RUN_WINDOW` are slow to copy.
    pub runs: &'a [u16],
}

/// How to derive a goal at a node. Goals past the machine's nonterminals stand for inner nodes of
/// templates, and apply no pattern.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    pub goal: usize,
    /// The children's goals side by side, the last lowest.
    pub children: u64,
    /// The patterns to apply end where the [`RUN_WINDOW`] entries of `runs` from `window` do.
    pub window: usize,
    pub count: usize,
}

/// How many patterns are copied at once, whatever a run's length.
pub const RUN_WINDOW: usize = 4;

impl Plan {
    /// A packed plan takes this many times the bytes of a goal.
    pub const UNITS: usize = 8;

    /// `unit` is the bytes of a goal.
    pub fn pack(self, unit: usize) -> impl Iterator<Item = u8> {
        let Self { goal, children, window, count } = self;
        let fields = [(goal as u64, 1), (count as u64, 1), (children, 2), (window as u64, 4)];
        let bytes = move |(value, units)| u64::to_le_bytes(value).into_iter().take(units * unit);
        fields.into_iter().flat_map(bytes)
    }

    /// The plan at `start + offset`. Adding `offset` last lets the processor have it last.
    #[inline(always)]
    pub(crate) fn unpack(automaton: &Automaton<'_>, start: usize, offset: usize) -> Option<Self> {
        let unit = automaton.plan_bytes[0];
        let bytes: &[u8] = match unit {
            1 => automaton.plans.as_chunks::<{ Self::UNITS }>().0.get(start..)?.get(offset)?,
            _ => automaton.plans.as_chunks::<{ 2 * Self::UNITS }>().0.get(start..)?.get(offset)?,
        };
        // A load for each field is quicker than shifts and masks.
        let field = |at: usize, width: usize| {
            let mut number = [0; 4];
            number[..width].copy_from_slice(&bytes[at * unit..][..width]);
            u32::from_le_bytes(number) as usize
        };
        let children = field(2, 2 * unit) as u64;
        Some(Self { goal: field(0, unit), count: field(1, unit), children, window: field(4, 4) })
    }

    #[inline(always)]
    pub(crate) fn patterns<'a>(&self, automaton: &Automaton<'a>) -> &'a [u16] {
        let end = self.window.wrapping_add(RUN_WINDOW);
        &automaton.runs[end - self.count..end]
    }
}

impl Automaton<'_> {
    /// Where the plans of a record in `state` begin.
    #[inline(always)]
    pub(crate) fn plans_of(&self, code: u16, state: u16) -> u32 {
        let variant = usize::from(state) >> self.class_bits;
        if self.columns.is_empty() {
            let variants = usize::from(self.first_decision) >> self.class_bits;
            self.starts[usize::from(code) * variants + variant].into()
        } else {
            self.states[self.variants[self.class_of(state)] as usize + variant]
        }
    }

    #[inline(always)]
    pub(crate) fn class_of(&self, state: u16) -> usize {
        usize::from(state) & ((1 << self.class_bits) - 1)
    }

    /// The memory that the tables take, in bytes.
    pub fn size(&self) -> usize {
        [self.maps, self.transitions, self.starts, self.runs].map(size_of_val).iter().sum::<usize>()
            + [self.rows, self.columns].map(size_of_val).iter().sum::<usize>()
            + [self.variants, self.states].map(size_of_val).iter().sum::<usize>()
            + size_of_val(self.decisions)
            + size_of_val(self.plans)
    }
}

/// The normal form, indexed for dynamic programming.
#[derive(Clone, Copy, Debug)]
pub struct Candidates<'a> {
    pub productions: &'a [Production],
    pub by_operator: &'a [&'a [Candidate<'a>]],
    /// Chain rules, by the nonterminal they start from.
    pub by_source: &'a [&'a [Candidate<'a>]],
}

/// A rule of the normal form: its pattern (`NONE` for a helper), then the nonterminals it wants of
/// its left and right child (`NONE` where there is none). A chain rule's source is the left one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Production(pub u16, pub u16, pub u16);

/// A production, the nonterminal it derives, and the ranges its node's payload must lie in, if any.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<'a>(pub u16, pub u16, pub Option<Ranges<'a>>);
