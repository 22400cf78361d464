//! A machine as written.

use super::code::Code;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    pub fn new(text: impl Into<String>, span: Span) -> Self {
        Self { text: text.into(), span }
    }
}

#[derive(Clone, Debug)]
pub enum Item {
    Machine(Name),
    Operator(Operator),
    Start {
        nonterminal: Name,
        sorts: Vec<Name>,
    },
    Nonterminal {
        name: Name,
        rust_type: Option<Code>,
        storage: Storage,
    },
    Reserved(Vec<Name>),
    Feature(Name),
    Context(Code),
    Error(Code),
    Include(Name),
    Complete(Span),
    Rust(Code),
    Allow(Allow),
    Rule(Box<Rule>),
    /// The replacement of a rule that did not parse, so that its uses raise no second error.
    BrokenRule(Name),
    Peephole(Peephole),
}

#[derive(Clone, Debug)]
pub struct Allow {
    pub names: Vec<Name>,
    /// The item that it stands on; `None` for the whole machine.
    pub scope: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Operator {
    pub name: Name,
    pub payload: Option<Code>,
    pub default: Option<(i128, Span)>,
    pub operands: Vec<Name>,
    /// Whether the last of `operands` stands for any number.
    pub variadic: bool,
    pub sort: Option<Name>,
    pub properties: Vec<Name>,
}

#[derive(Clone, Debug)]
pub enum Storage {
    None,
    Memory,
    Register(Vec<Seat>),
}

#[derive(Clone, Debug)]
pub enum Seat {
    Single { name: Name, views: Vec<Name> },
    Pair(Vec<Name>),
}

/// The `.1` of `x.1: r8`.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub span: Span,
    pub number: i128,
}

/// `d: reg @ R0`, as a result or a scratch register.
#[derive(Clone, Debug)]
pub struct Place {
    pub binding: Option<Name>,
    pub member: Option<Member>,
    pub nonterminal: Name,
    pub fixed: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub span: Span,
    pub result: Place,
    pub template: Template,
    pub cost: Cost,
    pub action: Option<Action>,
    pub distinct: Option<Span>,
    pub scratch: Vec<Place>,
    pub clobbers: Vec<Name>,
    pub predicate: Option<Predicate>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub span: Span,
    pub binding: Option<Name>,
    pub member: Option<Member>,
    pub name: Name,
    pub payload: Option<Payload>,
    pub operands: Option<Vec<Template>>,
    pub variadic: bool,
    pub fixed: Option<Name>,
}

#[derive(Clone, Debug)]
pub enum Payload {
    Name(Name),
    Integer(i128, Span),
}

#[derive(Clone, Debug)]
pub enum Cost {
    Constant(u32),
    Rust(Code),
    /// C that cgg cannot evaluate.
    Foreign(Name),
}

#[derive(Clone, Debug)]
pub enum Predicate {
    Rust(Code),
    /// C that cgg cannot evaluate.
    Foreign(Name),
}

#[derive(Clone, Debug)]
pub struct Action {
    pub emit: bool,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Text(Text),
    Rust(Code),
}

#[derive(Clone, Debug)]
pub struct Text {
    pub parts: Vec<TextPart>,
}

#[derive(Clone, Debug)]
pub enum TextPart {
    Literal(String),
    /// `{code:format}`. One that a family filled in with a name prints that name if it is not bound.
    Hole {
        code: Code,
        format: String,
        from_family: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Peephole {
    pub span: Span,
    pub before: Vec<Text>,
    pub after: Vec<Text>,
    pub condition: Option<Code>,
}
