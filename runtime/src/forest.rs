//! The flat forest: nodes in one array, children before parents.

use crate::shape::{Record, Shape};
use crate::v1::OperatorInfo;
use crate::{Node, Operator, hash::Table};
use alloc::{vec, vec::Vec};
use core::fmt;

/// A node's place in its [`Forest`]. Ids grow in the order in which nodes are added.
///
/// ```
#[doc = include_str!("example.txt")]
/// let mut forest = toy::Forest::new();
/// let id = forest.push(toy::Op::Const(7), &[]);
/// assert_eq!(forest.node(id).unwrap().id(), id);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// A small number for indexing a side table. The numbers in use may have gaps.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Any number of trees, stored flat. Add children before their parent; a node without a parent is
/// a root. Adding each tree left to right, parent last, is the fastest to select.
///
/// A node may be the child of several parents. It is labelled once, and reduced once for each use,
/// as if it had been copied.
///
/// ```
#[doc = include_str!("example.txt")]
/// let mut forest = toy::Forest::new();
/// let x = forest.push(toy::Op::Var("x".into()), &[]);
/// forest.push(toy::Op::Add, &[x, x]);
/// assert_eq!(forest.to_string(), "Add(Var[x], Var[x])\n");
/// ```
#[derive(Clone)]
pub struct Forest<O> {
    pub(crate) shape: Shape,
    /// Parallel to the shape's room; `None` for hidden ones.
    pub(crate) operators: Vec<Option<O>>,
    /// The first node that was given the wrong children.
    pub(crate) malformed: Option<NodeId>,
    /// Shared nodes of the user's tree that is being added.
    pub(crate) seen: Table,
    /// Finished children of that tree's open nodes.
    pub(crate) pending: Vec<NodeId>,
}

impl<O> Default for Forest<O> {
    fn default() -> Self {
        Self::new()
    }
}

impl<O> Forest<O> {
    /// An empty forest.
    pub fn new() -> Self {
        Self {
            shape: Shape::new(),
            operators: vec![None],
            malformed: None,
            seen: Table::default(),
            pending: Vec::new(),
        }
    }

    /// Removes every node and keeps the memory. Earlier ids lose their meaning.
    pub fn clear(&mut self) {
        if core::mem::needs_drop::<O>() {
            self.operators[..self.shape.len].fill_with(|| None);
        }
        self.shape.clear();
        self.malformed = None;
    }

    /// Whether there are no nodes.
    pub fn is_empty(&self) -> bool {
        self.shape.len == 1
    }

    /// The node with this id, if the forest has it.
    #[inline]
    pub fn node(&self, id: NodeId) -> Option<Node<'_, O>> {
        self.shape.records().get(id.index())?.is_node.then(|| self.at(id.0))
    }

    /// Every node, in the order added.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_, O>> {
        (0..self.shape.len as u32).filter_map(|index| self.node(NodeId(index)))
    }

    pub(crate) fn at(&self, index: u32) -> Node<'_, O> {
        Node { shape: &self.shape, operators: &self.operators, index }
    }
}

impl<O: Operator> Forest<O> {
    /// Adds a node over `children`, which were added before.
    ///
    /// The wrong number of children, or an id that this forest does not have, is reported when the
    /// forest is selected. Like a `Vec` out of capacity, this panics past 2³² nodes.
    #[inline]
    pub fn push(&mut self, operator: O, children: &[NodeId]) -> NodeId {
        let info = operator.info();
        let (code, touch) = (info.code, info.touch);
        let known = |child: &NodeId| self.node(*child).is_some();
        let (left, right) = if !info.accepts(children.len()) || !children.iter().all(known) {
            self.malformed.get_or_insert(NodeId(self.shape.len as u32));
            (0, 0)
        } else if info.is_list() {
            (self.push_list(info, children), 0)
        } else {
            let child = |index: usize| children.get(index).map_or(0, |child| child.0);
            (child(0), child(1))
        };
        NodeId(
            self.append(
                Some(operator),
                Record { left, right, first: 0, code, touch, is_node: true },
            ),
        )
    }

    fn push_list(&mut self, info: &OperatorInfo<'_>, children: &[NodeId]) -> u32 {
        let end = self.append(None, Record { code: info.link + 1, ..Record::default() });
        children.iter().rev().fold(end, |right, child| {
            self.append(None, Record { code: info.link, left: child.0, right, ..Record::default() })
        })
    }

    /// Completes `record` from its children and stores it.
    #[inline]
    fn append(&mut self, operator: Option<O>, mut record: Record) -> u32 {
        let index = self.shape.len as u32;
        let left = self.shape.room[record.left as usize];
        let right = self.shape.room[record.right as usize];
        let after_left = if record.right == 0 { index } else { right.first };
        self.shape.tangled |= (record.right != 0) & (record.right != index - 1);
        self.shape.tangled |= (record.left != 0) & (record.left != after_left - 1);
        record.first = if record.left == 0 { index } else { left.first };
        self.writer(1).write(operator, record);
        self.shape.len += 1;
        index
    }

    /// Lets at least `count` more records be written.
    #[inline(always)]
    pub(crate) fn writer(&mut self, count: usize) -> Writer<'_, O> {
        if self.shape.room.len() < self.shape.len + count {
            self.make_room(count);
        }
        let Shape { room, len, payloads, hazards, .. } = &mut self.shape;
        Writer {
            operators: &mut self.operators[..room.len()],
            records: room,
            next: *len,
            payloads,
            hazards,
        }
    }

    #[cold]
    fn make_room(&mut self, count: usize) {
        let size = self.shape.len + count.max(self.shape.len.min(4096));
        assert!(u32::try_from(size).is_ok(), "a forest holds under 2^32 nodes");
        self.shape.room.resize(size, Record::default());
        self.operators.resize_with(size, || None);
    }
}

/// Writes past the end of a forest. What it wrote counts once the forest's length is set to `next`.
pub(crate) struct Writer<'f, O> {
    pub records: &'f mut [Record],
    operators: &'f mut [Option<O>],
    pub next: usize,
    payloads: &'f mut Vec<(u32, i64)>,
    hazards: &'f mut Vec<u32>,
}

impl<O: Operator> Writer<'_, O> {
    /// Stores a record that lacks only its children's touches, if there is room.
    #[inline(always)]
    pub fn write(&mut self, operator: Option<O>, mut record: Record) -> Option<u32> {
        if O::HAS_EFFECTS {
            let [left, right] =
                [record.left, record.right].map(|child| self.records[child as usize].touch);
            if left.conflicts(right) {
                self.hazards.push(self.next as u32);
            }
            record.touch = record.touch | left | right;
        }
        *self.records.get_mut(self.next)? = record;
        if O::HAS_GUARDS {
            // Pushing first and dropping after needs no branch.
            let read = |operator: &O| (operator.payload().bits(), operator.info().guarded);
            let (bits, guarded) = operator.as_ref().map_or((0, false), read);
            let kept = self.payloads.len() + usize::from(guarded & (bits != 0));
            self.payloads.push((self.next as u32, bits));
            self.payloads.truncate(kept);
        }
        self.operators[self.next] = operator;
        self.next += 1;
        Some(self.next as u32 - 1)
    }
}

/// One tree a line, as `cgg run` reads them.
impl<O: Operator> fmt::Display for Forest<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut roots = Vec::new();
        self.shape.find_roots(&mut roots);
        roots.iter().try_for_each(|&root| writeln!(f, "{}", self.at(root)))
    }
}

impl<O: fmt::Debug> fmt::Debug for Forest<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.operators[..self.shape.len].iter().flatten()).finish()
    }
}
