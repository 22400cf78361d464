//! Says why construction did not end: which two nonterminals' costs move apart as trees grow.

use super::{Builder, Costs};
use crate::grammar::Grammar;

/// The widest gap between two costs at one node, and the dearer and cheaper nonterminal.
fn widest<'c>(all: impl Iterator<Item = &'c Costs>, among: usize) -> Option<(u64, u16, u16)> {
    let gap = |costs: &Costs| {
        let costs = || costs.iter().filter(|(nonterminal, _)| usize::from(*nonterminal) < among);
        let (low, high) =
            (costs().min_by_key(|(_, cost)| cost)?, costs().max_by_key(|(_, cost)| cost)?);
        Some((high.1 - low.1, high.0, low.0))
    };
    all.filter_map(gap).max()
}

pub(super) fn explain(builder: &Builder<'_>, grammar: &Grammar) -> String {
    let own = grammar.nonterminals.len();
    let name = |nonterminal: u16| match usize::from(nonterminal).checked_sub(own) {
        None => grammar.nonterminals[usize::from(nonterminal)].name.text.clone(),
        Some(helper) => {
            let ((rule, slot), mut text) = (builder.normal.helpers[helper], String::new());
            grammar.write_template(&grammar[rule], slot, &mut text);
            text
        }
    };
    let projections = || builder.views.iter().flat_map(|view| view.projections.items());
    // Prefer a pair that the author named, and that some operator weighs against each other.
    let pairs = [
        widest(projections(), own),
        widest(builder.class_of.keys(), own),
        widest(projections(), usize::MAX),
    ];
    match pairs.into_iter().flatten().find(|&(gap, ..)| gap > 2 && gap >= builder.spread / 2) {
        Some((gap, high, low)) => format!(
            "the automaton passes its size limit: the costs of `{}` and `{}` drift apart as trees grow (by {gap} so far)",
            name(high),
            name(low)
        ),
        None => "the automaton passes its size limit".to_owned(),
    }
}
