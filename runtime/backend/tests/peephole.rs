//! Peephole optimisation. A frame's prologue is any text, which gives a way to feed it exact lines.

mod common;

use cgg_backend::{Allocator, Assembly, Error, Frame};
use common::{backend, code, random_text};

fn optimised(text: &str, prologue: &str, allocator: Allocator) -> Result<Assembly, Error> {
    let allocation = code(text, 8)?.allocate(allocator)?;
    let mut frame = Frame::default();
    frame.prologue.extend(prologue.split_terminator("; ").map(String::from));
    frame.slots.extend((0..allocation.slots().len()).map(|slot| format!("t{slot}")));
    let mut backend = backend(8);
    let mut assembly = backend.lay_out(&allocation, &frame)?;
    backend.peephole(&mut assembly)?;
    Ok(assembly)
}

fn joined(assembly: &Assembly) -> String {
    assembly.lines().collect::<Vec<_>>().join("; ")
}

#[test]
fn lines_are_rewritten_until_nothing_changes() {
    for (before, after) in [
        ("ST t1, R2; LD R2, t1", "ST t1, R2; RET"),
        ("ST t1, R2; LD R2, t11", "ST t1, R2; LD R2, t11; RET"),
        ("LI R1, 2; ADD R1, 3; ADD R1, -9", "LI R1, -4; RET"),
        ("ST t1, R2; ADD R1, 5; ADD R1, -5; LD R2, t1", "ST t1, R2; RET"),
        ("ADD R1, 60; ADD R1, 60; ADD R1, R2", "ADD R1, 60; ADD R1, 60; ADD R1, R2; RET"),
        ("LI R1, 9223372036854775807; ADD R1, 1", "LI R1, 9223372036854775807; ADD R1, 1; RET"),
        ("JMP L7; NOP; L8:; L7:", "RET"),
        ("BNZ R1, L7; A; L8:; B; JMP L0; L7:; JMP L9; L9:; JMP L8", "BNZ R1, L8; A; L8:; B; RET"),
        ("L7:; A; BZ R1, L8; ADD R1, 0; JMP L7; L8:", "L7:; A; BNZ R1, L7; RET"),
        ("ST t1, R2; L7:; LD R2, t1; BZ R1, L7", "ST t1, R2; L7:; LD R2, t1; BZ R1, L7; RET"),
        ("ST t1, R2; JMP L7; L8:; JMP L8; L7:; LD R2, t1", "ST t1, R2; RET"),
        ("L7:; JMP L8; L8:; JMP L7", "L8:; JMP L8"),
        ("BZ R1, 1f; JMP L0; 1:; CALL XL7; L7:", "BZ R1, 1f; JMP L0; 1:; CALL XL7; L0:; RET"),
    ] {
        let assembly = optimised("a = Param; Return a", before, Allocator::Colour).unwrap();
        assert_eq!(joined(&assembly), after, "from {before}");
    }
}

#[test]
fn dead_looks_beyond_the_block() {
    let text = "p = Param; z = Const 0; goto next; next:; Poke p z; goto last; last:; Return z";
    assert!(!joined(&optimised(text, "", Allocator::Colour).unwrap()).contains("CLR"));
    let dead = text.replace("Return z", "Return p");
    assert_eq!(joined(&optimised(&dead, "", Allocator::Colour).unwrap()), "CLR (R0); RET");
}

#[test]
fn the_result_is_a_fixed_point() {
    for seed in 0..100 {
        let mut assembly = optimised(&random_text(seed), "", Allocator::Counts).unwrap();
        let once = joined(&assembly);
        backend(8).peephole(&mut assembly).unwrap();
        assert_eq!(joined(&assembly), once, "seed {seed}");
    }
}

#[test]
fn rules_that_undo_each_other_are_an_error() {
    let error = optimised("Odd; Return a", "", Allocator::Colour).unwrap_err().to_string();
    assert!(error.contains("two_address.md:") && error.contains("without end"), "{error}");
}

#[test]
fn a_frame_needs_every_slot() {
    let allocation = code("Return a", 8).unwrap().allocate(Allocator::Local).unwrap();
    let error = backend(8).lay_out(&allocation, &Frame::default()).unwrap_err();
    assert!(error.to_string().ends_with("its frame has 0 of the 1 slots it needs"), "{error}");
}

fn with_feature(
    switch: fn(&mut common::two_address::Machine),
    text: &str,
) -> Result<String, Error> {
    let mut backend = backend(8);
    switch(backend.machine_mut());
    let code = backend.select(&cgg_backend::Dags::new(&common::blocks(text)).partition())?;
    let mut assembly = backend.lay_out(&code.allocate(Allocator::Colour)?, &Frame::default())?;
    backend.peephole(&mut assembly).map(|()| joined(&assembly))
}

const CHOICE: &str = "a = Param; if a yes no; no:; Poke a a; yes:; Return a";

#[test]
fn a_jump_within_an_instruction_may_be_skipped() {
    let assembly = with_feature(|machine| machine.skips = true, CHOICE).unwrap();
    assert_eq!(assembly, "SKIPZ R0; JMP L2; ST (R0), R0; L2:; RET");
}

#[test]
fn exits_that_would_go_wrong_are_refused() {
    let refusal = |switch| with_feature(switch, CHOICE).unwrap_err().to_string();
    assert!(
        refusal(|machine| machine.dollars = true)
            .contains("`BNZ R0, $L2` must have `L2` as a word")
    );
    assert!(refusal(|machine| machine.links = true).contains("destroys no register"));
    assert!(refusal(|machine| machine.moves = true).contains("runs after the epilogue"));
}
