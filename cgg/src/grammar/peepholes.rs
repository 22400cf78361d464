//! Resolves peephole rules, whose holes are bound by matching lines of assembly.

use super::formulas::conjuncts;
use super::resolve::Resolver;
use super::{Peephole, Piece};
use crate::diagnostic::Reported;
use crate::pure::translate::{Bindings, bare};
use crate::pure::{Expr, IntType, Op, Type};
use crate::syntax::ast::{self, TextPart};
use crate::syntax::code::Code;

fn hole_named(holes: &Bindings, name: &str) -> Option<u16> {
    holes.iter().position(|(known, _)| known == name).map(|hole| hole as u16)
}

impl Resolver<'_> {
    pub fn add_peephole(&mut self, written: &ast::Peephole) {
        if let Ok(peephole) = self.peephole(written) {
            self.grammar.peepholes.push(peephole);
        }
    }

    fn peephole(&mut self, written: &ast::Peephole) -> Result<Peephole, Reported> {
        let mut holes = Bindings::new();
        let before = written
            .before
            .iter()
            .map(|line| self.line_to_match(line, &mut holes))
            .collect::<Result<_, _>>()?;
        let after = written
            .after
            .iter()
            .map(|line| self.line_to_write(line, &holes))
            .collect::<Result<_, _>>()?;
        let mut peephole =
            Peephole { span: written.span, before, after, dead: Vec::new(), condition: None };
        if let Some(code) = &written.condition {
            let mut tests = Vec::new();
            for conjunct in conjuncts(&self.expression(code)?) {
                match dead_hole(conjunct, &holes) {
                    Some(hole) => peephole.dead.push(hole),
                    None => tests.push(self.pure(code, conjunct, &holes, Some(Type::Bool))?.ok_or_else(|| {
                        self.error(code.span, "a peephole's condition joins `dead(hole)` and tests of the pure subset with `&&`")
                    })?),
                }
            }
            peephole.condition =
                tests.into_iter().reduce(Expr::and).map(|test| self.add_formula(test));
        }
        Ok(peephole)
    }

    fn line_to_match(
        &mut self,
        line: &ast::Text,
        holes: &mut Bindings,
    ) -> Result<Vec<Piece>, Reported> {
        let mut pieces = Vec::new();
        for part in &line.parts {
            let piece = match part {
                TextPart::Literal(text)
                | TextPart::Hole { code: Code { text, .. }, from_family: true, .. } => {
                    Piece::Text(text.clone())
                }
                TextPart::Hole { code, format, .. } if !code.is_name() || !format.is_empty() => {
                    return Err(self.error(code.span, "a hole in a line to match is a plain name"));
                }
                TextPart::Hole { code, .. }
                    if matches!(pieces.last(), Some(Piece::Operand(..))) =>
                {
                    return Err(self.error(
                        code.span,
                        "two holes need text between them, to tell where one ends",
                    ));
                }
                TextPart::Hole { code, .. } if holes.len() >= crate::limits::OPERANDS => {
                    return Err(self.error(
                        code.span,
                        format!("more holes than the limit of {}", crate::limits::OPERANDS),
                    ));
                }
                TextPart::Hole { code, .. } => {
                    let hole = hole_named(holes, &code.text).unwrap_or(holes.len() as u16);
                    let value = Expr::new(Op::Payload(hole), [], Type::Int(IntType::I64));
                    holes.extend(
                        (usize::from(hole) == holes.len())
                            .then(|| (code.text.clone(), Some(value))),
                    );
                    Piece::Operand(hole, None)
                }
            };
            match (pieces.last_mut(), piece) {
                (Some(Piece::Text(last)), Piece::Text(more)) => last.push_str(&more),
                (_, piece) => pieces.push(piece),
            }
        }
        Ok(pieces)
    }

    fn line_to_write(
        &mut self,
        line: &ast::Text,
        holes: &Bindings,
    ) -> Result<Vec<Piece>, Reported> {
        let piece = |part: &TextPart| match part {
            TextPart::Literal(text) => Ok(Piece::Text(text.clone())),
            TextPart::Hole { code, format, from_family } => match hole_named(holes, &code.text) {
                _ if *from_family && code.is_name() => Ok(Piece::Text(code.text.clone())),
                Some(hole) if format.is_empty() => Ok(Piece::Operand(hole, None)),
                _ => self.computed_piece(code, format, holes),
            },
        };
        line.parts.iter().map(piece).collect()
    }
}

/// The hole of `dead(hole)`.
fn dead_hole(source: &syn::Expr, holes: &Bindings) -> Option<u16> {
    let name = |expr: &syn::Expr| {
        if let syn::Expr::Path(path) = bare(expr) {
            Some(path.path.get_ident()?.to_string())
        } else {
            None
        }
    };
    let syn::Expr::Call(call) = bare(source) else { return None };
    let is_dead = name(&call.func)? == "dead" && call.args.len() == 1;
    hole_named(holes, &name(call.args.first().filter(|_| is_dead)?)?)
}
