//! The moves that bring an instruction's leaves from where they wait to where it can run. They
//! depend on the machine alone, so each search is made once.

use super::order::FEW_LEAVES;
use crate::forest::hash::{Table, mix};
use crate::registers::memory::pool::{Pool, Span};
use crate::registers::memory::state::Leaf;
use crate::registers::model::board::{Board, Registers};
use crate::registers::model::seating::Setting;
use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;

/// How many arrangements a search visits. Those with the fewest leaves astray come first.
const MAX_VISITS: usize = 512;

/// A transfer of one leaf, by its position among those from the leaf's spot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Move {
    pub leaf: u32,
    pub transfer: u32,
    pub computed: u32,
}

/// Moves, and then the instruction.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ending {
    pub moves: Span,
    pub scratch: Span,
    pub result: u16,
    pub used: Registers,
    /// Of the moves.
    pub cost: i64,
}

/// An instruction, or with `NONE` for a pattern, what collects a tree's value.
#[derive(Clone, Copy)]
pub(crate) struct Instruction<'a> {
    pub pattern: u16,
    pub leaves: &'a [Leaf],
    pub tied: Option<usize>,
    /// What it writes however it is seated.
    pub certain: Registers,
}

#[derive(Default)]
pub(crate) struct Shuffler {
    pub moves: Pool<Move>,
    pub scratch: Pool<u16>,
    questions: Pool<u16>,
    positions: Table,
    endings: Vec<Vec<Ending>>,
    question: Vec<u16>,
    search: Search,
}

impl Shuffler {
    pub fn endings(
        &mut self,
        setting: Setting<'_>,
        board: u32,
        instruction: &Instruction<'_>,
        spots: &[u16],
    ) -> &[Ending] {
        self.question.clear();
        self.question
            .extend(instruction.leaves.iter().flat_map(|leaf| [leaf.nonterminal, leaf.seat]));
        self.question.extend(spots.iter().chain([&instruction.pattern]));
        let tied = instruction.tied.map_or(u32::MAX, |tied| tied as u32);
        let key = [board, self.questions.add(&self.question).start, tied];
        let position = self.positions.get(key).unwrap_or_else(|| {
            let endings = self.search(setting, instruction, spots);
            self.positions.insert(key, self.endings.len() as u32);
            self.endings.push(endings);
            self.endings.len() as u32 - 1
        });
        &self.endings[position as usize]
    }

    fn search(
        &mut self,
        setting: Setting<'_>,
        instruction: &Instruction<'_>,
        start: &[u16],
    ) -> Vec<Ending> {
        let (Instruction { pattern, leaves, tied, certain }, board) = (*instruction, setting.board);
        let is_thorough = board.is_exact && leaves.len() <= FEW_LEAVES;
        let (search, mut spots) = (&mut self.search, start.to_vec());
        search.start(board, instruction, start);
        let mut endings: Vec<Ending> = Vec::new();
        for _ in 0..MAX_VISITS {
            let Some(Reverse((strays, bound, next))) = search.open.pop() else { break };
            if strays > 0 && !is_thorough && !endings.is_empty() {
                break;
            }
            let here = search.arrangements[next];
            // At an equal cost, an ending may still leave the result somewhere else.
            let beats = |ending: &Ending| {
                ending.cost < bound + i64::from(strays > 0)
                    && ending.used & !(here.used | certain) == 0
            };
            if endings.iter().any(beats) {
                continue;
            }
            spots.copy_from_slice(&search.spots[next * start.len()..][..start.len()]);
            let seatings =
                if strays == 0 { setting.seatings(pattern, &spots, tied) } else { Vec::new() };
            for seating in &seatings {
                let (result, used, cost) = (seating.result, here.used | seating.used, here.cost);
                let is_known = |known: &Ending| {
                    known.result == result && known.cost <= cost && known.used & !used == 0
                };
                if !endings.iter().any(is_known) {
                    let (moves, scratch) = (
                        self.moves.add(&search.moves_to(next)),
                        self.scratch.add(&seating.scratch),
                    );
                    endings.push(Ending { moves, scratch, result, used, cost });
                }
            }
            for leaf in (0..leaves.len()).filter(|_| seatings.is_empty()) {
                if leaves.len() <= FEW_LEAVES
                    || strays == 0
                    || !leaves[leaf].takes(board, spots[leaf])
                {
                    search.move_leaf(board, instruction, next, &mut spots, leaf);
                }
            }
        }
        endings
    }
}

impl Instruction<'_> {
    /// How many leaves must still move from `spots`, and the least that it can cost.
    pub fn distance(&self, board: &Board, spots: &[u16]) -> (usize, i64) {
        let strays =
            self.leaves.iter().zip(spots).filter(|(leaf, spot)| !leaf.takes(board, **spot));
        strays.fold((0, 0), |(count, cost), (_, &spot)| {
            (count + 1, cost + board.least_transfers[usize::from(spot)])
        })
    }
}

/// Where the leaves are after some moves.
#[derive(Clone, Copy)]
struct Arrangement {
    previous: Option<(usize, Move)>,
    /// The one before it that had the same spots.
    rival: Option<u32>,
    used: Registers,
    cost: i64,
}

#[derive(Default)]
struct Search {
    arrangements: Vec<Arrangement>,
    /// Those of each arrangement in turn.
    spots: Vec<u16>,
    /// By a hash of its spots, the last arrangement.
    last: Table,
    /// By leaves astray, and then by the least that an ending could cost.
    open: BinaryHeap<Reverse<(usize, i64, usize)>>,
}

impl Search {
    fn start(&mut self, board: &Board, instruction: &Instruction<'_>, spots: &[u16]) {
        self.arrangements.clear();
        self.spots.clear();
        self.last.clear();
        self.open.clear();
        self.add(
            board,
            instruction,
            spots,
            Arrangement { previous: None, rival: None, used: 0, cost: 0 },
        );
    }

    fn add(
        &mut self,
        board: &Board,
        instruction: &Instruction<'_>,
        spots: &[u16],
        mut new: Arrangement,
    ) {
        let hash = spots.iter().fold(1, |hash, &spot| mix(hash, spot.into()));
        let key = [hash as u32, (hash >> 32) as u32, 0];
        new.rival = self.last.get(key);
        let at = |rival: Option<u32>| rival.map(|rival| &self.arrangements[rival as usize]);
        let mut rivals = core::iter::successors(at(new.rival), |rival| at(rival.rival));
        if !rivals.any(|rival| {
            rival.cost <= new.cost && rival.used & !(new.used | instruction.certain) == 0
        }) {
            let (strays, least) = instruction.distance(board, spots);
            self.last.insert(key, self.arrangements.len() as u32);
            self.open.push(Reverse((strays, new.cost + least, self.arrangements.len())));
            self.arrangements.push(new);
            self.spots.extend_from_slice(spots);
        }
    }

    fn move_leaf(
        &mut self,
        board: &Board,
        instruction: &Instruction<'_>,
        from: usize,
        spots: &mut [u16],
        leaf: usize,
    ) {
        let (source, Arrangement { used: before, cost, .. }) =
            (spots[leaf], self.arrangements[from]);
        for (number, transfer) in (0..).zip(&board.transfers[usize::from(source)]) {
            let target = board.spot(transfer.target);
            let mut others = spots.iter().enumerate().filter(|&(other, _)| other != leaf);
            if !transfer.is_checked
                && (target.mask != 0 || target.is_memory)
                && let Some(used) =
                    others.try_fold(transfer.used, |used, (_, &spot)| board.spot(spot).hold(used))
            {
                let previous =
                    Some((from, Move { leaf: leaf as u32, transfer: number, computed: 0 }));
                spots[leaf] = transfer.target;
                let after = Arrangement {
                    previous,
                    rival: None,
                    used: before | used,
                    cost: cost + transfer.cost,
                };
                self.add(board, instruction, spots, after);
            }
        }
        spots[leaf] = source;
    }

    fn moves_to(&self, last: usize) -> Vec<Move> {
        let previous = |at: usize| self.arrangements[at].previous;
        let mut moves: Vec<Move> = core::iter::successors(previous(last), |&(at, _)| previous(at))
            .map(|(_, by)| by)
            .collect();
        moves.reverse();
        moves
    }
}
