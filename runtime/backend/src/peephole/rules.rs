//! Applies the machine's `peephole` rules.
//!
//! Lines move one at a time to the output, and rules are tried on the output's end. A replacement
//! goes back to the input, so one pass leaves no window that a rule matches.

use cgg_runtime::Machine;
use cgg_runtime::v2::{Peephole, Piece};

use crate::Error;
use crate::assembly::Line;
use crate::registers::RegisterSet;
use crate::target::Target;

/// Tells whether anything changed. Each rewrite takes one from `fuel`.
pub(super) fn apply(
    machine: &impl Machine,
    target: &Target,
    lines: &mut Vec<Line>,
    fuel: &mut usize,
) -> Result<bool, Error> {
    let fuel_before = *fuel;
    let mut input = std::mem::take(lines);
    input.reverse();
    while let Some(line) = input.pop() {
        let (live, leaves) = (line.live, line.leaves);
        lines.push(line);
        let replace = |rule| {
            let mut attempt = Attempt::new(machine, target, rule, lines)?;
            Some((rule, attempt.match_line(0, rule.before[0], &attempt.window[0].text)?))
        };
        let Some((rule, texts)) = machine.description().peepholes.iter().find_map(replace) else {
            continue;
        };
        let Some(left) = fuel.checked_sub(1) else {
            lines.extend(input.into_iter().rev());
            let problem = "this peephole rule is applied without end: does another undo it?";
            return Err(Error::in_rule(rule.file, rule.line, problem));
        };
        *fuel = left;
        let is_part = lines.drain(lines.len() - rule.before.len()..).any(|line| line.is_part);
        let mut texts = texts.into_iter().rev();
        input.extend(texts.next().map(|text| Line { text, live, leaves, is_part }));
        input.extend(texts.map(|text| Line { is_part, ..Line::opaque(text) }));
    }
    Ok(*fuel < fuel_before)
}

/// One rule laid over the last lines.
struct Attempt<'a, M> {
    machine: &'a M,
    target: &'a Target,
    rule: &'a Peephole<'a>,
    window: &'a [Line],
    holes: Vec<(u16, &'a str)>,
}

impl<'a, M: Machine> Attempt<'a, M> {
    /// Nothing, if the lines plainly cannot match.
    fn new(
        machine: &'a M,
        target: &'a Target,
        rule: &'a Peephole,
        lines: &'a [Line],
    ) -> Option<Self> {
        let window = &lines[lines.len().checked_sub(rule.before.len())?..];
        // Most lines differ in their first byte, which is cheaper to compare than a string.
        let starts = |text: &str, start: &str| {
            text.bytes().next() == start.bytes().next() && text.starts_with(start)
        };
        let could_match = |(pattern, line): (&&[Piece], &Line)| {
            !matches!(pattern.first(), Some(Piece::Text(start)) if !starts(&line.text, start))
                && !matches!(pattern.last(), Some(Piece::Text(end)) if !line.text.ends_with(end))
        };
        (!window.is_empty() && rule.before.iter().zip(window).all(could_match)).then(|| Self {
            machine,
            target,
            rule,
            window,
            holes: Vec::new(),
        })
    }

    /// The replacement, if the rest of a line and the lines after it match. A hole takes as little
    /// as it can, and more if what follows fails. The recursion is as deep as the rule is long.
    fn match_line(&mut self, line: usize, pattern: &[Piece], text: &'a str) -> Option<Vec<String>> {
        let Some((first, rest)) = pattern.split_first() else {
            return match self.window.get(line + 1) {
                _ if !text.is_empty() => None,
                Some(next) => self.match_line(line + 1, self.rule.before[line + 1], &next.text),
                None => self.replacement(),
            };
        };
        let hole = match *first {
            Piece::Text(literal) => {
                return self.match_line(line, rest, text.strip_prefix(literal)?);
            }
            Piece::Operand(hole, _) => hole,
            _ => return None,
        };
        if let Some(known) = self.hole(hole) {
            return self.match_line(line, rest, text.strip_prefix(known)?);
        }
        let can_end = |&end: &usize| match rest.first() {
            Some(Piece::Text(next)) => text.as_bytes()[end..].starts_with(next.as_bytes()),
            _ => end == text.len(),
        };
        (1..=text.len()).filter(can_end).find_map(|end| {
            self.holes.push((hole, &text[..end]));
            let replacement = self.match_line(line, rest, &text[end..]);
            self.holes.pop();
            replacement
        })
    }

    fn hole(&self, hole: u16) -> Option<&'a str> {
        self.holes.iter().find(|bound| bound.0 == hole).map(|bound| bound.1)
    }

    fn compute(&self, formula: u16, holes: &[u16]) -> Option<i128> {
        let integer = |&hole: &u16| self.hole(hole)?.parse::<i64>().ok().map(i128::from);
        self.machine.compute(formula, &holes.iter().map(integer).collect::<Option<Vec<_>>>()?)
    }

    fn replacement(&self) -> Option<Vec<String>> {
        let dead: RegisterSet = self.target.tracked - self.window.last()?.live;
        let is_dead = |&hole: &u16| {
            let register = self.hole(hole).and_then(|name| self.target.register_named(name));
            register.is_some_and(|register| dead.contains(register))
        };
        let holds = |(formula, holes)| self.compute(formula, holes) == Some(1);
        if !(self.rule.condition.is_none_or(holds) && self.rule.dead.iter().all(is_dead)) {
            return None;
        }
        let fill = |pieces: &&[Piece]| {
            let mut text = String::new();
            for &piece in *pieces {
                match piece {
                    Piece::Text(literal) => text.push_str(literal),
                    Piece::Operand(hole, _) => text.push_str(self.hole(hole)?),
                    Piece::Formula(formula, holes, radix) => {
                        radix.write(self.compute(formula, holes)?, &mut text).ok()?;
                    }
                    _ => return None,
                }
            }
            Some(text)
        };
        self.rule.after.iter().map(fill).collect()
    }
}
