//! Parts of real registers: narrowing and widening in place.

use crate::{COMPILER, ok, output_of};
use fastrand::Rng;
use std::collections::HashMap;

const BYTES: &str = include_str!("bytes.md");

fn assert_program(tree: &str, cost: u64, code: &str) {
    let program = ok("run", BYTES, &["--registers", "4"], tree);
    assert_eq!(program.trim_end().replace('\n', "; "), code, "{tree}");
    assert_eq!(ok("run", BYTES, &["--registers", "4", "--cost"], tree).trim(), cost.to_string());
}

#[test]
fn narrowing_is_free_and_in_place() {
    assert_program("Out(Lo(Word[258]))", 3, "set BC 258; out C");
    assert_program("Out(Hi(Word[258]))", 3, "set BC 258; out B");
}

#[test]
fn an_operand_is_computed_in_the_member_that_widening_names() {
    assert_program("Put(Widen(Byte[1]))", 3, "set C 1; set B 0; out BC");
    assert_program("Put(Shift(Byte[1]))", 3, "set B 1; set C 0; out BC");
    assert_program("Put(Widen(Lo(Word[258])))", 4, "set BC 258; set B 0; out BC");
}

#[test]
fn a_value_in_the_wrong_member_is_moved() {
    assert_program("Put(Widen(Hi(Word[258])))", 5, "set BC 258; copy C B; set B 0; out BC");
}

#[test]
fn two_registers_join_into_their_pair() {
    assert_program("Put(Join(Byte[1], Byte[2]))", 3, "set B 1; set C 2; out BC");
}

/// A random tree of one or two bytes, and its value.
fn tree(random: &mut Rng, is_word: bool, size: usize) -> (String, u16) {
    let mask = if is_word { 0xffff } else { 0xff };
    if size == 0 {
        let value = random.u16(..) & mask;
        return (format!("{}[{value}]", if is_word { "Word" } else { "Byte" }), value);
    }
    let (choice, left) = (random.usize(..5), random.usize(..size));
    if choice < 2 {
        let (text, a) = tree(random, !is_word, size - 1);
        let narrowed = [("Lo", a & 0xff), ("Hi", a >> 8)];
        let (name, value) =
            if is_word { [("Widen", a), ("Shift", a << 8)] } else { narrowed }[choice];
        return (format!("{name}({text})"), value);
    }
    let is_join = is_word && choice == 2;
    let [(a_text, a), (b_text, b)] =
        [left, size - 1 - left].map(|size| tree(random, is_word && !is_join, size));
    let (name, value) =
        if is_join { ("Join", a << 8 | b) } else { ("Sub", a.wrapping_sub(b) & mask) };
    (format!("{name}({a_text}, {b_text})"), value)
}

/// What a program puts out. A register operand is a letter for each byte, the high one first.
fn simulate(program: &str) -> u16 {
    let (mut registers, mut temporaries) = (HashMap::<char, u8>::new(), HashMap::new());
    for line in program.lines() {
        let read = |name: &str| match temporaries.get(name) {
            Some(&value) => value,
            None => name.chars().fold(0, |high: u16, it| high << 8 | u16::from(registers[&it])),
        };
        let (target, value) = match line.split(' ').collect::<Vec<_>>()[..] {
            ["set", target, number] => (target, number.parse().unwrap()),
            ["copy", target, source] => (target, read(source)),
            ["sub", target, source] => (target, read(target).wrapping_sub(read(source))),
            ["out", source] => return read(source),
            _ => panic!("{line}"),
        };
        if target.starts_with('t') {
            temporaries.insert(target, value);
        } else {
            registers.extend(target.chars().rev().zip(value.to_le_bytes()));
        }
    }
    panic!("no output from\n{program}")
}

#[test]
fn run_and_generated_code_compute_random_trees_alike() {
    let generated = COMPILER.program("real_parts", &ok("build", BYTES, &["--main"], ""));
    let mut random = Rng::with_seed(1);
    let case = |index: usize| {
        let is_word = random.bool();
        let (text, value) = tree(&mut random, is_word, index % 20);
        (format!("{}({text})\n", if is_word { "Put" } else { "Out" }), value)
    };
    let cases: Vec<_> = (0..cgg_tests::rounds(200) as usize).map(case).collect();
    let trees: String = cases.iter().map(|(text, _)| text.as_str()).collect();
    let programs = ok("run", BYTES, &["--registers", "4"], &trees);
    assert_eq!(output_of(&generated, &["--registers", "4"], &trees), programs);
    assert_eq!(programs.split_terminator("\n\n").count(), cases.len());
    for ((text, value), program) in cases.iter().zip(programs.split_terminator("\n\n")) {
        assert_eq!(simulate(program), *value, "{text}{program}");
    }
}

const WAITING_PAIR: &str = r#"operator W, Hi(_), Lo(_), Sub(_, _), Div(_, _);
    register r8 = B, C; register r16 = (B, C); start r8;
    d: r16 @ B <- W;
    x.0: r8 <- Hi(x: r16);
    x.1: r8 <- Lo(x: r16);
    a: r8 <- Sub(a: r8, b: r8) <1, emit "sub {a}, {b}">;
    a: r8 <- Div(a: r8, b: r8) <1, emit "div {a}, {b}, {t}"> scratch(t: r8);
    operator K; d: r8 <- K <1, emit "li {d}">;"#;

#[test]
fn taking_a_part_of_a_waiting_pair_leaves_the_rest() {
    assert_eq!(ok("run", WAITING_PAIR, &["--registers", "2"], "Sub(Hi(W), Lo(W))"), "sub B, C\n\n");
}

#[test]
fn a_waiting_value_counts_towards_what_an_instruction_needs() {
    let refused = crate::on("run", WAITING_PAIR, &["--registers", "2"], "Div(Hi(W), K)");
    assert!(refused.stderr.contains("`Div` needs 3 registers at once"), "{}", refused.stderr);
}
