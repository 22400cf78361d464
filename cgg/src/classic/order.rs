//! The classic methods know nothing of effects, so their covers are checked: a wrong program is
//! worse than none.

use super::index_bound;
use crate::interpret::Interpreter;
use crate::labels::{Forest, Node};
use cgg_runtime::v2::{Part, Role, Touch};
use cgg_runtime::{Cover, Error, ErrorKind, Operator};

/// What each subtree does to memory, by node index.
pub(super) fn touches(forest: &Forest<'_>) -> Vec<Touch> {
    let mut touches = vec![Touch::NOTHING; index_bound(forest)];
    for node in forest.nodes() {
        let below = node.children().map(|child| touches[child.id().index()]);
        touches[node.id().index()] = below.fold(node.operator().info().touch, |all, own| all | own);
    }
    touches
}

/// Whether some two of a node's operands must be evaluated in the order written.
pub(super) fn is_ordered(node: Node<'_, '_>, touches: &[Touch]) -> bool {
    let mut before = Touch::NOTHING;
    node.children().map(|child| touches[child.id().index()]).any(|own| {
        let conflicts = before.conflicts(own);
        before = before | own;
        conflicts
    })
}

/// Fails if a cover runs a read or an effect after a later one that it must precede.
pub fn check_order(cover: &mut Cover<'_, Interpreter<'_>>) -> Result<(), Error> {
    let forest = cover.forest();
    if forest.nodes().all(|node| node.operator().info().touch != Touch::EFFECT) {
        return Ok(());
    }
    let matches: Vec<_> = cover.steps().map(|step| step.matched()).collect();
    let (_, wiring) = cover.wiring();
    // An operand rule runs when the instruction that uses it does.
    let (mut step_times, mut times) =
        (vec![usize::MAX; matches.len()], vec![0; index_bound(forest)]);
    for (step, matched) in matches.iter().enumerate().rev() {
        let time = if matched.rule().role == Role::Operand { step_times[step] } else { step };
        wiring.inputs(step as u32).iter().for_each(|&input| step_times[input as usize] = time);
        for (slot, part) in (0..).zip(matched.rule().template) {
            if matches!(part, Part::Operator(..) | Part::Open(..)) {
                times[matched.node(slot).id().index()] = time;
            }
        }
    }
    let (mut last_effect, mut last_touch) = (0, 0);
    for node in forest.nodes().filter(|node| node.operator().info().touch != Touch::NOTHING) {
        let (time, is_effect) =
            (times[node.id().index()], node.operator().info().touch == Touch::EFFECT);
        if time < if is_effect { last_touch } else { last_effect } {
            let complaint = "would run ahead of a read or an effect that comes before it";
            return Err(Error::at(ErrorKind::NoSchedule, "this method fails", node, &complaint));
        }
        last_touch = last_touch.max(time);
        last_effect = if is_effect { last_touch } else { last_effect };
    }
    Ok(())
}
