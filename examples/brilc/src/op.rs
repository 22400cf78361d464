//! The operators of `machines/operators.md`, and what the back end must know of each.

use std::fmt;

use cgg_backend::{Effect, Operation, Simpler, Variable};
use cgg_machines::{aarch64, riscv64, x86_64};
use cgg_runtime::Symbol;

/// Each machine has its own generated enum with these same variants, so one list makes them all fit.
macro_rules! operators {
    ($($plain:ident)*; $($carrier:ident($payload:ty))*) => {
        /// An operator of `machines/operators.md`. It converts into each machine's own `Op`.
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        #[allow(missing_docs)]
        #[non_exhaustive]
        pub enum Op {
            $($plain,)*
            $($carrier($payload),)*
        }

        impl fmt::Display for Op {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$plain => f.write_str(stringify!($plain)),)*
                    $(Self::$carrier(payload) => write!(f, "{}[{payload}]", stringify!($carrier)),)*
                }
            }
        }

        operators!(@into x86_64: $($plain)*; $($carrier)*);
        operators!(@into riscv64: $($plain)*; $($carrier)*);
        operators!(@into aarch64: $($plain)*; $($carrier)*);
    };
    (@into $machine:ident: $($plain:ident)*; $($carrier:ident)*) => {
        impl From<Op> for $machine::Op {
            fn from(op: Op) -> Self {
                match op {
                    $(Op::$plain => Self::$plain,)*
                    $(Op::$carrier(payload) => Self::$carrier(payload),)*
                }
            }
        }
    };
}

operators! {
    Add Sub Mul Div And Or Xor Shl Shr Sar FAdd FSub FMul FDiv
    Eq Ne Lt Le Gt Ge FEq FLt FLe Not
    Load FLoad LoadU8 LoadU16 LoadU32 LoadS8 LoadS16 LoadS32
    Store FStore Store8 Store16 Store32
    Return FReturn Leave;
    Const(i64) FConst(i64) Temp(u32) FTemp(u32) Label(u32) Jump(u32) Branch(u32)
    Arg(u16) FArg(u16) Param(u16) FParam(u16) Call(Symbol) FCall(Symbol)
}

/// Which registers a value lives in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// Integers, truth values, characters and addresses.
    Int,
    /// Doubles.
    Float,
}

impl Operation for Op {
    type Sort = Sort;

    /// A Bril allocation holds one type, so accesses of different kinds never overlap.
    fn effect(&self) -> Effect {
        match self {
            Self::Load => Effect::Load(Some(0)),
            Self::Store => Effect::Store(Some(0)),
            Self::FLoad => Effect::Load(Some(1)),
            Self::FStore => Effect::Store(Some(1)),
            Self::LoadU8 | Self::LoadU16 | Self::LoadU32 => Effect::Load(Some(2)),
            Self::LoadS8 | Self::LoadS16 | Self::LoadS32 => Effect::Load(Some(2)),
            Self::Store8 | Self::Store16 | Self::Store32 => Effect::Store(Some(2)),
            Self::Div => Effect::Trap,
            Self::Param(_) | Self::FParam(_) => Effect::Ordered,
            Self::Arg(_) | Self::FArg(_) => Effect::Argument,
            Self::Call(_) | Self::FCall(_) => Effect::Call,
            _ => Effect::Pure,
        }
    }

    fn variable(variable: Variable, sort: Sort) -> Self {
        match sort {
            Sort::Int => Self::Temp(variable.number()),
            Sort::Float => Self::FTemp(variable.number()),
        }
    }

    fn label(label: u32) -> Self {
        Self::Label(label)
    }

    fn jump(label: u32) -> Self {
        Self::Jump(label)
    }

    fn branch(label: u32) -> Self {
        Self::Branch(label)
    }

    fn not() -> Self {
        Self::Not
    }

    fn is_cheap(&self) -> bool {
        matches!(*self, Self::Const(value) if i32::try_from(value).is_ok())
    }

    fn is_commutative(&self) -> bool {
        use Op::{Add, And, Eq, FAdd, FMul, Mul, Ne, Or, Xor};
        matches!(self, Add | Mul | And | Or | Xor | Eq | Ne | FAdd | FMul)
    }

    fn simplify(&self, operands: &[&Self]) -> Option<Simpler<Self>> {
        match (self, operands) {
            (Self::Not, [Self::Const(value)]) => {
                Some(Simpler::Leaf(Self::Const((*value == 0).into())))
            }
            (Self::Not, [test]) => test.opposite().map(Simpler::Fused),
            (_, [Self::Const(a), Self::Const(b)]) => {
                self.fold(*a, *b).map(Self::Const).map(Simpler::Leaf)
            }
            (Self::Mul | Self::And, [Self::Const(0), _] | [_, Self::Const(0)]) => {
                Some(Simpler::Leaf(Self::Const(0)))
            }
            (_, [_, Self::Const(value)]) if self.identity() == Some(*value) => {
                Some(Simpler::Operand(0))
            }
            (_, [Self::Const(value), _])
                if self.identity() == Some(*value) && self.is_commutative() =>
            {
                Some(Simpler::Operand(1))
            }
            _ => None,
        }
    }
}

impl Op {
    fn fold(&self, a: i64, b: i64) -> Option<i64> {
        Some(match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div if b != 0 => a.wrapping_div(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Shl => a.wrapping_shl(b as u32),
            Self::Eq => (a == b).into(),
            Self::Ne => (a != b).into(),
            Self::Lt => (a < b).into(),
            Self::Le => (a <= b).into(),
            Self::Gt => (a > b).into(),
            Self::Ge => (a >= b).into(),
            _ => return None,
        })
    }

    /// The right operand that leaves the left one as it is.
    fn identity(&self) -> Option<i64> {
        match self {
            Self::Add | Self::Sub | Self::Or | Self::Shl => Some(0),
            Self::Mul | Self::Div => Some(1),
            _ => None,
        }
    }

    /// Floats have none, because of NaN.
    fn opposite(&self) -> Option<Self> {
        Some(match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Ge => Self::Lt,
            Self::Gt => Self::Le,
            Self::Le => Self::Gt,
            _ => return None,
        })
    }
}
