//! Gives each nonterminal the type that Rust actions see, and checks that every rule can make one.

use super::resolve::Resolver;
use super::{Action, Grammar, NonterminalId, Piece, Rule, Storage, ValueType};
use crate::diagnostic::Diagnostic;

impl Rule {
    /// The slot whose value a rule without an action passes on.
    pub fn passed_operand(&self) -> Option<(u16, NonterminalId)> {
        let mut operands =
            self.operands().filter(|&(slot, _)| self.tied.is_none_or(|tied| tied == slot));
        operands.next().filter(|_| self.tied.is_some() || self.chain_source().is_some())
    }
}

impl Resolver<'_> {
    pub fn settle_value_types(&mut self) {
        let Grammar { nonterminals, rules, .. } = &mut self.grammar;
        for nonterminal in nonterminals.iter_mut() {
            if matches!(
                (nonterminal.storage, &nonterminal.value),
                (Storage::Register(_), ValueType::Unit)
            ) {
                nonterminal.value = ValueType::Register;
            }
        }
        for rule in rules.iter().filter(|rule| matches!(rule.action, Action::Text(_))) {
            let value = &mut nonterminals[rule.replacement.index()].value;
            if matches!(value, ValueType::Unit) {
                *value = ValueType::Text;
            }
        }
        if !self.grammar.has_rust_actions() {
            return;
        }
        for rule in &self.grammar.rules {
            if let Some(complaint) = self.grammar.mistyped(rule) {
                let help = "the machine has Rust actions, so each nonterminal has a Rust type";
                self.report.add(Diagnostic::error(rule.span, complaint).help(help));
            }
        }
    }
}

impl ValueType {
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Declared(ours), Self::Declared(theirs)) => ours.text == theirs.text,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Grammar {
    /// Why generated code could not make a rule's value, if it could not.
    fn mistyped(&self, rule: &Rule) -> Option<String> {
        let (name, value) = (&self[rule.replacement].name.text, &self[rule.replacement].value);
        let passes_its_type =
            rule.passed_operand().is_some_and(|(_, source)| self[source].value.is_same(value));
        let views_own_type = |piece: &Piece| {
            let Piece::Operand(slot, Some(_)) = *piece else { return false };
            let operand = rule.template[usize::from(slot)].nonterminal();
            operand.is_some_and(|operand| matches!(self[operand].value, ValueType::Declared(_)))
        };
        let lack = || Some(format!("this rule needs a Rust action to make the value of `{name}`"));
        match (value, &rule.action) {
            (ValueType::Register, _) if rule.tied.is_some() && !passes_its_type => Some(format!(
                "`{name}` has no Rust type of its own, so it cannot be tied to an operand that has"
            )),
            (_, Action::Text(pieces) | Action::Emit(pieces))
                if pieces.iter().any(views_own_type) =>
            {
                Some("a register with a Rust type of its own has no numbered names".into())
            }
            (ValueType::Register | ValueType::Declared(_), Action::Text(_)) => lack(),
            (ValueType::Declared(_), Action::None | Action::Emit(_))
                if !passes_its_type || rule.part.is_some() =>
            {
                lack()
            }
            _ => None,
        }
    }
}
