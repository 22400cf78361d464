//! A copy of a cover that outlives its selector's borrow, with each step's text.

use crate::interpret::Interpreter;
use crate::labels::Forest;
use cgg_runtime::v2::{Applied, Place};
use cgg_runtime::{Cover, Error};

pub struct Trace<'a> {
    /// The forest that the steps refer to, which regrouping may have changed.
    pub forest: Forest<'a>,
    pub(super) cost: u64,
    /// In running order.
    pub(super) steps: Vec<Step>,
}

pub(super) struct Step {
    pub applied: Applied,
    pub inputs: Vec<u32>,
    /// Where its result goes, and that place as its reader's class has it.
    pub place: Place,
    pub read_as: Place,
    pub scratch: Vec<Place>,
    pub text: String,
}

impl<'a> Trace<'a> {
    pub fn of(mut cover: Cover<'_, Interpreter<'a>>) -> Result<Self, Error> {
        let (mut text, mut starts) = (String::new(), vec![0]);
        cover.print(0, &mut text, |text| starts.push(text.len()))?;
        let (forest, cost) = (cover.forest().clone(), cover.cost());
        let (steps, wiring) = cover.wiring();
        let step = |(number, &applied): (usize, &Applied)| Step {
            applied,
            inputs: wiring.inputs(number as u32).to_vec(),
            place: wiring.place(number as u32),
            read_as: wiring.recast_of(number as u32).unwrap_or(wiring.place(number as u32)),
            scratch: wiring.scratch(number as u32).to_vec(),
            text: text[starts[number]..starts[number + 1]].to_owned(),
        };
        Ok(Self { forest, cost, steps: steps.iter().enumerate().map(step).collect() })
    }
}
