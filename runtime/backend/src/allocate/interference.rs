//! The interference graph: which virtual registers may not share a machine register.
//!
//! The graph has an edge for each pair that is live at once, so the pressure is first cut to a
//! little above what the machine holds. That keeps its size linear in the function's.

use super::lists::Lists;
use crate::instruction::{Instruction, Operand, Place};
use crate::registers::RegisterSet;
use crate::{Code, Liveness};

/// How many more values than registers may be live at once when the graph is built.
const SPARE_PRESSURE: usize = 16;

pub(super) struct Graph {
    /// Only those that could want the same register are neighbours. Coalescing removes repeats.
    pub neighbours: Lists,
    /// The machine registers that each could have if it had no neighbours.
    pub candidates: Vec<RegisterSet>,
}

impl Graph {
    pub fn new(code: &Code, liveness: &Liveness) -> Self {
        let allowed = |index: usize| code.target.classes[code.classes[index]].allowed;
        let mut graph = Self {
            neighbours: Lists::new(code.classes.len()),
            candidates: (0..code.classes.len()).map(allowed).collect(),
        };
        for (index, block) in code.blocks.iter().enumerate() {
            let mut live: Vec<usize> = liveness.traced_out(index).collect();
            let mut live_registers = RegisterSet::EMPTY;
            for instruction in block.instructions.iter().rev() {
                graph.add_conflicts(instruction, &live, live_registers);
                step_back(&mut live, instruction);
                live_registers = instruction.live_before(live_registers);
            }
        }
        graph
    }

    fn add_conflicts(&mut self, instruction: &Instruction, live: &[usize], fixed: RegisterSet) {
        // The two sides of a copy hold one value, so they may share.
        let source = instruction.as_copy().map(|(_, _, from)| from);
        let live_places = || {
            let virtuals = live.iter().map(|&index| Place::Virtual(index as u32));
            virtuals.chain(fixed.iter().map(Place::Register))
        };
        for result in instruction.writes() {
            let operands = instruction.operands.iter().filter(|it| it.writes || result.is_early);
            for other in live_places().chain(operands.map(|operand| operand.place)) {
                if Some(other) != source {
                    self.separate(result.place, other);
                }
            }
        }
        if !instruction.clobbers.is_empty() {
            let is_result =
                |index| instruction.writes().any(|it| it.virtual_index() == Some(index));
            let survivors = live.iter().copied().filter(|&index| !is_result(index));
            let held = instruction.writes().filter(|it| it.is_early || it.reads);
            for index in survivors.chain(held.filter_map(Operand::virtual_index)) {
                self.candidates[index] = self.candidates[index] - instruction.clobbers;
            }
        }
    }

    fn separate(&mut self, first: Place, second: Place) {
        match (first, second) {
            (Place::Virtual(a), Place::Virtual(b)) if a != b => {
                let contested = self.candidates[a as usize] & self.candidates[b as usize];
                if !contested.is_empty() {
                    self.neighbours.push(a as usize, b);
                    self.neighbours.push(b as usize, a);
                }
            }
            (Place::Virtual(index), Place::Register(register))
            | (Place::Register(register), Place::Virtual(index)) => {
                let candidates = &mut self.candidates[index as usize];
                *candidates = *candidates - RegisterSet::of(register);
            }
            _ => {}
        }
    }
}

/// Turns the virtual registers live after `instruction` into those live before it.
fn step_back(live: &mut Vec<usize>, instruction: &Instruction) {
    for written in instruction.writes().filter_map(Operand::virtual_index) {
        live.retain(|&index| index != written);
    }
    for read in instruction.reads().filter_map(Operand::virtual_index) {
        if !live.contains(&read) {
            live.push(read);
        }
    }
}

/// The virtual registers to spill before a graph is built: those that liveness gave up on, and,
/// wherever far too many are live, those that cost least for the length of code that they span.
pub(super) fn excess(code: &Code, liveness: &Liveness, costs: &[f64]) -> Vec<usize> {
    let classes = code.target.classes.iter();
    let registers = classes.fold(RegisterSet::EMPTY, |set, class| set | class.allowed);
    let mut spans = vec![(usize::MAX, 0); costs.len()];
    for (position, instruction) in code.blocks.iter().flat_map(|it| &it.instructions).enumerate() {
        for index in instruction.operands.iter().filter_map(Operand::virtual_index) {
            spans[index] = (spans[index].0.min(position), position + 1);
        }
    }
    let worth = |index: usize| costs[index] / (spans[index].1 - spans[index].0) as f64;

    let mut is_excess: Vec<_> = (0..costs.len()).map(|index| !liveness.is_traced(index)).collect();
    for (index, block) in code.blocks.iter().enumerate() {
        let mut live: Vec<usize> = liveness.traced_out(index).collect();
        let mut instructions = block.instructions.iter().rev();
        loop {
            live.retain(|&index| !is_excess[index]);
            while live.len() > registers.len() + SPARE_PRESSURE
                && let Some(&least) = live.iter().min_by(|&&a, &&b| worth(a).total_cmp(&worth(b)))
                && costs[least].is_finite()
            {
                is_excess[least] = true;
                live.retain(|&index| index != least);
            }
            let Some(instruction) = instructions.next() else { break };
            step_back(&mut live, instruction);
        }
    }
    (0..costs.len()).filter(|&index| is_excess[index]).collect()
}
