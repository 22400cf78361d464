//! Evaluates a pure expression. `None` is failure: an overflow, or a division by zero.

use super::methods::{self, Receiver};
use super::{Arithmetic, Comparison, Expr, Op, Type};
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Value<'a> {
    /// Also a `bool` or a `char`.
    Integer(i128),
    Float(f64),
    Text(&'a str),
    Subtree(u16),
    /// Rust's `None`. `Some` is its content.
    Nothing,
}

impl Value<'_> {
    pub fn integer(self) -> Option<i128> {
        if let Self::Integer(value) = self { Some(value) } else { None }
    }
}

/// What an expression can read. One that reads something absent fails.
pub trait Inputs<'a> {
    fn payload(&self, slot: u16) -> Option<Value<'a>>;

    fn feature(&self, _feature: usize) -> Option<bool> {
        None
    }

    fn operator_name(&self, _slot: u16) -> Option<&'a str> {
        None
    }

    fn same_subtree(&self, _a: u16, _b: u16) -> Option<bool> {
        None
    }
}

impl<'a, F: Fn(u16) -> Option<Value<'a>>> Inputs<'a> for F {
    fn payload(&self, slot: u16) -> Option<Value<'a>> {
        self(slot)
    }
}

impl Expr {
    pub fn evaluate<'a>(&'a self, inputs: &dyn Inputs<'a>) -> Option<Value<'a>> {
        Evaluator { inputs, locals: Vec::new() }.value(self)
    }

    /// Whether it is the same for every tree and every setting of the features.
    pub fn is_constant(&self) -> bool {
        self.slots().is_empty() && self.walk().all(|part| !matches!(part.op, Op::Feature(_)))
    }

    /// The value of a constant integer or `bool`; `None` if it fails.
    pub fn constant(&self) -> Option<i128> {
        self.evaluate(&|_| None)?.integer()
    }
}

pub(super) struct Evaluator<'a, 'i> {
    pub inputs: &'i dyn Inputs<'a>,
    pub locals: Vec<(usize, Value<'a>)>,
}

impl<'a> Evaluator<'a, '_> {
    pub fn value(&mut self, expr: &'a Expr) -> Option<Value<'a>> {
        let truth = |value: bool| Some(Value::Integer(value.into()));
        match &expr.op {
            Op::Integer(value) => Some(Value::Integer(*value)),
            Op::Float(digits) if expr.ty == Type::Float(32) => {
                Some(Value::Float(digits.parse::<f32>().ok()?.into()))
            }
            Op::Float(digits) => Some(Value::Float(digits.parse().ok()?)),
            Op::Text(text) => Some(Value::Text(text)),
            Op::Payload(slot) => self.inputs.payload(*slot),
            Op::Subtree(slot) => Some(Value::Subtree(*slot)),
            Op::Bits(slot) => Some(Value::Integer(
                (self.inputs.payload(*slot)?.integer().unwrap_or(0) as i64).into(),
            )),
            Op::Feature(feature) => truth(self.inputs.feature(*feature)?),
            Op::Local(local) => {
                self.locals.iter().rev().find(|(known, _)| known == local).map(|&(_, value)| value)
            }
            Op::Let(local) => {
                let value = self.value(&expr.args[0])?;
                self.locals.push((*local, value));
                let result = self.value(&expr.args[1]);
                self.locals.pop();
                result
            }
            Op::If => {
                let holds = self.value(&expr.args[0])? != Value::Integer(0);
                self.value(&expr.args[if holds { 1 } else { 2 }])
            }
            Op::Fail => None,
            _ => {
                let first = self.value(&expr.args[0])?;
                let second =
                    expr.args.get(1).map_or(Some(Value::Nothing), |second| self.value(second))?;
                match (&expr.op, first, second) {
                    (Op::Compare(comparison), Value::Subtree(a), Value::Subtree(b)) => {
                        truth(self.inputs.same_subtree(a, b)? == (*comparison == Comparison::Equal))
                    }
                    (Op::Compare(comparison), a, b) => truth(comparison.holds(a.partial_cmp(&b))),
                    (Op::OperatorName, Value::Subtree(slot), _) => {
                        self.inputs.operator_name(slot).map(Value::Text)
                    }
                    (Op::IsSome, ..) => truth(first != Value::Nothing),
                    (Op::Unwrap, Value::Nothing, _) => {
                        Some(second).filter(|&second| second != Value::Nothing)
                    }
                    (Op::Unwrap, ..) => Some(first),
                    (_, Value::Integer(a), _) => on_integer(expr, a, second.integer().unwrap_or(0)),
                    (_, Value::Float(a), Value::Float(b)) => on_float(expr, a, b),
                    (_, Value::Float(a), _) => on_float(expr, a, 0.0),
                    _ => None,
                }
            }
        }
    }
}

impl Comparison {
    fn holds(self, ordering: Option<Ordering>) -> bool {
        let test = match self {
            Self::Equal => Ordering::is_eq,
            Self::NotEqual => return ordering != Some(Ordering::Equal),
            Self::Less => Ordering::is_lt,
            Self::AtMost => Ordering::is_le,
            Self::Greater => Ordering::is_gt,
            Self::AtLeast => Ordering::is_ge,
        };
        ordering.is_some_and(test)
    }
}

impl Arithmetic {
    /// The integer method that does this without panicking, unless the operator itself cannot.
    pub fn checked(self) -> Option<&'static str> {
        match self {
            Self::Add => Some("checked_add"),
            Self::Sub => Some("checked_sub"),
            Self::Mul => Some("checked_mul"),
            Self::Div => Some("checked_div"),
            Self::Rem => Some("checked_rem"),
            Self::Shl => Some("checked_shl"),
            Self::Shr => Some("checked_shr"),
            Self::And | Self::Or | Self::Xor => None,
        }
    }
}

fn on_integer(expr: &Expr, a: i128, b: i128) -> Option<Value<'static>> {
    let maybe = |value: Option<i128>| Some(value.map_or(Value::Nothing, Value::Integer));
    let value = match (&expr.op, expr.args[0].ty, expr.ty) {
        (Op::Arithmetic(Arithmetic::And), ..) => a & b,
        (Op::Arithmetic(Arithmetic::Or), ..) => a | b,
        (Op::Arithmetic(Arithmetic::Xor), ..) => a ^ b,
        (Op::Arithmetic(Arithmetic::Shl | Arithmetic::Shr), ..) if u32::try_from(b).is_err() => {
            return None;
        }
        (Op::Arithmetic(operation), Type::Int(int), _) => {
            methods::call(operation.checked()?, int, a, b)?
        }
        (Op::Negate, Type::Int(int), _) => methods::call("checked_neg", int, a, b)?,
        (Op::Not, Type::Int(int), _) => int.wrap(!a),
        (Op::Not, ..) => a ^ 1,
        (Op::Cast, _, Type::Int(int)) => int.wrap(a),
        (Op::Cast, _, Type::Float(32)) => return Some(Value::Float((a as f32).into())),
        (Op::Cast, _, Type::Float(_)) => return Some(Value::Float(a as f64)),
        (Op::Cast, ..) => a,
        (Op::TryFrom, _, Type::Maybe(int)) => return maybe(int.holds(a).then_some(a)),
        (Op::Method(method), Type::Int(int), _) => {
            return maybe(methods::call(method.name, int, a, b));
        }
        _ => return None,
    };
    Some(Value::Integer(value))
}

fn on_float(expr: &Expr, a: f64, b: f64) -> Option<Value<'static>> {
    let truth = |value: bool| Some(Value::Integer(value.into()));
    let value = match (&expr.op, expr.ty) {
        (Op::Arithmetic(Arithmetic::Add), _) => a + b,
        (Op::Arithmetic(Arithmetic::Sub), _) => a - b,
        (Op::Arithmetic(Arithmetic::Mul), _) => a * b,
        (Op::Arithmetic(Arithmetic::Div), _) => a / b,
        (Op::Arithmetic(Arithmetic::Rem), _) => a % b,
        (Op::Negate, _) => -a,
        (Op::Cast, Type::Int(int)) => {
            return Some(Value::Integer((a as i128).clamp(int.min(), int.max())));
        }
        (Op::Cast, _) => a,
        (Op::Method(method), _) if method.receiver == Receiver::Float => match method.name {
            "abs" => a.abs(),
            "to_bits" if expr.args[0].ty == Type::Float(32) => {
                return Some(Value::Integer((a as f32).to_bits().into()));
            }
            "to_bits" => return Some(Value::Integer(a.to_bits().into())),
            "is_nan" => return truth(a.is_nan()),
            "is_finite" => return truth(a.is_finite()),
            "is_infinite" => return truth(a.is_infinite()),
            name => return truth(a.is_sign_negative() == (name == "is_sign_negative")),
        },
        _ => return None,
    };
    // For these operations, rounding twice gives what `f32` arithmetic does.
    Some(Value::Float(if expr.ty == Type::Float(32) { (value as f32).into() } else { value }))
}
