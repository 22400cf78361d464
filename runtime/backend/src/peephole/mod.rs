//! Peephole optimisation: the machine's own rules, and the changes to jumps that suit any machine,
//! in turn until neither finds anything.

mod jumps;
mod rules;

use cgg_runtime::Machine;

use crate::{Assembly, Error};

/// Rules that rewrite more than this many times a line are taken to be going round in a circle.
const REWRITES_PER_LINE: usize = 64;

pub(crate) fn optimise(machine: &impl Machine, assembly: &mut Assembly) -> Result<(), Error> {
    let Assembly { target, syntax, lines } = assembly;
    let mut fuel = REWRITES_PER_LINE * (lines.len() + 1);
    jumps::tidy(syntax, lines);
    while rules::apply(machine, target, lines, &mut fuel)? && jumps::tidy(syntax, lines) {}
    Ok(())
}
