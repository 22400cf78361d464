//! Where an instruction's result and scratch registers can go, given where its operands are.

use super::board::{Board, Registers, Spot};
use super::catalog::{Catalog, fixed_seats, width};
use crate::description::{Action, Description, NONE, Operand, Piece, Role, Rule, Scratch};
use crate::registers::refusal::Obstacle;
use alloc::{vec, vec::Vec};

/// How many choices of scratch registers are followed up.
const MAX_SCRATCH_CHOICES: usize = 64;

/// What stays the same through the planning of a tree.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub description: &'a Description<'a>,
    pub catalog: &'a Catalog,
    pub board: &'a Board,
}

#[derive(Clone, Default)]
pub(crate) struct Seating {
    /// `NONE` for what only collects a tree's value.
    pub result: u16,
    pub scratch: Vec<u16>,
    pub used: Registers,
}

impl Setting<'_> {
    fn width_of(&self, nonterminal: u16) -> usize {
        let class =
            self.description.classes.get(usize::from(self.description.class_of(nonterminal)));
        class.map_or(0, width)
    }

    /// Which of an instruction's values, of these nonterminals, has the result's register. A rule
    /// that emits nothing cannot move a value, so its only one stays where it is.
    pub fn tie(
        &self,
        rule: &Rule<'_>,
        declared: Option<usize>,
        values: impl Iterator<Item = u16>,
    ) -> Result<Option<usize>, Obstacle> {
        let is_silent = matches!(rule.action, Action::None | Action::Text(_));
        if rule.role != Role::Define {
            return Ok(None);
        }
        if declared.is_some()
            || !(is_silent && self.catalog.has_actions && self.catalog.is_limited())
        {
            return Ok(declared);
        }
        let widths = values.map(|nonterminal| self.width_of(nonterminal)).enumerate();
        let mut held = widths.filter(|&(_, width)| width > 0);
        let passes_on = rule.is_chain() || matches!(rule.action, Action::Text(_));
        match (held.next(), held.next()) {
            (Some((only, width)), None)
                if !rule.distinct && width == self.width_of(rule.replacement) =>
            {
                Ok(Some(only))
            }
            (Some(_), _) if passes_on => Err(Obstacle::Silent),
            _ => Ok(None),
        }
    }

    /// What an instruction writes however it is seated. An operand's register is not among that
    /// if the value may have been there from the start.
    pub fn certain(&self, pattern: u16) -> Registers {
        if pattern == NONE || !self.catalog.is_limited() || self.catalog.is_entry(pattern) {
            return 0;
        }
        let (rule, board) = (self.description.rule_of(pattern), self.board);
        let fixed = fixed_seats(self.description, rule).map(|(class, seat)| {
            board.bits_of(
                self.description.classes[usize::from(class)].seats[usize::from(seat)].units,
            )
        });
        fixed.fold(0, |all, bits| all | bits) & !(board.waiting | board.saved)
            | board.bits_of(rule.clobbers)
    }

    /// Every way to seat `pattern` when its values are in `spots`, which must be ones that it takes.
    pub fn seatings(&self, pattern: u16, spots: &[u16], tied: Option<usize>) -> Vec<Seating> {
        let board = self.board;
        let written = tied.filter(|&tied| !self.keeps_entry(pattern, board.spot(spots[tied])));
        let (mut operands, mut read) = (Some(0), 0);
        for (position, spot) in spots.iter().map(|&spot| board.spot(spot)).enumerate() {
            match spot.is_entry && written != Some(position) {
                true => read |= spot.mask,
                false => operands = operands.and_then(|used| spot.add_to(used)),
            }
        }
        // One instruction reads all its operands before it writes, so they may share an entry.
        if let Some(tied) = written.map(|tied| board.spot(spots[tied]))
            && tied.is_entry
            && is_one_line(self.description.rule_of(pattern))
        {
            read &= !tied.mask;
        }
        let Some(operands) = operands.filter(|used| used & read == 0) else { return Vec::new() };
        if pattern == NONE {
            return vec![Seating { result: NONE, scratch: Vec::new(), used: operands }];
        }
        let (rule, mut seatings) = (self.description.rule_of(pattern), Vec::new());
        let clobbered = board.bits_of(rule.clobbers);
        let is_entry = self.catalog.is_entry(pattern) || written != tied;
        // The rest of a widened result may hold an operand only if the rule puts it there.
        let fixed = rule.operands.iter().filter(|operand| operand.2 != NONE);
        let fixed = fixed.flat_map(|&Operand(_, nonterminal, seat)| {
            board.spots_of(nonterminal).map(|spot| board.spot(spot)).find(|spot| spot.is_at(seat))
        });
        let named = fixed.fold(0, |mask, spot| mask | spot.mask);
        for (scratch, alone, before) in self.scratch_choices(rule, operands, read) {
            for result in board.spots_of(rule.replacement) {
                let spot = board.spot(result);
                let used = match tied.map(|tied| board.spot(spots[tied])) {
                    _ if spot.is_entry != is_entry || !spot.is_at(rule.fixed) => None,
                    Some(operand) if !self.is_in_place(rule, operand, spot) => None,
                    Some(operand) => {
                        let gained = spot.mask & !operand.mask;
                        (gained & (before | read) & !named == 0).then_some(before | gained)
                    }
                    None if rule.distinct => spot.hold(before).filter(|used| used & read == 0),
                    None => spot.hold(alone).map(|after| before | after),
                };
                let seating = |used| Seating { result, scratch: scratch.clone(), used };
                seatings.extend(used.map(|used| seating(used | clobbered)));
            }
        }
        seatings
    }

    /// Whether a tied pattern only renames a value that was there from the start, or takes a part.
    fn keeps_entry(&self, pattern: u16, operand: &Spot) -> bool {
        let rule = self.description.rule_of(pattern);
        operand.is_entry
            && self.catalog.has_actions
            && matches!(rule.action, Action::None | Action::Text(_))
            && rule.clobbers.is_empty()
            && self.width_of(rule.replacement) <= self.width_of(operand.nonterminal)
    }

    /// Spots for the scratch registers, what they take alone, and what with the operands.
    fn scratch_choices(
        &self,
        rule: &Rule<'_>,
        operands: Registers,
        read: Registers,
    ) -> Vec<(Vec<u16>, Registers, Registers)> {
        let mut choices = vec![(Vec::new(), 0, operands)];
        let is_fixed = |scratch: &&Scratch| scratch.1 != NONE && self.catalog.is_limited();
        let spots_for = |&Scratch(class, seat): &Scratch| {
            let spots = (0..).zip(&self.board.spots);
            spots.filter(move |(_, spot)| spot.class == class && !spot.is_entry && spot.is_at(seat))
        };
        let fixed = rule.scratch.iter().filter(is_fixed).flat_map(spots_for);
        let fixed = fixed.fold(0, |mask, (_, spot)| mask | spot.mask);
        for scratch in rule.scratch {
            let barred = if is_fixed(&scratch) { read } else { read | fixed };
            let longer = choices.iter().flat_map(|(chosen, alone, before)| {
                let spots = spots_for(scratch).filter(|(_, spot)| spot.mask & barred == 0);
                spots.filter_map(|(number, spot)| {
                    let taken = (spot.add_to(*alone)?, spot.add_to(*before)?);
                    Some(([&chosen[..], &[number]].concat(), taken.0, taken.1))
                })
            });
            choices = longer.take(MAX_SCRATCH_CHOICES).collect();
        }
        choices
    }

    /// Whether `result` is the register of `operand`, or the member or the pair that the rule names.
    fn is_in_place(&self, rule: &Rule<'_>, operand: &Spot, result: &Spot) -> bool {
        if rule.member == NONE || result.mask == 0 {
            return operand.mask == result.mask;
        }
        let units = |spot: &Spot| {
            self.description.classes[usize::from(spot.class)].seats[usize::from(spot.seat)].units
        };
        let mut both = [units(operand), units(result)];
        both.sort_by_key(|units| units.len());
        both[1].chunks(both[0].len()).nth(rule.member.into()) == Some(both[0])
    }
}

fn is_one_line(rule: &Rule<'_>) -> bool {
    let Action::Emit(pieces) = rule.action else { return false };
    let breaks = pieces.iter().map(|piece| match piece {
        Piece::Text(text) => text.matches(['\n', ';']).count(),
        _ => 0,
    });
    let ends_a_line = matches!(pieces.last(), Some(Piece::Text(text)) if text.ends_with('\n'));
    breaks.sum::<usize>() <= usize::from(ends_a_line)
}
