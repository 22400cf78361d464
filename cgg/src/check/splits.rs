//! Rules that split a `Symbol` or a float between them by equality tests. Alike in all else, they
//! derive together what one rule with no predicate would. Integers have guards for this.

use super::predicates::Test;
use crate::grammar::{Condition, Cost, Grammar, Rule, SlotKind};
use crate::pure::{Comparison, Expr, Op};
use std::collections::BTreeMap;

/// How many distinct comparisons a group may have. Every setting of them is tried.
const MAX_COMPARISONS: usize = 10;

/// Marks as holding each rule of a group in which some predicate always holds, if all `are_alike`.
pub(super) fn join(grammar: &Grammar, tests: &mut [Test], are_alike: fn(&Rule, &Rule) -> bool) {
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (index, rule) in grammar.rules.iter().enumerate() {
        if tests[index].holds.is_none() && holds(rule, &mut |_| Some(true)).is_some() {
            let guard = |kind: &SlotKind| match kind {
                SlotKind::Operator { guard: Some(guard), .. } => Some(guard.ranges().to_vec()),
                _ => None,
            };
            let guards: Vec<_> = rule.template.iter().map(|slot| guard(&slot.kind)).collect();
            groups.entry((grammar.rule_text(rule), guards)).or_default().push(index);
        }
    }
    for group in groups.values().filter(|group| group.len() > 1) {
        let mut comparisons = Vec::new();
        let mut some_rule_holds = |setting: usize| {
            let mut is_equal = |operands| {
                let known = comparisons.iter().position(|&known| known == operands);
                let bit = known.unwrap_or(comparisons.len());
                (bit < MAX_COMPARISONS).then_some(())?;
                comparisons.extend(known.is_none().then_some(operands));
                Some(setting >> bit & 1 == 1)
            };
            group.iter().any(|&rule| holds(&grammar.rules[rule], &mut is_equal) == Some(true))
        };
        let is_alike = |&rule: &usize| are_alike(&grammar.rules[group[0]], &grammar.rules[rule]);
        if group.iter().all(is_alike) && (0..1 << MAX_COMPARISONS).all(&mut some_rule_holds) {
            group.iter().for_each(|&rule| tests[rule].holds = Some(true));
        }
    }
}

/// Says whether a payload equals a literal.
type Equality<'a, 'g> = dyn FnMut([&'g Op; 2]) -> Option<bool> + 'a;

/// `None` unless the predicate is only logic over such comparisons, and the cost constant.
fn holds<'g>(rule: &'g Rule, is_equal: &mut Equality<'_, 'g>) -> Option<bool> {
    matches!(rule.cost, Cost::Constant(_)).then_some(())?;
    rule.conditions.iter().try_fold(true, |all, condition| match condition {
        Condition::Pure(test) => Some(all & truth(test, is_equal)?),
        _ => None,
    })
}

fn truth<'g>(test: &'g Expr, is_equal: &mut Equality<'_, 'g>) -> Option<bool> {
    match (&test.op, &test.args[..]) {
        (Op::Integer(value), _) => Some(*value == 1),
        (Op::Not, [inner]) => Some(!truth(inner, is_equal)?),
        (Op::If, [condition, then, otherwise]) => {
            let [condition, then, otherwise] =
                [condition, then, otherwise].map(|part| truth(part, is_equal));
            if condition? { otherwise.and(then) } else { then.and(otherwise) }
        }
        (Op::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual)), [a, b]) => {
            let ((payload @ Op::Payload(_), literal @ (Op::Text(_) | Op::Float(_)))
            | (literal @ (Op::Text(_) | Op::Float(_)), payload @ Op::Payload(_))) = (&a.op, &b.op)
            else {
                return None;
            };
            Some(is_equal([payload, literal])? == (*comparison == Comparison::Equal))
        }
        _ => None,
    }
}
