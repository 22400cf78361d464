//! `cgg explain`.

use super::method::Method;
use super::run::Selection;
use super::{Console, Failure};
use crate::diagnostic::Report;
use crate::explain::{self, Explainer, Trace};
use crate::grammar::{Grammar, RuleId};
use crate::source::{Sources, Span};

const EXAMPLES: &str = "\
Examples:
  echo 'Add(Var[x], Const[1])' | cgg explain toy.md    Show the cover, and the rules that lost
  cgg explain toy.md trees.txt --rule 17               Say why the rule on line 17 is not used
  cgg explain toy.md trees.txt --registers 2           Show cost vectors, order and spills
  cgg explain toy.md trees.txt --format dot | dot -Tsvg > cover.svg
  cgg explain toy.md trees.txt --format html > cover.html";

/// Show why each tree gets its cover, and why not another rule
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Say why the rule on this line is used or not; FILE:LINE for an included file
    #[arg(long, value_name = "LINE")]
    rule: Vec<String>,
    /// The method of selection
    #[arg(long, value_enum, default_value = "auto")]
    engine: Method,
    /// How to show it
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// An indented tree
    Text,
    /// A Graphviz graph, with each tile as a cluster
    Dot,
    /// A picture, with the instructions beside it
    Svg,
    /// One page that needs no other file
    Html,
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        let options = self.selection.options();
        self.selection.interpret(self.engine.engine(), report, |machine, sources| {
            let grammar = machine.grammar;
            let asked = self.rule.iter().map(|place| rules_at(grammar, sources, place));
            let asked = asked.collect::<Result<Vec<_>, _>>()?.concat();
            let mut selector = options.selector(machine).map_err(Failure::Usage)?;
            let chooser = self.engine.chooser(&selector, &options);
            let mut chooser = chooser.map_err(|unfit| self.engine.refusal(unfit))?;
            let mut explainer =
                Explainer::new(selector.machine(), sources, asked, options.registers);
            let mut found = Vec::new();
            let verdict =
                self.selection.each_tree(console, &mut selector, |selector, forest, line, _| {
                    explainer.admit(forest)?;
                    let trace = chooser.select(selector, forest).and_then(Trace::of);
                    let mut explanation = explainer.explain(forest, line, &trace);
                    let forest = trace.as_ref().map_or(forest, |trace| &trace.forest);
                    match (&chooser.classic, options.registers, &trace) {
                        (Some(classic), _, Ok(_)) => explanation.add_numbers(classic.numbers()),
                        (None, Some(count), Ok(_)) => {
                            explanation.add_vectors(selector, forest, count)
                        }
                        _ => {}
                    }
                    found.push(explanation);
                    trace.map(drop)
                })?;
            console.out += &match self.format {
                Format::Text => explain::text(&found),
                Format::Dot => explain::dot(&found),
                Format::Svg => explain::svg(&found),
                Format::Html => explain::html(&grammar.name.text, &found),
            };
            Ok(verdict?)
        })
    }
}

/// The rules that stand on `LINE` or `FILE:LINE`. A family has several on one line.
fn rules_at(grammar: &Grammar, sources: &Sources, place: &str) -> Result<Vec<RuleId>, Failure> {
    let (file, line) =
        place.rsplit_once(':').map_or((None, place), |(file, line)| (Some(file), line));
    let line: usize = line.parse().map_err(|_| {
        Failure::Usage(format!("`--rule` needs a line of the machine, such as 17, not `{place}`"))
    })?;
    let is_in_file = |span: Span| match file {
        Some(name) => std::path::Path::new(&sources.file(span).name).ends_with(name),
        None => span.file == 0,
    };
    let rules = || (0..).map(RuleId).zip(&grammar.rules).filter(|(_, rule)| is_in_file(rule.span));
    let lines = |span: Span| sources.line(span)..=sources.line(Span { start: span.end, ..span });
    let found: Vec<RuleId> =
        rules().filter(|(_, rule)| lines(rule.span).contains(&line)).map(|(id, _)| id).collect();
    if !found.is_empty() {
        return Ok(found);
    }
    let nearest =
        rules().map(|(_, rule)| sources.line(rule.span)).min_by_key(|own| own.abs_diff(line));
    Err(Failure::Usage(match nearest {
        Some(nearest) => format!("no rule is on line {line}; the nearest is on line {nearest}"),
        None => format!("no rule is in the file of `{place}`; write `--rule FILE:LINE`"),
    }))
}
