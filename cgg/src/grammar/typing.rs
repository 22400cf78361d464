//! Gives each nonterminal the type that Rust actions see, and checks that every rule can make one.

use super::resolve::Resolver;
use super::{Action, Grammar, NonterminalId, Rule, Storage, ValueType};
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
            let name = &self.grammar[rule.replacement].name.text;
            let lacks_value = match (&self.grammar[rule.replacement].value, &rule.action) {
                (_, Action::Rust(_)) => false,
                (ValueType::Register, Action::Text(_)) => true,
                (ValueType::Declared(_), Action::None | Action::Emit(_)) => {
                    rule.passed_operand().is_none()
                }
                (ValueType::Declared(_), Action::Text(_)) => true,
                _ => false,
            };
            if lacks_value {
                let lack = Diagnostic::error(
                    rule.span,
                    format!("this rule needs a Rust action to make the value of `{name}`"),
                );
                self.report.add(
                    lack.help("the machine has Rust actions, so each nonterminal has a Rust type"),
                );
            }
        }
    }
}
