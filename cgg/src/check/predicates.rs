//! What can be known of a rule's predicate and computed cost without a tree.

use super::warning::{FALSE_PREDICATE, warn};
use super::{Budget, bounds};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Condition, Cost, Grammar, Rule, SlotKind};
use crate::pure::eval::{Inputs, Value};
use crate::pure::intervals::Intervals;
use crate::pure::{Comparison, Expr, Op, Type};

/// How many settings of its payloads and features a predicate is tried with, if that is all of them.
const MAX_SETTINGS: i128 = 4096;

/// What a rule asks beyond its patterns.
#[derive(Clone)]
pub(super) struct Test {
    /// `None` if it may go either way.
    pub holds: Option<bool>,
    /// The payload bits that the node at its root must have.
    pub guard: Option<Intervals>,
}

/// Each rule's test, given the features if they are known.
pub(super) fn tests(grammar: &Grammar, features: Option<&[bool]>) -> Vec<Test> {
    grammar.rules.iter().map(|rule| test(rule, features)).collect()
}

fn test(rule: &Rule, features: Option<&[bool]>) -> Test {
    let is_cost = |(low, high)| low >= 0 && high <= i128::from(u32::MAX);
    let mut is_sure = match &rule.cost {
        Cost::Computed(Condition::Pure(cost)) => bounds::of(cost).is_some_and(is_cost),
        cost => !matches!(cost, Cost::Computed(_)),
    };
    let (mut fails, mut guard) = (rule.never, None::<Intervals>);
    for condition in &rule.conditions {
        let Condition::Pure(condition) = condition else {
            is_sure = false;
            continue;
        };
        let reads_payload = condition.walk().any(|part| matches!(part.op, Op::Payload(_)));
        let known = specialised(condition, features, !reads_payload);
        if let Some(value) = known.constant() {
            fails |= value != 1;
        } else if let Some(steps) = known.steps() {
            let holding = steps.values.into_iter().find(|(value, _)| *value == 1);
            let bits = holding.map(|(_, payloads)| payloads.as_bits()).unwrap_or_default();
            fails |= bits.is_empty();
            if steps.slot == 0 {
                guard = Some(guard.map_or(bits.clone(), |guard| guard.intersection(&bits)));
            }
            is_sure &= steps.slot == 0;
        } else {
            is_sure = false;
        }
    }
    fails |= guard.as_ref().is_some_and(Intervals::is_empty);
    Test { holds: if fails { Some(false) } else { is_sure.then_some(true) }, guard }
}

/// `expr` with the features filled in, and perhaps with `n.payload()` made a payload like any other.
fn specialised(expr: &Expr, features: Option<&[bool]>, bits_as_payload: bool) -> Expr {
    let op = match (&expr.op, features, &expr.args[..]) {
        (Op::Feature(feature), Some(features), _) => return Expr::boolean(features[*feature]),
        (Op::Compare(comparison), _, [a, b]) if a == b && is_reflexive(a) => {
            use Comparison::{AtLeast, AtMost, Equal};
            return Expr::boolean(matches!(comparison, Equal | AtMost | AtLeast));
        }
        (Op::Bits(slot), ..) if bits_as_payload => Op::Payload(*slot),
        (other, ..) => other.clone(),
    };
    let args = expr.args.iter().map(|arg| specialised(arg, features, bits_as_payload));
    Expr::new(op, args.collect::<Vec<_>>(), expr.ty)
}

/// Whether it surely equals itself, as a subtree that holds a NaN does not.
fn is_reflexive(expr: &Expr) -> bool {
    !expr.can_fail() && (expr.ty.bounds().is_some() || expr.ty == Type::Text)
}

/// The features that a rule's predicate or cost reads.
pub(super) fn features_of(rule: &Rule) -> impl Iterator<Item = usize> {
    let parts = pure(rule.checks()).flat_map(Expr::walk);
    parts.filter_map(|part| if let Op::Feature(feature) = part.op { Some(feature) } else { None })
}

pub(super) fn pure<'g>(
    conditions: impl IntoIterator<Item = &'g Condition>,
) -> impl Iterator<Item = &'g Expr> {
    conditions.into_iter().filter_map(|condition| match condition {
        Condition::Pure(expr) => Some(expr),
        Condition::Rust(_) | Condition::Foreign(_) => None,
    })
}

/// For each rule, whether its predicate is proved false for every tree.
pub(super) fn never_true(grammar: &Grammar, budget: &mut Budget) -> Vec<bool> {
    let is_never = |rule: &Rule| {
        test(rule, None).holds == Some(false)
            || pure(&rule.conditions).any(|test| bounds::of(test) == Some((0, 0)))
            || fails_in_every_setting(grammar, rule, budget).is_some()
    };
    grammar.rules.iter().map(is_never).collect()
}

/// Values for the payloads and features that a predicate reads.
#[derive(Default)]
struct Setting(Vec<(Op, i128)>);

impl Setting {
    fn value(&self, input: &Op) -> Option<i128> {
        self.0.iter().find(|(known, _)| known == input).map(|&(_, value)| value)
    }
}

impl<'a> Inputs<'a> for Setting {
    fn payload(&self, slot: u16) -> Option<Value<'a>> {
        self.value(&Op::Payload(slot)).map(Value::Integer)
    }

    fn feature(&self, feature: usize) -> Option<bool> {
        self.value(&Op::Feature(feature)).map(|value| value == 1)
    }
}

/// Tries the conditions that read only features and payloads with few values, in every setting.
fn fails_in_every_setting(grammar: &Grammar, rule: &Rule, budget: &mut Budget) -> Option<()> {
    let values = |input: &Op| match *input {
        Op::Feature(_) => Some(vec![0, 1]),
        Op::Payload(slot) => {
            let SlotKind::Operator { operator, guard, .. } = &rule.template[slot as usize].kind
            else {
                return None;
            };
            let all = Intervals::new([grammar[*operator].payload?.bounds()?]);
            let ranges = guard.as_ref().unwrap_or(&all).ranges();
            let count: i128 = ranges.iter().map(|(low, high)| high - low + 1).sum();
            (count <= MAX_SETTINGS).then(|| ranges.iter().flat_map(|&(a, b)| a..=b).collect())
        }
        _ => None,
    };
    let (mut tried, mut inputs, mut size) = (Vec::new(), Vec::<(Op, Vec<i128>)>::new(), 0);
    for condition in pure(&rule.conditions) {
        let is_input =
            |op: &&Op| matches!(op, Op::Feature(_) | Op::Payload(_) | Op::Subtree(_) | Op::Bits(_));
        let read = condition.walk().map(|part| &part.op).filter(is_input);
        let read = read.map(|op| {
            let values = values(op)?;
            budget.spend(1 + values.len() / 16).map(|()| (op.clone(), values))
        });
        let Some(read) = read.collect::<Option<Vec<_>>>() else { continue };
        for input in read {
            inputs.extend(inputs.iter().all(|known| known.0 != input.0).then_some(input));
        }
        tried.push(condition);
        size += condition.walk().count();
    }
    let count = inputs.iter().fold(1usize, |count, input| count.saturating_mul(input.1.len()));
    (count as i128 <= MAX_SETTINGS).then_some(())?;
    for mut number in 0..count {
        budget.spend(size)?;
        let mut setting = Setting::default();
        for (input, values) in &inputs {
            setting.0.push((input.clone(), values[number % values.len()]));
            number /= values.len();
        }
        if tried.iter().all(|test| test.evaluate(&setting) == Some(Value::Integer(1))) {
            return None;
        }
    }
    Some(())
}

pub(super) fn warnings(grammar: &Grammar, never: &[bool]) -> impl Iterator<Item = Diagnostic> {
    grammar.rules.iter().zip(never).filter(|(_, never)| **never).map(|(rule, _)| {
        let text = grammar.rule_text(rule);
        // A family may put its predicate together from text that stands outside the rule.
        let is_inside = |at: &crate::source::Span| rule.span.start <= at.start;
        let message = match rule.predicate {
            Some(_) => format!("this predicate is never true, so `{text}` matches nothing"),
            None => format!("the cost of `{text}` is never valid, so it matches nothing"),
        };
        warn(FALSE_PREDICATE, rule.predicate.filter(is_inside).unwrap_or(rule.span), message)
    })
}
