//! Selection, evaluation order and spills decided together, after Aho and Johnson.
//!
//! `plan` gives each node its cost for every number of free registers; `sequence` turns the best
//! choices into a list of instructions, spills first; `assign` gives them registers. The plan only
//! counts registers, so `assign` adds moves where a machine cares which is which.
//!
//! With unlimited registers the same passes serve trees whose effects restrict the cover.

mod assign;
mod budget;
mod hints;
mod order;
mod plan;
mod rewrite;
mod seating;
mod sequence;
mod vector;
mod ways;

use crate::cover::CoverBuffers;
use crate::v1::Description;
use crate::{Error, Forest, Operator, Predicates, RegisterCountError};
use alloc::vec::Vec;
use budget::Budget;

pub(crate) struct Scheduler<O> {
    pub regroup: bool,
    rewriter: rewrite::Rewriter<O>,
    passes: Passes,
}

#[derive(Default)]
struct Passes {
    budget: Budget,
    planner: plan::Planner,
    sequence: sequence::Sequence,
    assigner: assign::Assigner,
    roots: Vec<u32>,
}

impl<O> Default for Scheduler<O> {
    fn default() -> Self {
        Self { regroup: false, rewriter: rewrite::Rewriter::default(), passes: Passes::default() }
    }
}

impl<O: Operator> Scheduler<O> {
    pub fn set_registers(
        &mut self,
        description: &Description<'_>,
        count: Option<usize>,
    ) -> Result<(), RegisterCountError> {
        self.passes.budget =
            count.map_or(Ok(Budget::default()), |count| Budget::new(description, count))?;
        Ok(())
    }

    pub fn is_limited(&self) -> bool {
        self.passes.budget.is_limited()
    }

    pub fn planned_cost(&self, node: u32, nonterminal: u16, free: u8) -> Option<u64> {
        self.passes.planner.plan.cost_with(node, nonterminal, self.passes.budget.at_most(free))
    }

    /// Fills `cover`, and returns the forest that its steps refer to.
    #[inline(never)]
    pub fn schedule<'a, M: Predicates<C, Operator = O>, C: ?Sized>(
        &'a mut self,
        machine: &M,
        forest: &'a Forest<O>,
        cx: &C,
        goal: u16,
        cover: &mut CoverBuffers<M::Value>,
    ) -> Result<&'a Forest<O>, Error> {
        let Self { regroup, rewriter, passes } = self;
        let mut regroup = *regroup && passes.budget.is_limited();
        if regroup {
            // Regrouping can spoil a template, so it is kept only where it pays.
            let mut cost = |regroup: bool| -> Result<u64, Error> {
                rewriter.copy(forest, regroup)?;
                Ok(passes.least_cost(machine, &rewriter.forest, cx, goal))
            };
            regroup = cost(true)? < cost(false)?;
        }
        if !regroup && !forest.tangled {
            return passes.run(machine, forest, cx, goal, cover).map(|()| forest);
        }
        rewriter.copy(forest, regroup)?;
        let outcome = passes.run(machine, &rewriter.forest, cx, goal, cover);
        outcome.map_err(|error| error.moved_to(|node| rewriter.origin(node)))?;
        Ok(&rewriter.forest)
    }
}

impl Passes {
    fn plan<M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        cx: &C,
    ) {
        forest.find_roots(&mut self.roots);
        let check = |matched| machine.check(matched, cx);
        self.planner.plan(machine.description(), &self.budget, forest, &self.roots, &check);
    }

    fn least_cost<M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        cx: &C,
        goal: u16,
    ) -> u64 {
        self.plan(machine, forest, cx);
        let cost = |&root: &u32| self.planner.plan.cost_with(root, goal, self.budget.total);
        self.roots.iter().map(|root| cost(root).unwrap_or(u64::MAX)).fold(0, u64::saturating_add)
    }

    fn run<M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        cx: &C,
        goal: u16,
        cover: &mut CoverBuffers<M::Value>,
    ) -> Result<(), Error> {
        self.plan(machine, forest, cx);
        let Self { budget, planner, sequence, assigner, roots } = self;
        let description = machine.description();
        assigner.start(cover);
        for &root in roots.iter() {
            let Some((_, way)) =
                planner.plan.best_way(root, goal, budget.total, &mut sequence.orderer)
            else {
                return Err(planner.blame(description, budget, forest.at(root), goal));
            };
            sequence.build(description, budget, &planner.plan, way);
            hints::add(description, budget, sequence);
            assigner.assign(description, budget, sequence, cover).map_err(
                |(node, complaint)| {
                    Error::at(
                        crate::ErrorKind::NoSchedule,
                        "cannot assign registers",
                        forest.at(node),
                        &complaint,
                    )
                },
            )?;
        }
        Ok(())
    }
}
