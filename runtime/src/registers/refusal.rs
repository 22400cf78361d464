//! Why a tree that has a cover cannot be scheduled.

use super::memory::state::Leaf;
use super::model::board::Registers;
use super::model::catalog::{fixed_seats, width};
use super::model::seating::Setting;
use crate::description::{Action, Description, MAX_BANKS, NONE, Rule};
use crate::forest::{Error, ErrorKind, Forest, Operator};
use alloc::{format, string::String};

/// What an error will say of a node, once its operator's name is at hand.
pub(crate) struct Refusal {
    pub node: u32,
    pub heading: &'static str,
    pub complaint: String,
}

impl Refusal {
    pub fn at<O: Operator>(&self, forest: &Forest<O>) -> Error {
        Error::at(ErrorKind::NoSchedule, self.heading, forest.at(self.node), &self.complaint)
    }
}

/// Why a rule that had all its operands came to nothing. The least is the nearest miss.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Obstacle {
    Spill,
    Needs(u8),
    /// A class, and the seat of it that may not be used; `NONE` if none may.
    Seat(u16, u16),
    Silent,
    Order,
    #[default]
    None,
}

impl Obstacle {
    /// The obstacle, if an instruction's values take more registers of some bank than there are.
    /// With `NONE` for a pattern, only the leaves count.
    pub fn shortfall(setting: Setting<'_>, pattern: u16, leaves: &[Leaf]) -> Option<Self> {
        let Setting { description, catalog, board } = setting;
        let classes = if catalog.is_limited() { description.classes } else { return None };
        let rule = if pattern == NONE { &Rule::PLAIN } else { description.rule_of(pattern) };
        let add = |mut counts: [usize; MAX_BANKS], class: u16| {
            if let Some(class) = classes.get(usize::from(class)) {
                counts[usize::from(class.bank)] += width(class);
            }
            counts
        };
        // Several leaves may read one register that is there from the start.
        let mut seen = 0;
        let held = leaves.iter().filter(|leaf| {
            let is_own = leaf.entries & seen == 0;
            seen |= leaf.entries;
            is_own
        });
        let held = held.map(|leaf| description.class_of(leaf.nonterminal));
        let result = (pattern != NONE).then(|| description.class_of(rule.replacement));
        let scratch = rule.scratch.iter().map(|scratch| scratch.0).fold([0; MAX_BANKS], add);
        let before = held.chain(result.filter(|_| rule.distinct)).fold(scratch, add);
        let after = result.into_iter().fold(scratch, add);
        let needs = before.into_iter().zip(after).map(|(before, after)| before.max(after));
        let short =
            needs.zip(board.banks).filter(|&(need, bank)| need > bank.count_ones() as usize);
        short.map(|(need, _)| Self::Needs(need.min(255) as u8)).max()
    }

    /// Why an instruction that has registers enough could not run.
    pub fn of_seating(setting: Setting<'_>, pattern: u16, tied: Option<usize>) -> Self {
        let Setting { description, catalog, board } = setting;
        if pattern == NONE || !catalog.is_limited() {
            return Self::Spill;
        }
        let rule = description.rule_of(pattern);
        let is_withheld =
            |&(class, seat): &(u16, u16)| !catalog.seats[usize::from(class)].contains(&seat);
        if let Some((class, seat)) = fixed_seats(description, rule).find(is_withheld) {
            return Self::Seat(class, seat);
        }
        if board.spots_of(rule.replacement).is_empty() {
            return Self::Seat(description.class_of(rule.replacement), NONE);
        }
        let is_stuck =
            tied.is_some() && rule.tied == NONE && !matches!(rule.action, Action::Emit(_));
        if is_stuck { Self::Silent } else { Self::Spill }
    }

    /// `count` is 0 for virtual registers.
    pub fn refusal(self, description: &Description<'_>, node: u32, count: usize) -> Refusal {
        let complaint = match self {
            Self::Order => "has no rule that keeps its reads and effects in order".into(),
            _ if count == 0 => {
                "makes an operand of too many instructions' results".into()
            }
            Self::Needs(need) => {
                let most = count.min(Registers::BITS as usize);
                format!("needs {need} registers at once, but may use only {most}")
            }
            Self::Seat(class, seat) => {
                let class = &description.classes[usize::from(class)];
                let wanted = match class.seats.get(usize::from(seat)) {
                    Some(seat) => format!("particular register, `{}`,", seat.name),
                    None => format!("register of `{}`,", class.name),
                };
                format!("needs a {wanted} which is not among the first {count}")
            }
            Self::Silent => {
                "has only a rule that emits nothing, which cannot move its operands into its result's register".into()
            }
            Self::Spill | Self::None => format!(
                "needs more than {count}, or else a spill or a move: rules that store a value and load it again, or copy it to the register where it is wanted"
            ),
        };
        let is_about_registers = !matches!(self, Self::Order | Self::Silent) && count > 0;
        Refusal {
            node,
            heading: if is_about_registers { "too few registers" } else { "no cover" },
            complaint,
        }
    }
}
