//! The cheapest of all programs for a small tree, by a shortest-path search that assumes nothing
//! about evaluation order. A state is the nodes whose values are in registers and in temporaries.

use cgg_runtime::v2::{Match, Role};
use cgg_runtime::{Forest, Node, Predicates};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

/// Rules applied as one: their cost, and the nodes that they take from registers and temporaries.
#[derive(Clone, Copy, Default)]
struct Use {
    cost: u64,
    registers: u64,
    temporaries: u64,
}

fn bit<O>(node: Node<'_, O>) -> u64 {
    1 << node.id().index()
}

/// Every way of applying `pattern` at `node`, with operand rules folded in.
fn applications<M: Predicates<()>>(
    machine: &M,
    pattern: u16,
    node: Node<'_, M::Operator>,
) -> Vec<Use> {
    let description = machine.description();
    let matched = Match::new(description, pattern, node);
    if !matched.fits() || (matched.rule().checked && machine.check(matched, &()).is_none()) {
        return Vec::new();
    }
    matched.operands().fold(
        vec![Use { cost: matched.pattern().cost.into(), ..Use::default() }],
        |uses, (_, operand, at)| {
            let (wanted, mut options) =
                (&description.nonterminals[usize::from(operand.1)], Vec::new());
            options
                .extend((wanted.class == 0).then(|| Use { registers: bit(at), ..Use::default() }));
            options.extend(wanted.memory.then(|| Use { temporaries: bit(at), ..Use::default() }));
            for other in 0..description.patterns.len() as u16 {
                if (description.rule_of(other).replacement, description.rule_of(other).role)
                    == (operand.1, Role::Operand)
                {
                    options.extend(applications(machine, other, at));
                }
            }
            let join = |a: &Use, b: &Use| Use {
                cost: a.cost + b.cost,
                registers: a.registers | b.registers,
                temporaries: a.temporaries | b.temporaries,
            };
            uses.iter().flat_map(|a| options.iter().map(move |b| join(a, b))).collect()
        },
    )
}

fn subtree<O>(node: Node<'_, O>) -> u64 {
    node.children().map(subtree).fold(bit(node), |all, part| all | part)
}

/// For a machine with one class of `limit` registers, and a forest of one tree without effects.
pub fn cheapest<M: Predicates<()>>(
    machine: &M,
    forest: &Forest<M::Operator>,
    limit: u32,
) -> Option<u64> {
    let (description, mut instructions) = (machine.description(), Vec::new());
    for node in forest.nodes() {
        let above: u64 =
            forest.nodes().filter(|&other| subtree(other) & bit(node) != 0).map(bit).sum();
        for pattern in (0..description.patterns.len() as u16)
            .filter(|&pattern| description.rule_of(pattern).role != Role::Operand)
        {
            let uses = applications(machine, pattern, node).into_iter();
            instructions.extend(uses.map(|used| {
                (description.rule_of(pattern), bit(node), subtree(node) | above, used)
            }));
        }
    }
    let (root, mut seen) = (bit(forest.nodes().last()?), HashSet::new());
    let mut open = BinaryHeap::from([Reverse((0, 0u64, 0u64))]);
    while let Some(Reverse((cost, registers, temporaries))) = open.pop() {
        if registers == root {
            return Some(cost);
        }
        if !seen.insert((registers, temporaries)) {
            continue;
        }
        for &(rule, node, related, used) in &instructions {
            // Computing a value that is already part of another could only be waste.
            if registers & related != used.registers || temporaries & related != used.temporaries {
                continue;
            }
            let (kept, stored) = (registers - used.registers, temporaries - used.temporaries);
            let after = if rule.role == Role::Store {
                (kept, stored | node)
            } else {
                (kept | node, stored)
            };
            let at_once = (registers.count_ones() + u32::from(rule.distinct))
                .max(after.0.count_ones())
                + rule.scratch.len() as u32;
            if at_once <= limit {
                open.push(Reverse((cost + used.cost, after.0, after.1)));
            }
        }
    }
    None
}
