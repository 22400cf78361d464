//! `--rule`: how far one rule gets at a node, and what stops it.

use super::{Explainer, head};
use crate::grammar::{Rule, RuleId, SlotKind};
use crate::labels::{Matched, Node, Offer};
use cgg_runtime::Operator;
use std::cmp::Ordering;

/// How a rival compares with the rule that was taken.
pub(super) fn margin(rival: Offer, taken: Offer) -> String {
    match rival.cost.cmp(&taken.cost) {
        Ordering::Greater => format!("loses by {}", rival.cost - taken.cost),
        Ordering::Less => {
            format!("would save {} if only cost counted", taken.cost - rival.cost)
        }
        _ if rival < taken => "costs the same, and is not taken".to_owned(),
        _ if rival.chains > taken.chains => "loses the tie, having more chain rules".to_owned(),
        _ => "loses the tie, being written later".to_owned(),
    }
}

/// What stops a rule, in the order in which it is asked.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Operator,
    Nonterminal,
    Predicate,
}

impl<'a> Explainer<'a, '_> {
    /// A sentence for each rule asked about that has this node's operator, and at the root for all.
    /// `applied` are the cover's patterns at the node, if there is a cover.
    pub(super) fn answers(
        &self,
        node: Node<'_, 'a>,
        applied: Option<&[u16]>,
        is_root: bool,
    ) -> Vec<String> {
        let grammar = self.labels.machine.grammar;
        let answer = |&id: &RuleId| {
            let wanted = grammar[id].template[0].operator();
            let verdict = match wanted.filter(|wanted| wanted.0 != node.operator().info().code) {
                Some(_) if !is_root => return None,
                Some(wanted) => {
                    let name = &grammar[wanted].name.text;
                    format!(
                        "does not match: it wants the operator `{name}`, and this is `{}`",
                        head(node)
                    )
                }
                None => self.verdict(id, node, applied),
            };
            let line = self.sources.line(grammar[id].span);
            Some(format!("rule {line}, {}, {verdict}", grammar.rule_text(&grammar[id])))
        };
        self.asked.iter().filter_map(answer).collect()
    }

    fn verdict(&self, id: RuleId, node: Node<'_, 'a>, applied: Option<&[u16]>) -> String {
        let (labels, rule) = (&self.labels, &self.labels.machine.grammar[id]);
        let description = labels.machine.description;
        let first = description.patterns.partition_point(|pattern| pattern.rule < id.0);
        let end = description.patterns.partition_point(|pattern| pattern.rule <= id.0);
        let patterns = first as u16..end as u16;
        if applied.is_some_and(|applied| applied.iter().any(|own| patterns.contains(own))) {
            return "is used here".to_owned();
        }
        let fitting = patterns.clone().filter(|&pattern| labels.matched(pattern, node).fits());
        let Some(offer) = fitting.filter_map(|pattern| labels.offer(pattern, node)).min() else {
            // Of its commutative forms, the one that gets furthest says most.
            let obstacles =
                patterns.rev().map(|own| self.obstacle(rule, labels.matched(own, node)));
            let furthest = obstacles.max_by(|a, b| a.0.cmp(&b.0)).map(|(_, reason)| reason);
            let reason = furthest.unwrap_or_else(|| "its predicate is never true".to_owned());
            return format!("does not match: {reason}");
        };
        let gives_same = |own: &&u16| description.rule_of(**own).replacement == rule.replacement.0;
        let taken =
            applied.into_iter().flatten().find(gives_same).and_then(|&own| labels.offer(own, node));
        let winner =
            taken.or(labels.best(node, offer.nonterminal)).filter(|winner| *winner != offer);
        let (cost, name) =
            (offer.cost, description.nonterminals[usize::from(offer.nonterminal)].name);
        if let Some(winner) = winner {
            let (rule, place) = self.name(winner.pattern);
            let margin = margin(offer, winner);
            return format!(
                "matches at cost {cost}, and {margin}: {rule} ({place}) costs {}",
                winner.cost
            );
        }
        let reason = match applied.map(<[u16]>::last) {
            None => "the tree has no cover".to_owned(),
            Some(None) => "a larger template covers this node".to_owned(),
            Some(Some(&last)) => {
                let wanted =
                    description.nonterminals[description.rule_of(last).replacement as usize];
                format!("the cover wants `{}` here, and gets it otherwise", wanted.name)
            }
        };
        format!("is the cheapest `{name}` here, at cost {cost}, but {reason}")
    }

    /// Why a pattern whose root is right does not match.
    fn obstacle(&self, rule: &Rule, matched: Matched<'_, 'a>) -> (Stage, String) {
        let grammar = self.labels.machine.grammar;
        for (slot, part) in (0..).zip(&rule.template) {
            // Slots are in preorder, so all above this one have been found right.
            let Some(operator) = part.operator() else { continue };
            let (node, name) = (matched.node(slot), &grammar[operator].name.text);
            if node.operator().info().code != operator.0 {
                return (
                    Stage::Operator,
                    format!("it wants the operator `{name}` where `{}` is", head(node)),
                );
            }
            let is_rest =
                |&at: &u16| matches!(rule.template[at as usize].kind, SlotKind::Rest { .. });
            let is_open = part.operands().last().is_some_and(is_rest);
            let (wanted, found) =
                (part.operands().len() - usize::from(is_open), node.children().count());
            if found < wanted || found > wanted && !is_open {
                let bound = if is_open { "at least" } else { "exactly" };
                let reason = format!(
                    "it wants {bound} {wanted} of `{name}`'s operands, and there are {found}"
                );
                return (Stage::Operator, reason);
            }
        }
        if let Some((_, wanted, at)) =
            matched.operands().find(|(_, wanted, at)| self.labels.best(*at, wanted.1).is_none())
        {
            let name = self.labels.machine.description.nonterminals[usize::from(wanted.1)].name;
            let reason = format!(
                "it wants the nonterminal `{name}` of `{}`, which {}",
                head(at),
                self.derived(at)
            );
            return (Stage::Nonterminal, reason);
        }
        (Stage::Predicate, self.failed_test(rule, matched))
    }

    fn failed_test(&self, rule: &Rule, matched: Matched<'_, 'a>) -> String {
        let mut reasons = Vec::new();
        for (slot, part) in (0..).zip(&rule.template) {
            let SlotKind::Operator { guard: Some(guard), payload, .. } = &part.kind else {
                continue;
            };
            let node = matched.node(slot);
            match (guard.ranges(), payload) {
                _ if guard.contains(node.operator().payload().integer()) => {}
                ([(only, _)], None) => {
                    return format!("it wants the payload {only} where `{}` is", head(node));
                }
                _ => reasons.push(format!(" for `{}`", head(node))),
            }
        }
        let has_computed_cost = !matches!(rule.cost, crate::grammar::Cost::Constant(_));
        let Some(span) = rule.predicate else {
            return "its cost overflows, or is negative or `None`".to_owned();
        };
        let written = self.sources.file(span).text.get(span.start as usize..span.end as usize);
        let written: Vec<&str> = written.unwrap_or_default().split_whitespace().collect();
        let (case, written) = (reasons.into_iter().next().unwrap_or_default(), written.join(" "));
        let or_cost = if has_computed_cost { ", or its cost is not valid" } else { "" };
        format!("its predicate `{written}` is false{case}{or_cost}")
    }
}
