//! The plans of format 1: a goal, both children's goals, and a run's start above its count.

use crate::description::{Automaton, Plan, RUN_WINDOW};

#[inline(always)]
pub fn plan(automaton: &Automaton<'_>, index: usize, children: usize) -> Option<Plan> {
    let [goal_bytes, run_bytes] = automaton.plan_bytes;
    let size = 3 * goal_bytes + run_bytes;
    let bytes = automaton.plans.get(index * size..index * size + size)?;
    let number = |at: usize, width: usize| {
        bytes[at..at + width].iter().rev().fold(0, |high, &low| high << 8 | usize::from(low))
    };
    let [goal, left, right] = [0, 1, 2].map(|field| number(field * goal_bytes, goal_bytes));
    let (run, goal_bits) = (number(3 * goal_bytes, run_bytes), 8 * goal_bytes);
    let count = run & ((1 << automaton.count_bits) - 1);
    Some(Plan {
        goal,
        children: ((left as u64) << goal_bits | right as u64) >> ((2 - children) * goal_bits),
        window: ((run >> automaton.count_bits) + count).wrapping_sub(RUN_WINDOW),
        count,
    })
}
