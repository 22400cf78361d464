//! Translates calls: methods on numbers and ranges, conversions, and the machine's own functions.

use super::methods::{self, DIVIDING, Method, Shape};
use super::translate::{Outcome, Refusal, Translator, bare, named_type, with_lets, wrong};
use super::{Comparison, Expr, IntType, Op, Type};
use crate::diagnostic::counted;

fn unwrapped(maybe: Expr) -> Outcome {
    let Type::Maybe(int) = maybe.ty else { return Err(Refusal::Impure) };
    Ok(Expr::new(Op::Unwrap, [maybe], Type::Int(int)))
}

/// `then`, or failure unless `condition`.
fn provided(condition: Expr, then: Expr) -> Expr {
    let ty = then.ty;
    Expr::new(Op::If, [condition, then, Expr::new(Op::Fail, [], ty)], ty)
}

/// Whether any of `tests` holds. It is balanced, so that a long list does not nest deeply.
pub(super) fn any(mut tests: Vec<Expr>) -> Expr {
    if tests.len() <= 1 {
        return tests.pop().unwrap_or_else(|| Expr::boolean(false));
    }
    let second_half = tests.split_off(tests.len() / 2);
    any(tests).or(any(second_half))
}

impl Translator<'_> {
    pub fn call(&mut self, call: &syn::ExprCall) -> Outcome {
        let syn::Expr::Path(function) = bare(&call.func) else { return Err(Refusal::Impure) };
        let words: Vec<String> =
            function.path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        match (&words[..], call.args.first().filter(|_| call.args.len() == 1)) {
            ([name], _) => self.own_function(name, call),
            ([ty, conversion], Some(argument)) => {
                let (to, argument) =
                    (IntType::named(ty).ok_or(Refusal::Impure)?, self.expr(argument)?);
                let from = self.types.settle(argument.ty);
                let is_lossless =
                    from.bounds().is_some_and(|(low, high)| to.holds(low) && to.holds(high));
                match (&**conversion, from) {
                    ("from", _) if is_lossless => {
                        Ok(Expr::new(Op::Cast, [argument], Type::Int(to)))
                    }
                    ("try_from", Type::Int(_)) => {
                        Ok(Expr::new(Op::TryFrom, [argument], Type::Maybe(to)))
                    }
                    _ => Err(Refusal::Impure),
                }
            }
            _ => Err(Refusal::Impure),
        }
    }

    fn own_function(&mut self, name: &str, call: &syn::ExprCall) -> Outcome {
        let library = self.library;
        let Some(function) = library.functions.get(name) else {
            let is_in_prelude = name.starts_with(char::is_uppercase)
                || name.ends_with("_of")
                || name.ends_with("_val");
            let unbound = self
                .name(name, syn::spanned::Spanned::span(&call.func))
                .err()
                .filter(|_| !is_in_prelude);
            return Err(unbound.unwrap_or(Refusal::Impure));
        };
        let syn::ReturnType::Type(_, result) = &function.sig.output else {
            return Err(Refusal::Impure);
        };
        if function.sig.inputs.len() != call.args.len() {
            return Err(wrong(
                call,
                format!(
                    "`{name}` takes {}, not {}",
                    counted(function.sig.inputs.len(), "argument"),
                    call.args.len()
                ),
            ));
        }
        let (mut lets, mut parameters) = (Vec::new(), Vec::new());
        for (parameter, argument) in function.sig.inputs.iter().zip(&call.args) {
            let syn::FnArg::Typed(parameter) = parameter else { return Err(Refusal::Impure) };
            let value = self.typed(argument, named_type(&parameter.ty)?)?;
            parameters.push(self.bind(&parameter.pat, value, &mut lets)?);
        }
        let body = self.nested(lets.len(), |this| {
            this.inlined(parameters, |this| this.block(&function.block))
        })?;
        self.same(named_type(result)?, body.ty, result)?;
        Ok(with_lets(lets, body))
    }

    pub fn method_call(&mut self, call: &syn::ExprMethodCall) -> Outcome {
        let (name, arguments) = (call.method.to_string(), call.args.iter().collect::<Vec<_>>());
        if let ("contains", [item]) = (&*name, &arguments[..]) {
            return self.contains(bare(&call.receiver), item);
        }
        if let ("name", [], syn::Expr::MethodCall(inner)) =
            (&*name, &arguments[..], bare(&call.receiver))
            && inner.method == "operator"
            && inner.args.is_empty()
        {
            let subtree = self.expr(&inner.receiver)?;
            if subtree.ty != Type::Subtree {
                return Err(Refusal::Impure);
            }
            return Ok(Expr::new(Op::OperatorName, [subtree], Type::Text));
        }
        let receiver = self.expr(&call.receiver)?;
        let ty = self.types.settle(receiver.ty);
        let zero = Expr::new(Op::Integer(0), [], ty);
        match (ty, &*name, &arguments[..]) {
            (_, "clone", []) | (Type::Text, "as_str", []) | (Type::Maybe(_), "ok", []) => {
                Ok(receiver)
            }
            (Type::Subtree, "payload", []) => match receiver.op {
                Op::Subtree(slot) => Ok(Expr::new(Op::Bits(slot), [], Type::Int(IntType::I64))),
                _ => Err(Refusal::Impure),
            },
            (Type::Maybe(_), "is_some" | "is_ok", []) => {
                Ok(Expr::new(Op::IsSome, [receiver], Type::Bool))
            }
            (Type::Maybe(_), "is_none" | "is_err", []) => {
                Ok(Expr::new(Op::Not, [Expr::new(Op::IsSome, [receiver], Type::Bool)], Type::Bool))
            }
            (Type::Maybe(_), "unwrap", []) => unwrapped(receiver),
            (Type::Maybe(int), "unwrap_or", [default]) => Ok(Expr::new(
                Op::Unwrap,
                [receiver, self.typed(default, Type::Int(int))?],
                Type::Int(int),
            )),
            (Type::Int(int), "is_positive", []) if int.signed => {
                Ok(receiver.compare(Comparison::Greater, zero))
            }
            (Type::Int(int), "is_negative", []) if int.signed => {
                Ok(receiver.compare(Comparison::Less, zero))
            }
            (Type::Int(int), "clamp", [low, high]) => self.clamp(receiver, int, low, high),
            (Type::Int(int), ..) => self.integer_method(receiver, int, call),
            (Type::Float(bits), _, []) => {
                let same_width = IntType::named(&format!("u{bits}")).ok_or(Refusal::Impure)?;
                self.apply(
                    methods::on_float(&name).ok_or(Refusal::Impure)?,
                    receiver,
                    same_width,
                    None,
                )
            }
            _ => Err(Refusal::Impure),
        }
    }

    fn integer_method(
        &mut self,
        receiver: Expr,
        int: IntType,
        call: &syn::ExprMethodCall,
    ) -> Outcome {
        let name = call.method.to_string();
        let find = |int: IntType| {
            methods::on_integer(&name, int)
                .or_else(|| methods::on_integer(&format!("checked_{name}"), int))
        };
        let Some(method) = find(int) else {
            // Rust has a few of these on one sign only, and more are added over time.
            let is_certain =
                ["is_power_of_two", "next_power_of_two", "abs", "unsigned_abs", "signum"]
                    .contains(&&*name);
            let sign = if int.signed { "unsigned" } else { "signed" };
            let complaint = format!(
                "only {sign} integers have `{name}`, and this is `{}`: cast it with `as`",
                int.name
            );
            return Err(if is_certain { wrong(&call.method, complaint) } else { Refusal::Impure });
        };
        if call.args.len() != usize::from(method.parameter.is_some()) {
            return Err(wrong(
                &call.method,
                format!(
                    "`{name}` takes {}",
                    counted(method.parameter.is_some().into(), "argument")
                ),
            ));
        }
        let parameter = if method.parameter == Some(Shape::U32) {
            Type::Int(IntType::U32)
        } else {
            receiver.ty
        };
        let argument =
            call.args.first().map(|argument| self.typed(argument, parameter)).transpose()?;
        match argument {
            Some(divisor) if DIVIDING.contains(&method.name) => {
                let mut lets = Vec::new();
                let divisor = self.share(divisor, &mut lets);
                let is_safe = divisor
                    .clone()
                    .compare(Comparison::NotEqual, Expr::new(Op::Integer(0), [], parameter));
                Ok(with_lets(
                    lets,
                    provided(is_safe, self.apply(method, receiver, int, Some(divisor))?),
                ))
            }
            _ if method.name == name => self.apply(method, receiver, int, argument),
            _ => unwrapped(self.apply(method, receiver, int, argument)?),
        }
    }

    fn apply(
        &mut self,
        method: &'static Method,
        receiver: Expr,
        int: IntType,
        argument: Option<Expr>,
    ) -> Outcome {
        let ty = match method.result {
            Shape::Same => receiver.ty,
            Shape::U32 => Type::Int(IntType::U32),
            Shape::Bool => Type::Bool,
            Shape::Signed | Shape::Unsigned => {
                Type::Int(int.with_sign(method.result == Shape::Signed).ok_or(Refusal::Impure)?)
            }
            Shape::MaybeSame => Type::Maybe(int),
            Shape::MaybeU32 => Type::Maybe(IntType::U32),
        };
        Ok(Expr::new(
            Op::Method(method),
            [receiver].into_iter().chain(argument).collect::<Vec<_>>(),
            ty,
        ))
    }

    fn clamp(
        &mut self,
        receiver: Expr,
        int: IntType,
        low: &syn::Expr,
        high: &syn::Expr,
    ) -> Outcome {
        let (mut lets, mut clamped, mut bounds) = (Vec::new(), receiver, Vec::new());
        for (bound, name) in [(low, "max"), (high, "min")] {
            let bound = self.typed(bound, Type::Int(int))?;
            bounds.push(self.share(bound, &mut lets));
            clamped = self.apply(
                methods::on_integer(name, int).ok_or(Refusal::Impure)?,
                clamped,
                int,
                bounds.last().cloned(),
            )?;
        }
        Ok(with_lets(
            lets,
            provided(Expr::new(Op::Compare(Comparison::AtMost), bounds, Type::Bool), clamped),
        ))
    }

    fn contains(&mut self, collection: &syn::Expr, item: &syn::Expr) -> Outcome {
        let library = self.library;
        let name =
            if let syn::Expr::Path(path) = collection { path.path.get_ident() } else { None };
        let constant = name.and_then(|name| library.constants.get(&name.to_string()));
        let collection = constant.map_or(collection, |constant| bare(&constant.expr));
        if !matches!(collection, syn::Expr::Range(_) | syn::Expr::Array(_)) {
            return Err(Refusal::Impure);
        }
        let (mut lets, item) = (Vec::new(), self.expr(item)?);
        let item = self.share(item, &mut lets);
        let test = |this: &mut Self| match collection {
            syn::Expr::Array(array) => {
                let equal = |element| {
                    Ok(item.clone().compare(Comparison::Equal, this.typed(element, item.ty)?))
                };
                Ok(any(array.elems.iter().map(equal).collect::<Outcome<_>>()?))
            }
            syn::Expr::Range(range) => this.in_range(range, &item),
            _ => Err(Refusal::Impure),
        };
        let test = if constant.is_some() { self.inlined(Vec::new(), test) } else { test(self) };
        Ok(with_lets(lets, test?))
    }

    pub fn in_range(&mut self, range: &syn::ExprRange, item: &Expr) -> Outcome {
        if matches!(item.ty, Type::Other(_) | Type::Subtree | Type::Maybe(_)) {
            return Err(Refusal::Impure);
        }
        let below = if matches!(range.limits, syn::RangeLimits::Closed(_)) {
            Comparison::AtMost
        } else {
            Comparison::Less
        };
        let mut tests = Vec::new();
        for (bound, comparison) in [(&range.start, Comparison::AtLeast), (&range.end, below)] {
            if let Some(bound) = bound {
                tests.push(item.clone().compare(comparison, self.typed(bound, item.ty)?));
            }
        }
        Ok(tests.into_iter().reduce(Expr::and).unwrap_or_else(|| Expr::boolean(true)))
    }
}
