//! Finds the states that trees can have, in order of the size of the smallest tree with each, so
//! that a search cut short has still seen all the small trees.
//!
//! As in the automaton, a parent sees a child only through a *view*, the nonterminals that it wants
//! there, and is tried once with each *projection* of the states on that view.

use super::Budget;
use super::closure::{Closure, Label, Outcome};
use super::predicates::Test;
use super::shapes::{Shapes, Sorting};
use crate::automaton::intern::Interner;
use crate::grammar::RuleId;
use crate::pipeline::Loaded;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pruning<'a> {
    /// States hold costs, and all are kept.
    Priced,
    /// States hold only what is derived. One that derives all that a smaller tree does cannot make
    /// a cover fail where that would not, so it is dropped. Stops at the first tree with no cover.
    Weakest,
    /// The same, but it goes on, and keeps every state that lacks the nonterminal given for its sort.
    Unsound(&'a [Option<u16>]),
}

/// What a parent can know of a subtree.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Summary {
    /// Sorted nonterminals, each with its cost above the least.
    pub costs: Vec<(u16, u64)>,
    /// Whether it derives what is usual for its sort; for a list, whether all its items do.
    pub is_sound: bool,
}

pub(super) struct State {
    pub sort: usize,
    pub summary: Summary,
    /// The transitions that lead here, and the one with the smallest tree.
    pub ways: Vec<usize>,
    pub smallest: usize,
}

pub(super) struct Projection {
    pub summary: Summary,
    /// The states that look like this, smallest first.
    pub states: Vec<usize>,
    pub size: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub shape: usize,
    pub cell: usize,
    pub children: [Option<usize>; 2],
    pub outcome: usize,
    pub state: usize,
    /// The nodes in its smallest tree.
    pub size: u64,
}

pub(super) struct Exploration<'g> {
    pub machine: &'g Loaded,
    pub shapes: Shapes,
    pub states: Vec<State>,
    pub projections: Vec<Projection>,
    pub transitions: Vec<Transition>,
    pub outcomes: Vec<Outcome>,
    /// The state of a smallest whole tree that does not derive the start.
    pub uncovered: Option<usize>,
    pub finished: bool,
}

#[derive(Default)]
struct View {
    wanted: Vec<u16>,
    /// Shapes, each with the side on which it has this view.
    users: Vec<(usize, usize)>,
    projections: Vec<usize>,
    /// `None` for one that was dropped.
    known: FxHashMap<Summary, Option<usize>>,
}

struct Explorer<'g, 'b> {
    found: Exploration<'g>,
    closure: Closure<'g>,
    pruning: Pruning<'b>,
    views: Vec<View>,
    views_of_sort: Vec<Vec<usize>>,
    views_of_shape: Vec<[Option<usize>; 2]>,
    state_numbers: FxHashMap<(usize, Summary), usize>,
    outcome_numbers: FxHashMap<(Vec<Label>, i128), Range<usize>>,
    /// Transitions that were the smallest for their state when found, by size.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    budget: &'b mut Budget,
}

impl<'g> Exploration<'g> {
    pub fn run(
        machine: &'g Loaded,
        tests: &'g [Test],
        sorting: Sorting,
        pruning: Pruning<'_>,
        budget: &mut Budget,
    ) -> Self {
        let shapes = Shapes::new(machine, tests, sorting, budget);
        let mut explorer = Explorer {
            closure: Closure::new(machine, tests, pruning == Pruning::Priced),
            pruning,
            views: Vec::new(),
            views_of_sort: vec![Vec::new(); shapes.is_root.len()],
            views_of_shape: Vec::new(),
            state_numbers: FxHashMap::default(),
            outcome_numbers: FxHashMap::default(),
            queue: BinaryHeap::new(),
            budget,
            found: Self {
                machine,
                shapes,
                states: Vec::new(),
                projections: Vec::new(),
                transitions: Vec::new(),
                outcomes: Vec::new(),
                uncovered: None,
                finished: false,
            },
        };
        explorer.found.finished = explorer.add_views().and_then(|()| explorer.explore()).is_some();
        explorer.found
    }

    pub fn rule_of(&self, production: u16) -> Option<RuleId> {
        let normal = &self.machine.normal;
        let pattern = normal.productions[usize::from(production)].pattern?;
        Some(normal.patterns[usize::from(pattern)].rule)
    }

    /// Whether a whole tree can have this state, and then has no cover.
    pub fn is_uncovered(&self, state: &State) -> bool {
        self.shapes.is_root[state.sort]
            && state.summary.cost(self.machine.grammar.start.0).is_none()
    }

    /// The transition at the root of a projection's smallest tree.
    pub fn smallest(&self, projection: usize) -> usize {
        self.states[self.projections[projection].states[0]].smallest
    }

    /// The nodes of a transition's smallest tree that are not in its child on `side`.
    pub fn size_around(&self, transition: &Transition, side: usize) -> u64 {
        let sibling = transition.children[1 - side].map_or(0, |other| self.projections[other].size);
        sibling.saturating_add(self.shapes.all[transition.shape].operator.is_some().into())
    }
}

impl Summary {
    fn new(mut costs: Vec<(u16, u64)>, is_sound: bool) -> Self {
        let least = costs.iter().map(|&(_, cost)| cost).min().unwrap_or(0);
        costs.iter_mut().for_each(|(_, cost)| *cost -= least);
        Self { costs, is_sound }
    }

    pub fn cost(&self, nonterminal: u16) -> Option<u64> {
        let index = self.costs.binary_search_by_key(&nonterminal, |&(known, _)| known).ok()?;
        Some(self.costs[index].1)
    }
}

impl Explorer<'_, '_> {
    fn add_views(&mut self) -> Option<()> {
        let Exploration { shapes, machine, .. } = &self.found;
        let mut numbers = Interner::default();
        for (index, shape) in shapes.all.iter().enumerate() {
            let productions = &shapes.productions[usize::from(shape.code)];
            self.budget.spend(4 + productions.len())?;
            let views = [0, 1].map(|side| {
                let sort = shape.children[side]?;
                let child =
                    |&(_, at): &(_, u16)| machine.normal.productions[at as usize].children[side];
                let mut wanted: Vec<u16> = productions.iter().filter_map(child).collect();
                wanted.sort_unstable();
                wanted.dedup();
                let view = numbers.intern((sort, wanted.clone()));
                if view == self.views.len() {
                    self.views.push(View { wanted, ..View::default() });
                    self.views_of_sort[sort].push(view);
                }
                self.views[view].users.push((index, side));
                Some(view)
            });
            self.views_of_shape.push(views);
        }
        self.budget.spend(1)
    }

    fn explore(&mut self) -> Option<()> {
        for shape in 0..self.views_of_shape.len() {
            if self.views_of_shape[shape] == [None; 2] {
                self.combine(shape, [None; 2])?;
            }
        }
        while let Some(Reverse((size, transition))) = self.queue.pop() {
            let number = self.found.transitions[transition].state;
            let state = &self.found.states[number];
            if state.smallest != transition {
                continue;
            }
            let sort = state.sort;
            if self.found.is_uncovered(state) {
                self.found.uncovered.get_or_insert(number);
                if self.pruning == Pruning::Weakest {
                    break;
                }
            }
            for position in 0..self.views_of_sort[sort].len() {
                self.project(number, size, self.views_of_sort[sort][position])?;
            }
        }
        Some(())
    }

    /// Shows a state to a view. If it looks new, tries it under every shape that has the view.
    fn project(&mut self, state: usize, size: u64, number: usize) -> Option<()> {
        let (view, whole) = (&mut self.views[number], &self.found.states[state].summary);
        let seen = whole.costs.iter().filter(|(own, _)| view.wanted.binary_search(own).is_ok());
        let summary = Summary::new(seen.copied().collect(), whole.is_sound);
        self.budget.spend(2 + whole.costs.len() / 2)?;
        let projections = &mut self.found.projections;
        if let Some(known) = view.known.get(&summary) {
            known.inspect(|&known| projections[known].states.push(state));
            return Some(());
        }
        if self.pruning != Pruning::Priced && summary.is_sound {
            self.budget.spend(view.projections.len())?;
            let is_weaker = |&other: &usize| {
                let other = &projections[other].summary;
                other.is_sound && other.costs.iter().all(|&(own, _)| summary.cost(own).is_some())
            };
            if view.projections.iter().any(is_weaker) {
                view.known.insert(summary, None);
                return Some(());
            }
        }
        let new = projections.len();
        view.known.insert(summary.clone(), Some(new));
        view.projections.push(new);
        projections.push(Projection { summary, states: vec![state], size });
        for (shape, side) in view.users.clone() {
            let Some(other) = self.views_of_shape[shape][1 - side] else {
                self.combine(shape, [Some(new), None])?;
                continue;
            };
            for position in 0..self.views[other].projections.len() {
                match (side, self.views[other].projections[position]) {
                    (0, right) => self.combine(shape, [Some(new), Some(right)])?,
                    (_, left) if left != new => self.combine(shape, [Some(left), Some(new)])?,
                    _ => {}
                }
            }
        }
        Some(())
    }

    /// Adds the transitions of a shape over these projections.
    fn combine(&mut self, shape: usize, children: [Option<usize>; 2]) -> Option<()> {
        let own = u64::from(self.found.shapes.all[shape].operator.is_some());
        let sizes = children.iter().flatten().map(|&child| self.found.projections[child].size);
        let size = sizes.fold(own, u64::saturating_add);
        for cell in 0..self.found.shapes.all[shape].cells.len() {
            let bits = i128::from(self.found.shapes.all[shape].cells[cell].sample as i64);
            let matches = self.matches(shape, children, bits)?;
            let key = (matches, if self.closure.has_chain_guards { bits } else { 0 });
            let outcomes = match self.outcome_numbers.get(&key) {
                Some(known) => known.clone(),
                None => {
                    let first = self.found.outcomes.len();
                    self.found.outcomes.extend(self.closure.outcomes(&key.0, bits, self.budget)?);
                    self.outcome_numbers.insert(key, first..self.found.outcomes.len());
                    first..self.found.outcomes.len()
                }
            };
            for outcome in outcomes {
                self.arrive(Transition { shape, cell, children, outcome, state: 0, size })?;
            }
        }
        Some(())
    }

    fn matches(
        &mut self,
        shape: usize,
        below: [Option<usize>; 2],
        bits: i128,
    ) -> Option<Vec<Label>> {
        let Exploration { shapes, projections, machine, .. } = &self.found;
        let [left, right] = below.map(|child| child.map(|child| &projections[child].summary));
        let productions = &shapes.productions[usize::from(shapes.all[shape].code)];
        let lefts = left.iter().flat_map(|left| &left.costs).map(|&(own, cost)| (Some(own), cost));
        let (mut found, mut work) = (Vec::new(), 4);
        for (wanted, left_cost) in lefts.chain(left.is_none().then_some((None, 0))) {
            let from = productions.partition_point(|&(other, _)| other < wanted);
            for &(_, index) in productions[from..].iter().take_while(|(other, _)| *other == wanted)
            {
                let wanted = machine.normal.productions[usize::from(index)].children[1];
                let right_cost = wanted.map_or(Some(0), |wanted| right?.cost(wanted));
                let below = right_cost.map(|cost| cost.saturating_add(left_cost));
                found.extend(below.and_then(|below| self.closure.label(index, bits, below, 0)));
                work += 1;
            }
        }
        let least = found.iter().map(|label| label.cost).min().unwrap_or(0);
        found.iter_mut().for_each(|label| label.cost -= least);
        self.budget.spend(work).map(|()| found)
    }

    fn arrive(&mut self, mut transition: Transition) -> Option<()> {
        let Exploration { shapes, states, projections, transitions, outcomes, .. } =
            &mut self.found;
        let (shape, outcome) = (&shapes.all[transition.shape], &outcomes[transition.outcome]);
        self.budget.spend(4 + outcome.winners.len())?;
        let is_sound = match self.pruning {
            Pruning::Unsound(usual) if shape.operator.is_some() => {
                usual[shape.sort].is_none_or(|usual| outcome.winner(usual).is_some())
            }
            _ => transition.children.iter().flatten().all(|&at| projections[at].summary.is_sound),
        };
        let costs = outcome.winners.iter().map(|label| (label.nonterminal, label.cost));
        let (key, number) =
            ((shape.sort, Summary::new(costs.collect(), is_sound)), transitions.len());
        transition.state = *self.state_numbers.entry(key).or_insert_with_key(|(sort, summary)| {
            let (sort, summary) = (*sort, summary.clone());
            states.push(State { sort, summary, ways: Vec::new(), smallest: number });
            states.len() - 1
        });
        transitions.push(transition);
        let state = &mut states[transition.state];
        state.ways.push(number);
        if state.smallest == number || transition.size < transitions[state.smallest].size {
            state.smallest = number;
            self.queue.push(Reverse((transition.size, number)));
        }
        Some(())
    }
}
