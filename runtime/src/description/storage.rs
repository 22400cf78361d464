//! Nonterminals, and the registers that they live in.

use super::NONE;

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

    /// Whether its seats are pairs or larger groups.
    pub(crate) fn is_wide(&self) -> bool {
        self.seats.first().is_some_and(|seat| seat.units.len() > 1)
    }
}

/// One member of a class: a register, or a pair.
#[derive(Clone, Copy, Debug)]
pub struct Seat<'a> {
    pub name: &'a str,
    /// What `{r.0}`, `{r.1}` and so on print.
    pub views: &'a [&'a str],
    /// The physical registers it occupies, numbered across the machine, in the order of its members.
    pub units: &'a [u8],
    pub reserved: bool,
}

impl Seat<'_> {
    pub const PLAIN: Self = Self { name: "", views: &[], units: &[], reserved: false };
}
