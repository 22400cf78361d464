//! Bril's benchmark programs print their published output.

mod common;

use brilc::Target;
use common::{ALLOCATORS, Executable, assert_same_lines, corpus, options};

fn run_corpus(target: Target) {
    let samples = corpus();
    for sample in &samples {
        for allocator in ALLOCATORS {
            let executable = Executable::compile(&sample.source, &options(target, allocator, None));
            let context = format!("{} with {allocator:?}", sample.path.display());
            assert_same_lines(&executable.prints(&sample.arguments()), &sample.output, &context);
        }
    }
    println!("{} programs are right on {target} under each allocator", samples.len());
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_on_x86_64() {
    run_corpus(Target::X86_64);
}

#[test]
#[ignore = "needs the corpus, gcc-riscv64-linux-gnu and qemu-user"]
fn corpus_on_riscv64() {
    run_corpus(Target::Riscv64);
}

#[test]
#[ignore = "needs the corpus, gcc-aarch64-linux-gnu and qemu-user"]
fn corpus_on_aarch64() {
    run_corpus(Target::Aarch64);
}
