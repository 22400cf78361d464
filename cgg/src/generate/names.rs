//! Rust names for the machine's. They follow Rust's conventions, and stay apart from keywords and
//! from each other whatever the machine calls things.

use crate::grammar::Grammar;
use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, Span};
use rustc_hash::FxHashSet;

pub(super) struct Names {
    pub operators: Vec<Ident>,
    pub nonterminals: Vec<Ident>,
    pub features: Vec<Ident>,
}

impl Names {
    pub fn new(grammar: &Grammar) -> Self {
        Self {
            operators: distinct(
                grammar.operators.iter().map(|operator| &*operator.name.text),
                str::to_upper_camel_case,
            ),
            nonterminals: distinct(
                grammar.nonterminals.iter().map(|found| &*found.name.text),
                str::to_upper_camel_case,
            ),
            features: distinct(
                grammar.library.features.iter().map(String::as_str),
                str::to_snake_case,
            ),
        }
    }
}

fn is_keyword(word: &str) -> bool {
    // Only these few need asking syn about; it does not know `gen`.
    let may_be = word == "Self" || !word.contains(|letter: char| !letter.is_ascii_lowercase());
    may_be && (word == "gen" || syn::parse_str::<Ident>(word).is_err())
}

/// `name` in a convention, with what it takes to be an identifier.
fn convert(name: &str, convention: fn(&str) -> String) -> String {
    let converted = convention(name);
    match converted.chars().next() {
        Some(first) if first.is_ascii_alphabetic() => {
            if is_keyword(&converted) {
                converted + "_"
            } else {
                converted
            }
        }
        _ => convention("n") + &converted,
    }
}

/// A name that already follows the convention keeps its spelling. Others that clash get a number.
fn distinct<'a>(
    names: impl Iterator<Item = &'a str>,
    convention: fn(&str) -> String,
) -> Vec<Ident> {
    let pairs: Vec<(&str, String)> = names.map(|name| (name, convert(name, convention))).collect();
    let mut taken: FxHashSet<String> =
        pairs.iter().filter(|(name, new)| name == new).map(|(_, new)| new.clone()).collect();
    let mut next_number = 2;
    let choose = |(name, new): &(&str, String)| {
        let mut chosen = new.clone();
        while name != new && !taken.insert(chosen.clone()) {
            chosen = format!("{}_{next_number}", new.trim_end_matches('_'));
            next_number += 1;
        }
        Ident::new(&chosen, Span::call_site())
    };
    pairs.iter().map(choose).collect()
}

pub fn module(machine: &str) -> String {
    convert(
        &machine.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_"),
        str::to_snake_case,
    )
}

/// A name bound in a rule, as its Rust code spells it. A few keywords cannot be variables at all.
pub(super) fn variable(name: &str) -> Option<Ident> {
    match name {
        "self" | "Self" | "super" | "crate" | "_" => None,
        _ if is_keyword(name) => Some(Ident::new_raw(name, Span::call_site())),
        _ => Some(Ident::new(name, Span::call_site())),
    }
}
