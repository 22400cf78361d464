//! `machine!` with a path and with inline rules, over trees kept in an index arena.

use cgg_macros::machine;
use cgg_runtime::Tree;

// The path is relative to this crate's Cargo.toml.
machine!("dsp.md");

machine! {
    machine calculator;

    operator Number[i64], Sum(_..), Product(_, _);
    nonterminal value: i64;

    value <- Number[n]                   <1, { n }>;
    value <- Sum(terms: value..)         <1, { terms.iter().sum() }>;
    value <- Product(a: value, b: value) <1, { a * b }>;
}

/// Each node's operator, and the indices of its operands.
struct Arena<O>(Vec<(O, Vec<usize>)>);

/// One node of an arena.
struct At<'a, O>(&'a Arena<O>, usize);

impl<O> Clone for At<'_, O> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<O> Copy for At<'_, O> {}

impl<O: Clone> Tree<O> for At<'_, O> {
    fn operator(self) -> O {
        self.0.0[self.1].0.clone()
    }

    fn child(self, index: usize) -> Option<Self> {
        self.0.0[self.1].1.get(index).map(|&child| Self(self.0, child))
    }

    fn identity(self) -> Option<usize> {
        Some(self.1)
    }
}

/// The code for `x * x + y`, in which both operands of the product are one node.
fn assembly(fused: bool) -> Result<String, cgg_runtime::Error> {
    use dsp::Op;
    let arena = Arena(vec![
        (Op::Var("x".into()), vec![]),
        (Op::Mul, vec![0, 0]),
        (Op::Var("y".into()), vec![]),
        (Op::Add, vec![1, 2]),
    ]);
    let (mut forest, mut code) = (dsp::Forest::new(), String::new());
    forest.push_tree(At(&arena, 3));
    dsp::Selector::with_machine(dsp::Machine { fused }).select(&forest)?.emit(&mut code)?;
    Ok(code)
}

/// The value of `6 * 6 + 6 + 6`.
fn value() -> Result<Option<i64>, cgg_runtime::Error> {
    use calculator::{Op, Value};
    let arena =
        Arena(vec![(Op::Number(6), vec![]), (Op::Product, vec![0, 0]), (Op::Sum, vec![1, 0, 0])]);
    let (mut forest, mut selector) = (calculator::Forest::new(), calculator::Selector::new());
    forest.push_tree(At(&arena, 2));
    let Ok(mut values) = selector.select(&forest)?.reduce(&mut ());
    Ok(values.next().map(|Value::Value(number)| number))
}

fn main() -> Result<(), cgg_runtime::Error> {
    println!("{}{:?}", assembly(true)?, value()?);
    Ok(())
}

#[test]
fn a_feature_switches_a_rule() {
    assert_eq!(assembly(true).unwrap(), "ld vr0, x\nld vr1, x\nld vr2, y\nmac vr2, vr0, vr1\n");
    assert!(
        assembly(false).unwrap().ends_with("mul vr2, vr0, vr1\nld vr3, y\nadd vr4, vr2, vr3\n")
    );
}

#[test]
fn inline_actions_compute_a_value() {
    assert_eq!(value().unwrap(), Some(48));
}
