//! When a cheaper derivation can stand in for a rule. A rule that loses on cost may still be the
//! only one that fits in the registers, or that keeps a tree's effects in order.

use crate::grammar::{Action, Grammar, NonterminalId, Rule, SlotKind, Storage};
use cgg_runtime::v2::{Role, Touch};

/// What, besides cost, can decide between a machine's rules.
#[derive(Clone, Copy)]
pub(super) struct Pressure {
    /// It lists registers, so it may be run with few.
    registers: bool,
    /// An effect can lie in an operand.
    order: bool,
    /// An operand can hold an effect that waits for the instruction that uses it.
    folded_effects: bool,
    /// Some rule has an action, so one that emits nothing cannot move a value.
    actions: bool,
}

impl Pressure {
    pub fn of(grammar: &Grammar) -> Self {
        let registers = grammar.classes.iter().any(|class| !class.seats.is_empty());
        let is_operand = operand_nonterminals(grammar);
        let (mut order, mut folded_effects) = (false, false);
        for rule in &grammar.rules {
            for (slot, part) in rule.template.iter().enumerate() {
                let Some(operator) = part.operator().map(|id| &grammar[id]) else { continue };
                if operator.touch == Touch::EFFECT || (registers && operator.statement) {
                    order |= slot > 0 || is_operand[rule.replacement.index()];
                    folded_effects |= slot > 0 || rule.role == Role::Operand;
                }
            }
        }
        let actions = grammar.rules.iter().any(|rule| !matches!(rule.action, Action::None));
        Self { registers, order, folded_effects, actions }
    }

    /// Whether the cheapest cover is always the one taken.
    pub fn is_absent(self) -> bool {
        !self.registers && !self.order
    }

    /// Whether the scheduler or a back end may call on `rule` to move, spill or reload a value.
    pub fn is_transfer(self, grammar: &Grammar, rule: &Rule) -> bool {
        let Some(source) = rule.chain_source() else { return false };
        match (grammar[source].storage, grammar[rule.replacement].storage) {
            (Storage::Register(from), Storage::Register(to)) if from == to => true,
            (Storage::Register(_) | Storage::Memory, Storage::Register(_) | Storage::Memory) => {
                self.registers
            }
            _ => false,
        }
    }

    /// Whether `rival` can be the last step of a derivation that stands in for `rule`.
    pub fn allows_on_top(self, grammar: &Grammar, rule: &Rule, rival: &Rule) -> bool {
        if self.is_transfer(grammar, rule) {
            // Between classes that share a register a move may be left out, whatever its cost.
            return !changes_class(grammar, rule)
                && rival.chain_source() == rule.chain_source()
                && rival.role == rule.role
                && is_unconstrained(rival)
                && rival.tied.is_none()
                && !(self.registers && self.actions && rival.passes_on() && !rule.passes_on())
                && !rival.is_checked()
                && !matches!(rival.action, Action::Text(_));
        }
        self.is_absent()
            || rival.role == rule.role
                && (!self.registers
                    || (is_unconstrained(rival) || is_twin(rule, rival))
                        && !(self.actions && may_be_refused(rival)))
    }

    /// Whether `rival` can be any other step. `frees` tells if it takes one of `rule`'s operands.
    pub fn allows_below(self, grammar: &Grammar, rule: &Rule, rival: &Rule, frees: bool) -> bool {
        if self.is_transfer(grammar, rule) {
            return false;
        }
        if self.is_absent() || rival.role == Role::Operand {
            return !self.registers || is_unconstrained(rival);
        }
        if rival.role != Role::Define {
            return false;
        }
        if !self.registers {
            return !self.folded_effects;
        }
        // An extra instruction needs no extra register if it reuses one, and all are of one class.
        let is_alike = |other: NonterminalId| other == rule.replacement;
        !self.order
            && frees
            && !(self.actions && may_be_refused(rival))
            && is_unconstrained(rival)
            && is_alike(rival.replacement)
            && rule.operands().all(|(_, operand)| is_alike(operand))
            && rule.template.iter().all(|slot| !matches!(slot.kind, SlotKind::Rest { .. }))
    }
}

/// The nonterminals that can be, or be chained into, an operator's operand.
fn operand_nonterminals(grammar: &Grammar) -> Vec<bool> {
    let (mut sources, mut pending) = (vec![Vec::new(); grammar.nonterminals.len()], Vec::new());
    for rule in &grammar.rules {
        match rule.chain_source() {
            Some(source) => sources[rule.replacement.index()].push(source),
            None => pending.extend(rule.operands().map(|(_, operand)| operand)),
        }
    }
    let mut found = vec![false; sources.len()];
    while let Some(next) = pending.pop() {
        found[next.index()] = true;
        pending.append(&mut sources[next.index()]);
    }
    found
}

fn changes_class(grammar: &Grammar, rule: &Rule) -> bool {
    let storage =
        |source: NonterminalId| (grammar[source].storage, grammar[rule.replacement].storage);
    matches!(rule.chain_source().map(storage), Some((Storage::Register(a), Storage::Register(b))) if a != b)
}

/// Whether any registers will do for it, and it needs no more than its operands or result take.
fn is_unconstrained(rule: &Rule) -> bool {
    let tied = rule.tied.and_then(|slot| rule.template[usize::from(slot)].nonterminal());
    rule.fixed.is_none()
        && !rule.distinct
        && rule.scratch.is_empty()
        && rule.clobbers.is_empty()
        && tied.is_none_or(|tied| tied == rule.replacement)
        && seats(rule).all(|(_, seat)| seat.is_none())
}

/// Whether it emits nothing, and its operands may hold other registers than its result's. In a
/// machine with actions, the scheduler does not use such a rule.
fn may_be_refused(rule: &Rule) -> bool {
    let stays = match seats(rule).collect::<Vec<_>>()[..] {
        [] => rule.operands().next().is_none(),
        [(only, _)] => only == rule.replacement && rule.operands().count() == 1 && !rule.distinct,
        _ => false,
    };
    rule.role == Role::Define && rule.passes_on() && rule.tied.is_none() && !stays
}

/// Whether the register planner can do the same with either of two rules.
pub(super) fn are_planned_alike(a: &Rule, b: &Rule) -> bool {
    is_twin(a, b)
        && a.role == b.role
        && std::mem::discriminant(&a.action) == std::mem::discriminant(&b.action)
}

/// Whether two rules ask the same of the same operands' registers.
fn is_twin(a: &Rule, b: &Rule) -> bool {
    let scratch = |rule: &Rule| -> Vec<_> {
        rule.scratch.iter().map(|scratch| (scratch.class, scratch.fixed)).collect()
    };
    (a.fixed, a.distinct, a.tied, &a.clobbers) == (b.fixed, b.distinct, b.tied, &b.clobbers)
        && a.part == b.part
        && scratch(a) == scratch(b)
        && seats(a).eq(seats(b))
        && a.template.iter().map(|slot| slot.operator()).eq(b.template.iter().map(|s| s.operator()))
}

fn seats(rule: &Rule) -> impl Iterator<Item = (NonterminalId, Option<u16>)> {
    rule.template.iter().filter_map(|slot| match slot.kind {
        SlotKind::Operand { nonterminal, fixed } => Some((nonterminal, fixed)),
        _ => None,
    })
}
