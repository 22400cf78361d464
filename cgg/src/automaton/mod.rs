//! Builds the BURS automaton: every state that a node can have, and the transitions between them.
//!
//! Each side of each operator has a *view*: the nonterminals that its productions want of that
//! child. A child matters only through its costs in that view, less their minimum, so a table has a
//! row for each such *projection*, not for each state. Construction ends when no new projection
//! appears. On some grammars it never would, so all work is counted against a budget.

mod closure;
mod drift;
pub mod intern;
mod pack;
mod plans;

pub use pack::Tables;

use crate::grammar::{Cost, Grammar};
use crate::normal::Normal;
use closure::{Closure, Matches, Outcome};
use intern::Interner;
use rustc_hash::FxHashMap;

/// Units of work allowed, each some tens of nanoseconds in a release build. A grammar whose costs
/// are seen to drift gets only the first; `Effort::Thorough` gets the last, or a quarter of it.
const WORK_WHILE_DRIFTING: usize = 600_000;
const WORK_QUICK: usize = 2_000_000;
const WORK_FOR_EACH_PRODUCTION: usize = 8_000;
const WORK_THOROUGH: usize = 100_000_000;
/// States and decisions share 16 bits.
const MAX_STATES: usize = 60_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Dynamic programming will do if this takes long.
    Quick,
    Thorough,
}

/// Why there is no automaton, and the rule to blame if there is one.
pub struct Failure {
    pub reason: String,
    pub span: Option<crate::source::Span>,
}

/// Nonterminals with their costs, sorted, the least cost being 0.
type Costs = Vec<(u16, u64)>;

struct View {
    /// Projection 0 is the empty one.
    projections: Interner<Costs>,
    /// The projection being gathered.
    partial: Costs,
}

struct Table {
    views: [usize; 2],
    /// Productions by the nonterminal they want on the left.
    by_left: FxHashMap<Option<u16>, Vec<u16>>,
    /// For each of the machine's payload classes, which of `samples` behaves the same here.
    payload_classes: Vec<u16>,
    samples: Vec<i64>,
    /// A row for each left projection, with a cell for each right projection and sample.
    rows: Vec<Vec<Outcome>>,
}

struct Builder<'g> {
    normal: &'g Normal,
    views: Vec<View>,
    /// For each nonterminal, the views that it is in.
    views_of: Vec<Vec<usize>>,
    tables: Vec<Table>,
    closure: Closure<'g>,
    /// Each class is its projection in every view where that is not empty.
    classes: Interner<Vec<(usize, usize)>>,
    class_of: FxHashMap<Costs, usize>,
    /// A class, and the production chosen for each of the grammar's own nonterminals.
    states: Interner<(usize, Vec<(u16, u16)>)>,
    /// A pattern to check, and the outcomes if it fails and if it holds.
    decisions: Interner<(u16, [Outcome; 2])>,
    outcomes: FxHashMap<Matches, Outcome>,
    work: usize,
    budget: usize,
    /// The largest cost in any projection.
    spread: u64,
}

/// The budget is spent.
struct Exhausted;

pub fn build(grammar: &Grammar, normal: &Normal, effort: Effort) -> Result<Tables, Failure> {
    if let Some(rule) =
        grammar.rules.iter().find(|rule| !rule.never && matches!(rule.cost, Cost::Computed(_)))
    {
        return Err(Failure {
            reason: "this rule's cost is computed for each node".into(),
            span: Some(rule.span),
        });
    }
    let mut builder = Builder::new(grammar, normal);
    // No finite stack of templates explains a gap this wide between two costs at one node.
    let dearest = normal.productions.iter().map(|production| production.cost).max().unwrap_or(0);
    let suspicious = 16 * u64::from(dearest.max(1));
    let quick =
        (WORK_QUICK + WORK_FOR_EACH_PRODUCTION * normal.productions.len()).min(WORK_THOROUGH);
    let mut outcome = Err(Exhausted);
    for budget in
        [WORK_WHILE_DRIFTING, quick / 4, quick / 2, quick, WORK_THOROUGH / 4, WORK_THOROUGH]
    {
        let has_had_enough = builder.work > 0 && (builder.spread > suspicious || budget > quick);
        let is_hopeless = builder.spread > suspicious && budget > WORK_THOROUGH / 4;
        if outcome.is_err() && !is_hopeless && (effort == Effort::Thorough || !has_had_enough) {
            builder.budget = budget;
            outcome = builder.complete();
        }
    }
    let tables = outcome.ok().and_then(|()| pack::pack(&builder, grammar));
    tables.ok_or_else(|| Failure { reason: drift::explain(&builder, grammar), span: None })
}

impl<'g> Builder<'g> {
    fn new(grammar: &'g Grammar, normal: &'g Normal) -> Self {
        let mut by_code = vec![Vec::new(); normal.codes];
        for (index, production) in (0..).zip(&normal.productions) {
            production.code.inspect(|&code| by_code[usize::from(code)].push(index));
        }
        let mut wanted = Interner::with(Vec::new());
        let tables = by_code
            .iter()
            .map(|productions| Table::new(normal, productions, &mut wanted))
            .collect();
        let mut views_of = vec![Vec::new(); grammar.nonterminals.len() + normal.helpers.len()];
        for (view, nonterminals) in wanted.items().iter().enumerate() {
            nonterminals
                .iter()
                .for_each(|&nonterminal| views_of[usize::from(nonterminal)].push(view));
        }
        let view = |_| View { projections: Interner::with(Vec::new()), partial: Vec::new() };
        Self {
            normal,
            views: wanted.items().iter().map(view).collect(),
            views_of,
            tables,
            closure: Closure::new(grammar, normal),
            classes: Interner::with(Vec::new()),
            class_of: FxHashMap::default(),
            states: Interner::with((0, Vec::new())),
            decisions: Interner::default(),
            outcomes: FxHashMap::default(),
            work: 0,
            budget: 0,
            spread: 0,
        }
    }

    fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        self.work += work;
        let is_full = self.states.len() + self.decisions.len() > MAX_STATES;
        if self.work > self.budget || is_full { Err(Exhausted) } else { Ok(()) }
    }

    /// Fills cells until every table covers every projection. Can be called again with more budget.
    fn complete(&mut self) -> Result<(), Exhausted> {
        let mut right_costs = vec![None; self.views_of.len()];
        loop {
            let mut grew = false;
            for table in 0..self.tables.len() {
                let [rows, columns] =
                    self.tables[table].views.map(|view| self.views[view].projections.len());
                let samples = self.tables[table].samples.len();
                self.tables[table].rows.resize(rows, Vec::new());
                self.spend(1 + rows / 8)?;
                for row in 0..rows {
                    for cell in self.tables[table].rows[row].len()..columns * samples {
                        let matches = self.matches(
                            table,
                            [row, cell / samples],
                            cell % samples,
                            &mut right_costs,
                        );
                        let outcome = self.outcome(matches)?;
                        self.tables[table].rows[row].push(outcome);
                        grew = true;
                    }
                }
            }
            if !grew {
                return Ok(());
            }
        }
    }

    /// The productions that apply in one cell. `right_costs` is all `None` before and after.
    fn matches(
        &mut self,
        table: usize,
        projections: [usize; 2],
        sample: usize,
        right_costs: &mut [Option<u64>],
    ) -> Matches {
        let table = &self.tables[table];
        let [left, right] = [0, 1]
            .map(|side| &self.views[table.views[side]].projections.items()[projections[side]]);
        right
            .iter()
            .for_each(|&(nonterminal, cost)| right_costs[usize::from(nonterminal)] = Some(cost));
        let mut found = Vec::new();
        for (wanted, left_cost) in
            left.iter().map(|&(nonterminal, cost)| (Some(nonterminal), cost)).chain([(None, 0)])
        {
            for &index in table.by_left.get(&wanted).into_iter().flatten() {
                let production = &self.normal.productions[usize::from(index)];
                self.work += 1;
                if let Some(right_cost) = production.children[1]
                    .map_or(Some(0), |wanted| right_costs[usize::from(wanted)])
                    && production
                        .guard
                        .as_ref()
                        .is_none_or(|guard| guard.contains(table.samples[sample].into()))
                {
                    found.push((
                        left_cost.saturating_add(right_cost).saturating_add(production.cost.into()),
                        index,
                    ));
                }
            }
        }
        right.iter().for_each(|&(nonterminal, _)| right_costs[usize::from(nonterminal)] = None);
        self.work += 2 + left.len() + right.len() / 4 + found.len();
        self.closure.prune(found)
    }

    fn outcome(&mut self, matches: Matches) -> Result<Outcome, Exhausted> {
        self.spend(0)?;
        if let Some(&known) = self.outcomes.get(&matches) {
            return Ok(known);
        }
        let outcome = self.decide(&matches, &mut Vec::new())?;
        self.outcomes.insert(matches, outcome);
        Ok(outcome)
    }

    /// Assumes that every open check holds, and asks only about one that would then win.
    fn decide(
        &mut self,
        matches: &Matches,
        answers: &mut Vec<(u16, bool)>,
    ) -> Result<Outcome, Exhausted> {
        let (best, work) = self.closure.close(matches, answers);
        self.spend(work + 20 + answers.len() * answers.len())?;
        let Some(pattern) = self.closure.open_check(&best, answers) else {
            let costs =
                best.iter().filter(|best| !self.views_of[usize::from(best.nonterminal)].is_empty());
            let class = self.class(costs.map(|best| (best.nonterminal, best.cost)).collect());
            return Ok(Outcome::State(
                self.states.intern((class, self.closure.choices(&best))) as u32
            ));
        };
        let mut branch = |holds: bool| {
            answers.push((pattern, holds));
            let outcome = self.decide(matches, answers);
            answers.pop();
            outcome
        };
        let branches = [branch(false)?, branch(true)?];
        Ok(Outcome::Decision(self.decisions.intern((pattern, branches)) as u32))
    }

    fn class(&mut self, mut costs: Costs) -> usize {
        normalise(&mut costs);
        if let Some(&known) = self.class_of.get(&costs) {
            return known;
        }
        let mut touched = Vec::new();
        for &(nonterminal, cost) in &costs {
            for &view in &self.views_of[usize::from(nonterminal)] {
                touched.extend(self.views[view].partial.is_empty().then_some(view));
                self.views[view].partial.push((nonterminal, cost));
            }
        }
        touched.sort_unstable();
        let project = |index: usize| {
            let View { projections, partial } = &mut self.views[index];
            normalise(partial);
            self.spread = partial.iter().fold(self.spread, |spread, &(_, cost)| spread.max(cost));
            self.work += 1 + partial.len();
            let projection =
                projections.find(partial).unwrap_or_else(|| projections.intern(partial.clone()));
            partial.clear();
            (index, projection)
        };
        let class = self.classes.intern(touched.into_iter().map(project).collect());
        self.class_of.insert(costs, class);
        class
    }
}

fn normalise(costs: &mut Costs) {
    let least = costs.iter().map(|&(_, cost)| cost).min().unwrap_or(0);
    costs.iter_mut().for_each(|(_, cost)| *cost -= least);
}

impl Table {
    fn new(normal: &Normal, indices: &[u16], wanted: &mut Interner<Vec<u16>>) -> Self {
        let productions = || indices.iter().map(|&index| &normal.productions[usize::from(index)]);
        let views = [0, 1].map(|side| {
            let mut nonterminals: Vec<u16> =
                productions().filter_map(|production| production.children[side]).collect();
            nonterminals.sort_unstable();
            nonterminals.dedup();
            wanted.intern(nonterminals)
        });
        let mut by_left = FxHashMap::<_, Vec<u16>>::default();
        for (&index, production) in indices.iter().zip(productions()) {
            by_left.entry(production.children[0]).or_default().push(index);
        }
        // Each guard splits the classes so far into those inside it and those outside.
        let lowest =
            |class: usize| class.checked_sub(1).map_or(i64::MIN, |below| normal.thresholds[below]);
        let (mut payload_classes, mut samples) = (Vec::new(), vec![i64::MIN]);
        for guard in productions().filter_map(|production| production.guard.as_ref()) {
            payload_classes.resize(normal.thresholds.len() + 1, 0u16);
            let mut parts = vec![None; 2 * samples.len()];
            samples.clear();
            for (class, own) in payload_classes.iter_mut().enumerate() {
                let part =
                    2 * usize::from(*own) + usize::from(guard.contains(lowest(class).into()));
                *own = *parts[part].get_or_insert_with(|| {
                    samples.push(lowest(class));
                    (samples.len() - 1) as u16
                });
            }
        }
        Self { views, by_left, payload_classes, samples, rows: Vec::new() }
    }
}
