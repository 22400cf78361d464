//! A small function for each rule that has a predicate or cost to run, and for each formula.

use super::pure::{self, bits_variable, node_variable, payload_variable};
use super::selector::{number, primitive};
use super::{Generated, Generator, names};
use crate::grammar::{Condition, Cost, Rule, SlotKind};
use crate::pure::translate::{Bindings, translate};
use crate::pure::{Expr, Op, Type};
use crate::syntax::code::{Code, lexemes};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::{self, VisitMut};

pub(super) fn mentions(code: &Code, name: &str) -> bool {
    // A string counts too, since `format!` can name a variable there.
    code.text.contains(name)
        && lexemes(&code.text).any(|(_, range)| {
            code.text[range]
                .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
                .any(|word| word == name)
        })
}

impl Generator<'_> {
    /// The context's type, or `default` if none is declared.
    pub fn context_type(&self, default: TokenStream) -> Generated {
        let Some(code) = &self.grammar.context else { return Ok(default) };
        let ty = self.splicer.repeated(code)?;
        Ok(if code.text.starts_with("dyn ") { quote!((#ty + '_)) } else { ty })
    }

    pub fn checks(&self) -> Generated {
        let checked = || {
            self.grammar
                .rules
                .iter()
                .enumerate()
                .filter(|(_, rule)| rule.is_checked() && !rule.never)
        };
        let reads_context = |rule: &Rule| {
            rule.checks()
                .any(|check| matches!(check, Condition::Rust(code) if mentions(code, "cx")))
        };
        let (parameter, context) = match checked().any(|(_, rule)| reads_context(rule)) {
            true => (None, self.context_type(quote!(()))?),
            false => (Some(quote!(<__C: ?Sized>)), quote!(__C)),
        };
        let (mut functions, mut arms) = (TokenStream::new(), TokenStream::new());
        for (index, rule) in checked() {
            let (name, comment, index) =
                (format_ident!("__check_{index}"), self.rule_comment(index), number(index));
            let (cx, declaration) =
                reads_context(rule).then(|| (quote!(cx), quote!(cx: &#context))).unzip();
            let body = self.check_body(rule)?;
            functions.extend(quote! {
                #comment
                fn #name(__machine: &__Machine, __matched: __rt::Match<'_, __Op>, #declaration) -> ::core::option::Option<u32> { #body }
            });
            arms.extend(quote!(#index => #name(self, matched, #cx),));
        }
        let formulas = self.formulas();
        Ok(quote! {
            impl #parameter ::cgg_runtime::Predicates<#context> for __Machine {
                #[inline]
                fn check(&self, matched: __rt::Match<'_, __Op>, cx: &#context) -> ::core::option::Option<u32> {
                    match matched.number() {
                        #arms
                        _ => ::core::option::Option::Some(0),
                    }
                }
            }
            #functions #formulas
        })
    }

    fn check_body(&self, rule: &Rule) -> Generated {
        let mut body = TokenStream::new();
        for condition in &rule.conditions {
            let test = self.condition(rule, condition, &mut body)?;
            body.extend(quote!(let __holds: bool = #test; __holds.then_some(())?;));
        }
        let cost = match &rule.cost {
            Cost::Computed(cost) => self.condition(rule, cost, &mut body)?,
            _ => return Ok(quote!(#body ::core::option::Option::Some(0))),
        };
        Ok(quote!(#body let __cost = #cost; __rt::IntoCost::into_cost(__cost)))
    }

    /// A condition's value. What it reads is bound by statements added to `body`.
    fn condition(&self, rule: &Rule, condition: &Condition, body: &mut TokenStream) -> Generated {
        let code = match condition {
            Condition::Pure(expr) => {
                body.extend(self.bind_slots(rule, expr));
                return Ok(pure::tokens(expr, &self.names.features));
            }
            Condition::Rust(code) => code,
            Condition::Foreign(_) => unreachable!("C is refused before anything is generated"),
        };
        body.extend(self.bind_names(rule, code, true));
        let mut source: syn::Expr = code.parse("expression", self.sources)?;
        let mut guard = OverflowGuard {
            generator: self,
            bindings: self.grammar.bindings(rule),
            guarded: Vec::new(),
        };
        guard.visit_expr_mut(&mut source);
        body.extend(guard.guarded.iter().map(|expr| self.bind_slots(rule, expr)));
        let value = if guard.guarded.is_empty() {
            self.splicer.user(code)?
        } else {
            self.splicer.rewritten(code, source.to_token_stream())
        };
        // Only in the condition of an `if` may a predicate hold a `let`.
        let has_let = !code.text.starts_with('{') && mentions(code, "let");
        Ok(if has_let { quote!(if #value { true } else { false }) } else { value })
    }

    /// `let name = …;` with a reference to the payload at `slot` of `__matched`.
    fn payload_reference(&self, rule: &Rule, slot: u16, name: &proc_macro2::Ident) -> TokenStream {
        let operator = rule.template[usize::from(slot)]
            .operator()
            .map(|operator| &self.names.operators[operator.index()]);
        let node = self.node(rule, slot);
        quote!(let __Op::#operator(#name) = #node.operator() else { ::core::unreachable!() };)
    }

    /// Binds the variables that `pure::tokens` uses for `expr`.
    pub fn bind_slots(&self, rule: &Rule, expr: &Expr) -> TokenStream {
        let bind = |read: &Expr| match read.op {
            Op::Subtree(slot) | Op::Bits(slot) => {
                let (name, bits, node) =
                    (node_variable(slot), bits_variable(slot), self.node(rule, slot));
                if read.ty == Type::Subtree {
                    quote!(let #name = #node;)
                } else {
                    quote!(let #bits = #node.payload();)
                }
            }
            Op::Payload(slot) => {
                let name = payload_variable(slot);
                let reference = self.payload_reference(rule, slot, &name);
                match read.ty {
                    Type::Other(_) => reference,
                    Type::Text => quote!(#reference let #name = #name.as_str();),
                    _ => quote!(#reference let #name = *#name;),
                }
            }
            _ => TokenStream::new(),
        };
        reads(expr).map(bind).collect()
    }

    /// Binds the features, payloads and subtrees that `code` mentions, under the user's names.
    pub fn bind_names(&self, rule: &Rule, code: &Code, operands_too: bool) -> TokenStream {
        let wanted = |name: &str| names::variable(name).filter(|_| mentions(code, name));
        let mut lets = TokenStream::new();
        let bound = self.grammar.bindings(rule);
        for (feature, field) in self.grammar.library.features.iter().zip(&self.names.features) {
            let name = wanted(feature).filter(|_| bound.iter().all(|(name, _)| name != feature));
            lets.extend(name.map(|name| quote!(let #name = __machine.#field;)));
        }
        for (index, slot) in (0u16..).zip(&rule.template) {
            let (name, at) =
                (slot.name.as_ref().and_then(|name| wanted(&name.text)), number(index));
            lets.extend(name.filter(|_| operands_too || slot.operator().is_some()).map(|name| {
                match slot.kind {
                    SlotKind::Rest { .. } => quote!(let #name = __matched.nodes(#at);),
                    _ => {
                        let node = self.node(rule, index);
                        quote!(let #name = #node;)
                    }
                }
            }));
            if let SlotKind::Operator { payload: Some(name), .. } = &slot.kind
                && let Some(name) = wanted(&name.text)
            {
                let reference = self.payload_reference(rule, index, &name);
                lets.extend(quote!(#reference let #name = ::core::clone::Clone::clone(#name);));
            }
        }
        lets
    }

    fn formulas(&self) -> TokenStream {
        let function = |formula: &Expr| {
            let slots = formula.slots();
            let bind = |read: &Expr| {
                let (Op::Payload(slot) | Op::Bits(slot)) = read.op else {
                    return TokenStream::new();
                };
                let name = if read.op == Op::Bits(slot) {
                    bits_variable(slot)
                } else {
                    payload_variable(slot)
                };
                let (position, ty) =
                    (number(slots.partition_point(|&other| other < slot)), primitive(read.ty));
                match read.ty {
                    Type::Bool => quote!(let #name = __arguments[#position] != 0;),
                    Type::Char => {
                        quote!(let #name = char::from_u32(__arguments[#position] as u32)?;)
                    }
                    _ => quote!(let #name = __arguments[#position] as #ty;),
                }
            };
            let (lets, value) =
                (reads(formula).map(bind), pure::tokens(formula, &self.names.features));
            quote!(|__machine, __arguments| { #(#lets)* ::core::option::Option::Some((#value) as i128) })
        };
        let (count, functions) =
            (number(self.grammar.formulas.len()), self.grammar.formulas.iter().map(function));
        let ty = quote!(fn(&__Machine, &[i128]) -> ::core::option::Option<i128>);
        self.grammar
            .formulas
            .first()
            .map(|_| quote!(pub(super) static __FORMULAS: [#ty; #count] = [#(#functions),*];))
            .unwrap_or_default()
    }
}

/// Each distinct thing that `expr` reads from the tree.
fn reads(expr: &Expr) -> impl Iterator<Item = &Expr> {
    let mut seen: Vec<&Op> = Vec::new();
    expr.walk()
        .filter(|part| matches!(part.op, Op::Payload(_) | Op::Subtree(_) | Op::Bits(_)))
        .filter(move |part| {
            let is_new = !seen.contains(&&part.op);
            seen.extend(is_new.then_some(&part.op));
            is_new
        })
}

/// Gives arithmetic on payloads the pure subset's meaning even inside Rust that is not in it.
/// It stays out of any part that could rebind a name or catch a `?`.
struct OverflowGuard<'a> {
    generator: &'a Generator<'a>,
    bindings: Bindings,
    guarded: Vec<Expr>,
}

impl VisitMut for OverflowGuard<'_> {
    fn visit_expr_mut(&mut self, source: &mut syn::Expr) {
        // Translation looks through references, so these are left for their insides to be tried.
        let is_plain = !matches!(source, syn::Expr::Reference(_) | syn::Expr::Paren(_));
        match translate(source, &self.bindings, &self.generator.grammar.library, None) {
            Ok(expr)
                if is_plain && !matches!(expr.ty, Type::Maybe(_)) && !expr.slots().is_empty() =>
            {
                if expr.can_fail() {
                    let tokens = pure::tokens(&expr, &self.generator.names.features);
                    *source = syn::Expr::Verbatim(quote!((#tokens)));
                    self.guarded.push(expr);
                }
            }
            _ if matches!(
                source,
                syn::Expr::Closure(_) | syn::Expr::Async(_) | syn::Expr::Const(_)
            ) => {}
            _ => visit_mut::visit_expr_mut(self, source),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        local.init.iter_mut().for_each(|init| self.visit_expr_mut(&mut init.expr));
        self.visit_pat_mut(&mut local.pat);
    }

    fn visit_pat_ident_mut(&mut self, pattern: &mut syn::PatIdent) {
        self.bindings.push((pattern.ident.to_string(), None));
        visit_mut::visit_pat_ident_mut(self, pattern);
    }
}
