//! Why a tree that has a cover cannot be scheduled.

use super::budget::{Budget, Counts};
use crate::forest::{Error, ErrorKind, Forest, Operator};
use alloc::{format, string::String};

/// What an error will say of a node, once its operator's name is at hand.
pub(super) struct Refusal {
    pub node: u32,
    pub heading: &'static str,
    pub complaint: String,
}

impl Refusal {
    pub fn at<O: Operator>(&self, forest: &Forest<O>) -> Error {
        Error::at(ErrorKind::NoSchedule, self.heading, forest.at(self.node), &self.complaint)
    }
}

/// Why a rule that had all its operands came to nothing. The least is the nearest miss.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Obstacle {
    Spill,
    Needs(u8),
    Seats,
    Silent,
    Order,
    None,
}

impl Obstacle {
    /// The obstacle, if `need` is more than there is.
    pub fn shortfall(need: Counts, budget: &Budget) -> Option<Self> {
        let short = need.0.into_iter().zip(budget.total.0).filter(|(need, total)| need > total);
        short.map(|(need, _)| Self::Needs(need)).max()
    }

    pub fn refusal(self, node: u32, budget: &Budget) -> Refusal {
        let count = budget.count;
        let complaint = match self {
            Self::Order => "has no rule that keeps its reads and effects in order".into(),
            _ if !budget.is_limited() => {
                "makes an operand of too many instructions' results".into()
            }
            Self::Needs(need) => {
                format!("needs {need} registers at once, but may use only {count}")
            }
            Self::Seats => {
                format!("needs a particular register that is not among the first {count}, or more than a class has")
            }
            Self::Silent => {
                "has only a rule that emits nothing, which cannot move its operands into its result's register".into()
            }
            Self::Spill | Self::None => format!(
                "needs more than {count}, or else a spill: rules that store an operand to memory and load it again"
            ),
        };
        let is_about_registers = !matches!(self, Self::Order | Self::Silent) && budget.is_limited();
        Refusal {
            node,
            heading: if is_about_registers { "too few registers" } else { "no cover" },
            complaint,
        }
    }
}
