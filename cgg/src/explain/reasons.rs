//! Why each value is moved, spilled or reloaded.
//!
//! The planner keeps no reasons, so they are read off the finished program. Each is a fact about
//! that program. It does not claim that no other program could do without the instruction.

use super::timeline::{Access, Event, Flow, Timeline, after};
use cgg_runtime::v2::{Class, NONE, Part, Place, Role, Seat};

pub(super) struct Reasons<'t, 'a> {
    pub timeline: Timeline<'t, 'a>,
    /// By step: its number in the listing, if it has one.
    pub numbers: &'t [Option<usize>],
    /// The N of `--registers`.
    pub count: usize,
}

impl<'a> Reasons<'_, 'a> {
    /// The remark for a step that moves, spills or reloads a value.
    pub fn of(&self, step: usize) -> Option<String> {
        let Flow { source, user, .. } = self.timeline.flows[step];
        let (word, reason) = match (self.timeline.rule(step).role, source) {
            (Role::Store, _) => ("spill", self.spill(step)),
            (_, Some(source)) if self.timeline.rule(source).role == Role::Store => ("reload", None),
            (_, Some(source)) => ("move", self.movement(step, source)),
            (_, None) => return None,
        };
        Some(match (reason, user) {
            (Some(reason), _) => format!("{word}: {reason}"),
            (None, Some(user)) => format!("{word} for {}", self.number(user)),
            (None, None) => format!("{word} for the result"),
        })
    }

    fn movement(&self, step: usize, source: usize) -> Option<String> {
        let Flow { user, heir, .. } = self.timeline.flows[step];
        let from = self.timeline.steps[source].read_as;
        self.change_of_class(step, source)
            .or_else(|| self.demand(step, from))
            .or_else(|| self.shared_entry(step, source))
            .or_else(|| Some(self.describe(self.conflict(step, from, user?)?, from)))
            .or_else(|| self.widening(step))
            .or_else(|| self.for_tied_result(step, heir, from))
    }

    /// The rules want the value in another class than the one that it is in.
    fn change_of_class(&self, step: usize, source: usize) -> Option<String> {
        let user = self.timeline.flows[step].user;
        let last = self.last_transfer(step);
        let class = |step: usize| self.class(self.timeline.steps[step].read_as).map(|it| it.name);
        let (from, to) = (class(source)?, class(last)?);
        let changes_here = class(step) != Some(from);
        (changes_here && from != to).then(|| match user {
            Some(user) => format!("{} takes it in class `{to}`, not `{from}`", self.name(user)),
            None => format!("the result must be in class `{to}`, not `{from}`"),
        })
    }

    /// The step that reads the value next insists on a register.
    fn demand(&self, step: usize, from: Place) -> Option<String> {
        let Flow { reader, demanded, .. } = self.timeline.flows[step];
        let (reader, wanted) = (reader?, demanded.filter(|&wanted| wanted != from)?);
        let register = self.register(wanted);
        Some(match self.timeline.rule(reader).role {
            Role::Store if self.is_only_one_stored(wanted) => {
                format!("only {register} can be stored")
            }
            _ => format!("{} takes it in {register}", self.name(reader)),
        })
    }

    fn is_only_one_stored(&self, place: Place) -> bool {
        let Place::Physical { class, seat } = place else { return false };
        let description = self.timeline.description;
        let stores = description.rules.iter().filter(|rule| rule.role == Role::Store);
        let mut operands = stores.flat_map(|rule| rule.operands);
        operands.all(|operand| match description.class_of(operand.1) {
            // An operand nonterminal may stand for any register.
            NONE => false,
            other => other != class || operand.2 == seat,
        })
    }

    /// A value that starts in a register is about to be overwritten, and another leaf reads it too.
    fn shared_entry(&self, step: usize, source: usize) -> Option<String> {
        let Flow { reader, is_tied, .. } = self.timeline.flows[step];
        let from = self.timeline.steps[source].read_as;
        let events = &self.timeline.events[usize::from(*self.timeline.units(from).first()?)];
        let next = after(events, step).first().filter(|next| next.access == Access::Read)?;
        let reader = reader.filter(|_| is_tied && self.timeline.is_entry(source))?;
        let (reader, register) = (self.name(reader), self.register(from));
        Some(format!("{reader} overwrites it, and {} reads {register} too", self.number(next.step)))
    }

    /// The reader makes the value a member of a wider register.
    fn widening(&self, step: usize) -> Option<String> {
        let Flow { reader, is_tied, .. } = self.timeline.flows[step];
        let reader = reader.filter(|_| is_tied)?;
        let [part, whole] = [step, reader].map(|step| self.timeline.steps[step].place);
        (self.timeline.units(part).len() < self.timeline.units(whole).len()).then(|| {
            format!("{} widens it in place, to {}", self.name(reader), self.register(whole))
        })
    }

    /// The move serves a later result, `heir`'s, which is computed in the same register.
    fn for_tied_result(&self, step: usize, heir: usize, from: Place) -> Option<String> {
        let Flow { reader, demanded, .. } = self.timeline.flows[heir];
        let reader = reader.filter(|_| heir != step)?;
        let reason = match demanded.filter(|&wanted| wanted != from) {
            Some(wanted) => {
                format!("{} takes that in {}", self.name(reader), self.register(wanted))
            }
            None => self.describe(self.conflict(step, from, reader)?, from),
        };
        Some(format!("{} leaves its result in the same register, and {reason}", self.name(heir)))
    }

    fn spill(&self, step: usize) -> Option<String> {
        let Flow { source, origin, reader, user, .. } = self.timeline.flows[step];
        let Some(reader) = reader else { return Some("the result must be in memory".to_owned()) };
        let from_memory = || {
            (Some(reader) == user).then(|| format!("{} takes it from memory", self.name(reader)))
        };
        let Some(source) = source else { return from_memory() };
        let [home, from] = [origin, source].map(|step| self.timeline.steps[step].read_as);
        let conflict = |place| self.conflict(step, place, user.unwrap_or(reader));
        if self.timeline.is_entry(origin)
            && let Some(event) = conflict(home)
        {
            let verb = if event.access == Access::Clobber { "destroys" } else { "needs" };
            let (register, name) = (self.register(home), self.name(event.step));
            return Some(format!("it starts in {register}, which {name} {verb}"));
        }
        self.pressure(step, from, reader)
            .or_else(|| self.change_of_class(step, source))
            .or_else(|| match (conflict(from).map(|it| self.describe(it, from)), from_memory()) {
                (Some(harm), Some(operand)) => Some(format!("{harm}, and {operand}")),
                (harm, operand) => harm.or(operand),
            })
            .or_else(|| self.demand(self.last_transfer(step), from))
    }

    /// No register of the value's class could have held it from `step` until `end`.
    fn pressure(&self, step: usize, from: Place, end: usize) -> Option<String> {
        let class = self.class(from)?;
        // A register whose next event is a read holds a value already.
        let first_need = |seat: &Seat<'_>| {
            let next = |&unit: &u8| after(&self.timeline.events[usize::from(unit)], step).first();
            let firsts = seat.units.iter().filter_map(next);
            let needs =
                firsts.filter(|it| it.access == Access::Read || self.disturbs(it, step, end));
            needs.map(|event| event.step).min()
        };
        let needs: Vec<usize> = self.usable(class).map(first_need).collect::<Option<_>>()?;
        let conflict = self.conflict(step, from, end);
        if let Some(event) = conflict.filter(|it| it.access == Access::Clobber || needs.len() == 1)
        {
            let (reason, end) = (self.describe(event, from), self.number(end));
            return Some(format!("{reason}, and no other register stays free until {end}"));
        }
        let (first, last) = (*needs.iter().min()?, *needs.iter().max()?);
        let users = match (self.numbers[first], self.numbers[last]) {
            _ if first == last => self.name(first),
            (Some(first), Some(last)) => format!("instructions {first} to {last}"),
            _ => format!("the code from {} to {}", self.number(first), self.number(last)),
        };
        let registers = match self.timeline.description.classes {
            [_] => "registers".to_owned(),
            _ => format!("`{}` registers", class.name),
        };
        (needs.len() > 1).then(|| format!("all {} {registers} are needed by {users}", needs.len()))
    }

    /// The registers of a class that `--registers` allows: a pair only if its members are allowed.
    fn usable(&self, class: &Class<'a>) -> impl Iterator<Item = &'a Seat<'a>> {
        let unreserved = |class: &Class<'a>| class.seats.iter().filter(|seat| !seat.reserved);
        let is_allowed = move |unit: &u8| {
            let classes = self.timeline.description.classes.iter();
            let ranks = classes.filter_map(|it| unreserved(it).position(|it| it.units == [*unit]));
            ranks.min().is_none_or(|rank| rank < self.count)
        };
        unreserved(class).filter(move |seat| seat.units.iter().all(is_allowed)).take(self.count)
    }

    /// What would have harmed `step`'s value had it stayed in `place` until `end` reads it. A rule
    /// that names the register comes before one that only happens to use it.
    fn conflict(&self, step: usize, place: Place, end: usize) -> Option<Event> {
        let first_in = |by_unit: &[Vec<Event>]| {
            let firsts = self.timeline.units(place).iter().filter_map(|&unit| {
                let events = after(&by_unit[usize::from(unit)], step).iter();
                events.take_while(|it| it.step <= end).find(|it| self.disturbs(it, step, end))
            });
            firsts.min_by_key(|event| event.step).copied()
        };
        first_in(&self.timeline.forced).or_else(|| first_in(&self.timeline.events))
    }

    /// Whether an event takes its register from `step`'s value before `end` has read that.
    fn disturbs(&self, event: &Event, step: usize, end: usize) -> bool {
        let timeline = &self.timeline;
        let origin = timeline.flows[step].origin;
        let is_same_entry = timeline.is_entry(origin)
            && timeline.is_entry(event.value)
            && timeline.steps[origin].place == timeline.steps[event.value].place;
        let is_early = matches!(event.access, Access::Read | Access::Reserve);
        event.value != origin
            && !is_same_entry
            && (event.step < end || (event.step == end && is_early))
    }

    /// The last of the transfers that carry a value on from `step`.
    fn last_transfer(&self, step: usize) -> usize {
        let flows = &self.timeline.flows;
        let next = |&step: &usize| flows[step].reader.filter(|&it| flows[it].source.is_some());
        std::iter::successors(Some(step), next).last().unwrap_or(step)
    }

    fn describe(&self, event: Event, place: Place) -> String {
        let (name, register) = (self.name(event.step), self.register(place));
        match event.access {
            Access::Clobber => format!("{name} destroys {register}"),
            _ => format!("{name} needs {register} for another value"),
        }
    }

    fn class(&self, place: Place) -> Option<&'a Class<'a>> {
        let Place::Physical { class, .. } = place else { return None };
        Some(&self.timeline.description.classes[usize::from(class)])
    }

    fn register(&self, place: Place) -> String {
        match self.timeline.seat(place) {
            Some(seat) if seat.units.len() > 1 => format!("({})", seat.views.join(", ")),
            Some(seat) => seat.name.to_owned(),
            None => "its register".to_owned(),
        }
    }

    /// A step as `instruction 7`, or by its rule if it emits nothing.
    fn number(&self, step: usize) -> String {
        match self.numbers[step] {
            Some(number) => format!("instruction {number}"),
            None => format!("`{}`", self.timeline.rule(step).text),
        }
    }

    /// The same, with the operator at the root of its template.
    fn name(&self, step: usize) -> String {
        match (self.numbers[step], self.timeline.rule(step).template) {
            (Some(number), [Part::Operator(code, _) | Part::Open(code, _), ..]) => {
                let operator = self.timeline.description.operators[usize::from(*code)].name;
                format!("instruction {number} (`{operator}`)")
            }
            _ => self.number(step),
        }
    }
}
