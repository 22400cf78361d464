//! The programs for one purpose of which none is both cheaper than another and uses fewer registers.

use crate::registers::model::board::{Board, Registers};
use alloc::vec::Vec;

/// What a program costs and which registers it writes. Whoever made it knows it by `id`.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub used: Registers,
    pub cost: i64,
    pub id: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Front(pub Vec<Claim>);

impl Front {
    /// Returns whether `new` was kept. Of equals the first stays. A front that is too long loses its
    /// dearest, but never its lightest, which is what lets a spill always fit.
    #[inline]
    pub fn admit(&mut self, new: Claim, board: &Board) -> bool {
        if self.beats(new.used, new.cost) {
            return false;
        }
        self.0.retain(|old| old.cost < new.cost || new.used & !old.used != 0);
        self.0.push(new);
        self.0.len() <= board.front_limit || self.trim(board) != self.0.len()
    }

    #[inline]
    pub fn beats(&self, used: Registers, cost: i64) -> bool {
        self.0.iter().any(|claim| claim.cost <= cost && claim.used & !used == 0)
    }

    /// Returns the position of the claim that went.
    fn trim(&mut self, board: &Board) -> usize {
        let weight = |at: usize| board.weight(self.0[at].used);
        let lightest = (0..self.0.len()).min_by_key(|&at| (weight(at), self.0[at].cost));
        let others = (0..self.0.len()).filter(|&at| Some(at) != lightest);
        let dearest = others.max_by_key(|&at| (self.0[at].cost, weight(at))).unwrap_or(0);
        self.0.remove(dearest);
        dearest
    }

    pub fn cheapest_within(&self, room: Registers) -> Option<Claim> {
        self.0
            .iter()
            .copied()
            .filter(|claim| claim.used & !room == 0)
            .min_by_key(|claim| claim.cost)
    }
}

/// Which programs a search keeps.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub room: Registers,
    /// What every program is taken to use.
    floor: Registers,
}

impl Bounds {
    /// The best for every set of free registers.
    pub const ANY: Self = Self { room: Registers::MAX, floor: 0 };

    /// Only the cheapest that fits `room`.
    pub fn within(room: Registers) -> Self {
        Self { room, floor: room }
    }

    #[inline]
    pub fn fit(self, used: Registers) -> Option<Registers> {
        (used & !self.room == 0).then_some(used | self.floor)
    }
}
