//! `ershov` and `sethi-ullman`, and the registers that the other methods are given.

use crate::shipped;
use crate::support::{Machine, cgg, corpus};
use fastrand::Rng;
use std::collections::HashMap;

const HEADER: &str = r#"operator Var[Symbol], Neg(_), Add(_, _), Sub(_, _), Mul(_, _);
    register reg = R0..=R4; reserved R1; memory mem; start reg;
    mem <- Var[x] <0, "{x}">;
    d: reg <- m: mem <1, emit "{d} = {m}">;
    t: mem <- r: reg <1, emit "{t} = {r}">;
    a: reg <- Neg(a: reg) <1, emit "{a} = Neg {a}">;"#;

const LOAD_STORE: &str = r#"
    for Op in [Add, Sub, Mul] { d: reg <- Op(a: reg, b: reg) <1, emit "{d} = {Op} {a} {b}">; }"#;

const TWO_ADDRESS: &str = r#"for Op in [Add, Sub, Mul] {
    a: reg <- Op(a: reg, b: reg) <1, emit "{a} = {Op} {a} {b}">;
    a: reg <- Op(a: reg, b: mem) <1, emit "{a} = {Op} {a} {b}">;
}"#;

const WIDE: &str = r#"operator Pick(_, _, _), Div(_, _), Not(_);
    b: reg <- Pick(a: reg, b: reg, c: reg) <1, emit "{b} = Pick {a} {b} {c}">;
    d: reg <- Not(a: reg) <1, emit "{d} = junk\n{d} = Not {a}"> distinct;
    d: reg <- Div(a: reg, b: reg) <1, emit "{s} = junk\n{d} = Div {a} {b}"> scratch(s: reg);"#;

const WIDE_OPERATORS: [(&str, usize); 3] = [("Pick", 3), ("Div", 2), ("Not", 1)];

fn tree(rng: &mut Rng, operators: &[(&str, usize)], depth: usize) -> String {
    if depth == 0 || rng.u8(..7) == 0 {
        return format!("Var[{}]", rng.char('a'..='h'));
    }
    let (name, arity) = operators[rng.usize(..operators.len())];
    let operands: Vec<String> = (0..arity).map(|_| tree(rng, operators, depth - 1)).collect();
    format!("{name}({})", operands.join(", "))
}

/// Runs a program on symbols, and returns what it computes last.
fn computed(program: &str) -> String {
    let (mut places, mut last) = (HashMap::<&str, String>::new(), String::new());
    for line in program.lines() {
        let (place, text) = line.split_once(" = ").unwrap();
        let value =
            |name: &str| places.get(name).cloned().unwrap_or_else(|| format!("Var[{name}]"));
        last = match text.split_once(' ') {
            Some((name, operands)) => {
                format!("{name}({})", operands.split(' ').map(value).collect::<Vec<_>>().join(", "))
            }
            None => value(text),
        };
        places.insert(place, last.clone());
    }
    last
}

/// Holds a method's programs against their trees. Returns whether every cost is the least.
fn is_optimal(rules: &str, engine: &str, more: &[(&str, usize)], least_registers: usize) -> bool {
    let machine = Machine::new(format!("{HEADER}\n{rules}"));
    let operators = [&[("Neg", 1), ("Add", 2), ("Sub", 2), ("Mul", 2)], more].concat();
    let mut rng = Rng::with_seed(7);
    let trees: Vec<String> = (0..40).map(|_| tree(&mut rng, &operators, 5)).collect();
    let limits = (least_registers..=4).map(|count| (format!("--registers {count}"), count));
    let mut is_optimal = true;
    for (flags, count) in limits.chain([(String::new(), 0)]) {
        let output = machine.output(&format!("run --engine {engine} {flags}"), &trees.join("\n"));
        assert_eq!(
            output.split_terminator("\n\n").map(computed).collect::<Vec<_>>(),
            trees,
            "{flags}"
        );
        let forbidden = ["R0", "R2", "R3", "R4", "R1"];
        assert!(forbidden[count..].iter().all(|name| !output.contains(name)), "{flags}\n{output}");
        let costs = machine.costs(&format!("--engine {engine} {flags}"), &trees);
        let least = machine.costs(&flags, &trees);
        assert!(costs.iter().zip(&least).all(|(cost, least)| cost >= least), "{flags}");
        is_optimal &= costs == least;
    }
    is_optimal
}

#[test]
fn ershov_is_right_and_optimal() {
    assert!(is_optimal(LOAD_STORE, "ershov", &[], 2));
    assert!(is_optimal(&format!("{LOAD_STORE}{WIDE}"), "ershov", &WIDE_OPERATORS, 3));
}

#[test]
fn sethi_ullman_is_right_and_optimal() {
    assert!(is_optimal(TWO_ADDRESS, "sethi-ullman", &[], 1));
}

#[test]
fn source_order_is_right_but_spills_more() {
    let operand = r#"both <- Add(a: reg, b: reg) <0, "{a} {b}">;
        d: reg <- p: both <0, emit "{d} = Add {p}">;"#;
    let rules = format!("{TWO_ADDRESS}{WIDE}{operand}");
    for engine in ["paths", "lr", "greedy"] {
        assert!(!is_optimal(&rules, engine, &WIDE_OPERATORS, 3), "{engine}");
    }
    assert!(!is_optimal(LOAD_STORE, "greedy", &[], 2));
}

#[test]
fn the_textbook_trees_take_their_known_lengths() {
    let machine = Machine::new(format!("{HEADER}{LOAD_STORE}"));
    let tree = ["Add(Sub(Var[a], Var[b]), Mul(Var[e], Add(Var[c], Var[d])))".to_owned()];
    let costs = [3, 2, 1]
        .map(|count| machine.costs(&format!("--engine ershov --registers {count}"), &tree)[0]);
    assert_eq!(costs, [Some(9), Some(11), None]);
    let text = machine.output("explain --engine ershov", &tree[0]);
    assert_eq!(text.lines().find(|line| line.contains("Ershov")), Some("│  Ershov number 3"));

    let machine = Machine::new(format!("{HEADER}{TWO_ADDRESS}"));
    let tree = ["Sub(Add(Var[a], Var[b]), Sub(Var[e], Add(Var[c], Var[d])))".to_owned()];
    assert_eq!(machine.costs("--engine sethi-ullman --registers 2", &tree), [Some(7)]);
}

#[test]
fn a_commutative_operator_swaps_a_leaf_to_the_right() {
    let tree = "Add(Var[a], Sub(Var[b], Const[2]))";
    let program = shipped("two_address").output("run --engine sethi-ullman --registers 1", tree);
    assert_eq!(program, "MOV R0, b\nSUB R0, #2\nADD R0, a\n\n");
}

#[test]
fn a_machine_of_another_shape_is_refused_with_the_reason() {
    let cases = [
        ("two_address", "ershov", "takes an operand from memory"),
        (
            "load_store",
            "sethi-ullman",
            "`Sub` has no rule that takes its right operand from memory",
        ),
        ("accumulator", "sethi-ullman", "has no rule that takes its operands in any two registers"),
        ("pairs", "ershov", "it has 2 classes of registers"),
        ("pairs", "lr --registers 4", "`reg` and `pair` share registers"),
    ];
    for (machine, engine, reason) in cases {
        let outcome = shipped(machine).cgg(&format!("run --engine {engine}"), "Var[x]");
        assert!(outcome.status == 1 && outcome.stderr.contains(reason), "{}", outcome.stderr);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_tables_of_least_costs_are_met() {
    for (name, engine) in [("load_store", "ershov"), ("two_address", "sethi-ullman")] {
        let table = std::fs::read_to_string(corpus(&format!("registers/{name}.tsv"))).unwrap();
        let column = |index: usize| -> String {
            table.lines().map(|row| format!("{}\n", row.split('\t').nth(index).unwrap())).collect()
        };
        for count in 1..=4 {
            let (machine, registers) = (corpus(&format!("registers/{name}.md")), count.to_string());
            let command =
                ["run", &machine, "--cost", "--engine", engine, "--registers", &registers];
            assert_eq!(cgg(&command, &column(0)).stdout, column(count), "{engine} with {count}");
        }
    }
}
