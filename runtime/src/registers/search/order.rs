//! The orders in which an instruction's leaves may be evaluated, and the spots where each may wait.
//! Leaves whose effects conflict keep their source order, which also wins ties.

use super::front::{Bounds, Claim, Front};
use crate::description::Touch;
use crate::forest::hash::{Table, mix};
use crate::registers::memory::pool::Pool;
use crate::registers::memory::state::{Leaf, Offer};
use crate::registers::model::board::{Board, Registers};
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

/// Up to this many leaves, every order is tried. Beyond it, source order and the neediest first.
const EXACT_LEAVES: usize = 10;
/// Up to this many, a leaf may wait in any register. Beyond it, in its own or in memory.
pub(crate) const FEW_LEAVES: usize = 3;

/// A leaf left in a spot, after the turn `previous`.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    previous: u32,
    pub leaf: u32,
    pub spot: u16,
}

/// The programs that leave the same leaves in the same spots. Their ids are their last turns.
#[derive(Clone, Default)]
pub(crate) struct Layout {
    pub front: Front,
    hash: u64,
    /// A bit for each leaf, where every order is tried.
    done: u32,
    /// The spots that are registers.
    held: Vec<u16>,
    /// How many leaves are not where the instruction takes them.
    pub astray: usize,
}

pub(crate) struct Orderer<'a> {
    board: &'a Board,
    offers: &'a Pool<Offer>,
    leaves: &'a [Leaf],
    bounds: Bounds,
    turns: Vec<Turn>,
    /// The layouts with one more leaf, and their positions by hash.
    next: Vec<Layout>,
    positions: Table,
}

impl<'a> Orderer<'a> {
    pub fn new(
        board: &'a Board,
        offers: &'a Pool<Offer>,
        leaves: &'a [Leaf],
        bounds: Bounds,
    ) -> Self {
        let turns = vec![Turn { previous: 0, leaf: 0, spot: 0 }];
        Self { board, offers, leaves, bounds, turns, next: Vec::new(), positions: Table::default() }
    }

    /// The turns of a program, last first.
    pub fn turns(&self, id: u32) -> impl Iterator<Item = Turn> {
        let ids = core::iter::successors(Some(id), |&id| Some(self.turns[id as usize].previous));
        ids.take_while(|&id| id != 0).map(|id| self.turns[id as usize])
    }

    /// The layouts of all the leaves.
    pub fn search(&mut self) -> Vec<Layout> {
        if self.leaves.len() <= EXACT_LEAVES {
            return self.search_orders();
        }
        let mut order: Vec<usize> = (0..self.leaves.len()).collect();
        let mut layouts = self.follow(&order);
        let touch = self.leaves.iter().fold(Touch::NOTHING, |touch, leaf| touch | leaf.touch);
        order.sort_by_key(|&leaf| {
            let Leaf { offers, touch: own, .. } = self.leaves[leaf];
            let cheapest = self.offers[offers].iter().filter(|offer| offer.cost == 0);
            let need = cheapest.map(|offer| offer.used.count_ones()).min();
            (!own.conflicts(touch)).then_some(Reverse(need))
        });
        if !order.is_sorted() {
            layouts.extend(self.follow(&order));
        }
        layouts
    }

    fn start(&self) -> Vec<Layout> {
        vec![Layout { front: Front(vec![Claim { used: 0, cost: 0, id: 0 }]), ..Layout::default() }]
    }

    fn search_orders(&mut self) -> Vec<Layout> {
        let (leaves, mut layouts) = (self.leaves, self.start());
        let idle: Vec<usize> =
            (0..leaves.len()).filter(|&leaf| self.is_idle(&leaves[leaf])).collect();
        for turn in 0..leaves.len() {
            for layout in &layouts {
                let left = || (0..leaves.len()).filter(|leaf| layout.done >> leaf & 1 == 0);
                let mut passed = Touch::NOTHING;
                for leaf in left().filter(|leaf| idle.get(turn).is_none_or(|idle| idle == leaf)) {
                    if !passed.conflicts(leaves[leaf].touch) {
                        let later = left().filter(|&other| other != leaf);
                        self.extend(
                            layout,
                            leaf,
                            later.fold(0, |all, at| all | leaves[at].entries),
                        );
                    }
                    passed = passed | leaves[leaf].touch;
                }
            }
            layouts = self.advance();
        }
        layouts
    }

    /// Whether a leaf is best had from memory without a register, so that its turn does not matter.
    fn is_idle(&self, leaf: &Leaf) -> bool {
        let mut taken =
            self.offers[leaf.offers].iter().filter(|offer| leaf.takes(self.board, offer.spot));
        let first =
            taken.next().filter(|offer| offer.used == 0 && self.board.spot(offer.spot).is_memory);
        first.is_some()
            && taken.next().is_none()
            && (leaf.touch, leaf.entries) == (Touch::NOTHING, 0)
    }

    fn follow(&mut self, order: &[usize]) -> Vec<Layout> {
        let mut later = vec![0; order.len()];
        for turn in (1..order.len()).rev() {
            later[turn - 1] = later[turn] | self.leaves[order[turn]].entries;
        }
        let mut layouts = self.start();
        for (&leaf, later) in order.iter().zip(later) {
            layouts.iter().for_each(|layout| self.extend(layout, leaf, later));
            layouts = self.advance();
        }
        layouts
    }

    /// Whether a leaf might do well to wait in a spot from which it must move again.
    fn may_stray(&self, leaf: &Leaf, spot: u16) -> bool {
        let (board, count) = (self.board, self.leaves.len());
        let is_bound = leaf.touch != Touch::NOTHING || leaf.entries != 0;
        let is_useful = match board.spot(spot).is_memory {
            true => is_bound || (board.is_exact && !board.is_uniform()),
            false => count <= FEW_LEAVES && board.spot(spot).mask != 0,
        };
        count > 1 && is_useful
    }

    /// Evaluates one more leaf, which must leave the registers `later` alone.
    fn extend(&mut self, layout: &Layout, index: usize, later: Registers) {
        let (board, leaf) = (self.board, &self.leaves[index]);
        for offers in self.offers[leaf.offers].chunk_by(|a, b| a.spot == b.spot) {
            let (spot, mut position) = (offers[0].spot, None);
            if !leaf.takes(board, spot) && !self.may_stray(leaf, spot) {
                continue;
            }
            for offer in offers.iter().filter(|offer| offer.used & later == 0) {
                let used =
                    layout.held.iter().try_fold(offer.used, |used, &at| board.spot(at).hold(used));
                let Some(used) = used.and_then(|used| self.bounds.fit(used)) else { continue };
                let position = *position.get_or_insert_with(|| self.position(layout, index, spot));
                for claim in &layout.front.0 {
                    let (cost, id) = (claim.cost + i64::from(offer.cost), self.turns.len() as u32);
                    if self.next[position]
                        .front
                        .admit(Claim { used: claim.used | used, cost, id }, board)
                    {
                        self.turns.push(Turn { previous: claim.id, leaf: index as u32, spot });
                    }
                }
            }
        }
    }

    fn position(&mut self, layout: &Layout, leaf: usize, spot: u16) -> usize {
        let turn = mix(mix(1, (leaf as u64) << 16 | u64::from(spot)), 0);
        let hash = layout.hash ^ mix(turn, turn >> 29);
        let key = [hash as u32, (hash >> 32) as u32, 0];
        self.positions.get(key).unwrap_or_else(|| {
            let mut held = layout.held.clone();
            held.extend((self.board.spot(spot).mask != 0).then_some(spot));
            let astray = layout.astray + usize::from(!self.leaves[leaf].takes(self.board, spot));
            let done = layout.done | 1 << leaf.min(EXACT_LEAVES);
            self.positions.insert(key, self.next.len() as u32);
            self.next.push(Layout { front: Front::default(), hash, done, held, astray });
            self.next.len() as u32 - 1
        }) as usize
    }

    /// Where there are too many layouts, keeps the most promising and those that hold the least.
    fn advance(&mut self) -> Vec<Layout> {
        let limit = match (self.leaves.len(), self.board.is_exact) {
            (..FEW_LEAVES, true) => 512,
            (..=EXACT_LEAVES, true) if self.board.is_uniform() => 512,
            (..=EXACT_LEAVES, true) => 128,
            (..FEW_LEAVES, false) => 128,
            _ => 24,
        };
        self.positions.clear();
        let layouts = core::mem::take(&mut self.next);
        if layouts.len() <= limit {
            return layouts;
        }
        let least = |layout: &Layout| layout.front.0.iter().map(|claim| claim.cost).min();
        let mut ranked: Vec<(usize, Layout)> = layouts.into_iter().enumerate().collect();
        ranked.sort_by_cached_key(|(_, layout)| (layout.held.len(), least(layout)));
        ranked[limit / 4..].sort_by_cached_key(|(at, layout)| (layout.astray, least(layout), *at));
        ranked.truncate(limit);
        ranked.sort_by_key(|&(position, _)| position);
        ranked.into_iter().map(|(_, layout)| layout).collect()
    }
}
