//! A machine as constant data. `cgg run` builds the same records that generated code holds.

use super::{Engine, PayloadKind};
use core::ops::BitOr;

/// Stands for "none" wherever an index is optional.
pub const NONE: u16 = u16::MAX;

/// How many independent sets of registers a machine may have.
pub const MAX_BANKS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Description<'a> {
    pub name: &'a str,
    pub operators: &'a [OperatorInfo<'a>],
    pub nonterminals: &'a [Nonterminal<'a>],
    pub start: u16,
    pub features: &'a [&'a str],
    pub classes: &'a [Class<'a>],
    pub rules: &'a [Rule<'a>],
    /// In order of preference among equal costs.
    pub patterns: &'a [Pattern<'a>],
    pub peepholes: &'a [Peephole<'a>],
    /// Each pattern's rule again, packed for the loop over a cover. Empty if their numbers are equal.
    pub pattern_rules: &'a [u16],
    /// Sorted. A payload's class is the number of these that it is not below. There are 2ⁿ - 1.
    pub thresholds: &'a [i64],
    pub engine: Engine<'a>,
}

impl Description<'_> {
    pub const PLAIN: Self = Self {
        name: "",
        operators: &[],
        nonterminals: &[],
        start: 0,
        features: &[],
        classes: &[],
        rules: &[],
        patterns: &[],
        peepholes: &[],
        pattern_rules: &[],
        thresholds: &[],
        engine: Engine::Dynamic(super::Candidates {
            productions: &[],
            by_operator: &[],
            by_source: &[],
        }),
    };
}

impl<'a> Description<'a> {
    #[inline]
    pub fn rule_of(&self, pattern: u16) -> &'a Rule<'a> {
        &self.rules[usize::from(self.patterns[usize::from(pattern)].rule)]
    }

    /// The register class in which a nonterminal lives, or `NONE`.
    pub fn class_of(&self, nonterminal: u16) -> u16 {
        self.nonterminals[usize::from(nonterminal)].class
    }
}

/// What an operator or a subtree does to memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Touch(pub(crate) u8);

impl Touch {
    pub const NOTHING: Self = Self(0);
    pub const READS: Self = Self(1);
    pub const EFFECT: Self = Self(3);

    /// Whether the two must stay in source order.
    #[inline]
    pub fn conflicts(self, other: Self) -> bool {
        (self.0 >> 1 & other.0) | (other.0 >> 1 & self.0) != 0
    }
}

impl BitOr for Touch {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OperatorInfo<'a> {
    pub name: &'a str,
    /// The operator's index.
    pub code: u16,
    /// For an operator that keeps its operands in a list: the code of the list's links. The next
    /// code ends the list. Otherwise `NONE`.
    pub link: u16,
    /// The number of operands; the least number, if variadic.
    pub arity: u8,
    pub variadic: bool,
    pub payload: PayloadKind,
    /// The payload when tree text gives none.
    pub default: Option<i128>,
    /// Whether some rule tests the range of its payload.
    pub guarded: bool,
    pub touch: Touch,
    /// Only ever a whole instruction with no result, so taken to have an effect when scheduling.
    pub statement: bool,
    pub commutative: bool,
    pub associative: bool,
}

impl OperatorInfo<'_> {
    pub const PLAIN: Self = Self {
        name: "",
        code: 0,
        link: NONE,
        arity: 0,
        variadic: false,
        payload: PayloadKind::None,
        default: None,
        guarded: false,
        touch: Touch::NOTHING,
        statement: false,
        commutative: false,
        associative: false,
    };

    #[inline]
    pub fn is_list(&self) -> bool {
        self.link != NONE
    }

    #[inline]
    pub fn accepts(&self, operands: usize) -> bool {
        let arity = usize::from(self.arity);
        operands == arity || (self.variadic && operands > arity)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Nonterminal<'a> {
    pub name: &'a str,
    /// Its register class, or `NONE`.
    pub class: u16,
    pub memory: bool,
}

impl Nonterminal<'_> {
    pub const PLAIN: Self = Self { name: "", class: NONE, memory: false };
}

#[derive(Clone, Copy, Debug)]
pub struct Class<'a> {
    pub name: &'a str,
    /// Classes that share a register have one bank.
    pub bank: u8,
    /// In the order declared. Empty if the class is only ever virtual.
    pub seats: &'a [Seat<'a>],
    /// The patterns of the unconditional rules that copy, spill and reload a value, or `NONE`.
    pub copy: u16,
    pub store: u16,
    pub load: u16,
}

impl Class<'_> {
    pub const PLAIN: Self =
        Self { name: "", bank: 0, seats: &[], copy: NONE, store: NONE, load: NONE };
}

/// One member of a class: a register, or a pair.
#[derive(Clone, Copy, Debug)]
pub struct Seat<'a> {
    pub name: &'a str,
    /// What `{r.0}`, `{r.1}` and so on print.
    pub views: &'a [&'a str],
    /// The physical registers it occupies, numbered across the machine.
    pub units: &'a [u8],
    pub reserved: bool,
}

impl Seat<'_> {
    pub const PLAIN: Self = Self { name: "", views: &[], units: &[], reserved: false };
}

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

pub(crate) fn in_ranges(ranges: Ranges<'_>, bits: i64) -> bool {
    ranges.iter().any(|&(low, high)| (low..=high).contains(&bits))
}

#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    None,
    Text(&'a [Piece<'a>]),
    Emit(&'a [Piece<'a>]),
    Rust,
}

/// A stretch of a text action. A *view* is an index into `Seat::views`, or `NONE` for the name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece<'a> {
    Text(&'a str),
    /// The result, in a view.
    Result(u16),
    /// An operand by its number in the rule, in a view. In a peephole rule, a hole.
    Operand(u16, u16),
    /// A scratch register, in a view.
    Scratch(u16, u16),
    /// The payload at a slot.
    Payload(u16, Radix),
    /// The subtree at a slot, as tree text.
    Subtree(u16),
    /// `Machine::compute` of a formula over the payloads at these slots, or these peephole holes.
    Formula(u16, &'a [u16], Radix),
}

/// How an integer prints. Hexadecimal shows a negative number as two's complement in its width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    Decimal,
    /// Of an integer `bits` wide, padded with zeros to `digits`.
    Hex {
        prefix: bool,
        upper: bool,
        bits: u8,
        digits: u8,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Peephole<'a> {
    pub file: &'a str,
    pub line: u32,
    /// Lines made of `Piece::Text` and `Piece::Operand(hole, NONE)`. No two holes are adjacent.
    pub before: &'a [&'a [Piece<'a>]],
    /// Lines that may also hold `Piece::Formula`.
    pub after: &'a [&'a [Piece<'a>]],
    /// Holes that must be registers which nothing reads after the matched lines.
    pub dead: &'a [u16],
    /// A formula and the holes it takes, each an `i64`. It must come to `Some(1)`.
    pub condition: Option<(u16, &'a [u16])>,
}

impl Peephole<'_> {
    pub const PLAIN: Self =
        Self { file: "", line: 0, before: &[], after: &[], dead: &[], condition: None };
}
