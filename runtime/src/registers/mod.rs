//! Selection, evaluation order and spills decided together, after Aho and Johnson.
//!
//! `plan` gives each node its cost for every number of free registers; `sequence` turns the best
//! choices into a list of instructions, spills first; `assign` gives them registers. The plan only
//! counts registers, so `assign` adds moves where a machine cares which is which.
//!
//! With unlimited registers the same passes serve the trees that `audit` finds out of order.

mod assign;
mod audit;
mod budget;
mod effects;
mod error;
mod hints;
mod order;
mod plan;
mod refusal;
mod rewrite;
mod seating;
mod sequence;
mod vector;
mod ways;
mod wiring;

pub use error::RegisterCountError;

use crate::description::Description;
use crate::forest::{Error, Forest, NodeId, Operator, Shape};
use crate::select::{Listing, Machine, Match, Request, Schedule, Selector, Steps};
use alloc::{boxed::Box, vec::Vec};
use budget::Budget;
use refusal::Refusal;

impl<M: Machine> Selector<M> {
    /// Uses the first `count` registers of each class, choosing evaluation order and spills along
    /// with the instructions. With `None`, as at first, registers are virtual and unlimited.
    ///
    /// # Errors
    ///
    /// If `count` is 0 or more than the largest class has. The setting then stays as it was.
    pub fn set_registers(&mut self, count: Option<usize>) -> Result<(), RegisterCountError> {
        let budget =
            count.map(|count| Budget::new(self.machine().description(), count)).transpose()?;
        self.has_real_registers = budget.is_some();
        self.scheduler = budget.map(|budget| {
            let passes = Passes { budget, ..Passes::default() };
            Box::new(Scheduler { passes, ..Scheduler::default() }) as _
        });
        Ok(())
    }

    /// Lets chains of an `associative` operator be regrouped where that is cheaper with the
    /// registers set by [`set_registers`](Self::set_registers). Off at first.
    pub fn set_regroup(&mut self, regroup: bool) {
        self.regroup = regroup;
    }

    /// After a scheduled selection, the least cost of `nonterminal` at a node of the cover's forest
    /// with `free` registers of each class free.
    #[doc(hidden)]
    pub fn planned_cost(&self, node: NodeId, nonterminal: u16, free: u8) -> Option<u64> {
        self.scheduler.as_ref()?.planned_cost(node.0, nonterminal, free)
    }
}

/// A scheduler for virtual registers.
#[doc(hidden)]
pub fn scheduler<O: Operator>() -> Box<dyn Schedule<O>> {
    Box::new(Scheduler::default())
}

#[derive(Default)]
struct Scheduler {
    rewriter: rewrite::Rewriter,
    passes: Passes,
}

#[derive(Default)]
struct Passes {
    budget: Budget,
    planner: plan::Planner,
    sequence: sequence::Sequence,
    assigner: assign::Assigner,
    /// The roots of the trees to plan.
    roots: Vec<u32>,
    audit: audit::Audit,
    /// The labeller's steps for the other trees.
    kept: Steps,
}

impl<O: Operator> Schedule<O> for Scheduler {
    fn revise<'c>(
        &mut self,
        request: &Request<'_, O>,
        copy: &'c mut Option<Box<Forest<O>>>,
        listing: &mut Listing,
    ) -> Result<Option<&'c Forest<O>>, Error> {
        if !self.passes.budget.is_limited() && request.forest.shape.is_postorder {
            let Request { description, forest, goal, .. } = *request;
            let check = checker(request, forest);
            let repaired = self.passes.repair(description, &forest.shape, goal, &check, listing);
            return repaired.map(|()| None).map_err(|refusal| refusal.at(forest));
        }
        let copy = copy.get_or_insert_default();
        let (Self { rewriter, passes }, &Request { description, forest, goal, .. }) =
            (self, request);
        let mut regroup = request.regroup && passes.budget.is_limited();
        let mut list = |forest: &Forest<O>, listing: &mut Listing| {
            passes.list_all(description, &forest.shape, goal, &checker(request, forest), listing)
        };
        if regroup {
            // Regrouping can spoil a template or add moves, so it is kept only where it pays.
            let mut cost = |regroup: bool| -> Result<u64, Error> {
                rewriter.copy(forest, copy, regroup)?;
                Ok(list(copy, listing).map_or(u64::MAX, |()| listing.cost(description)))
            };
            regroup = cost(true)? < cost(false)?;
        }
        if !regroup && forest.shape.is_postorder {
            return list(forest, listing).map(|()| None).map_err(|refusal| refusal.at(forest));
        }
        rewriter.copy(forest, copy, regroup)?;
        let listed = list(copy, listing).map(|()| Some(&**copy));
        listed.map_err(|refusal| refusal.at(copy).moved_to(|node| rewriter.origin(node)))
    }

    fn planned_cost(&self, node: u32, nonterminal: u16, free: u8) -> Option<u64> {
        self.passes.planner.plan.cost_with(node, nonterminal, self.passes.budget.at_most(free))
    }
}

/// The machine's checks, in the form that the passes take them.
fn checker<O>(request: &Request<'_, O>, forest: &Forest<O>) -> impl Fn(u16, u32) -> Option<u32> {
    move |pattern, node| (request.check)(Match::new(request.description, pattern, forest.at(node)))
}

impl Passes {
    /// Plans and lists every tree.
    fn list_all(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        goal: u16,
        check: &plan::Check<'_>,
        listing: &mut Listing,
    ) -> Result<(), Refusal> {
        shape.find_roots(&mut self.roots);
        self.kept.clear();
        let mut listed = self.list(description, shape, goal, check, listing);
        // The plan can crowd a class that has no spill. With fewer registers it may not.
        for count in (1..self.budget.count).rev() {
            if let Err(Refusal { heading: assign::CANNOT_ASSIGN, .. }) = listed
                && let Ok(fewer) = Budget::new(description, count)
            {
                let all = core::mem::replace(&mut self.budget, fewer);
                listed = self.list(description, shape, goal, check, listing).or(listed);
                self.budget = all;
            }
        }
        listed
    }

    fn repair(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        goal: u16,
        check: &plan::Check<'_>,
        listing: &mut Listing,
    ) -> Result<(), Refusal> {
        self.audit.run(description, shape, &listing.steps);
        if self.audit.faults.is_empty() {
            return Ok(());
        }
        shape.find_roots(&mut self.roots);
        let mut faults = self.audit.faults.iter().rev().peekable();
        self.roots
            .retain(|root| core::iter::from_fn(|| faults.next_if(|at| *at <= root)).count() > 0);
        core::mem::swap(&mut self.kept, &mut listing.steps);
        self.list(description, shape, goal, check, listing)
    }

    /// Plans and lists the trees of `roots`, and around them the kept steps of the others.
    fn list(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        goal: u16,
        check: &plan::Check<'_>,
        listing: &mut Listing,
    ) -> Result<(), Refusal> {
        let Self { budget, planner, sequence, assigner, roots, kept, .. } = self;
        planner.plan(description, budget, shape, roots, check);
        let mut kept = kept.iter().peekable();
        assigner.start(listing);
        for &root in roots.iter() {
            while let Some(step) = kept.next_if(|step| step.node <= root) {
                if step.node < shape.records()[root as usize].first {
                    assigner.adopt(description, shape, step, check, listing);
                }
            }
            let best = planner.plan.best_way(root, goal, budget.total, &mut sequence.orderer);
            let (_, way) =
                best.ok_or_else(|| planner.blame(description, budget, shape.site(root), goal))?;
            sequence.build(description, budget, &planner.plan, way);
            hints::add(description, budget, sequence);
            assigner.assign(description, budget, sequence, listing)?;
        }
        kept.for_each(|step| assigner.adopt(description, shape, step, check, listing));
        Ok(())
    }
}
