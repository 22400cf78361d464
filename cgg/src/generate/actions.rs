//! A small function for each rule of a machine with Rust actions, unless the rule has nothing to do.

use super::selector::number;
use super::{Generated, Generator, names, pure};
use crate::grammar::{Action, NonterminalId, Piece, Rule, SlotKind, ValueType};
use cgg_runtime::v2::{Radix, Role};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

fn operand_variable(slot: u16) -> Ident {
    format_ident!("__operand{slot}")
}

fn scratch_variable(number: u16) -> Ident {
    format_ident!("__scratch{number}")
}

/// With more actions than this, the compiler may not merge them into one giant function.
const MAX_INLINED: usize = 512;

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
        let busy: Vec<_> = (self.grammar.rules.iter().enumerate())
            .filter(|(_, rule)| !self.is_idle(rule))
            .collect();
        let apart = (busy.len() > MAX_INLINED).then(|| quote!(#[inline(never)]));
        let (mut functions, mut arms) = (TokenStream::new(), TokenStream::new());
        for (index, rule) in busy {
            let (name, comment, body) = (
                format_ident!("__action_{index}"),
                self.rule_comment(index),
                self.action_body(rule)?,
            );
            functions.extend(quote! {
                #comment
                #apart
                fn #name(__machine: &__Machine, __frame: &mut __Frame<'_>, cx: &mut #context) -> __Outcome { #body }
            });
            let patterns = self.patterns_of(rule).iter().map(|&pattern| number(pattern));
            if patterns.len() > 0 {
                arms.extend(quote!(#(#patterns)|* => #name(self, frame, cx),));
            }
        }
        let declared =
            self.grammar.context.as_ref().map(|code| self.splicer.user(code)).transpose()?;
        let (context_check, stacks) =
            (declared.map(|ty| quote!(fn __context(_: &(#ty)) {})), self.stacks());
        Ok(quote! {
            use super::tables::DESCRIPTION as __DESCRIPTION;
            #context_check
            type __Frame<'a> = __rt::Frame<'a, __Op, __Stacks>;
            type __Error = #error;
            type __Outcome = ::core::result::Result<(), __Error>;

            #stacks

            impl ::cgg_runtime::Actions<#context> for __Machine {
                type Error = __Error;
                const DESCRIPTION: &'static __rt::Description<'static> = __DESCRIPTION;

                #[inline(always)]
                fn act(&self, frame: &mut __Frame<'_>, cx: &mut #context) -> __Outcome {
                    match frame.matched.index {
                        #arms
                        _ => ::core::result::Result::Ok(()),
                    }
                }
            }

            #functions
        })
    }

    /// Whether a rule leaves the stacks as it finds them, takes no register and writes nothing.
    fn is_idle(&self, rule: &Rule) -> bool {
        let keeps_register = rule.tied.is_some() && rule.part.is_none();
        let takes_place =
            rule.role == Role::Store || (rule.role == Role::Define && !keeps_register);
        let is_silent = matches!(rule.action, Action::None | Action::Emit(_)) && !rule.emits_text();
        let stacked: Vec<_> =
            rule.operands().filter(|&(_, operand)| self.stack(operand).is_some()).collect();
        let keeps_stacks = match (self.stack(rule.replacement), &stacked[..]) {
            (None, []) => true,
            (stack, &[only]) => rule.passed_operand() == Some(only) && self.stack(only.1) == stack,
            _ => false,
        };
        is_silent && keeps_stacks && !takes_place && rule.scratch.is_empty()
    }

    /// Binds `operand_variable` of each operand to its value.
    fn pop_operands(&self, rule: &Rule) -> TokenStream {
        let names: Vec<Ident> = rule.operands().map(|(slot, _)| operand_variable(slot)).collect();
        let pop = |&slot: &u16| {
            let (part, name, at) =
                (&rule.template[usize::from(slot)], operand_variable(slot), number(slot));
            let stack = part.nonterminal().and_then(|nonterminal| self.stack(nonterminal));
            let value = match (stack, &part.kind) {
                (Some(stack), SlotKind::Rest { .. }) => {
                    quote!(__frame.stacks.#stack.split_off(__frame.stacks.#stack.len() - __matched.count(#at)))
                }
                (None, SlotKind::Rest { .. }) => quote!(__rt::vec![(); __matched.count(#at)]),
                (Some(stack), _) => quote!(__frame.stacks.#stack.pop().unwrap()),
                (None, _) => quote!(()),
            };
            quote!(let #name = #value;)
        };
        let order = |pattern: u16| self.operands_last_first(pattern).collect::<Vec<u16>>();
        let mut orders = self.patterns_of(rule).iter().map(|&pattern| order(pattern));
        let first =
            orders.next().unwrap_or_else(|| rule.operands().map(|(slot, _)| slot).collect());
        if orders.all(|order| order == first) {
            return first.iter().map(pop).collect();
        }
        let values = self.for_each_form(rule, order, |order| {
            let pops = order.iter().map(pop);
            quote!({ #(#pops)* (#(#names),*) })
        });
        quote!(let (#(#names),*) = #values;)
    }

    fn action_body(&self, rule: &Rule) -> Generated {
        let mut body = quote!(let __matched = __frame.matched;);
        body.extend(self.pop_operands(rule));
        let is_register = |nonterminal: NonterminalId| {
            matches!(self.grammar[nonterminal].value, ValueType::Register)
        };
        let register =
            |place: TokenStream| quote!(::cgg_runtime::Register::at(__DESCRIPTION, #place));
        if let (Some(class), None) = (self.grammar.class_of(rule.replacement), rule.tied) {
            let class = number(class.0);
            let result = register(quote!(__frame.places.result(#class)));
            body.extend(quote!(let __place = #result;));
        } else if rule.role == Role::Store {
            body.extend(
                quote!(let __place = ::cgg_runtime::Temporary::at(__frame.places.temporary());),
            );
        }
        // A tied result keeps its operand's register, and so does one that a silent rule passes on.
        let kept = rule.passed_operand().filter(|&(_, source)| {
            is_register(source) && (rule.tied.is_some() || matches!(rule.action, Action::None))
        });
        if let Some((slot, _)) = kept.filter(|_| rule.role == Role::Define) {
            body.extend(self.keep_register(rule, slot));
        }
        for (index, scratch) in (0..).zip(&rule.scratch) {
            let (name, at, class) =
                (scratch_variable(index), number(index), number(scratch.class.0));
            let scratch = register(quote!(__frame.places.scratch(#at, #class)));
            body.extend(quote!(let #name = #scratch;));
        }
        let ty = self.value_type(rule.replacement);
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
        let push =
            self.stack(rule.replacement).map(|stack| quote!(__frame.stacks.#stack.push(__value);));
        Ok(quote! {
            #body
            let __value: #ty = #value;
            #push
            ::core::result::Result::Ok(())
        })
    }

    /// Binds `__place` to the register of the operand at `slot`, or to its part or its whole.
    fn keep_register(&self, rule: &Rule, slot: u16) -> TokenStream {
        let operand = operand_variable(slot);
        let (Some(part), Some(class)) = (rule.part, self.grammar.class_of(rule.replacement)) else {
            return quote!(let __place = #operand;);
        };
        let class = number(class.0);
        let offset = match part.offset() {
            Some(offset) => quote!(::core::option::Option::Some(#offset)),
            None => quote!(::core::option::Option::None),
        };
        // A Rust action knows the whole by the operand's name.
        let is_renamed = part.widens && matches!(rule.action, Action::Rust(_));
        let renaming = is_renamed.then(|| quote!(let #operand = __place;));
        quote! {
            let __place = #operand.resized(__DESCRIPTION, __frame.places.chosen(), #class, #offset);
            #renaming
        }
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
                Piece::Scratch(index, view) => viewed(scratch_variable(index).into_token_stream(), view),
                Piece::Subtree(slot) => self.node(rule, slot),
                Piece::Payload(slot, Radix::Decimal) => {
 let node = self.node(rule, slot);
 quote!(::cgg_runtime::Operator::payload(#node.operator()))
}
                Piece::Payload(slot, Radix::Hex { bits, .. }) => {
                    let (node, ty) = (self.node(rule, slot), format_ident!("u{bits}"));
                    quote!(#node.payload() as #ty)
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
    let scratch = (0..).zip(&rule.scratch).filter_map(|(index, scratch)| {
        bind(&scratch.name, scratch_variable(index).into_token_stream())
    });
    let operands = rule.operands().filter_map(|(slot, _)| {
        let value = operand_variable(slot);
        bind(&rule.template[usize::from(slot)].name, quote!(#value))
    });
    result.into_iter().chain(scratch).chain(operands).collect()
}
