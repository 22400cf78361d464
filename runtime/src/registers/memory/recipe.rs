//! How to get a node's value into a spot with the registers that are free. States keep only costs,
//! so a node is solved again, for that room alone, the first time that its transition is asked.

use super::label::Memory;
use super::pool::{Pool, Span};
use super::state::{Fold, Input, Offer};
use crate::description::NONE;
use crate::forest::hash::Table;
use crate::forest::{Shape, Site};
use crate::registers::model::board::Registers;
use crate::registers::model::catalog::Side;
use crate::registers::model::seating::Setting;
use crate::registers::search::front::{Bounds, Claim};
use crate::registers::search::shuffle::Move;
use crate::registers::search::solve::{Derivation, Found, Source};
use alloc::vec::Vec;

/// When a value is computed. The order is that in which they run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Time {
    /// A value that is in a register from the start is stored.
    Entry,
    /// A subtree is computed and stored ahead of its tree.
    Early,
    InTurn,
    /// The tree's own value is collected.
    Last,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Goal {
    pub time: Time,
    /// For `Time::Last`, a nonterminal.
    pub spot: u16,
    pub room: Registers,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// The usual case of `Folded`, which needs no unfolding.
    Plain(Plain),
    #[default]
    Folded,
    /// This goal stores the value ahead of the tree. Of the recipe, only `after` counts.
    Early(u32),
}

/// An instruction that needs no moves before it, and whose operands are beside it. Each is a leaf,
/// or has none under it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Plain {
    /// Each leaf and its goal, in running order.
    pub turns: [(Side, u32); 2],
    /// For each operand, where it is and, if it is a leaf, its turn.
    pub operands: [(Side, Option<u8>); 2],
    pub tied_turn: Option<u8>,
}

/// By `Side`.
#[inline(always)]
pub(crate) fn neighbours(shape: &Shape, node: u32) -> [u32; 3] {
    let record = &shape.room[node as usize];
    [node, record.left, record.right]
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Recipe {
    pub form: Form,
    /// Each leaf and its goal, in running order.
    pub turns: Span,
    pub moves: Span,
    pub fold: Fold,
    pub scratch: Span,
    pub result: u16,
    pub tied: Option<u32>,
    pub is_distinct: bool,
    /// The transfers of the result.
    pub after: Span,
    /// For a whole tree, its cost over the root's least.
    pub excess: i64,
}

#[derive(Default)]
pub(crate) struct Recipes {
    pub goals: Pool<Goal>,
    pub turns: Pool<(u32, u32)>,
    pub all: Pool<Recipe>,
    /// By transition and goal.
    known: Table,
}

impl Memory {
    /// Only a whole tree may have none: any other goal comes from an offer.
    #[inline]
    pub fn recipe(&mut self, setting: Setting<'_>, node: Site<'_>, goal: u32) -> Option<u32> {
        let key = [self.labels.of(node.index).transition, goal, 0];
        self.recipes.known.get(key).or_else(|| {
            let recipe = self.work_out(setting, node, self.recipes.goals[goal])?;
            let recipe = self.recipes.all.add_one(recipe);
            self.recipes.known.insert(key, recipe);
            Some(recipe)
        })
    }

    /// Where fronts were trimmed, the narrow search may miss what the wide one offered.
    #[cold]
    fn work_out(&mut self, setting: Setting<'_>, node: Site<'_>, goal: Goal) -> Option<Recipe> {
        let (found, claim) = self
            .search(setting, node, goal, true)
            .or_else(|| self.search(setting, node, goal, false))?;
        let (mut after, mut id) = (Vec::<Move>::new(), claim.id);
        while let Source::Move { previous, by } = found.sources[id as usize] {
            after.insert(0, by);
            id = previous;
        }
        let (board, mut recipe) = (setting.board, Recipe::default());
        match (&found.sources[id as usize], found.entries & board.saved) {
            (Source::Instruction(derivation), _) => {
                recipe = self.instruction(setting, derivation, goal.room)
            }
            (&Source::Early(spot), 0) => {
                let goal = Goal { time: Time::Early, spot, room: board.all & !board.waiting };
                recipe.form = Form::Early(self.recipes.goals.add_one(goal));
            }
            (&Source::Early(spot), entry) => {
                let goal = Goal { time: Time::Entry, spot, room: board.room_to_save(entry) };
                recipe.form = Form::Early(self.recipes.goals.add_one(goal));
            }
            (Source::Move { .. } | Source::Untraced, _) => unreachable!("the search was traced"),
        }
        recipe.after = self.shuffler.moves.add(&after);
        if goal.time == Time::Last {
            recipe.excess = claim.cost - self.labels.of(node.index).least;
        }
        Some(recipe)
    }

    fn search(
        &mut self,
        setting: Setting<'_>,
        node: Site<'_>,
        goal: Goal,
        is_narrow: bool,
    ) -> Option<(Found, Claim)> {
        let label = *self.labels.of(node.index);
        let transition = self.transitions[label.transition as usize];
        let answers = self.pools.answers[transition.answers].to_vec();
        let ask = &mut |pattern: u16| answers.iter().find(|answer| answer.0 == pattern)?.1;
        let early = self.pools.offers[transition.early].iter();
        let early: Vec<(u16, i64)> =
            early.map(|offer| (offer.spot, label.least + i64::from(offer.cost))).collect();
        let bounds = if is_narrow { Bounds::within(goal.room) } else { Bounds::ANY };
        let mut solver = self.solver(setting, node, ask, bounds);
        solver.is_tracing = true;
        match goal.time {
            Time::Last => solver.collect(goal.spot),
            Time::InTurn if !is_narrow => drop(solver.solve(transition.may_go_first)),
            time => {
                solver.found.add_early(setting, if time == Time::InTurn { &early } else { &[] });
                solver.apply_rules(time == Time::Entry);
                solver.transfer();
            }
        }
        let fronts = &solver.found.fronts;
        let front = if goal.time == Time::Last { fronts.len() - 1 } else { goal.spot.into() };
        let claim = fronts[front].cheapest_within(goal.room)?;
        let offered =
            offered_cost(&solver.pools.offers[solver.pools.states[label.state].offers], goal);
        let is_as_offered = offered.is_none_or(|cost| claim.cost <= label.least + i64::from(cost));
        (is_as_offered || !is_narrow).then_some((solver.found, claim))
    }

    fn instruction(
        &mut self,
        setting: Setting<'_>,
        derivation: &Derivation,
        mut room: Registers,
    ) -> Recipe {
        let Derivation { fold, ref leaves, ref turns, tied, ending } = *derivation;
        let mut later = Vec::from([0]);
        for turn in turns {
            later.push(later[later.len() - 1] | leaves[turn.leaf as usize].entries);
        }
        let mut goals = Vec::new();
        for (turn, later) in turns.iter().zip(later).rev() {
            let goal = Goal { time: Time::InTurn, spot: turn.spot, room: room & !later };
            goals.push((turn.leaf, self.recipes.goals.add_one(goal)));
            room = setting.board.spot(turn.spot).take_from(room);
        }
        let inputs = &self.pools.inputs[fold.inputs];
        let sides = setting.catalog.sides_of(fold.pattern).filter(|_| ending.moves.len == 0);
        Recipe {
            form: sides
                .and_then(|sides| plain(sides, inputs, &goals, tied))
                .map_or(Form::Folded, Form::Plain),
            turns: self.recipes.turns.add(&goals),
            moves: ending.moves,
            fold,
            scratch: ending.scratch,
            result: ending.result,
            tied: tied.map(|tied| tied as u32),
            is_distinct: fold.pattern != NONE && setting.description.rule_of(fold.pattern).distinct,
            ..Recipe::default()
        }
    }
}

fn plain(
    sides: [Side; 2],
    inputs: &[Input],
    turns: &[(u32, u32)],
    tied: Option<usize>,
) -> Option<Plain> {
    let leaves: Vec<usize> = (0..inputs.len()).filter(|&at| inputs[at] == Input::Leaf).collect();
    if leaves.len() != turns.len() {
        return None;
    }
    let mut plain = Plain { operands: sides.map(|side| (side, None)), ..Plain::default() };
    for (turn, &(leaf, goal)) in (0..).zip(turns) {
        let operand = leaves[leaf as usize];
        (plain.turns[usize::from(turn)], plain.operands[operand].1) =
            ((sides[operand], goal), Some(turn));
        plain.tied_turn = plain.tied_turn.or((tied == Some(leaf as usize)).then_some(turn));
    }
    Some(plain)
}

/// What a parent counted on paying for a goal.
fn offered_cost(offers: &[Offer], goal: Goal) -> Option<u32> {
    let fitting =
        offers.iter().filter(|offer| offer.spot == goal.spot && offer.used & !goal.room == 0);
    fitting.map(|offer| offer.cost).min().filter(|_| goal.time == Time::InTurn)
}
