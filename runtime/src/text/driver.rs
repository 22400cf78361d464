//! The command line's work, with input and output left to the caller.

use super::{Excerpt, Problem, Standalone, TreeReader, closest, decode};
use crate::forest::{Error, ErrorKind, Forest};
use crate::select::{Cover, Machine, Selector};
use alloc::string::{String, ToString};
use alloc::{format, vec::Vec};
use core::fmt::{self, Write};

/// The largest file of trees. Whoever reads one need not read more than a byte past this.
pub const MAX_TREE_BYTES: usize = 256 << 20;

/// How many bad trees are shown. The rest are counted.
const MAX_SHOWN: usize = 50;

#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Options {
    /// The file of trees, if not standard input.
    pub trees: Option<String>,
    pub cost: bool,
    pub registers: Option<usize>,
    pub regroup: bool,
    pub features: Vec<String>,
    pub goal: Option<String>,
    pub help: bool,
}

impl Options {
    pub const USAGE: &str = "\
Reads one tree a line from TREES or standard input, and prints each tree's instructions.

Usage: [TREES] [--cost] [--registers N] [--regroup] [--feature NAME]... [--goal NONTERMINAL]";

    /// Reads the arguments of a generated `main`.
    pub fn parse(mut arguments: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut options = Self::default();
        while let Some(argument) = arguments.next() {
            let joined = argument.split_once('=').filter(|_| argument.starts_with("--"));
            let (flag, joined) =
                joined.map_or((&*argument, None), |(flag, value)| (flag, Some(value)));
            let mut value = || {
                let value = joined.map(String::from).or_else(|| arguments.next());
                value.ok_or_else(|| format!("`{flag}` needs a value"))
            };
            match (flag, joined) {
                ("--cost", None) => options.cost = true,
                ("--regroup", None) => options.regroup = true,
                ("--help" | "-h", None) => options.help = true,
                ("--feature", _) => options.features.push(value()?),
                ("--goal", _) => options.goal = Some(value()?),
                ("--registers", _) => {
                    let count = value()?;
                    let complaint = |_| format!("`--registers` needs a number, not `{count}`");
                    options.registers = Some(count.parse().map_err(complaint)?);
                }
                ("-", _) => {}
                _ if !flag.starts_with('-') && options.trees.is_none() => {
                    options.trees = Some(argument)
                }
                _ => return Err(format!("unexpected argument `{argument}`")),
            }
        }
        if options.regroup && options.registers.is_none() {
            return Err("`--regroup` needs `--registers`".into());
        }
        Ok(options)
    }

    /// The nonterminal that roots must derive. An error is a usage error.
    pub fn goal_of(&self, machine: &impl Machine) -> Result<u16, String> {
        let description = machine.description();
        let Some(goal) = &self.goal else { return Ok(description.start) };
        let names: Vec<&str> = description.nonterminals.iter().map(|found| found.name).collect();
        position("nonterminal", goal, &names).map(|index| index as u16)
    }

    /// A selector set up as asked. An error is a usage error.
    pub fn selector<M: Standalone>(&self, mut machine: M) -> Result<Selector<M>, String> {
        for feature in &self.features {
            machine.enable(position("feature", feature, machine.description().features)?);
        }
        let goal = self.goal_of(&machine)?;
        let mut selector = Selector::with_machine(machine);
        selector.goal = goal;
        selector.set_registers(self.registers).map_err(|error| error.to_string())?;
        selector.set_regroup(self.regroup);
        Ok(selector)
    }

    /// Prints one tree's outcome: its cost or `none`, or else its instructions and an empty line.
    pub fn print<M: Machine>(
        &self,
        cover: Result<Cover<'_, M>, Error>,
        out: &mut String,
    ) -> Result<(), Error> {
        let uncovered =
            |error: &Error| matches!(error.kind(), ErrorKind::NoCover | ErrorKind::NoSchedule);
        match cover {
            Ok(cover) if self.cost => write!(out, "{}", cover.cost())?,
            Ok(cover) => cover.emit(out)?,
            Err(error) if self.cost && uncovered(&error) => out.push_str("none"),
            Err(error) => return Err(error),
        }
        out.push('\n');
        Ok(())
    }
}

fn position(kind: &str, name: &str, names: &[&str]) -> Result<usize, String> {
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let help = match closest(name, names.iter().copied()) {
            Some(hint) => format!("did you mean `{hint}`?"),
            None if names.is_empty() => "the machine has none".into(),
            None => format!("the machine has `{}`", names.join("`, `")),
        };
        format!("unknown {kind} `{name}`; {help}")
    })
}

/// Selects and prints each tree of a file. Returns whether all were good; `errors` tells of the rest.
pub fn run<M: Standalone>(
    selector: &mut Selector<M>,
    options: &Options,
    file: (&str, &[u8]),
    out: &mut String,
    errors: &mut String,
) -> bool {
    run_with(selector, file, errors, |selector, forest, _| {
        let before = out.len();
        options.print(selector.select(forest), out).inspect_err(|_| out.truncate(before))
    })
}

/// Like [`run`], calling `each` with a forest of one tree and its line number.
pub fn run_with<M: Standalone>(
    selector: &mut Selector<M>,
    (name, bytes): (&str, &[u8]),
    errors: &mut String,
    mut each: impl FnMut(&mut Selector<M>, &Forest<M::Operator>, usize) -> Result<(), Error>,
) -> bool {
    if bytes.len() > MAX_TREE_BYTES {
        note(
            errors,
            format_args!("{name}: error: larger than the limit of {} MiB", MAX_TREE_BYTES >> 20),
        );
        return false;
    }
    let (mut reader, mut forest) = (TreeReader::new(selector.machine()), Forest::new());
    let mut failures = 0;
    for (number, line) in (1..).zip(decode(bytes).lines()) {
        forest.clear();
        let outcome = reader.read(selector.machine(), line, &mut forest).and_then(|root| {
            let Some(root) = root else { return Ok(()) };
            each(selector, &forest, number).map_err(|error| Problem {
                message: error.to_string(),
                span: reader.span(error.node().unwrap_or(root)),
            })
        });
        if let Err(Problem { message, span }) = outcome {
            failures += 1;
            if failures <= MAX_SHOWN {
                let excerpt = Excerpt { line, number, start: span.start, end: span.end };
                let column = excerpt.column();
                note(errors, format_args!("{name}:{number}:{column}: error: {message}\n{excerpt}"));
            }
        }
    }
    if failures > MAX_SHOWN {
        note(errors, format_args!("{name}: error: {} more trees failed", failures - MAX_SHOWN));
    }
    failures == 0
}

fn note(errors: &mut String, message: fmt::Arguments<'_>) {
    writeln!(errors, "{message}").expect("a `String` takes any text");
}
