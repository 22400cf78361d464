//! The registers that a selection may use, as sets and as counts.

use super::RegisterCountError;
use crate::description::{Action, Class, Description, MAX_BANKS, NONE, Rule, Scratch, Seat};
use alloc::vec::Vec;
use core::array::from_fn;
use core::ops::{Add, BitAnd, BitOr, Sub};

/// A set of physical registers.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Units([u64; 4]);

impl Units {
    pub fn of(units: &[u8]) -> Self {
        let mut set = Self::default();
        for unit in units {
            set.0[usize::from(unit / 64)] |= 1 << (unit % 64);
        }
        set
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    pub fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..4u8).flat_map(move |word| {
            let first = Some(self.0[usize::from(word)]).filter(|&bits| bits != 0);
            let rest =
                core::iter::successors(first, |bits| Some(bits & (bits - 1)).filter(|&b| b != 0));
            rest.map(move |bits| word * 64 + bits.trailing_zeros() as u8)
        })
    }
}

impl BitOr for Units {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl BitAnd for Units {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl Sub for Units {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & !other.0[word]))
    }
}

/// A number of registers in each bank. Arithmetic saturates.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Counts(pub [u8; MAX_BANKS]);

impl Counts {
    pub fn max(self, other: Self) -> Self {
        Self(from_fn(|bank| self.0[bank].max(other.0[bank])))
    }

    pub fn min(self, other: Self) -> Self {
        Self(from_fn(|bank| self.0[bank].min(other.0[bank])))
    }

    pub fn within(self, limit: Self) -> bool {
        self.min(limit) == self
    }

    /// Whether every bank but the first has none.
    pub fn is_one_bank(self) -> bool {
        u64::from_le_bytes(self.0) >> 8 == 0
    }

    /// The next count within `extent`, with the first bank changing fastest.
    #[inline(always)]
    pub fn successor(self, extent: Self) -> Option<Self> {
        // Storing single bytes and then loading all eight would stall the processor.
        let (point, extent) = (u64::from_le_bytes(self.0), u64::from_le_bytes(extent.0));
        let shift = core::num::NonZero::new(point ^ extent)?.trailing_zeros() & !7;
        Some(Self((((point >> shift) + 1) << shift).to_le_bytes()))
    }

    pub fn sum(self) -> usize {
        self.0.iter().map(|&count| usize::from(count)).sum()
    }
}

impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|bank| self.0[bank].saturating_add(other.0[bank])))
    }
}

impl Sub for Counts {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(from_fn(|bank| self.0[bank].saturating_sub(other.0[bank])))
    }
}

struct ClassBudget {
    /// For every seat of the class, usable or not.
    units: Vec<Units>,
    usable: Vec<u16>,
    width: Counts,
}

/// The default is unlimited: every width and count is 0, so everything fits.
#[derive(Default)]
pub(super) struct Budget {
    /// The N asked for.
    pub count: usize,
    pub total: Counts,
    /// Whether any free register of a bank is as good as another.
    pub uniform: bool,
    /// Whether the machine makes code, and not only costs.
    pub has_actions: bool,
    classes: Vec<ClassBudget>,
    banks: [Units; MAX_BANKS],
}

impl Budget {
    pub fn new(description: &Description<'_>, count: usize) -> Result<Self, RegisterCountError> {
        let classes = description.classes;
        let size = |class: &Class<'_>| unreserved(class).count();
        let listed = classes.iter().all(|class| !class.seats.is_empty());
        let available = classes.iter().map(size).max().filter(|_| listed).unwrap_or(0);
        if !(1..=available).contains(&count) {
            return Err(RegisterCountError { requested: count, available });
        }
        // A pair is usable only if the classes of single registers do not withhold a member.
        let (mut singles, mut granted) = (Units::default(), Units::default());
        for class in classes.iter().filter(|class| class.seats[0].units.len() == 1) {
            for (position, (_, seat)) in unreserved(class).enumerate() {
                singles = singles | Units::of(seat.units);
                granted = granted | Units::of(if position < count { seat.units } else { &[] });
            }
        }
        let has_actions = description.rules.iter().any(|rule| !matches!(rule.action, Action::None));
        let mut budget = Self { count, has_actions, ..Self::default() };
        for class in classes {
            let units: Vec<Units> = class.seats.iter().map(|seat| Units::of(seat.units)).collect();
            let allowed = |&seat: &u16| !units[usize::from(seat)].meets(singles - granted);
            let usable: Vec<u16> =
                unreserved(class).map(|(seat, _)| seat).filter(allowed).take(count).collect();
            let (bank, width) = (usize::from(class.bank), class.seats[0].units.len());
            for &seat in &usable {
                budget.banks[bank] = budget.banks[bank] | units[usize::from(seat)];
            }
            budget.total.0[bank] = budget.total.0[bank].max((usable.len() * width).min(255) as u8);
            let width = Counts(from_fn(|other| if other == bank { width as u8 } else { 0 }));
            budget.classes.push(ClassBudget { units, usable, width });
        }
        let alone = |class: &Class<'_>| {
            classes.iter().filter(|other| other.bank == class.bank).count() == 1
        };
        budget.uniform =
            classes.iter().all(alone) && !description.rules.iter().any(names_a_register);
        Ok(budget)
    }

    pub fn is_limited(&self) -> bool {
        self.count > 0
    }

    pub fn at_most(&self, free: u8) -> Counts {
        self.total.min(Counts([free; MAX_BANKS]))
    }

    /// How many registers a value of `class` takes; none for `NONE`.
    pub fn width(&self, class: u16) -> Counts {
        self.classes.get(usize::from(class)).map_or(Counts::default(), |class| class.width)
    }

    /// The registers of a seat; none if either is `NONE`.
    pub fn units(&self, class: u16, seat: u16) -> Units {
        let units = self
            .classes
            .get(usize::from(class))
            .and_then(|class| class.units.get(usize::from(seat)));
        units.copied().unwrap_or_default()
    }

    pub fn seats(&self, class: u16) -> impl ExactSizeIterator<Item = (u16, Units)> {
        let class = &self.classes[usize::from(class)];
        class.usable.iter().map(|&seat| (seat, class.units[usize::from(seat)]))
    }

    /// The usable seat of `class` that is exactly `units`.
    pub fn seat_on(&self, class: u16, units: Units) -> Option<u16> {
        self.seats(class).find(|&(_, other)| other == units).map(|(seat, _)| seat)
    }

    /// How many of `units` are usable, in each bank.
    pub fn count_of(&self, units: Units) -> Counts {
        Counts(self.banks.map(|bank| (bank & units).iter().count().min(255) as u8)).min(self.total)
    }

    /// The registers that a rule's fixed scratch registers take.
    pub fn fixed_scratch(&self, rule: &Rule<'_>) -> Units {
        let units = rule.scratch.iter().map(|&Scratch(class, seat)| self.units(class, seat));
        units.fold(Units::default(), Units::bitor)
    }

    /// The particular registers that a rule writes.
    pub fn written_by(&self, description: &Description<'_>, rule: &Rule<'_>) -> Units {
        let result = self.units(description.class_of(rule.replacement), rule.fixed);
        result | self.fixed_scratch(rule) | Units::of(rule.clobbers)
    }
}

fn unreserved<'a>(class: &Class<'a>) -> impl Iterator<Item = (u16, &'a Seat<'a>)> + use<'a> {
    (0..).zip(class.seats).filter(|(_, seat)| !seat.reserved)
}

fn names_a_register(rule: &Rule<'_>) -> bool {
    rule.fixed != NONE
        || !rule.clobbers.is_empty()
        || rule.operands.iter().any(|operand| operand.2 != NONE)
        || rule.scratch.iter().any(|scratch| scratch.1 != NONE)
}
