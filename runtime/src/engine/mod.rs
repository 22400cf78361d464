//! The two labelling engines, and the walk that turns either one's labels into a cover.

pub(crate) mod dynamic;
pub(crate) mod table;

use crate::cover::Steps;
use crate::{error::Error, shape::Record};
use alloc::vec::Vec;

/// How many nodes a forest may grow by when its shared subtrees are counted once for each use.
pub(crate) const MAX_UNSHARING: usize = 1 << 24;

/// Gives each record the class of its payload: the number of thresholds that it is not below.
/// `payloads` lists those that are not 0.
#[inline(always)]
fn classify<T: Copy + From<u16>>(thresholds: &[i64], payloads: &[(u32, i64)], classes: &mut [T]) {
    // A binary search without a branch.
    let class_of = |bits: i64| {
        let (mut class, mut step) = (0, thresholds.len().div_ceil(2));
        while step > 0 {
            class += step * usize::from(thresholds[class + step - 1] <= bits);
            step /= 2;
        }
        T::from(class as u16)
    };
    classes.fill(class_of(0));
    for &(node, bits) in payloads {
        classes[node as usize] = class_of(bits);
    }
}

/// Appends the steps that derive the `pending` goals, last first. `derive` appends those at one
/// node, outermost first, and returns the goals of its children.
pub(crate) fn walk(
    records: &[Record],
    pending: &mut Vec<(u32, u16)>,
    steps: &mut Steps,
    mut derive: impl FnMut(u32, u16, &mut Steps) -> [u16; 2],
) -> Result<(), Error> {
    let mut allowance = records.len() + MAX_UNSHARING;
    while let Some((node, goal)) = pending.pop() {
        allowance = allowance.checked_sub(1).ok_or_else(Error::too_large)?;
        let (record, [left, right]) = (&records[node as usize], derive(node, goal, steps));
        let children = [(record.left, left), (record.right, right)];
        pending.extend(children.into_iter().filter(|&(child, _)| child != 0));
    }
    Ok(())
}
