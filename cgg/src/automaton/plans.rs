//! The tables that turn states into covers: for each state and goal, the patterns to apply and the
//! children's goals, in one word. States derive few goals each, so their rows are interleaved.

use super::Builder;
use super::pack::MAX_ENTRIES;
use crate::normal::Production;
use cgg_runtime::v2::{Plan, RUN_WINDOW};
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
    /// The bytes of a goal in `packed`.
    pub unit: usize,
    pub runs: Vec<u16>,
}

/// A plan, before the width of a goal is known.
#[derive(Clone, Copy)]
struct Draft {
    goal: u16,
    children: [Option<u16>; 2],
    /// Where its patterns end in the runs, and how many there are.
    run: (usize, usize),
}

impl Plans {
    /// `None` if they would be too large.
    pub fn new(builder: &Builder<'_>, nonterminals: usize) -> Option<Self> {
        let goals = nonterminals + builder.normal.helpers.len();
        let mut lengths = builder.states.items().iter().flat_map(|(_, choices)| {
            choices.iter().map(|&(_, chosen)| derivation(builder, choices, chosen).count())
        });
        lengths.try_fold(0, |total, length| (total <= MAX_STEPS).then_some(total + length))?;
        let mut runs = Runs { patterns: vec![0; RUN_WINDOW], ends: FxHashMap::default() };
        let (mut rows, mut size) = (Vec::new(), 0);
        for (class, choices) in builder.states.items() {
            let mut row = own_plans(builder, choices, &mut runs)?;
            row.extend(helper_plans(builder, *class, nonterminals));
            // The end of a list has a plan of its own, which stays.
            row.sort_by_key(|plan| plan.goal);
            row.dedup_by_key(|plan| plan.goal);
            size += row.len();
            if size.max(runs.patterns.len()) > MAX_ENTRIES {
                return None;
            }
            rows.push(row);
        }
        // One more than any goal marks an empty cell.
        let longest = rows.iter().flatten().map(|plan| plan.run.1).max().unwrap_or(0);
        let unit = if goals.max(longest) <= u8::MAX.into() { 1 } else { 2 };
        let empty = Plan { goal: goals, ..Plan::default() };
        let finish = |Draft { goal, children, run: (end, count) }| {
            let children = children
                .into_iter()
                .flatten()
                .fold(0, |left, right| left << (8 * unit) | u64::from(right));
            Plan { goal: goal.into(), children, window: end - RUN_WINDOW, count }
        };
        let (starts, cells) = interleave(&rows, nonterminals)?;
        let packed = cells.iter().flat_map(|cell| cell.map_or(empty, finish).pack(unit)).collect();
        Some(Self { starts, packed, unit, runs: runs.patterns })
    }
}

/// Gives each row its own start, at which its plans fall on free cells. Long rows go first, and
/// short ones fill the gaps that they leave.
fn interleave(rows: &[Vec<Draft>], nonterminals: usize) -> Option<(Vec<u32>, Vec<Option<Draft>>)> {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&row| Reverse(rows[row].len()));
    let (mut starts, mut cells, mut taken) =
        (vec![0; rows.len()], Vec::<Option<Draft>>::new(), FxHashSet::default());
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

/// Runs of patterns end to end, after a window of padding. The beginning of one serves as a shorter one.
struct Runs {
    patterns: Vec<u16>,
    /// From where a stored run ends, and one more pattern, to where the longer run ends.
    ends: FxHashMap<(usize, u16), usize>,
}

impl Runs {
    fn add(&mut self, run: &[u16]) -> (usize, usize) {
        let stored = run
            .iter()
            .try_fold(RUN_WINDOW, |end, &pattern| self.ends.get(&(end, pattern)).copied());
        let end = stored.unwrap_or_else(|| {
            run.iter().fold(RUN_WINDOW, |end, &pattern| {
                self.patterns.push(pattern);
                *self.ends.entry((end, pattern)).or_insert(self.patterns.len())
            })
        });
        (end, run.len())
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

fn own_plans(builder: &Builder<'_>, choices: &[(u16, u16)], runs: &mut Runs) -> Option<Vec<Draft>> {
    let mut derivations = Vec::new();
    for &(goal, chosen) in choices {
        let steps = || derivation(builder, choices, chosen);
        let mut run: Vec<u16> = steps().filter_map(|production| production.pattern).collect();
        run.reverse();
        derivations.push((goal, steps().last()?.children, run));
    }
    derivations.sort_by_key(|(_, _, run)| Reverse(run.len()));
    let plan = |(goal, children, run): (u16, [Option<u16>; 2], Vec<u16>)| Draft {
        goal,
        children,
        run: runs.add(&run),
    };
    Some(derivations.into_iter().map(plan).collect())
}

fn helper_plans(
    builder: &Builder<'_>,
    class: usize,
    nonterminals: usize,
) -> impl Iterator<Item = Draft> {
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
        Draft { goal, children, run: (RUN_WINDOW, 0) }
    })
}
