//! The registers as a tree's rules see them.
//!
//! Registers that no rule tells apart form a *group*, and are only counted. A set of registers has
//! a run of bits for each group, of which the lowest are set. So the larger of two counts is an
//! `or`, whether one set fits in another is an `and`, and a register that stands alone is one bit.

use super::catalog::{Catalog, Names, width};
use super::transfer::{self, Transfer};
use crate::description::{Description, MAX_BANKS, NONE};
use alloc::{vec, vec::Vec};
use core::ops::Range;

pub(crate) type Registers = u64;

/// Up to this many different sets of registers, planning drops no program that might be the best.
const EXACT_SETS: usize = 256;
/// Past that, about how many programs a node keeps for a class, and the limits for each spot.
const PROGRAMS_PER_CLASS: usize = 64;
const PROGRAMS_PER_SPOT: Range<usize> = 4..16;

/// Where a nonterminal's value may be: in some register of a group, in a pair, or in no register.
#[derive(Clone, Copy, Default)]
pub(crate) struct Spot {
    pub nonterminal: u16,
    pub class: u16,
    /// The first of the class's seats here.
    pub seat: u16,
    pub mask: Registers,
    /// What an empty group gains, and what a full one has. Both are `mask` unless it is a group.
    low: Registers,
    top: Registers,
    /// The value was here from the start. Others may read it too, so it does not count as a write.
    pub is_entry: bool,
    pub is_memory: bool,
}

impl Spot {
    pub fn is_group(&self) -> bool {
        self.low != self.top
    }

    pub fn is_at(&self, seat: u16) -> bool {
        seat == NONE || self.mask == 0 || (self.seat == seat && !self.is_group())
    }

    /// `used`, and one register here besides.
    #[inline]
    pub fn add_to(&self, used: Registers) -> Option<Registers> {
        (used & self.top == 0).then_some(used | (used & self.mask) << 1 | self.low)
    }

    /// What a program that writes `used` comes to while a value waits here.
    #[inline]
    pub fn hold(&self, used: Registers) -> Option<Registers> {
        self.add_to(used).map(|more| if self.is_entry { used } else { more })
    }

    /// The first register here that is not among `taken`, which are particular ones and no counts.
    #[inline]
    pub fn first_free(&self, taken: Registers) -> Registers {
        let free = self.mask & !taken;
        if self.is_group() { free & free.wrapping_neg() } else { self.mask }
    }

    /// What is left of `room` while a value waits here.
    pub fn take_from(&self, room: Registers) -> Registers {
        let rest = if self.is_group() { (room & self.mask) >> 1 & self.mask } else { 0 };
        room & !self.mask | rest
    }
}

pub(crate) struct Board {
    pub all: Registers,
    pub banks: [Registers; MAX_BANKS],
    groups: Vec<Registers>,
    /// The registers that stand alone.
    alone: Registers,
    /// By unit: its bit, or 0.
    bits: Vec<Registers>,
    /// By class and bit: the seat that begins there.
    seats: Vec<[u16; 64]>,
    pub spots: Vec<Spot>,
    /// Where each nonterminal's spots begin.
    first_spots: Vec<u16>,
    /// By the spot that they start from.
    pub transfers: Vec<Vec<Transfer>>,
    pub least_transfers: Vec<i64>,
    /// The registers whose values wait there until they are used, and those stored before all else.
    pub waiting: Registers,
    pub saved: Registers,
    pub is_exact: bool,
    pub front_limit: usize,
}

impl Board {
    /// `saved` is some of `names.entries`.
    pub fn new(
        description: &Description<'_>,
        catalog: &Catalog,
        names: Names,
        saved: u128,
    ) -> Self {
        let mut board = Self {
            all: 0,
            banks: [0; MAX_BANKS],
            groups: Vec::new(),
            alone: 0,
            bits: vec![0; 256],
            seats: vec![[NONE; 64]; catalog.seats.len()],
            spots: Vec::new(),
            first_spots: vec![0],
            transfers: Vec::new(),
            least_transfers: Vec::new(),
            waiting: 0,
            saved: 0,
            is_exact: false,
            front_limit: usize::MAX,
        };
        let groups = find_groups(description, catalog, names);
        for group in &groups {
            let before = board.all;
            for &unit in group {
                board.bits[usize::from(unit)] = board.all + 1;
                board.all = board.all << 1 | 1;
            }
            board.groups.push(board.all & !before);
            board.alone |= if group.len() == 1 { board.all & !before } else { 0 };
        }
        let mask = |bits| catalog.sets_of(bits).fold(0, |mask, units| mask | board.bits_of(units));
        (board.waiting, board.saved) = (mask(names.entries) & !mask(saved), mask(saved));
        for nonterminal in 0..description.nonterminals.len() as u16 {
            board.add_spots(description, catalog, nonterminal);
        }
        board.is_exact = is_small(&groups);
        if !board.is_exact {
            let most = board.first_spots.windows(2).map(|at| usize::from(at[1] - at[0])).max();
            let share = PROGRAMS_PER_CLASS / most.unwrap_or(1);
            board.front_limit = share.clamp(PROGRAMS_PER_SPOT.start, PROGRAMS_PER_SPOT.end);
        }
        board.transfers = transfer::find_all(description, catalog, &board);
        let least = |from: &Vec<Transfer>| from.iter().map(|transfer| transfer.cost).min();
        board.least_transfers =
            board.transfers.iter().map(|from| least(from).unwrap_or(0)).collect();
        board
    }

    /// Whether the board for `names` would be planned exactly.
    pub fn would_be_exact(description: &Description<'_>, catalog: &Catalog, names: Names) -> bool {
        is_small(&find_groups(description, catalog, names))
    }

    fn add_spots(&mut self, description: &Description<'_>, catalog: &Catalog, nonterminal: u16) {
        let info = description.nonterminals[usize::from(nonterminal)];
        let (class, first) = (info.class, self.spots.len());
        let plain = Spot { nonterminal, class, is_memory: info.memory, ..Spot::default() };
        let seats = catalog.seats.get(usize::from(class));
        for &seat in seats.into_iter().flatten() {
            let units = description.classes[usize::from(class)].seats[usize::from(seat)].units;
            let bits = self.bits_of(units);
            if bits.count_ones() as usize != units.len() {
                continue;
            }
            self.seats[usize::from(class)][bits.trailing_zeros() as usize] = seat;
            self.banks[usize::from(description.classes[usize::from(class)].bank)] |= bits;
            let spot = match self.groups.iter().find(|&&group| bits & !group == 0) {
                Some(&mask) => {
                    Spot { seat, mask, low: mask & !(mask << 1), top: mask & !(mask >> 1), ..plain }
                }
                None => Spot { seat, mask: bits, low: bits, top: bits, ..plain },
            };
            if self.spots[first..].iter().all(|known| known.mask != spot.mask) {
                let is_entry = spot.mask & !(self.waiting | self.saved) == 0;
                self.spots.extend(is_entry.then_some(Spot { is_entry, ..spot }));
                self.spots.push(spot);
            }
        }
        self.spots.extend(seats.is_none().then_some(plain));
        self.first_spots.push(self.spots.len() as u16);
    }

    #[inline]
    pub fn spot(&self, spot: u16) -> &Spot {
        &self.spots[usize::from(spot)]
    }

    pub fn spots_of(&self, nonterminal: u16) -> Range<u16> {
        self.first_spots[usize::from(nonterminal)]..self.first_spots[usize::from(nonterminal) + 1]
    }

    pub fn bits_of(&self, units: &[u8]) -> Registers {
        units.iter().fold(0, |bits, &unit| bits | self.bits[usize::from(unit)])
    }

    /// The seat that is `bits`, which lie in `spot`.
    #[inline]
    pub fn seat_at(&self, spot: &Spot, bits: Registers) -> u16 {
        match spot.is_group() {
            true => self.seats[usize::from(spot.class)][bits.trailing_zeros() as usize],
            false => spot.seat,
        }
    }

    /// Whether one register is as good as any other.
    pub fn is_uniform(&self) -> bool {
        self.groups.len() <= 1
    }

    /// How much a program is in others' way. Registers that stand alone are the more sought after.
    pub fn weight(&self, used: Registers) -> u32 {
        2 * used.count_ones() + (used & self.alone).count_ones()
    }

    /// As many registers as the first `count` seats of each class have.
    pub fn first(
        &self,
        description: &Description<'_>,
        catalog: &Catalog,
        count: usize,
    ) -> Registers {
        let seats = catalog.seats.iter().zip(description.classes).flat_map(|(seats, class)| {
            seats.iter().take(count).map(|&seat| class.seats[usize::from(seat)].units)
        });
        seats.fold(0, |room, units| room | self.bits_of(units))
    }

    /// The room for storing the value that starts in `entry`. Those that can be stored from where
    /// they are go first, which frees their registers for the rest.
    pub fn room_to_save(&self, entry: Registers) -> Registers {
        let stores = |transfer: &Transfer| {
            self.spot(transfer.target).is_memory && transfer.used == 0 && !transfer.is_checked
        };
        let spots = self.spots.iter().zip(&self.transfers);
        let direct =
            spots.filter(|(spot, transfers)| spot.is_entry && transfers.iter().any(stores));
        let direct = direct.fold(0, |mask, (spot, _)| mask | spot.mask) & self.saved;
        self.all & !(self.waiting | self.saved) | if entry & !direct == 0 { 0 } else { direct }
    }
}

fn is_small(groups: &[Vec<u8>]) -> bool {
    groups.iter().fold(1usize, |sets, group| sets.saturating_mul(group.len() + 1)) <= EXACT_SETS
}

/// The usable units, by what tells them apart. Past 64 of them, the largest groups lose some.
fn find_groups(description: &Description<'_>, catalog: &Catalog, names: Names) -> Vec<Vec<u8>> {
    let mut marks: Vec<Vec<usize>> = vec![Vec::new(); 256];
    let mut sets = 0..;
    for ((class, seats), set) in description.classes.iter().zip(&catalog.seats).zip(&mut sets) {
        for &unit in seats.iter().flat_map(|&seat| class.seats[usize::from(seat)].units) {
            let own = usize::MAX - usize::from(unit);
            marks[usize::from(unit)].push(if width(class) == 1 { set } else { own });
        }
    }
    for (units, set) in catalog.sets_of(names.all).zip(sets) {
        for &unit in units {
            let marks = &mut marks[usize::from(unit)];
            marks.extend((!marks.is_empty()).then_some(set));
        }
    }
    let mut groups: Vec<Vec<u8>> = Vec::new();
    for (unit, own) in (0..=u8::MAX).zip(&marks).filter(|(_, marks)| !marks.is_empty()) {
        match groups.iter_mut().find(|group| marks[usize::from(group[0])] == *own) {
            Some(group) => group.push(unit),
            None => groups.push(vec![unit]),
        }
    }
    while groups.iter().map(Vec::len).sum::<usize>() > Registers::BITS as usize {
        groups.iter_mut().max_by_key(|group| group.len()).and_then(Vec::pop);
        groups.retain(|group| !group.is_empty());
    }
    groups
}
