//! All that a parent can tell of a subtree. Costs count from the subtree's least, so that many
//! subtrees share a state.

use super::pool::{Pool, Span};
use crate::description::Touch;
use crate::registers::model::board::{Board, Registers};
use crate::registers::refusal::Obstacle;
use alloc::vec::Vec;

/// A program that leaves a node's value in a spot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Offer {
    pub spot: u16,
    pub cost: u32,
    /// What it writes, the spot too.
    pub used: Registers,
}

/// A value that an instruction takes, itself or through an operand rule.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Leaf {
    pub offers: Span,
    /// The registers that hold values of its subtree from the start.
    pub entries: Registers,
    pub touch: Touch,
    pub nonterminal: u16,
    /// The seat that it must be in, or `NONE`.
    pub seat: u16,
}

impl Leaf {
    pub fn takes(&self, board: &Board, spot: u16) -> bool {
        board.spot(spot).nonterminal == self.nonterminal && board.spot(spot).is_at(self.seat)
    }
}

/// A way for a node to be an operand such as an addressing mode. That has no one cost, since its
/// leaves are evaluated in among the other operands of whichever instruction uses it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Way {
    pub nonterminal: u16,
    /// What is put off until the instruction runs.
    pub deferred: Touch,
    /// Without the leaves' offers.
    pub cost: i64,
    pub leaves: Span,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct State {
    pub board: u32,
    /// In order of spot.
    pub offers: Span,
    pub ways: Span,
    pub entries: Registers,
    pub touch: Touch,
    /// What a template that reaches through the node finds under it.
    pub depths: Span,
}

impl State {
    pub fn as_leaf(&self, nonterminal: u16, seat: u16) -> Leaf {
        Leaf { offers: self.offers, entries: self.entries, touch: self.touch, nonterminal, seat }
    }
}

/// Where one of a rule's operands comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Leaf,
    /// One of the ways of the operand's state.
    Way(u32),
    /// One of the folds of the rule's own node.
    Own(u32),
}

/// A pattern applied to its inputs.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fold {
    pub pattern: u16,
    pub computed: u32,
    pub inputs: Span,
}

/// A pattern's check: the cost that it adds, if it holds.
pub(crate) type Answer = (u16, Option<u32>);

/// What is known of every node with some operator, states of children and answers to checks.
#[derive(Clone, Copy, Default)]
pub(crate) struct Transition {
    pub state: u32,
    /// The node's least cost, less its children's.
    pub rise: i64,
    /// Where the node's folds begin, and where those of its state's ways do.
    pub folds: u32,
    pub way_folds: u32,
    pub answers: Span,
    /// The offers that are computed and stored ahead of the tree.
    pub early: Span,
    pub may_go_first: bool,
    pub obstacle: Obstacle,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Label {
    pub transition: u32,
    pub state: u32,
    pub least: i64,
    pub touch: Touch,
    /// What the tree does before this node.
    pub before: Touch,
}

/// The labels of one tree, after one for an absent child.
#[derive(Default)]
pub(crate) struct Labels {
    pub all: Vec<Label>,
    /// The record before the tree's first.
    pub origin: u32,
}

impl Labels {
    #[inline]
    pub fn of(&self, node: u32) -> &Label {
        &self.all[node.saturating_sub(self.origin) as usize]
    }
}

#[derive(Default)]
pub(crate) struct Pools {
    pub states: Pool<State>,
    pub offers: Pool<Offer>,
    pub ways: Pool<Way>,
    pub leaves: Pool<Leaf>,
    pub folds: Pool<Fold>,
    pub inputs: Pool<Input>,
    pub answers: Pool<Answer>,
    pub depths: Pool<u64>,
}

impl Pools {
    pub fn offers_value(&self, board: &Board, state: &State, nonterminal: u16) -> bool {
        self.offers[state.offers]
            .iter()
            .any(|offer| board.spot(offer.spot).nonterminal == nonterminal)
    }

    pub fn derives(&self, board: &Board, state: &State, nonterminal: u16) -> bool {
        self.offers_value(board, state, nonterminal)
            || self.ways[state.ways].iter().any(|way| way.nonterminal == nonterminal)
    }
}
