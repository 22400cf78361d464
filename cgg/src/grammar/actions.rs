//! Resolves the holes of text actions, and checks that Rust actions parse.

use super::resolve::Resolver;
use super::{Action, ClassId, Piece, Rule, SlotKind};
use crate::diagnostic::{Diagnostic, Reported};
use crate::pure::translate::Bindings;
use crate::pure::{Expr, Op, Type};
use crate::syntax::ast::{self, Body, Name, TextPart};
use crate::syntax::code::Code;
use cgg_runtime::v2::{Radix, Role};

impl Resolver<'_> {
    pub fn add_action(&mut self, rule: &mut Rule, action: Option<&ast::Action>) {
        rule.action = match action {
            None => Action::None,
            Some(ast::Action { body: Body::Rust(code), .. }) => {
                if let Err(problem) = code.parse::<syn::Block>("block", &self.report.sources) {
                    self.report.add(problem);
                }
                Action::Rust(code.clone())
            }
            Some(ast::Action { body: Body::Text(text), emit }) => {
                let mut pieces: Vec<Piece> =
                    text.parts.iter().filter_map(|part| self.piece(rule, part).ok()).collect();
                // Each instruction gets a line end when it is printed.
                if let (true, Some(Piece::Text(last))) = (emit, pieces.last_mut()) {
                    last.truncate(last.trim_end_matches('\n').len());
                }
                pieces.retain(|piece| *piece != Piece::Text(String::new()));
                if *emit { Action::Emit(pieces) } else { Action::Text(pieces) }
            }
        };
    }

    fn piece(&mut self, rule: &Rule, part: &TextPart) -> Result<Piece, Reported> {
        let (code, format, from_family) = match part {
            TextPart::Literal(text) => return Ok(Piece::Text(text.clone())),
            TextPart::Hole { code, format, from_family } => (code, format, *from_family),
        };
        let viewed = code
            .text
            .split_once('.')
            .and_then(|(name, view)| Some((name, Some(view.parse::<u8>().ok()?.into()))));
        let (name, view) = viewed.unwrap_or((&code.text, None));
        let is = |bound: &Option<Name>| bound.as_ref().is_some_and(|bound| bound.text == name);
        let grammar = &self.grammar;
        let mut found = is(&rule.result)
            .then(|| (Piece::Result(view), grammar.class_of(rule.replacement), None));
        for (index, scratch) in (0..).zip(&rule.scratch).filter(|(_, scratch)| is(&scratch.name)) {
            found = Some((Piece::Scratch(index, view), Some(scratch.class), None));
        }
        // Where a tie changes the width, `{x}` is the part and `{x.0}` a member of the whole.
        let names_result = rule.part.is_some_and(|part| part.widens == view.is_some());
        for (index, slot) in (0..).zip(&rule.template) {
            match (&slot.kind, slot.nonterminal()) {
                (SlotKind::Operator { operator, payload, .. }, _) if is(payload) => {
                    found = Some((
                        Piece::Payload(index, Radix::Decimal),
                        None,
                        grammar[*operator].payload,
                    ));
                }
                (_, Some(_)) if is(&slot.name) && rule.tied == Some(index) && names_result => {
                    found = Some((Piece::Result(view), grammar.class_of(rule.replacement), None))
                }
                (_, Some(nonterminal)) if is(&slot.name) => {
                    found = Some((Piece::Operand(index, view), grammar.class_of(nonterminal), None))
                }
                _ if is(&slot.name) => found = Some((Piece::Subtree(index), None, None)),
                _ => {}
            }
        }
        let Some((piece, class, ty)) = found else {
            if from_family && code.is_name() && !grammar.library.constants.contains_key(name) {
                return Ok(Piece::Text(code.text.clone()));
            }
            let mut bindings = grammar.bindings(rule);
            bindings.extend(
                rule.result
                    .iter()
                    .chain(rule.scratch.iter().flat_map(|scratch| &scratch.name))
                    .map(|name| (name.text.clone(), None)),
            );
            return self.computed_piece(
                &Code::synthetic(code.span, name.to_owned()),
                format,
                &bindings,
            );
        };
        if matches!(piece, Piece::Result(_)) && !matches!(rule.role, Role::Define | Role::Store) {
            let nonterminal = &grammar[rule.replacement].name.text;
            let nowhere = Diagnostic::error(
                code.span,
                format!("the result `{name}` has no register or temporary to print"),
            );
            return Err(self.report.add(
                nowhere.help(format!("declare `register {nonterminal};` if it lives in one")),
            ));
        }
        self.check_view(class, view, code)?;
        match (piece, self.radix(format, ty, code)?) {
            (Piece::Payload(slot, _), radix) => Ok(Piece::Payload(slot, radix)),
            (piece, _) => Ok(piece),
        }
    }

    fn check_view(
        &mut self,
        class: Option<ClassId>,
        view: Option<u16>,
        code: &Code,
    ) -> Result<(), Reported> {
        let Some(view) = view else { return Ok(()) };
        let Some(class) = class else {
            return Err(self.error(code.span, "only a register has numbered names"));
        };
        match self.grammar[class]
            .seats
            .iter()
            .find(|seat| !seat.reserved && seat.views.len() <= view.into())
        {
            Some(seat) => {
                let missing = Diagnostic::error(
                    code.span,
                    format!("register `{}` has no name numbered {view}", seat.name),
                );
                Err(self.report.add(missing.help(
                    "`.0` is the first name in parentheses, as in `rax(eax, al)` or `(R0, R1)`",
                )))
            }
            None => Ok(()),
        }
    }

    pub fn radix(
        &mut self,
        format: &str,
        ty: Option<Type>,
        code: &Code,
    ) -> Result<Radix, Reported> {
        let (prefix, unprefixed) =
            format.strip_prefix('#').map_or((false, format), |rest| (true, rest));
        // As in `format!`, a width counts the `0x`.
        let digits = unprefixed.strip_suffix(['x', 'X']).and_then(|width| match width {
            "" => Some(0),
            _ => width.strip_prefix('0')?.parse::<u8>().ok(),
        });
        match (digits, ty) {
            _ if format.is_empty() => Ok(Radix::Decimal),
            (Some(width), Some(Type::Int(int))) => Ok(Radix::Hex {
                prefix,
                upper: format.ends_with('X'),
                bits: int.bits,
                digits: width.saturating_sub(2 * u8::from(prefix)),
            }),
            _ => Err(self.error(
                code.span,
                "the only formats are hexadecimal, on an integer: `:x`, `:X`, `:#x`, `:02X` and the like",
            )),
        }
    }

    /// A hole that holds an expression. A constant one becomes text.
    pub fn computed_piece(
        &mut self,
        code: &Code,
        format: &str,
        bindings: &Bindings,
    ) -> Result<Piece, Reported> {
        if code.text.is_empty() {
            return Err(
                self.error(code.span, "a hole needs a name, as in `{a}`; write `{{}}` for braces")
            );
        }
        let source = self.expression(code)?;
        let formula = self
            .pure(code, &source, bindings, None)?
            .filter(|formula| matches!(formula.ty, Type::Int(_)) && reads_only_integers(formula));
        let Some(formula) = formula else {
            let known = bindings.iter().map(|(name, _)| &**name);
            return Err(self.report.add(match code.is_name() {
                true => Diagnostic::error(code.span, format!("`{}` is not bound here", code.text))
                    .suggest(&code.text, known),
                false => Diagnostic::error(
                    code.span,
                    "a hole holds a name, or an integer expression of the pure subset",
                ),
            }));
        };
        let radix = self.radix(format, Some(formula.ty), code)?;
        if !formula.is_constant() {
            return Ok(Piece::Formula(self.add_formula(formula), radix));
        }
        let mut text = String::new();
        let written = formula.constant().and_then(|value| radix.write(value, &mut text).ok());
        written
            .map(|()| Piece::Text(text))
            .ok_or_else(|| self.error(code.span, "this overflows or divides by zero"))
    }

    pub fn add_formula(&mut self, formula: Expr) -> u16 {
        self.grammar.formulas.push(formula);
        (self.grammar.formulas.len() - 1) as u16
    }
}

fn reads_only_integers(formula: &Expr) -> bool {
    formula.walk().all(|part| match part.op {
        Op::Payload(_) => part.ty.bounds().is_some(),
        _ => part.ty != Type::Subtree,
    })
}
