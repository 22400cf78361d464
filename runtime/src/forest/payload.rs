//! A payload, apart from its Rust type.

use core::fmt;

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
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
    // Inlined, so that a machine links the formatting of only the kinds of payload that it has.
    #[inline(always)]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::None => Ok(()),
            Self::Integer(value) => {
                write!(f, "{}{}", if value < 0 { "-" } else { "" }, value.unsigned_abs() as u64)
            }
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
