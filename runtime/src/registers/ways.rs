//! The ways in which a node can supply a nonterminal.
//!
//! An addressing mode has no one cost: its registers are evaluated in among the other operands of
//! whichever instruction uses it. So a node keeps each way that might turn out best, as a fixed
//! cost plus a list of *leaves*, the instructions still to be ordered.

use super::budget::Counts;
use super::order::Orderer;
use super::vector::{UNREACHABLE, Vectors};
use alloc::vec::Vec;
use core::ops::Range;

/// How many ways a node keeps for one nonterminal. Only recursive operands come near it.
const MAX_WAYS: usize = 16;

/// Later than any node.
pub(super) const NEVER: u32 = u32::MAX;

/// An instruction's result that is wanted in place, perhaps in a fixed seat.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    pub vector: u32,
    pub fixed: u16,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// The result of this vector's instruction, evaluated in place.
    InPlace,
    /// The result of this vector's store, evaluated ahead of the tree with every register free.
    Early(u32),
    /// A pattern applied to `Way::inputs`, and its computed cost.
    Apply(u16, u32),
}

#[derive(Clone)]
pub(super) struct Way {
    pub node: u32,
    pub nonterminal: u16,
    pub chains: u16,
    pub kind: Kind,
    /// Without the leaves.
    pub cost: u64,
    pub leaves: Range<u32>,
    pub inputs: Range<u32>,
    /// Which of the inputs is the rule's tied operand, if it has one.
    pub tied_input: u32,
    /// The first nodes whose read, and whose effect, are put off until the instruction runs.
    pub deferred: [u32; 2],
}

impl Way {
    fn rank(&self) -> (u16, u16) {
        (self.chains, if let Kind::Apply(pattern, _) = self.kind { pattern } else { 0 })
    }
}

#[derive(Default)]
pub(super) struct Plan {
    pub vectors: Vectors,
    pub ways: Vec<Way>,
    pub leaves: Vec<Leaf>,
    /// Ways.
    pub inputs: Vec<u32>,
    /// The ways on offer, node by node, and where each node's begin. The last node's are still open.
    pub offers: Vec<u32>,
    pub first_offer: Vec<u32>,
}

impl Plan {
    pub fn clear(&mut self) {
        self.vectors.clear();
        self.ways.clear();
        self.leaves.clear();
        self.inputs.clear();
        self.offers.clear();
        self.first_offer.clear();
    }

    pub fn way(&self, way: u32) -> &Way {
        &self.ways[way as usize]
    }

    pub fn leaves_of(&self, way: &Way) -> &[Leaf] {
        &self.leaves[way.leaves.start as usize..way.leaves.end as usize]
    }

    pub fn inputs_of(&self, way: &Way) -> &[u32] {
        &self.inputs[way.inputs.start as usize..way.inputs.end as usize]
    }

    pub fn offers_at(&self, node: u32) -> &[u32] {
        let first = |node: u32| {
            self.first_offer.get(node as usize).map_or(self.offers.len(), |&at| at as usize)
        };
        &self.offers[first(node)..first(node + 1)]
    }

    pub fn offers_of(&self, node: u32, nonterminal: u16) -> impl Iterator<Item = u32> {
        self.offers_at(node)
            .iter()
            .copied()
            .filter(move |&way| self.way(way).nonterminal == nonterminal)
    }

    /// The registers that a way's leaves hold between them.
    pub fn held(&self, way: &Way) -> Counts {
        let widths = self.leaves_of(way).iter().map(|leaf| self.vectors.get(leaf.vector).width);
        widths.fold(Counts::default(), |held, width| held + width)
    }

    /// What a way costs if every leaf gets all the registers it wants.
    pub fn bound(&self, way: &Way) -> u64 {
        let ample = Counts([u8::MAX; _]);
        let costs =
            self.leaves_of(way).iter().map(|leaf| self.vectors.entry(leaf.vector, ample).cost);
        costs.fold(way.cost, u64::saturating_add)
    }

    pub fn best_way(
        &self,
        node: u32,
        goal: u16,
        free: Counts,
        orderer: &mut Orderer,
    ) -> Option<(u64, u32)> {
        let fitting =
            self.offers_of(node, goal).filter(|&way| self.held(self.way(way)).within(free));
        let costs = fitting.map(|id| {
            let way = self.way(id);
            let leaves = orderer.best(&self.vectors, self.leaves_of(way), free);
            (way.cost.saturating_add(leaves), way.rank(), id)
        });
        costs.min().map(|(cost, _, way)| (cost, way)).filter(|&(cost, _)| cost != UNREACHABLE)
    }

    pub fn cost_with(&self, node: u32, nonterminal: u16, free: Counts) -> Option<u64> {
        self.best_way(node, nonterminal, free, &mut Orderer::default()).map(|(cost, _)| cost)
    }

    /// Puts a way of the open node on offer unless another is as good everywhere, and withdraws
    /// those that it is as good as. Returns whether it was kept.
    pub fn offer(&mut self, way: Way) -> bool {
        let rivals =
            || self.offers_of(way.node, way.nonterminal).map(|rival| (rival, self.way(rival)));
        let beaten_by = |rival: &Way| {
            self.dominates(rival, &way)
                && (rival.rank() <= way.rank() || !self.dominates(&way, rival))
        };
        if rivals().any(|(_, rival)| beaten_by(rival)) {
            return false;
        }
        let mut withdrawn = [NEVER; MAX_WAYS];
        let outdone = rivals().filter(|(_, rival)| self.dominates(&way, rival));
        withdrawn.iter_mut().zip(outdone).for_each(|(slot, (rival, _))| *slot = rival);
        if withdrawn[0] == NEVER && rivals().count() == MAX_WAYS {
            let burden = |way: &Way| (way.leaves.len(), self.bound(way));
            match rivals().max_by_key(|(_, rival)| burden(rival)) {
                Some((worst, rival)) if burden(rival) > burden(&way) => withdrawn[0] = worst,
                _ => return false,
            }
        }
        let first = self.first_offer[way.node as usize] as usize;
        self.offers.extract_if(first.., |rival| withdrawn.contains(rival)).for_each(drop);
        self.offers.push(self.ways.len() as u32);
        self.ways.push(way);
        true
    }

    /// Whether `a` is surely no worse than `b` in any instruction, with any registers.
    fn dominates(&self, a: &Way, b: &Way) -> bool {
        let (ours, theirs) = (self.leaves_of(a), self.leaves_of(b));
        if a.deferred[0] < b.deferred[0] || a.deferred[1] < b.deferred[1] {
            return false;
        }
        if ours.is_empty() {
            return a.cost <= self.bound(b);
        }
        let excess = |(a, b): (&Leaf, &Leaf)| {
            let traits = |leaf: &Leaf| {
                let vector = self.vectors.get(leaf.vector);
                (leaf.fixed, vector.class, vector.touch)
            };
            self.vectors.excess(a.vector, b.vector).filter(|_| traits(a) == traits(b))
        };
        let mut excesses = ours.iter().zip(theirs).map(excess);
        let total =
            excesses.try_fold(i128::from(a.cost), |total, next| Some(total.saturating_add(next?)));
        ours.len() == theirs.len() && total.is_some_and(|total| total <= b.cost.into())
    }
}
