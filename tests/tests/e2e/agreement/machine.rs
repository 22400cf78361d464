//! Random machines that use all that an action can, each written twice: with text actions, and with
//! Rust actions that write the same.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Instruction,
    OperandText,
    /// Operand text that stays text beside Rust actions, and so makes its nonterminal a `String`.
    TypingText,
    /// Operand text that is one hole and nothing else.
    PassThrough,
    Silent,
}

use Kind::{Instruction, OperandText, PassThrough, Silent, TypingText};

/// A rule without its cost and action, and its constraints. `hole` goes by the names in it.
type Schema = (Kind, &'static str, &'static str);

/// These cover every tree.
const REQUIRED: &[Schema] = &[
    (Silent, "stmt <- a: reg", ""),
    (Instruction, "stmt <- Store(p: addr, a: reg)", ""),
    (TypingText, "mem <- Name[x]", ""),
    (TypingText, "addr <- a: reg", ""),
    (TypingText, "imm <- Byte[u]", ""),
    (OperandText, "imm <- Int[c]", ""),
    (OperandText, "imm <- Big[u]", ""),
    (OperandText, "imm <- Short[u]", ""),
    (OperandText, "imm <- Flag[x]", ""),
    (OperandText, "imm <- Letter[x]", ""),
    (OperandText, "imm <- Single[f]", ""),
    (OperandText, "imm <- Double[f]", ""),
    (Instruction, "d: reg <- k: imm", ""),
    (Instruction, "d: reg <- m: mem", ""),
    (Instruction, "d: reg <- a: reg", ""),
    (Instruction, "t: mem <- a: reg", ""),
    (Instruction, "d: reg <- Neg(a: reg)", ""),
    (Instruction, "d: reg <- Load(p: addr)", ""),
    (Instruction, "a: reg <- Add(a: reg, b: reg)", ""),
    (Instruction, "d: reg <- Mul(a: reg, b: reg)", ""),
    (Instruction, "b: reg <- Sub(a: reg, b: reg)", ""),
    (Instruction, "d: reg <- Pick(a: reg, b: reg, p: addr)", ""),
    (Instruction, "d: reg <- Call[x](a: reg, registers: reg..)", ""),
];

const OPTIONAL: &[Schema] = &[
    (PassThrough, "addr <- a: reg", ""),
    (Silent, "addr <- a: reg", ""),
    (Silent, "addr <- k: imm", ""),
    (Silent, "imm <- Flag[false]", ""),
    (Silent, "d: reg <- Byte[0]", ""),
    (Silent, "a: reg <- Neg(Neg(a: reg))", ""),
    (Silent, "d: reg <- a: low", ""),
    (OperandText, "addr <- Add(a: reg, Int[c])", ""),
    (Instruction, "stmt <- Store(m: mem, n: Neg(a: reg))", ""),
    (Instruction, "t: mem <- Sub(m: mem, a: reg)", ""),
    (Instruction, "t: mem <- Load(p: addr)", "scratch(s: reg)"),
    (Instruction, "d: reg <- Int[c]", "if c < 1000"),
    (Instruction, "d: reg <- Big[u]", ""),
    (Instruction, "d: reg <- Double[f]", ""),
    (Instruction, "d: low <- a: reg", ""),
    (Instruction, "d: low <- Short[u]", ""),
    (Instruction, "d: reg <- Load(a: low)", "distinct"),
    (Instruction, "a: reg <- Add(a: reg, m: mem)", ""),
    (Instruction, "a: reg <- Add(k: imm, a: reg)", ""),
    (Instruction, "d: reg <- Add(Mul(a: reg, k: imm), b: reg)", "scratch(s: reg)"),
    (Instruction, "d: reg <- Mul(n: Load(p: addr), Int[c])", "scratch(s: reg, r: reg)"),
    (Instruction, "a: reg @ R0 <- Sub(a: reg @ R0, b: reg)", "clobbers(R1)"),
    (Instruction, "d: wide <- Mul(a: reg, b: reg)", ""),
    (Instruction, "d: reg <- a: wide", ""),
];

/// With these, costs drift apart, so there are no tables.
const ONLY_WITHOUT_TABLES: &[Schema] = &[
    (PassThrough, "addr <- Neg(p: addr)", ""),
    (OperandText, "addr <- Add(p: addr, Mul(a: reg, k: imm))", ""),
    (OperandText, "imm <- Neg(k: imm)", ""),
    (OperandText, "imm <- Sub(k: imm, m: imm)", ""),
    (OperandText, "imm <- Call[x](texts: imm..)", ""),
    (Instruction, "d: reg <- Mul(a: reg, Call[x](texts: addr..))", ""),
    (Instruction, "d: reg <- Call[x](texts: mem..)", ""),
];

/// A `Register` cannot be text, so a machine with Rust actions cannot have these.
const ONLY_IN_TEXT: &[Schema] = &[
    (OperandText, "reg <- Byte[u]", ""),
    (PassThrough, "reg <- Neg(a: reg)", ""),
    (Silent, "d: reg <- p: addr", ""),
];

const DECLARATIONS: &str = r#"
operator Int[i64], Byte[u8], Big[u64], Short[i16], Flag[bool], Letter[char], Single[f32], Double[f64];
operator Name[Symbol], Neg(_), Load(_), Add(_, _) commutative, Mul(_, _) commutative, Sub(_, _);
operator Pick(_, _, _), Store(_, _);
register reg = R0(B0, H0), R1(B1, H1), R2(B2, H2), R3("é", "a name that is longer than a short text"),
    "a register with a name of over 32 bytes"(B4, H4), R5(B5, H5);
register low = R0(B0, H0), R1(B1, H1);
register wide = (R0, R1), (R2, R3);
memory mem;
start stmt;
"#;

pub struct Machine {
    pub engine: &'static str,
    pub with_text: String,
    /// Its context is a `String`, to which it writes a NUL where a hole would overflow.
    pub with_rust: Option<String>,
}

/// Part of a text action, and a Rust expression that displays the same.
struct Piece {
    text: String,
    rust: String,
}

pub fn random_machine(seed: u64) -> Machine {
    let (mut random, is_text_only) = (Rng::with_seed(seed), seed % 3 == 2);
    let effect = if random.bool() { "effect" } else { "" };
    let mut with_text = format!("{DECLARATIONS}operator Call[Symbol](_, _..) {effect};\n");
    let mut with_rust = format!("{with_text}use crate::or_nul;\ncontext String;\n");
    let mut schemas = REQUIRED.to_vec();
    for schema in OPTIONAL {
        // A nonterminal that is used must have a rule.
        if random.u8(..4) > 0 || ["d: low", "d: wide"].iter().any(|d| schema.1.starts_with(d)) {
            schemas.push(*schema);
        }
    }
    let engine = if seed.is_multiple_of(2) { "table" } else { "dp" };
    if engine == "dp" {
        schemas.extend(ONLY_WITHOUT_TABLES);
    }
    if is_text_only {
        schemas.extend(ONLY_IN_TEXT);
    }
    for (index, (kind, rule, constraints)) in schemas.into_iter().enumerate() {
        let cost = if index < REQUIRED.len() { random.u32(1..4) } else { random.u32(..3) };
        let pieces = pieces(&mut random, kind, &format!("{rule} {constraints}"));
        let text = text_action(kind, &pieces);
        // Beside Rust actions, operand text is a `String`: it overflows whether printed or not.
        let must_be_rust = kind == OperandText && pieces.iter().any(|p| p.rust.contains("or_nul"));
        let stays_text = seed % 3 == 1 && random.bool() && !must_be_rust;
        let rust = if stays_text { text.clone() } else { rust_action(kind, rule, &pieces) };
        with_text += &format!("{rule} <{cost}{text}> {constraints};\n");
        with_rust += &format!("{rule} <{cost}{rust}> {constraints};\n");
    }
    Machine { engine, with_text, with_rust: (!is_text_only).then_some(with_rust) }
}

fn text_action(kind: Kind, pieces: &[Piece]) -> String {
    let text: String = pieces.iter().map(|piece| piece.text.as_str()).collect();
    match kind {
        Silent => String::new(),
        Instruction => format!(", emit {text:?}"),
        OperandText | TypingText | PassThrough => format!(", {text:?}"),
    }
}

fn rust_action(kind: Kind, rule: &str, pieces: &[Piece]) -> String {
    let arguments: String = pieces.iter().map(|piece| format!(", {}", piece.rust)).collect();
    let text = format!("format!({:?}{arguments})", "{}".repeat(pieces.len()));
    let value = if rule.starts_with("t:") { "t.to_string()" } else { "" };
    match kind {
        Silent | TypingText => text_action(kind, pieces),
        Instruction => format!(", emit {{ *cx += &{text}; cx.push('\\n'); {value} }}"),
        OperandText | PassThrough => format!(", {{ {text} }}"),
    }
}

/// The names that a rule gives to its result, operands, payloads and scratch registers.
fn names(rule: &str) -> Vec<&str> {
    let words = rule.split_inclusive([' ', '(', '[', ']']);
    let names = words.filter_map(|word| word.strip_suffix(": ").or(word.strip_suffix(']')));
    names.filter(|name| !["0", "false"].contains(name)).collect()
}

/// Most names come once, and some twice or never.
fn pieces(random: &mut Rng, kind: Kind, rule: &str) -> Vec<Piece> {
    let mut names = names(rule);
    if kind == PassThrough {
        return vec![Piece { text: format!("{{{}}}", names[0]), rust: names[0].into() }];
    }
    random.shuffle(&mut names);
    let mut pieces = vec![literal(random)];
    for name in names {
        for _ in 0..[0, 1, 1, 1, 1, 1, 1, 2][random.usize(..8)] {
            pieces.extend([hole(random, name), literal(random)]);
        }
    }
    pieces
}

fn literal(random: &mut Rng) -> Piece {
    let text = match random.u8(..24) {
        0 => "long ".repeat(random.usize(6..9)),
        1 => "très long → ".repeat(random.usize(17..50)),
        choice => [" ", ", ", "op ", "é", "{\"}", "\n;", "+", "𝄞"][usize::from(choice % 8)].into(),
    };
    Piece { text: text.replace('{', "{{").replace('}', "}}"), rust: format!("{text:?}") }
}

/// In the forms, `$` stands for the name.
fn hole(random: &mut Rng, name: &str) -> Piece {
    let forms: &[(&str, &str)] = match name {
        "a" | "b" | "d" | "r" | "s" => {
            &[("$", "$"), ("$", "$"), ("$.0", "$.view(0)"), ("$.1", "$.view(1)")]
        }
        "registers" => &[
            ("$", r#"$.iter().map(|r| r.to_string()).collect::<Vec<_>>().join(", ")"#),
            ("$.1", r#"$.iter().map(|r| r.view(1).to_string()).collect::<Vec<_>>().join(", ")"#),
        ],
        "texts" => &[("$", r#"$.join(", ")"#)],
        "f" => &[("$", r#"format!("{$:?}")"#)],
        "u" => &[("$", "$"), ("$:x", r#"format!("{$:x}")"#), ("$:04X", r#"format!("{$:04X}")"#)],
        "c" => &[
            ("$", "$"),
            ("$:#X", r#"format!("{$:#X}")"#),
            ("$.trailing_zeros()", "$.trailing_zeros()"),
            ("$ as i128 * 4", "$ as i128 * 4"),
            ("$ + 1", "or_nul($.checked_add(1))"),
            ("-100 / $", "or_nul((-100i64).checked_div($))"),
            ("$ * 3:#x", r#"or_nul($.checked_mul(3).map(|n| format!("{n:#x}")))"#),
        ],
        _ => &[("$", "$")],
    };
    let (text, rust) = forms[random.usize(..forms.len())];
    Piece { text: format!("{{{}}}", text.replace('$', name)), rust: rust.replace('$', name) }
}
