//! Running a cover's Rust actions, with their values on a stack.

use crate::cover::{CoverBuffers, Listing};
use crate::v1::{Description, Match, Part, Place, Scratch};
use crate::{Actions, Cover, Machine, Operator, wiring::Numbering};
use alloc::vec::{Drain, Vec};
use core::fmt;

/// The register chosen for a result: virtual, or one that the machine lists. It prints as its
/// name, or as `vr0`, `vr1` and so on. [`Cover::reduce`] has an example.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register {
    index: u32,
    class: &'static str,
    name: Option<&'static str>,
    views: &'static [&'static str],
}

impl Register {
    /// A virtual register's number, or a real one's position in the list of its class.
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The name of its class, as in `register reg`.
    pub fn class(self) -> &'static str {
        self.class
    }

    /// Its name in the machine, or `None` if it is virtual.
    pub fn name(self) -> Option<&'static str> {
        self.name
    }

    /// What `{r.0}`, `{r.1}` and so on print: a member of a pair, or another name.
    pub fn view(self, view: usize) -> impl fmt::Display {
        fmt::from_fn(move |f| match (self.views.get(view), self.name) {
            (Some(&name), _) | (None, Some(name)) => f.pad(name),
            (None, None) => write!(f, "vr{}.{view}", self.index),
        })
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name {
            Some(name) => f.pad(name),
            None => write!(f, "vr{}", self.index),
        }
    }
}

impl fmt::Debug for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The memory cell chosen for a spill. It prints as `t0`, `t1` and so on.
///
/// ```
/// fn frame_offset(temporary: cgg_runtime::Temporary) -> usize {
///     8 * temporary.index()
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Temporary(u32);

impl Temporary {
    /// Its number, from 0 in each cover. With real registers, a dead temporary's is used again.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for Temporary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t{}", self.0)
    }
}

/// What one action is given. Its operands' values are on the stack as written, the last on top.
#[doc(hidden)]
pub struct Frame<'a, O, V> {
    pub matched: Match<'a, O>,
    description: &'static Description<'static>,
    stack: &'a mut Vec<V>,
    result: Place,
    scratch: &'a [Place],
    /// Where virtual scratch registers start.
    first_scratch: u32,
}

impl<O: Operator, V> Frame<'_, O, V> {
    #[inline]
    pub fn pop(&mut self) -> V {
        self.stack.pop().expect("operands are reduced first")
    }

    /// The values of the variadic operand at `slot`.
    pub fn pop_rest(&mut self, slot: u16) -> Drain<'_, V> {
        let start = self.stack.len() - self.matched.count(slot);
        self.stack.drain(start..)
    }

    /// The result's register.
    #[inline]
    pub fn register(&self) -> Register {
        self.register_at(self.result)
    }

    /// The result's temporary.
    pub fn temporary(&self) -> Temporary {
        let Place::Temporary(number) = self.result else { unreachable!("the rule is a store") };
        Temporary(number)
    }

    pub fn scratch(&self, index: usize) -> Register {
        let Scratch(class, _) = self.matched.rule.scratch[index];
        let number = self.first_scratch + index as u32;
        self.register_at(*self.scratch.get(index).unwrap_or(&Place::Virtual { class, number }))
    }

    #[inline]
    fn register_at(&self, place: Place) -> Register {
        let (class, index, physical) = match place {
            Place::Virtual { class, number } => (class, number, false),
            Place::Physical { class, seat } => (class, seat.into(), true),
            Place::Nowhere | Place::Temporary(_) => unreachable!("the rule defines a register"),
        };
        let class = &self.description.classes[usize::from(class)];
        let seat = physical.then(|| &class.seats[index as usize]);
        let (name, views) = (seat.map(|seat| seat.name), seat.map_or(&[][..], |seat| seat.views));
        Register { index, class: class.name, name, views }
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
    /// The first error that an action returns. No later action runs.
    pub fn reduce<C: ?Sized>(self, cx: &mut C) -> Result<Drain<'a, M::Value>, M::Error>
    where
        M: Actions<C>,
    {
        let description = M::DESCRIPTION;
        let CoverBuffers { listing: Listing { steps, wired, wiring, .. }, stack, values, .. } =
            self.buffers;
        let take = |values: &mut [Option<M::Value>], step: u32| {
            values[step as usize].take().expect("a value is used once")
        };
        let mut numbering = Numbering::default();
        stack.clear();
        values.clear();
        for (number, step) in (0..).zip(steps.iter()) {
            let matched = Match::new(description, step.pattern, self.forest.at(step.node));
            let (result, scratch, first_scratch) = if *wired {
                stack.extend(wiring.inputs(number).iter().map(|&input| take(values, input)));
                (wiring.place(number), wiring.scratch(number), 0)
            } else {
                let result = numbering.result(description, matched.rule);
                (result, &[][..], numbering.reserve(matched.rule.scratch.len()))
            };
            if !matched.pattern.order.is_empty() {
                unswap(matched, stack);
            }
            let mut frame = Frame { matched, description, stack, result, scratch, first_scratch };
            let value = self.machine.act(&mut frame, cx)?;
            if *wired { values.push(Some(value)) } else { stack.push(value) }
        }
        if *wired {
            stack.extend(wiring.roots.iter().map(|&root| take(values, root)));
        }
        Ok(stack.drain(..))
    }
}

/// Puts the values on top of `stack` from tree order into the order in which the rule names them.
fn unswap<O: Operator, V>(matched: Match<'_, O>, stack: &mut [V]) {
    let order = matched.pattern.order;
    if order.len() == 2 && !matched.rule.template.contains(&Part::Rest) {
        return stack.swap(stack.len() - 2, stack.len() - 1);
    }
    let count = |number: u16| matched.count(matched.rule.operands[usize::from(number)].0);
    let mut start = stack.len() - matched.operand_count();
    for number in 0..order.len() as u16 {
        let unplaced =
            order.iter().take_while(|&&other| other != number).filter(|&&other| other > number);
        let ahead: usize = unplaced.map(|&other| count(other)).sum();
        stack[start..start + ahead + count(number)].rotate_left(ahead);
        start += count(number);
    }
}
