//! Reading the user's own tree or arena type into a forest.

use crate::v1::Touch;
use crate::{Forest, NodeId, Operator, forest::Writer, shape::Record};
use alloc::vec::Vec;

/// A handle on a node of your own IR: a reference into a boxed tree, or an arena with an index.
/// [`Forest::push_tree`] walks it.
///
/// ```
#[doc = include_str!("example.txt")]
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
/// How deep and how large a tree the quick walk is sure to manage. Its path is filled in for each.
const SHALLOW: usize = 12;
const SMALL: usize = 256;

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
    /// The walk keeps its path on the call stack, so this allocates only for the forest's own growth
    /// and for a tree over 256 levels deep.
    #[inline]
    pub fn push_tree<T: Tree<O>>(&mut self, root: T) -> NodeId {
        let Some(id) = write_plain_tree(&mut self.writer(SMALL), root) else {
            return self.push_any_tree(root);
        };
        self.shape.len = id as usize + 1;
        NodeId(id)
    }

    #[inline(never)]
    fn push_any_tree<T: Tree<O>>(&mut self, root: T) -> NodeId {
        self.shape.forget_unfinished();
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

/// The quick walk, which gives up unless the tree is small, unshared and binary.
#[inline(always)]
fn write_plain_tree<O: Operator, T: Tree<O>>(
    writer: &mut Writer<'_, O>,
    mut node: T,
) -> Option<u32> {
    // The open nodes, and two bits for each, innermost lowest. With those in a register, a branch
    // that was mispredicted is found out before any load returns.
    const RIGHT_TO_DO: u32 = 1;
    const RIGHT_BEGUN: u32 = 2;
    let (mut path, mut depth, mut stages) = ([node; SHALLOW], 0, 0);
    loop {
        while let Some(child) = node.child(0) {
            *path.get_mut(depth)? = node;
            stages = stages << 2 | (RIGHT_TO_DO * u32::from(node.child(1).is_some()));
            (node, depth) = (child, depth + 1);
        }
        // Where the subtree that is done begins.
        let mut first = writer.next as u32;
        let mut done = write_plain_node(writer, node, first, [0, 0], 0)?;
        node = loop {
            let Some(top) = depth.checked_sub(1) else { return Some(done) };
            let parent = *path.get(top)?;
            done = if stages & RIGHT_TO_DO != 0 {
                stages ^= RIGHT_TO_DO | RIGHT_BEGUN;
                break parent.child(1)?;
            } else if stages & RIGHT_BEGUN != 0 {
                parent.child(2).is_none().then_some(())?;
                let left = first - 1;
                first = writer.records.get(left as usize)?.first;
                write_plain_node(writer, parent, first, [left, done], 2)?
            } else {
                write_plain_node(writer, parent, first, [done, 0], 1)?
            };
            (depth, stages) = (top, stages >> 2);
        };
    }
}

#[inline(always)]
fn write_plain_node<O: Operator, T: Tree<O>>(
    writer: &mut Writer<'_, O>,
    node: T,
    first: u32,
    [left, right]: [u32; 2],
    arity: u8,
) -> Option<u32> {
    let operator = node.operator();
    let info = operator.info();
    if info.arity != arity || info.variadic || node.identity().is_some() {
        return None;
    }
    let touch = if O::HAS_EFFECTS { info.touch } else { Touch::NOTHING };
    let record = Record { left, right, first, code: info.code, touch, is_node: true };
    writer.write(Some(operator), record)
}
