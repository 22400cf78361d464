//! Lowers a grammar to the runtime's `Description`. `cgg run` uses the result as it is, and the
//! generator prints it, so the two cannot differ.

use crate::automaton::Tables;
use crate::grammar::{
    self, Action, ClassId, Condition, Cost, Grammar, NonterminalId, Piece, Rule, SlotKind, Storage,
};
use crate::normal::{Normal, Pattern};
use crate::pure::{Type, intervals::Intervals};
use crate::source::Sources;
use bumpalo::Bump;
use cgg_runtime::v2::{self as rt, NONE, Part, PayloadKind, Role};
use rustc_hash::FxHashSet;

struct Describer<'a> {
    grammar: &'a Grammar,
    normal: &'a Normal,
    sources: &'a Sources,
    arena: &'a Bump,
}

/// Without `tables`, the engine is dynamic programming.
pub fn describe<'a>(
    (grammar, normal): (&'a Grammar, &'a Normal),
    tables: Option<&'a Tables>,
    sources: &'a Sources,
    arena: &'a Bump,
) -> &'a rt::Description<'a> {
    let this = Describer { grammar, normal, sources, arena };
    let guarded = normal.productions.iter().filter(|production| production.guard.is_some());
    let guarded: FxHashSet<u16> = guarded.filter_map(|production| production.code).collect();
    let rules = || normal.patterns.iter().map(|pattern| pattern.rule.0);
    let is_one_to_one = rules().enumerate().all(|(pattern, rule)| pattern == usize::from(rule));
    arena.alloc(rt::Description {
        name: &grammar.name.text,
        operators: this.list(
            (0..)
                .zip(&grammar.operators)
                .map(|(code, operator)| this.operator(code, operator, guarded.contains(&code))),
        ),
        nonterminals: this.list((0..).zip(&grammar.nonterminals).map(|(id, nonterminal)| {
            rt::Nonterminal {
                name: &nonterminal.name.text,
                class: grammar.class_of(NonterminalId(id)).map_or(NONE, |class| class.0),
                memory: nonterminal.storage == Storage::Memory,
            }
        })),
        start: grammar.start.0,
        features: this.list(grammar.library.features.iter().map(String::as_str)),
        classes: this
            .list((0..grammar.classes.len() as u16).map(|class| this.class(ClassId(class)))),
        rules: this.list(grammar.rules.iter().map(|rule| this.rule(rule))),
        patterns: this.list(normal.patterns.iter().map(|pattern| this.pattern(pattern))),
        peepholes: this.list(grammar.peepholes.iter().map(|peephole| this.peephole(peephole))),
        pattern_rules: this.list(rules().filter(|_| !is_one_to_one)),
        thresholds: &normal.thresholds,
        engine: tables.map_or_else(
            || rt::Engine::Dynamic(this.candidates()),
            |tables| rt::Engine::Table(tables.automaton()),
        ),
    })
}

/// An operand's number in its rule, given its slot.
fn operand_number(rule: &Rule, slot: u16) -> u16 {
    rule.operands().take_while(|&(other, _)| other != slot).count() as u16
}

impl<'a> Describer<'a> {
    fn list<T: Copy>(&self, items: impl IntoIterator<Item = T>) -> &'a [T] {
        self.arena.alloc_slice_copy(&items.into_iter().collect::<Vec<T>>())
    }

    fn operator(
        &self,
        code: u16,
        operator: &'a grammar::Operator,
        guarded: bool,
    ) -> rt::OperatorInfo<'a> {
        rt::OperatorInfo {
            name: &operator.name.text,
            code,
            link: self.normal.links[usize::from(code)].unwrap_or(NONE),
            arity: operator.operands.len() as u8,
            variadic: operator.rest.is_some(),
            payload: match operator.payload {
                None => PayloadKind::None,
                Some(Type::Int(int)) => PayloadKind::Integer(int.signed, int.bits),
                Some(Type::Bool) => PayloadKind::Bool,
                Some(Type::Char) => PayloadKind::Char,
                Some(Type::Float(bits)) => PayloadKind::Float(bits),
                Some(Type::Text) => PayloadKind::Symbol,
                Some(_) => PayloadKind::Other,
            },
            default: operator.default,
            guarded,
            touch: operator.touch,
            statement: operator.statement,
            commutative: operator.commutative,
            associative: operator.associative,
        }
    }

    /// The cheapest chain rule between two nonterminals that applies always, to any register.
    fn transfer(&self, from: NonterminalId, to: NonterminalId, role: Role) -> Option<(u32, u16)> {
        let is_plain = |rule: &Rule| {
            matches!(rule.template[0].kind, SlotKind::Operand { nonterminal, fixed: None } if nonterminal == from)
                && (rule.replacement, rule.role, rule.tied, rule.fixed) == (to, role, None, None)
                && !rule.is_checked()
                && !matches!(rule.action, Action::Text(_))
                && rule.scratch.is_empty()
                && rule.clobbers.is_empty()
        };
        let plain = (0..)
            .zip(&self.normal.patterns)
            .filter(|(_, pattern)| is_plain(&self.grammar[pattern.rule]));
        plain.map(|(index, pattern)| (pattern.cost, index)).min()
    }

    fn class(&self, id: ClassId) -> rt::Class<'a> {
        let class = &self.grammar[id];
        let own = class.nonterminal;
        let memories = (0..self.grammar.nonterminals.len() as u16).map(NonterminalId);
        let spills = memories
            .filter(|&memory| self.grammar[memory].storage == Storage::Memory)
            .filter_map(|memory| {
                let (store, load) = (
                    self.transfer(own, memory, Role::Store)?,
                    self.transfer(memory, own, Role::Define)?,
                );
                Some((u64::from(store.0) + u64::from(load.0), store.1, load.1))
            });
        let (_, store, load) = spills.min().unwrap_or((0, NONE, NONE));
        rt::Class {
            name: &self.grammar[own].name.text,
            bank: class.bank,
            seats: self.list(class.seats.iter().map(|seat| rt::Seat {
                name: &seat.name,
                views: self.list(seat.views.iter().map(String::as_str)),
                units: &seat.units,
                reserved: seat.reserved,
            })),
            copy: self.transfer(own, own, Role::Define).map_or(NONE, |(_, pattern)| pattern),
            store,
            load,
        }
    }

    fn rule(&self, rule: &'a Rule) -> rt::Rule<'a> {
        let part = |slot: &grammar::Slot| match &slot.kind {
            SlotKind::Operator { operator, operands, .. } => {
                match operands.last().map(|&last| &rule.template[usize::from(last)].kind) {
                    Some(SlotKind::Rest { .. }) => Part::Open(operator.0, operands.len() as u8 - 1),
                    _ => Part::Operator(operator.0, operands.len() as u8),
                }
            }
            SlotKind::Operand { .. } => Part::Operand,
            SlotKind::Rest { .. } => Part::Rest,
        };
        let operand = |(slot, nonterminal): (u16, NonterminalId)| match rule.template
            [usize::from(slot)]
        .kind
        {
            SlotKind::Operand { fixed: Some(seat), .. } => rt::Operand(slot, nonterminal.0, seat),
            _ => rt::Operand(slot, nonterminal.0, NONE),
        };
        let pieces = |pieces: &'a [Piece]| self.pieces(pieces, &|slot| operand_number(rule, slot));
        rt::Rule {
            text: self.arena.alloc_str(&self.grammar.rule_text(rule)),
            file: self.sources.file(rule.span).short_name(),
            line: self.sources.line(rule.span) as u32,
            replacement: rule.replacement.0,
            template: self.list(rule.template.iter().map(part)),
            operands: self.list(rule.operands().map(operand)),
            role: rule.role,
            action: match &rule.action {
                Action::None => rt::Action::None,
                Action::Text(text) => rt::Action::Text(pieces(text)),
                Action::Emit(text) => rt::Action::Emit(pieces(text)),
                Action::Rust(_) => rt::Action::Rust,
            },
            tied: rule.tied.map_or(NONE, |slot| operand_number(rule, slot)),
            member: rule.part.map_or(NONE, |part| part.member),
            fixed: rule.fixed.unwrap_or(NONE),
            distinct: rule.distinct,
            scratch: self.list(
                rule.scratch
                    .iter()
                    .map(|scratch| rt::Scratch(scratch.class.0, scratch.fixed.unwrap_or(NONE))),
            ),
            clobbers: &rule.clobbers,
            checked: rule.is_checked(),
            switched: rule.is_checked()
                && rule
                    .checks()
                    .all(|check| matches!(check, Condition::Pure(test) if test.slots().is_empty())),
            computed: matches!(rule.cost, Cost::Computed(_)),
        }
    }

    fn arguments(&self, formula: u16) -> &'a [u16] {
        self.list(self.grammar.formulas[usize::from(formula)].slots())
    }

    fn pieces(&self, pieces: &'a [Piece], number: &dyn Fn(u16) -> u16) -> &'a [rt::Piece<'a>] {
        self.list(pieces.iter().map(|piece| match *piece {
            Piece::Text(ref text) => rt::Piece::Text(text),
            Piece::Result(view) => rt::Piece::Result(view.unwrap_or(NONE)),
            Piece::Operand(slot, view) => rt::Piece::Operand(number(slot), view.unwrap_or(NONE)),
            Piece::Scratch(index, view) => rt::Piece::Scratch(index, view.unwrap_or(NONE)),
            Piece::Payload(slot, radix) => rt::Piece::Payload(slot, radix),
            Piece::Subtree(slot) => rt::Piece::Subtree(slot),
            Piece::Formula(formula, radix) => {
                rt::Piece::Formula(formula, self.arguments(formula), radix)
            }
        }))
    }

    fn ranges(&self, bits: &Intervals) -> rt::Ranges<'a> {
        self.list(bits.ranges().iter().map(|&(low, high)| (low as i64, high as i64)))
    }

    fn pattern(&self, pattern: &Pattern) -> rt::Pattern<'a> {
        let rule = &self.grammar[pattern.rule];
        let mut paths = vec![Vec::new(); rule.template.len()];
        for slot in 0..rule.template.len() {
            for (position, operand) in
                pattern.operands(self.grammar, slot as u16).into_iter().enumerate()
            {
                paths[usize::from(operand)] = [&paths[slot][..], &[position as u8]].concat();
            }
        }
        let slots: Vec<u16> = rule.operands().map(|(slot, _)| slot).collect();
        let mut order: Vec<u16> = (0..slots.len() as u16).collect();
        order.sort_by_key(|&number| &paths[usize::from(slots[usize::from(number)])]);
        rt::Pattern {
            rule: pattern.rule.0,
            cost: pattern.cost,
            order: if order.is_sorted() { &[] } else { self.list(order) },
            paths: self.list(paths.into_iter().map(|path| self.list(path))),
            guards: self.list(
                pattern
                    .guards
                    .iter()
                    .map(|(slot, payloads)| (*slot, self.ranges(&payloads.as_bits()))),
            ),
        }
    }

    fn peephole(&self, peephole: &'a grammar::Peephole) -> rt::Peephole<'a> {
        let lines = |lines: &'a [Vec<Piece>]| {
            self.list(lines.iter().map(|line| self.pieces(line, &|hole| hole)))
        };
        rt::Peephole {
            file: self.sources.file(peephole.span).short_name(),
            line: self.sources.line(peephole.span) as u32,
            before: lines(&peephole.before),
            after: lines(&peephole.after),
            dead: &peephole.dead,
            condition: peephole.condition.map(|formula| (formula, self.arguments(formula))),
        }
    }

    fn candidates(&self) -> rt::Candidates<'a> {
        let mut by_operator = vec![Vec::new(); self.normal.codes];
        let mut by_source = vec![Vec::new(); self.grammar.nonterminals.len()];
        for (index, production) in (0..).zip(&self.normal.productions) {
            let group = match (production.code, production.children[0]) {
                (Some(code), _) => &mut by_operator[usize::from(code)],
                (None, source) => {
                    &mut by_source[usize::from(source.expect("a chain rule has a source"))]
                }
            };
            group.push(rt::Candidate(
                index,
                production.replacement,
                production.guard.as_ref().map(|guard| self.ranges(guard)),
            ));
        }
        let nested = |groups: Vec<Vec<rt::Candidate<'a>>>| {
            self.list(groups.into_iter().map(|group| self.list(group)))
        };
        let production = |production: &crate::normal::Production| {
            let [left, right] = production.children.map(|child| child.unwrap_or(NONE));
            rt::Production(production.pattern.unwrap_or(NONE), left, right)
        };
        rt::Candidates {
            productions: self.list(self.normal.productions.iter().map(production)),
            by_operator: nested(by_operator),
            by_source: nested(by_source),
        }
    }
}
