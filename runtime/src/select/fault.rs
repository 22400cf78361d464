//! Finding the node to blame when a tree has no cover.

use super::Match;
use crate::description::{Description, Operand, Part};
use crate::forest::{Error, ErrorKind, Node, Operator, Site};
use alloc::{vec, vec::Vec};

/// Whether a node derives a nonterminal.
pub(crate) type Derives<'a> = &'a dyn Fn(u32, u16) -> bool;

/// The error for a `root` that does not derive `goal`.
#[cold]
pub(super) fn no_cover<O: Operator>(
    description: &Description<'_>,
    root: Node<'_, O>,
    goal: u16,
    derives: Derives<'_>,
) -> Error {
    let (index, wanted) =
        locate(description, root.shape.site(root.index), goal, derives, &|_| false);
    let mut error =
        Error::at(ErrorKind::NoCover, "no cover", Node { index, ..root }, &"must derive");
    let mut before = " ";
    for (nonterminal, &is_wanted) in description.nonterminals.iter().zip(&wanted) {
        if is_wanted {
            error.add_nonterminal(core::mem::replace(&mut before, " or "), nonterminal.name, true);
        }
    }
    before = ", but derives only ";
    for (number, nonterminal) in (0..).zip(description.nonterminals) {
        if derives(index, number) {
            error.add_nonterminal(core::mem::replace(&mut before, ", "), nonterminal.name, false);
        }
    }
    if error.had().is_empty() {
        error.append(format_args!(", but derives nothing"));
    }
    error
}

/// Descends from `node` for as long as some rule would serve but for an operand, and the node is
/// not itself at fault. Returns the node where that ends, and whether each nonterminal is wanted there.
pub(crate) fn locate(
    description: &Description<'_>,
    mut node: Site<'_>,
    goal: u16,
    derives: Derives<'_>,
    is_at_fault: &dyn Fn(u32) -> bool,
) -> (u32, Vec<bool>) {
    let count = description.nonterminals.len();
    let mut flags = vec![false; 2 * count];
    let (wanted, useful) = flags.split_at_mut(count);
    wanted[usize::from(goal)] = true;
    while !is_at_fault(node.index) {
        useful.copy_from_slice(wanted);
        add_sources(description, useful);
        let lack =
            |pattern: usize| lack(Match::new(description, pattern as u16, node), useful, derives);
        let mut nearest = Lack { node: 0, nonterminal: 0, distance: u64::MAX };
        for lack in (0..description.patterns.len()).filter_map(lack) {
            if lack.distance < nearest.distance {
                nearest = lack;
            }
        }
        if nearest.node == 0 {
            break;
        }
        wanted.fill(false);
        for lack in (0..description.patterns.len()).filter_map(lack) {
            wanted[usize::from(lack.nonterminal)] |= lack.node == nearest.node;
        }
        node.index = nearest.node;
    }
    flags.truncate(count);
    (node.index, flags)
}

/// The first operand that a rule lacks.
struct Lack {
    node: u32,
    nonterminal: u16,
    /// How far the rule is from matching: the more that it lacks, and the higher up, the further.
    distance: u64,
}

#[inline(never)]
fn lack(matched: Match<'_, ()>, useful: &[bool], derives: Derives<'_>) -> Option<Lack> {
    let (rule, pattern) = (matched.rule(), matched.pattern());
    if !*useful.get(usize::from(rule.replacement))? || rule.is_chain() || !matched.fits() {
        return None;
    }
    let mut first: Option<Lack> = None;
    for position in 0..rule.operands.len() {
        let &Operand(slot, nonterminal, _) = rule.operands.get(pattern.operand_at(position))?;
        let (&last, path) = pattern.paths.get(usize::from(slot))?.split_last()?;
        let (shape, mut position) = (matched.root.shape, usize::from(last));
        let parent = shape.follow(matched.root.index, path);
        while let node @ 1.. = shape.child(parent, position) {
            if !derives(node, nonterminal) {
                let distance = u64::from(u32::MAX) - path.len() as u64;
                first.get_or_insert(Lack { node, nonterminal, distance }).distance += 1 << 32;
            }
            if !matches!(rule.template.get(usize::from(slot)), Some(Part::Rest)) {
                break;
            }
            position += 1;
        }
    }
    first
}

/// Adds every nonterminal from which chain rules lead to one that is `useful`.
fn add_sources(description: &Description<'_>, useful: &mut [bool]) {
    let mut has_grown = true;
    while core::mem::take(&mut has_grown) {
        for pattern in description.patterns.iter().rev() {
            if let Some(rule) = description.rules.get(usize::from(pattern.rule))
                && let ([Part::Operand], [Operand(_, source, _)]) = (rule.template, rule.operands)
                && useful.get(usize::from(rule.replacement)) == Some(&true)
                && let Some(source) = useful.get_mut(usize::from(*source))
            {
                has_grown |= !core::mem::replace(source, true);
            }
        }
    }
}
