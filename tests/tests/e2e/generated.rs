//! What is promised of generated source.

use crate::{COMPILER, ok, output_of, shipped};
use cgg_tests::compile::succeed;
use cgg_tests::{Scratch, cgg_ok, root};

/// Names that are keywords, differ only in case or are the generator's own; text that tries to be code.
const HOSTILE: &str = r####"machine type;
    operator self, Self, NUM[i64], num, Num, Op(_), Payload, _1, __splice0_0, Some[Symbol];
    feature fn, Fn, gen;
    start return;
    return <- Op(type: Type) <1, emit "*/ \" ); compile_error!(\"x\"); // {type} {{}} \u{202e} \\">;
    for Leaf in [self, Self, NUM, num, Num, Payload, _1, __splice0_0] { Type <- Leaf <1, "{Leaf}">; }
    Type <- NUM[match] <0, "{match}"> if r#fn && !Fn && r#match % 2 == 0; // */ compile_error!("y");
    type <- Some[self] <0, r#"say "{self}""#>;
    Type <- type;"####;

#[test]
fn users_text_never_becomes_code() {
    let scratch = Scratch::default();
    let path = scratch.write("a\n*\u{202e}compile_error!(\"z\");.md", HOSTILE);
    let program = COMPILER.program("hostile", &cgg_ok(&["build", &path, "--main"], ""));
    let expected = |operand: &str| {
        format!("*/ \" ); compile_error!(\"x\"); // {operand} {{}} \u{202e} \\\n\n")
    };
    assert_eq!(
        output_of(&program, &["--feature", "gen"], "Op(Num)\nOp(Some[x])"),
        expected("Num") + &expected("say \"x\"")
    );
}

fn typed_example() -> String {
    cgg_ok(&["build", root().join("examples/build-script/risc.md").to_str().unwrap()], "")
}

#[test]
fn output_is_clean_under_clippy_without_std_or_unsafe() {
    let typed = r#"use super::Sink; context dyn Sink; operator K[i64], L(..), Add(_, _) commutative; nonterminal v: u32;
        v <- K[c] <{ cx.cost(c) }, { cx.put(c); 1 }> if c + 1 > 0;
        v <- L(all: v..) <1, { all.iter().sum() }> if all.count() < 3;
        v <- Add(a: v, k: K) <1, { a + k.payload() as u32 }> if let Some(n) = cx.cost(0) && n > 0;"#;
    let modules = [
        ok("build", &shipped("x86_64"), &[], ""),
        ok("build", &shipped("pairs"), &["--engine", "dp"], ""),
        ok("build", typed, &[], ""),
    ];
    let mut library = String::from(
        "//! Doc.\n#![no_std]\n#![forbid(unsafe_code)]\ntrait Sink { fn cost(&self, c: i64) -> Option<u8>; fn put(&mut self, c: i64); }\n",
    );
    for (index, module) in modules.iter().enumerate() {
        assert!(!module.contains("unsafe"));
        library +=
            &format!("/// Doc.\n{} mod clean{index};\n", if index == 1 { "" } else { "pub" });
        succeed(std::process::Command::new("rustfmt").args([
            "--check",
            "--edition=2024",
            &COMPILER.scratch.write(&format!("clean{index}.rs"), module),
        ]));
    }
    let lints = [
        "warnings",
        "clippy::pedantic",
        "missing_docs",
        "missing_debug_implementations",
        "rust_2018_idioms",
        "unreachable_pub",
    ];
    let mut clippy = COMPILER.command("clippy-driver");
    clippy
        .args(["--crate-type=lib", "--emit=metadata", "--out-dir", &COMPILER.scratch.path("")])
        .args(lints.map(|lint| format!("-D{lint}")));
    succeed(clippy.arg(COMPILER.scratch.write("clean.rs", library)));
}

#[test]
fn output_is_the_same_wherever_the_machine_lies_and_names_each_rule() {
    let source = ok("build", &shipped("pairs"), &[], "");
    assert_eq!(source, ok("build", &shipped("pairs"), &[], ""));
    let line = 1 + shipped("pairs").lines().position(|line| line.contains("Neg(a: reg)")).unwrap();
    assert!(source.contains(&format!("text: \"reg <- Neg(reg)\", file: \"m.md\", line: {line},")));
    assert!(typed_example().contains("/// `reg <- Load(addr)`, risc.md:"));
}

fn rustc_errors(name: &str, source: &str) -> String {
    let mut rustc = COMPILER.command("rustc");
    rustc.args([
        "--crate-type=lib",
        "--emit=metadata",
        "--out-dir",
        &COMPILER.scratch.path(""),
        &COMPILER.scratch.write(name, source),
    ]);
    let output = rustc.output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_type_error_shows_the_machines_file_and_line() {
    let machine = "operator K[i64];\nnonterminal v: String;\nv <- K[c] <1, {\n    let text = \"two\nlines\";\n    let flag: bool = c;\n    text\n}>;";
    let errors = rustc_errors("mistyped.rs", &ok("build", machine, &[], ""));
    assert!(
        errors.contains("let flag: bool = c; // m.md:6") && errors.contains("text // m.md:7"),
        "{errors}"
    );
}

#[test]
fn a_runtime_that_does_not_fit_says_so() {
    let source = ok("build", &shipped("accumulator"), &[], "")
        .replace("require_format!(2)", "require_format!(3)")
        .replace("::v2", "::v3");
    let errors = rustc_errors("future.rs", &source);
    assert!(errors.starts_with("error: this selector was generated in format 3, which this version of cgg-runtime does not support"), "{errors}");
}

#[test]
fn the_stored_example_is_current() {
    let [machine, stored] = ["stack.md", "src/stack.rs"]
        .map(|name| root().join("examples/command").join(name).display().to_string());
    assert_eq!(cgg_ok(&["build", &machine, "-o", &stored, "--check"], ""), "");
}

#[test]
fn label_tables_are_small() {
    use cgg_runtime::{Machine, v2::Engine};
    let machine = cgg_machines::x86_64::Machine::default();
    assert!(
        matches!(machine.description().engine, Engine::Table(automaton) if automaton.size() < 64 << 10)
    );
}

#[test]
fn a_register_fits_in_two_words() {
    assert!(size_of::<cgg_runtime::Register>() <= 2 * size_of::<usize>());
}

#[test]
fn tables_are_narrow_and_name_their_rows() {
    for (engine, table, row) in [
        ("table", "ROWS", "// Add"),
        ("table", "MAPS", "// Add"),
        ("table", "TRANSITIONS", "// Add"),
        ("table", "PLANS", "state "),
        ("table", "PATTERNS", "// reg <- Add(reg, reg)"),
        ("dp", "PRODUCTIONS", "// reg <- Add(reg, reg)"),
        ("dp", "BY_OPERATOR", "// Add"),
    ] {
        let source = ok("build", &shipped("riscv64"), &["--engine", engine], "");
        let (_, tables) = source.split_once("\nmod tables {").unwrap();
        let (tables, _) = tables.split_once("\n}\n").unwrap();
        assert_eq!(tables.lines().find(|line| line.chars().count() >= 120), None);
        let (_, rows) = tables.split_once(&format!("static {table}:")).unwrap();
        assert!(rows.split_once("\n    ];").unwrap().0.contains(row), "{table} has no `{row}`");
    }
}
