//! A macro's inline rules as text for the parser, with a way back to their tokens, so that both
//! cgg's errors and rustc's point into the user's source.

use super::{File, Span};
use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use std::ops::Range;
use std::path::PathBuf;

/// Every token tree, nested ones too, in order of where its text starts.
#[derive(Default)]
pub struct Tokens(Vec<(Range<usize>, TokenTree)>);

impl Tokens {
    /// The outermost token trees within `span`.
    pub fn within(&self, span: Span) -> TokenStream {
        let mut done = span.start as usize;
        let first = self.0.partition_point(|(range, _)| range.start < done);
        let inside =
            self.0[first..].iter().take_while(|(range, _)| range.start < span.end as usize);
        let outermost = inside.filter(|(range, _)| {
            let is_new = range.start >= done;
            done = done.max(range.end);
            is_new
        });
        outermost.map(|(_, token)| token.clone()).collect()
    }

    /// The span of the token that starts nearest before `span`.
    pub fn span_at(&self, span: Span) -> Option<proc_macro2::Span> {
        let after = self.0.partition_point(|(range, _)| range.start <= span.start as usize);
        self.0.get(after.saturating_sub(1)).map(|(_, token)| token.span())
    }
}

struct Writer {
    text: String,
    line: usize,
    tokens: Tokens,
}

impl Writer {
    fn write(&mut self, stream: TokenStream) {
        let mut tokens = stream.into_iter().peekable();
        while let Some(token) = tokens.next() {
            let is_hash = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '#');
            if is_hash && tokens.next_if(is_doc_comment).is_some() {
                continue;
            }
            while self.line < token.span().start().line {
                self.text.push('\n');
                self.line += 1;
            }
            let (start, entry) = (self.text.len(), self.tokens.0.len());
            self.tokens.0.push((start..start, token.clone()));
            if let TokenTree::Group(group) = &token {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Brace => ("{", "}"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::None => ("", ""),
                };
                self.text.push_str(open);
                self.write(group.stream());
                self.text.push_str(close);
            } else {
                self.text.push_str(&token.to_string());
                self.line += self.text[start..].matches('\n').count();
            }
            self.tokens.0[entry].0.end = self.text.len();
            if !matches!(&token, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint) {
                self.text.push(' ');
            }
        }
    }
}

fn is_doc_comment(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else { return false };
    matches!(group.stream().into_iter().next(), Some(TokenTree::Ident(name)) if name == "doc")
}

/// A file that holds `stream`, with each token on the line that it has in the user's source.
pub fn file(stream: TokenStream, folder: PathBuf) -> File {
    let mut writer = Writer { text: String::new(), line: 1, tokens: Tokens::default() };
    writer.write(stream);
    let mut file = File::new(proc_macro2::Span::call_site().file(), folder, writer.text);
    file.inline = Some(writer.tokens);
    file
}
