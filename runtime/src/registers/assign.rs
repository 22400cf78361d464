//! The last pass: names the register that each value gets in its group, numbers the temporaries,
//! and writes the cover's steps. The plan has left room for all of them.

use super::board::{Board, Registers};
use super::label::{Job, Memory};
use super::recipe::Recipe;
use super::seating::Setting;
use super::sequence::{Ingredient, Sequence, Task};
use super::shuffle::Move;
use crate::description::NONE;
use crate::select::{Applied, Listing, Match, Place, Places};
use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

#[derive(Clone, Copy, Default)]
struct Value {
    node: u32,
    step: u32,
    spot: u16,
    place: Place,
    bits: Registers,
}

#[derive(Default)]
pub(super) struct Assigner {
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

    pub fn assign(
        &mut self,
        setting: Setting<'_>,
        memory: &Memory,
        sequence: &Sequence,
        listing: &mut Listing,
    ) {
        self.stored.resize(sequence.parts.len(), Value::default());
        for part in &sequence.parts {
            self.live = 0;
            for task in sequence.tasks[part.tasks.clone()].iter().rev() {
                let recipe = &memory.recipes.all[task.recipe];
                let mut value = match recipe.early {
                    Some(_) => self.stored[task.ingredients.start as usize],
                    None => self.run(setting.board, memory, (sequence, task, recipe), listing),
                };
                for &by in &memory.shuffler.moves[recipe.after] {
                    value = self.transfer(setting.board, value, by, listing);
                }
                self.waiting.push(value);
            }
            self.stored[part.number as usize] = self.waiting.pop().expect("a part has a value");
        }
        listing.wiring.roots.push(self.stored[0].step);
    }

    #[inline]
    fn run(
        &mut self,
        board: &Board,
        memory: &Memory,
        (sequence, task, recipe): (&Sequence, &Task, &Recipe),
        listing: &mut Listing,
    ) -> Value {
        let turns = &memory.recipes.turns[recipe.turns];
        let first = self.waiting.len() - turns.len();
        if self.leaves.len() < turns.len() {
            self.leaves.resize(turns.len(), Value::default());
        }
        for (&(leaf, _), &value) in turns.iter().zip(&self.waiting[first..]) {
            self.leaves[leaf as usize] = value;
        }
        self.waiting.truncate(first);
        for &by in &memory.shuffler.moves[recipe.moves] {
            self.leaves[by.leaf as usize] =
                self.transfer(board, self.leaves[by.leaf as usize], by, listing);
        }

        self.inputs.clear();
        let (mut next, mut operands) = (0, 0);
        let ingredients =
            &sequence.ingredients[task.ingredients.start as usize..task.ingredients.end as usize];
        for &ingredient in ingredients.iter().rev() {
            let step = match ingredient {
                Ingredient::Leaf => {
                    (next, operands) = (next + 1, operands | self.leaves[next].bits);
                    self.leaves[next - 1].step
                }
                Ingredient::Apply(node, fold) => {
                    let start = self.inputs.len() - fold.inputs.len as usize;
                    listing.steps.push(node, fold.pattern);
                    listing.computed = listing.computed.saturating_add(fold.computed.into());
                    let step = listing.wiring.push(&self.inputs[start..], Place::Nowhere, []);
                    self.inputs.truncate(start);
                    step
                }
            };
            self.inputs.push(step);
        }
        let fold = recipe.fold;
        if fold.pattern == NONE {
            // A tree's value outlives it, so its temporaries stay taken.
            return Value { step: self.inputs[0], ..Value::default() };
        }
        let tied = recipe.tied.map(|tied| self.leaves[tied as usize]);
        let scratch = &memory.shuffler.scratch[recipe.scratch];
        let mut result =
            self.seat(board, (recipe.result, scratch, recipe.is_distinct), operands, tied);
        (0..turns.len()).for_each(|leaf| self.release(self.leaves[leaf].place));
        listing.steps.push(task.node, fold.pattern);
        listing.computed = listing.computed.saturating_add(fold.computed.into());
        result.node = task.node;
        result.step = listing.wiring.push(&self.inputs, result.place, self.scratch.drain(..));
        result
    }

    fn transfer(&mut self, board: &Board, value: Value, by: Move, listing: &mut Listing) -> Value {
        let transfer = &board.transfers[usize::from(value.spot)][by.transfer as usize];
        let wanted = (transfer.target, &transfer.scratch[..], transfer.is_distinct);
        let moved = self.seat(board, wanted, value.bits, transfer.is_in_place.then_some(value));
        self.release(value.place);
        listing.computed = listing.computed.saturating_add(by.computed.into());
        let Some((&last, operand_rules)) = transfer.patterns.split_last() else {
            listing.wiring.recast(value.step, moved.place);
            return Value { node: value.node, step: value.step, ..moved };
        };
        let mut step = value.step;
        for &pattern in operand_rules {
            listing.steps.push(value.node, pattern);
            step = listing.wiring.push(&[step], Place::Nowhere, []);
        }
        listing.steps.push(value.node, last);
        step = listing.wiring.push(&[step], moved.place, self.scratch.drain(..));
        Value { node: value.node, step, ..moved }
    }

    /// Gives places to an instruction's result and scratch registers, and frees its `operands`.
    #[inline(always)]
    fn seat(
        &mut self,
        board: &Board,
        (number, scratch, is_distinct): (u16, &[u16], bool),
        operands: Registers,
        tied: Option<Value>,
    ) -> Value {
        let spot = board.spot(number);
        let virtual_result = (spot.mask == 0).then(|| match tied {
            Some(tied) => tied.place,
            None if spot.class != NONE => self.numbering.result(spot.class),
            None if spot.is_memory => match self.free_temporaries.pop() {
                Some(Reverse(number)) => Place::Temporary(number),
                None => self.numbering.temporary(),
            },
            None => Place::Nowhere,
        });
        let mut taken = 0;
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
        Value { node: 0, step: 0, spot: number, place, bits }
    }

    #[inline]
    fn release(&mut self, place: Place) {
        if let Place::Temporary(number) = place {
            self.free_temporaries.push(Reverse(number));
        }
    }
}
