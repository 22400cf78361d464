//! The table engine. Its passes have no branch that depends on a node's operator, which is
//! what makes them fast. They are always inlined so that a generated machine's tables are constants.

use crate::cover::Steps;
use crate::shape::Record;
use crate::v1::{Automaton, Match, Plan, RUN_WINDOW, Rule};
use crate::{Forest, Predicates};
use alloc::vec::Vec;
use core::cell::Cell;

/// For how many steps room is made at a time.
const ROOM: usize = 1024;

/// Gives each record its state, children first. `switched` must be emptied when a feature changes.
#[inline(always)]
pub(crate) fn label<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    automaton: &Automaton<'_>,
    forest: &Forest<M::Operator>,
    cx: &C,
    states: &mut Vec<u16>,
    switched: &mut Vec<u16>,
) {
    let mut transitions = automaton.transitions;
    if !machine.description().features.is_empty() && !automaton.decisions.is_empty() {
        if switched.is_empty() {
            apply_features(machine, automaton, forest, cx, switched);
        }
        transitions = &switched[..transitions.len()];
    }
    let records = forest.shape.records();
    if states.len() < records.len() {
        states.resize(records.len(), 0);
    }
    let states = &mut states[..records.len()];
    let thresholds = machine.description().thresholds;
    if !thresholds.is_empty() {
        // Until a record has its state, its place holds the class of its payload.
        super::classify(thresholds, &forest.shape.payloads, states);
        states[0] = 0;
    }
    let mask = (1 << automaton.class_bits) - 1;
    for index in 1..records.len() {
        let record = &records[index];
        let [left, right] =
            [record.left, record.right].map(|child| usize::from(states[child as usize]) & mask);
        let [rows, stride] = automaton.rows[usize::from(record.code)].map(|entry| entry as usize);
        let payload = if thresholds.is_empty() { 0 } else { stride * usize::from(states[index]) };
        let column = if automaton.columns.is_empty() {
            left
        } else {
            let [columns, table] =
                automaton.columns[usize::from(record.code)].map(|entry| entry as usize);
            table + usize::from(automaton.maps[columns + left])
        };
        let mut state = transitions[usize::from(automaton.maps[rows + payload + right]) + column];
        if !automaton.decisions.is_empty() && state >= automaton.first_decision {
            state = decide(machine, automaton, forest.at(index as u32), cx, state, |_| true);
        }
        states[index] = state;
    }
}

/// Copies the transitions with the decisions made that depend on features alone, so that a feature
/// costs nothing at a node.
#[cold]
fn apply_features<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    automaton: &Automaton<'_>,
    forest: &Forest<M::Operator>,
    cx: &C,
    switched: &mut Vec<u16>,
) {
    // Such a check never looks at its node.
    let settle =
        |&state: &u16| decide(machine, automaton, forest.at(0), cx, state, |rule| rule.switched);
    switched.extend(automaton.transitions.iter().map(settle));
}

/// Runs the predicates that a transition waits for, up to the first whose rule `may_ask` refuses.
#[inline(never)]
fn decide<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    automaton: &Automaton<'_>,
    node: crate::Node<'_, M::Operator>,
    cx: &C,
    mut state: u16,
    may_ask: impl Fn(&Rule<'_>) -> bool,
) -> u16 {
    while let Some(decision) = state.checked_sub(automaton.first_decision) {
        let [pattern, fails, holds] = automaton.decisions[usize::from(decision)];
        let matched = Match::new(machine.description(), pattern, node);
        if !may_ask(matched.rule) {
            break;
        }
        state = if machine.check(matched, cx).is_some() { holds } else { fails };
    }
    state
}

/// How a record in `state` derives `goal`, if it does.
#[inline(always)]
pub(crate) fn plan(
    automaton: &Automaton<'_>,
    record: &Record,
    state: u16,
    goal: u32,
) -> Option<Plan<u32>> {
    let variant = usize::from(state) >> automaton.class_bits;
    let start = if automaton.columns.is_empty() {
        let variants = usize::from(automaton.first_decision) >> automaton.class_bits;
        usize::from(automaton.starts[usize::from(record.code) * variants + variant])
    } else {
        let class = usize::from(state) & ((1 << automaton.class_bits) - 1);
        automaton.states[automaton.variants[class] as usize + variant] as usize
    };
    Plan::unpack(automaton, start + goal as usize).filter(|plan| plan.goal == goal)
}

/// The patterns of a packed run, innermost first.
#[inline(always)]
pub(crate) fn patterns<'a>(automaton: &Automaton<'a>, run: u32) -> &'a [u16] {
    let (start, count) = automaton.unpack_run(run);
    &automaton.runs[start..start + count]
}

/// Covers a whole postorder forest, unless a root does not derive `goal`. Goals flow from parents to
/// children in a backward pass, and a forward pass writes the steps.
///
/// One pass could do both, but the place of each step would then depend on the node before, and the
/// processor would hold every load of a goal until it knew that place.
#[inline(always)]
pub(crate) fn cover(
    automaton: &Automaton<'_>,
    records: &[Record],
    (states, goal): (&[u16], u16),
    work: &mut Vec<u32>,
    steps: &mut Steps,
) -> Option<()> {
    // For each record: its goal, and once it has been visited, its run.
    work.clear();
    work.resize(records.len(), goal.into());
    let cells = Cell::from_mut(&mut work[..]).as_slice_of_cells();
    let nodes = records[1..].iter().zip(&states[1..records.len()]).zip(&cells[1..]);
    for ((record, &state), cell) in nodes.rev() {
        let plan = plan(automaton, record, state, cell.get())?;
        cells[record.left as usize].set(plan.children[0]);
        cells[record.right as usize].set(plan.children[1]);
        cell.set(plan.run);
    }
    write_steps(automaton, &work[1..], steps);
    Some(())
}

/// Appends to `steps` the patterns of `runs`, which belong to the records from 1 up.
#[inline(always)]
fn write_steps(automaton: &Automaton<'_>, runs: &[u32], steps: &mut Steps) {
    let mut node = [1; RUN_WINDOW];
    // With room for the longest run at every node of a stretch, no pass has to count first.
    let stretch = (ROOM >> automaton.count_bits).max(1);
    for runs in runs.chunks(stretch) {
        let (nodes, patterns) = steps.room((stretch << automaton.count_bits) + RUN_WINDOW);
        let mut written = 0u32;
        for &run in runs {
            let (start, count) = automaton.unpack_run(run);
            let at = written as usize;
            // Write a fixed number of steps and keep as many as apply: a loop would be mispredicted.
            nodes[at..at + RUN_WINDOW].copy_from_slice(&node);
            patterns[at..at + RUN_WINDOW]
                .copy_from_slice(&automaton.runs[start..start + RUN_WINDOW]);
            if count > RUN_WINDOW {
                nodes[at..at + count].fill(node[0]);
                patterns[at..at + count].copy_from_slice(&automaton.runs[start..start + count]);
            }
            (node, written) = (node.map(|node| node + 1), written + count as u32);
        }
        steps.len += written as usize;
    }
}
