//! Reading one line of tree text into a forest, with an explicit stack.

use super::{Standalone, closest};
use crate::description::{OperatorInfo, PayloadKind};
use crate::forest::{CURLY_QUOTES, Forest, NodeId, Operator, Payload};
use alloc::string::{String, ToString};
use alloc::{borrow::Cow, collections::BTreeMap, format, vec::Vec};
use core::ops::Range;

/// What is wrong with a line, and at which bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Problem {
    pub message: String,
    pub span: Range<usize>,
}

/// The most nodes on one line, which keeps a tree within a few GiB of memory.
const MAX_NODES: usize = 12_000_000;

#[doc(hidden)]
pub struct TreeReader<O> {
    codes: BTreeMap<String, u16>,
    /// Operators awaiting their `)`, each with its name's place and where its children begin.
    open: Vec<(O, Range<usize>, usize)>,
    children: Vec<NodeId>,
    /// Where each node's name stood in its line, by index.
    spans: Vec<Range<usize>>,
}

impl<O: Operator> TreeReader<O> {
    pub fn new(machine: &impl Standalone<Operator = O>) -> Self {
        let operators = machine.description().operators;
        let codes = operators.iter().map(|info| (info.name.to_string(), info.code)).collect();
        Self { codes, open: Vec::new(), children: Vec::new(), spans: Vec::new() }
    }

    /// Where the name of a node that was read stood in its line.
    pub fn span(&self, node: NodeId) -> Range<usize> {
        self.spans.get(node.index()).cloned().unwrap_or(0..0)
    }

    /// Adds the tree on `line` to `forest`. A blank line or a comment adds nothing.
    pub fn read(
        &mut self,
        machine: &impl Standalone<Operator = O>,
        line: &str,
        forest: &mut Forest<O>,
    ) -> Result<Option<NodeId>, Problem> {
        let mut cursor = Cursor { line, at: 0 };
        if cursor.at_end() {
            return Ok(None);
        }
        self.open.clear();
        self.children.clear();
        for _ in 0..MAX_NODES {
            let (operator, span) = self.head(machine, &mut cursor)?;
            self.open.push((operator, span, self.children.len()));
            if cursor.eat('(') && !cursor.eat(')') {
                continue;
            }
            let mut id = self.close(forest)?;
            while !self.open.is_empty() {
                self.children.push(id);
                let more = cursor.eat(',');
                if cursor.eat(')') {
                    id = self.close(forest)?;
                } else if more {
                    break;
                } else {
                    return Err(cursor.expected("`,` or `)`"));
                }
            }
            if self.open.is_empty() {
                return match cursor.at_end() {
                    true => Ok(Some(id)),
                    false => Err(cursor.expected("the end of the line, which holds one tree")),
                };
            }
        }
        let message = format!("this tree has more nodes than the limit of {MAX_NODES}");
        Err(Problem { message, span: cursor.at..cursor.at })
    }

    fn close(&mut self, forest: &mut Forest<O>) -> Result<NodeId, Problem> {
        let (operator, span, start) = self.open.pop().expect("a node is open");
        let (info, found) = (operator.info(), self.children.len() - start);
        if !info.accepts(found) {
            let bound = if info.variadic { "at least " } else { "" };
            let plural = if info.arity == 1 { "" } else { "s" };
            let message =
                format!("`{}` takes {bound}{} operand{plural}, not {found}", info.name, info.arity);
            return Err(Problem { message, span });
        }
        let id = forest.push(operator, &self.children[start..]);
        self.children.truncate(start);
        self.spans.resize(id.index(), 0..0);
        self.spans.push(span);
        Ok(id)
    }

    /// Reads an operator and its payload.
    fn head(
        &self,
        machine: &impl Standalone<Operator = O>,
        cursor: &mut Cursor<'_>,
    ) -> Result<(O, Range<usize>), Problem> {
        cursor.skip_spaces();
        let span = cursor.take_while(|letter| letter.is_alphanumeric() || letter == '_');
        let name = &cursor.line[span.clone()];
        if name.is_empty() {
            return Err(cursor.expected("an operator"));
        }
        let Some(&code) = self.codes.get(name) else {
            let hint = closest(name, self.codes.keys().map(String::as_str));
            let hint = hint.map_or(String::new(), |hint| format!("; did you mean `{hint}`?"));
            return Err(Problem { message: format!("unknown operator `{name}`{hint}"), span });
        };
        let info = &machine.description().operators[usize::from(code)];
        let written = if cursor.eat('[') { Some(cursor.payload()?) } else { None };
        let place = written.as_ref().map_or(span.clone(), |(_, place)| place.clone());
        let operator = payload(info, written.as_ref().map(|(text, _)| text.as_ref()))
            .and_then(|payload| machine.operator(code, payload).ok_or_else(|| "bad payload".into()))
            .map_err(|message| Problem { message, span: place })?;
        Ok((operator, span))
    }
}

fn payload<'t>(info: &OperatorInfo<'_>, text: Option<&'t str>) -> Result<Payload<'t>, String> {
    let name = info.name;
    let Some(text) = text else {
        return match (info.payload, info.default) {
            (PayloadKind::None, _) => Ok(Payload::None),
            (_, Some(default)) => Ok(Payload::Integer(default)),
            _ => Err(format!("`{name}` needs a payload, as in `{name}[…]`")),
        };
    };
    let (parsed, wanted) = match info.payload {
        PayloadKind::None => return Err(format!("`{name}` takes no payload")),
        PayloadKind::Integer(signed, bits) => {
            let low = if signed { -(1i128 << (bits - 1)) } else { 0 };
            let high = low + ((1i128 << bits) - 1);
            let value = integer(text).filter(|value| (low..=high).contains(value));
            let complaint =
                || format!("the payload of `{name}` is an integer from {low} to {high}");
            return value.map(Payload::Integer).ok_or_else(complaint);
        }
        PayloadKind::Bool => (text.parse().ok().map(Payload::Bool), "`true` or `false`"),
        PayloadKind::Char => (text.parse().ok().map(Payload::Char), "one character"),
        PayloadKind::Float(32) => (text.parse().ok().map(Payload::F32), "a number"),
        PayloadKind::Float(_) => (text.parse().ok().map(Payload::F64), "a number"),
        PayloadKind::Symbol | PayloadKind::Other => (Some(Payload::Text(text)), "text"),
    };
    parsed.ok_or_else(|| format!("the payload of `{name}` is {wanted}"))
}

fn integer(text: &str) -> Option<i128> {
    let (sign, unsigned) = match text.strip_prefix(['-', '−']) {
        Some(unsigned) => (-1, unsigned),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    };
    let (radix, digits) = match unsigned.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &unsigned[2..]),
        [b'0', b'o', ..] => (8, &unsigned[2..]),
        [b'0', b'b', ..] => (2, &unsigned[2..]),
        _ => (10, unsigned),
    };
    digits.chars().next()?.to_digit(radix)?;
    let mut digits = digits.chars().filter(|&digit| digit != '_');
    let append = |value: i128, digit: char| {
        value.checked_mul(radix.into())?.checked_add(digit.to_digit(radix)?.into())
    };
    digits.try_fold(0, append).map(|value| sign * value)
}

struct Cursor<'a> {
    line: &'a str,
    at: usize,
}

impl<'a> Cursor<'a> {
    fn rest(&self) -> &'a str {
        &self.line[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> Range<usize> {
        let start = self.at;
        self.at += self.rest().find(|letter| !wanted(letter)).unwrap_or(self.rest().len());
        start..self.at
    }

    fn skip_spaces(&mut self) {
        self.take_while(char::is_whitespace);
    }

    fn at_end(&mut self) -> bool {
        self.skip_spaces();
        self.rest().is_empty() || self.rest().starts_with("//")
    }

    fn eat(&mut self, mark: char) -> bool {
        self.skip_spaces();
        let found = self.rest().starts_with(mark);
        self.at += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Problem {
        let next = self.rest().chars().next();
        let message = match next {
            Some(char::REPLACEMENT_CHARACTER) => "this is not UTF-8: save the file as UTF-8".into(),
            Some(quote) if CURLY_QUOTES.contains(&quote) => {
                "a curly quote: use a straight `\"`".into()
            }
            Some(letter) => format!("expected {what}, found `{}`", letter.escape_debug()),
            None => format!("expected {what}, but the line ends"),
        };
        Problem { message, span: self.at..self.at + next.map_or(0, char::len_utf8) }
    }

    /// Reads from after `[` through `]`.
    fn payload(&mut self) -> Result<(Cow<'a, str>, Range<usize>), Problem> {
        self.skip_spaces();
        let start = self.at;
        let text = match self.rest().chars().next() {
            Some(quote @ ('"' | '\'')) => Cow::Owned(self.quoted(quote)?),
            None | Some(']' | '“' | '”' | '‘' | '’') => {
                return Err(self.expected("a payload"));
            }
            Some(_) => {
                let span = self.take_while(|letter| !matches!(letter, ']' | '[' | '\u{fffd}'));
                Cow::Borrowed(self.line[span].trim_end())
            }
        };
        let span = start..self.at;
        if self.eat(']') { Ok((text, span)) } else { Err(self.expected("`]`")) }
    }

    fn quoted(&mut self, quote: char) -> Result<String, Problem> {
        let mut text = String::new();
        self.at += 1;
        loop {
            let plain =
                self.take_while(|letter| letter != quote && !matches!(letter, '\\' | '\u{fffd}'));
            text.push_str(&self.line[plain]);
            let Some(escape) = self.rest().strip_prefix('\\') else {
                return if self.eat(quote) {
                    Ok(text)
                } else {
                    Err(self.expected("a closing quote"))
                };
            };
            self.at += 1;
            let (letter, length) = unescape(escape).ok_or_else(|| self.expected("an escape"))?;
            text.push(letter);
            self.at += length;
        }
    }
}

/// The character that a Rust escape stands for, given the text after its `\`, and that text's length.
fn unescape(text: &str) -> Option<(char, usize)> {
    if let Some(code) = text.strip_prefix("u{") {
        let (digits, _) = code.split_once('}')?;
        return Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, digits.len() + 3));
    }
    let letter = match text.chars().next()? {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        '0' => '\0',
        same @ ('\\' | '"' | '\'') => same,
        _ => return None,
    };
    Some((letter, 1))
}
