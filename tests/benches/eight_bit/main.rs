//! `cargo bench --bench eight_bit`: the cycles and bytes of cgg's code for the Z80 and the 6502, beside
//! SDCC's and cc65's for the same statements. Needs pasmo, sdcc and cc65.

#[path = "../../tests/e2e/eight_bit/board/mod.rs"]
mod board;
mod compilers;
mod statements;

use board::{Board, put_word, random_memory};
use cgg_tests::cgg_ok;
use compilers::{CC65_STACK, Function};
use statements::{DECLARATIONS, STATEMENTS, with_loads};

const INPUTS: u32 = 200;

/// The mean cycles of both functions on the same random inputs, for which their results must agree.
fn mean_cycles(board: &Board, statement: &str, functions: [&Function; 2]) -> [f64; 2] {
    let (mut random, mut totals) = (fastrand::Rng::with_seed(1), [0; 2]);
    for input in 0..INPUTS {
        let mut memory = random_memory(&mut random);
        put_word(&mut memory, CC65_STACK.0, CC65_STACK.1);
        // Otherwise an equality would never hold.
        if input % 8 == 0 {
            let (from, to) = (usize::from(board::WORDS[1].1), usize::from(board::WORDS[2].1));
            memory.copy_within(from..from + 2, to);
        }
        let runs = functions.map(|function| board.call(&function.image, &memory, &mut random));
        assert!(runs[0].0 == runs[1].0, "the results of `{statement}` differ on {}", board.machine);
        for (total, (_, timing)) in totals.iter_mut().zip(runs) {
            *total += timing.cycles + timing.page_crossings;
        }
    }
    totals.map(|total| total as f64 / f64::from(INPUTS))
}

fn compare(board: &Board, registers: &str, compiler: &str, compile: fn(&str) -> Function) {
    let machine = board.machine_path();
    println!("\n| {} | Cycles, cgg | {compiler} | Bytes, cgg | {compiler} |", board.machine);
    println!("|---|--:|--:|--:|--:|");
    let mut log_ratios = [0.0; 2];
    for (statement, tree) in STATEMENTS {
        let program = cgg_ok(&["run", &machine, "--registers", registers], &with_loads(tree));
        let image = (board.assemble)(&program);
        let ours = Function { bytes: image.len(), image };
        let theirs = compile(&format!("{DECLARATIONS}void f(void) {{ {statement}; }}\n"));
        let cycles = mean_cycles(board, statement, [&ours, &theirs]);
        // The return is left out, as it is of the cycles.
        let bytes = [ours.bytes - 1, theirs.bytes - 1];
        let cell = statement.replace('|', "\\|");
        println!(
            "| `{cell}` | {:.0} | {:.0} | {} | {} |",
            cycles[0], cycles[1], bytes[0], bytes[1]
        );
        log_ratios[0] += (cycles[0] / cycles[1]).ln();
        log_ratios[1] += (bytes[0] as f64 / bytes[1] as f64).ln();
    }
    let [cycles, bytes] = log_ratios.map(|sum| (sum / STATEMENTS.len() as f64).exp());
    println!("| Geometric mean of the ratios | {cycles:.2} | 1 | {bytes:.2} | 1 |");
}

fn main() {
    compare(&board::z80::BOARD, "7", "SDCC", compilers::sdcc);
    compare(&board::mos6502::BOARD, "6", "cc65", compilers::cc65);
}
