//! Plans one tree: picks its board, and which values that start in registers are stored first.

use super::memory::label::{Job, Memory};
use super::memory::recipe::{Goal, Time};
use super::memory::state::{Leaf, State};
use super::model::board::Board;
use super::model::catalog::{Catalog, Names};
use super::model::seating::Setting;
use super::refusal::{Obstacle, Refusal};
use super::search::front::Bounds;
use super::search::order::Orderer;
use crate::description::{Description, NONE};
use crate::forest::hash::Table;
use crate::select::fault;
use alloc::{collections::BTreeMap, vec::Vec};

/// Past this much, what was worked out is forgotten before the next tree.
const MAX_BYTES: usize = 64 << 20;

struct Prepared {
    board: Board,
    /// The state of an absent child.
    absent: u32,
    /// The last nonterminal that a tree had to derive, and that as a goal.
    last: Option<(u16, u32)>,
}

pub(super) struct Planner {
    pub catalog: Catalog,
    pub memory: Memory,
    boards: Vec<Prepared>,
    by_names: BTreeMap<(Names, u128), usize>,
    /// The board of the last tree.
    current: usize,
    /// What every board tells apart: all that rules name if that is little, or else nothing.
    common: u128,
    /// Whether all trees have the same board.
    is_constant: bool,
    /// By operator and payload class, through `positions`.
    names: Vec<Names>,
    positions: Table,
}

impl Planner {
    pub fn new(description: &Description<'_>, catalog: Catalog) -> Self {
        let all = catalog.names.iter().fold(Names::default(), |all, &names| all | names);
        let common = if Board::would_be_exact(description, &catalog, all) { all.all } else { 0 };
        Self {
            catalog,
            memory: Memory::default(),
            boards: Vec::new(),
            by_names: BTreeMap::new(),
            current: 0,
            common,
            is_constant: all == Names { all: common, entries: 0 },
            names: Vec::new(),
            positions: Table::default(),
        }
    }

    pub fn parts<'a>(
        &'a mut self,
        description: &'a Description<'a>,
    ) -> (Setting<'a>, &'a mut Memory) {
        let board = &self.boards[self.current].board;
        (Setting { description, catalog: &self.catalog, board }, &mut self.memory)
    }

    /// Labels the tree at `root`, and returns its goal.
    pub fn plan(&mut self, job: Job<'_>, root: u32) -> Result<u32, Refusal> {
        if self.memory.bytes() > MAX_BYTES {
            (self.memory, self.boards, self.by_names) = Default::default();
        }
        let names = self.names_in(job, root);
        let mut planned = self.attempt(job, root, names, 0);
        if names.entries != 0 && (planned.is_none() || self.boards[self.current].board.is_exact) {
            let saved = self.entries_to_save(job, root, names, planned.map(|(cost, _)| cost));
            planned = self.attempt(job, root, names, saved);
        }
        planned.map(|(_, goal)| goal).ok_or_else(|| self.blame(job, root))
    }

    /// Starts from storing all, and leaves each in its register if that is no dearer.
    fn entries_to_save(
        &mut self,
        job: Job<'_>,
        root: u32,
        names: Names,
        with_none: Option<i64>,
    ) -> u128 {
        let mut cost =
            |saved| self.attempt(job, root, names, saved).map_or(i64::MAX, |(cost, _)| cost);
        let mut best = (cost(names.entries), names.entries);
        for entry in (0..128).map(|bit| 1 << bit).filter(|entry| names.entries & entry != 0) {
            best = best.min((cost(best.1 & !entry), best.1 & !entry));
        }
        best.min((with_none.unwrap_or(i64::MAX), 0)).1
    }

    fn names_in(&mut self, job: Job<'_>, root: u32) -> Names {
        let (mut names, records) = (Names { all: self.common, entries: 0 }, job.shape.records());
        let tree = &records[records[root as usize].first as usize..=root as usize];
        for record in
            if self.is_constant { &[] } else { tree }.iter().filter(|record| record.is_node())
        {
            let key = [record.code.into(), record.class.into(), 0];
            let position = self.positions.get(key).unwrap_or_else(|| {
                self.positions.insert(key, self.names.len() as u32);
                self.names.push(self.catalog.names_at(job.description, record.code, record.class));
                self.names.len() as u32 - 1
            });
            names = names | self.names[position as usize];
        }
        names
    }

    /// The tree's cost and goal, if it has a program.
    fn attempt(
        &mut self,
        job: Job<'_>,
        root: u32,
        names: Names,
        saved: u128,
    ) -> Option<(i64, u32)> {
        let Self { catalog, memory, boards, .. } = self;
        if !self.is_constant || boards.is_empty() {
            self.current = *self.by_names.entry((names, saved)).or_insert_with(|| {
                let absent = State { board: boards.len() as u32, ..State::default() };
                let board = Board::new(job.description, catalog, names, saved);
                boards.push(Prepared {
                    board,
                    absent: memory.pools.states.add_one(absent),
                    last: None,
                });
                boards.len() - 1
            });
        }
        let Prepared { board, absent, last } = &mut boards[self.current];
        memory.label(job, catalog, board, *absent, root);
        last.take_if(|(nonterminal, _)| *nonterminal != job.goal);
        let goal = Goal { time: Time::Last, spot: job.goal, room: board.all };
        let (_, goal) = *last.get_or_insert_with(|| (job.goal, memory.recipes.goals.add_one(goal)));
        let setting = Setting { description: job.description, catalog, board };
        let recipe = memory.recipe(setting, job.shape.site(root), goal)?;
        Some((memory.labels.of(root).least + memory.recipes.all[recipe].excess, goal))
    }

    /// The least cost of a node of the last tree, with the first `count` registers of each class.
    pub fn cost_with(
        &self,
        description: &Description<'_>,
        node: u32,
        nonterminal: u16,
        count: usize,
    ) -> Option<u64> {
        let Memory { labels, pools, .. } = &self.memory;
        let label = labels.all.get(node.checked_sub(labels.origin + 1)? as usize + 1)?;
        let (board, state) = (&self.boards[self.current].board, &pools.states[label.state]);
        let bounds = Bounds::within(board.first(description, &self.catalog, count));
        let cost = |leaves: &[Leaf]| {
            let layouts = Orderer::new(board, &pools.offers, leaves, bounds).search();
            let settled = layouts.iter().filter(|layout| layout.astray == 0);
            settled.map(|layout| layout.front.0[0].cost).min()
        };
        let ways = pools.ways[state.ways].iter().filter(|way| way.nonterminal == nonterminal);
        let ways = ways.filter_map(|way| Some(way.cost + cost(&pools.leaves[way.leaves])?));
        let least = ways.chain(cost(&[state.as_leaf(nonterminal, NONE)])).min()?;
        u64::try_from(label.least + least).ok()
    }

    /// Why the tree at `root` has no plan. If it has no cover either, the selector says that instead.
    fn blame(&self, job: Job<'_>, root: u32) -> Refusal {
        let Memory { labels, pools, transitions, .. } = &self.memory;
        let board = &self.boards[self.current].board;
        let derives = |node, nonterminal| {
            pools.derives(board, &pools.states[labels.of(node).state], nonterminal)
        };
        let obstacle = |node: u32| transitions[labels.of(node).transition as usize].obstacle;
        let is_guilty = |node: u32| obstacle(node) != Obstacle::None;
        let (node, _) =
            fault::locate(job.description, job.shape.site(root), job.goal, &derives, &is_guilty);
        obstacle(node).refusal(job.description, node, self.catalog.count)
    }
}
