//! Refuses register constraints that no assignment could meet.

use super::resolve::Resolver;
use super::{ClassId, NonterminalId, Rule, Seat, Slot, SlotKind};
use crate::diagnostic::Reported;
use crate::syntax::ast;
use cgg_runtime::v2::Role;

/// The first seat that shares a register with one before it.
fn overlap<'g>(mut seats: impl Iterator<Item = &'g Seat>) -> Option<&'g Seat> {
    let mut taken = [false; 256];
    seats.find(|seat| {
        seat.units.iter().any(|&unit| std::mem::replace(&mut taken[usize::from(unit)], true))
    })
}

impl Resolver<'_> {
    pub fn check_constraints(&mut self, rule: &Rule, written: &ast::Rule) -> Result<(), Reported> {
        let tied = rule.tied.map(|slot| &rule.template[usize::from(slot)]);
        let place = |nonterminal: NonterminalId| {
            let class = &self.grammar[self.grammar.class_of(nonterminal)?];
            Some((class.bank, class.width()))
        };
        let mistake = match (tied, written.distinct) {
            (Some(_), Some(span)) => {
                Some((span, "a result that is tied to an operand cannot be `distinct`"))
            }
            (_, Some(span)) if rule.role != Role::Define => {
                Some((span, "only a result in a register can be `distinct`"))
            }
            (Some(operand), _) if rule.role == Role::Store => {
                Some((operand.span, "a store makes a fresh temporary, so it cannot be tied"))
            }
            (Some(operand), _)
                if rule.role == Role::Define
                    && rule.part.is_none()
                    && operand.nonterminal().and_then(place) != place(rule.replacement) =>
            {
                Some((
                    operand.span,
                    "this has the result's name, so it must live in the same registers",
                ))
            }
            _ if rule.role == Role::Operand
                && (!rule.scratch.is_empty() || !rule.clobbers.is_empty()) =>
            {
                Some((
                    rule.span,
                    "only an instruction can have scratch or clobbered registers, and this rule makes an operand",
                ))
            }
            _ => None,
        };
        match mistake {
            Some((span, complaint)) => Err(self.error(span, complaint)),
            None => self.check_fixed(rule),
        }
    }

    /// Refuses a rule that wants two things in one register at once, or one thing in two.
    fn check_fixed(&mut self, rule: &Rule) -> Result<(), Reported> {
        let grammar = &self.grammar;
        let seat = |class: Option<ClassId>, fixed: Option<u16>| {
            Some(&grammar[class?].seats[usize::from(fixed?)])
        };
        let operand = |slot: &Slot| match slot.kind {
            SlotKind::Operand { nonterminal, fixed } => seat(grammar.class_of(nonterminal), fixed),
            _ => None,
        };
        let result = seat(grammar.class_of(rule.replacement), rule.fixed);
        let tied = rule.tied.map(|slot| &rule.template[usize::from(slot)]);
        if let Some((ours, theirs)) = result.zip(tied.and_then(operand))
            && rule.part.is_none()
            && ours.units != theirs.units
        {
            let complaint = format!(
                "a tied result cannot be in `{}` with its operand in `{}`",
                ours.name, theirs.name
            );
            return Err(self.error(rule.span, complaint));
        }
        let scratch =
            || rule.scratch.iter().filter_map(|scratch| seat(Some(scratch.class), scratch.fixed));
        let is_early = rule.distinct || tied.is_some_and(|tied| operand(tied).is_none());
        // Of a widened result, only the operand's member is taken from the start.
        let early = result.filter(|_| is_early).and_then(|result| match rule.part {
            Some(part) if part.widens => {
                let seats = &grammar[grammar.tied_class(rule)?].seats;
                seats.iter().find(|seat| part.joins(seat, result))
            }
            _ => Some(result),
        });
        let at_start = rule.template.iter().filter_map(operand).chain(early);
        let Some(twice) =
            overlap(at_start.chain(scratch())).or_else(|| overlap(scratch().chain(result)))
        else {
            return Ok(());
        };
        let complaint = format!("this rule needs `{}` for two things at once", twice.name);
        Err(self.error(rule.span, complaint))
    }
}
