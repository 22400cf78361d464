//! How the steps of a cover connect: whose results each one takes, and where its own goes.

use alloc::vec::Vec;

/// Where a value lives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
pub enum Place {
    /// An operand, or no value at all.
    #[default]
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

/// Gives each step the places that it writes: those that the scheduler chose, or else new ones.
/// A step asks for its result's first, so that text and Rust actions number them alike.
#[derive(Default)]
#[doc(hidden)]
pub struct Places {
    registers: u32,
    temporaries: u32,
    is_wired: bool,
    result: Place,
    scratch: Vec<Place>,
}

impl Places {
    #[inline]
    pub(crate) fn restart(&mut self, is_wired: bool) {
        (self.registers, self.temporaries, self.is_wired) = (0, 0, is_wired);
    }

    pub(super) fn load(&mut self, wiring: &Wiring, step: u32) {
        self.result = wiring.place(step);
        self.scratch.clear();
        self.scratch.extend_from_slice(wiring.scratch(step));
    }

    /// The result's place, if the scheduler chose one.
    #[inline]
    pub fn chosen(&self) -> Option<Place> {
        self.is_wired.then_some(self.result)
    }

    /// The register of a result that is not tied.
    #[inline]
    pub fn result(&mut self, class: u16) -> Place {
        if self.is_wired { self.result } else { self.new_register(class) }
    }

    #[inline]
    pub fn scratch(&mut self, number: usize, class: u16) -> Place {
        if self.is_wired { self.scratch[number] } else { self.new_register(class) }
    }

    #[inline]
    pub fn temporary(&mut self) -> Place {
        self.temporaries += 1;
        self.chosen().unwrap_or(Place::Temporary(self.temporaries - 1))
    }

    #[inline]
    fn new_register(&mut self, class: u16) -> Place {
        self.registers += 1;
        Place::Virtual { class, number: self.registers - 1 }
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
    /// In order, the steps whose result is read as another class has it, since no move was needed.
    recasts: Vec<(u32, Place)>,
    /// The step that gives each tree's value.
    pub roots: Vec<u32>,
}

impl Wiring {
    pub fn clear(&mut self) {
        self.wires.clear();
        self.inputs.clear();
        self.scratch.clear();
        self.recasts.clear();
        self.roots.clear();
    }

    /// Wires the next step, and returns its number.
    #[inline(always)]
    pub fn push(
        &mut self,
        inputs: &[u32],
        place: Place,
        scratch: impl IntoIterator<Item = Place>,
    ) -> u32 {
        // So few are quicker to push than to copy.
        inputs.iter().for_each(|&input| self.inputs.push(input));
        scratch.into_iter().for_each(|place| self.scratch.push(place));
        let (inputs_end, scratch_end) = (self.inputs.len() as u32, self.scratch.len() as u32);
        self.wires.push(Wire { place, inputs_end, scratch_end });
        self.wires.len() as u32 - 1
    }

    pub fn place(&self, step: u32) -> Place {
        self.wires.get(step as usize).map_or(Place::Nowhere, |wire| wire.place)
    }

    pub(crate) fn recast(&mut self, step: u32, place: Place) {
        match self.recasts.binary_search_by_key(&step, |recast| recast.0) {
            Ok(position) => self.recasts[position].1 = place,
            Err(position) => self.recasts.insert(position, (step, place)),
        }
    }

    /// Where a step's result is read from, if that is as another class has it.
    pub fn recast_of(&self, step: u32) -> Option<Place> {
        let position = self.recasts.binary_search_by_key(&step, |recast| recast.0);
        position.ok().map(|position| self.recasts[position].1)
    }

    /// The steps that give this one's operands, in the order of `Match::operands`.
    pub fn inputs(&self, step: u32) -> &[u32] {
        self.inputs.get(self.span(step, |wire| wire.inputs_end)).unwrap_or_default()
    }

    pub fn scratch(&self, step: u32) -> &[Place] {
        self.scratch.get(self.span(step, |wire| wire.scratch_end)).unwrap_or_default()
    }

    fn span(&self, step: u32, end: fn(&Wire) -> u32) -> core::ops::Range<usize> {
        let end = |step: u32| self.wires.get(step as usize).map_or(0, end) as usize;
        end(step.wrapping_sub(1))..end(step)
    }
}
