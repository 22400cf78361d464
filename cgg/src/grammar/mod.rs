//! A machine with every name resolved and checked. Later stages take this to be well formed.

mod actions;
mod constraints;
mod declarations;
mod formulas;
mod parts;
mod peepholes;
mod registers;
mod resolve;
mod rules;
mod typing;

pub use parts::Part;
pub use resolve::resolve;

use crate::pure::translate::{Bindings, Library};
use crate::pure::{Expr, Type, intervals::Intervals};
use crate::source::Span;
use crate::syntax::ast::{Allow, Name};
use crate::syntax::code::Code;
use cgg_runtime::v2::{Radix, Role, Touch};
use std::ops::{Index, IndexMut};

macro_rules! ids {
    ($($id:ident indexes $field:ident of $item:ty;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub u16);

        impl $id {
            pub fn index(self) -> usize {
                self.0.into()
            }
        }

        impl Index<$id> for Grammar {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }

        impl IndexMut<$id> for Grammar {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.index()]
            }
        }
    )*};
}

ids! {
    OperatorId indexes operators of Operator;
    NonterminalId indexes nonterminals of Nonterminal;
    RuleId indexes rules of Rule;
    ClassId indexes classes of Class;
    SortId indexes sorts of String;
}

pub struct Grammar {
    pub name: Name,
    pub operators: Vec<Operator>,
    pub nonterminals: Vec<Nonterminal>,
    pub rules: Vec<Rule>,
    pub classes: Vec<Class>,
    /// Sort 0 is `_`.
    pub sorts: Vec<String>,
    pub start: NonterminalId,
    /// The sorts that a root may have. Empty for any.
    pub start_sorts: Vec<SortId>,
    pub peepholes: Vec<Peephole>,
    /// What `Piece::Formula` and peephole conditions refer to. Each takes its `slots()` as arguments.
    pub formulas: Vec<Expr>,
    /// The `complete;` declaration.
    pub complete: Option<Span>,
    pub allows: Vec<Allow>,
    pub library: Library,
    pub rust_items: Vec<Code>,
    pub payload_types: Vec<Code>,
    pub context: Option<Code>,
    pub error: Option<Code>,
}

pub struct Operator {
    pub name: Name,
    pub payload: Option<Type>,
    /// The payload when tree text gives none.
    pub default: Option<i128>,
    pub operands: Vec<SortId>,
    /// The sort of any number of further operands.
    pub rest: Option<SortId>,
    pub sort: SortId,
    pub commutative: bool,
    pub associative: bool,
    pub touch: Touch,
    /// Only ever the root of an instruction with no result.
    pub statement: bool,
}

impl Operator {
    /// Whether the forest keeps its operands in a list of hidden links.
    pub fn is_list(&self) -> bool {
        self.rest.is_some() || self.operands.len() > 2
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    None,
    Memory,
    Register(ClassId),
}

pub struct Nonterminal {
    /// Its declaration, or else its first rule.
    pub name: Name,
    pub storage: Storage,
    pub value: ValueType,
}

/// What Rust actions make of a nonterminal.
#[derive(Clone, Debug)]
pub enum ValueType {
    Unit,
    Text,
    Register,
    Declared(Code),
}

pub struct Class {
    pub nonterminal: NonterminalId,
    pub bank: u8,
    pub seats: Vec<Seat>,
}

pub struct Seat {
    pub name: String,
    pub views: Vec<String>,
    pub units: Vec<u8>,
    pub reserved: bool,
}

pub struct Rule {
    pub span: Span,
    pub replacement: NonterminalId,
    /// The result's name, unless it is an operand's.
    pub result: Option<Name>,
    /// The template's nodes in preorder. An index into this is a *slot*.
    pub template: Vec<Slot>,
    pub cost: Cost,
    /// The part of the predicate that the slots' guards do not already say. All must hold.
    pub conditions: Vec<Condition>,
    /// The predicate as written.
    pub predicate: Option<Span>,
    /// Whether the predicate is false for every tree.
    pub never: bool,
    pub role: Role,
    pub action: Action,
    /// The slot whose register the result overwrites.
    pub tied: Option<u16>,
    /// How the two overlap, if they differ in width.
    pub part: Option<Part>,
    /// The result's seat.
    pub fixed: Option<u16>,
    pub distinct: bool,
    pub scratch: Vec<Scratch>,
    pub clobbers: Vec<u8>,
}

pub struct Slot {
    pub span: Span,
    pub name: Option<Name>,
    pub kind: SlotKind,
}

pub enum SlotKind {
    Operator {
        operator: OperatorId,
        operands: Vec<u16>,
        payload: Option<Name>,
        /// The payloads that match, unless all do.
        guard: Option<Intervals>,
    },
    Operand {
        nonterminal: NonterminalId,
        fixed: Option<u16>,
    },
    /// All remaining operands of a variadic operator.
    Rest {
        nonterminal: NonterminalId,
    },
}

impl Slot {
    pub fn nonterminal(&self) -> Option<NonterminalId> {
        match self.kind {
            SlotKind::Operand { nonterminal, .. } | SlotKind::Rest { nonterminal } => {
                Some(nonterminal)
            }
            SlotKind::Operator { .. } => None,
        }
    }

    pub fn operator(&self) -> Option<OperatorId> {
        if let SlotKind::Operator { operator, .. } = self.kind { Some(operator) } else { None }
    }

    pub fn operands(&self) -> &[u16] {
        if let SlotKind::Operator { operands, .. } = &self.kind { operands } else { &[] }
    }
}

pub struct Scratch {
    pub name: Option<Name>,
    pub class: ClassId,
    pub fixed: Option<u16>,
}

pub enum Cost {
    Constant(u32),
    /// A cost for each set of values of the payload at a slot. Other values do not match.
    Steps(u16, Vec<(u32, Intervals)>),
    Computed(Condition),
}

/// A predicate or a cost that is worked out for each match.
pub enum Condition {
    Pure(Expr),
    /// Rust outside the subset.
    Rust(Code),
    /// C from an lburg file.
    Foreign(Name),
}

pub enum Action {
    None,
    Text(Vec<Piece>),
    Emit(Vec<Piece>),
    Rust(Code),
}

impl Action {
    /// The pieces of a text action.
    pub fn pieces(&self) -> &[Piece] {
        if let Self::Text(pieces) | Self::Emit(pieces) = self { pieces } else { &[] }
    }
}

/// What a hole prints for a rule's result.
pub enum Printing<'r> {
    Nothing,
    /// Its register or temporary.
    Place,
    /// Whatever it would print for the operand at this slot.
    Operand(u16),
    Text(&'r [Piece]),
}

/// As the runtime's `Piece`, but an operand is named by its slot.
#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Text(String),
    Result(Option<u16>),
    Operand(u16, Option<u16>),
    Scratch(u16, Option<u16>),
    Payload(u16, Radix),
    Subtree(u16),
    Formula(u16, Radix),
}

/// Its holes are numbered, and stand where a rule's slots do.
pub struct Peephole {
    pub span: Span,
    pub before: Vec<Vec<Piece>>,
    pub after: Vec<Vec<Piece>>,
    pub dead: Vec<u16>,
    pub condition: Option<u16>,
}

impl Rule {
    /// The nonterminal that a chain rule starts from.
    pub fn chain_source(&self) -> Option<NonterminalId> {
        self.template[0].nonterminal()
    }

    /// Whether its value is only text or its operand, with no instruction to make it.
    pub fn passes_on(&self) -> bool {
        matches!(self.action, Action::Text(_))
            || (matches!(self.action, Action::None) && self.chain_source().is_some())
    }

    /// Whether it prints an instruction.
    pub fn emits_text(&self) -> bool {
        matches!(&self.action, Action::Emit(pieces) if !pieces.is_empty())
    }

    pub fn printing(&self) -> Printing<'_> {
        match (&self.action, self.role, self.tied) {
            (Action::Text(pieces), ..) => Printing::Text(pieces),
            (_, Role::Store, _) => Printing::Place,
            (Action::None, ..) if self.chain_source().is_some() && self.part.is_none() => {
                Printing::Operand(0)
            }
            (_, Role::Define, _) => Printing::Place,
            (_, _, Some(tied)) => Printing::Operand(tied),
            (_, _, None) => Printing::Nothing,
        }
    }

    /// The slots that are nonterminals, as written.
    pub fn operands(&self) -> impl Iterator<Item = (u16, NonterminalId)> {
        (0..).zip(&self.template).filter_map(|(slot, part)| Some((slot, part.nonterminal()?)))
    }

    /// The conditions, then any computed cost.
    pub fn checks(&self) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().chain(if let Cost::Computed(cost) = &self.cost {
            Some(cost)
        } else {
            None
        })
    }

    pub fn is_checked(&self) -> bool {
        self.checks().next().is_some()
    }
}

impl Grammar {
    pub fn class_of(&self, nonterminal: NonterminalId) -> Option<ClassId> {
        if let Storage::Register(class) = self[nonterminal].storage { Some(class) } else { None }
    }

    pub fn has_rust_actions(&self) -> bool {
        self.rules.iter().any(|rule| matches!(rule.action, Action::Rust(_)))
    }

    /// The names that a rule's predicate and cost can use.
    pub fn bindings(&self, rule: &Rule) -> Bindings {
        formulas::bindings(self, &rule.template)
    }

    /// As in `reg <- Add(reg, Const)`.
    pub fn rule_text(&self, rule: &Rule) -> String {
        let mut text = format!("{} <- ", self[rule.replacement].name.text);
        self.write_template(rule, 0, &mut text);
        text
    }

    pub fn write_template(&self, rule: &Rule, slot: u16, text: &mut String) {
        let slot = &rule.template[usize::from(slot)];
        match slot.kind {
            SlotKind::Operator { operator, .. } => text.push_str(&self[operator].name.text),
            SlotKind::Operand { nonterminal, .. } => text.push_str(&self[nonterminal].name.text),
            SlotKind::Rest { nonterminal } => text.extend([&self[nonterminal].name.text, ".."]),
        }
        for (position, &operand) in slot.operands().iter().enumerate() {
            text.push_str(if position == 0 { "(" } else { ", " });
            self.write_template(rule, operand, text);
        }
        text.extend(slot.operands().first().map(|_| ')'));
    }
}
