//! Value numbering: one pass over a block's statements makes its DAG.

use std::collections::HashMap;

use super::{Dag, Node};
use crate::function::Exit;
use crate::{Blocks, Effect, Liveness, Operation, Simpler, Variable};

pub(super) fn build<O: Operation>(blocks: &Blocks<O>, index: usize, live: &Liveness) -> Dag<O> {
    let block = &blocks.blocks[index];
    let mut builder = Builder {
        sorts: &blocks.sorts,
        nodes: Vec::with_capacity(block.statements.len() + 2),
        known: HashMap::new(),
        values: HashMap::new(),
        memory: Memory::default(),
    };
    for statement in &block.statements {
        let operands = builder.read_all(&statement.operands);
        let sort = statement.result.map(|result| blocks.sorts[result.index()]);
        let node = match &statement.operation {
            Some(operation) => builder.apply(operation.clone(), operands, sort),
            None => operands[0],
        };
        if let Some(result) = statement.result {
            builder.values.insert(result, node);
        }
    }

    let mut successors = block.exit.targets().to_vec();
    let mut operands = builder.read_all(block.exit.operands());
    let operation = match &block.exit {
        Exit::Jump(_) => None,
        Exit::Leave(operation, _) => Some(operation.clone()),
        Exit::Branch(condition, _) => {
            if successors[0] == index + 1 {
                successors.swap(0, 1);
                let sort = blocks.sorts[condition.index()];
                operands = vec![builder.apply(O::not(), operands, Some(sort))];
            }
            Some(O::branch(successors[0] as u32))
        }
    };
    let exit = operation.map(|it| builder.push(it, operands, Effect::Ordered, None));

    let Builder { nodes, values, .. } = builder;
    let mut names: Vec<_> = values.into_iter().map(|(name, node)| (node, name)).collect();
    names.retain(|&(node, name)| {
        nodes[node].initial != Some(name) && live.is_live_out(index, name.index())
    });
    names.sort_unstable();
    Dag { nodes, names, exit, successors, order: Vec::new() }
}

struct Builder<'a, O: Operation> {
    sorts: &'a [O::Sort],
    nodes: Vec<Node<O>>,
    /// The newest node for each computation.
    known: HashMap<(O, Vec<usize>), usize>,
    /// The node that each variable holds now.
    values: HashMap<Variable, usize>,
    memory: Memory,
}

impl<O: Operation> Builder<'_, O> {
    fn read_all(&mut self, variables: &[Variable]) -> Vec<usize> {
        variables.iter().map(|&variable| self.read(variable)).collect()
    }

    fn read(&mut self, variable: Variable) -> usize {
        if let Some(&node) = self.values.get(&variable) {
            return node;
        }
        let sort = self.sorts[variable.index()];
        let leaf = self.push(O::variable(variable, sort), Vec::new(), Effect::Pure, Some(sort));
        self.nodes[leaf].initial = Some(variable);
        self.values.insert(variable, leaf);
        leaf
    }

    /// The node for a computation: a simpler one, an earlier one, or else a new one.
    fn apply(&mut self, operation: O, operands: Vec<usize>, sort: Option<O::Sort>) -> usize {
        let roots: Vec<_> = operands.iter().map(|&it| &self.nodes[it].operation).collect();
        let (operation, operands) = match operation.simplify(&roots) {
            Some(Simpler::Operand(index)) => return operands[index],
            Some(Simpler::Leaf(leaf)) => (leaf, Vec::new()),
            Some(Simpler::Fused(fused)) => (fused, self.nodes[operands[0]].operands.clone()),
            None => (operation, operands),
        };
        let effect = operation.effect();
        if sort.is_none() || !(effect.is_movable() || effect == Effect::Trap) {
            return self.push(operation, operands, effect, sort);
        }
        let mut key = (operation.clone(), operands.clone());
        if operation.is_commutative() {
            key.1.sort_unstable();
        }
        if let Some(&earlier) = self.known.get(&key)
            && self.nodes[earlier].sort == sort
            && !self.memory.has_killed(effect, self.nodes[earlier].writes_before)
        {
            return earlier;
        }
        self.known.insert(key, self.nodes.len());
        self.push(operation, operands, effect, sort)
    }

    fn push(
        &mut self,
        operation: O,
        operands: Vec<usize>,
        effect: Effect,
        sort: Option<O::Sort>,
    ) -> usize {
        self.nodes.push(Node {
            operation,
            operands,
            effect,
            sort,
            initial: None,
            writes_before: self.memory.writes,
            calls_before: self.memory.calls,
            parents: 0,
        });
        self.memory.record(effect);
        self.nodes.len() - 1
    }
}

/// When memory last changed. Time is the number of stores and calls so far.
#[derive(Default)]
struct Memory {
    writes: usize,
    calls: usize,
    /// The last write to each region; under `None`, the last that could go anywhere.
    changed: HashMap<Option<u32>, usize>,
}

impl Memory {
    fn record(&mut self, effect: Effect) {
        let region = match effect {
            Effect::Store(region) => region,
            Effect::Call => None,
            _ => return,
        };
        self.writes += 1;
        self.calls += usize::from(effect == Effect::Call);
        self.changed.insert(region, self.writes);
    }

    /// Whether a value computed at `time` may be stale.
    fn has_killed(&self, effect: Effect, time: usize) -> bool {
        let changed = |region| self.changed.get(&region).is_some_and(|&last| last > time);
        match effect {
            Effect::Load(None) => self.writes > time,
            Effect::Load(region) => changed(region) || changed(None),
            _ => false,
        }
    }
}
