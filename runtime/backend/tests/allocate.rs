//! The three allocators.

mod common;

use cgg_backend::{Allocator, Error};
use common::{block, code, random_text};

const ALLOCATORS: [Allocator; 3] = [Allocator::Local, Allocator::Counts, Allocator::Colour];

/// The lines of one block, once the allocation has passed the checker.
fn allocated(text: &str, registers: usize, allocator: Allocator, number: usize) -> Vec<String> {
    let code = code(text, registers).unwrap();
    let allocation = code.allocate(allocator).unwrap();
    allocation.check(&code).unwrap();
    block(&allocation, number)
}

fn memory_accesses(lines: &[String]) -> usize {
    lines.iter().filter(|line| line.contains("slot")).count()
}

#[test]
fn random_functions_pass_the_checker() {
    for seed in 0..250 {
        let code = code(&random_text(seed), 3 + seed as usize % 6).unwrap();
        for allocator in ALLOCATORS {
            let allocation = code.allocate(allocator).unwrap();
            assert_eq!(
                allocation.check(&code),
                Ok(()),
                "seed {seed}, {allocator:?}:\n{code}\n{allocation}"
            );
        }
    }
}

#[test]
fn local_takes_seven_instructions_for_the_textbook_block() {
    let text = "t = Sub a b; u = Sub a c; v = Add t u; d = Add v u; goto next; next:; Return d";
    let wanted = [
        "LD R0, slot0",
        "MOV R1, R0",
        "SUB R1, slot1",
        "SUB R0, slot2",
        "ADD R0, R1",
        "ADD R0, R1",
        "ST slot3, R0",
    ];
    assert_eq!(allocated(text, 2, Allocator::Local, 0), wanted);
}

#[test]
fn local_reuses_a_dead_operand_and_evicts_what_is_wanted_last() {
    let found = allocated("x = Fetch p; y = Fetch x; Poke y y; Return y", 8, Allocator::Local, 0);
    assert_eq!(found, ["LD R0, slot0", "LD R0, (R0)", "LD R0, (R0)", "ST (R0), R0", "RET"]);
    let found = allocated("Poke a b; Poke c c; Poke b b; Return a", 2, Allocator::Local, 0);
    assert_eq!(found[3..], ["LD R0, slot2", "ST (R0), R0", "ST (R1), R1", "LD R0, slot0", "RET"]);
}

#[test]
fn counts_keeps_the_busiest_variables_in_registers_across_a_loop() {
    // `a` saves 1 + 2, `b` 1 + 1 and `c` 1. Of four registers, two are left to the local allocator.
    let text = "goto top; top:; Poke b c; a = Sub a b; t = Fetch a; if t top end; end:; Return a";
    assert_eq!(allocated(text, 4, Allocator::Counts, 0), ["LD R2, slot1", "LD R3, slot2"]);
    let body = allocated(text, 4, Allocator::Counts, 1);
    assert_eq!(body, ["LD R0, slot0", "ST (R3), R0", "SUB R2, R3", "LD R1, (R2)", "BNZ R1, L1"]);
    assert_eq!(allocated(text, 4, Allocator::Counts, 2), ["ST slot1, R2", "LD R0, slot1", "RET"]);
}

#[test]
fn counts_stores_a_variable_between_one_loop_and_the_next() {
    let text = "goto one; one:; a = Fetch a; Poke a b; if a one two; two:; Poke b a; Poke a a; if a two end; end:; Return a";
    assert_eq!(allocated(text, 4, Allocator::Counts, 4), ["ST slot0, R2"]);
}

#[test]
fn an_inner_loop_has_first_claim_on_registers() {
    let text = "goto outer; outer:; Poke x y; x = Add x y; y = Fetch z; z = Fetch x;
                inner:; a = Sub a b; if a inner next; next:; if x outer end; end:; Return a";
    for allocator in [Allocator::Counts, Allocator::Colour] {
        assert_eq!(memory_accesses(&allocated(text, 4, allocator, 2)), 0, "{allocator:?}");
    }
    assert!(memory_accesses(&allocated(text, 8, Allocator::Local, 2)) > 0);
}

#[test]
fn colouring_coalesces_copies_and_keeps_values_out_of_clobbered_registers() {
    let text = "a = Param; b = a; goto next; next:; c = b; Arg c; d = Call; d = Sub d c; Return d";
    assert_eq!(allocated(text, 8, Allocator::Colour, 0), ["MOV R3, R0"]);
    assert_eq!(
        allocated(text, 8, Allocator::Colour, 1),
        ["MOV R1, R3", "CALL", "SUB R0, R3", "RET"]
    );
    assert_eq!(
        allocated(text, 3, Allocator::Colour, 1),
        ["LD R1, slot0", "CALL", "SUB R0, slot0", "RET"]
    );
}

#[test]
fn too_few_registers_is_an_error() {
    let code = code("x = Div a b; Return x", 2).unwrap();
    for allocator in ALLOCATORS {
        let error = code.allocate(allocator).unwrap_err();
        assert!(matches!(error, Error::TooFewRegisters { allowed: 2, .. }), "{error}");
    }
}

#[test]
fn a_tree_without_a_cover_is_an_error() {
    let error = code("x = Absent; Return x", 8).unwrap_err();
    assert!(
        matches!(&error, Error::Selection(cause) if cause.operator() == Some("Absent")),
        "{error}"
    );
    let error = code("x = Odd; Return x", 8).unwrap_err();
    assert!(error.to_string().ends_with("`Odd` leaves no value in a register"), "{error}");
}

#[test]
fn machines_that_the_back_end_cannot_use_are_refused() {
    cgg_macros::machine! {
        machine stuck; operator Zero; register reg = R0; d: reg <- Zero <1, emit "CLR {d}">;
    }
    cgg_macros::machine! {
        machine paired; operator Zero; register wide = (R0, R1); d: wide <- Zero <1, emit "CLR {d}">;
    }
    let error = cgg_backend::Backend::new(stuck::Machine::default()).unwrap_err();
    assert!(error.to_string().contains("it needs a rule `d: reg <- s: reg`"), "{error}");
    let error = cgg_backend::Backend::new(paired::Machine::default()).unwrap_err();
    assert!(error.to_string().ends_with("is a register pair"), "{error}");
}

#[test]
fn values_that_a_convention_would_lose_are_refused() {
    for (text, complaint) in [
        ("b = Call; a = Param; Return a", "the parameter in `R0` is read too late"),
        ("goto next; next:; a = Param; if a next end; end:; Return a", "read too late"),
        ("Arg a; Arg b; c = Call; Return c", "two arguments for one register"),
    ] {
        let error = code(text, 8).unwrap_err();
        assert!(
            matches!(&error, Error::Malformed(problem) if problem.contains(complaint)),
            "{error}"
        );
    }
}
