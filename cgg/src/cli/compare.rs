//! `cgg compare`.

use super::method::{Method, Unfit};
use super::run::Selection;
use super::{Console, Failure, read_machine};
use crate::automaton::{self, Effort};
use crate::diagnostic::Report;
use crate::interpret::Interpreter;
use crate::{describe::describe, labels, pipeline};
use cgg_runtime::Selector;
use cgg_runtime::v2::{Options, run_with};
use clap::ValueEnum;
use std::cmp::Reverse;
use std::time::{Duration, Instant};

const EXAMPLES: &str = "\
Examples:
  cgg compare toy.md trees.txt                  Compare the methods of selection
  cgg compare toy.md trees.txt --registers 2    Compare them with two registers";

/// A tree is shown up to this many characters.
const SHOWN_TREE: usize = 400;

/// Run every engine that applies, and show what each costs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    selection: Selection,
}

/// By how much a tree's cost is too high (`None` if it has no cover), and its size.
type Loss = (Option<u64>, Reverse<usize>);

/// How one engine did.
struct Score {
    name: String,
    costs: Vec<Option<u64>>,
    time: Duration,
    /// The tree on which it loses most.
    worst: Option<(Loss, String)>,
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        let machine = pipeline::load(read_machine(&self.selection.machine)?, report)?;
        machine.refuse_impure_code(report)?;
        let (parts, arena) = ((&machine.grammar, &machine.normal), bumpalo::Bump::new());
        let (tables, options) =
            (automaton::build(parts.0, parts.1, Effort::Quick), self.selection.options());
        let selector = |tables| {
            let description = describe(parts, tables, &report.sources, &arena);
            options.selector(Interpreter::new(parts.0, description)).map_err(Failure::Usage)
        };
        let mut dynamic = selector(None)?;
        let (name, bytes) = console.trees(self.selection.trees.as_deref())?;
        let mut trial = Trial { options: &options, file: (&name, &bytes), errors: String::new() };
        let optimum = trial.score(Method::Dp, &mut dynamic, &[]);
        if !trial.errors.is_empty() {
            console.errors += &trial.errors;
            return Err(Failure::Reported);
        }
        let least = optimum.as_ref().map_or(&[][..], |score| &score.costs).to_vec();
        let table = match &tables {
            Ok(tables) => trial.score(Method::Table, &mut selector(Some(tables))?, &least),
            Err(failure) => Err(format!("table does not apply: {}", failure.reason)),
        };
        let classics = Method::value_variants().iter().skip_while(|&&own| own != Method::Paths);
        let classics = classics.map(|&method| trial.score(method, &mut dynamic, &least));
        let results: Vec<_> = [table, optimum].into_iter().chain(classics).collect();
        console.out += &summary(&results, &least);
        Ok(())
    }
}

struct Trial<'t> {
    options: &'t Options,
    file: (&'t str, &'t [u8]),
    errors: String,
}

impl Trial<'_> {
    /// Runs a method on every tree, or says why it does not apply. `least` are the optimal costs.
    fn score(
        &mut self,
        method: Method,
        selector: &mut Selector<Interpreter<'_>>,
        least: &[Option<u64>],
    ) -> Result<Score, String> {
        let name = method.name();
        let mut chooser = method.chooser(selector, self.options).map_err(|unfit| match unfit {
            Unfit::Flags(reason) => format!("{name} does not apply: {reason}"),
            Unfit::Machine(reason) => format!("{name} does not apply: {reason}"),
        })?;
        let mut score = Score { name, costs: Vec::new(), time: Duration::ZERO, worst: None };
        run_with(selector, self.file, &mut self.errors, |selector, forest, line| {
            let start = Instant::now();
            let cost = chooser.select(selector, forest).ok().map(|cover| cover.cost());
            score.time += start.elapsed();
            if let Some(&Some(best)) = least.get(score.costs.len())
                && cost.is_none_or(|cost| cost > best)
            {
                // Of equal losses, the smallest tree is the easiest to learn from.
                let loss = (cost.map(|cost| cost - best), Reverse(forest.nodes().count()));
                if score.worst.as_ref().is_none_or(|(known, _)| loss > *known) {
                    let found = cost.map_or("no cover".to_owned(), |cost| cost.to_string());
                    let mut tree = labels::root(forest).to_string();
                    if let Some((end, _)) = tree.char_indices().nth(SHOWN_TREE) {
                        tree.replace_range(end.., "…");
                    }
                    let text = format!("on line {line}, with {found} against {best}:\n  {tree}");
                    score.worst = Some((loss, text));
                }
            }
            score.costs.push(cost);
            Ok(())
        });
        Ok(score)
    }
}

fn summary(results: &[Result<Score, String>], least: &[Option<u64>]) -> String {
    let row = |[name, cost, excess, uncovered, time]: [&str; 5]| {
        format!("{name:<12}  {cost:>10}  {excess:>12}  {uncovered:>9}  {time:>10}\n")
    };
    let mut text = row(["engine", "cost", "over optimum", "uncovered", "time"]);
    let mut remarks = String::new();
    for score in results.iter().flatten() {
        let pairs = || score.costs.iter().zip(least).filter_map(|(&own, &best)| own.zip(best));
        let total: u128 = score.costs.iter().flatten().map(|&cost| u128::from(cost)).sum();
        let excess: i128 = pairs().map(|(own, best)| i128::from(own) - i128::from(best)).sum();
        let base: f64 = pairs().map(|(_, best)| best as f64).sum();
        let excess = match excess {
            0 => "0".to_owned(),
            _ if base == 0.0 => format!("{excess:+}"),
            _ => format!("{:+.2}%", 100.0 * excess as f64 / base),
        };
        let uncovered = score.costs.iter().filter(|cost| cost.is_none()).count().to_string();
        let time = format!("{:.2} ms", score.time.as_secs_f64() * 1e3);
        text += &row([&score.name, &total.to_string(), &excess, &uncovered, &time]);
        remarks.extend(
            score.worst.iter().map(|(_, worst)| format!("{} loses most {worst}\n", score.name)),
        );
    }
    remarks
        .extend(results.iter().filter_map(|result| Some(format!("{}\n", result.as_ref().err()?))));
    let trees =
        if least.len() == 1 { "1 tree".to_owned() } else { format!("{} trees", least.len()) };
    format!("{text}\n{trees}; each cost is over those that the engine covers.\n{remarks}")
}
