//! The nodes that trees are made of, as the normal form sees them: at most two children, with the
//! operands of a wider operator in a list of links. Each place in such a list is a sort of its own.

use super::Budget;
use super::predicates::Test;
use crate::automaton::intern::Interner;
use crate::grammar::{Grammar, OperatorId, SortId};
use crate::pipeline::Loaded;
use crate::pure::{Type, intervals::Intervals};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sorting {
    /// Only the trees that the front end can build.
    Respected,
    Ignored,
}

pub(super) struct Shape {
    /// `None` for a link or the end of a list.
    pub operator: Option<OperatorId>,
    pub code: u16,
    pub sort: usize,
    /// The sorts of the children.
    pub children: [Option<usize>; 2],
    /// Its payloads, in groups that no guard tells apart.
    pub cells: Vec<Cell>,
}

pub(super) struct Cell {
    pub payloads: Intervals,
    /// The payload nearest 0.
    pub sample: i128,
}

pub(super) struct Shapes {
    pub all: Vec<Shape>,
    /// By sort, whether a root may have it.
    pub is_root: Vec<bool>,
    /// By code, its productions, sorted by the nonterminal that they want on the left.
    pub productions: Vec<Vec<(Option<u16>, u16)>>,
}

impl Shapes {
    pub fn new(machine: &Loaded, tests: &[Test], sorting: Sorting, budget: &mut Budget) -> Self {
        let Loaded { grammar, normal } = machine;
        let is_root = (0..grammar.sorts.len() as u16).map(|sort| {
            let listed = &grammar.start_sorts;
            sorting == Sorting::Ignored || listed.is_empty() || listed.contains(&SortId(sort))
        });
        let productions = vec![Vec::new(); normal.codes];
        let mut shapes = Self { all: Vec::new(), is_root: is_root.collect(), productions };
        let (mut guards, mut chain_guards) = (vec![Vec::new(); normal.codes], Vec::new());
        for (index, production) in (0..).zip(&normal.productions) {
            let rule = production.pattern.map(|pattern| normal.patterns[pattern as usize].rule);
            let tested = rule.and_then(|rule| tests[rule.index()].guard.as_ref());
            match production.code.map(usize::from) {
                Some(code) => {
                    shapes.productions[code].push((production.children[0], index));
                    guards[code].extend(production.guard.iter().chain(tested));
                }
                None => chain_guards.extend(tested),
            }
        }
        shapes.productions.iter_mut().for_each(|productions| productions.sort_unstable());
        let sort = |sort: SortId| if sorting == Sorting::Ignored { 0 } else { sort.index() };
        for (code, operator) in (0..).zip(&grammar.operators) {
            let guards = guards[usize::from(code)].iter().chain(&chain_guards).copied().collect();
            // With the budget spent, whoever explores these shapes stops at once.
            let Some(cells) = cells(grammar, OperatorId(code), guards, budget) else { break };
            let operands: Vec<usize> = operator.operands.iter().copied().map(sort).collect();
            let children = match normal.links[usize::from(code)] {
                Some(link) => [Some(shapes.list(link, &operands, operator.rest.map(sort))), None],
                None => [operands.first().copied(), operands.get(1).copied()],
            };
            let (operator, sort) = (Some(OperatorId(code)), sort(operator.sort));
            shapes.all.push(Shape { operator, code, sort, children, cells });
        }
        shapes
    }

    /// Adds the links of an operator's list, and returns the sort of the whole.
    fn list(&mut self, link: u16, operands: &[usize], rest: Option<usize>) -> usize {
        let (first, last) = (self.is_root.len(), self.is_root.len() + operands.len());
        self.is_root.resize(last + 1, false);
        let mut add = |code: u16, sort: usize, children: [Option<usize>; 2]| {
            let cells = vec![Cell { payloads: Intervals::new([(0, 0)]), sample: 0 }];
            self.all.push(Shape { operator: None, code, sort, children, cells });
        };
        for (sort, &operand) in (first..).zip(operands) {
            add(link, sort, [Some(operand), Some(sort + 1)]);
        }
        add(link + 1, last, [None; 2]);
        rest.inspect(|&rest| add(link, last, [Some(rest), Some(last)]));
        first
    }
}

/// Splits an operator's payloads by which of `guards` hold for their bits.
fn cells(
    grammar: &Grammar,
    operator: OperatorId,
    mut guards: Vec<&Intervals>,
    budget: &mut Budget,
) -> Option<Vec<Cell>> {
    let domain = match grammar[operator].payload {
        Some(Type::Char) => Intervals::new([(0, 0xd7ff), (0xe000, 0x10_ffff)]),
        payload => Intervals::new([payload.and_then(Type::bounds).unwrap_or((0, 0))]),
    };
    budget.spend(4 + guards.len() + grammar[operator].operands.len())?;
    guards.sort_unstable();
    guards.dedup();
    // The upper half of a `u64` has negative bits.
    let as_values =
        |&(low, high): &(i128, i128)| [(low, high), (low + (1 << 64), high.min(-1) + (1 << 64))];
    let in_domain = |guard: &&Intervals| {
        domain.intersection(&Intervals::new(guard.ranges().iter().flat_map(as_values)))
    };
    let guards: Vec<Intervals> = guards.iter().map(in_domain).collect();
    let ranges = guards.iter().chain([&domain]).flat_map(Intervals::ranges);
    let mut edges: Vec<i128> = ranges.flat_map(|&(low, high)| [low, high + 1]).collect();
    edges.sort_unstable();
    edges.dedup();
    let mut holding = vec![Vec::new(); edges.len()];
    for (number, guard) in guards.iter().enumerate() {
        for &(low, high) in guard.ranges() {
            let [first, end] = [low, high + 1].map(|at| edges.partition_point(|&edge| edge < at));
            budget.spend(end - first)?;
            holding[first..end].iter_mut().for_each(|holding| holding.push(number as u32));
        }
    }
    let (mut kinds, mut groups) = (Interner::default(), Vec::<Vec<(i128, i128)>>::new());
    for (stretch, holding) in edges.windows(2).zip(holding) {
        if domain.contains(stretch[0]) {
            let kind = kinds.intern(holding);
            groups.resize(kinds.len(), Vec::new());
            groups[kind].push((stretch[0], stretch[1] - 1));
        }
    }
    let plainness = |&value: &i128| (value.abs(), value < 0);
    let cell = |ranges: Vec<(i128, i128)>| {
        let sample = ranges.iter().map(|&(low, high)| 0.clamp(low, high)).min_by_key(plainness)?;
        Some(Cell { payloads: Intervals::new(ranges), sample })
    };
    let mut cells: Vec<Cell> = groups.into_iter().filter_map(cell).collect();
    cells.sort_by_key(|cell| plainness(&cell.sample));
    Some(cells)
}
