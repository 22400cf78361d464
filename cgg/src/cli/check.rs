//! `cgg check`.

use super::{Console, Failure, Warnings, json, read_machine};
use crate::check::complete::{Completeness, Gap, demand};
use crate::check::{self, Request, warning};
use crate::describe::describe;
use crate::diagnostic::{Diagnostic, Report, Severity};
use crate::grammar::Grammar;
use crate::interpret::Interpreter;
use crate::pipeline::{self, Loaded};
use crate::source::Sources;
use cgg_runtime::Selector;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  cgg check toy.md                    Show errors and warnings
  cgg check toy.md --complete         Prove that every tree has a cover, or list trees with none
  cgg check toy.md --complete --registers 2
                                      Prove that every tree has a program in two registers
  cgg check toy.md --ties             Also show where only the order of two rules decides
  cgg check toy.md --deny-warnings --format json";

/// Say what is wrong with a machine
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The machine: cgg's own language, or burg's, iburg's or lburg's
    machine: PathBuf,
    /// Fail unless every well-sorted tree has a cover, and print the smallest that have none
    #[arg(long)]
    complete: bool,
    /// With --complete, require a program in the first N registers of each class
    #[arg(long, value_name = "N", requires = "complete")]
    registers: Option<usize>,
    /// Warn of ties that only the order of the rules decides
    #[arg(long)]
    ties: bool,
    #[command(flatten)]
    warnings: Warnings,
    /// How to print the findings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Diagnostics on standard error, and uncovered trees on standard output
    Text,
    /// One object on standard output
    Json,
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        *report = self.warnings.report();
        let file = match read_machine(&self.machine) {
            Err(Failure::Input(message)) => {
                Err(report.add(Diagnostic::new(Severity::Error, None, message)))
            }
            other => Ok(other?),
        };
        let machine = file.and_then(|file| pipeline::load(file, report)).ok();
        let Self { complete, registers, ties, .. } = self;
        if let Some((machine, count)) = machine.as_ref().zip(registers) {
            require_registers(machine, count, &report.sources)?;
        }
        let request = Request { thorough: true, complete, registers, ties };
        let completeness = machine.as_ref().and_then(|machine| {
            Some((&machine.grammar, check::examine(machine, request, report)?))
        });
        let verdict = report.verdict();
        match (self.format, &completeness) {
            (Format::Json, _) => {
                console.out += &json::findings(&std::mem::take(report), completeness)
            }
            (_, Some((_, Completeness::Complete))) if self.complete => {
                console.out +=
                    &format!("complete: every well-sorted tree has a {}\n", demand(registers));
            }
            (_, Some((grammar, Completeness::Incomplete(gaps)))) => {
                console.out += &to_do_list(grammar, gaps, &report.sources);
            }
            _ => {}
        }
        Ok(verdict?)
    }
}

fn require_registers(machine: &Loaded, count: usize, sources: &Sources) -> Result<(), Failure> {
    let arena = bumpalo::Bump::new();
    let description = describe((&machine.grammar, &machine.normal), None, sources, &arena);
    let mut selector = Selector::with_machine(Interpreter::new(&machine.grammar, description));
    selector.set_registers(Some(count)).map_err(|error| Failure::Usage(error.to_string()))
}

fn to_do_list(grammar: &Grammar, gaps: &[Gap], sources: &Sources) -> String {
    let group = |gaps: &[Gap]| {
        let name = &grammar[gaps[0].operator].name;
        let mut text = format!("{} ({})\n", name.text, warning::place(sources, name.span));
        for gap in gaps {
            text += &format!("uncovered: {}\n", gap.tree);
            text.extend(gap.conditions().iter().map(|condition| format!("    {condition}\n")));
        }
        text
    };
    gaps.chunk_by(|a, b| a.operator == b.operator).map(group).collect::<Vec<_>>().join("\n")
}
