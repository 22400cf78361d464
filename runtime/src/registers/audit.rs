//! Finds the trees whose cheapest cover would put a read or an effect off for too long. With
//! unlimited registers only those need a plan, and they are few.

use crate::description::{Description, Role, Touch};
use crate::forest::Shape;
use crate::select::Steps;
use alloc::vec::Vec;

#[derive(Default)]
pub(super) struct Audit {
    /// The subtrees in which an operand is put off until after the next one, last first.
    pub faults: Vec<u32>,
    /// For each record of a subtree, what its own subtree still has to do once its steps are done.
    deferred: Vec<Touch>,
}

impl Audit {
    /// `steps` must cover `shape`, and both be in postorder.
    pub fn run(&mut self, description: &Description<'_>, shape: &Shape, steps: &Steps) {
        self.faults.clear();
        let mut audited = u32::MAX;
        for &hazard in shape.hazards.iter().rev() {
            if hazard < audited {
                audited = shape.records()[hazard as usize].first;
                let is_faulty = !self.keeps_order(description, shape, steps, hazard);
                self.faults.extend(is_faulty.then_some(hazard));
            }
        }
    }

    fn keeps_order(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        steps: &Steps,
        top: u32,
    ) -> bool {
        let records = shape.records();
        let first = records[top as usize].first;
        let (nodes, patterns) = (&steps.nodes[steps.start..], &steps.patterns[steps.start..]);
        let from = nodes.partition_point(|&node| node < first);
        let mut steps = nodes[from..].iter().zip(&patterns[from..]).peekable();
        self.deferred.clear();
        for index in first..=top {
            let record = &records[index as usize];
            let [left, right] = [record.left, record.right].map(|child| {
                child.checked_sub(first).map_or(Touch::NOTHING, |at| self.deferred[at as usize])
            });
            if left.conflicts(shape.touches[record.right as usize]) {
                return false;
            }
            let operator = description.operators.get(usize::from(record.code));
            let mut deferred =
                operator.map_or(Touch::NOTHING, |operator| operator.touch) | left | right;
            while let Some((_, &pattern)) = steps.next_if(|&(&node, _)| node == index) {
                if description.rule_of(pattern).role != Role::Operand {
                    deferred = Touch::NOTHING;
                }
            }
            self.deferred.push(deferred);
        }
        true
    }
}
