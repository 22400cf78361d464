//! `cgg build`.

use super::{Console, Failure, Warnings, read_machine};
use crate::diagnostic::Report;
use crate::generate::Target;
use crate::{Engine, output, pipeline};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  cgg build toy.md -o src/toy.rs            Write a module
  cgg build toy.md -o src/toy.rs --check    Fail if that module is stale
  cgg build toy.md -o src/main.rs --main    Write a program that behaves as `cgg run` does";

/// Write a machine's selector as Rust
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The machine: cgg's own language, or burg's, iburg's or lburg's
    machine: PathBuf,
    /// The file to write, instead of standard output
    #[arg(short, long, value_name = "OUT.rs")]
    output: Option<PathBuf>,
    /// Write nothing, and fail if the file is not what would be written
    #[arg(long, requires = "output")]
    check: bool,
    /// Add a `main` that reads trees and prints their instructions
    #[arg(long)]
    main: bool,
    /// How the selector labels trees
    #[arg(long, value_enum, default_value = "auto")]
    engine: GeneratedEngine,
    #[command(flatten)]
    warnings: Warnings,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum GeneratedEngine {
    /// Tables if they can be built quickly, else dynamic programming
    Auto,
    /// A BURS automaton
    Table,
    /// Dynamic programming
    Dp,
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        let engine = match self.engine {
            GeneratedEngine::Auto => Engine::Auto,
            GeneratedEngine::Table => Engine::Table,
            GeneratedEngine::Dp => Engine::Dp,
        };
        let target = if self.main { Target::Program } else { Target::Module };
        *report = self.warnings.report();
        let text = pipeline::generate(read_machine(&self.machine)?, engine, target, report)?.text;
        match self.output.as_deref() {
            Some(path) if self.check && output::is_current(path, &text) => Ok(()),
            Some(path) if self.check => {
                let state = if path.exists() { "stale" } else { "missing" };
                Err(Failure::Input(format!(
                    "{} is {state}: run this command without `--check`",
                    path.display()
                )))
            }
            path => console.deliver(text, path, report),
        }
    }
}
