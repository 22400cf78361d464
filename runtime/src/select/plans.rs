//! Covering by tables: one pass from a postorder forest's last record to its first, with no branch
//! that depends on a node's operator. Goals flow down through a stack that is kept in one register,
//! where they reach the next plan sooner than they could through memory.

use super::{Machine, Steps, table::automaton};
use crate::description::{Automaton, Plan, RUN_WINDOW};
use crate::forest::{Label, Record};
use alloc::vec::Vec;

/// How a record derives `goal`, if it does.
#[inline(always)]
pub(super) fn find<M: Machine>(machine: &M, label: Label, goal: u16) -> Option<Plan> {
    let automaton = automaton(machine.description());
    let plan = M::plan(automaton, label.plans(), goal.into(), label.children_bits() / 8);
    plan.filter(|plan| plan.goal == goal.into())
}

/// Puts the steps at one node before the others, and returns its children's goals.
#[inline(always)]
pub(super) fn apply<M: Machine>(
    machine: &M,
    label: Label,
    (node, goal): (u32, u16),
    steps: &mut Steps,
) -> [u16; 2] {
    let (automaton, plan) = (automaton(machine.description()), find(machine, label, goal));
    let (plan, bits) = (plan.expect("the goal is derived"), goal_bits(automaton));
    write(plan.patterns(automaton), node, steps);
    let children = plan.children << ((2 - label.children_bits() / 8) * bits);
    [children >> bits, children].map(|goals| lowest(goals, bits) as u16)
}

#[inline(never)]
fn write(patterns: &[u16], node: u32, steps: &mut Steps) {
    patterns.iter().rev().for_each(|&pattern| steps.push_front(node, pattern));
}

#[inline(always)]
fn lowest(goals: u64, bits: usize) -> usize {
    (goals & ((1 << bits) - 1)) as usize
}

#[inline(always)]
fn goal_bits(automaton: &Automaton<'_>) -> usize {
    8 * automaton.plan_bytes[0]
}

/// Covers every tree, and returns whether each root derives `goal`. `suspended` is scratch space.
#[inline(always)]
pub(super) fn cover<M: Machine>(
    machine: &M,
    (records, labels): (&[Record], &[Label]),
    goal: u16,
    steps: &mut Steps,
    suspended: &mut Vec<(u32, u64)>,
) -> bool {
    let automaton = automaton(machine.description());
    let bits = goal_bits(automaton);
    let roots = u64::MAX / ((1 << bits) - 1) * u64::from(goal);
    let mut pass = Pass {
        end: records.len(),
        goals: roots,
        top: roots << (64 - bits),
        room: steps.nodes.len(),
    };
    // The pass covers the records after this one.
    let mut floor = 0;
    suspended.clear();
    loop {
        pass.run(machine, &labels[floor + 1..pass.end], steps);
        let (node, goal) = (pass.end - 1, lowest(pass.goals, bits));
        if node == floor {
            let Some(outer) = suspended.pop() else { break };
            (floor, pass.goals) = (outer.0 as usize, outer.1);
        } else if pass.is_full(bits) {
            // The subtree at hand gets a stack of its own.
            suspended.push((floor as u32, pass.goals >> bits | pass.top));
            (floor, pass.goals) = (records[node].first as usize - 1, roots << bits | goal as u64);
        } else if let Some(plan) = find(machine, labels[node], goal as u16) {
            steps.start = pass.room;
            write(plan.patterns(automaton), node as u32, steps);
            pass.goals = pass.waiting(labels[node], bits) | plan.children;
            (pass.end, pass.room) = (node, steps.start);
        } else {
            return false;
        }
    }
    steps.start = pass.room;
    true
}

#[derive(Clone, Copy)]
struct Pass {
    /// The records from here on are covered.
    end: usize,
    /// The goal of the record before those, lowest; above it those of the left operands that wait;
    /// and above them the roots'.
    goals: u64,
    /// The roots' goal, in the highest place.
    top: u64,
    /// The steps from here on are written.
    room: usize,
}

impl Pass {
    #[inline(always)]
    fn is_full(&self, bits: usize) -> bool {
        self.goals.wrapping_sub(self.top) >> (64 - bits) != 0
    }

    /// The goals without that of a record, and with room for its children's.
    #[inline(always)]
    fn waiting(&self, label: Label, bits: usize) -> u64 {
        (self.goals >> bits | self.top) << (label.children_bits() * (bits / 8))
    }

    /// Covers the records of `labels`, which end at `end`, up to one that is out of the ordinary.
    #[inline(never)]
    fn run<M: Machine>(&mut self, machine: &M, mut labels: &[Label], steps: &mut Steps) {
        let (automaton, mut pass) = (automaton(machine.description()), *self);
        let (bits, first) = (goal_bits(automaton), pass.end - labels.len());
        let (mut nodes, mut patterns) =
            (&mut steps.nodes[..pass.room], &mut steps.patterns[..pass.room]);
        // The next goal is the sum of these, of which only the second waits for the last plan.
        let (mut popped, mut handed_down) = (lowest(pass.goals, bits), 0);
        while let &[ref rest @ .., label] = labels
            && let Some(plan) =
                M::plan(automaton, label.plans() + popped, handed_down, label.children_bits() / 8)
            && plan.goal == lowest(pass.goals, bits)
            && !pass.is_full(bits)
            && let Some(window) =
                automaton.runs.get(plan.window..plan.window.wrapping_add(RUN_WINDOW))
            && let Some(room) = nodes.len().checked_sub(RUN_WINDOW)
        {
            // Write a fixed number of steps and keep as many as apply: a loop would be mispredicted.
            nodes[room..].copy_from_slice(&[(first + rest.len()) as u32; RUN_WINDOW]);
            patterns[room..room + RUN_WINDOW].copy_from_slice(window);
            if plan.count > RUN_WINDOW {
                break;
            }
            let (room, waiting) = (nodes.len() - plan.count, pass.waiting(label, bits));
            (nodes, patterns, labels) = (&mut nodes[..room], &mut patterns[..room], rest);
            (popped, handed_down) = (lowest(waiting, bits), lowest(plan.children, bits));
            pass.goals = waiting | plan.children;
        }
        *self = Self { end: first + labels.len(), room: nodes.len(), ..pass };
    }
}
