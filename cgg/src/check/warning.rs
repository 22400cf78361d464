//! The names of the warnings, and `#[allow]`.

use crate::diagnostic::{Diagnostic, Severity};
use crate::grammar::Grammar;
use crate::source::{Sources, Span};

pub const DEAD_RULE: &str = "dead_rule";
pub const FALSE_PREDICATE: &str = "false_predicate";
pub const UNREACHABLE_NONTERMINAL: &str = "unreachable_nonterminal";
pub const UNPRODUCTIVE_NONTERMINAL: &str = "unproductive_nonterminal";
pub const UNUSED_OPERATOR: &str = "unused_operator";
pub const UNWRITTEN_REGISTER: &str = "unwritten_register";
pub const LOST_TEXT: &str = "lost_text";
pub const SWAPPED_OPERANDS: &str = "swapped_operands";
pub const TIE: &str = "tie";
pub const FOREIGN_COST: &str = "foreign_cost";

pub const NAMES: [&str; 10] = [
    DEAD_RULE,
    FALSE_PREDICATE,
    UNREACHABLE_NONTERMINAL,
    UNPRODUCTIVE_NONTERMINAL,
    UNUSED_OPERATOR,
    UNWRITTEN_REGISTER,
    LOST_TEXT,
    SWAPPED_OPERANDS,
    TIE,
    FOREIGN_COST,
];

pub fn warn(name: &'static str, span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic { name: Some(name), ..Diagnostic::new(Severity::Warning, Some(span), message) }
}

/// `FILE:LINE`, for naming a rule in a sentence.
pub fn place(sources: &Sources, span: Span) -> String {
    format!("{}:{}", sources.file(span).short_name(), sources.line(span))
}

pub(super) fn unknown_names(grammar: &Grammar) -> Vec<Diagnostic> {
    let names = grammar.allows.iter().flat_map(|allow| &allow.names);
    let unknown = names.filter(|name| !NAMES.contains(&&*name.text)).map(|name| {
        Diagnostic::error(name.span, format!("unknown warning `{}`", name.text))
            .suggest(&name.text, NAMES)
            .help(format!("the warnings are `{}`", NAMES.join("`, `")))
    });
    unknown.collect()
}

pub(super) fn is_allowed(grammar: &Grammar, found: &Diagnostic) -> bool {
    found.name.zip(found.span).is_some_and(|(name, span)| is_allowed_at(grammar, name, span))
}

pub(super) fn is_allowed_at(grammar: &Grammar, warning: &str, at: Span) -> bool {
    let holds = |scope: Span| scope.file == at.file && (scope.start..scope.end).contains(&at.start);
    grammar.allows.iter().any(|allow| {
        allow.scope.is_none_or(holds) && allow.names.iter().any(|name| name.text == warning)
    })
}
