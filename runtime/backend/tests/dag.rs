//! Blocks, their DAGs, and the trees that those are cut into.

mod common;

use cgg_backend::{Blocks, Dags};
use common::{block, blocks, function};

fn trees(text: &str) -> Vec<String> {
    block(&Dags::new(&blocks(text)).partition(), 0)
}

#[test]
fn leaders_start_blocks_and_unreachable_code_goes() {
    let blocks = blocks(
        "a = Param; top:; a = Not a; if a top end; a = Not a; end:; more:; Return a; goto top",
    );
    let graph = blocks.flow_graph();
    assert!((0..graph.block_count()).map(|block| graph.successors(block)).eq([
        &[1][..],
        &[1, 2],
        &[]
    ]));
    assert!(blocks.to_string().contains("L1:  // loop depth 1, live out: v0\n"));
}

#[test]
fn malformed_functions_are_refused() {
    for (text, problem) in [
        ("", "control runs off the end"),
        ("if a x y; x:; Return a; y:", "control runs off the end"),
        ("goto x", "label L0 is never placed"),
        ("x:; x:; Return a", "label L0 is placed twice"),
        ("Arg a; x:; Call; Return a", "no call follows the argument Arg in its block"),
    ] {
        let error = Blocks::new(function(text)).unwrap_err();
        assert_eq!(error.to_string(), format!("malformed function: {problem}"));
    }
}

#[test]
fn simplifying_spreads_constants_and_repeats_loop_tests() {
    let mut blocks = blocks(
        "k = Const 4; j = k; m = Const 1; top:; t = Sub a j; if t body end;
         body:; a = Add a m; m = Const 2; goto next; next:; goto top; end:; Return a",
    );
    blocks.simplify();
    let trees = Dags::new(&blocks).partition();
    assert_eq!(block(&trees, 0), ["m = Const[1]", "Branch[2](Not(Sub(a, Const[4])))"]);
    assert_eq!(block(&trees, 1), ["a = Add(a, m)", "m = Const[2]", "Branch[1](Sub(a, Const[4]))"]);
}

#[test]
fn common_subexpressions_are_shared_and_dead_nodes_dropped() {
    let found = trees("x = Add a b; y = Add b a; z = Sub a b; w = Sub x y; Return w");
    assert_eq!(found, ["v26 = Add(a, b)", "Return(Sub(Var[26], Var[26]))"]);
    let found = trees("x = Add a b; a = Not a; y = Add a b; w = Sub x y; Return w");
    assert_eq!(found, ["Return(Sub(Add(a, b), Add(Not(a), b)))"]);
}

#[test]
fn operations_are_simplified_as_they_are_added() {
    assert_eq!(trees("x = Const 3; y = Sub x x; z = Sub a y; Return z"), ["Return(a)"]);
}

#[test]
fn a_trap_is_shared_but_never_dropped() {
    assert_eq!(trees("x = Div a b; y = Div a b; Return a"), ["Div(a, b)", "Return(a)"]);
}

#[test]
fn cheap_constants_are_repeated_and_others_shared() {
    let with = |value| trees(&format!("k = Const {value}; Poke a k; Poke b k; Return a"));
    assert_eq!(with(7), ["Poke(a, Const[7])", "Poke(b, Const[7])", "Return(a)"]);
    assert_eq!(
        with(7000),
        ["v26 = Const[7000]", "Poke(a, Var[26])", "Poke(b, Var[26])", "Return(a)"]
    );
}

#[test]
fn stores_and_calls_kill_what_they_may_change() {
    let loads = |load: &str, between: &str| {
        let text = trees(&format!("x = {load} i; {between}; y = {load} i; z = Sub x y; Return z"))
            .concat();
        text.matches("Index").count() + text.matches("Fetch").count()
    };
    assert_eq!(["", "Update 2 j v", "Div a b"].map(|between| loads("Index 1", between)), [1; 3]);
    assert_eq!(
        ["Update 1 j v", "Poke p v", "Call"].map(|between| loads("Index 1", between)),
        [2; 3]
    );
    assert_eq!(["", "Update 1 j v"].map(|between| loads("Fetch", between)), [1, 2]);
}

#[test]
fn a_load_is_not_folded_across_a_store_or_a_call() {
    assert_eq!(trees("x = Fetch p; y = Add x a; Return y"), ["Return(Add(Fetch(p), a))"]);
    let found = trees("x = Index 1 i; y = Add x a; Update 2 j v; Return y");
    assert_eq!(found, ["v26 = Index[1](i)", "Update[2](j, v)", "Return(Add(Var[26], a))"]);
    let found = trees("x = Fetch p; Call; Return x");
    assert_eq!(found, ["v26 = Fetch(p)", "Call", "Return(Var[26])"]);
}

#[test]
fn a_node_follows_its_leftmost_operand() {
    let dags = Dags::new(&blocks("s = Add a b; t = Add c d; u = Sub e t; v = Sub s u; Return v"));
    let wanted = [
        "n5 = Add(c, d)",
        "n7 = Sub(e, n5)",
        "n2 = Add(a, b)",
        "n8 = Sub(n2, n7)",
        "n9 = Return(n8)",
    ];
    assert_eq!(block(&dags, 0), wanted);
}

#[test]
fn names_are_reattached_after_their_old_values_are_read() {
    let before_use = |text| trees(&format!("{text}; goto next; next:; Poke a b; Return c"));
    assert_eq!(before_use("t = Not a; a = t; c = t"), ["a = Not(a)", "c = a"]);
    assert_eq!(before_use("b = a; a = Not a"), ["b = a", "a = Not(a)"]);
    assert_eq!(
        before_use("t = a; a = b; b = t"),
        ["v26 = b", "v27 = a", "b = Var[27]", "a = Var[26]"]
    );
    assert_eq!(
        before_use("t = a; a = Fetch c; Poke c t"),
        ["v26 = Fetch(c)", "Poke(c, a)", "a = Var[26]"]
    );
    let found = before_use("Arg a; a = Not a; Call");
    assert_eq!(found, ["Arg(a)", "v26 = Not(a)", "Call", "a = Var[26]"]);
}
