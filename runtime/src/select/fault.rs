//! Finding the node to blame when a tree has no cover.

use super::Match;
use crate::description::Description;
use crate::forest::{Error, ErrorKind, Node, Operator, Site};
use alloc::{format, string::String, vec, vec::Vec};
use core::cmp::Reverse;

/// The error for a `root` that does not derive `goal`.
#[cold]
pub(super) fn no_cover<O: Operator>(
    description: &Description<'_>,
    root: Node<'_, O>,
    goal: u16,
    derives: &dyn Fn(u32, u16) -> bool,
) -> Error {
    let (index, wanted) =
        locate(description, root.shape.site(root.index), goal, derives, &|_| false);
    let (mut wanted_names, mut had) = (Vec::<String>::new(), Vec::<String>::new());
    for (number, nonterminal) in (0..).zip(description.nonterminals) {
        if wanted[usize::from(number)] {
            wanted_names.push(nonterminal.name.into());
        }
        if derives(index, number) {
            had.push(nonterminal.name.into());
        }
    }
    let derived =
        if had.is_empty() { "nothing".into() } else { format!("only `{}`", had.join("`, `")) };
    let complaint = format!("must derive `{}`, but derives {derived}", wanted_names.join("` or `"));
    Error::at(ErrorKind::NoCover, "no cover", Node { index, ..root }, &complaint)
        .with_nonterminals(wanted_names, had)
}

/// Descends from `root` for as long as some rule would serve but for an operand, and the node is
/// not itself at fault. Returns the node where that ends, and whether each nonterminal is wanted there.
pub(crate) fn locate<'f>(
    description: &'f Description<'f>,
    mut node: Site<'f>,
    goal: u16,
    derives: &dyn Fn(u32, u16) -> bool,
    is_at_fault: &dyn Fn(u32) -> bool,
) -> (u32, Vec<bool>) {
    let mut wanted = vec![false; description.nonterminals.len()];
    wanted[usize::from(goal)] = true;
    while !is_at_fault(node.index) {
        let useful = with_sources(description, wanted.clone());
        // For each rule that would serve, the first operand it lacks, ranked by how near it came.
        let mut lacks = Vec::new();
        for pattern in 0..description.patterns.len() as u16 {
            let matched = Match::new(description, pattern, node);
            let is_useful = useful[usize::from(matched.rule().replacement)];
            if !is_useful || matched.rule().is_chain() || !matched.fits() {
                continue;
            }
            let mut missing =
                matched.operands().filter(|(_, operand, at)| !derives(at.index, operand.1));
            if let Some((_, operand, at)) = missing.next() {
                let depth = matched.pattern().paths[usize::from(operand.0)].len();
                lacks.push(((missing.count(), Reverse(depth)), at, operand.1));
            }
        }
        let Some(&(_, next, _)) = lacks.iter().min_by_key(|(rank, ..)| *rank) else { break };
        wanted.fill(false);
        for &(_, at, nonterminal) in &lacks {
            wanted[usize::from(nonterminal)] |= at.index == next.index;
        }
        node = next;
    }
    (node.index, wanted)
}

/// `wanted`, and every nonterminal from which chain rules lead to one of them.
fn with_sources(description: &Description<'_>, mut wanted: Vec<bool>) -> Vec<bool> {
    let mut has_grown = true;
    while core::mem::take(&mut has_grown) {
        for pattern in (0..description.patterns.len() as u16).rev() {
            let rule = description.rule_of(pattern);
            if rule.is_chain() && wanted[usize::from(rule.replacement)] {
                has_grown |=
                    !core::mem::replace(&mut wanted[usize::from(rule.operands[0].1)], true);
            }
        }
    }
    wanted
}
