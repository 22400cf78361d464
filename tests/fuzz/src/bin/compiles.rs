//! A machine whose Rust is all in the pure subset must give a selector that rustc accepts.

#![no_main]

use cgg_tests::compile::{Compiler, succeed};
use std::sync::LazyLock;

static COMPILER: LazyLock<Compiler> = LazyLock::new(|| Compiler::new(false));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut machine, rules) = cgg_fuzz::assemble(bytes);
    let run = |command: &str, text: &str, flag: &str| {
        cgg_tests::cgg(&[command, &COMPILER.scratch.write("m.md", text), flag, "--engine=dp"], "")
    };
    let before = machine.len();
    for rule in rules {
        if run("run", &format!("{machine}{rule}"), "--cost").status == 0 {
            machine += &rule;
        }
    }
    if machine.len() > before {
        let source = COMPILER.scratch.write("m.rs", run("build", &machine, "--main").stdout);
        succeed(COMPILER.command("rustc").args([
            "-Dwarnings",
            "--emit=metadata",
            "--out-dir",
            &COMPILER.scratch.path(""),
            &source,
        ]));
    }
});
