//! The generated module's public types.

use super::{Generated, Generator};
use crate::grammar::{NonterminalId, ValueType};
use crate::pure::Type;
use cgg_runtime::v2::{Engine, Touch};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

/// The name of a primitive type.
pub(super) fn primitive(ty: Type) -> Ident {
    match ty {
        Type::Int(int) | Type::Maybe(int) => format_ident!("{}", int.name),
        Type::Float(bits) => format_ident!("f{bits}"),
        Type::Char => format_ident!("char"),
        _ => format_ident!("bool"),
    }
}

impl Generator<'_> {
    /// Names for the user's types, which only the `rules` module can spell.
    pub fn aliases(&self) -> Generated {
        let payloads = self
            .grammar
            .payload_types
            .iter()
            .enumerate()
            .map(|(index, code)| (format_ident!("__Payload{index}"), code));
        let values = self.grammar.nonterminals.iter().zip(&self.names.nonterminals).filter_map(
            |(nonterminal, name)| match &nonterminal.value {
                ValueType::Declared(code) => Some((format_ident!("__Value{name}"), code)),
                _ => None,
            },
        );
        let alias =
            |(name, code)| self.splicer.user(code).map(|ty| quote!(pub(super) type #name = #ty;));
        payloads.chain(values).map(alias).collect()
    }

    /// A nonterminal's Rust type, as both modules can spell it.
    pub fn value_type(&self, nonterminal: NonterminalId) -> TokenStream {
        let alias = format_ident!("__Value{}", self.names.nonterminals[nonterminal.index()]);
        match self.grammar[nonterminal].value {
            ValueType::Unit => quote!(()),
            ValueType::Text => quote!(::cgg_runtime::v2::String),
            ValueType::Register => quote!(::cgg_runtime::Register),
            ValueType::Declared(_) => quote!(super::rules::#alias),
        }
    }

    pub fn selector(&self, prints: bool) -> TokenStream {
        let (operators, nonterminals, values) =
            (self.operators(), self.nonterminals(), self.values());
        let features = &self.names.features;
        let feature_docs =
            self.grammar.library.features.iter().map(|name| format!(" Feature `{name}`."));
        let compute = (!self.grammar.formulas.is_empty()).then(|| {
            quote! {
                fn compute(&self, formula: u16, arguments: &[i128]) -> Option<i128> {
                    super::rules::__FORMULAS[usize::from(formula)](self, arguments)
                }
            }
        });
        let generated = self.generated(prints);
        quote! {
            use super::tables::DESCRIPTION;
            use ::cgg_runtime::v2::{self as rt, Description, OperatorInfo, Payload};

            /// Trees to select instructions for.
            pub type Forest = ::cgg_runtime::Forest<Op>;

            /// Finds the cheapest instructions for a [`Forest`].
            pub type Selector = ::cgg_runtime::Selector<Machine>;

            /// The machine, with a field for each feature.
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
            pub struct Machine { #(#[doc = #feature_docs] pub #features: bool,)* }

            impl ::cgg_runtime::Machine for Machine {
                type Operator = Op;
                type Nonterminal = Nonterminal;
                type Value = Value;

                #[inline(always)]
                fn description(&self) -> &Description<'_> {
                    DESCRIPTION
                }

                #compute
            }

            #generated #operators #nonterminals #values
        }
    }

    fn has_effects(&self) -> bool {
        self.grammar.operators.iter().any(|operator| operator.touch == Touch::EFFECT)
    }

    fn generated(&self, prints: bool) -> TokenStream {
        let has_rust_actions = self.grammar.has_rust_actions();
        let stacks =
            if has_rust_actions { quote!(super::rules::__Stacks) } else { quote!(rt::NoStacks) };
        let has_formulas = !self.grammar.formulas.is_empty();
        let is_dynamic = matches!(self.description.engine, Engine::Dynamic(_));
        let rows = if is_dynamic { quote!(rt::Rows) } else { quote!(()) };
        let print = if prints {
            quote!(super::print::FUNCTIONS[usize::from(pattern)])
        } else {
            quote!(|_, _, _, _| {})
        };
        let scheduler = self.has_effects().then(|| {
            quote! {
                fn scheduler() -> Option<rt::Box<dyn rt::Schedule<Op>>> {
                    Some(rt::scheduler())
                }
            }
        });
        quote! {
            impl rt::Generated<Op, Value> for Machine {
                type Stacks = #stacks;
                type Rows = #rows;
                const HAS_RUST_ACTIONS: bool = #has_rust_actions;
                const HAS_FORMULAS: bool = #has_formulas;

                #[inline(always)]
                fn text_action(pattern: u16) -> fn(&Self, u16, &::cgg_runtime::Node<'_, Op>, &mut rt::Printer) {
                    #print
                }

                #scheduler
            }
        }
    }

    fn labelled(&self) -> TokenStream {
        let operators = self.description.operators;
        let guards_inner_nodes = operators.iter().any(|info| info.guarded && info.arity > 0);
        let is_decided = matches!(self.description.engine, Engine::Table(automaton) if automaton.decisions.is_empty());
        let next_state = is_decided.then(|| {
            quote! {
                const HAS_STATES: bool = true;

                #[inline(always)]
                fn next_state(code: u16, payload_class: u16, children: [u16; 2]) -> (u16, u32) {
                    rt::next_state(DESCRIPTION, code, payload_class, children)
                }
            }
        });
        quote! {
            impl rt::Labelled for Op {
                const GUARDS_INNER_NODES: bool = #guards_inner_nodes;

                #[inline(always)]
                fn payload_class(&self) -> u16 {
                    rt::payload_class(DESCRIPTION, ::cgg_runtime::Operator::payload(self).bits())
                }

                #next_state
            }
        }
    }

    /// These lists are text because a real machine has hundreds of operators.
    fn operators(&self) -> TokenStream {
        let (mut variants, mut codes) = (String::new(), String::new());
        // For each kind of payload: its conversion, and the patterns of the operators that have it.
        let mut payloads: Vec<(String, Vec<String>)> = Vec::new();
        for (code, (operator, name)) in
            self.grammar.operators.iter().zip(&self.names.operators).enumerate()
        {
            let (ty, conversion) = match operator.payload {
                None => (String::new(), ""),
                Some(Type::Text) => ("::cgg_runtime::Symbol".to_owned(), "Text(value)"),
                Some(Type::Other(index)) => {
                    (format!("super::rules::__Payload{index}"), "Other(value)")
                }
                Some(ty @ Type::Bool) => (primitive(ty).to_string(), "Bool(*value)"),
                Some(ty @ Type::Char) => (primitive(ty).to_string(), "Char(*value)"),
                Some(ty @ Type::Float(bits)) => (
                    primitive(ty).to_string(),
                    if bits == 32 { "F32(*value)" } else { "F64(*value)" },
                ),
                Some(ty) => (primitive(ty).to_string(), "Integer(*value as i128)"),
            };
            let (count, more) =
                (operator.operands.len(), if operator.rest.is_some() { " or more" } else { "" });
            let noun = if count == 1 && more.is_empty() { "operand" } else { "operands" };
            let field = if ty.is_empty() { String::new() } else { format!("({ty})") };
            variants += &format!(
                "    /// `{}`, with {count}{more} {noun}.\n    {name}{field},\n",
                operator.name.text
            );
            codes += &format!("        Self::{name} {{ .. }} => {code},\n");
            if !ty.is_empty() {
                let arm = format!("=> Payload::{conversion}, // {ty}\n");
                let group =
                    payloads.iter().position(|(known, _)| *known == arm).unwrap_or(payloads.len());
                payloads.extend((group == payloads.len()).then(|| (arm, Vec::new())));
                payloads[group].1.push(format!("Self::{name}(value)"));
            }
        }
        let arm = |(arm, patterns): &(String, Vec<String>)| {
            let lines: Vec<String> = patterns.chunks(4).map(|line| line.join(" | ")).collect();
            format!("        {} {arm}", lines.join("\n        | "))
        };
        let payloads: String = payloads.iter().map(arm).collect();
        let is_copy = |operator: &crate::grammar::Operator| {
            !matches!(operator.payload, Some(Type::Text | Type::Other(_)))
        };
        let copy = if self.grammar.operators.iter().all(is_copy) { "Copy, " } else { "" };
        let declaration = self.splicer.items(format!(
            "/// An operator with its payload.\n#[derive(Clone, {copy}Debug, PartialEq)]\npub enum Op {{\n{variants}}}"
        ));
        let code = self.splicer.items(format!(
            "#[inline]\nconst fn code(&self) -> usize {{\n    match *self {{\n{codes}    }}\n}}"
        ));
        let payload = self.splicer.items(format!(
            "#[inline]\nfn payload(&self) -> Payload<'_> {{\n    match self {{\n{payloads}        _ => Payload::None,\n    }}\n}}"
        ));
        let has_guards = !self.description.thresholds.is_empty();
        let has_lists = self.description.operators.iter().any(|info| info.is_list());
        let (has_effects, labelled) = (self.has_effects(), self.labelled());
        quote! {
            #declaration

            impl Op { #code }

            impl ::cgg_runtime::Operator for Op {
                const HAS_GUARDS: bool = #has_guards;
                const HAS_EFFECTS: bool = #has_effects;
                const HAS_LISTS: bool = #has_lists;

                #[inline]
                fn info(&self) -> &OperatorInfo<'_> {
                    &super::tables::OPERATORS[self.code()]
                }

                #[inline(always)]
                fn code_and_arity(&self) -> (u16, u8) {
                    (self.code() as u16, super::tables::ARITIES[self.code()])
                }

                #payload
            }

            #labelled
        }
    }

    fn nonterminal_docs(&self) -> impl Iterator<Item = String> {
        self.grammar.nonterminals.iter().map(|nonterminal| format!(" `{}`.", nonterminal.name.text))
    }

    fn nonterminals(&self) -> TokenStream {
        let (names, docs) = (&self.names.nonterminals, self.nonterminal_docs());
        quote! {
            /// A nonterminal, as a goal or a label.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub enum Nonterminal { #(#[doc = #docs] #names,)* }

            impl From<Nonterminal> for u16 {
                fn from(nonterminal: Nonterminal) -> u16 {
                    nonterminal as u16
                }
            }
        }
    }

    fn values(&self) -> TokenStream {
        let count =
            if self.grammar.has_rust_actions() { self.grammar.nonterminals.len() } else { 0 };
        let (names, docs) = (&self.names.nonterminals[..count], self.nonterminal_docs());
        let types =
            (0..count as u16).map(|nonterminal| self.value_type(NonterminalId(nonterminal)));
        quote! {
            /// What a Rust action gives, under its nonterminal's name.
            #[allow(missing_debug_implementations, missing_copy_implementations, variant_size_differences)]
            pub enum Value { #(#[doc = #docs] #names(#types),)* }
        }
    }
}

pub(super) fn number(value: impl Into<usize>) -> Literal {
    Literal::usize_unsuffixed(value.into())
}
