//! What is wrong with a well-formed machine.

use crate::diagnostic::{Report, Reported};
use crate::pipeline::Loaded;

pub fn before_building(_machine: &Loaded, report: &mut Report) -> Result<(), Reported> {
    report.verdict()
}
