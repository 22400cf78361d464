//! Node listing: an order of evaluation in which a node follows its leftmost operand if it can.
//!
//! The list is made backwards. Only movable nodes leave their source order, and never past a
//! store or a call.

use super::Dag;
use crate::Operation;

/// How many nodes later than in the source a node may be evaluated. Its operands wait in registers
/// meanwhile, so without a limit a long sum would hold all its terms at once.
pub(super) const REACH: usize = 32;

impl<O: Operation> Dag<O> {
    /// Fills in `order` and each node's `parents`, leaving out the dead nodes.
    pub(super) fn list_nodes(&mut self) {
        let mut unlisted = self.find_live_nodes();
        let mut unlisted_parents: Vec<_> = self.nodes.iter().map(|node| node.parents).collect();
        // The parents of the highest unlisted node are higher, so they are all listed.
        for first in (0..self.nodes.len()).rev() {
            let mut next = Some(first).filter(|&first| unlisted[first]);
            while let Some(id) = next {
                unlisted[id] = false;
                self.order.push(id);
                let operands = &self.nodes[id].operands;
                operands.iter().for_each(|&operand| unlisted_parents[operand] -= 1);
                next = operands.first().copied().filter(|&left| {
                    unlisted_parents[left] == 0
                        && first - left <= REACH
                        && self.nodes[left].effect.is_movable()
                        && self.nodes[left].writes_before == self.nodes[first].writes_before
                });
            }
        }
        self.order.reverse();
    }

    fn find_live_nodes(&mut self) -> Vec<bool> {
        let mut live: Vec<_> = self.nodes.iter().map(|node| !node.effect.is_movable()).collect();
        self.names.iter().for_each(|&(node, _)| live[node] = true);
        for id in (0..self.nodes.len()).rev() {
            if !live[id] {
                continue;
            }
            let (earlier, rest) = self.nodes.split_at_mut(id);
            for &operand in &rest[0].operands {
                live[operand] = true;
                earlier[operand].parents += 1;
            }
        }
        live
    }
}
