//! Operators that no rule names, and nonterminals that lead nowhere or come from nowhere.

use super::warning::{
    UNPRODUCTIVE_NONTERMINAL, UNREACHABLE_NONTERMINAL, UNUSED_OPERATOR, is_allowed_at, warn,
};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, Operator, SlotKind, Storage};

/// More unused operators than this share one warning.
const SEPARATE_OPERATORS: usize = 10;

/// `never` tells which rules can match nothing.
pub(super) fn warnings(grammar: &Grammar, never: &[bool]) -> Vec<Diagnostic> {
    let mut found = operators(grammar);
    let (reachable, productive) = (reachable(grammar), productive(grammar, never));
    let mut has_rules = vec![false; grammar.nonterminals.len()];
    grammar.rules.iter().for_each(|rule| has_rules[rule.replacement.index()] = true);
    let start = &grammar[grammar.start].name.text;
    for (index, nonterminal) in grammar.nonterminals.iter().enumerate() {
        let (name, span) = (&nonterminal.name.text, nonterminal.name.span);
        // A class without rules may be there for `scratch` or `clobbers`.
        let is_register_list =
            matches!(nonterminal.storage, Storage::Register(_)) && !has_rules[index];
        if !reachable[index] && !is_register_list {
            let message = format!("`{name}` cannot be reached from the start, `{start}`");
            let help = "no cover uses its rules, unless it is made the goal";
            found.push(warn(UNREACHABLE_NONTERMINAL, span, message).help(help));
        }
        if !productive[index] && (reachable[index] || has_rules[index]) {
            let help = match has_rules[index] {
                true => "each of its rules needs a nonterminal that derives none, or never matches",
                false => "no rule has it as its replacement",
            };
            let message = format!("no tree derives `{name}`");
            found.push(warn(UNPRODUCTIVE_NONTERMINAL, span, message).help(help));
        }
    }
    found
}

fn operators(grammar: &Grammar) -> Vec<Diagnostic> {
    let mut used = vec![false; grammar.operators.len()];
    let slots = grammar.rules.iter().flat_map(|rule| &rule.template);
    slots.filter_map(|slot| slot.operator()).for_each(|operator| used[operator.index()] = true);
    let unused: Vec<&Operator> = (grammar.operators.iter().zip(used))
        .filter(|(operator, used)| {
            !used && !is_allowed_at(grammar, UNUSED_OPERATOR, operator.name.span)
        })
        .map(|(operator, _)| operator)
        .collect();
    let warning = |operator: &Operator, others: &str| {
        let message = format!("no rule uses the operator `{}`{others}", operator.name.text);
        warn(UNUSED_OPERATOR, operator.name.span, message)
    };
    if unused.len() <= SEPARATE_OPERATORS {
        return unused.iter().map(|operator| warning(operator, "")).collect();
    }
    let others: Vec<&str> = unused[1..].iter().map(|operator| &*operator.name.text).collect();
    let first = warning(unused[0], &format!(", nor {} others", others.len()));
    vec![first.help(format!("the others are `{}`", others.join("`, `")))]
}

fn reachable(grammar: &Grammar) -> Vec<bool> {
    let mut needs = vec![Vec::new(); grammar.nonterminals.len()];
    for rule in &grammar.rules {
        needs[rule.replacement.index()].extend(rule.operands().map(|(_, operand)| operand));
    }
    let (mut reached, mut pending) = (vec![false; needs.len()], vec![grammar.start]);
    while let Some(next) = pending.pop() {
        reached[next.index()] = true;
        pending.append(&mut needs[next.index()]);
    }
    reached
}

/// Which nonterminals some finite tree derives.
pub(super) fn productive(grammar: &Grammar, never: &[bool]) -> Vec<bool> {
    let mut waiting = vec![Vec::new(); grammar.nonterminals.len()];
    let (mut missing, mut ready) = (vec![0; grammar.rules.len()], Vec::new());
    for (index, rule) in grammar.rules.iter().enumerate().filter(|&(index, _)| !never[index]) {
        for slot in &rule.template {
            // A `Rest` may match no operand at all.
            if let SlotKind::Operand { nonterminal, .. } = slot.kind {
                waiting[nonterminal.index()].push(index);
                missing[index] += 1;
            }
        }
        ready.extend((missing[index] == 0).then_some(index));
    }
    let mut productive = vec![false; waiting.len()];
    while let Some(rule) = ready.pop() {
        let replacement = grammar.rules[rule].replacement.index();
        productive[replacement] = true;
        for user in std::mem::take(&mut waiting[replacement]) {
            missing[user] -= 1;
            ready.extend((missing[user] == 0).then_some(user));
        }
    }
    productive
}
