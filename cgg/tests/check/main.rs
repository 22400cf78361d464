//! The commands that tell an author about a machine.

mod files;
mod properties;
mod support;
