//! `cgg import`: the imported machine does what its source does.

use crate::properties::seeds;
use crate::support::{Machine, cgg, corpus};
use fastrand::Rng;

/// A grammar in lburg's format with names that mean something to Rust or to cgg, and trees for it.
fn random_lburg(rng: &mut Rng) -> (String, Vec<String>) {
    const COSTS: [&str; 9] = [
        "",
        "1",
        "+2",
        "range(a, 0, 1)",
        "!range(a,0,1)",
        "1 + range(a, -1, 0x2)",
        "LBURG_MAX",
        "(a->syms[0]->u.c.v.i == 2 ? 1 : LBURG_MAX)",
        "a->syms[0]->u.c.v.i > 0 ? 3 : 1 /* ``` */",
    ];
    const TEXTS: [&str; 6] = [
        "%a",
        "op %c,%0,%a\\n",
        "?mov %c,%0\\nneg %c\\n",
        "# {by hand}\\n",
        "\\\"%0\\\"\\t%%\\\\ %F",
        "",
    ];
    const TEMPLATES: [&str; 9] = [
        "self",
        "effect",
        "if(start)",
        "Op(start,emit)",
        "Op(emit, self)",
        "start",
        "emit",
        "for",
        "if(for)",
    ];
    let mut lines: Vec<String> = [
        "%{\n#include <c.h>\n%}\n%term self=0 effect=1\n%{\nint two;\n%}\n%term if=2 Op=3 Spare=4\n%%",
        "# The rules.\nstart: self \"li %c,%a\\n\" 3\nemit: start \"(%0)\"\nfor: effect \"%a\"",
    ]
    .map(String::from)
    .to_vec();
    for _ in 0..rng.usize(4..14) {
        let replacement = ["start", "start", "emit", "for"][rng.usize(..4)];
        let [template, text, cost] =
            [&TEMPLATES[..], &TEXTS, &COSTS].map(|all| all[rng.usize(..all.len())]);
        lines.push(format!("{replacement}: {template} \"{text}\" {cost}"));
    }
    fn tree(rng: &mut Rng, depth: usize) -> String {
        let (name, arity) =
            [("self", 0), ("effect", 0), ("if", 1), ("Op", 2)][rng.usize(..2 + depth.min(2))];
        let operands: Vec<String> = (0..arity).map(|_| tree(rng, depth - 1)).collect();
        format!("{name}[{}]({})", rng.i64(-2..4), operands.join(", "))
    }
    (lines.join("\n").replace('\n', "\r\n"), (0..60).map(|_| tree(rng, 3)).collect())
}

#[test]
fn random_grammars_keep_their_costs_and_their_text() {
    let mut covered = 0;
    for seed in seeds(25) {
        let (text, trees) = random_lburg(&mut Rng::with_seed(seed));
        let source = Machine::new(text);
        let imported = Machine::new(source.output("import", ""));
        assert_eq!(imported.cgg("check", "").status, 0, "{}", imported.text);
        let costs = source.costs("--engine dp", &trees);
        assert_eq!(costs, imported.costs("--engine dp", &trees), "{}", imported.text);
        covered += costs.iter().flatten().count();
        let [ours, theirs] =
            [&imported, &source].map(|machine| machine.cgg("run --engine dp", &trees.join("\n")));
        assert_eq!(ours.stdout, theirs.stdout, "{}", imported.text);
    }
    assert!(covered > 300, "{covered} trees had covers");
}

#[test]
fn unknown_costs_build_into_calls_of_the_named_functions() {
    let source =
        Machine::new("%term A=1\n%%\nr: A \"\" move(a)\ns: r \"\" pic ? 1 : LBURG_MAX\nr: s \"\"");
    let imported = Machine::new(source.output("import", ""));
    let rust = imported.output("build", "");
    for text in ["use crate::move_cost;", "move_cost(node)", "pic_holds(node)"] {
        assert!(rust.contains(text), "{text} is not in\n{rust}");
    }
    assert_eq!(source.cgg("import --deny-warnings", "").status, 1);
    assert_eq!(source.cgg("import --deny-warnings --allow foreign_cost", "").stderr, "");
}

#[test]
fn any_cost_too_great_to_match_makes_a_condition_a_predicate() {
    let source = Machine::new("%term A=1\n%%\nr: A \"\" far(a) ? 40000 : 2");
    let imported = source.output("import", "");
    assert!(imported.contains("<2> if not_far_holds(node);"), "{imported}");
}

#[test]
fn the_source_is_never_overwritten() {
    let source = Machine::new("%term A=1\n%%\nr: A = 1 (1);");
    let path = source.path().display().to_string();
    assert_eq!(cgg(&["import", &path, "-o", &path], "").status, 2);
    assert_eq!(std::fs::read_to_string(&path).unwrap(), source.text);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_grammars_import_and_keep_their_costs() {
    let mut cases = vec![
        ["inputs/windows.md", "inputs/windows.trees", "inputs/windows.costs"].map(String::from),
        ["inputs/names.brg", "inputs/names.trees", "inputs/names.costs"].map(String::from),
    ];
    for name in ["alpha", "mips", "sparc", "x86linux"] {
        let endings = [
            ["md", "trees", "costs"],
            ["md", "edge.trees", "edge.costs"],
            ["brg", "trees", "brg.costs"],
        ];
        cases.extend(endings.map(|case| case.map(|ending| format!("lcc/{name}.{ending}"))));
    }
    for [machine, trees, costs] in cases.into_iter().map(|case| case.map(|path| corpus(&path))) {
        let imported = Machine::new(cgg(&["import", &machine], "").stdout);
        assert_eq!(imported.cgg("check", "").status, 0, "{machine}");
        let [trees, costs] = [trees, costs].map(|path| std::fs::read_to_string(path).unwrap());
        assert!(imported.output("run --cost", &trees) == costs, "{machine}");
    }
}
