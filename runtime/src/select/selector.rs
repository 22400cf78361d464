//! The selector: a machine, its settings, and the buffers that every selection reuses.

use super::{
    Cover, CoverBuffers, Generated, HasRows, Listing, Machine, Match, Predicates, Request, Schedule,
};
use super::{fault, plans, table};
use crate::description::Engine;
use crate::forest::{Error, Forest, MAX_UNSHARING, NodeId, Operator};
use alloc::{boxed::Box, vec::Vec};
use core::fmt;

/// Finds the cheapest cover of each tree in a forest. Keep one and use it again: once its buffers
/// have grown to fit, it allocates nothing.
///
/// ```
#[doc = include_str!("../example.txt")]
/// let mut forest = toy::Forest::new();
/// let children = [2, 3].map(|c| forest.push(toy::Op::Const(c), &[]));
/// forest.push(toy::Op::Add, &children);
///
/// let mut selector = toy::Selector::new();
/// selector.set_registers(Some(2))?;
/// let mut assembly = String::new();
/// selector.select(&forest)?.emit(&mut assembly)?;
/// assert_eq!(assembly, "LI R0, 2\nLI R1, 3\nADD R0, R1\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Selector<M: Machine> {
    machine: M,
    pub(crate) goal: u16,
    labeller: Labeller<<M as Generated<M::Operator, M::Value>>::Rows>,
    cover: CoverBuffers<M>,
    /// Made when first needed, so that a program which needs none links none.
    pub(crate) scheduler: Option<Box<dyn Schedule<M::Operator>>>,
    pub(crate) has_real_registers: bool,
    pub(crate) regroup: bool,
    /// The forest, unshared or regrouped by the scheduler.
    copy: Option<Box<Forest<M::Operator>>>,
}

/// The labels of whichever engine the machine has, and scratch space for reading them.
#[derive(Default)]
struct Labeller<D> {
    table: table::Labeller,
    dynamic: D,
    roots: Vec<u32>,
    /// Records, each with its goal or its stack of goals.
    pending: Vec<(u32, u64)>,
}

impl<M: Machine + Default> Default for Selector<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Machine> Selector<M> {
    /// A selector with every feature off.
    pub fn new() -> Self
    where
        M: Default,
    {
        Self::with_machine(M::default())
    }

    /// A selector for `machine`, whose fields are its features.
    pub fn with_machine(machine: M) -> Self {
        Self {
            goal: machine.description().start,
            machine,
            labeller: Labeller::default(),
            cover: CoverBuffers::default(),
            scheduler: None,
            has_real_registers: false,
            regroup: false,
            copy: None,
        }
    }

    /// The machine, with its features.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine, for switching features between selections.
    pub fn machine_mut(&mut self) -> &mut M {
        self.labeller.table.forget_features();
        &mut self.machine
    }

    /// Sets the nonterminal that each root must derive. At first it is the machine's `start`.
    pub fn set_goal(&mut self, goal: M::Nonterminal) {
        self.goal = goal.into();
    }

    /// The cheapest cover of every tree in `forest`, for a machine whose predicates need no context.
    ///
    /// # Errors
    ///
    /// If a tree has no cover, or none within the registers; [`ErrorKind`](crate::ErrorKind) lists all.
    #[inline]
    pub fn select<'a>(&'a mut self, forest: &'a Forest<M::Operator>) -> Result<Cover<'a, M>, Error>
    where
        M: Predicates<()>,
    {
        self.select_with(forest, &())
    }

    /// Like [`select`](Self::select), with the `cx` that predicates and costs read.
    ///
    /// # Errors
    ///
    /// As for [`select`](Self::select).
    pub fn select_with<'a, C: ?Sized>(
        &'a mut self,
        mut forest: &'a Forest<M::Operator>,
        cx: &C,
    ) -> Result<Cover<'a, M>, Error>
    where
        M: Predicates<C>,
    {
        let (machine, scheduler, cover) = (&self.machine, &mut self.scheduler, &mut self.cover);
        let check: &dyn Fn(Match<'_, M::Operator>) -> Option<u32> =
            &|matched| machine.check(matched, cx);
        let (description, goal, regroup) = (machine.description(), self.goal, self.regroup);
        let request = Request { description, forest, goal, regroup, check };
        let mut scheduled = Ok(false);
        let planner =
            scheduler.as_mut().filter(|_| self.has_real_registers && forest.malformed.is_none());
        let is_planned = planner.is_some_and(|planner| {
            scheduled = planner.revise(&request, &mut self.copy, &mut cover.listing);
            scheduled.is_ok()
        });
        if !is_planned {
            // A tree with no cover at all is refused for that, whatever the registers.
            self.labeller.label::<true, M, C>(machine, forest, cx)?;
            self.labeller.cover(machine, forest, goal, &mut cover.listing)?;
        }
        if M::Operator::HAS_EFFECTS && !forest.shape.hazards.is_empty() && !self.has_real_registers
        {
            *scheduler = scheduler.take().or_else(M::scheduler);
            if let Some(scheduler) = scheduler {
                scheduled = scheduler.revise(&request, &mut self.copy, &mut cover.listing);
            }
        }
        if scheduled? && let Some(copy) = &self.copy {
            forest = copy;
        }
        Ok(Cover { machine, forest, buffers: cover })
    }

    /// Only labels `forest`, to ask which nonterminals its nodes derive. `cx` is `&()` if unused.
    ///
    /// # Errors
    ///
    /// If a node was given the wrong children.
    pub fn label<'a, C: ?Sized>(
        &'a mut self,
        forest: &'a Forest<M::Operator>,
        cx: &C,
    ) -> Result<Labels<'a, M>, Error>
    where
        M: Predicates<C>,
    {
        self.labeller.label::<false, M, C>(&self.machine, forest, cx)?;
        Ok(Labels { selector: self, forest })
    }
}

impl<M: Machine> fmt::Debug for Selector<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.machine.description().name;
        f.debug_struct("Selector").field("machine", &name).finish_non_exhaustive()
    }
}

impl<D: HasRows> Labeller<D> {
    #[inline(always)]
    fn label<const FOR_COVER: bool, M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        cx: &C,
    ) -> Result<(), Error> {
        if let Some(node) = forest.malformed {
            return Err(Error::malformed(forest.at(node.0)));
        }
        match &machine.description().engine {
            Engine::Table(_) if table::has_labels(forest) => {}
            Engine::Table(_) => self.table.label::<FOR_COVER, M, C>(machine, forest, cx),
            Engine::Dynamic(candidates) => {
                self.dynamic.rows_mut().label(machine, candidates, forest, cx)
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn derives<M: Machine>(
        &self,
        machine: &M,
        forest: &Forest<M::Operator>,
        node: u32,
        goal: u16,
    ) -> bool {
        match &machine.description().engine {
            Engine::Table(automaton) => {
                plans::find(machine, self.table.label_of(automaton, forest, node), goal).is_some()
            }
            Engine::Dynamic(_) => self.dynamic.rows().derives(node, goal),
        }
    }

    #[inline(always)]
    fn cover<M: Machine>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        goal: u16,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        (listing.trees, listing.computed, listing.wired) = (None, 0, None);
        if let Engine::Table(_) = machine.description().engine
            && forest.shape.is_postorder
            && let labelled = (forest.shape.records(), self.table.labels(forest))
            && plans::cover(machine, labelled, goal, &mut listing.steps, &mut self.pending)
        {
            return Ok(());
        }
        self.cover_from_roots(machine, forest, goal, listing)
    }

    /// Walks down from each root, which suits either engine and any forest.
    #[inline(never)]
    fn cover_from_roots<M: Machine>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        goal: u16,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        forest.shape.find_roots(&mut self.roots);
        let Listing { steps, trees, computed, .. } = listing;
        *trees = Some(self.roots.len());
        steps.start = steps.nodes.len();
        self.pending.clear();
        for &root in &self.roots {
            let derives: fault::Derives<'_> =
                &|node, goal| self.derives(machine, forest, node, goal);
            if !derives(root, goal) {
                return Err(fault::no_cover(machine.description(), forest.at(root), goal, derives));
            }
            self.pending.push((root, goal.into()));
        }
        let mut allowance = forest.shape.len + MAX_UNSHARING;
        while let Some((node, goal)) = self.pending.pop() {
            let goal = goal as u16;
            allowance = allowance.checked_sub(1).ok_or_else(Error::too_large)?;
            let [left, right] = match &machine.description().engine {
                Engine::Table(automaton) => plans::apply(
                    machine,
                    self.table.label_of(automaton, forest, node),
                    (node, goal),
                    steps,
                ),
                Engine::Dynamic(candidates) => {
                    self.dynamic.rows().derive(candidates, (node, goal), steps, computed)
                }
            };
            let record = forest.at(node).record();
            for child in [(record.left, left.into()), (record.right, right.into())] {
                if child.0 != 0 {
                    self.pending.push(child);
                }
            }
        }
        Ok(())
    }
}

/// Which nonterminals each node of a forest derives.
///
/// ```
#[doc = include_str!("../example.txt")]
/// let mut forest = toy::Forest::new();
/// let two = forest.push(toy::Op::Const(2), &[]);
///
/// let mut selector = toy::Selector::new();
/// let labels = selector.label(&forest, &())?;
/// assert!(labels.derives(two, toy::Nonterminal::Reg));
/// assert!(!labels.derives(two, toy::Nonterminal::Mem));
/// # Ok::<(), cgg_runtime::Error>(())
/// ```
pub struct Labels<'a, M: Machine> {
    selector: &'a Selector<M>,
    forest: &'a Forest<M::Operator>,
}

impl<M: Machine> Labels<'_, M> {
    /// Whether the subtree at `node` has a cover as `nonterminal`, given unlimited registers.
    pub fn derives(&self, node: NodeId, nonterminal: M::Nonterminal) -> bool {
        let Selector { machine, labeller, .. } = self.selector;
        self.forest.node(node).is_some()
            && labeller.derives(machine, self.forest, node.0, nonterminal.into())
    }
}

impl<M: Machine> fmt::Debug for Labels<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Labels").finish_non_exhaustive()
    }
}
