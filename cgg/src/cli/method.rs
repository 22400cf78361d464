//! `--engine`: the runtime's own selector, or a classic method in its place.

use super::Failure;
use crate::Engine;
use crate::classic::{self, Classic};
use crate::interpret::Interpreter;
use crate::labels::Forest;
use cgg_runtime::v2::{CoverBuffers, Options};
use cgg_runtime::{Cover, Error, Selector};
use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Method {
    /// Tables if they can be built quickly, else dynamic programming
    Auto,
    /// A BURS automaton
    Table,
    /// Dynamic programming
    Dp,
    /// String matching on templates' paths, then dynamic programming, as in twig
    Paths,
    /// An LR parser over the tree's prefix form, after Graham and Glanville
    Lr,
    /// The biggest template first, from the root down
    Greedy,
    /// Ershov numbers, for load/store machines
    Ershov,
    /// Sethi-Ullman labels, for two-address machines
    SethiUllman,
}

/// Why a method cannot be used.
pub(super) enum Unfit {
    Flags(&'static str),
    Machine(String),
}

impl Method {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// What the machine must be prepared for. The classic methods need no tables.
    pub fn engine(self) -> Engine {
        match self {
            Self::Auto => Engine::Auto,
            Self::Table => Engine::Table,
            _ => Engine::Dp,
        }
    }

    /// `selector` has been set up by `options`.
    pub fn chooser<'a>(
        self,
        selector: &Selector<Interpreter<'a>>,
        options: &Options,
    ) -> Result<Chooser<'a>, Unfit> {
        let (machine, registers) = (selector.machine(), options.registers);
        let goal = options.goal_of(machine).map_err(Unfit::Machine)?;
        let assigned = |method| match registers {
            Some(count) => classic::Assigned::new(method, machine, count).map(boxed),
            None => Ok(method),
        };
        let classic = match self {
            Self::Auto | Self::Table | Self::Dp => return Ok(Chooser::default()),
            _ if options.regroup => return Err(Unfit::Flags("it does not regroup")),
            Self::Ershov => classic::Ershov::new(machine, goal, registers).map(boxed),
            Self::SethiUllman => classic::SethiUllman::new(machine, goal, registers).map(boxed),
            Self::Paths => classic::Paths::new(machine, goal).map(boxed).and_then(assigned),
            Self::Lr => assigned(boxed(classic::Parser::new(machine, goal))),
            Self::Greedy => assigned(boxed(classic::Greedy::new(machine, goal))),
        };
        let classic = classic.map_err(Unfit::Machine)?;
        Ok(Chooser { classic: Some(classic), buffers: CoverBuffers::default() })
    }

    pub fn refusal(self, unfit: Unfit) -> Failure {
        let name = self.name();
        match unfit {
            Unfit::Flags(reason) => {
                Failure::Usage(format!("cannot use `--engine {name}`: {reason}"))
            }
            Unfit::Machine(reason) => {
                Failure::Input(format!("`--engine {name}` does not suit this machine: {reason}"))
            }
        }
    }
}

fn boxed<'a>(method: impl Classic<'a> + 'a) -> Box<dyn Classic<'a> + 'a> {
    Box::new(method)
}

#[derive(Default)]
pub(super) struct Chooser<'a> {
    pub classic: Option<Box<dyn Classic<'a> + 'a>>,
    buffers: CoverBuffers<Interpreter<'a>>,
}

impl<'a> Chooser<'a> {
    /// Covers a forest of one tree.
    pub fn select<'c>(
        &'c mut self,
        selector: &'c mut Selector<Interpreter<'a>>,
        forest: &'c Forest<'a>,
    ) -> Result<Cover<'c, Interpreter<'a>>, Error> {
        let Some(classic) = &mut self.classic else { return selector.select(forest) };
        let classic::Choice { steps, computed, wiring } = classic.select(forest)?;
        let mut cover = self.buffers.cover((selector.machine(), forest), steps, computed, wiring);
        classic::check_order(&mut cover).map(|()| cover)
    }
}
