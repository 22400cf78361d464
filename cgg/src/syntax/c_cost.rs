//! Translates an lburg cost from C. What depends only on how the root's payload compares with
//! constants is evaluated on each stretch between them, and becomes a predicate and a cost.

use super::ast::{Cost, Name, Predicate};
use super::code::Code;
use super::items::constant_cost;
use super::legacy::{Legacy, Rule};
use crate::diagnostic::Diagnostic;
use crate::limits;
use pest::Parser;

type Pair<'t> = pest::iterators::Pair<'t, Rule>;

/// `LBURG_MAX`, and anything that is added to it.
const NO_MATCH: i128 = 1 << 100;

pub(super) struct Translation {
    pub cost: Cost,
    pub predicate: Option<Predicate>,
    pub reads_payload: bool,
}

enum Expression {
    Integer(i128),
    Payload,
    Prefix(char, Box<Self>),
    Infix(String, Box<[Self; 2]>),
    Choice(Box<[Self; 3]>),
    Unknown,
}

/// `payload` is how the Rust is to spell the root's payload.
pub(super) fn translate(written: &Name, payload: &str) -> Result<Translation, Diagnostic> {
    let (text, span) = (without_comments(&written.text), written.span);
    let plain = |cost: Cost, predicate| Translation { cost, predicate, reads_payload: false };
    if let Ok(cost) = if text.is_empty() { Ok(0) } else { text.parse() } {
        return Ok(plain(Cost::Constant(cost), None));
    }
    let is_small = text.matches(|letter: char| letter.is_ascii_punctuation()).count()
        <= limits::EXPRESSION_LENGTH
        && text.matches(['(', '[', '?']).count() <= limits::NESTING;
    let parsed = is_small.then(|| Legacy::parse(Rule::c_whole, &text).ok()?.next()).flatten();
    let Some(steps) = parsed.clone().and_then(|pair| steps(&read(pair))) else {
        return Ok(match parsed.and_then(guarded_constant) {
            Some((condition, cost)) => plain(
                Cost::Constant(constant_cost(cost, span)?),
                Some(Predicate::Foreign(Name::new(condition, span))),
            ),
            None => plain(Cost::Foreign(Name::new(text.clone(), span)), None),
        });
    };
    // Each cost, with the ranges in which it holds.
    let mut costs: Vec<(u32, Vec<(i64, i64)>)> = Vec::new();
    for &(range, value) in steps.iter().filter(|(_, value)| *value < NO_MATCH / 2) {
        let cost = constant_cost(value, span)?;
        match costs.iter_mut().find(|(known, _)| *known == cost) {
            Some((_, ranges)) => ranges.push(range),
            None => costs.push((cost, vec![range])),
        }
    }
    let code = |text: String| Code::synthetic(span, text);
    let matching: Vec<(i64, i64)> = costs.iter().flat_map(|(_, ranges)| ranges.clone()).collect();
    let predicate =
        (matching.len() < steps.len()).then(|| Predicate::Rust(code(test(payload, &matching))));
    // The cost with the most ranges needs no test.
    costs.sort_by_key(|(_, ranges)| ranges.len());
    let cost = match costs.split_last() {
        None => Cost::Constant(0),
        Some(((cost, _), [])) => Cost::Constant(*cost),
        Some(((last, _), others)) => {
            let arm = |(cost, ranges): &(u32, Vec<_>)| {
                format!("if {} {{ {cost} }} else ", test(payload, ranges))
            };
            Cost::Rust(code(format!(
                "{{ {}{{ {last} }} }}",
                others.iter().map(arm).collect::<String>()
            )))
        }
    };
    Ok(Translation { cost, predicate, reads_payload: steps.len() > 1 })
}

fn without_comments(text: &str) -> String {
    let mut kept = String::new();
    let mut rest = text;
    while let Some((before, comment)) = rest.split_once("/*") {
        kept += before;
        rest = comment.split_once("*/").map_or("", |(_, after)| after);
    }
    kept += rest;
    kept.split("//").next().unwrap_or("").trim().to_owned()
}

fn test(payload: &str, ranges: &[(i64, i64)]) -> String {
    let one = |&(low, high): &(i64, i64)| match (low, high) {
        _ if low == high => format!("{payload} == {low}"),
        (i64::MIN, _) => format!("{payload} <= {high}"),
        (_, i64::MAX) => format!("{payload} >= {low}"),
        _ => format!("({low}..={high}).contains(&{payload})"),
    };
    if ranges.is_empty() {
        "false".into()
    } else {
        ranges.iter().map(one).collect::<Vec<_>>().join(" || ")
    }
}

/// The condition and cost of `condition ? cost : LBURG_MAX`, or of its mirror image.
fn guarded_constant(choice: Pair<'_>) -> Option<(String, i128)> {
    let parts: Vec<Pair<'_>> = choice.into_inner().collect();
    let [condition, then, otherwise] = &parts[..] else {
        let mut inner = parts[0].clone().into_inner();
        return inner
            .next()
            .filter(|only| only.as_rule() == Rule::c_choice && inner.next().is_none())
            .and_then(guarded_constant);
    };
    let (then, otherwise) = (read(then.clone()).value(None)?, read(otherwise.clone()).value(None)?);
    match (then, otherwise) {
        (NO_MATCH, NO_MATCH) => None,
        (cost, NO_MATCH) => Some((condition.as_str().trim().to_owned(), cost)),
        (NO_MATCH, cost) => Some((format!("!({})", condition.as_str().trim()), cost)),
        _ => None,
    }
}

fn integer(text: &str) -> Option<i128> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']).to_ascii_lowercase();
    let (digits, radix) = match digits.strip_prefix("0x") {
        Some(hex) => (hex, 16),
        None => (&*digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    // More digits than any C type holds make a cost that is refused as too large.
    digits
        .chars()
        .all(|digit| digit.is_digit(radix))
        .then(|| u64::from_str_radix(digits, radix).unwrap_or(u64::MAX).into())
}

fn named(name: &str) -> Option<i128> {
    Some(match name {
        "LBURG_MAX" => NO_MATCH,
        "SCHAR_MIN" => i8::MIN.into(),
        "SCHAR_MAX" => i8::MAX.into(),
        "UCHAR_MAX" => u8::MAX.into(),
        "SHRT_MIN" => i16::MIN.into(),
        "SHRT_MAX" => i16::MAX.into(),
        "USHRT_MAX" => u16::MAX.into(),
        "INT_MIN" => i32::MIN.into(),
        "INT_MAX" => i32::MAX.into(),
        _ => return None,
    })
}

fn infix(operator: &str, left: Expression, right: Expression) -> Expression {
    Expression::Infix(operator.to_owned(), Box::new([left, right]))
}

fn read(pair: Pair<'_>) -> Expression {
    let (rule, text) = (pair.as_rule(), pair.as_str().trim());
    let mut parts = pair.into_inner();
    let mut next = || parts.next().map(read);
    match rule {
        Rule::c_integer => integer(text).map_or(Expression::Unknown, Expression::Integer),
        Rule::c_payload => Expression::Payload,
        Rule::c_binary => climb(&mut parts.peekable(), 0),
        Rule::c_choice | Rule::c_range => match (next(), next(), next()) {
            (Some(only), None, _) => only,
            (Some(condition), Some(then), Some(otherwise)) => {
                Expression::Choice(Box::new([condition, then, otherwise]))
            }
            (Some(low), Some(high), None) => {
                let inside = infix(
                    "&&",
                    infix(">=", Expression::Payload, low),
                    infix("<=", Expression::Payload, high),
                );
                Expression::Choice(Box::new([
                    inside,
                    Expression::Integer(0),
                    Expression::Integer(NO_MATCH),
                ]))
            }
            (None, ..) => Expression::Unknown,
        },
        _ => named(text).map_or(Expression::Unknown, Expression::Integer),
    }
}

/// Reads operands and operators that bind at least as tightly as level `least`.
fn climb<'t>(
    parts: &mut std::iter::Peekable<impl Iterator<Item = Pair<'t>>>,
    least: usize,
) -> Expression {
    const LEVELS: [&[&str]; 10] = [
        &["||"],
        &["&&"],
        &["|"],
        &["^"],
        &["&"],
        &["==", "!="],
        &["<", "<=", ">", ">="],
        &["<<", ">>"],
        &["+", "-"],
        &["*", "/", "%"],
    ];
    let level = |pair: &Pair<'_>| {
        LEVELS.iter().position(|level| level.contains(&pair.as_str())).unwrap_or(0)
    };
    let mut left = match parts.next() {
        Some(prefix) if prefix.as_rule() == Rule::c_prefix => Expression::Prefix(
            prefix.as_str().chars().next().unwrap_or('+'),
            Box::new(climb(parts, LEVELS.len())),
        ),
        operand => operand.map_or(Expression::Unknown, read),
    };
    while let Some(operator) = parts.next_if(|operator| level(operator) >= least) {
        left = infix(operator.as_str(), left, climb(parts, level(&operator) + 1));
    }
    left
}

/// The value on each maximal range of payloads, if the expression is such a step function.
fn steps(expression: &Expression) -> Option<Vec<((i64, i64), i128)>> {
    let mut starts = vec![i64::MIN];
    expression.find_starts(&mut starts)?;
    starts.sort_unstable();
    starts.dedup();
    let mut steps: Vec<((i64, i64), i128)> = Vec::new();
    for (index, &start) in starts.iter().enumerate() {
        let (end, value) = (
            starts.get(index + 1).map_or(i64::MAX, |next| next - 1),
            expression.value(Some(start))?,
        );
        match steps.last_mut() {
            Some((range, last)) if *last == value => range.1 = end,
            _ => steps.push(((start, end), value)),
        }
    }
    Some(steps)
}

impl Expression {
    /// Collects the payloads at which the value may change. Fails if the payload is not just compared.
    fn find_starts(&self, starts: &mut Vec<i64>) -> Option<()> {
        match self {
            Self::Integer(_) => Some(()),
            Self::Payload | Self::Unknown => None,
            Self::Prefix(_, operand) => operand.find_starts(starts),
            Self::Infix(operator, operands) => match &**operands {
                [Self::Payload, bound] | [bound, Self::Payload]
                    if ["==", "!=", "<", "<=", ">", ">="].contains(&&**operator) =>
                {
                    let bound = bound.value(None)?;
                    starts.extend(
                        [bound, bound.saturating_add(1)]
                            .into_iter()
                            .filter_map(|start| i64::try_from(start).ok()),
                    );
                    Some(())
                }
                both => both.iter().try_for_each(|operand| operand.find_starts(starts)),
            },
            Self::Choice(parts) => parts.iter().try_for_each(|part| part.find_starts(starts)),
        }
    }

    fn value(&self, payload: Option<i64>) -> Option<i128> {
        match self {
            Self::Integer(value) => Some(*value),
            Self::Payload => payload.map(i128::from),
            Self::Unknown => None,
            Self::Choice(parts) => {
                parts[if parts[0].value(payload)? != 0 { 1 } else { 2 }].value(payload)
            }
            Self::Prefix(operator, operand) => {
                let operand = operand.value(payload)?;
                match operator {
                    '!' => Some((operand == 0).into()),
                    '-' => operand.checked_neg(),
                    '~' => Some(!operand),
                    _ => Some(operand),
                }
            }
            Self::Infix(operator, operands) => {
                let (a, b) = (operands[0].value(payload)?, operands[1].value(payload)?);
                let shift = u32::try_from(b).ok().filter(|&shift| shift < 64);
                match &**operator {
                    "+" => a.checked_add(b),
                    "-" => a.checked_sub(b),
                    "*" => a.checked_mul(b),
                    "/" => a.checked_div(b),
                    "%" => a.checked_rem(b),
                    "<<" => a.checked_mul(1 << shift?),
                    ">>" => Some(a >> shift?),
                    "&" => Some(a & b),
                    "|" => Some(a | b),
                    "^" => Some(a ^ b),
                    "&&" => Some((a != 0 && b != 0).into()),
                    "||" => Some((a != 0 || b != 0).into()),
                    "==" => Some((a == b).into()),
                    "!=" => Some((a != b).into()),
                    "<" => Some((a < b).into()),
                    "<=" => Some((a <= b).into()),
                    ">" => Some((a > b).into()),
                    _ => Some((a >= b).into()),
                }
            }
        }
    }
}
