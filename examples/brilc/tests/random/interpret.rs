//! An interpreter for the regular text that `generate` writes. It shares nothing with the compiler.

use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Value {
    Int(i64),
    Float(f64),
    Bool(bool),
    Char(char),
    Pointer(usize),
}

use Value::{Bool, Char, Float, Int, Pointer};

struct Interpreter<'a> {
    lines: Vec<Vec<&'a str>>,
    heap: Vec<Option<Value>>,
    output: String,
}

/// What the program prints.
pub fn run(source: &str) -> String {
    let words = |line| {
        str::split(line, [' ', ':', ';', ',', '(', ')']).filter(|it| !it.is_empty()).collect()
    };
    let lines = source.lines().map(words).collect();
    let mut interpreter = Interpreter { lines, heap: Vec::new(), output: String::new() };
    interpreter.call("@main", Vec::new());
    interpreter.output
}

impl Interpreter<'_> {
    fn find(&self, name: &str, from: usize) -> usize {
        from + self.lines[from..].iter().position(|line| line[0] == name).unwrap()
    }

    fn call(&mut self, function: &str, arguments: Vec<Value>) -> Option<Value> {
        let start = self.find(function, 0);
        let parameters = self.lines[start][1..].iter().copied().step_by(2);
        let mut variables: HashMap<&str, Value> = parameters.zip(arguments).collect();
        let mut at = start;
        loop {
            at += 1;
            let line = self.lines[at].clone();
            let (kind, words) = match line[..] {
                [_, kind, "=", ..] => (kind, &line[3..]),
                _ => ("", &line[..]),
            };
            let values: Vec<_> =
                words[1..].iter().filter_map(|it| variables.get(it)).copied().collect();
            let result = match (words[0], &values[..]) {
                ("ret" | "}", _) => return values.first().copied(),
                ("jmp" | "br", _) => {
                    at = self.find(
                        words[values.len() + 1 + usize::from(values == [Bool(false)])],
                        start,
                    );
                    None
                }
                ("call", _) => self.call(words[1], values),
                ("const", _) => Some(constant(kind, words[1])),
                (label, _) if label.starts_with('.') => None,
                (operation, values) => self.perform(operation, values),
            };
            if !kind.is_empty() {
                variables.insert(line[0], result.unwrap());
            }
        }
    }

    fn perform(&mut self, operation: &str, values: &[Value]) -> Option<Value> {
        Some(match (operation, values) {
            ("print", _) => {
                self.output += &values.iter().map(show).collect::<Vec<_>>().join(" ");
                self.output.push('\n');
                return None;
            }
            ("store", &[Pointer(address), value]) => return self.heap[address].replace(value),
            ("load", &[Pointer(address)]) => self.heap[address].unwrap(),
            ("alloc", &[Int(count)]) => {
                self.heap.extend((0..count).map(|_| None));
                Pointer(self.heap.len() - count as usize)
            }
            ("ptradd", &[Pointer(address), Int(offset)]) => Pointer(address + offset as usize),
            ("id", &[value]) => value,
            ("add", &[Int(a), Int(b)]) => Int(a.wrapping_add(b)),
            ("sub", &[Int(a), Int(b)]) => Int(a.wrapping_sub(b)),
            ("mul", &[Int(a), Int(b)]) => Int(a.wrapping_mul(b)),
            ("div", &[Int(a), Int(b)]) => Int(a.wrapping_div(b)),
            ("fadd", &[Float(a), Float(b)]) => Float(a + b),
            ("fsub", &[Float(a), Float(b)]) => Float(a - b),
            ("fmul", &[Float(a), Float(b)]) => Float(a * b),
            ("fdiv", &[Float(a), Float(b)]) => Float(a / b),
            ("not", &[Bool(a)]) => Bool(!a),
            ("and", &[Bool(a), Bool(b)]) => Bool(a && b),
            ("or", &[Bool(a), Bool(b)]) => Bool(a || b),
            ("eq" | "feq" | "ceq", [a, b]) => Bool(a == b),
            ("lt" | "flt" | "clt", [a, b]) => Bool(a < b),
            ("le" | "fle" | "cle", [a, b]) => Bool(a <= b),
            ("gt" | "fgt" | "cgt", [a, b]) => Bool(a > b),
            ("ge" | "fge" | "cge", [a, b]) => Bool(a >= b),
            ("char2int", &[Char(letter)]) => Int(u32::from(letter).into()),
            ("int2char", &[Int(code)]) => Char(char::from_u32(code as u32).unwrap()),
            _ => panic!("cannot {operation} {values:?}"),
        })
    }
}

fn constant(kind: &str, text: &str) -> Value {
    match kind {
        "int" => Int(text.parse().unwrap()),
        "float" => Float(text.parse().unwrap()),
        "bool" => Bool(text.parse().unwrap()),
        _ => Char(text.chars().nth(1).unwrap()),
    }
}

fn show(value: &Value) -> String {
    match *value {
        Int(value) => value.to_string(),
        Bool(value) => value.to_string(),
        Char(value) => value.to_string(),
        Pointer(_) => panic!("a pointer has no fixed text"),
        Float(value) if !value.is_finite() => value.to_string().replace("inf", "Infinity"),
        Float(value) if value != 0.0 && (value.abs() >= 1e10 || value.abs() <= 1e-10) => {
            let text = format!("{value:.17e}");
            let (digits, exponent) = text.split_once('e').unwrap();
            format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap())
        }
        Float(value) => format!("{value:.17}"),
    }
}
