//! Format 2: everything that generated code, `cgg` and `cgg-backend` name in this crate beyond its
//! documented API. Generated files are stored by users, so what they name here stays as it is.

pub use crate::description::*;
pub use crate::forest::{Labelled, Payload, needs_quotes};
pub use crate::registers::{Entries, Precision, Prover, Subtree, scheduler};
pub use crate::select::{
    Applied, CoverBuffers, Frame, Generated, IntoCost, Line, Match, NoStacks, Place, Printed,
    Printer, Rows, Schedule, Stacks, Wiring, next_state, payload_class,
};
pub use crate::text::{
    Excerpt, MAX_TREE_BYTES, Options, Problem, Standalone, TreeReader, closest, decode, run,
    run_with,
};
pub use alloc::{boxed::Box, format, string::String, vec, vec::Vec};
