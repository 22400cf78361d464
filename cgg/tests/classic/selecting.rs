//! `paths`, `lr` and `greedy`.

use crate::support::random::{self, Style};
use crate::support::{Machine, cgg, corpus};
use fastrand::Rng;

/// The tree that a program computes, on a machine whose rules each print their own template.
fn rebuilt(program: &str) -> String {
    let mut values: Vec<(String, String)> = Vec::new();
    for line in program.lines().filter(|line| !line.is_empty()) {
        let (register, text) = line.split_once(" = ").unwrap();
        let substituted =
            |text: String, (name, value): &(String, String)| text.replace(name, value);
        values.push((register.to_owned(), values.iter().fold(text.to_owned(), substituted)));
    }
    values.pop().unwrap().1.replace("()", "")
}

#[test]
fn every_cover_spells_out_its_tree() {
    let machine = Machine::new(
        r#"operator Leaf, Const[i64], Neg(_), Add(_, _), Sub(_, _), Pick(_, _, _), Call(_..);
        register r;
        d: r <- Leaf <1, emit "<{d}> = Leaf">;
        d: r <- a: x <1, emit "<{d}> = {a}">;
        x <- a: r <0, "<{a}>">;
        x <- Const[c] <0, "Const[{c}]">;
        x <- Add(a: r, Const[c]) <0, "Add(<{a}>, Const[{c}])"> if c % 2 == 0;
        d: r <- Neg(a: x) <1, emit "<{d}> = Neg({a})">;
        d: r <- Neg(Neg(a: r)) <3, emit "<{d}> = Neg(Neg(<{a}>))">;
        d: r <- Add(a: r, b: x) <1, emit "<{d}> = Add(<{a}>, {b})">;
        d: r <- Sub(Const[0], b: r) <1, emit "<{d}> = Sub(Const[0], <{b}>)">;
        d: r <- Sub(a: r, b: r) <1, emit "<{d}> = Sub(<{a}>, <{b}>)">;
        d: r <- Pick(a: r, b: x, c: r) <1, emit "<{d}> = Pick(<{a}>, {b}, <{c}>)">;
        d: r <- Call(Leaf) <1, emit "<{d}> = Call(Leaf)">;
        d: r <- Call(all: x..) <2, emit "<{d}> = Call({all})">;"#,
    );
    let mut rng = Rng::with_seed(1);
    let trees: Vec<String> = (0..300).map(|_| random::tree(&mut rng, 3)).collect();
    for engine in ["paths", "lr", "greedy"] {
        let output = machine.output(&format!("run --engine {engine}"), &trees.join("\n"));
        assert_eq!(
            output.split_terminator("\n\n").map(rebuilt).collect::<Vec<_>>(),
            trees,
            "{engine}"
        );
    }
}

#[test]
fn paths_is_optimal_and_the_others_never_beat_it() {
    let (mut covered, mut parsed, mut worse) = (0, 0, 0);
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let style = Style { opaque: true, effects: seed % 3 == 0, ..Style::default() };
        let machine = Machine::new(random::machine(&mut rng, style));
        let trees: Vec<String> = (0..60).map(|_| random::tree(&mut rng, 3)).collect();
        let [least, paths, lr, greedy] = ["dp", "paths", "lr", "greedy"]
            .map(|engine| machine.costs(&format!("--engine {engine}"), &trees));
        for costs in [&paths, &lr, &greedy] {
            for ((tree, least), cost) in trees.iter().zip(&least).zip(costs) {
                assert!(
                    cost.is_none() || least.is_some() && cost >= least,
                    "{tree}\n{}",
                    machine.text
                );
                worse += usize::from(cost > least);
            }
        }
        if !style.effects {
            let [ours, theirs] = ["paths", "dp"]
                .map(|engine| machine.cgg(&format!("run --engine {engine}"), &trees.join("\n")));
            assert_eq!((ours.stdout, &paths), (theirs.stdout, &least), "{}", machine.text);
            assert!(greedy.iter().map(Option::is_some).eq(least.iter().map(Option::is_some)));
        }
        covered += least.iter().flatten().count();
        parsed += lr.iter().flatten().count();
    }
    assert!(covered > 600 && 2 * parsed > covered && worse > 50, "{covered} {parsed} {worse}");
}

#[test]
fn a_blocked_parse_is_reported_as_one() {
    let machine = Machine::new(
        "operator A, B, Neg(_), Sub(_, _);
         r <- A <1>; r <- B <1>; r <- Neg(r) <1>; r <- Sub(r, r) <1>; r <- Sub(A, Neg(A)) <1>;
         r <- s <0>; s <- r <0>;",
    );
    let trees = ["Sub(A, Neg(A))", "Sub(A, B)", "Sub(A, Neg(B))"].map(String::from);
    assert_eq!(machine.costs("--engine lr", &trees), [Some(1), Some(3), None]);
    let blocked = machine.cgg("run --engine lr", &trees[2]);
    assert_eq!(blocked.status, 1);
    assert!(blocked.stderr.starts_with("<stdin>:1:12: error: the parse is blocked: `B`"));
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_costs_bound_every_method() {
    let parse =
        |text: &str| text.lines().map(|cost| cost.parse().ok()).collect::<Vec<Option<u64>>>();
    for name in ["alpha", "mips", "sparc", "x86linux"] {
        for endings in [
            ["md", "trees", "costs"],
            ["md", "edge.trees", "edge.costs"],
            ["brg", "trees", "brg.costs"],
        ] {
            let [machine, trees, costs] =
                endings.map(|ending| corpus(&format!("lcc/{name}.{ending}")));
            let least = parse(&std::fs::read_to_string(costs).unwrap());
            let run = |engine| {
                parse(&cgg(&["run", &machine, &trees, "--cost", "--engine", engine], "").stdout)
            };
            assert!(run("paths") == least, "{machine} {trees}");
            for engine in ["lr", "greedy"] {
                let costs = run(engine);
                assert!(
                    costs
                        .iter()
                        .zip(&least)
                        .all(|(cost, least)| cost.is_none() || least.is_some() && cost >= least)
                );
                assert!(
                    10 * costs.iter().flatten().count() >= 9 * least.iter().flatten().count(),
                    "{engine} {trees}"
                );
            }
        }
    }
    let [machine, trees] =
        ["md", "trees"].map(|ending| corpus(&format!("inputs/rewriting.{ending}")));
    let program = cgg(&["run", &machine, &trees, "--engine", "lr"], "").stdout;
    let six = "MOV #a, vr0\nADD SP, vr0\nADD i(SP), vr0\nMOV b, vr1\nINC vr1\nMOV vr1, *vr0\n\n";
    assert!(program.starts_with(six), "{program}");
}
