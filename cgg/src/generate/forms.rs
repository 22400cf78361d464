//! Where a rule's parts lie in the tree. A commutative rule has several forms, one for each pattern.

use super::Generator;
use super::selector::number;
use crate::grammar::Rule;
use proc_macro2::TokenStream;
use quote::quote;

impl Generator<'_> {
    /// The calls that lead from a pattern's root to the node at `slot`, such as `.side(1).side(0)`.
    pub fn path(&self, pattern: u16, slot: u16) -> String {
        let pattern = &self.description.patterns[usize::from(pattern)];
        let template = &self.grammar.rules[usize::from(pattern.rule)].template;
        let path = pattern.paths[usize::from(slot)];
        let step = |(depth, operand): (usize, &u8)| {
            let parent = pattern.paths.iter().position(|other| *other == &path[..depth]);
            match parent.and_then(|parent| template[parent].operator()) {
                Some(operator) if self.grammar[operator].is_list() => {
                    format!(".child({operand}).unwrap()")
                }
                _ => format!(".side({operand})"),
            }
        };
        path.iter().enumerate().map(step).collect()
    }

    /// A pattern's operands, by their slots, from right to left in the tree: as a stack has them.
    pub fn operands_last_first(&self, pattern: u16) -> impl Iterator<Item = u16> {
        let pattern = &self.description.patterns[usize::from(pattern)];
        let operands = self.description.rules[usize::from(pattern.rule)].operands;
        (0..operands.len()).rev().map(|position| operands[pattern.operand_at(position)].0)
    }

    pub fn patterns_of(&self, rule: &Rule) -> &[u16] {
        &self.patterns[self.grammar.rules.element_offset(rule).expect("it is the grammar's")]
    }

    /// The node at `slot` of `__matched`.
    pub fn node(&self, rule: &Rule, slot: u16) -> TokenStream {
        if self.patterns_of(rule).is_empty() {
            // The rule never matches, but its code is still compiled.
            return quote!(__matched.root);
        }
        self.for_each_form(
            rule,
            |pattern| self.path(pattern, slot),
            |path| {
                let path: TokenStream = path.parse().expect("a path is Rust");
                quote!(__matched.root #path)
            },
        )
    }

    /// An expression that is `code` of whatever `key` gives for the pattern of `__matched`.
    pub fn for_each_form<K: PartialEq>(
        &self,
        rule: &Rule,
        key: impl Fn(u16) -> K,
        code: impl Fn(&K) -> TokenStream,
    ) -> TokenStream {
        let mut forms: Vec<(K, Vec<_>)> = Vec::new();
        for &pattern in self.patterns_of(rule) {
            let key = key(pattern);
            match forms.iter_mut().find(|(known, _)| *known == key) {
                Some((_, patterns)) => patterns.push(number(pattern)),
                None => forms.push((key, vec![number(pattern)])),
            }
        }
        let ((first, _), others) = forms.split_first().expect("the rule has a pattern");
        let first = code(first);
        if others.is_empty() {
            return first;
        }
        let arms = others.iter().map(|(key, patterns)| {
            let code = code(key);
            quote!(#(#patterns)|* => #code,)
        });
        quote!((match __matched.index { #(#arms)* _ => #first }))
    }
}
