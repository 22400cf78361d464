//! Random Bril programs that end and have no run-time error, an instruction a line.
//!
//! They have many live values, long argument lists, pointers that alias, extreme constants, and
//! jumps to anywhere, so that loops may have several entries.

use fastrand::Rng;

const INTS: [i64; 24] = [
    0,
    1,
    -1,
    -1,
    2,
    3,
    4,
    5,
    8,
    9,
    -7,
    255,
    2047,
    2048,
    -2048,
    -2049,
    4096,
    65536,
    0x7fff_ffff,
    0x8000_0000,
    -0x8000_0000,
    0x1234_5678_9abc_def0,
    i64::MAX,
    i64::MIN,
];
const FLOATS: [&str; 10] =
    ["0.0", "-0.0", "1", "-2.5", "0.1", "3.0", "1e10", "1e-10", "1.5e308", "5e-324"];
const CHARS: [&str; 5] = ["'a'", "'Z'", "'é'", "'€'", "'𝄞'"];
const TYPES: [&str; 4] = ["int", "float", "bool", "char"];

/// Every function takes an array of each type, and a second pointer into the `int` one.
const ARRAYS: [(&str, &str); 5] =
    [("ints", "int"), ("alias", "int"), ("floats", "float"), ("bools", "bool"), ("chars", "char")];

struct Signature {
    name: String,
    parameters: Vec<&'static str>,
    returns: Option<&'static str>,
}

pub fn program(seed: u64) -> String {
    let mut writer =
        Writer { random: Rng::with_seed(seed), text: String::new(), counts: [0; 4], labels: 0 };
    let leaves: Vec<_> =
        (0..4).map(|number| writer.function(format!("leaf{number}"), &[])).collect();
    let callers: Vec<_> =
        (0..4).map(|number| writer.function(format!("caller{number}"), &leaves)).collect();
    writer.line("@main {".into());
    writer.counts = [4; 4];
    writer.initialise(&[]);
    writer.line("size: int = const 12;".into());
    for (array, kind) in ARRAYS.into_iter().filter(|array| array.0 != "alias") {
        writer.line(format!("{array}: ptr<{kind}> = alloc size;"));
        for index in 0..12 {
            let value = writer.variable(kind);
            writer.line(format!("at: int = const {index};"));
            writer.line(format!("to_{kind}: ptr<{kind}> = ptradd {array} at;"));
            writer.line(format!("store to_{kind} {value};"));
        }
    }
    writer.line("alias: ptr<int> = ptradd ints one;".into());
    for callee in callers.iter().chain(&leaves).chain(&callers) {
        writer.call(callee);
    }
    writer.print_all();
    writer.line("}".into());
    writer.text
}

struct Writer {
    random: Rng,
    text: String,
    /// How many variables of each type the current function has.
    counts: [usize; 4],
    labels: usize,
}

impl Writer {
    fn line(&mut self, line: String) {
        self.text += &line;
        self.text.push('\n');
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn variable(&mut self, kind: &str) -> String {
        let count = self.counts[TYPES.iter().position(|it| *it == kind).unwrap()];
        format!("{kind}{}", self.random.usize(..count))
    }

    fn literal(&mut self, kind: &str) -> String {
        match kind {
            "int" if self.random.u8(..4) == 0 => {
                (self.random.i64(..) >> self.random.u8(..64)).to_string()
            }
            "int" => self.pick(&INTS).to_string(),
            "float" => self.pick(&FLOATS).into(),
            "bool" => self.random.bool().to_string(),
            _ => self.pick(&CHARS).into(),
        }
    }

    fn function(&mut self, name: String, callees: &[Signature]) -> Signature {
        // With 150, liveness and colouring reach their caps.
        let most = self.pick(&[3, 3, 8, 8, 8, 40, 40, 40, 40, 150]);
        self.counts = [most, most, 3, 2].map(|most| self.random.usize(2..=most));
        let length = self.pick(&[1, 4, 28]);
        let parameters: Vec<_> = (0..length)
            .map(|_| self.pick(&["int", "int", "float", "float", "bool", "char"]))
            .collect();
        let returns = self.pick(&[None, Some("int"), Some("int"), Some("float"), Some("bool")]);
        let arrays = ARRAYS.map(|(array, kind)| format!("{array}: ptr<{kind}>"));
        let scalars = parameters.iter().zip(0..).map(|(kind, number)| format!("p{number}: {kind}"));
        let list = arrays.into_iter().chain(scalars).collect::<Vec<_>>().join(", ");
        self.line(format!(
            "@{name}({list}){} {{",
            returns.map(|it| format!(": {it}")).unwrap_or_default()
        ));
        self.initialise(&parameters);

        let blocks = self.random.usize(1..12);
        for block in 0..blocks {
            self.line(format!(".b{block}:"));
            (0..self.random.usize(..14)).for_each(|_| self.statement(callees));
            self.exit(block, blocks);
        }
        self.line(format!(".b{blocks}:"));
        self.print_all();
        let value = returns.map(|kind| self.variable(kind)).unwrap_or_default();
        self.line(format!("ret {value};\n}}"));
        Signature { name, parameters, returns }
    }

    fn initialise(&mut self, parameters: &[&str]) {
        for (name, value) in
            [("zero", 0), ("one", 1), ("three", 3), ("fuel", 9), ("i", 0), ("j", 2)]
        {
            self.line(format!("{name}: int = const {value};"));
        }
        for (kind, count) in TYPES.into_iter().zip(self.counts) {
            for number in 0..count {
                let literal = self.literal(kind);
                self.line(format!("{kind}{number}: {kind} = const {literal};"));
            }
        }
        for (number, kind) in parameters.iter().enumerate() {
            let variable = self.variable(kind);
            self.line(format!("{variable}: {kind} = id p{number};"));
        }
    }

    /// Prints some variables, so that some stay live to the end and others die early.
    fn print_all(&mut self) {
        for (kind, count) in TYPES.into_iter().zip(self.counts) {
            let names =
                (0..count).filter(|_| self.random.u8(..5) > 0).map(|it| format!(" {kind}{it}"));
            let names: String = names.collect();
            self.line(format!("print{names};"));
        }
    }

    /// A jump backwards spends fuel, so every loop ends.
    fn exit(&mut self, block: usize, blocks: usize) {
        let [forward, other] =
            [(); 2].map(|()| self.random.usize(block + 1..=blocks.min(block + 3)));
        let backward = self.random.usize(..=block);
        match self.random.u8(..6) {
            0 => {}
            1 => self.line(format!("jmp .b{forward};")),
            2 | 3 => {
                let test = if self.random.bool() { "test".into() } else { self.variable("bool") };
                self.comparison(&test);
                self.line(format!("br {test} .b{forward} .b{other};"));
            }
            kind => {
                self.line("fuel: int = sub fuel one;\nmore: bool = gt fuel zero;".into());
                self.line(match kind {
                    4 => format!("br more .b{backward} .b{forward};"),
                    _ => format!(
                        "br more .back{block} .b{forward};\n.back{block}:\njmp .b{backward};"
                    ),
                });
            }
        }
    }

    /// A variable, or a constant made on the spot.
    fn operand(&mut self, kind: &str, name: &str) -> String {
        if self.random.u8(..4) > 0 {
            return self.variable(kind);
        }
        let literal = self.literal(kind);
        self.line(format!("{name}_{kind}: {kind} = const {literal};"));
        format!("{name}_{kind}")
    }

    fn binary(&mut self, result: &str, gives: &str, operations: &[&str], takes: &str) {
        let (operation, left, right) =
            (self.pick(operations), self.operand(takes, "left"), self.operand(takes, "right"));
        self.line(format!("{result}: {gives} = {operation} {left} {right};"));
    }

    fn comparison(&mut self, result: &str) {
        match self.random.u8(..8) {
            0..4 => self.binary(result, "bool", &["eq", "lt", "le", "gt", "ge"], "int"),
            4 | 5 => self.binary(result, "bool", &["feq", "flt", "fle", "fgt", "fge"], "float"),
            6 => self.binary(result, "bool", &["ceq", "clt", "cle", "cgt", "cge"], "char"),
            _ => self.binary(result, "bool", &["and", "or"], "bool"),
        }
        if self.random.u8(..4) == 0 {
            self.line(format!("{result}: bool = not {result};"));
        }
    }

    fn statement(&mut self, callees: &[Signature]) {
        let kind = self.pick(&["int", "int", "int", "float", "float", "bool", "char"]);
        let (result, other) = (self.variable(kind), self.variable(kind));
        match (self.random.u8(..20), kind) {
            (0, _) => {
                let literal = self.literal(kind);
                self.line(format!("{result}: {kind} = const {literal};"));
            }
            (1 | 2, _) => self.line(format!("{result}: {kind} = id {other};")),
            (3, _) => self.line(format!(
                "old_{kind}: {kind} = id {result};\n{result}: {kind} = id {other};\n{other}: {kind} = id old_{kind};"
            )),
            (4, _) => self.line(format!("print {result};")),
            (5, _) if !callees.is_empty() => {
                let callee = &callees[self.random.usize(..callees.len())];
                self.call(callee);
            }
            (6..=10, _) => self.access(),
            (11 | 12, "int") => self.division(&result),
            (_, "int") => self.binary(&result, kind, &["add", "add", "sub", "mul"], kind),
            (_, "float") => self.binary(&result, kind, &["fadd", "fsub", "fmul", "fdiv"], kind),
            (_, "bool") => self.comparison(&result),
            _ => {
                let code = self.variable("int");
                self.line(format!("{code}: int = char2int {other};\n{result}: char = int2char {code};"));
            }
        }
    }

    fn division(&mut self, result: &str) {
        let (mut left, mut right) = (self.operand("int", "left"), self.operand("int", "right"));
        if self.random.u8(..4) == 0 {
            // The compiler cannot know what a load gives.
            for (name, value) in [("smallest", i64::MIN), ("minus", -1)] {
                self.line(format!(
                    "{name}: int = const {value};\nstore ints {name};\n{name}: int = load ints;"
                ));
            }
            (left, right) = ("smallest".into(), "minus".into());
        }
        self.labels += 1;
        let label = self.labels;
        if self.random.bool() {
            let divisor = self.pick(&INTS[1..]);
            self.line(format!("by: int = const {divisor};\n{result}: int = div {left} by;"));
        } else {
            self.line(format!("nil: bool = eq {right} zero;\nbr nil .skip{label} .divide{label};"));
            self.line(format!(
                ".divide{label}:\n{result}: int = div {left} {right};\n.skip{label}:"
            ));
        }
    }

    /// `i` and `j` stay within 0 to 3, so an access reaches at most 7 words into an array of 12.
    fn access(&mut self) {
        let ((array, kind), index) = (self.pick(&ARRAYS), self.pick(&["i", "j", "one", "zero"]));
        let (pointer, value) = (format!("to_{kind}"), self.operand(kind, "stored"));
        self.line(format!("{pointer}: ptr<{kind}> = ptradd {array} {index};"));
        match self.random.u8(..8) {
            0 => self.line("i: int = sub three j;".into()),
            1 => self.line("j: int = id i;\ni: int = sub three i;".into()),
            2 => self.line(format!(
                "next: int = add {index} three;\n{pointer}: ptr<{kind}> = ptradd {array} next;"
            )),
            _ => {}
        }
        match (self.random.u8(..5), kind) {
            (0 | 1, _) => self.line(format!("store {pointer} {value};")),
            (2, "int") => {
                let operation = self.pick(&["add", "sub"]);
                self.line(format!("word: int = load {pointer};\nword: int = {operation} word {value};\nstore {pointer} word;"));
            }
            _ => {
                let result = self.variable(kind);
                self.line(format!("{result}: {kind} = load {pointer};"));
            }
        }
    }

    fn call(&mut self, callee: &Signature) {
        let mut arguments: Vec<String> = ARRAYS.iter().map(|array| array.0.into()).collect();
        for (kind, number) in callee.parameters.iter().zip(0..) {
            arguments.push(self.operand(kind, &format!("argument{number}")));
        }
        let result = callee.returns.map(|kind| format!("{}: {kind} = ", self.variable(kind)));
        self.line(format!(
            "{}call @{} {};",
            result.unwrap_or_default(),
            callee.name,
            arguments.join(" ")
        ));
    }
}
