//! The three real machines under `--registers`, with their code assembled and run.

use crate::{ok, shipped};
use cgg_tests::{Scratch, compile::succeed};
use fastrand::Rng;
use std::process::Command;

/// A random tree and its value.
fn tree(random: &mut Rng, size: usize) -> (String, i64) {
    if size == 0 {
        let value = [random.i64(-9..9), random.i64(..)][random.usize(..2)];
        return (format!("Const[{value}]"), value);
    }
    let left = (random.usize(..size) + size / 2) / 2;
    let ((a_text, a), (b_text, b)) = (tree(random, left), tree(random, size - 1 - left));
    let (name, value) = match random.usize(..7) {
        0 if b != 0 => ("Div", a.wrapping_div(b)),
        1 => ("Shl", a.wrapping_shl(b as u32)),
        2 => ("Mul", a.wrapping_mul(b)),
        3 => ("Lt", (a < b).into()),
        4 => ("Xor", a ^ b),
        5 => ("Add", a.wrapping_add(b)),
        _ => ("Sub", a.wrapping_sub(b)),
    };
    (format!("{name}({a_text}, {b_text})"), value)
}

/// `slot` spells the word so many bytes below the stack pointer. Only registers that a function may
/// destroy are used, so the code needs no frame.
fn computes_its_trees(
    machine: &str,
    header: &str,
    slot: fn(usize) -> String,
    compiler: &str,
    emulator: Option<&str>,
) {
    let (mut random, mut assembly, mut main, mut expected) =
        (Rng::with_seed(1), header.to_owned(), String::new(), String::new());
    for count in ["3", "4", "8"] {
        let cases: Vec<(String, i64)> = (0..60).map(|size| tree(&mut random, size)).collect();
        let trees: String = cases.iter().map(|(text, _)| format!("Return({text})\n")).collect();
        let programs = ok("run", &shipped(machine), &["--registers", count], &trees);
        for (index, (program, (_, value))) in
            programs.split_terminator("\n\n").zip(cases).enumerate()
        {
            let temporary = |word: &str| {
                word.strip_prefix(if machine == "riscv64" { "t_" } else { "t" })?
                    .parse::<usize>()
                    .ok()
            };
            let operand = |word: &str| {
                temporary(word.trim_end_matches([',', ' ', '\n'])).map(|number| {
                    slot(8 * number + 8)
                        + word.trim_start_matches(|letter: char| {
                            letter.is_alphanumeric() || letter == '_'
                        })
                })
            };
            let body: String = program
                .split_inclusive([' ', '\n'])
                .map(|word| operand(word).unwrap_or(word.into()))
                .collect();
            assembly += &format!(".globl f{count}_{index}\nf{count}_{index}:\n{body}\n");
            main +=
                &format!("long f{count}_{index}(void); printf(\"%ld\\n\", f{count}_{index}());\n");
            expected += &format!("{value}\n");
        }
    }
    assert!(assembly.contains(&slot(16)), "too few spills");
    let scratch = Scratch::default();
    let sources = [
        scratch.write("f.s", assembly),
        scratch.write("main.c", format!("#include <stdio.h>\nint main(void) {{ {main} }}")),
    ];
    succeed(
        Command::new(compiler)
            .args(sources)
            .args(emulator.map(|_| "-static"))
            .args(["-o", &scratch.path("program")]),
    );
    let words: Vec<String> =
        emulator.map(String::from).into_iter().chain([scratch.path("program")]).collect();
    assert_eq!(succeed(Command::new(&words[0]).args(&words[1..])), expected);
}

#[test]
#[cfg_attr(
    not(all(target_arch = "x86_64", target_os = "linux")),
    ignore = "needs an x86-64 Linux host"
)]
fn x86_64_computes_its_trees() {
    computes_its_trees(
        "x86_64",
        ".intel_syntax noprefix\n",
        |offset| format!("qword ptr [rsp-{offset}]"),
        "cc",
        None,
    );
}

#[test]
#[ignore = "needs gcc-riscv64-linux-gnu and qemu-user"]
fn riscv64_computes_its_trees() {
    computes_its_trees(
        "riscv64",
        "",
        |offset| format!("-{offset}(sp)"),
        "riscv64-linux-gnu-gcc",
        Some("qemu-riscv64"),
    );
}

#[test]
#[ignore = "needs gcc-aarch64-linux-gnu and qemu-user"]
fn aarch64_computes_its_trees() {
    computes_its_trees(
        "aarch64",
        "",
        |offset| format!("[sp, -{offset}]"),
        "aarch64-linux-gnu-gcc",
        Some("qemu-aarch64"),
    );
}
