//! The machines compute what `machines/operators.md` says, also for the operators that no Bril
//! program reaches. Random trees are valued here as they are built, then compiled and run.

#[path = "../tests/common/mod.rs"]
mod common;

use cgg_backend::{Blocks, Dags, Variable};
use cgg_machines::{aarch64, riscv64, x86_64};
use cgg_runtime::{Forest, Predicates, Selector};
use common::{Executable, assert_same_lines, foreign_targets, host};
use fastrand::Rng;

use crate::compile::compile_routines;
use crate::routine::Routine;
use crate::{Op, Options, Sort, Target};

/// Odd seeds have Zba, 2 has few registers, and 3 has far branches.
const SEEDS: u64 = 4;

const CONSTANTS: [i64; 26] = [
    0,
    0,
    1,
    2,
    3,
    4,
    5,
    8,
    9,
    -1,
    -1,
    31,
    64,
    255,
    2047,
    2048,
    -2048,
    4095,
    -4095,
    4096,
    -65537,
    0x7fff_ffff,
    0x8000_0000,
    0xffff_ffff,
    i64::MAX,
    i64::MIN,
];
const FLOATS: [f64; 6] = [0.0, -0.0, 1.5, -3.0, f64::INFINITY, f64::NAN];

/// Each kind of access: its load, its store, its width in bytes, and whether it has a sign.
const ACCESSES: [(Op, Op, usize, bool); 8] = [
    (Op::Load, Op::Store, 8, true),
    (Op::Load, Op::Store, 8, true),
    (Op::LoadU8, Op::Store8, 1, false),
    (Op::LoadS8, Op::Store8, 1, true),
    (Op::LoadU16, Op::Store16, 2, false),
    (Op::LoadS16, Op::Store16, 2, true),
    (Op::LoadU32, Op::Store32, 4, false),
    (Op::LoadS32, Op::Store32, 4, true),
];

type Meaning<T, U> = (Op, fn(T, T) -> U);
const ARITHMETIC: [Meaning<i64, i64>; 16] = [
    (Op::Add, i64::wrapping_add),
    (Op::Sub, i64::wrapping_sub),
    (Op::And, |a, b| a & b),
    (Op::Or, |a, b| a | b),
    (Op::Xor, |a, b| a ^ b),
    (Op::Mul, i64::wrapping_mul),
    (Op::Div, i64::wrapping_div),
    (Op::Shl, |a, b| a << (b & 63)),
    (Op::Shr, |a, b| (a.cast_unsigned() >> (b & 63)).cast_signed()),
    (Op::Sar, |a, b| a >> (b & 63)),
    (Op::Eq, |a, b| (a == b).into()),
    (Op::Ne, |a, b| (a != b).into()),
    (Op::Lt, |a, b| (a < b).into()),
    (Op::Le, |a, b| (a <= b).into()),
    (Op::Gt, |a, b| (a > b).into()),
    (Op::Ge, |a, b| (a >= b).into()),
];
const FLOAT_ARITHMETIC: [Meaning<f64, f64>; 4] = [
    (Op::FAdd, |a, b| a + b),
    (Op::FSub, |a, b| a - b),
    (Op::FMul, |a, b| a * b),
    (Op::FDiv, |a, b| a / b),
];
const FLOAT_TESTS: [Meaning<f64, bool>; 3] =
    [(Op::FEq, |a, b| a == b), (Op::FLt, |a, b| a < b), (Op::FLe, |a, b| a <= b)];

/// A variable, and the value that it will have.
type Known<T> = (Variable, T);

struct Builder {
    random: Rng,
    routine: Routine,
    /// Variables whose values the compiler does not know: `CONSTANTS`, then `FLOATS`.
    opaque: Vec<Variable>,
    /// Points at the middle of `bytes`.
    middle: Variable,
    bytes: Vec<u8>,
    output: String,
}

impl Builder {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn apply(&mut self, op: Op, operands: &[Variable]) -> Variable {
        self.routine.compute(Sort::Int, op, operands).0
    }

    fn leaf(&mut self, index: usize) -> Known<i64> {
        let value = CONSTANTS[index];
        (
            if self.random.u8(..3) == 0 {
                self.routine.constant(value).0
            } else {
                self.opaque[index]
            },
            value,
        )
    }

    fn int(&mut self, depth: u8) -> Known<i64> {
        match self.random.u8(..12) {
            0 => {
                let (load, _, width, is_signed) = self.pick(&ACCESSES);
                let (address, offset) = self.address(width);
                (self.apply(load, &[address]), self.read(offset, width, is_signed))
            }
            kind if depth == 0 || kind == 1 => {
                let index = self.random.usize(..CONSTANTS.len());
                self.leaf(index)
            }
            2 => {
                let (operand, value) = self.int(depth);
                (self.apply(Op::Not, &[operand]), (value == 0).into())
            }
            3 => {
                let ((op, holds), left, right) =
                    (self.pick(&FLOAT_TESTS), self.float(depth - 1), self.float(0));
                (self.apply(op, &[left.0, right.0]), holds(left.1, right.1).into())
            }
            _ => {
                let ((op, meaning), left, right) =
                    (self.pick(&ARITHMETIC), self.int(depth - 1), self.int(depth - 1));
                if op == Op::Div && right.1 == 0 {
                    return left;
                }
                (self.apply(op, &[left.0, right.0]), meaning(left.1, right.1))
            }
        }
    }

    fn float(&mut self, depth: u8) -> Known<f64> {
        let index = self.random.usize(..FLOATS.len());
        let (op, operands, value) = match self.random.u8(..4) {
            _ if depth > 0 => {
                let ((op, meaning), left, right) =
                    (self.pick(&FLOAT_ARITHMETIC), self.float(0), self.float(0));
                (op, vec![left.0, right.0], meaning(left.1, right.1))
            }
            0 => (Op::FConst(FLOATS[index].to_bits().cast_signed()), vec![], FLOATS[index]),
            1 => {
                let (address, offset) = self.address(8);
                (
                    Op::FLoad,
                    vec![address],
                    f64::from_bits(self.read(offset, 8, true).cast_unsigned()),
                )
            }
            _ => return (self.opaque[CONSTANTS.len() + index], FLOATS[index]),
        };
        (self.routine.compute(Sort::Float, op, &operands).0, value)
    }

    /// An aligned address in one of the shapes that machines know, and its offset in `bytes`.
    fn address(&mut self, width: usize) -> Known<usize> {
        let (mut address, mut offset) = (self.middle, self.bytes.len() as i64 / 2);
        if self.random.bool() {
            let index = self.random.usize(..10);
            let (mut index, mut value) = (self.opaque[index], CONSTANTS[index]);
            if self.random.u8(..4) == 0 {
                let ((op, meaning), three) =
                    (self.pick(&ARITHMETIC[..2]), self.routine.constant(3).0);
                (index, value) = (self.apply(op, &[index, three]), meaning(value, 3));
            }
            let (op, scale) =
                self.pick(&[(Op::Shl, width.ilog2().into()), (Op::Mul, width as i64)]);
            let scale = self.routine.constant(scale).0;
            let mut scaled = self.apply(op, &[index, scale]);
            if self.random.u8(..4) == 0 {
                let step = self.routine.constant(16).0;
                (scaled, offset) = (self.apply(Op::Add, &[scaled, step]), offset + 16);
            }
            (address, offset) =
                (self.apply(Op::Add, &[address, scaled]), offset + value * width as i64);
        }
        if self.random.bool() {
            let ((op, meaning), step) =
                (self.pick(&ARITHMETIC[..2]), self.pick(&[8, -8, 256, -264, 2048, 32768]));
            let constant = self.routine.constant(step).0;
            (address, offset) = (self.apply(op, &[address, constant]), meaning(offset, step));
        }
        (address, offset as usize)
    }

    fn read(&self, offset: usize, width: usize, is_signed: bool) -> i64 {
        let word =
            u64::from_le_bytes(self.bytes[offset..][..8].try_into().unwrap()) << (64 - 8 * width);
        if is_signed {
            word.cast_signed() >> (64 - 8 * width)
        } else {
            (word >> (64 - 8 * width)).cast_signed()
        }
    }

    fn print(&mut self, (variable, value): Known<i64>) {
        let line_end = self.routine.constant(b'\n'.into());
        self.routine.call(None, "brilrt_print_int", &[(variable, Sort::Int), line_end]);
        self.output += &format!("{value}\n");
    }

    /// Each statement is a block of its own, so that no tree is shared with the next.
    fn statement(&mut self) {
        let depth = self.random.u8(1..3);
        let [then, otherwise, end] = [(); 3].map(|()| self.routine.code.label());
        match self.random.u8(..5) {
            0 => self.store(),
            1 | 2 => {
                let value = self.int(depth);
                self.print(value);
            }
            _ => {}
        }
        let (test, value) = self.int(depth);
        let taken = self.routine.variable(Sort::Int).0;
        self.routine.code.branch(test, then, otherwise);
        let arms = self.pick(&[[(then, 1), (otherwise, 0)], [(otherwise, 0), (then, 1)]]);
        for (label, truth) in arms {
            self.routine.code.place(label);
            self.routine.code.assign(taken, Op::Const(truth), &[]);
            self.routine.code.jump(end);
        }
        self.routine.code.place(end);
        self.print((taken, (value != 0).into()));
    }

    fn store(&mut self) {
        let (load, mut store, width, is_signed) = self.pick(&ACCESSES);
        let (address, offset) = self.address(width);
        let (mut variable, mut value) = self.int(0);
        if width == 8 && self.random.u8(..4) == 0 {
            let float = self.float(0);
            (store, variable, value) = (Op::FStore, float.0, float.1.to_bits().cast_signed());
        } else if self.random.bool() {
            let ((op, meaning), old) = (self.pick(&ARITHMETIC[..5]), self.apply(load, &[address]));
            (variable, value) = (
                self.apply(op, &[old, variable]),
                meaning(self.read(offset, width, is_signed), value),
            );
        }
        self.routine.code.perform(store, &[address, variable]);
        self.bytes[offset..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
        // A call, because `Op` takes accesses of different widths not to overlap.
        self.print((self.opaque[0], 0));
        let whole = (self.apply(Op::Load, &[address]), self.read(offset, 8, true));
        self.print(whole);
    }
}

/// A function of random statements, a function that hides a value from it, and what they print.
fn program(seed: u64, target: Target) -> ([Routine; 2], String) {
    let mut hide = Routine::new("hide".into(), target);
    let parameter = hide.variable(Sort::Int);
    hide.receive(&[parameter]);
    hide.leave(Some(parameter));

    let mut routine = Routine::new("brilrt_entry".into(), target);
    let bytes = vec![0; 1 << 17];
    let (memory, size) =
        (routine.variable(Sort::Int), [bytes.len() as i64, 1].map(|it| routine.constant(it)));
    routine.call(Some(memory), "brilrt_alloc", &size);
    let half = routine.constant(bytes.len() as i64 / 2).0;
    let middle = routine.compute(Sort::Int, Op::Add, &[memory.0, half]).0;
    let mut opaque = Vec::new();
    for value in CONSTANTS {
        let (hidden, constant) = (routine.variable(Sort::Int), routine.constant(value));
        routine.call(Some(hidden), "hide", &[constant]);
        opaque.push(hidden.0);
    }
    opaque.extend(
        FLOATS
            .map(|it| routine.compute(Sort::Float, Op::FConst(it.to_bits().cast_signed()), &[]).0),
    );

    let mut builder = Builder {
        random: Rng::with_seed(seed),
        routine,
        opaque,
        middle,
        bytes,
        output: String::new(),
    };
    (0..1500).for_each(|_| builder.statement());
    builder.routine.leave(None);
    ([hide, builder.routine], builder.output)
}

fn operators_agree_on(target: Target) {
    for seed in 0..SEEDS {
        let (mut routines, wanted) = program(seed, target);
        let mut options = Options::new(target);
        (options.zba, options.registers) = (seed % 2 == 1, (seed == 2).then_some(3));
        // A function that claims to be long gets the far branches.
        routines[1].length = if seed == 3 { usize::MAX } else { 0 };
        let assembly = compile_routines(routines.into_iter(), &options).unwrap();
        let found = Executable::link(&assembly, target).prints(&[]);
        assert_same_lines(&found, &wanted, &format!("seed {seed} on {target}"));
    }
}

#[test]
fn operators_agree_on_the_host() {
    operators_agree_on(host());
}

#[test]
#[ignore = "needs the cross compilers and qemu-user"]
fn operators_agree_on_other_targets() {
    foreign_targets().for_each(operators_agree_on);
}

/// The rules that no random tree uses, apart from those for moves, labels and calls.
fn untried_rules<M: Predicates<(), Operator: From<Op>>>(
    target: Target,
    machine: impl Fn(u64) -> M,
) -> Vec<String> {
    let mut used = std::collections::HashSet::new();
    for seed in 0..SEEDS {
        let ([_, routine], _) = program(seed, target);
        let mut blocks = Blocks::new(routine.code).unwrap();
        blocks.simplify();
        let mut forest = Forest::new();
        Dags::new(&blocks).partition().add_to(&mut forest);
        let mut selector = Selector::with_machine(machine(seed));
        used.extend(selector.select(&forest).unwrap().steps().map(|step| step.rule()));
    }
    let is_elsewhere = |text: &str| {
        ["Arg", "Param", "Call", "Return", "Label", "Jump"].iter().any(|it| text.contains(it))
    };
    let machine = machine(0);
    let rules = machine.description().rules.iter().enumerate();
    let untried = rules
        .filter(|(number, it)| !used.contains(number) && !it.is_chain() && !is_elsewhere(it.text));
    untried.map(|(_, rule)| format!("{}:{}: {}", rule.file, rule.line, rule.text)).collect()
}

#[test]
fn the_random_trees_try_every_rule() {
    let untried = [
        untried_rules(Target::X86_64, |_| x86_64::Machine::default()),
        untried_rules(Target::Riscv64, |seed| riscv64::Machine {
            zba: seed % 2 == 1,
            far: seed == 3,
        }),
        untried_rules(Target::Aarch64, |seed| aarch64::Machine { far: seed == 3 }),
    ];
    assert_eq!(untried.concat(), [""; 0]);
}
