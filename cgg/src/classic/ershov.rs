//! Ershov numbers, for load/store machines. A node's number is how many registers it takes with no
//! spill. Operands are evaluated biggest first, and one is stored only where the rest would not fit.

use super::instructions::{Instructions, Recipe, Source};
use super::program::{Program, Value, too_few_registers};
use super::{Choice, Classic, index_bound, no_cover, order};
use crate::interpret::Interpreter;
use crate::labels::{self, Forest, Node};
use cgg_runtime::Error;
use cgg_runtime::v2::Touch;
use std::cmp::Reverse;

pub struct Ershov<'a> {
    instructions: Instructions<'a>,
    goal: u16,
    /// By node index.
    numbers: Vec<u32>,
    touches: Vec<Touch>,
}

enum Task {
    Evaluate,
    Store,
    Load,
    Operate,
}

impl<'a> Ershov<'a> {
    /// Fails, with the reason, on a machine that is not load/store.
    pub fn new(
        machine: &Interpreter<'a>,
        goal: u16,
        registers: Option<usize>,
    ) -> Result<Self, String> {
        let instructions = Instructions::new(machine, registers)?;
        for code in instructions.operations() {
            let operator = &machine.description.operators[code];
            let is_store = operator.statement || operator.touch == Touch::EFFECT;
            let in_memory =
                |wanted: &[u16]| wanted.iter().any(|&own| instructions.takes_memory(own));
            let mut forms = instructions.forms(code);
            if let Some((rule, _)) = forms.find(|(_, wanted)| !is_store && in_memory(wanted)) {
                let (text, file, line) = (rule.text, rule.file, rule.line);
                return Err(format!(
                    "it is not a load/store machine: `{text}` at {file}:{line} takes an operand from memory"
                ));
            }
            let mut forms = instructions.forms(code);
            if !forms.any(|(_, wanted)| wanted.iter().all(|&own| instructions.takes_register(own)))
            {
                let name = operator.name;
                return Err(format!(
                    "`{name}` has no rule that takes its operands in any registers"
                ));
            }
        }
        Ok(Self { instructions, goal, numbers: Vec::new(), touches: Vec::new() })
    }

    fn number(&self, node: Node<'_, 'a>) -> u32 {
        self.numbers[node.id().index()]
    }

    /// The operands in the order of evaluation.
    fn in_order<'f>(&self, node: Node<'f, 'a>) -> Vec<Node<'f, 'a>> {
        let mut operands: Vec<_> = node.children().collect();
        if !order::is_ordered(node, &self.touches) {
            operands.sort_by_key(|&operand| Reverse(self.number(operand)));
        }
        operands
    }

    fn recipe(&self, node: Node<'_, 'a>) -> Result<Recipe, Error> {
        let is_root = node.id().index() + 1 == self.numbers.len();
        let target = if is_root { self.goal } else { self.instructions.register };
        let sources: Vec<Source> = node.children().map(|_| Source::Register).collect();
        let recipe = self.instructions.recipe(node, &sources, target);
        recipe.ok_or_else(|| {
            let name = self.instructions.description().nonterminals[usize::from(target)].name;
            no_cover(
                node,
                &format!("has no rule over itself alone that gives `{name}` from registers"),
            )
        })
    }

    fn label(&mut self, node: Node<'_, 'a>) -> Result<(), Error> {
        let rule = self.instructions.description().rule_of(self.recipe(node)?.own.patterns[0]);
        let operands = self.in_order(node);
        let own =
            ((operands.len() + usize::from(rule.distinct)).max(1) + rule.scratch.len()) as u32;
        let count = self.instructions.count();
        if own > count {
            let complaint = format!("needs {own} registers at once, and N is {count}");
            return Err(too_few_registers(node, &complaint));
        }
        let needs = (0..).zip(operands).map(|(held, operand)| self.number(operand) + held);
        self.numbers[node.id().index()] = needs.fold(own, u32::max);
        Ok(())
    }

    /// How many of the first operands must be stored so that each later one has what it needs.
    fn spills(&self, operands: &[Node<'_, 'a>]) -> usize {
        let count = self.instructions.count();
        let spare = |operand| (count - self.number(operand).min(count)) as usize;
        let excess = operands.iter().enumerate().map(|(at, &own)| at.saturating_sub(spare(own)));
        excess.max().unwrap_or(0)
    }
}

impl<'a> Classic<'a> for Ershov<'a> {
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error> {
        (self.numbers, self.touches) = (vec![0; index_bound(forest)], order::touches(forest));
        forest.nodes().try_for_each(|node| self.label(node))?;
        let root = labels::root(forest);
        let mut program = Program::new(&self.instructions, self.number(root));
        let mut values: Vec<Option<Value>> = vec![None; self.numbers.len()];
        let mut tasks = vec![(Task::Evaluate, root)];
        while let Some((task, node)) = tasks.pop() {
            let index = node.id().index();
            values[index] = match task {
                Task::Evaluate => {
                    let operands = self.in_order(node);
                    let (stored, kept) = operands.split_at(self.spills(&operands));
                    tasks.push((Task::Operate, node));
                    tasks.extend(stored.iter().map(|&operand| (Task::Load, operand)));
                    tasks.extend(kept.iter().rev().map(|&operand| (Task::Evaluate, operand)));
                    for &operand in stored.iter().rev() {
                        tasks.extend([(Task::Store, operand), (Task::Evaluate, operand)]);
                    }
                    None
                }
                Task::Store => values[index].map(|value| program.store(node, value)).transpose()?,
                Task::Load => values[index].map(|value| program.load(node, value)).transpose()?,
                Task::Operate => {
                    let operands: Vec<_> =
                        node.children().map(|at| values[at.id().index()]).collect();
                    Some(program.operate(node, &self.recipe(node)?, &operands)?)
                }
            };
        }
        Ok(program.finish(values[root.id().index()].expect("the root is computed last")))
    }

    fn numbers(&self) -> Option<(&'static str, &[u32])> {
        Some(("Ershov number", &self.numbers))
    }
}
