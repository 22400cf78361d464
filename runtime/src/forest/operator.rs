//! What a node is: an operator with its payload.

use super::Payload;
use crate::description::OperatorInfo;
use alloc::{string::String, sync::Arc};
use core::{fmt, ops::Deref};

/// An operator with its payload. The generated `Op` enum implements this; your code never does.
///
/// ```
#[doc = include_str!("../example.txt")]
/// use cgg_runtime::Operator;
/// assert_eq!(toy::Op::Const(7).name(), "Const");
/// ```
pub trait Operator: Clone + PartialEq + Labelled {
    /// The operator's name, as the machine spells it.
    fn name(&self) -> &str {
        self.info().name
    }

    /// Whether any rule tests a payload's range, whether any operator touches memory, and whether
    /// any keeps its operands in a list. Where not, the forest is spared the bookkeeping.
    #[doc(hidden)]
    const HAS_GUARDS: bool = true;
    #[doc(hidden)]
    const HAS_EFFECTS: bool = true;
    #[doc(hidden)]
    const HAS_LISTS: bool = true;

    #[doc(hidden)]
    fn info(&self) -> &OperatorInfo<'_>;

    #[doc(hidden)]
    fn payload(&self) -> Payload<'_>;

    /// The operator's code, and its number of operands; `u8::MAX` if it keeps them in a list.
    #[doc(hidden)]
    #[inline(always)]
    fn code_and_arity(&self) -> (u16, u8) {
        let info = self.info();
        (info.code, if info.is_list() { u8::MAX } else { info.arity })
    }
}

/// What the forest can work out of a node's label as it stores the node.
#[doc(hidden)]
pub trait Labelled {
    /// Whether a rule tests the range of a payload that is not a leaf's.
    const GUARDS_INNER_NODES: bool = true;
    /// Whether a state depends on the tree alone, so that `next_state` gives it.
    const HAS_STATES: bool = false;

    /// How many of the machine's thresholds the payload is not below.
    fn payload_class(&self) -> u16;

    /// The state of a node whose children have these, and where its plans begin. An absent
    /// child's state is 0.
    fn next_state(_code: u16, _payload_class: u16, _children: [u16; 2]) -> (u16, u32) {
        (0, 0)
    }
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
