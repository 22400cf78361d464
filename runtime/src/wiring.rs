//! How the steps of a cover connect: whose results each one takes, and where its own goes.

use crate::cover::Steps;
use crate::shape::Shape;
use crate::v1::{Description, Match, NONE, Role, Rule, Scratch};
use alloc::vec::Vec;

/// Where a value lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Place {
    /// An operand, or no value at all.
    Nowhere,
    Virtual {
        class: u16,
        number: u32,
    },
    Physical {
        class: u16,
        seat: u16,
    },
    Temporary(u32),
}

/// Hands out virtual registers and temporaries, in the one order that text and Rust actions share.
#[derive(Default)]
pub(crate) struct Numbering {
    registers: u32,
    temporaries: u32,
}

impl Numbering {
    #[inline]
    pub fn register(&mut self, class: u16) -> Place {
        Place::Virtual { class, number: self.reserve(1) }
    }

    #[inline]
    pub fn temporary(&mut self) -> Place {
        self.temporaries += 1;
        Place::Temporary(self.temporaries - 1)
    }

    /// Sets `count` register numbers aside, and returns the first.
    #[inline]
    pub fn reserve(&mut self, count: usize) -> u32 {
        self.registers += count as u32;
        self.registers - count as u32
    }

    /// A fresh place for a rule's result. A tied result gets none: it keeps its operand's.
    #[inline]
    pub fn result(&mut self, description: &Description<'_>, rule: &Rule<'_>) -> Place {
        match rule.role {
            Role::Define if rule.tied == NONE => {
                self.register(description.class_of(rule.replacement))
            }
            Role::Store => self.temporary(),
            _ => Place::Nowhere,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Wire {
    place: Place,
    inputs_end: u32,
    scratch_end: u32,
}

#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Wiring {
    wires: Vec<Wire>,
    inputs: Vec<u32>,
    scratch: Vec<Place>,
    /// The step that gives each tree's value.
    pub roots: Vec<u32>,
}

impl Wiring {
    pub fn clear(&mut self) {
        self.wires.clear();
        self.inputs.clear();
        self.scratch.clear();
        self.roots.clear();
    }

    /// Wires the next step, and returns its number.
    pub fn push(
        &mut self,
        inputs: &[u32],
        place: Place,
        scratch: impl IntoIterator<Item = Place>,
    ) -> u32 {
        self.inputs.extend_from_slice(inputs);
        self.scratch.extend(scratch);
        let (inputs_end, scratch_end) = (self.inputs.len() as u32, self.scratch.len() as u32);
        self.wires.push(Wire { place, inputs_end, scratch_end });
        self.wires.len() as u32 - 1
    }

    pub fn place(&self, step: u32) -> Place {
        self.wires[step as usize].place
    }

    /// The steps that give this one's operands, in the order of `Match::operands`.
    pub fn inputs(&self, step: u32) -> &[u32] {
        &self.inputs[self.span(step, |wire| wire.inputs_end)]
    }

    pub fn scratch(&self, step: u32) -> &[Place] {
        &self.scratch[self.span(step, |wire| wire.scratch_end)]
    }

    fn span(&self, step: u32, end: fn(&Wire) -> u32) -> core::ops::Range<usize> {
        let start = step.checked_sub(1).map_or(0, |before| end(&self.wires[before as usize]));
        start as usize..end(&self.wires[step as usize]) as usize
    }

    /// Wires steps that are in postorder, with a new virtual register for each result.
    pub(crate) fn connect_virtually(
        &mut self,
        description: &Description<'_>,
        shape: &Shape,
        steps: &Steps,
    ) {
        self.clear();
        let mut numbering = Numbering::default();
        for step in steps.iter() {
            let matched = Match::new(description, step.pattern, shape.site(step.node));
            self.connect(description, matched, &mut numbering);
        }
    }

    /// Wires the next of steps in postorder. Until a later step takes its result, it is a root.
    pub(crate) fn connect(
        &mut self,
        description: &Description<'_>,
        matched: Match<'_, ()>,
        numbering: &mut Numbering,
    ) {
        let mut untaken = core::mem::take(&mut self.roots);
        let start = untaken.len() - matched.operand_count();
        let mut place = numbering.result(description, matched.rule);
        if matched.rule.role == Role::Define && matched.rule.tied != NONE {
            place = self.place(untaken[start + matched.span_of(matched.rule.tied.into()).start]);
        }
        let scratch =
            matched.rule.scratch.iter().map(|&Scratch(class, _)| numbering.register(class));
        let number = self.push(&untaken[start..], place, scratch);
        untaken.truncate(start);
        untaken.push(number);
        self.roots = untaken;
    }
}
