//! Writes a machine's integer rules in ISLE, as its users would: a term for each nonterminal that
//! any value can be, the other nonterminals inlined into patterns, and the biggest pattern first.

use cgg_runtime::v1::{Description, NONE, Part, Pattern, PayloadKind, Role, Rule};
use cgg_tests::derive::operands_of;
use cranelift_isle::codegen::CodegenOptions;
use std::collections::BTreeMap;
use std::path::Path;

/// A left-hand side under construction, with what must then be done.
#[derive(Clone, Default)]
struct Case {
    pattern: String,
    tests: String,
    /// In order: lowering operands and emitting rules.
    calls: Vec<String>,
    /// Operators, then tests. More goes first.
    size: (usize, usize),
    cost: u32,
    root: Option<u16>,
}

struct Writer<'a> {
    description: &'a Description<'a>,
    /// The numbers of the patterns that are kept.
    patterns: Vec<usize>,
    has_term: Vec<bool>,
    /// The Rust test for each range extractor.
    ranges: Vec<String>,
    variables: usize,
}

/// Whether an operator's name is one of those on doubles.
pub fn is_float(name: &str) -> bool {
    name.starts_with('F')
}

/// The Rust of the lowering, and of a `main` that races it against the selector in module `machine`.
pub fn program(description: &Description<'_>, isle_file: &Path) -> String {
    let rule = |pattern: usize| description.rule_of(pattern as u16);
    let is_kept = |&pattern: &usize| {
        let Rule { replacement, template, operands, role, .. } = *rule(pattern);
        let is_float_part = |part: &Part| matches!(part, Part::Operator(code, _) if is_float(description.operators[usize::from(*code)].name));
        let is_copy = rule(pattern).is_chain() && operands[0].1 == replacement;
        let in_floats = operands
            .iter()
            .map(|operand| operand.1)
            .chain([replacement])
            .any(|found| !matches!(description.class_of(found), 0 | NONE));
        role != Role::Store && !is_copy && !in_floats && !template.iter().any(is_float_part)
    };
    let patterns: Vec<usize> = (0..description.patterns.len()).filter(is_kept).collect();
    let mut has_term: Vec<bool> =
        description.nonterminals.iter().map(|nonterminal| nonterminal.class == 0).collect();
    for chain in patterns.iter().map(|&pattern| rule(pattern)).filter(|rule| rule.is_chain()) {
        has_term[usize::from(chain.replacement)] |= description.class_of(chain.operands[0].1) == 0;
    }
    let mut writer = Writer { description, patterns, has_term, ranges: Vec::new(), variables: 0 };
    let (rules, (variants, arms)) = (writer.rules(), instructions(description));
    let extractors: String = (0..writer.ranges.len())
        .map(|n| format!("(decl range{n} () i64)\n(extern extractor range{n} range{n})\n"))
        .collect();
    let source = format!(
        "(type Unit (primitive Unit))\n(type Inst (enum {variants}))\n\
         (decl def (Inst) u32)\n(extern extractor infallible def def)\n\
         (decl emit (u32 u32) Unit)\n(extern constructor emit emit)\n\
         (decl pure partial holds (u32 u16) Unit)\n(extern constructor holds holds)\n{extractors}{rules}"
    );
    std::fs::write(isle_file, source).expect("the folder is writable");
    let options =
        CodegenOptions { exclude_global_allow_pragmas: true, ..CodegenOptions::default() };
    let lowering = cranelift_isle::compile::from_files([isle_file], &options)
        .unwrap_or_else(|errors| panic!("{errors:?}"));
    let test = |(n, test): (usize, &String)| {
        format!(
            "#[inline] fn range{n}(&mut self, c: i64) -> Option<()> {{ matches!(c, {test}).then_some(()) }}\n"
        )
    };
    format!(
        "#![allow(warnings)]\nextern crate alloc;\ntype Unit = ();\nmod lowering {{\n{lowering}\n}}\nuse lowering::Inst;\n\
         impl lowering::Context for cgg_harness::Lowering<'_, machine::Machine, Inst> {{\n\
         #[inline] fn def(&mut self, node: u32) -> Inst {{ self.instructions[node as usize].clone() }}\n\
         #[inline] fn emit(&mut self, rule: u32, cost: u32) {{ Self::emit(self, rule, cost) }}\n\
         #[inline] fn holds(&mut self, node: u32, pattern: u16) -> Option<()> {{ Self::holds(self, node, pattern) }}\n{}}}\n\
         fn main() {{ cgg_harness::measure_isle::<machine::Machine, Inst>(\
         |code, c, [k0, k1]| match code {{ {arms} _ => unreachable!() }}, |cx, root| lowering::constructor_lower{}(cx, root)) }}",
        writer.ranges.iter().enumerate().map(test).collect::<String>(),
        description.start
    )
}

fn fields(description: &Description<'_>, code: u16) -> Vec<(&'static str, &'static str)> {
    let operator = &description.operators[usize::from(code)];
    let payload = matches!(operator.payload, PayloadKind::Integer(..)).then_some(("c", "i64"));
    payload
        .into_iter()
        .chain([("k0", "u32"), ("k1", "u32")].into_iter().take(operator.arity.into()))
        .collect()
}

/// The variants of the enum of instructions in ISLE, and the Rust arms that make them.
fn instructions(description: &Description<'_>) -> (String, String) {
    let variant = |operator: &cgg_runtime::v1::OperatorInfo<'_>| {
        let (name, fields) = (operator.name, fields(description, operator.code));
        let declared: String =
            fields.iter().map(|(field, ty)| format!(" ({field} {ty})")).collect();
        let made: String = fields.iter().map(|(field, _)| format!("{field}, ")).collect();
        (format!("({name}{declared}) "), format!("{} => Inst::{name} {{ {made} }},", operator.code))
    };
    description.operators.iter().map(variant).collect()
}

impl Writer<'_> {
    fn rules(&mut self) -> String {
        let mut text = String::new();
        for term in (0..self.has_term.len()).filter(|&term| self.has_term[term]).collect::<Vec<_>>()
        {
            text += &format!("(decl rec lower{term} (u32) Unit)\n");
            let mut cases = self.inline(term as u16);
            // Last to first, so that each outranks those before it that start with its operator.
            cases.reverse();
            cases.sort_by_key(|case| (case.size, std::cmp::Reverse(case.cost)));
            let mut priorities = BTreeMap::new();
            for Case { pattern, tests, calls, root, .. } in cases {
                let priority = priorities
                    .entry(root)
                    .and_modify(|priority| *priority += 1)
                    .or_insert(if root.is_some() { 0 } else { -9 });
                let (last, others) = calls.split_last().expect("a rule emits itself");
                let others: String = others.iter().map(|call| format!("(_ Unit {call})")).collect();
                text += &format!(
                    "(rule {priority} (lower{term} {pattern}) {tests} (let ({others}) {last}))\n"
                );
            }
        }
        text
    }

    /// Every way in which a rule for `nonterminal` can match.
    fn inline(&mut self, nonterminal: u16) -> Vec<Case> {
        let (description, mut all) = (self.description, Vec::new());
        for number in self
            .patterns
            .clone()
            .into_iter()
            .filter(|&number| description.rule_of(number as u16).replacement == nonterminal)
        {
            let pattern = &description.patterns[number];
            for mut case in self.slot(pattern, 0) {
                if description.rule_of(number as u16).checked {
                    self.variables += 1;
                    case.pattern = format!("v{} @ {}", self.variables, case.pattern);
                    case.tests += &format!("(if (holds v{} {number}))", self.variables);
                    case.size.1 += 1;
                }
                case.calls.push(format!("(emit {} {})", pattern.rule, pattern.cost));
                all.push(Case { cost: case.cost + pattern.cost, ..case });
            }
        }
        all
    }

    fn slot(&mut self, pattern: &Pattern<'_>, slot: usize) -> Vec<Case> {
        let rule = &self.description.rules[usize::from(pattern.rule)];
        let Part::Operator(code, _) = rule.template[slot] else {
            let wanted = rule
                .operands
                .iter()
                .find(|operand| usize::from(operand.0) == slot)
                .expect("the slot is an operand")
                .1;
            if !self.has_term[usize::from(wanted)] {
                return self.inline(wanted);
            }
            self.variables += 1;
            let variable = format!("v{}", self.variables);
            return vec![Case {
                calls: vec![format!("(lower{wanted} {variable})")],
                pattern: variable,
                ..Case::default()
            }];
        };
        let guard = pattern
            .guards
            .iter()
            .find(|(guarded, _)| usize::from(*guarded) == slot)
            .map(|(_, ranges)| *ranges);
        let payload = match guard {
            Some([(low, high)]) if low == high => format!(" {low}"),
            Some(ranges) => {
                let test = ranges
                    .iter()
                    .map(|(low, high)| format!("{low}..={high}"))
                    .collect::<Vec<_>>()
                    .join(" | ");
                let known = self
                    .ranges
                    .iter()
                    .position(|known| *known == test)
                    .unwrap_or(self.ranges.len());
                self.ranges.extend((known == self.ranges.len()).then_some(test));
                format!(" (range{known})")
            }
            None => {
                if fields(self.description, code).contains(&("c", "i64")) {
                    " _".to_owned()
                } else {
                    String::new()
                }
            }
        };
        let head =
            format!("(def (Inst.{}{payload}", self.description.operators[usize::from(code)].name);
        let mut cases = vec![Case {
            pattern: head,
            size: (1, guard.iter().count()),
            root: Some(code),
            ..Case::default()
        }];
        for operand in operands_of(pattern, slot) {
            let options = self.slot(pattern, operand);
            cases = cases
                .iter()
                .flat_map(|case| options.iter().map(|option| case.with_operand(option)))
                .collect();
        }
        cases.into_iter().map(|case| Case { pattern: case.pattern + "))", ..case }).collect()
    }
}

impl Case {
    fn with_operand(&self, operand: &Self) -> Self {
        Self {
            pattern: format!("{} {}", self.pattern, operand.pattern),
            tests: format!("{}{}", self.tests, operand.tests),
            calls: [&self.calls[..], &operand.calls].concat(),
            size: (self.size.0 + operand.size.0, self.size.1 + operand.size.1),
            cost: self.cost + operand.cost,
            root: self.root,
        }
    }
}
