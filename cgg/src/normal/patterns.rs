//! Expands rules into patterns: one for each order of commutative operands and each step of a cost.

use super::Pattern;
use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::grammar::{Cost, Grammar, Rule, RuleId, Slot, SlotKind};
use crate::limits;
use crate::pure::intervals::Intervals;

pub(super) fn expand(grammar: &Grammar, report: &mut Report) -> Result<Vec<Pattern>, Reported> {
    let (mut patterns, mut nodes) = (Vec::new(), 0);
    let is_irregular = tells_registers_apart(grammar);
    for (index, rule) in (0..).zip(&grammar.rules).filter(|(_, rule)| !rule.never) {
        let swappable = |seats_matter: bool| -> Vec<u16> {
            let slots = 0..rule.template.len() as u16;
            slots.filter(|&slot| is_worth_swapping(grammar, rule, slot, seats_matter)).collect()
        };
        let swappable = Some(swappable(is_irregular))
            .filter(|slots| slots.len() <= limits::COMMUTATIVE_NODES)
            .unwrap_or_else(|| swappable(false));
        if swappable.len() > limits::COMMUTATIVE_NODES {
            let complaint = format!(
                "this template has more commutative operators than the limit of {}",
                limits::COMMUTATIVE_NODES
            );
            return Err(report.add(Diagnostic::error(rule.span, complaint)));
        }
        let steps = cost_steps(rule);
        // Outer operators take the high bits, so that forms which keep them unswapped come first.
        for order in 0..1usize << swappable.len() {
            let is_swapped = |(bit, &slot): (usize, &u16)| (order >> bit & 1 == 1).then_some(slot);
            let swapped: Vec<u16> =
                swappable.iter().rev().enumerate().filter_map(is_swapped).collect();
            for (cost, guards) in &steps {
                patterns.push(Pattern {
                    rule: RuleId(index),
                    cost: *cost,
                    swapped: swapped.clone(),
                    guards: guards.clone(),
                });
                nodes += rule.template.len()
                    + guards.iter().map(|(_, payloads)| payloads.ranges().len()).sum::<usize>();
            }
            if patterns.len() > limits::INDICES || nodes > limits::PATTERN_NODES {
                let (forms, nodes) = (limits::INDICES, limits::PATTERN_NODES);
                let complaint = format!(
                    "with their commutative forms, the rules pass the limit of {forms} templates or {nodes} nodes"
                );
                return Err(report.add(Diagnostic::error(rule.span, complaint)));
            }
        }
    }
    Ok(patterns)
}

/// Each constant cost that the rule can have, with the guards under which it does.
fn cost_steps(rule: &Rule) -> Vec<(u32, Vec<(u16, Intervals)>)> {
    let guards = (0..).zip(&rule.template).filter_map(|(index, slot)| match &slot.kind {
        SlotKind::Operator { guard: Some(payloads), .. } => Some((index, payloads.clone())),
        _ => None,
    });
    match &rule.cost {
        Cost::Constant(cost) => vec![(*cost, guards.collect())],
        Cost::Computed(_) => vec![(0, guards.collect())],
        Cost::Steps(slot, steps) => {
            let (own, others): (Vec<_>, Vec<_>) = guards.partition(|(guarded, _)| guarded == slot);
            let narrowed = steps.iter().filter_map(|(cost, payloads)| {
                let payloads =
                    own.first().map_or(payloads.clone(), |(_, guard)| guard.intersection(payloads));
                (!payloads.is_empty())
                    .then(|| (*cost, others.iter().cloned().chain([(*slot, payloads)]).collect()))
            });
            narrowed.collect()
        }
    }
}

/// Whether it can matter which register a value is in.
fn tells_registers_apart(grammar: &Grammar) -> bool {
    let names_one = |rule: &Rule| {
        let is_fixed = |slot: &Slot| matches!(slot.kind, SlotKind::Operand { fixed: Some(_), .. });
        rule.fixed.is_some()
            || !rule.clobbers.is_empty()
            || rule.scratch.iter().any(|scratch| scratch.fixed.is_some())
            || rule.template.iter().any(is_fixed)
    };
    let banks: Vec<u8> = grammar.classes.iter().map(|class| class.bank).collect();
    let shares_a_bank = (1..banks.len()).any(|class| banks[..class].contains(&banks[class]));
    shares_a_bank || grammar.rules.iter().any(names_one)
}

/// Swapping alike operands gives a form that matches the same trees and loses every tie. But where
/// `seats_matter`, it decides which value must be in a particular register, or is overwritten.
fn is_worth_swapping(grammar: &Grammar, rule: &Rule, slot: u16, seats_matter: bool) -> bool {
    let slot = &rule.template[usize::from(slot)];
    let depends_on_names = rule.is_checked() || matches!(rule.cost, Cost::Steps(..));
    slot.operator().is_some_and(|operator| grammar[operator].commutative)
        && (depends_on_names
            || !are_alike(rule, slot.operands()[0], slot.operands()[1], seats_matter))
}

fn are_alike(rule: &Rule, a: u16, b: u16, seats_matter: bool) -> bool {
    let seat = |slot: u16| match rule.template[usize::from(slot)].kind {
        SlotKind::Operand { fixed, .. } if seats_matter => (fixed, rule.tied == Some(slot)),
        _ => (None, false),
    };
    let same_seat = seat(a) == seat(b);
    let (a, b) = (&rule.template[usize::from(a)], &rule.template[usize::from(b)]);
    let same_head = match (&a.kind, &b.kind) {
        (
            SlotKind::Operator { operator, guard, .. },
            SlotKind::Operator { operator: other, guard: theirs, .. },
        ) => operator == other && guard == theirs,
        (ours, theirs) => {
            std::mem::discriminant(ours) == std::mem::discriminant(theirs)
                && a.nonterminal() == b.nonterminal()
        }
    };
    same_head
        && same_seat
        && a.operands().len() == b.operands().len()
        && a.operands().iter().zip(b.operands()).all(|(&a, &b)| are_alike(rule, a, b, seats_matter))
}
