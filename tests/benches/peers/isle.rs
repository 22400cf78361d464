//! Writes a machine's integer rules in ISLE, as its users would: a term for each nonterminal that
//! any value can be, the other nonterminals inlined into patterns, and the biggest pattern first.
//! Each term comes twice: `lower` makes typed instructions, and `visit` only names the rules.

use crate::typed::{Typed, has_integer, type_name};
use cgg_runtime::v2::{OperatorInfo, Pattern};
use cgg_tests::derive::operands_of;
use cranelift_isle::codegen::CodegenOptions;
use std::collections::BTreeMap;
use std::path::Path;

/// A left-hand side under construction, with what must then be done.
#[derive(Clone, Default)]
struct Case {
    pattern: String,
    /// The bindings of a `let` that lowers the operands and applies the rules, in order.
    lowering: String,
    /// Those of one that only visits them.
    visiting: String,
    /// The variable that holds each slot's value.
    values: BTreeMap<usize, String>,
    /// Operators, then tests. More goes first.
    size: (usize, usize),
    cost: u32,
    root: Option<u16>,
}

struct Writer<'a> {
    typed: &'a Typed<'a>,
    has_term: Vec<bool>,
    /// The Rust of each extractor that tests a payload.
    tests: Vec<String>,
    variables: usize,
}

/// The Rust of the lowering, and of a `main` that races it against the selectors in the modules
/// `machine` and `typed`.
pub fn program(typed: &Typed<'_>, isle_file: &Path) -> String {
    let nonterminals = 0..typed.description.nonterminals.len() as u16;
    let mut has_term: Vec<bool> =
        typed.description.nonterminals.iter().map(|nonterminal| nonterminal.class == 0).collect();
    for chain in
        typed.rules.iter().map(|pattern| typed.rule(pattern)).filter(|rule| rule.is_chain())
    {
        has_term[usize::from(chain.replacement)] |= typed.is_register(chain.operands[0].1);
    }
    let mut writer = Writer { typed, has_term, tests: Vec::new(), variables: 0 };
    let variants: String = typed.operators().map(variant).collect();
    let mut source = format!(
        "(type Unit (primitive Unit))\n(type Inst (enum {variants}))\n\
         (decl def (Inst) u32)\n(extern extractor infallible def def)\n\
         (decl note (u32) Unit)\n(extern constructor note note)\n"
    );
    let mut methods = String::new();
    for nonterminal in nonterminals {
        source += &format!("(type Value{nonterminal} (primitive Value{nonterminal}))\n");
        if writer.has_term[usize::from(nonterminal)] {
            source += &writer.terms(nonterminal);
        }
    }
    for (n, test) in writer.tests.iter().enumerate() {
        source += &format!("(decl test{n} () i64)\n(extern extractor test{n} test{n})\n");
        methods += &format!(
            "#[inline] fn test{n}(&mut self, c: i64) -> Option<()> {{ ({test}).then_some(()) }}\n"
        );
    }
    for pattern in &typed.rules {
        let (declaration, method) = constructor(typed, pattern);
        source += &declaration;
        methods += &method;
    }
    std::fs::write(isle_file, source).expect("the folder is writable");
    let options =
        CodegenOptions { exclude_global_allow_pragmas: true, ..CodegenOptions::default() };
    let lowering = cranelift_isle::compile::from_files([isle_file], &options)
        .unwrap_or_else(|errors| panic!("{errors:?}"));
    let (shared, ir, start) = (typed.rust(), users_ir(typed), typed.description.start);
    format!(
        "#![allow(warnings)]\nextern crate alloc;\ntype Unit = ();\nmod lowering {{\n{lowering}\n}}\nuse lowering::Inst;\n\
         {shared}{ir}impl lowering::Context for cgg_harness::Lowering<'_, Inst> {{\n\
         #[inline] fn def(&mut self, node: u32) -> Inst {{ self.ir[node as usize].clone() }}\n\
         #[inline] fn note(&mut self, rule: u32) {{ Self::note(self, rule) }}\n{methods}}}\n\
         fn main() {{ cgg_harness::measure_isle::<machine::Machine, typed::Machine, Inst>(make, \
         |cx, root| lowering::constructor_visit{start}(cx, root), \
         |cx, root| lowering::constructor_lower{start}(cx, root)) }}"
    )
}

/// The term that calls a rule's function, in ISLE and in Rust.
fn constructor(typed: &Typed<'_>, pattern: &Pattern<'_>) -> (String, String) {
    let (number, result) = (pattern.rule, typed.rule(pattern).replacement);
    let (mut types, mut arguments) = (String::new(), String::new());
    for (slot, nonterminal) in typed.parameters(pattern) {
        types += &format!(" {}", type_name(nonterminal));
        arguments += &format!(", x{slot}");
    }
    let body = if typed.is_register(result) {
        format!("let d = self.new_register(); rule{number}(&mut self.code, d{arguments})")
    } else {
        format!("rule{number}(&mut self.code{arguments})")
    };
    let signature = typed.signature(pattern);
    (
        format!(
            "(decl rule{number} ({types}) Value{result})\n(extern constructor rule{number} rule{number})\n"
        ),
        format!("#[inline] fn rule{number}(&mut self{signature}) -> Value{result} {{ {body} }}\n"),
    )
}

fn fields(operator: &OperatorInfo<'_>) -> impl Iterator<Item = (&'static str, &'static str)> {
    let payload = if has_integer(operator) { &[("c", "i64")][..] } else { &[] };
    payload
        .iter()
        .copied()
        .chain([("k0", "u32"), ("k1", "u32")].into_iter().take(operator.arity.into()))
}

/// An operator in the enum of instructions that is the user's IR.
fn variant(operator: &OperatorInfo<'_>) -> String {
    let declared: String = fields(operator).map(|(field, ty)| format!(" ({field} {ty})")).collect();
    format!("({}{declared}) ", operator.name)
}

/// The Rust that makes the user's IR, and that shows it to cgg.
fn users_ir(typed: &Typed<'_>) -> String {
    let (mut made, mut operators, mut operands) = (String::new(), String::new(), String::new());
    for operator in typed.operators() {
        let (name, arity) = (operator.name, usize::from(operator.arity));
        let names: String = fields(operator).map(|(field, _)| format!("{field}, ")).collect();
        let inst = format!("Inst::{name} {{ {names}}}");
        let payload = if has_integer(operator) { "(c)" } else { "" };
        made += &format!("{} => {inst},\n", operator.code);
        operators += &format!("{inst} => typed::Op::{name}{payload},\n");
        for index in 0..arity {
            operands += &format!("(&{inst}, {index}) => Some(k{index}),\n");
        }
    }
    format!(
        "fn make(code: u16, c: i64, [k0, k1]: [u32; 2]) -> Inst {{ match code {{\n{made}_ => unreachable!() }} }}\n\
         impl cgg_harness::Ir<typed::Op> for Inst {{\n\
         #[inline] fn operator(&self) -> typed::Op {{ match *self {{\n{operators}}} }}\n\
         #[inline] fn operand(&self, index: usize) -> Option<u32> {{ match (self, index) {{\n{operands}_ => None }} }}\n}}\n"
    )
}

impl Writer<'_> {
    fn variable(&mut self) -> String {
        self.variables += 1;
        format!("v{}", self.variables)
    }

    fn terms(&mut self, term: u16) -> String {
        let mut text = format!(
            "(decl rec lower{term} (u32) Value{term})\n(decl rec visit{term} (u32) Unit)\n"
        );
        let mut cases = self.inline(term, 0);
        // Last to first, so that each outranks those before it that start with its operator.
        cases.reverse();
        cases.sort_by_key(|case| (case.size, std::cmp::Reverse(case.cost)));
        let mut priorities = BTreeMap::new();
        for Case { pattern, lowering, visiting, values, root, .. } in cases {
            let priority = priorities
                .entry(root)
                .and_modify(|priority| *priority += 1)
                .or_insert(if root.is_some() { 0 } else { -9 });
            let value = &values[&0];
            text += &format!(
                "(rule {priority} (lower{term} {pattern}) (let ({lowering}) {value}))\n\
                 (rule {priority} (visit{term} {pattern}) (let ({visiting}) {value}))\n"
            );
        }
        text
    }

    /// Every way in which a rule for `nonterminal` can match, as the value of `slot`.
    fn inline(&mut self, nonterminal: u16, slot: usize) -> Vec<Case> {
        let (typed, mut all) = (self.typed, Vec::new());
        for pattern in &typed.patterns {
            if typed.rule(pattern).replacement != nonterminal {
                continue;
            }
            for mut case in self.slot(pattern, 0) {
                let (value, number) = (self.variable(), pattern.rule);
                let arguments: String =
                    case.values.values().map(|name| format!(" {name}")).collect();
                case.lowering += &format!("({value} Value{nonterminal} (rule{number}{arguments}))");
                case.visiting += &format!("({value} Unit (note {number}))");
                all.push(Case {
                    cost: case.cost + pattern.cost,
                    values: [(slot, value)].into(),
                    ..case
                });
            }
        }
        all
    }

    fn operand(&mut self, nonterminal: u16, slot: usize) -> Vec<Case> {
        if !self.has_term[usize::from(nonterminal)] {
            return self.inline(nonterminal, slot);
        }
        let (node, value) = (self.variable(), self.variable());
        vec![Case {
            lowering: format!("({value} Value{nonterminal} (lower{nonterminal} {node}))"),
            visiting: format!("(_ Unit (visit{nonterminal} {node}))"),
            pattern: node,
            values: [(slot, value)].into(),
            ..Case::default()
        }]
    }

    fn slot(&mut self, pattern: &Pattern<'_>, slot: usize) -> Vec<Case> {
        let typed = self.typed;
        let Some(operator) = typed.operator_at(pattern, slot) else {
            let nonterminal = typed.nonterminal_at(pattern, slot).expect("the slot is an operand");
            return self.operand(nonterminal, slot);
        };
        let test = typed.test_at(pattern, slot);
        let mut head = Case {
            pattern: format!("(def (Inst.{}", operator.name),
            size: (1, test.iter().count()),
            root: Some(operator.code),
            ..Case::default()
        };
        if let Some(value) = typed.literal_at(pattern, slot) {
            head.pattern += &format!(" {value}");
        } else if has_integer(operator) {
            let value = self.variable();
            head.pattern += &format!(" {value}");
            head.values.insert(slot, value);
            if let Some(test) = test {
                head.pattern += &format!(" @ (test{})", self.extractor(test));
            }
        }
        let mut cases = vec![head];
        for operand in operands_of(pattern, slot) {
            let options = self.slot(pattern, operand);
            cases = cases
                .iter()
                .flat_map(|case| options.iter().map(|option| case.with_operand(option)))
                .collect();
        }
        cases.into_iter().map(|case| Case { pattern: case.pattern + "))", ..case }).collect()
    }

    /// The number of the extractor that makes a test.
    fn extractor(&mut self, test: String) -> usize {
        self.tests.iter().position(|known| *known == test).unwrap_or_else(|| {
            self.tests.push(test);
            self.tests.len() - 1
        })
    }
}

impl Case {
    fn with_operand(&self, operand: &Self) -> Self {
        Self {
            pattern: format!("{} {}", self.pattern, operand.pattern),
            lowering: format!("{}{}", self.lowering, operand.lowering),
            visiting: format!("{}{}", self.visiting, operand.visiting),
            values: self.values.clone().into_iter().chain(operand.values.clone()).collect(),
            size: (self.size.0 + operand.size.0, self.size.1 + operand.size.1),
            cost: self.cost + operand.cost,
            root: self.root,
        }
    }
}
