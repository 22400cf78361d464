//! What generated code implements.

use super::{Description, Frame, Match, Payload};
use crate::Operator;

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
pub trait Machine {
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

    #[doc(hidden)]
    fn act(
        &self,
        frame: &mut Frame<'_, Self::Operator, Self::Value>,
        cx: &mut C,
    ) -> Result<Self::Value, Self::Error>;
}

/// A machine that can be driven by text alone, as in `cgg run` and `cgg build --main`.
pub trait Standalone: Predicates<()> {
    /// The operator with this code. The payload is of the operator's kind, and in range.
    fn operator(&self, code: u16, payload: Payload<'_>) -> Option<Self::Operator>;

    fn enable(&mut self, feature: usize);
}
