//! Bril to three-address code. Printing, allocation and the command line are calls into `runtime.c`.

use std::fmt::Write;

use cgg_backend::{Label, Variable};

use crate::bril::{self, Instruction, Opcode, Type};
use crate::routine::{Routine, Value};
use crate::{Op, Program, Sort, Target};

/// Every function of `program`, and then the one that the runtime calls.
pub(crate) fn translate(program: &Program, target: Target) -> impl Iterator<Item = Routine> {
    let functions =
        program.functions.iter().map(move |it| Translator::translate(program, it, target));
    functions.chain([entry(&program.functions[program.main], target)])
}

/// A prefix keeps Bril's names apart from C's and the assembler's. `.` escapes the odd characters.
fn symbol(function: &bril::Function) -> String {
    let mut symbol = String::from("bril_");
    for letter in function.name.chars() {
        if letter.is_ascii_alphanumeric() || letter == '_' {
            symbol.push(letter);
        } else {
            // Writing to a string cannot fail.
            let _ = write!(symbol, ".{:x}.", u32::from(letter));
        }
    }
    symbol
}

fn sort(of: Type) -> Sort {
    if of == Type::FLOAT { Sort::Float } else { Sort::Int }
}

/// How a type is kept in memory: the logarithm of its size, its load and its store.
fn layout(of: Type) -> (i64, Op, Op) {
    match of {
        Type::BOOL => (0, Op::LoadU8, Op::Store8),
        Type::CHAR => (2, Op::LoadU32, Op::Store32),
        Type::FLOAT => (3, Op::FLoad, Op::FStore),
        _ => (3, Op::Load, Op::Store),
    }
}

/// Parses the command line and calls `@main`.
fn entry(main: &bril::Function, target: Target) -> Routine {
    let mut routine = Routine::new("brilrt_entry".into(), target);
    let count = routine.constant(main.parameters as i64);
    routine.call(None, "brilrt_expect_arguments", &[count]);
    let mut arguments = Vec::new();
    for &wanted in &main.variables[..main.parameters] {
        let argument = routine.variable(sort(wanted));
        routine.call(Some(argument), &format!("brilrt_next_{}", wanted.base.name()), &[]);
        arguments.push(argument);
    }
    routine.call(None, &symbol(main), &arguments);
    routine.leave(None);
    routine
}

struct Translator<'a> {
    program: &'a Program,
    function: &'a bril::Function,
    routine: Routine,
    values: Vec<Value>,
    labels: Vec<Label>,
}

impl<'a> Translator<'a> {
    fn translate(program: &'a Program, function: &'a bril::Function, target: Target) -> Routine {
        let mut routine = Routine::new(symbol(function), target);
        let values: Vec<_> =
            function.variables.iter().map(|&it| routine.variable(sort(it))).collect();
        let labels = (0..function.labels).map(|_| routine.code.label()).collect();
        routine.receive(&values[..function.parameters]);
        routine.length = function.parameters + function.body.len();
        let mut translator = Self { program, function, routine, values, labels };
        function.body.iter().for_each(|instruction| translator.instruction(instruction));

        let mut routine = translator.routine;
        if function.returns.is_some() && function.name != "main" {
            // This never returns, so it is no reason to give the function a frame.
            routine.code.perform(Op::Call("brilrt_no_value".into()), &[]);
        }
        routine.leave(None);
        routine
    }

    fn instruction(&mut self, instruction: &Instruction) {
        match *instruction {
            Instruction::Label(label) => self.routine.code.place(self.labels[label]),
            Instruction::Constant(result, bits) => {
                let (variable, sort) = self.values[result];
                let op = if sort == Sort::Int { Op::Const(bits) } else { Op::FConst(bits) };
                self.routine.code.assign(variable, op, &[]);
            }
            Instruction::Operation { opcode, result, ref operands, ref targets } => match result {
                _ if opcode == Opcode::Call => {
                    let arguments: Vec<_> = operands.iter().map(|&it| self.values[it]).collect();
                    let callee = symbol(&self.program.functions[targets[0]]);
                    self.routine.call(result.map(|it| self.values[it]), &callee, &arguments);
                }
                Some(result) => self.value(opcode, result, operands),
                None => self.effect(opcode, operands, targets),
            },
        }
    }

    /// The layout of what a pointer variable points to.
    fn pointee(&self, pointer: usize) -> (i64, Op, Op) {
        layout(self.function.variables[pointer].pointee().unwrap_or(Type::INT))
    }

    fn value(&mut self, opcode: Opcode, result: usize, operands: &[usize]) {
        let (destination, first) = (self.values[result], self.values[operands[0]]);
        let mut inputs: Vec<Variable> = operands.iter().map(|&it| self.values[it].0).collect();
        if matches!(opcode, Opcode::FGt | Opcode::FGe) {
            inputs.reverse();
        }
        let op = match opcode {
            Opcode::Add => Op::Add,
            Opcode::Sub => Op::Sub,
            Opcode::Mul => Op::Mul,
            Opcode::Div => Op::Div,
            Opcode::Not => Op::Not,
            Opcode::And => Op::And,
            Opcode::Or => Op::Or,
            Opcode::Eq => Op::Eq,
            Opcode::Lt => Op::Lt,
            Opcode::Le => Op::Le,
            Opcode::Gt => Op::Gt,
            Opcode::Ge => Op::Ge,
            Opcode::FAdd => Op::FAdd,
            Opcode::FSub => Op::FSub,
            Opcode::FMul => Op::FMul,
            Opcode::FDiv => Op::FDiv,
            Opcode::FEq => Op::FEq,
            Opcode::FLt | Opcode::FGt => Op::FLt,
            Opcode::FLe | Opcode::FGe => Op::FLe,
            Opcode::Load => self.pointee(operands[0]).1,
            Opcode::PointerAdd => {
                let shift = self.routine.constant(self.pointee(result).0).0;
                inputs[1] = self.routine.compute(Sort::Int, Op::Shl, &[inputs[1], shift]).0;
                Op::Add
            }
            Opcode::Alloc => {
                let size = self.routine.constant(1 << self.pointee(result).0);
                return self.routine.call(Some(destination), "brilrt_alloc", &[first, size]);
            }
            Opcode::IntToChar => {
                return self.routine.call(Some(destination), "brilrt_to_char", &[first]);
            }
            // Of the operations that give a value, `id` and `char2int` are left.
            _ => return self.routine.code.copy(destination.0, first.0),
        };
        self.routine.code.assign(destination.0, op, &inputs);
    }

    fn effect(&mut self, opcode: Opcode, operands: &[usize], targets: &[usize]) {
        let value = |index: usize| self.values[operands[index]];
        let label = |index: usize| self.labels[targets[index]];
        match opcode {
            Opcode::Jump => self.routine.code.jump(label(0)),
            Opcode::Branch => self.routine.code.branch(value(0).0, label(0), label(1)),
            Opcode::Return => self.routine.leave(operands.first().map(|&it| self.values[it])),
            Opcode::Free => self.routine.call(None, "brilrt_free", &[value(0)]),
            Opcode::Store => {
                self.routine.code.perform(self.pointee(operands[0]).2, &[value(0).0, value(1).0]);
            }
            Opcode::Print => self.print(operands),
            _ => {}
        }
    }

    /// Each value is printed with the character that follows it.
    fn print(&mut self, operands: &[usize]) {
        if operands.is_empty() {
            self.routine.call(None, "brilrt_print_line", &[]);
        }
        for (index, &operand) in operands.iter().enumerate() {
            let printed = self.function.variables[operand];
            let kind = if printed.pointers > 0 { "pointer" } else { printed.base.name() };
            let after = if index + 1 == operands.len() { b'\n' } else { b' ' };
            let arguments = [self.values[operand], self.routine.constant(after.into())];
            self.routine.call(None, &format!("brilrt_print_{kind}"), &arguments);
        }
    }
}
