//! What each node does to memory, and so what may be folded into an instruction or computed early.

use crate::description::{Description, Part, Touch};
use crate::forest::{Shape, Site};
use crate::select::Match;
use alloc::vec::Vec;

#[derive(Clone, Copy, Default)]
struct Touches {
    subtree: Touch,
    own: Touch,
    /// What the tree does before this node.
    before: Touch,
}

#[derive(Default)]
pub(super) struct Effects(Vec<Touches>);

impl Effects {
    /// In a tree where no order matters, every touch is left out, so that none tells two ways apart.
    /// Where operands may be reordered, a statement counts as an effect.
    pub fn find(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        roots: &[u32],
        reorders: bool,
    ) {
        self.0.clear();
        for &root in roots {
            self.0.resize(shape.records()[root as usize].first as usize, Touches::default());
            let (first, mut before, mut has_hazard) = (self.0.len(), Touch::NOTHING, false);
            for record in &shape.records()[first..=root as usize] {
                let own = match description.operators.get(usize::from(record.code)) {
                    Some(operator) if operator.statement && reorders => Touch::EFFECT,
                    operator => operator.map_or(Touch::NOTHING, |operator| operator.touch),
                };
                let [left, right] = [record.left, record.right].map(|child| self.of(child));
                has_hazard |= left.conflicts(right);
                self.0.push(Touches { subtree: own | left | right, own, before });
                before = before | own;
            }
            if !has_hazard {
                self.0[first..].fill(Touches::default());
            }
        }
    }

    /// What the whole subtree at `node` does.
    pub fn of(&self, node: u32) -> Touch {
        self.0[node as usize].subtree
    }

    /// Whether a subtree may be computed ahead of everything else in its tree.
    pub fn may_go_first(&self, subtree: Site<'_>) -> bool {
        !self.0[subtree.record().first as usize].before.conflicts(self.of(subtree.index))
    }

    /// The nodes under a template's own operators that touch memory.
    pub fn folded(&self, matched: Match<'_, ()>) -> impl Iterator<Item = (u32, Touch)> {
        let matters = self.of(matched.root.index) != Touch::NOTHING;
        let parts = (0..).zip(if matters { matched.rule().template } else { &[] });
        let operators =
            parts.filter(|(_, part)| matches!(part, Part::Operator(..) | Part::Open(..)));
        let nodes = operators.map(move |(slot, _)| matched.node(slot).index);
        nodes
            .map(|node| (node, self.0[node as usize].own))
            .filter(|&(_, own)| own != Touch::NOTHING)
    }

    /// Whether a template would put off a read or an effect until after an operand that it must precede.
    pub fn forbid(&self, matched: Match<'_, ()>) -> bool {
        self.folded(matched).any(|(inner, own)| {
            matched
                .operands()
                .any(|(_, _, at)| at.index > inner && own.conflicts(self.of(at.index)))
        })
    }
}
