//! The commands that tell an author about a machine.

mod explain;
mod files;
mod import;
mod properties;
mod support;
