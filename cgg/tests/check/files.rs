//! Each machine in `diagnostics/` names a command on its first line, and what that prints is in the
//! `.out` file beside it. `CGG_BLESS=1` rewrites those.

use crate::support::{Machine, cgg, corpus, workspace};
use std::fs;

fn files_in(folder: &str) -> Vec<std::path::PathBuf> {
    fs::read_dir(workspace(folder)).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn each_file_gives_its_expected_output() {
    let mut files = files_in("cgg/tests/check/diagnostics");
    files.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    assert!(files.len() > 10);
    for path in files {
        let machine = Machine::new(fs::read_to_string(&path).unwrap());
        let command = machine.text.lines().next().unwrap().strip_prefix("// cgg ").unwrap();
        let trees = machine.text.lines().filter_map(|line| line.strip_prefix("// < "));
        let outcome = machine.cgg(command, &trees.collect::<Vec<_>>().join("\n"));
        let found = format!("{}{}exit {}\n", outcome.stdout, outcome.stderr, outcome.status);
        if std::env::var_os("CGG_BLESS").is_some() {
            fs::write(path.with_extension("out"), &found).unwrap();
        }
        let expected = fs::read_to_string(path.with_extension("out")).unwrap();
        assert!(found == expected, "{} gives\n{found}", path.display());
    }
}

#[test]
fn shipped_machines_have_no_warnings() {
    let examples = files_in("examples").into_iter().filter(|path| path.is_dir());
    let mut files: Vec<_> =
        examples.flat_map(|folder| files_in(folder.to_str().unwrap())).collect();
    files.extend(files_in("machines"));
    files.retain(|path| {
        let is_machine = |text: String| text.lines().any(|line| line.starts_with("machine "));
        path.extension().is_some_and(|extension| extension == "md")
            && is_machine(fs::read_to_string(path).unwrap())
    });
    assert!(files.len() >= 8);
    for path in files {
        let outcome = cgg(&["check", "--deny-warnings", path.to_str().unwrap()], "");
        assert_eq!((outcome.status, &*outcome.stderr), (0, ""));
    }
}

#[test]
fn a_build_script_refuses_an_incomplete_machine_and_denied_warnings() {
    let build =
        |text: &str| cgg::Build::from_text("m.md", format!("operator A, B; r <- A; {text}"));
    assert!(build("").generate().is_ok());
    let denied = build("").deny_warnings(true).generate().unwrap_err().to_string();
    assert!(denied.starts_with("m.md:1:13: error[unused_operator]"), "{denied}");
    assert!(build("complete;").generate().unwrap_err().to_string().contains("uncovered: B"));
    assert!(build("complete; r <- B;").deny_warnings(true).generate().is_ok());
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_machines_are_judged_rightly() {
    let gap = cgg(&["check", "--complete", &corpus("inputs/gap.md")], "");
    assert_eq!((gap.status, gap.stdout.lines().nth(1)), (1, Some("uncovered: Const[2048]")));
    for name in ["registers/two_address.md", "registers/indexed.md", "inputs/diverging.md"] {
        let outcome = cgg(&["check", "--complete", "--deny-warnings", &corpus(name)], "");
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    }
}
