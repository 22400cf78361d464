//! Register classes. Physical registers are numbered across the machine, so that classes and pairs
//! that name the same one are known to overlap.

use super::resolve::{Resolver, Symbol};
use super::{Class, ClassId, NonterminalId, Seat, Storage};
use crate::diagnostic::{Diagnostic, Reported};
use crate::limits;
use crate::syntax::ast::{self, Item, Name};
use cgg_runtime::v2::MAX_BANKS;

impl Resolver<'_> {
    pub fn declare_registers(&mut self, items: &[Item]) {
        let classes = || {
            items.iter().filter_map(|item| match item {
                Item::Nonterminal { name, storage: ast::Storage::Register(seats), .. } => {
                    Some((name, seats))
                }
                _ => None,
            })
        };
        let mut count = 0;
        // Other names come first, since another class may list a register under one of them.
        for seat in classes().flat_map(|(_, seats)| seats) {
            if let ast::Seat::Single { name, views } = seat
                && !views.is_empty()
            {
                let unit = self.unit(name, &mut count);
                for view in views {
                    self.units.entry(view.text.clone()).or_insert(unit);
                }
            }
        }
        for (name, seats) in classes() {
            if let Some(&Symbol::Nonterminal(nonterminal)) = self.symbols.get(&name.text) {
                let seats = self.seats(seats, &mut count);
                self.grammar[nonterminal].storage =
                    Storage::Register(ClassId(self.grammar.classes.len() as u16));
                self.grammar.classes.push(Class { nonterminal, bank: 0, seats });
            }
        }
        for name in items
            .iter()
            .flat_map(|item| if let Item::Reserved(names) = item { &names[..] } else { &[] })
        {
            let units = self.named_units(name).unwrap_or_default();
            for seat in self.grammar.classes.iter_mut().flat_map(|class| &mut class.seats) {
                seat.reserved |= seat.units.iter().any(|unit| units.contains(unit));
            }
        }
        self.find_banks();
    }

    fn unit(&mut self, name: &Name, count: &mut usize) -> u8 {
        if let Some(&unit) = self.units.get(&name.text) {
            return unit;
        }
        if *count == limits::REGISTERS {
            self.error(
                name.span,
                format!("more registers than the limit of {}", limits::REGISTERS),
            );
        }
        *count += 1;
        *self.units.entry(name.text.clone()).or_insert((*count - 1) as u8)
    }

    fn seats(&mut self, written: &[ast::Seat], count: &mut usize) -> Vec<Seat> {
        let mut seats: Vec<Seat> = Vec::new();
        for seat in written {
            let (members, views) = match seat {
                ast::Seat::Single { name, views } => (std::slice::from_ref(name), views),
                ast::Seat::Pair(members) => (&members[..], members),
            };
            let units: Vec<u8> = members.iter().map(|member| self.unit(member, count)).collect();
            let first = &members[0];
            let repeats =
                (1..units.len()).any(|position| units[..position].contains(&units[position]));
            if *count <= limits::REGISTERS
                && (repeats || seats.iter().any(|other| other.units == units))
            {
                self.error(first.span, format!("`{}` is listed twice", first.text));
            } else if seats.first().is_some_and(|other| other.units.len() != units.len()) {
                self.error(
                    first.span,
                    "a class holds single registers, or groups of one size, not both",
                );
            }
            let views = views.iter().map(|view| view.text.clone()).collect();
            seats.push(Seat { name: first.text.clone(), views, units, reserved: false });
        }
        seats
    }

    /// Gives one bank to classes that share a register, directly or through others.
    fn find_banks(&mut self) {
        let classes = &mut self.grammar.classes;
        let mut leaders: Vec<usize> = (0..=usize::from(u8::MAX)).collect();
        for class in classes.iter() {
            let mut units =
                class.seats.iter().flat_map(|seat| &seat.units).map(|&unit| usize::from(unit));
            let Some(first) = units.next() else { continue };
            for unit in units {
                let (old, new) = (leaders[unit], leaders[first]);
                leaders
                    .iter_mut()
                    .filter(|leader| old != new && **leader == old)
                    .for_each(|leader| *leader = new);
            }
        }
        let (mut banks, mut excess) = (Vec::new(), None);
        for class in classes.iter_mut().filter(|class| !class.seats.is_empty()) {
            let leader = leaders[usize::from(class.seats[0].units[0])];
            let bank = banks.iter().position(|&known| known == leader).unwrap_or(banks.len());
            banks.extend((bank == banks.len()).then_some(leader));
            excess = excess.or((bank == MAX_BANKS).then_some(class.nonterminal));
            class.bank = bank as u8;
        }
        if let Some(nonterminal) = excess {
            let complaint =
                format!("more separate sets of registers than the limit of {MAX_BANKS}");
            self.error(self.grammar[nonterminal].name.span, complaint);
        }
    }

    /// The physical registers of a register or a class.
    pub fn named_units(&mut self, name: &Name) -> Result<Vec<u8>, Reported> {
        let classes = self.grammar.classes.iter();
        let mut named =
            classes.clone().filter(|class| self.grammar[class.nonterminal].name.text == name.text);
        match (self.units.get(&name.text), named.next()) {
            (Some(&unit), _) => Ok(vec![unit]),
            (_, Some(class)) => {
                Ok(class.seats.iter().flat_map(|seat| seat.units.clone()).collect())
            }
            _ => {
                let unknown =
                    Diagnostic::error(name.span, format!("unknown register `{}`", name.text));
                Err(self.report.add(unknown.suggest(
                    &name.text,
                    classes.flat_map(|class| &class.seats).map(|seat| &*seat.name),
                )))
            }
        }
    }

    /// The class of a nonterminal that `at` requires to have one.
    pub fn class(&mut self, nonterminal: NonterminalId, at: &Name) -> Result<ClassId, Reported> {
        self.grammar.class_of(nonterminal).ok_or_else(|| {
            let name = &self.grammar[nonterminal].name.text;
            let diagnostic =
                Diagnostic::error(at.span, format!("`{name}` does not live in registers"));
            self.report.add(diagnostic.help(format!("declare it with `register {name} = …;`")))
        })
    }

    /// The seat that `@ name` fixes for a nonterminal.
    pub fn fixed_seat(
        &mut self,
        nonterminal: NonterminalId,
        name: Option<&Name>,
    ) -> Result<Option<u16>, Reported> {
        let Some(name) = name else { return Ok(None) };
        let class = self.class(nonterminal, name)?;
        let (seats, unit) = (&self.grammar[class].seats, self.units.get(&name.text));
        match seats.iter().position(|seat| seat.units.first() == unit) {
            Some(seat) if seats[seat].reserved => {
                Err(self.error(name.span, format!("`{}` is reserved", name.text)))
            }
            Some(seat) => Ok(Some(seat as u16)),
            None => {
                let complaint = format!(
                    "class `{}` has no register `{}`",
                    self.grammar[nonterminal].name.text, name.text
                );
                let names = seats.iter().map(|seat| &*seat.name);
                Err(self
                    .report
                    .add(Diagnostic::error(name.span, complaint).suggest(&name.text, names)))
            }
        }
    }
}
