//! Allocation a block at a time, with register and address descriptors and next-use information.
//!
//! Between blocks every value is in its slot, except those that the caller pins to a register.

use std::cmp::Reverse;

use crate::code::CodeBlock;
use crate::instruction::{Instruction, Operand, Place};
use crate::registers::{Register, RegisterSet};
use crate::{Code, Error, Liveness, NextUse};

/// The most names for one register's value, which bounds the work on its descriptor.
const MOST_NAMES: usize = 8;

/// A virtual register, and the register that is its home throughout a block.
pub(super) type Pin = (usize, Register);

pub(super) fn allocate(code: &Code) -> Result<Code, Error> {
    let liveness = code.virtual_liveness(&code.flow_graph());
    let mut allocator = Local::new(code, &liveness);
    (0..code.blocks.len()).try_for_each(|block| allocator.allocate_block(block, &[]))?;
    Ok(allocator.result)
}

/// Where a virtual register's value is.
#[derive(Clone, Copy)]
struct Address {
    register: Option<Register>,
    slot: Option<Place>,
    /// The slot is out of date.
    is_dirty: bool,
    is_pinned: bool,
    next_use: NextUse,
}

pub(super) struct Local<'a> {
    code: &'a Code,
    liveness: &'a Liveness,
    pub result: Code,
    /// The live values in each register that is not pinned.
    contents: Vec<Vec<usize>>,
    addresses: Vec<Address>,
    pinned: RegisterSet,
    /// The register of the operand that died last.
    freed: Option<Register>,
    /// For the rest of the block's accesses, in order.
    next_uses: std::vec::IntoIter<NextUse>,
    out: Vec<Instruction>,
}

impl<'a> Local<'a> {
    pub fn new(code: &'a Code, liveness: &'a Liveness) -> Self {
        let nowhere = Address {
            register: None,
            slot: None,
            is_dirty: false,
            is_pinned: false,
            next_use: NextUse::Never,
        };
        let result = Code {
            target: code.target.clone(),
            syntax: code.syntax.clone(),
            blocks: Vec::new(),
            classes: code.classes.clone(),
            slots: code.slots.clone(),
        };
        Self {
            code,
            liveness,
            result,
            contents: vec![Vec::new(); code.target.names.len()],
            addresses: vec![nowhere; code.classes.len()],
            pinned: RegisterSet::EMPTY,
            freed: None,
            next_uses: Vec::new().into_iter(),
            out: Vec::new(),
        }
    }

    /// Appends the allocated form of a block. No instruction of it may touch a pinned register.
    pub fn allocate_block(&mut self, index: usize, pins: &[Pin]) -> Result<(), Error> {
        let block = &self.code.blocks[index];
        let accesses: Vec<_> = block.accesses(Operand::virtual_index).collect();
        let is_live_out = |value| self.liveness.is_live_out(index, value);
        self.next_uses = NextUse::scan(&accesses, is_live_out).into_iter();
        let mut fixed = vec![RegisterSet::EMPTY; block.instructions.len() + 1];
        for (position, instruction) in block.instructions.iter().enumerate().rev() {
            fixed[position] = instruction.live_before(fixed[position + 1]);
        }

        self.set_pins(pins, true);
        for (position, instruction) in block.instructions.iter().enumerate() {
            if block.exits_at(position) && !block.successors.is_empty() {
                self.store_live_out(index);
            }
            self.freed = None;
            match instruction.as_copy() {
                Some(_) => self.copy(instruction.clone(), fixed[position])?,
                None => self.compute(instruction.clone(), fixed[position], fixed[position + 1])?,
            }
        }
        if block.successors.len() == 1 {
            self.store_live_out(index);
        }
        self.contents.concat().into_iter().for_each(|value| self.forget(value));
        self.set_pins(pins, false);

        let instructions = std::mem::take(&mut self.out);
        self.result.blocks.push(CodeBlock { instructions, successors: block.successors.clone() });
        Ok(())
    }

    fn set_pins(&mut self, pins: &[Pin], is_on: bool) {
        self.pinned = pins.iter().filter(|_| is_on).map(|&(_, register)| register).collect();
        for &(value, register) in pins {
            self.addresses[value].is_pinned = is_on;
            self.addresses[value].register = is_on.then_some(register);
        }
    }

    fn store_live_out(&mut self, block: usize) {
        for value in self.contents.concat() {
            if self.liveness.is_live_out(block, value) {
                self.store(value);
            }
        }
    }

    /// A copy between virtual registers only changes the descriptors. `fixed` holds the machine
    /// registers whose values are still wanted.
    fn copy(&mut self, mut copy: Instruction, fixed: RegisterSet) -> Result<(), Error> {
        let [to, from] = [copy.operands[0], copy.operands[1]];
        let mut source = from.place;
        if let Some(value) = from.virtual_index() {
            let wants_register = to.virtual_index().is_some_and(|it| !self.addresses[it].is_pinned);
            if wants_register && self.addresses[value].register.is_none() {
                self.load(value, fixed)?;
            }
            source = self.place_of(value);
            self.note_use(value);
        }
        let destination = match to.virtual_index() {
            Some(value) => {
                let place = self.receive(value, source, fixed)?;
                self.note_use(value);
                place
            }
            None => {
                if let Some(register) = to.register().filter(|_| to.place != source) {
                    self.evict(register);
                }
                to.place
            }
        };
        copy.operands[0].place = destination;
        copy.operands[1].place = source;
        self.out.push(copy);
        Ok(())
    }

    /// Where `value` will be once it is copied from `source`.
    fn receive(&mut self, value: usize, source: Place, fixed: RegisterSet) -> Result<Place, Error> {
        self.forget(value);
        if let (Place::Register(register), false) = (source, self.addresses[value].is_pinned) {
            let allowed = self.code.target.classes[self.code.classes[value]].allowed;
            if self.pinned.contains(register) {
                let own = self.take_register(value, fixed)?;
                self.bind(value, own, true);
            } else if allowed.contains(register)
                && self.contents[usize::from(register)].len() < MOST_NAMES
            {
                self.bind(value, register, true);
            }
        }
        Ok(self.place_of(value))
    }

    /// `before` and `after` hold the machine registers whose values are wanted around it.
    fn compute(
        &mut self,
        original: Instruction,
        before: RegisterSet,
        after: RegisterSet,
    ) -> Result<(), Error> {
        let mut placed = original.clone();
        let virtuals = |wanted: fn(&Operand) -> bool| {
            let operands = original.operands.iter().enumerate().filter(move |(_, it)| wanted(it));
            operands.filter_map(|(position, operand)| Some((position, operand.virtual_index()?)))
        };
        let destroyed = original.registers_written() | original.clobbers;
        let early = original.writes().filter(|it| it.is_early).filter_map(Operand::register);
        let mut busy: RegisterSet = early.collect();
        busy.iter().for_each(|register| self.evict(register));
        busy |= before;

        for (position, value) in virtuals(|it| it.reads && it.writes) {
            let register = self.isolate(value, busy | destroyed)?;
            placed.operands[position].place = Place::Register(register);
            busy.insert(register);
        }
        busy |= virtuals(|it| it.reads).filter_map(|(_, it)| self.addresses[it].register).collect();
        let mut may_use_memory = true;
        for (position, value) in virtuals(|it| !it.writes) {
            if self.addresses[value].register.is_none()
                && !(original.operands[position].may_be_memory
                    && std::mem::take(&mut may_use_memory))
            {
                busy.insert(self.load(value, busy)?);
            }
            placed.operands[position].place = self.place_of(value);
        }
        for (position, value) in virtuals(|it| !it.reads && it.is_early) {
            let register = self.take_register(value, busy | destroyed)?;
            placed.operands[position].place = Place::Register(register);
            busy.insert(register);
        }

        virtuals(|it| it.reads).for_each(|(_, value)| self.note_use(value));
        destroyed.iter().for_each(|register| self.evict(register));
        for (position, value) in virtuals(|it| it.writes) {
            self.forget(value);
            let register = match placed.operands[position].register() {
                Some(register) => register,
                None => self.take_register(value, after | placed.registers_written())?,
            };
            placed.operands[position].place = Place::Register(register);
            self.bind(value, register, true);
            self.note_use(value);
        }
        self.out.push(placed);
        Ok(())
    }

    /// Brings `value` to a register outside `avoid` that holds nothing else, to be overwritten.
    fn isolate(&mut self, value: usize, avoid: RegisterSet) -> Result<Register, Error> {
        let Some(register) = self.addresses[value].register else { return self.load(value, avoid) };
        let others = self.contents[usize::from(register)].clone();
        let others = others.into_iter().filter(|&other| other != value);
        let is_wanted = |other: usize| {
            self.addresses[other].is_dirty || self.addresses[other].next_use < NextUse::AfterBlock
        };
        let is_empty = |&it: &Register| self.contents[usize::from(it)].is_empty();
        let empty = self.choices(value, avoid).find(is_empty);
        if let Some(empty) = empty
            && (avoid.contains(register) || others.clone().any(is_wanted))
        {
            let (to, from) = (Place::Register(empty), Place::Register(register));
            self.out.push(Instruction::transfer(self.code.classes[value], to, from));
            self.forget(value);
            self.bind(value, empty, true);
            return Ok(empty);
        }
        if avoid.contains(register) {
            self.evict(register);
            return self.load(value, avoid);
        }
        for other in others {
            self.store(other);
            self.forget(other);
        }
        Ok(register)
    }

    fn load(&mut self, value: usize, avoid: RegisterSet) -> Result<Register, Error> {
        let register = self.take_register(value, avoid)?;
        let (to, from) = (Place::Register(register), self.slot(value));
        self.out.push(Instruction::transfer(self.code.classes[value], to, from));
        self.bind(value, register, false);
        Ok(register)
    }

    fn choices(&self, value: usize, avoid: RegisterSet) -> impl Iterator<Item = Register> {
        let order = self.code.target.classes[self.code.classes[value]].order.iter().copied();
        order.filter(move |&register| !(avoid | self.pinned).contains(register))
    }

    /// Empties a register for `value`: that of an operand that has just died, else an empty one,
    /// else the one whose contents are next wanted latest.
    fn take_register(&mut self, value: usize, avoid: RegisterSet) -> Result<Register, Error> {
        if let Address { is_pinned: true, register: Some(home), .. } = self.addresses[value] {
            return Ok(home);
        }
        let loss = |&register: &Register| {
            let held = self.contents[usize::from(register)].iter().map(|&it| self.addresses[it]);
            let next_use = held.clone().map(|it| it.next_use).min().unwrap_or(NextUse::Never);
            let stores = held.filter(|it| it.is_dirty).count();
            (Reverse(next_use), stores, self.freed != Some(register))
        };
        let best = self.choices(value, avoid).min_by_key(loss);
        let register = best.ok_or_else(|| self.code.out_of_registers(self.code.classes[value]))?;
        self.evict(register);
        Ok(register)
    }

    /// Moves past the block's next access, which is to `value`.
    fn note_use(&mut self, value: usize) {
        let next_use = self.next_uses.next().unwrap_or(NextUse::AfterBlock);
        self.addresses[value].next_use = next_use;
        if next_use == NextUse::Never {
            self.freed = self.freed.or(self.addresses[value].register);
            self.forget(value);
        }
    }

    fn evict(&mut self, register: Register) {
        while let Some(&value) = self.contents[usize::from(register)].last() {
            self.store(value);
            self.forget(value);
        }
    }

    fn store(&mut self, value: usize) {
        if let Address { is_dirty: true, register: Some(register), .. } = self.addresses[value] {
            let (to, from) = (self.slot(value), Place::Register(register));
            self.out.push(Instruction::transfer(self.code.classes[value], to, from));
            self.addresses[value].is_dirty = false;
        }
    }

    fn bind(&mut self, value: usize, register: Register, is_dirty: bool) {
        let address = &mut self.addresses[value];
        if !address.is_pinned {
            (address.register, address.is_dirty) = (Some(register), is_dirty);
            self.contents[usize::from(register)].push(value);
        }
    }

    fn forget(&mut self, value: usize) {
        let address = &mut self.addresses[value];
        if let Some(register) = address.register.take_if(|_| !address.is_pinned) {
            address.is_dirty = false;
            self.contents[usize::from(register)].retain(|&other| other != value);
        }
    }

    fn place_of(&mut self, value: usize) -> Place {
        self.addresses[value].register.map_or_else(|| self.slot(value), Place::Register)
    }

    pub fn slot(&mut self, value: usize) -> Place {
        let class = self.code.classes[value];
        *self.addresses[value].slot.get_or_insert_with(|| self.result.new_slot(class))
    }
}
