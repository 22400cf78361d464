//! `cgg check --complete --registers N`, against `cgg run` on every small tree and on larger ones.

use super::model::Machine;
use super::random::{TreeMaker, random_machine};
use crate::{ok, on, shipped};
use cgg_tests::rounds;

const BRUTE_FORCE_NODES: usize = 5;

const SPILLS: &str = r#"
t: mem <- s: reg <1, emit "st {t}, {s}">;
d: reg <- m: mem <1, emit "ld {d}, {m}">;
"#;

/// A machine with no spills, and with `more`.
fn small(more: &str) -> String {
    let base = r#"machine m;
operator Var[Symbol], Sub(_, _);
register reg = R0, R1, R2;
memory mem;
start reg;
d: reg <- Var[v] <1, emit "var {d}, {v}">;
a: reg <- Sub(a: reg, b: reg) <1, emit "sub {a}, {b}">;
"#;
    format!("{base}{more}")
}

fn check(machine: &str, count: usize) -> cgg::cli::Outcome {
    on("check", machine, &["--complete", "--registers", &count.to_string()], "")
}

fn first_gap(outcome: &cgg::cli::Outcome) -> Option<&str> {
    outcome.stdout.lines().find_map(|line| line.strip_prefix("uncovered: "))
}

fn nodes(tree: &str) -> usize {
    1 + tree.matches(['(', ',']).count()
}

#[test]
fn a_gap_comes_with_the_reason_that_run_gives() {
    let (machine, tree) = (small(""), "Sub(Sub(Var[x], Var[x]), Sub(Var[x], Var[x]))");
    let outcome = check(&machine, 2);
    assert_eq!((outcome.status, first_gap(&outcome)), (1, Some(tree)));
    assert!(outcome.stderr.contains("has no program in 2 registers"), "{}", outcome.stderr);
    let reason = outcome.stdout.lines().last().unwrap().trim();
    assert!(on("run", &machine, &["--registers", "2"], tree).stderr.contains(reason));
    let json = on("check", &machine, &["--complete", "--registers=2", "--format=json"], "").stdout;
    for field in ["\"complete\":false", "\"certain\":true", &format!("\"reason\":\"{reason}\"")] {
        assert!(json.contains(field), "{json}");
    }
    assert_eq!(first_gap(&check(&machine, 3)).map(nodes), Some(15));
    let proved = check(&small(SPILLS), 2).stdout;
    assert_eq!(proved, "complete: every well-sorted tree has a program in 2 registers\n");
}

#[test]
fn a_bad_number_of_registers_is_a_usage_error() {
    for count in [0, 4] {
        let outcome = check(&small(""), count);
        assert_eq!(outcome.status, 2);
        assert!(outcome.stderr.contains("must be from 1 to 3"), "{}", outcome.stderr);
    }
    assert_eq!(on("check", small(""), &["--registers", "2"], "").status, 2);
}

#[test]
fn a_spill_may_need_a_feature_or_a_predicate() {
    let spilling =
        |test: &str| small(&SPILLS.replacen(">;", &format!("> if {test};"), 1)) + "feature big;";
    let outcome = check(&spilling("big"), 2);
    assert!(outcome.stdout.contains("with every feature off"), "{}", outcome.stderr);
    let outcome = check(&spilling("crate::may_spill()"), 2);
    assert!(outcome.stdout.contains("which is assumed able to fail"), "{}", outcome.stderr);
}

#[test]
fn lists_of_operands_are_followed_to_a_gap_or_to_the_limit() {
    let with = |more: &str| small(&format!("{SPILLS}{more}"));
    let three =
        with("operator If(_, _, _); d: reg <- If(a: reg, b: reg, c: reg) <1, emit \"if\">;");
    assert_eq!(first_gap(&check(&three, 2)), Some("If(Var[x], Var[x], Var[x])"));
    assert_eq!(check(&three, 3).status, 0);
    let call =
        |of: &str| with(&format!("operator Call(_..); d: reg <- Call(a: {of}..) <1, emit \"c\">;"));
    let outcome = check(&call("reg"), 3);
    assert_eq!(first_gap(&outcome).map(nodes), Some(5), "{}", outcome.stderr);
    assert!(check(&call("mem"), 2).stderr.contains("cannot tell"));
}

#[test]
fn a_value_that_may_or_may_not_wait_in_a_register_is_not_proved_harmless() {
    let waiting = "operator Param[u32]; d: reg <- Param[n] <1, emit \"p {d}\">;
        d: reg @ R0 <- Param[n] if n % 2 == 0;";
    assert!(check(&small(&format!("{SPILLS}{waiting}")), 2).stderr.contains("cannot tell"));
}

#[test]
fn the_64_bit_machines_need_their_argument_registers_and_no_more() {
    for name in ["x86_64", "aarch64", "riscv64"] {
        assert_eq!(first_gap(&check(&shipped(name), 7)).map(nodes), Some(1), "{name}");
        assert_eq!(check(&shipped(name), 8).status, 0, "{name}");
    }
}

#[test]
fn a_dear_move_between_classes_is_not_dead() {
    let moves = r#"register low = R0;
d: low <- s: reg <1, emit "down {d}, {s}">;
d: reg <- s: low <1, emit "up {d}, {s}">;
d: low <- s: reg @ R1 <5, emit "far {d}, {s}">;"#;
    let outcome = on("check", small(&format!("{SPILLS}{moves}")), &[], "");
    assert!(outcome.status == 0 && !outcome.stderr.contains("dead_rule"), "{}", outcome.stderr);
}

/// A random machine with sorts, so that every tree has a cover, and perhaps effects or no spills.
fn sorted(machine: &Machine, seed: u64) -> String {
    let source = machine.source();
    let has_pairs = source.contains("register wide");
    let (reads, effect) = if seed & 1 == 1 { ("reads", "effect") } else { ("", "") };
    let others = machine.waiting().map(|(leaf, _)| format!(" && n != {}", leaf.payload.unwrap()));
    let mut text = format!(
        "operator Const[i64] -> I, Var[Symbol] -> I, Param[u8] -> I, Neg(I) -> I, Sub(I, I) -> I;
operator Load(I) -> I {reads}, Div(I, I) -> I {effect}, Add(I, I) -> I commutative;
operator Wide[i64] -> W, Widen(I) -> W, Join(W, W) -> W commutative, Low(W) -> {};
d: reg <- Param[n] <1, emit \"param {{d}}\"> if n <= 255{};\n",
        if has_pairs { "I" } else { "W" },
        others.collect::<String>(),
    );
    for line in source.lines().filter(|line| !line.starts_with("operator")) {
        let is_spill = line.split("<-").next().is_some_and(|result| result.contains(": mem"));
        if !(is_spill && seed % 6 >= 4) {
            text += &format!("{}\n", line.replace("start reg", "start reg: I"));
        }
    }
    text
}

/// Every tree of up to `BRUTE_FORCE_NODES`, smallest first.
fn small_trees(machine: &Machine) -> Vec<String> {
    let waiting = machine.waiting().map(|(leaf, _)| leaf.to_string());
    let leaves = ["Const[0]", "Var[x]", "Param[99]"].map(String::from).into_iter().chain(waiting);
    let has_pairs = machine.source().contains("register wide");
    let mut singles: Vec<Vec<String>> = vec![Vec::new(), leaves.collect()];
    let mut pairs = vec![Vec::new(), vec!["Wide[0]".to_owned()]];
    for size in 2..=BRUTE_FORCE_NODES {
        let unary = |name: &str, of: &[Vec<String>]| -> Vec<String> {
            of[size - 1].iter().map(|operand| format!("{name}({operand})")).collect()
        };
        let binary = |name: &str, of: &[Vec<String>]| {
            let mut trees = Vec::new();
            for left in 1..size - 1 {
                for a in &of[left] {
                    trees.extend(of[size - 1 - left].iter().map(|b| format!("{name}({a}, {b})")));
                }
            }
            trees
        };
        let mut single = ["Neg", "Load"].map(|name| unary(name, &singles)).concat();
        single.extend(["Add", "Sub", "Div"].map(|name| binary(name, &singles)).concat());
        if has_pairs {
            single.extend(unary("Low", &pairs));
        }
        pairs.push([unary("Widen", &singles), binary("Join", &pairs)].concat());
        singles.push(single);
    }
    singles.concat()
}

#[test]
fn verdicts_agree_with_brute_force() {
    let (mut complete, mut incomplete, mut undecided) = (0, 0, 0);
    for seed in 0..rounds(18) {
        let machine = random_machine(seed);
        let (source, mut maker) = (sorted(&machine, seed), TreeMaker::new(seed, &machine, 2));
        let mut trees = small_trees(&machine);
        for _ in 0..50 {
            let [a, b, c, d] = [(); 4].map(|()| maker.tree());
            trees.push(format!("Sub(Div({a}, {b}), Add({c}, {d}))"));
        }
        for count in 1..=machine.most_registers() {
            let outcome = check(&source, count);
            let case = format!("seed {seed}, {count} registers\n{source}{}", outcome.stdout);
            let smallest_refused = |trees: &[String]| {
                let flags = ["--cost", "--engine", "dp", "--registers", &count.to_string()];
                let costs = ok("run", &source, &flags, &trees.join("\n"));
                let refused = trees.iter().zip(costs.lines()).filter(|(_, cost)| *cost == "none");
                refused.map(|(tree, _)| (nodes(tree), tree.clone())).min()
            };
            if let Some(gap) = first_gap(&outcome) {
                assert!(smallest_refused(&[gap.to_owned()]).is_some(), "{case}");
                if !outcome.stdout.contains("a smaller tree may exist") {
                    let smaller = trees.iter().filter(|tree| nodes(tree) < nodes(gap)).cloned();
                    assert_eq!(smallest_refused(&smaller.collect::<Vec<_>>()), None, "{case}");
                }
                incomplete += 1;
            } else if outcome.status == 0 {
                assert_eq!(smallest_refused(&trees), None, "{case}");
                complete += 1;
            } else {
                assert!(outcome.stderr.contains("cannot tell"), "{case}{}", outcome.stderr);
                undecided += 1;
            }
        }
    }
    let counts = format!("{complete} complete, {incomplete} incomplete, {undecided} undecided");
    println!("{counts}");
    assert!(complete >= 5 && incomplete >= 5 && 10 * undecided < complete + incomplete, "{counts}");
}
