//! Resolves a rule's template and names.

use super::resolve::{Resolver, Symbol};
use super::{
    Action, Cost, NonterminalId, OperatorId, Rule, Scratch, Slot, SlotKind, Storage, ValueType,
};
use crate::diagnostic::{Diagnostic, Reported, counted};
use crate::limits;
use crate::pure::intervals::Intervals;
use crate::syntax::ast::{self, Body, Name, Payload};
use crate::syntax::code::Code;
use cgg_runtime::v2::Role;
use rustc_hash::FxHashMap;

impl Resolver<'_> {
    /// Adds the rule, or reports why not.
    pub fn add_rule(&mut self, written: &ast::Rule) {
        if let Ok(mut rule) = self.shape(written) {
            self.add_cost(&mut rule, &written.cost);
            self.add_predicate(&mut rule, written.predicate.as_ref());
            self.add_action(&mut rule, written.action.as_ref());
            self.grammar.rules.push(rule);
        }
    }

    /// The rule without its cost, predicate and action.
    fn shape(&mut self, written: &ast::Rule) -> Result<Rule, Reported> {
        let replacement = self.nonterminal(&written.result.nonterminal);
        let mut template = Vec::new();
        self.add_slot(&written.template, false, &mut template)?;
        if template.len() > limits::TEMPLATE_NODES {
            let complaint = format!(
                "this template has more nodes than the limit of {}",
                limits::TEMPLATE_NODES
            );
            return Err(self.error(written.template.span, complaint));
        }
        let (replacement, result) = (replacement?, written.result.binding.as_ref());
        let is_result = |slot: &Slot| {
            slot.name.as_ref().zip(result).is_some_and(|(name, result)| name.text == result.text)
        };
        let tied = template
            .iter()
            .position(|slot| is_result(slot) && matches!(slot.kind, SlotKind::Operand { .. }));
        let mut rule = Rule {
            span: written.span,
            replacement,
            result: result.filter(|_| tied.is_none()).cloned(),
            role: self.role(written, replacement, &template, tied.is_some()),
            template,
            cost: Cost::Constant(0),
            conditions: Vec::new(),
            predicate: None,
            never: false,
            action: Action::None,
            tied: tied.map(|slot| slot as u16),
            part: None,
            fixed: self.fixed_seat(replacement, written.result.fixed.as_ref())?,
            distinct: written.distinct.is_some(),
            scratch: written
                .scratch
                .iter()
                .map(|place| self.scratch(place))
                .collect::<Result<_, _>>()?,
            clobbers: Vec::new(),
        };
        for name in &written.clobbers {
            rule.clobbers.extend(self.named_units(name)?);
        }
        rule.clobbers.sort_unstable();
        rule.clobbers.dedup();
        self.check_names(&rule)?;
        rule.part = self.part(&rule, written)?;
        self.check_constraints(&rule, written)?;
        Ok(rule)
    }

    fn role(
        &self,
        written: &ast::Rule,
        replacement: NonterminalId,
        template: &[Slot],
        is_tied: bool,
    ) -> Role {
        let emits = written.action.as_ref().is_some_and(|action| action.emit);
        let is_operand_text = written
            .action
            .as_ref()
            .is_some_and(|action| !emits && matches!(action.body, Body::Text(_)));
        let from_register =
            template[0].nonterminal().is_some_and(|source| self.grammar.class_of(source).is_some());
        let nonterminal = &self.grammar[replacement];
        let is_plain_start = replacement == self.grammar.start
            && !matches!(nonterminal.value, ValueType::Declared(_));
        match nonterminal.storage {
            Storage::Register(_) => Role::Define,
            _ if is_operand_text => Role::Operand,
            Storage::Memory
                if emits || from_register || (written.result.binding.is_some() && !is_tied) =>
            {
                Role::Store
            }
            Storage::None if emits || is_plain_start => Role::Statement,
            _ => Role::Operand,
        }
    }

    fn scratch(&mut self, place: &ast::Place) -> Result<Scratch, Reported> {
        let nonterminal = self.nonterminal(&place.nonterminal)?;
        let class = self.class(nonterminal, &place.nonterminal)?;
        Ok(Scratch {
            name: place.binding.clone(),
            class,
            fixed: self.fixed_seat(nonterminal, place.fixed.as_ref())?,
        })
    }

    /// Appends a template's slots in preorder. `may_repeat` says whether it may be `name..`.
    fn add_slot(
        &mut self,
        written: &ast::Template,
        may_repeat: bool,
        slots: &mut Vec<Slot>,
    ) -> Result<(), Reported> {
        let is_bare = written.operands.is_none() && written.payload.is_none();
        let kind = match self.symbols.get(&written.name.text).copied() {
            Some(Symbol::Operator(operator)) => {
                return self.add_operator_slot(written, operator, slots);
            }
            None => {
                return Err(self.unknown(
                    &written.name,
                    if is_bare { "nonterminal or operator" } else { "operator" },
                ));
            }
            _ if !is_bare => {
                let complaint = format!(
                    "`{}` is a nonterminal, so it takes no operands or payload",
                    written.name.text
                );
                return Err(self.error(written.span, complaint));
            }
            _ if written.variadic && (!may_repeat || written.fixed.is_some()) => {
                return Err(self.error(
                    written.span,
                    "`..` belongs on the last operand of a variadic operator, without `@`",
                ));
            }
            Some(Symbol::Nonterminal(nonterminal)) if written.variadic => {
                SlotKind::Rest { nonterminal }
            }
            Some(Symbol::Nonterminal(nonterminal)) => SlotKind::Operand {
                nonterminal,
                fixed: self.fixed_seat(nonterminal, written.fixed.as_ref())?,
            },
        };
        slots.push(Slot { span: written.span, name: written.binding.clone(), kind });
        Ok(())
    }

    fn add_operator_slot(
        &mut self,
        written: &ast::Template,
        operator: OperatorId,
        slots: &mut Vec<Slot>,
    ) -> Result<(), Reported> {
        let children = written.operands.as_deref().unwrap_or_default();
        let mut outcome = self.check_operator(written, operator, children);
        let (payload, guard) = match &written.payload {
            Some(Payload::Name(name)) if outcome.is_ok() && self.is_constant(name) => {
                let value = self.payload_constant(name, operator);
                outcome = value.map(drop);
                (None, value.ok().map(|value| Intervals::new([(value, value)])))
            }
            Some(Payload::Name(name)) => (Some(name.clone()).filter(|name| name.text != "_"), None),
            Some(Payload::Integer(value, _)) => (None, Some(Intervals::new([(*value, *value)]))),
            None => (None, None),
        };
        let (own, mut operands) = (slots.len(), Vec::new());
        let kind = |operands| SlotKind::Operator {
            operator,
            operands,
            payload: payload.clone(),
            guard: guard.clone(),
        };
        slots.push(Slot {
            span: written.span,
            name: written.binding.clone(),
            kind: kind(Vec::new()),
        });
        for (position, child) in children.iter().enumerate() {
            operands.push(slots.len() as u16);
            let may_repeat =
                self.grammar[operator].rest.is_some() && position + 1 == children.len();
            outcome = outcome.and(self.add_slot(child, may_repeat, slots));
            if self.report.is_swamped() {
                return Err(Reported);
            }
        }
        slots[own].kind = kind(operands);
        outcome
    }

    /// Whether a Rust pattern would take `name` for a value, and not bind it.
    fn is_constant(&self, name: &Name) -> bool {
        let (library, name) = (&self.grammar.library, &*name.text);
        let is_imported = library.imports.contains(name) || library.imports.contains("*");
        matches!(name, "true" | "false")
            || library.constants.contains_key(name)
            || (is_imported && name.starts_with(char::is_uppercase))
    }

    fn payload_constant(&mut self, name: &Name, operator: OperatorId) -> Result<i128, Reported> {
        let (code, ty) =
            (Code::synthetic(name.span, name.text.clone()), self.grammar[operator].payload);
        let source = self.expression(&code)?;
        let value = self.pure(&code, &source, &Vec::new(), None)?;
        let value = value.filter(|value| value.ty.bounds().is_some() && value.is_constant());
        let complaint = match value.as_ref().and_then(|value| Some((value.ty, value.constant()?))) {
            Some((found, value)) if Some(found) == ty => return Ok(value),
            Some((found, _)) => format!("this is {found}, which the payload is not"),
            None => format!(
                "cgg cannot tell the value of `{0}`; bind a name, as in `[c]`, and add `if c == {0}`",
                name.text
            ),
        };
        Err(self.error(name.span, complaint))
    }

    fn check_operator(
        &mut self,
        written: &ast::Template,
        id: OperatorId,
        children: &[ast::Template],
    ) -> Result<(), Reported> {
        let (operator, name) = (&self.grammar[id], &written.name.text);
        let (arity, found) = (operator.operands.len(), children.len());
        let is_open = children.last().is_some_and(|last| last.variadic);
        let (span, complaint) = match &written.payload {
            _ if written.variadic || written.fixed.is_some() => {
                (written.span, "only a nonterminal can have `..` or `@`".to_owned())
            }
            _ if found > limits::OPERANDS => {
                (written.span, format!("more operands than the limit of {}", limits::OPERANDS))
            }
            _ if operator.rest.is_none() && found != arity => {
                (written.span, format!("`{name}` takes {}, not {found}", counted(arity, "operand")))
            }
            _ if found < arity && !is_open => (
                written.span,
                format!("`{name}` takes at least {}, not {found}", counted(arity, "operand")),
            ),
            Some(Payload::Name(Name { span, .. }) | Payload::Integer(_, span))
                if operator.payload.is_none() =>
            {
                (*span, format!("`{name}` has no payload"))
            }
            Some(Payload::Integer(value, span)) if !matches!(operator.payload, Some(crate::pure::Type::Int(int)) if int.holds(*value)) => {
                (*span, format!("this is not a value of the payload of `{name}`"))
            }
            _ => return Ok(()),
        };
        Err(self.report.add(
            Diagnostic::error(span, complaint)
                .note_at(operator.name.span, format!("`{name}` is declared here")),
        ))
    }

    fn check_names(&mut self, rule: &Rule) -> Result<(), Reported> {
        let payloads = rule.template.iter().filter_map(|slot| match &slot.kind {
            SlotKind::Operator { payload, .. } => payload.as_ref(),
            _ => None,
        });
        let slots = rule.template.iter().filter_map(|slot| slot.name.as_ref());
        let scratch = rule.scratch.iter().filter_map(|scratch| scratch.name.as_ref());
        let (mut seen, mut outcome) = (FxHashMap::default(), Ok(()));
        for name in rule.result.iter().chain(slots).chain(payloads).chain(scratch) {
            self.check_bindable(name);
            if let Some(first) = seen.insert(&name.text, name.span) {
                let twice = Diagnostic::error(
                    name.span.max(first),
                    format!("`{}` names two things in this rule", name.text),
                );
                outcome =
                    Err(self.report.add(twice.help(
                        "to require that two are equal, name each and compare them after `if`",
                    )));
            }
        }
        outcome
    }
}
