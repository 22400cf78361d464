//! Parts of registers: rules whose result is tied to an operand of another width.

use super::resolve::Resolver;
use super::{Class, ClassId, Grammar, Rule, Seat, SlotKind};
use crate::diagnostic::{Diagnostic, Reported, counted};
use crate::source::Span;
use crate::syntax::ast;

/// How a result lies in its tied operand, or the operand in the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// Which member of the wider the narrower is.
    pub member: u16,
    /// How many registers the narrower takes.
    width: u16,
    /// Whether the result is the wider.
    pub widens: bool,
}

impl Part {
    /// The position among the operand's registers of the result's first, unless the result is wider.
    pub fn offset(self) -> Option<u8> {
        (!self.widens).then_some((self.member * self.width) as u8)
    }

    /// Orders what belongs to the result and to the operand as the narrower's, then the wider's.
    fn by_width<T>(self, result: T, operand: T) -> (T, T) {
        if self.widens { (operand, result) } else { (result, operand) }
    }

    /// Whether `narrow` is this member of `wide`.
    pub(super) fn joins(self, narrow: &Seat, wide: &Seat) -> bool {
        wide.units.chunks(self.width.into()).nth(self.member.into()) == Some(&narrow.units)
    }
}

impl Class {
    /// How many registers each seat takes, if any is listed.
    pub(super) fn width(&self) -> Option<usize> {
        self.seats.first().map(|seat| seat.units.len())
    }
}

impl Grammar {
    pub(super) fn tied_class(&self, rule: &Rule) -> Option<ClassId> {
        self.class_of(rule.template[usize::from(rule.tied?)].nonterminal()?)
    }
}

/// Appends the member that each slot names, in preorder.
fn members(template: &ast::Template, found: &mut Vec<Option<ast::Member>>) {
    found.push(template.member);
    template.operands.iter().flatten().for_each(|operand| members(operand, found));
}

impl Resolver<'_> {
    /// The part that a rule takes or fills, if its result and its tied operand differ in width.
    pub fn part(&mut self, rule: &Rule, written: &ast::Rule) -> Result<Option<Part>, Reported> {
        let (on_result, on_operand) = self.tied_members(rule, written)?;
        let grammar = &self.grammar;
        let classes = grammar.class_of(rule.replacement).zip(grammar.tied_class(rule));
        let widths =
            classes.and_then(|(ours, theirs)| grammar[ours].width().zip(grammar[theirs].width()));
        let (Some(classes), Some((ours, theirs))) = (classes, widths.filter(|(a, b)| a != b))
        else {
            let Some(member) = on_result.or(on_operand) else { return Ok(None) };
            let complaint = match widths {
                Some(_) => "the result and its operand are equally wide, so neither is a member",
                None => "a member needs the result and its operand in classes that list registers",
            };
            return Err(self.error(member.span, complaint));
        };
        let (width, whole) = (ours.min(theirs), ours.max(theirs));
        let last = (whole / width - 1) as u16;
        let mut part = Part { member: last, width: width as u16, widens: ours > theirs };
        let (narrow, wide) = part.by_width(classes.0, classes.1);
        let [narrow, wide] =
            [narrow, wide].map(|class| &grammar[grammar[class].nonterminal].name.text);
        let (span, complaint) = match part.by_width(on_result, on_operand) {
            (_, Some(member)) => (
                member.span,
                format!("`{wide}` is the wider class; the member belongs on the `{narrow}`"),
            ),
            _ if whole % width != 0 => (
                rule.span,
                format!("the {whole} registers of a `{wide}` do not divide into `{narrow}`s"),
            ),
            (Some(member), _) if !(0..=last.into()).contains(&member.number) => (
                member.span,
                format!(
                    "a `{wide}` has {} as wide as a `{narrow}`, numbered from 0",
                    counted(whole / width, "member")
                ),
            ),
            (member, None) => {
                part.member = member.map_or(last, |member| member.number as u16);
                let span = member.map_or(rule.span, |member| member.span);
                return self.check_seats(rule, part, classes, span).map(|()| Some(part));
            }
        };
        Err(self.error(span, complaint))
    }

    /// The members named on the result and on its tied operand. Refuses one anywhere else.
    fn tied_members(
        &mut self,
        rule: &Rule,
        written: &ast::Rule,
    ) -> Result<(Option<ast::Member>, Option<ast::Member>), Reported> {
        let (mut on_result, mut others) = (written.result.member, Vec::new());
        members(&written.template, &mut others);
        let tied = rule.tied.map(|slot| (on_result.take(), others[usize::from(slot)].take()));
        let scratch = written.scratch.iter().map(|scratch| scratch.member);
        let Some(stray) = [on_result].into_iter().chain(others).chain(scratch).flatten().next()
        else {
            return Ok(tied.unwrap_or_default());
        };
        let complaint = "only a result and the operand that it is tied to can name a member";
        let help = "give both one name, as in `x.1: r8 <- Lo(x: r16)`";
        Err(self.report.add(Diagnostic::error(stray.span, complaint).help(help)))
    }

    /// Refuses a part that no registers of the result's and the operand's classes could be.
    fn check_seats(
        &mut self,
        rule: &Rule,
        part: Part,
        (result, operand): (ClassId, ClassId),
        span: Span,
    ) -> Result<(), Reported> {
        let grammar = &self.grammar;
        let fixed = rule.tied.and_then(|slot| match rule.template[usize::from(slot)].kind {
            SlotKind::Operand { fixed, .. } => fixed,
            _ => None,
        });
        let choices = |class: ClassId, fixed: Option<u16>| {
            let Class { nonterminal, seats, .. } = &grammar[class];
            let name = &grammar[*nonterminal].name.text;
            match fixed.map(|seat| &seats[usize::from(seat)]) {
                Some(seat) => (std::slice::from_ref(seat), format!("`{name} @ {}`", seat.name)),
                None => (&seats[..], format!("`{name}`")),
            }
        };
        let (narrow, wide) = part.by_width(choices(result, rule.fixed), choices(operand, fixed));
        if narrow.0.iter().any(|narrow| wide.0.iter().any(|wide| part.joins(narrow, wide))) {
            return Ok(());
        }
        let complaint = format!("no {} is member {} of any {}", narrow.1, part.member, wide.1);
        Err(self.error(span, complaint))
    }
}
