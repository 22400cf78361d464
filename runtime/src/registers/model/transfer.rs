//! The machine's moves, stores and loads: whatever chain rules take a value from one spot to another.

use super::board::{Board, Registers, Spot};
use super::catalog::Catalog;
use super::seating::{Seating, Setting};
use crate::description::{Action, Description, NONE, Piece, Role, Rule};
use alloc::{vec, vec::Vec};

/// How many runs of chain rules are followed from one nonterminal, shortest first.
const MAX_RUNS: usize = 256;

pub(crate) struct Transfer {
    /// Operand rules, then an instruction. None for a move from a register to itself.
    pub patterns: Vec<u16>,
    pub cost: i64,
    /// Whether a predicate or a computed cost has a say.
    pub is_checked: bool,
    pub is_in_place: bool,
    pub is_distinct: bool,
    pub target: u16,
    pub scratch: Vec<u16>,
    /// With the source, unless that is an entry.
    pub used: Registers,
}

pub(crate) fn find_all(
    description: &Description<'_>,
    catalog: &Catalog,
    board: &Board,
) -> Vec<Vec<Transfer>> {
    let setting = Setting { description, catalog, board };
    let mut transfers = Vec::new();
    for nonterminal in 0..description.nonterminals.len() as u16 {
        let runs = runs_from(setting, nonterminal);
        for source in board.spots_of(nonterminal) {
            transfers
                .push(runs.iter().flat_map(|run| transfers_by(setting, run, source)).collect());
        }
    }
    transfers
}

fn runs_from(setting: Setting<'_>, source: u16) -> Vec<Vec<u16>> {
    let rule = |pattern: &u16| setting.description.rule_of(*pattern);
    let is_open = |run: &[u16]| run.last().is_none_or(|last| rule(last).role == Role::Operand);
    let (mut runs, mut next): (Vec<Vec<u16>>, usize) = (vec![Vec::new()], 0);
    while let Some(run) = runs.get(next).filter(|_| runs.len() < MAX_RUNS).cloned() {
        let end = run.last().map_or(source, |last| rule(last).replacement);
        let onward = setting.catalog.by_source[usize::from(end)].iter();
        let onward = onward.filter(|pattern| is_open(&run) && !run.contains(pattern));
        runs.extend(onward.map(|&pattern| [&run[..], &[pattern]].concat()));
        next += 1;
    }
    runs.retain(|run| !is_open(run));
    runs
}

fn transfers_by(setting: Setting<'_>, run: &[u16], source: u16) -> Vec<Transfer> {
    let Setting { description, board, .. } = setting;
    let (from, last) = (board.spot(source), run[run.len() - 1]);
    let rule = description.rule_of(last);
    let tied = setting.tie(rule, (rule.tied != NONE).then_some(0), [from.nonterminal].into_iter());
    let (Ok(tied), true) = (tied, from.is_at(description.rule_of(run[0]).operands[0].2)) else {
        return Vec::new();
    };
    let cost = |&pattern: &u16| i64::from(description.patterns[usize::from(pattern)].cost);
    let transfer = |Seating { result, scratch, used }| {
        let is_void = run.len() == 1 && is_self_move(setting, rule, from, board.spot(result));
        let patterns = if is_void { Vec::new() } else { run.to_vec() };
        Transfer {
            cost: patterns.iter().map(cost).sum(),
            is_checked: patterns.iter().any(|&pattern| description.rule_of(pattern).checked),
            patterns,
            is_in_place: is_void || tied.is_some(),
            is_distinct: rule.distinct,
            target: result,
            scratch,
            used,
        }
    };
    let seatings = setting.seatings(last, &[source], tied).into_iter();
    seatings.filter(|seating| seating.result != source).map(transfer).collect()
}

/// Whether a chain rule would copy a register to itself. One that converts a value in place looks
/// much the same, so a rule between classes must read like a class's own copy rule, or go to or
/// from a subclass. A Rust action could do anything, and wants a value of its own class.
fn is_self_move(setting: Setting<'_>, rule: &Rule<'_>, from: &Spot, to: &Spot) -> bool {
    let is_plain = rule.tied == NONE && !rule.checked && rule.clobbers.is_empty();
    if from.mask & to.mask == 0 || !is_plain || setting.catalog.has_rust_actions {
        return false;
    }
    let description = setting.description;
    let classes = [from, to].map(|spot| &description.classes[usize::from(spot.class)]);
    let name = |side: usize, view: u16| {
        let seat = &classes[side].seats[usize::from([from, to][side].seat)];
        seat.views.get(usize::from(view)).copied().unwrap_or(seat.name)
    };
    let is_same = match copy_text(rule) {
        Some((_, [source, target])) if from.mask != to.mask => name(0, source) == name(1, target),
        Some((_, [source, target])) => source == target,
        None => from.mask == to.mask && !setting.catalog.has_actions,
    };
    let words = |rule| copy_text(rule).map(|(words, _)| words);
    let copies = classes.iter().filter(|class| class.copy != NONE);
    let mut copies = copies.map(|class| description.rule_of(class.copy));
    let is_subclass = from.mask == to.mask && classes[0].seats.len() != classes[1].seats.len();
    is_same
        && rule.scratch.is_empty()
        && (from.class == to.class || is_subclass || copies.any(|copy| words(copy) == words(rule)))
}

/// If a rule emits one line with its operand and its result: the other text, and those two's views.
fn copy_text<'a>(rule: &Rule<'a>) -> Option<(Vec<&'a str>, [u16; 2])> {
    let Action::Emit(pieces) = rule.action else { return None };
    let (mut words, mut source, mut target) = (Vec::new(), None, None);
    for piece in pieces {
        match *piece {
            Piece::Text(text) if !text.trim_end().contains('\n') => words.push(text),
            Piece::Operand(_, view) if source.is_none() => source = Some(view),
            Piece::Result(view) if target.is_none() => target = Some(view),
            _ => return None,
        }
    }
    Some((words, [source?, target?]))
}
