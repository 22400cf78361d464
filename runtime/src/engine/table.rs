//! The table engine. Its two passes have no branch that depends on a node's operator, which is
//! what makes them fast. They are always inlined so that a generated machine's tables are constants.

use super::payload_class;
use crate::v1::{Applied, Automaton, CHAIN_WINDOW, Description, Match, NONE, Production};
use crate::{Forest, Predicates};
use alloc::vec::Vec;
use core::hint::select_unpredictable;

/// Gives each record its state, children first.
#[inline(always)]
pub(crate) fn label<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    automaton: &Automaton<'_>,
    forest: &Forest<M::Operator>,
    cx: &C,
    states: &mut Vec<u16>,
) {
    let records = forest.records.as_slice();
    if states.len() < records.len() {
        states.resize(records.len(), 0);
    }
    let states = &mut states[..records.len()];
    let thresholds = machine.description().thresholds;
    let mask = (1 << automaton.class_bits) - 1;
    for index in 1..records.len() {
        let record = &records[index];
        let [left, right, payload, table] = automaton.operators[usize::from(record.code)];
        let offset = |map: u32, class: usize| usize::from(automaton.maps[map as usize + class]);
        let mut cell = table as usize
            + offset(left, usize::from(states[record.left as usize]) & mask)
            + offset(right, usize::from(states[record.right as usize]) & mask);
        if !thresholds.is_empty() {
            cell += offset(payload, payload_class(thresholds, record.bits));
        }
        let mut state = automaton.transitions[cell];
        if !automaton.decisions.is_empty() && state >= automaton.first_decision {
            state = decide(machine, automaton, forest.at(index as u32), cx, state);
        }
        states[index] = state;
    }
}

/// Runs the predicates that a transition waits for.
#[inline(never)]
fn decide<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    automaton: &Automaton<'_>,
    node: crate::Node<'_, M::Operator>,
    cx: &C,
    mut state: u16,
) -> u16 {
    while let Some(decision) = state.checked_sub(automaton.first_decision) {
        let [pattern, fails, holds] = automaton.decisions[usize::from(decision)];
        let matched = Match::new(machine.description(), pattern, node);
        state = if machine.check(matched, cx).is_some() { holds } else { fails };
    }
    state
}

/// Where the run of chain rules for `goal` begins (0 if there is none), and the state's bases.
#[inline(always)]
pub(crate) fn route(automaton: &Automaton<'_>, state: u16, goal: u16) -> (usize, usize) {
    let class = usize::from(state) & ((1 << automaton.class_bits) - 1);
    let variant = u32::from(state) >> automaton.class_bits;
    let [routes, bases] =
        automaton.states[usize::from(automaton.variants[class]) + variant as usize];
    (automaton.routes[routes as usize + usize::from(goal)].into(), bases as usize)
}

/// One node's part of [`super::walk`].
pub(crate) fn derive(
    description: &Description<'_>,
    automaton: &Automaton<'_>,
    (node, state, goal): (u32, u16, u16),
    steps: &mut Vec<Applied>,
) -> u16 {
    let (run, bases) = route(automaton, state, goal);
    let production = automaton.bases[bases + usize::from(automaton.chains[run])];
    let chain = &automaton.chains[run + 2..][..automaton.chains[run + 1].into()];
    let base = description.productions[usize::from(production)].0;
    steps.extend(chain.iter().chain([&base]).map(|&pattern| Applied { node, pattern }));
    production
}

/// Covers a whole postorder forest in one backward pass, in which goals flow from parents to
/// children. Leaves the steps at the end of `steps` and returns where they begin, or `None` if a
/// root does not derive `goal`.
#[inline(always)]
pub(crate) fn cover<O>(
    description: &Description<'_>,
    automaton: &Automaton<'_>,
    forest: &Forest<O>,
    (states, goal): (&[u16], u16),
    goals: &mut Vec<u16>,
    steps: &mut Vec<Applied>,
) -> Option<usize> {
    const COPIED: usize = CHAIN_WINDOW - 2;
    let records = forest.records.as_slice();
    let states = &states[..records.len()];
    goals.clear();
    goals.resize(records.len(), goal);
    let goals = &mut goals[..records.len()];
    let first_helper = description.nonterminals.len() as u16;
    let mut start = steps.len();
    for index in (1..records.len()).rev() {
        let (record, goal, node) = (&records[index], goals[index], index as u32);
        let (run, bases) = route(automaton, states[index], goal.min(first_helper));
        if run == 0 {
            return None;
        }
        let window: &[u16; CHAIN_WINDOW] = automaton.chains[run..].first_chunk()?;
        let (base, length) = (usize::from(window[0]), usize::from(window[1]));
        let chosen = automaton.bases[bases + base];
        let production =
            select_unpredictable(goal < first_helper, chosen, goal.wrapping_sub(first_helper));
        let Production(pattern, left, right) = description.productions[usize::from(production)];
        goals[record.left as usize] = left;
        goals[record.right as usize] = right;

        if start <= length + COPIED {
            start = make_room(steps, start, length + CHAIN_WINDOW);
        }
        // Write a fixed number of steps and keep as many as apply: a loop would be mispredicted.
        let free = &mut steps[..start];
        for (step, &pattern) in free.last_chunk_mut::<COPIED>()?.iter_mut().rev().zip(&window[2..])
        {
            *step = Applied { node, pattern };
        }
        if length > COPIED {
            let chain = &automaton.chains[run + 2..][..length];
            for (step, &pattern) in free.iter_mut().rev().zip(chain) {
                *step = Applied { node, pattern };
            }
        }
        start -= length;
        free[start - 1] = Applied { node, pattern };
        start -= usize::from(pattern != NONE);
    }
    Some(start)
}

/// Grows `steps` at the front, and returns where the steps from `start` on now begin.
#[cold]
fn make_room(steps: &mut Vec<Applied>, start: usize, at_least: usize) -> usize {
    let (old, added) = (steps.len(), steps.len() + at_least);
    steps.resize(old + added, Applied { node: 0, pattern: NONE });
    steps.copy_within(start..old, start + added);
    start + added
}
