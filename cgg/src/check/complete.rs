//! Whether every well-sorted tree has a cover, and if not, which operators need rules.
//!
//! Costs play no part, so this ends on any machine. Tests that compare one payload with constants
//! are exact, and so are features, which are tried in every setting. Any other test may fail.

use super::explore::{Exploration, Pruning};
use super::predicates::{self, Test};
use super::shapes::Sorting;
use super::sketch::{self, Painter, Part};
use super::usage::{Contexts, Shortlist, Site};
use super::{Budget, warning};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Grammar, OperatorId};
use crate::labels::{self, Forest, Labels};
use crate::pipeline::Loaded;
use crate::source::{Sources, Span};
use std::collections::BTreeMap;

/// With more features than this, each test of one is taken as able to fail.
const MAX_FEATURES: usize = 8;
const TREES_FOR_EACH_OPERATOR: usize = 3;
/// How many trees the error on a build lists.
const SHOWN_IN_ERROR: usize = 10;

pub enum Completeness {
    Complete,
    /// Grouped by operator, the group with the smallest tree first. Empty if all are too large to show.
    Incomplete(Vec<Gap>),
    /// The search passed its limit.
    Undecided,
}

pub struct Gap {
    /// The operator that most likely lacks a rule.
    pub operator: OperatorId,
    pub tree: String,
    pub size: usize,
    /// The features that are on, if the machine tests any.
    pub features: Option<Vec<String>>,
    /// The predicates that would cover it if they held, each with its `FILE:LINE`.
    pub predicates: Vec<(Span, String)>,
    /// Whether it is known to have no cover. If not, one of `predicates` must fail first.
    pub is_certain: bool,
    /// False if a search with real registers had to leave a smaller tree in doubt.
    pub is_smallest: bool,
    /// Why the register planner refuses it, if it was asked.
    pub reason: Option<String>,
}

/// What a tree must have: a cover, or a program in some registers.
pub fn demand(registers: Option<usize>) -> String {
    match registers {
        None => "cover".to_owned(),
        Some(1) => "program in 1 register".to_owned(),
        Some(count) => format!("program in {count} registers"),
    }
}

/// The names of the features that are on, if the machine tests any.
pub(super) fn features_on(grammar: &Grammar, features: &[bool]) -> Option<Vec<String>> {
    grammar.rules.iter().flat_map(predicates::features_of).next()?;
    let names = grammar.library.features.iter().zip(features);
    Some(names.filter(|(_, on)| **on).map(|(name, _)| name.clone()).collect())
}

fn tests_for_proof(grammar: &Grammar, features: Option<&[bool]>) -> Vec<Test> {
    let mut tests = predicates::tests(grammar, features);
    super::splits::join(grammar, &mut tests, |_, _| true);
    tests
}

pub(super) fn decide(machine: &Loaded, sources: &Sources) -> Completeness {
    let (grammar, mut budget) = (&machine.grammar, Budget::PROOF);
    let doubting = assuming(false, &tests_for_proof(grammar, None));
    let first =
        Exploration::run(machine, &doubting, Sorting::Respected, Pruning::Weakest, &mut budget);
    match (first.uncovered, first.finished) {
        (None, true) => return Completeness::Complete,
        (None, false) => return Completeness::Undecided,
        (Some(_), _) => {}
    }
    let mut search =
        Search { machine, sources, budget, listing: Budget::THOROUGH, gaps: Vec::new() };
    let (settings, are_all) = feature_settings(grammar);
    let (mut verdict, mut usual) = (Completeness::Complete, None);
    for features in settings {
        if !matches!(verdict, Completeness::Complete)
            && search.listing.spend(100 * machine.normal.productions.len()).is_none()
        {
            break;
        }
        let tests = tests_for_proof(grammar, are_all.then_some(&features));
        let is_exact = tests.iter().all(|test| test.holds.is_some());
        // What is uncovered even if every predicate holds comes first.
        for holds in [true, false].into_iter().skip(is_exact.into()) {
            let usual = usual.get_or_insert_with(|| usual_nonterminals(machine));
            match search.list(&features, &tests, holds, usual) {
                Some(false) => {}
                Some(true) => verdict = Completeness::Incomplete(Vec::new()),
                None if matches!(verdict, Completeness::Complete) => {
                    return Completeness::Undecided;
                }
                None => {}
            }
        }
    }
    match verdict {
        Completeness::Incomplete(_) => Completeness::Incomplete(grouped(search.gaps)),
        other => other,
    }
}

fn assuming(holds: bool, tests: &[Test]) -> Vec<Test> {
    tests.iter().map(|test| Test { holds: test.holds.or(Some(holds)), ..test.clone() }).collect()
}

/// Settings of the features, fewest on first, and whether they are all that differ to the rules.
pub(super) fn feature_settings(grammar: &Grammar) -> (Vec<Vec<bool>>, bool) {
    let mut tested: Vec<usize> = grammar.rules.iter().flat_map(predicates::features_of).collect();
    tested.sort_unstable();
    tested.dedup();
    let are_all = tested.len() <= MAX_FEATURES;
    let mut masks: Vec<usize> = (0..if are_all { 1 << tested.len() } else { 1 }).collect();
    masks.sort_by_key(|mask| mask.count_ones());
    let setting = |mask: usize| {
        let is_on = |feature| {
            tested.binary_search(&feature).is_ok_and(|bit| are_all && mask >> bit & 1 == 1)
        };
        (0..grammar.library.features.len()).map(is_on).collect()
    };
    (masks.into_iter().map(setting).collect(), are_all)
}

/// For each sort, what a subtree should derive: the start at a root, else what most operators want
/// of it. This decides only which operator a tree is listed under.
fn usual_nonterminals(machine: &Loaded) -> Vec<Option<u16>> {
    let grammar = &machine.grammar;
    let mut wishes = vec![BTreeMap::<u16, Vec<_>>::new(); grammar.sorts.len()];
    for rule in &grammar.rules {
        for slot in &rule.template {
            let Some(id) = slot.operator() else { continue };
            for (position, &operand) in slot.operands().iter().enumerate() {
                let sort = grammar[id].operands.get(position).copied().or(grammar[id].rest);
                if let Some((sort, wanted)) =
                    sort.zip(rule.template[operand as usize].nonterminal())
                {
                    wishes[sort.index()].entry(wanted.0).or_default().push((id, position));
                }
            }
        }
    }
    let usual = |(sort, wishes): (usize, BTreeMap<u16, Vec<_>>)| {
        let listed = &grammar.start_sorts;
        if listed.is_empty() || listed.iter().any(|listed| listed.index() == sort) {
            return Some(grammar.start.0);
        }
        let count = |(nonterminal, mut places): (u16, Vec<_>)| {
            places.sort_unstable();
            places.dedup();
            (places.len(), std::cmp::Reverse(nonterminal))
        };
        wishes.into_iter().map(count).max().map(|(_, nonterminal)| nonterminal.0)
    };
    wishes.into_iter().enumerate().map(usual).collect()
}

struct Search<'g> {
    machine: &'g Loaded,
    sources: &'g Sources,
    /// For the verdict, and for finding more trees than the smallest.
    budget: Budget,
    listing: Budget,
    gaps: Vec<Gap>,
}

impl Search<'_> {
    /// Adds the trees that are uncovered if open tests go as `holds`. Returns whether there are any.
    fn list(
        &mut self,
        features: &[bool],
        tests: &[Test],
        holds: bool,
        usual: &[Option<u16>],
    ) -> Option<bool> {
        let (machine, assumed, sorted) = (self.machine, assuming(holds, tests), Sorting::Respected);
        let first = Exploration::run(machine, &assumed, sorted, Pruning::Weakest, &mut self.budget);
        let Some(state) = first.uncovered else { return first.finished.then_some(false) };
        let transition = first.states[state].smallest;
        let site = Site { size: first.transitions[transition].size, transition, context: None };
        let smallest = sketch::sketch(&first, &Contexts::default(), site);
        let all =
            Exploration::run(machine, &assumed, sorted, Pruning::Unsound(usual), &mut self.listing);
        let mut sketches: Vec<_> =
            origins(&all).into_iter().map(|(operator, parts)| (Some(operator), parts)).collect();
        if sketches.iter().all(|(_, parts)| parts.len() as u64 > site.size) {
            sketches.extend(smallest.map(|parts| (None, parts)));
        }
        let arena = bumpalo::Bump::new();
        let mut labels = sketch::labels(machine, features, self.sources, &arena);
        let mut painter = Painter::new(labels.machine.clone());
        for (operator, parts) in sketches {
            let start = machine.grammar.start.0;
            labels.trusting = true;
            let certain = painter.find(&parts, &mut self.listing, |forest| {
                labels.label(forest);
                labels.best(labels::root(forest), start).is_none()
            });
            let is_certain = certain.is_some();
            let forest = certain.unwrap_or_else(|| painter.plain(&parts));
            labels.label(&forest);
            self.gaps.push(Gap {
                operator: operator.unwrap_or_else(|| blame(&labels, &forest, usual)),
                tree: labels::root(&forest).to_string(),
                size: parts.len(),
                features: features_on(&machine.grammar, features),
                predicates: if holds {
                    Vec::new()
                } else {
                    self.open_tests(&labels, &forest, tests)
                },
                is_certain,
                is_smallest: true,
                reason: None,
            });
        }
        Some(true)
    }

    /// The predicates of unknown truth on rules that otherwise match somewhere in a tree.
    fn open_tests<'a>(
        &self,
        labels: &Labels<'a>,
        forest: &Forest<'a>,
        tests: &[Test],
    ) -> Vec<(Span, String)> {
        let mut spans = Vec::new();
        for node in forest.nodes() {
            let sources = labels.winners(node).iter().map(|offer| usize::from(offer.nonterminal));
            let chains = sources.flat_map(|source| &labels.patterns.by_source[source]);
            for &pattern in labels.patterns.at(node).iter().chain(chains) {
                let matched = labels.matched(pattern, node);
                let rule = &self.machine.grammar.rules[usize::from(matched.number())];
                if tests[usize::from(matched.number())].holds.is_none()
                    && matched.fits()
                    && matched.operands().all(|(_, wanted, at)| labels.best(at, wanted.1).is_some())
                {
                    spans.push(rule.predicate.unwrap_or(rule.span));
                }
            }
        }
        spans.sort_unstable();
        spans.dedup();
        spans.into_iter().map(|span| (span, warning::place(self.sources, span))).collect()
    }
}

/// For each operator, the smallest uncovered trees in which it is the first to go wrong.
fn origins(all: &Exploration<'_>) -> Vec<(OperatorId, Vec<Part>)> {
    let mut sites = vec![Shortlist::default(); all.machine.grammar.operators.len()];
    let roots = (0..all.states.len()).filter(|&state| all.is_uncovered(&all.states[state]));
    let contexts = Contexts::search(all, roots.map(|state| (state, 0)), |site, way, _| {
        let is_sound =
            way.children.map(|at| at.is_none_or(|at| all.projections[at].summary.is_sound));
        if let (Some(operator), [true, true]) = (all.shapes.all[way.shape].operator, is_sound) {
            sites[operator.index()].offer(site);
        }
        is_sound.map(|is_sound| (!is_sound).then_some(0))
    });
    let mut found = Vec::new();
    for (operator, Shortlist(sites)) in (0..).map(OperatorId).zip(sites) {
        let smallest = sites.iter().take_while(|site| site.size == sites[0].size);
        let mut sketches: Vec<Vec<Part>> = Vec::new();
        for parts in smallest.filter_map(|&site| sketch::sketch(all, &contexts, site)) {
            // Trees that differ only in payloads would say the same thing twice.
            let differs = |known: &Vec<Part>| {
                known.iter().map(|part| part.operator).ne(parts.iter().map(|part| part.operator))
            };
            sketches.extend(sketches.iter().all(differs).then_some(parts));
        }
        sketches.truncate(TREES_FOR_EACH_OPERATOR);
        found.extend(sketches.into_iter().map(|parts| (operator, parts)));
    }
    found
}

/// The operator of the first node that does not derive what is usual for its sort.
fn blame<'a>(labels: &Labels<'a>, forest: &Forest<'a>, usual: &[Option<u16>]) -> OperatorId {
    let operator =
        |node: labels::Node<'_, 'a>| OperatorId(cgg_runtime::Operator::info(node.operator()).code);
    let at_fault = forest.nodes().find(|&node| {
        let usual = usual[labels.machine.grammar[operator(node)].sort.index()];
        usual.is_some_and(|usual| labels.best(node, usual).is_none())
    });
    operator(at_fault.unwrap_or(labels::root(forest)))
}

/// Keeps each operator's best few trees: certain ones, then small ones, then those found first.
fn grouped(mut gaps: Vec<Gap>) -> Vec<Gap> {
    let rank = |gap: &Gap| (!gap.is_certain, gap.size);
    gaps.sort_by_key(rank);
    let (mut groups, mut positions) = (Vec::<Vec<Gap>>::new(), BTreeMap::new());
    for gap in gaps {
        let position = *positions.entry(gap.operator).or_insert(groups.len());
        groups.resize_with(positions.len(), Vec::new);
        let group = &mut groups[position];
        let is_new = |known: &Gap| known.tree != gap.tree && rank(known) == rank(&gap);
        if group.len() < TREES_FOR_EACH_OPERATOR && group.iter().all(is_new) {
            group.push(gap);
        }
    }
    groups.into_iter().flatten().collect()
}

impl Gap {
    /// What the finding rests on, a sentence each.
    pub fn conditions(&self) -> Vec<String> {
        let features = self.features.iter().map(|on| match &on[..] {
            [] => "with every feature off".to_owned(),
            on => format!("with `--feature {}`", on.join(" --feature ")),
        });
        let predicates = self.predicates.iter().map(|(_, place)| match self.is_certain {
            true => format!("depends on the predicate at {place}, which can fail"),
            false => format!("depends on the predicate at {place}, which is assumed able to fail"),
        });
        let mut all: Vec<String> =
            self.reason.iter().cloned().chain(features).chain(predicates).collect();
        if !self.is_smallest {
            all.push("a smaller tree may exist".to_owned());
        }
        all
    }
}

impl Completeness {
    pub(super) fn error(&self, grammar: &Grammar, registers: Option<usize>) -> Option<Diagnostic> {
        let span = grammar.complete.unwrap_or(grammar.name.span);
        let gaps = match self {
            Self::Complete => return None,
            Self::Undecided if registers.is_some() => {
                let message = format!("cannot tell whether every tree has a {}", demand(registers));
                return Some(Diagnostic::error(span, message));
            }
            Self::Undecided => {
                let message =
                    "cannot tell whether the machine is complete: the search passes its limit";
                return Some(Diagnostic::error(span, message));
            }
            Self::Incomplete(gaps) => gaps,
        };
        let Some(first) = gaps.first() else {
            let limit = sketch::MAX_NODES;
            let message = format!(
                "the machine is not complete, but each tree with no cover has over {limit} nodes"
            );
            return Some(Diagnostic::error(span, message));
        };
        let demand = demand(registers);
        let message = match first.is_certain {
            true => format!("the machine is not complete: `{}` has no {demand}", first.tree),
            false => format!(
                "the machine may not be complete: `{}` has no {demand} if a predicate fails",
                first.tree
            ),
        };
        let span = grammar.complete.unwrap_or(grammar[first.operator].name.span);
        let mut error = Diagnostic::error(span, message);
        if grammar.complete.is_some() {
            for gap in gaps.iter().take(SHOWN_IN_ERROR) {
                let operator = &grammar[gap.operator].name.text;
                let parts = [format!("`{operator}` needs a rule; uncovered: {}", gap.tree)];
                error = error.help([&parts[..], &gap.conditions()].concat().join(", "));
            }
            if gaps.len() > SHOWN_IN_ERROR {
                error = error.help("`cgg check` lists the rest");
            }
        }
        for (span, _) in &first.predicates {
            error = error.note_at(*span, "this predicate or cost is taken as able to fail");
        }
        let has_statements = grammar.operators.iter().any(|operator| operator.statement);
        if grammar.sorts.len() == 1 && has_statements {
            error = error.help("without sorts, any operator may be the root or any operand");
        }
        Some(error)
    }
}
