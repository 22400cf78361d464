//! The places that Rust actions are given.

use super::Place;
use crate::description::{Class, Description};
use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};

/// The register chosen for a result: virtual, or one that the machine lists. It prints as its
/// name, or as `vr0`, `vr1` and so on; a part of a virtual register as `vr0.1`.
/// [`Cover::reduce`](crate::Cover::reduce) has an example.
#[derive(Clone, Copy)]
pub struct Register {
    class: &'static Class<'static>,
    index: u32,
    is_real: bool,
    /// If it is a part of a virtual register, the member that it starts at.
    offset: Option<u8>,
}

impl Register {
    #[doc(hidden)]
    #[inline]
    pub fn at(description: &Description<'static>, place: Place) -> Self {
        let (class, index, is_real) = match place {
            Place::Virtual { class, number } => (class, number, false),
            Place::Physical { class, seat } => (class, seat.into(), true),
            Place::Nowhere | Place::Temporary(_) => unreachable!("the rule defines a register"),
        };
        Self { class: &description.classes[usize::from(class)], index, is_real, offset: None }
    }

    /// The register in `class` that is the part of this one from `offset` on, or without one, the
    /// whole that this is a part of. If it is real, it is the one `chosen` for the result.
    #[doc(hidden)]
    #[must_use]
    pub fn resized(
        self,
        description: &Description<'static>,
        chosen: Option<Place>,
        class: u16,
        offset: Option<u8>,
    ) -> Self {
        if let Some(place @ Place::Physical { .. }) = chosen {
            return Self::at(description, place);
        }
        let offset = offset.map(|own| own.saturating_add(self.offset.unwrap_or(0)));
        Self { class: &description.classes[usize::from(class)], offset, ..self }
    }

    /// A virtual register's number, or a real one's position in the list of its class.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The name of its class, as in `register reg`.
    pub fn class(self) -> &'static str {
        self.class.name
    }

    /// Its name in the machine, or `None` if it is virtual.
    pub fn name(self) -> Option<&'static str> {
        self.is_real.then(|| self.class.seats[self.index()].name)
    }

    /// What `{r.0}`, `{r.1}` and so on print: a member of a pair, or another name.
    pub fn view(self, view: usize) -> impl fmt::Display {
        fmt::from_fn(move |f| match self.views().get(view).copied().or(self.name()) {
            Some(name) => f.pad(name),
            None => match self.offset.filter(|_| self.class.is_wide()) {
                Some(offset) => {
                    write!(f, "vr{}.{}", self.index, view.saturating_add(offset.into()))
                }
                None => write!(f, "{self}.{view}"),
            },
        })
    }

    fn views(self) -> &'static [&'static str] {
        if self.is_real { self.class.seats[self.index()].views } else { &[] }
    }

    /// What tells registers apart, after their indices.
    fn names(self) -> impl Ord + Hash {
        (self.class(), self.name(), self.views(), self.offset)
    }
}

impl Ord for Register {
    fn cmp(&self, other: &Self) -> Ordering {
        self.index.cmp(&other.index).then_with(|| self.names().cmp(&other.names()))
    }
}

impl PartialOrd for Register {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Register {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let is_same = core::ptr::eq(self.class, other.class) && self.is_real == other.is_real;
        (self.index, self.offset) == (other.index, other.offset)
            && (is_same || self.names() == other.names())
    }
}

impl Eq for Register {}

impl Hash for Register {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.index, self.names()).hash(state);
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.name(), self.offset) {
            (Some(name), _) => f.pad(name),
            (None, Some(offset)) => write!(f, "vr{}.{offset}", self.index),
            (None, None) => write!(f, "vr{}", self.index),
        }
    }
}

impl fmt::Debug for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The memory cell chosen for a spill. It prints as `t0`, `t1` and so on.
///
/// ```
/// fn frame_offset(temporary: cgg_runtime::Temporary) -> usize {
///     8 * temporary.index()
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Temporary(u32);

impl Temporary {
    #[doc(hidden)]
    #[inline]
    pub fn at(place: Place) -> Self {
        let Place::Temporary(number) = place else { unreachable!("the rule is a store") };
        Self(number)
    }

    /// Its number, from 0 in each cover. With real registers, a dead temporary's is used again.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for Temporary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t{}", self.0)
    }
}
