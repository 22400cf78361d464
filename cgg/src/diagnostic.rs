//! What every stage says about a machine, as values with spans.

use crate::limits;
use crate::source::{Sources, Span};
use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

impl Severity {
    pub fn label(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub severity: Severity,
    /// The name by which a warning can be allowed.
    pub name: Option<&'static str>,
    pub message: String,
    pub span: Option<Span>,
    /// Help, and other places that bear on it.
    pub notes: Vec<(String, Option<Span>)>,
}

impl Diagnostic {
    pub fn new(severity: Severity, span: Option<Span>, message: impl Into<String>) -> Self {
        Self { severity, name: None, message: message.into(), span, notes: Vec::new() }
    }

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, Some(span), message)
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.notes.push((help.into(), None));
        self
    }

    pub fn note_at(mut self, span: Span, note: impl Into<String>) -> Self {
        self.notes.push((note.into(), Some(span)));
        self
    }

    /// Suggests the candidate that `name` misspells, if one is near.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match cgg_runtime::v2::closest(name, candidates) {
            Some(hint) => self.help(format!("did you mean `{hint}`?")),
            None => self,
        }
    }

    /// `FILE:LINE:COLUMN: error: message`, an excerpt, and the notes.
    pub fn render(&self, sources: &Sources) -> String {
        let name = self.name.map_or(String::new(), |name| format!("[{name}]"));
        let mut text = located(
            sources,
            self.span,
            &format!("{}{name}: {}", self.severity.label(), self.message),
        );
        for (note, span) in &self.notes {
            text += &match span {
                Some(_) => located(sources, *span, &format!("note: {note}")),
                None => format!("      = help: {note}\n"),
            };
        }
        text
    }
}

fn located(sources: &Sources, span: Option<Span>, headline: &str) -> String {
    match span {
        Some(span) => format!("{}: {headline}\n{}\n", sources.locate(span), sources.excerpt(span)),
        None => format!("{headline}\n"),
    }
}

/// Marks that a stage failed and has said why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reported;

/// The diagnostics of one run, and the files that they point into.
#[derive(Default)]
pub struct Report {
    pub sources: Sources,
    /// Warnings that the command line allows.
    pub allowed: Vec<String>,
    deny_warnings: bool,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
}

impl Report {
    pub fn new(deny_warnings: bool) -> Self {
        Self { deny_warnings, ..Self::default() }
    }

    pub fn add(&mut self, mut diagnostic: Diagnostic) -> Reported {
        if self.allowed.iter().any(|allowed| diagnostic.name == Some(allowed)) {
            return Reported;
        }
        if self.deny_warnings && diagnostic.severity == Severity::Warning {
            diagnostic.severity = Severity::Error;
        }
        self.errors += usize::from(diagnostic.severity == Severity::Error);
        self.diagnostics.push(diagnostic);
        Reported
    }

    /// Whether so much is wrong that looking further would only waste time.
    pub fn is_swamped(&self) -> bool {
        self.errors > 2 * limits::SHOWN_DIAGNOSTICS
    }

    /// Fails if any error has been added.
    pub fn verdict(&self) -> Result<(), Reported> {
        if self.errors == 0 { Ok(()) } else { Err(Reported) }
    }

    /// In source order, without the repeats that a rule family causes.
    pub fn diagnostics(&self) -> Vec<&Diagnostic> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut all: Vec<&Diagnostic> =
            self.diagnostics.iter().filter(|found| seen.insert(*found)).collect();
        all.sort_by_key(|found| {
            (found.severity != Severity::Error, found.span.is_none(), found.span)
        });
        all
    }

    pub fn render(&self) -> String {
        let all = self.diagnostics();
        let shown = all.iter().take(limits::SHOWN_DIAGNOSTICS);
        let mut text: String = shown.map(|diagnostic| diagnostic.render(&self.sources)).collect();
        if let Some(hidden @ 1..) = all.len().checked_sub(limits::SHOWN_DIAGNOSTICS) {
            writeln!(text, "note: {hidden} more not shown").expect("a `String` takes any text");
        }
        text
    }
}

/// As in `1 operand` and `2 operands`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
