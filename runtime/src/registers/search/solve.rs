//! Tries every rule at one node, and then every transfer of the results.

use super::front::{Bounds, Claim, Front};
use super::order::{Orderer, Turn};
use super::shuffle::{Ending, Instruction, Move, Shuffler};
use super::ways::{self, Choice, Combination, MAX_OPERAND_LEAVES};
use crate::description::{NONE, Operand, Part, Role, Touch};
use crate::forest::Site;
use crate::registers::memory::state::{Fold, Input, Labels, Leaf, Pools, State, Way};
use crate::registers::model::board::Registers;
use crate::registers::model::seating::Setting;
use crate::registers::refusal::Obstacle;
use crate::select::Match;
use alloc::{vec, vec::Vec};

/// How a program ends.
pub(crate) enum Source {
    Instruction(Derivation),
    /// It is computed and stored ahead of the tree.
    Early(u16),
    Move {
        previous: u32,
        by: Move,
    },
    /// Only its cost was asked for.
    Untraced,
}

pub(crate) struct Derivation {
    pub fold: Fold,
    pub leaves: Vec<Leaf>,
    /// Last first.
    pub turns: Vec<Turn>,
    pub tied: Option<usize>,
    pub ending: Ending,
}

pub(crate) struct Solver<'a> {
    pub setting: Setting<'a>,
    pub labels: &'a Labels,
    pub node: Site<'a>,
    pub pools: &'a mut Pools,
    pub shuffler: &'a mut Shuffler,
    /// Runs a pattern's check at the node.
    pub ask: &'a mut dyn FnMut(u16) -> Option<u32>,
    pub is_tracing: bool,
    pub found: Found,
}

pub(crate) struct Found {
    bounds: Bounds,
    /// By spot, and last for a tree's value. Ids are positions in `sources`.
    pub fronts: Vec<Front>,
    pub sources: Vec<Source>,
    /// The programs that are yet to be transferred.
    fresh: Vec<(u16, u32)>,
    pub ways: Vec<Choice>,
    pub folds: Vec<Fold>,
    /// The registers in which the node's own value waits from the start.
    pub entries: Registers,
    pub obstacle: Obstacle,
}

impl Found {
    pub fn new(setting: Setting<'_>, bounds: Bounds) -> Self {
        Self {
            bounds,
            fronts: vec![Front::default(); setting.board.spots.len() + 1],
            sources: Vec::new(),
            fresh: Vec::new(),
            ways: Vec::new(),
            folds: Vec::new(),
            entries: 0,
            obstacle: Obstacle::None,
        }
    }

    #[inline]
    fn admit(
        &mut self,
        setting: Setting<'_>,
        (spot, used, cost): (u16, Registers, i64),
        source: impl FnOnce() -> Source,
    ) {
        let (id, front) = (self.sources.len() as u32, usize::from(spot).min(self.fronts.len() - 1));
        if let Some(used) = self.bounds.fit(used)
            && self.fronts[front].admit(Claim { used, cost, id }, setting.board)
        {
            self.sources.push(source());
            self.fresh.push((spot, id));
        }
    }

    /// The least cost of storing the value to each memory, with `room`.
    pub fn stores(&self, setting: Setting<'_>, room: Registers) -> Vec<(u16, i64)> {
        let memories =
            (0..).zip(&self.fronts).zip(&setting.board.spots).filter(|(_, spot)| spot.is_memory);
        memories
            .filter_map(|((spot, front), _)| Some((spot, front.cheapest_within(room)?.cost)))
            .collect()
    }

    pub fn add_early(&mut self, setting: Setting<'_>, stores: &[(u16, i64)]) {
        for &(spot, cost) in stores {
            self.admit(setting, (spot, 0, cost), || Source::Early(spot));
        }
    }
}

impl Solver<'_> {
    /// With `is_saving`, the only rules are those whose value must be stored before all else.
    pub fn apply_rules(&mut self, is_saving: bool) {
        let Setting { description, catalog, board } = self.setting;
        for &pattern in &catalog.by_operator[usize::from(self.node.record().code)] {
            let matched = Match::new(description, pattern, self.node);
            if !matched.fits() {
                continue;
            }
            let choices = |(_, Operand(_, nonterminal, seat), at): (usize, Operand, Site<'_>)| {
                let choices =
                    self.pools.choices(board, self.labels.of(at.index), nonterminal, seat);
                Some(choices).filter(|choices| !choices.is_empty())
            };
            let operands: Option<Vec<Vec<Choice>>> = matched.operands().map(choices).collect();
            let Some(operands) = operands else { continue };
            let Some(computed) = self.check(pattern) else { continue };
            let rule = matched.rule();
            let mut spots = board.spots_of(rule.replacement).map(|spot| board.spot(spot));
            let entry = spots.find(|spot| catalog.is_entry(pattern) && spot.is_at(rule.fixed));
            let entry = entry.map_or(0, |spot| spot.mask);
            self.found.entries |= entry;
            if (entry & board.saved != 0) == is_saving {
                self.apply(matched, computed, &operands);
            }
        }
        self.apply_chains(0, true);
    }

    fn check(&mut self, pattern: u16) -> Option<u32> {
        if self.setting.description.rule_of(pattern).checked {
            (self.ask)(pattern)
        } else {
            Some(0)
        }
    }

    /// Applies chain rules to the ways from the fold `next` on. Instructions that take the node's
    /// own value are transfers, so they are left out once that is among the ways.
    fn apply_chains(&mut self, mut next: u32, with_instructions: bool) {
        while (next as usize) < self.found.folds.len() {
            if let Some(&choice) = self.found.ways.iter().find(|way| way.input == Input::Own(next))
            {
                self.chain_from(choice.way.nonterminal, with_instructions, &|_, _| choice);
            }
            next += 1;
        }
    }

    fn chain_from(
        &mut self,
        source: u16,
        with_instructions: bool,
        choice: &dyn Fn(&mut Pools, u16) -> Choice,
    ) {
        for &pattern in &self.setting.catalog.by_source[usize::from(source)] {
            let matched = Match::new(self.setting.description, pattern, self.node);
            if (with_instructions || matched.rule().role == Role::Operand)
                && let Some(computed) = self.check(pattern)
            {
                let choice = choice(self.pools, matched.rule().operands[0].2);
                self.apply(matched, computed, &[vec![choice]]);
            }
        }
    }

    /// Adds the ways that take the node's own value, now that its offers are known.
    pub fn add_own_ways(&mut self, state: &State, least: i64) {
        let next = self.found.folds.len() as u32;
        for nonterminal in 0..self.setting.description.nonterminals.len() as u16 {
            if self.pools.offers_value(self.setting.board, state, nonterminal) {
                self.chain_from(nonterminal, false, &|pools, seat| {
                    pools.own_value(state, least, nonterminal, seat)
                });
            }
        }
        self.apply_chains(next, false);
    }

    /// What a template's own operators do to memory, unless one would be put off until after an
    /// operand that it must precede.
    fn deferred_by(&self, matched: Match<'_, ()>) -> Option<Touch> {
        let mut deferred = Touch::NOTHING;
        for (slot, part) in (0..).zip(matched.rule().template) {
            let (Part::Operator(code, _) | Part::Open(code, _)) = *part else { continue };
            let own = self.setting.catalog.touches[usize::from(code)];
            let mut later =
                matched.operands().filter(|(_, _, at)| at.index > matched.node(slot).index);
            if own != Touch::NOTHING
                && later.any(|(_, _, at)| own.conflicts(self.labels.of(at.index).touch))
            {
                return None;
            }
            deferred = deferred | own;
        }
        Some(deferred)
    }

    fn meet(&mut self, obstacle: Obstacle) {
        self.found.obstacle = self.found.obstacle.min(obstacle);
    }

    fn apply(&mut self, matched: Match<'_, ()>, computed: u32, operands: &[Vec<Choice>]) {
        let (rule, board) = (matched.rule(), self.setting.board);
        let Some(deferred) = self.deferred_by(matched) else { return self.meet(Obstacle::Order) };
        let tied = (rule.tied != NONE).then(|| matched.span_of(rule.tied.into()).start);
        let mut combinations = Vec::new();
        for pick in self.pools.picks(board, operands) {
            match self.pools.combine(&pick, tied) {
                Ok(mut combination) => {
                    combination.cost += i64::from(matched.pattern().cost) + i64::from(computed);
                    combination.deferred = combination.deferred | deferred;
                    combinations.push(combination);
                }
                Err(obstacle) => self.meet(obstacle),
            }
        }
        let fold = Fold { pattern: matched.index, computed, ..Fold::default() };
        match rule.role {
            Role::Operand => {
                combinations.iter().for_each(|way| self.add_way(fold, rule.replacement, way))
            }
            _ => self.add_instructions(fold, combinations),
        }
    }

    fn add_way(&mut self, fold: Fold, nonterminal: u16, combination: &Combination) {
        let Combination { ref inputs, ref leaves, cost, deferred, .. } = *combination;
        if leaves.len() > MAX_OPERAND_LEAVES {
            return self.meet(Obstacle::Needs(u8::MAX));
        }
        if let Some(obstacle) = Obstacle::shortfall(self.setting, NONE, leaves) {
            return self.meet(obstacle);
        }
        let way = Way { nonterminal, deferred, cost, leaves: self.pools.leaves.add(leaves) };
        let input = Input::Own(self.found.folds.len() as u32);
        if ways::admit(&mut self.found.ways, Choice { input, way }) {
            self.found.folds.push(Fold { inputs: self.pools.inputs.add(inputs), ..fold });
        }
    }

    /// Finds the programs that make the node `nonterminal` as a whole tree.
    pub fn collect(&mut self, nonterminal: u16) {
        let label = self.labels.of(self.node.index);
        let choices = self.pools.choices(self.setting.board, label, nonterminal, NONE);
        let combinations =
            choices.iter().filter_map(|&only| self.pools.combine(&[only], None).ok());
        self.add_instructions(Fold { pattern: NONE, ..Fold::default() }, combinations.collect());
    }

    /// On a large board, a dearer combination is tried only if it holds fewer registers.
    fn add_instructions(&mut self, fold: Fold, mut combinations: Vec<Combination>) {
        let (board, mut fewest) = (self.setting.board, usize::MAX);
        if !board.is_exact {
            combinations
                .sort_by_cached_key(|all| all.cost + self.pools.burden(board, &all.leaves).1);
        }
        for combination in &combinations {
            let (held, _) = self.pools.burden(board, &combination.leaves);
            if board.is_exact || held < fewest {
                match self.add_instruction(fold, combination) {
                    Ok(()) => fewest = held,
                    Err(obstacle) => self.meet(obstacle),
                }
            }
        }
    }

    fn add_instruction(&mut self, fold: Fold, combination: &Combination) -> Result<(), Obstacle> {
        let Self { setting, is_tracing, .. } = *self;
        let (pattern, leaves) = (fold.pattern, &combination.leaves[..]);
        Obstacle::shortfall(setting, pattern, leaves).map_or(Ok(()), Err)?;
        let values = leaves.iter().map(|leaf| leaf.nonterminal);
        let tied = match pattern {
            NONE => None,
            _ => setting.tie(setting.description.rule_of(pattern), combination.tied, values)?,
        };
        let fold = Fold { inputs: self.pools.inputs.add(&combination.inputs), ..fold };
        let board = self.pools.states[self.labels.of(0).state].board;
        let mut orderer =
            Orderer::new(setting.board, &self.pools.offers, leaves, self.found.bounds);
        let instruction = Instruction { pattern, leaves, tied, certain: setting.certain(pattern) };
        let (mut spots, mut layouts) = (vec![0; leaves.len()], orderer.search());
        // The instruction's programs so far, wherever they leave the result.
        let mut rivals = Front::default();
        layouts.sort_by_key(|layout| layout.astray > 0);
        for mut layout in layouts {
            orderer
                .turns(layout.front.0[0].id)
                .for_each(|turn| spots[turn.leaf as usize] = turn.spot);
            let (strays, least) = instruction.distance(setting.board, &spots);
            layout.front.0.retain(|claim| {
                strays == 0 || !rivals.beats(claim.used | instruction.certain, claim.cost + least)
            });
            if layout.front.0.is_empty() {
                continue;
            }
            for &ending in self.shuffler.endings(setting, board, &instruction, &spots) {
                for claim in &layout.front.0 {
                    let Some(used) = self.found.bounds.fit(claim.used | ending.used) else {
                        continue;
                    };
                    let cost = claim.cost + ending.cost;
                    rivals.admit(Claim { used, cost, id: 0 }, setting.board);
                    self.found.admit(
                        setting,
                        (ending.result, used, combination.cost + cost),
                        || {
                            if !is_tracing {
                                return Source::Untraced;
                            }
                            let (leaves, turns) =
                                (leaves.to_vec(), orderer.turns(claim.id).collect());
                            Source::Instruction(Derivation { fold, leaves, turns, tied, ending })
                        },
                    );
                }
            }
        }
        if rivals.0.is_empty() { Err(Obstacle::of_seating(setting, pattern, tied)) } else { Ok(()) }
    }

    /// Takes each new program's value everywhere that it can go.
    pub fn transfer(&mut self) {
        let (setting, mut next) = (self.setting, 0);
        while let Some(&(spot, id)) = self.found.fresh.get(next) {
            next += 1;
            let front = &self.found.fronts[usize::from(spot)].0;
            let Some(&claim) = front.iter().find(|claim| claim.id == id) else { continue };
            for (number, transfer) in (0..).zip(&setting.board.transfers[usize::from(spot)]) {
                let checked = if transfer.is_checked { &transfer.patterns[..] } else { &[] };
                let add = |sum: u32, &pattern: &u16| Some(sum.saturating_add(self.check(pattern)?));
                let Some(computed) = checked.iter().try_fold(0, add) else { continue };
                let cost = claim.cost + transfer.cost + i64::from(computed);
                let by = Move { leaf: 0, transfer: number, computed };
                let program = (transfer.target, claim.used | transfer.used, cost);
                self.found.admit(setting, program, || Source::Move { previous: id, by });
            }
        }
        self.found.fresh.clear();
    }

    /// Notes a chain rule that the value reached, but whose result it could not become.
    fn note_stranded(&mut self) {
        let Setting { description, catalog, board } = self.setting;
        let has = |found: &Found, nonterminal: u16| {
            board.spots_of(nonterminal).any(|spot| !found.fronts[usize::from(spot)].0.is_empty())
        };
        for (source, patterns) in (0..).zip(&catalog.by_source) {
            for &pattern in patterns {
                let rule = description.rule_of(pattern);
                let applies =
                    rule.role == Role::Define && !rule.checked && has(&self.found, source);
                if applies && !has(&self.found, rule.replacement) {
                    let tied = self.setting.tie(rule, None, [source].into_iter());
                    let seated = |tied| Obstacle::of_seating(self.setting, pattern, tied);
                    self.meet(tied.map_or_else(|obstacle| obstacle, seated));
                }
            }
        }
    }

    /// Every program for the node. Returns what storing its value ahead of the tree costs.
    pub fn solve(&mut self, may_go_first: bool) -> Vec<(u16, i64)> {
        let (setting, board) = (self.setting, self.setting.board);
        self.apply_rules(false);
        self.transfer();
        let early = match self.found.entries & board.saved {
            0 if may_go_first => self.found.stores(setting, !board.waiting),
            0 => Vec::new(),
            entry => {
                let rest = core::mem::replace(&mut self.found, Found::new(setting, Bounds::ANY));
                self.apply_rules(true);
                self.transfer();
                core::mem::replace(&mut self.found, rest).stores(setting, board.room_to_save(entry))
            }
        };
        self.found.add_early(setting, &early);
        self.transfer();
        self.note_stranded();
        early
    }
}
