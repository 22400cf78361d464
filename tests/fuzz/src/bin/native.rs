//! Machine files in cgg's own language.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| cgg_fuzz::generate(bytes));
