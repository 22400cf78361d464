//! Real registers on random irregular machines: `cgg run` against a simulator of what it prints, and
//! against a search over all programs.

mod corpus;
mod model;
mod proof;
mod random;
mod score;
mod search;
mod simulator;
mod tiles;
mod tree;

use crate::on;
use cgg_tests::rounds;
use model::Machine;
use random::{TreeMaker, random_machine};
use score::Score;
use search::{Program, cheapest};
use simulator::simulate;
use std::collections::BTreeMap;
use tree::Tree;

const TREES_A_MACHINE: usize = 10;

fn lines<'a>(trees: impl IntoIterator<Item = &'a Tree>) -> String {
    trees.into_iter().map(|tree| format!("{tree}\n")).collect()
}

/// cgg's program for each tree, or `None` where it refuses.
fn programs(
    machine: &Machine,
    count: usize,
    trees: &[Tree],
) -> Result<Vec<Option<Program>>, String> {
    let (source, count) = (machine.source(), count.to_string());
    let run = |flags: &[&str], trees: &str| {
        // The engine plays no part in planning registers, and this one is the quickest to set up.
        let flags = [&["--engine", "dp", "--registers", &count], flags].concat();
        match std::panic::catch_unwind(|| on("run", &source, &flags, trees)) {
            Ok(outcome) if outcome.status == 0 => Ok(outcome.stdout),
            Ok(outcome) => Err(format!("{}\non\n{trees}", outcome.stderr)),
            Err(_) => Err(format!("cgg panicked on\n{trees}")),
        }
    };
    let costs = run(&["--cost"], &lines(trees))?;
    let costs: Vec<Option<u32>> = costs.lines().map(|cost| cost.parse().ok()).collect();
    assert_eq!(costs.len(), trees.len());
    let accepted = trees.iter().zip(&costs).filter(|(_, cost)| cost.is_some());
    let printed = run(&[], &lines(accepted.map(|(tree, _)| tree)))?;
    let mut printed = printed.split_inclusive('\n');
    let mut next_text = || printed.by_ref().take_while(|&line| line != "\n").collect();
    Ok(costs.into_iter().map(|cost| Some(Program { cost: cost?, text: next_text() })).collect())
}

/// One tree with one number of registers.
struct Case<'a> {
    seed: u64,
    machine: &'a Machine,
    count: usize,
    tree: &'a Tree,
    printed: &'a Option<Program>,
    best: Option<Program>,
}

impl Case<'_> {
    fn describe(&self) -> String {
        let Self { seed, machine, count, tree, printed, best } = self;
        let [printed, best] = [*printed, best].map(|program| match program {
            Some(Program { cost, text }) => format!("cost {cost}\n{text}"),
            None => "none\n".into(),
        });
        let source = machine.source();
        format!(
            "seed {seed}\n{source}\n{tree} with --registers {count}\ncgg: {printed}search: {best}"
        )
    }

    /// The kind of fault and its details. `before` is cgg's program with a register fewer.
    fn fault(&self, before: Option<&Program>) -> Option<(&'static str, String)> {
        let simulated =
            |program: &Program| simulate(self.machine, self.count, self.tree, &program.text);
        if let Some(best) = &self.best {
            assert_eq!(simulated(best), Ok(best.cost), "the search is wrong\n{}", self.describe());
        }
        let Some(printed) = self.printed else {
            let is_owed = self.best.is_some() && self.machine.spills_freely();
            return is_owed.then(|| ("a tree that has a program is refused", String::new()));
        };
        match simulated(printed) {
            Err(fault) => return Some(("the program is wrong", fault)),
            Ok(cost) if cost != printed.cost => {
                return Some(("the cost is not that of the program", format!("it costs {cost}")));
            }
            Ok(_) => {}
        }
        if self.best.as_ref().is_none_or(|best| best.cost > printed.cost) {
            return Some(("the program is cheaper than any that the search found", String::new()));
        }
        let before = before.filter(|before| before.cost < printed.cost)?;
        let details = format!("with one fewer it costs {}\n{}", before.cost, before.text);
        Some(("a register more costs more", details))
    }
}

/// Fails with the smallest tree for each kind of fault, if there is any.
fn try_machines(seeds: impl Iterator<Item = u64>, uses_of_a_waiting_leaf: usize) -> Score {
    let (mut score, mut faults) = (Score::default(), BTreeMap::<_, Vec<_>>::new());
    for seed in seeds {
        let machine = &random_machine(seed);
        let mut maker = TreeMaker::new(seed, machine, uses_of_a_waiting_leaf);
        let trees: Vec<Tree> = (0..TREES_A_MACHINE).map(|_| maker.tree()).collect();
        let mut before: Vec<Option<Program>> = Vec::new();
        for count in 1..=machine.most_registers() {
            let programs = programs(machine, count, &trees).unwrap_or_else(|error| {
                panic!("seed {seed}, --registers {count}\n{}\n{error}", machine.source())
            });
            for (index, (tree, printed)) in trees.iter().zip(&programs).enumerate() {
                let best = cheapest(machine, count, tree);
                let case = Case { seed, machine, count, tree, printed, best };
                if let Some((kind, details)) =
                    case.fault(before.get(index).and_then(Option::as_ref))
                {
                    let report = format!("{}{details}", case.describe());
                    faults.entry(kind).or_default().push((tree.to_string().len(), report));
                } else if let (Some(printed), Some(best)) = (printed, &case.best) {
                    score.add(printed.cost, best.cost, || case.describe());
                } else {
                    score.refused += u32::from(case.best.is_some());
                }
            }
            before = programs;
        }
    }
    let mut report = String::new();
    for (kind, cases) in faults {
        let (_, smallest) = cases.iter().min().unwrap();
        report += &format!("\n== In {} cases, {kind}. The smallest:\n{smallest}\n", cases.len());
    }
    assert!(report.is_empty(), "{report}");
    score
}

#[test]
fn programs_are_right_and_near_the_least_cost() {
    try_machines(0..rounds(100), 1).assert_near();
}

/// Its uses share a register, so this is no longer a tree, and no cost is promised.
#[test]
fn a_value_that_waits_in_a_register_may_be_used_twice() {
    let seeds = (1 << 32..).filter(|&seed| random_machine(seed).waiting().next().is_some());
    try_machines(seeds.take(rounds(20) as usize), 2);
}
