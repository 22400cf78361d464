//! Builds one item's syntax from its pest pairs, putting families' values in for their variables.

use super::ast::{
    self, Action, Body, Cost, Item, Member, Name, Payload, Place, Predicate, Seat, Storage,
    Template,
};
use super::code::{Code, Substitutions, lookup};
use super::native::Rule;
use super::text;
use crate::diagnostic::{Diagnostic, Report, Reported, counted};
use crate::limits;
use crate::source::Span;

type Pair<'t> = pest::iterators::Pair<'t, Rule>;

pub(super) struct ItemReader<'a> {
    /// Pairs count their offsets from the start of this.
    pub item: Span,
    pub substitutions: &'a Substitutions,
    pub report: &'a mut Report,
    /// Bytes of Rust and text made so far, which substitution can multiply.
    pub produced: usize,
}

fn children<'t>(pair: &Pair<'t>, rule: Rule) -> impl Iterator<Item = Pair<'t>> + use<'t> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

fn child<'t>(pair: &Pair<'t>, rule: Rule) -> Option<Pair<'t>> {
    children(pair, rule).next()
}

/// A child that the grammar guarantees.
fn part<'t>(pair: &Pair<'t>, rule: Rule) -> Pair<'t> {
    child(pair, rule).expect("the grammar requires it")
}

/// The value of a Rust integer literal with an optional sign. Too many digits saturate.
pub(super) fn integer(text: &str) -> Option<i128> {
    let (sign, digits) =
        text.strip_prefix('-').map_or((1, text), |digits| (-1, digits.trim_start()));
    let digits = digits.replace('_', "");
    let radixes = [("0x", 16), ("0o", 8), ("0b", 2), ("", 10)];
    let (digits, radix) = radixes
        .into_iter()
        .find_map(|(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix)))?;
    let is_number = !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    is_number.then(|| sign * i128::from_str_radix(digits, radix).unwrap_or(i128::MAX))
}

impl ItemReader<'_> {
    fn span(&self, pair: &Pair<'_>) -> Span {
        let start = pair.as_span().start();
        self.item.part(start..start + pair.as_str().trim_end().len())
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.report.add(Diagnostic::error(span, message))
    }

    fn code(&mut self, pair: &Pair<'_>) -> Code {
        let code = Code::new(self.span(pair), pair.as_str(), self.substitutions);
        self.produced += code.text.len();
        code
    }

    fn name(&mut self, pair: &Pair<'_>) -> Name {
        let span = self.span(pair);
        let Some(value) = lookup(self.substitutions, pair.as_str()) else {
            return Name::new(pair.as_str(), span);
        };
        if !value.is_name() {
            let complaint = format!("`{}` stands for a name, which this is not", pair.as_str());
            self.report
                .add(Diagnostic::error(value.span, complaint).note_at(span, "it is used here"));
            return Name::new(pair.as_str(), span);
        }
        Name::new(&value.text, value.span)
    }

    fn names(&mut self, pair: &Pair<'_>) -> Vec<Name> {
        children(pair, Rule::name).map(|name| self.name(&name)).collect()
    }

    /// A string's value, or a name.
    fn word(&mut self, pair: &Pair<'_>) -> Name {
        let code = self.code(pair);
        if code.is_name() {
            return Name::new(code.text, code.span);
        }
        let value = text::unquote(&code).unwrap_or_else(|problem| {
            self.report.add(problem);
            code.text.clone()
        });
        Name::new(value, code.span)
    }

    fn words(&mut self, pair: &Pair<'_>) -> Vec<Name> {
        let words = pair
            .clone()
            .into_inner()
            .filter(|word| matches!(word.as_rule(), Rule::name | Rule::string));
        words.map(|word| self.word(&word)).collect()
    }

    fn integer(&mut self, code: &Code) -> i128 {
        integer(&code.text).unwrap_or_else(|| {
            self.error(code.span, format!("`{}` is not an integer", code.text));
            0
        })
    }

    pub fn allow(&mut self, pair: Pair<'_>) -> (Vec<Name>, bool) {
        (self.names(&pair), child(&pair, Rule::everywhere).is_some())
    }

    /// A family's variables, and its rows of values.
    pub fn family(&mut self, pair: Pair<'_>) -> Result<(Vec<String>, Vec<Vec<Code>>), Reported> {
        let variables = children(&part(&pair, Rule::variables), Rule::name);
        let variables: Vec<String> = variables.map(|name| name.as_str().to_owned()).collect();
        let mut rows = Vec::new();
        for row in children(&pair, Rule::row) {
            let values: Vec<Code> =
                children(&row, Rule::rust_value).map(|value| self.code(&value)).collect();
            if values.len() != variables.len() {
                let complaint = format!(
                    "this row has {} for {}",
                    counted(values.len(), "value"),
                    counted(variables.len(), "name")
                );
                return Err(self.error(self.span(&row), complaint));
            }
            if self.produced > limits::EXPANDED_BYTES {
                return Err(self.report.add(super::too_many_items(self.item)));
            }
            rows.push(values);
        }
        Ok((variables, rows))
    }

    pub fn read(&mut self, pair: Pair<'_>, items: &mut Vec<Item>) {
        let rust_type = child(&pair, Rule::rust_type).map(|written| self.code(&written));
        let mut names = self.names(&pair);
        let storage = match pair.as_rule() {
            Rule::registers => Storage::Register(self.seats(&pair)),
            Rule::memory => Storage::Memory,
            _ => Storage::None,
        };
        match pair.as_rule() {
            Rule::rewrite => items.push(Item::Rule(Box::new(self.rule(&pair)))),
            Rule::machine => items.extend(names.pop().map(Item::Machine)),
            Rule::operators => items.extend(
                children(&pair, Rule::operator).map(|found| Item::Operator(self.operator(&found))),
            ),
            Rule::start => items.push(Item::Start { nonterminal: names.remove(0), sorts: names }),
            Rule::registers | Rule::memory | Rule::nonterminals => {
                items.extend(names.into_iter().map(|name| Item::Nonterminal {
                    name,
                    rust_type: rust_type.clone(),
                    storage: storage.clone(),
                }))
            }
            Rule::reserved => items.push(Item::Reserved(self.registers(&pair))),
            Rule::features => items.extend(names.into_iter().map(Item::Feature)),
            Rule::context => items.extend(rust_type.map(Item::Context)),
            Rule::error => items.extend(rust_type.map(Item::Error)),
            Rule::include => items.extend(self.words(&pair).pop().map(Item::Include)),
            Rule::complete => items.push(Item::Complete(self.item)),
            Rule::rust_item => items.push(Item::Rust(self.code(&pair))),
            _ => items.push(Item::Peephole(self.peephole(&pair))),
        }
    }

    fn operator(&mut self, pair: &Pair<'_>) -> ast::Operator {
        let mut names = self.names(pair);
        let name = names.remove(0);
        let sort = child(pair, Rule::yields).and_then(|_| names.pop());
        let dots = child(pair, Rule::dots);
        // Bare dots, as in `(..)` and `(_, ..)`, are short for `_..`.
        let is_bare = |dots: &Pair<'_>| {
            pair.as_str()[..dots.as_span().start() - pair.as_span().start()]
                .trim_end()
                .ends_with([',', '('])
        };
        names.extend(
            dots.as_ref().filter(|dots| is_bare(dots)).map(|dots| Name::new("_", self.span(dots))),
        );
        let default = child(pair, Rule::integer).map(|default| self.code(&default));
        ast::Operator {
            name,
            payload: child(pair, Rule::rust_type).map(|payload| self.code(&payload)),
            default: default.map(|default| (self.integer(&default), default.span)),
            operands: names,
            variadic: dots.is_some(),
            sort,
            properties: children(pair, Rule::property)
                .map(|word| Name::new(word.as_str(), self.span(&word)))
                .collect(),
        }
    }

    fn seats(&mut self, pair: &Pair<'_>) -> Vec<Seat> {
        let mut seats = Vec::new();
        for seat in pair.clone().into_inner() {
            let mut names = self.words(&seat);
            match seat.as_rule() {
                Rule::single => seats.push(Seat::Single { name: names.remove(0), views: names }),
                Rule::pair => seats.push(Seat::Pair(names)),
                Rule::range => {
                    let names = self.range(&names[0], &names[1], self.span(&seat));
                    seats.extend(
                        names.into_iter().map(|name| Seat::Single { name, views: Vec::new() }),
                    );
                }
                _ => {}
            }
            if seats.len() > limits::REGISTERS {
                self.error(
                    self.span(&seat),
                    format!("more registers than the limit of {}", limits::REGISTERS),
                );
                break;
            }
        }
        seats
    }

    fn registers(&mut self, pair: &Pair<'_>) -> Vec<Name> {
        let names = |seat: Seat| match seat {
            Seat::Single { name, .. } => vec![name],
            Seat::Pair(members) => members,
        };
        self.seats(pair).into_iter().flat_map(names).collect()
    }

    fn range(&mut self, first: &Name, last: &Name, span: Span) -> Vec<Name> {
        let split = |name: &Name| {
            let stem = name.text.trim_end_matches(|digit: char| digit.is_ascii_digit());
            Some((stem.to_owned(), name.text[stem.len()..].parse::<u16>().ok()?))
        };
        match (split(first), split(last)) {
            (Some((stem, low)), Some((other, high))) if stem == other && low <= high => {
                let digits = first.text.len() - stem.len();
                (low..=high)
                    .map(|number| Name::new(format!("{stem}{number:0digits$}"), span))
                    .collect()
            }
            _ => {
                self.error(
                    span,
                    "a range of registers counts upwards from one stem, as in `r0..=r7`",
                );
                Vec::new()
            }
        }
    }

    fn place(&mut self, pair: &Pair<'_>) -> Place {
        let binding = child(pair, Rule::binding);
        let name = binding.as_ref().map(|binding| self.name(&part(binding, Rule::name)));
        let member = binding.and_then(|binding| child(&binding, Rule::member)?.into_inner().next());
        Place {
            binding: name.filter(|name| name.text != "_"),
            member: member.map(|written| {
                let code = self.code(&written);
                Member { span: code.span, number: self.integer(&code) }
            }),
            nonterminal: self.name(&part(pair, Rule::name)),
            fixed: child(pair, Rule::fixed).and_then(|fixed| self.words(&fixed).pop()),
        }
    }

    fn template(&mut self, pair: &Pair<'_>) -> Template {
        let Place { binding, member, nonterminal: name, fixed } = self.place(pair);
        let payload = child(pair, Rule::payload)
            .and_then(|payload| payload.into_inner().nth(1))
            .map(|written| {
                let code = self.code(&written);
                match code.is_name() {
                    true => Payload::Name(Name::new(code.text, code.span)),
                    false => Payload::Integer(self.integer(&code), code.span),
                }
            });
        let operands = child(pair, Rule::operands).map(|operands| {
            children(&operands, Rule::template).map(|operand| self.template(&operand)).collect()
        });
        let variadic = child(pair, Rule::dots).is_some();
        Template {
            span: self.span(pair),
            binding,
            member,
            name,
            payload,
            operands,
            variadic,
            fixed,
        }
    }

    fn cost(&mut self, pair: &Pair<'_>) -> Cost {
        let code = self.code(pair);
        if !code.text.starts_with(|letter: char| letter == '-' || letter.is_ascii_digit()) {
            return Cost::Rust(code);
        }
        let value = self.integer(&code);
        Cost::Constant(constant_cost(value, code.span).unwrap_or_else(|problem| {
            self.report.add(problem);
            0
        }))
    }

    fn text(&mut self, pair: &Pair<'_>) -> ast::Text {
        let code = Code::synthetic(self.span(pair), pair.as_str().to_owned());
        let parts =
            text::parse(&code, self.substitutions, &mut self.produced).unwrap_or_else(|problem| {
                self.report.add(problem);
                Vec::new()
            });
        ast::Text { parts }
    }

    fn rule(&mut self, pair: &Pair<'_>) -> ast::Rule {
        let action = child(pair, Rule::action).map(|action| Action {
            emit: child(&action, Rule::emit_word).is_some(),
            body: match child(&action, Rule::string) {
                Some(string) => Body::Text(self.text(&string)),
                None => Body::Rust(self.code(&part(&action, Rule::rust_block))),
            },
        });
        let scratch = children(pair, Rule::scratch).flat_map(|list| children(&list, Rule::place));
        ast::Rule {
            span: self.item,
            result: self.place(&part(pair, Rule::place)),
            template: self.template(&part(pair, Rule::template)),
            cost: child(pair, Rule::cost).map_or(Cost::Constant(0), |cost| self.cost(&cost)),
            action,
            distinct: child(pair, Rule::distinct).map(|word| self.span(&word)),
            scratch: scratch.map(|place| self.place(&place)).collect(),
            clobbers: children(pair, Rule::clobbers)
                .flat_map(|list| self.registers(&list))
                .collect(),
            predicate: child(pair, Rule::rust_expression)
                .map(|code| Predicate::Rust(self.code(&code))),
        }
    }

    fn peephole(&mut self, pair: &Pair<'_>) -> ast::Peephole {
        let condition = child(pair, Rule::rust_expression).map(|code| self.code(&code));
        let mut sides = children(pair, Rule::lines).map(|lines| {
            children(&lines, Rule::string).map(|line| self.text(&line)).collect::<Vec<_>>()
        });
        let (before, after) = (sides.next().unwrap_or_default(), sides.next().unwrap_or_default());
        ast::Peephole { span: self.item, before, after, condition }
    }
}

pub fn constant_cost(value: i128, span: Span) -> Result<u32, Diagnostic> {
    u32::try_from(value).map_err(|_| match value < 0 {
        true => Diagnostic::error(span, "a cost cannot be negative"),
        false => Diagnostic::error(span, format!("this cost is above the limit of {}", u32::MAX)),
    })
}
