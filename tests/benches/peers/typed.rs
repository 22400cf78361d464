//! A machine's integer rules with typed results: a Rust function for each rule, which ISLE's
//! lowering and cgg's actions both call, and the machine in cgg's language with those actions.

use cgg_runtime::v2::{
    Action, Description, NONE, OperatorInfo, Part, Pattern, PayloadKind, Piece, Role, Rule, Touch,
};
use cgg_tests::derive::operands_of;

/// The predicates that a description holds only as code, by rule. `c` is the payload.
const PREDICATES: [(&str, &str); 1] = [("reg <- Mul(reg, Const)", "c.count_ones() == 1")];

/// What a nonterminal outside registers hands to the instruction that uses it.
#[derive(Clone, Copy, Default)]
struct Shape {
    has_condition: bool,
    registers: usize,
    has_immediate: bool,
}

/// The same, as Rust expressions.
#[derive(Default)]
struct Fields {
    condition: Option<String>,
    registers: Vec<String>,
    immediate: Option<String>,
}

pub struct Typed<'a> {
    pub description: &'a Description<'a>,
    pub patterns: Vec<&'a Pattern<'a>>,
    /// The first of those for each rule, which has the operands as written.
    pub rules: Vec<&'a Pattern<'a>>,
    shapes: Vec<Shape>,
}

/// Whether an operator's name is one of those on doubles.
pub fn is_float(name: &str) -> bool {
    name.starts_with('F')
}

pub fn has_integer(operator: &OperatorInfo<'_>) -> bool {
    matches!(operator.payload, PayloadKind::Integer(..))
}

/// Leaves out floats, spills and copies. Features are off, so the rules that need one go too.
fn is_kept(description: &Description<'_>, rule: &Rule<'_>) -> bool {
    let is_float_part = |part: &Part| match *part {
        Part::Operator(code, _) => is_float(description.operators[usize::from(code)].name),
        _ => false,
    };
    let mut nonterminals = rule.operands.iter().map(|operand| operand.1).chain([rule.replacement]);
    let has_floats = rule.template.iter().any(is_float_part)
        || nonterminals.any(|found| !matches!(description.class_of(found), 0 | NONE));
    let is_copy = rule.is_chain() && rule.operands[0].1 == rule.replacement;
    rule.role != Role::Store && !is_copy && !has_floats && !rule.switched
}

impl<'a> Typed<'a> {
    pub fn new(description: &'a Description<'a>) -> Self {
        let rule = |pattern: &Pattern<'_>| &description.rules[usize::from(pattern.rule)];
        let patterns: Vec<_> =
            description.patterns.iter().filter(|found| is_kept(description, rule(found))).collect();
        let mut rules = patterns.clone();
        rules.dedup_by_key(|pattern| pattern.rule);
        let shapes = vec![Shape::default(); description.nonterminals.len()];
        let mut typed = Self { description, patterns, rules: rules.clone(), shapes };
        for pattern in description.nonterminals.iter().flat_map(|_| &rules) {
            let fields = typed.fields(pattern);
            let shape = &mut typed.shapes[usize::from(rule(pattern).replacement)];
            shape.has_condition |= fields.condition.is_some();
            shape.registers = shape.registers.max(fields.registers.len());
            shape.has_immediate |= fields.immediate.is_some();
        }
        typed
    }

    pub fn rule(&self, pattern: &Pattern<'_>) -> &'a Rule<'a> {
        &self.description.rules[usize::from(pattern.rule)]
    }

    pub fn operators(&self) -> impl Iterator<Item = &'a OperatorInfo<'a>> {
        self.description.operators.iter().filter(|operator| !is_float(operator.name))
    }

    pub fn is_register(&self, nonterminal: u16) -> bool {
        self.description.class_of(nonterminal) != NONE
    }

    /// The operator at a slot, or `None` if a nonterminal stands there.
    pub fn operator_at(&self, pattern: &Pattern<'_>, slot: usize) -> Option<&'a OperatorInfo<'a>> {
        let Part::Operator(code, _) = self.rule(pattern).template[slot] else { return None };
        Some(&self.description.operators[usize::from(code)])
    }

    pub fn nonterminal_at(&self, pattern: &Pattern<'_>, slot: usize) -> Option<u16> {
        let mut operands = self.rule(pattern).operands.iter();
        operands.find(|operand| usize::from(operand.0) == slot).map(|operand| operand.1)
    }

    /// The one value that the payload at a slot may have, if there is only one.
    pub fn literal_at(&self, pattern: &Pattern<'_>, slot: usize) -> Option<i64> {
        match pattern.guards.iter().find(|guard| usize::from(guard.0) == slot)?.1 {
            [(low, high)] if low == high => Some(*low),
            _ => None,
        }
    }

    /// What the payload `c` at a slot must satisfy, in Rust.
    pub fn test_at(&self, pattern: &Pattern<'_>, slot: usize) -> Option<String> {
        let rule = self.rule(pattern);
        if rule.checked && self.operator_at(pattern, slot).is_some_and(has_integer) {
            let known = PREDICATES.iter().find(|(text, _)| *text == rule.text);
            return Some(known.expect("the rule's predicate is in `PREDICATES`").1.to_owned());
        }
        let (_, ranges) = pattern.guards.iter().find(|guard| usize::from(guard.0) == slot)?;
        let ranges: Vec<_> = ranges.iter().map(|(low, high)| format!("{low}..={high}")).collect();
        Some(format!("matches!(c, {})", ranges.join(" | ")))
    }

    /// The slots that a rule's function takes: each nonterminal, and each payload that can vary.
    pub fn parameters(&self, pattern: &Pattern<'_>) -> Vec<(usize, Option<u16>)> {
        let is_taken = |&slot: &usize| match self.operator_at(pattern, slot) {
            Some(operator) => has_integer(operator) && self.literal_at(pattern, slot).is_none(),
            None => true,
        };
        let slots = (0..pattern.paths.len()).filter(is_taken);
        slots.map(|slot| (slot, self.nonterminal_at(pattern, slot))).collect()
    }

    fn fields(&self, pattern: &Pattern<'_>) -> Fields {
        let mut fields = Fields::default();
        // Operand text that starts with a mnemonic is a branch's condition.
        if let Action::Text([Piece::Text(text), ..]) = self.rule(pattern).action
            && text.contains(' ')
        {
            fields.condition = Some(pattern.rule.to_string());
        }
        for (slot, nonterminal) in self.parameters(pattern) {
            match nonterminal {
                None => fields.immediate = Some(format!("x{slot}")),
                Some(found) if self.is_register(found) => fields.registers.push(format!("x{slot}")),
                Some(found) => {
                    let shape = self.shapes[usize::from(found)];
                    fields
                        .registers
                        .extend((0..shape.registers).map(|n| format!("x{slot}.1[{n}]")));
                    if shape.has_condition {
                        fields.condition = Some(format!("x{slot}.0"));
                    }
                    if shape.has_immediate {
                        fields.immediate = Some(format!("x{slot}.2"));
                    }
                }
            }
        }
        fields
    }

    /// The type of each nonterminal, and the function of each rule.
    pub fn rust(&self) -> String {
        let mut text = "use cgg_harness::{Instruction, ZERO};\n".to_owned();
        for (nonterminal, shape) in (0..).zip(&self.shapes) {
            let condition = if shape.has_condition { "u16" } else { "()" };
            let immediate = if shape.has_immediate { "i64" } else { "()" };
            let ty = match nonterminal {
                _ if nonterminal == self.description.start => "()".to_owned(),
                _ if self.is_register(nonterminal) => "u32".to_owned(),
                _ => format!("({condition}, [u32; {}], {immediate})", shape.registers),
            };
            text += &format!("type Value{nonterminal} = {ty};\n");
        }
        text.extend(self.rules.iter().map(|pattern| self.function(pattern)));
        text
    }

    /// The parameters of a rule's function, with their types, each after a comma.
    pub fn signature(&self, pattern: &Pattern<'_>) -> String {
        let declare = |(slot, found)| format!(", x{slot}: {}", type_name(found));
        self.parameters(pattern).into_iter().map(declare).collect()
    }

    fn function(&self, pattern: &Pattern<'_>) -> String {
        let (rule, number, mut fields) = (self.rule(pattern), pattern.rule, self.fields(pattern));
        let (defines, is_statement) =
            (self.is_register(rule.replacement), rule.replacement == self.description.start);
        let shape = self.shapes[usize::from(rule.replacement)];
        let registers = if defines || is_statement { 2 } else { shape.registers };
        assert!(fields.registers.len() <= registers, "`{}` has too many operands", rule.text);
        fields.registers.resize(registers, "ZERO".to_owned());
        let registers = fields.registers.join(", ");
        let [condition, immediate] = [fields.condition, fields.immediate]
            .map(|field| field.unwrap_or_else(|| "Default::default()".to_owned()));
        let push = |result: &str| {
            format!(
                "code.push(Instruction {{ opcode: {number}, condition: {condition}, result: {result}, \
                 operands: [{registers}], immediate: {immediate} }});"
            )
        };
        let (result, body) = match (defines, is_statement) {
            (true, _) => (", d: u32", push("d") + " d"),
            (_, true) if rule.is_chain() => ("", String::new()),
            (_, true) => ("", push("ZERO")),
            _ => ("", format!("({condition}, [{registers}], {immediate})")),
        };
        format!(
            "// {}\n#[inline(always)]\nfn rule{number}(code: &mut Vec<Instruction>{result}{}) -> Value{} {{ {body} }}\n",
            rule.text,
            self.signature(pattern),
            rule.replacement
        )
    }

    /// The machine in cgg's language. As in the user's IR, a payload is an `i64` or is left out.
    pub fn machine(&self) -> String {
        let mut text = "machine typed;\ncontext Vec<cgg_harness::Instruction>;\n".to_owned();
        for operator in self.operators() {
            let payload = if has_integer(operator) { "[i64]" } else { "" };
            let operands = ["", "(_)", "(_, _)"][usize::from(operator.arity)];
            let commutative = if operator.commutative { " commutative" } else { "" };
            let touch = match operator.touch {
                Touch::EFFECT => " effect",
                Touch::READS => " reads",
                _ => "",
            };
            text +=
                &format!("operator {}{payload}{operands}{commutative}{touch};\n", operator.name);
        }
        for (index, nonterminal) in (0..).zip(self.description.nonterminals) {
            let name = nonterminal.name;
            text += &match index {
                _ if self.rules.iter().all(|found| self.rule(found).replacement != index) => {
                    continue;
                }
                _ if index == self.description.start => format!("start {name};\n"),
                _ if self.is_register(index) => format!("register {name};\n"),
                _ => format!("nonterminal {name}: crate::Value{index};\n"),
            };
        }
        text.extend(self.rules.iter().map(|pattern| self.native_rule(pattern)));
        text
    }

    fn native_rule(&self, pattern: &Pattern<'_>) -> String {
        let replacement = self.rule(pattern).replacement;
        let (mut arguments, mut tests) = (String::new(), Vec::new());
        for (slot, nonterminal) in self.parameters(pattern) {
            arguments += &format!(", x{slot}");
            if nonterminal.is_some_and(|found| self.is_register(found)) {
                arguments += ".index() as u32";
            }
            if let Some(test) = self.test_at(pattern, slot) {
                tests.push(
                    test.replace("(c,", &format!("(x{slot},")).replace("c.", &format!("x{slot}.")),
                );
            }
        }
        let (name, number) =
            (self.description.nonterminals[usize::from(replacement)].name, pattern.rule);
        let (result, call) = if self.is_register(replacement) {
            ("d: ", format!("crate::rule{number}(cx, d.index() as u32{arguments});"))
        } else {
            ("", format!("crate::rule{number}(cx{arguments})"))
        };
        let predicate =
            if tests.is_empty() { String::new() } else { format!(" if {}", tests.join(" && ")) };
        let (template, cost) = (self.template(pattern, 0), pattern.cost);
        format!("{result}{name} <- {template} <{cost}, {{ {call} }}>{predicate};\n")
    }

    fn template(&self, pattern: &Pattern<'_>, slot: usize) -> String {
        let Some(operator) = self.operator_at(pattern, slot) else {
            let nonterminal = self.nonterminal_at(pattern, slot).expect("the slot is an operand");
            return format!(
                "x{slot}: {}",
                self.description.nonterminals[usize::from(nonterminal)].name
            );
        };
        let mut text = operator.name.to_owned();
        if let Some(value) = self.literal_at(pattern, slot) {
            text += &format!("[{value}]");
        } else if has_integer(operator) {
            text += &format!("[x{slot}]");
        }
        let operands: Vec<String> = operands_of(pattern, slot)
            .into_iter()
            .map(|slot| self.template(pattern, slot))
            .collect();
        if operands.is_empty() { text } else { format!("{text}({})", operands.join(", ")) }
    }
}

/// The type of a nonterminal's value, or of a payload, in Rust and in ISLE.
pub fn type_name(nonterminal: Option<u16>) -> String {
    nonterminal.map_or("i64".to_owned(), |nonterminal| format!("Value{nonterminal}"))
}
