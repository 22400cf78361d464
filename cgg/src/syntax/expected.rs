//! Turns pest's failures into messages, and finds where reading can go on.

use super::code::{Lexeme, lexemes};
use super::native::Rule;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use pest::error::{Error, ErrorVariant, InputLocation};

const KEYWORDS: [&str; 17] = [
    "machine",
    "operator",
    "start",
    "register",
    "reserved",
    "memory",
    "nonterminal",
    "feature",
    "context",
    "error",
    "include",
    "complete",
    "peephole",
    "for",
    "use",
    "const",
    "fn",
];
const RULE_WORDS: [&str; 9] = [
    "commutative",
    "associative",
    "effect",
    "reads",
    "emit",
    "distinct",
    "clobbers",
    "scratch",
    "if",
];

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::arrow => "`<-`",
        Rule::becomes => "`=>`",
        Rule::semicolon => "`;`",
        Rule::comma => "`,`",
        Rule::equals => "`=`",
        Rule::open => "`(`",
        Rule::close => "`)`",
        Rule::open_square => "`[`",
        Rule::close_square => "`]`",
        Rule::open_angle => "`<`",
        Rule::close_angle => "`>`",
        Rule::open_brace => "`{`",
        Rule::if_word => "`if`",
        Rule::in_word => "`in`",
        Rule::allow_word => "`allow`",
        Rule::name | Rule::binding | Rule::place | Rule::variables => "a name",
        Rule::operator => "an operator",
        Rule::template => "a template",
        Rule::cost => "a cost",
        Rule::action => "an action",
        Rule::integer => "an integer",
        Rule::string | Rule::lines => "a string",
        Rule::single | Rule::pair | Rule::range => "a register",
        Rule::row | Rule::rust_value => "a value",
        Rule::rust_type => "a Rust type",
        Rule::rust_expression => "a Rust expression",
        Rule::rust_block => "a Rust block",
        _ => return None,
    })
}

/// What is wrong with a character that no token starts with.
fn cause(letter: char) -> Option<&'static str> {
    match letter {
        '“' | '”' | '‘' | '’' | '„' => {
            Some("a curly quote, as word processors write: use a straight one")
        }
        '–' | '—' | '−' => Some("a typographic dash, as word processors write: use `-`"),
        char::REPLACEMENT_CHARACTER => {
            Some("a byte that is not UTF-8, which only a comment may hold: save the file as UTF-8")
        }
        _ => None,
    }
}

/// Finds a character in an item that parsed, but that cannot be what its author meant.
pub(super) fn stray_character(item: &str, span: Span) -> Option<Diagnostic> {
    if item.is_ascii() {
        return None;
    }
    let mut quoted = lexemes(item).filter(|(kind, _)| *kind != Lexeme::Word).peekable();
    item.char_indices().find_map(|(at, letter)| {
        while quoted.next_if(|(_, range)| range.end <= at).is_some() {}
        let inside = quoted.peek().filter(|(_, range)| range.contains(&at)).map(|(kind, _)| *kind);
        let is_lost = letter == char::REPLACEMENT_CHARACTER && inside != Some(Lexeme::Comment);
        let cause = cause(letter).filter(|_| inside.is_none() || is_lost)?;
        Some(Diagnostic::error(span.part(at..at + letter.len_utf8()), cause))
    })
}

fn first_word(text: &str) -> &str {
    &text[..text
        .find(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .unwrap_or(text.len())]
}

/// The diagnostic for an item that starts `text`, and how many bytes to skip.
pub(super) fn explain(error: &Error<Rule>, text: &str, span: Span) -> (Diagnostic, usize) {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let mut expected: Vec<&str> = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } if at > 0 => {
            positives.iter().copied().filter_map(describe).collect()
        }
        _ => vec!["a rule", "a declaration"],
    };
    expected.sort_unstable();
    expected.dedup();
    let before = without_trailing_blanks(&text[..at]);
    let starts_a_line = at > 0 && (text[before..at].contains('\n') || at == text.len());
    if starts_a_line && expected.contains(&"`;`") {
        return (Diagnostic::error(span.part(before..before), "expected `;`"), at);
    }
    let wanted = match expected.split_last() {
        Some((last, [])) => (*last).to_owned(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => "something else".to_owned(),
    };
    let Some(letter) = text[at..].chars().next() else {
        return (
            Diagnostic::error(
                span.part(before..before),
                format!("expected {wanted}, but the file ends"),
            ),
            at,
        );
    };
    let word = first_word(&text[at..]);
    let found = if word.is_empty() { &text[at..at + letter.len_utf8()] } else { word };
    let message = match (cause(letter), letter) {
        (Some(cause), _) => cause.to_owned(),
        (_, '"') if expected.contains(&"a string") || expected.contains(&"an action") => {
            "this string has no closing `\"` on its line".to_owned()
        }
        (_, '{' | '(' | '[')
            if expected.iter().any(|what| {
                what.contains("Rust") || ["an action", "a cost", "`;`"].contains(what)
            }) && is_unbalanced(&text[at..]) =>
        {
            format!("this `{letter}` is never closed, or a bracket or quote inside it is not")
        }
        _ if text[at..].starts_with("/*") => "this comment is never closed".to_owned(),
        _ if !word.is_ascii() => format!("names are ASCII, so `{letter}` cannot be in one"),
        _ => format!(
            "expected {wanted}, found `{}`",
            found.chars().take(40).flat_map(printable).collect::<String>()
        ),
    };
    let mut diagnostic = Diagnostic::error(span.part(at..at + found.len()), message);
    if before == first_word(text).len() && !KEYWORDS.contains(&first_word(text)) {
        diagnostic = diagnostic.suggest(first_word(text), KEYWORDS);
    } else if !RULE_WORDS.contains(&word) {
        diagnostic =
            diagnostic.suggest(word, RULE_WORDS.into_iter().filter(|known| known.len() > 2));
    }
    (diagnostic, end_of_item(text, at))
}

fn printable(letter: char) -> Vec<char> {
    if letter.is_control() { letter.escape_default().collect() } else { vec![letter] }
}

fn is_unbalanced(text: &str) -> bool {
    let item = &text[..end_of_item(text, 0)];
    item.matches(['(', '[', '{']).count() != item.matches([')', ']', '}']).count()
        || item.matches('"').count() % 2 == 1
}

fn without_trailing_blanks(text: &str) -> usize {
    let comments: Vec<_> = lexemes(text).filter(|(kind, _)| *kind == Lexeme::Comment).collect();
    let end = text.trim_end().len();
    comments.iter().rev().fold(end, |end, (_, range)| {
        if range.end >= end { text[..range.start.min(end)].trim_end().len() } else { end }
    })
}

/// Just past the first line from `at` on that ends with `;`, or the first blank line.
fn end_of_item(text: &str, at: usize) -> usize {
    let mut end = at;
    for line in text[at..].split_inclusive('\n') {
        end += line.len();
        let code = line.split("//").next().unwrap_or(line).trim_end();
        if code.ends_with(';') || line.trim_end().ends_with(';') || line.trim().is_empty() {
            break;
        }
    }
    end
}

/// The replacement's name, if `text` looks like a single rule.
pub(super) fn replacement_of(text: &str) -> Option<&str> {
    let (left, right) = text.split_once("<-").or_else(|| text.split_once('←'))?;
    let name = left.split('@').next()?.rsplit(':').next()?.trim();
    let is_alone = !right.lines().skip(1).any(|line| line.contains("<-") || line.contains('←'));
    (is_alone && !name.is_empty() && name == first_word(name)).then_some(name)
}
