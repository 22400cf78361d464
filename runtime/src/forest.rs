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
    /// Parallel to the shape's records; `None` for hidden ones.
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
        self.shape.clear();
        self.operators.truncate(1);
        self.malformed = None;
    }

    /// Whether there are no nodes.
    pub fn is_empty(&self) -> bool {
        self.shape.records.len() == 1
    }

    /// The node with this id, if the forest has it.
    pub fn node(&self, id: NodeId) -> Option<Node<'_, O>> {
        self.operators.get(id.index())?.as_ref().map(|_| self.at(id.0))
    }

    /// Every node, in the order added.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_, O>> {
        (0..self.shape.records.len() as u32).filter_map(|index| self.node(NodeId(index)))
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
        let known = |child: &NodeId| matches!(self.operators.get(child.index()), Some(Some(_)));
        let (left, right) = if !info.accepts(children.len()) || !children.iter().all(known) {
            self.malformed.get_or_insert(NodeId(self.shape.records.len() as u32));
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
        let index = self.next_index();
        let left = self.shape.records[record.left as usize];
        let right = self.shape.records[record.right as usize];
        let after_left = if record.right == 0 { index } else { right.first };
        self.shape.tangled |= (record.right != 0) & (record.right != index - 1);
        self.shape.tangled |= (record.left != 0) & (record.left != after_left - 1);
        record.first = if record.left == 0 { index } else { left.first };
        self.store(operator, record)
    }

    #[inline(always)]
    pub(crate) fn next_index(&self) -> u32 {
        u32::try_from(self.shape.records.len()).expect("a forest holds under 2^32 nodes")
    }

    /// Stores a record that lacks only its children's touches.
    #[inline(always)]
    pub(crate) fn store(&mut self, operator: Option<O>, mut record: Record) -> u32 {
        let index = self.next_index();
        if O::HAS_EFFECTS {
            let [left, right] =
                [record.left, record.right].map(|child| self.shape.records[child as usize].touch);
            self.shape.has_hazard |= left.conflicts(right);
            record.touch = record.touch | left | right;
        }
        if O::HAS_GUARDS {
            // Pushing first and dropping a 0 after needs no branch.
            let (bits, before) = (
                operator.as_ref().map_or(0, |operator| operator.payload().bits()),
                self.shape.payloads.len(),
            );
            self.shape.payloads.push((index, bits));
            self.shape.payloads.truncate(before + usize::from(bits != 0));
        }
        self.shape.records.push(record);
        self.operators.push(operator);
        index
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
        f.debug_list().entries(self.operators.iter().flatten()).finish()
    }
}
