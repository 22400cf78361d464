//! Machine files that begin as burg's do.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| cgg_fuzz::generate(
    &[b"%term A=1 B=2 C=3\n", bytes].concat()
));
