//! Payloads and costs, apart from their Rust types.

use core::fmt;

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

#[derive(Clone, Copy, Debug)]
pub enum Payload<'a> {
    None,
    Integer(i128),
    Bool(bool),
    Char(char),
    F32(f32),
    F64(f64),
    Text(&'a str),
    Other(&'a dyn fmt::Debug),
}

impl Payload<'_> {
    /// The value of an integer, `bool` or `char`; else 0.
    #[inline]
    pub fn integer(self) -> i128 {
        match self {
            Self::Integer(value) => value,
            Self::Bool(value) => value.into(),
            Self::Char(value) => u32::from(value).into(),
            _ => 0,
        }
    }

    /// What guards test: the low 64 bits of `integer`.
    #[inline]
    pub fn bits(self) -> i64 {
        self.integer() as i64
    }
}

impl fmt::Display for Payload<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::None => Ok(()),
            Self::Integer(value) => value.fmt(f),
            Self::Bool(value) => value.fmt(f),
            Self::Char(value) => value.fmt(f),
            // `Debug` keeps the decimal point and uses exponents, as assemblers expect.
            Self::F32(value) => write!(f, "{value:?}"),
            Self::F64(value) => write!(f, "{value:?}"),
            Self::Text(text) => f.write_str(text),
            Self::Other(value) => value.fmt(f),
        }
    }
}

/// What a computed cost may be. `None` is no match.
#[diagnostic::on_unimplemented(
    message = "a cost is an integer or an `Option` of one, not `{Self}`"
)]
pub trait IntoCost {
    fn into_cost(self) -> Option<u32>;
}

macro_rules! integer_costs {
    ($($integer:ty)*) => {$(
        impl IntoCost for $integer {
            #[inline]
            fn into_cost(self) -> Option<u32> {
                u32::try_from(self).ok()
            }
        }
    )*};
}

integer_costs!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

impl<T: IntoCost> IntoCost for Option<T> {
    #[inline]
    fn into_cost(self) -> Option<u32> {
        self?.into_cost()
    }
}
