//! The classic methods of selection, for comparison with the optimal one. Each takes its
//! instructions from the machine's rules, and gives a cover that the runtime prints like any other.

mod assign;
mod ershov;
mod greedy;
mod instructions;
mod lr;
mod order;
mod paths;
mod program;
mod sethi_ullman;

pub use assign::Assigned;
pub use ershov::Ershov;
pub use greedy::Greedy;
pub use lr::Parser;
pub use order::check_order;
pub use paths::Paths;
pub use sethi_ullman::SethiUllman;

use crate::labels::{Forest, Node};
use cgg_runtime::v2::{Applied, Wiring};
use cgg_runtime::{Error, ErrorKind};

pub trait Classic<'a> {
    /// Covers a forest of one tree, in postorder.
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error>;

    /// What the method calls the number that it gives each node, and the last tree's by node index.
    fn numbers(&self) -> Option<(&'static str, &[u32])> {
        None
    }
}

#[derive(Default)]
pub struct Choice {
    pub steps: Vec<Applied>,
    /// The sum of the steps' computed costs.
    pub computed: u64,
    /// Without it, the steps are in postorder and each result gets a new virtual register.
    pub wiring: Option<Wiring>,
}

fn no_cover(node: Node<'_, '_>, complaint: &str) -> Error {
    Error::at(ErrorKind::NoCover, "no cover", node, &complaint)
}

/// A length for tables that are indexed by node.
fn index_bound(forest: &Forest<'_>) -> usize {
    crate::labels::root(forest).id().index() + 1
}
