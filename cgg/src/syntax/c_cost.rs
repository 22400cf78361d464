//! Translates an lburg cost from C. What depends only on how the root's payload compares with
//! constants is evaluated on each stretch between them, and becomes a predicate and a cost.

use super::ast::{Cost, Name, Predicate};
use super::c_range::RangeTest;
use super::code::Code;
use super::items::constant_cost;
use super::legacy::{Legacy, Rule};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::Span;
use pest::Parser;
use std::collections::BTreeMap;

type Pair<'t> = pest::iterators::Pair<'t, Rule>;

/// A rule that costs this much or more does not match.
const LBURG_MAX: i128 = 0x7fff;

/// The terminals at which a rule may match, by what `range` tests there.
pub(super) type Terminals = BTreeMap<RangeTest, Vec<String>>;

/// A cost's value on each maximal range of payloads.
type Steps = Vec<((i64, i64), i128)>;

/// How the Rust is to spell the root's payload, and the name of its operator.
pub(super) struct Root<'a> {
    pub payload: &'a str,
    pub operator: &'a str,
    pub terminals: &'a Terminals,
}

pub(super) struct Translation {
    pub cost: Cost,
    pub predicate: Option<Predicate>,
    pub reads_root: bool,
}

enum Expression {
    Integer(i128),
    Payload,
    Prefix(char, Box<Self>),
    Infix(String, Box<[Self; 2]>),
    Choice(Box<[Self; 3]>),
    /// A call of `range`, with its bounds.
    Range(i128, i128),
    Unknown,
}

pub(super) fn translate(written: &Name, root: &Root<'_>) -> Result<Translation, Diagnostic> {
    let (text, span) = (without_comments(&written.text), written.span);
    let plain = |cost: Cost, predicate| Translation { cost, predicate, reads_root: false };
    let constant = if text.is_empty() { Some(0) } else { text.parse::<u32>().ok() };
    if let Some(cost) = constant.filter(|&cost| i128::from(cost) < LBURG_MAX) {
        return Ok(plain(Cost::Constant(cost), None));
    }
    let is_small = text.matches(|letter: char| letter.is_ascii_punctuation()).count()
        <= limits::EXPRESSION_LENGTH
        && text.matches(['(', '[', '?']).count() <= limits::NESTING;
    let parsed = is_small.then(|| Legacy::parse(Rule::c_whole, &text).ok()?.next()).flatten();
    if let Some(cases) = parsed.clone().and_then(|pair| cases(&read(pair), root.terminals)) {
        return in_rust(&cases, root, span);
    }
    Ok(match parsed.and_then(guarded_constant) {
        Some((condition, cost)) => plain(
            Cost::Constant(constant_cost(cost, span)?),
            Some(Predicate::Foreign(Name::new(condition, span))),
        ),
        None => plain(Cost::Foreign(Name::new(text.clone(), span)), None),
    })
}

/// The terminals at which a cost has the same steps.
struct Case<'a> {
    terminals: Vec<&'a [String]>,
    steps: Steps,
}

/// The case with the most terminals comes last.
fn cases<'a>(expression: &Expression, terminals: &'a Terminals) -> Option<Vec<Case<'a>>> {
    let mut cases: Vec<Case<'_>> = Vec::new();
    for (&test, names) in terminals {
        let steps = steps(expression, test)?;
        match cases.iter_mut().find(|case| case.steps == steps) {
            Some(case) => case.terminals.push(names),
            None => cases.push(Case { terminals: vec![names], steps }),
        }
    }
    cases.sort_by_key(|case| case.terminals.iter().map(|names| names.len()).sum::<usize>());
    Some(cases).filter(|cases| !cases.is_empty())
}

fn in_rust(cases: &[Case<'_>], root: &Root<'_>, span: Span) -> Result<Translation, Diagnostic> {
    let (mut predicates, mut costs) = (Vec::new(), Vec::new());
    for case in cases {
        let matching: Steps =
            case.steps.iter().copied().filter(|step| step.1 < LBURG_MAX).collect();
        let ranges: Vec<(i64, i64)> = matching.iter().map(|step| step.0).collect();
        let always_matches = matching.len() == case.steps.len();
        let predicate = if always_matches { "true".into() } else { test(root.payload, &ranges) };
        predicates.push((case, predicate));
        if let Some(cost) = cost_in_rust(&matching, root.payload, span)? {
            costs.push((case, cost));
        }
    }
    let code = |text: String| Code::synthetic(span, text);
    let cost = by_operator(root.operator, &costs).unwrap_or_else(|| "0".into());
    let predicate = by_operator(root.operator, &predicates).filter(|test| test != "true");
    Ok(Translation {
        cost: cost
            .parse()
            .map_or_else(|_| Cost::Rust(code(format!("{{ {cost} }}"))), Cost::Constant),
        predicate: predicate.map(|test| Predicate::Rust(code(test))),
        reads_root: cases.len() > 1 || cases[0].steps.len() > 1,
    })
}

/// `None` if there are no steps.
fn cost_in_rust(steps: &Steps, payload: &str, span: Span) -> Result<Option<String>, Diagnostic> {
    let mut costs: Vec<(u32, Vec<(i64, i64)>)> = Vec::new();
    for &(range, value) in steps {
        let cost = constant_cost(value, span)?;
        match costs.iter_mut().find(|(known, _)| *known == cost) {
            Some((_, ranges)) => ranges.push(range),
            None => costs.push((cost, vec![range])),
        }
    }
    // The cost with the most ranges needs no test.
    costs.sort_by_key(|(_, ranges)| ranges.len());
    let Some(((last, _), others)) = costs.split_last() else { return Ok(None) };
    if others.is_empty() {
        return Ok(Some(last.to_string()));
    }
    let arm =
        |(cost, ranges): &(u32, Vec<_>)| format!("if {} {{ {cost} }} else ", test(payload, ranges));
    Ok(Some(format!("{}{{ {last} }}", others.iter().map(arm).collect::<String>())))
}

/// Chooses among the cases' values by the operator's name, if they differ. `None` if there are none.
fn by_operator(operator: &str, values: &[(&Case<'_>, String)]) -> Option<String> {
    let ((_, last), others) = values.split_last()?;
    let mut arms = String::new();
    for (case, value) in others.iter().filter(|(_, value)| value != last) {
        let names = case.terminals.concat();
        arms += &format!("\"{}\" => {value}, ", names.join("\" | \""));
    }
    if arms.is_empty() {
        return Some(last.clone());
    }
    Some(format!("match {operator} {{ {arms}_ => {last} }}"))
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
    let (then, otherwise) = (read(then.clone()).constant()?, read(otherwise.clone()).constant()?);
    match (then < LBURG_MAX, otherwise < LBURG_MAX) {
        (true, false) => Some((condition.as_str().trim().to_owned(), then)),
        (false, true) => Some((format!("!({})", condition.as_str().trim()), otherwise)),
        _ => None,
    }
}

fn integer(text: &str) -> Option<i128> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']).to_ascii_lowercase();
    let (digits, radix) = match digits.strip_prefix("0x") {
        Some(hex) => (hex, 16),
        None => (&*digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    // More digits than any C type holds make a cost too large to match.
    digits
        .chars()
        .all(|digit| digit.is_digit(radix))
        .then(|| u64::from_str_radix(digits, radix).unwrap_or(u64::MAX).into())
}

fn named(name: &str) -> Option<i128> {
    Some(match name {
        "LBURG_MAX" => LBURG_MAX,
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
            (Some(low), Some(high), None) => match (low.constant(), high.constant()) {
                (Some(low), Some(high)) => Expression::Range(low, high),
                _ => Expression::Unknown,
            },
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
        let right = climb(parts, level(&operator) + 1);
        left = Expression::Infix(operator.as_str().to_owned(), Box::new([left, right]));
    }
    left
}

/// Fails if the expression is not a step function of the payload.
fn steps(expression: &Expression, test: RangeTest) -> Option<Steps> {
    let mut starts = vec![i64::MIN];
    expression.find_starts(test, &mut starts)?;
    starts.sort_unstable();
    starts.dedup();
    let mut steps = Steps::new();
    for (index, &start) in starts.iter().enumerate() {
        let (end, value) = (
            starts.get(index + 1).map_or(i64::MAX, |next| next - 1),
            expression.value(Some((start, test)))?.min(LBURG_MAX),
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
    fn find_starts(&self, test: RangeTest, starts: &mut Vec<i64>) -> Option<()> {
        let edges = |(low, high): (i128, i128)| {
            [low, high.saturating_add(1)].into_iter().filter_map(|start| i64::try_from(start).ok())
        };
        match self {
            Self::Integer(_) => Some(()),
            Self::Payload | Self::Unknown => None,
            Self::Range(low, high) => {
                starts.extend(test.passing(*low, *high).into_iter().flat_map(edges));
                Some(())
            }
            Self::Prefix(_, operand) => operand.find_starts(test, starts),
            Self::Infix(operator, operands) => match &**operands {
                [Self::Payload, bound] | [bound, Self::Payload]
                    if ["==", "!=", "<", "<=", ">", ">="].contains(&&**operator) =>
                {
                    let bound = bound.constant()?;
                    starts.extend(edges((bound, bound)));
                    Some(())
                }
                both => both.iter().try_for_each(|operand| operand.find_starts(test, starts)),
            },
            Self::Choice(parts) => parts.iter().try_for_each(|part| part.find_starts(test, starts)),
        }
    }

    fn constant(&self) -> Option<i128> {
        self.value(None)
    }

    /// `root` is the root's payload, and what `range` tests there.
    fn value(&self, root: Option<(i64, RangeTest)>) -> Option<i128> {
        match self {
            Self::Integer(value) => Some(*value),
            Self::Payload => Some(root?.0.into()),
            Self::Range(low, high) => {
                let (payload, test) = root?;
                let contains = |&(low, high): &(i128, i128)| (low..=high).contains(&payload.into());
                Some(if test.passing(*low, *high).iter().any(contains) { 0 } else { LBURG_MAX })
            }
            Self::Unknown => None,
            Self::Choice(parts) => {
                parts[if parts[0].value(root)? != 0 { 1 } else { 2 }].value(root)
            }
            Self::Prefix(operator, operand) => {
                let operand = operand.value(root)?;
                match operator {
                    '!' => Some((operand == 0).into()),
                    '-' => operand.checked_neg(),
                    '~' => Some(!operand),
                    _ => Some(operand),
                }
            }
            Self::Infix(operator, operands) => {
                let (a, b) = (operands[0].value(root)?, operands[1].value(root)?);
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
