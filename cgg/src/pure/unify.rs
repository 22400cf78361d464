//! Infers the types of unsuffixed literals, as rustc does: from their uses, else `i32` or `f64`.

use super::{Expr, IntType, Op, Type};

#[derive(Default)]
pub(super) struct Unifier {
    /// What each unknown has been found to be.
    known: Vec<Option<Type>>,
}

impl Unifier {
    pub fn fresh(&mut self, is_float: bool) -> Type {
        self.known.push(None);
        Type::Unknown(self.known.len() - 1, is_float)
    }

    pub fn current(&self, mut ty: Type) -> Type {
        while let Type::Unknown(index, _) = ty
            && let Some(next) = self.known[index]
        {
            ty = next;
        }
        ty
    }

    /// Makes the two the same, if they can be.
    pub fn unify(&mut self, a: Type, b: Type) -> Option<Type> {
        match (self.current(a), self.current(b)) {
            (a, b) if a == b => Some(a),
            (Type::Unknown(index, is_float), other) | (other, Type::Unknown(index, is_float)) => {
                let fits = match other {
                    Type::Int(_) => !is_float,
                    Type::Float(_) => is_float,
                    _ => matches!(other, Type::Unknown(_, same) if same == is_float),
                };
                self.known[index] = Some(other).filter(|_| fits);
                self.known[index]
            }
            _ => None,
        }
    }

    /// The type, fixed at its default if it is still unknown.
    pub fn settle(&mut self, ty: Type) -> Type {
        let Type::Unknown(index, is_float) = self.current(ty) else { return self.current(ty) };
        *self.known[index].insert(if is_float { Type::Float(64) } else { Type::Int(IntType::I32) })
    }

    /// Settles every type in `expr`, and makes the checks that had to wait for that.
    pub fn finish(&mut self, expr: &mut Expr) -> Result<(), String> {
        expr.ty = self.settle(expr.ty);
        match (&expr.op, expr.ty) {
            (Op::Integer(value), Type::Int(int)) if !int.holds(*value) => {
                Err(format!("`{value}` does not fit in {}", expr.ty))
            }
            (Op::Negate, Type::Int(int)) if !int.signed => {
                Err(format!("{} cannot be negated", expr.ty))
            }
            _ => expr.args.iter_mut().try_for_each(|arg| self.finish(arg)),
        }
    }
}
