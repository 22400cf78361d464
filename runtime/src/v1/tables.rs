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
    /// For each code (direct) or class (otherwise), the index in `states` of its variant 0.
    pub variants: &'a [u32],
    /// For each state, the index in `plans` of its plan for nonterminal 0. No two are equal.
    pub states: &'a [u32],
    /// Packed [`Plan`]s, padded so that each can be loaded as eight bytes. The states' sparse rows
    /// interleave, so a plan says which goal it is for.
    pub plans: &'a [u8],
    /// The widths of a plan's fields: each goal, and its run's count and start.
    pub plan_bits: [u32; 3],
    /// Runs of patterns, each a base rule and the chain rules above it. `RUN_WINDOW` more follow.
    pub runs: &'a [u16],
}

/// How to derive a goal at a node. Goals past the machine's nonterminals stand for inner nodes of
/// templates, and apply no pattern.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub goal: u16,
    /// The goals of the left and right child.
    pub children: [u16; 2],
    /// The patterns to apply: their start in `runs`, above their count.
    pub run: u32,
}

/// How many patterns are copied at once, whatever a run's length.
pub const RUN_WINDOW: usize = 4;

impl Plan {
    /// How far apart plans with these widths lie.
    pub const fn bytes([goal, count, start]: [u32; 3]) -> usize {
        (3 * goal + count + start).div_ceil(8) as usize
    }

    /// The widths must come to at most 64 bits, and the run's to 32.
    pub fn pack(self, [goal_bits, ..]: [u32; 3]) -> [u8; 8] {
        let goals = [self.children[1], self.children[0], self.goal];

        goals
            .into_iter()
            .fold(u64::from(self.run), |packed, goal| packed << goal_bits | u64::from(goal))
            .to_le_bytes()
    }

    #[inline(always)]
    pub(crate) fn unpack(automaton: &Automaton<'_>, index: usize) -> Option<Self> {
        let (start, [goal_bits, count_bits, start_bits]) =
            (index * Self::bytes(automaton.plan_bits), automaton.plan_bits);
        let packed = u64::from_le_bytes(automaton.plans.get(start..start + 8)?.try_into().ok()?);
        let field = |shift: u32, bits: u32| (packed >> shift & ((1 << bits) - 1)) as usize;
        let [goal, left, right] =
            [0, 1, 2].map(|position| field(position * goal_bits, goal_bits) as u16);

        Some(Self {
            goal,
            children: [left, right],
            run: field(3 * goal_bits, count_bits + start_bits) as u32,
        })
    }
}

impl Automaton<'_> {
    /// A run's start and count.
    #[inline(always)]
    pub(crate) fn unpack_run(&self, run: u32) -> (usize, usize) {
        let count_bits = self.plan_bits[1];
        ((run >> count_bits) as usize, (run & ((1 << count_bits) - 1)) as usize)
    }

    /// The memory that the tables take, in bytes.
    pub fn size(&self) -> usize {
        [self.maps, self.transitions, self.runs].map(size_of_val).iter().sum::<usize>()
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
