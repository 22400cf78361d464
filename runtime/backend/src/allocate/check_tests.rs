//! The checker refuses allocations that have been spoilt on purpose.

#[path = "../../tests/common/mod.rs"]
mod common;

use crate::instruction::{Instruction, Kind, Place};
use crate::{Allocator, Code};

fn verdict(text: &str, allocator: Allocator, spoil: impl Fn(&mut Code)) -> String {
    let code = common::code(text, 4).unwrap();
    let mut allocation = code.allocate(allocator).unwrap();
    allocation.check(&code).unwrap();
    spoil(&mut allocation.code);
    allocation.check(&code).expect_err("the fault went unseen").to_string()
}

fn instructions(code: &mut Code) -> impl Iterator<Item = &mut Instruction> {
    code.blocks.iter_mut().flat_map(|block| &mut block.instructions)
}

fn rename(from: u8, to: Place) -> impl Fn(&mut Code) {
    move |code| {
        let operands = instructions(code).flat_map(|instruction| &mut instruction.operands);
        operands.filter(|it| it.register() == Some(from)).for_each(|it| it.place = to);
    }
}

const ACROSS_A_CALL: &str = "a = Param; b = Call; Poke a b; Return b";

#[test]
fn a_clobbered_or_shared_register_is_seen() {
    assert!(
        verdict(ACROSS_A_CALL, Allocator::Colour, rename(3, Place::Register(2)))
            .contains("may not find")
    );
    let text = "a = Param; b = Fetch a; Poke a b; Poke b b; Return a";
    assert!(
        verdict(text, Allocator::Colour, rename(1, Place::Register(0))).contains("may not find")
    );
}

#[test]
fn a_place_that_the_rule_forbids_is_seen() {
    for (from, to) in [(3, Place::Register(7)), (3, Place::Slot(0)), (0, Place::Register(1))] {
        assert!(
            verdict(ACROSS_A_CALL, Allocator::Colour, rename(from, to)).contains("does not allow")
        );
    }
    assert!(
        verdict(ACROSS_A_CALL, Allocator::Colour, rename(3, Place::Virtual(0)))
            .contains("no place")
    );
    let text = "a = Param; b = Not a; Poke b b; Return b";
    assert!(verdict(text, Allocator::Colour, rename(1, Place::Register(0))).contains("overlaps"));
}

#[test]
fn a_store_that_only_the_second_trip_misses_is_seen() {
    let text = "a = Param; top:; a = Fetch a; if a top end; end:; Return b";
    let is_store = |it: &Instruction| matches!(it.as_copy(), Some((_, Place::Slot(_), _)));
    let spoil = |code: &mut Code| code.blocks[1].instructions.retain(|it| !is_store(it));
    assert!(verdict(text, Allocator::Local, spoil).contains("may not find"));
}

#[test]
fn a_changed_function_is_seen() {
    let text = "a = Param; if a yes no; yes:; Poke a a; no:; Return a";
    let lose = |code: &mut Code| {
        code.blocks[1].instructions.retain(|it| !matches!(it.kind, Kind::Text(_)))
    };
    assert!(verdict(text, Allocator::Colour, lose).contains("lost or added"));
    let swap = |code: &mut Code| code.blocks[0].successors.reverse();
    assert!(verdict(text, Allocator::Colour, swap).contains("successors have changed"));
}
