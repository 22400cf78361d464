//! Splits Bril text into words. No word is reserved: a variable may be called `add` or `true`.

use super::{Fault, Word};

pub(super) struct Scanner<'a> {
    text: &'a str,
    /// The word that comes next; empty at the end of the file.
    pub next: Word<'a>,
    pub previous: Word<'a>,
}

fn starts_name(letter: char) -> bool {
    letter.is_alphabetic() || letter == '_' || letter == '%'
}

fn continues_name(letter: char) -> bool {
    starts_name(letter) || letter.is_numeric() || letter == '.'
}

impl Word<'_> {
    pub fn is_name(self) -> bool {
        self.text.starts_with(starts_name)
    }

    pub fn is_function(self) -> bool {
        self.text.len() > 1 && self.text.starts_with('@')
    }

    pub fn is_label(self) -> bool {
        self.text.len() > 1 && self.text.starts_with('.')
    }
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let start = Word { text: "", start: 0 };
        let mut scanner = Self { text, next: start, previous: start };
        scanner.take();
        scanner
    }

    pub fn take(&mut self) -> Word<'a> {
        let mut rest = self.text[self.next.range().end..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
        let word = Word { text: &rest[..word_length(rest)], start: self.text.len() - rest.len() };
        self.previous = std::mem::replace(&mut self.next, word);
        self.previous
    }

    /// Takes the next word if it is `text`.
    pub fn accept(&mut self, text: &str) -> bool {
        self.take_if(|word| word.text == text).is_some()
    }

    pub fn take_if(&mut self, is_wanted: impl Fn(Word) -> bool) -> Option<Word<'a>> {
        is_wanted(self.next).then(|| self.take())
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Fault<'a>> {
        if self.accept(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> Fault<'a> {
        let found = self.next;
        let Some(first) = found.text.chars().next() else {
            return self.previous.fault(format!("expected {wanted} after this, but the file ends"));
        };
        found.fault(match first {
            char::REPLACEMENT_CHARACTER => NOT_UNICODE.into(),
            '‘' | '’' | '“' | '”' => {
                "this is a curly quote; write a character as 'a'".into()
            }
            _ if first.is_control() => format!("expected {wanted}, found the character {first:?}"),
            _ => format!("expected {wanted}, found {found}"),
        })
    }
}

pub(super) const NOT_UNICODE: &str = "this byte is not UTF-8; save the file as UTF-8 or UTF-16";

fn word_length(text: &str) -> usize {
    let mut letters = text.char_indices();
    let Some((_, first)) = letters.next() else { return 0 };
    let end = match first {
        // The first letter of a character may itself be a quote.
        '\'' => letters.skip(1).take(2).find(|it| it.1 == '\'').map(|it| it.0 + 1).or(Some(1)),
        '0'..='9' | '+' | '-' | '.' => {
            let is_number = !text.starts_with('.') || text[1..].starts_with(char::is_numeric);
            let is_sign = |at: usize, letter| {
                is_number && matches!(letter, '+' | '-') && text[..at].ends_with(['e', 'E'])
            };
            letters.find(|&(at, it)| !continues_name(it) && !is_sign(at, it)).map(|it| it.0)
        }
        _ if first == '@' || starts_name(first) => {
            letters.find(|it| !continues_name(it.1)).map(|it| it.0)
        }
        _ => Some(first.len_utf8()),
    };
    end.unwrap_or(text.len())
}
