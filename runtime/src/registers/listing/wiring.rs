//! Covers with their steps wired together, for those who read or make covers by other means: the
//! back end, `explain` and the classic methods.

use crate::description::{Description, NONE, Role, Scratch};
use crate::forest::Forest;
use crate::select::{Applied, Cover, CoverBuffers, Listing, Machine, Match, Place, Places, Wiring};
use alloc::vec::Vec;

impl<M: Machine> CoverBuffers<M> {
    /// A cover of one tree, chosen by other means. Without `wiring`, `steps` are in postorder.
    pub fn cover<'a>(
        &'a mut self,
        (machine, forest): (&'a M, &'a Forest<M::Operator>),
        steps: Vec<Applied>,
        computed: u64,
        wiring: Option<Wiring>,
    ) -> Cover<'a, M> {
        self.listing = Listing { computed, ..Listing::default() };
        if let Some(wiring) = wiring {
            self.listing.wiring = wiring;
            self.listing.mark_wired();
        }
        steps.iter().for_each(|step| self.listing.steps.push(step.node, step.pattern));
        Cover { machine, forest, buffers: self }
    }
}

impl<M: Machine> Cover<'_, M> {
    /// The steps, with where each one's operands come from and its result goes.
    #[doc(hidden)]
    pub fn wiring(&mut self) -> (Vec<Applied>, &Wiring) {
        let was_wired = self.buffers.listing.wired.is_some();
        self.buffers.listing.mark_wired();
        let Listing { steps, wiring, .. } = &mut self.buffers.listing;
        if !was_wired {
            let (description, mut places) = (self.machine.description(), Places::default());
            wiring.clear();
            for step in steps.iter() {
                let matched =
                    Match::new(description, step.pattern, self.forest.shape.site(step.node));
                wiring.connect(description, matched, &mut places);
            }
        }
        (steps.iter().collect(), wiring)
    }
}

impl Wiring {
    /// Wires the next of steps in postorder, with virtual registers. Until a later step takes its
    /// result, it is a root.
    pub(crate) fn connect(
        &mut self,
        description: &Description<'_>,
        matched: Match<'_, ()>,
        places: &mut Places,
    ) {
        let (mut untaken, rule) = (core::mem::take(&mut self.roots), matched.rule());
        let start = untaken.len() - matched.operand_count();
        let place = match rule.role {
            Role::Define if rule.tied == NONE => {
                places.result(description.class_of(rule.replacement))
            }
            Role::Define => self.place(untaken[start + matched.span_of(rule.tied.into()).start]),
            Role::Store => places.temporary(),
            Role::Operand | Role::Statement => Place::Nowhere,
        };
        let scratch = rule.scratch.iter().map(|&Scratch(class, _)| places.result(class));
        let number = self.push(&untaken[start..], place, scratch);
        untaken.truncate(start);
        untaken.push(number);
        self.roots = untaken;
    }
}
