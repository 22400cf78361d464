//! What generated code implements.

use super::{Frame, HasRows, Listing, Match, Printer, Stacks};
use crate::description::{Automaton, Description, Plan};
use crate::forest::{Error, Forest, Node, Operator};
use alloc::boxed::Box;
use core::panic::{RefUnwindSafe, UnwindSafe};

/// A machine, with its features switched on or off. The generated `Machine` struct implements
/// this; your code only names it in bounds.
///
/// ```
/// use cgg_runtime::{Forest, Machine, Predicates, Selector};
///
/// fn cost<M: Machine + Predicates<()>>(machine: M, forest: &Forest<M::Operator>) -> Option<u64> {
///     Some(Selector::with_machine(machine).select(forest).ok()?.cost())
/// }
/// ```
pub trait Machine: Generated<Self::Operator, Self::Value> {
    /// The generated `Op` enum.
    type Operator: Operator;
    /// The generated `Nonterminal` enum.
    type Nonterminal: Copy + Into<u16>;
    /// The generated `Value` enum: what Rust actions produce.
    type Value;

    #[doc(hidden)]
    fn description(&self) -> &Description<'_>;

    /// The value of a formula in a text action or a peephole rule. `None` is an overflow.
    #[doc(hidden)]
    fn compute(&self, _formula: u16, _arguments: &[i128]) -> Option<i128> {
        None
    }
}

/// The part of a [`Machine`] that is not in stored files of format 1, and so is a trait of its own.
/// `O` is the machine's operator, and `V` its value.
#[doc(hidden)]
pub trait Generated<O, V> {
    type Stacks: Stacks<V>;
    type Rows: HasRows;

    const HAS_RUST_ACTIONS: bool = true;
    const HAS_FORMULAS: bool = true;

    /// What prints `pattern`, given the machine, that pattern again and its root.
    fn text_action(pattern: u16) -> fn(&Self, u16, &Node<'_, O>, &mut Printer);

    /// The plan at `start + offset`, for a record with so many children.
    #[inline(always)]
    fn plan(
        automaton: &Automaton<'_>,
        start: usize,
        offset: usize,
        _children: usize,
    ) -> Option<Plan> {
        Plan::unpack(automaton, start, offset)
    }

    /// What keeps effects in order. Only a machine that has effects links one unasked.
    fn scheduler() -> Option<Box<dyn Schedule<O>>> {
        None
    }
}

/// Chooses the order of evaluation along with the rules.
#[doc(hidden)]
pub trait Schedule<O>: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Lists a cover that fits the registers and keeps effects in order. With virtual registers,
    /// `listing` must hold the cheapest cover. Returns whether the new one is of another forest,
    /// unshared or regrouped, which is then in `copy`.
    fn revise(
        &mut self,
        request: &Request<'_, O>,
        copy: &mut Option<Box<Forest<O>>>,
        listing: &mut Listing,
    ) -> Result<bool, Error>;

    /// The least cost of `nonterminal` at a node, with `free` registers of each class free.
    fn planned_cost(
        &self,
        description: &Description<'_>,
        node: u32,
        nonterminal: u16,
        free: u8,
    ) -> Option<u64>;
}

/// A selection, apart from the types of the machine and of its context.
#[doc(hidden)]
pub struct Request<'a, O> {
    pub(crate) description: &'a Description<'a>,
    pub(crate) forest: &'a Forest<O>,
    pub(crate) goal: u16,
    pub(crate) regroup: bool,
    pub(crate) check: &'a dyn Fn(Match<'_, O>) -> Option<u32>,
}

/// A machine whose predicates and costs can be run with a context of type `C`. One that never
/// reads `cx` there implements this for every type. [`Machine`] has an example.
#[diagnostic::on_unimplemented(
    message = "this machine's predicates need its declared context, not `{C}`",
    note = "pass the context with `select_with(&forest, &cx)`"
)]
pub trait Predicates<C: ?Sized>: Machine {
    /// What a rule adds to its pattern's cost here, or `None` if it does not match after all.
    #[doc(hidden)]
    fn check(&self, matched: Match<'_, Self::Operator>, cx: &C) -> Option<u32>;
}

/// A machine with Rust actions over a context of type `C`. [`Cover::reduce`](crate::Cover::reduce)
/// runs them, and has an example.
#[diagnostic::on_unimplemented(
    message = "this machine has no Rust actions over a context of type `{C}`",
    note = "a machine with only text actions is printed with `emit`"
)]
pub trait Actions<C: ?Sized>: Machine {
    /// The machine's `error` type.
    type Error;

    #[doc(hidden)]
    const DESCRIPTION: &'static Description<'static>;

    /// Runs the action of the frame's pattern.
    #[doc(hidden)]
    fn act(
        &self,
        frame: &mut Frame<'_, Self::Operator, Self::Stacks>,
        cx: &mut C,
    ) -> Result<<Self::Stacks as Stacks<Self::Value>>::Outcome, Self::Error>;
}

/// What a computed cost may be. `None` is no match.
#[diagnostic::on_unimplemented(
    message = "a cost is an integer or an `Option` of one, not `{Self}`"
)]
#[doc(hidden)]
pub trait IntoCost {
    fn into_cost(self) -> Option<u32>;
}

macro_rules! integer_costs {
    ($($integer:ty)*) => {$(
        impl IntoCost for $integer {
            #[inline]
            fn into_cost(self) -> Option<u32> {
                u32::try_from(self).ok()
            }
        }
    )*};
}

integer_costs!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

impl<T: IntoCost> IntoCost for Option<T> {
    #[inline]
    fn into_cost(self) -> Option<u32> {
        self?.into_cost()
    }
}
