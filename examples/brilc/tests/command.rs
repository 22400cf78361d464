//! The `brilc` command, as a user meets it.

mod common;

use std::fs;
use std::process::{Command, Output, Stdio};

const SQUARE: &str = "@main(n: int) {\n  square: int = mul n n;\n  print square;\n}\n";

/// A folder that holds `my café.bril`.
struct Desk(tempfile::TempDir);

impl Desk {
    fn with(source: &str) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::write(desk.0.path().join("my café.bril"), source).unwrap();
        desk
    }

    fn brilc(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_brilc"));
        command.current_dir(&self.0).arg("my café.bril").args(arguments.split_whitespace());
        command
    }

    fn prints(&self, arguments: &str) -> String {
        let output = self.brilc(arguments).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }
}

fn complaint(output: Output, status: i32) -> String {
    assert_eq!(output.status.code(), Some(status), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn builds_an_executable_and_leaves_it_alone_if_unchanged() {
    let desk = Desk::with(SQUARE);
    let path = desk.0.path().join("square");
    desk.prints("-o square --alloc counts --registers 3 --check");
    assert_eq!(Command::new(&path).arg("-12").output().unwrap().stdout, b"144\n");
    let modified = || fs::metadata(&path).unwrap().modified().unwrap();
    let first = modified();
    desk.prints("-o square --alloc counts --registers 3 --check");
    assert_eq!(modified(), first);
}

#[test]
fn each_pass_can_be_dumped() {
    let desk = Desk::with(SQUARE);
    for (pass, line) in [
        ("translate", "v1 = Mul(v0, v0)"),
        ("blocks", "L0:  // loop depth 0, live out:"),
        ("simplify", "v1 = Mul(v0, v0)"),
        ("dag", "n1 = Mul(n0, n0)"),
        ("trees", "Arg[0](Mul(Temp[3], Temp[3]))"),
        ("select", "mv v3, a0"),
        ("allocate", "mul a0, a0, a0"),
        ("frame", "sd ra, 0(sp)"),
        ("peephole", "call brilrt_print_int"),
    ] {
        let text = desk.prints(&format!("--target riscv64 --dump {pass}"));
        assert!(text.lines().any(|it| it.trim() == line), "no `{line}` after {pass}:\n{text}");
    }
    assert!(desk.prints("--target x86_64 -S").contains(".intel_syntax"));
    assert_eq!(desk.prints("--version"), concat!("brilc ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn a_bad_program_is_shown_and_nothing_is_written() {
    let desk = Desk::with(&SQUARE.replace("print square", "print cube"));
    let wanted = "my café.bril:3:9: error: `cube` is never assigned in this function\n    \
                  3 |   print cube;\n      |         ^^^^\n";
    assert_eq!(complaint(desk.brilc("-o out").output().unwrap(), 1), wanted);
    assert!(!desk.0.path().join("out").exists());
}

#[test]
fn a_missing_tool_names_its_package() {
    let desk = Desk::with(SQUARE);
    for target in common::foreign_targets() {
        let output =
            desk.brilc(&format!("-o out --target {target}")).env("PATH", desk.0.path()).output();
        let package =
            format!("apt-get install gcc-{target}-linux-gnu libc6-dev-").replace('_', "-");
        assert!(complaint(output.unwrap(), 1).contains(&package));
    }
}

#[test]
fn misuse_is_explained() {
    let desk = Desk::with(SQUARE);
    let refusal = |arguments, status| complaint(desk.brilc(arguments).output().unwrap(), status);
    assert!(refusal("", 2).contains("--output"));
    assert!(refusal("-S --target aarch64 --feature zba", 2).contains("needs --target riscv64"));
    assert!(refusal("-S -o nowhere/out.s", 1).contains("nowhere/out.s: error: cannot write it"));
    let over_itself = desk.brilc("-S -o").arg("./my café.bril").output().unwrap();
    assert!(complaint(over_itself, 2).contains("would replace the program"));
    let desk = Desk::with("@main(a: int) { p: ptr<int> = alloc a; store p a; }");
    let cramped = desk.brilc("-S --registers 1").output().unwrap();
    assert!(complaint(cramped, 1).contains("more `reg` registers than the 1 allowed"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let desk = Desk::with(&format!("@main(n: int) {{ {} }}", "print n;".repeat(3000)));
    let mut child = desk.brilc("-S").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(complaint(child.wait_with_output().unwrap(), 0), "");
}
