//! The tables that turn states into covers: for each state and goal, the patterns to apply and the
//! children's goals, in one word. States derive few goals each, so their rows are interleaved.

use super::Builder;
use super::pack::MAX_ENTRIES;
use crate::normal::Production;
use cgg_runtime::v1::{Plan, RUN_WINDOW};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// How far back from the end a row may be tried. Searching further saves little and costs time.
const SEARCH: usize = 4096;
/// How many steps all derivations may have between them. That grows as the square of a chain of rules.
const MAX_STEPS: usize = 4 * MAX_ENTRIES;

pub(super) struct Plans {
    /// Where each of the builder's states has its row.
    pub starts: Vec<u32>,
    pub packed: Vec<u8>,
    pub bytes: [usize; 2],
    pub count_bits: u32,
    pub runs: Vec<u16>,
}

impl Plans {
    /// `None` if they would be too large.
    pub fn new(builder: &Builder<'_>, nonterminals: usize) -> Option<Self> {
        let goals = nonterminals + builder.normal.helpers.len();
        let width = |most: usize| most.max(1).ilog2() + 1;
        let mut all = builder.states.items().iter().flat_map(|(_, choices)| {
            choices.iter().map(|&(_, chosen)| derivation(builder, choices, chosen).count())
        });
        let (_, longest) = all.try_fold((0, 0), |(total, longest), length: usize| {
            (total <= MAX_STEPS).then_some((total + length, length.max(longest)))
        })?;
        let (mut runs, mut size) = (Runs { count_bits: width(longest), ..Runs::default() }, 0);
        let mut rows = Vec::new();
        for (class, choices) in builder.states.items() {
            let mut row = own_plans(builder, choices, &mut runs)?;
            row.extend(helper_plans(builder, *class, nonterminals));
            row.sort_unstable_by_key(|plan| plan.goal);
            size += row.len();
            (size.max(runs.patterns.len()) <= MAX_ENTRIES).then_some(())?;
            rows.push(row);
        }
        // One more than any goal marks an empty cell.
        let run_bits =
            Some(runs.count_bits + width(runs.patterns.len())).filter(|&bits| bits <= 32)?;
        let bytes = [width(goals).div_ceil(8) as usize, 2 * run_bits.div_ceil(16) as usize];
        runs.patterns.extend([0; RUN_WINDOW]);
        let (starts, cells) = interleave(&rows, nonterminals)?;
        let empty = Plan { goal: goals as u16, children: [0; 2], run: 0 };
        let packed = cells.iter().flat_map(|cell| cell.unwrap_or(empty).pack(bytes)).collect();
        Some(Self { starts, packed, bytes, count_bits: runs.count_bits, runs: runs.patterns })
    }
}

/// Gives each row its own start, at which its plans fall on free cells. Long rows go first, and
/// short ones fill the gaps that they leave.
fn interleave(rows: &[Vec<Plan>], nonterminals: usize) -> Option<(Vec<u32>, Vec<Option<Plan>>)> {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&row| Reverse(rows[row].len()));
    let (mut starts, mut cells, mut taken) =
        (vec![0; rows.len()], Vec::<Option<Plan>>::new(), FxHashSet::default());
    // Where the last row with the same goals went: no earlier start can have become free.
    let mut resume = FxHashMap::<Vec<u16>, usize>::default();
    for index in order {
        let goals: Vec<u16> = rows[index].iter().map(|plan| plan.goal).collect();
        let last = goals.last().map_or(0, |&goal| usize::from(goal));
        let is_free = |at: usize| cells.get(at).is_none_or(Option::is_none);
        let fits = |start: &usize| {
            goals.iter().all(|&goal| is_free(start + usize::from(goal))) && !taken.contains(start)
        };
        let start =
            (resume.get(&goals).copied().unwrap_or(0).max(cells.len().saturating_sub(SEARCH))..)
                .find(fits)?;
        // A root may be asked for any of the machine's own nonterminals.
        cells.resize(cells.len().max(start + nonterminals.max(last + 1)), None);
        rows[index].iter().for_each(|&plan| cells[start + usize::from(plan.goal)] = Some(plan));
        taken.insert(start);
        resume.insert(goals, start);
        starts[index] = start as u32;
        (cells.len() <= MAX_ENTRIES).then_some(())?;
    }
    Some((starts, cells))
}

/// Runs of patterns end to end. The beginning of one serves as a shorter one.
#[derive(Default)]
struct Runs {
    patterns: Vec<u16>,
    /// From where a stored run ends, and one more pattern, to where the longer run ends.
    ends: FxHashMap<(usize, u16), usize>,
    count_bits: u32,
}

impl Runs {
    fn add(&mut self, run: &[u16]) -> u32 {
        let stored =
            run.iter().try_fold(0, |end, &pattern| self.ends.get(&(end, pattern)).copied());
        let end = stored.unwrap_or_else(|| {
            run.iter().fold(0, |end, &pattern| {
                self.patterns.push(pattern);
                *self.ends.entry((end, pattern)).or_insert(self.patterns.len())
            })
        });
        ((end - run.len()) << self.count_bits | run.len()) as u32
    }
}

/// The production `chosen` in a state, then those that its chain rules start from.
fn derivation<'b>(
    builder: &'b Builder<'_>,
    choices: &'b [(u16, u16)],
    chosen: u16,
) -> impl Iterator<Item = &'b Production> {
    let production = |index: u16| &builder.normal.productions[usize::from(index)];
    std::iter::successors(Some(production(chosen)), move |last| {
        let source = last.children[0].filter(|_| last.code.is_none())?;
        Some(production(choices[choices.binary_search_by_key(&source, |choice| choice.0).ok()?].1))
    })
}

fn own_plans(builder: &Builder<'_>, choices: &[(u16, u16)], runs: &mut Runs) -> Option<Vec<Plan>> {
    let mut derivations = Vec::new();
    for &(goal, chosen) in choices {
        let steps = || derivation(builder, choices, chosen);
        let mut run: Vec<u16> =
            steps().map(|production| production.pattern).collect::<Option<_>>()?;
        run.reverse();
        derivations.push((goal, steps().last()?.children, run));
    }
    derivations.sort_by_key(|(_, _, run)| Reverse(run.len()));
    let plan = |(goal, children, run): (u16, [Option<u16>; 2], Vec<u16>)| Plan {
        goal,
        children: children.map(|child| child.unwrap_or(0)),
        run: runs.add(&run),
    };
    Some(derivations.into_iter().map(plan).collect())
}

fn helper_plans(
    builder: &Builder<'_>,
    class: usize,
    nonterminals: usize,
) -> impl Iterator<Item = Plan> {
    let projections = builder.classes.items()[class]
        .iter()
        .flat_map(|&(view, projection)| &builder.views[view].projections.items()[projection]);
    let mut helpers: Vec<u16> = projections
        .map(|&(goal, _)| goal)
        .filter(|&goal| usize::from(goal) >= nonterminals)
        .collect();
    helpers.sort_unstable();
    helpers.dedup();
    helpers.into_iter().map(move |goal| {
        let children = builder.normal.productions[usize::from(goal) - nonterminals].children;
        Plan { goal, children: children.map(|child| child.unwrap_or(0)), run: 0 }
    })
}
