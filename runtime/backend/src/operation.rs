//! What the back end must know about a front end's operators.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use crate::Variable;

/// An operator with its payload, as three-address code and trees hold it.
///
/// Equal operations on equal operands are one DAG node, so hold a float as its bits. The crate's
/// [front page](crate) has an implementation.
pub trait Operation: Clone + Eq + Hash + Display {
    /// What tells apart variables that need different leaves, such as integers and floats.
    type Sort: Copy + Eq + Debug;

    /// What the operation does besides computing its value.
    fn effect(&self) -> Effect;

    /// The leaf that reads a variable. The rule that covers it gives the variable its register
    /// class; the rule's text is not used.
    fn variable(variable: Variable, sort: Self::Sort) -> Self;

    /// The leaf whose instruction defines this label: one line that ends in a colon.
    fn label(label: u32) -> Self;

    /// The leaf whose instruction jumps to this label.
    fn jump(label: u32) -> Self;

    /// The root whose instruction jumps to this label if its one operand is true.
    fn branch(label: u32) -> Self;

    /// The operation that negates a condition.
    fn not() -> Self;

    /// Whether this is a leaf that is better computed at each use than kept in a register.
    fn is_cheap(&self) -> bool {
        false
    }

    /// Whether the two operands may change places.
    fn is_commutative(&self) -> bool {
        false
    }

    /// A simpler equivalent, given the operation at the root of each operand. For a variable whose
    /// value comes from another block, that is its [leaf](Self::variable). Naming an operand that
    /// does not exist makes [`Dags::new`](crate::Dags::new) panic.
    fn simplify(&self, _operands: &[&Self]) -> Option<Simpler<Self>> {
        None
    }
}

/// How an operation limits sharing, removal and reordering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// None.
    Pure,
    /// Reads memory: the numbered region, such as one array or one type, or else any.
    Load(Option<u32>),
    /// Writes memory: the numbered region, or else any. Different regions never overlap.
    Store(Option<u32>),
    /// May stop the program, as a division does. It is shared, but never dropped or reordered.
    Trap,
    /// Touches no memory that loads see, but is never shared, dropped or reordered.
    Ordered,
    /// Is `Ordered`, and hands its operands to the next `Call` of its block. If its rule has no
    /// text, the operands are put in their fixed registers just before that call.
    Argument,
    /// May read and write any memory.
    Call,
}

impl Effect {
    /// Whether the operation runs only for its value, so that it may be moved or dropped.
    pub(crate) fn is_movable(self) -> bool {
        matches!(self, Self::Pure | Self::Load(_))
    }
}

/// The result of [`Operation::simplify`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simpler<O> {
    /// This leaf: `2 + 3` is `5`.
    Leaf(O),
    /// The operand with this index: `x + 0` is `x`.
    Operand(usize),
    /// This pure operation on the operands of the first operand: `!(a < b)` is `a >= b`.
    Fused(O),
}
