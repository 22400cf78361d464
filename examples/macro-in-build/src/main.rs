//! Prints code that `build.rs` selected.

/// A factor, the bytes that it takes as a literal, and the code that multiplies by it.
const TABLE: [(u32, u64, &str); 2] = include!(concat!(env!("OUT_DIR"), "/table.rs"));

fn main() {
    for (factor, bytes, code) in TABLE {
        println!("; times {factor}, a literal of {bytes} bytes\n{code}");
    }
}

#[test]
fn the_build_script_selected_the_code() {
    assert_eq!(TABLE, [(4, 2, "get A\nshl A, 2\n"), (300, 5, "get A\nset B, 300\nmul A, B\n")]);
}
