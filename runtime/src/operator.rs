//! What a node is: an operator with its payload.

use crate::v1::{OperatorInfo, Payload};
use alloc::{string::String, sync::Arc};
use core::{fmt, ops::Deref};

/// An operator with its payload. The generated `Op` enum implements this; your code never does.
///
/// ```
#[doc = include_str!("example.txt")]
/// use cgg_runtime::Operator;
/// assert_eq!(toy::Op::Const(7).name(), "Const");
/// ```
pub trait Operator: Clone + PartialEq {
    /// The operator's name, as the machine spells it.
    fn name(&self) -> &str {
        self.info().name
    }

    /// Whether any rule tests a payload's range, and whether any operator touches memory. Where
    /// not, the forest is spared the bookkeeping.
    #[doc(hidden)]
    const HAS_GUARDS: bool = true;
    #[doc(hidden)]
    const HAS_EFFECTS: bool = true;

    #[doc(hidden)]
    fn info(&self) -> &OperatorInfo<'_>;

    #[doc(hidden)]
    fn payload(&self) -> Payload<'_>;
}

/// A name, as the payload of an operator. Cloning one does not allocate.
///
/// ```
/// let name = cgg_runtime::Symbol::from("x");
/// assert_eq!(name, "x");
/// assert_eq!(name.len(), 1);
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(Arc<str>);

impl Symbol {
    /// The name's text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Deref for Symbol {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Symbol {
    fn from(name: &str) -> Self {
        Self(name.into())
    }
}

impl From<String> for Symbol {
    fn from(name: String) -> Self {
        Self(name.into())
    }
}

impl PartialEq<&str> for Symbol {
    fn eq(&self, other: &&str) -> bool {
        self.as_str() == *other
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
