//! What only a stored selector of format 1 needs. Such a file has no code that prints, its plans
//! are packed otherwise, and its actions share one stack.
//! `require_format!(1)`, its first line, adapts it to today's runtime.

mod plan;
mod print;
mod reduce;

pub use crate::v2::*;
pub use plan::plan;
pub use print::print;
pub use reduce::{Frame, Stack};

/// Implements what format 1 lacks, for the module in which it is called.
#[doc(hidden)]
#[macro_export]
macro_rules! adapt_format_1 {
    () => {
        const _: () = {
            use self::selector::{Machine, Op, Value};
            use self::tables::DESCRIPTION;
            use $crate::{Operator, v1};

            impl v1::Labelled for Op {
                #[inline]
                fn payload_class(&self) -> u16 {
                    v1::payload_class(DESCRIPTION, Operator::payload(self).bits())
                }
            }

            impl v1::Generated<Op, Value> for Machine {
                type Stacks = v1::Stack<Value>;
                type Rows = v1::Rows;

                fn text_action(_: u16) -> fn(&Self, u16, &$crate::Node<'_, Op>, &mut v1::Printer) {
                    v1::print
                }

                #[inline(always)]
                fn plan(
                    automaton: &v1::Automaton<'_>,
                    start: usize,
                    offset: usize,
                    children: usize,
                ) -> ::core::option::Option<v1::Plan> {
                    v1::plan(automaton, start + offset, children)
                }

                fn scheduler() -> ::core::option::Option<v1::Box<dyn v1::Schedule<Op>>> {
                    <Op as Operator>::HAS_EFFECTS.then(v1::scheduler)
                }
            }
        };
    };
}
