//! Running a cover's Rust actions. Each pops its operands' values and pushes its own.

use super::{Actions, Applied, Cover, CoverBuffers, Machine, Match, Places};
use crate::description::Description;
use crate::forest::Operator;
use alloc::vec::Drain;

/// What one action is given.
#[doc(hidden)]
pub struct Frame<'a, O, S> {
    pub matched: Match<'a, O>,
    pub stacks: &'a mut S,
    pub places: &'a mut Places,
}

/// Where values wait for the rule that uses them. Generated code has a stack for each Rust type.
#[doc(hidden)]
pub trait Stacks<V>: Default {
    /// What an action returns for [`after`](Self::after) to keep.
    type Outcome;

    fn clear(&mut self);

    fn push(&mut self, value: V);

    /// The last value pushed, which is one of `nonterminal`.
    fn pop(&mut self, nonterminal: u16) -> V;

    #[inline(always)]
    fn before<O: Operator>(_: &mut Frame<'_, O, Self>, _: &Description<'static>) {}

    #[inline(always)]
    fn after(&mut self, _outcome: Self::Outcome) {}
}

/// For a machine without Rust actions.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
pub struct NoStacks;

impl<V> Stacks<V> for NoStacks {
    type Outcome = ();

    fn clear(&mut self) {}

    fn push(&mut self, _: V) {}

    fn pop(&mut self, _: u16) -> V {
        unreachable!("only a machine with Rust actions is reduced")
    }
}

impl<'a, M: Machine> Cover<'a, M> {
    /// Runs the Rust action of each step, and returns each tree's value, in order.
    ///
    /// ```
    /// cgg_macros::machine! {
    ///     machine typed;
    ///     context Vec<String>;
    ///     operator Const[i64];
    ///     register reg = R0, R1;
    ///     d: reg <- Const[c] <1, { cx.push(format!("{d} = {c}")) }>;
    /// }
    ///
    /// let mut forest = typed::Forest::new();
    /// forest.push(typed::Op::Const(7), &[]);
    /// let (mut selector, mut code) = (typed::Selector::new(), Vec::new());
    /// let Ok(mut values) = selector.select(&forest)?.reduce(&mut code);
    /// assert!(matches!(values.next(), Some(typed::Value::Reg(result)) if result.index() == 0));
    /// assert_eq!(code, ["vr0 = 7"]);
    /// # Ok::<(), cgg_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first error that an action returns. No later action runs. A text action whose hole
    /// overflows returns a `core::fmt::Error`.
    pub fn reduce<C: ?Sized>(self, cx: &mut C) -> Result<Drain<'a, M::Value>, M::Error>
    where
        M: Actions<C>,
    {
        let CoverBuffers { listing, printer, stacks, waiting, results } = self.buffers;
        let places = &mut printer.places;
        let (wiring, is_wired) = (&listing.wiring, listing.wired.is_some());
        let take = |waiting: &mut [Option<M::Value>], step: u32| {
            waiting[step as usize].take().expect("a value is used once")
        };
        stacks.clear();
        waiting.clear();
        results.clear();
        places.restart(is_wired);
        let mut frame =
            Frame { matched: Match::new(M::DESCRIPTION, 0, self.forest.at(0)), stacks, places };
        let replacement = |step: Applied| M::DESCRIPTION.rule_of(step.pattern).replacement;
        for step in listing.steps.iter() {
            if is_wired {
                let number = waiting.len() as u32;
                frame.places.load(wiring, number);
                wiring
                    .inputs(number)
                    .iter()
                    .for_each(|&input| frame.stacks.push(take(waiting, input)));
            }
            (frame.matched.index, frame.matched.root.index) = (step.pattern, step.node);
            Stacks::before(&mut frame, M::DESCRIPTION);
            let outcome = self.machine.act(&mut frame, cx)?;
            frame.stacks.after(outcome);
            if is_wired {
                waiting.push(Some(frame.stacks.pop(replacement(step))));
            }
        }
        if is_wired {
            results.extend(wiring.roots.iter().map(|&root| take(waiting, root)));
        } else if let Some(goal) = listing.steps.iter().next_back().map(replacement) {
            let trees = listing.trees.unwrap_or_else(|| self.forest.shape.count_trees());
            results.extend((0..trees).map(|_| frame.stacks.pop(goal)));
            results.reverse();
        }
        Ok(results.drain(..))
    }
}
