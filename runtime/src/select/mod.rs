//! Selection with virtual registers: label a forest, cover it, then reduce or print the cover.
//! Whatever depends on a rule's action is generated code, which these loops call.

mod cover;
mod dynamic;
pub(crate) mod fault;
mod line;
mod machine;
mod matched;
mod plans;
mod print;
mod reduce;
mod register;
mod selector;
mod steps;
mod table;
mod wiring;

pub use cover::{Cover, CoverBuffers, Step};
pub use dynamic::{HasRows, Rows};
pub use line::{Line, Printed};
pub use machine::{Actions, Generated, IntoCost, Machine, Predicates, Request, Schedule};
pub use matched::Match;
pub use print::Printer;
pub use reduce::{Frame, NoStacks, Stacks};
pub use register::{Register, Temporary};
pub use selector::{Labels, Selector};
pub(crate) use steps::Steps;
pub use steps::{Applied, Listing};
pub use table::{next_state, payload_class};
pub use wiring::{Place, Places, Wiring};
