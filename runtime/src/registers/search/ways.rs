//! The ways in which a rule's operands can be supplied.

use crate::description::{NONE, Touch};
use crate::registers::memory::pool::Span;
use crate::registers::memory::state::{Input, Label, Leaf, Pools, State, Way};
use crate::registers::model::board::Board;
use crate::registers::refusal::Obstacle;
use alloc::vec::Vec;

/// How many combinations of its operands' ways a rule tries. Only long variadic lists have more.
const MAX_COMBINATIONS: usize = 4096;
/// How many ways a node keeps for one nonterminal. Only recursive operands come near it.
const MAX_WAYS: usize = 16;
/// How many instructions' results one operand may hold.
pub(crate) const MAX_OPERAND_LEAVES: usize = 256;

/// One way to supply one operand, at its full cost.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub input: Input,
    pub way: Way,
}

/// A choice for each of a rule's operands.
#[derive(Clone, Default)]
pub(crate) struct Combination {
    pub inputs: Vec<Input>,
    pub leaves: Vec<Leaf>,
    pub cost: i64,
    pub deferred: Touch,
    /// The leaf of the operand that is tied.
    pub tied: Option<usize>,
}

impl Pools {
    /// The value of a node in `state`, as a way to be `nonterminal`.
    pub fn own_value(&mut self, state: &State, least: i64, nonterminal: u16, seat: u16) -> Choice {
        let leaves = self.leaves.add(&[state.as_leaf(nonterminal, seat)]);
        let way = Way { nonterminal, deferred: Touch::NOTHING, cost: least, leaves };
        Choice { input: Input::Leaf, way }
    }

    pub fn choices(
        &mut self,
        board: &Board,
        label: &Label,
        nonterminal: u16,
        seat: u16,
    ) -> Vec<Choice> {
        let state = self.states[label.state];
        let ways =
            (0..).zip(&self.ways[state.ways]).filter(|(_, way)| way.nonterminal == nonterminal);
        let choice = |(number, way): (u32, &Way)| Choice {
            input: Input::Way(number),
            way: Way { cost: label.least + way.cost, ..*way },
        };
        let mut choices: Vec<Choice> = ways.map(choice).collect();
        if self.offers_value(board, &state, nonterminal) {
            choices.push(self.own_value(&state, label.least, nonterminal, seat));
        }
        choices
    }

    /// How many of `leaves` are in registers, and the least that they cost.
    pub fn burden(&self, board: &Board, leaves: &[Leaf]) -> (usize, i64) {
        let least = |leaf: &Leaf| {
            let taken =
                self.offers[leaf.offers].iter().filter(|offer| leaf.takes(board, offer.spot));
            taken.map(|offer| offer.cost).min().unwrap_or(u32::MAX)
        };
        let is_held =
            |leaf: &&Leaf| board.spots_of(leaf.nonterminal).any(|at| board.spot(at).class != NONE);
        (leaves.iter().filter(is_held).count(), leaves.iter().map(least).map(i64::from).sum())
    }

    /// Fails if a read or an effect would be put off until after a leaf that it must precede.
    pub fn combine(
        &self,
        choices: &[Choice],
        tied: Option<usize>,
    ) -> Result<Combination, Obstacle> {
        let mut all = Combination::default();
        for (position, &Choice { input, way }) in choices.iter().enumerate() {
            let leaves = &self.leaves[way.leaves];
            if leaves.iter().any(|leaf| all.deferred.conflicts(leaf.touch)) {
                return Err(Obstacle::Order);
            }
            all.inputs.push(input);
            all.leaves.extend_from_slice(leaves);
            (all.cost, all.deferred) = (all.cost + way.cost, all.deferred | way.deferred);
            if tied == Some(position) {
                all.tied = all.leaves.len().checked_sub(1);
            }
        }
        Ok(all)
    }

    /// Each way to pick one choice for every operand. If there are too many, ever more of the last
    /// operands get their cheapest, and the others their lightest.
    pub fn picks(&self, board: &Board, operands: &[Vec<Choice>]) -> Vec<Vec<Choice>> {
        let count =
            operands.iter().fold(1usize, |count, choices| count.saturating_mul(choices.len()));
        if count <= MAX_COMBINATIONS {
            let pick = |mut number: usize| {
                let digit = |choices: &Vec<Choice>| {
                    let choice = choices[number % choices.len()];
                    number /= choices.len();
                    choice
                };
                operands.iter().map(digit).collect()
            };
            return (0..count).map(pick).collect();
        }
        let best = |choices: &[Choice], is_light: bool| {
            choices.iter().copied().min_by_key(|Choice { way, .. }| {
                let (held, least) = self.burden(board, &self.leaves[way.leaves]);
                (is_light.then_some((way.deferred != Touch::NOTHING, held)), way.cost + least)
            })
        };
        let pick = |cheap: usize| {
            let is_light = |position: usize| position + cheap < operands.len();
            operands
                .iter()
                .enumerate()
                .filter_map(|(at, choices)| best(choices, is_light(at)))
                .collect()
        };
        let most = operands.len().min(board.all.count_ones() as usize);
        (0..=most).chain([operands.len()]).map(pick).collect()
    }
}

/// Adds a node's way unless another is as good everywhere, and drops those that it is as good as.
pub(crate) fn admit(ways: &mut Vec<Choice>, new: Choice) -> bool {
    let beats = |a: &Way, b: &Way| {
        (a.nonterminal, a.deferred | b.deferred) == (b.nonterminal, b.deferred)
            && (a.leaves == b.leaves || a.leaves == Span::default())
            && a.cost <= b.cost
    };
    if ways.iter().any(|old| beats(&old.way, &new.way)) {
        return false;
    }
    ways.retain(|old| !beats(&new.way, &old.way));
    ways.push(new);
    let rivals = || (0..ways.len()).filter(|&at| ways[at].way.nonterminal == new.way.nonterminal);
    let worst = rivals().max_by_key(|&at| (ways[at].way.leaves.len, ways[at].way.cost));
    match worst.filter(|_| rivals().count() > MAX_WAYS) {
        Some(worst) => ways.remove(worst).input != new.input,
        None => true,
    }
}
