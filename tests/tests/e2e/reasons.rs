//! What `cgg explain --registers` says of moves, spills and reloads.

use crate::{ok, shipped};

const MACHINE: &str = r#"
    operator In[u8], Scan, Trap, Neg(_), Sqrt(_), Ret(_), Sub(_, _), Shl(_, _);
    register reg = A, B, C;
    register float = F;
    memory mem;
    start reg;
    d: reg <- s: reg <1, emit "MOV {d}, {s}">;
    d: reg <- s: float <1, emit "FIX {d}, {s}">;
    d: float <- s: reg <1, emit "FLT {d}, {s}">;
    t: mem <- s: reg @ A <2, emit "ST {t}, {s}">;
    d: reg <- m: mem <2, emit "LD {d}, {m}">;
    d: reg @ A <- In[0];
    d: reg @ B <- In[1];
    d: reg @ A <- Scan <1, emit "SCAN">;
    d: reg @ C <- Trap <1, emit "TRAP"> clobbers(reg, float);
    a: reg <- Neg(a: reg) <1, emit "NEG {a}">;
    a: float <- Sqrt(a: float) <1, emit "SQRT {a}">;
    a: reg <- Ret(a: reg @ C) <1, emit "RET">;
    a: reg <- Sub(a: reg, b: reg) <1, emit "SUB {a}, {b}">;
    a: reg <- Shl(a: reg, b: reg @ C) <1, emit "SHL {a}">;"#;

/// Checks each remark that gives a reason, after its instruction's number.
fn assert_reasons(machine: &str, count: &str, tree: &str, expected: &[&str]) {
    let text = ok("explain", machine, &["--registers", count], tree);
    let reason = |line: &str| {
        let number: usize = line.split_whitespace().next()?.parse().ok()?;
        let (_, reason) = line.split_once(".md:")?.1.strip_suffix(')')?.split_once(", ")?;
        Some(format!("{number} {reason}"))
    };
    assert_eq!(text.lines().filter_map(reason).collect::<Vec<_>>(), expected, "{text}");
}

#[test]
fn a_move_names_the_instruction_and_the_register() {
    for (tree, reason) in [
        ("Shl(Scan, In[1])", "2 move: instruction 3 (`Shl`) takes it in C"),
        ("Sub(Scan, In[0])", "1 move: instruction 2 (`Scan`) needs A for another value"),
        (
            "Ret(Neg(In[1]))",
            "1 move: instruction 2 (`Neg`) leaves its result in the same register, \
             and instruction 3 (`Ret`) takes that in C",
        ),
    ] {
        assert_reasons(MACHINE, "3", tree, &[reason]);
    }
    let (tree, reason) =
        ("Return(Mul(Call[f], Param[1]))", "1 move: instruction 2 (`Call`) destroys rsi");
    assert_reasons(&shipped("x86_64"), "15", tree, &[reason]);
}

#[test]
fn a_move_to_another_class_or_member_says_so() {
    let reasons = [
        "1 move: instruction 2 (`Sqrt`) takes it in class `float`, not `reg`",
        "3 move: instruction 4 (`Neg`) takes it in class `reg`, not `float`",
    ];
    assert_reasons(MACHINE, "3", "Neg(Sqrt(In[0]))", &reasons);
    let reason = "2 move: instruction 3 (`Widen`) widens it in place, to (B, C)";
    assert_reasons(include_str!("registers/bytes.md"), "4", "Put(Widen(Hi(Word[1])))", &[reason]);
}

#[test]
fn a_spill_names_what_takes_the_registers() {
    let reasons = [
        "2 move: only A can be stored",
        "3 spill: instruction 4 (`Trap`) destroys A, and no other register stays free until instruction 5",
        "5 reload for instruction 6",
    ];
    assert_reasons(MACHINE, "3", "Sub(Trap, Trap)", &reasons);
    let reasons = [
        "1 spill: it starts in A, which instruction 2 (`Trap`) destroys",
        "3 reload for instruction 4",
    ];
    assert_reasons(MACHINE, "3", "Sub(Trap, In[0])", &reasons);
}

#[test]
fn every_format_gives_the_reason_and_numbers_the_instructions() {
    for format in ["text", "dot", "svg", "html"] {
        let flags = ["--registers", "3", "--format", format];
        let output = ok("explain", MACHINE, &flags, "Shl(Scan, In[1])");
        assert!(output.contains("move: instruction 3 (`Shl`) takes it in C"), "{output}");
        assert!(output.contains("instruction 1"), "{output}");
    }
}
