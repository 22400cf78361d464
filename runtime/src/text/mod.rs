//! Trees as text, and the driver that `cgg run` and `cgg build --main` share. It lives here because
//! a generated program may link nothing else; a selector that does not call it links none of it.

mod decode;
mod driver;
mod excerpt;
mod reader;

pub use decode::decode;
pub use driver::{MAX_TREE_BYTES, Options, run, run_with};
pub use excerpt::{Excerpt, closest};
pub use reader::{Problem, TreeReader};

use crate::forest::Payload;
use crate::select::Predicates;

/// A machine that can be driven by text alone, as in `cgg run` and `cgg build --main`.
#[doc(hidden)]
pub trait Standalone: Predicates<()> {
    /// The operator with this code. The payload is of the operator's kind, and in range.
    fn operator(&self, code: u16, payload: Payload<'_>) -> Option<Self::Operator>;

    fn enable(&mut self, feature: usize);
}
