//! Finding the node to blame when a tree has no cover.

use crate::shape::Site;
use crate::v1::{Description, Match, Part};
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

/// Descends from `root` for as long as some rule would serve but for an operand, and the node is
/// not itself `guilty`. Returns the node where that ends, and the nonterminals wanted there.
pub(crate) fn locate<'f>(
    description: &Description<'f>,
    root: Site<'f>,
    goal: u16,
    derives: &dyn Fn(u32, u16) -> bool,
    guilty: &dyn Fn(u32) -> bool,
) -> (u32, Vec<u16>) {
    let mut by_operator = vec![Vec::new(); description.operators.len()];
    let mut sources = vec![Vec::new(); description.nonterminals.len()];
    for pattern in 0..description.patterns.len() as u16 {
        let rule = description.rule_of(pattern);
        match rule.template[0] {
            Part::Operator(code, _) | Part::Open(code, _) => {
                by_operator[usize::from(code)].push(pattern)
            }
            _ => sources[usize::from(rule.replacement)].push(rule.operands[0].1),
        }
    }
    let (mut node, mut wanted) = (root, vec![goal]);
    while !guilty(node.index) {
        let useful = with_sources(&wanted, &sources);
        // For each rule that would serve, the first operand it lacks, ranked by how near it came.
        let mut lacks = Vec::new();
        for &pattern in &by_operator[usize::from(node.record().code)] {
            let matched = Match::new(description, pattern, node);
            if !useful.contains(&matched.rule.replacement) || !matched.fits() {
                continue;
            }
            let mut missing =
                matched.operands().filter(|(_, operand, at)| !derives(at.index, operand.1));
            if let Some((_, operand, at)) = missing.next() {
                let depth = matched.pattern.paths[usize::from(operand.0)].len();
                lacks.push(((missing.count(), Reverse(depth)), at, operand.1));
            }
        }
        let Some(&(_, next, _)) = lacks.iter().min_by_key(|(rank, ..)| *rank) else { break };
        wanted =
            lacks.iter().filter(|(_, at, _)| at.index == next.index).map(|lack| lack.2).collect();
        wanted.sort_unstable();
        wanted.dedup();
        node = next;
    }
    (node.index, wanted)
}

/// `wanted`, and every nonterminal from which chain rules lead to one of them.
fn with_sources(wanted: &[u16], sources: &[Vec<u16>]) -> Vec<u16> {
    let mut all = wanted.to_vec();
    let mut done = 0;
    while let Some(&next) = all.get(done) {
        for source in &sources[usize::from(next)] {
            if !all.contains(source) {
                all.push(*source);
            }
        }
        done += 1;
    }
    all
}
