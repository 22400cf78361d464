//! The top-down pass: lists the instructions of one tree, last first.

use super::unfold::{Ingredient, Unfolder};
use crate::forest::Shape;
use crate::registers::memory::label::Memory;
use crate::registers::memory::recipe::{Form, Time, neighbours};
use crate::registers::model::seating::Setting;
use alloc::vec::Vec;
use core::{cmp::Reverse, ops::Range};

/// A recipe at a node.
#[derive(Clone, Copy)]
pub(crate) struct Task {
    /// If it only fetches what was stored ahead of the tree, the number of that part instead.
    pub node: u32,
    pub recipe: u32,
}

/// The tasks of the tree, or of a subtree that is stored ahead of it.
pub(crate) struct Part {
    pub number: u32,
    node: u32,
    goal: u32,
    pub tasks: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Sequence {
    /// In running order.
    pub parts: Vec<Part>,
    pub tasks: Vec<Task>,
    /// Nodes to visit, with their goals.
    open: Vec<(u32, u32)>,
    unfolder: Unfolder,
    leaves: Vec<u32>,
}

impl Sequence {
    pub fn build(
        &mut self,
        setting: Setting<'_>,
        shape: &Shape,
        memory: &mut Memory,
        root: u32,
        goal: u32,
    ) {
        self.parts.clear();
        self.tasks.clear();
        self.parts.push(Part { number: 0, node: root, goal, tasks: 0..0 });
        let mut next = 0;
        while let Some(&Part { node, goal, .. }) = self.parts.get(next) {
            let first = self.tasks.len();
            self.open.push((node, goal));
            while let Some((node, goal)) = self.open.pop() {
                let recipe =
                    memory.recipe(setting, shape.site(node), goal).expect("it was on offer");
                let node = self.open_leaves(setting, shape, memory, Task { node, recipe });
                self.tasks.push(Task { node, recipe });
            }
            self.parts[next].tasks = first..self.tasks.len();
            next += 1;
        }
        // Source order puts each spill after those inside it, and keeps their effects in order.
        self.parts.sort_unstable_by_key(|part| {
            let goal = &memory.recipes.goals[part.goal];
            let takes_an_entry = goal.time == Time::Entry && goal.room & setting.board.saved != 0;
            (goal.time, takes_an_entry, part.node, Reverse(part.number))
        });
    }

    /// Returns what the task has for its node.
    #[inline(always)]
    fn open_leaves(
        &mut self,
        setting: Setting<'_>,
        shape: &Shape,
        memory: &Memory,
        task: Task,
    ) -> u32 {
        let (node, recipe) = (task.node, &memory.recipes.all[task.recipe]);
        match recipe.form {
            Form::Plain(plain) => {
                // Pushing both and dropping those that are not there saves a branch.
                let (nodes, count) = (neighbours(shape, node), self.open.len());
                self.open.extend_from_slice(
                    &plain.turns.map(|(side, goal)| (nodes[side as usize], goal)),
                );
                self.open.truncate(count + recipe.turns.len as usize);
            }
            Form::Folded => {
                let ingredients = self.unfolder.unfold(setting, shape, memory, node, recipe.fold);
                self.leaves.clear();
                self.leaves.extend(ingredients.filter_map(|ingredient| match ingredient {
                    Ingredient::Leaf(node) => Some(node),
                    Ingredient::Apply(..) => None,
                }));
                let turns = memory.recipes.turns[recipe.turns].iter();
                self.open.extend(turns.map(|&(leaf, goal)| (self.leaves[leaf as usize], goal)));
            }
            Form::Early(goal) => {
                let number = self.parts.len() as u32;
                self.parts.push(Part { number, node, goal, tasks: 0..0 });
                return number;
            }
        }
        node
    }
}
