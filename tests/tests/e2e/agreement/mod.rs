//! The interpreter and generated code agree, in text and in Rust actions.

mod machine;
mod trees;

use crate::{COMPILER, ok, on};
use cgg_tests::{compile::run, rounds};
use machine::{Machine, random_machine};
use trees::random_trees;

const MACHINES_IN_A_PROGRAM: u64 = 6;

/// A program that takes `emit_SEED` or `reduce_SEED` first.
fn compile(round: u64, machines: &[(u64, Machine)]) -> String {
    let (mut source, mut arms) = (include_str!("program.rs").to_owned(), String::new());
    for (seed, machine) in machines {
        let forms = [("emit", Some(&machine.with_text)), ("reduce", machine.with_rust.as_ref())];
        for (call, text) in forms {
            let Some(text) = text else { continue };
            let module = ok("build", text, &["--main", "--engine", machine.engine], "");
            source += &format!("#[allow(dead_code)] mod {call}_{seed} {{\n{module}}}\n");
            arms += &format!("\"{call}_{seed}\" => run::<{call}_{seed}::Machine>({call}),\n");
        }
    }
    source += &format!(
        "fn main() {{ match &*std::env::args().nth(1).unwrap() {{ {arms} _ => panic!() }} }}"
    );
    COMPILER.program(&format!("agreement{round}"), &source)
}

fn assert_same(generated: &str, interpreted: &str, case: &str) {
    let mut tree = 1;
    for (generated, interpreted) in generated.lines().zip(interpreted.lines()) {
        assert_eq!(generated, interpreted, "in printed tree {tree} of\n{case}");
        tree += usize::from(generated.is_empty());
    }
    assert_eq!(generated.len(), interpreted.len(), "{case}");
}

/// A `Temporary` prints as `t0` whatever the forest's symbols are.
fn without_underscores(text: &str) -> String {
    text.replace('_', "")
}

/// Returns all that the interpreter printed.
fn compare(program: &str, seed: u64, machine: &Machine, flags: &[&str]) -> String {
    let trees = random_trees(seed, 60);
    let expected =
        on("run", &machine.with_text, &[&["--engine", machine.engine], flags].concat(), &trees);
    for storage in ["read", "walked", "shared"] {
        let output = |call: &str| {
            let name = format!("{call}_{seed}");
            let output = run(program, &[&[&name, storage], flags].concat(), &trees);
            let [out, errors] = [output.stdout, output.stderr].map(String::from_utf8);
            assert!(output.status.success(), "{name}, {storage}, {flags:?}: {errors:?}");
            (out.unwrap(), errors.unwrap())
        };
        let case = |text: &str| format!("{text}\nseed {seed}, {storage}, {flags:?}");
        let (printed, errors) = output("emit");
        assert_same(&printed, &expected.stdout, &case(&machine.with_text));
        // An error's place in the line goes by the ids of the nodes as read.
        if storage == "read" {
            assert_same(&errors, &expected.stderr, &case(&machine.with_text));
        }
        if let Some(with_rust) = &machine.with_rust {
            let [reduced, expected] =
                [&output("reduce").0, &expected.stdout].map(|text| without_underscores(text));
            assert_same(&reduced, &expected, &case(with_rust));
        }
    }
    expected.stdout + &expected.stderr
}

#[test]
fn on_random_machines_with_virtual_and_real_registers() {
    let mut printed = String::new();
    for round in 0..rounds(1) {
        let seeds = round * MACHINES_IN_A_PROGRAM..(round + 1) * MACHINES_IN_A_PROGRAM;
        let machines: Vec<_> = seeds.map(|seed| (seed, random_machine(seed))).collect();
        let program = compile(round, &machines);
        for (seed, machine) in &machines {
            for flags in [&[][..], &["--registers", "3"], &["--registers", "6"]] {
                printed += &compare(&program, *seed, machine, flags);
            }
        }
    }
    let rare = ["t_0", "t__0", "vr1000", "vr0.1", "over 32 bytes", "ññ", "1e30", "overflows the"];
    for sign in rare {
        assert!(printed.contains(sign), "no case printed `{sign}`");
    }
}
