//! Every way to lay a rule on each node of a tree, with its addressing modes folded in.

use super::model::{Kind, Machine, Register, Rule, Slot, Template, is_name};
use super::tree::Tree;

/// A set of nodes, a bit for each.
pub type Nodes = u32;

pub struct Node<'a> {
    pub tree: &'a Tree,
    operands: Vec<usize>,
    /// Itself and all below it.
    pub subtree: Nodes,
    pub tiles: Vec<Tile<'a>>,
}

pub struct Tile<'a> {
    pub number: usize,
    pub rule: &'a Rule,
    pub inputs: Inputs<'a>,
    /// The registers that the result and each scratch register may be.
    pub results: Vec<&'a Register>,
    pub scratch: Vec<Vec<&'a Register>>,
}

/// What part of a template takes.
#[derive(Clone, Default)]
pub struct Inputs<'a> {
    /// That of its addressing modes.
    pub cost: u32,
    pub operands: Vec<Operand<'a>>,
    pub nodes: Nodes,
    /// As printed, with `$` for each operand.
    pub text: String,
}

/// A value that must be in a register or a temporary.
#[derive(Clone)]
pub struct Operand<'a> {
    pub node: usize,
    pub slot: &'a Slot,
    pub is_tied: bool,
}

/// The nodes of `tree` in postorder.
pub fn lay_tiles<'a>(machine: &'a Machine, count: usize, tree: &'a Tree) -> Vec<Node<'a>> {
    let mut layer = Layer { machine, count, nodes: Vec::new() };
    layer.add(tree);
    layer.nodes
}

struct Layer<'a> {
    machine: &'a Machine,
    count: usize,
    nodes: Vec<Node<'a>>,
}

impl<'a> Layer<'a> {
    fn add(&mut self, tree: &'a Tree) -> usize {
        let operands: Vec<usize> = tree.operands.iter().map(|operand| self.add(operand)).collect();
        let (machine, count, node) = (self.machine, self.count, self.nodes.len());
        let below: Nodes = operands.iter().map(|&operand| self.nodes[operand].subtree).sum();
        self.nodes.push(Node { tree, operands, subtree: below | 1 << node, tiles: Vec::new() });
        for (number, rule) in machine.rules.iter().enumerate() {
            if rule.kind == Kind::OperandText
                || (rule.kind == Kind::Silent && !machine.is_move(rule))
            {
                continue;
            }
            for inputs in self.matches(rule, &rule.template, node) {
                let results = machine.allowed(&rule.result, count);
                let scratch =
                    rule.scratch.iter().map(|slot| machine.allowed(slot, count)).collect();
                self.nodes[node].tiles.push(Tile { number, rule, inputs, results, scratch });
            }
        }
        node
    }

    fn matches(&self, rule: &Rule, template: &'a Template, node: usize) -> Vec<Inputs<'a>> {
        let (name, payload, templates) = match template {
            Template::Operand(slot) => return self.fillings(rule, slot, node),
            Template::Operator { name, payload, operands } => (name, payload, operands),
        };
        let Node { tree, operands, .. } = &self.nodes[node];
        let is_named = payload.as_deref().is_some_and(is_name);
        if *name != tree.operator || (!is_named && *payload != tree.payload) {
            return Vec::new();
        }
        let mut head = Inputs::default();
        if is_named {
            head.text = format!(" {}", tree.payload.as_ref().unwrap());
        }
        let mut orders = vec![operands.clone()];
        if self.machine.commutative.contains(name) {
            orders.push(vec![operands[1], operands[0]]);
        }
        let in_order = |order: Vec<usize>| {
            templates.iter().zip(order).fold(vec![head.clone()], |so_far, (template, operand)| {
                product(&so_far, &self.matches(rule, template, operand))
            })
        };
        orders.into_iter().flat_map(in_order).collect()
    }

    /// The node's value as it is stored, or any operand text that covers the node.
    fn fillings(&self, user: &Rule, slot: &'a Slot, node: usize) -> Vec<Inputs<'a>> {
        let mut fillings = Vec::new();
        if self.machine.is_memory(slot.nonterminal)
            || !self.machine.allowed(slot, self.count).is_empty()
        {
            let operands = vec![Operand { node, slot, is_tied: slot.name == user.result.name }];
            fillings.push(Inputs { cost: 0, operands, nodes: 1 << node, text: " $".into() });
        }
        for (number, rule) in self.machine.rules.iter().enumerate() {
            if rule.kind == Kind::OperandText && rule.result.nonterminal == slot.nonterminal {
                let text = format!(" rule{number}");
                let head = Inputs { cost: rule.cost, text, ..Inputs::default() };
                fillings.extend(product(&[head], &self.matches(rule, &rule.template, node)));
            }
        }
        fillings
    }
}

fn product<'a>(firsts: &[Inputs<'a>], seconds: &[Inputs<'a>]) -> Vec<Inputs<'a>> {
    let join = |first: &Inputs<'a>, second: &Inputs<'a>| Inputs {
        cost: first.cost + second.cost,
        operands: [&first.operands[..], &second.operands].concat(),
        nodes: first.nodes | second.nodes,
        text: format!("{}{}", first.text, second.text),
    };
    firsts.iter().flat_map(|first| seconds.iter().map(move |second| join(first, second))).collect()
}
