//! Reads burg, iburg and lburg files into the syntax of the native language.
//!
//! Every operator gets an `i64` payload that defaults to 0. A nonterminal that instructions produce
//! and templates use becomes a class of virtual registers.

use super::ast::{
    self, Action, Body, Cost, Item, Name, Payload, Place, Storage, Template, Text, TextPart,
};
use super::c_cost::{self, Root, Terminals};
use super::c_range::RangeTest;
use super::code::Code;
use super::{items, text::push_literal, too_many_items};
use crate::diagnostic::{Diagnostic, Report, Reported, Severity};
use crate::limits;
use crate::source::Span;
use pest::Parser;
use pest::error::{Error, ErrorVariant, InputLocation};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/legacy.pest"]
pub(super) struct Legacy;

type Pair<'t> = pest::iterators::Pair<'t, Rule>;

/// The names given to the payload of a template's root, and to the result. Operands are `x0`, `x1`, ….
const PAYLOAD: &str = "a";
const RESULT: &str = "d";

pub fn recognises(text: &str) -> bool {
    let opens =
        |line: &str| ["%term", "%start", "%{", "%gram"].iter().any(|word| line.starts_with(word));
    // A native machine may quote its old grammar in a comment.
    let mut is_in_comment = false;
    text.lines().map(str::trim).any(|line| {
        is_in_comment = (is_in_comment || line.starts_with("/*")) && !line.contains("*/");
        !is_in_comment && (opens(line) || line == "%%")
    })
}

pub(super) fn parse(file: u32, text: &str, report: &mut Report) -> Result<Vec<Item>, Reported> {
    let mut reader = Reader { report, item: Span::new(file, 0..0), read: Read::default() };
    reader.read(text);
    reader.report.verdict()?;
    Ok(reader.read.into_items())
}

#[derive(Default)]
struct Read {
    terms: Vec<Name>,
    /// The same, by what `range` tests at each.
    terms_by_test: Terminals,
    /// Each term's number of operands where it is first used.
    arities: FxHashMap<String, Option<usize>>,
    start: Option<Name>,
    /// Each with its assembler template, if it is lburg's.
    rules: Vec<(ast::Rule, Option<Name>)>,
    noted_vectors: bool,
}

struct Reader<'r> {
    report: &'r mut Report,
    /// From the start of the item being read to the end of the file.
    item: Span,
    read: Read,
}

impl Reader<'_> {
    fn name(&self, pair: &Pair<'_>) -> Name {
        Name::new(pair.as_str(), self.span(pair))
    }

    fn span(&self, pair: &Pair<'_>) -> Span {
        let start = pair.as_span().start();
        self.item.part(start..start + pair.as_str().trim_end().len())
    }

    fn read(&mut self, text: &str) {
        let (mut at, mut dividers) = (0, 0);
        // What follows a second `%%` is C.
        while dividers < 2 && !self.report.is_swamped() {
            at += Legacy::parse(Rule::blank, &text[at..]).map_or(0, |blank| blank.as_str().len());
            self.item = Span::new(self.item.file, at..text.len());
            let rest = &text[at..];
            if rest.is_empty() {
                break;
            }
            if self.read.rules.len() + self.read.terms.len() > limits::ITEMS {
                self.report.add(too_many_items(self.item.part(0..0)));
                break;
            }
            if let Some(offset) = too_deep(rest) {
                let complaint = format!("nested deeper than the limit of {}", limits::NESTING);
                self.report.add(Diagnostic::error(self.item.part(offset..offset + 1), complaint));
                break;
            }
            let wanted = if dividers == 0 { Rule::declaration } else { Rule::entry };
            match Legacy::parse(wanted, rest)
                .map(|mut pairs| pairs.next().expect("an item is one pair"))
            {
                Ok(pair) => {
                    at += pair.as_str().len();
                    match pair.as_rule() {
                        Rule::divider => dividers += 1,
                        Rule::terms => pair.into_inner().for_each(|term| self.term(term)),
                        Rule::start => {
                            self.read.start = pair.into_inner().next().map(|name| self.name(&name))
                        }
                        Rule::rewrite => self.rule(pair),
                        _ => {}
                    }
                }
                Err(error) => at += self.explain(&error, rest, dividers),
            }
        }
    }

    /// Reports a syntax error, and returns how much to skip.
    fn explain(&mut self, error: &Error<Rule>, text: &str, dividers: usize) -> usize {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        let describe = |rule: &Rule| match rule {
            Rule::colon => "`:`",
            Rule::comma => "`,`",
            Rule::equals => "`=`",
            Rule::semicolon => "`;`",
            Rule::open | Rule::costs => "`(`",
            Rule::close => "`)`",
            Rule::number => "a number",
            Rule::text => "a template in straight quotes",
            _ => "a name",
        };
        let expected = match &error.variant {
            _ if text.starts_with("%{") => "a `%}` to close this".to_owned(),
            ErrorVariant::ParsingError { positives, .. } if at > 0 => {
                positives.iter().map(describe).collect::<Vec<_>>().join(" or ")
            }
            _ if dividers == 0 => "`%term`, `%start` or `%%`".to_owned(),
            _ => "a rule".to_owned(),
        };
        // What is missing at the start of a line belongs at the end of the one before.
        let before = text[..at].trim_end().len();
        let place = if text[before..at].contains('\n') { before } else { at };
        let mut diagnostic =
            Diagnostic::error(self.item.part(place..place), format!("expected {expected}"));
        if text[at..].starts_with(['“', '”']) {
            diagnostic.message =
                "a curly quote, as word processors write: use a straight one".into();
        }
        self.report.add(diagnostic);
        text[place..]
            .find('\n')
            .filter(|_| !text.starts_with("%{"))
            .map_or(text.len(), |end| place + end + 1)
    }

    fn term(&mut self, pair: Pair<'_>) {
        let name = self.name(&pair.into_inner().next().expect("a term has a name"));
        self.read.arities.insert(name.text.clone(), None);
        let test = RangeTest::for_terminal(&name.text);
        self.read.terms_by_test.entry(test).or_default().push(name.text.clone());
        self.read.terms.push(name);
    }

    fn tree(&mut self, pair: Pair<'_>) -> Template {
        let span = self.span(&pair);
        let mut parts = pair.into_inner();
        let name = self.name(&parts.next().expect("a tree has a name"));
        let operands: Vec<Template> = parts
            .filter(|part| part.as_rule() == Rule::tree)
            .map(|operand| self.tree(operand))
            .collect();
        if let Some(arity) = self.read.arities.get_mut(&name.text) {
            arity.get_or_insert(operands.len());
        }
        let operands = Some(operands).filter(|operands| !operands.is_empty());
        Template {
            span,
            binding: None,
            member: None,
            name,
            payload: None,
            operands,
            variadic: false,
            fixed: None,
        }
    }

    fn rule(&mut self, pair: Pair<'_>) {
        let span = self.span(&pair);
        let part = |rule: Rule| pair.clone().into_inner().find(|part| part.as_rule() == rule);
        let nonterminal = self.name(&part(Rule::name).expect("a rule has a replacement"));
        let mut rule = ast::Rule {
            span,
            result: Place { binding: None, member: None, nonterminal, fixed: None },
            template: self.tree(part(Rule::tree).expect("a rule has a template")),
            cost: Cost::Constant(0),
            action: None,
            distinct: None,
            scratch: Vec::new(),
            clobbers: Vec::new(),
            predicate: None,
        };
        let cost = match (part(Rule::costs), part(Rule::c_cost)) {
            (Some(costs), _) => self.first_cost(costs).map(|cost| rule.cost = Cost::Constant(cost)),
            (_, Some(written)) => self.c_cost(&self.name(&written), &mut rule),
            _ => Ok(()),
        };
        let text = part(Rule::text).map(|text| self.name(&text));
        let lost =
            text.as_ref().and_then(|text| super::expected::stray_character(&text.text, text.span));
        for problem in cost.err().into_iter().chain(lost) {
            self.report.add(problem);
        }
        self.read.rules.push((rule, text));
    }

    fn first_cost(&mut self, costs: Pair<'_>) -> Result<u32, Diagnostic> {
        let span = self.span(&costs);
        let mut numbers = costs.into_inner().filter(|part| part.as_rule() == Rule::number);
        let Some(first) = numbers.next().map(|first| self.name(&first)) else { return Ok(0) };
        if numbers.next().is_some() && !std::mem::replace(&mut self.read.noted_vectors, true) {
            let note = "cost vectors count by their first element, here and below";
            self.report.add(Diagnostic::new(Severity::Note, Some(span), note));
        }
        let value = items::integer(&first.text)
            .ok_or_else(|| Diagnostic::error(first.span, "this is not an integer"))?;
        items::constant_cost(value, first.span)
    }

    fn c_cost(&self, written: &Name, rule: &mut ast::Rule) -> Result<(), Diagnostic> {
        let name = &rule.template.name.text;
        let is_chain = !self.read.arities.contains_key(name);
        let own = Terminals::from([(RangeTest::for_terminal(name), vec![name.clone()])]);
        // A chain rule matches at a node with any operator.
        let (payload, terminals) =
            if is_chain { ("x0.payload()", &self.read.terms_by_test) } else { (PAYLOAD, &own) };
        let root = Root { payload, operator: "x0.operator().name()", terminals };
        let translation = c_cost::translate(written, &root)?;
        (rule.cost, rule.predicate) = (translation.cost, translation.predicate);
        if translation.reads_root {
            name_root(&mut rule.template, is_chain);
        }
        Ok(())
    }
}

/// Where the item that starts `text` nests too deep for pest, if it does.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut in_comment, mut previous) = (0usize, false, 0);
    for (at, byte) in text.bytes().enumerate() {
        match (previous, byte) {
            (b'/', b'*') => in_comment = true,
            (b'*', b'/') => in_comment = false,
            _ if in_comment => {}
            (_, b'(') if depth == limits::NESTING => return Some(at),
            (_, b'(') => depth += 1,
            (_, b')') => depth = depth.saturating_sub(1),
            (_, b'"' | b'=' | b'%') => break,
            _ => {}
        }
        previous = byte;
    }
    None
}

/// Names what `%a` and `range` read: the root's payload, or in a chain rule the root itself.
fn name_root(template: &mut Template, is_chain: bool) {
    match is_chain {
        true => template.binding = Some(Name::new("x0", template.span)),
        false => template.payload = Some(Payload::Name(Name::new(PAYLOAD, template.span))),
    }
}

fn nonterminals_of<'t>(
    template: &'t mut Template,
    terms: &FxHashMap<String, Option<usize>>,
    found: &mut Vec<&'t mut Template>,
) {
    if !terms.contains_key(&template.name.text) {
        return found.push(template);
    }
    template
        .operands
        .iter_mut()
        .flatten()
        .for_each(|operand| nonterminals_of(operand, terms, found));
}

fn is_instruction(text: &Name) -> bool {
    unescape(&text.text).ends_with('\n')
}

/// The value of a C string literal.
fn unescape(quoted: &str) -> String {
    let mut rest = &quoted[1..quoted.len() - 1];
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let (radix, digits, most) =
            escape.strip_prefix('x').map_or((8, escape, 3), |digits| (16, digits, 2));
        let count = digits.chars().take(most).take_while(|digit| digit.is_digit(radix)).count();
        let mut letters = escape.chars();
        let named = letters.next().map(|letter| match "abfnrtv".find(letter) {
            Some(index) => char::from(b"\x07\x08\x0c\n\r\t\x0b"[index]),
            None => letter,
        });
        let numbered = u8::from_str_radix(&digits[..count], radix).ok().map(char::from);
        text.push_str(before);
        text.extend(numbered.or(named));
        rest = if numbered.is_some() { &digits[count..] } else { letters.as_str() };
    }
    text + rest
}

impl Read {
    fn into_items(mut self) -> Vec<Item> {
        let start =
            self.start.take().or_else(|| Some(self.rules.first()?.0.result.nonterminal.clone()));
        let mut used = FxHashSet::default();
        for (rule, _) in &mut self.rules {
            let mut operands = Vec::new();
            nonterminals_of(&mut rule.template, &self.arities, &mut operands);
            used.extend(operands.iter().map(|operand| operand.name.text.clone()));
        }
        let mut items: Vec<Item> =
            self.terms.iter().map(|name| Item::Operator(self.operator(name))).collect();
        let mut classes = FxHashSet::default();
        for (rule, text) in &self.rules {
            let name = &rule.result.nonterminal;
            let is_value = used.contains(&name.text) && !self.arities.contains_key(&name.text);
            let is_statement = start.as_ref().is_some_and(|start| start.text == name.text);
            let defines =
                |text: &Name| is_instruction(text) && (text.text.contains("%c") || !is_statement);
            if is_value && text.as_ref().is_some_and(defines) && classes.insert(name.text.clone()) {
                let storage = Storage::Register(Vec::new());
                items.push(Item::Nonterminal { name: name.clone(), rust_type: None, storage });
            }
        }
        items.extend(start.map(|nonterminal| Item::Start { nonterminal, sorts: Vec::new() }));
        for (mut rule, text) in std::mem::take(&mut self.rules) {
            if let Some(text) = text {
                let defines = classes.contains(&rule.result.nonterminal.text);
                self.add_action(&mut rule, &text, defines);
            }
            items.push(Item::Rule(Box::new(rule)));
        }
        items
    }

    /// A term that no rule uses has no known arity, so it takes any.
    fn operator(&self, name: &Name) -> ast::Operator {
        let arity = self.arities[&name.text];
        ast::Operator {
            name: name.clone(),
            payload: Some(Code::synthetic(name.span, "i64".into())),
            default: Some((0, name.span)),
            operands: vec![Name::new("_", name.span); arity.unwrap_or(1)],
            variadic: arity.is_none(),
            sort: None,
            properties: Vec::new(),
        }
    }

    /// Converts an lburg template. An escape that has no meaning here stays as it is written.
    fn add_action(&self, rule: &mut ast::Rule, written: &Name, defines: bool) {
        let (value, span) = (unescape(&written.text), written.span);
        let emit = value.ends_with('\n');
        // `?` asks to drop the first line when its move is idle, which between virtual registers it never is.
        let body = value
            .strip_suffix('\n')
            .map_or(&*value, |lines| lines.strip_prefix('?').unwrap_or(lines));
        let is_chain = !self.arities.contains_key(&rule.template.name.text);
        let mut operands = Vec::new();
        nonterminals_of(&mut rule.template, &self.arities, &mut operands);
        let (mut parts, mut reads_payload, mut letters) = (Vec::new(), false, body.chars());
        while let Some(letter) = letters.next() {
            let escape = if letter == '%' { letters.next() } else { None };
            let operand = escape.and_then(|digit| operands.get_mut(digit.to_digit(10)? as usize));
            let hole = match (escape, operand) {
                (Some(digit), Some(operand)) => {
                    operand.binding.insert(Name::new(format!("x{digit}"), span)).text.clone()
                }
                (Some('c'), _) if defines => {
                    rule.result.binding.insert(Name::new(RESULT, span)).text.clone()
                }
                (Some('a'), _) => {
                    reads_payload = true;
                    if is_chain { "x0.payload()" } else { PAYLOAD }.to_owned()
                }
                _ => {
                    let kept = [Some(letter), escape.filter(|&escape| escape != '%')];
                    push_literal(&mut parts, &kept.into_iter().flatten().collect::<String>());
                    continue;
                }
            };
            parts.push(TextPart::Hole {
                code: Code::synthetic(span, hole),
                format: String::new(),
                from_family: false,
            });
        }
        if reads_payload {
            name_root(&mut rule.template, is_chain);
        }
        rule.action = (emit || !parts.is_empty())
            .then_some(Action { emit, body: Body::Text(Text { parts }) });
    }
}
