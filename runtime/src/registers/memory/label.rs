//! The bottom-up pass. A node's state follows from its operator, its children's states and the
//! answers to its checks, so it is worked out once and looked up from then on.

use super::pool::Span;
use super::recipe::Recipes;
use super::state::{Answer, Input, Label, Labels, Offer, Pools, State, Transition, Way};
use crate::description::{Description, Part, Touch};
use crate::forest::hash::{Key, Table};
use crate::forest::{Shape, Site};
use crate::registers::model::board::Board;
use crate::registers::model::catalog::Catalog;
use crate::registers::model::seating::Setting;
use crate::registers::search::front::Bounds;
use crate::registers::search::shuffle::Shuffler;
use crate::registers::search::solve::{Found, Solver};
use crate::select::Match;
use alloc::vec::Vec;

/// Marks the number of a question, where that of a transition would be.
const QUESTION: u32 = 1 << 31;
/// In a key: the node may be computed ahead of its tree.
const MAY_GO_FIRST: u32 = 1 << 31;

/// Runs a pattern's check at a node.
pub(crate) type Check<'a> = dyn Fn(u16, u32) -> Option<u32> + 'a;

/// A forest and what the machine says of it.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub description: &'a Description<'a>,
    pub shape: &'a Shape,
    pub goal: u16,
    pub check: &'a Check<'a>,
}

/// All that was worked out so far, and the labels of the last tree.
#[derive(Default)]
pub(crate) struct Memory {
    pub labels: Labels,
    pub pools: Pools,
    pub shuffler: Shuffler,
    pub transitions: Vec<Transition>,
    pub recipes: Recipes,
    /// From a node's key, or from a question and its answer, to a transition or the next question.
    known: Table,
    /// The pattern that each asks about.
    questions: Vec<u16>,
}

fn answer_key(question: u32, answer: Option<u32>) -> Key {
    [answer.unwrap_or(0), u32::from(answer.is_some()), question]
}

impl Memory {
    /// Roughly.
    pub fn bytes(&self) -> usize {
        self.pools.offers.bytes() + 512 * self.known.len()
    }

    /// `absent` is the board's state for no child.
    pub fn label(
        &mut self,
        job: Job<'_>,
        catalog: &Catalog,
        board: &Board,
        absent: u32,
        root: u32,
    ) {
        let records = job.shape.records();
        let first = records[root as usize].first;
        self.labels.origin = first - 1;
        self.labels.all.clear();
        self.labels.all.push(Label { state: absent, ..Label::default() });
        let mut before = Touch::NOTHING;
        for (index, record) in (first..).zip(&records[first as usize..=root as usize]) {
            let (left, right) = (self.labels.of(record.left), self.labels.of(record.right));
            let (mut own, mut touch, mut may_go_first) = (Touch::NOTHING, Touch::NOTHING, true);
            if catalog.has_effects {
                own = catalog.touches.get(usize::from(record.code)).copied().unwrap_or_default();
                touch = own | left.touch | right.touch;
                let first = (record.first != index).then(|| self.labels.of(record.first).before);
                may_go_first = !first.unwrap_or(before).conflicts(touch);
            }
            let below = left.least + right.least;
            let operator = u32::from(record.code) << 16 | u32::from(record.class);
            let key =
                [operator, left.state | (u32::from(may_go_first) * MAY_GO_FIRST), right.state];
            let mut found = self.known.get(key);
            while let Some(question @ QUESTION..) = found {
                let pattern = self.questions[(question - QUESTION) as usize];
                found = self.known.get(answer_key(question, (job.check)(pattern, index)));
            }
            let transition = found.unwrap_or_else(|| {
                let setting = Setting { description: job.description, catalog, board };
                self.learn(job, setting, job.shape.site(index), key, touch)
            });
            let Transition { state, rise, .. } = self.transitions[transition as usize];
            self.labels.all.push(Label { transition, state, least: below + rise, touch, before });
            before = before | own;
        }
    }

    #[cold]
    fn learn(
        &mut self,
        job: Job<'_>,
        setting: Setting<'_>,
        node: Site<'_>,
        mut key: Key,
        touch: Touch,
    ) -> u32 {
        let record = node.record();
        let [left, right] = [record.left, record.right].map(|child| *self.labels.of(child));
        let [on_left, on_right] = [left, right].map(|label| self.pools.states[label.state]);
        let entries = on_left.entries | on_right.entries;
        let mut state = State { board: on_left.board, entries, touch, ..State::default() };
        let mut transition = Transition {
            may_go_first: key[1] & MAY_GO_FIRST != 0 && setting.catalog.is_limited(),
            ..Transition::default()
        };
        let mut answers: Vec<Answer> = Vec::new();
        if record.is_node() {
            let ask = &mut |pattern: u16| {
                let known =
                    answers.iter().find(|answer| answer.0 == pattern).map(|answer| answer.1);
                known.unwrap_or_else(|| {
                    answers.push((pattern, (job.check)(pattern, node.index)));
                    answers[answers.len() - 1].1
                })
            };
            let below = left.least + right.least;
            let mut solver = self.solver(setting, node, ask, Bounds::ANY);
            let least = summarise(&mut solver, &mut state, &mut transition).unwrap_or(below);
            transition.rise = least - below;
            let depths = self.depths(setting, node, least);
            state.depths = self.pools.depths.add(&depths);
        } else {
            state.depths =
                self.pools.depths.add(&[u64::MAX, left.state.into(), right.state.into()]);
        }
        (transition.state, transition.answers) =
            (self.pools.states.add_one(state), self.pools.answers.add(&answers));
        for &(pattern, answer) in &answers {
            let asks = |question: &u32| {
                question
                    .checked_sub(QUESTION)
                    .is_some_and(|at| self.questions[at as usize] == pattern)
            };
            let question = self.known.get(key).filter(asks).unwrap_or_else(|| {
                self.questions.push(pattern);
                QUESTION + self.questions.len() as u32 - 1
            });
            self.known.insert(key, question);
            key = answer_key(question, answer);
        }
        self.known.insert(key, self.transitions.len() as u32);
        self.transitions.push(transition);
        self.transitions.len() as u32 - 1
    }

    pub fn solver<'a>(
        &'a mut self,
        setting: Setting<'a>,
        node: Site<'a>,
        ask: &'a mut dyn FnMut(u16) -> Option<u32>,
        bounds: Bounds,
    ) -> Solver<'a> {
        let Self { labels, pools, shuffler, .. } = self;
        let found = Found::new(setting, bounds);
        Solver { setting, labels, node, pools, shuffler, ask, is_tracing: false, found }
    }

    /// For each template that may reach through `node`, its operands under there and their cost.
    fn depths(&self, setting: Setting<'_>, node: Site<'_>, least: i64) -> Vec<u64> {
        let mut words = Vec::new();
        for &(pattern, slot) in &setting.catalog.inner[usize::from(node.record().code)] {
            let Some(operands) = operands_under(setting.description, pattern, slot, node) else {
                continue;
            };
            let labels = operands.iter().map(|&operand| self.labels.of(operand));
            let cost = labels.clone().map(|label| label.least).sum::<i64>() - least;
            words.extend([pattern.into(), slot.into(), operands.len() as u64, cost as u64]);
            for state in labels.map(|label| &self.pools.states[label.state]) {
                let span = |span: Span| u64::from(span.start) << 32 | u64::from(span.len);
                words.extend([
                    span(state.offers),
                    span(state.ways),
                    state.entries,
                    state.touch.0.into(),
                ]);
            }
        }
        words
    }
}

/// Solves a node and writes down what it offers. Returns its least cost, if it derives anything.
pub(crate) fn summarise(
    solver: &mut Solver<'_>,
    state: &mut State,
    transition: &mut Transition,
) -> Option<i64> {
    let early = solver.solve(transition.may_go_first);
    let found = &solver.found;
    let claims = || {
        (0..)
            .zip(&found.fronts)
            .flat_map(|(spot, front)| front.0.iter().map(move |claim| (spot, claim)))
    };
    let of_ways = found.ways.iter().map(|choice| choice.way.cost).min();
    let least = claims().map(|(_, claim)| claim.cost).min().or(of_ways);
    let offer = |spot: u16, used, cost: i64| Offer {
        spot,
        used,
        cost: u32::try_from(cost - least.unwrap_or(0)).unwrap_or(u32::MAX),
    };
    let mut offers: Vec<Offer> =
        claims().map(|(spot, claim)| offer(spot, claim.used, claim.cost)).collect();
    offers.sort_unstable_by_key(|offer| (offer.spot, offer.cost, offer.used));
    let early: Vec<Offer> = early.iter().map(|&(spot, cost)| offer(spot, 0, cost)).collect();
    (state.offers, transition.early) =
        (solver.pools.offers.add(&offers), solver.pools.offers.add(&early));
    state.entries |= found.entries & solver.setting.board.waiting;
    transition.obstacle = found.obstacle;
    let least = least?;

    solver.add_own_ways(state, least);
    let Found { ways, folds, .. } = &mut solver.found;
    let count = folds.len() as u32;
    for choice in ways.iter() {
        if let Input::Own(fold) = choice.input {
            folds.push(folds[fold as usize]);
        }
    }
    let ways: Vec<Way> =
        ways.iter().map(|choice| Way { cost: choice.way.cost - least, ..choice.way }).collect();
    state.ways = solver.pools.ways.add(&ways);
    transition.folds = solver.pools.folds.add(folds).start;
    transition.way_folds = transition.folds + count;
    Some(least)
}

/// The operands of a pattern under `slot`, if that part of its template fits `node`.
pub(crate) fn operands_under(
    description: &Description<'_>,
    pattern: u16,
    slot: u16,
    node: Site<'_>,
) -> Option<Vec<u32>> {
    let (matched, mut operands) = (Match::new(description, pattern, node), Vec::new());
    let paths = matched.pattern().paths;
    for ((number, &part), path) in (0..).zip(matched.rule().template).zip(paths) {
        let Some(path) = path.strip_prefix(paths[usize::from(slot)]) else { continue };
        if let (Part::Rest, Some((&skip, list))) = (part, path.split_last()) {
            operands
                .extend(node.follow(list)?.children().skip(skip.into()).map(|child| child.index));
            continue;
        }
        let at = node.follow(path).filter(|&at| matched.fits_at(number, part, at))?;
        operands.extend(matches!(part, Part::Operand | Part::Rest).then_some(at.index));
    }
    Some(operands)
}
