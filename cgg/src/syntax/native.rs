//! Reads the native language an item at a time, going on after an error, and expands families.

use super::ast::{Allow, Item, Name};
use super::code::{Code, Substitutions};
use super::items::ItemReader;
use super::{expected, nesting, too_many_items};
use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::limits;
use crate::source::Span;
use pest::{Parser, iterators::Pair};
use std::rc::Rc;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/native.pest"]
pub(super) struct Native;

/// An item and where it stands. A family holds its body.
struct Parsed<'t> {
    pair: Pair<'t, Rule>,
    span: Span,
    body: Vec<Parsed<'t>>,
}

pub(super) fn parse(file: u32, text: &str, report: &mut Report) -> Result<Vec<Item>, Reported> {
    let (parsed, items) = split(file, text, report)?;
    let mut expander = Expander { report, items, spent_items: 0, spent_bytes: 0 };
    expander.expand(&parsed, &Rc::default())?;
    Ok(expander.items)
}

/// How much is measured again after an error. Beyond it, pest's own guard keeps the stack safe.
const RECHECKED_BYTES: usize = 1 << 16;

fn check_nesting(text: &str, span: Span, report: &mut Report) -> Result<(), Reported> {
    let Some(offset) = nesting::too_deep(text) else { return Ok(()) };
    let complaint = format!("nested deeper than the limit of {}", limits::NESTING);
    Err(report.add(Diagnostic::error(span.part(offset..offset + 1), complaint)))
}

/// The items that parse, and a stand-in for each rule that does not. Fails if a declaration is
/// broken, since every use of what it declares would then be reported too.
fn split<'t>(
    file: u32,
    text: &'t str,
    report: &mut Report,
) -> Result<(Vec<Parsed<'t>>, Vec<Item>), Reported> {
    let (mut done, mut open, mut broken) =
        (Vec::new(), Vec::<(Parsed<'t>, Vec<Parsed<'t>>)>::new(), Vec::new());
    let (mut at, mut outcome) = (0, Ok(()));
    check_nesting(text, Span::new(file, 0..text.len()), report)?;
    loop {
        at += Native::parse(Rule::blank, &text[at..]).map_or(0, |blank| blank.as_str().len());
        if at == text.len() {
            break;
        }
        let (rest, whole) = (&text[at..], Span::new(file, at..text.len()));
        match Native::parse(Rule::item, rest)
            .map(|mut pairs| pairs.next().expect("an item is one pair"))
        {
            Ok(pair) => {
                let span = whole.part(0..pair.as_str().len());
                at = span.end as usize;
                if !broken.is_empty() || outcome.is_err() {
                    check_nesting(pair.as_str(), span, report)?;
                }
                if let Some(stray) = expected::stray_character(pair.as_str(), span) {
                    outcome = Err(report.add(stray));
                }
                match (pair.as_rule(), Parsed { pair, span, body: Vec::new() }) {
                    (Rule::family, family) => open.push((family, std::mem::take(&mut done))),
                    (Rule::family_end, _) => match open.pop() {
                        Some((family, outer)) => {
                            let body = std::mem::replace(&mut done, outer);
                            done.push(Parsed { body, span: family.span.to(span), ..family });
                        }
                        None if outcome.is_err() => {}
                        None => {
                            outcome =
                                Err(report.add(Diagnostic::error(span, "this `}` closes nothing")))
                        }
                    },
                    (_, item) => done.push(item),
                }
            }
            Err(error) => {
                let (diagnostic, skipped) = expected::explain(&error, rest, whole);
                report.add(diagnostic);
                match expected::replacement_of(&rest[..skipped]).filter(|_| open.is_empty()) {
                    Some(name) => {
                        broken.push(Item::BrokenRule(Name::new(name, whole.part(0..skipped))))
                    }
                    None => outcome = Err(Reported),
                }
                at += skipped;
                // Reading may now go on from the middle of what was taken for a string.
                let next = &text[at..text.floor_char_boundary(at + RECHECKED_BYTES)];
                check_nesting(next, Span::new(file, at..text.len()), report)?;
            }
        }
        if report.is_swamped() {
            return Err(Reported);
        }
        if done.len() > limits::ITEMS {
            return Err(report.add(too_many_items(whole.part(0..0))));
        }
    }
    if let Some((family, _)) = open.last().filter(|_| outcome.is_ok()) {
        return Err(report.add(Diagnostic::error(family.span, "this family has no closing `}`")));
    }
    outcome.map(|()| (done, broken))
}

struct Expander<'r> {
    report: &'r mut Report,
    items: Vec<Item>,
    spent_items: usize,
    spent_bytes: usize,
}

impl Expander<'_> {
    /// Counts one more item or row against the limits.
    fn spend(&mut self, span: Span, bytes: usize) -> Result<(), Reported> {
        self.spent_items += 1;
        self.spent_bytes += bytes;
        if self.spent_items > 2 * limits::ITEMS || self.spent_bytes > limits::EXPANDED_BYTES {
            return Err(self.report.add(too_many_items(span)));
        }
        if self.report.is_swamped() { Err(Reported) } else { Ok(()) }
    }

    fn expand(
        &mut self,
        parsed: &[Parsed<'_>],
        substitutions: &Substitutions,
    ) -> Result<(), Reported> {
        for (position, Parsed { pair, span, body }) in parsed.iter().enumerate() {
            let mut reader =
                ItemReader { item: *span, substitutions, report: self.report, produced: 0 };
            match pair.as_rule() {
                Rule::family => {
                    let (variables, rows) = reader.family(pair.clone())?;
                    for row in rows {
                        let values = variables.iter().cloned().zip(row);
                        let inner: Vec<(String, Code)> =
                            substitutions.iter().cloned().chain(values).collect();
                        self.spend(
                            *span,
                            inner.iter().map(|(_, value)| 64 + value.text.len()).sum(),
                        )?;
                        self.expand(body, &Rc::new(inner))?;
                    }
                }
                Rule::allow => {
                    let (names, everywhere) = reader.allow(pair.clone());
                    let next =
                        parsed[position..].iter().find(|next| next.pair.as_rule() != Rule::allow);
                    let scope = next.filter(|_| !everywhere).map(|next| next.span);
                    if scope.is_none() && !everywhere {
                        self.report.add(
                            Diagnostic::error(*span, "nothing follows this attribute")
                                .help("write `#![allow(…)]` for the whole machine"),
                        );
                    }
                    self.items.push(Item::Allow(Allow { names, scope }));
                }
                _ => {
                    reader.read(pair.clone(), &mut self.items);
                    let bytes = pair.as_str().len() + reader.produced;
                    self.spend(*span, bytes)?;
                }
            }
        }
        Ok(())
    }
}
