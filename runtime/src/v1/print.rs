//! Printing a rule of format 1, from its description.

use crate::description::{Action, Description, NONE, Piece, Radix, Role, Scratch};
use crate::forest::{Node, Operator};
use crate::select::{Machine, Match, Printed, Printer};

/// Does what generated code now does for one step.
pub fn print<M: Machine>(
    machine: &M,
    pattern: u16,
    root: &Node<'_, M::Operator>,
    out: &mut Printer,
) {
    let description = machine.description();
    let matched = Match::new(description, pattern, *root);
    let (rule, count) = (matched.rule(), matched.operand_count());
    let passed = match (rule.tied, rule.action) {
        (NONE, Action::None) if rule.is_chain() => Some(out.peek(0)),
        (NONE, _) => None,
        (tied, _) => Some(out.peek(count - matched.span_of(tied.into()).end)),
    };
    let place = match (rule.role, passed) {
        (Role::Define, Some(tied)) if rule.tied != NONE => out.tied(description, &tied),
        (Role::Define, _) => out.result(description, description.class_of(rule.replacement)),
        (Role::Store, _) => out.temporary(description, root),
        (_, passed) => passed.unwrap_or(Printed::NOTHING),
    };
    for (number, &Scratch(class, _)) in rule.scratch.iter().enumerate() {
        let register = out.scratch(description, number, class);
        out.push(register);
        out.make_room();
    }
    let start = out.start();
    if let Action::Text(pieces) | Action::Emit(pieces) = rule.action {
        pieces.iter().for_each(|&piece| write(machine, matched, piece, &place, out));
    }
    let result = match (rule.action, passed) {
        (Action::Text(_), _) => out.finish(start).held_in(&place),
        (Action::None, Some(source)) if rule.is_chain() && rule.role == Role::Define => {
            source.held_in(&place)
        }
        _ => place,
    };
    if let Action::Emit([_, ..]) = rule.action {
        out.text("\n");
    }
    out.discard(count + rule.scratch.len());
    out.push(result);
}

/// The rule's scratch registers are on the stack, above its operands.
fn write<M: Machine>(
    machine: &M,
    matched: Match<'_, M::Operator>,
    piece: Piece<'_>,
    result: &Printed,
    out: &mut Printer,
) {
    let (description, scratch) = (machine.description(), matched.rule().scratch.len());
    let payload = |slot: u16| matched.node(slot).operator().payload();
    let viewed = |view: u16| (view != NONE).then_some((description as &Description<'_>, view));
    let operand = match piece {
        Piece::Result(NONE) => *result,
        Piece::Result(view) => out.view(description, result, view),
        Piece::Scratch(number, view) => {
            out.list(1, scratch - 1 - usize::from(number), viewed(view))
        }
        Piece::Operand(number, view) => {
            let span = matched.span_of(number.into());
            out.list(span.len(), scratch + matched.operand_count() - span.end, viewed(view))
        }
        Piece::Text(text) => return out.text(text),
        Piece::Subtree(slot) => return out.display(format_args!("{}", matched.node(slot))),
        Piece::Payload(slot, Radix::Decimal) => {
            return out.display(format_args!("{}", payload(slot)));
        }
        Piece::Payload(slot, radix) => return out.number(payload(slot).integer(), radix),
        Piece::Formula(formula, slots, radix) => {
            let mut few = [0; 8];
            let mut many = alloc::vec![0; if slots.len() > few.len() { slots.len() } else { 0 }];
            let arguments = few.get_mut(..slots.len()).unwrap_or(&mut many);
            for (argument, &slot) in arguments.iter_mut().zip(slots) {
                *argument = payload(slot).integer();
            }
            return match machine.compute(formula, arguments) {
                Some(value) => out.number(value, radix),
                None => out.overflow(matched.index, &matched.root),
            };
        }
    };
    out.line().operand(&operand).end();
    out.make_room();
}
