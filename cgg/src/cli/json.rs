//! The findings of `cgg check` as JSON. `docs/checking.md` describes the fields.

use crate::check::complete::{Completeness, Gap};
use crate::diagnostic::{Diagnostic, Report};
use crate::grammar::Grammar;
use crate::source::{Sources, Span};
use serde_json::{Value, json};

pub(super) fn findings(report: &Report, completeness: Option<(&Grammar, Completeness)>) -> String {
    let sources = &report.sources;
    let (complete, uncovered) = match completeness {
        Some((_, Completeness::Complete)) => (Some(true), Vec::new()),
        Some((grammar, Completeness::Incomplete(gaps))) => {
            (Some(false), gaps.iter().map(|found| gap(grammar, found, sources)).collect())
        }
        Some((_, Completeness::Undecided)) | None => (None, Vec::new()),
    };
    let all = report.diagnostics().into_iter().map(|found| diagnostic(found, sources));
    let all: Vec<Value> = all.collect();
    format!("{}\n", json!({ "diagnostics": all, "complete": complete, "uncovered": uncovered }))
}

fn diagnostic(found: &Diagnostic, sources: &Sources) -> Value {
    let note =
        |(message, span): &(String, _)| located(json!({ "message": message }), *span, sources);
    let fields = json!({
        "severity": found.severity.label(),
        "name": found.name,
        "message": found.message,
        "notes": found.notes.iter().map(note).collect::<Vec<_>>(),
        "rendered": found.render(sources),
    });
    located(fields, found.span, sources)
}

fn gap(grammar: &Grammar, gap: &Gap, sources: &Sources) -> Value {
    let predicates =
        gap.predicates.iter().map(|(span, _)| located(json!({}), Some(*span), sources));
    json!({
        "operator": grammar[gap.operator].name.text,
        "tree": gap.tree,
        "certain": gap.is_certain,
        "reason": gap.reason,
        "features": gap.features.as_deref().unwrap_or_default(),
        "predicates": predicates.collect::<Vec<_>>(),
    })
}

/// Adds the fields of a place to an object; they are null if there is none.
fn located(mut object: Value, span: Option<Span>, sources: &Sources) -> Value {
    let end = span.map(|span| Span { start: span.end.max(span.start), ..span });
    object["file"] = json!(span.map(|span| &sources.file(span).name));
    for (line, column, at) in [("line", "column", span), ("end_line", "end_column", end)] {
        object[line] = json!(at.map(|at| sources.line(at)));
        object[column] = json!(at.map(|at| sources.excerpt(at).column()));
    }
    object
}
