//! A forest without its operators. Most passes need no more, and so are compiled once here, not
//! again in every crate that has a machine.
//!
//! Every record has at most two children, so that the labeller has one case to handle. The
//! operands of a wider or variadic operator hang from it as a list of hidden link records.
//! Record 0 is hidden too, and stands for an absent child.

use crate::Node;
use crate::v1::Touch;
use alloc::{vec, vec::Vec};

#[derive(Clone, Copy, Default)]
pub(crate) struct Record {
    pub left: u32,
    pub right: u32,
    /// Where this subtree begins, while the forest is in postorder.
    pub first: u32,
    pub code: u16,
    /// What the whole subtree does to memory.
    pub touch: Touch,
    /// Whether it is one of the user's nodes, and not hidden.
    pub is_node: bool,
}

#[derive(Clone)]
pub(crate) struct Shape {
    /// The records, then room for more, which lets a whole tree be written without a `push`.
    pub room: Vec<Record>,
    pub len: usize,
    /// The records, in order, whose payloads are not 0 and are of an operator that some rule guards.
    pub payloads: Vec<(u32, i64)>,
    /// Whether some node is shared or out of postorder.
    pub tangled: bool,
    /// The records, in order, whose operands must keep their order.
    pub hazards: Vec<u32>,
}

/// A node whose operator must not be asked for.
pub(crate) type Site<'f> = Node<'f, ()>;

impl Shape {
    pub fn new() -> Self {
        Self {
            room: vec![Record::default()],
            len: 1,
            payloads: Vec::new(),
            tangled: false,
            hazards: Vec::new(),
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.len = 1;
        self.payloads.clear();
        self.hazards.clear();
        self.tangled = false;
    }

    /// Drops what was noted of records that were written, but never counted in `len`.
    pub fn forget_unfinished(&mut self) {
        let len = self.len as u32;
        while self.payloads.pop_if(|(node, _)| *node >= len).is_some() {}
        while self.hazards.pop_if(|node| *node >= len).is_some() {}
    }

    #[inline(always)]
    pub fn records(&self) -> &[Record] {
        &self.room[..self.len]
    }

    pub fn site(&self, index: u32) -> Site<'_> {
        Node { shape: self, operators: &[], index }
    }

    /// The bits of a payload that some rule tests.
    pub fn bits(&self, index: u32) -> i64 {
        self.payloads
            .binary_search_by_key(&index, |&(node, _)| node)
            .map_or(0, |at| self.payloads[at].1)
    }

    /// Fills `roots` with the nodes that have no parent, in order.
    pub fn find_roots(&self, roots: &mut Vec<u32>) {
        roots.clear();
        if self.tangled {
            roots.extend(0..self.records().len() as u32);
            for record in self.records() {
                roots[record.left as usize] = 0;
                roots[record.right as usize] = 0;
            }
            roots.retain(|&root| root != 0);
        } else {
            let mut root = self.records().len() as u32 - 1;
            while root != 0 {
                roots.push(root);
                root = self.records()[root as usize].first - 1;
            }
            roots.reverse();
        }
    }
}
