//! Next-use information: one backward scan of a block.

use std::collections::HashMap;

use crate::Access;

/// When a variable's value is wanted again. A later use compares greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NextUse {
    /// By the access with this index.
    At(usize),
    /// Not in this block, but perhaps after it.
    AfterBlock,
    /// Never: the value is dead.
    Never,
}

impl NextUse {
    /// For each access of a block, the next use of the value that it reads or writes.
    ///
    /// ```
    /// use cgg_backend::{Access::*, NextUse};
    /// let block = [Write(0), Read(0), Write(1)];
    /// let uses = NextUse::scan(&block, |variable| variable == 1);
    /// assert_eq!(uses, [NextUse::At(1), NextUse::Never, NextUse::AfterBlock]);
    /// ```
    pub fn scan(accesses: &[Access], is_live_out: impl Fn(usize) -> bool) -> Vec<Self> {
        let mut later = HashMap::new();
        let mut uses = vec![Self::Never; accesses.len()];
        for (index, &access) in accesses.iter().enumerate().rev() {
            let (variable, before) = match access {
                Access::Read(variable) => (variable, Self::At(index)),
                Access::Write(variable) => (variable, Self::Never),
            };
            let at_end = || if is_live_out(variable) { Self::AfterBlock } else { Self::Never };
            uses[index] = later.insert(variable, before).unwrap_or_else(at_end);
        }
        uses
    }
}
