//! Rules that never win: for no tree, sorted or not, no goal, no features and no number of registers.

use super::explore::{Exploration, Pruning};
use super::hidden::{Hider, Prover};
use super::pressure::Pressure;
use super::shapes::Sorting;
use super::warning::{DEAD_RULE, place, warn};
use super::{Budget, predicates, unused};
use crate::diagnostic::Diagnostic;
use crate::grammar::{Cost, Grammar, Rule, RuleId, SlotKind};
use crate::pipeline::Loaded;
use crate::source::Sources;

const SHOWN_HIDERS: usize = 3;
/// Less work than this for each production would not finish an automaton, so none is begun.
const WORK_FOR_EACH_PRODUCTION: usize = 300;

pub(super) fn warnings(
    machine: &Loaded,
    never: &[bool],
    sources: &Sources,
    budget: Budget,
) -> Vec<Diagnostic> {
    let grammar = &machine.grammar;
    let productive = unused::productive(grammar, never);
    // Such a rule has a better warning of its own, or its operand has.
    let can_match = |index: usize| {
        let is_derived = |kind: &SlotKind| match kind {
            SlotKind::Operand { nonterminal, .. } => productive[nonterminal.index()],
            _ => true,
        };
        !never[index] && grammar.rules[index].template.iter().all(|slot| is_derived(&slot.kind))
    };
    let dead = find(machine, budget).into_iter().enumerate().filter(|&(index, _)| can_match(index));
    dead.filter_map(|(index, hiders)| {
        Some(explain(grammar, &grammar.rules[index], hiders?, sources))
    })
    .collect()
}

/// For each rule that is proved dead, the rules that win instead.
pub(super) fn find(machine: &Loaded, budget: Budget) -> Vec<Option<Vec<Hider>>> {
    let (grammar, patterns) = (&machine.grammar, &machine.normal.patterns);
    let pressure = Pressure::of(grammar);
    let allowance = Budget(budget.0 + WORK_FOR_EACH_PRODUCTION * patterns.len());
    let mut prover = Prover::new(machine, pressure, allowance);
    let mut dead = vec![Some(Vec::new()); grammar.rules.len()];
    for (number, pattern) in patterns.iter().enumerate() {
        let rule = &grammar[pattern.rule];
        let is_idle = rule.chain_source() == Some(rule.replacement)
            && !pressure.is_transfer(grammar, rule)
            && (pressure.is_absent() || rule.role == cgg_runtime::v2::Role::Operand);
        let known = &mut dead[pattern.rule.index()];
        if let Some(mut hiders) = known.take_if(|_| !is_idle) {
            *known = prover.hiders(number).map(|more| {
                hiders.extend(more);
                hiders
            });
        }
    }
    let losers = pressure.is_absent().then(|| by_automaton(machine, budget)).flatten();
    for (index, hiders) in losers.into_iter().flatten().enumerate() {
        if dead[index].is_none() && !pressure.is_transfer(grammar, &grammar.rules[index]) {
            dead[index] = hiders;
        }
    }
    dead
}

/// The exact answer where only cost decides, if the automaton is small enough to finish.
fn by_automaton(machine: &Loaded, budget: Budget) -> Option<Vec<Option<Vec<Hider>>>> {
    let Loaded { grammar, normal } = machine;
    if grammar.rules.iter().any(|rule| matches!(rule.cost, Cost::Computed(_)))
        || budget.0 < WORK_FOR_EACH_PRODUCTION * normal.productions.len()
    {
        return None;
    }
    let tests = predicates::tests(grammar, None);
    let mut budget = Budget(budget.0.min(Budget::for_automaton(machine).0));
    let all = Exploration::run(machine, &tests, Sorting::Ignored, Pruning::Priced, &mut budget);
    all.finished.then_some(())?;
    let (mut hiders, mut wins) = (vec![Vec::new(); tests.len()], vec![false; tests.len()]);
    for outcome in &all.outcomes {
        for rule in outcome.winners.iter().filter_map(|label| all.rule_of(label.production)) {
            wins[rule.index()] = true;
        }
        for loser in &outcome.losers {
            let winner = outcome.winner(loser.nonterminal)?;
            let rules = all.rule_of(loser.production).zip(all.rule_of(winner.production));
            let Some((lost, rule)) = rules else { continue };
            let hider = Hider { rule, ties: loser.cost == winner.cost };
            let known: &mut Vec<Hider> = &mut hiders[lost.index()];
            known.extend((known.len() <= SHOWN_HIDERS && !known.contains(&hider)).then_some(hider));
        }
    }
    let verdict = |(hiders, wins): (Vec<_>, bool)| (!wins && !hiders.is_empty()).then_some(hiders);
    Some(hiders.into_iter().zip(wins).map(verdict).collect())
}

fn explain(grammar: &Grammar, rule: &Rule, hiders: Vec<Hider>, sources: &Sources) -> Diagnostic {
    let text = grammar.rule_text(rule);
    let mut rules: Vec<RuleId> = hiders.iter().map(|hider| hider.rule).collect();
    rules.sort_unstable();
    rules.dedup();
    if rules.is_empty() {
        let message = format!("`{text}` can never win: it derives what it starts from");
        return warn(DEAD_RULE, rule.span, message);
    }
    let name = |&id: &RuleId| {
        format!("`{}` at {}", grammar.rule_text(&grammar[id]), place(sources, grammar[id].span))
    };
    let mut names: Vec<String> = rules.iter().take(SHOWN_HIDERS).map(name).collect();
    names.extend((rules.len() > SHOWN_HIDERS).then(|| "others".to_owned()));
    let message = format!("`{text}` can never win: it is hidden by {}", names.join(" and "));
    rules.iter().take(SHOWN_HIDERS).fold(warn(DEAD_RULE, rule.span, message), |warning, &id| {
        let note = match hiders.contains(&Hider { rule: id, ties: true }) {
            true => "a cover with this rule costs the same, and wins the tie",
            false => "a cover with this rule costs less",
        };
        warning.note_at(grammar[id].span, note)
    })
}
