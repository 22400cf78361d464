//! `cgg coverage`.

use super::run::Selection;
use super::{Console, Failure, read_machine};
use crate::check::examples::{self, Example};
use crate::check::warning::place;
use crate::diagnostic::Report;
use crate::grammar::{Grammar, Rule};
use crate::interpret::Interpreter;
use crate::source::Sources;
use crate::{describe::describe, pipeline};

const EXAMPLES: &str = "\
Examples:
  cgg coverage toy.md trees.txt                 Count how often each rule is used
  cgg coverage toy.md --generate > tests.txt    Write a smallest tree for each rule
  cgg coverage toy.md --generate --registers 2  Find trees for the spill rules too";

/// Show which rules a file of trees uses, or generate a tree for each rule
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Read no trees, and print for each rule a smallest tree whose cover uses it
    #[arg(long, conflicts_with = "trees")]
    generate: bool,
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        let machine = pipeline::load(read_machine(&self.selection.machine)?, report)?;
        machine.refuse_impure_code(report)?;
        let (grammar, sources, arena) = (&machine.grammar, &report.sources, bumpalo::Bump::new());
        let description = describe((grammar, &machine.normal), None, sources, &arena);
        let (options, interpreter) =
            (self.selection.options(), Interpreter::new(grammar, description));
        let goal = options.goal_of(&interpreter).map_err(Failure::Usage)?;
        let mut selector = options.selector(interpreter).map_err(Failure::Usage)?;
        if self.generate {
            let features =
                grammar.library.features.iter().map(|name| options.features.contains(name));
            let features: Vec<bool> = features.collect();
            let found = examples::find(&machine, &mut selector, goal, &features);
            let each = grammar.rules.iter().zip(found);
            console.out.extend(each.map(|(rule, example)| entry(grammar, rule, example, sources)));
            return Ok(());
        }
        let mut uses = vec![0u64; grammar.rules.len()];
        let verdict =
            self.selection.each_tree(console, &mut selector, |selector, forest, _, _| {
                selector.select(forest)?.steps().for_each(|step| uses[step.rule()] += 1);
                Ok(())
            })?;
        let places: Vec<String> =
            grammar.rules.iter().map(|rule| place(sources, rule.span)).collect();
        let width = places.iter().map(|place| place.chars().count()).max().unwrap_or(0);
        for ((rule, place), &count) in grammar.rules.iter().zip(places).zip(&uses) {
            let count = if count == 0 { "unused".to_owned() } else { count.to_string() };
            console.out += &format!("{count:>8}  {place:width$}  {}\n", grammar.rule_text(rule));
        }
        let used = uses.iter().filter(|&&count| count > 0).count();
        console.out += &format!("\n{used} of {} rules used\n", uses.len());
        Ok(verdict?)
    }
}

/// A rule's lines in a file of trees.
fn entry(grammar: &Grammar, rule: &Rule, example: Example, sources: &Sources) -> String {
    let place = place(sources, rule.span).replace(char::is_control, " ");
    let rest = match example {
        Example::Smallest(tree) => format!("\n{tree}"),
        Example::Sampled(tree) => format!(" (a smaller tree may exist)\n{tree}"),
        Example::Missing(reason) => format!(" has no tree: {reason}"),
    };
    format!("// {place}: {}{rest}\n", grammar.rule_text(rule))
}
