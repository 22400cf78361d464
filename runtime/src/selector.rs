//! The selector: a machine, its settings, and the buffers that every selection reuses.

use crate::cover::{CoverBuffers, Listing};
use crate::engine::{self, dynamic, table};
use crate::schedule::Scheduler;
use crate::shape::Record;
use crate::v1::{Description, Engine};
use crate::{Cover, Error, Forest, Machine, NodeId, Predicates, RegisterCountError, fault};
use alloc::vec::Vec;
use core::fmt;

/// Finds the cheapest cover of each tree in a forest. Keep one and use it again: once its buffers
/// have grown to fit, it allocates nothing.
///
/// ```
#[doc = include_str!("example.txt")]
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
    labeller: Labeller,
    scheduler: Scheduler<M::Operator>,
    cover: CoverBuffers<M::Value>,
}

/// The labels of whichever engine the machine has, and scratch space for reading them.
#[derive(Default)]
struct Labeller {
    states: Vec<u16>,
    switched: Vec<u16>,
    dynamic: dynamic::Labeller,
    work: Vec<u32>,
    roots: Vec<u32>,
    pending: Vec<(u32, u16)>,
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
            scheduler: Scheduler::default(),
            cover: CoverBuffers::default(),
        }
    }

    /// The machine, with its features.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine, for switching features between selections.
    pub fn machine_mut(&mut self) -> &mut M {
        self.labeller.switched.clear();
        &mut self.machine
    }

    /// Sets the nonterminal that each root must derive. At first it is the machine's `start`.
    pub fn set_goal(&mut self, goal: M::Nonterminal) {
        self.goal = goal.into();
    }

    /// Uses the first `count` registers of each class, choosing evaluation order and spills along
    /// with the instructions. With `None`, as at first, registers are virtual and unlimited.
    ///
    /// # Errors
    ///
    /// If `count` is 0 or more than the largest class has. The setting then stays as it was.
    pub fn set_registers(&mut self, count: Option<usize>) -> Result<(), RegisterCountError> {
        self.scheduler.set_registers(self.machine.description(), count)
    }

    /// Lets chains of an `associative` operator be regrouped where that is cheaper with the
    /// registers set by [`set_registers`](Self::set_registers). Off at first.
    pub fn set_regroup(&mut self, regroup: bool) {
        self.scheduler.regroup = regroup;
    }

    /// The cheapest cover of every tree in `forest`, for a machine whose predicates need no context.
    ///
    /// # Errors
    ///
    /// If a tree has no cover, or none within the registers; [`ErrorKind`](crate::ErrorKind) lists all.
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
        forest: &'a Forest<M::Operator>,
        cx: &C,
    ) -> Result<Cover<'a, M>, Error>
    where
        M: Predicates<C>,
    {
        let Self { machine, goal, labeller, scheduler, cover } = self;
        let description = machine.description();
        labeller.label(machine, forest, cx)?;
        let has_hazard = !forest.shape.hazards.is_empty();
        if scheduler.is_limited() || (has_hazard && forest.shape.tangled) {
            labeller.check_roots(description, forest, *goal)?;
            let forest = scheduler.schedule(machine, forest, cx, *goal, &mut cover.listing)?;
            return Ok(Cover { machine, forest, buffers: cover });
        }
        labeller.cover(machine, forest, *goal, &mut cover.listing)?;
        if has_hazard {
            scheduler.repair(machine, forest, cx, *goal, &mut cover.listing)?;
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
        self.labeller.label(&self.machine, forest, cx)?;
        Ok(Labels { selector: self, forest })
    }

    /// After a scheduled selection, the least cost of `nonterminal` at a node of the cover's forest
    /// with `free` registers of each class free.
    #[doc(hidden)]
    pub fn planned_cost(&self, node: NodeId, nonterminal: u16, free: u8) -> Option<u64> {
        self.scheduler.planned_cost(node.0, nonterminal, free)
    }
}

impl<M: Machine> fmt::Debug for Selector<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.machine.description().name;
        f.debug_struct("Selector").field("machine", &name).finish_non_exhaustive()
    }
}

impl Labeller {
    fn label<M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        cx: &C,
    ) -> Result<(), Error> {
        if let Some(node) = forest.malformed {
            return Err(Error::malformed(forest.at(node.0)));
        }
        match &machine.description().engine {
            Engine::Table(automaton) => {
                table::label(machine, automaton, forest, cx, &mut self.states, &mut self.switched)
            }
            Engine::Dynamic(candidates) => self.dynamic.label(machine, candidates, forest, cx),
        }
        Ok(())
    }

    fn derives(
        &self,
        description: &Description<'_>,
        records: &[Record],
        node: u32,
        nonterminal: u16,
    ) -> bool {
        match &description.engine {
            Engine::Table(automaton) => table::plan(
                automaton,
                &records[node as usize],
                self.states[node as usize],
                nonterminal.into(),
            )
            .is_some(),
            Engine::Dynamic(_) => self.dynamic.derives(node, nonterminal),
        }
    }

    /// Finds the roots, and fails on the first that does not derive `goal`.
    fn check_roots<O: crate::Operator>(
        &mut self,
        description: &Description<'_>,
        forest: &Forest<O>,
        goal: u16,
    ) -> Result<(), Error> {
        forest.shape.find_roots(&mut self.roots);
        let derives = |node, nonterminal| {
            self.derives(description, forest.shape.records(), node, nonterminal)
        };
        let Some(&root) = self.roots.iter().find(|&&root| !derives(root, goal)) else {
            return Ok(());
        };
        let (node, wanted) =
            fault::locate(description, forest.shape.site(root), goal, &derives, &|_| false);
        let nonterminals = 0..description.nonterminals.len() as u16;
        let had: Vec<u16> = nonterminals.filter(|&other| derives(node, other)).collect();
        Err(Error::no_cover(description, forest.at(node), &wanted, &had))
    }

    fn cover<M: Machine>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        goal: u16,
        cover: &mut Listing,
    ) -> Result<(), Error> {
        let description = machine.description();
        cover.reset();
        if let Engine::Table(automaton) = &description.engine
            && !forest.shape.tangled
            && table::cover(
                automaton,
                forest.shape.records(),
                (&self.states, goal),
                &mut self.work,
                &mut cover.steps,
            )
            .is_some()
        {
            return Ok(());
        }
        self.check_roots(description, forest, goal)?;
        self.pending.clear();
        self.pending.extend(self.roots.iter().map(|&root| (root, goal)));
        let Listing { steps, computed, .. } = cover;
        engine::walk(forest.shape.records(), &mut self.pending, steps, |node, goal, steps| {
            match &description.engine {
                Engine::Table(automaton) => {
                    let plan = table::plan(
                        automaton,
                        &forest.shape.records()[node as usize],
                        self.states[node as usize],
                        goal.into(),
                    );
                    let plan = plan.expect("the goal is derived");
                    table::patterns(automaton, plan.run)
                        .iter()
                        .rev()
                        .for_each(|&pattern| steps.push(node, pattern));
                    plan.children.map(|goal| goal as u16)
                }
                Engine::Dynamic(candidates) => {
                    self.dynamic.derive(candidates, (node, goal), steps, computed)
                }
            }
        })?;
        steps.reverse();
        Ok(())
    }
}

/// Which nonterminals each node of a forest derives.
///
/// ```
#[doc = include_str!("example.txt")]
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
            && labeller.derives(
                machine.description(),
                self.forest.shape.records(),
                node.0,
                nonterminal.into(),
            )
    }
}

impl<M: Machine> fmt::Debug for Labels<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Labels").finish_non_exhaustive()
    }
}
