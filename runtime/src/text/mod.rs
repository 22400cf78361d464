//! Trees as text, and the driver that `cgg run` and `cgg build --main` share. It lives here because
//! a generated program may link nothing else; a selector that does not call it links none of it.

mod decode;
mod driver;
mod excerpt;
mod reader;

pub use decode::decode;
pub use driver::{MAX_TREE_BYTES, Options, run, run_with};
pub use excerpt::{Excerpt, closest};
pub use reader::{Problem, TreeReader, needs_quotes};
