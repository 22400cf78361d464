//! A machine that runs without being compiled: the runtime's own selector over the lowered
//! description, with predicates evaluated from the pure subset.

mod print;

use crate::grammar::{Condition, Cost, Grammar};
use crate::pure::eval::{Inputs, Value};
use cgg_runtime::v2::{self as rt, Description, Match, OperatorInfo, Payload, Standalone};
use cgg_runtime::{Machine, Node, Operator, Predicates, Symbol};

#[derive(Clone)]
pub struct Interpreter<'a> {
    pub grammar: &'a Grammar,
    pub description: &'a Description<'a>,
    /// Whether code that cgg cannot run counts as 1. Otherwise the machine must have none.
    pub trusts_code: bool,
    features: Vec<bool>,
}

impl<'a> Interpreter<'a> {
    pub fn new(grammar: &'a Grammar, description: &'a Description<'a>) -> Self {
        let features = vec![false; description.features.len()];
        Self { grammar, description, trusts_code: false, features }
    }
}

#[derive(Clone, Debug)]
pub struct TreeOperator<'a> {
    info: &'a OperatorInfo<'a>,
    /// Any payload but text. One of a user's type is kept as the text it was written as.
    scalar: Payload<'static>,
    text: Option<Symbol>,
    class: u16,
}

impl TreeOperator<'_> {
    fn value(&self) -> Value<'_> {
        match self.payload() {
            Payload::None | Payload::Other(_) => Value::Nothing,
            Payload::Text(text) => Value::Text(text),
            Payload::F32(value) => Value::Float(value.into()),
            Payload::F64(value) => Value::Float(value),
            integer => Value::Integer(integer.integer()),
        }
    }
}

impl PartialEq for TreeOperator<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.info.code == other.info.code && self.value() == other.value()
    }
}

impl Operator for TreeOperator<'_> {
    fn info(&self) -> &OperatorInfo<'_> {
        self.info
    }

    fn payload(&self) -> Payload<'_> {
        self.text.as_deref().map_or(self.scalar, Payload::Text)
    }
}

impl rt::Labelled for TreeOperator<'_> {
    fn payload_class(&self) -> u16 {
        self.class
    }
}

impl<'a> rt::Generated<TreeOperator<'a>, ()> for Interpreter<'a> {
    type Stacks = rt::NoStacks;
    type Rows = rt::Rows;

    fn text_action(_: u16) -> fn(&Self, u16, &Node<'_, TreeOperator<'a>>, &mut rt::Printer) {
        |machine, pattern, root, out| {
            print::Step::new(machine, Match::new(machine.description, pattern, *root), out)
                .print(out);
        }
    }

    fn scheduler() -> Option<Box<dyn rt::Schedule<TreeOperator<'a>>>> {
        Some(rt::scheduler())
    }
}

impl<'a> Machine for Interpreter<'a> {
    type Operator = TreeOperator<'a>;
    type Nonterminal = u16;
    type Value = ();

    fn description(&self) -> &Description<'_> {
        self.description
    }

    fn compute(&self, formula: u16, arguments: &[i128]) -> Option<i128> {
        let formula = &self.grammar.formulas[usize::from(formula)];
        formula
            .evaluate(&Arguments { slots: formula.slots(), arguments, features: &self.features })?
            .integer()
    }
}

impl Predicates<()> for Interpreter<'_> {
    fn check(&self, matched: Match<'_, Self::Operator>, _: &()) -> Option<u32> {
        let (rule, inputs) = (
            &self.grammar.rules[usize::from(matched.number())],
            Matched { matched, features: &self.features },
        );
        let value = |condition: &Condition| match condition {
            Condition::Pure(expr) => expr.evaluate(&inputs)?.integer(),
            _ if self.trusts_code => Some(1),
            Condition::Rust(_) | Condition::Foreign(_) => {
                unreachable!("such a machine is refused before it runs")
            }
        };
        rule.conditions.iter().all(|condition| value(condition) == Some(1)).then_some(())?;
        if let Cost::Computed(cost) = &rule.cost { value(cost)?.try_into().ok() } else { Some(0) }
    }
}

impl<'a> Standalone for Interpreter<'a> {
    fn operator(&self, code: u16, payload: Payload<'_>) -> Option<TreeOperator<'a>> {
        let info = self.description.operators.get(usize::from(code))?;
        let class = rt::payload_class(self.description, payload.bits());
        let scalar = match payload {
            Payload::Text(text) => {
                return Some(TreeOperator {
                    info,
                    scalar: Payload::None,
                    text: Some(text.into()),
                    class,
                });
            }
            Payload::None | Payload::Other(_) => Payload::None,
            Payload::Integer(value) => Payload::Integer(value),
            Payload::Bool(value) => Payload::Bool(value),
            Payload::Char(value) => Payload::Char(value),
            Payload::F32(value) => Payload::F32(value),
            Payload::F64(value) => Payload::F64(value),
        };
        Some(TreeOperator { info, scalar, text: None, class })
    }

    fn enable(&mut self, feature: usize) {
        self.features[feature] = true;
    }
}

struct Matched<'m, 'a> {
    matched: Match<'m, TreeOperator<'a>>,
    features: &'m [bool],
}

impl<'v, 'm: 'v> Inputs<'v> for Matched<'m, '_> {
    fn payload(&self, slot: u16) -> Option<Value<'v>> {
        Some(self.matched.node(slot).operator().value())
    }

    fn feature(&self, feature: usize) -> Option<bool> {
        Some(self.features[feature])
    }

    fn operator_name(&self, slot: u16) -> Option<&'v str> {
        Some(self.matched.node(slot).operator().name())
    }

    fn same_subtree(&self, a: u16, b: u16) -> Option<bool> {
        Some(self.matched.node(a) == self.matched.node(b))
    }
}

struct Arguments<'m> {
    slots: Vec<u16>,
    arguments: &'m [i128],
    features: &'m [bool],
}

impl<'v> Inputs<'v> for Arguments<'_> {
    fn payload(&self, slot: u16) -> Option<Value<'v>> {
        self.arguments.get(self.slots.binary_search(&slot).ok()?).copied().map(Value::Integer)
    }

    fn feature(&self, feature: usize) -> Option<bool> {
        Some(self.features[feature])
    }
}
