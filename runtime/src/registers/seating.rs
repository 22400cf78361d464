//! Finds a register for everything that is live at one instruction, moving as little as it can.
//! This is a backtracking search, but nearly always succeeds on its first descent.

use super::budget::{Budget, Counts, Units};
use crate::description::{Description, NONE, Role, Rule};
use alloc::vec::Vec;
use core::{cmp::Reverse, ops::Range};

/// How many seats the search may try. Giving up makes the caller spill, which is always sound.
const MAX_TRIES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    /// Belongs to a later instruction, so it must survive this one.
    Bystander,
    Operand,
    /// An operand that becomes the result.
    Tied,
    Scratch,
    Result,
}

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub class: u16,
    pub usage: Use,
    fixed: u16,
    current: Option<u16>,
    /// The answer.
    pub seat: u16,
}

#[derive(Default)]
pub(super) struct Seating {
    /// The values in the order added, then the rule's scratch registers, then any untied result.
    pub items: Vec<Item>,
    order: Vec<usize>,
    /// The ranked seats of each item being tried.
    options: Vec<(u8, u16)>,
    tries: usize,
    /// What `footprint` has answered: by pattern, the operands asked about and the answer.
    known: Vec<(u16, Range<usize>, Option<Counts>)>,
    known_operands: Vec<(u16, u16, Use)>,
}

struct Demands<'a> {
    budget: &'a Budget,
    rule: &'a Rule<'a>,
    result_class: u16,
    prefer: Units,
    avoid: Units,
    /// Where bystanders, and all values, are now.
    bystanders: Units,
    occupied: Units,
}

/// How ill a seat suits a result: lower is better.
pub(super) fn misfit(units: Units, prefer: Units, avoid: Units) -> u8 {
    2 * u8::from(units.meets(avoid)) + u8::from(!prefer.is_empty() && units != prefer)
}

impl Seating {
    pub fn clear(&mut self) {
        self.items.clear();
    }

    /// Must be called when the budget may have changed.
    pub fn forget(&mut self) {
        self.known.clear();
        self.known_operands.clear();
    }

    /// How many particular registers an instruction names, if it can be seated when nothing else is
    /// live. Each operand is a class, a fixed seat and a use.
    pub fn footprint(
        &mut self,
        description: &Description<'_>,
        budget: &Budget,
        pattern: u16,
        operands: impl Iterator<Item = (u16, u16, Use)>,
    ) -> Option<Counts> {
        let start = self.known_operands.len();
        self.known_operands.extend(operands);
        let asked = start..self.known_operands.len();
        let position = self.known.binary_search_by(|(other, known, _)| {
            (other, &self.known_operands[known.clone()])
                .cmp(&(&pattern, &self.known_operands[asked.clone()]))
        });
        if let Ok(position) = position {
            self.known_operands.truncate(start);
            return self.known[position].2;
        }
        let rule = description.rule_of(pattern);
        let mut named = budget.written_by(description, rule);
        self.clear();
        for index in asked.clone() {
            let (class, fixed, usage) = self.known_operands[index];
            named = named | budget.units(class, fixed);
            self.add_value(class, fixed, usage, None);
        }
        let answer = self
            .solve(description, budget, rule, Default::default())
            .then(|| budget.count_of(named));
        self.known.insert(position.unwrap_or_else(|position| position), (pattern, asked, answer));
        answer
    }

    pub fn add_value(&mut self, class: u16, fixed: u16, usage: Use, current: Option<u16>) {
        self.items.push(Item { class, usage, fixed, current, seat: NONE });
    }

    /// Seats the values and whatever else `rule` needs, with hints for the result.
    pub fn solve(
        &mut self,
        description: &Description<'_>,
        budget: &Budget,
        rule: &Rule<'_>,
        (prefer, avoid): (Units, Units),
    ) -> bool {
        let result_class = description.class_of(rule.replacement);
        for scratch in rule.scratch {
            self.add_value(scratch.0, scratch.1, Use::Scratch, None);
        }
        if rule.role == Role::Define && self.items.iter().all(|item| item.usage != Use::Tied) {
            self.add_value(result_class, rule.fixed, Use::Result, None);
        }
        let now = |wanted: &dyn Fn(Use) -> bool| {
            let items = self.items.iter().filter(|item| wanted(item.usage));
            items.fold(Units::default(), |units, item| {
                units | budget.units(item.class, item.current.unwrap_or(NONE))
            })
        };
        let (bystanders, occupied) = (now(&|usage| usage == Use::Bystander), now(&|_| true));
        self.order.clear();
        self.order.extend(0..self.items.len());
        self.order.sort_unstable_by_key(|&index| {
            let item = &self.items[index];
            let free = item.fixed == NONE && (item.usage != Use::Tied || rule.fixed == NONE);
            let dodges = item.usage == Use::Bystander && !rule.clobbers.is_empty();
            let width = Reverse(budget.width(item.class).sum());
            (free, width, !dodges, budget.seats(item.class).len(), item.current.is_none(), index)
        });
        self.tries = 0;
        self.options.clear();
        let demands = Demands { budget, rule, result_class, prefer, avoid, bystanders, occupied };
        self.seat_from(0, &demands, Units::default(), Units::default())
    }

    /// `before` and `after` are the registers taken as the instruction starts and as it ends.
    /// The depth is at most the number of registers.
    fn seat_from(
        &mut self,
        position: usize,
        demands: &Demands<'_>,
        before: Units,
        after: Units,
    ) -> bool {
        let Some(&index) = self.order.get(position) else { return true };
        let (item, budget) = (self.items[index], demands.budget);
        let (at_start, at_end) = match item.usage {
            Use::Operand => (true, false),
            Use::Result => (demands.rule.distinct, true),
            Use::Bystander | Use::Tied | Use::Scratch => (true, true),
        };
        let first = self.options.len();
        for (seat, units) in budget.seats(item.class) {
            let is_taken = (at_start && units.meets(before)) || (at_end && units.meets(after));
            if !is_taken && demands.allows(&item, seat, units) {
                let disturbs =
                    units.meets(if at_start { demands.occupied } else { demands.bystanders });
                let hinted = if item.usage == Use::Result {
                    misfit(units, demands.prefer, demands.avoid)
                } else {
                    0
                };
                let rank = if item.current == Some(seat) {
                    0
                } else {
                    1 + 4 * u8::from(disturbs) + hinted
                };
                self.options.push((rank, seat));
            }
        }
        self.options[first..].sort_unstable();
        for option in first..self.options.len() {
            self.tries += 1;
            if self.tries > MAX_TRIES {
                break;
            }
            self.items[index].seat = self.options[option].1;
            let units = budget.units(item.class, self.options[option].1);
            let add = |taken: Units, needed: bool| if needed { taken | units } else { taken };
            if self.seat_from(position + 1, demands, add(before, at_start), add(after, at_end)) {
                return true;
            }
        }
        self.options.truncate(first);
        false
    }
}

impl Demands<'_> {
    fn allows(&self, item: &Item, seat: u16, units: Units) -> bool {
        let is = |fixed: u16, seat: u16| fixed == NONE || fixed == seat;
        is(item.fixed, seat)
            && match item.usage {
                Use::Bystander => !units.meets(Units::of(self.rule.clobbers)),
                Use::Tied => self
                    .budget
                    .seat_on(self.result_class, units)
                    .is_some_and(|seat| is(self.rule.fixed, seat)),
                Use::Operand | Use::Scratch | Use::Result => true,
            }
    }
}
