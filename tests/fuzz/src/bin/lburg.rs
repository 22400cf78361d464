//! The rules of an lburg file, with their templates and C costs.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cgg_fuzz::generate(&[b"%term A=1 B=2 C=3\n%%\nreg: A \"", bytes].concat());
});
