//! Allocation by graph colouring: build, coalesce, simplify, select, and on failure spill and retry.
//!
//! The short registers that spilling makes have infinite cost and are never spilled themselves, so
//! each retry has fewer registers left to spill, and the loop ends.

use std::cmp::Reverse;

use super::coalesce::{WeightedCopy, coalesce};
use super::interference::{Graph, excess};
use super::spill::spill;
use crate::instruction::{Operand, Place};
use crate::registers::{Register, RegisterSet};
use crate::{Code, Error, Loops};

/// How many times a loop is taken to run, and the depth beyond which loops weigh no more.
const TRIPS: f64 = 8.0;
const DEEPEST: usize = 10;

pub(super) fn allocate(mut code: Code) -> Result<Code, Error> {
    let flow = code.flow_graph();
    let loops = Loops::new(&flow);
    let weight = |block| TRIPS.powi(loops.depth(block).min(DEEPEST) as i32);
    let weights: Vec<f64> = (0..code.blocks.len()).map(weight).collect();
    let spillable = code.classes.len();

    let mut liveness = code.virtual_liveness(&flow);
    let excess = excess(&code, &liveness, &weigh(&code, &weights, spillable).0);
    if !excess.is_empty() {
        spill(&mut code, excess.into_iter().map(|index| (index, index)));
        liveness = code.virtual_liveness(&flow);
    }
    loop {
        let (mut costs, copies) = weigh(&code, &weights, spillable);
        let mut graph = Graph::new(&code, &liveness);
        let nodes = coalesce(&mut graph, &mut costs, &copies);
        let stack = simplify(&graph, &nodes, &costs);
        let colours = select(&code, &graph, &partners(&nodes, &copies), stack);

        let mut failed = (0..nodes.len()).filter(|&it| colours[nodes[it]].is_none()).peekable();
        let Some(&first) = failed.peek() else {
            paint(&mut code, |index| colours[nodes[index]]);
            return Ok(code);
        };
        let spilled: Vec<_> = failed.filter(|&index| index < spillable).collect();
        if !spill(&mut code, spilled.into_iter().map(|index| (index, nodes[index]))) {
            return Err(code.out_of_registers(code.classes[first]));
        }
        liveness = code.virtual_liveness(&flow);
    }
}

/// What spilling each virtual register would cost, and the copies, most frequent first.
fn weigh(code: &Code, weights: &[f64], spillable: usize) -> (Vec<f64>, Vec<WeightedCopy>) {
    let mut costs = vec![0.0; spillable];
    costs.resize(code.classes.len(), f64::INFINITY);
    let mut copies = Vec::new();
    for (block, &weight) in code.blocks.iter().zip(weights) {
        for instruction in &block.instructions {
            let accesses = instruction.reads().chain(instruction.writes());
            accesses.filter_map(Operand::virtual_index).for_each(|index| costs[index] += weight);
            if let Some((_, to, from)) = instruction.as_copy() {
                copies.push(WeightedCopy { sides: [to, from], weight });
            }
        }
    }
    copies.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    (costs, copies)
}

/// Takes the graph apart. A node with fewer neighbours than colours goes first; when there is
/// none, the one that is cheapest to spill goes, in the hope that it finds a colour all the same.
fn simplify(graph: &Graph, nodes: &[usize], costs: &[f64]) -> Vec<usize> {
    let colours = |node: usize| graph.candidates[node].len();
    let degree = |node: usize| graph.neighbours[node].len();
    let excess = |node| degree(node) as i32 - colours(node) as i32;
    let mut excesses: Vec<i32> = (0..nodes.len()).map(excess).collect();
    let all = (0..nodes.len()).filter(|&node| nodes[node] == node);
    let (mut easy, mut hard): (Vec<_>, Vec<_>) = all.partition(|&node| excesses[node] < 0);
    // The bits of positive floats are in the order of their values.
    let price = |node: usize| (costs[node] / (degree(node) + 1) as f64).to_bits();
    hard.sort_by_cached_key(|&node| (Reverse(price(node)), colours(node)));

    let mut is_removed = vec![false; nodes.len()];
    let mut stack = Vec::new();
    while let Some(node) = easy.pop().or_else(|| hard.pop()) {
        if std::mem::replace(&mut is_removed[node], true) {
            continue;
        }
        stack.push(node);
        for other in graph.neighbours[node].iter().map(|&other| other as usize) {
            if excesses[other] == 0 {
                easy.push(other);
            }
            excesses[other] -= 1;
        }
    }
    stack
}

/// For each node, what it is still copied to or from, most frequent first.
fn partners(nodes: &[usize], copies: &[WeightedCopy]) -> Vec<Vec<Place>> {
    let mut partners = vec![Vec::new(); nodes.len()];
    for copy in copies {
        let [to, from] = copy.sides.map(|side| match side {
            Place::Virtual(index) => Place::Virtual(nodes[index as usize] as u32),
            other => other,
        });
        for (side, other) in [(to, from), (from, to)] {
            if let Place::Virtual(node) = side
                && side != other
            {
                partners[node as usize].push(other);
            }
        }
    }
    partners
}

/// Puts the graph together again, giving each node a colour that no neighbour has, if there is one.
fn select(
    code: &Code,
    graph: &Graph,
    partners: &[Vec<Place>],
    stack: Vec<usize>,
) -> Vec<Option<Register>> {
    let fixed = |places: &Vec<Place>| -> RegisterSet {
        places.iter().filter_map(|&place| Operand::read(place).register()).collect()
    };
    let wishes: Vec<RegisterSet> = partners.iter().map(fixed).collect();
    // Few nodes have one, and this table is small enough to stay in the cache.
    let has_wish: Vec<bool> = wishes.iter().map(|wish| !wish.is_empty()).collect();
    let mut colours = vec![None; partners.len()];
    for node in stack.into_iter().rev() {
        let mut free = graph.candidates[node];
        let mut wanted = RegisterSet::EMPTY;
        for other in graph.neighbours[node].iter().map(|&other| other as usize) {
            match colours[other] {
                Some(colour) => free = free - RegisterSet::of(colour),
                None if has_wish[other] => wanted |= wishes[other] & graph.candidates[other],
                None => {}
            }
        }
        let shared = partners[node].iter().filter_map(|&partner| match partner {
            Place::Register(register) => Some(register),
            Place::Virtual(other) => colours[other as usize],
            Place::Slot(_) => None,
        });
        // A register that no rule clobbers is one that the frame would have to save.
        let order = code.target.classes[code.classes[node]].order.iter().copied();
        let spare = order.clone().filter(|&it| (code.target.clobbered - wanted).contains(it));
        colours[node] = shared.chain(spare).chain(order).find(|&colour| free.contains(colour));
    }
    colours
}

fn paint(code: &mut Code, colour: impl Fn(usize) -> Option<Register>) {
    let instructions = code.blocks.iter_mut().flat_map(|block| &mut block.instructions);
    for operand in instructions.flat_map(|instruction| &mut instruction.operands) {
        if let Some(register) = operand.virtual_index().and_then(&colour) {
            operand.place = Place::Register(register);
        }
    }
}
