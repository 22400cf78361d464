//! The last pass: names the register that each value gets in its group, numbers the temporaries,
//! and writes the cover's steps. The plan has left room for all of them.

use super::sequence::{Sequence, Task};
use super::unfold::{Ingredient, Unfolder};
use crate::description::NONE;
use crate::forest::Shape;
use crate::registers::memory::label::{Job, Memory};
use crate::registers::memory::recipe::{Form, Plain, Recipe, neighbours};
use crate::registers::memory::state::Fold;
use crate::registers::model::board::{Board, Registers};
use crate::registers::model::seating::Setting;
use crate::registers::search::shuffle::Move;
use crate::select::{Applied, Listing, Match, Place, Places};
use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

#[derive(Clone, Copy, Default)]
struct Value {
    node: u32,
    step: u32,
    spot: u16,
    bits: Registers,
}

/// A tree that has been planned.
#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    pub setting: Setting<'a>,
    pub shape: &'a Shape,
    pub memory: &'a Memory,
}

#[inline(always)]
fn list(
    listing: &mut Listing,
    node: u32,
    fold: Fold,
    inputs: &[u32],
    place: Place,
    scratch: &[Place],
) -> u32 {
    listing.steps.push(node, fold.pattern);
    listing.computed = listing.computed.saturating_add(fold.computed.into());
    listing.wiring.push(inputs, place, scratch.iter().copied())
}

#[derive(Default)]
pub(crate) struct Assigner {
    /// The registers that hold a value.
    live: Registers,
    free_temporaries: BinaryHeap<Reverse<u32>>,
    numbering: Places,
    /// The values that wait for their instruction, and those of the parts stored ahead of the tree.
    waiting: Vec<Value>,
    stored: Vec<Value>,
    /// For the instruction in hand: its leaves in source order, and the steps that its rules take.
    leaves: Vec<Value>,
    inputs: Vec<u32>,
    scratch: Vec<Place>,
    unfolder: Unfolder,
}

impl Assigner {
    pub fn start(&mut self, listing: &mut Listing) {
        self.free_temporaries.clear();
        self.numbering = Places::default();
        listing.steps.clear();
        listing.computed = 0;
        listing.wiring.clear();
        listing.mark_wired();
    }

    /// Lists a step of a tree that needs no plan, with virtual registers.
    pub fn adopt(
        &mut self,
        job: Job<'_>,
        Applied { node, pattern }: Applied,
        listing: &mut Listing,
    ) {
        let matched = Match::new(job.description, pattern, job.shape.site(node));
        let computed = matched.rule().computed.then(|| (job.check)(pattern, node)).flatten();
        listing.computed = listing.computed.saturating_add(computed.unwrap_or(0).into());
        listing.steps.push(node, pattern);
        listing.wiring.connect(job.description, matched, &mut self.numbering);
    }

    pub fn assign(&mut self, tree: Tree<'_>, sequence: &Sequence, listing: &mut Listing) {
        let Tree { setting: Setting { board, .. }, memory, .. } = tree;
        if self.stored.len() < sequence.parts.len() {
            self.stored.resize(sequence.parts.len(), Value::default());
        }
        for part in &sequence.parts {
            self.live = 0;
            for &Task { node, recipe } in sequence.tasks[part.tasks.clone()].iter().rev() {
                let recipe = &memory.recipes.all[recipe];
                match &recipe.form {
                    Form::Plain(plain) => {
                        let value = self.run_plain(tree, node, recipe, plain, listing);
                        self.waiting.push(value);
                    }
                    Form::Folded => self.run_folded(tree, node, recipe, listing),
                    Form::Early(_) => self.waiting.push(self.stored[node as usize]),
                }
                if recipe.after.len > 0 {
                    let last = self.waiting.len() - 1;
                    for &by in &memory.shuffler.moves[recipe.after] {
                        self.waiting[last] = self.transfer(board, self.waiting[last], by, listing);
                    }
                }
            }
            self.stored[part.number as usize] = self.waiting.pop().expect("a part has a value");
        }
        listing.wiring.roots.push(self.stored[0].step);
    }

    #[inline(always)]
    fn run_plain(
        &mut self,
        tree: Tree<'_>,
        node: u32,
        recipe: &Recipe,
        plain: &Plain,
        listing: &mut Listing,
    ) -> Value {
        let first = self.waiting.len() - recipe.turns.len as usize;
        let (mut steps, mut operands, mut takes_memory) = ([0; 2], 0, false);
        let count = recipe.fold.inputs.len as usize;
        for (position, &(side, turn)) in plain.operands.iter().enumerate().take(count) {
            if let Some(turn) = turn {
                let leaf = &self.waiting[first + usize::from(turn)];
                (steps[position], operands) = (leaf.step, operands | leaf.bits);
                takes_memory |= leaf.bits == 0;
                continue;
            }
            let at = neighbours(tree.shape, node)[side as usize];
            let input = tree.memory.pools.inputs[recipe.fold.inputs.start + position as u32];
            let fold = tree.memory.fold_of(at, input).expect("it is no leaf");
            self.inputs.clear();
            if fold.inputs.len > 0 {
                self.list_operands(tree, at, fold, listing);
            }
            steps[position] = list(listing, at, fold, &self.inputs, Place::Nowhere, &[]);
        }
        let tied = plain.tied_turn.map(|turn| self.waiting[first + usize::from(turn)]);
        let result = self.finish(tree, (node, recipe), (&steps[..count], operands, tied), listing);
        if takes_memory && recipe.fold.pattern != NONE {
            (first..self.waiting.len()).for_each(|leaf| self.release(self.waiting[leaf], listing));
        }
        self.waiting.truncate(first);
        result
    }

    #[inline(never)]
    fn run_folded(&mut self, tree: Tree<'_>, node: u32, recipe: &Recipe, listing: &mut Listing) {
        let turns = &tree.memory.recipes.turns[recipe.turns];
        self.leaves.resize(turns.len(), Value::default());
        for (&(leaf, _), value) in
            turns.iter().zip(self.waiting.drain(self.waiting.len() - turns.len()..))
        {
            self.leaves[leaf as usize] = value;
        }
        for &by in &tree.memory.shuffler.moves[recipe.moves] {
            self.leaves[by.leaf as usize] =
                self.transfer(tree.setting.board, self.leaves[by.leaf as usize], by, listing);
        }
        self.inputs.clear();
        self.list_operands(tree, node, recipe.fold, listing);
        let operands = self.leaves.iter().fold(0, |bits, leaf| bits | leaf.bits);
        let (inputs, tied) =
            (core::mem::take(&mut self.inputs), recipe.tied.map(|tied| self.leaves[tied as usize]));
        let result = self.finish(tree, (node, recipe), (&inputs, operands, tied), listing);
        self.inputs = inputs;
        // A tree's value outlives it, so its temporaries stay taken.
        if recipe.fold.pattern != NONE {
            (0..turns.len()).for_each(|leaf| self.release(self.leaves[leaf], listing));
        }
        self.waiting.push(result);
    }

    /// Lists the operand rules under `fold`, and leaves the steps that it takes in `inputs`.
    fn list_operands(&mut self, tree: Tree<'_>, node: u32, fold: Fold, listing: &mut Listing) {
        let mut next_leaf = 0;
        for ingredient in self.unfolder.unfold(tree.setting, tree.shape, tree.memory, node, fold) {
            let step = if let Ingredient::Apply(node, fold) = ingredient {
                let start = self.inputs.len() - fold.inputs.len as usize;
                let step = list(listing, node, fold, &self.inputs[start..], Place::Nowhere, &[]);
                self.inputs.truncate(start);
                step
            } else {
                next_leaf += 1;
                self.leaves[next_leaf - 1].step
            };
            self.inputs.push(step);
        }
    }

    /// Lists the instruction itself, given its inputs, their registers and the one that is tied.
    #[inline(always)]
    fn finish(
        &mut self,
        tree: Tree<'_>,
        (node, recipe): (u32, &Recipe),
        (inputs, operands, tied): (&[u32], Registers, Option<Value>),
        listing: &mut Listing,
    ) -> Value {
        if recipe.fold.pattern == NONE {
            return Value { step: inputs[0], ..Value::default() };
        }
        let wanted =
            (recipe.result, &tree.memory.shuffler.scratch[recipe.scratch], recipe.is_distinct);
        let (bits, place) = self.seat(tree.setting.board, wanted, (operands, tied), listing);
        let step = list(listing, node, recipe.fold, inputs, place, &self.scratch);
        Value { node, step, spot: recipe.result, bits }
    }

    #[inline(never)]
    fn transfer(&mut self, board: &Board, value: Value, by: Move, listing: &mut Listing) -> Value {
        let transfer = &board.transfers[usize::from(value.spot)][by.transfer as usize];
        let wanted = (transfer.target, &transfer.scratch[..], transfer.is_distinct);
        let (bits, place) =
            self.seat(board, wanted, (value.bits, transfer.is_in_place.then_some(value)), listing);
        let moved = Value { spot: transfer.target, bits, ..value };
        self.release(value, listing);
        listing.computed = listing.computed.saturating_add(by.computed.into());
        let Some((&last, operand_rules)) = transfer.patterns.split_last() else {
            listing.wiring.recast(value.step, place);
            return moved;
        };
        let mut step = value.step;
        for &pattern in operand_rules {
            listing.steps.push(value.node, pattern);
            step = listing.wiring.push(&[step], Place::Nowhere, []);
        }
        listing.steps.push(value.node, last);
        step = listing.wiring.push(&[step], place, self.scratch.iter().copied());
        Value { step, ..moved }
    }

    /// Gives places to an instruction's result and scratch registers, and frees its `operands`.
    #[inline(always)]
    fn seat(
        &mut self,
        board: &Board,
        (number, scratch, is_distinct): (u16, &[u16], bool),
        (operands, tied): (Registers, Option<Value>),
        listing: &Listing,
    ) -> (Registers, Place) {
        let spot = board.spot(number);
        let virtual_result = (spot.mask == 0).then(|| match tied {
            Some(tied) => listing.wiring.place(tied.step),
            None if spot.class != NONE => self.numbering.result(spot.class),
            None if spot.is_memory => match self.free_temporaries.pop() {
                Some(Reverse(number)) => Place::Temporary(number),
                None => self.numbering.temporary(),
            },
            None => Place::Nowhere,
        });
        let mut taken = 0;
        self.scratch.clear();
        for spot in scratch.iter().map(|&spot| board.spot(spot)) {
            let bits = spot.first_free(self.live | taken);
            taken |= bits;
            self.scratch.push(match spot.mask {
                0 => self.numbering.result(spot.class),
                _ => Place::Physical { class: spot.class, seat: board.seat_at(spot, bits) },
            });
        }
        self.live &= !operands;
        let bits = match tied {
            Some(tied) if spot.is_group() => tied.bits,
            _ => spot.first_free(self.live | taken | if is_distinct { operands } else { 0 }),
        };
        self.live |= bits;
        let place = virtual_result.unwrap_or_else(|| Place::Physical {
            class: spot.class,
            seat: board.seat_at(spot, bits),
        });
        (bits, place)
    }

    #[inline]
    fn release(&mut self, value: Value, listing: &Listing) {
        if let Place::Temporary(number) = listing.wiring.place(value.step) {
            self.free_temporaries.push(Reverse(number));
        }
    }
}
