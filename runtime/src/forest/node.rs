//! A view of one subtree: walking, comparing and printing it, all without recursion.

use super::{NodeId, Operator, Payload, Record, Shape, tree::Stack};
use alloc::{vec, vec::Vec};
use core::fmt;

/// A subtree of a [`Forest`](crate::Forest). Two are equal if they have the same shape, operators and payloads.
/// It prints as `cgg run` reads it.
///
/// ```
#[doc = include_str!("../example.txt")]
/// let mut forest = toy::Forest::new();
/// let children = [1, 1].map(|c| forest.push(toy::Op::Const(c), &[]));
/// let sum = forest.push(toy::Op::Add, &children);
/// let sum = forest.node(sum).unwrap();
/// assert_eq!(sum.child(0), sum.child(1));
/// assert_eq!(sum.to_string(), "Add(Const[1], Const[1])");
/// ```
pub struct Node<'f, O> {
    pub(crate) shape: &'f Shape,
    pub(crate) operators: &'f [Option<O>],
    pub(crate) index: u32,
}

impl<O> Clone for Node<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for Node<'_, O> {}

impl<'f, O: Operator> Node<'f, O> {
    /// The operator at the subtree's root, with its payload.
    #[inline]
    pub fn operator(self) -> &'f O {
        let operator = self.operators.get(self.index as usize).and_then(Option::as_ref);
        operator.expect("hidden records are never handed out")
    }

    /// The root's payload as an `i64` if it is an integer, else 0.
    #[inline]
    pub fn payload(self) -> i64 {
        self.operator().payload().bits()
    }
}

impl<'f, O> Node<'f, O> {
    /// The id of the subtree's root.
    pub fn id(self) -> NodeId {
        NodeId(self.index)
    }

    /// The operand at `index`, counting from 0.
    #[inline]
    pub fn child(self, index: usize) -> Option<Self> {
        self.children().nth(index)
    }

    /// The operands, left to right.
    #[inline]
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.operands()
    }

    /// The first (0) or second (1) operand of an operator that has one or two.
    #[doc(hidden)]
    #[inline]
    pub fn side(self, side: usize) -> Self {
        Self { index: [self.record().left, self.record().right][side], ..self }
    }

    #[inline]
    fn operands(self) -> Operands<'f, O> {
        Operands { parent: self, next: [self.record().left, self.record().right] }
    }

    #[inline]
    pub(crate) fn record(self) -> &'f Record {
        &self.shape.room[self.index as usize]
    }

    /// The node reached by taking the operands numbered in `path`.
    #[inline]
    pub(crate) fn follow(self, path: &[u8]) -> Option<Self> {
        let index = self.shape.follow(self.index, path);
        (index != 0).then_some(Self { index, ..self })
    }
}

struct Operands<'f, O> {
    parent: Node<'f, O>,
    next: [u32; 2],
}

impl<'f, O> Iterator for Operands<'f, O> {
    type Item = Node<'f, O>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let [mut index, mut rest] = self.next;
        let link = &self.parent.shape.room[index as usize];
        if !link.is_node() {
            (index, rest) = (link.left, link.right);
        }
        self.next = [rest, 0];
        (index != 0).then_some(Node { index, ..self.parent })
    }
}

impl<O: Operator> PartialEq for Node<'_, O> {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.shape, other.shape);
        let same = |a: usize, b: usize| {
            ours.records()[a].code == theirs.records()[b].code
                && self.operators[a] == other.operators[b]
        };
        if ours.is_postorder && theirs.is_postorder {
            // Postorder determines a tree, so this needs no stack.
            let span = |node: &Self| node.record().first as usize..node.index as usize + 1;
            return span(self).len() == span(other).len()
                && span(self).rev().zip(span(other).rev()).all(|(a, b)| same(a, b));
        }
        let mut pending = Stack::new((self.index, other.index));
        while let Some((a, b)) = pending.pop() {
            if !same(a as usize, b as usize) {
                return false;
            }
            let (a, b) = (ours.records()[a as usize], theirs.records()[b as usize]);
            for pair in [(a.right, b.right), (a.left, b.left)] {
                if pair != (0, 0) {
                    pending.push(pair);
                }
            }
        }
        true
    }
}

pub(crate) const CURLY_QUOTES: [char; 4] = ['“', '”', '‘', '’'];

/// Whether a symbol must be written as a string to be read back the same.
pub fn needs_quotes(text: &str) -> bool {
    let special =
        |letter: char| letter.is_control() || matches!(letter, ']' | '[' | '"' | '\u{a0}');
    text.is_empty()
        || text.trim() != text
        || text.contains(special)
        || text.starts_with(CURLY_QUOTES)
}

/// Writes an operator and its payload as tree text spells them.
pub(crate) fn write_head(operator: &impl Operator, out: &mut impl fmt::Write) -> fmt::Result {
    let info = operator.info();
    out.write_str(info.name)?;
    match operator.payload() {
        Payload::None => Ok(()),
        Payload::Integer(value) if info.default == Some(value) => Ok(()),
        Payload::Text(text) if needs_quotes(text) => write!(out, "[{text:?}]"),
        Payload::Char(letter) => write!(out, "[{letter:?}]"),
        _ => write!(out, "[{}]", fmt::from_fn(|f| fmt::Display::fmt(&operator.payload(), f))),
    }
}

impl<O: Operator> fmt::Display for Node<'_, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_head(self.operator(), f)?;
        let mut open: Vec<(Operands<'_, O>, bool)> = vec![(self.operands(), false)];
        while let Some((operands, started)) = open.last_mut() {
            if let Some(child) = operands.next() {
                f.write_str(if core::mem::replace(started, true) { ", " } else { "(" })?;
                write_head(child.operator(), f)?;
                open.push((child.operands(), false));
            } else {
                if *started {
                    f.write_str(")")?;
                }
                open.pop();
            }
        }
        Ok(())
    }
}

impl<O: Operator> fmt::Debug for Node<'_, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
