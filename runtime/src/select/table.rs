//! Labelling by tables, with no branch that depends on a node's operator. A generated machine's
//! tables are constants here, so what does not apply to it costs nothing.

use super::{Match, Predicates};
use crate::description::{Automaton, Description, Engine, Rule};
use crate::forest::{Forest, Label, Node, Operator, Record, lengthen};
use alloc::vec::Vec;

/// How many of the machine's thresholds `bits` is not below, by a binary search without a branch.
#[doc(hidden)]
#[inline(always)]
pub fn payload_class(description: &Description<'_>, bits: i64) -> u16 {
    let (mut class, mut step) = (0, description.thresholds.len().div_ceil(2));
    while step > 0 {
        class += step * usize::from(description.thresholds[class + step - 1] <= bits);
        step /= 2;
    }
    class as u16
}

/// `Labelled::next_state`, for a machine with tables and no decisions.
#[doc(hidden)]
#[inline(always)]
pub fn next_state(
    description: &Description<'_>,
    code: u16,
    class: u16,
    children: [u16; 2],
) -> (u16, u32) {
    let state = automaton(description).transitions[transition(description, code, class, children)];
    (state, automaton(description).plans_of(code, state))
}

#[inline(always)]
pub(super) fn automaton<'a>(description: &'a Description<'a>) -> &'a Automaton<'a> {
    let Engine::Table(automaton) = &description.engine else { unreachable!("there are tables") };
    automaton
}

/// An index of `transitions`.
#[inline(always)]
fn transition(description: &Description<'_>, code: u16, class: u16, children: [u16; 2]) -> usize {
    let automaton = automaton(description);
    let (left, right) = (automaton.class_of(children[0]), automaton.class_of(children[1]));
    let [rows, stride] = automaton.rows[usize::from(code)];
    let payload =
        if description.thresholds.is_empty() { 0 } else { stride as usize * usize::from(class) };
    let column = if automaton.columns.is_empty() {
        left
    } else {
        let [columns, table] = automaton.columns[usize::from(code)];
        table as usize + usize::from(automaton.maps[columns as usize + left])
    };
    usize::from(automaton.maps[rows as usize + payload + right]) + column
}

#[derive(Default)]
pub(super) struct Labeller {
    /// Each record's, unless the forest has its own labels.
    states: Vec<u16>,
    labels: Vec<Label>,
    /// The transitions with the decisions made that depend on features alone, so that a feature
    /// costs nothing at a node. Empty until they are needed.
    switched: Vec<u16>,
}

impl Labeller {
    pub fn forget_features(&mut self) {
        self.switched.clear();
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        lengthen(&mut self.states, len, 0);
        lengthen(&mut self.labels, len, Label::default());
    }

    /// Gives each record its state, children first, and `FOR_COVER` its label too.
    #[inline(never)]
    pub fn label<const FOR_COVER: bool, M: Predicates<C>, C: ?Sized>(
        &mut self,
        machine: &M,
        forest: &Forest<M::Operator>,
        cx: &C,
    ) {
        let (description, records) = (machine.description(), forest.shape.records());
        if self.states.len() < records.len() {
            self.grow(records.len());
        }
        let Automaton { mut transitions, decisions, first_decision, .. } = *automaton(description);
        if !description.features.is_empty() && !decisions.is_empty() {
            if self.switched.is_empty() {
                // Such a check never looks at its node.
                let settle =
                    |&state| decide(machine, forest.at(0), cx, state, |rule| rule.switched);
                self.switched.extend(transitions.iter().map(settle));
            }
            transitions = &self.switched[..transitions.len()];
        }
        let states = &mut self.states[..records.len()];
        let labels = &mut self.labels[..records.len()];
        for index in 1..records.len() {
            let Record { left, right, code, class, .. } = records[index];
            let children = [states[left as usize], states[right as usize]];
            let mut state = transitions[transition(description, code, class, children)];
            if !decisions.is_empty() && state >= first_decision {
                state = decide(machine, forest.at(index as u32), cx, state, |_| true);
            }
            states[index] = state;
            if FOR_COVER {
                labels[index] = label(automaton(description), &records[index], state);
            }
        }
    }

    #[inline(always)]
    pub fn label_of<O: Operator>(
        &self,
        automaton: &Automaton<'_>,
        forest: &Forest<O>,
        node: u32,
    ) -> Label {
        if has_labels(forest) {
            return forest.shape.labels[node as usize];
        }
        label(automaton, forest.at(node).record(), self.states[node as usize])
    }

    /// Every record's, after labelling for a cover.
    #[inline(always)]
    pub fn labels<'a, O: Operator>(&'a self, forest: &'a Forest<O>) -> &'a [Label] {
        if has_labels(forest) { &forest.shape.labels } else { &self.labels }
    }
}

#[inline(always)]
pub(super) fn has_labels<O: Operator>(forest: &Forest<O>) -> bool {
    O::HAS_STATES && forest.shape.is_labelled
}

#[inline(always)]
fn label(automaton: &Automaton<'_>, record: &Record, state: u16) -> Label {
    Label::new(automaton.plans_of(record.code, state), record.children())
}

/// Runs the predicates that a transition waits for, up to the first whose rule `may_ask` refuses.
#[inline(never)]
fn decide<M: Predicates<C>, C: ?Sized>(
    machine: &M,
    node: Node<'_, M::Operator>,
    cx: &C,
    mut state: u16,
    may_ask: impl Fn(&Rule<'_>) -> bool,
) -> u16 {
    let automaton = automaton(machine.description());
    while let Some(decision) = state.checked_sub(automaton.first_decision) {
        let [pattern, fails, holds] = automaton.decisions[usize::from(decision)];
        let matched = Match::new(machine.description(), pattern, node);
        if !may_ask(matched.rule()) {
            break;
        }
        state = if machine.check(matched, cx).is_some() { holds } else { fails };
    }
    state
}
