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
    /// How many bytes a plan has for each goal (1 or 2), and for its run (2 or 4).
    pub plan_bytes: [usize; 2],
    /// How many low bits of a run are its count.
    pub count_bits: u32,
    /// Runs of patterns, each a base rule and the chain rules above it. `RUN_WINDOW` more follow.
    pub runs: &'a [u16],
}

/// How to derive a goal at a node. Goals past the machine's nonterminals stand for inner nodes of
/// templates, and apply no pattern.
#[derive(Clone, Copy, Debug)]
pub struct Plan<Goal = u16> {
    pub goal: Goal,
    /// The goals of the left and right child.
    pub children: [Goal; 2],
    /// The patterns to apply: their start in `runs`, above their count.
    pub run: u32,
}

/// How many patterns are copied at once, whatever a run's length.
pub const RUN_WINDOW: usize = 4;

impl Plan {
    pub fn pack(self, [goal_bytes, run_bytes]: [usize; 2]) -> impl Iterator<Item = u8> {
        let goals = [self.goal, self.children[0], self.children[1]].into_iter();
        let goals = goals.flat_map(move |goal| goal.to_le_bytes().into_iter().take(goal_bytes));
        goals.chain(self.run.to_le_bytes().into_iter().take(run_bytes))
    }
}

impl Plan<u32> {
    /// A load for each field is quicker than shifts and masks. Were the goals narrower here, the
    /// compiler would pack them into one word again.
    #[inline(always)]
    pub(crate) fn unpack(automaton: &Automaton<'_>, index: usize) -> Option<Self> {
        let [goal_bytes, run_bytes] = automaton.plan_bytes;
        let size = 3 * goal_bytes + run_bytes;
        let bytes = automaton.plans.get(index * size..index * size + size)?;
        let pair = |at: usize| {
            u32::from(u16::from_le_bytes(*bytes[at..].first_chunk().unwrap_or(&[0; 2])))
        };
        let goal =
            |field: usize| if goal_bytes == 1 { bytes[field].into() } else { pair(2 * field) };
        let high = if run_bytes == 2 { 0 } else { pair(size - 2) };
        let run = high << 16 | pair(3 * goal_bytes);
        Some(Self { goal: goal(0), children: [goal(1), goal(2)], run })
    }
}

impl Automaton<'_> {
    /// A run's start and count.
    #[inline(always)]
    pub(crate) fn unpack_run(&self, run: u32) -> (usize, usize) {
        let count_bits = self.count_bits;
        ((run >> count_bits) as usize, (run & ((1 << count_bits) - 1)) as usize)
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
