//! Prints a pure expression as Rust in which every literal has its type, and which fails with `?`
//! exactly where the evaluator does.

use super::selector::primitive;
use crate::pure::{Arithmetic, Comparison, Expr, Op, Type};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

/// The variable that holds a slot's payload, and the one that holds its subtree.
pub(super) fn payload_variable(slot: u16) -> Ident {
    format_ident!("__payload{slot}")
}

pub(super) fn node_variable(slot: u16) -> Ident {
    format_ident!("__node{slot}")
}

/// The variable that holds a slot's payload bits.
pub(super) fn bits_variable(slot: u16) -> Ident {
    format_ident!("__bits{slot}")
}

/// `features` are the fields of `__machine`.
pub(super) fn tokens(expr: &Expr, features: &[Ident]) -> TokenStream {
    let operand = |index: usize| {
        let (arg, tokens) = (&expr.args[index], tokens(&expr.args[index], features));
        let is_atom = match &arg.op {
            Op::Integer(value) => *value >= 0,
            Op::Arithmetic(operation) => {
                operation.checked().is_some() && matches!(arg.ty, Type::Int(_))
            }
            Op::Let(_)
            | Op::If
            | Op::Compare(_)
            | Op::Not
            | Op::Negate
            | Op::Cast
            | Op::Float(_) => false,
            _ => true,
        };
        if is_atom { tokens } else { quote!((#tokens)) }
    };
    let whole = |index: usize| tokens(&expr.args[index], features);
    let ty = primitive(expr.ty);
    match &expr.op {
        Op::Integer(value) => integer(*value, expr.ty),
        Op::Float(_) => float(expr),
        Op::Text(text) => quote!(#text),
        Op::Payload(slot) => variable(payload_variable(*slot)),
        Op::Subtree(slot) => variable(node_variable(*slot)),
        Op::Bits(slot) => variable(bits_variable(*slot)),
        Op::OperatorName => {
            let subtree = operand(0);
            quote!(::cgg_runtime::Operator::name(#subtree.operator()))
        }
        Op::Local(local) => variable(format_ident!("__local{local}")),
        Op::Feature(feature) => {
            let field = &features[*feature];
            quote!(__machine.#field)
        }
        Op::Let(local) => {
            let (name, value, body) = (format_ident!("__local{local}"), whole(0), whole(1));
            quote!({ let #name = #value; #body })
        }
        Op::If if expr.args[2] == Expr::boolean(false) => infix(operand(0), quote!(&&), operand(1)),
        Op::If if expr.args[1] == Expr::boolean(true) => infix(operand(0), quote!(||), operand(2)),
        Op::If => {
            let (condition, then, otherwise) = (operand(0), whole(1), whole(2));
            quote!(if #condition { #then } else { #otherwise })
        }
        Op::Fail => quote!((return ::core::option::Option::None)),
        Op::Compare(comparison) => infix(operand(0), comparison_token(*comparison), operand(1)),
        Op::Arithmetic(operation) => {
            match operation.checked().filter(|_| matches!(expr.ty, Type::Int(_))) {
                None => infix(operand(0), arithmetic_token(*operation), operand(1)),
                Some(method) => {
                    let (method, receiver, mut argument) =
                        (format_ident!("{method}"), operand(0), whole(1));
                    if matches!(operation, Arithmetic::Shl | Arithmetic::Shr) {
                        argument = quote!(__rt::IntoCost::into_cost(#argument)?);
                    }
                    quote!(#receiver.#method(#argument)?)
                }
            }
        }
        Op::Not => infix(quote!(), quote!(!), operand(0)),
        Op::Negate if matches!(expr.ty, Type::Float(_)) => infix(quote!(), quote!(-), operand(0)),
        Op::Negate => infix(operand(0), quote!(.checked_neg()), quote!(?)),
        Op::Cast => infix(operand(0), quote!(as), quote!(#ty)),
        Op::TryFrom => {
            let value = whole(0);
            quote!(#ty::try_from(#value).ok())
        }
        Op::IsSome => infix(operand(0), quote!(.is_some()), quote!()),
        Op::Unwrap if expr.args.len() == 1 => infix(operand(0), quote!(?), quote!()),
        Op::Unwrap | Op::Method(_) => {
            let name = format_ident!(
                "{}",
                if let Op::Method(method) = expr.op { method.name } else { "unwrap_or" }
            );
            let (receiver, arguments) = (operand(0), (1..expr.args.len()).map(whole));
            quote!(#receiver.#name(#(#arguments),*))
        }
    }
}

fn variable(name: Ident) -> TokenStream {
    quote!(#name)
}

fn infix(left: TokenStream, operator: TokenStream, right: TokenStream) -> TokenStream {
    quote!(#left #operator #right)
}

fn integer(value: i128, ty: Type) -> TokenStream {
    match ty {
        Type::Int(int) => {
            format!("{value}{}", int.name).parse().expect("this is an integer literal")
        }
        Type::Char => {
            let letter = Literal::character(char::from_u32(value as u32).unwrap_or_default());
            quote!(#letter)
        }
        _ => {
            if value != 0 {
                quote!(true)
            } else {
                quote!(false)
            }
        }
    }
}

fn float(expr: &Expr) -> TokenStream {
    let Op::Float(digits) = &expr.op else { return TokenStream::new() };
    let (ty, sign) = (primitive(expr.ty), digits.starts_with('-').then(|| quote!(-)));
    let literal = match (expr.ty, digits.parse::<f32>(), digits.parse::<f64>()) {
        (Type::Float(32), Ok(value), _) if value.is_finite() => Literal::f32_suffixed(value.abs()),
        (Type::Float(64), _, Ok(value)) if value.is_finite() => Literal::f64_suffixed(value.abs()),
        _ => return quote!(#sign #ty::INFINITY),
    };
    quote!(#sign #literal)
}

fn comparison_token(comparison: Comparison) -> TokenStream {
    match comparison {
        Comparison::Equal => quote!(==),
        Comparison::NotEqual => quote!(!=),
        Comparison::Less => quote!(<),
        Comparison::AtMost => quote!(<=),
        Comparison::Greater => quote!(>),
        Comparison::AtLeast => quote!(>=),
    }
}

fn arithmetic_token(operation: Arithmetic) -> TokenStream {
    match operation {
        Arithmetic::Add => quote!(+),
        Arithmetic::Sub => quote!(-),
        Arithmetic::Mul => quote!(*),
        Arithmetic::Div => quote!(/),
        Arithmetic::Rem => quote!(%),
        Arithmetic::Shl => quote!(<<),
        Arithmetic::Shr => quote!(>>),
        Arithmetic::And => quote!(&),
        Arithmetic::Or => quote!(|),
        Arithmetic::Xor => quote!(^),
    }
}
