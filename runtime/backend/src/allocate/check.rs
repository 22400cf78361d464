//! An independent checker of allocations.
//!
//! It runs the allocated code on symbols: at each point it knows, for each value of the original,
//! the places that hold it on every path. It uses neither liveness nor interference.

use std::collections::{BTreeSet, HashMap};

use crate::Code;
use crate::code::CodeBlock;
use crate::instruction::{Instruction, Kind, Operand, Place};

/// The places of each value. A value that no path has assigned is absent, and any place will do.
type State = HashMap<Place, Vec<Place>>;

pub(super) fn check(before: &Code, after: &Code) -> Result<(), String> {
    if after.blocks.len() < before.blocks.len() {
        return Err("blocks are missing".into());
    }
    for index in 0..after.blocks.len() {
        check_shape(before, after, index).map_err(|problem| format!("in L{index}, {problem}"))?;
    }
    let registers = (0..before.target.names.len()).map(|it| Place::Register(it as u8));
    let mut entries: Vec<Option<State>> = vec![None; after.blocks.len()];
    entries[0] = Some(registers.map(|register| (register, vec![register])).collect());
    let mut pending = BTreeSet::from([0]);
    // States only lose places, so a fault seen on the way is a fault at the fixed point.
    while let Some(index) = pending.pop_first() {
        let mut state = entries[index].clone().unwrap_or_default();
        let mut originals = originals(before, index).iter();
        for placed in &after.blocks[index].instructions {
            let original = if is_transfer(placed) { None } else { originals.next() };
            run(&mut state, original, placed).map_err(|value| {
                let text = after.text(placed, 0, &|slot| format!("slot{slot}"));
                format!("in L{index}, `{text}` may not find {value:?}")
            })?;
        }
        for &next in &after.blocks[index].successors {
            if meet(&mut entries[next], &state) {
                pending.insert(next);
            }
        }
    }
    Ok(())
}

fn originals(before: &Code, block: usize) -> &[Instruction] {
    before.blocks.get(block).map_or(&[], |block| &block.instructions)
}

fn is_transfer(instruction: &Instruction) -> bool {
    matches!(instruction.kind, Kind::Transfer(_))
}

/// The same instructions and edges, with places that each operand can have.
fn check_shape(before: &Code, after: &Code, index: usize) -> Result<(), &'static str> {
    let block @ CodeBlock { instructions, successors } = &after.blocks[index];
    let through = |&next: &usize| match &after.blocks[next].successors[..] {
        &[beyond] if next >= before.blocks.len() => beyond,
        _ => next,
    };
    let same_edges = |old: &CodeBlock| successors.iter().map(through).eq(old.successors.clone());
    require(before.blocks.get(index).is_none_or(same_edges), "the successors have changed")?;

    let kept = || instructions.iter().filter(|it| !is_transfer(it));
    require(kept().count() == originals(before, index).len(), "instructions are lost or added")?;
    for (position, placed) in instructions.iter().enumerate() {
        let places = || placed.operands.iter().map(|operand| operand.place);
        require(!places().any(|it| matches!(it, Place::Virtual(_))), "a value has no place")?;
        if let Some((_, Place::Slot(to), Place::Slot(from))) = placed.as_copy() {
            require(to == from, "a copy has two slots")?;
        }
        require(!(is_transfer(placed) && block.exits_at(position)), "a transfer follows the exit")?;
        if let Kind::Transfer(class) = placed.kind {
            let mut registers = placed.operands.iter().filter_map(Operand::register);
            let is_allowed = registers.all(|it| before.target.classes[class].allowed.contains(it));
            require(is_allowed, "a transfer uses a register outside its class")?;
        }
    }
    kept().zip(originals(before, index)).try_for_each(|(new, old)| check_places(before, old, new))
}

fn check_places(code: &Code, old: &Instruction, new: &Instruction) -> Result<(), &'static str> {
    let mut unplaced = new.clone();
    unplaced.operands.iter_mut().zip(&old.operands).for_each(|(new, old)| new.place = old.place);
    require(unplaced == *old, "an instruction has changed")?;
    let in_memory = new.operands.iter().filter(|it| it.may_be_memory && it.register().is_none());
    require(in_memory.count() <= 1, "two operands have moved to memory")?;
    for (position, (was, now)) in old.operands.iter().zip(&new.operands).enumerate() {
        let fits = match (was.place, now.place) {
            (Place::Virtual(value), Place::Register(register)) => {
                code.target.classes[code.classes[value as usize]].allowed.contains(register)
                    && !(now.is_early && new.clobbers.contains(register))
            }
            (Place::Virtual(_), _) => was.may_be_memory || old.as_copy().is_some(),
            (fixed, place) => fixed == place,
        };
        require(fits, "an operand is in a place that its rule does not allow")?;
        let mut others = new.operands.iter().enumerate().filter(|&(other, _)| other != position);
        let collides = |it: &Operand| it.place == now.place && (it.writes || now.is_early);
        require(
            !(now.writes && others.any(|(_, it)| collides(it))),
            "a result overlaps an operand",
        )?;
    }
    Ok(())
}

fn require(holds: bool, problem: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(problem) }
}

/// Runs one instruction, which is a transfer if it has no original. Fails with a missing value.
fn run(
    state: &mut State,
    original: Option<&Instruction>,
    placed: &Instruction,
) -> Result<(), Place> {
    let pairs = || original.into_iter().flat_map(|it| it.operands.iter().zip(&placed.operands));
    for (value, operand) in pairs().filter(|(value, _)| value.reads) {
        if state.get(&value.place).is_some_and(|places| !places.contains(&operand.place)) {
            return Err(value.place);
        }
    }
    for places in state.values_mut() {
        match placed.as_copy() {
            Some((_, to, from)) => {
                let is_copied = places.contains(&from);
                places.retain(|&place| place != to);
                places.extend(is_copied.then_some(to));
            }
            None => places.retain(|&place| match place {
                Place::Register(register) if placed.clobbers.contains(register) => false,
                _ => placed.writes().all(|result| result.place != place),
            }),
        }
    }
    for (value, operand) in pairs().filter(|(value, _)| value.writes) {
        state.insert(value.place, vec![operand.place]);
    }
    Ok(())
}

/// Keeps in `entry` what also holds in `incoming`, and tells whether it changed.
fn meet(entry: &mut Option<State>, incoming: &State) -> bool {
    let mut has_changed = entry.is_none();
    let entry = entry.get_or_insert_default();
    for (&value, places) in incoming {
        has_changed |= !entry.contains_key(&value);
        let common = entry.entry(value).or_insert_with(|| places.clone());
        let count = common.len();
        common.retain(|place| places.contains(place));
        has_changed |= common.len() < count;
    }
    has_changed
}
