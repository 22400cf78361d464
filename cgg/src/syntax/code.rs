//! A stretch of the user's Rust. It is kept as text, so that generated files show it as written,
//! and can be had as tokens, which keep their spans if they came from a macro.

use super::native::{Native, Rule};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{Sources, Span};
use pest::Parser;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use std::ops::Range;
use std::rc::Rc;

/// The values of the enclosing families' variables, innermost last.
pub type Substitutions = Rc<Vec<(String, Code)>>;

#[derive(Clone, Debug)]
pub struct Code {
    pub span: Span,
    pub text: String,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    /// The text at `span`.
    Verbatim,
    Substituted(Substitutions),
    /// Made by cgg for what stands at `span`.
    Synthetic,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lexeme {
    Word,
    Literal,
    Comment,
}

/// The words, string and character literals, and comments of some Rust.
pub fn lexemes(text: &str) -> impl Iterator<Item = (Lexeme, Range<usize>)> {
    let pairs =
        Native::parse(Rule::lexemes, text).into_iter().flatten().flat_map(|all| all.into_inner());
    pairs.map(|pair| {
        let kind = match pair.as_rule() {
            Rule::word => Lexeme::Word,
            Rule::literal => Lexeme::Literal,
            _ => Lexeme::Comment,
        };
        (kind, pair.as_span().start()..pair.as_span().end())
    })
}

/// `text` with each word replaced for which `replacement` has something, given its range.
pub fn replace_words(
    text: &str,
    mut replacement: impl FnMut(Range<usize>) -> Option<String>,
) -> String {
    let (mut result, mut done) = (String::new(), 0);
    for (_, range) in lexemes(text).filter(|(kind, _)| *kind == Lexeme::Word) {
        if let Some(new) =
            replacement(range.clone()).filter(|_| result.len() <= limits::EXPANDED_BYTES)
        {
            result.extend([&text[done..range.start], &new]);
            done = range.end;
        }
    }
    result + &text[done..]
}

pub fn lookup<'a>(substitutions: &'a Substitutions, name: &str) -> Option<&'a Code> {
    substitutions.iter().rev().find(|(variable, _)| variable == name).map(|(_, value)| value)
}

impl Code {
    /// The code at `span`, without the blanks and comments after it.
    pub fn new(span: Span, text: &str, substitutions: &Substitutions) -> Self {
        let mut text = text.trim_end();
        if text.contains('/') {
            for (_, range) in lexemes(text)
                .filter(|(kind, _)| *kind == Lexeme::Comment)
                .collect::<Vec<_>>()
                .iter()
                .rev()
            {
                text = if range.end >= text.len() { text[..range.start].trim_end() } else { text };
            }
        }
        let span = span.part(0..text.len());
        if substitutions.is_empty() {
            return Self { span, text: text.to_owned(), origin: Origin::Verbatim };
        }
        let value = |range: Range<usize>| {
            let is_all = range.len() == text.len();
            let after = text[range.end..].trim_start();
            let is_receiver = after.starts_with('.') && !after.starts_with("..");
            let before = text[..range.start].trim_end();
            let is_member = before.ends_with('.') && !before.ends_with("..");
            lookup(substitutions, &text[range]).filter(|value| value.fits(is_member)).map(|value| {
                match is_all || value.is_one_operand(is_receiver) {
                    true => value.text.clone(),
                    false => format!("({})", value.text),
                }
            })
        };
        Self {
            span,
            text: replace_words(text, value),
            origin: Origin::Substituted(substitutions.clone()),
        }
    }

    pub fn synthetic(span: Span, text: String) -> Self {
        Self { span, text, origin: Origin::Synthetic }
    }

    /// Whether it can stand in an expression, a type or a pattern without parentheses. A minus sign
    /// can, except before a method call.
    fn is_one_operand(&self, is_receiver: bool) -> bool {
        let is_word = |part: &str| {
            part.trim().chars().all(|letter| letter.is_alphanumeric() || letter == '_')
        };
        let unsigned = if is_receiver { &self.text } else { self.text.trim_start_matches('-') };
        self.text.starts_with(['"', '\''])
            || unsigned.split(':').all(is_word)
            || !self.text.contains(|letter: char| letter.is_alphanumeric())
    }

    /// After a dot only a name can stand, so any other value leaves the field or method as it is.
    fn fits(&self, is_member: bool) -> bool {
        !is_member || self.is_name()
    }

    pub fn is_name(&self) -> bool {
        self.text.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_')
            && self.text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
    }

    pub fn tokens(&self, sources: &Sources) -> Result<TokenStream, Diagnostic> {
        let inline = sources.file(self.span).inline.as_ref();
        match (inline, &self.origin) {
            (Some(inline), Origin::Verbatim) => Ok(inline.within(self.span)),
            (Some(inline), Origin::Substituted(values)) => {
                substitute(inline.within(self.span), values, sources)
            }
            _ => self
                .text
                .parse()
                .map_err(|_| Diagnostic::error(self.span, "this is not made of Rust's tokens")),
        }
    }

    /// Parses it as `what`, a Rust expression, type or the like.
    pub fn parse<T: syn::parse::Parse>(
        &self,
        what: &str,
        sources: &Sources,
    ) -> Result<T, Diagnostic> {
        if self.text.len() > limits::RUST_BYTES {
            return Err(Diagnostic::error(
                self.span,
                format!("this Rust is longer than the limit of {} KiB", limits::RUST_BYTES >> 10),
            ));
        }
        let tokens = self.tokens(sources)?;
        if longest_expression(tokens.clone(), 0) > limits::EXPRESSION_LENGTH {
            let (length, depth) = (limits::EXPRESSION_LENGTH, limits::NESTING);
            let complaint = format!(
                "this Rust passes the limit of {length} operators or {depth} levels in an expression"
            );
            return Err(Diagnostic::error(self.span, complaint).help("split it into statements"));
        }
        syn::parse2(tokens).map_err(|error| {
            Diagnostic::error(
                self.place_of(error.span(), sources),
                format!("bad Rust {what}: {error}"),
            )
        })
    }

    /// Where one of its tokens stands, or else the whole of it.
    pub fn place_of(&self, token: proc_macro2::Span, sources: &Sources) -> Span {
        let range = token.byte_range();
        let is_exact = matches!(self.origin, Origin::Verbatim)
            && sources.file(self.span).inline.is_none()
            && !range.is_empty()
            && self.text.get(range.clone()) == token.source_text().as_deref();
        if is_exact { self.span.part(range) } else { self.span }
    }
}

fn substitute(
    tokens: TokenStream,
    values: &Substitutions,
    sources: &Sources,
) -> Result<TokenStream, Diagnostic> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is_dot =
        |at: usize| matches!(tokens.get(at), Some(TokenTree::Punct(mark)) if mark.as_char() == '.');
    let replace = |(at, token): (usize, &TokenTree)| match token {
        TokenTree::Group(group) => {
            let mut new =
                Group::new(group.delimiter(), substitute(group.stream(), values, sources)?);
            new.set_span(group.span());
            Ok(TokenTree::from(new).into())
        }
        TokenTree::Ident(name) => match lookup(values, &name.to_string())
            .filter(|value| value.fits(is_dot(at.wrapping_sub(1)) && !is_dot(at.wrapping_sub(2))))
        {
            Some(value) if value.is_one_operand(is_dot(at + 1) && !is_dot(at + 2)) => {
                value.tokens(sources)
            }
            Some(value) => {
                Ok(TokenTree::from(Group::new(Delimiter::Parenthesis, value.tokens(sources)?))
                    .into())
            }
            None => Ok(token.clone().into()),
        },
        _ => Ok(token.clone().into()),
    };
    tokens.iter().enumerate().map(replace).collect()
}

/// A bound on how deep syn would recurse: the most operators and keywords on any path to a token.
fn longest_expression(tokens: TokenStream, depth: usize) -> usize {
    const NESTING_WORDS: [&str; 14] = [
        "as", "else", "return", "break", "yield", "become", "match", "if", "while", "for", "let",
        "fn", "dyn", "impl",
    ];
    if depth > 2 * limits::NESTING {
        return usize::MAX;
    }
    let (mut longest, mut run, mut inner, mut previous) = (0, 0, 0, ' ');
    // A comma inside `<…>` or `|…|` does not end an expression.
    let mut may_be_open = false;
    for token in tokens {
        let mark = if let TokenTree::Punct(punct) = &token { punct.as_char() } else { ' ' };
        match token {
            _ if mark == ';' || (mark == ',' && !may_be_open) || (previous, mark) == ('=', '>') => {
                (run, inner, may_be_open) = (0, 0, false);
            }
            TokenTree::Group(group) => {
                run += 1;
                inner = inner.max(longest_expression(group.stream(), depth + 1));
            }
            TokenTree::Punct(_) => run += usize::from(mark != ','),
            TokenTree::Ident(word) => {
                run += usize::from(NESTING_WORDS.iter().any(|known| word == known))
            }
            TokenTree::Literal(_) => {}
        }
        may_be_open |= matches!(mark, '<' | '|');
        longest = longest.max(run.saturating_add(inner));
        previous = mark;
    }
    longest
}
