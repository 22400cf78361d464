//! Why a function could not be compiled.

use std::fmt;

/// Why a function could not be compiled.
///
/// ```
/// cgg_macros::machine! { machine bare; operator Zero; reg <- Zero; }
/// let error = cgg_backend::Backend::new(bare::Machine::default()).unwrap_err();
/// assert!(error.to_string().ends_with("it declares no registers"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The three-address code breaks a rule of [`Function`](crate::Function).
    Malformed(String),
    /// The machine lacks something that the back end needs, or uses what it cannot handle.
    Machine(String),
    /// The selector failed, as on a tree without a cover.
    Selection(cgg_runtime::Error),
    /// One instruction needs more registers than there are.
    #[non_exhaustive]
    TooFewRegisters {
        /// The name of the register class.
        class: String,
        /// How many of its registers may be used.
        allowed: usize,
    },
    /// [`Allocation::check`](crate::Allocation::check) found a fault, which is a bug in this crate.
    WrongAllocation(String),
}

impl Error {
    /// A fault of the rule at a place in the machine's file.
    pub(crate) fn in_rule(file: &str, line: u32, problem: &str) -> Self {
        Self::Machine(format!("{file}:{line}: {problem}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(problem) => write!(f, "malformed function: {problem}"),
            Self::Machine(problem) => {
                write!(f, "the machine does not suit the back end: {problem}")
            }
            Self::Selection(error) => error.fmt(f),
            Self::TooFewRegisters { class, allowed } => {
                write!(
                    f,
                    "an instruction needs more `{class}` registers than the {allowed} allowed"
                )
            }
            Self::WrongAllocation(problem) => write!(f, "wrong register allocation: {problem}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<cgg_runtime::Error> for Error {
    fn from(error: cgg_runtime::Error) -> Self {
        Self::Selection(error)
    }
}
