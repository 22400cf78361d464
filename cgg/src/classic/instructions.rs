//! A machine as the numbering methods see it: one class of registers, and an instruction for each
//! operator. Only rules over a single operator are used, with the chain rules around them.

use crate::interpret::Interpreter;
use crate::labels::{Node, Patterns, computed_cost};
use cgg_runtime::v2::{Description, Match, NONE, Part, Role, Rule};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::VecDeque;

/// Where an operand is when its instruction runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Register,
    Temporary,
    /// It is a leaf that the instruction names.
    Leaf,
}

/// Rules at one node, each applied to the result of the one before.
#[derive(Clone, Default)]
pub(super) struct Route {
    pub patterns: Vec<u16>,
    pub cost: u64,
    pub computed: u64,
}

/// How to compute one node.
pub(super) struct Recipe {
    /// What turns each operand into the nonterminal that the rule wants.
    pub operands: Vec<Route>,
    /// The rule for the operator, then what turns its replacement into the one wanted.
    pub own: Route,
}

pub(super) struct Instructions<'a> {
    pub machine: Interpreter<'a>,
    patterns: Patterns,
    /// The nonterminal of the registers, and the one that a spill gives, if any rule spills.
    pub register: u16,
    pub memory: Option<u16>,
    /// The seats that may be used; `None` for virtual registers.
    pub seats: Option<Vec<u16>>,
    routes: RefCell<FxHashMap<(u16, u16, bool), Option<Route>>>,
}

/// Whether it is over one operator at most, and takes whatever registers it is given.
fn is_simple(rule: &Rule<'_>) -> bool {
    rule.template[1..].iter().all(|part| matches!(part, Part::Operand | Part::Rest))
        && rule.role != Role::Store
        && rule.fixed == NONE
        && rule.clobbers.is_empty()
        && rule.operands.iter().all(|operand| operand.2 == NONE)
        && rule.scratch.iter().all(|scratch| scratch.1 == NONE)
}

impl<'a> Instructions<'a> {
    pub fn new(machine: &Interpreter<'a>, registers: Option<usize>) -> Result<Self, String> {
        let description = machine.description;
        let [class] = description.classes else {
            let count = description.classes.len();
            return Err(format!("it has {count} classes of registers, and the method needs one"));
        };
        let is_register = |&nonterminal: &u16| description.class_of(nonterminal) == 0;
        let register = (0..).find(is_register).expect("a class is a nonterminal");

        Ok(Self {
            machine: machine.clone(),
            patterns: Patterns::new(description),
            register,
            memory: (class.store != NONE).then(|| description.rule_of(class.store).replacement),
            seats: registers.map(|count| super::program::first_seats(class, count)),
            routes: RefCell::default(),
        })
    }

    pub fn description(&self) -> &Description<'a> {
        self.machine.description
    }

    /// How many registers there are.
    pub fn count(&self) -> u32 {
        self.seats.as_ref().map_or(u32::MAX, |seats| seats.len() as u32)
    }

    /// The operators with several operands that are the root of some rule, by code.
    pub fn operations(&self) -> impl Iterator<Item = usize> {
        let operators = self.description().operators.iter().enumerate();
        let rooted = operators.filter(|(code, _)| !self.patterns.by_operator[*code].is_empty());
        rooted.filter(|(_, operator)| operator.arity > 1).map(|(code, _)| code)
    }

    /// An operator's simple rules, each with the nonterminals that it wants, left to right.
    pub fn forms(&self, code: usize) -> impl Iterator<Item = (&Rule<'a>, Vec<u16>)> {
        self.patterns.by_operator[code].iter().filter_map(|&number| {
            let pattern = &self.description().patterns[usize::from(number)];
            let rule = Some(self.description().rule_of(number)).filter(|rule| is_simple(rule))?;
            let wanted = (0..rule.operands.len()).map(|at| rule.operands[pattern.operand_at(at)].1);
            Some((rule, wanted.collect()))
        })
    }

    /// Whether a value in a register can be given where `wanted` is, with no instruction.
    pub fn takes_register(&self, wanted: u16) -> bool {
        self.route(self.register, wanted, false).is_some()
    }

    /// The same for a value in memory.
    pub fn takes_memory(&self, wanted: u16) -> bool {
        let nonterminals = (0..).zip(self.description().nonterminals);
        let mut memories = nonterminals.filter(|(_, nonterminal)| nonterminal.memory);
        memories.any(|(memory, _)| self.route(memory, wanted, false).is_some())
    }

    /// The cheapest way to get `target` from a node whose operands are in these places.
    pub fn recipe(&self, node: Node<'_, 'a>, sources: &[Source], target: u16) -> Option<Recipe> {
        let candidates = self.patterns.at(node).iter().filter_map(|&pattern| {
            let own = self.beginning_with(pattern, node, target, true)?;
            let operands = Match::new(self.description(), pattern, node).operands().zip(sources);
            let routes = operands.map(|((_, wanted, at), source)| match source {
                Source::Register => self.route(self.register, wanted.1, false),
                Source::Temporary => self.route(self.memory?, wanted.1, false),
                Source::Leaf => self.naming(at, wanted.1),
            });
            Some(Recipe { operands: routes.collect::<Option<_>>()?, own })
        });
        candidates.min_by_key(|recipe| {
            recipe.own.cost + recipe.operands.iter().map(|route| route.cost).sum::<u64>()
        })
    }

    /// The cheapest way to make an operand of a leaf with no instruction.
    fn naming(&self, leaf: Node<'_, 'a>, wanted: u16) -> Option<Route> {
        let patterns = self.patterns.at(leaf).iter().filter(|_| leaf.child(0).is_none());
        let routes =
            patterns.filter_map(|&pattern| self.beginning_with(pattern, leaf, wanted, false));
        routes.min_by_key(|route| route.cost)
    }

    /// A simple rule that matches at `node`, and the chain rules from it to `to`.
    fn beginning_with(
        &self,
        pattern: u16,
        node: Node<'_, 'a>,
        to: u16,
        emits: bool,
    ) -> Option<Route> {
        let matched = Match::new(self.description(), pattern, node);
        let may_run = emits || matched.rule().role == Role::Operand;
        (may_run && is_simple(matched.rule()) && matched.fits()).then_some(())?;
        let mut route = self.route(matched.rule().replacement, to, emits)?;
        route.computed = computed_cost(&self.machine, matched)?.into();
        route.cost += u64::from(matched.pattern().cost) + route.computed;
        route.patterns.insert(0, pattern);
        Some(route)
    }

    /// The cheapest chain rules that always lead from one nonterminal to another.
    fn route(&self, from: u16, to: u16, emits: bool) -> Option<Route> {
        let mut routes = self.routes.borrow_mut();
        routes.entry((from, to, emits)).or_insert_with(|| self.search(from, to, emits)).clone()
    }

    fn search(&self, from: u16, to: u16, emits: bool) -> Option<Route> {
        let description = self.description();
        // For each nonterminal reached, its cost and the last rule on the way.
        let mut best = FxHashMap::from_iter([(from, (0u64, NONE))]);
        let mut pending = VecDeque::from([from]);
        while let Some(source) = pending.pop_front() {
            for &pattern in &self.patterns.by_source[usize::from(source)] {
                let rule = description.rule_of(pattern);
                let cost = best[&source].0 + u64::from(description.patterns[pattern as usize].cost);
                if is_simple(rule)
                    && (emits || rule.role == Role::Operand)
                    && !rule.checked
                    && !rule.distinct
                    && rule.scratch.is_empty()
                    && best.get(&rule.replacement).is_none_or(|known| cost < known.0)
                {
                    best.insert(rule.replacement, (cost, pattern));
                    pending.push_back(rule.replacement);
                }
            }
        }
        let (cost, mut last) = *best.get(&to)?;
        let mut patterns = Vec::new();
        while last != NONE {
            patterns.push(last);
            last = best[&description.rule_of(last).operands[0].1].1;
        }
        patterns.reverse();
        Some(Route { patterns, cost, computed: 0 })
    }
}
