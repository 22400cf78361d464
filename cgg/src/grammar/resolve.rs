//! Syntax to grammar: the list of passes, and the state that they share.

use super::{Action, Grammar, NonterminalId, OperatorId, Storage};
use crate::diagnostic::{Diagnostic, Report, Reported};
use crate::limits;
use crate::source::Span;
use crate::syntax::ast::{Item, Name};
use cgg_runtime::v2::{Role, Touch};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Operator(OperatorId),
    Nonterminal(NonterminalId),
}

pub(super) struct Resolver<'r> {
    pub grammar: Grammar,
    pub report: &'r mut Report,
    pub symbols: FxHashMap<String, Symbol>,
    /// Each physical register's number, under each of its names.
    pub units: FxHashMap<String, u8>,
}

/// Resolves the items of the machine whose first file is file 0, and reports all that is wrong.
pub fn resolve(items: &[Item], report: &mut Report) -> Result<Grammar, Reported> {
    let top = Span::new(0, 0..0);
    let file_name = report.sources.file(top).short_name();
    let grammar = Grammar {
        name: Name::new(file_name.rsplit_once('.').map_or(file_name, |(stem, _)| stem), top),
        operators: Vec::new(),
        nonterminals: Vec::new(),
        rules: Vec::new(),
        classes: Vec::new(),
        sorts: vec!["_".into()],
        start: NonterminalId(0),
        start_sorts: Vec::new(),
        peepholes: Vec::new(),
        formulas: Vec::new(),
        complete: None,
        allows: Vec::new(),
        library: Default::default(),
        rust_items: Vec::new(),
        payload_types: Vec::new(),
        context: None,
        error: None,
    };
    let mut resolver =
        Resolver { grammar, report, symbols: FxHashMap::default(), units: FxHashMap::default() };
    resolver.declare_settings(items);
    resolver.declare_operators(items);
    resolver.declare_nonterminals(items)?;
    resolver.declare_registers(items);
    for item in items {
        match item {
            _ if resolver.report.is_swamped() => break,
            Item::Rule(rule) => resolver.add_rule(rule),
            Item::Peephole(peephole) => resolver.add_peephole(peephole),
            _ => {}
        }
    }
    if resolver.grammar.formulas.len() > limits::INDICES {
        resolver.error(
            top,
            format!("text actions compute more values than the limit of {}", limits::INDICES),
        );
    }
    resolver.report.verdict()?;
    resolver.imply_touches();
    resolver.settle_value_types();
    resolver.report.verdict().map(|()| resolver.grammar)
}

impl Resolver<'_> {
    pub fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.report.add(Diagnostic::error(span, message))
    }

    pub fn declared_twice(&mut self, name: &Name, first: Span) -> Reported {
        let diagnostic = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
        self.report.add(diagnostic.note_at(first, "it is first declared here"))
    }

    pub fn span_of(&self, symbol: Symbol) -> Span {
        match symbol {
            Symbol::Operator(id) => self.grammar[id].name.span,
            Symbol::Nonterminal(id) => self.grammar[id].name.span,
        }
    }

    pub fn nonterminal(&mut self, name: &Name) -> Result<NonterminalId, Reported> {
        match self.symbols.get(&name.text) {
            Some(&Symbol::Nonterminal(id)) => Ok(id),
            Some(_) => Err(self.error(
                name.span,
                format!("`{}` is an operator, where a nonterminal belongs", name.text),
            )),
            None => Err(self.unknown(name, "nonterminal")),
        }
    }

    /// `what` is `operator`, `nonterminal`, or both.
    pub fn unknown(&mut self, name: &Name, what: &str) -> Reported {
        let operators = self.grammar.operators.iter().map(|operator| &*operator.name.text);
        let nonterminals =
            self.grammar.nonterminals.iter().map(|nonterminal| &*nonterminal.name.text);
        let candidates = operators
            .filter(|_| what.contains("operator"))
            .chain(nonterminals.filter(|_| what.contains("nonterminal")));
        let diagnostic = Diagnostic::error(name.span, format!("unknown {what} `{}`", name.text));
        self.report.add(diagnostic.suggest(&name.text, candidates))
    }

    /// Marks the operators that must read memory, or be statements, from what the rules do with them.
    fn imply_touches(&mut self) {
        let Grammar { operators, rules, nonterminals, .. } = &mut self.grammar;
        let mut only_statements = vec![None; operators.len()];
        for rule in rules.iter() {
            let in_memory = nonterminals[rule.replacement.index()].storage == Storage::Memory;
            for (slot, operator) in rule
                .template
                .iter()
                .enumerate()
                .filter_map(|(slot, part)| Some((slot, part.operator()?)))
            {
                let is_statement = slot == 0
                    && rule.role == Role::Statement
                    && !matches!(rule.action, Action::None);
                *only_statements[operator.index()].get_or_insert(true) &= is_statement;
                if slot == 0 && in_memory && rule.role == Role::Operand {
                    operators[operator.index()].touch =
                        operators[operator.index()].touch | Touch::READS;
                }
            }
        }
        for (operator, verdict) in operators.iter_mut().zip(only_statements) {
            operator.statement = verdict == Some(true);
        }
    }
}
