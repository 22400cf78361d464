//! A `no_std` crate whose selector, `stack.rs`, was written by `cgg build`. Building it needs only
//! the runtime. In CI, `cgg build stack.md -o src/stack.rs --check` tells if that file is stale.

#![no_std]
#![forbid(unsafe_code)]

pub mod stack;

use stack::{Forest, Op, Selector};

/// Writes the code for `local * scale + offset`.
pub fn scaled(
    local: u8,
    scale: i32,
    offset: i32,
    out: &mut impl core::fmt::Write,
) -> Result<(), cgg_runtime::Error> {
    let mut forest = Forest::new();
    let factors = [Op::Local(local), Op::Const(scale)].map(|leaf| forest.push(leaf, &[]));
    let product = forest.push(Op::Mul, &factors);
    let offset = forest.push(Op::Const(offset), &[]);
    forest.push(Op::Add, &[product, offset]);
    Selector::new().select(&forest)?.emit(out)
}
