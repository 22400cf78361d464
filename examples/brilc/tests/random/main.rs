//! Seeded random programs print what an interpreter prints. `BRILC_SEEDS=N` tries more of them.

#[path = "../common/mod.rs"]
mod common;
mod generate;
mod interpret;

use brilc::Target;
use common::{ALLOCATORS, Executable, assembly, assert_same_lines, foreign_targets, host, options};

fn seeds(usually: u64) -> std::ops::Range<u64> {
    0..std::env::var("BRILC_SEEDS")
        .map_or(usually, |count| count.parse().expect("BRILC_SEEDS is a number"))
}

fn agree_on(target: Target) {
    for seed in seeds(3) {
        let source = generate::program(seed);
        let wanted = interpret::run(&source);
        assert!(wanted.lines().count() > 50, "seed {seed} prints too little to tell");
        for allocator in ALLOCATORS {
            for registers in [None, Some(3 + seed as usize % 5)] {
                let mut options = options(target, allocator, registers);
                options.zba = seed % 2 == 1;
                let found = Executable::compile(&source, &options).prints(&[]);
                assert_same_lines(&found, &wanted, &format!("seed {seed} with {options:?}"));
            }
        }
    }
}

#[test]
fn random_programs_agree_on_the_host() {
    agree_on(host());
}

#[test]
#[ignore = "needs the cross compilers and qemu-user"]
fn random_programs_agree_on_other_targets() {
    foreign_targets().for_each(agree_on);
}

/// `assembly` fails the test if the checker finds a fault; nothing need run.
#[test]
fn allocations_for_other_targets_pass_the_checker() {
    for seed in seeds(1) {
        let source = generate::program(seed + 1000);
        for (target, allocator) in
            foreign_targets().flat_map(|it| ALLOCATORS.map(|method| (it, method)))
        {
            let [few, all] =
                [Some(3), None].map(|it| assembly(&source, &options(target, allocator, it)));
            assert_ne!(few, all, "three registers should change the code");
        }
    }
}

/// Cutting a program about gives a program or a diagnostic, and what is accepted compiles.
#[test]
fn damaged_programs_never_panic() {
    let sample = include_str!("../programs/language.bril");
    let (mut accepted, mut refused) = (0, 0);
    for seed in seeds(3).flat_map(|seed| seed * 500..(seed + 1) * 500) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut words: Vec<_> =
            sample.split_inclusive([' ', ';', '\n']).map(str::as_bytes).collect();
        let noise = [random.u8(..)];
        for _ in 0..random.usize(1..3) {
            let [to, from] = [(); 2].map(|()| random.usize(..words.len()));
            words[to] = random.choice([words[from], words[from], b"", &noise]).unwrap();
        }
        match brilc::read(&words.concat()) {
            Ok(program) if seed % 8 == 0 => {
                brilc::compile(&program, &options(host(), ALLOCATORS[seed as usize % 3], Some(3)))
                    .unwrap();
                accepted += 1;
            }
            Ok(_) => {}
            Err(error) => {
                assert!(error.line() <= sample.lines().count() + 2, "{error}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 10 && refused > 100, "{accepted} compiled, {refused} refused");
}
