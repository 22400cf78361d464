//! Finds the operand rules that are folded into an instruction, and the leaves under them.

use crate::forest::Shape;
use crate::registers::memory::label::Memory;
use crate::registers::memory::recipe::neighbours;
use crate::registers::memory::state::{Fold, Input};
use crate::registers::model::seating::Setting;
use crate::select::Match;
use alloc::vec::Vec;

#[derive(Clone, Copy)]
pub(crate) enum Ingredient {
    Leaf(u32),
    Apply(u32, Fold),
}

#[derive(Default)]
pub(crate) struct Unfolder {
    open: Vec<(u32, Input)>,
    /// Last first.
    found: Vec<Ingredient>,
}

impl Memory {
    /// The operand rule that an input stands for, unless it is a leaf.
    #[inline]
    pub fn fold_of(&self, node: u32, input: Input) -> Option<Fold> {
        let transition = || &self.transitions[self.labels.of(node).transition as usize];
        match input {
            Input::Way(number) => Some(self.pools.folds[transition().way_folds + number]),
            Input::Own(number) => Some(self.pools.folds[transition().folds + number]),
            Input::Leaf => None,
        }
    }
}

impl Unfolder {
    /// What lies under `fold`, in postorder.
    pub fn unfold(
        &mut self,
        setting: Setting<'_>,
        shape: &Shape,
        memory: &Memory,
        node: u32,
        fold: Fold,
    ) -> impl Iterator<Item = Ingredient> {
        self.found.clear();
        self.open_inputs(setting, shape, &memory.pools.inputs[fold.inputs], node, fold.pattern);
        while let Some((node, input)) = self.open.pop() {
            let fold = memory.fold_of(node, input);
            self.found
                .push(fold.map_or(Ingredient::Leaf(node), |fold| Ingredient::Apply(node, fold)));
            if let Some(fold) = fold {
                self.open_inputs(
                    setting,
                    shape,
                    &memory.pools.inputs[fold.inputs],
                    node,
                    fold.pattern,
                );
            }
        }
        self.found.iter().rev().copied()
    }

    #[inline]
    fn open_inputs(
        &mut self,
        setting: Setting<'_>,
        shape: &Shape,
        inputs: &[Input],
        node: u32,
        pattern: u16,
    ) {
        let inputs = inputs.iter().copied();
        if let Some(sides) = setting.catalog.sides_of(pattern) {
            let nodes = neighbours(shape, node);
            self.open.extend(sides.into_iter().map(|side| nodes[side as usize]).zip(inputs));
        } else {
            let operands = Match::new(setting.description, pattern, shape.site(node)).operands();
            self.open.extend(operands.map(|(_, _, at)| at.index).zip(inputs));
        }
    }
}
