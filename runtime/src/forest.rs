//! The flat forest: nodes in one array, children before parents.
//!
//! Every record has at most two children, so that the labeller has one shape to handle. The
//! operands of a wider or variadic operator hang from it as a list of hidden link records.
//! Record 0 stands for an absent child.

use crate::v1::{OperatorInfo, Touch};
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

#[derive(Clone, Copy, Default)]
pub(crate) struct Record {
    /// An integer payload's bits, else 0.
    pub bits: i64,
    pub left: u32,
    pub right: u32,
    /// Where this subtree begins, while the forest is in postorder.
    pub first: u32,
    pub code: u16,
    /// What the whole subtree does to memory.
    pub touch: Touch,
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
    pub(crate) records: Vec<Record>,
    /// Parallel to `records`; `None` for hidden ones.
    pub(crate) operators: Vec<Option<O>>,
    /// Whether some node is shared or out of postorder.
    pub(crate) tangled: bool,
    /// Whether the order of some node's operands matters.
    pub(crate) has_hazard: bool,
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
            records: vec![Record::default()],
            operators: vec![None],
            tangled: false,
            has_hazard: false,
            malformed: None,
            seen: Table::default(),
            pending: Vec::new(),
        }
    }

    /// Removes every node and keeps the memory. Earlier ids lose their meaning.
    pub fn clear(&mut self) {
        self.records.truncate(1);
        self.operators.truncate(1);
        self.tangled = false;
        self.has_hazard = false;
        self.malformed = None;
    }

    /// Whether there are no nodes.
    pub fn is_empty(&self) -> bool {
        self.records.len() == 1
    }

    /// The node with this id, if the forest has it.
    pub fn node(&self, id: NodeId) -> Option<Node<'_, O>> {
        self.operators.get(id.index())?.as_ref().map(|_| self.at(id.0))
    }

    /// Every node, in the order added.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_, O>> {
        (0..self.records.len() as u32).filter_map(|index| self.node(NodeId(index)))
    }

    pub(crate) fn at(&self, index: u32) -> Node<'_, O> {
        Node { forest: self, index }
    }

    /// Fills `roots` with the nodes that have no parent, in order.
    pub(crate) fn find_roots(&self, roots: &mut Vec<u32>) {
        roots.clear();
        if self.tangled {
            roots.extend(0..self.records.len() as u32);
            for record in &self.records {
                roots[record.left as usize] = 0;
                roots[record.right as usize] = 0;
            }
            roots.retain(|&root| root != 0);
        } else {
            let mut root = self.records.len() as u32 - 1;
            while root != 0 {
                roots.push(root);
                root = self.records[root as usize].first - 1;
            }
            roots.reverse();
        }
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
            self.malformed.get_or_insert(NodeId(self.records.len() as u32));
            (0, 0)
        } else if info.is_list() {
            (self.push_list(info, children), 0)
        } else {
            let child = |index: usize| children.get(index).map_or(0, |child| child.0);
            (child(0), child(1))
        };
        let bits = operator.payload().bits();
        NodeId(self.append(Some(operator), Record { bits, left, right, first: 0, code, touch }))
    }

    fn push_list(&mut self, info: &OperatorInfo<'_>, children: &[NodeId]) -> u32 {
        let end = self.append(None, Record { code: info.link + 1, ..Record::default() });
        children.iter().rev().fold(end, |right, child| {
            self.append(None, Record { code: info.link, left: child.0, right, ..Record::default() })
        })
    }

    /// Completes `record` from its children and stores it.
    #[inline]
    pub(crate) fn append(&mut self, operator: Option<O>, mut record: Record) -> u32 {
        let index = u32::try_from(self.records.len()).expect("a forest holds under 2^32 nodes");
        let left = self.records[record.left as usize];
        let right = self.records[record.right as usize];
        let after_left = if record.right == 0 { index } else { right.first };
        self.tangled |= (record.right != 0) & (record.right != index - 1);
        self.tangled |= (record.left != 0) & (record.left != after_left - 1);
        self.has_hazard |= left.touch.conflicts(right.touch);
        record.first = if record.left == 0 { index } else { left.first };
        record.touch = record.touch | left.touch | right.touch;
        self.records.push(record);
        self.operators.push(operator);
        index
    }
}

/// One tree a line, as `cgg run` reads them.
impl<O: Operator> fmt::Display for Forest<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut roots = Vec::new();
        self.find_roots(&mut roots);
        roots.iter().try_for_each(|&root| writeln!(f, "{}", self.at(root)))
    }
}

impl<O: fmt::Debug> fmt::Debug for Forest<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.operators.iter().flatten()).finish()
    }
}
