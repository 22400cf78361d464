//! Why a number of registers was refused.

use core::fmt;

/// A number of registers that the machine does not have.
///
/// ```
#[doc = include_str!("../example.txt")]
/// let error = toy::Selector::new().set_registers(Some(3)).unwrap_err();
/// assert_eq!(error.available(), 2);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegisterCountError {
    pub(super) requested: usize,
    pub(super) available: usize,
}

impl RegisterCountError {
    /// The size of the largest class, less its reserved registers. 0 if a class lists none.
    pub fn available(&self) -> usize {
        self.available
    }
}

impl fmt::Display for RegisterCountError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { requested, available } = self;
        match available {
            0 => f.write_str("the machine must list its registers, as in `register reg = R0, R1;`"),
            _ => {
                write!(f, "the number of registers must be from 1 to {available}, not {requested}")
            }
        }
    }
}

impl core::error::Error for RegisterCountError {}
