//! Whether every well-sorted tree has a program in a number of registers.
//!
//! The search may doubt a tree that has a program, but not the reverse. So a machine is complete if
//! it finds nothing, and a tree that it finds is certain only once the real planner has refused it.

use super::complete::{Completeness, Gap, feature_settings, features_on};
use super::hardest::{Finding, Search, Subject};
use super::predicates::{self, Test};
use super::sketch::{Painter, Part};
use super::{Budget, pressure, splits, warning};
use crate::describe::describe;
use crate::grammar::{Grammar, OperatorId};
use crate::interpret::Interpreter;
use crate::labels::{self, Forest};
use crate::pipeline::Loaded;
use crate::source::Sources;
use cgg_runtime::v2::{Precision, Standalone};
use cgg_runtime::{Operator, Selector};

/// How many trees one search may offer that the real planner does not refuse.
const MAX_DOUBTS: usize = 200;

/// `covers` is the verdict with unlimited registers. The machine must have `registers`.
pub(super) fn decide(
    machine: &Loaded,
    registers: usize,
    covers: Completeness,
    sources: &Sources,
) -> Completeness {
    match (covers, decide_programs(machine, registers, sources)) {
        (Completeness::Incomplete(mut gaps), programs) => {
            if let Completeness::Incomplete(refused) = programs {
                let rank = |gap: &Gap| (!gap.is_certain, gap.size);
                let is_first = |gap: &Gap| gaps.first().is_none_or(|old| rank(gap) < rank(old));
                let first: Vec<Gap> = refused.into_iter().filter(is_first).collect();
                gaps.splice(0..0, first);
            }
            Completeness::Incomplete(gaps)
        }
        (_, programs) => programs,
    }
}

fn decide_programs(machine: &Loaded, registers: usize, sources: &Sources) -> Completeness {
    let (grammar, arena) = (&machine.grammar, bumpalo::Bump::new());
    let description = describe((grammar, &machine.normal), None, sources, &arena);
    let doubting = tests_for_proof(grammar, None);
    let subject = Subject { machine, description, registers, tests: &doubting, assumption: false };
    let (mut coarse, mut exact) = (Budget::PROGRAMS, Budget::PROGRAMS);
    let mut is_coarsely_complete = |subject: Subject<'_>| {
        let mut search = Search::new(subject, Precision::Coarse, &mut coarse);
        matches!(search.advance(&mut coarse), Finding::Finished)
    };
    if is_coarsely_complete(subject) {
        return Completeness::Complete;
    }
    let (settings, are_all) = feature_settings(grammar);
    let (mut gaps, mut is_decided) = (Vec::new(), true);
    for features in &settings {
        let tests = tests_for_proof(grammar, are_all.then_some(features));
        let subject = Subject { tests: &tests, ..subject };
        if settings.len() > 1 && is_coarsely_complete(subject) {
            continue;
        }
        match Judge::new(subject, features, sources).decide(subject, &mut exact) {
            Completeness::Complete => {}
            Completeness::Incomplete(found) => gaps.extend(found),
            Completeness::Undecided => is_decided = false,
        }
    }
    match gaps.into_iter().min_by_key(|gap| (!gap.is_certain, gap.size)) {
        Some(gap) => {
            let is_smallest = gap.is_smallest && is_decided;
            Completeness::Incomplete(vec![Gap { is_smallest, ..gap }])
        }
        None if is_decided => Completeness::Complete,
        None => Completeness::Undecided,
    }
}

/// Rules that split a payload between them count as one only if they want the same registers.
fn tests_for_proof(grammar: &Grammar, features: Option<&[bool]>) -> Vec<Test> {
    let mut tests = predicates::tests(grammar, features);
    splits::join(grammar, &mut tests, pressure::are_planned_alike);
    tests
}

/// Puts the trees that a search doubts to the real planner.
struct Judge<'a> {
    selector: Selector<Interpreter<'a>>,
    painter: Painter<'a>,
    features: &'a [bool],
    sources: &'a Sources,
}

impl<'a> Judge<'a> {
    fn new(subject: Subject<'a>, features: &'a [bool], sources: &'a Sources) -> Self {
        let mut machine = Interpreter::new(&subject.machine.grammar, subject.description);
        machine.trusts_code = true;
        (0..features.len()).filter(|&at| features[at]).for_each(|at| machine.enable(at));
        let (painter, mut selector) =
            (Painter::new(machine.clone()), Selector::with_machine(machine));
        selector.set_registers(Some(subject.registers)).expect("the machine has this many");
        Self { selector, painter, features, sources }
    }

    /// A tree is blamed on a predicate only if all trees have programs when every predicate holds.
    fn decide(&mut self, subject: Subject<'_>, budget: &mut Budget) -> Completeness {
        let doubted = match self.search(subject, budget) {
            Completeness::Incomplete(gaps) if !gaps[0].is_certain => gaps,
            verdict => return verdict,
        };
        if doubted[0].predicates.is_empty() {
            return Completeness::Undecided;
        }
        match self.search(Subject { assumption: true, ..subject }, budget) {
            Completeness::Complete => Completeness::Incomplete(doubted),
            Completeness::Incomplete(mut gaps) if gaps[0].is_certain => {
                gaps[0].is_smallest &= gaps[0].size <= doubted[0].size;
                Completeness::Incomplete(gaps)
            }
            _ => Completeness::Undecided,
        }
    }

    /// Gives the first tree that is really refused, or else the first that was doubted.
    fn search(&mut self, subject: Subject<'_>, budget: &mut Budget) -> Completeness {
        let mut search = Search::new(subject, Precision::Exact, budget);
        let (mut doubted, mut painting) = (None::<Gap>, Budget::THOROUGH);
        for _ in 0..MAX_DOUBTS {
            let tree = match search.advance(budget) {
                Finding::Refused(tree) => tree,
                Finding::Finished if doubted.is_none() => return Completeness::Complete,
                Finding::Finished | Finding::Undecided => break,
            };
            let Some((parts, assumed)) = search.sketch(tree) else { break };
            let mut gap = self.gap(&parts, &mut painting);
            if gap.is_certain {
                gap.is_smallest = doubted.is_none_or(|first| first.size == gap.size);
                return Completeness::Incomplete(vec![gap]);
            }
            if !subject.assumption {
                let rules = assumed.iter().map(|&rule| &subject.machine.grammar.rules[rule]);
                let spans = rules.map(|rule| rule.predicate.unwrap_or(rule.span));
                gap.predicates = spans.map(|at| (at, warning::place(self.sources, at))).collect();
                gap.predicates.dedup();
            }
            doubted.get_or_insert(gap);
            if budget.spend(100 * parts.len()).is_none() {
                break;
            }
        }
        doubted.map_or(Completeness::Undecided, |gap| Completeness::Incomplete(vec![gap]))
    }

    fn gap(&mut self, parts: &[Part], budget: &mut Budget) -> Gap {
        let (Self { selector, painter, features, .. }, mut refusal) = (self, None);
        let refused = painter.find(parts, budget, |forest: &Forest<'a>| {
            refusal = selector.select(forest).err();
            refusal.is_some()
        });
        let forest = refused.unwrap_or_else(|| painter.plain(parts));
        let root = labels::root(&forest);
        let blamed = refusal.as_ref().and_then(|error| error.node());
        let blamed = blamed.and_then(|node| forest.node(node)).unwrap_or(root);
        Gap {
            operator: OperatorId(blamed.operator().info().code),
            tree: root.to_string(),
            size: parts.len(),
            features: features_on(selector.machine().grammar, features),
            predicates: Vec::new(),
            is_certain: refusal.is_some(),
            is_smallest: true,
            reason: refusal.map(|error| error.to_string()),
        }
    }
}
