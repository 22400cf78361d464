//! Predicates and costs. What a single payload decides becomes a guard on its slot, where the
//! tables can test it; the rest is left to be checked for each match.

use super::resolve::Resolver;
use super::{Condition, Cost, Grammar, Rule, Slot, SlotKind};
use crate::diagnostic::{Diagnostic, Reported};
use crate::pure::intervals::Intervals;
use crate::pure::translate::{Bindings, Refusal, bare, translate};
use crate::pure::{Expr, IntType, Op, Type};
use crate::syntax::code::Code;
use crate::syntax::{ast, items::constant_cost};

pub(super) fn bindings(grammar: &Grammar, template: &[Slot]) -> Bindings {
    let mut bindings = Bindings::new();
    for (index, slot) in (0..).zip(template) {
        let subtree = (!matches!(slot.kind, SlotKind::Rest { .. }))
            .then(|| Expr::new(Op::Subtree(index), [], Type::Subtree));
        bindings.extend(slot.name.iter().map(|name| (name.text.clone(), subtree.clone())));
        if let SlotKind::Operator { operator, payload: Some(name), .. } = &slot.kind {
            bindings.push((
                name.text.clone(),
                grammar[*operator].payload.map(|ty| Expr::new(Op::Payload(index), [], ty)),
            ));
        }
    }
    bindings
}

/// The operands of the `&&`s at the top of `source`.
pub(super) fn conjuncts(source: &syn::Expr) -> Vec<&syn::Expr> {
    let (mut pending, mut found) = (vec![source], Vec::new());
    while let Some(next) = pending.pop() {
        match bare(next) {
            syn::Expr::Binary(both) if matches!(both.op, syn::BinOp::And(_)) => {
                pending.extend([&*both.right, &*both.left])
            }
            _ => found.push(next),
        }
    }
    found
}

impl Resolver<'_> {
    pub fn expression(&mut self, code: &Code) -> Result<syn::Expr, Reported> {
        code.parse("expression", &self.report.sources).map_err(|problem| self.report.add(problem))
    }

    /// Translates part of `code`. `None` is Rust outside the subset.
    pub fn pure(
        &mut self,
        code: &Code,
        source: &syn::Expr,
        bindings: &Bindings,
        wanted: Option<Type>,
    ) -> Result<Option<Expr>, Reported> {
        let (library, sources) = (&self.grammar.library, &self.report.sources);
        let diagnostic = match translate(source, bindings, library, wanted) {
            Ok(expr) => return Ok(Some(expr)),
            Err(Refusal::Impure) => return Ok(None),
            Err(Refusal::Wrong(token, complaint)) => {
                Diagnostic::error(code.place_of(token, sources), complaint)
            }
            Err(Refusal::Unbound(token, name)) => {
                let mut items: Vec<&String> =
                    library.functions.keys().chain(library.constants.keys()).collect();
                items.sort();
                let known =
                    bindings.iter().map(|(name, _)| name).chain(&library.features).chain(items);
                Diagnostic::error(
                    code.place_of(token, sources),
                    format!("`{name}` is not bound here"),
                )
                .suggest(&name, known.map(String::as_str))
            }
        };
        Err(self.report.add(diagnostic))
    }

    pub fn add_predicate(&mut self, rule: &mut Rule, predicate: Option<&ast::Predicate>) {
        let code = match predicate {
            None => return,
            Some(ast::Predicate::Foreign(text)) => {
                rule.predicate = Some(text.span);
                return rule.conditions.push(Condition::Foreign(text.clone()));
            }
            Some(ast::Predicate::Rust(code)) => code,
        };
        rule.predicate = Some(code.span);
        let source = match code.parse("expression", &self.report.sources) {
            Ok(source) => source,
            Err(problem) => {
                let is_late =
                    ["clobbers", "scratch", "distinct"].iter().any(|word| code.text.contains(word));
                self.report.add(if is_late {
                    problem.help("constraints come before `if`")
                } else {
                    problem
                });
                return;
            }
        };
        let (bindings, mut is_pure) = (self.grammar.bindings(rule), true);
        for conjunct in conjuncts(&source) {
            match self.pure(code, conjunct, &bindings, Some(Type::Bool)) {
                Ok(Some(test)) => self.add_test(rule, test),
                Ok(None) => is_pure = false,
                Err(Reported) => return,
            }
            // What follows an `if let` may use the names that it binds.
            if matches!(bare(conjunct), syn::Expr::Let(_)) {
                break;
            }
        }
        if !is_pure {
            rule.conditions = vec![Condition::Rust(code.clone())];
        }
    }

    fn add_test(&self, rule: &mut Rule, test: Expr) {
        if test.is_constant() {
            rule.never |= test.constant() != Some(1);
        } else if let Some(steps) = test.steps() {
            let holds = steps
                .values
                .into_iter()
                .find(|(value, _)| *value == 1)
                .map(|(_, payloads)| payloads);
            self.narrow(rule, steps.slot, holds.unwrap_or_default());
        } else {
            rule.conditions.push(Condition::Pure(test));
        }
    }

    fn narrow(&self, rule: &mut Rule, slot: u16, payloads: Intervals) {
        let SlotKind::Operator { operator, guard, .. } = &mut rule.template[usize::from(slot)].kind
        else {
            return;
        };
        let all = Intervals::new(self.grammar[*operator].payload.and_then(Type::bounds));
        let narrowed = guard.as_ref().unwrap_or(&all).intersection(&payloads);
        rule.never |= narrowed.is_empty();
        *guard = Some(narrowed).filter(|narrowed| *narrowed != all);
    }

    pub fn add_cost(&mut self, rule: &mut Rule, cost: &ast::Cost) {
        rule.cost = match cost {
            ast::Cost::Constant(cost) => Cost::Constant(*cost),
            ast::Cost::Foreign(text) => Cost::Computed(Condition::Foreign(text.clone())),
            ast::Cost::Rust(code) => self.computed_cost(rule, code).unwrap_or(Cost::Constant(0)),
        };
    }

    fn computed_cost(&mut self, rule: &mut Rule, code: &Code) -> Result<Cost, Reported> {
        let (source, bindings) = (self.expression(code)?, self.grammar.bindings(rule));
        let Some(mut cost) = self.pure(code, &source, &bindings, Some(Type::Int(IntType::U32)))?
        else {
            return Ok(Cost::Computed(Condition::Rust(code.clone())));
        };
        match cost.ty {
            Type::Int(_) => {}
            Type::Maybe(int) => cost = Expr::new(Op::Unwrap, [cost], Type::Int(int)),
            other => {
                return Err(self.error(code.span, format!("a cost is an integer, not {other}")));
            }
        }
        if cost.is_constant() {
            let value = cost
                .constant()
                .ok_or_else(|| self.error(code.span, "this cost overflows or divides by zero"))?;
            return constant_cost(value, code.span)
                .map(Cost::Constant)
                .map_err(|problem| self.report.add(problem));
        }
        let Some(steps) = cost.steps() else {
            return Ok(Cost::Computed(Condition::Pure(cost)));
        };
        let legal = steps
            .values
            .into_iter()
            .filter_map(|(value, payloads)| Some((u32::try_from(value).ok()?, payloads)));
        let costs: Vec<(u32, Intervals)> = legal.collect();
        self.narrow(
            rule,
            steps.slot,
            Intervals::new(costs.iter().flat_map(|(_, payloads)| payloads.ranges()).copied()),
        );
        Ok(Cost::Steps(steps.slot, costs))
    }
}
