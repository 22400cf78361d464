//! Finite registers: programs must be correct on every machine, and cheapest on a uniform one.

mod native;
mod parameters;
mod parts;
mod search;
mod self_moves;
mod simulator;

use crate::{COMPILER, ok, on, output_of, shipped};
use cgg_runtime::{Forest, Predicates, Selector};
use fastrand::Rng;
use simulator::{Machine, Tree, World};

cgg_macros::machine!("tests/e2e/registers/uniform.md");

const UNIFORM: &str = include_str!("uniform.md");
const IRREGULAR: &str = include_str!("irregular.md");
const ARITHMETIC: [(&str, usize); 5] = [("Neg", 1), ("Add", 2), ("Sub", 2), ("Mul", 2), ("Div", 2)];

/// Simulates the programs of random trees with each of `counts` registers; 0 stands for virtual ones.
fn simulate(machine: &str, operators: &[(&'static str, usize)], counts: &[usize], extra: &[&str]) {
    for &count in counts {
        let mut random = Rng::with_seed(count as u64);
        let trees: Vec<Tree> = (0..cgg_tests::rounds(60) as usize)
            .map(|index| Tree::random(&mut random, operators, index % 40))
            .collect();
        let (text, number) =
            (trees.iter().map(|tree| tree.text() + "\n").collect::<String>(), count.to_string());
        let programs = ok(
            "run",
            machine,
            &[&["--registers", &number][..2 * count.min(1)], extra].concat(),
            &text,
        );
        assert_eq!(programs.split_terminator("\n\n").count(), trees.len());
        for (tree, program) in trees.iter().zip(programs.split_terminator("\n\n")) {
            let mut world = World::default();
            let expected = (tree.evaluate(&mut world), world);
            let run = std::panic::catch_unwind(|| Machine::run(program, count)).ok();
            assert_eq!(
                run.map(|(machine, value)| (value, machine.world)),
                Some(expected),
                "{count} registers: {}\n{program}",
                tree.text()
            );
        }
    }
}

#[test]
fn shipped_machines_compute_their_trees() {
    let with_memory = [&ARITHMETIC[..], &[("Load", 1), ("Store", 2)]].concat();
    for extra in [&[][..], &["--regroup"]] {
        for name in ["load_store", "two_address"] {
            simulate(&shipped(name), &with_memory, &[2, 3, 16], extra);
            simulate(&shipped(name), &with_memory[..6], &[2, 4], extra);
        }
        simulate(&shipped("two_address"), &ARITHMETIC, &[1], extra);
        simulate(&shipped("accumulator"), &with_memory[..6], &[1], extra);
        simulate(
            &shipped("pairs"),
            &[&ARITHMETIC[..], &[("Rem", 2)]].concat(),
            &[2, 3, 4, 5, 8],
            extra,
        );
    }
}

const UNIFORM_OPERATORS: [(&str, usize); 10] = [
    ("Not", 1),
    ("Load", 1),
    ("Add", 2),
    ("Add", 2),
    ("Sub", 2),
    ("Mul", 2),
    ("Max", 2),
    ("Pick", 3),
    ("Store", 2),
    ("Call", 1),
];

#[test]
fn effects_and_loads_keep_their_order_with_any_registers() {
    simulate(UNIFORM, &UNIFORM_OPERATORS, &[0, 2, 3, 4, 6], &[]);
    simulate(
        &shipped("two_address"),
        &[("Add", 2), ("Mul", 2), ("Load", 1), ("Store", 2)],
        &[0],
        &[],
    );
}

#[test]
fn irregular_registers_are_always_right() {
    let pure = [
        ("Not", 1),
        ("Byte", 1),
        ("Half", 1),
        ("Load", 1),
        ("Add", 2),
        ("Sub", 2),
        ("Div", 2),
        ("Rem", 2),
        ("Shl", 2),
        ("Mul", 2),
        ("FAdd", 2),
        ("Pick", 3),
    ];
    let without_copies = IRREGULAR.replace("d: class <- s: class ", "//");
    for machine in [IRREGULAR, &without_copies] {
        simulate(machine, &pure, &[3, 4, 5, 6], &[]);
        simulate(machine, &[&pure[..], &[("Call", 1), ("Store", 2)]].concat(), &[3, 4, 6], &[]);
    }
}

/// Builds a forest from a tree's text, with `operator` to make each node.
fn forest<O: cgg_runtime::Operator>(text: &str, operator: fn(&str, i64) -> O) -> Forest<O> {
    let (mut forest, mut stack) = (Forest::new(), Vec::new());
    for word in text.split(['(', ')', ',', ' ']).rev().filter(|word| !word.is_empty()) {
        let (name, payload) = word.trim_end_matches(']').split_once('[').unwrap_or((word, ""));
        let node = operator(name, payload.trim_start_matches('x').parse().unwrap_or(0));
        let operands: Vec<_> = (0..node.info().arity).map(|_| stack.pop().unwrap()).collect();
        stack.push(forest.push(node, &operands));
    }
    forest
}

fn is_optimal<M: Predicates<()> + Default>(
    operators: &[(&'static str, usize)],
    most: u32,
    operator: fn(&str, i64) -> M::Operator,
) {
    let (mut random, mut selector, mut constrained) = (Rng::with_seed(7), Selector::<M>::new(), 0);
    for index in 0..cgg_tests::rounds(40) as usize {
        // Built right to left, this forest is also out of postorder.
        let forest = forest(&Tree::random(&mut random, operators, 2 + index % 7).text(), operator);
        selector.set_registers(None).unwrap();
        let unlimited = selector.select(&forest).unwrap().cost();
        for count in 1..=most {
            selector.set_registers(Some(count as usize)).unwrap();
            let cost = selector.select(&forest).ok().map(|cover| cover.cost());
            assert_eq!(
                cost,
                search::cheapest(&M::default(), &forest, count),
                "{count} registers: {forest}"
            );
            constrained += usize::from(cost.is_some_and(|cost| cost > unlimited));
        }
    }
    assert!(constrained >= 2 || most == 1, "too few trees need a spill: {constrained}");
}

macro_rules! operators {
    ($machine:path: $($name:ident)*) => {{
        use $machine as machine;
        |name, payload| match name {
            "Var" => machine::Op::Var(format!("x{payload}").into()),
            "Const" => machine::Op::Const(payload),
            $(stringify!($name) => machine::Op::$name,)*
            _ => unreachable!(),
        }
    }};
}

#[test]
fn no_program_is_cheaper_on_a_uniform_machine() {
    use cgg_machines::{accumulator, load_store, two_address};
    let operators = [&ARITHMETIC[..], &[("Load", 1)]].concat();
    is_optimal::<uniform::Machine>(
        &UNIFORM_OPERATORS[..8],
        4,
        operators!(uniform: Not Load Add Sub Mul Max Pick),
    );
    is_optimal::<load_store::Machine>(
        &operators,
        3,
        operators!(load_store: Neg Load Add Sub Mul Div),
    );
    is_optimal::<two_address::Machine>(
        &operators,
        3,
        operators!(two_address: Neg Load Add Sub Mul Div),
    );
    is_optimal::<accumulator::Machine>(
        &operators,
        1,
        operators!(accumulator: Neg Load Add Sub Mul Div),
    );
}

#[test]
fn a_forest_with_effects_costs_what_planning_each_tree_does() {
    let operator: fn(&str, i64) -> uniform::Op =
        operators!(uniform: Not Load Add Sub Mul Max Pick Store Call);
    let (mut random, mut selector) = (Rng::with_seed(5), uniform::Selector::new());
    for _ in 0..cgg_tests::rounds(30) {
        let trees: Vec<Tree> =
            (0..8).map(|size| Tree::random(&mut random, &UNIFORM_OPERATORS, size)).collect();
        let (mut all, mut world, mut value, mut planned) = (Forest::new(), World::default(), 0, 0);
        for tree in &trees {
            // Out of postorder, a tree with effects is always planned.
            let alone = forest(&tree.text(), operator);
            planned += selector.select(&alone).unwrap().cost();
            all.push_tree(Copied(alone.nodes().next_back().unwrap()));
            value = tree.evaluate(&mut world);
        }
        let (cover, mut program) = (selector.select(&all).unwrap(), String::new());
        assert_eq!(cover.cost(), planned, "{all}");
        cover.emit(&mut program).unwrap();
        let (machine, found) = Machine::run(&program, 0);
        assert_eq!((found, machine.world), (value, world), "{all}{program}");
    }
}

#[derive(Clone, Copy)]
struct Copied<'f>(cgg_runtime::Node<'f, uniform::Op>);

impl cgg_runtime::Tree<uniform::Op> for Copied<'_> {
    fn operator(self) -> uniform::Op {
        self.0.operator().clone()
    }

    fn child(self, index: usize) -> Option<Self> {
        self.0.child(index).map(Copied)
    }
}

#[test]
fn a_fixed_result_steps_aside_while_there_is_room() {
    let machine = r#"operator V[Symbol], Sub(_, _); register reg = R0..=R2;
        d: reg <- V[x] <1, emit "ld {d}, {x}">;
        d: reg @ R1 <- Sub(a: reg, b: reg) <1, emit "sub {d}, {a}, {b}">;
        d: reg <- s: reg <1, emit "mov {d}, {s}">;"#;
    assert_eq!(
        ok("run", machine, &["--registers", "3"], "Sub(Sub(V[a], V[b]), Sub(V[c], V[d]))"),
        "ld R0, a\nld R2, b\nsub R1, R0, R2\nmov R0, R1\nld R2, c\nld R1, d\nsub R1, R2, R1\nsub R1, R0, R1\n\n"
    );
}

#[test]
fn a_silent_rule_never_carries_a_value_to_other_registers() {
    let machine = r#"operator V[Symbol]; register reg = R0; register index = X0; start reg;
        d: index <- V[x] <1, emit "ldx {d}, {x}">; reg <- index;"#;
    let refused = on("run", machine, &["--registers", "1"], "V[a]");
    assert!(
        refused.status == 1 && refused.stderr.contains("`V[a]` has only a rule that emits nothing")
    );
    let with_move = format!(r#"{machine} d: reg <- s: index <1, emit "txa {{d}}, {{s}}">;"#);
    assert_eq!(ok("run", &with_move, &["--registers", "1"], "V[a]"), "ldx X0, a\ntxa R0, X0\n\n");
}

#[test]
fn more_registers_do_not_crowd_a_subclass() {
    let machine = r#"operator K, A(_, _); register reg = R0..=R3; register low = R1, R2; start reg;
        d: reg <- r: low <1, emit "mov {d}, {r}">;
        d: low <- K <1, emit "li {d}">;
        a: low <- A(a: low, b: low) <1, emit "add {a}, {b}">;"#;
    for count in ["2", "3", "4"] {
        assert_eq!(ok("run", machine, &["--registers", count, "--cost"], "A(K, A(K, K))"), "5\n");
    }
}

#[test]
fn a_tree_that_fits_in_fewer_registers_is_never_refused() {
    let machine = r#"operator V, K, T(_, _, _); register reg = R0..=R5; register low = R1, R2; memory mem; start reg;
        mem <- V <0, "v">;
        d: reg <- m: mem <2, emit "ld {d}, {m}">;
        t: mem <- r: reg <2, emit "st {t}, {r}">;
        d: low <- r: reg <1, emit "mov {d}, {r}">;
        d: reg <- r: low <1, emit "mov {d}, {r}">;
        d: reg <- r: reg <1, emit "mov {d}, {r}">;
        d: low <- K <4, emit "li {d}">;
        b: reg <- T(a: low, b: reg, c: reg) <2, emit "t {b}, {a}, {c}">;"#;
    for count in ["3", "4", "5", "6"] {
        let cost =
            ok("run", machine, &["--registers", count, "--cost"], "T(T(K, K, K), K, T(K, K, K))");
        assert_ne!(cost, "none\n", "{count} registers");
    }
}

#[test]
fn regrouping_counts_the_moves_that_it_adds() {
    let machine = r#"operator V, A(_, _) commutative associative; register reg = R0, R1; memory mem; start reg;
        mem <- V <0, "v">;
        d: reg <- m: mem <1, emit "ld {d}, {m}">;
        t: mem <- r: reg <1, emit "st {t}, {r}">;
        d: reg <- r: reg <1, emit "mov {d}, {r}">;
        d: reg @ R1 <- A(a: reg @ R0, b: reg) <1, emit "add {d}, {a}, {b}">;"#;
    let trees = "A(A(V, V), A(V, V))\nA(V, A(V, A(V, V)))\nA(A(V, A(V, V)), A(V, V))";
    let costs = |extra: &[&str]| {
        let costs = ok("run", machine, &[&["--registers", "2", "--cost"], extra].concat(), trees);
        costs.lines().map(|cost| cost.parse().unwrap()).collect::<Vec<u32>>()
    };
    assert!(
        costs(&["--regroup"]).into_iter().zip(costs(&[])).all(|(with, without)| with <= without)
    );
}

const TEXTBOOK: &str = r#"operator V[Symbol], Add(_, _) associative commutative, Sub(_, _), Mul(_, _), Div(_, _);
    register reg = R0..=R3; memory mem; start reg;
    mem <- V[x] <0, "{x}">;
    d: reg <- m: mem <1, emit "LD {d}, {m}">;
    t: mem <- r: reg <1, emit "ST {t}, {r}">;
    for Op in [Add, Sub, Mul, Div] { for b in [reg, mem] { a: reg <- Op(a: reg, x: b) <1, emit "{Op} {a}, {x}">; } }"#;
const EXAMPLE: &str = "Add(Sub(V[a], V[b]), Mul(V[c], Div(V[d], V[e])))";

#[test]
fn the_textbook_example_takes_seven_instructions_or_nine() {
    let machine = TEXTBOOK.replace(" associative commutative", "");
    let two = "LD R0, a\nSub R0, b\nLD R1, c\nLD R2, d\nDiv R2, e\nMul R1, R2\nAdd R0, R1\n\n";
    assert_eq!(ok("run", &machine, &["--registers", "3"], EXAMPLE), two);
    assert_eq!(
        ok("run", &machine, &["--registers", "2"], EXAMPLE),
        "LD R0, c\nLD R1, d\nDiv R1, e\nMul R0, R1\nLD R1, a\nSub R1, b\nAdd R1, R0\n\n"
    );
    assert_eq!(ok("run", &machine, &["--registers", "1", "--cost"], EXAMPLE), "9\n");
}

#[test]
fn temporaries_are_reused_and_never_take_a_variables_name() {
    let nested = (0..8).fold("V[t0]".to_owned(), |tree, _| format!("Sub(V[a], {tree})"));
    let program = ok("run", TEXTBOOK, &["--registers", "1"], &nested);
    let mut names: Vec<&str> =
        program.split([' ', ',', '\n']).filter(|word| word.starts_with('t')).collect();
    names.sort();
    names.dedup();
    assert_eq!(names, ["t0", "t_0"]);
}

#[test]
fn regrouping_is_only_done_on_request() {
    let cost = |extra: &[&str]| {
        ok(
            "run",
            TEXTBOOK,
            &[&["--registers", "1", "--cost"], extra].concat(),
            "Add(Add(V[a], V[b]), Add(V[c], V[d]))",
        )
    };
    assert_eq!([cost(&[]), cost(&["--regroup"])], ["6\n", "4\n"]);
}

#[test]
fn too_few_registers_are_an_error_at_the_node() {
    let refusal = |machine: &str, count: &str, tree: &str| {
        assert_eq!(ok("run", machine, &["--registers", count, "--cost"], tree), "none\n");
        let outcome = on("run", machine, &["--registers", count], tree);
        assert_eq!((outcome.status, &*outcome.stdout), (1, ""));
        outcome.stderr.lines().next().unwrap().to_owned()
    };
    let needs = "<stdin>:1:5: error: too few registers: `Add` needs 2 registers at once, but may use only 1";
    assert_eq!(refusal(&shipped("load_store"), "1", "Neg(Add(Var[a], Var[b]))"), needs);
    let no_store = refusal(
        &TEXTBOOK.replace("t: mem <-", "//"),
        "2",
        &format!("Sub({0}, {0})", "Sub(Sub(V[a], V[b]), Sub(V[c], V[d]))"),
    );
    assert!(
        no_store.starts_with(
            "<stdin>:1:1: error: too few registers: `Sub` needs more than 2, or else a spill"
        ),
        "{no_store}"
    );
    assert!(
        refusal(IRREGULAR, "2", "Shl(Var[x0], Var[x1])")
            .contains("`Shl` needs a particular register, `R2`, which is not among the first 2")
    );
}

#[test]
fn an_impossible_count_is_a_usage_error() {
    for (machine, count) in [
        (TEXTBOOK, "0"),
        (TEXTBOOK, "5"),
        (IRREGULAR, "7"),
        ("operator X; register r; r <- X;", "1"),
    ] {
        assert_eq!(on("run", machine, &["--registers", count], "").status, 2);
    }
}

#[test]
fn generated_code_prints_what_run_does() {
    let program = COMPILER.program("irregular", &ok("build", IRREGULAR, &["--main"], ""));
    let (mut random, operators) =
        (Rng::with_seed(3), [("Div", 2), ("Mul", 2), ("Call", 1), ("FAdd", 2), ("Shl", 2)]);
    let trees: String =
        (0..40).map(|size| Tree::random(&mut random, &operators, size).text() + "\n").collect();
    for arguments in [&["--registers", "3"][..], &["--registers=6"], &[]] {
        assert_eq!(output_of(&program, arguments, &trees), ok("run", IRREGULAR, arguments, &trees));
    }
    assert_eq!(cgg_tests::compile::run(&program, &["--registers", "0"], "").status.code(), Some(2));
}

#[test]
fn a_call_takes_more_operands_than_there_are_registers() {
    let machine = format!(
        "{TEXTBOOK} operator F(..); arg <- r: reg; arg <- m: mem; d: reg <- F(all: arg..) <1, emit \"F {{d}}, {{all}}\">;"
    );
    let program = ok(
        "run",
        &machine,
        &["--registers", "2"],
        &format!("F({})", ["Sub(V[a], V[b])"; 30].join(", ")),
    );
    assert_eq!(program.matches("ST ").count(), 28);
    assert!(program.ends_with("t27, R0, R1\n\n"), "{program}");
}
