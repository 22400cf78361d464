//! The smallest whole tree around a node, found by a search down from the roots.

use super::explore::{Exploration, Transition};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A transition at some place in a whole tree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    /// Of the whole tree.
    pub size: u64,
    pub transition: usize,
    /// An index of `Contexts::steps`; `None` at the root.
    pub context: Option<usize>,
}

/// Trees with a hole, each as the way from the hole up to the root.
#[derive(Default)]
pub(super) struct Contexts {
    /// The parent, the side of it that the hole is on, and the parent's own context.
    steps: Vec<(usize, usize, Option<usize>)>,
}

impl Contexts {
    /// Calls `visit` with each transition in its smallest context for each demand made of it.
    /// `roots` are states with their demands; `visit` returns the demands on the two children.
    pub fn search(
        all: &Exploration<'_>,
        roots: impl Iterator<Item = (usize, u16)>,
        mut visit: impl FnMut(Site, &Transition, u16) -> [Option<u16>; 2],
    ) -> Self {
        let mut contexts = Self::default();
        let mut queue: BinaryHeap<_> =
            roots.map(|(state, demand)| Reverse((0u64, state, demand, None))).collect();
        let (mut done, mut nearest) = (rustc_hash::FxHashSet::default(), FxHashMap::default());
        while let Some(Reverse((around, state, demand, context))) = queue.pop() {
            if !done.insert((state, demand)) {
                continue;
            }
            for &transition in &all.states[state].ways {
                let way = &all.transitions[transition];
                let site = Site { size: around.saturating_add(way.size), transition, context };
                for (side, demand) in visit(site, way, demand).into_iter().enumerate() {
                    let Some((child, demand)) = way.children[side].zip(demand) else { continue };
                    let around = around.saturating_add(all.size_around(way, side));
                    let known = nearest.entry((child, demand)).or_insert(u64::MAX);
                    if around < *known {
                        *known = around;
                        contexts.steps.push((transition, side, context));
                        let step = Some(contexts.steps.len() - 1);
                        let states = all.projections[child].states.iter();
                        queue.extend(states.map(|&state| Reverse((around, state, demand, step))));
                    }
                }
            }
        }
        contexts
    }

    /// Follows the cheapest covers of `goal`, and calls `visit` for each nonterminal that one derives.
    pub fn of_covers(
        all: &Exploration<'_>,
        goal: u16,
        mut visit: impl FnMut(Site, &super::closure::Outcome, super::closure::Label),
    ) -> Self {
        let states = all.states.iter().enumerate();
        let roots = states.filter(|(_, state)| all.shapes.is_root[state.sort]);
        Self::search(all, roots.map(|(state, _)| (state, goal)), |site, way, mut demand| {
            let outcome = &all.outcomes[way.outcome];
            while let Some(winner) = outcome.winner(demand) {
                visit(site, outcome, winner);
                let production = &all.machine.normal.productions[usize::from(winner.production)];
                match (production.code, production.children) {
                    (None, [Some(source), _]) => demand = source,
                    (_, children) => return children,
                }
            }
            [None; 2]
        })
    }

    /// The transitions from the root down to a site's parent, each with the side that leads on.
    pub fn path(&self, site: Site) -> Vec<(usize, usize)> {
        let steps = std::iter::successors(site.context, |&step| self.steps[step].2);
        let mut path: Vec<_> = steps.map(|step| (self.steps[step].0, self.steps[step].1)).collect();
        path.reverse();
        path
    }
}

/// The smallest few sites offered. Others are kept in case a predicate spoils the first.
#[derive(Clone, Default)]
pub(super) struct Shortlist(pub Vec<Site>);

impl Shortlist {
    const LENGTH: usize = 12;

    pub fn offer(&mut self, site: Site) {
        if let Err(at @ 0..Self::LENGTH) = self.0.binary_search(&site) {
            self.0.insert(at, site);
            self.0.truncate(Self::LENGTH);
        }
    }
}
