//! What only the real process can show: streams, colour and exit codes.

#![cfg(feature = "cli")]

use std::io::Write;
use std::process::{Command, Stdio};

fn cgg(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cgg"));
    command.args(arguments).env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
    command
}

fn stdout(arguments: &[&str]) -> String {
    let output = cgg(arguments).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn version_help_and_completions() {
    assert_eq!(stdout(&["--version"]), format!("cgg {}\n", env!("CARGO_PKG_VERSION")));
    for command in
        ["build", "run", "check", "explain", "coverage", "compare", "import", "completions"]
    {
        assert!(
            stdout(&[command, "--help"]).contains(&format!("  cgg {command} ")),
            "`{command}` has no example"
        );
    }
    assert!(stdout(&["completions", "bash"]).contains("--registers"));
}

#[test]
fn bad_input_is_1_and_bad_usage_is_2() {
    assert_eq!(cgg(&["run", "absent.md"]).output().unwrap().status.code(), Some(1));
    assert_eq!(cgg(&["run"]).output().unwrap().status.code(), Some(2));
}

#[test]
fn no_color_wins() {
    let is_coloured = |variables: &[&str]| {
        let output = cgg(&["run", "absent.md"])
            .envs(variables.iter().map(|name| (name, "1")))
            .output()
            .unwrap();
        output.stderr.contains(&0x1b)
    };
    assert_eq!(
        [&[][..], &["CLICOLOR_FORCE"], &["CLICOLOR_FORCE", "NO_COLOR"]].map(is_coloured),
        [false, true, false]
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let machine = concat!(env!("CARGO_MANIFEST_DIR"), "/../machines/load_store.md");
    let mut child = cgg(&["run", machine])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"Var[x]\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
