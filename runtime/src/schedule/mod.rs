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
mod hints;
mod order;
mod plan;
mod refusal;
mod rewrite;
mod seating;
mod sequence;
mod vector;
mod ways;

use crate::cover::{Listing, Steps};
use crate::shape::Shape;
use crate::v1::{Description, Match};
use crate::{Error, Forest, Operator, Predicates, RegisterCountError};
use alloc::vec::Vec;
use budget::Budget;
use refusal::Refusal;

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
    /// The roots of the trees to plan.
    roots: Vec<u32>,
    audit: audit::Audit,
    /// The labeller's steps for the other trees.
    kept: Steps,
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

    /// Fills `listing`, and returns the forest that its steps refer to.
    #[inline(never)]
    pub fn schedule<'a, M: Predicates<C, Operator = O>, C: ?Sized>(
        &'a mut self,
        machine: &M,
        mut forest: &'a Forest<O>,
        cx: &C,
        goal: u16,
        listing: &mut Listing,
    ) -> Result<&'a Forest<O>, Error> {
        let (Self { regroup, rewriter, passes }, description) = (self, machine.description());
        let mut regroup = *regroup && passes.budget.is_limited();
        let mut list = |forest: &Forest<O>, listing: &mut Listing| {
            let check = checker(machine, forest, cx);
            passes.list_all(description, &forest.shape, goal, &check, listing)
        };
        if regroup {
            // Regrouping can spoil a template or add moves, so it is kept only where it pays.
            let mut cost = |regroup: bool| -> Result<u64, Error> {
                rewriter.copy(forest, regroup)?;
                Ok(list(&rewriter.forest, listing).map_or(u64::MAX, |()| listing.cost(description)))
            };
            regroup = cost(true)? < cost(false)?;
        }
        let is_copied = regroup || forest.shape.tangled;
        if is_copied {
            rewriter.copy(forest, regroup)?;
            forest = &rewriter.forest;
        }
        list(forest, listing).map(|()| forest).map_err(|refusal| {
            refusal.at(forest).moved_to(|node| if is_copied { rewriter.origin(node) } else { node })
        })
    }

    /// Plans again each tree of `listing` that has its reads and effects out of order. The forest
    /// must be in postorder, and registers unlimited.
    #[inline(never)]
    pub fn repair<M: Predicates<C, Operator = O>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<O>,
        cx: &C,
        goal: u16,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        let (description, check) = (machine.description(), checker(machine, forest, cx));
        let repaired = self.passes.repair(description, &forest.shape, goal, &check, listing);
        repaired.map_err(|refusal| refusal.at(forest))
    }
}

/// The machine's checks, in the form that the passes take them.
fn checker<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    forest: &Forest<M::Operator>,
    cx: &C,
) -> impl Fn(u16, u32) -> Option<u32> {
    move |pattern, node| {
        machine.check(Match::new(machine.description(), pattern, forest.at(node)), cx)
    }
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
        self.kept.len = 0;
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
