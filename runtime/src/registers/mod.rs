//! Selection, evaluation order, moves and spills decided together: Aho and Johnson's method, with
//! sets of registers in place of counts.
//!
//! For each place that a node's value can be left in, `solve` finds the programs of which none is
//! both cheaper than another and writes fewer registers. `label` remembers that by operator and
//! children. Then `sequence` follows the best program down from the root, by `recipe`s that are
//! remembered too, and `assign` writes its steps.
//!
//! With unlimited registers the same passes serve the trees that `audit` finds out of order.

mod audit;
mod error;
mod listing;
mod memory;
mod model;
mod plan;
mod proof;
mod refusal;
mod rewrite;
mod search;

pub use error::RegisterCountError;
pub use proof::{Entries, Precision, Prover, Subtree};

use crate::description::Description;
use crate::forest::{Error, Forest, NodeId, Operator, Shape};
use crate::select::{Listing, Machine, Match, Request, Schedule, Selector, Steps};
use alloc::{boxed::Box, vec::Vec};
use listing::{assign, sequence};
use memory::label::Job;
use model::catalog::Catalog;
use plan::Planner;
use refusal::Refusal;

impl<M: Machine> Selector<M> {
    /// Uses the first `count` registers of each class, choosing evaluation order and spills along
    /// with the instructions. With `None`, as at first, registers are virtual and unlimited.
    ///
    /// # Errors
    ///
    /// If `count` is 0 or more than the largest class has. The setting then stays as it was.
    pub fn set_registers(&mut self, count: Option<usize>) -> Result<(), RegisterCountError> {
        let description = self.machine().description();
        let catalog = count.map(|count| Catalog::real(description, count)).transpose()?;
        let planner = catalog.map(|catalog| Planner::new(description, catalog));
        self.has_real_registers = planner.is_some();
        self.scheduler = planner.map(|planner| {
            let passes = Passes { planner: Some(planner), ..Passes::default() };
            Box::new(Scheduler { passes, ..Scheduler::default() }) as _
        });
        Ok(())
    }

    /// Lets chains of an `associative` operator be regrouped where that is cheaper with the
    /// registers set by [`set_registers`](Self::set_registers). Off at first.
    pub fn set_regroup(&mut self, regroup: bool) {
        self.regroup = regroup;
    }

    /// After a scheduled selection, the least cost of `nonterminal` at a node of the last tree of
    /// the cover's forest, with the first `free` registers of each class free.
    #[doc(hidden)]
    pub fn planned_cost(&self, node: NodeId, nonterminal: u16, free: u8) -> Option<u64> {
        self.scheduler.as_ref()?.planned_cost(
            self.machine().description(),
            node.0,
            nonterminal,
            free,
        )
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
    /// For virtual registers, made when a tree first needs it.
    planner: Option<Planner>,
    sequence: sequence::Sequence,
    assigner: assign::Assigner,
    /// The roots of the trees to plan.
    roots: Vec<u32>,
    audit: audit::Audit,
    /// The labeller's steps for the other trees.
    kept: Steps,
}

impl<O: Operator> Schedule<O> for Scheduler {
    fn revise(
        &mut self,
        request: &Request<'_, O>,
        copy: &mut Option<Box<Forest<O>>>,
        listing: &mut Listing,
    ) -> Result<bool, Error> {
        let (Self { rewriter, passes }, &Request { description, forest, goal, .. }) =
            (self, request);
        let is_limited =
            passes.planner.as_ref().is_some_and(|planner| planner.catalog.is_limited());
        let mut list = |forest: &Forest<O>, listing: &mut Listing, is_covered: bool| {
            let check =
                &|pattern, node| (request.check)(Match::new(description, pattern, forest.at(node)));
            let job = Job { description, shape: &forest.shape, goal, check };
            let listed = if is_covered {
                passes.repair(job, listing)
            } else {
                passes.list_all(job, listing)
            };
            listed.map_err(|refusal| refusal.at(forest))
        };
        let mut regroup = request.regroup && is_limited;
        if regroup {
            // Regrouping can spoil a template or add moves, so it is kept only where it pays.
            let copy = copy.get_or_insert_default();
            let mut cost = |regroup: bool| -> Result<u64, Error> {
                rewriter.copy(forest, copy, regroup)?;
                Ok(list(copy, listing, false).map_or(u64::MAX, |()| listing.cost(description)))
            };
            regroup = cost(true)? < cost(false)?;
        }
        if !regroup && forest.shape.is_postorder {
            return list(forest, listing, !is_limited).map(|()| false);
        }
        let copy = copy.get_or_insert_default();
        rewriter.copy(forest, copy, regroup)?;
        list(copy, listing, false).map_err(|error| error.moved_to(|node| rewriter.origin(node)))?;
        Ok(true)
    }

    fn planned_cost(
        &self,
        description: &Description<'_>,
        node: u32,
        nonterminal: u16,
        free: u8,
    ) -> Option<u64> {
        self.passes.planner.as_ref()?.cost_with(description, node, nonterminal, free.into())
    }
}

impl Passes {
    /// In postorder, each root lies just before the next tree's first record.
    fn find_roots(&mut self, shape: &Shape) {
        let roots = core::iter::successors(Some(shape.len as u32 - 1), |&root| {
            shape.records()[root as usize].first.checked_sub(1)
        });
        self.roots.clear();
        self.roots.extend(roots.take_while(|&root| root != 0));
        self.roots.reverse();
    }

    /// Plans and lists every tree.
    fn list_all(&mut self, job: Job<'_>, listing: &mut Listing) -> Result<(), Refusal> {
        self.find_roots(job.shape);
        self.kept.clear();
        self.list(job, listing)
    }

    /// Plans only the trees whose cheapest cover, in `listing`, breaks the order of effects.
    fn repair(&mut self, job: Job<'_>, listing: &mut Listing) -> Result<(), Refusal> {
        self.audit.run(job.description, job.shape, &listing.steps);
        if self.audit.faults.is_empty() {
            return Ok(());
        }
        self.find_roots(job.shape);
        let mut faults = self.audit.faults.iter().rev().peekable();
        self.roots
            .retain(|root| core::iter::from_fn(|| faults.next_if(|at| *at <= root)).count() > 0);
        core::mem::swap(&mut self.kept, &mut listing.steps);
        self.list(job, listing)
    }

    /// Plans and lists the trees of `roots`, and around them the kept steps of the others.
    fn list(&mut self, job: Job<'_>, listing: &mut Listing) -> Result<(), Refusal> {
        let Self { planner, sequence, assigner, roots, kept, .. } = self;
        let description = job.description;
        let planner = planner
            .get_or_insert_with(|| Planner::new(description, Catalog::unlimited(description)));
        let mut kept = kept.iter().peekable();
        assigner.start(listing);
        for &root in roots.iter() {
            while let Some(step) = kept.next_if(|step| step.node <= root) {
                if step.node < job.shape.records()[root as usize].first {
                    assigner.adopt(job, step, listing);
                }
            }
            let goal = planner.plan(job, root)?;
            let (setting, memory) = planner.parts(description);
            sequence.build(setting, job.shape, memory, root, goal);
            assigner.assign(assign::Tree { setting, shape: job.shape, memory }, sequence, listing);
        }
        kept.for_each(|step| assigner.adopt(job, step, listing));
        Ok(())
    }
}
