//! Runs selectors while the crate is being built, so that the program itself links none.

use std::fmt::Write;
use std::path::PathBuf;

cgg_macros::machine!("shifts.md");

cgg_macros::machine! {
    machine sizes;

    operator Const[u32];

    bytes <- Const[c] <{ if c < 256 { 2 } else { 5 } }>;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut selector = shifts::Selector::new();
    selector.set_registers(Some(2))?;
    let mut table = String::new();
    for factor in [4, 300] {
        let (mut forest, mut code) = (shifts::Forest::new(), String::new());
        let operands =
            [shifts::Op::Argument, shifts::Op::Const(factor)].map(|leaf| forest.push(leaf, &[]));
        forest.push(shifts::Op::Mul, &operands);
        selector.select(&forest)?.emit(&mut code)?;

        let mut constant = sizes::Forest::new();
        constant.push(sizes::Op::Const(factor), &[]);
        let bytes = sizes::Selector::new().select(&constant)?.cost();
        write!(table, "({factor}, {bytes}, {code:?}),")?;
    }
    Ok(std::fs::write(
        PathBuf::from(std::env::var("OUT_DIR")?).join("table.rs"),
        format!("[{table}]"),
    )?)
}
