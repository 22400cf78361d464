//! Makes an instruction from a rule's text, with copies around it for ties and fixed registers.

use std::collections::HashSet;
use std::sync::Arc;

use cgg_runtime::Predicates;
use cgg_runtime::v2::{Role, Scratch};

use super::text::{Fragment, Input, Value};
use super::{Root, Step};
use crate::instruction::{Instruction, Kind, Operand, Piece, Place};
use crate::registers::{Register, RegisterSet};
use crate::{Effect, Error, Variable};

/// The class of a variable that no tree has named yet.
pub(super) const UNKNOWN_CLASS: usize = usize::MAX;

/// Variable `n` is virtual register `n`; the temporaries within trees follow.
#[derive(Default)]
pub(super) struct Builder {
    pub classes: Vec<usize>,
    pub slots: Vec<usize>,
    pub instructions: Vec<Instruction>,
    /// What the next call reads besides its own operands.
    arguments: Vec<Input>,
    /// The registers that may no longer hold parameters, after so many of `instructions`.
    overwritten: (RegisterSet, usize),
    /// Most instructions differ only in their operands, so they share their text.
    texts: HashSet<Arc<[Piece]>>,
}

impl Builder {
    pub fn new(variables: usize) -> Self {
        Self { classes: vec![UNKNOWN_CLASS; variables], ..Self::default() }
    }

    pub fn end_block(&mut self) -> Vec<Instruction> {
        self.overwritten = (RegisterSet::ALL, 0);
        std::mem::take(&mut self.instructions)
    }

    pub fn add_arguments(&mut self, inputs: Vec<Input>) -> Result<(), Error> {
        for input in inputs {
            if input.fixed.is_some()
                && self.arguments.iter().any(|other| other.fixed == input.fixed)
            {
                let problem = "one call has two arguments for one register; give a call's arguments just before it";
                return Err(Error::Malformed(problem.into()));
            }
            self.arguments.push(input);
        }
        Ok(())
    }

    fn is_overwritten(&mut self, register: Register) -> bool {
        let (known, seen) = self.overwritten;
        let all = self.instructions[seen..]
            .iter()
            .fold(known, |all, it| all | it.registers_written() | it.clobbers);
        self.overwritten = (all, self.instructions.len());
        all.contains(register)
    }

    pub fn variable(&mut self, variable: Variable, class: usize) -> Result<Input, Error> {
        let known = &mut self.classes[variable.index()];
        if *known != class && *known != UNKNOWN_CLASS {
            return Err(Error::Machine(format!(
                "its rules put {variable} in two register classes"
            )));
        }
        *known = class;
        Ok(Input::new(Place::Virtual(variable.0), class, false))
    }

    pub fn assign(&mut self, variable: Variable, value: &Input) -> Result<(), Error> {
        let place = self.variable(variable, value.class)?.place;
        self.copy(value.class, place, value.place);
        Ok(())
    }

    fn copy(&mut self, class: usize, to: Place, from: Place) {
        if to != from {
            self.instructions.push(Instruction::copy(class, to, from));
        }
    }

    fn text(&mut self, pieces: Vec<Piece>) -> Kind {
        Kind::Text(self.texts.get(&pieces[..]).cloned().unwrap_or_else(|| {
            let text: Arc<[Piece]> = pieces.into();
            self.texts.insert(text.clone());
            text
        }))
    }

    fn fresh(&mut self, class: usize) -> Place {
        self.classes.push(class);
        Place::Virtual(self.classes.len() as u32 - 1)
    }

    pub fn instruction<M: Predicates<()>>(
        &mut self,
        step: &Step<'_, M>,
        Fragment { mut pieces, mut inputs }: Fragment,
        root: Option<Root>,
    ) -> Result<Value, Error> {
        let rule = step.matched.rule();
        let named_inputs = inputs.len();
        if root.is_some_and(|root| root.effect == Effect::Call) {
            inputs.append(&mut self.arguments);
        }
        // The first line of several may overwrite a tied operand before the last reads the others.
        let has_lines =
            pieces.iter().any(|it| matches!(it, Piece::Text(text) if text.contains('\n')));
        let is_tied = inputs.iter().any(|input| input.is_tied);
        let is_early = rule.distinct || is_tied && has_lines;
        let result = self.result(step, &inputs, root)?;

        let mut operands = Vec::new();
        let output =
            result.map(|it| Operand { reads: is_tied, is_early, ..Operand::write(it.written) });
        operands.extend(output);
        let mut positions = self.read_inputs(&inputs, &mut operands);
        positions.truncate(named_inputs);
        positions.push(0);
        for &Scratch(class, seat) in rule.scratch {
            let fixed = step.register(class, seat).map(Place::Register);
            let place = fixed.unwrap_or_else(|| self.fresh(class.into()));
            positions.push(operands.len());
            operands.push(Operand { is_early: true, ..Operand::write(place) });
        }
        for piece in &mut pieces {
            if let Piece::Operand(index, _) = piece {
                *index = positions[*index];
            }
        }

        // A fixed result from nothing is a register in which the function's caller left a value.
        let parameter = match operands[..] {
            [only] if pieces.is_empty() && !only.reads => only.register(),
            _ => None,
        };
        if let Some(register) = parameter {
            if step.target.tracked.contains(register) && self.is_overwritten(register) {
                let name = &step.target.names[usize::from(register)].main;
                let problem =
                    format!("the parameter in `{name}` is read too late; read parameters first");
                return Err(Error::Malformed(problem));
            }
        } else {
            let clobbers = rule.clobbers.iter().copied().collect();
            let kind = self.text(pieces);
            self.instructions.push(Instruction { kind, operands, clobbers });
        }
        let Some(Outcome { written, kept: Some(kept) }) = result else { return Ok(Value::Nothing) };
        self.copy(kept.class, kept.place, written);
        Ok(Value::Held(kept))
    }

    /// Chooses where an instruction leaves its value: in the tree's variable, if that is safe.
    fn result<M: Predicates<()>>(
        &mut self,
        step: &Step<'_, M>,
        inputs: &[Input],
        root: Option<Root>,
    ) -> Result<Option<Outcome>, Error> {
        let rule = step.matched.rule();
        if rule.role == Role::Store {
            let class = inputs.first().map_or(0, |input| input.class);
            self.slots.push(class);
            let slot = Place::Slot(self.slots.len() as u32 - 1);
            return Ok(Some(Outcome { written: slot, kept: Some(Input::new(slot, class, true)) }));
        }
        if rule.role != Role::Define {
            return Ok(None);
        }
        let class = step.machine.description().class_of(rule.replacement);
        let tied = inputs.iter().find(|input| input.is_tied);
        let fixed = step.register(class, rule.fixed).or(tied.and_then(|input| input.fixed));
        let class = usize::from(class);
        let variable = root.and_then(|root| root.result).map(|it| self.variable(it, class));
        let is_safe = |variable: &Input| {
            let is_read = inputs.iter().any(|it| !it.is_tied && it.place == variable.place);
            fixed.is_some() || !is_read || tied.is_none() && !rule.distinct
        };
        let reusable = tied.filter(|it| it.is_private && it.class == class && fixed.is_none());
        let kept = match (reusable, variable.transpose()?.filter(is_safe)) {
            (Some(operand), _) => Input::new(operand.place, class, true),
            (None, Some(variable)) => variable,
            (None, None) => Input::new(self.fresh(class), class, true),
        };
        let is_wanted = root.is_none_or(|root| root.result.is_some());
        let written = fixed.map_or(kept.place, Place::Register);
        Ok(Some(Outcome { written, kept: is_wanted.then_some(kept) }))
    }

    /// Adds the inputs to `operands`, which holds the result if there is one, and gives their
    /// positions. Fixed registers are filled last, so that they are occupied briefly.
    fn read_inputs(&mut self, inputs: &[Input], operands: &mut Vec<Operand>) -> Vec<usize> {
        for input in inputs.iter().filter(|input| input.is_tied) {
            self.copy(input.class, operands[0].place, input.place);
        }
        let position = |input: &Input| {
            if input.is_tied {
                return 0;
            }
            let place = input.fixed.map_or(input.place, Place::Register);
            self.copy(input.class, place, input.place);
            let may_be_memory = input.may_be_memory && input.fixed.is_none();
            match operands.iter().position(|other| !other.writes && other.place == place) {
                Some(earlier) => {
                    operands[earlier].may_be_memory = false;
                    earlier
                }
                None => {
                    operands.push(Operand { may_be_memory, ..Operand::read(place) });
                    operands.len() - 1
                }
            }
        };
        inputs.iter().map(position).collect()
    }
}

#[derive(Clone, Copy)]
struct Outcome {
    /// What the instruction itself writes.
    written: Place,
    /// Where the value goes from there, if it is wanted.
    kept: Option<Input>,
}
