//! Instruction selection: the cover of each tree becomes instructions over virtual registers.

mod builder;
mod text;

use std::sync::Arc;

use cgg_runtime::v2::{Action, Match, NONE, Role};
use cgg_runtime::{Forest, NodeId, Predicates, Selector};

use self::builder::{Builder, UNKNOWN_CLASS};
use self::text::{Input, Value};
use crate::code::CodeBlock;
use crate::instruction::{Instruction, Kind, Piece, Place};
use crate::label_syntax::LabelSyntax;
use crate::target::{Target, passes_on};
use crate::trees::Tree;
use crate::{Code, Effect, Error, Operation, Trees};

pub(crate) fn select<M: Predicates<()>, O: Operation + Into<M::Operator>>(
    selector: &mut Selector<M>,
    machine: &M,
    target: &Arc<Target>,
    trees: &Trees<O>,
) -> Result<Code, Error> {
    let builder = Builder::new(trees.variables);
    let mut pass = Selection { selector, machine, target, forest: Forest::new(), builder };
    let syntax = pass.label_syntax::<O>()?;
    let mut blocks = Vec::new();
    for block in &trees.blocks {
        for (position, tree) in block.trees.iter().enumerate() {
            pass.tree(tree, block.successors.len() == 2 && position + 1 == block.trees.len())?;
        }
        let instructions = pass.builder.end_block();
        let exit = instructions.last().filter(|_| block.successors.is_empty());
        if exit.is_some_and(|exit| exit.reads().any(|operand| operand.register().is_none())) {
            let tree = block.trees.last().map(Tree::to_string).unwrap_or_default();
            let problem = format!(
                "`{tree}` runs after the epilogue, so its operands must be in fixed registers"
            );
            return Err(Error::Machine(problem));
        }
        blocks.push(CodeBlock { instructions, successors: block.successors.clone() });
    }
    let Builder { mut classes, slots, .. } = pass.builder;
    // No instruction names these variables, so any class will do.
    classes.iter_mut().filter(|class| **class == UNKNOWN_CLASS).for_each(|class| *class = 0);
    Ok(Code { target: target.clone(), syntax, blocks, classes, slots })
}

struct Selection<'a, M: Predicates<()>> {
    selector: &'a mut Selector<M>,
    machine: &'a M,
    target: &'a Target,
    forest: Forest<M::Operator>,
    builder: Builder,
}

impl<M: Predicates<()>> Selection<'_, M> {
    fn label_syntax<O: Operation + Into<M::Operator>>(&mut self) -> Result<LabelSyntax, Error> {
        let [prefix, colon] = self.text_around_label(O::label(0))?;
        if prefix.is_empty() || colon != ":" {
            let problem =
                format!("`{prefix}0{colon}` is not a prefix, a label's number and a colon");
            return Err(Error::Machine(problem));
        }
        let syntax = LabelSyntax { prefix, jump: self.text_around_label(O::jump(0))? };
        syntax.expect_label(&syntax.jump.join("0"), 0).map(|()| syntax)
    }

    fn text_around_label<O>(&mut self, leaf: O) -> Result<[String; 2], Error>
    where
        O: Operation + Into<M::Operator>,
    {
        let tree = Tree::leaf(leaf);
        self.tree(&tree, true)?;
        if let [Instruction { kind: Kind::Text(pieces), operands, clobbers }] =
            &std::mem::take(&mut self.builder.instructions)[..]
            && operands.is_empty()
            && !clobbers.iter().any(|register| self.target.tracked.contains(register))
        {
            match &pieces[..] {
                [Piece::Text(before), Piece::Target] => return Ok([before.clone(), String::new()]),
                [Piece::Text(before), Piece::Target, Piece::Text(after)] => {
                    return Ok([before.clone(), after.clone()]);
                }
                _ => {}
            }
        }
        Err(Error::Machine(format!(
            "`{tree}` must be one instruction that destroys no register, and prints some text and then its label's number"
        )))
    }

    /// If `is_labelled`, the payload of the tree's root is a label.
    fn tree<O>(&mut self, tree: &Tree<O>, is_labelled: bool) -> Result<(), Error>
    where
        O: Operation + Into<M::Operator>,
    {
        self.forest.clear();
        let ids = tree.add_to(&mut self.forest);
        let mut cover = self.selector.select(&self.forest)?;
        let steps: Vec<_> = cover.steps().map(|step| step.matched()).collect();
        let wiring = cover.wiring().1;
        let last = steps.iter().rposition(|step| !passes_on(step.rule()));
        let effect = tree.nodes[tree.nodes.len() - 1].operation.effect();
        let label = ids.last().copied().filter(|_| is_labelled);

        let mut unread = tree.nodes.iter().filter(|node| node.variable.is_some()).count();
        let mut values: Vec<Value> = Vec::with_capacity(steps.len());
        for (number, &matched) in steps.iter().enumerate() {
            let take = |&input: &u32| std::mem::take(&mut values[input as usize]);
            let inputs: Vec<Value> = wiring.inputs(number as u32).iter().map(take).collect();
            let node = ids.binary_search(&matched.root.id()).map(|index| &tree.nodes[index]);
            let value = match node.ok().and_then(|node| node.variable) {
                Some(variable) if inputs.is_empty() && matched.rule().role == Role::Define => {
                    unread -= 1;
                    let class = self.machine.description().class_of(matched.rule().replacement);
                    Value::Held(self.builder.variable(variable, class.into())?)
                }
                _ => {
                    let root =
                        (Some(number) == last).then_some(Root { result: tree.result, effect });
                    let step = Step { machine: self.machine, target: self.target, matched, label };
                    step.apply(&mut self.builder, inputs, root)?
                }
            };
            values.push(value);
        }

        match (unread, tree.result, values.pop()) {
            (0, None, _) => Ok(()),
            (0, Some(result), Some(Value::Held(value))) => self.builder.assign(result, &value),
            (0, ..) => Err(Error::Machine(format!("`{tree}` leaves no value in a register"))),
            _ => Err(Error::Machine(format!(
                "in `{tree}`, each variable needs a rule of its own into a register class"
            ))),
        }
    }
}

/// What only the last instruction of a tree needs to know.
#[derive(Clone, Copy)]
struct Root {
    result: Option<crate::Variable>,
    effect: Effect,
}

/// One rule applied at one node.
struct Step<'a, M: Predicates<()>> {
    machine: &'a M,
    target: &'a Target,
    matched: Match<'a, M::Operator>,
    /// The node whose payload is a label.
    label: Option<NodeId>,
}

impl<M: Predicates<()>> Step<'_, M> {
    fn apply(
        &self,
        builder: &mut Builder,
        mut inputs: Vec<Value>,
        root: Option<Root>,
    ) -> Result<Value, Error> {
        let rule = self.matched.rule();
        self.constrain(&mut inputs)?;
        if passes_on(rule) {
            return Ok(inputs.swap_remove(0));
        }
        let fragment = self.fragment(inputs)?;
        match rule.action {
            Action::Rust => {
                Err(self.fault("the back end prints text, and cannot run a Rust action"))
            }
            Action::Text(_) => Ok(Value::Text(fragment)),
            Action::None if root.is_some_and(|root| root.effect == Effect::Argument) => {
                builder.add_arguments(fragment.inputs).map(|()| Value::Nothing)
            }
            Action::None if rule.role == Role::Operand && root.is_none() => {
                Ok(Value::Text(fragment))
            }
            Action::None | Action::Emit(_) => builder.instruction(self, fragment, root),
        }
    }

    /// Marks the operands with what the rule asks of them.
    fn constrain(&self, inputs: &mut [Value]) -> Result<(), Error> {
        let rule = self.matched.rule();
        let takes_memory = &self.target.takes_memory[usize::from(self.matched.number())];
        for ((number, operand, _), value) in self.matched.operands().zip(inputs) {
            let is_tied = usize::from(rule.tied) == number && rule.role == Role::Define;
            if let Value::Held(input @ Input { place: Place::Virtual(_), .. }) = value {
                let class = self.machine.description().class_of(operand.1);
                (input.is_tied, input.fixed) = (is_tied, self.register(class, operand.2));
                input.may_be_memory |= takes_memory[number];
            } else if is_tied || operand.2 != NONE {
                return Err(self.fault("a tied or fixed operand must be a register, not text"));
            }
        }
        Ok(())
    }

    /// The register in a seat of a class, unless the seat is `NONE`.
    fn register(&self, class: u16, seat: u16) -> Option<u8> {
        let class = self.machine.description().classes.get(usize::from(class))?;
        class.seats.get(usize::from(seat)).map(|seat| seat.units[0])
    }

    fn fault(&self, problem: &str) -> Error {
        Error::in_rule(self.matched.rule().file, self.matched.rule().line, problem)
    }
}
