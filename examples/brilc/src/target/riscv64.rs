//! The LP64D frame.

use cgg_backend::{Allocation, Frame};

use super::{LoadStoreSyntax, Needs};

pub(super) fn frame(allocation: &Allocation, needs: Needs) -> Frame {
    let syntax = LoadStoreSyntax {
        link: "ra",
        frame_pointer: "s0",
        is_callee_saved: |register| register.starts_with('s') || register.starts_with("fs"),
        address: |offset| format!("{offset}(sp)"),
        transfers: |register| if register.starts_with('f') { ["fsd", "fld"] } else { ["sd", "ld"] },
        from_stack_pointer: |register, bytes| format!("addi {register}, sp, {bytes}"),
    };
    syntax.frame(allocation, needs)
}
