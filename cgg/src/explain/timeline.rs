//! What a finished cover does to each physical register, and where each of its values goes.
//!
//! Steps are indexed in running order. A *transfer* is a move, a store or a load: a chain rule that
//! takes a value from one place to another. The value stays the same one through its transfers.

use super::trace::Step;
use crate::labels::Forest;
use cgg_runtime::v2::{Description, Match, NONE, Place, Role, Rule, Seat};

/// What a step does to a register, in the order that it happens within the step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    /// As a scratch register, or for a `distinct` result: no operand may be there.
    Reserve,
    Clobber,
    Write,
}

#[derive(Clone, Copy)]
pub(super) struct Event {
    pub step: usize,
    pub access: Access,
    /// The step that computed the value read or written, or else `step`.
    pub value: usize,
}

/// What is known of a step's result.
#[derive(Clone, Copy, Default)]
pub(super) struct Flow {
    /// If the step is a transfer, the step whose result it takes.
    pub source: Option<usize>,
    /// The step that computed the value, before any transfer.
    pub origin: usize,
    /// The step that reads it next, and the first that is no transfer.
    pub reader: Option<usize>,
    pub user: Option<usize>,
    /// The register that the reader insists on.
    pub demanded: Option<Place>,
    /// Whether the reader's result overwrites it.
    pub is_tied: bool,
    /// The first step, along results tied to this one, whose result is not free to stay in place.
    pub heir: usize,
}

pub(super) struct Timeline<'t, 'a> {
    pub description: &'t Description<'a>,
    pub steps: &'t [Step],
    pub flows: Vec<Flow>,
    /// By unit, in running order: all that happens to it, and what rules that name it do.
    pub events: Vec<Vec<Event>>,
    pub forced: Vec<Vec<Event>>,
}

impl<'t, 'a> Timeline<'t, 'a> {
    pub fn new(description: &'t Description<'a>, forest: &Forest<'a>, steps: &'t [Step]) -> Self {
        let by_unit = || vec![Vec::new(); usize::from(u8::MAX) + 1];
        let flows = (0..steps.len()).map(|step| Flow { origin: step, ..Flow::default() }).collect();
        let mut timeline = Self { description, steps, flows, events: by_unit(), forced: by_unit() };
        for step in 0..steps.len() {
            timeline.note_demands(step, forest);
            if timeline.rule(step).role != Role::Operand {
                timeline.record(step);
            }
        }
        for step in (0..steps.len()).rev() {
            let Flow { reader, demanded, is_tied, .. } = timeline.flows[step];
            let next = reader.map(|reader| timeline.flows[reader]);
            let transfer = next.filter(|next| next.source.is_some());
            timeline.flows[step].user = transfer.map_or(reader, |next| next.user);
            timeline.flows[step].heir =
                next.filter(|_| is_tied && demanded.is_none()).map_or(step, |next| next.heir);
        }
        timeline
    }

    pub fn rule(&self, step: usize) -> &'a Rule<'a> {
        self.description.rule_of(self.steps[step].applied.pattern)
    }

    pub fn seat(&self, place: Place) -> Option<&'a Seat<'a>> {
        let Place::Physical { class, seat } = place else { return None };
        self.description.classes[usize::from(class)].seats.get(usize::from(seat))
    }

    pub fn units(&self, place: Place) -> &'a [u8] {
        self.seat(place).map_or(&[], |seat| seat.units)
    }

    /// Whether a step only says that its value is in a register from the start.
    pub fn is_entry(&self, step: usize) -> bool {
        let rule = self.rule(step);
        rule.fixed != NONE && rule.operands.is_empty() && self.steps[step].text.is_empty()
    }

    fn note_demands(&mut self, step: usize, forest: &Forest<'a>) {
        let Step { applied, inputs, .. } = &self.steps[step];
        let Some(node) = forest.node(applied.node()) else { return };
        let matched = Match::new(self.description, applied.pattern, node);
        let rule = matched.rule();
        for ((number, operand, _), &input) in matched.operands().zip(inputs) {
            let is_tied = number == usize::from(rule.tied);
            let class = self.description.class_of(operand.1);
            let flow = &mut self.flows[input as usize];
            flow.is_tied = is_tied;
            flow.demanded = match operand.2 {
                NONE => (is_tied && rule.fixed != NONE).then(|| self.steps[input as usize].read_as),
                seat => Some(Place::Physical { class, seat }),
            };
        }
    }

    /// The steps whose results an instruction reads, with those under its addressing modes.
    fn operands(&self, step: usize) -> Vec<usize> {
        let (mut operands, mut pending) = (Vec::new(), vec![step]);
        while let Some(step) = pending.pop() {
            for input in self.steps[step].inputs.iter().map(|&input| input as usize) {
                match self.rule(input).role {
                    Role::Operand => pending.push(input),
                    _ => operands.push(input),
                }
            }
        }
        operands
    }

    fn record(&mut self, step: usize) {
        let (rule, steps, operands) = (self.rule(step), self.steps, self.operands(step));
        if let [only] = operands[..]
            && steps[only].applied.node() == steps[step].applied.node()
            && rule.role != Role::Statement
        {
            self.flows[step].source = Some(only);
            self.flows[step].origin = self.flows[only].origin;
        }
        for operand in operands {
            self.flows[operand].reader = Some(step);
            let Flow { origin, demanded, .. } = self.flows[operand];
            let event = Event { step, access: Access::Read, value: origin };
            self.add(self.units(steps[operand].read_as), event, demanded.is_some());
        }
        let event = |access| Event { step, access, value: step };
        for (&place, scratch) in steps[step].scratch.iter().zip(rule.scratch) {
            self.add(self.units(place), event(Access::Reserve), scratch.1 != NONE);
        }
        let result = if self.is_entry(step) { &[] } else { self.units(steps[step].place) };
        let value = self.flows[step].origin;
        if rule.distinct {
            self.add(result, Event { value, ..event(Access::Reserve) }, rule.fixed != NONE);
        }
        self.add(rule.clobbers, event(Access::Clobber), true);
        self.add(result, Event { value, ..event(Access::Write) }, rule.fixed != NONE);
    }

    fn add(&mut self, units: &[u8], event: Event, is_forced: bool) {
        for unit in units.iter().map(|&unit| usize::from(unit)) {
            self.events[unit].push(event);
            if is_forced {
                self.forced[unit].push(event);
            }
        }
    }
}

/// The events of one unit that come after `step`.
pub(super) fn after(events: &[Event], step: usize) -> &[Event] {
    &events[events.partition_point(|event| event.step <= step)..]
}
