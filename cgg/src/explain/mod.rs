//! Why a tree gets its cover. An [`Explanation`] holds all that is said as plain text, and each
//! format only lays it out and escapes it.

mod dot;
mod html;
mod picture;
mod reasons;
mod text;
mod timeline;
mod trace;
mod verdict;

pub use dot::dot;
pub use html::html;
pub use picture::svg;
pub use text::text;
pub use trace::Trace;

use crate::grammar::RuleId;
use crate::interpret::Interpreter;
use crate::labels::{self, Forest, Labels, Node, Offer};
use crate::source::Sources;
use cgg_runtime::v2::{Part, Payload, Role, needs_quotes};
use cgg_runtime::{Error, ErrorKind, Operator, Selector};
use reasons::Reasons;
use timeline::Timeline;

/// Nobody could read the explanation of a larger tree, or of a file with more nodes than the second.
const MAX_NODES: usize = 100_000;
const MAX_NODES_IN_ALL: usize = 1_000_000;
/// Of the rules that lose for one nonterminal at one node, how many are named.
const SHOWN_RIVALS: usize = 20;

pub struct Explanation {
    /// The tree's line in its file.
    line: usize,
    tree: String,
    /// Its cost, or why it has no cover.
    outcome: Result<u64, String>,
    /// In preorder.
    nodes: Vec<Account>,
    program: Vec<Instruction>,
    /// Whether a remark gives a reason. Pictures then number the instructions, as reasons do.
    has_reasons: bool,
}

/// What is said of one node.
struct Account {
    /// Its index in its forest.
    index: usize,
    head: String,
    depth: usize,
    /// Positions in `Explanation::nodes`: of its parent, and of the root of the template over it.
    parent: Option<usize>,
    tile: Option<usize>,
    /// The rules applied here, the one that its parent uses first.
    choices: Vec<Choice>,
    /// What the method knows of it, such as its cost vector.
    figures: Vec<String>,
    /// The answers to `--rule`.
    answers: Vec<String>,
}

struct Choice {
    rule: String,
    place: String,
    cost: u64,
    /// With its operands.
    total: u64,
    /// Its place in the program, if it is an instruction.
    number: Option<usize>,
    rivals: Vec<String>,
    /// For pictures: its number, and why it moves, spills or reloads.
    notes: Vec<String>,
}

struct Instruction {
    text: String,
    /// The position of its tile's root.
    tile: usize,
    /// Its rule's place, and why it moves, spills or reloads.
    remark: String,
}

pub struct Explainer<'a, 's> {
    labels: Labels<'a>,
    sources: &'s Sources,
    asked: Vec<RuleId>,
    /// The N of `--registers`.
    registers: Option<usize>,
    nodes_so_far: usize,
}

/// An operator and its payload, as tree text spells them.
fn head(node: Node<'_, '_>) -> String {
    let info = node.operator().info();
    match node.operator().payload() {
        Payload::None => info.name.to_owned(),
        Payload::Integer(value) if info.default == Some(value) => info.name.to_owned(),
        Payload::Text(text) if needs_quotes(text) => format!("{}[{text:?}]", info.name),
        Payload::Char(letter) => format!("{}[{letter:?}]", info.name),
        payload => format!("{}[{payload}]", info.name),
    }
}

impl<'a, 's> Explainer<'a, 's> {
    /// `asked` are the rules to account for at every node that they might match.
    pub fn new(
        machine: &Interpreter<'a>,
        sources: &'s Sources,
        asked: Vec<RuleId>,
        registers: Option<usize>,
    ) -> Self {
        Self { labels: Labels::new(machine.clone()), sources, asked, registers, nodes_so_far: 0 }
    }

    /// Fails on a tree that is past the limits.
    pub fn admit(&mut self, forest: &Forest<'a>) -> Result<(), Error> {
        let nodes = forest.nodes().count();
        let complaint = if nodes > MAX_NODES {
            format!("has {nodes} nodes, and the limit is {MAX_NODES}")
        } else if self.nodes_so_far + nodes > MAX_NODES_IN_ALL {
            format!("takes the file past the limit of {MAX_NODES_IN_ALL} nodes")
        } else {
            self.nodes_so_far += nodes;
            return Ok(());
        };
        Err(Error::at(
            ErrorKind::TooLarge,
            "too large to explain",
            labels::root(forest),
            &complaint,
        ))
    }

    pub fn explain(
        &mut self,
        forest: &Forest<'a>,
        line: usize,
        trace: &Result<Trace<'a>, Error>,
    ) -> Explanation {
        let forest = trace.as_ref().map_or(forest, |trace| &trace.forest);
        self.labels.label(forest);
        let root = labels::root(forest);
        let outcome = trace.as_ref().map(|trace| trace.cost).map_err(Error::to_string);
        let (nodes, program) = (Vec::new(), Vec::new());
        let mut explanation = Explanation {
            line,
            tree: root.to_string(),
            outcome,
            nodes,
            program,
            has_reasons: false,
        };
        let mut positions = vec![0; root.id().index() + 1];
        let mut applied = vec![Vec::new(); positions.len()];
        for step in trace.iter().flat_map(|trace| &trace.steps) {
            applied[step.applied.node().index()].push(step.applied.pattern);
        }
        let mut pending = vec![(root, None, 0)];
        while let Some((node, parent, depth)) = pending.pop() {
            let (index, position, first) =
                (node.id().index(), explanation.nodes.len(), pending.len());
            positions[index] = position;
            pending.extend(node.children().map(|child| (child, Some(position), depth + 1)));
            pending[first..].reverse();
            let applied = trace.is_ok().then_some(&applied[index][..]);
            explanation.nodes.push(Account {
                index,
                head: head(node),
                depth,
                parent,
                tile: None,
                choices: Vec::new(),
                figures: applied.is_none().then(|| self.derived(node)).into_iter().collect(),
                answers: self.answers(node, applied, parent.is_none()),
            });
        }
        if let Ok(trace) = trace {
            self.add_cover(&mut explanation, trace, &positions, &applied);
        }
        explanation
    }

    fn add_cover(
        &self,
        explanation: &mut Explanation,
        trace: &Trace<'a>,
        positions: &[usize],
        applied: &[Vec<u16>],
    ) {
        let mut totals: Vec<u64> = Vec::new();
        let (numbers, reasons) = self.numbers_and_reasons(trace);
        explanation.has_reasons = reasons.iter().any(Option::is_some);
        for ((step, number), reason) in trace.steps.iter().zip(numbers).zip(reasons) {
            let Some(node) = trace.forest.node(step.applied.node()) else { continue };
            let (pattern, tile) = (step.applied.pattern, positions[node.id().index()]);
            let matched = self.labels.matched(pattern, node);
            for (slot, part) in (0..).zip(matched.rule().template) {
                if matches!(part, Part::Operator(..) | Part::Open(..)) {
                    explanation.nodes[positions[matched.node(slot).id().index()]].tile = Some(tile);
                }
            }
            let computed = labels::computed_cost(&self.labels.machine, matched).unwrap_or(0);
            let cost = u64::from(matched.pattern().cost) + u64::from(computed);
            let total = step
                .inputs
                .iter()
                .map(|&input| totals[input as usize])
                .fold(cost, u64::saturating_add);
            totals.push(total);
            let (rule, place) = self.name(pattern);
            let role_of = |step: u32| {
                self.labels
                    .machine
                    .description
                    .rule_of(trace.steps[step as usize].applied.pattern)
                    .role
            };
            let purpose = match (matched.rule().role, &step.inputs[..]) {
                (Role::Store, _) => ", spill",
                (Role::Define, &[only])
                    if matched.rule().is_chain() && role_of(only) == Role::Store =>
                {
                    ", reload"
                }
                _ => "",
            };
            let mut notes = Vec::new();
            if let Some(number) = number {
                let remark = match &reason {
                    Some(reason) => format!("{place}, {reason}"),
                    None => format!("{place}{purpose}"),
                };
                let text = self.listed_text(step).to_owned();
                explanation.program.push(Instruction { text, tile, remark });
                if explanation.has_reasons {
                    let clauses = reason.iter().flat_map(|reason| reason.split(", and "));
                    notes.push(format!("instruction {number}"));
                    notes.extend(
                        ["", "and "].iter().zip(clauses).map(|(and, it)| format!("{and}{it}")),
                    );
                }
            }
            let rivals = self.rivals(pattern, node, &applied[node.id().index()]);
            explanation.nodes[tile]
                .choices
                .insert(0, Choice { rule, place, cost, total, number, rivals, notes });
        }
    }

    /// What the listing shows for a step. It is empty unless the step is an instruction.
    fn listed_text<'t>(&'t self, step: &'t trace::Step) -> &'t str {
        let rule = self.labels.machine.description.rule_of(step.applied.pattern);
        match rule.action {
            cgg_runtime::v2::Action::Rust if rule.role != Role::Operand => rule.text,
            _ => step.text.trim_end_matches('\n'),
        }
    }

    /// For each step, its number in the listing, and why it moves, spills or reloads a real register.
    fn numbers_and_reasons(&self, trace: &Trace<'a>) -> (Vec<Option<usize>>, Vec<Option<String>>) {
        let mut next = 1..;
        let number = |step| if self.listed_text(step).is_empty() { None } else { next.next() };
        let numbers: Vec<_> = trace.steps.iter().map(number).collect();
        let reasons = self.registers.map(|count| {
            let timeline =
                Timeline::new(self.labels.machine.description, &trace.forest, &trace.steps);
            Reasons { timeline, numbers: &numbers, count }
        });
        let reason = |step: usize| numbers[step].and_then(|_| reasons.as_ref()?.of(step));
        let reasons = (0..numbers.len()).map(reason).collect();
        (numbers, reasons)
    }

    /// A pattern's rule, and its `FILE:LINE`.
    fn name(&self, pattern: u16) -> (String, String) {
        let rule = self.labels.machine.description.rule_of(pattern);
        (rule.text.to_owned(), format!("{}:{}", rule.file, rule.line))
    }

    /// The other rules that could have given the same nonterminal here, and how each compares.
    fn rivals(&self, pattern: u16, node: Node<'_, 'a>, applied: &[u16]) -> Vec<String> {
        let Some(own) = self.labels.offer(pattern, node) else { return Vec::new() };
        let rule_of =
            |pattern: u16| self.labels.machine.description.patterns[usize::from(pattern)].rule;
        let mut seen: rustc_hash::FxHashSet<u16> =
            applied.iter().map(|&own| rule_of(own)).collect();
        let mut rivals = self.labels.offers(node);
        rivals.retain(|rival| {
            rival.nonterminal == own.nonterminal
                && !self.is_round_trip(*rival, node)
                && seen.insert(rule_of(rival.pattern))
        });
        let describe = |rival: &Offer| {
            let (rule, place) = self.name(rival.pattern);
            format!("{rule} ({place}) {}", verdict::margin(*rival, own))
        };
        let hidden = rivals
            .len()
            .checked_sub(SHOWN_RIVALS + 1)
            .map(|more| format!("{} more lose", more + 1));
        rivals.iter().take(SHOWN_RIVALS).map(describe).chain(hidden).collect()
    }

    /// Whether an offer goes through chain rules from its own nonterminal, as a spill does.
    fn is_round_trip(&self, offer: Offer, node: Node<'_, 'a>) -> bool {
        let source = |offer: &Offer| {
            let rule = Some(self.labels.machine.description.rule_of(offer.pattern));
            self.labels.best(node, rule.filter(|rule| rule.is_chain())?.operands[0].1)
        };
        std::iter::successors(source(&offer), source)
            .any(|own| own.nonterminal == offer.nonterminal)
    }

    /// What a node derives, for a tree with no cover.
    fn derived(&self, node: Node<'_, 'a>) -> String {
        let describe = |offer: &Offer| {
            let nonterminal =
                self.labels.machine.description.nonterminals[offer.nonterminal as usize];
            format!("{} for {} ({})", nonterminal.name, offer.cost, self.name(offer.pattern).1)
        };
        match self.labels.winners(node) {
            [] => "derives nothing".to_owned(),
            all => format!("derives {}", all.iter().map(describe).collect::<Vec<_>>().join(", ")),
        }
    }
}

impl Explanation {
    /// Adds a classic method's number for each node.
    pub fn add_numbers(&mut self, numbers: Option<(&str, &[u32])>) {
        let Some((name, numbers)) = numbers else { return };
        for node in &mut self.nodes {
            node.figures.push(format!("{name} {}", numbers[node.index]));
        }
    }

    /// Adds each node's cost into memory and by the number of free registers, from the selection just made.
    pub fn add_vectors(
        &mut self,
        selector: &Selector<Interpreter<'_>>,
        forest: &Forest<'_>,
        count: usize,
    ) {
        let mut ids = vec![None; labels::root(forest).id().index() + 1];
        forest.nodes().for_each(|node| ids[node.id().index()] = Some(node.id()));
        let nonterminals = selector.machine().description.nonterminals;
        for node in &mut self.nodes {
            let vector = |(number, nonterminal): (u16, &cgg_runtime::v2::Nonterminal<'_>)| {
                let id = ids[node.index]?;
                let cost = |free: usize| selector.planned_cost(id, number, free as u8);
                let least = cost(count).filter(|_| !nonterminal.memory)?;
                // A long vector stops where more registers stop helping.
                let last = (1..count)
                    .find(|&free| free >= 4 && cost(free) == Some(least))
                    .unwrap_or(count);
                let memories = (0..).zip(nonterminals).filter(|(_, other)| other.memory);
                let stored = memories
                    .filter_map(|(memory, _)| selector.planned_cost(id, memory, count as u8))
                    .min();
                let shown =
                    |cost: Option<u64>| cost.map_or("-".to_owned(), |cost| cost.to_string());
                let costs = [stored].into_iter().chain((1..=last).map(cost)).map(shown);
                let costs: Vec<String> =
                    costs.chain((last < count).then(|| "…".to_owned())).collect();
                Some(format!("{} ({})", nonterminal.name, costs.join(", ")))
            };
            let vectors: Vec<String> = (0..).zip(nonterminals).filter_map(vector).collect();
            if !vectors.is_empty() {
                node.figures.push(format!("cost vectors: {}", vectors.join(", ")));
            }
        }
    }

    fn title(&self) -> String {
        match &self.outcome {
            Ok(cost) => format!("line {}: cost {cost}", self.line),
            Err(reason) => format!("line {}: {reason}", self.line),
        }
    }

    /// For each node, the colour of its tile.
    fn colours(&self) -> Vec<Option<&'static str>> {
        const PALETTE: [&str; 8] = [
            "#cfe5f7", "#fde2c0", "#d3eecd", "#f8d3dc", "#e2d8f3", "#f8f1b8", "#c9eeea", "#e8ddd0",
        ];
        let (mut colours, mut palette) = (Vec::new(), PALETTE.into_iter().cycle());
        for (position, node) in self.nodes.iter().enumerate() {
            let above = node.parent.and_then(|parent| colours[parent]);
            colours.push(match node.tile {
                Some(tile) if tile == position => palette.find(|&colour| Some(colour) != above),
                Some(_) => above,
                None => None,
            });
        }
        colours
    }
}

impl Account {
    /// The lines that a picture shows under the node.
    fn captions(&self) -> impl Iterator<Item = String> {
        let choices = self.choices.iter().flat_map(|choice| {
            [choice.rule.clone(), format!("{}, cost {}", choice.place, choice.cost)]
                .into_iter()
                .chain(choice.notes.iter().cloned())
        });
        let figures = self.figures.iter().flat_map(|figure| figure.split_inclusive("], "));
        choices.chain(figures.map(|part| part.trim_end_matches([',', ' ']).to_owned()))
    }
}
