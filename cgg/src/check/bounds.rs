//! The least and greatest value of a pure expression that surely cannot fail.

use crate::pure::{Arithmetic, Expr, Op, Type};

type Bounds = (i128, i128);

/// `None` if it is no integer, or might overflow or divide by zero.
pub(super) fn of(expr: &Expr) -> Option<Bounds> {
    within(expr, &mut Vec::new())
}

fn within(expr: &Expr, locals: &mut Vec<(usize, Bounds)>) -> Option<Bounds> {
    let whole = expr.ty.bounds()?;
    let fits = |&(low, high): &Bounds| whole.0 <= low && high <= whole.1;
    let mut argument = |index: usize| within(&expr.args[index], locals);
    match &expr.op {
        Op::Integer(value) => Some((*value, *value)),
        Op::If => {
            let (_, then, otherwise) = (argument(0)?, argument(1)?, argument(2)?);
            Some((then.0.min(otherwise.0), then.1.max(otherwise.1)))
        }
        Op::Cast if expr.args[0].ty.bounds().is_some() => {
            Some(Some(argument(0)?).filter(fits).unwrap_or(whole))
        }
        Op::Arithmetic(operation) => {
            arithmetic(*operation, argument(0)?, argument(1)?, expr.ty).filter(fits)
        }
        Op::Let(local) => {
            let value = argument(0)?;
            locals.push((*local, value));
            let body = within(&expr.args[1], locals);
            locals.pop();
            body
        }
        Op::Local(local) => locals.iter().rfind(|(known, _)| known == local).map(|known| known.1),
        Op::Method(method) if matches!(method.name, "min" | "max") && expr.args.len() == 2 => {
            let (a, b) = (argument(0)?, argument(1)?);
            let pick = if method.name == "min" { i128::min } else { i128::max };
            Some((pick(a.0, b.0), pick(a.1, b.1)))
        }
        Op::Method(method) if method.name.ends_with("_ones") || method.name.ends_with("_zeros") => {
            let Type::Int(int) = expr.args[0].ty else { return None };
            argument(0).map(|_| (0, int.bits.into()))
        }
        _ => {
            let mut is_safe = |part: &Expr| !part.can_fail() || within(part, locals).is_some();
            let is_total = !matches!(expr.op, Op::Fail | Op::Negate | Op::Unwrap);
            (!expr.can_fail() || is_total && expr.args.iter().all(&mut is_safe)).then_some(whole)
        }
    }
}

fn arithmetic(operation: Arithmetic, a: Bounds, b: Bounds, ty: Type) -> Option<Bounds> {
    let corners = |apply: fn(i128, i128) -> Option<i128>| {
        let all = [apply(a.0, b.0)?, apply(a.0, b.1)?, apply(a.1, b.0)?, apply(a.1, b.1)?];
        all.into_iter().min().zip(all.into_iter().max())
    };
    let is_shift = matches!(ty, Type::Int(int) if b.0 >= 0 && b.1 < int.bits.into());
    match operation {
        Arithmetic::Add => corners(i128::checked_add),
        Arithmetic::Sub => corners(i128::checked_sub),
        Arithmetic::Mul => corners(i128::checked_mul),
        Arithmetic::Div if b.0 > 0 => corners(i128::checked_div),
        Arithmetic::Rem if b.0 > 0 => Some((if a.0 < 0 { 1 - b.1 } else { 0 }, b.1 - 1)),
        Arithmetic::Shr if is_shift => corners(|value, by| Some(value >> by)),
        Arithmetic::Shl if is_shift => corners(|value, by| value.checked_mul(1 << by.min(126))),
        Arithmetic::And if b.0 >= 0 => Some((0, b.1)),
        Arithmetic::And | Arithmetic::Or | Arithmetic::Xor => ty.bounds(),
        _ => None,
    }
}
