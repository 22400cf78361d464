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

use crate::description::{OperatorInfo, Touch};
use alloc::{vec, vec::Vec};
use core::{fmt, hint::select_unpredictable};
use hash::Table;

/// How many nodes a forest may grow by when its shared subtrees are counted once for each use.
pub(crate) const MAX_UNSHARING: usize = 1 << 24;

/// `Vec::resize` in a quarter of the code, for buffers that seldom grow.
#[inline(never)]
pub(crate) fn lengthen<T: Copy>(buffer: &mut Vec<T>, len: usize, filler: T) {
    buffer.reserve(len.saturating_sub(buffer.len()));
    while buffer.len() < len {
        buffer.extend([filler]);
    }
}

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

/// Any number of trees, stored flat; a node without a parent is a root. Add a tree of your own IR
/// with [`push_tree`](Self::push_tree), which is the fastest, or node by node with
/// [`push`](Self::push), children before their parent. The two may be mixed. With `push`, adding each
/// tree left to right, parent last, is the fastest to select.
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
    pub fn push(&mut self, operator: O, children: &[NodeId]) -> NodeId {
        // No branch depends on the number of children, which a caller's loop could not predict.
        let child = |side: usize| children.get(side).unwrap_or(&NodeId(0)).0;
        let (mut left, mut right, (code, arity)) = (child(0), child(1), operator.code_and_arity());
        let known =
            usize::from(self.shape.has_node(left)) + usize::from(self.shape.has_node(right));
        if (usize::from(arity) != known) | (children.len() != known) {
            (left, right) = (self.push_list(operator.info(), children), 0);
        }
        let touch = if O::HAS_EFFECTS { operator.info().touch } else { Touch::NOTHING };
        let record = Record { left, right, first: 0, code, class: Record::class_of(&operator) };
        self.append(record, touch, Some(operator))
    }

    /// Adds the links of a node that keeps its children in a list, and returns the first; or notes
    /// that the node was given the wrong children.
    #[cold]
    fn push_list(&mut self, info: &OperatorInfo<'_>, children: &[NodeId]) -> u32 {
        let is_known = |id: &NodeId| self.shape.has_node(id.0);
        if !(O::HAS_LISTS && info.accepts(children.len()) && children.iter().all(is_known)) {
            self.malformed.get_or_insert(NodeId(self.shape.len as u32));
            return 0;
        }
        // The end of the list comes first, and its head last.
        let mut link = Record { code: info.link + 1, ..Record::ABSENT };
        let mut children = children.iter();
        loop {
            let right = self.append(link, Touch::NOTHING, None).0;
            let Some(child) = children.next_back() else { return right };
            link = Record { left: child.0, right, code: info.link, ..link };
        }
    }

    /// Completes `record` and `touch` from the children, and stores the node.
    #[inline(always)]
    fn append(&mut self, mut record: Record, touch: Touch, operator: Option<O>) -> NodeId {
        let (index, Record { left, right, .. }) = (self.shape.len, record);
        if self.shape.room.len() <= index {
            self.grow(1);
        }
        let shape = &mut self.shape;
        // An absent child stands for a subtree that begins, and so ends, right here.
        let first = |child: u32| {
            let first = shape.room.get(child as usize).map_or(0, |child| child.first);
            select_unpredictable(child == 0, index as u32, first)
        };
        let adjoins = |child: u32, next: u32| (child == 0) | (child + 1 == next);
        let is_postorder = adjoins(right, index as u32) & adjoins(left, first(right));
        record.first = first(left);
        shape.room[index] = record;
        if O::HAS_EFFECTS {
            let (left, right) = (shape.touches[left as usize], shape.touches[right as usize]);
            if left.conflicts(right) {
                shape.hazards.push(index as u32);
            }
            shape.touches[index] = touch | left | right;
        }
        self.operators[index] = operator;
        (shape.len, shape.is_labelled) = (index + 1, false);
        shape.is_postorder &= is_postorder;
        NodeId(index as u32)
    }

    /// Lets at least `count` more records be written.
    #[cold]
    fn grow(&mut self, count: usize) {
        let size = self.shape.len + count + self.shape.len.min(4096);
        assert!(u32::try_from(size).is_ok(), "a forest holds under 2^32 nodes");
        lengthen(&mut self.shape.room, size, Record::ABSENT);
        lengthen(&mut self.shape.labels, size, Label::default());
        if O::HAS_EFFECTS {
            lengthen(&mut self.shape.touches, size, Touch::NOTHING);
        }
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
