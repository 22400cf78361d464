//! The methods on numbers that the pure subset knows. Each is evaluated by calling Rust's own.

use super::IntType;

/// A type, given the receiver's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Same,
    U32,
    Bool,
    Signed,
    Unsigned,
    /// `Option<Self>`, `Option<u32>`.
    MaybeSame,
    MaybeU32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receiver {
    Integer,
    Signed,
    Unsigned,
    Float,
}

/// None of these can panic. One that can is written as its `checked_` twin, or behind a test.
#[derive(Debug, PartialEq, Eq)]
pub struct Method {
    pub name: &'static str,
    pub receiver: Receiver,
    pub parameter: Option<Shape>,
    pub result: Shape,
}

/// A result as the evaluator holds it. `None` is Rust's `None`.
trait Widen {
    fn widen(self) -> Option<i128>;
}

macro_rules! widen {
    ($($narrow:ty)*) => {$(
        impl Widen for $narrow {
            fn widen(self) -> Option<i128> {
                Some(self as i128)
            }
        }
    )*};
}

widen!(bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128);

impl<T: Widen> Widen for Option<T> {
    fn widen(self) -> Option<i128> {
        self?.widen()
    }
}

macro_rules! methods {
    ($table:ident, $call:ident, $receiver:ident, [$($types:tt)*], $list:tt) => {
        methods!(@table $table $receiver $list);
        #[allow(unused_variables, reason = "some lists have no method with an argument")]
        fn $call(name: &str, int: IntType, a: i128, b: i128) -> Option<Option<i128>> {
            $(methods!(@try name int a b $types $list);)*
            None
        }
    };
    (@table $table:ident $receiver:ident {$($name:ident($($parameter:ident)?) -> $result:ident,)*}) => {
        static $table: &[Method] = &[$(Method {
            name: stringify!($name),
            receiver: Receiver::$receiver,
            parameter: methods!(@parameter $($parameter)?),
            result: Shape::$result,
        }),*];
    };
    (@parameter) => { None };
    (@parameter $shape:ident) => { Some(Shape::$shape) };
    (@try $wanted:ident $int:ident $a:ident $b:ident $type:ty {$($name:ident($($parameter:ident)?) -> $result:ident,)*}) => {
        if ($int.signed, u32::from($int.bits)) == (<$type>::MIN != 0, <$type>::BITS) {
            match $wanted {
                $(stringify!($name) => return Some(($a as $type).$name($(methods!(@argument $parameter $b $type))?).widen()),)*
                _ => {}
            }
        }
    };
    (@argument Same $b:ident $type:ty) => { $b as $type };
    (@argument U32 $b:ident $type:ty) => { $b as u32 };
}

methods!(INTEGER, call_integer, Integer, [i8 i16 i32 i64 i128 u8 u16 u32 u64], {
    count_ones() -> U32, count_zeros() -> U32,
    leading_zeros() -> U32, trailing_zeros() -> U32, leading_ones() -> U32, trailing_ones() -> U32,
    swap_bytes() -> Same, reverse_bits() -> Same, rotate_left(U32) -> Same, rotate_right(U32) -> Same,
    min(Same) -> Same, max(Same) -> Same, abs_diff(Same) -> Unsigned,
    wrapping_add(Same) -> Same, wrapping_sub(Same) -> Same, wrapping_mul(Same) -> Same, wrapping_neg() -> Same,
    wrapping_shl(U32) -> Same, wrapping_shr(U32) -> Same, wrapping_pow(U32) -> Same,
    saturating_add(Same) -> Same, saturating_sub(Same) -> Same, saturating_mul(Same) -> Same,
    saturating_pow(U32) -> Same,
    checked_add(Same) -> MaybeSame, checked_sub(Same) -> MaybeSame, checked_mul(Same) -> MaybeSame,
    checked_div(Same) -> MaybeSame, checked_rem(Same) -> MaybeSame, checked_neg() -> MaybeSame,
    checked_div_euclid(Same) -> MaybeSame, checked_rem_euclid(Same) -> MaybeSame,
    checked_shl(U32) -> MaybeSame, checked_shr(U32) -> MaybeSame, checked_pow(U32) -> MaybeSame,
    checked_ilog2() -> MaybeU32, checked_ilog10() -> MaybeU32, checked_ilog(Same) -> MaybeU32,
    wrapping_div(Same) -> Same, wrapping_rem(Same) -> Same, saturating_div(Same) -> Same,
});

methods!(SIGNED, call_signed, Signed, [i8 i16 i32 i64 i128], {
    signum() -> Same, unsigned_abs() -> Unsigned, cast_unsigned() -> Unsigned,
    wrapping_abs() -> Same, saturating_abs() -> Same, saturating_neg() -> Same,
    checked_abs() -> MaybeSame, checked_isqrt() -> MaybeSame,
});

methods!(UNSIGNED, call_unsigned, Unsigned, [u8 u16 u32 u64], {
    is_power_of_two() -> Bool, is_multiple_of(Same) -> Bool, isqrt() -> Same, cast_signed() -> Signed,
    checked_next_power_of_two() -> MaybeSame, checked_next_multiple_of(Same) -> MaybeSame, div_ceil(Same) -> Same,
});

const fn float(name: &'static str, result: Shape) -> Method {
    Method { name, receiver: Receiver::Float, parameter: None, result }
}

static FLOAT: &[Method] = &[
    float("abs", Shape::Same),
    float("to_bits", Shape::Unsigned),
    float("is_nan", Shape::Bool),
    float("is_finite", Shape::Bool),
    float("is_infinite", Shape::Bool),
    float("is_sign_negative", Shape::Bool),
    float("is_sign_positive", Shape::Bool),
];

/// These panic on a divisor of 0, so they are only called behind a test for it.
pub const DIVIDING: [&str; 4] = ["wrapping_div", "wrapping_rem", "saturating_div", "div_ceil"];

/// The method of this name on an integer type.
pub fn on_integer(name: &str, int: IntType) -> Option<&'static Method> {
    INTEGER
        .iter()
        .chain(if int.signed { SIGNED } else { UNSIGNED })
        .find(|method| method.name == name)
}

pub fn on_float(name: &str) -> Option<&'static Method> {
    FLOAT.iter().find(|method| method.name == name)
}

/// Calls a method that `on_integer` gave. `b` is its argument, if it takes one.
pub fn call(name: &str, int: IntType, a: i128, b: i128) -> Option<i128> {
    let found =
        [call_integer, call_signed, call_unsigned].iter().find_map(|call| call(name, int, a, b));
    found.expect("the method is in the table")
}
