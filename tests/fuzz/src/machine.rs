//! Makes a machine out of the fuzzer's bytes, so that most inputs get past the parser.

const PAYLOADS: [&str; 10] =
    ["i64", "u64", "i8", "u8", "usize", "bool", "char", "f32", "f64", "Symbol"];
const NAMES: [&str; 8] = ["reg", "mem", "type", "Type", "self", "Some", "low", "Value"];
const CASTS: [&str; 8] = ["i64", "u8", "u32", "i128", "f32", "f64", "usize", "char"];
const METHODS: [&str; 16] = [
    "abs()",
    "count_ones()",
    "pow(2)",
    "ilog2()",
    "isqrt()",
    "to_bits()",
    "is_nan()",
    "signum()",
    "min(3)",
    "div_ceil(p as _)",
    "clamp(1, 9)",
    "wrapping_div(2)",
    "checked_neg().unwrap_or(0)",
    "checked_add(1).is_some()",
    "is_power_of_two()",
    "unsigned_abs()",
];
const ATOMS: [&str; 14] = [
    "p",
    "p",
    "p",
    "q",
    "1",
    "-1",
    "255",
    "0.5",
    "'a'",
    "\"s\"",
    "true",
    "fast",
    "LIMIT",
    "n.payload()",
];
const OPERATORS: [&str; 16] =
    ["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", "==", "!=", "<", ">=", "&&", "||"];
const TEMPLATES: [&str; 7] = [
    "n: K[p]",
    "n: Two(K[p], K[q])",
    "n: One[p](a: reg)",
    "n: Two(a: reg, K[p])",
    "n: List(K[p], a: reg..)",
    "n: X",
    "n: Two(a: reg @ R1, One[p](X))",
];
const ACTIONS: [&str; 10] = [
    "",
    ", \"{n}\"",
    ", emit \"{p}\"",
    ", emit \"{d} {a}\"",
    ", emit \"{d.0} {p:#x}\"",
    ", \"{E}\"",
    ", emit \"{E:x}\"",
    ", emit \"{s}\"",
    ", { Default::default() }",
    ", emit { Default::default() }",
];

struct Choices<'a>(std::slice::Iter<'a, u8>);

impl Choices<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.0.next().map_or(0, |&byte| usize::from(byte) % count)
    }

    fn of(&mut self, options: &[&'static str]) -> &'static str {
        options[self.below(options.len())]
    }

    fn expression(&mut self, depth: usize) -> String {
        let kind = if depth == 0 { 0 } else { self.below(10) };
        let mut inner = || self.expression(depth - 1);
        match kind {
            0 | 1 => self.of(&ATOMS).to_owned(),
            2 => format!("({} as {})", inner(), self.of(&CASTS)),
            3 => format!("({}).{}", inner(), self.of(&METHODS)),
            4 => format!("({}{})", self.of(&["-", "!"]), self.expression(depth - 1)),
            5 => format!("(if {} {{ {} }} else {{ {} }})", inner(), inner(), inner()),
            6 => format!("matches!({}, 1 | 3..=9)", inner()),
            7 => format!("twice({})", inner()),
            _ => format!("({} {} {})", inner(), self.of(&OPERATORS), self.expression(depth - 1)),
        }
    }

    fn rule(&mut self) -> String {
        let (result, name) = (self.of(&["", "d: ", "a: "]), self.of(&NAMES));
        let template = self.of(&TEMPLATES).replace('X', self.of(&NAMES));
        let cost = if self.below(3) == 1 {
            format!("{{ {} }}", self.expression(3))
        } else {
            self.below(3).to_string()
        };
        let action = self.of(&ACTIONS).replace('E', &self.expression(2));
        let constraint = self.of(&["", "", "", "distinct", "scratch(s: reg)", "clobbers(R0)"]);
        let predicate =
            if self.below(2) == 1 { format!("if {}", self.expression(4)) } else { String::new() };
        format!("{result}{name} <- {template} <{cost}{action}> {constraint} {predicate};\n")
    }
}

/// Declarations, and some rules, each of which may be wrong.
pub fn assemble(bytes: &[u8]) -> (String, Vec<String>) {
    let mut choices = Choices(bytes.iter());
    let (payload, property) = (choices.of(&PAYLOADS), choices.of(&["", "commutative", "effect"]));
    let mut head = format!(
        "operator K[{payload}], One[{payload}](_), Two(_, _) {property}, List(..);
        register reg = R0(B0), R1(B1); register low = R0(B0); memory mem; nonterminal Value{}; feature fast;
        const LIMIT: i64 = 9; fn twice(x: i64) -> i64 {{ x * 2 }}\n",
        choices.of(&["", ": String"])
    );
    head.extend(NAMES[..7].iter().map(|name| format!("{name} <- List;\n")));
    (head, std::iter::from_fn(|| (choices.0.len() > 0).then(|| choices.rule())).take(12).collect())
}
