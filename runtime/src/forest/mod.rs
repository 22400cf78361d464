//! The flat forest: nodes in one array, children before parents. It knows nothing of rules.

mod error;
pub(crate) mod hash;
mod node;
mod operator;
mod payload;
mod shape;
mod tree;

pub use error::{Error, ErrorKind};
pub(crate) use node::CURLY_QUOTES;
pub use node::{Node, needs_quotes};
pub use operator::{Labelled, Operator, Symbol};
pub use payload::Payload;
pub(crate) use shape::{Label, Record, Shape, Site};
pub use tree::Tree;

use crate::description::Touch;
use alloc::{vec, vec::Vec};
use core::fmt;
use hash::Table;

/// How many nodes a forest may grow by when its shared subtrees are counted once for each use.
pub(crate) const MAX_UNSHARING: usize = 1 << 24;

/// A node's place in its [`Forest`]. Ids grow in the order in which nodes are added.
///
/// ```
#[doc = include_str!("../example.txt")]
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
#[doc = include_str!("../example.txt")]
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
    seen: Table,
    /// Finished children of that tree's open nodes.
    pending: Vec<NodeId>,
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
    #[inline]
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
        self.shape.has_node(id.0).then(|| self.at(id.0))
    }

    /// Every node, in the order added.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_, O>> {
        (0..self.shape.len as u32).filter_map(|index| self.node(NodeId(index)))
    }

    #[inline]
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
        // No branch depends on the number of children, which a caller's loop could not predict.
        let child = |side: usize| children.get(side).unwrap_or(&NodeId(0)).0;
        let (left, right) = (child(0), child(1));
        let known =
            usize::from(self.shape.has_node(left)) + usize::from(self.shape.has_node(right));
        if (usize::from(operator.code_and_arity().1) != known) | (children.len() != known) {
            return self.push_unusual(operator, children);
        }
        self.append(Record::of(&operator, left, right), Some(operator))
    }

    /// Adds a node that keeps its children in a list, or that was given the wrong ones.
    #[inline(never)]
    fn push_unusual(&mut self, operator: O, children: &[NodeId]) -> NodeId {
        let (info, mut list) = (operator.info(), NodeId(0));
        if info.accepts(children.len()) && children.iter().all(|id| self.shape.has_node(id.0)) {
            // The links follow the last child, from the end of the list to its head.
            list = self.append(Record::hidden(info.link + 1, 0, 0), None);
            for child in children.iter().rev() {
                list = self.append(Record::hidden(info.link, child.0, list.0), None);
            }
        } else {
            self.malformed.get_or_insert(NodeId(self.shape.len as u32));
        }
        self.append(Record::of(&operator, list.0, 0), Some(operator))
    }

    /// Completes `record` from its children and stores it.
    #[inline(always)]
    fn append(&mut self, mut record: Record, operator: Option<O>) -> NodeId {
        if self.shape.room.len() <= self.shape.len {
            self.grow(1);
        }
        let (shape, Record { left, right, .. }) = (&mut self.shape, record);
        let index = shape.len as u32;
        // An absent child stands for a subtree that begins, and so ends, right here.
        shape.room[0].first = index;
        let after_left = shape.room[right as usize].first;
        let adjoins = |child: u32, next: u32| (child == 0) | (child + 1 == next);
        shape.is_postorder &= adjoins(right, index) & adjoins(left, after_left);
        record.first = shape.room[left as usize].first;
        shape.room[index as usize] = record;
        if O::HAS_EFFECTS {
            let own = operator.as_ref().map_or(Touch::NOTHING, |operator| operator.info().touch);
            let (left, right) = (shape.touches[left as usize], shape.touches[right as usize]);
            if left.conflicts(right) {
                shape.hazards.push(index);
            }
            shape.touches[index as usize] = own | left | right;
        }
        self.operators[index as usize] = operator;
        shape.trees = shape.trees.wrapping_add(1).wrapping_sub(record.children());
        shape.len += 1;
        shape.is_labelled = false;
        NodeId(index)
    }

    /// Lets at least `count` more records be written.
    #[cold]
    fn grow(&mut self, count: usize) {
        let size = self.shape.len + count + self.shape.len.min(4096);
        assert!(u32::try_from(size).is_ok(), "a forest holds under 2^32 nodes");
        self.shape.room.resize(size, Record::ABSENT);
        self.shape.labels.resize(size, Label::default());
        self.shape.touches.resize(if O::HAS_EFFECTS { size } else { 0 }, Touch::NOTHING);
        self.operators.resize_with(size, || None);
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
