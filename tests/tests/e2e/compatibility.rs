//! `tests/compatibility` stands for the users of the first release, who do not edit their files to
//! suit a later one. If it fails, change cgg.

use cgg_tests::root;

const RELEASED: [(&str, u64); 9] = [
    ("Cargo.toml", 0x1d75_a06e_c7f6_239f),
    ("build.rs", 0x83c7_663d_c8c9_18d8),
    ("shop.md", 0xd566_763b_a721_fe25),
    ("src/main.rs", 0x4cfc_1f08_4b82_3f64),
    ("src/stored_dp.rs", 0xfa24_c904_4822_7876),
    ("src/stored_shop.rs", 0xee9c_81ff_6c8a_0734),
    ("src/stored_stack.rs", 0xc9e2_ae8b_c11d_5a4b),
    ("stack.md", 0x8fe0_8b56_42aa_5e6f),
    ("stack.trees", 0x3d4e_d764_a4a7_dc6d),
];

/// FNV-1a.
fn checksum(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}

#[test]
fn the_first_releases_files_are_unedited() {
    for (name, expected) in RELEASED {
        let bytes = std::fs::read(root().join("tests/compatibility").join(name)).unwrap();
        assert_eq!(checksum(&bytes), expected, "{name} was edited");
    }
}
