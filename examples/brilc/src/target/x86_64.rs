//! The System V frame. From `rsp` up: outgoing arguments, slots, pushed registers, return address.

use cgg_backend::{Allocation, Frame};

use super::{Needs, slot_offsets};

const CALLEE_SAVED: [&str; 6] = ["rbx", "rbp", "r12", "r13", "r14", "r15"];

pub(super) fn frame(allocation: &Allocation, needs: Needs) -> Frame {
    let saved: Vec<_> =
        allocation.registers_written().filter(|it| CALLEE_SAVED.contains(it)).collect();
    let pushed = 8 * (saved.len() + 1);
    let (slots, top) = slot_offsets(allocation, needs);
    let size = if needs.calls { (top + pushed).next_multiple_of(16) - pushed } else { top };

    let mut frame = Frame::default();
    frame.slots.extend(slots.map(|offset| format!("qword ptr [rsp+{offset}]")));
    if needs.has_stack_parameters {
        frame.prologue.push(format!(".set .Lframe, {}", size + pushed));
    }
    frame.prologue.extend(saved.iter().map(|register| format!("push {register}")));
    if size > 0 {
        frame.prologue.push(format!("sub rsp, {size}"));
        frame.epilogue.push(format!("add rsp, {size}"));
    }
    frame.epilogue.extend(saved.iter().rev().map(|register| format!("pop {register}")));
    frame
}
