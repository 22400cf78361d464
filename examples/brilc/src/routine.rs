//! A function in three-address code, with its parameters and calls laid out for a target.

use cgg_backend::{Function, Variable};

use crate::target::Needs;
use crate::{Op, Sort, Target};

/// A variable and its sort.
pub(crate) type Value = (Variable, Sort);

pub(crate) struct Routine {
    pub symbol: String,
    pub code: Function<Op>,
    pub needs: Needs,
    /// An estimate of the length of its code, in instructions.
    pub length: usize,
    target: Target,
}

impl Routine {
    pub fn new(symbol: String, target: Target) -> Self {
        Self { symbol, code: Function::new(), needs: Needs::default(), length: 0, target }
    }

    pub fn variable(&mut self, sort: Sort) -> Value {
        (self.code.variable(sort), sort)
    }

    /// A new variable that holds the result of `op`.
    pub fn compute(&mut self, sort: Sort, op: Op, operands: &[Variable]) -> Value {
        let result = self.variable(sort);
        self.code.assign(result.0, op, operands);
        result
    }

    pub fn constant(&mut self, value: i64) -> Value {
        self.compute(Sort::Int, Op::Const(value), &[])
    }

    /// Those in registers come first, so that loading the others cannot destroy them.
    pub fn receive(&mut self, parameters: &[Value]) {
        let (seats, on_stack) = self.seats(parameters);
        self.needs.has_stack_parameters = on_stack > 0;
        for Seat { value: (variable, sort), number, .. } in seats {
            let op = if sort == Sort::Int { Op::Param(number) } else { Op::FParam(number) };
            self.code.assign(variable, op, &[]);
        }
    }

    pub fn call(&mut self, result: Option<Value>, symbol: &str, arguments: &[Value]) {
        let (seats, on_stack) = self.seats(arguments);
        self.needs.calls = true;
        self.needs.outgoing = self.needs.outgoing.max(on_stack);
        self.length += arguments.len();
        for Seat { value: (variable, sort), number, .. } in seats {
            let op = if sort == Sort::Int { Op::Arg(number) } else { Op::FArg(number) };
            self.code.perform(op, &[variable]);
        }
        match result {
            Some((variable, Sort::Int)) => self.code.assign(variable, Op::Call(symbol.into()), &[]),
            Some((variable, Sort::Float)) => {
                self.code.assign(variable, Op::FCall(symbol.into()), &[])
            }
            None => self.code.perform(Op::Call(symbol.into()), &[]),
        }
    }

    pub fn leave(&mut self, value: Option<Value>) {
        match value {
            Some((variable, Sort::Int)) => self.code.leave(Op::Return, &[variable]),
            Some((variable, Sort::Float)) => self.code.leave(Op::FReturn, &[variable]),
            None => self.code.leave(Op::Leave, &[]),
        }
    }

    /// Where each value is passed, registers first, and how many words go on the stack.
    fn seats(&self, values: &[Value]) -> (Vec<Seat>, usize) {
        let (mut in_registers, mut on_stack) = ([0, 0], 0);
        let mut seats = Vec::new();
        for &value in values {
            let registers = self.target.argument_registers(value.1);
            let taken = &mut in_registers[value.1 as usize];
            let is_on_stack = *taken == registers;
            let number = if is_on_stack { registers + on_stack } else { *taken };
            *(if is_on_stack { &mut on_stack } else { taken }) += 1;
            seats.push(Seat { value, number, is_on_stack });
        }
        seats.sort_by_key(|seat| seat.is_on_stack);
        (seats, on_stack.into())
    }
}

struct Seat {
    value: Value,
    /// The payload of its `Arg` or `Param`.
    number: u16,
    is_on_stack: bool,
}
