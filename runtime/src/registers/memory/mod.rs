//! What has been worked out, by operator and children.

pub(super) mod label;
pub(super) mod pool;
pub(super) mod recipe;
pub(super) mod state;
