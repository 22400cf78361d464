//! Finds trees that the register planner's step gives no program, smallest first.
//!
//! Only the hardest subtrees are built on: one that can replace an earlier one in any tree cannot
//! make a tree fail where that would not. Whether a subtree may be computed ahead of its tree depends
//! on what the tree does to memory before it, so subtrees are kept by sort and by that *context*.

use super::Budget;
use super::predicates::Test;
use super::shapes::{Shapes, Sorting};
use super::sketch::{MAX_NODES, Part};
use crate::pipeline::Loaded;
use cgg_runtime::v2::{
    Description, Entries, NONE, Precision, Prover, Subtree, Touch, payload_class,
};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// The lists of a variadic operator have no end, so the search gives up at this many links.
const MAX_LINKS: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    size: u64,
    shape: usize,
    cell: usize,
    children: [usize; 2],
    context: usize,
}

struct Tree {
    top: Candidate,
    touch: Touch,
    /// The length of the list, if its top is a link.
    links: usize,
    has_program: bool,
    /// The rules at its root whose tests were assumed.
    assumed: Vec<usize>,
}

pub(super) enum Finding {
    /// The number of a tree.
    Refused(usize),
    Finished,
    /// The budget is spent, or finding nothing proves nothing.
    Undecided,
}

/// A machine in one setting of its features, with a number of registers that it has.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub machine: &'a Loaded,
    pub description: &'a Description<'a>,
    pub registers: usize,
    pub tests: &'a [Test],
    /// How the tests go that may go either way.
    pub assumption: bool,
}

pub(super) struct Search<'a> {
    subject: Subject<'a>,
    precision: Precision,
    shapes: Shapes,
    /// A tree has a program if it has one with any of them.
    provers: Vec<Prover<'a>>,
    /// The first is that of a root.
    contexts: Vec<Touch>,
    /// Numbered as by the provers, after one for no child.
    trees: Vec<Tree>,
    /// By subtree and cell.
    numbers: FxHashMap<(Subtree, usize), usize>,
    /// By sort and context.
    hardest: Vec<Vec<Vec<usize>>>,
    queue: BinaryHeap<Reverse<Candidate>>,
}

impl<'a> Search<'a> {
    pub fn new(subject: Subject<'a>, precision: Precision, budget: &mut Budget) -> Self {
        let shapes = Shapes::new(subject.machine, subject.tests, Sorting::Respected, budget);
        let prover = |entries| {
            Prover::new(subject.description, subject.registers, entries, precision)
                .expect("the machine has this many registers")
        };
        let mut provers = vec![prover(Entries::Stored)];
        if provers[0].has_entries() && precision == Precision::Exact {
            provers.push(prover(Entries::Waiting));
        }
        let (mut contexts, mut queue) = (vec![Touch::NOTHING], BinaryHeap::new());
        for shape in &shapes.all {
            for known in contexts.clone() {
                let joined = known | provers[0].own_touch(shape.code);
                if !contexts.contains(&joined) {
                    contexts.push(joined);
                }
            }
        }
        let top = Candidate { size: 0, shape: 0, cell: 0, children: [0; 2], context: 0 };
        let absent =
            Tree { top, touch: Touch::NOTHING, links: 0, has_program: false, assumed: Vec::new() };
        for (shape, leaf) in shapes.all.iter().enumerate() {
            if leaf.children == [None; 2] {
                let size = leaf.operator.is_some().into();
                for (cell, context) in pairs(leaf.cells.len(), contexts.len()) {
                    queue.push(Reverse(Candidate { size, shape, cell, context, ..top }));
                }
            }
        }
        Self {
            hardest: vec![vec![Vec::new(); contexts.len()]; shapes.is_root.len()],
            trees: vec![absent],
            numbers: FxHashMap::default(),
            subject,
            precision,
            shapes,
            provers,
            contexts,
            queue,
        }
    }

    /// Goes on to the next whole tree that has no program.
    pub fn advance(&mut self, budget: &mut Budget) -> Finding {
        match self.find_refused(budget) {
            Some(Some(tree)) => Finding::Refused(tree),
            Some(None) if !self.has_uncertain_entry() => Finding::Finished,
            _ => Finding::Undecided,
        }
    }

    /// Whether a test decides if a value starts in a register. Such a rule can be in the way of
    /// others, so to take its test as failing is not to assume the worst.
    fn has_uncertain_entry(&self) -> bool {
        let Subject { description, tests, .. } = self.subject;
        (0..).zip(description.patterns).any(|(number, pattern)| {
            tests[usize::from(pattern.rule)].holds.is_none() && self.provers[0].is_entry(number)
        })
    }

    fn find_refused(&mut self, budget: &mut Budget) -> Option<Option<usize>> {
        budget.spend(1)?;
        while let Some(Reverse(candidate)) = self.queue.pop() {
            let sort = self.shapes.all[candidate.shape].sort;
            let is_root = self.shapes.is_root[sort] && candidate.context == 0;
            let is_child = self.shapes.all.iter().any(|shape| shape.children.contains(&Some(sort)));
            if !(is_root || is_child) || self.is_superseded(candidate) {
                continue;
            }
            let tree = self.solve(candidate);
            budget.spend(self.provers.iter_mut().map(Prover::take_work).sum())?;
            if self.trees[tree].links > MAX_LINKS {
                return None;
            }
            if is_child {
                self.keep_if_hard(tree, sort, candidate.context, budget)?;
            }
            if is_root && !self.trees[tree].has_program {
                return Some(Some(tree));
            }
        }
        Some(None)
    }

    /// The context of what follows `tree`.
    fn context_after(&self, context: usize, tree: usize) -> usize {
        let joined = self.contexts[context] | self.trees[tree].touch;
        self.contexts.iter().position(|&known| known == joined).expect("contexts are closed")
    }

    /// Whether a child has given way to a harder subtree since the candidate was made.
    fn is_superseded(&self, Candidate { shape, children, context, .. }: Candidate) -> bool {
        let contexts = [context, self.context_after(context, children[0])];
        (0..2).any(|side| {
            self.shapes.all[shape].children[side]
                .is_some_and(|sort| !self.hardest[sort][contexts[side]].contains(&children[side]))
        })
    }

    fn solve(&mut self, top: Candidate) -> usize {
        let Subject { machine, description, tests, assumption, .. } = self.subject;
        let shape = &self.shapes.all[top.shape];
        let [left, right] = top.children.map(|child| &self.trees[child]);
        let touch = self.provers[0].own_touch(shape.code) | left.touch | right.touch;
        let bits = shape.cells[top.cell].sample as i64;
        let (class, links) = match shape.operator.map(|id| &description.operators[id.index()]) {
            Some(info) if info.guarded => (payload_class(description, bits), 0),
            Some(_) => (0, 0),
            None => (NONE, right.links + 1),
        };
        let may_go_first = touch == Touch::NOTHING || !self.contexts[top.context].conflicts(touch);
        let subtree = Subtree { code: shape.code, class, children: top.children, may_go_first };
        *self.numbers.entry((subtree, top.cell)).or_insert_with(|| {
            let (mut assumed, mut has_program) = (Vec::new(), false);
            let mut holds = |pattern: u16| {
                let rule = usize::from(description.patterns[usize::from(pattern)].rule);
                let Test { holds, guard } = &tests[rule];
                guard.as_ref().is_none_or(|guard| guard.contains(bits.into()))
                    && holds.unwrap_or_else(|| {
                        assumed.push(rule);
                        assumption
                    })
            };
            let goal = self.shapes.is_root[shape.sort].then_some(machine.grammar.start.0);
            for prover in &mut self.provers {
                has_program |= prover.add(subtree, goal, &mut holds);
            }
            self.trees.push(Tree { top, touch, links, has_program, assumed });
            self.trees.len() - 1
        })
    }

    fn keep_if_hard(
        &mut self,
        tree: usize,
        sort: usize,
        context: usize,
        budget: &mut Budget,
    ) -> Option<()> {
        let can_replace = |new, old| self.provers.iter().all(|prover| prover.can_replace(new, old));
        let hardest = &mut self.hardest[sort][context];
        budget.spend((1 + hardest.len()) * (1 + self.trees[tree].links))?;
        if hardest.iter().any(|&old| can_replace(tree, old)) {
            return Some(());
        }
        // The easier subtrees are smaller, so they matter only to a search for a smallest tree.
        if self.precision == Precision::Coarse {
            hardest.retain(|&old| !can_replace(old, tree));
        }
        hardest.push(tree);
        for shape in 0..self.shapes.all.len() {
            for (children, context) in self.places(shape, tree, sort, context) {
                let parent = &self.shapes.all[shape];
                budget.spend(4 * parent.cells.len())?;
                let sizes = children.iter().map(|&child| self.trees[child].top.size);
                let size = sizes.fold(parent.operator.is_some().into(), u64::saturating_add);
                let candidate = |cell| Reverse(Candidate { size, shape, cell, children, context });
                self.queue.extend((0..parent.cells.len()).map(candidate));
            }
        }
        Some(())
    }

    /// Each pair of children for a shape that has `tree` in `context`, with the shape's own context.
    fn places(
        &self,
        shape: usize,
        tree: usize,
        sort: usize,
        context: usize,
    ) -> Vec<([usize; 2], usize)> {
        let ([left, right], mut places) = (self.shapes.all[shape].children, Vec::new());
        if left == Some(sort) {
            let after = self.context_after(context, tree);
            let others = right.map_or(&[0][..], |right| &self.hardest[right][after]);
            places.extend(others.iter().map(|&other| ([tree, other], context)));
        }
        if let Some(left) = left.filter(|_| right == Some(sort)) {
            for (before, others) in self.hardest[left].iter().enumerate() {
                let fitting =
                    others.iter().filter(|&&other| self.context_after(before, other) == context);
                places.extend(fitting.map(|&other| ([other, tree], before)));
            }
        }
        places
    }

    /// A tree in postorder and the rules whose tests were assumed in it, unless it is too large.
    pub fn sketch(&self, tree: usize) -> Option<(Vec<Part>, BTreeSet<usize>)> {
        if self.trees[tree].top.size > MAX_NODES {
            return None;
        }
        let (mut parts, mut assumed, mut pending) = (Vec::new(), BTreeSet::new(), vec![tree]);
        while let Some(next) = pending.pop() {
            let tree = &self.trees[next];
            assumed.extend(&tree.assumed);
            let children = tree.top.children.into_iter().filter(|&child| child != 0);
            pending.extend(children.clone());
            let shape = &self.shapes.all[tree.top.shape];
            let Some(operator) = shape.operator else { continue };
            let operands = match self.trees[tree.top.children[0]].links {
                0 => children.count(),
                links => links - 1,
            };
            let cell = &shape.cells[tree.top.cell];
            let (payloads, sample) = (cell.payloads.clone(), cell.sample);
            parts.push(Part { operator, operands, payloads, sample });
        }
        parts.reverse();
        Some((parts, assumed))
    }
}

fn pairs(firsts: usize, seconds: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..firsts).flat_map(move |first| (0..seconds).map(move |second| (first, second)))
}
