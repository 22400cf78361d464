//! The planner's bottom-up step, without costs, for the proof that every tree has a program.
//!
//! All trees share one board, which tells apart every register that a rule names. A tree's own board
//! leaves it at least as much room, so what has a program here has one there.

use super::RegisterCountError;
use super::memory::label::{Memory, operands_under, summarise};
use super::memory::pool::Span;
use super::memory::state::{Label, Leaf, Offer, State, Transition, Way};
use super::model::board::{Board, Registers};
use super::model::catalog::{Catalog, Names};
use super::model::seating::Setting;
use super::search::front::{Bounds, Claim, Front};
use crate::description::{Description, NONE, Pattern, Touch};
use crate::forest::{Record, Shape};
use alloc::{vec, vec::Vec};

/// What becomes of the values that start in registers. The planner tries both.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Entries {
    Stored,
    Waiting,
}

#[doc(hidden)]
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Precision {
    Exact,
    /// Computing a subtree is taken to write every register. Where spills are enough to make up for
    /// that, the proof takes no longer with many registers than with few.
    Coarse,
}

/// A record over earlier subtrees, which are numbered from 1 as they are added. 0 is no child.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Subtree {
    pub code: u16,
    /// The payload's class, or `NONE` for a link of a list.
    pub class: u16,
    pub children: [usize; 2],
    /// Whether it may be computed ahead of its tree.
    pub may_go_first: bool,
}

struct Solved {
    subtree: Subtree,
    state: u32,
    /// For each pattern and slot whose template reaches through it, the states of the operands.
    inner: Vec<((u16, u16), Vec<u32>)>,
}

#[doc(hidden)]
pub struct Prover<'a> {
    description: &'a Description<'a>,
    /// The description's, at no cost.
    patterns: Vec<Pattern<'a>>,
    catalog: Catalog,
    board: Board,
    precision: Precision,
    memory: Memory,
    solved: Vec<Solved>,
    /// The top of the last subtree, to below the `depth` of the deepest template.
    top: Shape,
    depth: usize,
    work: usize,
}

impl<'a> Prover<'a> {
    /// # Errors
    ///
    /// If the machine does not have `count` registers.
    pub fn new(
        description: &'a Description<'a>,
        count: usize,
        entries: Entries,
        precision: Precision,
    ) -> Result<Self, RegisterCountError> {
        let catalog = Catalog::real(description, count)?;
        let free = |pattern: &Pattern<'a>| Pattern { cost: 0, ..*pattern };
        let patterns: Vec<_> = description.patterns.iter().map(free).collect();
        let names = catalog.names.iter().fold(Names::default(), |all, &names| all | names);
        let saved = if entries == Entries::Stored { names.entries } else { 0 };
        let board = Board::new(
            &Description { patterns: &patterns, ..*description },
            &catalog,
            names,
            saved,
        );
        let paths = patterns.iter().flat_map(|pattern| pattern.paths);
        let mut memory = Memory::default();
        let absent = Solved {
            subtree: Subtree { code: 0, class: NONE, children: [0; 2], may_go_first: false },
            state: memory.pools.states.add_one(State::default()),
            inner: Vec::new(),
        };
        Ok(Self {
            depth: paths.map(|path| path.len()).max().unwrap_or(0),
            description,
            patterns,
            catalog,
            board,
            precision,
            memory,
            solved: vec![absent],
            top: Shape::new(),
            work: 0,
        })
    }

    /// Whether some value starts in a register.
    pub fn has_entries(&self) -> bool {
        self.board.waiting | self.board.saved != 0
    }

    /// Whether a pattern says that its value starts in a register.
    pub fn is_entry(&self, pattern: u16) -> bool {
        self.catalog.is_entry(pattern)
    }

    /// What a record with this code does to memory itself.
    pub fn own_touch(&self, code: u16) -> Touch {
        self.catalog.touches.get(usize::from(code)).copied().unwrap_or_default()
    }

    /// The work done since the last call, roughly in records copied and pairs of offers tried.
    pub fn take_work(&mut self) -> usize {
        core::mem::take(&mut self.work)
    }

    /// Adds a subtree. Returns whether it has a program as a whole tree for `goal`, if one is given.
    /// `holds` answers a pattern's check at its root.
    pub fn add(
        &mut self,
        subtree: Subtree,
        goal: Option<u16>,
        holds: &mut dyn FnMut(u16) -> bool,
    ) -> bool {
        let [left, right] = subtree.children.map(|child| self.state(self.solved[child].state));
        let touch = self.own_touch(subtree.code) | left.touch | right.touch;
        let mut state = State { entries: left.entries | right.entries, touch, ..State::default() };
        let number = self.solved.len();
        let unsolved = self.memory.pools.states.add_one(state);
        self.solved.push(Solved { subtree, state: unsolved, inner: Vec::new() });
        if subtree.class == NONE {
            return false;
        }
        let root = self.lay_out(number);
        let description = &Description { patterns: &self.patterns, ..*self.description };
        let setting = Setting { description, catalog: &self.catalog, board: &self.board };
        let (node, memory) = (self.top.site(root), &mut self.memory);
        let ask = &mut |pattern| holds(pattern).then_some(0);
        let mut transition =
            Transition { may_go_first: subtree.may_go_first, ..Transition::default() };
        summarise(&mut memory.solver(setting, node, ask, Bounds::ANY), &mut state, &mut transition);
        let state_at = |&operand: &u32| memory.labels.of(operand).state;
        let inner = self.catalog.inner[usize::from(subtree.code)].iter().filter_map(|&place| {
            let operands = operands_under(description, place.0, place.1, node)?;
            Some((place, operands.iter().map(state_at).collect()))
        });
        self.solved[number].inner = inner.collect();
        memory.labels.all[root as usize].state = memory.pools.states.add_one(state);
        let has_program = goal.is_some_and(|goal| {
            let mut solver = memory.solver(setting, node, ask, Bounds::within(setting.board.all));
            solver.collect(goal);
            solver.found.fronts.last().is_some_and(|front| !front.0.is_empty())
        });
        let offers = |state: State| 1 + state.offers.len as usize;
        self.work += self.top.len * self.board.spots.len() + offers(left) * offers(right);
        if self.precision == Precision::Coarse {
            state = self.coarse(state);
        }
        self.solved[number].state = self.memory.pools.states.add_one(state);
        has_program
    }

    fn state(&self, number: u32) -> State {
        self.memory.pools.states[number]
    }

    /// Puts as much of a subtree in `top` as a template can see, with labels. Returns its root.
    fn lay_out(&mut self, subtree: usize) -> u32 {
        self.top.room.truncate(1);
        self.memory.labels.all = vec![Label { state: self.solved[0].state, ..Label::default() }];
        let root = self.copy(subtree, 0);
        self.top.len = self.top.room.len();
        root
    }

    fn copy(&mut self, subtree: usize, depth: usize) -> u32 {
        if subtree == 0 {
            return 0;
        }
        let Solved { subtree: Subtree { code, class, children, .. }, state, .. } =
            self.solved[subtree];
        let is_seen_through = class == NONE
            || depth == 0
            || (depth <= self.depth && !self.catalog.inner[usize::from(code)].is_empty());
        let below = depth + usize::from(class != NONE);
        let children = if is_seen_through { children } else { [0; 2] };
        let [left, right] = children.map(|child| self.copy(child, below));
        self.top.room.push(Record { left, right, first: 0, code, class });
        let touch = self.state(state).touch;
        self.memory.labels.all.push(Label { state, touch, ..Label::default() });
        self.top.room.len() as u32 - 1
    }

    fn coarse(&mut self, state: State) -> State {
        let offers = self.coarse_offers(state.offers);
        let pools = &mut self.memory.pools;
        let mut ways = pools.ways[state.ways].to_vec();
        for way in &mut ways {
            let mut leaves = pools.leaves[way.leaves].to_vec();
            for leaf in leaves.iter_mut().filter(|leaf| leaf.offers == state.offers) {
                leaf.offers = offers;
            }
            way.leaves = pools.leaves.add(&leaves);
        }
        State { offers, ways: pools.ways.add(&ways), ..state }
    }

    /// Every offer writes all registers, but for one that writes none, and the transfers of that.
    fn coarse_offers(&mut self, offers: Span) -> Span {
        let board = &self.board;
        let mut fronts = vec![Front::default(); board.spots.len()];
        let widened = |offer: &Offer| (offer.spot, if offer.used == 0 { 0 } else { board.all });
        let mut pending: Vec<(u16, Registers)> =
            self.memory.pools.offers[offers].iter().map(widened).collect();
        while let Some((spot, used)) = pending.pop() {
            if fronts[usize::from(spot)].admit(Claim { used, cost: 0, id: 0 }, board) {
                let sure = board.transfers[usize::from(spot)].iter().filter(|by| !by.is_checked);
                pending.extend(sure.map(|by| (by.target, used | by.used)));
            }
        }
        let offers = (0..).zip(&fronts).flat_map(|(spot, front)| {
            front.0.iter().map(move |claim| Offer { spot, cost: 0, used: claim.used })
        });
        self.memory.pools.offers.add(&offers.collect::<Vec<_>>())
    }

    /// Whether any tree that has a program keeps one when its subtree `old` is replaced by `new`.
    pub fn can_replace(&self, new: usize, old: usize) -> bool {
        if new == old {
            return true;
        }
        let (of_new, of_old) = (&self.solved[new], &self.solved[old]);
        if of_new.subtree.class == NONE || of_old.subtree.class == NONE {
            let mut children = of_new.subtree.children.into_iter().zip(of_old.subtree.children);
            return (new != 0 && old != 0 && of_new.subtree.code == of_old.subtree.code)
                && children.all(|(new, old)| self.can_replace(new, old));
        }
        let is_matched = |(place, olds): &((u16, u16), Vec<u32>)| {
            of_new.inner.iter().any(|(own, news)| {
                own == place && pairwise(news, olds, |&new, &old| self.state_serves(new, old))
            })
        };
        self.state_serves(of_new.state, of_old.state) && of_old.inner.iter().all(is_matched)
    }

    fn state_serves(&self, new: u32, old: u32) -> bool {
        let (new, old, ways) = (self.state(new), self.state(old), &self.memory.pools.ways);
        let is_served = |old: &Way| ways[new.ways].iter().any(|new| self.way_serves(new, old));
        self.leaf_serves(&new.as_leaf(NONE, NONE), &old.as_leaf(NONE, NONE))
            && ways[old.ways].iter().all(is_served)
    }

    fn way_serves(&self, new: &Way, old: &Way) -> bool {
        let leaves = &self.memory.pools.leaves;
        (new.nonterminal, new.deferred | old.deferred) == (old.nonterminal, old.deferred)
            && pairwise(&leaves[new.leaves], &leaves[old.leaves], |new, old| {
                self.leaf_serves(new, old)
            })
    }

    fn leaf_serves(&self, new: &Leaf, old: &Leaf) -> bool {
        let offers = &self.memory.pools.offers;
        let is_served = |old: &Offer| {
            offers[new.offers].iter().any(|new| new.spot == old.spot && new.used & !old.used == 0)
        };
        (new.nonterminal, new.seat) == (old.nonterminal, old.seat)
            && (new.touch | old.touch, new.entries | old.entries) == (old.touch, old.entries)
            && (new.offers == old.offers || offers[old.offers].iter().all(is_served))
    }
}

fn pairwise<T>(news: &[T], olds: &[T], holds: impl Fn(&T, &T) -> bool) -> bool {
    news.len() == olds.len() && news.iter().zip(olds).all(|(new, old)| holds(new, old))
}
