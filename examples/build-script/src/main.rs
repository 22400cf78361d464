//! Selects typed instructions for the program's own boxed IR. `build.rs` generates the selector.

mod code;

cgg_runtime::include_machine!(risc);

use code::Emitter;
use std::error::Error;

enum Expr {
    Number(i64),
    Variable(&'static str),
    Deref(Box<Expr>),
    Plus(Box<[Expr; 2]>),
    Minus(Box<[Expr; 2]>),
}

impl cgg_runtime::Tree<risc::Op> for &Expr {
    fn operator(self) -> risc::Op {
        match self {
            Expr::Number(value) => risc::Op::Const(*value),
            Expr::Variable(name) => risc::Op::Var((*name).into()),
            Expr::Deref(_) => risc::Op::Load,
            Expr::Plus(_) => risc::Op::Add,
            Expr::Minus(_) => risc::Op::Sub,
        }
    }

    fn child(self, index: usize) -> Option<Self> {
        match self {
            Expr::Number(_) | Expr::Variable(_) => None,
            Expr::Deref(pointer) => (index == 0).then_some(pointer),
            Expr::Plus(operands) | Expr::Minus(operands) => operands.get(index),
        }
    }
}

fn compile(expr: &Expr, registers: Option<usize>) -> Result<Vec<String>, Box<dyn Error>> {
    let mut forest = risc::Forest::new();
    forest.push_tree(expr);
    let mut selector = risc::Selector::new();
    selector.set_registers(registers)?;
    let mut emitter = Emitter { variables: vec!["a", "b", "p"], code: Vec::new() };
    selector.select(&forest)?.reduce(&mut emitter)?;
    Ok(emitter.code.iter().map(ToString::to_string).collect())
}

/// `(a - b) - (b - *(8 + p))`
fn sample() -> Expr {
    let minus = |left, right| Expr::Minus(Box::new([left, right]));
    let field = Expr::Deref(Box::new(Expr::Plus(Box::new([Expr::Number(8), Expr::Variable("p")]))));
    minus(minus(Expr::Variable("a"), Expr::Variable("b")), minus(Expr::Variable("b"), field))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", compile(&sample(), Some(2))?.join("\n"));
    Ok(())
}

#[test]
fn virtual_registers_need_no_spill() {
    let code = compile(&sample(), None).unwrap();
    assert_eq!(
        code[4..],
        ["ld vr4, 16(fp)", "ld vr5, 8(vr4)", "sub vr6, vr3, vr5", "sub vr7, vr2, vr6"]
    );
}

#[test]
fn two_registers_need_one_spill() {
    let code = compile(&sample(), Some(2)).unwrap();
    assert_eq!(code.len(), 10);
    assert_eq!(code.iter().filter(|line| line.ends_with("0(sp)")).count(), 2);
}

#[test]
fn an_action_can_fail() {
    assert_eq!(
        compile(&Expr::Variable("z"), None).unwrap_err().to_string(),
        "unknown variable `z`"
    );
}
