//! Format 1: everything that generated code, `cgg` and `cgg-backend` name in this crate beyond its
//! documented API. Generated files are stored by users, so what they name here stays as it is.
//! Records have a `PLAIN` value that generated code fills the rest from, which lets them grow.

mod description;
mod matched;
mod payload;
mod tables;
pub(crate) mod traits;

pub use crate::cover::{Applied, CoverBuffers};
pub use crate::reduce::Frame;
pub use crate::text::{
    Excerpt, MAX_TREE_BYTES, Options, Problem, TreeReader, closest, decode, needs_quotes, run,
    run_with,
};
pub use crate::wiring::{Place, Wiring};
pub use alloc::{format, string::String, vec::Vec};
pub use description::*;
pub use matched::Match;
pub use payload::{IntoCost, Payload, PayloadKind};
pub use tables::*;
pub use traits::Standalone;
