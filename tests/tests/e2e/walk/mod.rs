//! `push_tree` labels as it walks, and gives up on a tree that is large, deep or not binary. However
//! a forest was built, its cover is the one that dynamic programming finds for each tree.

use cgg_runtime::v2::{Engine, Labelled};
use cgg_runtime::{Forest, Machine, NodeId, Operator, Predicates, Selector, Tree};
use cgg_tests::{cgg_ok, root, rounds};
use fastrand::Rng;

cgg_macros::machine!("tests/e2e/walk/narrow.md");
cgg_macros::machine!("tests/e2e/walk/wide.md");
cgg_macros::machine!("tests/e2e/walk/ordered.md");

#[derive(Clone, Copy)]
enum Head {
    K(i64),
    Neg,
    Add,
    Sub,
    List,
}

struct Expr(Head, Vec<Expr>);

macro_rules! operators_from_heads {
    ($($module:ident)*) => {$(
        impl From<Head> for $module::Op {
            fn from(head: Head) -> Self {
                match head {
                    Head::K(value) => Self::K(value),
                    Head::Neg => Self::Neg,
                    Head::Add => Self::Add,
                    Head::Sub => Self::Sub,
                    Head::List => Self::List,
                }
            }
        }
    )*};
}

operators_from_heads!(narrow wide ordered);

impl<O: From<Head>> Tree<O> for &Expr {
    fn operator(self) -> O {
        self.0.into()
    }

    fn child(self, index: usize) -> Option<Self> {
        self.1.get(index)
    }
}

fn push<O: Operator + From<Head>>(forest: &mut Forest<O>, tree: &Expr) -> NodeId {
    let children: Vec<NodeId> = tree.1.iter().map(|child| push(forest, child)).collect();
    forest.push(tree.0.into(), &children)
}

fn binary(random: &mut Rng, left: Expr, right: Expr) -> Expr {
    Expr(if random.u8(..4) == 0 { Head::Add } else { Head::Sub }, vec![left, right])
}

fn bushy(random: &mut Rng, nodes: usize) -> Expr {
    if nodes == 1 {
        return Expr(Head::K(random.i64(-2..18)), Vec::new());
    }
    if nodes == 2 || random.u8(..4) == 0 {
        return Expr(Head::Neg, vec![bushy(random, nodes - 1)]);
    }
    let on_left = random.usize(1..nodes - 1);
    let (left, right) = (bushy(random, on_left), bushy(random, nodes - 1 - on_left));
    binary(random, left, right)
}

/// Each level to the right leaves a goal waiting, of which a register holds 8, or 4 of two bytes.
fn nested(random: &mut Rng, depth: usize, is_to_the_right: bool) -> Expr {
    let leaf = bushy(random, 1);
    (0..depth).fold(leaf, |spine, _| {
        let nodes = random.usize(1..4);
        let side = bushy(random, nodes);
        if is_to_the_right { binary(random, side, spine) } else { binary(random, spine, side) }
    })
}

fn random_tree(random: &mut Rng) -> Expr {
    let (small, large, depth) = (random.usize(1..30), random.usize(254..260), random.usize(28..38));
    match random.u8(..12) {
        0 => bushy(random, large),
        1 => nested(random, depth, false),
        2 => nested(random, depth, true),
        3 => Expr(Head::List, (0..small % 5).map(|_| bushy(random, small)).collect()),
        4..=6 => nested(random, small, true),
        _ => bushy(random, small),
    }
}

fn covers_agree<M>(name: &str, goal_bytes: usize)
where
    M: Machine<Operator: From<Head>> + Predicates<()> + Default,
{
    let (mut selector, mut forest) = (Selector::<M>::new(), Forest::new());
    let Engine::Table(automaton) = selector.machine().description().engine else {
        panic!("{name} has no tables");
    };
    assert_eq!((M::Operator::HAS_STATES, automaton.plan_bytes[0]), (true, goal_bytes));
    let (mut random, mut trees, mut printed) = (Rng::with_seed(1), String::new(), String::new());
    for _ in 0..rounds(150) {
        let batch: Vec<Expr> = (0..random.u8(1..5)).map(|_| random_tree(&mut random)).collect();
        let [pushed, walked, mixed] = [0, 4, 2].map(|quarters_walked| {
            forest.clear();
            for tree in &batch {
                if random.u8(..4) < quarters_walked {
                    forest.push_tree(tree);
                } else {
                    push(&mut forest, tree);
                }
            }
            let (cover, mut text) = (selector.select(&forest).unwrap(), String::new());
            let steps: Vec<_> = cover.steps().map(|step| (step.node().id(), step.rule())).collect();
            cover.emit(&mut text).unwrap();
            (forest.to_string(), text, steps)
        });
        assert!(walked == pushed && mixed == pushed, "{name} on\n{}", pushed.0);
        trees += &pushed.0;
        printed += &pushed.1;
    }
    let path = root().join(format!("tests/tests/e2e/walk/{name}.md")).display().to_string();
    let expected = cgg_ok(&["run", &path, "--engine", "dp"], &trees);
    assert!(printed == expected.replace("\n\n", "\n"), "{name} differs from `dp`");
}

#[test]
fn with_goals_of_one_byte() {
    covers_agree::<narrow::Machine>("narrow", 1);
}

#[test]
fn with_goals_of_two_bytes() {
    covers_agree::<wide::Machine>("wide", 2);
}

#[test]
fn with_effects() {
    covers_agree::<ordered::Machine>("ordered", 1);
}
