//! Coalescing: the two sides of a copy become one node, most frequent copy first, unless that is
//! likely to cause a spill.

use super::interference::Graph;
use crate::instruction::Place;
use crate::sets::DisjointSets;

/// The most neighbours that are looked at for one copy. A variable that lives through a huge
/// function has very many, and as many copies.
const MOST_NEIGHBOURS: usize = 512;

/// A copy, and how often it runs.
pub(super) struct WeightedCopy {
    pub sides: [Place; 2],
    pub weight: f64,
}

/// Merges nodes of `graph` and their `costs`, and gives each virtual register's node. A register of
/// infinite cost stays alone, so that it stays short.
pub(super) fn coalesce(
    graph: &mut Graph,
    costs: &mut [f64],
    copies: &[WeightedCopy],
) -> Vec<usize> {
    let count = costs.len();
    let mut merger =
        Merger { graph, sets: DisjointSets::new(count), marks: vec![0; count], mark: 0 };
    (0..count).for_each(|node| merger.refresh(node));
    for copy in copies {
        let [Place::Virtual(to), Place::Virtual(from)] = copy.sides else { continue };
        let mut pair = [to, from].map(|index| merger.sets.find(index as usize));
        pair.sort_by_key(|&node| merger.graph.neighbours[node].len());
        let [small, large] = pair;
        if small == large {
            continue;
        }
        if (costs[small] + costs[large]).is_finite() && merger.try_merge(small, large) {
            // The copy is gone, whether the node gets a register or a slot.
            costs[large] = (costs[large] + costs[small] - 2.0 * copy.weight).max(0.0);
        }
    }
    (0..count).for_each(|node| merger.refresh(node));
    (0..count).map(|index| merger.sets.find(index)).collect()
}

struct Merger<'a> {
    graph: &'a mut Graph,
    sets: DisjointSets,
    /// The neighbours of the node that was refreshed last are marked with `mark`.
    marks: Vec<u32>,
    mark: u32,
}

impl Merger<'_> {
    /// Renames a node's neighbours to the nodes that they have become, each once.
    fn refresh(&mut self, node: usize) {
        self.mark += 1;
        self.graph.neighbours.rewrite(node, |other| {
            let other = self.sets.find(other as usize);
            (std::mem::replace(&mut self.marks[other], self.mark) != self.mark)
                .then_some(other as u32)
        });
    }

    fn try_merge(&mut self, small: usize, large: usize) -> bool {
        if self.graph.neighbours[small].len() > MOST_NEIGHBOURS {
            return false;
        }
        self.refresh(small);
        let candidates = self.graph.candidates[small] & self.graph.candidates[large];
        if candidates.is_empty() || self.marks[large] == self.mark {
            return false;
        }
        // A short temporary adds next to nothing to the range that it joins.
        let is_short = self.graph.neighbours[small].len() < self.graph.candidates[small].len()
            && candidates == self.graph.candidates[large];
        if !is_short && !self.stays_colourable(small, large, candidates.len()) {
            return false;
        }
        self.graph.neighbours.append(large, small);
        self.graph.candidates[large] = candidates;
        self.sets.absorb(large, small);
        true
    }

    /// Briggs's test: fewer hard neighbours than colours.
    fn stays_colourable(&mut self, small: usize, large: usize, colours: usize) -> bool {
        if self.graph.neighbours[large].len() > MOST_NEIGHBOURS {
            return false;
        }
        self.refresh(large);
        let Graph { neighbours, candidates } = &*self.graph;
        let is_new = |other: &&u32| self.marks[**other as usize] != self.mark;
        let all = neighbours[small].iter().filter(is_new).chain(&neighbours[large]);
        let is_hard = |other: usize| neighbours[other].len() >= candidates[other].len();
        all.filter(|&&other| is_hard(other as usize)).count() < colours
    }
}
