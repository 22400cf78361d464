//! A rule's text with its payloads and operand text filled in, leaving holes only for registers.

use cgg_runtime::v2::{self, Action, NONE, Radix};
use cgg_runtime::{Operator, Predicates};

use super::Step;
use crate::Error;
use crate::instruction::{Piece, Place};
use crate::registers::Register;

/// What a step leaves for the rule above it.
#[derive(Default)]
pub(super) enum Value {
    #[default]
    Nothing,
    Held(Input),
    Text(Fragment),
}

/// A register or slot that an instruction will read.
#[derive(Clone, Copy)]
pub(super) struct Input {
    pub place: Place,
    pub class: usize,
    /// Nothing else reads it, so it may be overwritten.
    pub is_private: bool,
    pub is_tied: bool,
    pub fixed: Option<Register>,
    pub may_be_memory: bool,
}

impl Input {
    pub fn new(place: Place, class: usize, is_private: bool) -> Self {
        Self { place, class, is_private, is_tied: false, fixed: None, may_be_memory: false }
    }
}

/// The pieces number the inputs, then the result, then the scratch registers.
#[derive(Default)]
pub(super) struct Fragment {
    pub pieces: Vec<Piece>,
    pub inputs: Vec<Input>,
}

impl Fragment {
    fn push_text(&mut self, text: &str) {
        match self.pieces.last_mut() {
            Some(Piece::Text(last)) => last.push_str(text),
            _ => self.pieces.push(Piece::Text(text.into())),
        }
    }

    /// Prints a value whose inputs are numbered from `first`.
    fn push_value(&mut self, value: &Value, first: usize, view: u16) {
        match value {
            Value::Nothing => {}
            Value::Held(_) => {
                self.inputs[first].may_be_memory &= view == NONE;
                self.pieces.push(Piece::Operand(first, view));
            }
            Value::Text(inner) => inner.pieces.iter().for_each(|piece| match piece {
                Piece::Text(text) => self.push_text(text),
                Piece::Operand(index, view) => {
                    self.pieces.push(Piece::Operand(first + index, *view))
                }
                Piece::Target => self.pieces.push(Piece::Target),
            }),
        }
    }

    fn push_integer(&mut self, value: i128, radix: Radix) {
        let mut digits = String::new();
        // Writing to a string cannot fail.
        let _ = radix.write(value, &mut digits);
        self.push_text(&digits);
    }
}

impl<M: Predicates<()>> Step<'_, M> {
    pub(super) fn fragment(&self, operands: Vec<Value>) -> Result<Fragment, Error> {
        let mut fragment = Fragment::default();
        let mut firsts = Vec::with_capacity(operands.len());
        for operand in &operands {
            firsts.push(fragment.inputs.len());
            match operand {
                Value::Nothing => {}
                Value::Held(input) => fragment.inputs.push(*input),
                Value::Text(inner) => fragment.inputs.extend(&inner.inputs),
            }
        }
        let (Action::Text(pieces) | Action::Emit(pieces)) = self.matched.rule().action else {
            return Ok(fragment);
        };
        let is_instruction = matches!(self.matched.rule().action, Action::Emit(_));
        let result = fragment.inputs.len();
        let payload = |slot: u16| self.matched.node(slot).operator().payload();
        for &piece in pieces {
            match piece {
                v2::Piece::Text(text) => fragment.push_text(text),
                v2::Piece::Result(_) | v2::Piece::Scratch(..) if !is_instruction => {
                    return Err(self.fault("only an `emit` action can name its result or scratch"));
                }
                v2::Piece::Result(view) => fragment.pieces.push(Piece::Operand(result, view)),
                v2::Piece::Scratch(number, view) => {
                    fragment.pieces.push(Piece::Operand(result + 1 + usize::from(number), view));
                }
                v2::Piece::Operand(number, view) => {
                    for (count, index) in self.matched.span_of(number.into()).enumerate() {
                        if count > 0 {
                            fragment.push_text(", ");
                        }
                        fragment.push_value(&operands[index], firsts[index], view);
                    }
                }
                v2::Piece::Payload(slot, _) if Some(self.matched.node(slot).id()) == self.label => {
                    fragment.pieces.push(Piece::Target);
                }
                v2::Piece::Payload(slot, Radix::Decimal) => {
                    fragment.push_text(&payload(slot).to_string());
                }
                v2::Piece::Payload(slot, radix) => {
                    fragment.push_integer(payload(slot).integer(), radix)
                }
                v2::Piece::Subtree(slot) => {
                    fragment.push_text(&self.matched.node(slot).to_string())
                }
                v2::Piece::Formula(formula, slots, radix) => {
                    let arguments: Vec<_> = slots.iter().map(|&it| payload(it).integer()).collect();
                    let value = self.machine.compute(formula, &arguments);
                    let value =
                        value.ok_or_else(|| self.fault("arithmetic in its text overflows"))?;
                    fragment.push_integer(value, radix);
                }
            }
        }
        Ok(fragment)
    }
}
