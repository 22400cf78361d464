//! Rules, and the patterns that they expand into.

use super::{Action, NONE};

/// What applying a rule does with its operands' registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Holds them for the instruction that uses the result.
    Operand,
    /// Frees them and leaves a register.
    Define,
    /// Frees them and leaves a fresh temporary.
    Store,
    /// Frees them and leaves nothing.
    Statement,
}

#[derive(Clone, Copy, Debug)]
pub struct Rule<'a> {
    /// As in `reg <- Add(reg, Const)`.
    pub text: &'a str,
    pub file: &'a str,
    pub line: u32,
    pub replacement: u16,
    /// The template's nodes in preorder, as written. An index into this is a *slot*.
    pub template: &'a [Part],
    /// The template's nonterminals, as written.
    pub operands: &'a [Operand],
    pub role: Role,
    pub action: Action<'a>,
    /// The operand whose register the result overwrites, or `NONE`.
    pub tied: u16,
    /// Where the tied operand and the result differ in width, which member of the wider the
    /// narrower is, or `NONE`.
    pub member: u16,
    /// The result's seat in its class, or `NONE` for any.
    pub fixed: u16,
    pub distinct: bool,
    pub scratch: &'a [Scratch],
    /// Units.
    pub clobbers: &'a [u8],
    /// Whether `Predicates::check` has the last word on a match.
    pub checked: bool,
    /// Whether that check adds to the cost.
    pub computed: bool,
    /// Whether that check reads nothing but features.
    pub switched: bool,
}

impl Rule<'_> {
    pub const PLAIN: Self = Self {
        text: "",
        file: "",
        line: 0,
        replacement: 0,
        template: &[],
        operands: &[],
        role: Role::Operand,
        action: Action::None,
        tied: NONE,
        member: NONE,
        fixed: NONE,
        distinct: false,
        scratch: &[],
        clobbers: &[],
        checked: false,
        computed: false,
        switched: false,
    };

    pub fn is_chain(&self) -> bool {
        matches!(self.template, [Part::Operand])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// An operator's code, and how many operands the template lists for it.
    Operator(u16, u8),
    /// The same, where a `Rest` takes any further operands.
    Open(u16, u8),
    Operand,
    /// The operand at its path and all after it.
    Rest,
}

/// A template's nonterminal: its slot, which it is, and its fixed seat or `NONE`.
#[derive(Clone, Copy, Debug)]
pub struct Operand(pub u16, pub u16, pub u16);

/// A scratch register: its class, and its fixed seat or `NONE`.
#[derive(Clone, Copy, Debug)]
pub struct Scratch(pub u16, pub u16);

/// A rule with its commutative operands in one order and its payloads in one range.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub rule: u16,
    pub cost: u32,
    /// For each slot, the operand numbers that lead to it from the root.
    pub paths: &'a [&'a [u8]],
    /// The rule's operands as they lie in the tree, left to right. Empty if as written.
    pub order: &'a [u16],
    /// Slots whose payload bits must lie in given ranges.
    pub guards: &'a [(u16, Ranges<'a>)],
}

impl Pattern<'_> {
    pub const PLAIN: Self = Self { rule: 0, cost: 0, paths: &[], order: &[], guards: &[] };

    /// The number in the rule of the operand that lies at `position` in the tree.
    #[inline]
    pub fn operand_at(&self, position: usize) -> usize {
        self.order.get(position).map_or(position, |&operand| operand.into())
    }
}

/// Inclusive ranges of payload bits.
pub type Ranges<'a> = &'a [(i64, i64)];
