//! The whole trip, which the command line, build scripts and the macro all take.

use crate::automaton::{self, Effort, Tables};
use crate::diagnostic::{Diagnostic, Report, Reported, Severity};
use crate::generate::{self, Output, Target};
use crate::grammar::{self, Condition, Grammar};
use crate::normal::{self, Normal};
use crate::source::File;
use crate::{Engine, describe::describe, syntax};

/// A machine that has been read and found well formed.
pub struct Loaded {
    pub grammar: Grammar,
    pub normal: Normal,
}

pub fn load(file: File, report: &mut Report) -> Result<Loaded, Reported> {
    let items = syntax::parse(file, report)?;
    let grammar = grammar::resolve(&items, report)?;
    let normal = normal::normalise(&grammar, report)?;
    Ok(Loaded { grammar, normal })
}

pub fn generate(
    file: File,
    engine: Engine,
    target: Target,
    report: &mut Report,
) -> Result<Output, Reported> {
    let machine = load(file, report)?;
    machine.refuse_foreign_code(report)?;
    crate::check::before_building(&machine, report)?;
    let tables = machine.tables(engine, report)?;
    let arena = bumpalo::Bump::new();
    let description =
        describe((&machine.grammar, &machine.normal), tables.as_ref(), &report.sources, &arena);
    let row_owners = tables.as_ref().map_or(&[][..], Tables::row_owners);
    let output =
        generate::generate(&machine.grammar, description, row_owners, &report.sources, target);
    output.map_err(|problem| report.add(problem))
}

impl Loaded {
    /// The automaton, or `None` for dynamic programming.
    pub fn tables(&self, engine: Engine, report: &mut Report) -> Result<Option<Tables>, Reported> {
        let effort = match engine {
            Engine::Dp => return Ok(None),
            Engine::Auto => Effort::Quick,
            Engine::Table => Effort::Thorough,
        };
        automaton::build(&self.grammar, &self.normal, effort).map(Some).or_else(|failure| {
            let span = failure.span.unwrap_or(self.grammar.name.span);
            if engine == Engine::Table {
                let refusal =
                    Diagnostic::error(span, format!("cannot build tables: {}", failure.reason));
                return Err(
                    report.add(refusal.help("the `auto` and `dp` engines find the same covers"))
                );
            }
            report.add(Diagnostic::new(
                Severity::Note,
                Some(span),
                format!("using dynamic programming: {}", failure.reason),
            ));
            Ok(None)
        })
    }

    /// Fails on each cost that is C.
    pub fn refuse_foreign_code(&self, report: &mut Report) -> Result<(), Reported> {
        for rule in &self.grammar.rules {
            for condition in rule.checks() {
                if let Condition::Foreign(code) = condition {
                    let complaint = format!(
                        "the cost of `{}` is C that cgg cannot evaluate",
                        self.grammar.rule_text(rule)
                    );
                    let help = "`cgg import` converts this file, and leaves that cost as a Rust function for you to write";
                    report.add(Diagnostic::error(code.span, complaint).help(help));
                }
            }
        }
        report.verdict()
    }

    /// Fails on each predicate or cost that only a compiler could run.
    pub fn refuse_impure_code(&self, report: &mut Report) -> Result<(), Reported> {
        for condition in
            self.grammar.rules.iter().filter(|rule| !rule.never).flat_map(|rule| rule.checks())
        {
            if let Condition::Rust(code) = condition {
                let refusal = Diagnostic::error(
                    code.span,
                    "this is outside the pure subset of Rust that cgg can run by itself",
                );
                report.add(refusal.help("it works in generated code: see `cgg build`"));
            }
        }
        self.refuse_foreign_code(report)
    }
}
