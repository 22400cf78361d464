//! Cost vectors: the least cost of an instruction's result for each number of free registers.
//!
//! A vector has one axis a bank, and ends on each where more registers stop helping. So its size
//! follows the subtree's need, not the machine's register count.

use super::budget::Counts;
use crate::description::{NONE, Touch};
use alloc::vec::Vec;

pub(super) const UNREACHABLE: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub cost: u64,
    pub chains: u16,
    pub pattern: u16,
    /// The instruction that achieves the cost.
    pub way: u32,
}

impl Entry {
    const NOTHING: Self = Self { cost: UNREACHABLE, chains: 0, pattern: NONE, way: 0 };

    fn rank(&self) -> (u64, u16, u16) {
        (self.cost, self.chains, self.pattern)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vector {
    pub node: u32,
    pub nonterminal: u16,
    /// The result's register class or `NONE`, and the registers it takes.
    pub class: u16,
    pub width: Counts,
    /// What evaluating it does to memory. That is nothing if all the subtree's reads and effects are
    /// in spills, which is why a node can have several vectors for one nonterminal.
    pub touch: Touch,
    /// For a reload of a store that cannot go first, that store's vector. The store is a leaf of its
    /// own, just before this one, and its cost is not in these entries.
    pub reloads: Option<u32>,
    pub extent: Counts,
    pub start: usize,
}

#[derive(Default)]
pub(super) struct Vectors {
    pub all: Vec<Vector>,
    entries: Vec<Entry>,
    merged: Vec<Entry>,
}

/// Every count from none to `extent`, in the order of `offset`.
#[inline(always)]
fn points(extent: Counts) -> impl Iterator<Item = Counts> {
    let mut next = Some(Counts::default());
    core::iter::from_fn(move || {
        let point = next?;
        next = point.successor(extent);
        Some(point)
    })
}

#[inline(always)]
fn offset(extent: Counts, free: Counts) -> usize {
    if extent.is_one_bank() {
        free.0[0].min(extent.0[0]).into()
    } else {
        offset_in_grid(extent, free)
    }
}

fn offset_in_grid(extent: Counts, free: Counts) -> usize {
    let axes = extent.0.iter().zip(free.min(extent).0).rev();
    axes.fold(0, |offset, (&last, free)| offset * (usize::from(last) + 1) + usize::from(free))
}

impl Vectors {
    pub fn clear(&mut self) {
        self.all.clear();
        self.entries.clear();
        // Where every new vector starts.
        self.entries.push(Entry::NOTHING);
    }

    pub fn get(&self, vector: u32) -> &Vector {
        &self.all[vector as usize]
    }

    #[inline(always)]
    pub fn entry(&self, vector: u32, free: Counts) -> &Entry {
        let vector = self.get(vector);
        &self.entries[vector.start + offset(vector.extent, free)]
    }

    /// Takes the entries of `candidate` that are better, and returns whether any was. The candidate
    /// does not change beyond `extent`.
    pub fn improve(
        &mut self,
        vector: u32,
        extent: Counts,
        mut candidate: impl FnMut(&Self, Counts) -> Option<Entry>,
    ) -> bool {
        let old = *self.get(vector);
        let extent = extent.max(old.extent);
        let mut merged = core::mem::take(&mut self.merged);
        let mut improved = false;
        merged.clear();
        for free in points(extent) {
            let known = self.entry(vector, free);
            let better = candidate(self, free).filter(|entry| entry.rank() < known.rank());
            improved |= better.is_some();
            merged.push(better.unwrap_or(*known));
        }
        if improved {
            let trimmed = trim(&merged, extent);
            if old.start != 0
                && old.start + offset(old.extent, old.extent) + 1 == self.entries.len()
            {
                self.entries.truncate(old.start);
            }
            self.all[vector as usize] =
                Vector { extent: trimmed, start: self.entries.len(), ..old };
            self.entries.extend(points(trimmed).map(|free| merged[offset(extent, free)]));
        }
        self.merged = merged;
        improved
    }

    /// The most by which `a` costs more than `b` with the same registers; `None` if without bound.
    pub fn excess(&self, a: u32, b: u32) -> Option<i128> {
        let mut most = i128::MIN;
        for free in points(self.get(a).extent.max(self.get(b).extent)) {
            match (self.entry(a, free).cost, self.entry(b, free).cost) {
                (_, UNREACHABLE) => {}
                (UNREACHABLE, _) => return None,
                (a, b) => most = most.max(i128::from(a) - i128::from(b)),
            }
        }
        Some(most)
    }
}

/// The least extent beyond which `entries` repeat themselves.
fn trim(entries: &[Entry], extent: Counts) -> Counts {
    let mut trimmed = extent;
    for bank in 0..extent.0.len() {
        while trimmed.0[bank] > 0 {
            let (mut face, last) = (trimmed, trimmed.0[bank]);
            face.0[bank] = 0;
            let rank = |mut point: Counts, count: u8| {
                point.0[bank] = count;
                entries[offset(extent, point)].rank()
            };
            if points(face).any(|point| rank(point, last) != rank(point, last - 1)) {
                break;
            }
            trimmed.0[bank] -= 1;
        }
    }
    trimmed
}
