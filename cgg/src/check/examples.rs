//! For each rule, a smallest well-sorted tree whose cover uses it. The search of states proposes
//! trees and the real selector confirms each. What that search cannot see, such as a spill, is
//! looked for among random trees.

use super::explore::{Exploration, Pruning};
use super::shapes::Sorting;
use super::sketch::{self, Painter, Random};
use super::usage::{Contexts, Shortlist};
use super::{Budget, dead, predicates};
use crate::grammar::{Cost, Rule};
use crate::interpret::Interpreter;
use crate::labels::{self, Forest};
use crate::pipeline::Loaded;
use cgg_runtime::Selector;

const RANDOM_DEPTH: usize = 8;
const TREES_FOR_EACH_DEPTH: usize = 300;

pub enum Example {
    Smallest(String),
    Sampled(String),
    /// Why there is none.
    Missing(&'static str),
}

struct Search<'s, 'a> {
    selector: &'s mut Selector<Interpreter<'a>>,
    painter: Painter<'a>,
    /// By rule; `None` while it is sought.
    found: Vec<Option<Example>>,
}

/// `selector` has been given `goal` and `features`.
pub fn find(
    machine: &Loaded,
    selector: &mut Selector<Interpreter<'_>>,
    goal: u16,
    features: &[bool],
) -> Vec<Example> {
    let grammar = &machine.grammar;
    let mut tests = predicates::tests(grammar, Some(features));
    let never = predicates::never_true(grammar, &mut { Budget::THOROUGH });
    let mut found = Vec::new();
    for (index, hiders) in dead::find(machine, Budget::THOROUGH).into_iter().enumerate() {
        let reason = match tests[index].holds {
            _ if never[index] => Some("its predicate is never true"),
            _ if hiders.is_some() => Some("it can never win"),
            Some(false) => Some("it needs another choice of `--feature`"),
            _ => None,
        };
        found.push(reason.map(Example::Missing));
        // The search takes a computed cost as 0, so it must also see what wins if that is high.
        if matches!(grammar.rules[index].cost, Cost::Computed(_)) {
            tests[index].holds = tests[index].holds.filter(|holds| !holds);
        }
    }
    let painter = Painter::new(selector.machine().clone());
    let mut search = Search { selector, painter, found };
    let mut allowance = Budget::for_automaton(machine).0;
    let all = loop {
        let all = Exploration::run(
            machine,
            &tests,
            Sorting::Respected,
            Pruning::Priced,
            &mut Budget(allowance),
        );
        let missing = search.missing();
        search.follow_covers(&all, goal);
        // On a machine whose states have no end, more work is spent only while it pays.
        if all.finished
            || [0, missing].contains(&search.missing())
            || allowance >= Budget::THOROUGH.0
        {
            break all;
        }
        allowance *= 4;
    };
    search.sample(&all, goal);
    let pressure = super::pressure::Pressure::of(grammar);
    let has_features = grammar.rules.iter().flat_map(predicates::features_of).next().is_some();
    let excuse = |rule: &Rule| match pressure.is_absent() {
        _ if pressure.is_transfer(grammar, rule) => {
            "none was found; it may need fewer `--registers`"
        }
        _ if has_features => "none was found with these `--feature` and `--registers` flags",
        false => "none was found; it may serve only with few `--registers`, or around effects",
        true if all.finished && tests.iter().all(|test| test.holds.is_some()) => {
            "no cheapest cover of a well-sorted tree uses it"
        }
        true => "none was found",
    };
    let each = search.found.into_iter().zip(&grammar.rules);
    each.map(|(found, rule)| found.unwrap_or_else(|| Example::Missing(excuse(rule)))).collect()
}

fn rules_used<'a>(selector: &mut Selector<Interpreter<'a>>, forest: &Forest<'a>) -> Vec<usize> {
    let cover = selector.select(forest).ok();
    cover.iter().flat_map(|cover| cover.steps()).map(|step| step.rule()).collect()
}

impl<'a> Search<'_, 'a> {
    fn missing(&self) -> usize {
        self.found.iter().filter(|found| found.is_none()).count()
    }

    fn follow_covers(&mut self, all: &Exploration<'_>, goal: u16) {
        let mut sites = vec![Shortlist::default(); self.found.len()];
        let contexts = Contexts::of_covers(all, goal, |site, _, winner| {
            all.rule_of(winner.production).inspect(|rule| sites[rule.index()].offer(site));
        });
        for rule in 0..sites.len() {
            if self.found[rule].is_some() {
                continue;
            }
            let mut budget = Budget(Budget::THOROUGH.0 / 16);
            let confirmed = sites[rule].0.iter().find_map(|&site| {
                let parts = sketch::sketch(all, &contexts, site)?;
                let uses = |forest: &Forest<'a>| rules_used(self.selector, forest).contains(&rule);
                Some((self.painter.find(&parts, &mut budget, uses)?, site.size))
            });
            let Some((forest, size)) = confirmed else { continue };
            let tree = labels::root(&forest).to_string();
            // One tree is often the smallest for several rules.
            for used in rules_used(self.selector, &forest) {
                if sites[used].0.first().is_some_and(|least| least.size == size) {
                    self.found[used].get_or_insert_with(|| Example::Smallest(tree.clone()));
                }
            }
            self.found[rule].get_or_insert(Example::Sampled(tree));
        }
    }

    /// Tries random trees that have covers, of growing depth.
    fn sample(&mut self, all: &Exploration<'_>, goal: u16) {
        let has_cover = |state: &&super::explore::State| {
            all.shapes.is_root[state.sort] && state.summary.cost(goal).is_some()
        };
        let roots: Vec<_> = all.states.iter().filter(has_cover).collect();
        let (mut random, mut budget) = (Random(0), Budget::THOROUGH);
        for depth in 0..=RANDOM_DEPTH {
            if roots.is_empty() || self.missing() == 0 {
                return;
            }
            let mut sketches = Vec::new();
            for _ in 0..TREES_FOR_EACH_DEPTH {
                let state = random.pick(&roots);
                let root = random.pick(&state.ways);
                let parts = sketch::unfold(all, &[], root, |child, level| match level < depth {
                    true => {
                        let state = random.pick(&all.projections[child].states);
                        random.pick(&all.states[state].ways)
                    }
                    false => all.smallest(child),
                });
                let size = parts.as_ref().map_or(sketch::MAX_NODES as usize, Vec::len);
                let Some(()) = budget.spend(40 * size) else { break };
                sketches.extend(parts);
            }
            sketches.sort_by_key(Vec::len);
            for parts in sketches {
                let forest = self.painter.at_random(&parts);
                for rule in rules_used(self.selector, &forest) {
                    let tree = || Example::Sampled(labels::root(&forest).to_string());
                    self.found[rule].get_or_insert_with(tree);
                }
            }
        }
    }
}
