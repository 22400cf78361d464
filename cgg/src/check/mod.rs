//! What is wrong with a well-formed machine. A finding is only reported once it is proved, and all
//! work is counted, so a search that would be long ends with fewer findings, the same on every run.

mod actions;
mod bounds;
mod closure;
pub mod complete;
mod dead;

#[cfg(feature = "cli")]
pub mod examples;
mod explore;
mod hardest;
mod hidden;
mod predicates;
mod pressure;
mod programs;
mod shapes;
mod sketch;
mod splits;
mod ties;
mod unused;
mod usage;
pub mod warning;

use crate::diagnostic::{Report, Reported};
use crate::pipeline::Loaded;
use complete::Completeness;

/// Units of work that may still be done, each some tens of nanoseconds in a release build.
pub struct Budget(usize);

impl Budget {
    /// For what runs on every build.
    const QUICK: Self = Self(40_000);
    /// For what the author has asked for.
    const THOROUGH: Self = Self(8_000_000);
    /// For a proof without which a machine does not build.
    const PROOF: Self = Self(60_000_000);
    /// For a proof with real registers, whose units take longer.
    const PROGRAMS: Self = Self(20_000_000);

    /// For an automaton with costs, which on some machines has no end.
    fn for_automaton(machine: &Loaded) -> Self {
        Self((60_000 + 1_500 * machine.normal.productions.len()).min(Self::THOROUGH.0))
    }

    /// `None` once it is used up.
    fn spend(&mut self, work: usize) -> Option<()> {
        self.0 = self.0.saturating_sub(work);
        (self.0 > 0).then_some(())
    }
}

/// What to look for beyond what every build does.
#[derive(Clone, Copy, Default)]
pub struct Request {
    pub thorough: bool,
    pub complete: bool,
    /// With `complete`: a number of registers, which the machine must have.
    pub registers: Option<usize>,
    pub ties: bool,
}

pub fn before_building(machine: &Loaded, report: &mut Report) -> Result<(), Reported> {
    examine(machine, Request::default(), report);
    report.verdict()
}

/// Reports all findings. Returns the machine's completeness if it declares that or it is asked for.
pub fn examine(machine: &Loaded, request: Request, report: &mut Report) -> Option<Completeness> {
    let (grammar, sources) = (&machine.grammar, &report.sources);
    let budget = || if request.thorough { Budget::THOROUGH } else { Budget::QUICK };
    let never = predicates::never_true(grammar, &mut budget());
    let mut found = warning::unknown_names(grammar);
    found.extend(predicates::warnings(grammar, &never));
    found.extend(unused::warnings(grammar, &never));
    found.extend(dead::warnings(machine, &never, sources, budget()));
    found.extend(actions::warnings(machine, sources));
    if request.ties {
        found.extend(ties::warnings(machine, sources));
    }
    let completeness = (request.complete || grammar.complete.is_some())
        .then(|| complete::decide(machine, sources))
        .map(|covers| match request.registers {
            Some(registers) => programs::decide(machine, registers, covers, sources),
            None => covers,
        });
    found.extend(
        completeness.as_ref().and_then(|verdict| verdict.error(grammar, request.registers)),
    );
    for diagnostic in found.into_iter().filter(|found| !warning::is_allowed(grammar, found)) {
        report.add(diagnostic);
    }
    completeness
}
