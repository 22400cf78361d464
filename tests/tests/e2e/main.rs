//! End-to-end tests, as one program so that it is linked once.

mod agreement;
mod api;
mod cargo;
mod compatibility;
mod corpus;
mod deep;
mod diagnostics;
mod docs;
mod eight_bit;
mod engines;
mod files;
mod generated;
mod irregular;
mod language;
mod layers;
mod limits;
mod parts;
mod pure;
mod reasons;
mod registers;
mod walk;

use cgg_tests::compile::Compiler;
use std::sync::LazyLock;

#[global_allocator]
static ALLOCATOR: cgg_tests::allocations::Counting = cgg_tests::allocations::Counting;

/// Compiles without optimisation. Tests share it, so each gives its programs their own names.
static COMPILER: LazyLock<Compiler> =
    LazyLock::new(|| Compiler::in_folder(concat!(env!("CARGO_TARGET_TMPDIR"), "/e2e")));

/// Runs `cgg COMMAND MACHINE ARGUMENTS` on a machine given as text, in a file named `m.md`.
fn on(
    command: &str,
    machine: impl AsRef<[u8]>,
    arguments: &[&str],
    trees: &str,
) -> cgg::cli::Outcome {
    let scratch = cgg_tests::Scratch::default();
    let mut outcome =
        cgg_tests::cgg(&[&[command, &scratch.write("m.md", machine)], arguments].concat(), trees);
    outcome.stderr = outcome.stderr.replace(&scratch.path(""), "");
    outcome
}

/// The output of a command that must succeed.
fn ok(command: &str, machine: &str, arguments: &[&str], trees: &str) -> String {
    let outcome = on(command, machine, arguments, trees);
    assert_eq!(outcome.status, 0, "{}\n{machine}", outcome.stderr);
    outcome.stdout
}

/// The output of a generated program that must succeed.
fn output_of(program: &str, arguments: &[&str], trees: &str) -> String {
    let output = cgg_tests::compile::run(program, arguments, trees);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A shipped machine's text, made to work from any folder.
fn shipped(name: &str) -> String {
    let folder = cgg_tests::root().join("machines");
    let text = std::fs::read_to_string(folder.join(format!("{name}.md"))).unwrap();
    text.replace("include \"", &format!("include \"{}/", folder.display()))
}
