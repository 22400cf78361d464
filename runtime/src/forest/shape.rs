//! A forest without its operators. Most passes need no more, and so are compiled once here, not
//! again in every crate that has a machine.
//!
//! Every record has at most two children, so that the labeller has one case to handle. The
//! operands of a wider or variadic operator hang from it as a list of hidden link records.
//! Record 0 is hidden too, and stands for an absent child.

use super::{Node, Operator};
use crate::description::{NONE, Touch};
use alloc::{vec, vec::Vec};

#[derive(Clone, Copy)]
pub(crate) struct Record {
    pub left: u32,
    pub right: u32,
    /// Where this subtree begins, while the forest is in postorder.
    pub first: u32,
    pub code: u16,
    /// The payload's class, or 0 if no rule tests this operator's. `NONE` in a hidden record.
    pub class: u16,
}

impl Record {
    pub const ABSENT: Self = Self { left: 0, right: 0, first: 0, code: 0, class: NONE };

    #[inline(always)]
    pub fn class_of<O: Operator>(operator: &O) -> u16 {
        if O::HAS_GUARDS {
            operator.payload_class() * u16::from(operator.info().guarded)
        } else {
            0
        }
    }

    /// Whether it is one of the user's nodes, and not hidden.
    #[inline(always)]
    pub fn is_node(&self) -> bool {
        self.class != NONE
    }

    #[inline(always)]
    pub fn children(&self) -> usize {
        usize::from(self.left != 0) + usize::from(self.right != 0)
    }
}

/// All that covering by tables needs of a record: where its plans begin, and under that eight times
/// its number of children, which is how far their goals shift a stack.
#[derive(Clone, Copy, Default)]
pub(crate) struct Label(u32);

impl Label {
    #[inline(always)]
    pub fn new(plans: u32, children: usize) -> Self {
        Self(plans << 8 | (8 * children as u32))
    }

    #[inline(always)]
    pub fn plans(self) -> usize {
        (self.0 >> 8) as usize
    }

    /// How many bits the children's goals take, at a byte each.
    #[inline(always)]
    pub fn children_bits(self) -> usize {
        (self.0 & 63) as usize
    }
}

#[derive(Clone)]
pub(crate) struct Shape {
    /// The records, then room for more, which lets a whole tree be written without a `push`.
    pub room: Vec<Record>,
    pub len: usize,
    /// Whether each tree lies left to right, parent last, with no node shared.
    pub is_postorder: bool,
    /// Whether `labels` holds every record's, as it does if all came by the quick walk.
    pub is_labelled: bool,
    pub labels: Vec<Label>,
    /// How many trees came by the quick walk.
    pub walked: usize,
    /// What each whole subtree does to memory. Empty if the machine has no effects.
    pub touches: Vec<Touch>,
    /// The records, in order, whose operands must keep their order.
    pub hazards: Vec<u32>,
}

/// A node whose operator must not be asked for.
pub(crate) type Site<'f> = Node<'f, ()>;

impl Shape {
    pub fn new() -> Self {
        Self {
            room: vec![Record::ABSENT],
            len: 1,
            is_postorder: true,
            walked: 0,
            is_labelled: true,
            labels: vec![Label::default()],
            touches: Vec::new(),
            hazards: Vec::new(),
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        (self.len, self.walked, self.is_postorder, self.is_labelled) = (1, 0, true, true);
        self.hazards.clear();
    }

    #[inline(always)]
    pub fn records(&self) -> &[Record] {
        &self.room[..self.len]
    }

    #[inline(always)]
    pub fn has_node(&self, index: u32) -> bool {
        self.records().get(index as usize).is_some_and(Record::is_node)
    }

    pub fn site(&self, index: u32) -> Site<'_> {
        Node { shape: self, operators: &[], index }
    }

    /// The operand of `node` at `position`, or 0 if it has none there.
    #[inline(never)]
    pub fn child(&self, node: u32, position: usize) -> u32 {
        let record = |index: u32| self.room.get(index as usize).unwrap_or(&Record::ABSENT);
        let mut link = record(record(node).left);
        if link.is_node() {
            return *[record(node).left, record(node).right].get(position).unwrap_or(&0);
        }
        for _ in 0..position {
            if link.right == 0 {
                return 0;
            }
            link = record(link.right);
        }
        link.left
    }

    /// The node reached from `node` by taking the operands numbered in `path`, or 0.
    #[inline(never)]
    pub fn follow(&self, node: u32, path: &[u8]) -> u32 {
        path.iter().fold(node, |node, &position| self.child(node, position.into()))
    }

    /// How many roots there are, if no node is shared.
    #[inline]
    pub fn count_trees(&self) -> usize {
        if self.is_labelled {
            return self.walked;
        }
        self.len - 1 - self.records().iter().map(Record::children).sum::<usize>()
    }

    /// Fills `roots` with the nodes that have no parent, in order.
    pub fn find_roots(&self, roots: &mut Vec<u32>) {
        roots.clear();
        for (index, record) in (0..).zip(self.records()) {
            roots.push(index);
            for child in [record.left, record.right] {
                if let Some(place) = roots.get_mut(child as usize) {
                    *place = 0;
                }
            }
        }
        roots.retain(|&root| root != 0);
    }
}
