//! The moves that bring an instruction's leaves from where they wait to where it can run. They
//! depend on the machine alone, so each search is made once.

use super::board::Registers;
use super::front::{Claim, Front};
use super::order::FEW_LEAVES;
use super::pool::{Pool, Span};
use super::seating::Setting;
use super::state::Leaf;
use crate::forest::hash::Table;
use alloc::collections::{BTreeMap, BinaryHeap};
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

/// How many arrangements a search visits. Those with the fewest leaves astray come first.
const MAX_VISITS: usize = 1024;

/// A transfer of one leaf, by its position among those from the leaf's spot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Move {
    pub leaf: u32,
    pub transfer: u32,
    pub computed: u32,
}

/// Moves, and then the instruction.
#[derive(Clone, Copy, Default)]
pub(super) struct Ending {
    pub moves: Span,
    pub scratch: Span,
    pub result: u16,
    pub used: Registers,
    /// Of the moves.
    pub cost: i64,
}

/// An instruction, or with `NONE` for a pattern, what collects a tree's value.
pub(super) struct Instruction<'a> {
    pub pattern: u16,
    pub leaves: &'a [Leaf],
    pub tied: Option<usize>,
}

#[derive(Default)]
pub(super) struct Shuffler {
    pub moves: Pool<Move>,
    pub scratch: Pool<u16>,
    questions: Pool<u16>,
    positions: Table,
    endings: Vec<Vec<Ending>>,
}

/// Where the leaves are after some moves.
#[derive(Clone, Default)]
struct Arrangement {
    spots: Vec<u16>,
    moves: Vec<Move>,
    used: Registers,
    cost: i64,
}

impl Shuffler {
    pub fn endings(
        &mut self,
        setting: Setting<'_>,
        board: u32,
        instruction: &Instruction<'_>,
        spots: &[u16],
    ) -> &[Ending] {
        let wanted = instruction.leaves.iter().flat_map(|leaf| [leaf.nonterminal, leaf.seat]);
        let question: Vec<u16> =
            wanted.chain(spots.iter().copied()).chain([instruction.pattern]).collect();
        let tied = instruction.tied.map_or(u32::MAX, |tied| tied as u32);
        let key = [board, self.questions.add(&question).start, tied];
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
        spots: &[u16],
    ) -> Vec<Ending> {
        let Instruction { pattern, leaves, tied } = *instruction;
        let board = setting.board;
        let astray = |spots: &[u16]| {
            leaves.iter().zip(spots).filter(|(leaf, spot)| !leaf.takes(board, **spot)).count()
        };
        let mut arrangements =
            vec![Arrangement { spots: spots.to_vec(), ..Arrangement::default() }];
        let mut open = BinaryHeap::from([Reverse((astray(spots), 0, 0))]);
        let mut seen: BTreeMap<Vec<u16>, Front> = BTreeMap::new();
        let (mut endings, mut fronts) = (Vec::new(), BTreeMap::<u16, Front>::new());
        for _ in 0..MAX_VISITS {
            let Some(Reverse((strays, _, next))) = open.pop() else { break };
            let here = core::mem::take(&mut arrangements[next]);
            let is_thorough = board.is_exact && leaves.len() <= FEW_LEAVES;
            let beats = |ending: &Ending| {
                let is_cheaper = ending.cost < here.cost + i64::from(strays > 0);
                is_cheaper && ending.used & !here.used == 0 || (!is_thorough && strays > 0)
            };
            if endings.iter().any(beats) {
                continue;
            }
            let seatings =
                if strays == 0 { setting.seatings(pattern, &here.spots, tied) } else { vec![] };
            for seating in &seatings {
                let (used, cost, id) = (here.used | seating.used, here.cost, endings.len() as u32);
                if fronts.entry(seating.result).or_default().admit(Claim { used, cost, id }, board)
                {
                    let (moves, scratch) =
                        (self.moves.add(&here.moves), self.scratch.add(&seating.scratch));
                    endings.push(Ending { moves, scratch, result: seating.result, used, cost });
                }
            }
            let may_move = |&leaf: &usize| {
                leaves.len() <= FEW_LEAVES
                    || strays == 0
                    || !leaves[leaf].takes(board, here.spots[leaf])
            };
            let movers = (0..leaves.len()).filter(|_| seatings.is_empty()).filter(may_move);
            for after in movers.flat_map(|leaf| here.moves_of(setting, leaf)) {
                let claim = Claim { used: after.used, cost: after.cost, id: 0 };
                if seen.entry(after.spots.clone()).or_default().admit(claim, board) {
                    open.push(Reverse((astray(&after.spots), after.cost, arrangements.len())));
                    arrangements.push(after);
                }
            }
        }
        let mut kept: Vec<u32> =
            fronts.values().flat_map(|front| &front.0).map(|claim| claim.id).collect();
        kept.sort_unstable();
        kept.into_iter().map(|id| endings[id as usize]).collect()
    }
}

impl Arrangement {
    fn moves_of<'a>(&'a self, setting: Setting<'a>, leaf: usize) -> impl Iterator<Item = Self> {
        let board = setting.board;
        let transfers = (0..).zip(&board.transfers[usize::from(self.spots[leaf])]);
        transfers.filter_map(move |(number, transfer)| {
            let target = board.spot(transfer.target);
            if transfer.is_checked || (target.mask == 0 && !target.is_memory) {
                return None;
            }
            let mut others = self.spots.iter().enumerate().filter(|&(other, _)| other != leaf);
            let used =
                others.try_fold(transfer.used, |used, (_, &spot)| board.spot(spot).hold(used))?;
            let mut after =
                Self { used: self.used | used, cost: self.cost + transfer.cost, ..self.clone() };
            after.spots[leaf] = transfer.target;
            after.moves.push(Move { leaf: leaf as u32, transfer: number, computed: 0 });
            Some(after)
        })
    }
}
