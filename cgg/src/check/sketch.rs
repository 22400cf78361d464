//! From a site that a search found to a real tree. The search knows each payload only up to the
//! guards, and guesses at other predicates, so payloads are tried until the tree does as it should.

use super::explore::Exploration;
use super::usage::{Contexts, Site};
use super::{Budget, predicates};
use crate::grammar::{Grammar, OperatorId};
use crate::interpret::Interpreter;
use crate::labels::{Forest, Labels};
use crate::pipeline::Loaded;
use crate::pure::intervals::Intervals;
use crate::pure::{Expr, Op, Type};
use crate::source::Sources;
use cgg_runtime::v2::{Payload, Standalone};

/// No larger tree is written out.
pub(super) const MAX_NODES: u64 = 100_000;
/// Choices of payloads tried at random on one sketch.
const RANDOM_TRIES: usize = 400;

/// A node whose payload is still to be chosen.
#[derive(Clone)]
pub(super) struct Part {
    pub operator: OperatorId,
    pub operands: usize,
    pub payloads: Intervals,
    /// The plainest of them.
    pub sample: i128,
}

/// The smallest tree through a site, in postorder.
pub(super) fn sketch(all: &Exploration<'_>, contexts: &Contexts, site: Site) -> Option<Vec<Part>> {
    (site.size <= MAX_NODES).then_some(())?;
    unfold(all, &contexts.path(site), site.transition, |child, _| all.smallest(child))
}

/// The tree that follows `path` down to the transition `last`. Elsewhere `pick` gives the transition
/// for a projection under a node of some depth.
pub(super) fn unfold(
    all: &Exploration<'_>,
    path: &[(usize, usize)],
    last: usize,
    mut pick: impl FnMut(usize, usize) -> usize,
) -> Option<Vec<Part>> {
    enum Visit {
        /// A transition, its depth, and whether the path goes on below it.
        Enter(usize, usize, bool),
        /// A transition, and how many subtrees were finished before it.
        Leave(usize, usize),
    }
    let on_path = |depth: usize| match path.get(depth) {
        Some(&(transition, _)) => Visit::Enter(transition, depth, true),
        None => Visit::Enter(last, depth, false),
    };
    let (mut parts, mut finished, mut pending) = (Vec::new(), 0, vec![on_path(0)]);
    while let Some(visit) = pending.pop() {
        (parts.len() as u64 <= MAX_NODES).then_some(())?;
        match visit {
            Visit::Enter(transition, depth, leads_on) => {
                pending.push(Visit::Leave(transition, finished));
                for side in [1, 0] {
                    let Some(child) = all.transitions[transition].children[side] else { continue };
                    pending.push(match leads_on && path[depth].1 == side {
                        true => on_path(depth + 1),
                        false => Visit::Enter(pick(child, depth), depth + 1, false),
                    });
                }
            }
            Visit::Leave(transition, before) => {
                let transition = &all.transitions[transition];
                let shape = &all.shapes.all[transition.shape];
                let Some(operator) = shape.operator else { continue };
                let cell = &shape.cells[transition.cell];
                let (payloads, sample) = (cell.payloads.clone(), cell.sample);
                parts.push(Part { operator, operands: finished - before, payloads, sample });
                finished = before + 1;
            }
        }
    }
    Some(parts)
}

/// A labeller for a machine with these features on.
pub(super) fn labels<'a>(
    machine: &'a Loaded,
    features: &[bool],
    sources: &'a Sources,
    arena: &'a bumpalo::Bump,
) -> Labels<'a> {
    let Loaded { grammar, normal } = machine;
    let description = crate::describe::describe((grammar, normal), None, sources, arena);
    let mut interpreter = Interpreter::new(grammar, description);
    (0..features.len()).filter(|&at| features[at]).for_each(|at| interpreter.enable(at));
    Labels::new(interpreter)
}

/// Chooses payloads. Each is held as a number: an integer's value, or an index of `texts` or `floats`.
pub(super) struct Painter<'a> {
    machine: Interpreter<'a>,
    integers: Vec<i128>,
    texts: Vec<String>,
    floats: Vec<f64>,
    /// Whether payloads can matter beyond the guards.
    has_checks: bool,
    random: Random,
}

impl<'a> Painter<'a> {
    pub fn new(machine: Interpreter<'a>) -> Self {
        let grammar = machine.grammar;
        let checks = || grammar.rules.iter().flat_map(|rule| predicates::pure(rule.checks()));
        let mut integers: Vec<i128> = (-4..=9).collect();
        integers.extend((4..=64).flat_map(|bit| [1 << bit, (1 << bit) - 1, -(1 << bit)]));
        let mut texts = ["x", "y", "z"].map(String::from).to_vec();
        let mut floats = vec![0.0, 1.0, -1.0, 0.5, 2.0, -0.0, 1e30, f64::INFINITY, f64::NAN];
        for part in checks().flat_map(Expr::walk) {
            match &part.op {
                Op::Integer(value) => {
                    integers.extend([-1, 0, 1].map(|by| value.saturating_add(by)))
                }
                Op::Text(text) if !texts.contains(text) => texts.push(text.clone()),
                Op::Float(digits) => {
                    floats.extend(digits.parse().into_iter().flat_map(|x: f64| [x, -x]))
                }
                _ => {}
            }
        }
        integers.sort_unstable_by_key(|&value| (value.unsigned_abs(), value < 0));
        integers.dedup();
        let has_checks = checks().next().is_some();
        Self { machine, integers, texts, floats, has_checks, random: Random(1) }
    }

    fn grammar(&self) -> &'a Grammar {
        self.machine.grammar
    }

    /// The tree with the plainest payloads.
    pub fn plain(&self, parts: &[Part]) -> Forest<'a> {
        self.paint(parts, &parts.iter().map(|part| part.sample).collect::<Vec<_>>())
    }

    /// A tree of this sketch that `is_wanted`, with few payloads other than the plainest.
    pub fn find(
        &mut self,
        parts: &[Part],
        budget: &mut Budget,
        mut is_wanted: impl FnMut(&Forest<'a>) -> bool,
    ) -> Option<Forest<'a>> {
        let plain = self.plain(parts);
        if is_wanted(&plain) {
            return Some(plain);
        }
        self.has_checks.then_some(())?;
        budget.spend(parts.len() * self.integers.len() / 8)?;
        let samples: Vec<i128> = parts.iter().map(|part| part.sample).collect();
        let choices: Vec<Vec<i128>> = parts.iter().map(|part| self.choices(part)).collect();
        let longest = choices.iter().map(Vec::len).max().filter(|&longest| longest > 1)?;
        let mut random = Random(self.random.next());
        let single = (0..longest).flat_map(|rank| (0..parts.len()).map(move |at| (rank, at)));
        let one_changed = single.filter_map(|(rank, at)| {
            let mut values = samples.clone();
            values[at] = *choices[at].get(rank)?;
            Some(values)
        });
        let all_alike =
            (0..longest).map(|rank| choices.iter().map(|own| own[rank % own.len()]).collect());
        let at_random = (0..RANDOM_TRIES).map(|_| {
            let reach = 2 << random.below(8);
            choices.iter().map(|own| own[random.below(own.len().min(reach))]).collect()
        });
        let affordable = |_: &Vec<i128>| budget.spend(40 * parts.len()).is_some();
        let tries = one_changed.chain(all_alike).chain(at_random).take_while(affordable);
        tries.map(|values| self.paint(parts, &values)).find(|forest| is_wanted(forest))
    }

    pub fn at_random(&mut self, parts: &[Part]) -> Forest<'a> {
        if !self.has_checks {
            return self.plain(parts);
        }
        let choose = |part: &Part| {
            let choices = self.choices(part);
            self.random.pick(&choices)
        };
        let values: Vec<i128> = parts.iter().map(choose).collect();
        self.paint(parts, &values)
    }

    fn choices(&self, part: &Part) -> Vec<i128> {
        let count = match self.grammar()[part.operator].payload {
            None => 1,
            Some(Type::Text | Type::Other(_)) => self.texts.len(),
            Some(Type::Float(_)) => self.floats.len(),
            Some(_) => {
                let near = (0..=8).map(|by| part.sample + by).chain([part.sample - 1]);
                let ends = part.payloads.ranges().iter().take(8).flat_map(|&(a, b)| [a, b]);
                let all = near.chain(self.integers.iter().copied()).chain(ends);
                return all.filter(|&value| part.payloads.contains(value)).collect();
            }
        };
        (0..count as i128).collect()
    }

    fn paint(&self, parts: &[Part], values: &[i128]) -> Forest<'a> {
        let (mut forest, mut finished) = (Forest::new(), Vec::new());
        for (part, &value) in parts.iter().zip(values) {
            let payload = match self.grammar()[part.operator].payload {
                None => Payload::None,
                Some(Type::Int(_)) => Payload::Integer(value),
                Some(Type::Bool) => Payload::Bool(value == 1),
                Some(Type::Char) => Payload::Char(char::from_u32(value as u32).unwrap_or('\0')),
                Some(Type::Float(32)) => Payload::F32(self.floats[value as usize] as f32),
                Some(Type::Float(_)) => Payload::F64(self.floats[value as usize]),
                Some(_) => Payload::Text(&self.texts[value as usize]),
            };
            let operator = self.machine.operator(part.operator.0, payload);
            let operands = finished.split_off(finished.len() - part.operands);
            finished.push(forest.push(operator.expect("the machine has this operator"), &operands));
        }
        forest
    }
}

/// SplitMix64, so that searches give the same trees on every run.
pub(super) struct Random(pub u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }
}
