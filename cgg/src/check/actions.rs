//! Actions that are well formed, but would give code that cannot be what their author meant.

use super::warning::{LOST_TEXT, SWAPPED_OPERANDS, UNWRITTEN_REGISTER, place, warn};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Action, Cost, Grammar, NonterminalId, Piece, Rule, SlotKind, ValueType};
use crate::pipeline::Loaded;
use crate::source::{Sources, Span};
use cgg_runtime::v2::Role;

pub(super) fn warnings(machine: &Loaded, sources: &Sources) -> Vec<Diagnostic> {
    let grammar = &machine.grammar;
    // A machine without actions gives only costs and steps.
    if grammar.rules.iter().all(|rule| matches!(rule.action, Action::None)) {
        return Vec::new();
    }
    let (printers, pinners) = (users(grammar, printed_slots), users(grammar, pinned_slots));
    let is_typed = grammar.has_rust_actions();
    let mut found = swapped_operands(machine);
    for rule in grammar.rules.iter().filter(|rule| !rule.never) {
        let own = rule.replacement.index();
        found.extend(match rule.role {
            Role::Define => unwritten_register(grammar, sources, rule, pinners[own]),
            Role::Operand => lost_text(grammar, sources, rule, printers[own], is_typed),
            Role::Statement | Role::Store => None,
        });
        found.extend(printed_leaf(grammar, rule));
    }
    found
}

fn pieces(rule: &Rule) -> &[Piece] {
    if let Action::Text(pieces) | Action::Emit(pieces) = &rule.action { pieces } else { &[] }
}

fn printed_slots(rule: &Rule) -> Vec<u16> {
    let slot = |piece: &Piece| if let Piece::Operand(slot, _) = piece { Some(*slot) } else { None };
    pieces(rule).iter().filter_map(slot).collect()
}

/// The operands that an instruction overwrites, or finds without printing them.
fn pinned_slots(rule: &Rule) -> Vec<u16> {
    let is_fixed = |slot: u16| {
        matches!(rule.template[usize::from(slot)].kind, SlotKind::Operand { fixed: Some(_), .. })
    };
    let writes = matches!(rule.action, Action::Emit(_) | Action::Rust(_));
    let slots = rule.operands().map(|(slot, _)| slot);
    slots.filter(|&slot| is_fixed(slot) || (writes && rule.tied == Some(slot))).collect()
}

/// For each nonterminal, a rule that has it in one of its `slots`, perhaps through rules that pass it on.
fn users(grammar: &Grammar, slots: fn(&Rule) -> Vec<u16>) -> Vec<Option<Span>> {
    let mut sources = vec![Vec::new(); grammar.nonterminals.len()];
    let mut pending: Vec<(NonterminalId, Span)> = Vec::new();
    for rule in grammar.rules.iter().rev() {
        let used = slots(rule)
            .into_iter()
            .filter_map(|slot| rule.template[usize::from(slot)].nonterminal());
        pending.extend(used.map(|nonterminal| (nonterminal, rule.span)));
        if let Some((_, source)) = rule.passed_operand()
            && (rule.tied.is_some() || matches!(rule.action, Action::None))
            && rule.role != Role::Store
        {
            sources[rule.replacement.index()].push(source);
        }
    }
    let mut users = vec![None; sources.len()];
    while let Some((nonterminal, user)) = pending.pop() {
        users[nonterminal.index()].get_or_insert(user);
        pending.extend(sources[nonterminal.index()].drain(..).map(|source| (source, user)));
    }
    users
}

fn unwritten_register(
    grammar: &Grammar,
    sources: &Sources,
    rule: &Rule,
    pinner: Option<Span>,
) -> Option<Diagnostic> {
    let is_text = matches!(rule.action, Action::Text(_));
    let passes_on = rule.passes_on();
    (is_text || matches!(rule.action, Action::None)).then_some(())?;
    let name = |nonterminal: NonterminalId| &grammar[nonterminal].name.text;
    let bank = |nonterminal| {
        grammar
            .class_of(nonterminal)
            .map(|class| &grammar[class])
            .map(|class| (class.bank, class.seats.is_empty()))
    };
    let in_registers: Vec<NonterminalId> = rule
        .operands()
        .map(|(_, operand)| operand)
        .filter(|&operand| bank(operand).is_some())
        .collect();
    let (ours, is_free) = (name(rule.replacement), rule.tied.is_none() && rule.fixed.is_none());
    let prints_result = pieces(rule).iter().any(|piece| matches!(piece, Piece::Result(_)));
    let (message, help) = match in_registers[..] {
        _ if is_text && (in_registers.len() > 1 || (prints_result && is_free)) => (
            "this is operand text, so no instruction makes the result".to_owned(),
            "write `emit` before the text".to_owned(),
        ),
        [source]
            if passes_on
                && bank(source) != bank(rule.replacement)
                && bank(source).is_some_and(|(_, unlisted)| !unlisted) =>
        {
            (
                format!(
                    "this rule emits nothing, but `{}` and `{ours}` share no register",
                    name(source)
                ),
                "emit a move, or use a nonterminal without storage".to_owned(),
            )
        }
        [source]
            if !passes_on
                && is_free
                && source == rule.replacement
                && matches!(rule.cost, Cost::Constant(0)) =>
        {
            (
                "this rule emits nothing, so its result's register is never written".to_owned(),
                format!(
                    "to keep the operand's register, name both alike: `a: {ours} <- …(a: {ours})`"
                ),
            )
        }
        [] if passes_on && !prints_result => (
            format!(
                "this rule puts nothing in a register, but the rule at {} needs its `{ours}` in one",
                place(sources, pinner?)
            ),
            "emit an instruction, or use a nonterminal without storage".to_owned(),
        ),
        _ => return None,
    };
    Some(warn(UNWRITTEN_REGISTER, rule.span, message).help(help))
}

fn lost_text(
    grammar: &Grammar,
    sources: &Sources,
    rule: &Rule,
    printer: Option<Span>,
    is_typed: bool,
) -> Option<Diagnostic> {
    let name = &grammar[rule.replacement].name.text;
    let (message, help) = match (&rule.action, printer) {
        (Action::None, Some(printer)) if rule.passed_operand().is_none() => (
            format!(
                "this rule gives `{name}` no text, but the rule at {} prints it",
                place(sources, printer)
            ),
            "give it operand text; `\"\"` if it has none",
        ),
        (Action::Text(pieces), None)
            if !pieces.is_empty() && !is_typed && rule.replacement == grammar.start =>
        {
            (
                format!("this is operand text, and no rule prints a `{name}`"),
                "write `emit` before the text",
            )
        }
        _ => return None,
    };
    Some(warn(LOST_TEXT, rule.span, message).help(help))
}

/// `c: Const` where `Const[c]` was meant.
fn printed_leaf(grammar: &Grammar, rule: &Rule) -> Option<Diagnostic> {
    pieces(rule).iter().find_map(|piece| {
        let Piece::Subtree(slot) = *piece else { return None };
        let slot = &rule.template[usize::from(slot)];
        let operator = &grammar[slot.operator()?];
        (operator.payload.is_some() && slot.operands().is_empty()).then_some(())?;
        let (name, operator) = (&slot.name.as_ref()?.text, &operator.name.text);
        let message = format!("`{name}` names the subtree, so it prints as `{operator}[…]`");
        Some(
            warn(LOST_TEXT, slot.span, message)
                .help(format!("`{operator}[{name}]` names the payload")),
        )
    })
}

/// Code with no name for its result, as on a stack, is told apart only by its order.
fn swapped_operands(machine: &Loaded) -> Vec<Diagnostic> {
    let grammar = &machine.grammar;
    let mut is_stacked = vec![false; grammar.nonterminals.len()];
    for rule in grammar.rules.iter().filter(|rule| rule.role == Role::Statement) {
        is_stacked[rule.replacement.index()] |= !matches!(rule.action, Action::None)
            && matches!(grammar[rule.replacement].value, ValueType::Unit);
    }
    let mut found: Vec<Diagnostic> = Vec::new();
    for pattern in machine.normal.patterns.iter().filter(|pattern| pattern.swapped.len() == 1) {
        let rule = &grammar[pattern.rule];
        let stacked_under = |top: u16| {
            let (mut pending, mut count) = (vec![top], 0);
            while let Some(slot) = pending.pop().map(|slot| &rule.template[usize::from(slot)]) {
                count += usize::from(
                    slot.nonterminal().is_some_and(|operand| is_stacked[operand.index()]),
                );
                pending.extend(slot.operands());
            }
            count
        };
        let slot = &rule.template[usize::from(pattern.swapped[0])];
        let [left, right] = [0, 1].map(|side| stacked_under(slot.operands()[side]));
        let is_bare = slot
            .operands()
            .iter()
            .all(|&side| rule.template[usize::from(side)].nonterminal().is_some());
        if left > 0
            && right > 0
            && !is_bare
            && found.last().is_none_or(|last| last.span != Some(slot.span))
        {
            let message = "this also matches with its operands swapped, but their code always comes in the tree's order";
            let help = "if the order matters, as on a stack, drop `commutative` and write a rule for each order";
            found.push(warn(SWAPPED_OPERANDS, slot.span, message).help(help));
        }
    }
    found
}
