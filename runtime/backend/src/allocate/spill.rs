//! Moves virtual registers to stack slots, with a load before each read and a store after each write.

use crate::Code;
use crate::instruction::{Instruction, Place};

/// Spills each virtual register of `spilled`. It comes with its group, and a group shares a slot.
/// Tells whether any instruction changed.
pub(super) fn spill(code: &mut Code, spilled: impl Iterator<Item = (usize, usize)>) -> bool {
    let mut group_slots = vec![None; code.classes.len()];
    let mut slots = group_slots.clone();
    for (index, group) in spilled {
        let class = code.classes[index];
        slots[index] = Some(*group_slots[group].get_or_insert_with(|| code.new_slot(class)));
    }
    let mut has_changed = false;
    for block in 0..code.blocks.len() {
        let old = std::mem::take(&mut code.blocks[block].instructions);
        let mut new = Vec::with_capacity(old.len());
        for instruction in old {
            has_changed |= rewrite(code, &slots, instruction, &mut new);
        }
        code.blocks[block].instructions = new;
    }
    has_changed
}

fn rewrite(
    code: &mut Code,
    slots: &[Option<Place>],
    mut instruction: Instruction,
    out: &mut Vec<Instruction>,
) -> bool {
    let copy = instruction.as_copy();
    let mut stores = Vec::new();
    let mut has_changed = false;
    for position in 0..instruction.operands.len() {
        let operand = instruction.operands[position];
        let Some(index) = operand.virtual_index() else { continue };
        let Some(&Some(slot)) = slots.get(index) else { continue };
        has_changed = true;
        let operands = &mut instruction.operands;
        let same = || operands.iter().filter(|other| other.place == operand.place);
        let other_slot = operands.iter().map(|it| it.place).find(|it| matches!(it, Place::Slot(_)));
        let fits = match copy {
            Some(_) => other_slot.is_none_or(|other| other == slot),
            None => operand.may_be_memory && other_slot.is_none() && same().count() == 1,
        };
        if fits {
            operands[position].place = slot;
            continue;
        }
        let class = code.classes[index];
        let temporary = code.new_virtual(class);
        if same().any(|it| it.reads) {
            out.push(Instruction::transfer(class, temporary, slot));
        }
        if same().any(|it| it.writes) {
            stores.push(Instruction::transfer(class, slot, temporary));
        }
        for other in operands.iter_mut().filter(|other| other.place == operand.place) {
            other.place = temporary;
        }
    }
    out.push(instruction);
    out.append(&mut stores);
    has_changed
}
