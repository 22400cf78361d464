//! A small machine, and three-address code for it from text.

// Each test crate uses its own part of this.
#![allow(dead_code)]

use std::collections::HashMap;
use std::fmt;

use cgg_backend::{
    Backend, Blocks, Code, Dags, Effect, Error, Function, Operation, Simpler, Variable,
};

cgg_macros::machine!("tests/common/two_address.md");

/// An operator's name and its payload.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Op(String, Option<i64>);

fn op(name: &str, payload: impl Into<i64>) -> Op {
    Op(name.into(), Some(payload.into()))
}

impl Operation for Op {
    type Sort = ();

    fn effect(&self) -> Effect {
        let array = self.1.map(|number| number as u32);
        match &*self.0 {
            "Index" | "Fetch" => Effect::Load(array),
            "Update" | "Poke" => Effect::Store(array),
            "Div" => Effect::Trap,
            "Param" | "Odd" => Effect::Ordered,
            "Arg" => Effect::Argument,
            "Call" => Effect::Call,
            _ => Effect::Pure,
        }
    }

    fn variable(variable: Variable, (): ()) -> Self {
        op("Var", variable.number())
    }

    fn label(label: u32) -> Self {
        op("Label", label)
    }

    fn jump(label: u32) -> Self {
        op("Jump", label)
    }

    fn branch(label: u32) -> Self {
        op("Branch", label)
    }

    fn not() -> Self {
        Op("Not".into(), None)
    }

    fn is_cheap(&self) -> bool {
        self.0 == "Const" && self.1 < Some(1000)
    }

    fn is_commutative(&self) -> bool {
        self.0 == "Add"
    }

    fn simplify(&self, operands: &[&Self]) -> Option<Simpler<Self>> {
        let constant = |index: usize| operands[index].1.filter(|_| operands[index].0 == "Const");
        match (self.0 == "Sub").then(|| (constant(0), constant(1)))? {
            (Some(a), Some(b)) => Some(Simpler::Leaf(op("Const", a - b))),
            (_, Some(0)) => Some(Simpler::Operand(0)),
            _ => None,
        }
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0, self.1.map(|it| format!("[{it}]")).unwrap_or_default())
    }
}

impl From<Op> for two_address::Op {
    fn from(Op(name, payload): Op) -> Self {
        use cgg_runtime::Operator;
        use two_address::Op::*;
        let (value, number) = (payload.unwrap_or(0), payload.unwrap_or(0) as u32);
        let plain = [Add, Sub, Div, Not, Fetch, Poke, Odd, Absent, Param, Arg, Call, Return];
        let numbered = [Var, Index, Update, Label, Jump, Branch].map(|make| make(number));
        plain
            .into_iter()
            .chain(numbered)
            .chain([Const(value)])
            .find(|it| it.name() == name)
            .unwrap()
    }
}

/// Reads `x = Sub a b; y = x; z = Const 3; top:; if x top end; goto top; Return x`. The variable
/// `a` is number 0, `b` is 1, and so on.
pub fn function(text: &str) -> Function<Op> {
    let mut function = Function::new();
    let letters: Vec<_> = (0..26).map(|_| function.variable(())).collect();
    let variable = |name: &str| letters[usize::from(name.as_bytes()[0] - b'a')];
    let mut labels = HashMap::new();
    for statement in text.split(';') {
        let mut label = |name| *labels.entry(name).or_insert_with(|| function.label());
        let words: Vec<_> = statement.split_whitespace().collect();
        let (result, words) = match words[..] {
            [result, "=", ..] => (Some(variable(result)), &words[2..]),
            _ => (None, &words[..]),
        };
        match (result, words) {
            (_, []) => {}
            (_, ["goto", target]) => {
                let target = label(*target);
                function.jump(target);
            }
            (_, ["if", test, then, otherwise]) => {
                let (then, otherwise) = (label(*then), label(*otherwise));
                function.branch(variable(test), then, otherwise);
            }
            (_, [name]) if name.ends_with(':') => {
                let here = label(name.trim_end_matches(':'));
                function.place(here);
            }
            (Some(result), [source]) if source.len() == 1 => {
                function.copy(result, variable(source))
            }
            (_, [name, rest @ ..]) => {
                let payload = rest.first().and_then(|word| word.parse().ok());
                let operands = rest.iter().skip(payload.iter().count()).map(|name| variable(name));
                let (op, operands) = (Op((*name).into(), payload), operands.collect::<Vec<_>>());
                match result {
                    Some(result) => function.assign(result, op, &operands),
                    None if *name == "Return" => function.leave(op, &operands),
                    None => function.perform(op, &operands),
                }
            }
        }
    }
    function
}

pub fn blocks(text: &str) -> Blocks<Op> {
    Blocks::new(function(text)).unwrap()
}

pub fn backend(registers: usize) -> Backend<two_address::Machine> {
    Backend::with_registers(two_address::Machine::default(), registers).unwrap()
}

pub fn code(text: &str, registers: usize) -> Result<Code, Error> {
    backend(registers).select(&Dags::new(&blocks(text)).partition())
}

/// The lines that a pass prints for one block, without its `goto`, and with `Var[0]` as `a`.
pub fn block(printed: &impl fmt::Display, number: usize) -> Vec<String> {
    let mut text = printed.to_string();
    for (index, letter) in ('a'..='z').enumerate() {
        let name = letter.to_string();
        text = text
            .replace(&format!("Var[{index}]"), &name)
            .replace(&format!(" v{index} ="), &format!(" {name} ="));
    }
    let lines = text.lines().skip_while(|line| !line.starts_with(&format!("L{number}:"))).skip(1);
    let lines = lines.take_while(|line| line.starts_with(' ')).map(str::trim);
    lines.filter(|line| !line.starts_with("goto")).map(String::from).collect()
}

/// Random statements and jumps over a few variables, with calls and fixed registers.
pub fn random_text(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let (last, blocks) = (random.char('b'..='n'), random.usize(1..7));
    let mut text = String::from("a = Param;");
    text.extend(('b'..=last).map(|name| format!("{name} = Fetch a; Poke a a;")));
    for block in 0..blocks {
        text += &format!("l{block}:;");
        for _ in 0..random.usize(..8) {
            let [x, y, z] = [(); 3].map(|()| random.char('a'..=last));
            text += &match random.u8(..12) {
                0 => format!("{x} = Const {};", random.u16(..2000)),
                1 | 2 => format!("{x} = {y};"),
                3 => format!("Arg {y}; {x} = Call;"),
                4 => format!("{x} = Div {y} {z};"),
                5 => format!("{x} = Not {y};"),
                6 => format!("Poke {y} {z};"),
                7..10 => format!("{x} = Add {y} {z};"),
                _ => format!("{x} = Sub {y} {z};"),
            };
        }
        text +=
            &format!("if {} l{} l{};", random.char('a'..=last), random.usize(..=blocks), block + 1);
    }
    text += &format!("l{blocks}:;");
    text.extend(('b'..=last).map(|name| format!("Poke a {name};")));
    text + "Return a"
}
