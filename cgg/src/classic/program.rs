//! The steps that a numbering method has chosen so far, with its stacks of registers and temporaries.

use super::Choice;
use super::instructions::{Instructions, Recipe, Route};
use crate::labels::Node;
use cgg_runtime::v2::{Applied, Class, Match, NONE, Place, Role, Wiring};
use cgg_runtime::{Error, ErrorKind};

/// A computed operand.
#[derive(Clone, Copy)]
pub(super) struct Value {
    pub step: u32,
    /// The register that holds it, counting from 0, unless it has been stored.
    pub register: Option<u32>,
}

pub(super) struct Program<'i, 'a> {
    instructions: &'i Instructions<'a>,
    choice: Choice,
    wiring: Wiring,
    /// The free registers; the last is the top.
    pub free: Vec<u32>,
    /// How many temporaries are in use.
    pub temporaries: u32,
}

pub(super) fn too_few_registers(node: Node<'_, '_>, complaint: &str) -> Error {
    Error::at(ErrorKind::NoSchedule, "too few registers", node, &complaint)
}

/// The first `count` seats of a class that are not reserved.
pub(super) fn first_seats(class: &Class<'_>, count: usize) -> Vec<u16> {
    let usable = (0..).zip(class.seats).filter(|(_, seat)| !seat.reserved);
    usable.map(|(seat, _)| seat).take(count).collect()
}

impl<'i, 'a> Program<'i, 'a> {
    /// For a tree that has use for `wanted` registers.
    pub fn new(instructions: &'i Instructions<'a>, wanted: u32) -> Self {
        let free = (0..wanted.min(instructions.count())).rev().collect();
        let (choice, wiring) = Default::default();
        Self { instructions, choice, wiring, free, temporaries: 0 }
    }

    pub fn finish(mut self, root: Value) -> Choice {
        self.wiring.roots.push(root.step);
        Choice { wiring: Some(self.wiring), ..self.choice }
    }

    fn pop(&mut self, node: Node<'_, 'a>) -> Result<u32, Error> {
        let count = self.instructions.count();
        self.free.pop().ok_or_else(|| too_few_registers(node, &format!("needs more than {count}")))
    }

    fn place(&self, register: u32) -> Place {
        match &self.instructions.seats {
            Some(seats) => Place::Physical { class: 0, seat: seats[register as usize] },
            None => Place::Virtual { class: 0, number: register },
        }
    }

    fn push(&mut self, step: Applied, inputs: &[u32], place: Place, scratch: &[u32]) -> u32 {
        let scratch: Vec<Place> = scratch.iter().map(|&register| self.place(register)).collect();
        self.choice.steps.push(step);
        self.wiring.push(inputs, place, scratch)
    }

    /// Applies the rules of a route, given the register for their result and then any scratch ones.
    fn follow(
        &mut self,
        node: Node<'_, 'a>,
        route: &Route,
        mut inputs: Vec<u32>,
        registers: &[u32],
    ) -> u32 {
        self.choice.computed += route.computed;
        for &pattern in &route.patterns {
            let rule = self.instructions.description().rule_of(pattern);
            let place =
                if rule.role == Role::Define { self.place(registers[0]) } else { Place::Nowhere };
            let scratch = &registers[registers.len() - rule.scratch.len()..];
            inputs = vec![self.push(Applied::new(node.id(), pattern), &inputs, place, scratch)];
        }
        inputs[0]
    }

    /// Computes a node from its operands, `None` being a leaf that the instruction names. The result
    /// takes the register that it is tied to, else the first operand's; the others become free.
    pub fn operate(
        &mut self,
        node: Node<'_, 'a>,
        recipe: &Recipe,
        operands: &[Option<Value>],
    ) -> Result<Value, Error> {
        let mut inputs = Vec::new();
        for ((child, route), operand) in node.children().zip(&recipe.operands).zip(operands) {
            let below = operand.iter().map(|value| value.step).collect();
            inputs.push(self.follow(child, route, below, &[]));
        }
        let matched = Match::new(self.instructions.description(), recipe.own.patterns[0], node);
        let held: Vec<u32> =
            operands.iter().filter_map(|operand| operand.as_ref()?.register).collect();
        let tied =
            (matched.rule().tied != NONE).then(|| matched.span_of(matched.rule().tied.into()));
        let reused = match tied.and_then(|span| operands[span.start]?.register) {
            None => held.first().copied().filter(|_| !matched.rule().distinct),
            tied => tied,
        };
        // The result's register, then the scratch ones.
        let mut registers = vec![reused.map_or_else(|| self.pop(node), Ok)?];
        for _ in matched.rule().scratch {
            registers.push(self.pop(node)?);
        }
        let step = self.follow(node, &recipe.own, inputs, &registers);
        let released = held.iter().chain(&registers).filter(|&&register| register != registers[0]);
        self.free.extend(released.rev());
        Ok(Value { step, register: Some(registers[0]) })
    }

    /// Stores a node's value in the next temporary, and frees its register.
    pub fn store(&mut self, node: Node<'_, 'a>, value: Value) -> Result<Value, Error> {
        let store = self.instructions.description().classes[0].store;
        if store == NONE {
            let complaint = "must be spilled, and no rules store a register and load it again";
            return Err(too_few_registers(node, complaint));
        }
        let place = Place::Temporary(self.temporaries);
        self.temporaries += 1;
        self.free.extend(value.register);
        let step = self.push(Applied::new(node.id(), store), &[value.step], place, &[]);
        Ok(Value { step, register: None })
    }

    /// Loads what `store` stored.
    pub fn load(&mut self, node: Node<'_, 'a>, value: Value) -> Result<Value, Error> {
        let (load, register) = (self.instructions.description().classes[0].load, self.pop(node)?);
        self.temporaries -= 1;
        let step =
            self.push(Applied::new(node.id(), load), &[value.step], self.place(register), &[]);
        Ok(Value { step, register: Some(register) })
    }
}
