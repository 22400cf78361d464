//! A user's program with selectors stored in format 2. `stored_*.rs` came from the machines here:
//!
//! ```sh
//! cgg build text.md --engine table -o stored_table.rs
//! cgg build text.md --engine dp -o stored_dp.rs
//! cgg build text.md --main -o stored_main.rs
//! cgg build actions.md -o stored_actions.rs
//! ```
//!
//! Once a release has format 2, they are never generated again, and must keep behaving as below.

mod stored_actions;
mod stored_dp;
mod stored_table;

#[allow(dead_code)]
mod stored_main;

use cgg_runtime::{ErrorKind, Tree};

/// A user's own tree, of any machine's operators.
struct Expr<O>(O, Vec<Expr<O>>);

impl<O: Clone> Tree<O> for &Expr<O> {
    fn operator(self) -> O {
        self.0.clone()
    }

    fn child(self, index: usize) -> Option<Self> {
        self.1.get(index)
    }
}

fn leaf<O>(operator: O) -> Expr<O> {
    Expr(operator, Vec::new())
}

macro_rules! prints_text {
    ($module:ident) => {{
        use $module::{Forest, Op, Selector};
        let address = Expr(Op::Add, vec![leaf(Op::Const(2)), leaf(Op::Var("x".into()))]);
        let right = Expr(Op::Add, vec![leaf(Op::Const(255)), leaf(Op::Const(-1))]);
        let (mut forest, mut selector, mut code) = (Forest::new(), Selector::new(), String::new());
        forest.push_tree(&Expr(Op::Sub, vec![Expr(Op::Load, vec![address]), right]));
        selector.select(&forest).unwrap().emit(&mut code).unwrap();
        assert_eq!(
            code,
            "ld vr0, x\nld vr1, 16(vr0)\nli vr2.0, 0xff\naddi vr2, -1\nst t0, vr2\nsub vr1, t0\n"
        );

        code.clear();
        selector.set_registers(Some(1)).unwrap();
        selector.select(&forest).unwrap().emit(&mut code).unwrap();
        assert_eq!(
            code,
            "li B0, 0xff\naddi R0, -1\nst t0, R0\nld R0, x\nld R0, 16(R0)\nsub R0, t0\n"
        );

        code.clear();
        forest.clear();
        let arguments = [Op::Real(1.0), Op::Var("y".into())].map(|leaf| forest.push(leaf, &[]));
        forest.push(Op::Call("f".into()), &arguments);
        selector.set_registers(None).unwrap();
        selector.select(&forest).unwrap().emit(&mut code).unwrap();
        assert_eq!(code, "lf vr0, 1.0\nld vr1, y\nvr2 = f(vr0, vr1) with vr3\n");

        forest.push(Op::Load, &[]);
        assert_eq!(selector.select(&forest).unwrap_err().kind(), ErrorKind::Malformed);
    }};
}

#[test]
fn stored_selectors_print_text() {
    prints_text!(stored_table);
    prints_text!(stored_dp);
    prints_text!(stored_main);
}

#[test]
fn a_stored_selector_runs_rust_actions() {
    use stored_actions::{Forest, Machine, Op, Selector, Value};
    let sum = Expr(Op::Sum, vec![leaf(Op::Const(1)), leaf(Op::Const(2)), leaf(Op::Const(3))]);
    let difference = Expr(Op::Sub, vec![leaf(Op::Const(9)), leaf(Op::Const(4))]);
    let (mut forest, mut code) = (Forest::new(), String::new());
    forest.push_tree(&Expr(Op::Add, vec![sum, difference]));

    let mut selector = Selector::new();
    assert_eq!(selector.select_with(&forest, &code).unwrap_err().kind(), ErrorKind::NoCover);
    *selector.machine_mut() = Machine { folding: true };
    let cover = selector.select_with(&forest, &code).unwrap();
    let result = cover.reduce(&mut code).unwrap().next();
    assert!(matches!(result, Some(Value::Reg(register)) if register.index() == 0));
    assert_eq!(code, "li vr0, 9\nli vr1, 4\nst t0, vr1\nsub vr0, [0], vr2\naddi vr0, 6\n");
}
