//! The classic methods, held against the optimal engine and against what their programs compute.

mod numbering;
mod selecting;
#[expect(dead_code, reason = "the tests of `cgg check` use the rest")]
#[path = "../check/support/mod.rs"]
mod support;

use support::{Machine, workspace};

fn shipped(name: &str) -> Machine {
    Machine::new(std::fs::read_to_string(workspace(&format!("machines/{name}.md"))).unwrap())
}

#[test]
fn every_method_takes_a_tree_too_deep_for_recursion() {
    const DEPTH: usize = 20_000;
    let tree = [format!("{}Var[x]{}", "Sub(Var[y], ".repeat(DEPTH), ")".repeat(DEPTH))];
    let machine = shipped("load_store");
    for engine in ["paths", "lr", "greedy", "ershov"] {
        let costs = machine.costs(&format!("--engine {engine}"), &tree);
        assert_eq!(costs, [Some(2 * DEPTH as u64 + 1)], "{engine}");
    }
    let machine = shipped("two_address");
    let costs = machine.costs("--engine sethi-ullman --registers 2", &tree);
    assert_eq!(costs, machine.costs("--registers 2", &tree));
}

#[test]
fn no_method_moves_a_read_past_a_store() {
    let (machine, tree) = (shipped("two_address"), "Add(Var[x], Store(Var[p], Const[1]))");
    let refused = machine.cgg("run --engine paths", tree);
    assert_eq!((refused.status, &*refused.stdout), (1, ""));
    assert!(refused.stderr.contains("`Store` would run ahead of a read"), "{}", refused.stderr);
    let program = machine.output("run --engine sethi-ullman --registers 3", tree);
    assert_eq!(program, "MOV R0, x\nMOV R1, p\nMOV R2, #1\nMOV *R1, R2\nADD R0, R2\n\n");
    let program = shipped("load_store").output("run --engine ershov --registers 2", tree);
    assert!(program.starts_with("LD R0, x\nST t0, R0\n"), "{program}");
}

#[test]
fn compare_shows_each_method_and_its_worst_tree() {
    let machine = Machine::new(
        "operator A, B, Neg(_), Not(_);
         r <- A <1>; r <- Neg(r) <1>; r <- Neg(A) <5>; r <- Neg(Neg(A)) <9>; r <- Not(r) <1>;",
    );
    let output = machine.output("compare", "Neg(A)\nB\n\nNot(Neg(Neg(A)))\nNot(A)");
    let row = |name: &str| {
        let line = output.lines().find(|line| line.starts_with(name)).unwrap();
        line.split_whitespace().skip(1).take(3).collect::<Vec<_>>()
    };
    for name in ["table", "dp", "paths"] {
        assert_eq!(row(name), ["8", "0", "1"], "{output}");
    }
    assert_eq!(row("greedy"), ["17", "+112.50%", "1"], "{output}");
    assert!(output.contains("greedy loses most on line 4, with 10 against 4:\n  Not(Neg(Neg(A)))"));
    assert!(output.contains("ershov does not apply: it has 0 classes of registers"), "{output}");
    let bad = machine.cgg("compare", "A\nNeg(");
    assert_eq!((bad.status, bad.stderr.matches("error").count()), (1, 1));
}
