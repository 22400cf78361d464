//! The runtime's API, through generated selectors.

use cgg_runtime::{ErrorKind, Register, Tree};
use cgg_tests::allocations;
use std::cell::Cell;

cgg_macros::machine! {
    machine text;

    operator K[i64], V[Symbol], Add(_, _) commutative, Call[Symbol](..) effect, Halt, Pair(_, _);
    register reg = R0..=R2;
    memory mem;
    start reg;

    mem <- V[x] <0, "{x}">;
    small <- K[c] <0, "{c}"> if (0..8).contains(&c);
    d: reg <- m: mem <1, emit "ld {d}, {m}">;
    t: mem <- r: reg <1, emit "st {t}, {r}">;
    d: reg <- s: small <1, emit "li {d}, {s}">;
    a: reg <- Add(a: reg, b: reg) <2, emit "add {a}, {b}">;
    a: reg <- Pair(a: reg, b: reg) <1, emit "dup {a}"> if a == b;
    d: reg <- Call[f](all: reg..) <5, emit "{d} = {f}({all})">;
    #[allow(unreachable_nonterminal)]
    stop <- Halt <1, emit "halt">;
}

/// Deliberately private, and borrowing, as users' contexts are.
struct Context<'a> {
    lines: &'a mut Vec<String>,
    limit: i64,
    asked: Cell<usize>,
}

#[derive(Clone, Debug, PartialEq)]
enum Width {
    Byte,
    Word,
}

/// Has the name of a generated type.
struct Value(i64);

cgg_macros::machine! {
    machine typed;

    use super::{Context, Value, Width};
    context Context<'_>;
    error String;

    operator K[i64], Cast[Width](_), Sub(_, _), Mix(_, _) commutative, Sum(..);
    nonterminal number: Value;
    register reg = R0, R1;
    start reg;
    feature wide;

    number <- K[c] <0, { Value(c) }>;
    number <- Sum(all: number..) <0, { Value(all.iter().map(|value| value.0).sum()) }>;
    d: reg <- K[c] <1, { cx.lines.push(format!("short {d}, {c}")) }> if { cx.asked.set(cx.asked.get() + 1); c * 2 < cx.limit };
    d: reg <- n: number <2, { if n.0 < 0 { Err(format!("negative: {}", n.0))? } cx.lines.push(format!("long {d}, {}", n.0)) }>;
    a: reg <- Cast[w](a: reg) <{ if w == Width::Byte { Some(3) } else { wide.then_some(0) } }, { cx.lines.push(format!("{w:?} {a}")) }>;
    d: reg <- Sub(a: reg, b: reg) <1, { cx.lines.push(format!("sub {d}, {a}, {b}")) }>;
    d: reg <- Mix(n: number, Sub(a: reg, m: number)) <1, { cx.lines.push(format!("mix {d}, {}, {a}, {}, {s}", n.0, m.0)) }> scratch(s: reg);
}

cgg_macros::machine! {
    machine mixed;

    use std::fmt::Write;
    operator K[u8], Neg(_), List(..);
    register reg = A(AL), B(BL);
    start reg;

    byte <- K[c] <0, "#{c:#05x}{{{c + 1}}}">;
    d: reg <- b: byte <1, emit "li {d.0}, {b}">;
    a: reg <- Neg(a: reg) <1, { writeln!(cx, "neg {}", a.index())? }>;
    d: reg <- List(all: reg..) <1, emit "list {d}, {all}">;
}

use text::Op;

fn emitted(selector: &mut text::Selector, forest: &text::Forest) -> String {
    let mut code = String::new();
    selector.select(forest).unwrap().emit(&mut code).unwrap();
    code
}

/// `Add(V[x], f(K[1], K[2], V[x]))`, where reading `x` must come before the call.
fn with_a_call(forest: &mut text::Forest, [x, f]: &[cgg_runtime::Symbol; 2]) {
    let [first, arguments @ ..] =
        [Op::V(x.clone()), Op::K(1), Op::K(2)].map(|leaf| forest.push(leaf, &[]));
    let call = forest.push(Op::Call(f.clone()), &arguments);
    forest.push(Op::Add, &[first, call]);
}

#[test]
fn selecting_again_allocates_nothing() {
    let (names, mut forest, mut code) =
        (["x".into(), "f".into()], text::Forest::new(), String::new());
    for (registers, calls, shared) in
        [(None, false, false), (None, false, true), (None, true, false), (Some(3), true, true)]
    {
        let mut selector = text::Selector::new();
        selector.set_registers(registers).unwrap();
        let mut round = || {
            forest.clear();
            code.clear();
            forest.push_tree(Ladder(4, shared));
            let twins = [0, 1].map(|_| forest.push_tree(Ladder(1, false)));
            forest.push(Op::Pair, &twins);
            calls.then(|| with_a_call(&mut forest, &names));
            selector.select(&forest).unwrap().emit(&mut code).unwrap();
        };
        assert!(allocations::calls(&mut round) > 0);
        assert_eq!(allocations::calls(&mut round), 0, "{registers:?} {calls} {shared}");
    }
}

#[test]
fn reducing_again_with_dynamic_programming_allocates_nothing() {
    cgg_macros::machine! {
        machine counting;
        context u64;
        operator K[u8], Add(_, _);
        sum <- K[c] <{ c }, { *cx += u64::from(c) }>;
        sum <- Add(sum, sum);
    }
    let (mut forest, mut selector, mut total) =
        (counting::Forest::new(), counting::Selector::new(), 0);
    let operands = [3, 4].map(|c| forest.push(counting::Op::K(c), &[]));
    forest.push(counting::Op::Add, &operands);
    let mut round = || drop(selector.select(&forest).unwrap().reduce(&mut total));
    round();
    assert_eq!(allocations::calls(round), 0);
    assert_eq!(total, 14);
}

/// Each level adds the one below to itself; and whether it says that the two are one node.
#[derive(Clone, Copy)]
struct Ladder(usize, bool);

impl Tree<Op> for Ladder {
    fn operator(self) -> Op {
        if self.0 == 0 { Op::K(1) } else { Op::Add }
    }

    fn child(self, index: usize) -> Option<Self> {
        (self.0 > 0 && index < 2).then(|| Self(self.0 - 1, self.1))
    }

    fn identity(self) -> Option<usize> {
        self.1.then_some(self.0)
    }
}

#[test]
fn a_shared_node_is_stored_once_and_reduced_for_each_use() {
    let [plain, shared] = [false, true].map(|shared| {
        let mut forest = text::Forest::new();
        forest.push_tree(Ladder(9, shared));
        forest
    });
    assert_eq!([plain.nodes().count(), shared.nodes().count()], [1023, 10]);
    let mut selector = text::Selector::new();
    for registers in [None, Some(2)] {
        selector.set_registers(registers).unwrap();
        assert_eq!(emitted(&mut selector, &shared), emitted(&mut selector, &plain));
    }
}

#[test]
fn sharing_that_would_explode_is_labelled_but_not_covered() {
    let (mut forest, mut selector) = (text::Forest::new(), text::Selector::new());
    let root = forest.push_tree(Ladder(200, true));
    assert!(selector.label(&forest, &()).unwrap().derives(root, text::Nonterminal::Reg));
    assert_eq!(selector.select(&forest).unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn no_cover_names_the_lowest_node_and_what_it_had() {
    let mut forest = text::Forest::new();
    let leaves = [Op::K(1), Op::Halt].map(|leaf| forest.push(leaf, &[]));
    let inner = forest.push(Op::Add, &leaves);
    forest.push(Op::Call("f".into()), &[inner]);
    let error = text::Selector::new().select(&forest).unwrap_err();
    assert_eq!(
        (error.kind(), error.node(), error.operator()),
        (ErrorKind::NoCover, Some(leaves[1]), Some("Halt"))
    );
    assert_eq!([error.wanted(), error.had()], [["reg"], ["stop"]]);
    assert_eq!(error.to_string(), "no cover: `Halt` must derive `reg`, but derives only `stop`");
}

#[test]
fn wrong_children_are_an_error_and_not_a_panic() {
    let mut other = text::Forest::new();
    let foreign = other.push_tree(Ladder(3, false));
    for children in [&[][..], &[foreign, foreign]] {
        let mut forest = text::Forest::new();
        let bad = forest.push(Op::Add, children);
        let error = text::Selector::new().select(&forest).unwrap_err();
        assert_eq!((error.kind(), error.node()), (ErrorKind::Malformed, Some(bad)));
    }
}

#[test]
fn every_root_is_covered_in_order_for_the_goal() {
    let (mut forest, mut selector) = (text::Forest::new(), text::Selector::new());
    assert_eq!(emitted(&mut selector, &forest), "");
    with_a_call(&mut forest, &["x".into(), "f".into()]);
    forest.push(Op::K(3), &[]);
    selector.set_goal(text::Nonterminal::Mem);
    let code = "ld vr0, x\nli vr1, 1\nli vr2, 2\nvr3 = f(vr1, vr2)\nadd vr0, vr3\nst t0, vr0\nli vr4, 3\nst t1, vr4\n";
    assert_eq!(emitted(&mut selector, &forest), code);
}

#[test]
fn generated_types_can_cross_threads() {
    fn is_shareable<T: Send + Sync>(_: &T) -> bool {
        true
    }
    let (forest, mut selector) = (text::Forest::new(), text::Selector::new());
    assert!(
        is_shareable(&forest) && is_shareable(&selector) && is_shareable(&typed::Selector::new())
    );
    assert_eq!(
        std::thread::spawn(move || selector.select(&forest).unwrap().cost()).join().unwrap(),
        0
    );
}

fn reduced(
    selector: &mut typed::Selector,
    forest: &typed::Forest,
) -> Result<(Vec<String>, Register), String> {
    let mut lines = Vec::new();
    let mut cx = Context { lines: &mut lines, limit: 10, asked: Cell::new(0) };
    let cover = selector.select_with(forest, &cx).map_err(|error| error.to_string())?;
    let Some(typed::Value::Reg(result)) = cover.reduce(&mut cx)?.next() else {
        panic!("the goal is `reg`")
    };
    Ok((lines, result))
}

#[test]
fn actions_get_their_values_in_either_order_and_with_real_registers() {
    use typed::Op;
    let mut forest = typed::Forest::new();
    let inner = [Op::K(4), Op::K(5)].map(|leaf| forest.push(leaf, &[]));
    let (difference, terms) =
        (forest.push(Op::Sub, &inner), [Op::K(20), Op::K(30)].map(|leaf| forest.push(leaf, &[])));
    let sum = forest.push(Op::Sum, &terms);
    forest.push(Op::Mix, &[difference, sum]);
    let mut selector = typed::Selector::new();
    assert_eq!(
        reduced(&mut selector, &forest).unwrap().0,
        ["short vr0, 4", "mix vr1, 50, vr0, 5, vr2"]
    );
    selector.set_registers(Some(2)).unwrap();
    let (lines, result) = reduced(&mut selector, &forest).unwrap();
    assert_eq!(lines, ["short R0, 4", "mix R0, 50, R0, 5, R1"]);
    assert_eq!((result.name(), result.class(), result.index()), (Some("R0"), "reg", 0));
}

#[test]
fn predicates_and_costs_read_the_context_and_features() {
    let single = |operator, wide| {
        let mut forest = typed::Forest::new();
        let leaf =
            forest.push(typed::Op::K(if let typed::Op::K(c) = operator { c } else { 1 }), &[]);
        matches!(operator, typed::Op::Cast(_)).then(|| forest.push(operator, &[leaf]));
        reduced(&mut typed::Selector::with_machine(typed::Machine { wide }), &forest)
            .map(|(lines, _)| lines.join("; "))
    };
    assert_eq!(single(typed::Op::K(5), false).unwrap(), "long vr0, 5");
    // The overflow in `c * 2` is no match, though the predicate is outside the pure subset.
    assert_eq!(
        single(typed::Op::K(i64::MIN), false).unwrap_err(),
        format!("negative: {}", i64::MIN)
    );
    assert_eq!(single(typed::Op::Cast(Width::Byte), false).unwrap(), "short vr0, 1; Byte vr0");
    assert_eq!(single(typed::Op::Cast(Width::Word), true).unwrap(), "short vr0, 1; Word vr0");
    assert!(
        single(typed::Op::Cast(Width::Word), false)
            .unwrap_err()
            .starts_with("no cover: `Cast[Word]`")
    );
}

#[test]
fn the_tables_run_a_predicate_only_where_its_rule_could_win() {
    cgg_macros::machine! {
        machine lazy;
        context std::cell::Cell<usize>;
        operator K[i64], Neg(_);
        value <- K[c] <1> if c < 0;
        value <- K <2> if cx.replace(cx.get() + 1) < 9;
        value <- Neg(value);
    }
    let (mut forest, asked) = (lazy::Forest::new(), Cell::new(0));
    for c in [-1, 1, -2] {
        let leaf = forest.push(lazy::Op::K(c), &[]);
        forest.push(lazy::Op::Neg, &[leaf]);
    }
    assert_eq!(lazy::Selector::new().select_with(&forest, &asked).unwrap().cost(), 4);
    assert_eq!(asked.get(), 1);
}

#[test]
fn text_and_rust_actions_mix() {
    let program = |last: u8| {
        let (mut forest, mut selector, mut code) =
            (mixed::Forest::new(), mixed::Selector::new(), String::new());
        let (first, second) =
            (forest.push(mixed::Op::K(16), &[]), forest.push(mixed::Op::K(last), &[]));
        let negated = forest.push(mixed::Op::Neg, &[second]);
        forest.push(mixed::Op::List, &[first, negated]);
        selector.set_registers(Some(2)).unwrap();
        selector.select(&forest).unwrap().reduce(&mut code).map(drop).map(|()| code)
    };
    assert_eq!(program(1).unwrap(), "li AL, #0x010{17}\nli BL, #0x001{2}\nneg 1\nlist A, A, B\n");
    assert_eq!(program(255), Err(std::fmt::Error));
}

#[test]
fn emit_refuses_a_cover_with_a_rust_action() {
    let (mut forest, mut selector, mut code) =
        (mixed::Forest::new(), mixed::Selector::new(), String::new());
    let one = forest.push(mixed::Op::K(1), &[]);
    let negated = forest.push(mixed::Op::Neg, &[one]);
    let error = selector.select(&forest).unwrap().emit(&mut code).unwrap_err();
    assert_eq!((error.kind(), error.node(), &*code), (ErrorKind::RustAction, Some(negated), ""));
}

#[test]
fn a_feature_can_be_switched_between_selections() {
    cgg_macros::machine! {
        machine switched;
        operator K[i64];
        feature fast, even;
        v <- K <3>;
        v <- K <2> if fast;
        v <- K[c] <1> if even && c % 2 == 0;
    }
    let (mut forest, mut selector) = (switched::Forest::new(), switched::Selector::new());
    for c in [1, 2] {
        forest.push(switched::Op::K(c), &[]);
    }
    let settings = [(false, false), (true, false), (true, true), (false, true), (false, false)];
    let costs = settings.map(|(fast, even)| {
        *selector.machine_mut() = switched::Machine { fast, even };
        selector.select(&forest).unwrap().cost()
    });
    assert_eq!(costs, [6, 4, 3, 4, 6]);
}
