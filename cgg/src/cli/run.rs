//! `cgg run`.

use super::method::Method;
use super::{Console, Failure, read_machine};
use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::grammar::Action;
use crate::interpret::Interpreter;
use crate::labels::Forest;
use crate::{Engine, describe::describe, pipeline};
use cgg_runtime::v2::{Options, run_with};
use cgg_runtime::{Error, Selector};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  echo 'Add(Var[x], Var[y])' | cgg run toy.md    Print the instructions
  cgg run toy.md trees.txt --cost                Print each tree's least cost
  cgg run toy.md trees.txt --registers 2         Order and spill for two registers
  cgg run toy.md trees.txt --engine greedy       Use a classic method instead";

/// Select instructions for trees, without compiling anything
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Print each tree's least cost, or `none`, instead of its instructions
    #[arg(long)]
    cost: bool,
    /// The method of selection
    #[arg(long, value_enum, default_value = "auto")]
    engine: Method,
}

/// What every command that selects is told.
#[derive(clap::Args)]
pub(super) struct Selection {
    /// The machine: cgg's own language, or burg's, iburg's or lburg's
    pub machine: PathBuf,
    /// A file with one tree a line, instead of standard input
    pub trees: Option<PathBuf>,
    /// Use the first N registers of each class, with optimal order and spills
    #[arg(long, value_name = "N")]
    pub registers: Option<usize>,
    /// Regroup chains of associative operators where that is cheaper
    #[arg(long, requires = "registers")]
    pub regroup: bool,
    /// Switch a feature on; may be repeated
    #[arg(long = "feature", value_name = "NAME")]
    pub features: Vec<String>,
    /// The nonterminal that each root must derive, instead of the machine's start
    #[arg(long, value_name = "NONTERMINAL")]
    pub goal: Option<String>,
}

impl Selection {
    pub fn options(&self) -> Options {
        let Self { registers, regroup, features, goal, .. } = self;
        Options {
            registers: *registers,
            regroup: *regroup,
            features: features.clone(),
            goal: goal.clone(),
            ..Options::default()
        }
    }

    /// Reads the trees, and calls `work` with each, its line and the output. The inner result tells
    /// whether every tree was good.
    pub fn each_tree<'a>(
        &self,
        console: &mut Console<'_>,
        selector: &mut Selector<Interpreter<'a>>,
        mut work: impl FnMut(
            &mut Selector<Interpreter<'a>>,
            &Forest<'a>,
            usize,
            &mut String,
        ) -> Result<(), Error>,
    ) -> Result<Result<(), Reported>, Failure> {
        let (name, bytes) = console.trees(self.trees.as_deref())?;
        let all_good =
            run_with(selector, (&name, &bytes), &mut console.errors, |selector, forest, line| {
                work(selector, forest, line, &mut console.out)
            });
        Ok(if all_good { Ok(()) } else { Err(Reported) })
    }

    /// Loads the machine, and calls `work` with its interpreter.
    pub fn interpret<T>(
        &self,
        engine: Engine,
        report: &mut Report,
        work: impl FnOnce(Interpreter<'_>, &crate::source::Sources) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let machine = pipeline::load(read_machine(&self.machine)?, report)?;
        machine.refuse_impure_code(report)?;
        let (tables, arena) = (machine.tables(engine, report)?, bumpalo::Bump::new());
        let description =
            describe((&machine.grammar, &machine.normal), tables.as_ref(), &report.sources, &arena);
        work(Interpreter::new(&machine.grammar, description), &report.sources)
    }
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        let options = Options { cost: self.cost, ..self.selection.options() };
        self.selection.interpret(self.engine.engine(), report, |machine, sources| {
            let needs_compiling =
                machine.grammar.rules.iter().find(|rule| matches!(rule.action, Action::Rust(_)));
            let mut selector = options.selector(machine).map_err(Failure::Usage)?;
            if let Some(rule) = needs_compiling.filter(|_| !options.cost) {
                let refusal =
                    Diagnostic::error(rule.span, "a Rust action runs only in generated code");
                console.errors += &refusal
                    .help("`--cost` and `cgg explain` work on this machine")
                    .render(sources);
                return Err(Failure::Reported);
            }
            let chooser = self.engine.chooser(&selector, &options);
            let mut chooser = chooser.map_err(|unfit| self.engine.refusal(unfit))?;
            Ok(self.selection.each_tree(
                console,
                &mut selector,
                |selector, forest, _, out| {
                    let before = out.len();
                    options
                        .print(chooser.select(selector, forest), out)
                        .inspect_err(|_| out.truncate(before))
                },
            )??)
        })
    }
}
