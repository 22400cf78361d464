//! `machines/two_address.md` as a program: it reads trees, and behaves as `cgg run` does.

include!(concat!(env!("OUT_DIR"), "/two_address_main.rs"));
