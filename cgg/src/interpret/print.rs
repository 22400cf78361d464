//! Prints one step by reading its rule: the reference for what `generate::print` writes as code.

use super::{Interpreter, TreeOperator};
use crate::grammar::{Piece, Printing, Rule};
use cgg_runtime::v2::{Match, Printed, Printer, Radix, Role};
use cgg_runtime::{Machine, Operator};

pub(super) struct Step<'s, 'a> {
    machine: &'s Interpreter<'a>,
    matched: Match<'s, TreeOperator<'a>>,
    rule: &'s Rule,
    /// What each operand prints, with its slot, from left to right in the tree.
    operands: Vec<(u16, Printed)>,
    /// The result's register or temporary.
    place: Printed,
    scratch: Vec<Printed>,
}

impl<'s, 'a> Step<'s, 'a> {
    /// Takes the step's operands off the printer's stack, and its registers.
    pub fn new(
        machine: &'s Interpreter<'a>,
        matched: Match<'s, TreeOperator<'a>>,
        out: &mut Printer,
    ) -> Self {
        let (description, rule) =
            (machine.description, &machine.grammar.rules[usize::from(matched.number())]);
        let mut operands: Vec<(u16, Printed)> =
            matched.operands().map(|(_, operand, _)| (operand.0, Printed::NOTHING)).collect();
        operands.iter_mut().rev().for_each(|(_, printed)| *printed = out.pop());
        let mut step =
            Self { machine, matched, rule, operands, place: Printed::NOTHING, scratch: Vec::new() };
        let class = description.class_of(rule.replacement.0);
        step.place = match (rule.role, rule.tied) {
            (Role::Define, Some(tied)) => match rule.part {
                Some(part) => out.resized(description, &step.operand(tied), class, part.offset()),
                None => out.tied(description, &step.operand(tied)),
            },
            (Role::Define, None) => out.result(description, class),
            (Role::Store, _) => out.temporary(description, &matched.root),
            (Role::Operand | Role::Statement, _) => Printed::NOTHING,
        };
        for (number, scratch) in rule.scratch.iter().enumerate() {
            step.scratch.push(out.scratch(description, number, scratch.class.0));
        }
        step
    }

    /// Writes any instruction, and leaves what the result prints on the stack.
    pub fn print(&self, out: &mut Printer) {
        if self.rule.emits_text() {
            self.rule.action.pieces().iter().for_each(|piece| self.write(piece, out));
            out.text("\n");
        }
        let result = match self.rule.printing() {
            Printing::Nothing | Printing::Place => self.place,
            Printing::Operand(slot) => self.operand(slot).held_in(&self.place),
            Printing::Text(pieces) => {
                let start = out.start();
                pieces.iter().for_each(|piece| self.write(piece, out));
                out.finish(start).held_in(&self.place)
            }
        };
        out.push(result);
    }

    fn operands(&self, slot: u16) -> impl Iterator<Item = Printed> {
        self.operands.iter().filter(move |(at, _)| *at == slot).map(|&(_, printed)| printed)
    }

    fn operand(&self, slot: u16) -> Printed {
        self.operands(slot).next().expect("the slot is an operand")
    }

    fn write(&self, piece: &Piece, out: &mut Printer) {
        let payload = |slot: u16| self.matched.node(slot).operator().payload();
        match *piece {
            Piece::Text(ref text) => out.text(text),
            Piece::Result(view) => self.write_operand(self.place, view, out),
            Piece::Scratch(number, view) => {
                self.write_operand(self.scratch[usize::from(number)], view, out);
            }
            Piece::Operand(slot, view) => {
                for (position, operand) in self.operands(slot).enumerate() {
                    out.text(if position == 0 { "" } else { ", " });
                    self.write_operand(operand, view, out);
                }
            }
            Piece::Payload(slot, Radix::Decimal) => out.display(format_args!("{}", payload(slot))),
            Piece::Payload(slot, radix) => out.number(payload(slot).integer(), radix),
            Piece::Subtree(slot) => out.display(format_args!("{}", self.matched.node(slot))),
            Piece::Formula(formula, radix) => {
                let slots = self.machine.grammar.formulas[usize::from(formula)].slots();
                let arguments: Vec<i128> =
                    slots.iter().map(|&slot| payload(slot).integer()).collect();
                match self.machine.compute(formula, &arguments) {
                    Some(value) => out.number(value, radix),
                    None => out.overflow(self.matched.index, &self.matched.root),
                }
            }
        }
    }

    fn write_operand(&self, operand: Printed, view: Option<u16>, out: &mut Printer) {
        let shown = view.map_or(operand, |view| out.view(self.machine.description, &operand, view));
        out.line().operand(&shown).end();
        out.make_room();
    }
}
