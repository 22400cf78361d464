//! Tells each result where it will be wanted and what will be overwritten while it lives, so that
//! most values are made in the right register and never moved.

use super::budget::{Budget, Units};
use super::sequence::Sequence;
use crate::description::{Description, NONE};

pub(super) fn add(description: &Description<'_>, budget: &Budget, sequence: &mut Sequence) {
    if budget.uniform || !budget.is_limited() {
        return;
    }
    // For each register, the next position at which an instruction insists on it.
    let mut next_claim = [u32::MAX; 256];
    let mut ever_claimed = Units::default();
    for position in (0..sequence.order.len() as u32).rev() {
        let id = sequence.order[position as usize] as usize;
        let task = &mut sequence.tasks[id];
        for unit in ever_claimed.iter().filter(|&unit| next_claim[usize::from(unit)] < task.used_at)
        {
            task.avoid = task.avoid | Units::of(&[unit]);
        }
        let task = task.clone();
        let rule = (task.pattern != NONE).then(|| description.rule_of(task.pattern));
        let wanted = |sequence: &Sequence, used: u32| {
            let used = &sequence.tasks[used as usize];
            budget.units(used.class, used.wanted)
        };
        let scratch = rule.map_or(Units::default(), |rule| budget.fixed_scratch(rule));
        let taken =
            sequence.uses(&task).fold(scratch, |taken, used| taken | wanted(sequence, used));
        let result = rule.map_or(Units::default(), |rule| budget.units(task.class, rule.fixed));
        for index in task.recipe.clone() {
            let super::sequence::Ingredient::Use(id) = sequence.recipes[index] else { continue };
            let own = wanted(sequence, id);
            let used = &mut sequence.tasks[id as usize];
            (used.used_at, used.prefer, used.avoid) = (position, own, taken - own);
            if task.tied == Some(id) && own.is_empty() {
                used.prefer = if result.is_empty() { task.prefer } else { result };
                used.avoid = (used.avoid | task.avoid) - result;
            } else if task.tied.is_some_and(|tied| tied != id) {
                used.avoid = used.avoid | if result.is_empty() { task.prefer } else { result };
            }
        }
        let claimed = rule.map_or(taken, |rule| taken | budget.written_by(description, rule));
        claimed.iter().for_each(|unit| next_claim[usize::from(unit)] = position);
        ever_claimed = ever_claimed | claimed;
    }
}
