//! `cgg import`.

use super::{Console, Failure, Warnings, read_machine};
use crate::diagnostic::Report;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  cgg import mips.md -o machine.md    Convert one of lcc's back ends
  cgg import sample.brg               Print a burg or iburg grammar in cgg's language";

/// Convert a burg, iburg or lburg file to cgg's language
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The file to convert
    file: PathBuf,
    /// The file to write, instead of standard output
    #[arg(short, long, value_name = "OUT.md")]
    output: Option<PathBuf>,
    #[command(flatten)]
    warnings: Warnings,
}

impl Arguments {
    pub fn run(self, console: &mut Console<'_>, report: &mut Report) -> Result<(), Failure> {
        *report = self.warnings.report();
        let text = crate::import::import(read_machine(&self.file)?, report)?;
        console.deliver(text, self.output.as_deref(), report)
    }
}
