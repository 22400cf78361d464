//! cgg turns a machine description, written as tree-rewriting rules, into a Rust instruction
//! selector that finds the cheapest instructions for any tree.
//!
//! This crate is for build scripts, through [`Build`]. Depend on it with `default-features = false`,
//! which leaves out the `cgg` command and its dependencies. Generated code needs only `cgg-runtime`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Some of what the stages record is read only by commands.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

mod automaton;
mod build_script;
mod check;
#[cfg(feature = "cli")]
mod classic;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod describe;
mod diagnostic;
mod expand;
#[cfg(feature = "cli")]
mod explain;
mod generate;
mod grammar;
#[cfg(feature = "cli")]
mod import;
mod interpret;
mod labels;
mod limits;
mod normal;
mod output;
mod pipeline;
mod pure;
mod source;
mod syntax;

pub use build_script::{Build, Engine, Error};
#[doc(hidden)]
pub use expand::expand_machine;

/// Runs `work` on a stack that holds the deepest nesting that the limits allow, even in a debug build.
fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    const STACK_BYTES: usize = 256 << 20;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        thread
            .expect("a thread can be started")
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
