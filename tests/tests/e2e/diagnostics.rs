//! Each machine in `tests/fail` must be refused with exactly the text in the `.stderr` beside it.
//! Running with `CGG_BLESS=1` rewrites those files.

use crate::on;
use cgg_tests::{Scratch, cgg, root};

#[test]
fn bad_machines_get_their_diagnostics() {
    let folder = root().join("tests/fail");
    let paths = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let machines: Vec<_> = paths.filter(|path| path.extension().unwrap() == "md").collect();
    assert!(machines.len() > 10);
    for machine in machines {
        let outcome = cgg(&["build", machine.to_str().unwrap()], "");
        let found = outcome.stderr.replace(&format!("{}/", folder.display()), "");
        if std::env::var_os("CGG_BLESS").is_some() {
            std::fs::write(machine.with_extension("stderr"), &found).unwrap();
        }
        assert_eq!((outcome.status, &*outcome.stdout), (1, ""));
        assert_eq!(
            found,
            std::fs::read_to_string(machine.with_extension("stderr")).unwrap(),
            "{}",
            machine.display()
        );
    }
}

const MACHINE: &str = r#"operator Const[i8], Name[Symbol], Add(_, _); feature fast;
    v <- Const[c] <1, emit "{c * 2}">; v <- Add(v, v);"#;

#[test]
fn every_bad_tree_is_reported_and_good_ones_still_print() {
    let trees = [
        ("Ad(Const[1], Const[2])", "1:1: error: unknown operator `Ad`; did you mean `Add`?"),
        ("Add(Const[1])", "2:1: error: `Add` takes 2 operands, not 1"),
        ("Const[128]", "3:7: error: the payload of `Const` is an integer from -128 to 127"),
        ("Const", "4:1: error: `Const` needs a payload, as in `Const[…]`"),
        ("Add[1](Const[1], Const[2])", "5:5: error: `Add` takes no payload"),
        ("Add(Const[1], Const[2]", "6:23: error: expected `,` or `)`, but the line ends"),
        (
            "Const[1] Const[2]",
            "7:10: error: expected the end of the line, which holds one tree, found `C`",
        ),
        ("Name[“x”]", "8:6: error: a curly quote: use a straight `\"`"),
        (
            "Add(Const[1], Name[é])",
            "9:15: error: no cover: `Name[é]` must derive `v`, but derives nothing",
        ),
        (
            "Add(Const[1], Const[99])",
            "10:15: error: cannot print: `Const[99]` overflows the text of the rule at m.md:2",
        ),
    ];
    let outcome = on(
        "run",
        MACHINE,
        &[],
        &(trees.map(|(tree, _)| tree).join("\n") + "\n\n// comment\nConst[3] // fine"),
    );
    assert_eq!((outcome.status, &*outcome.stdout), (1, "6\n\n"));
    assert_eq!(
        outcome.stderr.lines().filter_map(|line| line.strip_prefix("<stdin>:")).collect::<Vec<_>>(),
        trees.map(|(_, error)| error)
    );
}

#[test]
fn unknown_features_and_goals_are_usage_errors() {
    let outcome = on("run", MACHINE, &["--feature", "fsat"], "");
    assert_eq!(
        (outcome.status, &*outcome.stderr),
        (2, "error: unknown feature `fsat`; did you mean `fast`?\n")
    );
    assert_eq!(on("run", MACHINE, &["--goal", "nothing"], "").status, 2);
}

#[test]
fn run_says_what_only_a_compiler_can_run() {
    let impure = on("run", "operator K[i64];\nv <- K[c] if cx.fits(c);", &["--cost"], "K[1]");
    assert!(
        impure.status == 1
            && impure.stderr.starts_with("m.md:2:14: error: this is outside the pure subset"),
        "{}",
        impure.stderr
    );
    let typed = "operator K[i64];\nv <- K[c] <3, { drop(c) }>;";
    assert!(
        on("run", typed, &[], "K[1]")
            .stderr
            .starts_with("m.md:2:1: error: a Rust action runs only in generated code")
    );
    assert_eq!(on("run", typed, &["--cost"], "K[1]").stdout, "3\n");
}

#[test]
fn an_output_file_changes_only_when_it_must() {
    let scratch = Scratch::default();
    let (machine, output) = (scratch.write("m.md", MACHINE), scratch.path("m.rs"));
    let build =
        |extra: &[&str]| cgg(&[&["build", &machine, "-o", &output], extra].concat(), "").status;
    assert_eq!([build(&["--check"]), build(&[]), build(&["--check"])], [1, 0, 0]);
    let long_ago = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1);
    std::fs::File::options().write(true).open(&output).unwrap().set_modified(long_ago).unwrap();
    assert_eq!(build(&[]), 0);
    scratch.write("m.md", MACHINE.replace("<1", "<2"));
    assert_eq!(build(&["--check"]), 1);
    scratch.write("m.md", "broken");
    assert_eq!(build(&[]), 1);
    assert_eq!(std::fs::metadata(&output).unwrap().modified().unwrap(), long_ago);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2, "a draft was left behind");

    scratch.write("m.md", MACHINE);
    assert_eq!(cgg(&["build", &machine, "-o", &machine], "").status, 2);
    assert_eq!(std::fs::read_to_string(&machine).unwrap(), MACHINE);
}
