//! Lays the automaton out as the runtime's flat tables, storing each distinct row once.

use super::closure::Outcome;
use super::{Builder, Table};
use cgg_runtime::v1::{Automaton, CHAIN_WINDOW};
use rustc_hash::FxHashMap;

/// Entries in all tables together. More would take rustc longer than they could ever save.
const MAX_ENTRIES: usize = 2_000_000;

/// The owner of what an [`Automaton`] borrows.
#[derive(Default)]
pub struct Tables {
    operators: Vec<[u32; 4]>,
    maps: Pool,
    transitions: Pool,
    class_bits: u32,
    first_decision: u16,
    decisions: Vec<[u16; 3]>,
    variants: Vec<u16>,
    states: Vec<[u32; 2]>,
    routes: Pool,
    chains: Pool,
    bases: Pool,
}

impl Tables {
    pub fn automaton(&self) -> Automaton<'_> {
        Automaton {
            operators: &self.operators,
            maps: &self.maps.entries,
            transitions: &self.transitions.entries,
            class_bits: self.class_bits,
            first_decision: self.first_decision,
            decisions: &self.decisions,
            variants: &self.variants,
            states: &self.states,
            routes: &self.routes.entries,
            chains: &self.chains.entries,
            bases: &self.bases.entries,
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

/// How states are numbered: see `Automaton`.
struct Numbering {
    numbers: Vec<u16>,
    /// For each number's low bits, the builder's class.
    classes: Vec<usize>,
}

/// `None` if the tables would be too large.
pub(super) fn pack(builder: &Builder<'_>, nonterminals: usize) -> Option<Tables> {
    let mut tables = Tables::default();
    let numbering = number_states(builder, nonterminals, &mut tables)?;
    let first_decision = tables.first_decision;
    let cell = |outcome: Outcome| match outcome {
        Outcome::State(state) => numbering.numbers[state as usize],
        Outcome::Decision(decision) => first_decision + decision as u16,
    };
    tables.decisions = builder
        .decisions
        .items()
        .iter()
        .map(|&(pattern, [fails, holds])| [pattern, cell(fails), cell(holds)])
        .collect();

    let mut projections = vec![Vec::new(); builder.views.len()];
    for (position, &class) in numbering.classes.iter().enumerate() {
        for &(view, projection) in &builder.classes.items()[class] {
            projections[view].push((position, projection));
        }
    }
    let unused =
        tables.maps.add(vec![0; numbering.classes.len().max(builder.normal.thresholds.len() + 1)]);
    let mut known_maps = FxHashMap::default();
    for Table { views, payload_classes, samples, rows, .. } in &builder.tables {
        let cells: Vec<u16> = rows.iter().flatten().copied().map(cell).collect();
        let mut map = |view: usize, stride: usize| {
            *known_maps.entry((view, stride)).or_insert_with(|| {
                let mut offsets = vec![0; numbering.classes.len()];
                for &(position, projection) in &projections[view] {
                    offsets[position] = u16::try_from(projection * stride).ok()?;
                }
                Some(if projections[view].is_empty() { unused } else { tables.maps.add(offsets) })
            })
        };
        let (left, right) = (map(views[0], rows[0].len())?, map(views[1], samples.len())?);
        let payload =
            if samples.len() == 1 { unused } else { tables.maps.add(payload_classes.clone()) };
        tables.operators.push([left, right, payload, tables.transitions.add(cells)]);
        if tables.maps.entries.len()
            + tables.transitions.entries.len()
            + tables.routes.entries.len()
            > MAX_ENTRIES
        {
            return None;
        }
    }
    Some(tables)
}

fn number_states(
    builder: &Builder<'_>,
    nonterminals: usize,
    tables: &mut Tables,
) -> Option<Numbering> {
    let states = builder.states.items();
    let mut members = vec![Vec::new(); builder.classes.len()];
    for (state, (class, _)) in states.iter().enumerate() {
        members[*class].push(state);
    }
    let room = (1 << u16::BITS) - 1 - builder.decisions.len();
    tables.class_bits = members.len().next_power_of_two().ilog2();
    // A class with more variants than the high bits can count is split.
    while members.iter().any(|group| group.len() << tables.class_bits > room) {
        members = members
            .iter()
            .flat_map(|group| group.chunks((room >> tables.class_bits).max(1)))
            .map(<[usize]>::to_vec)
            .collect();
        tables.class_bits = members.len().next_power_of_two().ilog2();
        if members.len() == states.len() {
            break;
        }
    }
    // Run 0 stands for "not derived"; the next serves every helper.
    tables.chains.entries.push(u16::MAX);
    let no_chain = tables.chains.add(vec![0, 0]) as u16;
    let mut numbers = vec![0; states.len()];
    for (class, group) in members.iter().enumerate() {
        tables.variants.push(tables.states.len() as u16);
        for (variant, &state) in group.iter().enumerate() {
            numbers[state] = u16::try_from(variant << tables.class_bits | class).ok()?;
            let (mut routes, bases) =
                routes(builder, &states[state].1, nonterminals, &mut tables.chains)?;
            routes.push(no_chain);
            tables.states.push([tables.routes.add(routes), tables.bases.add(bases)]);
            (tables.routes.entries.len() <= MAX_ENTRIES).then_some(())?;
        }
    }
    tables.chains.entries.extend([0; CHAIN_WINDOW]);
    // A helper reads a base that it then ignores, even in a state that has none.
    tables.bases.entries.push(0);
    tables.first_decision = numbers.iter().max()?.checked_add(1)?;
    Some(Numbering { numbers, classes: members.iter().map(|group| states[group[0]].0).collect() })
}

/// A state's row of routes, and the productions that they end in.
fn routes(
    builder: &Builder<'_>,
    choices: &[(u16, u16)],
    nonterminals: usize,
    chains: &mut Pool,
) -> Option<(Vec<u16>, Vec<u16>)> {
    let (mut routes, mut bases) = (vec![0; nonterminals], Vec::new());
    for &(goal, mut chosen) in choices {
        let mut run = vec![0, 0];
        while let production @ crate::normal::Production { code: None, .. } =
            &builder.normal.productions[usize::from(chosen)]
        {
            run.push(production.pattern?);
            chosen = choices
                [choices.binary_search_by_key(&production.children[0]?, |choice| choice.0).ok()?]
            .1;
        }
        let base = bases.iter().position(|&known| known == chosen).unwrap_or(bases.len());
        bases.extend((base == bases.len()).then_some(chosen));
        (run[0], run[1]) = (base as u16, (run.len() - 2) as u16);
        routes[usize::from(goal)] = u16::try_from(chains.add(run)).ok()?;
    }
    Some((routes, bases))
}
