//! The pure subset of Rust that cgg evaluates itself.
//!
//! `translate` turns Rust into a small, fully typed [`Expr`]. Both `cgg run` and generated code are
//! derived from that one form, so they agree, overflow included: it makes the expression *fail*.

mod calls;
pub mod eval;
pub mod intervals;
pub mod methods;
mod patterns;
pub mod steps;
pub mod translate;
mod unify;

use methods::Method;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntType {
    pub name: &'static str,
    pub signed: bool,
    pub bits: u8,
}

impl IntType {
    pub const I32: Self = Self { name: "i32", signed: true, bits: 32 };
    pub const I64: Self = Self { name: "i64", signed: true, bits: 64 };
    pub const U32: Self = Self { name: "u32", signed: false, bits: 32 };

    /// `usize` and `isize` are taken to have 64 bits. `u128` does not fit the evaluator.
    pub fn named(name: &str) -> Option<Self> {
        const NAMES: [&str; 11] =
            ["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "usize"];
        let name = NAMES.into_iter().find(|known| *known == name)?;
        Some(Self { name, signed: name.starts_with('i'), bits: name[1..].parse().unwrap_or(64) })
    }

    /// The type of the same width with the given sign.
    pub fn with_sign(self, signed: bool) -> Option<Self> {
        Self::named(&format!("{}{}", if signed { 'i' } else { 'u' }, &self.name[1..]))
    }

    pub fn min(self) -> i128 {
        if self.signed { i128::MIN >> (128 - self.bits) } else { 0 }
    }

    pub fn max(self) -> i128 {
        i128::MAX >> (128 - self.bits - u8::from(!self.signed))
    }

    pub fn holds(self, value: i128) -> bool {
        (self.min()..=self.max()).contains(&value)
    }

    /// `value as Self`.
    pub fn wrap(self, value: i128) -> i128 {
        if self.signed {
            value << (128 - self.bits) >> (128 - self.bits)
        } else {
            value & self.max()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int(IntType),
    Bool,
    Char,
    /// Its width in bits.
    Float(u8),
    /// A `Symbol` or a string.
    Text,
    Subtree,
    /// One of the user's payload types, by its index in `Grammar::payload_types`.
    Other(usize),
    /// An `Option`, or the `Result` of `try_from`.
    Maybe(IntType),
    /// A literal's type while it is being inferred, and whether the literal is a float.
    Unknown(usize, bool),
}

impl Type {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "bool" => Self::Bool,
            "char" => Self::Char,
            "f32" => Self::Float(32),
            "f64" => Self::Float(64),
            _ => Self::Int(IntType::named(name)?),
        })
    }

    /// The least and greatest value of an integer, `bool` or `char`.
    pub fn bounds(self) -> Option<(i128, i128)> {
        match self {
            Self::Int(int) => Some((int.min(), int.max())),
            Self::Bool => Some((0, 1)),
            Self::Char => Some((0, u32::from(char::MAX).into())),
            _ => None,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(int) => write!(f, "`{}`", int.name),
            Self::Bool => f.write_str("`bool`"),
            Self::Char => f.write_str("`char`"),
            Self::Float(bits) => write!(f, "`f{bits}`"),
            Self::Text => f.write_str("a `Symbol`"),
            Self::Subtree => f.write_str("a subtree"),
            Self::Other(_) => f.write_str("a payload of your own type"),
            Self::Maybe(int) => write!(f, "`Option<{}>`", int.name),
            Self::Unknown(_, true) => f.write_str("a float"),
            Self::Unknown(_, false) => f.write_str("an integer"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// Also a `bool` or a `char`.
    Integer(i128),
    /// Its digits, which each width rounds in its own way.
    Float(String),
    Text(String),
    /// The payload of the operator at a template's slot.
    Payload(u16),
    Subtree(u16),
    /// `n.payload()`.
    Bits(u16),
    /// `n.operator().name()`, of a subtree.
    OperatorName,
    Feature(usize),
    Local(usize),
    /// A value, then the body that may use it.
    Let(usize),
    If,
    Fail,
    Compare(Comparison),
    Arithmetic(Arithmetic),
    Not,
    Negate,
    Cast,
    TryFrom,
    IsSome,
    /// Fails on `None`, or gives a second argument if there is one.
    Unwrap,
    Method(&'static Method),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub ty: Type,
}

impl Expr {
    pub fn new(op: Op, args: impl Into<Vec<Expr>>, ty: Type) -> Self {
        Self { op, args: args.into(), ty }
    }

    pub fn boolean(value: bool) -> Self {
        Self::new(Op::Integer(value.into()), [], Type::Bool)
    }

    pub fn and(self, other: Self) -> Self {
        Self::new(Op::If, [self, other, Self::boolean(false)], Type::Bool)
    }

    pub fn or(self, other: Self) -> Self {
        Self::new(Op::If, [self, Self::boolean(true), other], Type::Bool)
    }

    pub fn compare(self, comparison: Comparison, other: Self) -> Self {
        Self::new(Op::Compare(comparison), [self, other], Type::Bool)
    }

    /// This and every expression inside it.
    pub fn walk(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|next| pending.extend(next.args.iter().rev()))
        })
    }

    /// The slots that it reads, in order, each once.
    pub fn slots(&self) -> Vec<u16> {
        let slot = |part: &Self| match part.op {
            Op::Payload(slot) | Op::Subtree(slot) | Op::Bits(slot) => Some(slot),
            _ => None,
        };
        let mut slots: Vec<u16> = self.walk().filter_map(slot).collect();
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    /// Whether it might overflow or divide by zero.
    pub fn can_fail(&self) -> bool {
        self.walk().any(|part| match part.op {
            Op::Arithmetic(Arithmetic::And | Arithmetic::Or | Arithmetic::Xor) => false,
            Op::Arithmetic(_) | Op::Negate => matches!(part.ty, Type::Int(_)),
            Op::Unwrap => part.args.len() == 1,
            _ => part.op == Op::Fail,
        })
    }
}
