//! A fault in a Bril file, with its place.

use std::fmt;
use std::ops::Range;

use cgg_runtime::v2::Excerpt;

/// A fault in a Bril file. It prints as `LINE:COLUMN: error: …` over an excerpt; [`read`](crate::read)
/// has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    line: usize,
    column: usize,
    message: String,
    excerpt: String,
}

impl Diagnostic {
    pub(crate) fn new(text: &str, at: Range<usize>, message: String) -> Self {
        let line_start = text[..at.start].rfind('\n').map_or(0, |end| end + 1);
        let excerpt = Excerpt {
            line: text[line_start..].lines().next().unwrap_or_default(),
            number: text[..line_start].matches('\n').count() + 1,
            start: at.start - line_start,
            end: at.end - line_start,
        };
        let shown = if at.is_empty() { String::new() } else { format!("\n{excerpt}") };
        Self { line: excerpt.number, column: excerpt.column(), message, excerpt: shown }
    }

    /// Counts from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Counts characters from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: error: {}{}", self.line, self.column, self.message, self.excerpt)
    }
}

impl std::error::Error for Diagnostic {}
