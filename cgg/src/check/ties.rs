//! Pairs of rules between which only their order decides, each shown by a tree.

use super::explore::{Exploration, Pruning};
use super::shapes::Sorting;
use super::sketch::{self, Painter};
use super::usage::{Contexts, Shortlist};
use super::warning::{TIE, is_allowed_at, place, warn};
use super::{Budget, predicates};
use crate::diagnostic::{Diagnostic, Severity};
use crate::grammar::RuleId;
use crate::labels::{self, Forest, Labels};
use crate::pipeline::Loaded;
use crate::source::Sources;
use std::collections::BTreeMap;

/// How many pairs are looked into.
const MAX_PAIRS: usize = 500;

pub(super) fn warnings(machine: &Loaded, sources: &Sources) -> Vec<Diagnostic> {
    let grammar = &machine.grammar;
    let mut found = BTreeMap::new();
    // Confirming a pair may try every pattern.
    let most = MAX_PAIRS.min(Budget::THOROUGH.0 / 4 / machine.normal.patterns.len().max(1));
    let mut is_finished = true;
    let has_features = grammar.rules.iter().flat_map(predicates::features_of).next().is_some();
    for is_on in [false, true].into_iter().take(1 + usize::from(has_features)) {
        let features = vec![is_on; grammar.library.features.len()];
        let tests = predicates::tests(grammar, Some(&features));
        let mut budget = Budget::for_automaton(machine);
        let all =
            Exploration::run(machine, &tests, Sorting::Respected, Pruning::Priced, &mut budget);
        let (contexts, mut pairs) = candidates(&all);
        pairs.retain(|&(a, b), _| {
            [a, b].iter().all(|&rule| !is_allowed_at(grammar, TIE, grammar[rule].span))
        });
        is_finished &= all.finished && pairs.len() <= most;
        let (arena, mut budget) = (bumpalo::Bump::new(), Budget::THOROUGH);
        let mut labels = sketch::labels(machine, &features, sources, &arena);
        labels.trusting = true;
        let mut painter = Painter::new(labels.machine.clone());
        for (pair, Shortlist(sites)) in pairs.into_iter().take(most) {
            let mut sketches =
                sites.iter().filter_map(|&site| sketch::sketch(&all, &contexts, site));
            let shown = sketches.find_map(|parts| {
                painter.find(&parts, &mut budget, |forest| is_tied(&mut labels, forest, pair))
            });
            if let Some(forest) = shown {
                found.entry(pair).or_insert((labels::root(&forest).to_string(), is_on));
            }
        }
    }

    let warning = |((winner, loser), (tree, is_on)): ((RuleId, RuleId), (String, bool))| {
        let [first, second] = [winner, loser].map(|rule| &grammar[rule]);
        let message = format!(
            "`{}` ties with `{}` at {} on `{tree}`{}",
            grammar.rule_text(second),
            grammar.rule_text(first),
            place(sources, first.span),
            if is_on { ", with every feature on" } else { "" },
        );
        warn(TIE, second.span, message)
            .note_at(first.span, "this rule wins only because it is written first")
    };
    let cut_short = "the search for ties stopped at its limit, so there may be others";
    let note = (!is_finished).then(|| Diagnostic::new(Severity::Note, None, cut_short));
    found.into_iter().map(warning).chain(note).collect()
}

/// Each winner and loser that seem to tie in some cover, with where they do.
fn candidates(all: &Exploration<'_>) -> (Contexts, BTreeMap<(RuleId, RuleId), Shortlist>) {
    let mut pairs = BTreeMap::<_, Shortlist>::new();
    let contexts =
        Contexts::of_covers(all, all.machine.grammar.start.0, |site, outcome, winner| {
            for loser in &outcome.losers {
                if (loser.nonterminal, loser.cost, loser.chains)
                    == (winner.nonterminal, winner.cost, winner.chains)
                    && let Some(pair) =
                        all.rule_of(winner.production).zip(all.rule_of(loser.production))
                    && pair.0 != pair.1
                {
                    pairs.entry(pair).or_default().offer(site);
                }
            }
        });
    (contexts, pairs)
}

/// Whether the cover of a tree uses one rule where the other would do as well.
fn is_tied<'a>(labels: &mut Labels<'a>, forest: &Forest<'a>, pair: (RuleId, RuleId)) -> bool {
    labels.label(forest);
    let description = labels.machine.description;
    let rule_of = |pattern: u16| RuleId(description.patterns[usize::from(pattern)].rule);
    let (steps, _) = labels.cover(labels::root(forest), description.start).unwrap_or_default();
    let mut uses = steps.iter().filter(|step| rule_of(step.pattern) == pair.0);
    uses.any(|step| {
        let offers = forest.node(step.node()).map(|node| labels.offers(node)).unwrap_or_default();
        let merit = |rule: RuleId| {
            let offer = offers.iter().find(|offer| rule_of(offer.pattern) == rule);
            offer.map(|offer| (offer.cost, offer.chains))
        };
        merit(pair.0) == merit(pair.1)
    })
}
