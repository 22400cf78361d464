//! Reading the user's own tree or arena type into a forest.

use super::{Forest, Label, NodeId, Operator, Record};
use crate::description::Touch;
use alloc::vec::Vec;

/// A handle on a node of your own IR: a reference into a boxed tree, or an arena with an index.
/// [`Forest::push_tree`] walks it.
///
/// ```
#[doc = include_str!("../example.txt")]
/// enum Expr {
///     Number(i64),
///     Sum(Box<[Expr; 2]>),
/// }
///
/// impl cgg_runtime::Tree<toy::Op> for &Expr {
///     fn operator(self) -> toy::Op {
///         match self {
///             Expr::Number(value) => toy::Op::Const(*value),
///             Expr::Sum(_) => toy::Op::Add,
///         }
///     }
///
///     fn child(self, index: usize) -> Option<Self> {
///         match self {
///             Expr::Number(_) => None,
///             Expr::Sum(operands) => operands.get(index),
///         }
///     }
/// }
///
/// let mut forest = toy::Forest::new();
/// forest.push_tree(&Expr::Sum(Box::new([Expr::Number(2), Expr::Number(3)])));
/// assert_eq!(forest.to_string(), "Add(Const[2], Const[3])\n");
/// ```
pub trait Tree<O>: Copy {
    /// This node's operator, with its payload.
    fn operator(self) -> O;

    /// The operand at `index`, or `None` past the last.
    fn child(self, index: usize) -> Option<Self>;

    /// An index or address that tells this node from all others, if nodes may be shared. A shared
    /// node is then added and labelled once for each tree. The graph must have no cycle.
    fn identity(self) -> Option<usize> {
        None
    }
}

/// How many entries a [`Stack`] holds before it allocates.
const INLINE_DEPTH: usize = 256;
/// The deepest and the largest tree that the quick walk takes.
const QUICK_DEPTH: u32 = 32;
const QUICK_NODES: usize = 256;

/// A stack for values that borrow from the caller, so that no longer-lived buffer can hold them.
pub(crate) struct Stack<T> {
    inline: [T; INLINE_DEPTH],
    len: usize,
    overflow: Vec<T>,
}

impl<T: Copy> Stack<T> {
    #[inline]
    pub fn new(first: T) -> Self {
        Self { inline: [first; INLINE_DEPTH], len: 1, overflow: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, value: T) {
        match self.inline.get_mut(self.len) {
            Some(slot) => *slot = value,
            None => self.overflow.push(value),
        }
        self.len += 1;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        self.inline.get(self.len).copied().or_else(|| self.overflow.pop())
    }
}

impl<O: Operator> Forest<O> {
    /// Adds the tree under `root`, read from your own IR, and returns its root here.
    ///
    /// This is the fastest way in for a tree of up to 256 nodes and about 32 levels, with no
    /// [`identity`](Tree::identity) and no variadic or wider than binary operator. If the machine's
    /// tables leave no predicate to ask, such a tree is labelled during the walk.
    ///
    /// Any other tree is read again from its root, without recursion, so `root`'s methods may be
    /// called more than once for a node. That allocates only for the forest's own growth and for a
    /// tree over 256 levels deep.
    #[inline]
    pub fn push_tree<T: Tree<O>>(&mut self, root: T) -> NodeId {
        let Some(count) = self.quick_walk().and_then(|mut walk| walk.tree(root)) else {
            return self.push_any_tree(root);
        };
        self.shape.len += count;
        self.shape.walked += 1;
        NodeId(self.shape.len as u32 - 1)
    }

    #[inline(always)]
    fn quick_walk(&mut self) -> Option<QuickWalk<'_, O>> {
        let (start, shape) = (self.shape.len as u32, &mut self.shape);
        let room = start as usize..start as usize + QUICK_NODES;
        Some(QuickWalk {
            start,
            records: shape.room.get_mut(room.clone())?.first_chunk_mut()?,
            operators: self.operators.get_mut(room.clone())?.first_chunk_mut()?,
            labels: shape.labels.get_mut(room.clone())?.first_chunk_mut()?,
            effects: O::HAS_EFFECTS.then(|| (&mut shape.touches[room], &mut shape.hazards)),
        })
    }

    #[inline(never)]
    fn push_any_tree<T: Tree<O>>(&mut self, root: T) -> NodeId {
        if self.shape.room.len() < self.shape.len + QUICK_NODES {
            self.grow(QUICK_NODES);
            return self.push_tree(root);
        }
        while self.shape.hazards.pop_if(|node| *node as usize >= self.shape.len).is_some() {}
        let key = |identity: usize| [identity as u32, (identity as u64 >> 32) as u32, 0];
        let mut finished = core::mem::take(&mut self.pending);
        self.seen.clear();
        let mut open = Stack::new((root, 0));
        while let Some((node, done)) = open.pop() {
            if let Some(child) = node.child(done) {
                open.push((node, done + 1));
                match child.identity().and_then(|identity| self.seen.get(key(identity))) {
                    Some(known) => finished.push(NodeId(known)),
                    None => open.push((child, 0)),
                }
            } else {
                let start = finished.len() - done;
                let id = self.push(node.operator(), &finished[start..]);
                finished.truncate(start);
                finished.push(id);
                if let Some(identity) = node.identity() {
                    self.seen.insert(key(identity), id.0);
                }
            }
        }
        finished.clear();
        self.pending = finished;
        NodeId(self.shape.len as u32 - 1)
    }
}

/// Stores and labels a tree past the end of a forest, and gives up unless the tree is small,
/// shallow, unshared and binary. Its time goes to mispredicted branches on the tree's shape, and
/// labelling fits in their shadow. It calls itself, at most `QUICK_DEPTH` deep, because a processor
/// predicts returns, but not the pops of an explicit stack.
struct QuickWalk<'f, O> {
    /// The index in the forest of the first entry of each array.
    start: u32,
    records: &'f mut [Record; QUICK_NODES],
    operators: &'f mut [Option<O>; QUICK_NODES],
    labels: &'f mut [Label; QUICK_NODES],
    /// The forest's touches and hazards.
    effects: Option<(&'f mut [Touch], &'f mut Vec<u32>)>,
}

/// A subtree that has been stored, or none if `end` is 0.
#[derive(Clone, Copy, Default)]
struct Stored {
    /// How many of the walk's entries are filled, up to the subtree's root.
    end: u32,
    state: u16,
}

impl<O: Operator> QuickWalk<'_, O> {
    /// Returns the number of nodes.
    #[inline(always)]
    fn tree<T: Tree<O>>(&mut self, root: T) -> Option<usize> {
        let stored = match root.child(0) {
            Some(left) => self.inner(root, left, 0, QUICK_DEPTH),
            None => self.store(root, 0, &[]),
        };
        Some(stored?.end as usize)
    }

    /// `first` is the first entry that is free.
    #[inline(always)]
    fn operand<T: Tree<O>>(
        &mut self,
        node: T,
        left: Option<T>,
        first: u32,
        depth: u32,
    ) -> Option<Stored> {
        let Some(left) = left else { return self.store(node, first, &[]) };
        Some(self.descend(node, left, first, depth)).filter(|stored| stored.end != 0)
    }

    /// An `Option` would be returned through memory.
    #[inline(never)]
    fn descend<T: Tree<O>>(&mut self, node: T, left: T, first: u32, depth: u32) -> Stored {
        let stored = depth.checked_sub(1).and_then(|depth| self.inner(node, left, first, depth));
        stored.unwrap_or_default()
    }

    #[inline(always)]
    fn inner<T: Tree<O>>(&mut self, node: T, left: T, first: u32, depth: u32) -> Option<Stored> {
        let below_left = left.child(0);
        let Some(right) = node.child(1) else {
            let only = self.operand(left, below_left, first, depth)?;
            return self.store(node, first, &[only]);
        };
        let below_right = right.child(0);
        let left = self.operand(left, below_left, first, depth)?;
        let right = self.operand(right, below_right, left.end, depth)?;
        if node.child(2).is_some() {
            return None;
        }
        self.store(node, first, &[left, right])
    }

    #[inline(always)]
    fn store<T: Tree<O>>(&mut self, node: T, first: u32, children: &[Stored]) -> Option<Stored> {
        let at = children.last().map_or(first, |last| last.end) as usize;
        let operator = node.operator();
        let (code, arity) = operator.code_and_arity();
        if usize::from(arity) != children.len() || at >= QUICK_NODES || node.identity().is_some() {
            core::hint::cold_path();
            return None;
        }
        let index = |side: usize| children.get(side).map_or(0, |child| self.start + child.end - 1);
        let is_classified = children.is_empty() || O::GUARDS_INNER_NODES;
        let record = Record {
            left: index(0),
            right: index(1),
            first: self.start + first,
            code,
            class: if is_classified { Record::class_of(&operator) } else { 0 },
        };
        self.records[at] = record;
        if O::HAS_EFFECTS
            && let Some((touches, hazards)) = &mut self.effects
        {
            let touch = |child: &Stored| touches[child.end as usize - 1];
            let left = children.first().map_or(Touch::NOTHING, touch);
            let right = children.get(1).map_or(Touch::NOTHING, touch);
            if left.conflicts(right) {
                hazards.push(self.start + at as u32);
            }
            touches[at] = operator.info().touch | left | right;
        }
        let state = |side: usize| children.get(side).map_or(0, |child| child.state);
        let (state, plans) = O::next_state(record.code, record.class, [state(0), state(1)]);
        if O::HAS_STATES {
            self.labels[at] = Label::new(plans, children.len());
        }
        self.operators[at] = Some(operator);
        Some(Stored { end: at as u32 + 1, state })
    }
}
