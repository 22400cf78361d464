//! Registers for a cover that was chosen with no thought of them, given out as a simple compiler
//! does: in source order, storing the oldest value when none is free and loading it when it is used.

use super::program::too_few_registers;
use super::{Choice, Classic};
use crate::interpret::Interpreter;
use crate::labels::{Forest, Matched, Node};
use cgg_runtime::Error;
use cgg_runtime::v2::{Applied, Description, Match, NONE, Place, Role, Wiring};

/// A method of selection, followed by the assignment of registers.
pub struct Assigned<'a> {
    method: Box<dyn Classic<'a> + 'a>,
    machine: Interpreter<'a>,
    /// By class, the seats that may be used.
    seats: Vec<Vec<u16>>,
}

impl<'a> Assigned<'a> {
    pub fn new(
        method: Box<dyn Classic<'a> + 'a>,
        machine: &Interpreter<'a>,
        count: usize,
    ) -> Result<Self, String> {
        let classes = machine.description.classes;
        for (index, class) in classes.iter().enumerate() {
            if let Some(other) = classes[..index].iter().find(|other| other.bank == class.bank) {
                return Err(format!("`{}` and `{}` share registers", other.name, class.name));
            }
        }
        let seats = classes.iter().map(|class| super::program::first_seats(class, count));
        Ok(Self { method, machine: machine.clone(), seats: seats.collect() })
    }
}

impl<'a> Classic<'a> for Assigned<'a> {
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error> {
        let Choice { steps, computed, .. } = self.method.select(forest)?;
        let description = self.machine.description;
        let mut assigner = Assigner {
            description,
            values: Vec::new(),
            holders: self
                .seats
                .iter()
                .map(|seats| seats.iter().map(|&seat| (seat, None)).collect())
                .collect(),
            steps: Vec::new(),
            wiring: Wiring::default(),
            temporaries: 0,
        };
        let mut untaken = Vec::new();
        for (number, step) in steps.iter().enumerate() {
            let node = forest.node(step.node()).expect("a step is at a node of its forest");
            let matched = Match::new(description, step.pattern, node);
            let inputs = untaken.split_off(untaken.len() - matched.operand_count());
            untaken.push(number);
            assigner.values.push(Value { matched, pattern: step.pattern, inputs, step: 0 });
            // An operand rule waits for the instruction that uses it.
            if matched.rule().role != Role::Operand || number + 1 == steps.len() {
                assigner.run(number)?;
            }
        }
        let Assigner { steps, mut wiring, .. } = assigner;
        wiring.roots.push(steps.len() as u32 - 1);
        Ok(Choice { steps, computed, wiring: Some(wiring) })
    }
}

/// A step of the chosen cover.
struct Value<'f, 'a> {
    matched: Matched<'f, 'a>,
    pattern: u16,
    inputs: Vec<usize>,
    /// The step of the program that gives it at present.
    step: u32,
}

struct Assigner<'f, 'a> {
    description: &'f Description<'a>,
    values: Vec<Value<'f, 'a>>,
    /// By class, each seat with the value in it.
    holders: Vec<Vec<(u16, Option<usize>)>>,
    steps: Vec<Applied>,
    wiring: Wiring,
    temporaries: u32,
}

impl<'a> Assigner<'_, 'a> {
    /// Adds an instruction to the program, after its reloads and its operand rules.
    fn run(&mut self, number: usize) -> Result<(), Error> {
        let matched = self.values[number].matched;
        let (rule, node) = (matched.rule(), matched.root);
        let (mut folded, mut held) = (Vec::new(), vec![number]);
        let mut pending = self.values[number].inputs.clone();
        while let Some(next) = pending.pop() {
            match self.values[next].matched.rule().role {
                Role::Operand => {
                    folded.push(next);
                    pending.extend(&self.values[next].inputs);
                }
                Role::Define => held.push(next),
                Role::Store | Role::Statement => {}
            }
        }
        for value in [number].iter().chain(&folded) {
            let rule = self.values[*value].matched.rule();
            let seats =
                rule.operands.iter().map(|own| own.2).chain(rule.scratch.iter().map(|own| own.1));
            if seats.chain([rule.fixed]).any(|seat| seat != NONE) || !rule.clobbers.is_empty() {
                let complaint = "needs particular registers, which this method cannot give";
                return Err(too_few_registers(node, complaint));
            }
        }
        held.sort_unstable();
        for &value in &held[..held.len() - 1] {
            if let Place::Temporary(_) = self.place(value) {
                let class = self.class(value);
                let place = self.take(class, value, &held, node)?;
                self.transfer(value, self.description.classes[usize::from(class)].load, place);
            }
        }
        let scratch = rule.scratch.iter().map(|own| self.take(own.0, number, &held, node));
        let scratch = scratch.collect::<Result<Vec<_>, _>>()?;
        let mut alike =
            held.iter().filter(|&&own| own != number && self.class(own) == self.class(number));
        let reused = match rule.tied {
            NONE => alike.next().copied().filter(|_| !rule.distinct),
            tied => Some(self.values[number].inputs[matched.span_of(tied.into()).start]),
        };
        let place = match (rule.role, reused) {
            (Role::Define, Some(operand)) => self.place(operand),
            (Role::Define, None) => self.take(self.class(number), number, &held, node)?,
            (Role::Store, _) => self.temporary(),
            _ => Place::Nowhere,
        };
        for &operand in folded.iter().rev() {
            self.push(operand, Place::Nowhere, Vec::new());
        }
        self.push(number, place, scratch);
        for (class, holders) in (0..).zip(&mut self.holders) {
            for (seat, holder) in holders {
                holder.take_if(|value| held.binary_search(value).is_ok());
                if place == (Place::Physical { class, seat: *seat }) {
                    *holder = Some(number);
                }
            }
        }
        Ok(())
    }

    fn class(&self, value: usize) -> u16 {
        self.description.class_of(self.values[value].matched.rule().replacement)
    }

    fn place(&self, value: usize) -> Place {
        self.wiring.place(self.values[value].step)
    }

    fn temporary(&mut self) -> Place {
        self.temporaries += 1;
        Place::Temporary(self.temporaries - 1)
    }

    /// A register for `value`, taken from none of the sorted values in `held`.
    fn take(
        &mut self,
        class: u16,
        value: usize,
        held: &[usize],
        node: Node<'_, 'a>,
    ) -> Result<Place, Error> {
        let (holders, store) =
            (&mut self.holders[class as usize], self.description.classes[class as usize].store);
        let count = holders.len();
        let lack = || too_few_registers(node, &format!("needs more than {count}"));
        let may_leave = |value: usize| store != NONE && held.binary_search(&value).is_err();
        let available = holders.iter_mut().filter(|(_, holder)| holder.is_none_or(may_leave));
        let (seat, holder) = available.min_by_key(|(_, holder)| *holder).ok_or_else(lack)?;
        let place = Place::Physical { class, seat: *seat };
        if let Some(oldest) = holder.replace(value) {
            let temporary = self.temporary();
            self.transfer(oldest, store, temporary);
        }
        Ok(place)
    }

    fn transfer(&mut self, value: usize, pattern: u16, place: Place) {
        let value = &mut self.values[value];
        self.steps.push(Applied::new(value.matched.root.id(), pattern));
        value.step = self.wiring.push(&[value.step], place, []);
    }

    fn push(&mut self, value: usize, place: Place, scratch: Vec<Place>) {
        let pattern = self.values[value].pattern;
        let inputs: Vec<u32> =
            self.values[value].inputs.iter().map(|&at| self.values[at].step).collect();
        self.steps.push(Applied::new(self.values[value].matched.root.id(), pattern));
        self.values[value].step = self.wiring.push(&inputs, place, scratch);
    }
}
