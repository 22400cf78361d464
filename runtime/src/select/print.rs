//! Printing a cover's text actions. Each pops its operands' texts, writes, and pushes its own.
//!
//! Text gathers as bytes, and is checked and handed on in large stretches. An operand's text is
//! copied into its user's, unless it is long: then a reference to it is, so that deeply nested
//! operands cost linear time. A reference starts with a byte that UTF-8 never has.

use super::line::{LINE_ROOM, SHORT};
use super::{Cover, CoverBuffers, Line, Machine, Match, Place, Places, Printed, Step, Wiring};
use crate::description::{Action, Description, Radix};
use crate::forest::{Error, ErrorKind, Node, Operator, Payload, lengthen};
use alloc::vec::Vec;
use core::fmt::{self, Write};
use core::ops::Range;

/// Starts a reference to a stretch of `Printer::long`: its start and its end follow.
const LONG_TEXT: u8 = 0xff;
/// Stands for an overflow in a hole, which is an error only if it is printed: a node and a pattern follow.
const OVERFLOW: u8 = 0xfe;
const WORD: usize = size_of::<usize>();
const REFERENCE_BYTES: usize = 1 + 2 * WORD;
/// How much text gathers before it is handed on.
const STRETCH: usize = 8192;

#[derive(Default)]
#[doc(hidden)]
pub struct Printer {
    /// The text so far, then room for more.
    bytes: Vec<u8>,
    len: usize,
    /// The operands that wait, then room for more.
    stack: Vec<Printed>,
    depth: usize,
    /// The last register whose name had to be looked up.
    named: Printed,
    /// Rust actions take their places from here too.
    pub(super) places: Places,
    /// How many follow the `t` of a temporary, once one has been named.
    underscores: Option<usize>,
    long: Vec<u8>,
    /// What is left of each long text that is being expanded.
    expanding: Vec<Range<usize>>,
}

impl<M: Machine> Cover<'_, M> {
    /// Writes the instructions of the cover's `emit "…"` actions, each on a line of its own.
    /// Virtual registers and temporaries are numbered from 0 in each cover. The
    /// [crate's first example](crate) shows it.
    ///
    /// # Errors
    ///
    /// If `out` fails, if arithmetic in a hole overflows, or, before anything is written, if the
    /// cover has a Rust action: only [`reduce`](Self::reduce) runs those.
    pub fn emit(mut self, out: &mut impl Write) -> Result<(), Error> {
        let is_rust =
            |matched: &Match<'_, M::Operator>| matches!(matched.rule().action, Action::Rust);
        if M::HAS_RUST_ACTIONS
            && let Some(matched) = self.steps().map(Step::matched).find(is_rust)
        {
            let (root, rule) = (matched.root, matched.rule());
            let complaint = format_args!(
                "has the Rust action at {}:{}, which only `reduce` runs",
                rule.file, rule.line
            );
            return Err(Error::at(ErrorKind::RustAction, "cannot print", root, &complaint));
        }
        self.print(STRETCH, out, |_| {})
    }

    /// Like `emit`, but passes over Rust actions. Writes, and then calls `written`, whenever a step
    /// leaves `stretch` bytes or more.
    #[doc(hidden)]
    pub fn print<W: Write>(
        &mut self,
        stretch: usize,
        out: &mut W,
        mut written: impl FnMut(&mut W),
    ) -> Result<(), Error> {
        let CoverBuffers { listing, printer, .. } = &mut *self.buffers;
        let (machine, forest) = (self.machine, self.forest);
        let flush = |printer: &mut Printer, out: &mut W| match printer.flush(out)? {
            Some((node, pattern)) if M::HAS_FORMULAS => {
                Err(overflow(machine.description(), pattern, forest.at(node)))
            }
            _ => Ok(()),
        };
        printer.restart(listing.wired.is_some());
        let mut steps = listing.steps.iter().map(|step| (step, M::text_action(step.pattern)));
        let (mut root, mut next, mut number) = (forest.at(0), steps.next(), 0);
        while let Some((step, action)) = next {
            // With the next action at hand, the processor learns sooner that it guessed another.
            next = steps.next();
            if let Some(load) = listing.wired {
                load(printer, machine.description(), &listing.wiring, number);
                number += 1;
            }
            root.index = step.node;
            action(machine, step.pattern, &root, printer);
            if printer.len >= stretch {
                flush(printer, out)?;
                written(out);
            }
            printer.make_room();
        }
        flush(printer, out)
    }
}

#[cold]
fn overflow<O: Operator>(description: &Description<'_>, pattern: u16, node: Node<'_, O>) -> Error {
    let rule = description.rule_of(pattern);
    let complaint = format_args!("overflows the text of the rule at {}:{}", rule.file, rule.line);
    Error::at(ErrorKind::Overflow, "cannot print", node, &complaint)
}

/// Operands and results.
impl Printer {
    #[inline(always)]
    pub fn pop(&mut self) -> Printed {
        self.depth -= 1;
        self.stack[self.depth]
    }

    #[inline(always)]
    pub fn push(&mut self, result: Printed) {
        self.stack[self.depth] = result;
        self.depth += 1;
    }

    /// The operand that lies under `above` others.
    pub fn peek(&self, above: usize) -> Printed {
        self.stack[self.depth - 1 - above]
    }

    #[inline(always)]
    pub fn discard(&mut self, count: usize) {
        self.depth -= count;
    }

    /// Joins with commas the `count` operands that lie under `above` others.
    pub fn list(
        &mut self,
        count: usize,
        above: usize,
        view: Option<(&Description<'_>, u16)>,
    ) -> Printed {
        let (start, first) = (self.start(), self.depth - above - count);
        for position in first..first + count {
            let mut item = self.stack[position];
            if let Some((description, view)) = view {
                item = self.view(description, &item, view);
            }
            self.line().text(if position == first { "" } else { ", " }).operand(&item).end();
            self.make_room();
        }
        self.finish(start)
    }

    /// The register of a result that is not tied.
    #[inline(never)]
    pub fn result(&mut self, description: &Description<'_>, class: u16) -> Printed {
        let place = self.places.result(class);
        self.register(description, place)
    }

    /// The register of a result that overwrites `operand`.
    #[inline(always)]
    pub fn tied(&mut self, description: &Description<'_>, operand: &Printed) -> Printed {
        match self.places.chosen() {
            None | Some(Place::Virtual { .. }) if operand.is_register => *operand,
            None | Some(Place::Virtual { .. }) if operand.offset.is_some() => {
                self.part(description, operand.place, operand.offset)
            }
            chosen => *self.name(description, chosen.unwrap_or(operand.place)),
        }
    }

    /// The register of a result in `class` that is the part of `operand` from `offset` on, or
    /// without one, the whole that `operand` is a part of.
    pub fn resized(
        &mut self,
        description: &Description<'_>,
        operand: &Printed,
        class: u16,
        offset: Option<u8>,
    ) -> Printed {
        match (self.places.chosen(), operand.place) {
            (None | Some(Place::Virtual { .. }), Place::Virtual { number, .. }) => {
                let offset = offset.map(|own| own.saturating_add(operand.offset.unwrap_or(0)));
                self.part(description, Place::Virtual { class, number }, offset)
            }
            (chosen, place) => *self.name(description, chosen.unwrap_or(place)),
        }
    }

    /// A virtual register, or its part from `offset` on.
    #[inline(never)]
    fn part(&mut self, description: &Description<'_>, place: Place, offset: Option<u8>) -> Printed {
        let whole = self.register(description, place);
        let Some(member) = offset else { return whole };
        let mut part = self.view(description, &whole, member.into());
        (part.is_register, part.place, part.offset) = (true, place, offset);
        part
    }

    #[inline(always)]
    pub fn scratch(&mut self, description: &Description<'_>, number: usize, class: u16) -> Printed {
        let place = self.places.scratch(number, class);
        self.register(description, place)
    }

    #[inline(always)]
    fn register(&mut self, description: &Description<'_>, place: Place) -> Printed {
        Printed::short_register(place).unwrap_or_else(|| *self.name(description, place))
    }

    #[inline(never)]
    fn name(&mut self, description: &Description<'_>, place: Place) -> &Printed {
        let start = self.start();
        match place {
            Place::Virtual { number, .. } => self.line().text("vr").integer(number.into()).end(),
            Place::Physical { class, seat } => {
                self.text(description.classes[usize::from(class)].seats[usize::from(seat)].name);
            }
            Place::Nowhere | Place::Temporary(_) => {}
        }
        self.named = self.finish(start);
        (self.named.place, self.named.is_register) = (place, true);
        &self.named
    }

    /// What `{operand.0}`, `{operand.1}` and so on print.
    pub fn view(&mut self, description: &Description<'_>, operand: &Printed, view: u16) -> Printed {
        let start = self.start();
        match operand.place {
            Place::Virtual { class, number }
                if operand.is_register
                    && let Some(offset) = operand.offset
                    && description.classes[usize::from(class)].is_wide() =>
            {
                let member = i128::from(offset) + i128::from(view);
                self.line().text("vr").integer(number.into()).text(".").integer(member).end();
            }
            Place::Virtual { .. } if operand.is_register => {
                self.line().operand(operand).text(".").integer(view.into()).end();
            }
            Place::Physical { class, seat } if operand.is_register => {
                let seat = &description.classes[usize::from(class)].seats[usize::from(seat)];
                self.text(seat.views.get(usize::from(view)).unwrap_or(&seat.name));
            }
            _ => return *operand,
        }
        self.finish(start)
    }

    /// Temporaries are `t0`, `t1` and so on; or `t_0` if a symbol or a register has a name like those.
    pub fn temporary<O: Operator>(
        &mut self,
        description: &Description<'_>,
        node: &Node<'_, O>,
    ) -> Printed {
        let underscores = *self.underscores.get_or_insert_with(|| {
            let operators = node.operators[..node.shape.len].iter().flatten();
            let symbols = operators.filter_map(|operator| match operator.payload() {
                Payload::Text(name) => Some(name),
                _ => None,
            });
            let registers = description.classes.iter().flat_map(|class| class.seats);
            let names = symbols.chain(registers.map(|seat| seat.name));
            names.map(underscores_to_differ).max().unwrap_or(0)
        });
        let (start, number) = (self.start(), super::Temporary::at(self.places.temporary()).index());
        self.text("t");
        (0..underscores).for_each(|_| self.text("_"));
        self.line().integer(number as i128).end();
        self.finish(start)
    }
}

fn underscores_to_differ(name: &str) -> usize {
    let tail = name.strip_prefix('t').unwrap_or("");
    let digits = tail.trim_start_matches('_');
    if digits.parse::<u32>().is_ok() { tail.len() - digits.len() + 1 } else { 0 }
}

/// Text.
impl Printer {
    /// Room for pieces of up to [`Line::LIMIT`] bytes in all.
    #[inline(always)]
    pub fn line(&mut self) -> Line<'_> {
        let room =
            self.bytes[self.len..self.len + LINE_ROOM].first_chunk_mut().expect("there is room");
        Line::new(room, &mut self.len)
    }

    pub fn text(&mut self, text: &str) {
        self.append(text.as_bytes());
    }

    pub fn display(&mut self, value: fmt::Arguments<'_>) {
        // Only a user's `Debug` could fail, and what it wrote stands.
        let _ = self.write_fmt(value);
    }

    pub fn number(&mut self, value: i128, radix: Radix) {
        radix.write(value, self).expect("a printer takes any text");
    }

    pub fn overflow<O>(&mut self, pattern: u16, root: &Node<'_, O>) {
        self.refer_to(OVERFLOW, root.index as usize, pattern.into());
    }

    /// Where an operand's text begins.
    #[inline(always)]
    pub fn start(&self) -> usize {
        self.len
    }

    /// Takes back what was written since `start`, as an operand.
    #[inline(always)]
    pub fn finish(&mut self, start: usize) -> Printed {
        if self.len - start > SHORT {
            self.defer(start);
        }
        let text = self.bytes[start..start + SHORT].first_chunk().expect("there is room");
        Printed::new(text, core::mem::replace(&mut self.len, start) - start)
    }

    #[inline(never)]
    fn defer(&mut self, start: usize) {
        let from = self.long.len();
        self.long.extend_from_slice(&self.bytes[start..self.len]);
        self.len = start;
        self.refer_to(LONG_TEXT, from, self.long.len());
    }

    fn refer_to(&mut self, kind: u8, first: usize, second: usize) {
        self.append(&[kind]);
        self.append([first.to_ne_bytes(), second.to_ne_bytes()].as_flattened());
    }

    #[inline(never)]
    fn append(&mut self, bytes: &[u8]) {
        self.reserve(bytes.len() + 2 * LINE_ROOM);
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// Lets one more operand be pushed, and one more line be written, with a short operand after it.
    /// Every step starts so, and so does whatever follows a call that takes text of any length.
    #[inline]
    pub fn make_room(&mut self) {
        self.reserve(2 * LINE_ROOM);
        if self.stack.len() <= self.depth {
            lengthen(&mut self.stack, 2 * self.depth + 16, Printed::NOTHING);
        }
    }

    #[inline(always)]
    fn reserve(&mut self, count: usize) {
        if self.bytes.len() < self.len + count {
            self.grow(count);
        }
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        lengthen(&mut self.bytes, 2 * (self.len + count), 0);
    }

    /// Sets up the operands and places of a step that the scheduler wired. The results of all
    /// earlier steps stay at the bottom of the stack.
    pub(super) fn load(&mut self, description: &Description<'_>, wiring: &Wiring, step: u32) {
        self.depth = step as usize;
        self.places.load(wiring, step);
        let inputs = wiring.inputs(step);
        lengthen(&mut self.stack, self.depth + inputs.len() + 1, Printed::NOTHING);
        for &input in inputs {
            let operand = match wiring.recast_of(input) {
                Some(place) if self.stack[input as usize].is_register => {
                    *self.name(description, place)
                }
                _ => self.stack[input as usize],
            };
            self.push(operand);
        }
    }

    fn restart(&mut self, is_wired: bool) {
        (self.len, self.underscores) = (0, None);
        self.places.restart(is_wired);
        self.depth = 0;
        self.make_room();
        self.long.clear();
    }

    /// Hands the text on, with its references expanded. Stops at an overflow, and returns its place.
    #[inline(never)]
    fn flush(&mut self, out: &mut impl Write) -> Result<Option<(u32, u16)>, fmt::Error> {
        let mut gathered = self.bytes.get(..core::mem::take(&mut self.len)).unwrap_or_default();
        self.expanding.clear();
        loop {
            let bytes = self.expanding.last().and_then(|rest| self.long.get(rest.clone()));
            let bytes = bytes.unwrap_or(gathered);
            let text = str::from_utf8(bytes).or_else(|error| {
                str::from_utf8(bytes.get(..error.valid_up_to()).unwrap_or_default())
            });
            let text = text.unwrap_or_default();
            out.write_str(text)?;
            let rest = bytes.get(text.len()..).unwrap_or_default();
            let Some((&[kind, ref words @ ..], rest)) = rest.split_first_chunk::<REFERENCE_BYTES>()
            else {
                match self.expanding.pop() {
                    Some(_) => continue,
                    None => return Ok(None),
                }
            };
            let word = |index: usize| usize::from_ne_bytes(words.as_chunks().0[index]);
            if kind == OVERFLOW {
                return Ok(Some((word(0) as u32, word(1) as u16)));
            }
            match self.expanding.last_mut() {
                Some(outer) => outer.start = outer.end - rest.len(),
                None => gathered = rest,
            }
            self.expanding.push(word(0)..word(1));
        }
    }
}

impl Write for Printer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text(text);
        Ok(())
    }
}
