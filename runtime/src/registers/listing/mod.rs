//! From a tree's plan to its steps.

pub(super) mod assign;
pub(super) mod sequence;
mod unfold;
mod wiring;
