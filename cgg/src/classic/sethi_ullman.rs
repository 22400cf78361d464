//! Sethi and Ullman's method, for two-address machines whose right operand may be in memory. A
//! right leaf needs no register, so its label is 0. Code comes from five cases, over a stack of
//! registers and a stack of temporaries.

use super::instructions::{Instructions, Recipe, Source};
use super::program::{Program, Value};
use super::{Choice, Classic, index_bound, no_cover, order};
use crate::interpret::Interpreter;
use crate::labels::{self, Forest, Node};
use cgg_runtime::Error;
use cgg_runtime::v2::Touch;

pub struct SethiUllman<'a> {
    instructions: Instructions<'a>,
    goal: u16,
    /// By node index.
    labels: Vec<u32>,
    touches: Vec<Touch>,
}

enum Task {
    /// Leaves the node's value in the register that is on top.
    Generate,
    Swap,
    Store,
    Operate,
}

impl<'a> SethiUllman<'a> {
    /// Fails, with the reason, on a machine that is not of this shape.
    pub fn new(
        machine: &Interpreter<'a>,
        goal: u16,
        registers: Option<usize>,
    ) -> Result<Self, String> {
        let instructions = Instructions::new(machine, registers)?;
        for code in instructions.operations() {
            let operator = &machine.description.operators[code];
            let has_form = |takes: fn(&Instructions<'a>, u16) -> bool| {
                instructions.forms(code).any(|(_, wanted)| {
                    matches!(wanted[..], [left, right]
                        if instructions.takes_register(left) && takes(&instructions, right))
                })
            };
            let is_store = operator.statement || operator.touch == Touch::EFFECT;
            let lack = if operator.arity > 2 {
                "has more than two operands"
            } else if !is_store && !has_form(Instructions::takes_memory) {
                "has no rule that takes its right operand from memory"
            } else if instructions.count() > 1 && !has_form(Instructions::takes_register) {
                "has no rule that takes its operands in any two registers"
            } else {
                continue;
            };
            return Err(format!("it is not a two-address machine: `{}` {lack}", operator.name));
        }
        Ok(Self { instructions, goal, labels: Vec::new(), touches: Vec::new() })
    }

    fn label_of(&self, node: Node<'_, 'a>) -> u32 {
        self.labels[node.id().index()]
    }

    fn recipe(&self, node: Node<'_, 'a>, sources: &[Source]) -> Option<Recipe> {
        let is_root = node.id().index() + 1 == self.labels.len();
        let target = if is_root { self.goal } else { self.instructions.register };
        self.instructions.recipe(node, sources, target)
    }

    /// Labels a node as a left operand, and lowers to 0 the label of a leaf that it can name.
    fn label(&mut self, node: Node<'_, 'a>) -> Result<(), Error> {
        let is_ordered = order::is_ordered(node, &self.touches);
        let label = match node.children().take(3).collect::<Vec<_>>()[..] {
            [] => 1,
            [only] => self.label_of(only),
            [left, right] => {
                let may_swap =
                    !is_ordered && cgg_runtime::Operator::info(node.operator()).commutative;
                if self.recipe(node, &[Source::Register, Source::Leaf]).is_some() {
                    self.labels[right.id().index()] = 0;
                } else if may_swap && self.recipe(node, &[Source::Leaf, Source::Register]).is_some()
                {
                    self.labels[left.id().index()] = 0;
                }
                let (left, right) = (self.label_of(left), self.label_of(right));
                if left == right || is_ordered { left.max(right + 1) } else { left.max(right) }
            }
            _ => return Err(no_cover(node, "has more than two operands")),
        };
        // Scratch registers and a distinct result come on top of the operands.
        let sources: Vec<Source> = node.children().map(|child| self.source(child)).collect();
        let held = sources.iter().filter(|&&source| source == Source::Register).count();
        let own = self.recipe(node, &sources).map_or(0, |recipe| {
            let rule = self.instructions.description().rule_of(recipe.own.patterns[0]);
            (held + usize::from(rule.distinct)).max(1) + rule.scratch.len()
        });
        self.labels[node.id().index()] = label.max(own as u32);
        Ok(())
    }

    fn source(&self, operand: Node<'_, 'a>) -> Source {
        if self.label_of(operand) == 0 { Source::Leaf } else { Source::Register }
    }

    /// What must be done ahead of a node's own instruction.
    fn cases<'f>(&self, node: Node<'f, 'a>) -> Vec<(Task, Node<'f, 'a>)> {
        let (generate, count) = (|node| (Task::Generate, node), self.instructions.count());
        let (Some(left), Some(right)) = (node.child(0), node.child(1)) else {
            // Case 0: a left leaf is loaded. One operand is as simple.
            return node.children().map(generate).collect();
        };
        let is_ordered = order::is_ordered(node, &self.touches);
        match (self.label_of(left), self.label_of(right)) {
            // Case 1: the instruction names a leaf, which a swap may have brought from the left.
            (_, 0) => vec![generate(left)],
            (0, _) => vec![generate(right)],
            // Case 3: the left is no easier, or must come first, and the right fits beside it.
            (first, second) if (second <= first || is_ordered) && second < count => {
                vec![generate(left), generate(right)]
            }
            // Case 2: the right is harder, so it goes first, in the second register.
            (first, _) if first < count => {
                vec![(Task::Swap, node), generate(right), generate(left)]
            }
            // Case 4: both need every register, so the right waits in a temporary.
            _ => vec![generate(right), (Task::Store, right), generate(left)],
        }
    }

    fn operate(
        &self,
        node: Node<'_, 'a>,
        mut operands: Vec<Option<Value>>,
        program: &mut Program<'_, 'a>,
    ) -> Result<Value, Error> {
        let recipe = |operands: &[Option<Value>]| {
            let source = |operand: &Option<Value>| match operand {
                None => Source::Leaf,
                Some(value) if value.register.is_none() => Source::Temporary,
                Some(_) => Source::Register,
            };
            self.recipe(node, &operands.iter().map(source).collect::<Vec<_>>())
        };
        if let [_, Some(stored @ Value { register: None, .. })] = operands[..] {
            match node.child(1).filter(|_| recipe(&operands).is_none()) {
                // A store has no form that takes its value from memory.
                Some(right) => operands[1] = Some(program.load(right, stored)?),
                None => program.temporaries -= 1,
            }
        }
        let lack = || {
            no_cover(node, "has no rule over itself alone from these operands to what is wanted")
        };
        program.operate(node, &recipe(&operands).ok_or_else(lack)?, &operands)
    }
}

impl<'a> Classic<'a> for SethiUllman<'a> {
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error> {
        (self.labels, self.touches) = (vec![0; index_bound(forest)], order::touches(forest));
        forest.nodes().try_for_each(|node| self.label(node))?;
        let root = labels::root(forest);
        let mut program = Program::new(&self.instructions, self.label_of(root));
        let mut values: Vec<Option<Value>> = vec![None; self.labels.len()];
        let mut tasks = vec![(Task::Generate, root)];
        while let Some((task, node)) = tasks.pop() {
            let index = node.id().index();
            match task {
                Task::Generate => {
                    tasks.push((Task::Operate, node));
                    tasks.extend(self.cases(node).into_iter().rev());
                }
                Task::Swap => {
                    if let [.., second, top] = &mut program.free[..] {
                        std::mem::swap(second, top);
                    }
                }
                Task::Store => {
                    values[index] =
                        values[index].map(|value| program.store(node, value)).transpose()?;
                }
                Task::Operate => {
                    let operands =
                        node.children().map(|child| values[child.id().index()]).collect();
                    values[index] = Some(self.operate(node, operands, &mut program)?);
                }
            }
        }
        Ok(program.finish(values[root.id().index()].expect("the root is computed last")))
    }

    fn numbers(&self) -> Option<(&'static str, &[u32])> {
        Some(("label", &self.labels))
    }
}
