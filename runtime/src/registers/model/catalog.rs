//! What depends only on the machine and the number of registers.

use crate::description::{Action, Class, Description, NONE, Part, Role, Rule, Seat, Touch};
use crate::registers::RegisterCountError;
use alloc::{vec, vec::Vec};
use core::ops::BitOr;

/// Members of pairs are all told apart, so past this many of them only the first pairs are used.
const MAX_PAIRED_UNITS: usize = 12;
const FIRST_PAIRS: usize = 4;

/// The sets of registers that some rules name: bit `n % 128` stands for `Catalog::named[n]`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Names {
    pub all: u128,
    /// Those in which a value waits from the start.
    pub entries: u128,
}

impl BitOr for Names {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { all: self.all | other.all, entries: self.entries | other.entries }
    }
}

/// A node, or one of its record's children.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    #[default]
    Own,
    Left,
    Right,
}

fn sides(description: &Description<'_>, rule: &Rule<'_>) -> Option<[Side; 2]> {
    match *rule.template {
        [Part::Operand] => Some([Side::Own; 2]),
        [Part::Operator(code, _), ref operands @ ..]
            if !description.operators[usize::from(code)].is_list()
                && operands.iter().all(|&part| part == Part::Operand) =>
        {
            Some([Side::Left, Side::Right])
        }
        _ => rule.operands.is_empty().then_some([Side::Own; 2]),
    }
}

pub(crate) struct Catalog {
    /// The N asked for, or 0 if registers are virtual.
    pub count: usize,
    /// For each class, the seats that may be used.
    pub seats: Vec<Vec<u16>>,
    /// Each set of units that a rule fixes or clobbers.
    named: Vec<Vec<u8>>,
    /// By pattern.
    pub names: Vec<Names>,
    sides: Vec<Option<[Side; 2]>>,
    /// Patterns by the operator at their root, and chain patterns by their source.
    pub by_operator: Vec<Vec<u16>>,
    pub by_source: Vec<Vec<u16>>,
    /// By operator, the patterns and slots where it lies under a template's root.
    pub inner: Vec<Vec<(u16, u16)>>,
    /// By operator. Where operands may be reordered, a statement counts as an effect.
    pub touches: Vec<Touch>,
    pub has_effects: bool,
    /// Whether the machine makes code, and not only costs.
    pub has_actions: bool,
    pub has_rust_actions: bool,
}

impl Catalog {
    pub fn real(description: &Description<'_>, count: usize) -> Result<Self, RegisterCountError> {
        let classes = description.classes;
        let listed = classes.iter().all(|class| !class.seats.is_empty());
        let sizes = classes.iter().map(|class| unreserved(class).count());
        let available = sizes.max().filter(|_| listed).unwrap_or(0);
        if !(1..=available).contains(&count) {
            return Err(RegisterCountError { requested: count, available });
        }
        let mut catalog = Self { count, ..Self::unlimited(description) };
        for (operator, touch) in description.operators.iter().zip(&mut catalog.touches) {
            *touch = if operator.statement { Touch::EFFECT } else { *touch };
        }
        catalog.has_effects = catalog.touches.contains(&Touch::EFFECT);
        for pattern in 0..description.patterns.len() as u16 {
            catalog.names[usize::from(pattern)] = catalog.find_names(description, pattern);
        }
        catalog.grant_seats(description);
        Ok(catalog)
    }

    pub fn unlimited(description: &Description<'_>) -> Self {
        let operators = description.operators.len();
        let (mut by_operator, mut inner) = (vec![vec![]; operators], vec![vec![]; operators]);
        let mut by_source = vec![vec![]; description.nonterminals.len()];
        for pattern in 0..description.patterns.len() as u16 {
            let rule = description.rule_of(pattern);
            for (slot, part) in (0..).zip(rule.template) {
                match (slot, *part) {
                    (0, Part::Operator(code, _) | Part::Open(code, _)) => {
                        by_operator[usize::from(code)].push(pattern);
                    }
                    (_, Part::Operator(code, _) | Part::Open(code, _)) => {
                        inner[usize::from(code)].push((pattern, slot));
                    }
                    (0, _) => by_source[usize::from(rule.operands[0].1)].push(pattern),
                    _ => {}
                }
            }
        }
        let rules =
            (0..description.patterns.len() as u16).map(|pattern| description.rule_of(pattern));
        let actions = || description.rules.iter().map(|rule| rule.action);
        Self {
            count: 0,
            seats: Vec::new(),
            named: Vec::new(),
            names: vec![Names::default(); description.patterns.len()],
            sides: rules.map(|rule| sides(description, rule)).collect(),
            by_operator,
            by_source,
            inner,
            touches: description.operators.iter().map(|operator| operator.touch).collect(),
            has_effects: description
                .operators
                .iter()
                .any(|operator| operator.touch == Touch::EFFECT),
            has_actions: actions().any(|action| !matches!(action, Action::None)),
            has_rust_actions: actions().any(|action| matches!(action, Action::Rust)),
        }
    }

    pub fn is_limited(&self) -> bool {
        self.count > 0
    }

    /// Whether a pattern says that its value is in its register from the start.
    pub fn is_entry(&self, pattern: u16) -> bool {
        self.names.get(usize::from(pattern)).is_some_and(|names| names.entries != 0)
    }

    /// Where a pattern's operands lie, if no path need be followed. `NONE` takes its own node.
    #[inline]
    pub fn sides_of(&self, pattern: u16) -> Option<[Side; 2]> {
        self.sides.get(usize::from(pattern)).copied().unwrap_or(Some([Side::Own; 2]))
    }

    pub fn sets_of(&self, bits: u128) -> impl Iterator<Item = &[u8]> {
        let sets = self.named.iter().enumerate();
        sets.filter(move |(index, _)| bits >> (index % 128) & 1 == 1).map(|(_, units)| &units[..])
    }

    /// What the rules name that may match a node with this operator and class of payload.
    pub fn names_at(&self, description: &Description<'_>, code: u16, class: u16) -> Names {
        let may_match = |&&pattern: &&u16| {
            let mut guards = description.patterns[usize::from(pattern)].guards.iter();
            guards.all(|&(slot, ranges)| slot != 0 || description.holds(ranges, class))
        };
        let rooted = self.by_operator[usize::from(code)].iter().filter(may_match);
        let patterns = rooted.chain(self.by_source.iter().flatten());
        patterns
            .map(|&pattern| self.names[usize::from(pattern)])
            .fold(Names::default(), Names::bitor)
    }

    fn find_names(&mut self, description: &Description<'_>, pattern: u16) -> Names {
        let rule = description.rule_of(pattern);
        let seats = fixed_seats(description, rule)
            .map(|(class, seat)| description.classes[usize::from(class)].seats[usize::from(seat)]);
        let mut bits = 0;
        for units in seats.map(|seat| seat.units).chain(Some(rule.clobbers)) {
            if !units.is_empty() {
                let known = self.named.iter().position(|known| known == units);
                bits |= 1 << (known.unwrap_or(self.named.len()) % 128);
                self.named.extend(known.is_none().then(|| units.to_vec()));
            }
        }
        let is_free = self.has_actions || description.patterns[usize::from(pattern)].cost == 0;
        let is_entry = matches!(rule.action, Action::None | Action::Text(_))
            && (rule.role, rule.fixed == NONE) == (Role::Define, false)
            && rule.operands.is_empty()
            && rule.scratch.is_empty()
            && rule.clobbers.is_empty();
        Names { all: bits, entries: if is_entry && is_free { bits } else { 0 } }
    }

    /// A pair is usable only if the classes of single registers do not withhold a member.
    fn grant_seats(&mut self, description: &Description<'_>) {
        let (mut is_single, mut is_granted) = ([false; 256], [false; 256]);
        for class in description.classes.iter().filter(|class| width(class) == 1) {
            for (position, (_, seat)) in unreserved(class).enumerate() {
                is_single[usize::from(seat.units[0])] = true;
                is_granted[usize::from(seat.units[0])] |= position < self.count;
            }
        }
        let is_allowed =
            |&unit: &u8| is_granted[usize::from(unit)] || !is_single[usize::from(unit)];
        for (number, class) in (0..).zip(description.classes) {
            let allowed = unreserved(class).filter(|(_, seat)| seat.units.iter().all(is_allowed));
            let mut seats: Vec<u16> = allowed.map(|(seat, _)| seat).take(self.count).collect();
            if width(class) > 1 && seats.len() * width(class) > MAX_PAIRED_UNITS {
                let rules = || description.rules.iter();
                let needs = rules().map(|rule| 1 + rule.operands.len() + rule.scratch.len());
                let rest = seats.split_off(needs.fold(FIRST_PAIRS, usize::max).min(seats.len()));
                let fixed = || rules().flat_map(|rule| fixed_seats(description, rule));
                seats.extend(
                    rest.into_iter().filter(|&seat| fixed().any(|at| at == (number, seat))),
                );
            }
            self.seats.push(seats);
        }
    }
}

/// Each class and seat that a rule insists on.
pub(crate) fn fixed_seats<'a>(
    description: &'a Description<'_>,
    rule: &'a Rule<'_>,
) -> impl Iterator<Item = (u16, u16)> {
    let operands = rule.operands.iter().map(|operand| (description.class_of(operand.1), operand.2));
    let others = operands.chain(rule.scratch.iter().map(|scratch| (scratch.0, scratch.1)));
    let result = (description.class_of(rule.replacement), rule.fixed);
    others.chain([result]).filter(|&(class, seat)| class != NONE && seat != NONE)
}

/// How many units a value of the class takes.
pub(crate) fn width(class: &Class<'_>) -> usize {
    class.seats.first().map_or(0, |seat| seat.units.len())
}

fn unreserved<'a>(class: &Class<'a>) -> impl Iterator<Item = (u16, &'a Seat<'a>)> + use<'a> {
    (0..).zip(class.seats).filter(|(_, seat)| !seat.reserved)
}
