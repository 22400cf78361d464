//! Prints the records of a `Description` as constant expressions, leaving out fields at their defaults.

use cgg_runtime::v2::{
    Action, Candidate, Class, NONE, Nonterminal, Operand, OperatorInfo, Part, Pattern, PayloadKind,
    Peephole, Piece, Production, Radix, Role, Rule, Scratch, Seat, Touch,
};
use std::fmt::Write;

/// A value that can be written as a constant expression.
pub(super) trait Constant {
    fn write(&self, out: &mut String);
}

fn put(out: &mut String, text: std::fmt::Arguments<'_>) {
    out.write_fmt(text).expect("a `String` takes any text");
}

macro_rules! as_debug {
    ($($type:ty: $prefix:literal),*) => {$(
        impl Constant for $type {
            fn write(&self, out: &mut String) {
                put(out, format_args!(concat!($prefix, "{:?}"), self));
            }
        }
    )*};
}

as_debug!(u8: "", u32: "", i64: "", i128: "", bool: "", &str: "");
as_debug!(Part: "Part::", Role: "Role::", Radix: "Radix::", PayloadKind: "PayloadKind::");

impl Constant for u16 {
    fn write(&self, out: &mut String) {
        match *self {
            NONE => out.push_str("NONE"),
            digit @ 0..10 => out.push(char::from(b'0' + digit as u8)),
            number => put(out, format_args!("{number}")),
        }
    }
}

impl Constant for Touch {
    fn write(&self, out: &mut String) {
        out.push_str(if *self == Touch::EFFECT {
            "Touch::EFFECT"
        } else if *self == Touch::READS {
            "Touch::READS"
        } else {
            "Touch::NOTHING"
        });
    }
}

fn sequence(
    out: &mut String,
    open: &str,
    items: &mut dyn Iterator<Item = &dyn Constant>,
    close: char,
) {
    out.push_str(open);
    for (position, item) in items.enumerate() {
        out.push_str(if position > 0 { ", " } else { "" });
        item.write(out);
    }
    out.push(close);
}

/// `name(arguments)`.
fn call(out: &mut String, name: &str, arguments: &[&dyn Constant]) {
    out.push_str(name);
    sequence(out, "(", &mut arguments.iter().copied(), ')');
}

impl<T: Constant> Constant for &[T] {
    fn write(&self, out: &mut String) {
        sequence(out, "&[", &mut self.iter().map(|item| item as _), ']');
    }
}

impl<T: Constant, const N: usize> Constant for [T; N] {
    fn write(&self, out: &mut String) {
        sequence(out, "[", &mut self.iter().map(|item| item as _), ']');
    }
}

impl<A: Constant, B: Constant> Constant for (A, B) {
    fn write(&self, out: &mut String) {
        call(out, "", &[&self.0, &self.1]);
    }
}

impl<T: Constant> Constant for Option<T> {
    fn write(&self, out: &mut String) {
        match self {
            Some(value) => call(out, "Some", &[value]),
            None => out.push_str("None"),
        }
    }
}

macro_rules! tuple_records {
    ($($name:ident $(<$lifetime:lifetime>)? ($($field:tt)*);)*) => {$(
        impl Constant for $name $(<$lifetime>)? {
            fn write(&self, out: &mut String) {
                call(out, stringify!($name), &[$(&self.$field),*]);
            }
        }
    )*};
}

tuple_records! { Operand(0 1 2); Scratch(0 1); Production(0 1 2); Candidate<'_>(0 1 2); }

/// Each list names every field, so that the compiler tells when a record grows.
macro_rules! records {
    ($($name:ident { $($field:ident)* })*) => {$(
        impl Constant for $name<'_> {
            fn write(&self, out: &mut String) {
                let $name { $($field),* } = self;
                out.push_str(concat!(stringify!($name), " { "));
                $(field(out, stringify!($field), $field, &$name::PLAIN.$field);)*
                out.push_str(concat!("..", stringify!($name), "::PLAIN }"));
            }
        }
    )*};
}

records! {
    OperatorInfo { name code link arity variadic payload default guarded touch statement commutative associative }
    Nonterminal { name class memory }
    Class { name bank copy store load seats }
    Seat { name views units reserved }
    Rule { text file line replacement role action template operands tied member fixed distinct scratch clobbers checked computed switched }
    Pattern { rule cost paths order guards }
    Peephole { file line before after dead condition }
}

fn field(out: &mut String, name: &str, value: &dyn Constant, default: &dyn Constant) {
    let start = out.len();
    out.extend([name, ": "]);
    let value_start = out.len();
    value.write(out);
    let value_end = out.len();
    default.write(out);
    if out[value_start..value_end] == out[value_end..] {
        out.truncate(start);
    } else {
        out.truncate(value_end);
        out.push_str(", ");
    }
}

impl Constant for Action<'_> {
    fn write(&self, out: &mut String) {
        match self {
            Self::None => out.push_str("Action::None"),
            Self::Rust => out.push_str("Action::Rust"),
            Self::Text(pieces) => call(out, "Action::Text", &[pieces]),
            Self::Emit(pieces) => call(out, "Action::Emit", &[pieces]),
        }
    }
}

impl Constant for Piece<'_> {
    fn write(&self, out: &mut String) {
        match self {
            Self::Text(text) => call(out, "Piece::Text", &[text]),
            Self::Result(view) => call(out, "Piece::Result", &[view]),
            Self::Operand(number, view) => call(out, "Piece::Operand", &[number, view]),
            Self::Scratch(number, view) => call(out, "Piece::Scratch", &[number, view]),
            Self::Payload(slot, radix) => call(out, "Piece::Payload", &[slot, radix]),
            Self::Subtree(slot) => call(out, "Piece::Subtree", &[slot]),
            Self::Formula(formula, slots, radix) => {
                call(out, "Piece::Formula", &[formula, slots, radix])
            }
        }
    }
}
