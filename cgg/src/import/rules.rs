//! Rules as native text, in aligned columns, with the comments and paragraphs of their source.

use super::foreign::Functions;
use crate::syntax::ast::{Body, Cost, Payload, Predicate, Rule, Template, TextPart};

/// A template longer than this does not widen its neighbours' column.
const ALIGNED_TEMPLATE: usize = 48;
/// A paragraph with more rules than this is aligned in parts.
const PARAGRAPH: usize = 24;

struct Line {
    /// Comments and attributes, each with its line end.
    above: String,
    result: String,
    template: String,
    rest: String,
}

pub(super) fn lay_out(rules: &[&Rule], functions: &Functions<'_>, source: &str) -> String {
    let mut paragraphs: Vec<Vec<Line>> = Vec::new();
    let first = rules.first().map_or(0, |rule| rule.span.start as usize);
    let mut done = source[..first].rfind("\n%%").map_or(first, |divider| divider + 3);
    for rule in rules {
        let between = &source[done..rule.span.start as usize];
        done = rule.span.end as usize;
        let mut line = line(rule, functions);
        line.above.insert_str(0, &comments(between));
        let follows_gap = between.matches('\n').count() > 1;
        match paragraphs.last_mut().filter(|last| !follows_gap && last.len() < PARAGRAPH) {
            Some(paragraph) => paragraph.push(line),
            None => paragraphs.push(vec![line]),
        }
    }
    paragraphs.iter().map(|lines| aligned(lines)).collect::<Vec<_>>().join("\n")
}

fn aligned(lines: &[Line]) -> String {
    let widest = |length: fn(&Line) -> usize| {
        lines.iter().map(length).filter(|&length| length <= ALIGNED_TEMPLATE).max().unwrap_or(0)
    };
    let (left, middle) = (widest(|line| line.result.len()), widest(|line| line.template.len()));
    let write = |Line { above, result, template, rest }: &Line| {
        format!("{above}{result:left$} <- {template:middle$}  {rest}\n")
    };
    lines.iter().map(write).collect()
}

/// The comments in what lies between two rules, without any C section.
fn comments(between: &str) -> String {
    let (mut kept, mut in_c) = (String::new(), false);
    for line in between.lines().map(str::trim) {
        in_c |= line.starts_with("%{");
        let text = line.trim_end_matches("*/").trim_start_matches(['#', '/', '*']).trim();
        if !in_c && !text.is_empty() {
            kept += &format!("// {}\n", one_line(text));
        }
        in_c &= !line.contains("%}");
    }
    kept
}

pub(super) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn line(rule: &Rule, functions: &Functions<'_>) -> Line {
    let function = functions.for_rule(rule);
    let root = rule.template.binding.as_ref().map_or("node", |name| &name.text);
    let call = function.map(|function| format!("{}({root})", function.name)).unwrap_or_default();
    let cost = match &rule.cost {
        Cost::Constant(cost) => cost.to_string(),
        Cost::Rust(code) => code.text.clone(),
        Cost::Foreign(_) => format!("{{ {call} }}"),
    };
    let predicate = match &rule.predicate {
        None => String::new(),
        Some(Predicate::Rust(code)) => format!(" if {}", code.text),
        Some(Predicate::Foreign(_)) => format!(" if {call}"),
    };
    let action = rule.action.as_ref().map_or(String::new(), |action| match &action.body {
        Body::Text(text) if action.emit => format!(", emit {}", quoted(&text.parts)),
        Body::Text(text) => format!(", {}", quoted(&text.parts)),
        Body::Rust(code) => format!(", {}", code.text),
    });
    let remark = function.map(|function| format!(" // C: {}", one_line(&function.c.text)));
    let name = function.filter(|_| rule.template.binding.is_none()).map_or("", |_| "node: ");
    let result = rule.result.binding.as_ref().map(|name| format!("{}: ", name.text));
    // A cost of `LBURG_MAX` is how these tools switch a rule off.
    let above = if predicate == " if false" { "#[allow(false_predicate)]\n" } else { "" };
    Line {
        above: above.to_owned(),
        result: result.unwrap_or_default() + &rule.result.nonterminal.text,
        template: name.to_owned() + &template(&rule.template),
        rest: format!("<{cost}{action}>{predicate};{}", remark.unwrap_or_default()),
    }
}

fn template(written: &Template) -> String {
    let binding = written.binding.as_ref().map(|name| format!("{}: ", name.text));
    let mut text = binding.unwrap_or_default() + &written.name.text;
    match &written.payload {
        Some(Payload::Name(name)) => text += &format!("[{}]", name.text),
        Some(Payload::Integer(value, _)) => text += &format!("[{value}]"),
        None => {}
    }
    if let Some(operands) = &written.operands {
        text += &format!("({})", operands.iter().map(template).collect::<Vec<_>>().join(", "));
    }
    text
}

fn quoted(parts: &[TextPart]) -> String {
    let letter = |letter: char| match letter {
        '{' | '}' => format!("{letter}{letter}"),
        '\'' => letter.to_string(),
        _ => letter.escape_debug().to_string(),
    };
    let part = |part: &TextPart| match part {
        TextPart::Literal(text) => text.chars().map(letter).collect(),
        TextPart::Hole { code, .. } => format!("{{{}}}", code.text),
    };
    format!("\"{}\"", parts.iter().map(part).collect::<String>())
}
