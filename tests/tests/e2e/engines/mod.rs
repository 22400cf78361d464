//! The automaton, dynamic programming and brute force must agree on every cover, ties included.

mod model;

use crate::{COMPILER, ok, on, output_of};
use fastrand::Rng;
use model::{Grammar, Tree};

/// Trees with what brute force makes of them.
#[derive(Default)]
struct Answers {
    trees: String,
    costs: String,
    covered: String,
    programs: String,
    ties: usize,
}

fn answers(grammar: &Grammar, random: &mut Rng, on: bool) -> Answers {
    let mut answers = Answers::default();
    for index in 0..60 {
        let tree = Tree::random(random, index % 4);
        let Some(covers) = grammar.covers(&tree, 0, on, &[]) else { continue };
        let (line, best) = (tree.text() + "\n", covers.iter().min());
        answers.trees += &line;
        answers.costs += &best.map_or("none\n".into(), |best| format!("{}\n", best.cost));
        if let Some(best) = best {
            answers.covered += &line;
            answers.programs += &format!("{}\n", best.text);
            answers.ties += usize::from(
                covers.iter().any(|other| other.cost == best.cost && other.text != best.text),
            );
        }
    }
    answers
}

fn case(seed: u64) -> (String, Answers, &'static [&'static str]) {
    let (mut random, on) = (Rng::with_seed(seed), seed.is_multiple_of(3));
    let grammar = Grammar::random(&mut random, seed % 4 == 3);
    (
        grammar.text(),
        answers(&grammar, &mut random, on),
        if on { &["--feature", "on"] } else { &[] },
    )
}

#[test]
fn both_engines_find_what_brute_force_does() {
    let (mut with_tables, mut covered, mut ties) = (0, 0, 0);
    for seed in 0..cgg_tests::rounds(50) {
        let (machine, answers, features) = case(seed);
        for engine in ["auto", "dp"] {
            let arguments = [features, &["--engine", engine]].concat();
            let outcome = on("run", &machine, &arguments, &answers.covered);
            assert_eq!(
                outcome.stdout, answers.programs,
                "seed {seed}, {engine}\n{machine}{}",
                outcome.stderr
            );
            let used_tables = engine == "auto" && outcome.stderr.is_empty();
            if used_tables || engine == "dp" {
                assert_eq!(
                    ok("run", &machine, &[&arguments[..], &["--cost"]].concat(), &answers.trees),
                    answers.costs,
                    "seed {seed}"
                );
            }
            with_tables += usize::from(used_tables);
        }
        covered += answers.covered.lines().count();
        ties += answers.ties;
    }
    assert!(
        with_tables >= 15 && covered >= 600 && ties >= 60,
        "too weak: {with_tables} automata, {covered} covers, {ties} ties"
    );
}

#[test]
fn generated_code_finds_what_brute_force_does() {
    let sources = |engine| {
        (0..).map(move |seed| {
            (seed, ok("build", &case(seed).0, &["--main", "--engine", engine], ""))
        })
    };
    let with_tables = sources("auto").filter(|(_, source)| source.contains("Engine::Table"));
    for (seed, source) in with_tables.take(3).chain(sources("dp").skip(3).take(1)) {
        let (_, answers, features) = case(seed);
        let program = COMPILER.program(&format!("random{seed}"), &source);
        assert_eq!(
            output_of(&program, features, &answers.covered),
            answers.programs,
            "seed {seed}"
        );
        assert_eq!(
            output_of(&program, &[features, &["--cost"]].concat(), &answers.trees),
            answers.costs,
            "seed {seed}"
        );
    }
}

#[test]
fn a_large_automaton_agrees_with_dynamic_programming() {
    fn value(random: &mut Rng, width: usize, depth: usize) -> String {
        let kind = if depth == 0 { 0 } else { random.usize(..6) };
        let mut operand = |width| value(random, width, depth - 1);
        match kind {
            0 => format!("Const{width}[{}]", random.i64(-70..70)),
            1 => format!("Load{width}({})", operand(0)),
            2 => format!("Shift{width}({}, {})", operand(width), operand(width)),
            3 if width == 0 => format!("Widen3({})", operand(3)),
            _ => {
                let operands = [operand(width), operand(width)];
                format!("Op{}w{width}({})", random.usize(..24), operands.join(", "))
            }
        }
    }
    let (machine, mut random) = (cgg_tests::large::machine(900), Rng::with_seed(1));
    assert!(
        !ok("build", &machine, &["--engine", "table"], "").contains("columns: &[]"),
        "the layout is not the mapped one"
    );
    let mut tree = |index: usize| {
        let (width, address) = (index % 6, value(&mut random, 0, 1));
        let (loaded, other) = (
            if index % 5 < 3 { address.clone() } else { value(&mut random, 0, 1) },
            value(&mut random, width, 3),
        );
        format!(
            "{other}\nStore{width}({address}, Op{}w{width}(Load{width}({loaded}), {other}))\n",
            index % 24
        )
    };
    let trees: String = (0..300).map(&mut tree).collect();
    assert_eq!(
        ok("run", &machine, &["--engine", "table"], &trees),
        ok("run", &machine, &["--engine", "dp"], &trees)
    );
}

const DRIFTING: &str = "operator X, Pair(_, _), Drop(_);
    value <- X <1>; value <- Pair(value, value) <1>; value <- Drop(value) <1>; value <- Drop(idle) <1>;
    idle <- X; idle <- Pair(idle, idle);";

#[test]
fn auto_falls_back_and_names_what_drifts() {
    let outcome = on("run", DRIFTING, &["--cost"], "Pair(X, Drop(Pair(X, X)))");
    assert_eq!(outcome.stdout, "3\n");
    assert!(
        outcome.stderr.contains("note: using dynamic programming")
            && outcome.stderr.contains("`value` and `idle` drift apart"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn tables_are_refused_for_a_computed_cost_but_not_a_stepped_one() {
    let machine = |cost: &str| format!("operator K[i64];\nv <- K[c] <{{ {cost} }}>;");
    let refused = on("build", machine("c.count_ones()"), &["--engine", "table"], "");
    assert!(
        refused.stderr.starts_with("m.md:2:1: error: cannot build tables"),
        "{}",
        refused.stderr
    );
    assert_eq!(
        ok(
            "run",
            &machine("if c.abs() < 8 { 1 } else { 4 }"),
            &["--engine", "table", "--cost"],
            "K[-7]\nK[-8]"
        ),
        "1\n4\n"
    );
}

#[test]
fn a_long_run_of_chain_rules_is_kept_in_order() {
    let rules: String =
        (1..300).map(|n| format!("n{n} <- n{} <1, emit \"{n}\">;", n - 1)).collect();
    let expected: String = (0..300).map(|n| format!("{n}\n")).collect();
    for engine in ["table", "dp"] {
        assert_eq!(
            ok(
                "run",
                &format!("operator X; start n299; n0 <- X <0, emit \"0\">; {rules}"),
                &["--engine", engine],
                "X"
            ),
            format!("{expected}\n")
        );
    }
}
