//! The programs for one node.

pub(super) mod front;
pub(super) mod order;
pub(super) mod shuffle;
pub(super) mod solve;
pub(super) mod ways;
