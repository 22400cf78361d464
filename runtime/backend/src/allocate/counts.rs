//! Allocation by usage counts: each loop keeps the variables that save most in registers, and the
//! local allocator does the rest.
//!
//! Inner loops choose first. A loop's choice holds in those of its blocks that are in no inner
//! loop, and values are loaded and stored on the edges where the choice changes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::local::{Local, Pin};
use crate::code::CodeBlock;
use crate::instruction::{Instruction, Operand, Place};
use crate::registers::{Register, RegisterSet};
use crate::{Access, Code, Error, FlowGraph, Liveness, Loops};

pub(super) fn allocate(code: &Code) -> Result<Code, Error> {
    let flow = code.flow_graph();
    let (loops, liveness) = (Loops::new(&flow), code.virtual_liveness(&flow));
    let chosen = choose(code, &loops, &liveness);
    let pins = |block| loops.innermost(block).map_or(&[][..], |header| &chosen[header]);
    let mut local = Local::new(code, &liveness);
    (0..code.blocks.len()).try_for_each(|block| local.allocate_block(block, pins(block)))?;

    let changes = Changes::new(code, &loops);
    for (from, block) in code.blocks.iter().enumerate() {
        for (edge, &to) in block.successors.iter().enumerate() {
            let live = |block| pins(block).iter().filter(|pin| liveness.is_live_in(to, pin.0));
            let leaves_nest = changes.outermost[from] != changes.outermost[to];
            let is_stored = |pin: &&Pin| {
                changes.include(from, pin.0) && (leaves_nest || !pins(to).contains(pin))
            };
            let mut transfers = Vec::new();
            for &(value, register) in live(from).filter(is_stored) {
                let (slot, register) = (local.slot(value), Place::Register(register));
                transfers.push(Instruction::transfer(code.classes[value], slot, register));
            }
            for &(value, register) in live(to).filter(|pin| !pins(from).contains(pin)) {
                let (slot, register) = (local.slot(value), Place::Register(register));
                transfers.push(Instruction::transfer(code.classes[value], register, slot));
            }
            put_on_edge(&mut local.result.blocks, &flow, (from, edge), transfers);
        }
    }
    Ok(local.result)
}

/// What a loop knows when it chooses.
#[derive(Clone, Default)]
struct Tally {
    savings: BTreeMap<usize, usize>,
    /// Where inner loops put variables; keeping them there saves moving them.
    inner_pins: BTreeMap<usize, Register>,
    touched: RegisterSet,
    /// The most operands of one instruction, which the local allocator must be left room for.
    widest: usize,
}

/// The pins of each loop, by its header.
fn choose(code: &Code, loops: &Loops, liveness: &Liveness) -> Vec<Vec<Pin>> {
    let mut tallies = vec![Tally::default(); code.blocks.len()];
    for (index, block) in code.blocks.iter().enumerate() {
        if let Some(header) = loops.innermost(index) {
            tallies[header].add(block, |value| liveness.is_live_out(index, value));
        }
    }
    let mut chosen = vec![Vec::new(); code.blocks.len()];
    for &header in loops.headers() {
        let tally = std::mem::take(&mut tallies[header]);
        chosen[header] = tally.pins(code, liveness);
        if let Some(parent) = loops.parent(header) {
            for &(value, register) in &chosen[header] {
                *tallies[parent].savings.entry(value).or_default() += tally.savings[&value];
                tallies[parent].inner_pins.insert(value, register);
            }
        }
    }
    chosen
}

impl Tally {
    /// A register saves 1 for each use before a definition in the block, and 2 if the block
    /// defines the variable and leaves it live.
    fn add(&mut self, block: &CodeBlock, is_live_out: impl Fn(usize) -> bool) {
        let mut defined = HashSet::new();
        for access in block.accesses(Operand::virtual_index) {
            let (value, saving) = match access {
                Access::Read(value) if !defined.contains(&value) => (value, 1),
                Access::Write(value) if defined.insert(value) && is_live_out(value) => (value, 2),
                _ => continue,
            };
            *self.savings.entry(value).or_default() += saving;
        }
        for instruction in &block.instructions {
            self.touched |= instruction.registers_touched();
            let virtuals = instruction.operands.iter().filter_map(Operand::virtual_index).count();
            let fixed = instruction.registers_written().len();
            self.widest = self.widest.max(virtuals + fixed);
        }
    }

    fn pins(&self, code: &Code, liveness: &Liveness) -> Vec<Pin> {
        let kept_local =
            code.target.classes.iter().flat_map(|it| it.order.iter().take(self.widest));
        let mut taken = self.touched | kept_local.copied().collect();
        let inner: RegisterSet = self.inner_pins.values().copied().collect();
        let mut ranked: Vec<_> = self.savings.keys().copied().collect();
        ranked.retain(|&value| liveness.is_traced(value));
        ranked.sort_by_key(|value| Reverse(self.savings[value]));
        let pin = |value: usize| {
            let order = code.target.classes[code.classes[value]].order.iter().copied();
            let unused_inside = order.clone().filter(|&register| !inner.contains(register));
            let same = self.inner_pins.get(&value).copied().into_iter();
            let register =
                same.chain(unused_inside).chain(order).find(|&it| !taken.contains(it))?;
            taken.insert(register);
            Some((value, register))
        };
        ranked.into_iter().filter_map(pin).collect()
    }
}

/// The variables that each nest of loops assigns. The slots of the others stay up to date, because
/// these are stored when control leaves the nest.
struct Changes {
    outermost: Vec<Option<usize>>,
    written: HashSet<(Option<usize>, usize)>,
}

impl Changes {
    fn new(code: &Code, loops: &Loops) -> Self {
        let mut outermost = vec![None; code.blocks.len()];
        for &header in loops.headers().iter().rev() {
            outermost[header] = loops.parent(header).map_or(Some(header), |it| outermost[it]);
        }
        let mut written = HashSet::new();
        for (index, block) in code.blocks.iter().enumerate() {
            let Some(header) = loops.innermost(index) else { continue };
            outermost[index] = outermost[header];
            let results = block.instructions.iter().flat_map(Instruction::writes);
            written.extend(results.filter_map(|it| Some((outermost[index], it.virtual_index()?))));
        }
        Self { outermost, written }
    }

    fn include(&self, block: usize, value: usize) -> bool {
        self.written.contains(&(self.outermost[block], value))
    }
}

fn put_on_edge(
    blocks: &mut Vec<CodeBlock>,
    flow: &FlowGraph,
    (from, edge): (usize, usize),
    transfers: Vec<Instruction>,
) {
    let to = flow.successors(from)[edge];
    if transfers.is_empty() || flow.successors(from).len() == 1 {
        blocks[from].instructions.extend(transfers);
    } else if flow.predecessors(to).len() == 1 {
        blocks[to].instructions.splice(0..0, transfers);
    } else {
        blocks[from].successors[edge] = blocks.len();
        blocks.push(CodeBlock { instructions: transfers, successors: vec![to] });
    }
}
