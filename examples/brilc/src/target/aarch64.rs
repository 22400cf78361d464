//! The AAPCS64 frame.

use cgg_backend::{Allocation, Frame};

use super::{LoadStoreSyntax, Needs};

pub(super) fn frame(allocation: &Allocation, needs: Needs) -> Frame {
    let syntax = LoadStoreSyntax {
        link: "x30",
        frame_pointer: "x29",
        is_callee_saved: |register| {
            let (bank, number) = register.split_at(1);
            matches!((bank, number.parse()), ("x", Ok(19..=28)) | ("d", Ok(8..=15)))
        },
        address: |offset| format!("[sp, {offset}]"),
        transfers: |_| ["str", "ldr"],
        from_stack_pointer: |register, bytes| {
            let mnemonic = if bytes < 0 { "sub" } else { "add" };
            format!("{mnemonic} {register}, sp, {}", bytes.abs())
        },
    };
    syntax.frame(allocation, needs)
}
