//! The cheapest order in which to evaluate one instruction's operands. Each one evaluated holds its
//! registers, so the next has fewer. Operands whose effects conflict keep their source order.

use super::budget::Counts;
use super::vector::{UNREACHABLE, Vectors};
use super::ways::Leaf;
use crate::description::Touch;
use alloc::vec::Vec;
use core::cmp::Reverse;

/// Up to this many operands, every order is considered. Beyond it, the neediest go first.
const EXACT_OPERANDS: usize = 10;

#[derive(Default)]
pub(super) struct Orderer {
    /// The order found by the last call to `best`, as indices of its leaves.
    pub order: Vec<usize>,
    /// For each set of leaves: the least cost of evaluating those first, and the last of them.
    subsets: Vec<(u64, usize)>,
}

impl Orderer {
    /// What `best` returns, but `order` is left meaningless.
    #[inline(always)]
    pub fn least(&mut self, vectors: &Vectors, leaves: &[Leaf], free: Counts) -> u64 {
        let cost = |leaf: &Leaf, free| vectors.entry(leaf.vector, free).cost;
        match leaves {
            [] => 0,
            [only] => cost(only, free),
            [a, b] => {
                let [first, second] = [a, b].map(|leaf| vectors.get(leaf.vector));
                let in_order = cost(a, free).saturating_add(cost(b, free - first.width));
                if first.touch.conflicts(second.touch) || second.reloads.is_some() {
                    return in_order;
                }
                in_order.min(cost(b, free).saturating_add(cost(a, free - second.width)))
            }
            _ => self.best(vectors, leaves, free),
        }
    }

    /// The least total cost of `leaves`, which must fit in `free`. Ties go to source order.
    pub fn best(&mut self, vectors: &Vectors, leaves: &[Leaf], free: Counts) -> u64 {
        self.order.clear();
        self.order.extend(0..leaves.len());
        let in_source_order = self.cost(vectors, leaves, free);
        let alone = leaves.iter().map(|leaf| vectors.entry(leaf.vector, free).cost);
        if in_source_order == alone.fold(0, u64::saturating_add) {
            return in_source_order;
        }
        let vector = |index: usize| vectors.get(leaves[index].vector);
        if leaves.len() <= EXACT_OPERANDS {
            self.search(vectors, leaves, free);
        } else {
            let has_effects = (0..leaves.len()).any(|index| vector(index).touch == Touch::EFFECT);
            self.order.sort_unstable_by_key(|&index| {
                match has_effects && vector(index).touch != Touch::NOTHING {
                    true => (false, Reverse(usize::MAX), index),
                    false => (
                        vector(index).reloads.is_some(),
                        Reverse(vector(index).extent.sum()),
                        index,
                    ),
                }
            });
        }
        let reordered = self.cost(vectors, leaves, free);
        if reordered >= in_source_order {
            self.order.sort_unstable();
        }
        reordered.min(in_source_order)
    }

    fn cost(&self, vectors: &Vectors, leaves: &[Leaf], mut free: Counts) -> u64 {
        let mut total = 0u64;
        for &index in &self.order {
            total = total.saturating_add(vectors.entry(leaves[index].vector, free).cost);
            free = free - vectors.get(leaves[index].vector).width;
        }
        total
    }

    fn search(&mut self, vectors: &Vectors, leaves: &[Leaf], free: Counts) {
        let vector = |index: usize| vectors.get(leaves[index].vector);
        let all = (1usize << leaves.len()) - 1;
        self.subsets.clear();
        self.subsets.resize(all + 1, (UNREACHABLE, 0));
        self.subsets[0].0 = 0;
        for done in 0..all {
            let so_far = self.subsets[done].0;
            if so_far == UNREACHABLE {
                continue;
            }
            let is_done = |index: &usize| done >> index & 1 == 1;
            let free = (0..leaves.len())
                .filter(is_done)
                .fold(free, |free, index| free - vector(index).width);
            let mut skipped = Touch::NOTHING;
            for next in (0..leaves.len()).filter(|index| !is_done(index)) {
                let cost = so_far.saturating_add(vectors.entry(leaves[next].vector, free).cost);
                let best = &mut self.subsets[done | 1 << next];
                let is_stored = vector(next).reloads.is_none() || next == 0 || is_done(&(next - 1));
                if cost < best.0 && is_stored && !skipped.conflicts(vector(next).touch) {
                    *best = (cost, next);
                }
                skipped = skipped | vector(next).touch;
            }
        }
        if self.subsets[all].0 != UNREACHABLE {
            let mut done = all;
            for position in (0..leaves.len()).rev() {
                self.order[position] = self.subsets[done].1;
                done ^= 1 << self.order[position];
            }
        }
    }
}
