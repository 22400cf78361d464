//! Carries text past syn and prettyplease, which would drop the comments that tie the user's code
//! to its lines, and would spend most of the build on the tables' numbers.
//!
//! In a file, such text stands as a placeholder until after printing. In a macro it is tokens.

use super::Generated;
use crate::source::Sources;
use crate::syntax::code::{Code, lexemes, replace_words};
use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use std::cell::RefCell;

pub(super) struct Splicer<'a> {
    sources: &'a Sources,
    as_tokens: bool,
    /// What placeholders begin with. No source holds it, so nothing of the user's is taken for one.
    marker: String,
    /// Each text, and whether it may be indented.
    texts: RefCell<Vec<(String, bool)>>,
}

/// `text` with nothing left that could end a comment or reorder a line.
pub(super) fn for_comment(text: &str) -> String {
    text.chars()
        .map(
            |letter| {
                if letter.is_alphanumeric() || " ._-+".contains(letter) { letter } else { '?' }
            },
        )
        .collect()
}

impl<'a> Splicer<'a> {
    pub fn new(sources: &'a Sources, as_tokens: bool) -> Self {
        let is_unused = |marker: &String| {
            sources
                .files
                .iter()
                .all(|file| !file.text.contains(marker) && !file.name.contains(marker))
        };
        let marker = (0u64..)
            .map(|number| format!("__splice{number}_"))
            .find(is_unused)
            .expect("sources are finite");
        Self { sources, as_tokens, marker, texts: RefCell::default() }
    }

    fn placeholder(&self, text: String, may_indent: bool) -> TokenStream {
        let mut texts = self.texts.borrow_mut();
        let name = format_ident!("{}{}", self.marker, texts.len());
        texts.push((text, may_indent));
        quote!(#name)
    }

    /// Items that the generator wrote as text.
    pub fn items(&self, text: String) -> TokenStream {
        if self.as_tokens {
            return text.parse().expect("generated items are Rust");
        }
        let name = self.placeholder(text, true);
        quote!(#name!();)
    }

    /// What keeps rustfmt, clippy and rustc's `lints` off a module. prettyplease would give each a line.
    pub fn attributes(&self, lints: &str) -> TokenStream {
        let lints = if lints.is_empty() { String::new() } else { format!("\n#[allow({lints})]") };
        let text = format!(
            "\n#[rustfmt::skip]\n#[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]{lints}"
        );
        self.items(text)
    }

    /// The user's type, where many places repeat it and one has already shown its line.
    pub fn repeated(&self, code: &Code) -> Generated {
        code.tokens(self.sources).map(one_level_down)
    }

    pub fn user_item(&self, code: &Code) -> Generated {
        let item = self.user(code)?;
        Ok(if self.as_tokens { item } else { quote!(#item!();) })
    }

    /// The user's expression or type, with each line's origin in a comment that rustc will show.
    pub fn user(&self, code: &Code) -> Generated {
        if self.as_tokens {
            return code.tokens(self.sources).map(one_level_down);
        }
        Ok(self.user_text(code, &code.text))
    }

    /// Stands for the user's `code`, which the generator has rewritten as `tokens`.
    pub fn rewritten(&self, code: &Code, tokens: TokenStream) -> TokenStream {
        if self.as_tokens {
            one_level_down(tokens)
        } else {
            self.user_text(code, &tokens.to_string())
        }
    }

    fn user_text(&self, code: &Code, text: &str) -> TokenStream {
        let text = replace_words(text, |word| {
            let starts_path = text[word.end..].trim_start().starts_with("::")
                && !text[..word.start].trim_end().ends_with("::");
            one_module_up(&text[word]).filter(|_| starts_path).map(|path| path.join("::"))
        });
        let (file, first) =
            (for_comment(self.sources.file(code.span).short_name()), self.sources.line(code.span));
        let unbroken: Vec<_> = lexemes(&text)
            .map(|(_, range)| range)
            .filter(|range| text[range.clone()].contains('\n'))
            .collect();
        let (mut commented, mut end) = (String::new(), 0);
        for (number, line) in (first..).zip(text.split('\n')) {
            end += line.len() + 1;
            if unbroken.iter().any(|range| range.contains(&(end - 1))) {
                commented.extend([line, "\n"]);
            } else if !line.trim().is_empty() {
                commented += &format!("{} // {file}:{number}\n", line.trim_end());
            }
        }
        self.placeholder(commented, unbroken.is_empty())
    }

    /// Puts the texts in for their placeholders.
    pub fn fill(&self, printed: &str) -> String {
        let texts = self.texts.borrow();
        let (mut filled, mut rest) =
            (String::with_capacity(texts.iter().map(|(text, _)| 2 * text.len()).sum()), printed);
        while let Some((before, after)) = rest.split_once(&self.marker) {
            filled += before;
            let line = &filled[filled.rfind('\n').map_or(0, |end| end + 1)..];
            let indent = line[..line.len() - line.trim_start().len()].to_owned();
            rest = after.trim_start_matches(|digit: char| digit.is_ascii_digit());
            let (text, may_indent) = &texts[after[..after.len() - rest.len()]
                .parse::<usize>()
                .expect("a placeholder is numbered")];
            rest = rest.strip_prefix("!();").unwrap_or(rest);
            for (position, line) in text.trim_end().split('\n').enumerate() {
                filled.extend((position > 0).then_some('\n'));
                filled
                    .extend((position > 0 && *may_indent && !line.is_empty()).then_some(&*indent));
                filled += line;
            }
            if let Some((next, comment)) = rest.strip_prefix(";").zip(text.rfind(" // ")) {
                filled.insert(filled.len() - text[comment..].trim_end().len(), ';');
                rest = next;
            }
            // The text may end in a comment, so whatever followed it needs a new line.
            if !rest.starts_with('\n') {
                filled.extend(["\n", &indent]);
                rest = rest.trim_start_matches(' ');
            }
        }
        filled + rest
    }
}

/// The user's paths start at the machine's module, but their code lies one module inside it.
fn one_module_up(word: &str) -> Option<&'static [&'static str]> {
    match word {
        "super" => Some(&["super", "super"]),
        "self" => Some(&["super"]),
        _ => None,
    }
}

fn one_level_down(tokens: TokenStream) -> TokenStream {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is_separator = |at: Option<usize>| {
        let pair = at.and_then(|at| tokens.get(at..at + 2));
        pair.is_some_and(|pair| {
            pair.iter()
                .all(|token| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ':'))
        })
    };
    let adjust = |(at, token): (usize, &TokenTree)| match token {
        TokenTree::Group(group) => {
            let mut inner = Group::new(group.delimiter(), one_level_down(group.stream()));
            inner.set_span(group.span());
            quote!(#inner)
        }
        TokenTree::Ident(word)
            if is_separator(Some(at + 1)) && !is_separator(at.checked_sub(2)) =>
        {
            match one_module_up(&word.to_string()) {
                Some(path) => {
                    let path = path.iter().map(|step| proc_macro2::Ident::new(step, word.span()));
                    quote_spanned!(word.span()=> #(#path)::*)
                }
                None => quote!(#word),
            }
        }
        _ => quote!(#token),
    };
    tokens.iter().enumerate().map(adjust).collect()
}
