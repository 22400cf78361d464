//! A small function for each rule of a machine with Rust actions, and the table that holds them.

use super::selector::number;
use super::{Generated, Generator, names, pure};
use crate::grammar::{Action, NonterminalId, Piece, Rule, SlotKind, ValueType};
use cgg_runtime::v1::{Radix, Role};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

fn operand_variable(slot: u16) -> Ident {
    format_ident!("__operand{slot}")
}

impl Generator<'_> {
    pub fn actions(&self) -> Generated {
        if !self.grammar.has_rust_actions() {
            return Ok(TokenStream::new());
        }
        let emits_text =
            self.grammar.rules.iter().any(|rule| matches!(rule.action, Action::Emit(_)));
        let context =
            self.context_type(if emits_text { quote!(__rt::String) } else { quote!(()) })?;
        let can_overflow = |rule: &Rule| matches!(&rule.action, Action::Text(pieces) if pieces.iter().any(|piece| matches!(piece, Piece::Formula(..))));
        let error = match &self.grammar.error {
            Some(code) => self.splicer.user(code)?,
            None if emits_text || self.grammar.rules.iter().any(can_overflow) => {
                quote!(::core::fmt::Error)
            }
            None => quote!(::core::convert::Infallible),
        };
        let names: Vec<Ident> =
            (0..self.grammar.rules.len()).map(|index| format_ident!("__action_{index}")).collect();
        let mut functions = TokenStream::new();
        for (index, (rule, name)) in self.grammar.rules.iter().zip(&names).enumerate() {
            let (comment, body) = (self.rule_comment(index), self.action_body(rule)?);
            functions.extend(quote! {
                #comment
                fn #name(__machine: &__Machine, __frame: &mut __Frame<'_>, cx: &mut #context) -> __Outcome { #body }
            });
        }
        let count = number(names.len());
        let declared =
            self.grammar.context.as_ref().map(|code| self.splicer.user(code)).transpose()?;
        let context_check = declared.map(|ty| quote!(fn __context(_: &(#ty)) {}));
        Ok(quote! {
            #context_check
            type __Frame<'a> = __rt::Frame<'a, __Op, __Value>;
            type __Error = #error;
            type __Outcome = ::core::result::Result<__Value, __Error>;

            impl ::cgg_runtime::Actions<#context> for __Machine {
                type Error = __Error;
                const DESCRIPTION: &'static __rt::Description<'static> = super::tables::DESCRIPTION;

                #[inline]
                fn act(&self, frame: &mut __Frame<'_>, cx: &mut #context) -> __Outcome {
                    static ACTIONS: [fn(&__Machine, &mut __Frame<'_>, &mut #context) -> __Outcome; #count] = [#(#names),*];
                    ACTIONS[usize::from(frame.matched.number())](self, frame, cx)
                }
            }

            #functions
        })
    }

    fn action_body(&self, rule: &Rule) -> Generated {
        let mut body = quote!(let __matched = __frame.matched;);
        for (slot, nonterminal) in rule.operands().collect::<Vec<_>>().into_iter().rev() {
            let (name, variant, at) = (
                operand_variable(slot),
                &self.names.nonterminals[nonterminal.index()],
                number(slot),
            );
            body.extend(match rule.template[usize::from(slot)].kind {
                SlotKind::Rest { .. } => quote! {
                    let #name: __rt::Vec<_> = __frame.pop_rest(#at)
                        .map(|__value| if let __Value::#variant(__value) = __value { __value } else { ::core::unreachable!() })
                        .collect();
                },
                _ => quote!(let __Value::#variant(#name) = __frame.pop() else { ::core::unreachable!() };),
            });
        }
        let is_register = |nonterminal: NonterminalId| {
            matches!(self.grammar[nonterminal].value, ValueType::Register)
        };
        // The runtime names no register for a tied result, or for one that a silent rule passes on.
        let kept = rule.passed_operand().filter(|&(_, source)| {
            is_register(source) && (rule.tied.is_some() || matches!(rule.action, Action::None))
        });
        body.extend(match (rule.role, kept.map(|(slot, _)| operand_variable(slot))) {
            (Role::Define, Some(operand)) => quote!(let __place = #operand;),
            (Role::Define, None) if rule.tied.is_none() || is_register(rule.replacement) => {
                quote!(let __place = __frame.register();)
            }
            (Role::Store, _) => quote!(let __place = __frame.temporary();),
            _ => TokenStream::new(),
        });
        let (variant, ty) =
            (&self.names.nonterminals[rule.replacement.index()], self.value_type(rule.replacement));
        let value = match &rule.action {
            Action::Rust(code) => {
                body.extend([self.bind_names(rule, code, false), bind_values(rule)]);
                let block = self.splicer.user(code)?;
                if is_register(rule.replacement) {
                    quote!({ let () = #block; __place })
                } else {
                    block
                }
            }
            Action::Text(pieces) => {
                let arguments = self.format_arguments(rule, pieces, "", &mut body);
                quote!(__rt::format!(#arguments))
            }
            Action::Emit(pieces) if !pieces.is_empty() => {
                let arguments = self.format_arguments(rule, pieces, "\n", &mut body);
                body.extend(
                    quote!(::core::fmt::Write::write_fmt(cx, ::core::format_args!(#arguments))?;),
                );
                self.default_value(rule)
            }
            Action::Emit(_) | Action::None => self.default_value(rule),
        };
        Ok(quote! {
            #body
            let __value: #ty = #value;
            ::core::result::Result::Ok(__Value::#variant(__value))
        })
    }

    /// The value of a rule whose action gives none.
    fn default_value(&self, rule: &Rule) -> TokenStream {
        let passed = rule
            .passed_operand()
            .filter(|&(_, source)| !matches!(self.grammar[source].value, ValueType::Unit));
        match (
            &self.grammar[rule.replacement].value,
            passed.map(|(slot, _)| operand_variable(slot)),
        ) {
            (ValueType::Unit, _) => quote!(()),
            (ValueType::Register, _) => quote!(__place),
            (ValueType::Text, _) if rule.role == Role::Store => {
                quote!(__rt::format!("{}", __place))
            }
            (ValueType::Text, Some(operand)) => quote!(__rt::format!("{}", #operand)),
            (ValueType::Text, None) => quote!(__rt::String::new()),
            (ValueType::Declared(_), operand) => quote!(#operand),
        }
    }

    /// A text action as arguments of `format!`. The user's text is an argument, never the format.
    fn format_arguments(
        &self,
        rule: &Rule,
        pieces: &[Piece],
        ending: &str,
        body: &mut TokenStream,
    ) -> TokenStream {
        let viewed = |place: TokenStream, view: Option<u16>| match view.map(number) {
            Some(view) => quote!(#place.view(#view)),
            None => place,
        };
        let (mut format, mut arguments) = (String::new(), Vec::new());
        for piece in pieces {
            let radix = if let Piece::Payload(_, radix) | Piece::Formula(_, radix) = piece {
                *radix
            } else {
                Radix::Decimal
            };
            format += &match radix {
                Radix::Decimal => "{}".to_owned(),
                Radix::Hex { prefix, upper, digits, .. } => {
                    let (prefix, letter) =
                        (if prefix { "0x" } else { "" }, if upper { 'X' } else { 'x' });
                    format!("{prefix}{{:0{}{letter}}}", digits.max(1))
                }
            };
            arguments.push(match *piece {
                Piece::Text(ref text) => quote!(#text),
                Piece::Result(view) => viewed(quote!(__place), view),
                Piece::Scratch(index, view) => viewed(quote!(__frame.scratch(#index as usize)), view),
                Piece::Subtree(slot) => quote!(__matched.node(#slot)),
                Piece::Payload(slot, Radix::Decimal) => quote!(::cgg_runtime::Operator::payload(__matched.node(#slot).operator())),
                Piece::Payload(slot, Radix::Hex { bits, .. }) => {
                    let ty = format_ident!("u{bits}");
                    quote!(__matched.node(#slot).payload() as #ty)
                }
                Piece::Formula(formula, _) => {
                    let formula = &self.grammar.formulas[usize::from(formula)];
                    body.extend(self.bind_slots(rule, formula));
                    let value = pure::tokens(formula, &self.names.features);
                    quote!((|| ::core::option::Option::Some(#value))().ok_or(::core::fmt::Error)?)
                }
                Piece::Operand(slot, view) => {
                    let (part, name) = (&rule.template[usize::from(slot)], operand_variable(slot));
                    let is_unit = part.nonterminal().is_some_and(|operand| matches!(self.grammar[operand].value, ValueType::Unit));
                    let item = if is_unit { quote!("") } else { viewed(quote!(#name), view) };
                    match part.kind {
                        SlotKind::Rest { .. } => {
                            quote!(#name.iter().map(|#name| __rt::format!("{}", #item)).collect::<__rt::Vec<_>>().join(", "))
                        }
                        _ => item,
                    }
                }
            });
        }
        format += ending;
        quote!(#format #(, #arguments)*)
    }
}

/// Gives the result, the scratch registers and the operands' values the user's names.
fn bind_values(rule: &Rule) -> TokenStream {
    let bind = |name: &Option<crate::syntax::ast::Name>, value: TokenStream| {
        name.as_ref()
            .and_then(|name| names::variable(&name.text))
            .map(|name| quote!(let #name = #value;))
    };
    let result = bind(&rule.result, quote!(__place))
        .filter(|_| matches!(rule.role, Role::Define | Role::Store));
    let scratch = rule
        .scratch
        .iter()
        .enumerate()
        .filter_map(|(index, scratch)| bind(&scratch.name, quote!(__frame.scratch(#index))));
    let operands = rule.operands().filter_map(|(slot, _)| {
        let value = operand_variable(slot);
        bind(&rule.template[usize::from(slot)].name, quote!(#value))
    });
    result.into_iter().chain(scratch).chain(operands).collect()
}
