//! The frame that an action of format 1 is given.

use crate::description::{Description, NONE, Part, Role, Scratch};
use crate::forest::Operator;
use crate::select::{self, Match, Place, Register, Stacks, Temporary};
use alloc::vec::{Drain, Vec};

/// An action finds its operands' values as written, the last on top, and returns its own.
pub type Frame<'a, O, V> = select::Frame<'a, O, Stack<V>>;

pub struct Stack<V> {
    values: Vec<V>,
    result: Option<Register>,
    temporary: Place,
    scratch: Vec<Register>,
}

impl<V> Default for Stack<V> {
    fn default() -> Self {
        Self { values: Vec::new(), result: None, temporary: Place::Nowhere, scratch: Vec::new() }
    }
}

impl<V> Stacks<V> for Stack<V> {
    type Outcome = V;

    fn clear(&mut self) {
        self.values.clear();
    }

    fn push(&mut self, value: V) {
        self.values.push(value);
    }

    fn pop(&mut self, _: u16) -> V {
        self.values.pop().expect("operands are reduced first")
    }

    fn before<O: Operator>(frame: &mut Frame<'_, O, V>, description: &Description<'static>) {
        let Frame { matched, stacks: stack, places } = frame;
        let register = |place| Register::at(description, place);
        match matched.rule().role {
            Role::Define if matched.rule().tied == NONE => {
                let class = description.class_of(matched.rule().replacement);
                stack.result = Some(register(places.result(class)));
            }
            Role::Store => stack.temporary = places.temporary(),
            _ => {}
        }
        stack.scratch.clear();
        for (number, &Scratch(class, _)) in matched.rule().scratch.iter().enumerate() {
            stack.scratch.push(register(places.scratch(number, class)));
        }
        if !matched.pattern().order.is_empty() {
            unswap(*matched, &mut stack.values);
        }
    }

    fn after(&mut self, value: V) {
        self.values.push(value);
    }
}

impl<O, V> Frame<'_, O, V> {
    pub fn pop(&mut self) -> V {
        self.stacks.pop(0)
    }

    /// The values of the variadic operand at `slot`.
    pub fn pop_rest(&mut self, slot: u16) -> Drain<'_, V> {
        let start = self.stacks.values.len() - self.matched.count(slot);
        self.stacks.values.drain(start..)
    }

    pub fn register(&self) -> Register {
        self.stacks.result.expect("the rule defines a register")
    }

    pub fn temporary(&self) -> Temporary {
        Temporary::at(self.stacks.temporary)
    }

    pub fn scratch(&self, number: usize) -> Register {
        self.stacks.scratch[number]
    }
}

/// Puts the values on top of `stack` from tree order into the order in which the rule names them.
fn unswap<O: Operator, V>(matched: Match<'_, O>, stack: &mut [V]) {
    let order = matched.pattern().order;
    if order.len() == 2 && !matched.rule().template.contains(&Part::Rest) {
        return stack.swap(stack.len() - 2, stack.len() - 1);
    }
    let count = |number: u16| matched.count(matched.rule().operands[usize::from(number)].0);
    let mut start = stack.len() - matched.operand_count();
    for number in 0..order.len() as u16 {
        let unplaced =
            order.iter().take_while(|&&other| other != number).filter(|&&other| other > number);
        let ahead: usize = unplaced.map(|&other| count(other)).sum();
        stack[start..start + ahead + count(number)].rotate_left(ahead);
        start += count(number);
    }
}
