//! Lays the transitions out as the runtime's flat tables, storing each distinct row once. The
//! runtime's `Automaton` describes the two layouts.

use super::closure::Outcome;
use super::intern::Interner;
use super::plans::Plans;
use super::{Builder, Table};
use crate::grammar::Grammar;
use cgg_runtime::v2::Automaton;
use rustc_hash::FxHashMap;

/// Entries in one table. More would take rustc longer than they could ever save.
pub(super) const MAX_ENTRIES: usize = 2_000_000;
/// Past this many transitions the direct layout would crowd the cache more than it saves.
const MAX_DIRECT_ENTRIES: usize = 1 << 15;
/// With this many class bits the labeller loads a class as a byte, and needs no mask.
const BYTE: u32 = 8;

/// The owner of what an [`Automaton`] borrows.
pub struct Tables {
    labelling: Labelling,
    plans: Plans,
}

#[derive(Default)]
struct Labelling {
    rows: Vec<[u32; 2]>,
    columns: Vec<[u32; 2]>,
    maps: Pool,
    transitions: Pool,
    /// Where each row of `transitions` begins, with the code of an operator that uses it.
    row_owners: Vec<(usize, u16)>,
    class_bits: u32,
    first_decision: u16,
    decisions: Vec<[u16; 3]>,
    starts: Vec<u16>,
    variants: Vec<u32>,
    states: Vec<u32>,
}

impl Tables {
    pub fn row_owners(&self) -> &[(usize, u16)] {
        &self.labelling.row_owners
    }

    pub fn automaton(&self) -> Automaton<'_> {
        let Self { labelling, plans } = self;
        Automaton {
            rows: &labelling.rows,
            columns: &labelling.columns,
            maps: &labelling.maps.entries,
            transitions: &labelling.transitions.entries,
            class_bits: labelling.class_bits,
            first_decision: labelling.first_decision,
            decisions: &labelling.decisions,
            starts: &labelling.starts,
            variants: &labelling.variants,
            states: &labelling.states,
            plans: &plans.packed,
            plan_bytes: [plans.unit, 0],
            count_bits: 0,
            runs: &plans.runs,
        }
    }
}

/// Rows end to end. A row is stored once, and its leading zeros overlap the zeros before it.
#[derive(Default)]
struct Pool {
    entries: Vec<u16>,
    starts: FxHashMap<Vec<u16>, u32>,
}

impl Pool {
    fn add(&mut self, row: Vec<u16>) -> u32 {
        *self.starts.entry(row).or_insert_with_key(|row| {
            let zeros = self
                .entries
                .iter()
                .rev()
                .zip(row)
                .take_while(|&(&last, &first)| last == 0 && first == 0)
                .count();
            self.entries.extend(&row[zeros..]);
            (self.entries.len() - row.len()) as u32
        })
    }
}

/// `None` if the tables would be too large.
pub(super) fn pack(builder: &Builder<'_>, grammar: &Grammar) -> Option<Tables> {
    let mut arities = vec![0; builder.normal.codes];
    for (code, (operator, link)) in grammar.operators.iter().zip(&builder.normal.links).enumerate()
    {
        arities[code] = if link.is_some() { 1 } else { operator.operands.len() };
        link.inspect(|&link| arities[usize::from(link)] = 2);
    }
    let plans = Plans::new(builder, grammar.nonterminals.len())?;
    let labelling =
        direct(builder, &arities, &plans).or_else(|| mapped(builder, &arities, &plans))?;
    Some(Tables { labelling, plans })
}

/// For each view, the projection of each of `classes`.
fn projections(builder: &Builder<'_>, classes: &[usize]) -> Option<Vec<Vec<u32>>> {
    (builder.views.len() * classes.len() <= 16 * MAX_ENTRIES).then_some(())?;
    let mut projections = vec![vec![0; classes.len()]; builder.views.len()];
    for (position, &class) in classes.iter().enumerate() {
        for &(view, projection) in &builder.classes.items()[class] {
            projections[view][position] = projection as u32;
        }
    }
    Some(projections)
}

impl Labelling {
    /// Adds an operator's map from payload and right child to row. `offsets` has each row's, and
    /// `right` each class's projection, or just one if there is no right child.
    fn add_rows(&mut self, table: &Table, right: &[u32], offsets: &[u16]) -> Option<()> {
        let samples = table.samples.len();
        let payloads = if samples == 1 { &[0] } else { &table.payload_classes[..] };
        (self.maps.entries.len() + payloads.len() * right.len() <= MAX_ENTRIES).then_some(())?;
        let rows = |&sample: &u16| {
            right.iter().map(move |&projection| {
                offsets[projection as usize * samples + usize::from(sample)]
            })
        };
        let start = self.maps.add(payloads.iter().flat_map(rows).collect());
        self.rows.push([start, if samples == 1 { 0 } else { right.len() as u32 }]);
        Some(())
    }
}

/// The outcomes that `table` can reach, each decision after its branches.
fn reachable(builder: &Builder<'_>, table: &Table) -> Interner<Outcome> {
    let mut found = Interner::with(Outcome::State(0));
    let mut pending: Vec<Outcome> = table.rows.iter().flatten().rev().copied().collect();
    while let Some(outcome) = pending.pop() {
        let branches = match outcome {
            Outcome::Decision(decision) => &builder.decisions.items()[decision as usize].1[..],
            Outcome::State(_) => &[],
        };
        match branches.iter().find(|branch| found.find(branch).is_none()) {
            Some(&branch) => pending.extend([outcome, branch]),
            None => drop(found.intern(outcome)),
        }
    }
    found
}

fn direct(builder: &Builder<'_>, arities: &[usize], plans: &Plans) -> Option<Labelling> {
    let classes = Some(builder.classes.len()).filter(|&classes| classes <= 1 << BYTE)?;
    let projections = projections(builder, &(0..classes).collect::<Vec<_>>())?;
    let reached: Vec<Interner<Outcome>> =
        builder.tables.iter().map(|table| reachable(builder, table)).collect();
    let most = reached.iter().map(Interner::len).max()?;
    (most * reached.len() <= MAX_DIRECT_ENTRIES).then_some(())?;
    let first_decision = u16::try_from(most << BYTE).ok()?;
    let mut layout = Labelling { class_bits: BYTE, first_decision, ..Labelling::default() };
    let mut decisions = Interner::default();
    for ((table, reached), &arity) in builder.tables.iter().zip(&reached).zip(arities) {
        let (mut cells, mut own) = (Vec::<u16>::new(), Vec::new());
        for &outcome in reached.items() {
            cells.push(match outcome {
                Outcome::State(state) => {
                    own.push(u16::try_from(plans.starts[state as usize]).ok()?);
                    ((own.len() - 1) << BYTE | builder.states.items()[state as usize].0) as u16
                }
                Outcome::Decision(decision) => {
                    let (pattern, [fails, holds]) = builder.decisions.items()[decision as usize];
                    let decision = decisions.intern([
                        pattern,
                        cells[reached.find(&fails)?],
                        cells[reached.find(&holds)?],
                    ]);
                    first_decision.checked_add(decision.try_into().ok()?)?
                }
            });
        }
        own.resize(most, 0);
        layout.starts.extend(own);
        let [left, right] = [0, 1]
            .map(|side| if side < arity { &projections[table.views[side]][..] } else { &[0] });
        let row = |row: usize| {
            let cells: Vec<u16> = table
                .rows
                .iter()
                .map(|column| Some(cells[reached.find(&column[row])?]))
                .collect::<Option<_>>()?;
            let start = layout
                .transitions
                .add(left.iter().map(|&projection| cells[projection as usize]).collect());
            (layout.transitions.entries.len() <= MAX_DIRECT_ENTRIES).then_some(start as u16)
        };
        let offsets: Vec<u16> = (0..table.rows[0].len()).map(row).collect::<Option<_>>()?;
        let code = layout.rows.len() as u16;
        layout.row_owners.extend(offsets.iter().map(|&start| (start.into(), code)));
        layout.add_rows(table, right, &offsets)?;
    }
    layout.decisions = decisions.items().to_vec();
    Some(layout)
}

fn mapped(builder: &Builder<'_>, arities: &[usize], plans: &Plans) -> Option<Labelling> {
    let mut layout = Labelling::default();
    let (numbers, classes) = number_by_class(builder, plans, &mut layout)?;
    let first_decision = numbers.iter().max()?.checked_add(1)?;
    first_decision.checked_add(builder.decisions.len() as u16)?;
    let cell = |outcome: Outcome| match outcome {
        Outcome::State(state) => numbers[state as usize],
        Outcome::Decision(decision) => first_decision + decision as u16,
    };
    layout.first_decision = first_decision;
    layout.decisions = builder
        .decisions
        .items()
        .iter()
        .map(|&(pattern, [fails, holds])| [pattern, cell(fails), cell(holds)])
        .collect();
    let projections = projections(builder, &classes)?;
    for (table, &arity) in builder.tables.iter().zip(arities) {
        let [left, right] = [0, 1]
            .map(|side| if side < arity { &projections[table.views[side]][..] } else { &[0] });
        let mut rows = Interner::default();
        let offset = |row: usize| {
            let distinct = rows
                .intern(table.rows.iter().map(|column| cell(column[row])).collect::<Vec<u16>>());
            u16::try_from(distinct * table.rows.len()).ok()
        };
        let offsets: Vec<u16> = (0..table.rows[0].len()).map(offset).collect::<Option<_>>()?;
        layout.add_rows(table, right, &offsets)?;
        let columns = layout
            .maps
            .add(left.iter().map(|&projection| projection.try_into().ok()).collect::<Option<_>>()?);
        let start = layout.transitions.add(rows.items().concat());
        layout.row_owners.push((start as usize, layout.columns.len() as u16));
        layout.columns.push([columns, start]);
        (layout.transitions.entries.len() <= MAX_ENTRIES).then_some(())?;
    }
    Some(layout)
}

/// Each state's number, and the builder's class for each value of the numbers' low bits.
fn number_by_class(
    builder: &Builder<'_>,
    plans: &Plans,
    layout: &mut Labelling,
) -> Option<(Vec<u16>, Vec<usize>)> {
    let states = builder.states.items();
    let mut members = vec![Vec::new(); builder.classes.len()];
    for (state, (class, _)) in (0u32..).zip(states) {
        members[*class].push(state);
    }
    let room = (1 << u16::BITS) - 1 - builder.decisions.len();
    let bits = |classes: usize| classes.next_power_of_two().ilog2();
    // A class with more variants than the high bits can count is split.
    while let most = (room >> bits(members.len())).max(1)
        && members.iter().any(|group| group.len() > most)
    {
        members =
            members.iter().flat_map(|group| group.chunks(most)).map(<[u32]>::to_vec).collect();
    }
    layout.class_bits = bits(members.len());
    let mut numbers = vec![0; states.len()];
    for (class, group) in members.iter().enumerate() {
        layout.variants.push(layout.states.len() as u32);
        layout.states.extend(group.iter().map(|&state| plans.starts[state as usize]));
        for (variant, &state) in group.iter().enumerate() {
            numbers[state as usize] = u16::try_from(variant << layout.class_bits | class).ok()?;
        }
    }
    Some((numbers, members.iter().map(|group| states[group[0] as usize].0).collect()))
}
