//! A move from a register to itself is neither emitted nor paid for, but a conversion in place is.

use super::{ARITHMETIC, Tree};
use crate::{ok, shipped};
use fastrand::Rng;

#[test]
fn no_register_of_the_pairs_machine_moves_to_itself() {
    let mut random = Rng::with_seed(1);
    let operators = [&ARITHMETIC[..], &[("Rem", 2)]].concat();
    let tree = |index| Tree::random(&mut random, &operators, index % 20).text() + "\n";
    let trees: String = (0..cgg_tests::rounds(100) as usize).map(tree).collect();
    for count in ["2", "3", "4", "8"] {
        let programs = ok("run", &shipped("pairs"), &["--registers", count], &trees);
        for program in programs.split_terminator("\n\n") {
            let mut moves =
                program.lines().filter_map(|line| line.strip_prefix("MOV ")?.split_once(", "));
            assert!(moves.all(|(to, from)| to != from), "{count} registers:\n{program}");
        }
    }
}

#[test]
fn a_value_enters_and_leaves_a_pair_for_nothing() {
    let (machine, tree) = (shipped("pairs"), "Neg(Mul(Neg(Const[2]), Const[3]))");
    let program = ok("run", &machine, &["--registers", "2"], tree);
    assert_eq!(program.trim_end(), "MOV R1, #2\nNEG R1\nMULP R0, #3\nNEG R1");
    assert_eq!(ok("run", &machine, &["--registers", "2", "--cost"], tree).trim(), "7");
}

#[test]
fn a_chain_rule_that_converts_is_kept() {
    let machine = r#"operator Byte, Out(_); register narrow = R0, R1; register wide = R0, R1;
        start stmt;
        d: narrow <- s: narrow <1, emit "move {d}, {s}">;
        d: wide <- s: wide <1, emit "move {d}, {s}">;
        d: wide <- s: narrow <1, emit "sext {d}, {s}">;
        d: narrow <- Byte <1, emit "byte {d}">;
        stmt <- Out(a: wide) <1, emit "out {a}">;"#;
    for count in ["1", "2"] {
        let program = ok("run", machine, &["--registers", count], "Out(Byte)");
        assert_eq!(program.trim_end(), "byte R0\nsext R0, R0\nout R0");
        assert_eq!(ok("run", machine, &["--registers", count, "--cost"], "Out(Byte)").trim(), "3");
    }
}
