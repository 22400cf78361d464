//! The top-down pass: lists the instructions of one tree, last first.

use super::catalog::Reach;
use super::label::Memory;
use super::recipe::Time;
use super::seating::Setting;
use super::state::{Fold, Input};
use crate::description::NONE;
use crate::forest::Shape;
use crate::select::Match;
use alloc::vec::Vec;
use core::{cmp::Reverse, ops::Range};

/// A recipe at a node.
#[derive(Clone)]
pub(super) struct Task {
    pub node: u32,
    pub recipe: u32,
    /// Its ingredients. If it only fetches what was stored ahead of the tree, the number of that part.
    pub ingredients: Range<u32>,
}

/// An instruction with the operand rules folded into it has these, last first.
#[derive(Clone, Copy)]
pub(super) enum Ingredient {
    Leaf,
    Apply(u32, Fold),
}

/// The tasks of the tree, or of a subtree that is stored ahead of it.
pub(super) struct Part {
    pub number: u32,
    node: u32,
    goal: u32,
    pub tasks: Range<usize>,
}

#[derive(Default)]
pub(super) struct Sequence {
    /// In running order.
    pub parts: Vec<Part>,
    pub tasks: Vec<Task>,
    pub ingredients: Vec<Ingredient>,
    /// Nodes to visit, with their goals; and the inputs of the one in hand.
    open: Vec<(u32, u32)>,
    open_inputs: Vec<(u32, Input)>,
    /// The nodes of its leaves, last first.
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
        self.ingredients.clear();
        self.parts.push(Part { number: 0, node: root, goal, tasks: 0..0 });
        let mut next = 0;
        while let Some(&Part { node, goal, .. }) = self.parts.get(next) {
            let first = self.tasks.len();
            self.open.push((node, goal));
            while let Some((node, goal)) = self.open.pop() {
                let recipe =
                    memory.recipe(setting, shape.site(node), goal).expect("it was on offer");
                let ingredients = self.expand(setting, shape, memory, node, recipe);
                self.tasks.push(Task { node, recipe, ingredients });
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

    #[inline]
    fn expand(
        &mut self,
        setting: Setting<'_>,
        shape: &Shape,
        memory: &Memory,
        node: u32,
        recipe: u32,
    ) -> Range<u32> {
        let recipe = &memory.recipes.all[recipe];
        if let Some(goal) = recipe.early {
            let number = self.parts.len() as u32;
            self.parts.push(Part { number, node, goal, tasks: 0..0 });
            return number..number;
        }
        let first = self.ingredients.len() as u32;
        self.leaves.clear();
        self.open_fold(setting, shape, memory, node, recipe.fold);
        while let Some((node, input)) = self.open_inputs.pop() {
            let transition = || &memory.transitions[memory.labels.of(node).transition as usize];
            let fold = match input {
                Input::Way(number) => memory.pools.folds[transition().way_folds + number],
                Input::Own(number) => memory.pools.folds[transition().folds + number],
                Input::Leaf => {
                    self.ingredients.push(Ingredient::Leaf);
                    self.leaves.push(node);
                    continue;
                }
            };
            self.ingredients.push(Ingredient::Apply(node, fold));
            self.open_fold(setting, shape, memory, node, fold);
        }
        for &(leaf, goal) in &memory.recipes.turns[recipe.turns] {
            self.open.push((self.leaves[self.leaves.len() - 1 - leaf as usize], goal));
        }
        first..self.ingredients.len() as u32
    }

    #[inline(always)]
    fn open_fold(
        &mut self,
        setting: Setting<'_>,
        shape: &Shape,
        memory: &Memory,
        node: u32,
        fold: Fold,
    ) {
        let (inputs, record) = (&memory.pools.inputs[fold.inputs], &shape.records()[node as usize]);
        let reach = if fold.pattern == NONE {
            Reach::Own
        } else {
            setting.catalog.reaches[usize::from(fold.pattern)]
        };
        match (reach, inputs) {
            (_, []) => {}
            (Reach::Own, &[only]) => self.open_inputs.push((node, only)),
            (Reach::Children, &[only]) => self.open_inputs.push((record.left, only)),
            (Reach::Children, &[left, right]) => {
                self.open_inputs.extend([(record.left, left), (record.right, right)])
            }
            _ => {
                let operands =
                    Match::new(setting.description, fold.pattern, shape.site(node)).operands();
                self.open_inputs
                    .extend(operands.map(|(_, _, at)| at.index).zip(inputs.iter().copied()));
            }
        }
    }
}
