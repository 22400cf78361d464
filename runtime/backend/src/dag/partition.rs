//! Cuts a DAG into trees at its shared nodes, and says which variable each tree assigns.
//!
//! A variable is assigned only after the last tree that reads its old value. Where that is too
//! late for the tree that computes it, copies at the block's end put things right.

use std::collections::HashMap;

use super::listing::REACH;
use super::{Dag, Dags};
use crate::trees::{Tree, TreeBlock, TreeNode};
use crate::{Effect, Operation, Trees, Variable};

impl<O: Operation> Dags<O> {
    /// Cuts each DAG into trees. A cheap leaf is repeated in each tree that uses it. Any other
    /// node joins its parent's tree only if it has no other use and no effect, and no call lies
    /// between them; a load, only if no store does either.
    pub fn partition(&self) -> Trees<O> {
        let mut sorts = self.sorts.clone();
        let blocks = self.dags.iter().map(|dag| Cutter::new(dag, &mut sorts).cut()).collect();
        Trees { variables: sorts.len(), blocks }
    }
}

struct Cutter<'a, O: Operation> {
    dag: &'a Dag<O>,
    sorts: &'a mut Vec<O::Sort>,
    /// The nodes that get a tree, in order.
    roots: Vec<usize>,
    /// For each node, the position in `roots` of the last tree that reads it.
    last_read: Vec<usize>,
    /// The leaf for each variable's old value.
    initials: HashMap<Variable, usize>,
    /// The variable in which each node's value is found.
    homes: Vec<Option<Variable>>,
    trees: Vec<Tree<O>>,
}

impl<'a, O: Operation> Cutter<'a, O> {
    fn new(dag: &'a Dag<O>, sorts: &'a mut Vec<O::Sort>) -> Self {
        let owners = owners(dag);
        let is_root = |&id: &usize| owners[id] == id && !dag.nodes[id].is_repeatable();
        let roots: Vec<_> = dag.order.iter().copied().filter(is_root).collect();

        let mut positions = vec![0; dag.nodes.len()];
        let mut next_call = roots.len();
        for (position, &root) in roots.iter().enumerate().rev() {
            let effect = dag.nodes[root].effect;
            next_call = if effect == Effect::Call { position } else { next_call };
            positions[root] = if effect == Effect::Argument { next_call } else { position };
        }
        let mut last_read = vec![0; dag.nodes.len()];
        for &id in &dag.order {
            for &operand in &dag.nodes[id].operands {
                last_read[operand] = last_read[operand].max(positions[owners[id]]);
            }
        }

        let homes: Vec<_> = dag.nodes.iter().map(|node| node.initial).collect();
        let initials =
            homes.iter().zip(0..).filter_map(|(home, id)| Some(((*home)?, id))).collect();
        Self { dag, sorts, roots, last_read, initials, homes, trees: Vec::new() }
    }

    fn cut(mut self) -> TreeBlock<O> {
        let dag = self.dag;
        let body = self.roots.len() - usize::from(dag.exit.is_some());
        for position in 0..body {
            let root = self.roots[position];
            let nodes = self.tree_at(root, position);
            let is_used = dag.nodes[root].parents > 0 || dag.is_named(root);
            let name = dag.names_of(root).find(|&name| self.release(name, position));
            let sort = dag.nodes[root].sort.filter(|_| is_used);
            let result = name.or_else(|| sort.map(|sort| self.fresh(sort)));
            self.homes[root] = result;
            self.trees.push(Tree { nodes, result });
        }
        self.attach_names(body);
        if let Some(exit) = dag.exit {
            let nodes = self.tree_at(exit, body);
            self.trees.push(Tree { nodes, result: None });
        }
        TreeBlock { trees: self.trees, successors: dag.successors.clone() }
    }

    /// Whether the tree at `position` may overwrite `name`. In `old = x; x = x + 1`, it may once
    /// `old` has its copy, which is then made here.
    fn release(&mut self, name: Variable, position: usize) -> bool {
        let Some(&old) = self.initials.get(&name) else { return true };
        if self.last_read[old] > position {
            return false;
        }
        let Some(heir) = self.dag.names_of(old).next() else { return true };
        if self.initials.get(&heir).is_some_and(|&its_old| self.is_wanted_from(its_old, position)) {
            return false;
        }
        self.copy(heir, old);
        self.homes[old] = Some(heir);
        true
    }

    fn is_wanted_from(&self, node: usize, position: usize) -> bool {
        self.last_read[node] >= position || self.dag.is_named(node)
    }

    /// Gives each live name its value, as if all at once.
    fn attach_names(&mut self, position: usize) {
        let mut copies = self.dag.names.clone();
        copies.retain(|&(node, name)| self.homes[node] != Some(name));
        for &(_, name) in &copies {
            if let Some(&old) = self.initials.get(&name)
                && self.is_wanted_from(old, position)
            {
                let saved = self.fresh(self.sorts[name.index()]);
                self.copy(saved, old);
                self.homes[old] = Some(saved);
            }
        }
        for (node, name) in copies {
            self.copy(name, node);
        }
    }

    fn copy(&mut self, result: Variable, node: usize) {
        self.trees.push(Tree { nodes: vec![self.tree_node(node)], result: Some(result) });
    }

    fn fresh(&mut self, sort: O::Sort) -> Variable {
        self.sorts.push(sort);
        Variable(self.sorts.len() as u32 - 1)
    }

    fn tree_node(&self, id: usize) -> TreeNode<O> {
        let node = &self.dag.nodes[id];
        match self.homes[id] {
            Some(home) => {
                let operation = O::variable(home, self.sorts[home.index()]);
                TreeNode { operation, arity: 0, variable: Some(home) }
            }
            None => {
                let operation = node.operation.clone();
                TreeNode { operation, arity: node.operands.len(), variable: None }
            }
        }
    }

    /// Whether the value of `node` is known to be dead after the tree at `root`. A variable that
    /// the block does not assign may well be live after it.
    fn is_last_use(&self, node: usize, root: usize, position: usize) -> bool {
        let is_replaced = |old| self.dag.names_of(root).any(|name| name == old);
        !self.is_wanted_from(node, position + 1)
            && self.dag.nodes[node].initial.is_none_or(is_replaced)
    }

    /// The tree below `root` in postorder, down to the nodes that have homes.
    fn tree_at(&self, root: usize, position: usize) -> Vec<TreeNode<O>> {
        let outlives =
            |id: usize| self.homes[id].is_some() && !self.is_last_use(id, root, position);
        let is_constant =
            |id: usize| self.homes[id].is_none() && self.dag.nodes[id].is_repeatable();
        let dies = |id: usize| !outlives(id) && !is_constant(id);
        let mut nodes = Vec::new();
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            nodes.push(self.tree_node(id));
            let node = &self.dag.nodes[id];
            match node.operands[..] {
                _ if self.homes[id].is_some() => {}
                // A two-address instruction overwrites its left operand: offer it one that dies.
                [left, right]
                    if node.operation.is_commutative() && outlives(left) && dies(right) =>
                {
                    pending.extend([right, left]);
                }
                _ => pending.extend(&node.operands),
            }
        }
        nodes.reverse();
        nodes
    }
}

/// For each live node, the root of the tree that computes it.
fn owners<O: Operation>(dag: &Dag<O>) -> Vec<usize> {
    let mut owners: Vec<usize> = (0..dag.nodes.len()).collect();
    for &parent in dag.order.iter().rev() {
        let owner = owners[parent];
        let root = &dag.nodes[owner];
        for &id in &dag.nodes[parent].operands {
            let node = &dag.nodes[id];
            let can_wait = match node.effect {
                Effect::Pure => node.calls_before == root.calls_before,
                Effect::Load(_) => node.writes_before == root.writes_before,
                _ => false,
            };
            let is_private = node.parents == 1 && !dag.is_named(id);
            if can_wait && is_private && owner - id <= REACH {
                owners[id] = owner;
            }
        }
    }
    owners
}
