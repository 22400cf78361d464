//! What allocation and printing need from a machine description, worked out once.

use std::fmt::Write;

use cgg_runtime::v2::{self, Action, Description, NONE, Rule};

use crate::Error;
use crate::instruction::{Operand, Piece, Place};
use crate::registers::{Register, RegisterSet};

#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// By register.
    pub names: Vec<Names>,
    pub classes: Vec<Class>,
    /// The registers that some rule clobbers.
    pub clobbered: RegisterSet,
    /// The registers whose use the back end sees in full: all but the reserved.
    pub tracked: RegisterSet,
    /// For each rule and operand, whether a slot may stand in for its register.
    pub takes_memory: Vec<Vec<bool>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub main: String,
    pub views: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Class {
    pub name: String,
    /// The registers that may be handed out, as declared and as a set.
    pub order: Vec<Register>,
    pub allowed: RegisterSet,
    /// The texts that move, store and load operand 1 to operand 0.
    copies: [Vec<Piece>; 3],
}

impl Target {
    /// Uses the first `limit` registers of each class.
    pub fn new(description: &Description, limit: usize) -> Result<Self, Error> {
        let mut names = Vec::new();
        let mut reserved = RegisterSet::EMPTY;
        for seat in description.classes.iter().flat_map(|class| class.seats) {
            let &[register] = seat.units else {
                return Err(Error::Machine(format!("`{}` is a register pair", seat.name)));
            };
            if usize::from(register) >= RegisterSet::CAPACITY {
                let most = RegisterSet::CAPACITY;
                return Err(Error::Machine(format!("it has more than {most} registers")));
            }
            names.resize_with(names.len().max(usize::from(register) + 1), Names::default);
            let known = &mut names[usize::from(register)];
            known.main = seat.name.into();
            if seat.views.len() > known.views.len() {
                known.views = seat.views.iter().map(|&view| view.into()).collect();
            }
            if seat.reserved {
                reserved.insert(register);
            }
        }
        if description.classes.is_empty() {
            return Err(Error::Machine("it declares no registers".into()));
        }
        let classes = description.classes.iter().map(|class| Class::new(description, class, limit));
        let operands = |rule: &Rule| {
            (0..rule.operands.len()).map(|index| takes_memory(description, rule, index)).collect()
        };
        Ok(Self {
            classes: classes.collect::<Result<_, _>>()?,
            clobbered: description.rules.iter().flat_map(|rule| rule.clobbers).copied().collect(),
            tracked: (0..names.len() as Register).collect::<RegisterSet>() - reserved,
            takes_memory: description.rules.iter().map(operands).collect(),
            names,
        })
    }

    /// The register that has this name or view.
    pub fn register_named(&self, name: &str) -> Option<Register> {
        let has_name = |it: &Names| it.main == name || it.views.iter().any(|view| view == name);
        self.names.iter().position(has_name).map(|register| register as Register)
    }

    pub fn fill(
        &self,
        pieces: &[Piece],
        operands: &[Operand],
        label: usize,
        slot: &dyn Fn(usize) -> String,
    ) -> String {
        let mut text = String::new();
        for piece in pieces {
            // Writing to a string cannot fail.
            let _ = match *piece {
                Piece::Text(ref literal) => text.write_str(literal),
                Piece::Target => write!(text, "{label}"),
                Piece::Operand(index, view) => match operands[index].place {
                    Place::Register(register) => {
                        let Names { main, views } = &self.names[usize::from(register)];
                        text.write_str(views.get(usize::from(view)).unwrap_or(main))
                    }
                    Place::Virtual(number) if view == NONE => write!(text, "v{number}"),
                    Place::Virtual(number) => write!(text, "v{number}.{view}"),
                    Place::Slot(number) => text.write_str(&slot(number as usize)),
                },
            };
        }
        text
    }
}

impl Class {
    fn new(description: &Description, class: &v2::Class, limit: usize) -> Result<Self, Error> {
        let name = class.name;
        let text = |pattern: u16, shape: String| {
            let rule = (pattern != NONE).then(|| description.rule_of(pattern));
            let missing =
                format!("it needs a rule `{shape}` that only emits text, with no constraints");
            rule.and_then(copy_text).ok_or(Error::Machine(missing))
        };
        let copies = [
            text(class.copy, format!("d: {name} <- s: {name}"))?,
            text(class.store, format!("t: MEMORY <- r: {name}"))?,
            text(class.load, format!("d: {name} <- m: MEMORY"))?,
        ];
        let seats = class.seats.iter().filter(|seat| !seat.reserved).take(limit);
        let order: Vec<Register> = seats.map(|seat| seat.units[0]).collect();
        Ok(Self { name: name.into(), allowed: order.iter().copied().collect(), order, copies })
    }

    pub fn copy(&self, to: Place, from: Place) -> &[Piece] {
        let [between_registers, store, load] = &self.copies;
        match (to, from) {
            (Place::Slot(_), _) => store,
            (_, Place::Slot(_)) => load,
            _ => between_registers,
        }
    }
}

fn copy_text(rule: &Rule) -> Option<Vec<Piece>> {
    let (Action::Emit(pieces), [], []) = (rule.action, rule.scratch, rule.clobbers) else {
        return None;
    };
    let convert = |piece: &v2::Piece| match *piece {
        v2::Piece::Text(text) => Some(Piece::Text(text.into())),
        v2::Piece::Result(view) => Some(Piece::Operand(0, view)),
        v2::Piece::Operand(_, view) => Some(Piece::Operand(1, view)),
        _ => None,
    };
    pieces.iter().map(convert).collect()
}

/// Whether a rule is a chain rule that only hands its operand on.
pub(crate) fn passes_on(rule: &Rule) -> bool {
    let is_plain =
        matches!(rule.action, Action::None | Action::Text([v2::Piece::Operand(0, NONE)]));
    is_plain && rule.is_chain() && rule.operands[0].2 == NONE
}

/// Whether the machine has a twin of `rule`, with the same text, that takes a register operand from
/// the memory to which its class spills.
fn takes_memory(description: &Description, rule: &Rule, index: usize) -> bool {
    let v2::Operand(_, nonterminal, fixed) = rule.operands[index];
    let class = description.classes.get(usize::from(description.class_of(nonterminal)));
    let Some(class) = class.filter(|it| it.load != NONE && fixed == NONE) else { return false };
    let memory = description.rule_of(class.load).operands[0].1;
    let same_text = |twin: &Rule| match (rule.action, twin.action) {
        (Action::Emit(own), Action::Emit(other)) | (Action::Text(own), Action::Text(other)) => {
            // A payload's range may differ between the two.
            let is_payload = |it: &_| matches!(it, v2::Piece::Payload(..) | v2::Piece::Formula(..));
            own == other && !own.iter().any(is_payload)
        }
        _ => passes_on(rule) && passes_on(twin),
    };
    let wanted = |(at, it): (usize, &v2::Operand)| (if at == index { memory } else { it.1 }, it.2);
    usize::from(rule.tied) != index
        && description.rules.iter().any(|twin| {
            (twin.replacement, twin.template, twin.tied)
                == (rule.replacement, rule.template, rule.tied)
                && (twin.fixed, twin.distinct, twin.clobbers)
                    == (rule.fixed, rule.distinct, rule.clobbers)
                && !twin.checked
                && same_text(twin)
                && twin.operands.iter().map(|it| (it.1, it.2)).eq(rule
                    .operands
                    .iter()
                    .enumerate()
                    .map(wanted))
        })
}
