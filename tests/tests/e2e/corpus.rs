//! The acceptance corpus, through `cgg run` and through generated programs.

use crate::{COMPILER, output_of};
use cgg_tests::{cgg, cgg_ok, compile::run, root};

pub fn path(name: &str) -> String {
    root().join("../shared/corpus").join(name).display().to_string()
}

pub fn read(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

pub fn files(folder: &str, ending: &str) -> Vec<String> {
    let names = std::fs::read_dir(path(folder))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let stems: Vec<String> =
        names.filter_map(|name| Some(format!("{folder}/{}", name.strip_suffix(ending)?))).collect();
    assert!(!stems.is_empty(), "no {ending} in {folder}");
    stems
}

pub fn program(machine: &str, engine: &str) -> String {
    let name = format!("{machine}_{engine}").replace(['/', '.'], "_");
    COMPILER.program(&name, &cgg_ok(&["build", &path(machine), "--main", "--engine", engine], ""))
}

fn reproduces(machine: &str, engine: &str, cases: &[(String, String)]) {
    let program = program(machine, engine);
    for (trees, costs) in cases {
        let interpreted =
            cgg_ok(&["run", &path(machine), &path(trees), "--cost", "--engine", engine], "");
        assert!(interpreted == read(costs), "run differs on {costs} with {engine}");
        assert!(
            output_of(&program, &["--cost", &path(trees)], "") == interpreted,
            "generated code differs on {costs} with {engine}"
        );
        let printed = cgg(&["run", &path(machine), &path(trees), "--engine", engine], "");
        let generated = run(&program, &[&path(trees)], "");
        assert!(!printed.stdout.is_empty());
        // Only `run` reads the machine, so only it may start with a note about that.
        let errors = printed.stderr.find(&path(trees)).map_or("", |at| &printed.stderr[at..]);
        assert!(
            generated.stdout == printed.stdout.as_bytes() && generated.stderr == errors.as_bytes(),
            "generated code prints {trees} otherwise with {engine}"
        );
    }
}

#[test]
#[ignore = "needs the corpus beside the checkout"]
fn corpus_lcc_costs_and_text() {
    for stem in files("lcc", ".brg") {
        let case =
            |trees: &str, costs: &str| (format!("{stem}.{trees}"), format!("{stem}.{costs}"));
        for engine in ["table", "dp"] {
            reproduces(
                &format!("{stem}.md"),
                engine,
                &[case("trees", "costs"), case("edge.trees", "edge.costs")],
            );
            reproduces(&format!("{stem}.brg"), engine, &[case("trees", "brg.costs")]);
        }
    }
}

#[test]
#[ignore = "needs the corpus beside the checkout"]
fn corpus_input_costs() {
    for stem in files("inputs", ".trees") {
        let machine = ["md", "brg"]
            .map(|ending| format!("{stem}.{ending}"))
            .into_iter()
            .find(|name| std::fs::exists(path(name)).unwrap());
        reproduces(
            &machine.unwrap(),
            "auto",
            &[(format!("{stem}.trees"), format!("{stem}.costs"))],
        );
    }
}

#[test]
#[ignore = "needs the corpus beside the checkout"]
fn corpus_rejected_inputs_are_refused_at_their_lines() {
    for name in files("inputs/rejected", ".md").iter().map(|stem| format!("{stem}.md")) {
        let line = 1 + read(&name).lines().position(|line| line.contains("HERE")).unwrap();
        let outcome = cgg(&["build", &path(&name)], "");
        assert_eq!(outcome.status, 1);
        assert!(
            outcome.stderr.starts_with(&format!("{}:{line}:", path(&name))),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
#[ignore = "needs the corpus beside the checkout"]
fn corpus_register_costs_and_programs() {
    for stem in files("registers", ".tsv") {
        let (machine, table) = (format!("{stem}.md"), read(&format!("{stem}.tsv")));
        let (program, rows) = (
            program(&machine, "auto"),
            table.lines().map(|row| row.split('\t').collect::<Vec<_>>()),
        );
        for count in 1..=4 {
            let both = |extra: &[&str], trees: &str| {
                let count = count.to_string();
                let arguments = [&["--registers", &count], extra].concat();
                let interpreted =
                    cgg_ok(&[&["run", &path(&machine)], &arguments[..]].concat(), trees);
                assert_eq!(output_of(&program, &arguments, trees), interpreted);
                interpreted
            };
            let (trees, costs): (String, String) = rows
                .clone()
                .map(|row| (format!("{}\n", row[0]), format!("{}\n", row[count])))
                .collect();
            assert_eq!(both(&["--cost"], &trees), costs, "{stem} with {count}");
            both(
                &[],
                &rows
                    .clone()
                    .filter(|row| row[count] != "none")
                    .map(|row| format!("{}\n", row[0]))
                    .collect::<String>(),
            );
        }
    }
}
