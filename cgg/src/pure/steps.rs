//! Recognises expressions that are step functions of one payload, such as range tests.
//!
//! It finds every payload value at which the result *could* change, then evaluates the expression
//! once on each stretch between them. So the analysis needs no second account of what Rust means.

use super::eval::{Evaluator, Value};
use super::intervals::Intervals;
use super::{Arithmetic, Expr, IntType, Op, Type};

/// A payload with at most this many values is simply tried at each.
const SMALL_DOMAIN: i128 = 256;
const MAX_LINES: usize = 16;

/// The values of an expression over the payload at `slot`, each with where it holds. Where the
/// expression fails is left out.
pub struct Steps {
    pub slot: u16,
    pub values: Vec<(i128, Intervals)>,
}

/// How a subexpression varies between two neighbouring starts.
#[derive(Clone)]
enum Variation {
    /// The same for every payload.
    Constant,
    /// The same between them.
    Flat,
    /// One of these `(sign, offset)` lines: `sign * payload + offset`.
    Lines(Vec<(i128, i128)>),
}

impl Expr {
    pub fn steps(&self) -> Option<Steps> {
        let [slot] = self.slots()[..] else { return None };
        let mut payload = None;
        for part in self.walk() {
            match part.op {
                Op::Payload(_) => payload = Some(part.ty),
                Op::Feature(_) | Op::Subtree(_) | Op::Bits(_) => return None,
                _ => {}
            }
        }
        let (low, high) = payload?.bounds()?;
        let nothing = |_| None;
        let constants = Evaluator { inputs: &nothing, locals: Vec::new() };
        let mut search = Search { starts: vec![low], locals: Vec::new(), constants };
        if !matches!(search.vary(self), Some(Variation::Flat | Variation::Constant)) {
            search.starts = (high - low < SMALL_DOMAIN).then(|| (low..=high).collect())?;
        }
        let mut starts = search.starts;
        starts.retain(|start| (low..=high).contains(start));
        starts.sort_unstable();
        starts.dedup();
        let mut found = std::collections::BTreeMap::<i128, Vec<(i128, i128)>>::new();
        for (index, &start) in starts.iter().enumerate() {
            if let Some(Value::Integer(value)) = self.evaluate(&|_| Some(Value::Integer(start))) {
                found
                    .entry(value)
                    .or_default()
                    .push((start, starts.get(index + 1).map_or(high, |next| next - 1)));
            }
        }
        Some(Steps {
            slot,
            values: found
                .into_iter()
                .map(|(value, ranges)| (value, Intervals::new(ranges)))
                .collect(),
        })
    }
}

struct Search<'a, 'i> {
    starts: Vec<i128>,
    locals: Vec<(usize, Variation)>,
    /// Knows the locals that are constant.
    constants: Evaluator<'a, 'i>,
}

impl<'a> Search<'a, '_> {
    /// Adds the payloads around which any of `lines` passes `value`.
    fn cross(&mut self, lines: &[(i128, i128)], value: i128) {
        for &(sign, offset) in lines {
            let at = value.saturating_sub(offset).saturating_mul(sign);
            self.starts.extend([at, at.saturating_add(1)]);
        }
    }

    fn cross_bounds(&mut self, lines: &[(i128, i128)], int: IntType) {
        self.cross(lines, int.min());
        self.cross(lines, int.max());
    }

    /// A constant's value. One that fails makes the whole fail, so then any value will do.
    fn constant(&mut self, expr: &'a Expr) -> i128 {
        self.constants.value(expr).and_then(Value::integer).unwrap_or(0)
    }

    fn vary(&mut self, expr: &'a Expr) -> Option<Variation> {
        match expr.op {
            Op::Payload(_) => return Some(Variation::Lines(vec![(1, 0)])),
            Op::Local(local) => {
                return self
                    .locals
                    .iter()
                    .rev()
                    .find(|(known, _)| *known == local)
                    .map(|(_, how)| how.clone());
            }
            Op::Let(local) => {
                let value = self.vary(&expr.args[0])?;
                let is_constant = matches!(value, Variation::Constant);
                let known = self.constants.value(&expr.args[0]).filter(|_| is_constant);
                self.constants.locals.push((local, known.unwrap_or(Value::Nothing)));
                self.locals.push((local, value));
                let body = self.vary(&expr.args[1]);
                self.locals.pop();
                self.constants.locals.pop();
                return body.map(|body| {
                    if matches!(body, Variation::Constant) && !is_constant {
                        Variation::Flat
                    } else {
                        body
                    }
                });
            }
            _ => {}
        }
        let args = expr.args.iter().map(|arg| self.vary(arg)).collect::<Option<Vec<_>>>()?;
        match &args[..] {
            all if all.iter().all(|arg| matches!(arg, Variation::Constant)) => {
                Some(Variation::Constant)
            }
            all if all.iter().all(|arg| !matches!(arg, Variation::Lines(_))) => {
                Some(Variation::Flat)
            }
            [Variation::Lines(lines)] => self.unary(expr, lines),
            [Variation::Lines(lines), Variation::Constant] => self.binary(expr, lines, 1),
            [Variation::Constant, Variation::Lines(lines)] => self.binary(expr, lines, 0),
            _ => None,
        }
    }

    /// `lines` as a result of type `ty`, which fails or is `None` outside its bounds.
    fn bounded(&mut self, lines: Vec<(i128, i128)>, ty: Type) -> Option<Variation> {
        let (Type::Int(int) | Type::Maybe(int)) = ty else { return None };
        self.cross_bounds(&lines, int);
        (lines.len() <= MAX_LINES).then_some(Variation::Lines(lines))
    }

    fn unary(&mut self, expr: &'a Expr, lines: &[(i128, i128)]) -> Option<Variation> {
        let negated = || lines.iter().map(|&(sign, offset)| (-sign, -offset));
        let name = if let Op::Method(method) = expr.op { method.name } else { "" };
        match (&expr.op, expr.args[0].ty, expr.ty) {
            (Op::IsSome, ..) => Some(Variation::Flat),
            (Op::Unwrap | Op::TryFrom, ..) => self.bounded(lines.to_vec(), expr.ty),
            (Op::Negate, ..) => self.bounded(negated().collect(), expr.ty),
            _ if matches!(name, "checked_abs" | "unsigned_abs") => {
                self.cross(lines, 0);
                self.bounded(negated().chain(lines.iter().copied()).collect(), expr.ty)
            }
            (op, from, Type::Int(to)) if *op == Op::Cast || name.starts_with("cast_") => {
                let (low, high) = from.bounds()?;
                if to.holds(low) && to.holds(high) {
                    return Some(Variation::Lines(lines.to_vec()));
                }
                // Between types of one width, or to a wider one, a value wraps at most once.
                let period = 1i128
                    .checked_shl(to.bits.into())
                    .filter(|&period| to.bits <= 64 && high.saturating_sub(low) < period)?;
                let shift = if low < to.min() { period } else { -period };
                let wrapped = lines
                    .iter()
                    .flat_map(|&(sign, offset)| [(sign, offset), (sign, offset + shift)]);
                self.bounded(wrapped.collect(), expr.ty)
            }
            _ => None,
        }
    }

    /// `expr.args[fixed]` is the constant one.
    fn binary(
        &mut self,
        expr: &'a Expr,
        lines: &[(i128, i128)],
        fixed: usize,
    ) -> Option<Variation> {
        let constant = self.constant(&expr.args[fixed]);
        let (sign, offset) = match expr.op {
            Op::Compare(_) => {
                self.cross(lines, constant);
                return Some(Variation::Flat);
            }
            // Offsets stay far from the evaluator's own bounds.
            _ if constant.unsigned_abs() > 1 << 80 => return None,
            Op::Arithmetic(Arithmetic::Add) => (1, constant),
            Op::Arithmetic(Arithmetic::Sub) if fixed == 1 => (1, -constant),
            Op::Arithmetic(Arithmetic::Sub) => (-1, constant),
            _ => return None,
        };
        self.bounded(
            lines.iter().map(|line| (sign * line.0, sign * line.1 + offset)).collect(),
            expr.ty,
        )
    }
}
