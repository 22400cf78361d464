//! `cargo bench --bench scaling [-- FOLDER]`: how selection grows with trees and registers, and what
//! generating and compiling a selector takes. FOLDER holds grammars, as for the peers benchmark.

mod registers;

use cgg_machines::two_address::{Forest, Op, Selector};
use cgg_tests::allocations::{Counting, peak_bytes};
use cgg_tests::compile::{Compiler, succeed};
use cgg_tests::{Scratch, cgg_ok, folder_argument, grammars_in, is_on_path, large, root};
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The best time in seconds of each of `jobs`, run in turn.
fn best_of<const N: usize>(passes: usize, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::MAX; N];
    for _ in 0..passes {
        for (job, best) in jobs.iter_mut().zip(&mut best) {
            let start = Instant::now();
            job();
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}

/// One random tree of about `size` nodes.
fn tree(size: usize) -> Forest {
    let (mut random, mut forest, mut open) =
        (fastrand::Rng::with_seed(1), Forest::new(), Vec::new());
    let mut leaves = size / 2;
    while leaves > 0 || open.len() > 1 {
        if leaves > 0 && (open.len() < 2 || random.bool()) {
            open.push(forest.push(
                if random.bool() { Op::Var("x".into()) } else { Op::Const(random.i64(0..4)) },
                &[],
            ));
            leaves -= 1;
        } else {
            let operands = open.split_off(open.len() - 2);
            open.push(
                forest.push(
                    [Op::Add, Op::Sub, Op::Mul, Op::Div][random.usize(..4)].clone(),
                    &operands,
                ),
            );
        }
    }
    forest
}

fn selector(registers: Option<usize>) -> Selector {
    let mut selector = Selector::new();
    selector.set_registers(registers).expect("the machine has 16");
    selector
}

/// Times selection in two settings of tree size and registers, and prints the second over the first.
fn compare(what: &str, settings: [(usize, Option<usize>); 2]) {
    let [mut first, mut second] = settings.map(|(size, registers)| {
        let (forest, mut selector) = (tree(size), selector(registers));
        let bytes = peak_bytes(|| drop(selector.select(&forest)));
        println!(
            "  {size:>8} nodes, {:>3} registers: {:.0} bytes a node",
            registers.map_or("any".into(), |count| count.to_string()),
            bytes as f64 / size as f64
        );
        move || {
            _ = black_box(selector.select(&forest).expect("the machine is complete").steps().len())
        }
    });
    let [first, second] = best_of(7, [&mut first, &mut second]);
    let (first, second) = (1e9 * first / settings[0].0 as f64, 1e9 * second / settings[1].0 as f64);
    println!("{what}: {:.2}x ({first:.1} and {second:.1} ns a node)\n", second / first);
}

/// Times a program that uses the selector of `machine`, so that the generic runtime is compiled too.
fn compile_times(name: &str, machine: &str) {
    let [debug, release] = [false, true].map(|optimise| {
        let (compiler, source) =
            (Compiler::new(optimise), cgg_ok(&["build", machine, "--main"], ""));
        best_of(2, [&mut || drop(compiler.program("selector", &source))])[0]
    });
    println!("compiling {name}: {debug:.1} s in debug, {release:.1} s in release");
}

fn build_times(stems: &[String], scratch: &Scratch) {
    succeed(
        Command::new(env!("CARGO"))
            .args(["build", "--release", "--bin", "cgg"])
            .current_dir(root()),
    );
    let executable =
        std::env::current_exe().expect("the benchmark has a path").with_file_name("../cgg");
    let [output, c_output] = ["out.rs", "out.c"].map(|name| scratch.path(name));
    for stem in stems {
        let [brg, md] = ["brg", "md"].map(|ending| format!("{stem}.{ending}"));
        let ours = |grammar: &str| {
            drop(std::fs::remove_file(&output));
            succeed(Command::new(&executable).args(["build", grammar, "-o", &output]));
        };
        let mut theirs = || drop(succeed(Command::new("burg").args([&brg, "-o", &c_output])));
        let [burg, plain, guarded] =
            best_of(30, [&mut theirs, &mut || ours(&brg), &mut || ours(&md)]);
        let name = stem.rsplit('/').next().unwrap_or(stem);
        println!(
            "cgg build vs burg on {name}: {:.2}x its time on the .brg, {:.2}x on the .md (burg: {:.1} ms)",
            plain / burg,
            guarded / burg,
            1e3 * burg
        );
    }
}

fn main() {
    let folder = folder_argument();
    registers::run(folder.as_ref().and_then(|folder| folder.parent()));
    compare(
        "time a node, 10 million nodes over 1 million",
        [(1_000_000, None), (10_000_000, None)],
    );
    compare(
        "time a node with 4 registers, 1 million nodes over 100,000",
        [(100_000, Some(4)), (1_000_000, Some(4))],
    );
    compare("time with 16 registers over 4", [(100_000, Some(4)), (100_000, Some(16))]);

    let scratch = Scratch::default();
    let (machine, mut bytes) = (scratch.write("large.md", large::machine(3000)), 0);
    let mut build =
        || bytes = peak_bytes(|| drop(cgg_ok(&["build", &machine, "--engine", "table"], "")));
    let [seconds] = best_of(3, [&mut build]);
    println!("cgg build on 3,000 rules: {seconds:.2} s, {} MiB\n", bytes >> 20);

    let stems = folder.map(|folder| grammars_in(&folder)).unwrap_or_default();
    if stems.is_empty() || !is_on_path("burg") {
        println!(
            "the time of cgg build is not compared with burg's: that needs a FOLDER of grammars, and burg on PATH"
        );
    } else {
        build_times(&stems, &scratch);
    }
    let largest = stems
        .iter()
        .map(|stem| format!("{stem}.md"))
        .max_by_key(|path| std::fs::metadata(path).map_or(0, |file| file.len()));
    let largest =
        largest.unwrap_or_else(|| root().join("machines/x86_64.md").display().to_string());
    compile_times(largest.rsplit('/').next().unwrap_or(&largest), &largest);
}
