//! The two labelling engines, and the walk that turns either one's labels into a cover.

pub(crate) mod dynamic;
pub(crate) mod table;

use crate::v1::{Applied, Description, Production};
use crate::{Forest, error::Error};
use alloc::vec::Vec;

/// How many nodes a forest may grow by when its shared subtrees are counted once for each use.
pub(crate) const MAX_UNSHARING: usize = 1 << 24;

/// The number of thresholds that `bits` is not below, found without a branch.
#[inline(always)]
fn payload_class(thresholds: &[i64], bits: i64) -> usize {
    let mut class = 0;
    let mut step = thresholds.len().div_ceil(2);
    while step > 0 {
        class += step * usize::from(thresholds[class + step - 1] <= bits);
        step /= 2;
    }
    class
}

/// Appends the steps of the cover of `roots`, last first. `derive` appends those at one node,
/// outermost first, and returns the production there that is not a chain rule.
pub(crate) fn walk<O: crate::Operator>(
    description: &Description<'_>,
    forest: &Forest<O>,
    pending: &mut Vec<(u32, u16)>,
    steps: &mut Vec<Applied>,
    mut derive: impl FnMut(u32, u16, &mut Vec<Applied>) -> u16,
) -> Result<(), Error> {
    let first_helper = description.nonterminals.len() as u16;
    let mut allowance = forest.records.len() + MAX_UNSHARING;
    while let Some((node, goal)) = pending.pop() {
        allowance = allowance.checked_sub(1).ok_or_else(Error::too_large)?;
        let production =
            goal.checked_sub(first_helper).unwrap_or_else(|| derive(node, goal, steps));
        let Production(_, left, right) = description.productions[usize::from(production)];
        let record = &forest.records[node as usize];
        let children = [(record.left, left), (record.right, right)];
        pending.extend(children.into_iter().filter(|&(child, _)| child != 0));
    }
    Ok(())
}
