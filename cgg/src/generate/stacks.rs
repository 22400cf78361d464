//! Where Rust actions keep their values: a stack for each type, and none for `()`. So a value needs
//! no tag, and passes from one nonterminal to another of its type without moving.

use super::Generator;
use super::selector::number;
use crate::grammar::{NonterminalId, ValueType};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

impl Generator<'_> {
    /// The first nonterminal with the type of this one, unless that is `()`.
    fn stack_owner(&self, nonterminal: NonterminalId) -> Option<usize> {
        let value = &self.grammar[nonterminal].value;
        if matches!(value, ValueType::Unit) {
            return None;
        }
        self.grammar.nonterminals.iter().position(|other| other.value.is_same(value))
    }

    /// The field that holds a nonterminal's values.
    pub fn stack(&self, nonterminal: NonterminalId) -> Option<Ident> {
        Some(format_ident!("of_{}", self.names.nonterminals[self.stack_owner(nonterminal)?]))
    }

    pub fn stacks(&self) -> TokenStream {
        let (mut fields, mut types) = (Vec::new(), Vec::new());
        let (mut pushes, mut pops) = (TokenStream::new(), TokenStream::new());
        for (index, variant) in (0..).zip(&self.names.nonterminals) {
            let (nonterminal, code) = (NonterminalId(index), number(index));
            let Some(stack) = self.stack(nonterminal) else {
                pushes.extend(quote!(__Value::#variant(()) => {}));
                pops.extend(quote!(#code => __Value::#variant(()),));
                continue;
            };
            pushes.extend(quote!(__Value::#variant(__value) => self.#stack.push(__value),));
            pops.extend(quote!(#code => __Value::#variant(self.#stack.pop().unwrap()),));
            if self.stack_owner(nonterminal) == Some(nonterminal.index()) {
                fields.push(stack);
                types.push(self.value_type(nonterminal));
            }
        }
        quote! {
            #[derive(::core::default::Default)]
            #[allow(missing_copy_implementations, missing_debug_implementations, unreachable_pub)]
            pub struct __Stacks { #(#fields: __rt::Vec<#types>,)* }

            impl __rt::Stacks<__Value> for __Stacks {
                type Outcome = ();

                #[inline]
                fn clear(&mut self) { #(self.#fields.clear();)* }

                fn push(&mut self, __value: __Value) {
                    match __value { #pushes }
                }

                #[inline]
                fn pop(&mut self, __nonterminal: u16) -> __Value {
                    match __nonterminal { #pops _ => ::core::unreachable!() }
                }
            }
        }
    }
}
