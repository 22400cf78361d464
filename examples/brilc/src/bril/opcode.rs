//! Bril's operations, and the types of those that have only one set.

use super::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opcode {
    Add,
    Sub,
    Mul,
    Div,
    Not,
    And,
    Or,
    /// These five compare integers or characters.
    Eq,
    Lt,
    Le,
    Gt,
    Ge,
    FAdd,
    FSub,
    FMul,
    FDiv,
    FEq,
    FLt,
    FLe,
    FGt,
    FGe,
    CharToInt,
    IntToChar,
    Id,
    Nop,
    Print,
    Jump,
    Branch,
    Call,
    Return,
    Alloc,
    Free,
    Load,
    Store,
    PointerAdd,
}

/// The types of an operation's operands and of its result.
pub(super) type Signature = (&'static [Type], Option<Type>);

const ARITHMETIC: Option<Signature> = Some((&[Type::INT; 2], Some(Type::INT)));
const LOGIC: Option<Signature> = Some((&[Type::BOOL; 2], Some(Type::BOOL)));
const INT_TEST: Option<Signature> = Some((&[Type::INT; 2], Some(Type::BOOL)));
const CHAR_TEST: Option<Signature> = Some((&[Type::CHAR; 2], Some(Type::BOOL)));
const FLOATING: Option<Signature> = Some((&[Type::FLOAT; 2], Some(Type::FLOAT)));
const FLOAT_TEST: Option<Signature> = Some((&[Type::FLOAT; 2], Some(Type::BOOL)));

pub(super) const OPERATIONS: &[(&str, Opcode, Option<Signature>)] = &[
    ("id", Opcode::Id, None),
    ("add", Opcode::Add, ARITHMETIC),
    ("sub", Opcode::Sub, ARITHMETIC),
    ("mul", Opcode::Mul, ARITHMETIC),
    ("div", Opcode::Div, ARITHMETIC),
    ("not", Opcode::Not, Some((&[Type::BOOL], Some(Type::BOOL)))),
    ("and", Opcode::And, LOGIC),
    ("or", Opcode::Or, LOGIC),
    ("eq", Opcode::Eq, INT_TEST),
    ("lt", Opcode::Lt, INT_TEST),
    ("le", Opcode::Le, INT_TEST),
    ("gt", Opcode::Gt, INT_TEST),
    ("ge", Opcode::Ge, INT_TEST),
    ("jmp", Opcode::Jump, Some((&[], None))),
    ("br", Opcode::Branch, Some((&[Type::BOOL], None))),
    ("nop", Opcode::Nop, Some((&[], None))),
    ("print", Opcode::Print, None),
    ("call", Opcode::Call, None),
    ("ret", Opcode::Return, None),
    ("alloc", Opcode::Alloc, None),
    ("free", Opcode::Free, None),
    ("load", Opcode::Load, None),
    ("store", Opcode::Store, None),
    ("ptradd", Opcode::PointerAdd, None),
    ("fadd", Opcode::FAdd, FLOATING),
    ("fsub", Opcode::FSub, FLOATING),
    ("fmul", Opcode::FMul, FLOATING),
    ("fdiv", Opcode::FDiv, FLOATING),
    ("feq", Opcode::FEq, FLOAT_TEST),
    ("flt", Opcode::FLt, FLOAT_TEST),
    ("fle", Opcode::FLe, FLOAT_TEST),
    ("fgt", Opcode::FGt, FLOAT_TEST),
    ("fge", Opcode::FGe, FLOAT_TEST),
    ("ceq", Opcode::Eq, CHAR_TEST),
    ("clt", Opcode::Lt, CHAR_TEST),
    ("cle", Opcode::Le, CHAR_TEST),
    ("cgt", Opcode::Gt, CHAR_TEST),
    ("cge", Opcode::Ge, CHAR_TEST),
    ("char2int", Opcode::CharToInt, Some((&[Type::CHAR], Some(Type::INT)))),
    ("int2char", Opcode::IntToChar, Some((&[Type::INT], Some(Type::CHAR)))),
];
