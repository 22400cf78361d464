//! Operators.

use super::NONE;
use core::ops::BitOr;

/// What an operator or a subtree does to memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Touch(pub(crate) u8);

impl Touch {
    pub const NOTHING: Self = Self(0);
    pub const READS: Self = Self(1);
    pub const EFFECT: Self = Self(3);

    /// Whether the two must stay in source order.
    #[inline]
    pub fn conflicts(self, other: Self) -> bool {
        (self.0 >> 1 & other.0) | (other.0 >> 1 & self.0) != 0
    }
}

impl BitOr for Touch {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OperatorInfo<'a> {
    pub name: &'a str,
    /// The operator's index.
    pub code: u16,
    /// For an operator that keeps its operands in a list: the code of the list's links. The next
    /// code ends the list. Otherwise `NONE`.
    pub link: u16,
    /// The number of operands; the least number, if variadic.
    pub arity: u8,
    pub variadic: bool,
    pub payload: PayloadKind,
    /// The payload when tree text gives none.
    pub default: Option<i128>,
    /// Whether some rule tests the range of its payload.
    pub guarded: bool,
    pub touch: Touch,
    /// Only ever a whole instruction with no result, so taken to have an effect when scheduling.
    pub statement: bool,
    pub commutative: bool,
    pub associative: bool,
}

impl OperatorInfo<'_> {
    pub const PLAIN: Self = Self {
        name: "",
        code: 0,
        link: NONE,
        arity: 0,
        variadic: false,
        payload: PayloadKind::None,
        default: None,
        guarded: false,
        touch: Touch::NOTHING,
        statement: false,
        commutative: false,
        associative: false,
    };

    #[inline]
    pub fn is_list(&self) -> bool {
        self.link != NONE
    }

    #[inline]
    pub fn accepts(&self, operands: usize) -> bool {
        let arity = usize::from(self.arity);
        operands == arity || (self.variadic && operands > arity)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PayloadKind {
    None,
    /// Whether it is signed, and its width in bits.
    Integer(bool, u8),
    Bool,
    Char,
    /// Its width in bits.
    Float(u8),
    Symbol,
    /// A type of the user's.
    Other,
}
