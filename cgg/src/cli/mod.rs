//! The command line, a file for each command. It does no printing itself, so tests can call it.

mod build;
mod check;
mod compare;
mod coverage;
mod explain;
mod import;
mod json;
mod method;
mod run;

use crate::diagnostic::{Report, Reported};
use crate::source::File;
use clap::{CommandFactory, Parser, Subcommand};
use std::ffi::OsString;
use std::io::Read;
use std::path::Path;

const EXAMPLES: &str = "\
Examples:
  echo 'Add(Var[x], Var[y])' | cgg run toy.md    Print a tree's instructions
  cgg build toy.md -o src/toy.rs                 Write the selector as Rust
  cgg check toy.md --complete                    Prove that every tree has a cover
  cgg explain toy.md trees.txt                   Show why each tree gets its cover

Exit status: 0 success, 1 bad input, 2 bad usage.";

/// A code-generator generator: tree-rewriting rules in, an optimal instruction selector out.
#[derive(Parser)]
#[command(name = "cgg", bin_name = "cgg", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Arguments),
    Run(run::Arguments),
    Check(check::Arguments),
    Explain(explain::Arguments),
    Coverage(coverage::Arguments),
    Compare(compare::Arguments),
    Import(import::Arguments),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  cgg completions bash > ~/.local/share/bash-completion/completions/cgg"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// What to do about warnings.
#[derive(clap::Args)]
struct Warnings {
    /// Treat warnings as errors
    #[arg(long)]
    deny_warnings: bool,
    /// Do not give this warning; may be repeated
    #[arg(long, value_name = "WARNING", value_parser = crate::check::warning::NAMES)]
    allow: Vec<String>,
}

impl Warnings {
    fn report(&self) -> Report {
        let mut report = Report::new(self.deny_warnings);
        report.allowed.clone_from(&self.allow);
        report
    }
}

/// All that a command printed, and its exit status.
#[derive(Debug, Default)]
pub struct Outcome {
    pub status: u8,
    pub stdout: String,
    pub stderr: String,
}

/// Why a command stopped.
enum Failure {
    /// Bad input that has been told of already.
    Reported,
    Input(String),
    Usage(String),
}

impl From<Reported> for Failure {
    fn from(_: Reported) -> Self {
        Self::Reported
    }
}

/// What a command reads and writes.
struct Console<'a> {
    stdin: &'a mut (dyn Read + Send),
    out: String,
    /// Shown after the report's diagnostics.
    errors: String,
}

impl Console<'_> {
    /// A file of trees and its name; standard input for none, or `-`.
    fn trees(&mut self, path: Option<&Path>) -> Result<(String, Vec<u8>), Failure> {
        let (path, mut bytes) = (path.filter(|path| *path != Path::new("-")), Vec::new());
        let name = path.map_or("<stdin>".to_owned(), |path| path.display().to_string());
        let read = |source: &mut dyn Read, bytes: &mut Vec<u8>| {
            source.take(cgg_runtime::v2::MAX_TREE_BYTES as u64 + 1).read_to_end(bytes)
        };
        let outcome = match path {
            Some(path) => {
                std::fs::File::open(path).and_then(|mut file| read(&mut file, &mut bytes))
            }
            None => read(self.stdin, &mut bytes),
        };
        outcome.map_err(|error| Failure::Input(format!("cannot read {name}: {error}")))?;
        Ok((name, bytes))
    }

    /// Writes `text` to a file, or else to standard output. Never over one of the machine's files.
    fn deliver(
        &mut self,
        text: String,
        path: Option<&Path>,
        report: &Report,
    ) -> Result<(), Failure> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            self.out += &text;
            return Ok(());
        };
        let target = path.canonicalize().ok();
        if target.is_some()
            && report.sources.paths().any(|input| input.canonicalize().ok() == target)
        {
            return Err(Failure::Usage(format!(
                "{} is an input, so it cannot be the output",
                path.display()
            )));
        }
        crate::output::replace(path, &text).map_err(Failure::Input)
    }
}

fn read_machine(path: &Path) -> Result<File, Failure> {
    File::read(path).map_err(Failure::Input)
}

/// Runs a command line, whose first word is the program's name.
pub fn run(
    arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    stdin: &mut (dyn Read + Send),
) -> Outcome {
    let command = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli.command,
        Err(error) if error.use_stderr() => {
            return Outcome { status: 2, stderr: error.to_string(), ..Outcome::default() };
        }
        Err(help) => return Outcome { stdout: help.to_string(), ..Outcome::default() },
    };
    crate::with_large_stack(|| {
        let (mut console, mut report) =
            (Console { stdin, out: String::new(), errors: String::new() }, Report::default());
        let result = match command {
            Command::Build(arguments) => arguments.run(&mut console, &mut report),
            Command::Run(arguments) => arguments.run(&mut console, &mut report),
            Command::Check(arguments) => arguments.run(&mut console, &mut report),
            Command::Explain(arguments) => arguments.run(&mut console, &mut report),
            Command::Coverage(arguments) => arguments.run(&mut console, &mut report),
            Command::Compare(arguments) => arguments.run(&mut console, &mut report),
            Command::Import(arguments) => arguments.run(&mut console, &mut report),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "cgg", &mut script);
                console.out = String::from_utf8_lossy(&script).into_owned();
                Ok(())
            }
        };
        let (status, last_word) = match result {
            Ok(()) => (0, String::new()),
            Err(Failure::Reported) => (1, String::new()),
            Err(Failure::Input(message)) => (1, format!("error: {message}\n")),
            Err(Failure::Usage(message)) => (2, format!("error: {message}\n")),
        };
        Outcome {
            status,
            stdout: console.out,
            stderr: report.render() + &console.errors + &last_word,
        }
    })
}

/// Colours the word that says how serious each diagnostic is.
pub fn colour(diagnostics: &str) -> String {
    let paint = |line: &str| {
        let labels = [("error", 31), ("warning", 33), ("note", 36)]
            .into_iter()
            .filter(|_| !line.starts_with(' '));
        let found = labels.filter_map(|(label, code)| {
            let at =
                if line.starts_with(label) { 0 } else { line.find(&format!(": {label}"))? + 2 };
            Some((at, label, code))
        });
        match found.min() {
            Some((at, label, code)) => {
                format!("{}\x1b[1;{code}m{label}\x1b[0m{}", &line[..at], &line[at + label.len()..])
            }
            None => line.to_owned(),
        }
    };
    diagnostics.split_inclusive('\n').map(paint).collect()
}
