//! Translates `match` and `matches!` into tests and choices.

use super::calls::any;
use super::translate::{Outcome, Refusal, Translator, bare, with_lets};
use super::{Comparison, Expr, Op, Type};
use syn::Pat;
use syn::parse::ParseStream;

impl Translator<'_> {
    /// The value matched on, or each member if it is a tuple.
    fn scrutinee(
        &mut self,
        source: &syn::Expr,
        lets: &mut Vec<(usize, Expr)>,
    ) -> Outcome<Vec<Expr>> {
        let members = match bare(source) {
            syn::Expr::Tuple(tuple) if (2..=12).contains(&tuple.elems.len()) => {
                tuple.elems.iter().collect()
            }
            single => vec![single],
        };
        members
            .into_iter()
            .map(|member| self.expr(member).map(|value| self.share(value, lets)))
            .collect()
    }

    pub fn matches(&mut self, call: &syn::Macro) -> Outcome {
        if !call.path.is_ident("matches") {
            return Err(Refusal::Impure);
        }
        let arguments = |input: ParseStream<'_>| {
            let (value, _) = (input.parse::<syn::Expr>()?, input.parse::<syn::Token![,]>()?);
            let pattern = Pat::parse_multi_with_leading_vert(input)?;
            let guard = input
                .parse::<Option<syn::Token![if]>>()?
                .map(|_| input.parse::<syn::Expr>())
                .transpose()?;
            input.parse::<Option<syn::Token![,]>>().map(|_| (value, pattern, guard))
        };
        let refusal =
            |error: syn::Error| Refusal::Wrong(error.span(), format!("bad `matches!`: {error}"));
        let (value, pattern, guard) = call.parse_body_with(arguments).map_err(refusal)?;
        let (outer, mut lets) = (self.scope.len(), Vec::new());
        let values = self.scrutinee(&value, &mut lets)?;
        let mut test = self.pattern(&pattern, &values)?;
        if let Some(guard) = guard {
            test = test.and(self.typed(&guard, Type::Bool)?);
        }
        self.scope.truncate(outer);
        Ok(with_lets(lets, test))
    }

    pub fn match_arms(&mut self, choice: &syn::ExprMatch) -> Outcome {
        let (outer, mut lets, mut arms) =
            (self.scope.len(), Vec::new(), Vec::<(Expr, Expr)>::new());
        let values = self.scrutinee(&choice.expr, &mut lets)?;
        self.nested(choice.arms.len(), |this| {
            choice.arms.iter().try_for_each(|arm| {
                let (test, body) = (this.pattern(&arm.pat, &values)?, this.expr(&arm.body)?);
                this.scope.truncate(outer);
                this.same(arms.first().map_or(body.ty, |(_, first)| first.ty), body.ty, &arm.body)?;
                arms.push((test, body));
                Ok(())
            })
        })?;
        let ty = arms.first().ok_or(Refusal::Impure)?.1.ty;
        let chain =
            arms.into_iter().rev().fold(Expr::new(Op::Fail, [], ty), |otherwise, (test, body)| {
                if test == Expr::boolean(true) {
                    body
                } else {
                    Expr::new(Op::If, [test, body, otherwise], ty)
                }
            });
        Ok(with_lets(lets, chain))
    }

    /// The test that `values` fit `pattern`. The names that it binds are added to the scope.
    fn pattern(&mut self, pattern: &Pat, values: &[Expr]) -> Outcome {
        let equal = |this: &mut Self, constant: Expr, value: &Expr| {
            this.same(value.ty, constant.ty, pattern)?;
            Ok(value.clone().compare(Comparison::Equal, constant))
        };
        self.nested(1, |this| match (pattern, values) {
            (Pat::Wild(_), _) => Ok(Expr::boolean(true)),
            (Pat::Paren(inner), _) => this.pattern(&inner.pat, values),
            (Pat::Guard(guarded), _) => {
                Ok(this.pattern(&guarded.pat, values)?.and(this.typed(&guarded.guard, Type::Bool)?))
            }
            (Pat::Or(cases), _) => {
                let outer = this.scope.len();
                let tests = cases
                    .cases
                    .iter()
                    .map(|case| this.pattern(case, values))
                    .collect::<Outcome<_>>()?;
                // Each case could bind a name to a different member.
                if this.scope.len() == outer { Ok(any(tests)) } else { Err(Refusal::Impure) }
            }
            (Pat::Tuple(tuple), [_, _, ..]) if tuple.elems.len() == values.len() => {
                let mut members = tuple.elems.iter().zip(values.chunks(1));
                members.try_fold(Expr::boolean(true), |test, (member, value)| {
                    Ok(test.and(this.pattern(member, value)?))
                })
            }
            (Pat::Lit(literal), [value]) => {
                this.literal(&literal.lit).and_then(|constant| equal(this, constant, value))
            }
            (Pat::Path(path), [value]) => {
                this.path(&path.path).and_then(|constant| equal(this, constant, value))
            }
            (Pat::Range(range), [value]) => this.in_range(range, value),
            (Pat::Ident(binding), [value]) => {
                let name = binding.ident.to_string();
                if name.starts_with(char::is_uppercase)
                    || this.library.constants.contains_key(&name)
                {
                    return this
                        .name(&name, binding.ident.span())
                        .and_then(|constant| equal(this, constant, value));
                }
                this.scope.push((name, Some(value.clone())));
                binding
                    .subpat
                    .as_ref()
                    .map_or(Ok(Expr::boolean(true)), |(_, inner)| this.pattern(inner, values))
            }
            _ => Err(Refusal::Impure),
        })
    }
}
