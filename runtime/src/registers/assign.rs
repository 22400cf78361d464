//! The last pass: gives each result a register or a temporary, and writes the cover's steps.
//!
//! Where an instruction insists on particular registers, values are first moved with the machine's
//! own copy rule, or through memory with its store and load rules. Operand rules are applied only
//! after that, just before their instruction, so they never name a register that has been left.

use super::budget::{Budget, Units};
use super::plan::Check;
use super::refusal::Refusal;
use super::seating::{Seating, Use, misfit};
use super::sequence::{Ingredient, Sequence, Task};
use crate::description::{Class, Description, NONE, Role, Rule};
use crate::forest::Shape;
use crate::select::Listing;
use crate::select::Places;
use crate::select::{Applied, Match, Place};
use alloc::{collections::BinaryHeap, format, string::String, vec::Vec};
use core::cmp::Reverse;

pub(super) const CANNOT_ASSIGN: &str = "cannot assign registers";

fn refusal(node: u32, complaint: String) -> Refusal {
    Refusal { node, heading: CANNOT_ASSIGN, complaint }
}

#[derive(Default)]
pub(super) struct Assigner {
    /// For each task, the step that now holds its result.
    holders: Vec<u32>,
    /// The tasks whose results are in registers, oldest first.
    live: Vec<u32>,
    free_temporaries: BinaryHeap<Reverse<u32>>,
    numbering: Places,
    seating: Seating,
    /// The tasks behind the seating's values, and then the moves they need.
    seated: Vec<u32>,
    moves: Vec<(u32, u16)>,
    scratch: Vec<Place>,
    stack: Vec<u32>,
}

/// One tree's assignment under way.
struct Pass<'a> {
    description: &'a Description<'a>,
    budget: &'a Budget,
    sequence: &'a Sequence,
    cover: &'a mut Listing,
    state: &'a mut Assigner,
}

impl Assigner {
    pub fn start(&mut self, cover: &mut Listing) {
        self.free_temporaries.clear();
        self.numbering = Places::default();
        cover.steps.clear();
        cover.computed = 0;
        cover.wiring.clear();
        cover.mark_wired();
    }

    /// Lists a step of a tree that needs no plan, with virtual registers.
    pub fn adopt(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        Applied { node, pattern }: Applied,
        check: &Check<'_>,
        cover: &mut Listing,
    ) {
        let matched = Match::new(description, pattern, shape.site(node));
        let computed = matched.rule().computed.then(|| check(pattern, node)).flatten();
        cover.computed = cover.computed.saturating_add(computed.unwrap_or(0).into());
        cover.steps.push(node, pattern);
        cover.wiring.connect(description, matched, &mut self.numbering);
    }

    pub fn assign(
        &mut self,
        description: &Description<'_>,
        budget: &Budget,
        sequence: &Sequence,
        cover: &mut Listing,
    ) -> Result<(), Refusal> {
        self.live.clear();
        self.holders.clear();
        self.holders.resize(sequence.tasks.len(), 0);
        let mut pass = Pass { description, budget, sequence, cover, state: self };
        sequence.order.iter().try_for_each(|&task| pass.run(task))?;
        cover.wiring.roots.push(self.holders[0]);
        Ok(())
    }
}

impl<'a> Pass<'a> {
    fn task(&self, task: u32) -> &'a Task {
        &self.sequence.tasks[task as usize]
    }

    fn place(&self, task: u32) -> Place {
        self.cover.wiring.place(self.state.holders[task as usize])
    }

    fn seat(&self, task: u32) -> Option<u16> {
        if let Place::Physical { seat, .. } = self.place(task) { Some(seat) } else { None }
    }

    /// Where a value is now; nowhere if it is not in a register.
    fn units(&self, task: u32) -> Units {
        self.budget.units(self.task(task).class, self.seat(task).unwrap_or(NONE))
    }

    fn occupied(&self) -> Units {
        self.state.live.iter().fold(Units::default(), |units, &task| units | self.units(task))
    }

    fn run(&mut self, id: u32) -> Result<(), Refusal> {
        let task = self.task(id);
        let collect = Rule { replacement: self.description.start, ..Rule::PLAIN };
        let rule =
            if task.pattern == NONE { &collect } else { self.description.rule_of(task.pattern) };
        self.state.scratch.clear();
        let mut result = match self.budget.is_limited() {
            true => self.choose_registers(task, rule)?,
            false => self.choose_virtual_registers(task, rule),
        };
        if rule.role == Role::Store {
            result = self.new_temporary();
        }
        for (position, ingredient) in self.sequence.recipe(task).iter().enumerate() {
            let step = match *ingredient {
                Ingredient::Use(used) => self.state.holders[used as usize],
                Ingredient::Apply { node, pattern, computed, inputs } => {
                    let is_last = position + 1 == task.recipe.len();
                    let (place, scratch) = if is_last {
                        (result, &self.state.scratch[..])
                    } else {
                        (Place::Nowhere, &[][..])
                    };
                    let start = self.state.stack.len() - inputs as usize;
                    self.cover.steps.push(node, pattern);
                    self.cover.computed = self.cover.computed.saturating_add(computed.into());
                    let step = self.cover.wiring.push(
                        &self.state.stack[start..],
                        place,
                        scratch.iter().copied(),
                    );
                    self.state.stack.truncate(start);
                    step
                }
            };
            self.state.stack.push(step);
        }
        self.state.holders[id as usize] = self.state.stack.pop().expect("a recipe has a result");
        // A tree's value outlives it, so task 0 frees nothing.
        for used in self.sequence.uses(task).filter(|_| id != 0) {
            self.release(used);
        }
        if let Place::Physical { .. } = result {
            self.state.live.push(id);
            if rule.fixed != NONE {
                self.step_aside(id)?;
            }
        }
        Ok(())
    }

    /// Moves a result out of a fixed register that will be claimed while it lives. Later, there may
    /// be no register to spare.
    fn step_aside(&mut self, id: u32) -> Result<(), Refusal> {
        let (task, occupied) = (self.task(id), self.occupied());
        let copies = self.description.classes[usize::from(task.class)].copy != NONE;
        let suits =
            |units: Units| !units.meets(occupied) && misfit(units, task.prefer, task.avoid) == 0;
        match self.budget.seats(task.class).find(|&(_, units)| suits(units)) {
            Some((seat, _)) if copies && self.units(id).meets(task.avoid) => self.move_to(id, seat),
            _ => Ok(()),
        }
    }

    fn release(&mut self, task: u32) {
        match self.place(task) {
            Place::Physical { .. } => self.state.live.retain(|&other| other != task),
            Place::Temporary(number) => self.state.free_temporaries.push(Reverse(number)),
            Place::Nowhere | Place::Virtual { .. } => {}
        }
    }

    fn new_temporary(&mut self) -> Place {
        match self.state.free_temporaries.pop() {
            Some(Reverse(number)) => Place::Temporary(number),
            None => self.state.numbering.temporary(),
        }
    }

    fn choose_virtual_registers(&mut self, task: &Task, rule: &Rule<'_>) -> Place {
        let result = match task.tied {
            Some(tied) if rule.tied != NONE => self.place(tied),
            _ if rule.role == Role::Define => self.state.numbering.result(task.class),
            _ => Place::Nowhere,
        };
        let Assigner { scratch, numbering, .. } = &mut *self.state;
        scratch.extend(rule.scratch.iter().map(|scratch| numbering.result(scratch.0)));
        result
    }

    /// Puts every live value where the instruction allows, and returns the result's place.
    fn choose_registers(&mut self, task: &Task, rule: &Rule<'_>) -> Result<Place, Refusal> {
        if let Some(result) = self.without_moves(task, rule) {
            return Ok(result);
        }
        while !self.find_seats(task, rule) {
            let bystander = self.state.live.iter().find(|&&value| {
                let stores =
                    self.description.classes[usize::from(self.task(value).class)].store != NONE;
                stores && self.sequence.uses(task).all(|used| used != value)
            });
            match bystander {
                Some(&bystander) => self.store(bystander)?,
                None => {
                    return Err(refusal(
                        task.node,
                        "needs its registers cleared, but no rule stores them to memory".into(),
                    ));
                }
            }
        }
        let Assigner { seating, seated, moves, scratch, .. } = &mut *self.state;
        let mut result = Place::Nowhere;
        for item in &seating.items {
            let place = Place::Physical { class: item.class, seat: item.seat };
            match item.usage {
                Use::Scratch => scratch.push(place),
                Use::Result => result = place,
                Use::Tied => {
                    let seat =
                        self.budget.seat_on(task.class, self.budget.units(item.class, item.seat));
                    result = Place::Physical {
                        class: task.class,
                        seat: seat.expect("the seating checked it"),
                    };
                }
                Use::Bystander | Use::Operand => {}
            }
        }
        moves.clear();
        moves.extend(seated.iter().zip(&seating.items).map(|(&value, item)| (value, item.seat)));
        self.make_moves()?;
        Ok(result)
    }

    /// The result's place, if the instruction can run with everything where it is.
    fn without_moves(&self, task: &Task, rule: &Rule<'_>) -> Option<Place> {
        let mut operands = Units::default();
        for used in self.sequence.uses(task).filter(|&used| self.task(used).class != NONE) {
            let wanted = self.task(used).wanted;
            self.seat(used).filter(|&seat| wanted == NONE || wanted == seat)?;
            operands = operands | self.units(used);
        }
        let bystanders = self.occupied() - operands;
        if !rule.scratch.is_empty() || bystanders.meets(Units::of(rule.clobbers)) {
            return None;
        }
        if rule.role != Role::Define {
            return Some(Place::Nowhere);
        }
        let taken = if rule.distinct { bystanders | operands } else { bystanders };
        let tied = task.tied.map(|tied| self.units(tied));
        let mut best = None;
        for (seat, units) in self.budget.seats(task.class) {
            if tied.map_or(!units.meets(taken), |tied| tied == units)
                && (rule.fixed == NONE || rule.fixed == seat)
            {
                let rank = (misfit(units, task.prefer, task.avoid), seat);
                best = Some(best.map_or(rank, |best| rank.min(best)));
                if rank.0 == 0 {
                    break;
                }
            }
        }
        best.map(|(_, seat)| Place::Physical { class: task.class, seat })
    }

    fn find_seats(&mut self, task: &Task, rule: &Rule<'_>) -> bool {
        let mut seated = core::mem::take(&mut self.state.seated);
        seated.clear();
        seated.extend(self.sequence.uses(task).filter(|&used| self.task(used).class != NONE));
        let operands = seated.len();
        seated.extend(
            self.state
                .live
                .iter()
                .filter(|&&value| self.sequence.uses(task).all(|used| used != value)),
        );
        self.state.seating.clear();
        for (position, &value) in seated.iter().enumerate() {
            let (Task { class, wanted, .. }, current) = (self.task(value), self.seat(value));
            let (usage, fixed) = match position < operands {
                true if task.tied == Some(value) => (Use::Tied, *wanted),
                true => (Use::Operand, *wanted),
                false => (Use::Bystander, NONE),
            };
            self.state.seating.add_value(*class, fixed, usage, current);
        }
        self.state.seated = seated;
        self.state.seating.solve(self.description, self.budget, rule, (task.prefer, task.avoid))
    }

    /// Carries out `moves` as if all at once.
    fn make_moves(&mut self) -> Result<(), Refusal> {
        let mut moves = core::mem::take(&mut self.state.moves);
        moves.retain(|&(value, seat)| self.seat(value) != Some(seat));
        while !moves.is_empty() {
            let occupied = self.occupied();
            let target =
                |&(value, seat): &(u32, u16)| self.budget.units(self.task(value).class, seat);
            if let Some(ready) = moves.iter().position(|pending| !target(pending).meets(occupied)) {
                let (value, seat) = moves.remove(ready);
                self.move_to(value, seat)?;
                continue;
            }
            // Every target is in use: get one value out of the way.
            let targets =
                moves.iter().fold(Units::default(), |units, pending| units | target(pending));
            let blocker = moves
                .iter()
                .map(|&(value, _)| value)
                .find(|&value| self.units(value).meets(targets));
            let blocker = blocker.expect("only a value that must move can be on a target");
            let class = self.task(blocker).class;
            let copies = self.description.classes[usize::from(class)].copy != NONE;
            match self
                .budget
                .seats(class)
                .find(|(_, units)| copies && !units.meets(occupied | targets))
            {
                Some((spare, _)) => self.move_to(blocker, spare)?,
                None => self.store(blocker)?,
            }
        }
        self.state.moves = moves;
        Ok(())
    }

    fn move_to(&mut self, value: u32, seat: u16) -> Result<(), Refusal> {
        let class = self.task(value).class;
        let rules = &self.description.classes[usize::from(class)];
        if self.seat(value).is_some() && rules.copy == NONE {
            self.store(value)?;
        }
        let pattern = if self.seat(value).is_some() { rules.copy } else { rules.load };
        self.relocate(value, pattern, Place::Physical { class, seat })?;
        self.state.live.push(value);
        Ok(())
    }

    fn store(&mut self, value: u32) -> Result<(), Refusal> {
        let temporary = self.new_temporary();
        self.relocate(
            value,
            self.description.classes[usize::from(self.task(value).class)].store,
            temporary,
        )
    }

    /// Applies a copy, store or load rule to a value.
    fn relocate(&mut self, value: u32, pattern: u16, place: Place) -> Result<(), Refusal> {
        let Task { node, class, .. } = *self.task(value);
        if pattern == NONE {
            let Class { name, copy, .. } = self.description.classes[usize::from(class)];
            let way = match copy {
                NONE => format!("a rule `d: {name} <- s: {name}`"),
                _ => "one more register".into(),
            };
            let complaint = format!(
                "must change registers, which needs {way}, or rules that store and load `{name}`"
            );
            return Err(refusal(node, complaint));
        }
        self.release(value);
        let holder = &mut self.state.holders[value as usize];
        self.cover.steps.push(node, pattern);
        *holder = self.cover.wiring.push(&[*holder], place, []);
        Ok(())
    }
}
