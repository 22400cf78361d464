//! Prints a `Description` as Rust statics, in rows that say what they are for.

use super::constant::Constant;
use super::layout::{WIDTH, wrap};
use cgg_runtime::v2::{Automaton, Candidates, Description, Engine, OperatorInfo, Plan};
use std::collections::BTreeMap;

/// Where the rows of an array begin, and whose they are.
type Rows = BTreeMap<usize, Vec<String>>;

/// The statics so far, and the fields that refer to them.
#[derive(Default)]
struct Statics {
    text: String,
    fields: Vec<String>,
}

/// `row_owners` tells where each row of the transitions begins, and an operator that uses it.
pub(super) fn statics(description: &Description<'_>, row_owners: &[(usize, u16)]) -> String {
    let Description { name, start, patterns, .. } = *description;
    let (mut out, plain) = (Statics::default(), Rows::new());
    let arity = |info: &OperatorInfo<'_>| if info.is_list() { u8::MAX } else { info.arity };
    let arities: Vec<u8> = description.operators.iter().map(arity).collect();
    out.add(
        "ARITIES",
        "u8",
        "By code: the number of operands, or 255 for a list.",
        &arities,
        &plain,
    );
    out.array("operators", "OperatorInfo<'static>", "By code.", description.operators, &plain);
    let about = "Each is a goal, by its index. Higher goals are inner nodes of templates.";
    out.array("nonterminals", "Nonterminal<'static>", about, description.nonterminals, &plain);
    out.array("features", "&str", "In the order declared.", description.features, &plain);
    out.array("classes", "Class<'static>", "The register classes.", description.classes, &plain);
    out.array("rules", "Rule<'static>", "In the order written.", description.rules, &plain);
    let rules =
        rows((0..patterns.len()).map(|index| (index, rule_text(description, index as u16))));
    let about = "Each rule, in each order of its commutative operands.";
    out.array("patterns", "Pattern<'static>", about, patterns, &rules);
    out.array("peepholes", "Peephole<'static>", "For the back end.", description.peepholes, &plain);
    out.array("pattern_rules", "u16", "Each pattern's rule.", description.pattern_rules, &plain);
    let about = "A payload's class is the number of these that it is not below.";
    out.array("thresholds", "i64", about, description.thresholds, &plain);
    let fields = out.take_fields("    ");
    let engine = match description.engine {
        Engine::Dynamic(candidates) => {
            out.candidates(description, candidates);
            "Dynamic(Candidates"
        }
        Engine::Table(automaton) => {
            out.automaton(description, automaton, row_owners);
            "Table(Automaton"
        }
    };
    format!(
        "pub(super) const DESCRIPTION: &Description<'static> = &Description {{\n    name: {name:?},\n    \
         start: {start},\n{fields}    engine: Engine::{engine} {{\n{}    }}),\n    ..Description::PLAIN\n}};\n{}",
        out.take_fields("        "),
        out.text
    )
}

fn rows(owners: impl IntoIterator<Item = (usize, String)>) -> Rows {
    let mut rows = Rows::new();
    for (start, owner) in owners {
        let owners = rows.entry(start).or_default();
        if owners.last() != Some(&owner) {
            owners.push(owner);
        }
    }
    rows
}

fn rule_text(description: &Description<'_>, pattern: u16) -> String {
    let rule =
        (usize::from(pattern) < description.patterns.len()).then(|| description.rule_of(pattern));
    rule.map_or("part of a template", |rule| rule.text).to_owned()
}

fn operator_name(description: &Description<'_>, code: usize) -> String {
    description.operators.get(code).map_or("an operand list", |operator| operator.name).to_owned()
}

impl Statics {
    fn take_fields(&mut self, indent: &str) -> String {
        self.fields.drain(..).map(|field| format!("{indent}{field},\n")).collect()
    }

    fn candidates(&mut self, description: &Description<'_>, candidates: Candidates<'_>) {
        let Candidates { productions, by_operator, by_source } = candidates;
        let rules = productions.iter().map(|production| rule_text(description, production.0));
        let about = "A pattern, and the goals of its children.";
        self.array("productions", "Production", about, productions, &rows(rules.enumerate()));
        let (ty, about) =
            ("&[Candidate<'static>]", "Productions, with the goals that they derive.");
        let names = (0..by_operator.len()).map(|code| operator_name(description, code));
        self.array("by_operator", ty, about, by_operator, &rows(names.enumerate()));
        let names = description.nonterminals.iter().map(|nonterminal| nonterminal.name.to_owned());
        self.array(
            "by_source",
            ty,
            "The same for chain rules.",
            by_source,
            &rows(names.enumerate()),
        );
    }

    fn automaton(
        &mut self,
        description: &Description<'_>,
        automaton: Automaton<'_>,
        row_owners: &[(usize, u16)],
    ) {
        let Automaton { class_bits, first_decision, plan_bytes, count_bits, .. } = automaton;
        self.fields.push(format!(
            "class_bits: {class_bits}, first_decision: {first_decision}, plan_bytes: {plan_bytes:?}, count_bits: {count_bits}"
        ));
        let (codes, name) = (0..automaton.rows.len(), |code| operator_name(description, code));
        let by_code = |width: usize| rows(codes.clone().map(|code| (code * width, name(code))));
        let about = "By operator: where its map begins, and how far apart its payload classes are.";
        self.array("rows", "[u32; 2]", about, automaton.rows, &by_code(1));
        let about = "By operator: where the map of its left child begins, and its transitions.";
        self.array("columns", "[u32; 2]", about, automaton.columns, &by_code(1));
        let maps = automaton.rows.iter().enumerate().chain(automaton.columns.iter().enumerate());
        let maps = rows(maps.map(|(code, [start, _])| (*start as usize, name(code))));
        let about = "From the class of a payload and a child to a place in the transitions.";
        self.array("maps", "u16", about, automaton.maps, &maps);
        let owners = rows(row_owners.iter().map(|&(start, code)| (start, name(code.into()))));
        let about = "A node's state, by its left child's class.";
        self.array("transitions", "u16", about, automaton.transitions, &owners);
        let rules =
            automaton.decisions.iter().map(|&[pattern, ..]| rule_text(description, pattern));
        let about = "A pattern to check, and the state if it fails and if it holds.";
        self.array("decisions", "[u16; 3]", about, automaton.decisions, &rows(rules.enumerate()));

        let variants = (automaton.starts.len() / codes.len().max(1)).max(1);
        let about = "By operator and its state: where the plans begin.";
        self.array("starts", "u16", about, automaton.starts, &by_code(variants));
        self.array(
            "variants",
            "u32",
            "By class: its first state.",
            automaton.variants,
            &Rows::new(),
        );
        let classes = automaton.variants.iter().enumerate();
        let classes =
            rows(classes.map(|(class, &first)| (first as usize, format!("class {class}"))));
        self.array("states", "u32", "By state: where the plans begin.", automaton.states, &classes);
        let size = Plan::UNITS * plan_bytes[0];
        // An operator's state 0 derives nothing, and so do the zeros that pad its row.
        let direct = automaton
            .starts
            .iter()
            .enumerate()
            .filter(|&(at, &start)| at % variants > 0 && start > 0);
        let direct = direct.map(|(at, &start)| {
            (start.into(), format!("{} state {}", name(at / variants), at % variants))
        });
        let mapped = automaton
            .states
            .iter()
            .enumerate()
            .map(|(state, &start)| (start as usize, format!("state {state}")));
        let states =
            rows(direct.chain(mapped).map(|(start, state): (usize, String)| (start * size, state)));
        let about = "By goal, from where a state's begin: that goal, its children's, and its patterns. States interleave.";
        self.array("plans", "u8", about, automaton.plans, &states);
        let about = "The patterns that plans apply: a rule, and the chain rules above it.";
        self.array("runs", "u16", about, automaton.runs, &Rows::new());
    }

    /// Adds the static for a field.
    fn array<T: Constant>(&mut self, field: &str, ty: &str, about: &str, items: &[T], rows: &Rows) {
        if items.is_empty() {
            return self.fields.push(format!("{field}: &[]"));
        }
        let name = field.to_uppercase();
        self.fields.push(format!("{field}: &{name}"));
        self.add(&name, ty, about, items, rows);
    }

    fn add<T: Constant>(&mut self, name: &str, ty: &str, about: &str, items: &[T], rows: &Rows) {
        self.text +=
            &format!("\n/// {about}\npub(super) static {name}: [{ty}; {}] = [\n", items.len());
        let (mut start, mut owners) = (0, &[][..]);
        for (&next, next_owners) in rows.range(..items.len()) {
            self.row(&items[start..next], owners);
            (start, owners) = (next, next_owners);
        }
        self.row(&items[start..], owners);
        self.text += "];\n";
    }

    fn row<T: Constant>(&mut self, items: &[T], owners: &[String]) {
        let mut text = String::new();
        for item in items {
            item.write(&mut text);
            // A record has lines of its own.
            text += if text.ends_with('}') { ",\n" } else { ", " };
        }
        let lines = |line: &str| {
            let is_record = line.ends_with("},");
            wrap("    ", split_after_commas(line), if is_record { "        " } else { "    " })
        };
        let (lines, comment) = (text.lines().map(lines).collect::<String>(), comment(owners));
        match comment {
            Some(comment) if lines.len() + comment.len() <= WIDTH => {
                self.text.extend([lines.trim_end(), " ", &comment, "\n"]);
            }
            Some(comment) => self.text.extend(["    ", &comment, "\n", &lines]),
            None => self.text += &lines,
        }
    }
}

/// Names as many of `owners` as fit on a line.
fn comment(owners: &[String]) -> Option<String> {
    let (first, others) = owners.split_first()?;
    let mut comment = format!("// {first}");
    for (index, owner) in others.iter().enumerate() {
        if comment.len() + owner.len() > WIDTH - 24 {
            return Some(format!("{comment} and {} more", others.len() - index));
        }
        comment.extend([", ", owner]);
    }
    Some(comment)
}

/// Splits where a line may break: after each comma that is not in a string.
fn split_after_commas(text: &str) -> impl Iterator<Item = &str> {
    let (mut in_string, mut is_escaped, mut follows_comma) = (false, false, false);
    text.split_inclusive(move |letter| {
        let is_break = std::mem::replace(&mut follows_comma, letter == ',' && !in_string);
        in_string ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        is_break
    })
}
