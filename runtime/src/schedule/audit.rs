//! Finds the trees whose cheapest cover would put a read or an effect off for too long. With
//! unlimited registers only those need a plan, and they are few.

use crate::cover::Steps;
use crate::shape::Shape;
use crate::v1::{Description, Role, Touch};
use alloc::vec::Vec;

#[derive(Default)]
pub(super) struct Audit {
    /// The records at which an operand is put off until after the next one, in order.
    pub faults: Vec<u32>,
    /// For each record, what its subtree still has to do once its steps are done.
    deferred: Vec<Touch>,
}

impl Audit {
    /// `steps` must cover `shape`, and both be in postorder.
    pub fn run(&mut self, description: &Description<'_>, shape: &Shape, steps: &Steps) {
        self.faults.clear();
        self.deferred.clear();
        let records = shape.records();
        // Until a record's turn, its place holds a mask: an instruction there leaves nothing undone.
        self.deferred.resize(records.len(), Touch::EFFECT);
        self.deferred[0] = Touch::NOTHING;
        for step in steps.iter() {
            let is_operand = description.rule_of(step.pattern).role == Role::Operand;
            self.deferred[step.node as usize].0 *= u8::from(is_operand);
        }
        for (index, record) in records.iter().enumerate().skip(1) {
            let operator = description.operators.get(usize::from(record.code));
            let own = operator.map_or(Touch::NOTHING, |operator| operator.touch);
            let [left, right] = [record.left, record.right].map(|child| child as usize);
            if self.deferred[left].conflicts(records[right].touch) {
                self.faults.push(index as u32);
            }
            self.deferred[index].0 &= (own | self.deferred[left] | self.deferred[right]).0;
        }
    }
}
