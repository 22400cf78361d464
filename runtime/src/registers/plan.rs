//! The bottom-up pass: tries every rule at every node, with every way of supplying its operands.

use super::budget::{Budget, Counts};
use super::effects::Effects;
use super::order::Orderer;
use super::refusal::{Obstacle, Refusal};
use super::seating::{Seating, Use};
use super::vector::{Entry, UNREACHABLE, Vector};
use super::ways::{Kind, Leaf, NEVER, Plan, Way};
use crate::description::{Action, Description, NONE, Operand, Part, Role, Rule, Touch};
use crate::forest::{Shape, Site};
use crate::select::Match;
use crate::select::fault;
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// How many combinations of operand ways a rule tries at one node. Only long variadic lists have more.
const MAX_COMBINATIONS: usize = 4096;
/// How many instructions' results one operand may hold.
const MAX_OPERAND_LEAVES: usize = 256;

#[derive(Default)]
pub(super) struct Planner {
    pub plan: Plan,
    effects: Effects,
    obstacles: Vec<Obstacle>,
    /// Patterns by the operator at their root, and chain patterns by their source.
    by_operator: Vec<Vec<u16>>,
    by_source: Vec<Vec<u16>>,
    orderer: Orderer,
    seating: Seating,
    /// Where the open node's vectors begin, and its nonterminals yet to be chained from.
    first_vector: usize,
    improved: Vec<u16>,
    /// The ways of the rule being tried; and for each operand, its range of them and its fixed seat.
    choices: Vec<u32>,
    operands: Vec<(Range<usize>, u16)>,
    chosen: Vec<usize>,
}

/// Runs a pattern's check at a node.
pub(super) type Check<'a> = dyn Fn(u16, u32) -> Option<u32> + 'a;

/// What stays the same through one pass.
struct Setting<'a> {
    description: &'a Description<'a>,
    budget: &'a Budget,
    check: &'a Check<'a>,
}

impl Planner {
    pub fn plan(
        &mut self,
        description: &Description<'_>,
        budget: &Budget,
        shape: &Shape,
        roots: &[u32],
        check: &Check<'_>,
    ) {
        if self.by_source.is_empty() {
            self.index(description);
        }
        self.effects.find(description, shape, roots, budget.is_limited());
        self.obstacles.clear();
        self.obstacles.resize(shape.records().len(), Obstacle::None);
        self.plan.clear();
        self.seating.forget();
        let setting = Setting { description, budget, check };
        for index in roots.iter().flat_map(|&root| shape.records()[root as usize].first..=root) {
            let record = &shape.records()[index as usize];
            self.plan.first_offer.resize(index as usize + 1, self.plan.offers.len() as u32);
            self.first_vector = self.plan.vectors.all.len();
            if !record.is_node() {
                continue;
            }
            let (node, code) = (shape.site(index), usize::from(record.code));
            for position in 0..self.by_operator[code].len() {
                self.try_pattern(&setting, self.by_operator[code][position], node);
            }
            while let Some(source) = self.improved.pop().map(usize::from) {
                for position in 0..self.by_source[source].len() {
                    self.try_pattern(&setting, self.by_source[source][position], node);
                }
            }
        }
    }

    fn index(&mut self, description: &Description<'_>) {
        self.by_operator = vec![Vec::new(); description.operators.len()];
        self.by_source = vec![Vec::new(); description.nonterminals.len()];
        for pattern in 0..description.patterns.len() as u16 {
            let rule = description.rule_of(pattern);
            match rule.template[0] {
                Part::Operator(code, _) | Part::Open(code, _) => {
                    self.by_operator[usize::from(code)].push(pattern)
                }
                _ => self.by_source[usize::from(rule.operands[0].1)].push(pattern),
            }
        }
    }

    fn try_pattern(&mut self, setting: &Setting<'_>, pattern: u16, node: Site<'_>) {
        let matched = Match::new(setting.description, pattern, node);
        if !matched.rule().is_chain() && !matched.fits() {
            return;
        }
        self.choices.clear();
        self.operands.clear();
        for (_, Operand(_, nonterminal, fixed), at) in matched.operands() {
            let start = self.choices.len();
            self.plan.offers_of(at.index, nonterminal).for_each(|way| self.choices.push(way));
            if self.choices.len() == start {
                return;
            }
            self.operands.push((start..self.choices.len(), fixed));
        }
        let computed =
            if matched.rule().checked { (setting.check)(pattern, node.index) } else { Some(0) };
        let Some(computed) = computed else { return };
        if self.effects.forbid(matched) {
            return self.meet(node.index, Obstacle::Order);
        }
        let kind = Kind::Apply(pattern, computed);
        let cost = u64::from(matched.pattern().cost) + u64::from(computed);

        self.chosen.clear();
        self.chosen.extend(self.operands.iter().map(|(ways, _)| ways.start));
        let count =
            self.operands.iter().fold(1usize, |count, (ways, _)| count.saturating_mul(ways.len()));
        if count > MAX_COMBINATIONS {
            return self.try_some_combinations(setting, matched, kind, cost);
        }
        for _ in 0..count {
            self.try_chosen(setting, matched, kind, cost);
            for (chosen, (ways, _)) in self.chosen.iter_mut().zip(&self.operands) {
                *chosen += 1;
                if *chosen < ways.end {
                    break;
                }
                *chosen = ways.start;
            }
        }
    }

    /// Gives ever more of the first operands their lightest way, and the others their cheapest.
    fn try_some_combinations(
        &mut self,
        setting: &Setting<'_>,
        matched: Match<'_, ()>,
        kind: Kind,
        cost: u64,
    ) {
        let count = self.operands.len();
        for cheap in (0..=count.min(setting.budget.count)).chain([count]) {
            for (position, (ways, _)) in self.operands.iter().enumerate() {
                let merit = |&choice: &usize| {
                    let way = self.plan.way(self.choices[choice]);
                    let weight = (way.deferred != [NEVER; 2], self.plan.held(way).sum());
                    ((position < count - cheap).then_some(weight), self.plan.bound(way))
                };
                self.chosen[position] = ways.clone().min_by_key(merit).unwrap_or(ways.start);
            }
            self.try_chosen(setting, matched, kind, cost);
        }
    }

    fn try_chosen(&mut self, setting: &Setting<'_>, matched: Match<'_, ()>, kind: Kind, cost: u64) {
        let way = self.combine(matched, kind, cost);
        let (node, leaves, inputs) = (way.node, way.leaves.start, way.inputs.start);
        let kept = match self.hindrance(setting.budget, matched.rule(), &way) {
            Some(obstacle) => Err(obstacle),
            None if matched.rule().role == Role::Operand => Ok(self.offer(way)),
            None => self.try_instruction(setting, matched, way),
        };
        if let Err(obstacle) = kept {
            self.meet(node, obstacle);
        }
        if kept != Ok(true) {
            self.plan.leaves.truncate(leaves as usize);
            self.plan.inputs.truncate(inputs as usize);
        }
    }

    /// The way that applies a rule to the chosen ways of its operands.
    fn combine(&mut self, matched: Match<'_, ()>, kind: Kind, mut cost: u64) -> Way {
        let (plan, rule) = (&mut self.plan, matched.rule());
        let (first_leaf, first_input) = (plan.leaves.len() as u32, plan.inputs.len() as u32);
        let (mut deferred, mut chains) = ([NEVER; 2], 0);
        for (&chosen, &(_, fixed)) in self.chosen.iter().zip(&self.operands) {
            let input = &plan.ways[self.choices[chosen] as usize];
            plan.inputs.push(self.choices[chosen]);
            input.leaves.clone().for_each(|leaf| plan.leaves.push(plan.leaves[leaf as usize]));
            if let Some(leaf) = plan.leaves.last_mut().filter(|_| fixed != NONE) {
                leaf.fixed = fixed;
            }
            cost = cost.saturating_add(input.cost);
            deferred = [0, 1].map(|kind| deferred[kind].min(input.deferred[kind]));
            chains = if rule.is_chain() { input.chains + 1 } else { 0 };
        }
        for (inner, own) in self.effects.folded(matched) {
            let kind = usize::from(own == Touch::EFFECT);
            deferred[kind] = deferred[kind].min(inner);
        }
        let (leaves, inputs) =
            (first_leaf..plan.leaves.len() as u32, first_input..plan.inputs.len() as u32);
        let tied_input =
            if rule.tied == NONE { 0 } else { matched.span_of(rule.tied.into()).start as u32 };
        Way {
            node: matched.root.index,
            nonterminal: rule.replacement,
            chains,
            kind,
            cost,
            leaves,
            inputs,
            tied_input,
            deferred,
        }
    }

    fn hindrance(&self, budget: &Budget, rule: &Rule<'_>, way: &Way) -> Option<Obstacle> {
        let overtakes = |leaf: &Leaf| {
            let Vector { node, touch, .. } = *self.plan.vectors.get(leaf.vector);
            (way.deferred[0] < node && touch.conflicts(Touch::READS))
                || (way.deferred[1] < node && touch.conflicts(Touch::EFFECT))
        };
        if self.plan.leaves_of(way).iter().any(overtakes) {
            return Some(Obstacle::Order);
        }
        let too_long = rule.role == Role::Operand && way.leaves.len() > MAX_OPERAND_LEAVES;
        Obstacle::shortfall(self.plan.held(way), budget)
            .or(too_long.then_some(Obstacle::Needs(u8::MAX)))
    }

    fn offer(&mut self, way: Way) -> bool {
        let nonterminal = way.nonterminal;
        let kept = self.plan.offer(way);
        if kept {
            self.mark_improved(nonterminal);
        }
        kept
    }

    fn mark_improved(&mut self, nonterminal: u16) {
        if !self.improved.contains(&nonterminal) {
            self.improved.insert(0, nonterminal);
        }
    }

    /// How many registers must be free for an instruction, if it can be seated at all.
    fn need(
        &mut self,
        setting: &Setting<'_>,
        rule: &Rule<'_>,
        way: &Way,
    ) -> Result<Counts, Obstacle> {
        let Setting { description, budget, .. } = *setting;
        let (held, result) =
            (self.plan.held(way), budget.width(description.class_of(rule.replacement)));
        let mut need = if rule.distinct { held + result } else { held.max(result) };
        need = rule.scratch.iter().fold(need, |need, scratch| need + budget.width(scratch.0));
        if let Some(obstacle) = Obstacle::shortfall(need, budget) {
            return Err(obstacle);
        }
        // Such a rule stands for its operands, whose registers would be given away under it.
        let passes_on = matches!(rule.action, Action::Text(_))
            || (matches!(rule.action, Action::None) && rule.is_chain() && budget.has_actions);
        if passes_on
            && rule.role == Role::Define
            && held != Counts::default()
            && self.plan.tied_leaf(description, budget, way).is_none()
        {
            return Err(Obstacle::Silent);
        }
        if budget.uniform || !budget.is_limited() {
            return Ok(need);
        }
        let tied = self.plan.tied_leaf(description, budget, way);
        let leaves = self.plan.leaves_of(way).iter().enumerate().map(|(index, leaf)| {
            let usage = if tied == Some(index) { Use::Tied } else { Use::Operand };
            (self.plan.vectors.get(leaf.vector).class, leaf.fixed, usage)
        });
        let operands = leaves.filter(|&(class, ..)| class != NONE);
        let Kind::Apply(pattern, _) = way.kind else { return Ok(need) };
        self.seating
            .footprint(description, budget, pattern, operands)
            .map(|named| need.max(named))
            .ok_or(Obstacle::Seats)
    }

    /// Merges an instruction's costs into the vector of its result. Returns whether any was better.
    fn try_instruction(
        &mut self,
        setting: &Setting<'_>,
        matched: Match<'_, ()>,
        way: Way,
    ) -> Result<bool, Obstacle> {
        let (budget, Kind::Apply(pattern, _)) = (setting.budget, way.kind) else {
            return Ok(false);
        };
        let need = self.need(setting, matched.rule(), &way)?;
        let held = self.plan.held(&way);
        let vector = self.vector_for(setting, matched.rule(), &way);
        let Plan { vectors, leaves, ways, .. } = &mut self.plan;
        let stored = usize::from(vectors.get(vector).reloads.is_some());
        let leaves = &leaves[way.leaves.start as usize + stored..way.leaves.end as usize];
        let reach = leaves.iter().map(|leaf| vectors.get(leaf.vector));
        let extent = reach.fold(need, |extent, leaf| extent.max(leaf.extent + (held - leaf.width)));
        let mut reachable = false;
        let improved = vectors.improve(vector, extent.min(budget.total), |vectors, free| {
            let cost = need.within(free).then(|| self.orderer.least(vectors, leaves, free))?;
            let here = leaves.last().filter(|leaf| vectors.get(leaf.vector).node == way.node);
            let chains = way
                .chains
                .saturating_add(here.map_or(0, |leaf| vectors.entry(leaf.vector, free).chains));
            let entry = Entry {
                cost: cost.saturating_add(way.cost),
                chains,
                pattern,
                way: ways.len() as u32,
            };
            reachable |= entry.cost != UNREACHABLE;
            Some(entry).filter(|entry| entry.cost != UNREACHABLE)
        });
        if improved {
            ways.push(way);
            let may_go_first = self.effects.may_go_first(matched.root);
            self.publish(budget, vector, matched.rule().role == Role::Store && may_go_first);
        }
        if reachable { Ok(improved) } else { Err(Obstacle::Spill) }
    }

    fn vector_for(&mut self, setting: &Setting<'_>, rule: &Rule<'_>, way: &Way) -> u32 {
        let Way { node, nonterminal, .. } = *way;
        let (mut touch, mut reloads) = (self.effects.of(node), None);
        if touch != Touch::NOTHING && rule.role == Role::Define && way.deferred == [NEVER; 2] {
            let (leaves, vector) =
                (self.plan.leaves_of(way), |leaf: &Leaf| self.plan.vectors.get(leaf.vector));
            let is_store = |leaf: &&Leaf| {
                vector(leaf).node == node
                    && setting.description.nonterminals[usize::from(vector(leaf).nonterminal)]
                        .memory
            };
            reloads = leaves.first().filter(is_store).map(|leaf| leaf.vector);
            if reloads.is_some() || leaves.iter().all(|leaf| vector(leaf).touch == Touch::NOTHING) {
                touch = Touch::NOTHING;
            }
        }
        let all = &mut self.plan.vectors.all;
        let is_it = |&known: &usize| {
            (all[known].nonterminal, all[known].touch, all[known].reloads)
                == (nonterminal, touch, reloads)
        };
        (self.first_vector..all.len()).find(is_it).unwrap_or_else(|| {
            let class = setting.description.class_of(nonterminal);
            let (width, extent) = (setting.budget.width(class), Counts::default());
            all.push(Vector { node, nonterminal, class, width, touch, reloads, extent, start: 0 });
            all.len() - 1
        }) as u32
    }

    /// Offers an improved vector's result, and has whatever holds it tried again.
    fn publish(&mut self, budget: &Budget, vector: u32, early: bool) {
        let Vector { node, nonterminal, reloads, .. } = *self.plan.vectors.get(vector);
        let mut on_offer = false;
        for position in 0..self.plan.offers_at(node).len() {
            let way = self.plan.way(self.plan.offers_at(node)[position]);
            if let [.., last] = self.plan.leaves_of(way)
                && (last.vector == vector
                    || self.plan.vectors.get(last.vector).reloads == Some(vector))
            {
                on_offer |= matches!(way.kind, Kind::InPlace) && last.vector == vector;
                self.mark_improved(way.nonterminal);
            }
        }
        let at = self.plan.leaves.len() as u32;
        let (kind, deferred) = (Kind::InPlace, [NEVER; 2]);
        let way = Way {
            node,
            nonterminal,
            chains: 0,
            kind,
            cost: 0,
            leaves: 0..0,
            inputs: 0..0,
            tied_input: 0,
            deferred,
        };
        if early {
            let Entry { cost, chains, .. } = *self.plan.vectors.entry(vector, budget.total);
            self.offer(Way { kind: Kind::Early(vector), cost, chains, ..way });
        } else if !on_offer {
            self.plan.leaves.extend(
                reloads.into_iter().chain([vector]).map(|vector| Leaf { vector, fixed: NONE }),
            );
            self.offer(Way { leaves: at..self.plan.leaves.len() as u32, ..way });
        }
    }

    /// Why the tree at `root`, which has a cover, has no plan.
    pub fn blame(
        &self,
        description: &Description<'_>,
        budget: &Budget,
        root: Site<'_>,
        goal: u16,
    ) -> Refusal {
        let derives = |node, nonterminal| self.plan.offers_of(node, nonterminal).next().is_some();
        let is_guilty = |node: u32| self.obstacles[node as usize] != Obstacle::None;
        let (node, _) = fault::locate(description, root, goal, &derives, &is_guilty);
        self.obstacles[node as usize].refusal(node, budget)
    }

    fn meet(&mut self, node: u32, obstacle: Obstacle) {
        let nearest = &mut self.obstacles[node as usize];
        *nearest = obstacle.min(*nearest);
    }
}
