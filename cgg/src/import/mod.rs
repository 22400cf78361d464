//! Writes a burg, iburg or lburg file in the native language. The reader has already made native
//! syntax of it, so this only lays that out, in the same order, which keeps costs and ties the same.

mod foreign;
mod rules;

use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::source::markdown::{self, Fences};
use crate::source::{File, Span};
use crate::syntax::ast::{Item, Operator, Rule};
use crate::syntax::{self, legacy};
use crate::{grammar, normal};
use foreign::Functions;

const WIDTH: usize = 100;
const UNUSED: &str = "// No rule tells how many operands these take.\n#[allow(unused_operator)]\n";

pub fn import(file: File, report: &mut Report) -> Result<String, Reported> {
    let is_legacy =
        legacy::recognises(&file.text) && !matches!(markdown::scan(&file.text), Fences::Tagged(_));
    let items = syntax::parse(file, report)?;
    if !is_legacy {
        let refusal = "this is not a file for burg, iburg or lburg: it has no `%term` or `%%` line";
        return Err(report.add(Diagnostic::error(Span::default(), refusal)));
    }
    let grammar = grammar::resolve(&items, report)?;
    normal::normalise(&grammar, report)?;
    let (mut operators, mut rules, mut settings) = (Vec::new(), Vec::<&Rule>::new(), String::new());
    for item in &items {
        match item {
            Item::Operator(operator) => operators.push(operator),
            Item::Rule(rule) => rules.push(rule),
            Item::Nonterminal { name, .. } => settings += &format!("register {};\n", name.text),
            Item::Start { nonterminal, .. } => {
                settings += &format!("start {};\n", nonterminal.text)
            }
            _ => {}
        }
    }
    let (functions, source) = (Functions::of(&rules), report.sources.file(Span::default()));
    let name = identifier(&grammar.name.text);
    let origin =
        source.short_name().replace(|letter: char| letter.is_control() || letter == '`', "_");
    let sections = [
        format!("# {name}\n\nImported from `{origin}`.\n"),
        block(&format!("machine {name};\n\n{settings}")),
        "## Operators\n\nEach may carry an integer, which is 0 where a tree gives none.\n"
            .to_owned(),
        block(&declarations(&operators)),
        functions.section(),
        "## Rules\n".to_owned(),
        block(&rules::lay_out(&rules, &functions, &source.text)),
    ];
    for warning in functions.warnings() {
        report.add(warning);
    }
    let sections: Vec<String> = sections.into_iter().filter(|text| !text.is_empty()).collect();
    report.verdict().map(|()| sections.join("\n"))
}

fn block(text: &str) -> String {
    format!("```cgg\n{text}```\n")
}

fn identifier(stem: &str) -> String {
    let name = stem.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    if name.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
        name
    } else {
        format!("m{name}")
    }
}

/// Operators by their number of operands. The reader makes those that no rule uses variadic.
fn declarations(operators: &[&Operator]) -> String {
    let mut groups = std::collections::BTreeMap::<_, Vec<&Operator>>::new();
    for operator in operators {
        groups.entry((operator.variadic, operator.operands.len())).or_default().push(operator);
    }
    let declare = |(kind, group): ((bool, usize), Vec<&Operator>)| {
        let (preface, operands) = match kind {
            (true, _) => (UNUSED, "(_..)".to_owned()),
            (_, 0) => ("", String::new()),
            (_, arity) => ("", format!("({})", vec!["_"; arity].join(", "))),
        };
        let mut lines = vec!["operator".to_owned()];
        for operator in group {
            let entry = format!(" {}[i64 = 0]{operands},", operator.name.text);
            match lines.last_mut().filter(|line| line.len() + entry.len() <= WIDTH) {
                Some(line) => *line += &entry,
                None => lines.push(format!("{:8}{entry}", "")),
            }
        }
        format!("{preface}{};\n", lines.join("\n").trim_end_matches(','))
    };
    groups.into_iter().map(declare).collect::<Vec<_>>().join("\n")
}
