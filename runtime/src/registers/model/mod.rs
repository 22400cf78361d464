//! The machine as the rules of one tree see it.

pub(super) mod board;
pub(super) mod catalog;
pub(super) mod seating;
pub(super) mod transfer;
