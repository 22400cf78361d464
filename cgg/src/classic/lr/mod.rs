//! Selection by parsing, after Graham and Glanville: an LR parser reads the tree in prefix form, and
//! each reduction is a rule. The grammar is ambiguous, so the parser shifts if it can, and else takes
//! the longest reduction whose predicate holds and after which it can go on. A shift is never
//! undone, so a parse can block on a tree that has a cover.

mod tables;

use super::{Choice, Classic};
use crate::interpret::Interpreter;
use crate::labels::{self, Forest, Node, computed_cost};
use cgg_runtime::v2::{Applied, Match};
use cgg_runtime::{Error, ErrorKind, Operator};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use tables::{Production, Symbol, Tables};

pub struct Parser<'a> {
    machine: Interpreter<'a>,
    tables: Tables<'a>,
}

/// A symbol that has been read: the state that it led to, and the node at which it begins.
#[derive(Clone, Copy)]
struct Entry<'f, 'a> {
    state: usize,
    node: Node<'f, 'a>,
}

/// The stack as it would be after some reductions: its first `height` entries, then `top`.
#[derive(Clone, Copy)]
struct Trial<'f, 'a> {
    height: usize,
    top: Entry<'f, 'a>,
    /// The trial that this came from, and the rule that was applied with its computed cost.
    from: Option<usize>,
    step: Option<(u16, u32)>,
}

impl<'a> Parser<'a> {
    pub fn new(machine: &Interpreter<'a>, goal: u16) -> Self {
        Self { machine: machine.clone(), tables: Tables::new(machine.description, goal) }
    }

    /// Reduces until `token` can be shifted. Longer matches are tried first and then cheaper ones,
    /// and no state twice at one height, which breaks loops of chain rules.
    fn reduce_for<'f>(
        &mut self,
        token: Symbol,
        stack: &mut Vec<Entry<'f, 'a>>,
        choice: &mut Choice,
    ) -> Option<()> {
        let top = stack.pop()?;
        let mut trials = vec![Trial { height: stack.len(), top, from: None, step: None }];
        let mut queue = BinaryHeap::from([Reverse((stack.len(), 0u64, 0))]);
        let mut tried = FxHashSet::default();
        let last = loop {
            let Reverse((height, cost, number)) = queue.pop()?;
            let top = trials[number].top;
            if !tried.insert((height, top.state)) {
                continue;
            }
            let entry = |at: usize| if at == height { top } else { stack[at] };
            // Shifting for a template whose payloads are already wrong would only block later.
            let is_alive = |production: &Production<'_>, read: usize| {
                production.guards.iter().filter(|(at, _)| *at < read).all(|&(at, ranges)| {
                    let payload = entry(height + 1 - read + at).node.payload();
                    ranges.iter().any(|&(low, high)| (low..=high).contains(&payload))
                })
            };
            if self.tables.can_shift(top.state, token, is_alive) {
                break number;
            }
            for production in self.tables.complete(top.state) {
                let production = &self.tables.productions[production];
                let (length, replacement) = (production.symbols.len(), production.replacement);
                let (height, node) = (height + 1 - length, entry(height + 1 - length).node);
                let (mut cost, mut step) = (cost, None);
                if let Some(pattern) = production.pattern {
                    let matched = Match::new(self.machine.description, pattern, node);
                    let holds = is_alive(production, length).then_some(matched);
                    let computed = holds.and_then(|matched| computed_cost(&self.machine, matched));
                    let Some(computed) = computed else { continue };
                    cost += u64::from(matched.pattern().cost) + u64::from(computed);
                    step = Some((pattern, computed));
                }
                if let Some(state) = self.tables.goto(stack[height - 1].state, replacement) {
                    queue.push(Reverse((height, cost, trials.len())));
                    trials.push(Trial {
                        height,
                        top: Entry { state, node },
                        from: Some(number),
                        step,
                    });
                }
            }
        };
        let first = choice.steps.len();
        for trial in std::iter::successors(Some(trials[last]), |trial| Some(trials[trial.from?])) {
            if let Some((pattern, computed)) = trial.step {
                choice.steps.push(Applied::new(trial.top.node.id(), pattern));
                choice.computed += u64::from(computed);
            }
        }
        choice.steps[first..].reverse();
        stack.truncate(trials[last].height);
        stack.push(trials[last].top);
        Some(())
    }
}

/// A tree's tokens, each with the node that it belongs to.
fn prefix_form<'f, 'a>(root: Node<'f, 'a>) -> impl Iterator<Item = (Symbol, Node<'f, 'a>)> {
    let token = |node: Node<'f, 'a>| (Symbol::Operator(node.operator().info().code), node);
    let mut pending = vec![(Symbol::End, root), token(root)];
    std::iter::from_fn(move || {
        let (symbol, node) = pending.pop()?;
        if let Symbol::Operator(_) = symbol {
            let (first, is_list) = (pending.len(), node.operator().info().variadic);
            for child in node.children() {
                pending.extend(is_list.then_some((Symbol::More, node)));
                pending.push(token(child));
            }
            pending.extend(is_list.then_some((Symbol::Done, node)));
            pending[first..].reverse();
        }
        Some((symbol, node))
    })
}

impl<'a> Classic<'a> for Parser<'a> {
    fn select(&mut self, forest: &Forest<'a>) -> Result<Choice, Error> {
        let root = labels::root(forest);
        let (mut stack, mut choice) = (vec![Entry { state: 0, node: root }], Choice::default());
        for (token, node) in prefix_form(root) {
            let reduced = self.reduce_for(token, &mut stack, &mut choice);
            let state = reduced.and_then(|()| self.tables.goto(stack.last()?.state, token));
            let state = state.ok_or_else(|| {
                let complaint = match token {
                    Symbol::End => "has been read to its end, and no reduction gives the goal",
                    Symbol::Operator(_) => "can be neither shifted nor reached by a reduction",
                    _ => "has a list of operands that no rule goes on with",
                };
                Error::at(ErrorKind::NoCover, "the parse is blocked", node, &complaint)
            })?;
            stack.push(Entry { state, node });
        }
        Ok(choice)
    }
}
