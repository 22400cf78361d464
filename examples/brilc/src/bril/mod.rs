//! Bril's text form, read and checked: the core language with floats, memory and characters.

mod check;
mod infer;
mod opcode;
mod parse;
mod scan;

use std::fmt;

pub(crate) use opcode::Opcode;

use crate::Diagnostic;

/// The largest file that is read, in bytes.
pub const LARGEST_FILE: usize = 64 << 20;
/// The most functions, parameters, instructions and operands, all together.
const LARGEST_PROGRAM: usize = 1_000_000;
/// The most parameters of one function.
const MOST_PARAMETERS: usize = 10_000;

/// A Bril program in which every name is defined and every type agrees.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) functions: Vec<Function>,
    pub(crate) main: usize,
}

/// Reads and checks a Bril file, in UTF-8 or UTF-16, with any line ends.
///
/// ```
/// assert!(brilc::read(b"@main { x: int = const 4; print x; }").is_ok());
/// let error = brilc::read(b"@main {\n  print y;\n}").unwrap_err();
/// assert_eq!((error.line(), error.column()), (2, 9));
/// ```
///
/// # Errors
/// With the first fault, and its place.
pub fn read(bytes: &[u8]) -> Result<Program, Diagnostic> {
    if bytes.len() > LARGEST_FILE {
        let limit = LARGEST_FILE >> 20;
        return Err(Diagnostic::new(
            "",
            0..0,
            format!("the file is over the limit of {limit} MiB"),
        ));
    }
    let text = decode(bytes);
    let program = parse::parse(&text).and_then(|functions| check::check(&functions));
    program.map_err(|Fault { at, message }| Diagnostic::new(&text, at.range(), message))
}

/// Decodes as cgg does, but keeps a no-break or invisible character that stands between quotes.
fn decode(bytes: &[u8]) -> String {
    let Some(text) = str::from_utf8(bytes).ok().filter(|text| !text.contains('\0')) else {
        return cgg_runtime::v2::decode(bytes);
    };
    let tidy = |part: &str| match part.chars().nth(1).is_none() && !part.is_ascii() {
        true => part.to_owned(),
        false => cgg_runtime::v2::decode(part.as_bytes()),
    };
    text.trim_start_matches('\u{feff}').split('\'').map(tidy).collect::<Vec<_>>().join("'")
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub name: String,
    /// The parameters are the first variables.
    pub parameters: usize,
    pub variables: Vec<Type>,
    pub returns: Option<Type>,
    pub labels: usize,
    pub body: Vec<Instruction>,
}

/// Variables, labels and functions are numbers here.
#[derive(Clone, Debug)]
pub(crate) enum Instruction {
    Label(usize),
    /// A float is held as its bits.
    Constant(usize, i64),
    Operation {
        opcode: Opcode,
        result: Option<usize>,
        operands: Vec<usize>,
        targets: Vec<usize>,
    },
}

/// `ptr<ptr<int>>` is `int` under two pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Type {
    pub base: Base,
    pub pointers: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Int,
    Bool,
    Float,
    Char,
}

impl Type {
    pub const INT: Self = Self { base: Base::Int, pointers: 0 };
    pub const BOOL: Self = Self { base: Base::Bool, pointers: 0 };
    pub const FLOAT: Self = Self { base: Base::Float, pointers: 0 };
    pub const CHAR: Self = Self { base: Base::Char, pointers: 0 };

    pub fn pointee(self) -> Option<Self> {
        Some(Self { pointers: self.pointers.checked_sub(1)?, ..self })
    }
}

impl Base {
    const ALL: [Self; 4] = [Self::Int, Self::Bool, Self::Float, Self::Char];

    pub fn name(self) -> &'static str {
        ["int", "bool", "float", "char"][self as usize]
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pointers = self.pointers as usize;
        write!(f, "{}{}{}", "ptr<".repeat(pointers), self.base.name(), ">".repeat(pointers))
    }
}

/// A stretch of the source.
#[derive(Clone, Copy, Debug)]
struct Word<'a> {
    text: &'a str,
    start: usize,
}

impl<'a> Word<'a> {
    fn range(self) -> std::ops::Range<usize> {
        self.start..self.start + self.text.len()
    }

    fn fault(self, message: impl Into<String>) -> Fault<'a> {
        Fault { at: self, message: message.into() }
    }
}

/// In backticks, and cut short if it is very long.
impl fmt::Display for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let more = if self.text.chars().nth(60).is_some() { "…" } else { "" };
        write!(f, "`{:.60}{more}`", self.text)
    }
}

struct Fault<'a> {
    at: Word<'a>,
    message: String,
}
