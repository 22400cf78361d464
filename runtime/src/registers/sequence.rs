//! The top-down pass: lists the instructions that the plan chose for one tree, in running order.

use super::budget::{Budget, Counts, Units};
use super::order::Orderer;
use super::ways::{Kind, Plan, Way};
use crate::description::{Action, Description, NONE, Role};
use alloc::vec::Vec;
use core::{cmp::Reverse, ops::Range};

/// An instruction with the operand rules folded into it. Task 0 only collects the tree's value.
#[derive(Clone)]
pub(super) struct Task {
    way: u32,
    free: Counts,
    pub node: u32,
    /// `NONE` for task 0.
    pub pattern: u16,
    /// The result's class or `NONE`, and the seat in which its user wants it.
    pub class: u16,
    pub wanted: u16,
    /// The task whose register the result overwrites.
    pub tied: Option<u32>,
    /// For a reload, the task of its store, if that is not one of those that go first.
    stored: Option<u32>,
    pub recipe: Range<usize>,
    /// Where the result had best go, and had best not.
    pub prefer: Units,
    pub avoid: Units,
    /// The position of the task that uses the result.
    pub used_at: u32,
}

/// A task's steps in postorder.
#[derive(Clone, Copy)]
pub(super) enum Ingredient {
    Use(u32),
    Apply { node: u32, pattern: u16, computed: u32, inputs: u32 },
}

#[derive(Default)]
pub(super) struct Sequence {
    pub tasks: Vec<Task>,
    pub recipes: Vec<Ingredient>,
    /// Tasks, in running order.
    pub order: Vec<u32>,
    pub orderer: Orderer,
    /// The tasks that start with every register free, each with its stretch of `unsorted`.
    starts: Vec<(u32, Range<usize>)>,
    unsorted: Vec<u32>,
    /// Tasks and ways to visit, and whether what lies below them is done.
    open_tasks: Vec<(u32, bool)>,
    open_ways: Vec<(u32, bool)>,
}

impl Plan {
    /// The index among an instruction's leaves of the one whose register its result keeps.
    pub fn tied_leaf(
        &self,
        description: &Description<'_>,
        budget: &Budget,
        way: &Way,
    ) -> Option<usize> {
        let Kind::Apply(pattern, _) = way.kind else { return None };
        let rule = Some(description.rule_of(pattern)).filter(|rule| rule.role == Role::Define)?;
        if rule.tied == NONE {
            // A rule that emits nothing cannot move its operand, so the value stays where it is.
            let silent = matches!(rule.action, Action::None | Action::Text(_)) && !rule.distinct;
            let width = budget.width(description.class_of(rule.replacement));
            let vectors = self.leaves_of(way).iter().map(|leaf| self.vectors.get(leaf.vector));
            let mut held = vectors.enumerate().filter(|(_, vector)| vector.class != NONE);
            let only = held.next().filter(|(_, vector)| silent && vector.width == width);
            return only.filter(|_| held.next().is_none()).map(|(index, _)| index);
        }
        let up_to_it = self.inputs_of(way)[..=way.tied_input as usize].iter();
        up_to_it.map(|&input| self.way(input).leaves.len()).sum::<usize>().checked_sub(1)
    }
}

impl Sequence {
    pub fn recipe(&self, task: &Task) -> &[Ingredient] {
        &self.recipes[task.recipe.clone()]
    }

    /// The tasks whose results `task` takes.
    pub fn uses(&self, task: &Task) -> impl Iterator<Item = u32> {
        self.recipe(task).iter().filter_map(|ingredient| match *ingredient {
            Ingredient::Use(used) => Some(used),
            Ingredient::Apply { .. } => None,
        })
    }

    pub fn build(
        &mut self,
        description: &Description<'_>,
        budget: &Budget,
        plan: &Plan,
        root: u32,
    ) {
        self.tasks.clear();
        self.recipes.clear();
        self.unsorted.clear();
        self.starts.clear();
        self.add_task(plan, root, budget.total, NONE, NONE);
        self.tasks[0].pattern = NONE;
        self.starts.push((0, 0..0));
        let mut started = 0;
        while let Some(&(start, _)) = self.starts.get(started) {
            let first = self.unsorted.len();
            self.open_tasks.push((start, false));
            while let Some((task, done)) = self.open_tasks.pop() {
                if done {
                    self.unsorted.push(task);
                } else {
                    self.open_tasks.push((task, true));
                    self.expand(description, budget, plan, task);
                }
            }
            self.starts[started].1 = first..self.unsorted.len();
            started += 1;
        }
        // Source order puts each spill after those inside it, and keeps their effects in order.
        self.starts
            .sort_unstable_by_key(|&(task, _)| (self.tasks[task as usize].node, Reverse(task)));
        self.order.clear();
        self.order
            .extend(self.starts.iter().flat_map(|(_, stretch)| &self.unsorted[stretch.clone()]));
    }

    fn add_task(&mut self, plan: &Plan, way: u32, free: Counts, class: u16, wanted: u16) -> u32 {
        let Way { node, kind, .. } = *plan.way(way);
        let pattern = if let Kind::Apply(pattern, _) = kind { pattern } else { NONE };
        let (tied, recipe, prefer, avoid) = (None, 0..0, Units::default(), Units::default());
        self.tasks.push(Task {
            way,
            free,
            node,
            pattern,
            class,
            wanted,
            tied,
            stored: None,
            recipe,
            prefer,
            avoid,
            used_at: 0,
        });
        self.tasks.len() as u32 - 1
    }

    /// Makes tasks of a task's leaves and spills, and writes its recipe.
    fn expand(&mut self, description: &Description<'_>, budget: &Budget, plan: &Plan, task: u32) {
        let Task { way: top, mut free, stored, .. } = self.tasks[task as usize];
        // A reload's first leaf is its store, which the reload's user has made a task of.
        let skipped = usize::from(stored.is_some());
        let (leaves, first_task) = (&plan.leaves_of(plan.way(top))[skipped..], self.tasks.len());
        let task_of = |leaf: usize| {
            stored.filter(|_| leaf == 0).unwrap_or((first_task + leaf - skipped) as u32)
        };
        // The plan does not tell a bank's registers apart. Where they differ, use no more than helps.
        let usable = |vector: u32, free: Counts| {
            if budget.uniform { free } else { free.min(plan.vectors.get(vector).extent) }
        };
        for (index, leaf) in leaves.iter().enumerate() {
            let vector = plan.vectors.get(leaf.vector);
            let added = self.add_task(plan, top, free, vector.class, leaf.fixed);
            self.tasks[added as usize].stored =
                vector.reloads.map(|_| task_of(index + skipped - 1));
        }
        self.orderer.best(&plan.vectors, leaves, free);
        for &index in &self.orderer.order {
            let (vector, leaf) = (leaves[index].vector, &mut self.tasks[first_task + index]);
            let entry = plan.vectors.entry(vector, free);
            (leaf.way, leaf.pattern, leaf.node, leaf.free) =
                (entry.way, entry.pattern, plan.way(entry.way).node, usable(vector, free));
            free = free - plan.vectors.get(vector).width;
        }
        self.open_tasks.extend(
            self.orderer.order.iter().rev().map(|&index| ((first_task + index) as u32, false)),
        );

        let (first_ingredient, mut leaves_seen) = (self.recipes.len(), 0);
        self.open_ways.push((top, false));
        while let Some((id, done)) = self.open_ways.pop() {
            let way = plan.way(id);
            match way.kind {
                Kind::InPlace => {
                    leaves_seen += way.leaves.len();
                    self.recipes.push(Ingredient::Use(task_of(leaves_seen - 1)));
                }
                Kind::Early(vector) => {
                    let store = plan.vectors.entry(vector, budget.total).way;
                    let spill =
                        self.add_task(plan, store, usable(vector, budget.total), NONE, NONE);
                    self.starts.push((spill, 0..0));
                    self.recipes.push(Ingredient::Use(spill));
                }
                Kind::Apply(pattern, computed) if done => {
                    let inputs = way.inputs.len() as u32;
                    self.recipes.push(Ingredient::Apply {
                        node: way.node,
                        pattern,
                        computed,
                        inputs,
                    });
                }
                Kind::Apply(..) => {
                    self.open_ways.push((id, true));
                    self.open_ways
                        .extend(plan.inputs_of(way).iter().rev().map(|&input| (input, false)));
                }
            }
        }
        let tied = plan.tied_leaf(description, budget, plan.way(top));
        let task = &mut self.tasks[task as usize];
        task.tied = tied.map(task_of);
        task.recipe = first_ingredient..self.recipes.len();
    }
}
