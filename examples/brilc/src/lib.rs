//! A compiler from [Bril](https://github.com/sampsyo/bril) to x86-64, RISC-V and AArch64: an example
//! of `cgg-backend` around the selectors generated from `machines/`.
//!
//! [`read`] a program, [`compile`] it to assembly, and [`link`] that.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

// The helpers that the tests share name this crate from outside.
#[cfg(test)]
extern crate self as brilc;

mod bril;
mod compile;
mod diagnostic;
mod link;
#[cfg(test)]
mod machine_tests;
mod op;
mod routine;
mod target;
mod translate;

pub use bril::{LARGEST_FILE, Program, read};
pub use cgg_backend::Allocator;
pub use compile::{Options, Pass, compile, forest};
pub use diagnostic::Diagnostic;
pub use link::link;
pub use op::{Op, Sort};
pub use target::Target;
