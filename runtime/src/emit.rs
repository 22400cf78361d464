//! Printing a cover's text actions.
//!
//! Operand text is expanded only when an instruction names it, straight into the output, so deeply
//! nested operands cost linear time and no text is copied.

use crate::cover::{CoverBuffers, Listing, Steps};
use crate::v1::{
    Action, Applied, Description, Match, NONE, Payload, Piece, Place, Radix, Rule, Wiring,
};
use crate::{Cover, Error, ErrorKind, Forest, Machine, Node, Operator, Step};
use alloc::vec::Vec;
use core::fmt::{self, Write};

/// What is still to be printed of one instruction, next last.
#[derive(Clone, Copy)]
enum Pending {
    /// A step's text, from this piece on.
    Pieces {
        step: u32,
        from: usize,
    },
    /// A step's result, in a view.
    Value {
        step: u32,
        view: u16,
    },
    Comma,
}

#[derive(Default)]
pub(crate) struct Printer {
    pending: Vec<Pending>,
    arguments: Vec<i128>,
}

impl<M: Machine> Cover<'_, M> {
    /// Writes the instructions of the cover's `emit "…"` actions, each on a line of its own.
    /// Virtual registers and temporaries are numbered from 0 in each cover. The
    /// [crate's first example](crate) shows it.
    ///
    /// # Errors
    ///
    /// If `out` fails, if arithmetic in a hole overflows, or, before anything is written, if the
    /// cover has a Rust action: only [`reduce`](Self::reduce) runs those.
    pub fn emit(mut self, out: &mut impl Write) -> Result<(), Error> {
        let mut matches = self.steps().map(Step::matched);
        if let Some(matched) = matches.find(|matched| matches!(matched.rule.action, Action::Rust)) {
            let Rule { file, line, .. } = matched.rule;
            let complaint =
                alloc::format!("has the Rust action at {file}:{line}, which only `reduce` runs");
            return Err(Error::at(ErrorKind::RustAction, "cannot print", matched.root, &complaint));
        }
        drop(matches);
        self.emit_steps(out, |_, _| Ok(()))
    }

    /// Like `emit`, calling `before` with each step's number ahead of its text.
    #[doc(hidden)]
    pub fn emit_steps<W: Write>(
        &mut self,
        out: &mut W,
        mut before: impl FnMut(usize, &mut W) -> fmt::Result,
    ) -> Result<(), Error> {
        self.wire();
        let CoverBuffers { listing: Listing { steps, wiring, .. }, printer, .. } =
            &mut *self.buffers;
        let (machine, forest) = (self.machine, self.forest);
        let spills =
            (0..steps.len as u32).any(|step| matches!(wiring.place(step), Place::Temporary(_)));
        let underscores =
            if spills { underscores_for_temporaries(machine.description(), forest) } else { 0 };
        let program = Program { machine, forest, steps, wiring, underscores };
        for (number, step) in steps.iter().enumerate() {
            before(number, out)?;
            if let Action::Emit([_, ..]) = machine.description().rule_of(step.pattern).action {
                printer.pending.clear();
                printer.pending.push(Pending::Pieces { step: number as u32, from: 0 });
                while let Some(next) = printer.pending.pop() {
                    program.print(next, printer, out)?;
                }
                out.write_char('\n')?;
            }
        }
        Ok(())
    }
}

/// Temporaries are `t0`, `t1` and so on; or `t_0` if a symbol or a register has a name like those.
fn underscores_for_temporaries<O: Operator>(
    description: &Description<'_>,
    forest: &Forest<O>,
) -> usize {
    let symbol = |node| {
        if let Payload::Text(name) = Node::<O>::operator(node).payload() {
            Some(name)
        } else {
            None
        }
    };
    let registers = description.classes.iter().flat_map(|class| class.seats).map(|seat| seat.name);
    let clash = |name: &str| {
        let tail = name.strip_prefix('t')?;
        let digits = tail.trim_start_matches('_');
        digits.parse::<u32>().is_ok().then(|| tail.len() - digits.len() + 1)
    };
    forest.nodes().filter_map(symbol).chain(registers).filter_map(clash).max().unwrap_or(0)
}

struct Program<'a, M: Machine> {
    machine: &'a M,
    forest: &'a Forest<M::Operator>,
    steps: &'a Steps,
    wiring: &'a Wiring,
    underscores: usize,
}

impl<'a, M: Machine> Program<'a, M> {
    fn matched(&self, step: u32) -> Match<'a, M::Operator> {
        let Applied { node, pattern } = self.steps.get(step);
        Match::new(self.machine.description(), pattern, self.forest.at(node))
    }

    fn print(
        &self,
        next: Pending,
        printer: &mut Printer,
        out: &mut impl Write,
    ) -> Result<(), Error> {
        match next {
            Pending::Comma => out.write_str(", ")?,
            Pending::Pieces { step, from } => self.print_pieces(step, from, printer, out)?,
            Pending::Value { step, view } => {
                let matched = self.matched(step);
                let (rule, place) = (matched.rule, self.wiring.place(step));
                let passed = match rule.action {
                    Action::Text(_) => Some(Pending::Pieces { step, from: 0 }),
                    Action::None if rule.is_chain() && !matches!(place, Place::Temporary(_)) => {
                        Some(Pending::Value { step: self.wiring.inputs(step)[0], view })
                    }
                    _ if rule.tied != NONE && place == Place::Nowhere => {
                        let position = matched.span_of(rule.tied.into()).start;
                        Some(Pending::Value { step: self.wiring.inputs(step)[position], view })
                    }
                    _ => None,
                };
                match passed {
                    Some(passed) => printer.pending.push(passed),
                    None => self.print_place(place, view, out)?,
                }
            }
        }
        Ok(())
    }

    /// Prints up to the next operand, and leaves that and the rest pending.
    fn print_pieces(
        &self,
        step: u32,
        from: usize,
        printer: &mut Printer,
        out: &mut impl Write,
    ) -> Result<(), Error> {
        let matched = self.matched(step);
        let (Action::Text(pieces) | Action::Emit(pieces)) = matched.rule.action else {
            return Ok(());
        };
        let payload = |slot: u16| matched.node(slot).operator().payload();
        for (index, &piece) in pieces.iter().enumerate().skip(from) {
            match piece {
                Piece::Text(text) => out.write_str(text)?,
                Piece::Result(view) => self.print_place(self.wiring.place(step), view, out)?,
                Piece::Scratch(number, view) => {
                    self.print_place(self.wiring.scratch(step)[usize::from(number)], view, out)?;
                }
                Piece::Payload(slot, Radix::Decimal) => write!(out, "{}", payload(slot))?,
                Piece::Payload(slot, radix) => radix.write(payload(slot).integer(), out)?,
                Piece::Subtree(slot) => write!(out, "{}", matched.node(slot))?,
                Piece::Formula(formula, slots, radix) => {
                    printer.arguments.clear();
                    printer.arguments.extend(slots.iter().map(|&slot| payload(slot).integer()));
                    let value = self.machine.compute(formula, &printer.arguments);
                    radix.write(value.ok_or_else(|| overflow(matched))?, out)?;
                }
                Piece::Operand(number, view) => {
                    printer.pending.push(Pending::Pieces { step, from: index + 1 });
                    let inputs = &self.wiring.inputs(step)[matched.span_of(number.into())];
                    for (position, &step) in inputs.iter().enumerate().rev() {
                        printer.pending.push(Pending::Value { step, view });
                        printer.pending.extend((position > 0).then_some(Pending::Comma));
                    }
                    break;
                }
            }
        }
        Ok(())
    }

    fn print_place(&self, place: Place, view: u16, out: &mut impl Write) -> fmt::Result {
        match place {
            Place::Nowhere => Ok(()),
            Place::Virtual { number, .. } if view == NONE => write!(out, "vr{number}"),
            Place::Virtual { number, .. } => write!(out, "vr{number}.{view}"),
            Place::Physical { class, seat } => {
                out.write_str(seat_name(self.machine.description(), class, seat, view))
            }
            Place::Temporary(number) => write!(
                out,
                "t{:_<width$}{number}",
                "",
                width = self.underscores.min(u16::MAX.into())
            ),
        }
    }
}

fn seat_name<'a>(description: &Description<'a>, class: u16, seat: u16, view: u16) -> &'a str {
    let seat = &description.classes[usize::from(class)].seats[usize::from(seat)];
    seat.views.get(usize::from(view)).unwrap_or(&seat.name)
}

fn overflow<O: Operator>(matched: Match<'_, O>) -> Error {
    let rule = matched.rule;
    let complaint = alloc::format!("overflows the text of the rule at {}:{}", rule.file, rule.line);
    Error::at(ErrorKind::Overflow, "cannot print", matched.root, &complaint)
}

#[doc(hidden)]
impl Radix {
    pub fn write(self, value: i128, out: &mut impl Write) -> fmt::Result {
        let Self::Hex { prefix, upper, bits, digits } = self else { return write!(out, "{value}") };
        let value = value as u128 & (u128::MAX >> (128 - u32::from(bits)));
        let (prefix, digits) = (if prefix { "0x" } else { "" }, usize::from(digits));
        match upper {
            true => write!(out, "{prefix}{value:0digits$X}"),
            false => write!(out, "{prefix}{value:0digits$x}"),
        }
    }
}
