//! The Z80 and 6502 machines on random trees, with their code assembled and run.

mod board;
mod trees;

use board::{Board, DATA};
use cgg_tests::{cgg_ok, rounds};
use fastrand::Rng;

/// `branches` are the mnemonics after which a rule's cost is only its worst case.
fn computes_its_trees(board: &Board, register_counts: &[&str], branches: &[&str]) {
    let (machine, mut random) = (board.machine_path(), Rng::with_seed(1));
    let (mut straight, mut spilled) = (0, 0);
    for _ in 0..rounds(2) {
        for count in register_counts {
            let cases: Vec<_> = (0..300)
                .map(|index| trees::case(&mut random, [0, 1, 1, 2, 2, 3, 5, 8, 13, 30][index % 10]))
                .collect();
            let trees: String = cases.iter().map(|case| format!("{}\n", case.tree)).collect();
            let programs = cgg_ok(&["run", &machine, "--registers", count], &trees);
            let programs: Vec<&str> = programs.split_terminator("\n\n").collect();
            let costs = cgg_ok(&["run", &machine, "--registers", count, "--cost"], &trees);
            let costs: Vec<u64> = costs.lines().map(|cost| cost.parse().unwrap()).collect();
            assert_eq!((programs.len(), costs.len()), (cases.len(), cases.len()));

            for ((case, program), cost) in cases.iter().zip(programs).zip(costs) {
                let context = format!("{} in {count} registers:\n{program}", case.tree);
                let (data, timing) =
                    board.call(&(board.assemble)(program), &case.before, &mut random);
                assert!(data == case.after[DATA], "wrong memory after {context}");

                let cycles = timing.cycles;
                if !program.split_whitespace().any(|word| branches.contains(&word)) {
                    assert_eq!(cost, cycles, "the cost and the cycles of {context}");
                    straight += 1;
                } else if !case.shifts_past_width {
                    assert!(cycles <= cost, "{cycles} cycles at a cost of {cost} for {context}");
                }
                spilled += usize::from(program.contains("t0"));
            }
        }
    }
    assert!(straight > 500 && spilled > 50, "{straight} without a branch, {spilled} with a spill");
}

#[test]
#[ignore = "needs pasmo"]
fn z80_computes_its_trees() {
    computes_its_trees(&board::z80::BOARD, &["5", "6", "7"], &["jr", "jp", "djnz"]);
}

#[test]
#[ignore = "needs cc65"]
fn mos6502_computes_its_trees() {
    let branches = ["beq", "bne", "bcc", "bmi", "bvc", "bvs"];
    computes_its_trees(&board::mos6502::BOARD, &["3", "4", "6"], &branches);
}
