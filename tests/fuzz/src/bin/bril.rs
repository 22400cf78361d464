//! Bril programs. What is read must compile, with each allocation checked.

#![no_main]

use brilc::{Options, Target};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(program) = brilc::read(bytes) {
        let mut options =
            Options::new([Target::X86_64, Target::Riscv64, Target::Aarch64][bytes.len() % 3]);
        options.check = true;
        brilc::compile(&program, &options).unwrap();
    }
});
