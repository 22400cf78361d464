//! Rust expressions to the pure subset, with functions and constants inlined.

use super::unify::Unifier;
use super::{Arithmetic, Comparison, Expr, IntType, Op, Type};
use crate::limits;
use proc_macro2::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use syn::spanned::Spanned;
use syn::{BinOp, UnOp};

/// The machine's own Rust items and features.
#[derive(Default)]
pub struct Library {
    pub functions: FxHashMap<String, syn::ItemFn>,
    pub constants: FxHashMap<String, syn::ItemConst>,
    pub features: Vec<String>,
    /// Names brought in by `use`, and `*` if any is a glob.
    pub imports: FxHashSet<String>,
    /// How many nodes all translations have made.
    pub spent: std::cell::Cell<usize>,
}

/// The names that a rule binds. `None` is one that only Rust can work with.
pub type Bindings = Vec<(String, Option<Expr>)>;

pub enum Refusal {
    /// Outside the subset, but it may be good Rust.
    Impure,
    /// rustc would refuse it too.
    Wrong(Span, String),
    Unbound(Span, String),
}

pub(super) type Outcome<T = Expr> = Result<T, Refusal>;

/// Translates `source`. Its type must be `wanted` if that is `bool`; else that is only a default.
pub fn translate(
    source: &syn::Expr,
    bindings: &Bindings,
    library: &Library,
    wanted: Option<Type>,
) -> Outcome {
    let mut translator = Translator {
        library,
        scope: bindings.clone(),
        types: Unifier::default(),
        locals: 0,
        nodes: 0,
        depth: 0,
    };
    let translated = translator.expr(source);
    library.spent.set(library.spent.get() + translator.nodes);
    let mut expr = translated?;
    match wanted {
        Some(Type::Bool) => drop(translator.same(Type::Bool, expr.ty, source)?),
        Some(default) => drop(translator.types.unify(default, expr.ty)),
        None => {}
    }
    translator
        .types
        .finish(&mut expr)
        .map_err(|complaint| Refusal::Wrong(source.span(), complaint))?;
    Ok(expr)
}

pub(super) struct Translator<'a> {
    pub library: &'a Library,
    pub scope: Bindings,
    pub types: Unifier,
    locals: usize,
    nodes: usize,
    depth: usize,
}

pub(super) fn wrong(at: &impl Spanned, complaint: String) -> Refusal {
    Refusal::Wrong(at.span(), complaint)
}

/// The type that `written` names, looking through references.
pub(super) fn named_type(written: &syn::Type) -> Outcome<Type> {
    match written {
        syn::Type::Reference(reference) => named_type(&reference.elem),
        syn::Type::Paren(inner) => named_type(&inner.elem),
        syn::Type::Group(inner) => named_type(&inner.elem),
        syn::Type::Path(path) if path.path.is_ident("Symbol") || path.path.is_ident("str") => {
            Ok(Type::Text)
        }
        syn::Type::Path(path) => path
            .path
            .get_ident()
            .and_then(|name| Type::named(&name.to_string()))
            .ok_or(Refusal::Impure),
        _ => Err(Refusal::Impure),
    }
}

/// `source` without the parentheses and references around it.
pub fn bare(source: &syn::Expr) -> &syn::Expr {
    match source {
        syn::Expr::Paren(inner) => bare(&inner.expr),
        syn::Expr::Group(inner) => bare(&inner.expr),
        syn::Expr::Reference(inner) => bare(&inner.expr),
        syn::Expr::Unary(inner) if matches!(inner.op, UnOp::Deref(_)) => bare(&inner.expr),
        _ => source,
    }
}

/// Wraps `body` in the bindings that it was translated under.
pub(super) fn with_lets(lets: Vec<(usize, Expr)>, body: Expr) -> Expr {
    lets.into_iter().rev().fold(body, |body, (local, value)| {
        let ty = body.ty;
        Expr::new(Op::Let(local), [value, body], ty)
    })
}

impl Translator<'_> {
    pub fn same(&mut self, expected: Type, found: Type, at: &impl Spanned) -> Outcome<Type> {
        let (expected, found) = (self.types.current(expected), self.types.current(found));
        match self.types.unify(expected, found) {
            Some(ty) => Ok(ty),
            None if matches!(expected, Type::Other(_)) || matches!(found, Type::Other(_)) => {
                Err(Refusal::Impure)
            }
            None if expected == Type::Subtree || found == Type::Subtree => Err(wrong(
                at,
                format!(
                    "expected {expected}, found {found}; a subtree's `.payload()` is an integer"
                ),
            )),
            None => Err(wrong(at, format!("expected {expected}, found {found}"))),
        }
    }

    pub fn typed(&mut self, source: &syn::Expr, expected: Type) -> Outcome {
        let expr = self.expr(source)?;
        self.same(expected, expr.ty, source).map(|_| expr)
    }

    /// A name for `value` that can be used many times. Adds a binding to `lets` if one is needed.
    pub fn share(&mut self, value: Expr, lets: &mut Vec<(usize, Expr)>) -> Expr {
        if value.args.is_empty() && value.op != Op::Fail {
            return value;
        }
        let local = Expr::new(Op::Local(self.locals), [], value.ty);
        lets.push((self.locals, value));
        self.locals += 1;
        local
    }

    /// Counts `levels` of nesting against the limits, for as long as `translate` runs.
    pub fn nested<T>(
        &mut self,
        levels: usize,
        translate: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.nodes += levels;
        self.depth += levels;
        let is_large =
            self.nodes > limits::PURE_NODES || self.library.spent.get() > limits::ALL_PURE_NODES;
        let outcome = if is_large || self.depth > limits::EXPRESSION_LENGTH {
            Err(Refusal::Impure)
        } else {
            translate(self)
        };
        self.depth -= levels;
        outcome
    }

    pub fn expr(&mut self, source: &syn::Expr) -> Outcome {
        self.nested(1, |this| match bare(source) {
            syn::Expr::Lit(literal) => this.literal(&literal.lit),
            syn::Expr::Path(path) if path.qself.is_none() => this.path(&path.path),
            syn::Expr::Unary(unary) => this.unary(unary),
            syn::Expr::Binary(binary) => this.binary(binary),
            syn::Expr::Cast(cast) => this.cast(cast),
            syn::Expr::Block(block) if block.label.is_none() => this.block(&block.block),
            syn::Expr::If(choice) => this.choice(choice),
            syn::Expr::Match(choice) => this.match_arms(choice),
            syn::Expr::Macro(call) => this.matches(&call.mac),
            syn::Expr::MethodCall(call) => this.method_call(call),
            syn::Expr::Call(call) => this.call(call),
            syn::Expr::Assign(assignment) => {
                Err(wrong(&assignment.eq_token, "`=` assigns; write `==` to compare".into()))
            }
            _ => Err(Refusal::Impure),
        })
    }

    pub fn literal(&mut self, literal: &syn::Lit) -> Outcome {
        let mut suffixed = |suffix: &str, is_float: bool| match suffix {
            "" => Ok(self.types.fresh(is_float)),
            _ => Type::named(suffix)
                .filter(|ty| !matches!(ty, Type::Bool | Type::Char))
                .ok_or(Refusal::Impure),
        };
        let (op, ty) = match literal {
            syn::Lit::Int(number) if number.suffix().starts_with('f') => {
                (Op::Float(number.base10_digits().into()), suffixed(number.suffix(), true)?)
            }
            syn::Lit::Int(number) => {
                let value = number
                    .base10_parse()
                    .map_err(|_| wrong(number, "this integer is too large".into()))?;
                (Op::Integer(value), suffixed(number.suffix(), false)?)
            }
            syn::Lit::Float(number) if !number.suffix().starts_with(['i', 'u']) => {
                (Op::Float(number.base10_digits().into()), suffixed(number.suffix(), true)?)
            }
            syn::Lit::Bool(truth) => return Ok(Expr::boolean(truth.value)),
            syn::Lit::Char(letter) => (Op::Integer(u32::from(letter.value()).into()), Type::Char),
            syn::Lit::Byte(byte) => (Op::Integer(byte.value().into()), suffixed("u8", false)?),
            syn::Lit::Str(text) => (Op::Text(text.value()), Type::Text),
            _ => return Err(Refusal::Impure),
        };
        Ok(Expr::new(op, [], ty))
    }

    pub fn path(&mut self, path: &syn::Path) -> Outcome {
        let words: Vec<String> = path
            .segments
            .iter()
            .map(|segment| syn::ext::IdentExt::unraw(&segment.ident).to_string())
            .collect();
        match &words[..] {
            [name] => self.name(name, path.span()),
            [ty, constant] => {
                let int = IntType::named(ty).ok_or(Refusal::Impure)?;
                let (value, int) = match &**constant {
                    "MIN" => (int.min(), int),
                    "MAX" => (int.max(), int),
                    "BITS" => (int.bits.into(), IntType::U32),
                    _ => return Err(Refusal::Impure),
                };
                Ok(Expr::new(Op::Integer(value), [], Type::Int(int)))
            }
            _ => Err(Refusal::Impure),
        }
    }

    pub fn name(&mut self, name: &str, span: Span) -> Outcome {
        let library = self.library;
        if let Some((_, value)) = self.scope.iter().rev().find(|(known, _)| known == name) {
            return value.clone().ok_or(Refusal::Impure);
        }
        if let Some(feature) = library.features.iter().position(|known| known == name) {
            return Ok(Expr::new(Op::Feature(feature), [], Type::Bool));
        }
        if let Some(constant) = library.constants.get(name) {
            return self
                .inlined(Vec::new(), |this| this.typed(&constant.expr, named_type(&constant.ty)?));
        }
        let may_be_known = ["cx", "None"].contains(&name)
            || library.functions.contains_key(name)
            || library.imports.contains(name)
            || library.imports.contains("*");
        Err(if may_be_known { Refusal::Impure } else { Refusal::Unbound(span, name.to_owned()) })
    }

    /// Translates an item's body, which sees only `parameters`.
    pub fn inlined(
        &mut self,
        parameters: Bindings,
        translate: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let outer = std::mem::replace(&mut self.scope, parameters);
        let outcome = self.nested(8, translate);
        self.scope = outer;
        outcome
    }

    fn unary(&mut self, unary: &syn::ExprUnary) -> Outcome {
        let operand = self.expr(&unary.expr)?;
        let (ty, is_literal) =
            (self.types.current(operand.ty), matches!(bare(&unary.expr), syn::Expr::Lit(_)));
        match (unary.op, &operand.op, ty) {
            // Folded, since the least value of a type has no positive twin.
            (UnOp::Neg(_), Op::Integer(value), Type::Int(_) | Type::Unknown(..)) if is_literal => {
                Ok(Expr::new(Op::Integer(-value), [], ty))
            }
            (UnOp::Neg(_), _, Type::Int(_) | Type::Float(_) | Type::Unknown(..)) => {
                Ok(Expr::new(Op::Negate, [operand], ty))
            }
            (UnOp::Not(_), _, Type::Int(_) | Type::Bool | Type::Unknown(_, false)) => {
                Ok(Expr::new(Op::Not, [operand], ty))
            }
            (_, _, Type::Other(_)) => Err(Refusal::Impure),
            _ => Err(wrong(unary, format!("this operator does not apply to {ty}"))),
        }
    }

    fn binary(&mut self, binary: &syn::ExprBinary) -> Outcome {
        let op = match binary.op {
            BinOp::And(_) => {
                return Ok(self
                    .typed(&binary.left, Type::Bool)?
                    .and(self.typed(&binary.right, Type::Bool)?));
            }
            BinOp::Or(_) => {
                return Ok(self
                    .typed(&binary.left, Type::Bool)?
                    .or(self.typed(&binary.right, Type::Bool)?));
            }
            BinOp::Eq(_) => Op::Compare(Comparison::Equal),
            BinOp::Ne(_) => Op::Compare(Comparison::NotEqual),
            BinOp::Lt(_) => Op::Compare(Comparison::Less),
            BinOp::Le(_) => Op::Compare(Comparison::AtMost),
            BinOp::Gt(_) => Op::Compare(Comparison::Greater),
            BinOp::Ge(_) => Op::Compare(Comparison::AtLeast),
            BinOp::Add(_) => Op::Arithmetic(Arithmetic::Add),
            BinOp::Sub(_) => Op::Arithmetic(Arithmetic::Sub),
            BinOp::Mul(_) => Op::Arithmetic(Arithmetic::Mul),
            BinOp::Div(_) => Op::Arithmetic(Arithmetic::Div),
            BinOp::Rem(_) => Op::Arithmetic(Arithmetic::Rem),
            BinOp::Shl(_) => Op::Arithmetic(Arithmetic::Shl),
            BinOp::Shr(_) => Op::Arithmetic(Arithmetic::Shr),
            BinOp::BitAnd(_) => Op::Arithmetic(Arithmetic::And),
            BinOp::BitOr(_) => Op::Arithmetic(Arithmetic::Or),
            BinOp::BitXor(_) => Op::Arithmetic(Arithmetic::Xor),
            _ => return Err(Refusal::Impure),
        };
        let (left, right) = (self.expr(&binary.left)?, self.expr(&binary.right)?);
        let is_shift = matches!(op, Op::Arithmetic(Arithmetic::Shl | Arithmetic::Shr));
        let ty = if is_shift {
            self.types.current(left.ty)
        } else {
            self.same(left.ty, right.ty, &binary.right)?
        };
        let is_integer = |ty: Type| matches!(ty, Type::Int(_) | Type::Unknown(_, false));
        let applies = match (&op, ty) {
            (
                Op::Compare(Comparison::Equal | Comparison::NotEqual),
                Type::Other(_) | Type::Subtree,
            ) => true,
            (_, Type::Other(_) | Type::Maybe(_)) => return Err(Refusal::Impure),
            (Op::Compare(_), _) => ty != Type::Subtree,
            _ if is_shift => is_integer(ty) && is_integer(self.types.current(right.ty)),
            (Op::Arithmetic(Arithmetic::And | Arithmetic::Or | Arithmetic::Xor), _) => {
                is_integer(ty) || ty == Type::Bool
            }
            _ => matches!(ty, Type::Int(_) | Type::Float(_) | Type::Unknown(..)),
        };
        if !applies {
            return Err(wrong(&binary.op, format!("this operator does not apply to {ty}")));
        }
        let ty = if matches!(op, Op::Compare(_)) { Type::Bool } else { ty };
        Ok(Expr::new(op, [left, right], ty))
    }

    fn cast(&mut self, cast: &syn::ExprCast) -> Outcome {
        let (operand, to) = (self.expr(&cast.expr)?, named_type(&cast.ty)?);
        // A literal takes the type that it is cast to.
        let literal = if operand.op == Op::Not { &operand.args[0] } else { &operand };
        if matches!(literal.op, Op::Integer(_) | Op::Float(_)) {
            self.types.unify(
                operand.ty,
                if to == Type::Char { Type::named("u8").unwrap_or(to) } else { to },
            );
        }
        let from = self.types.current(operand.ty);
        let is_number = matches!(from, Type::Int(_) | Type::Float(_) | Type::Unknown(..));
        let is_legal = match to {
            _ if matches!(from, Type::Other(_)) => return Err(Refusal::Impure),
            Type::Int(_) => is_number || matches!(from, Type::Bool | Type::Char),
            Type::Float(_) => is_number,
            _ => from == to || (to == Type::Char && Some(from) == Type::named("u8")),
        };
        if is_legal {
            Ok(Expr::new(Op::Cast, [operand], to))
        } else {
            Err(wrong(cast, format!("{from} cannot be cast to {to}")))
        }
    }

    pub fn block(&mut self, block: &syn::Block) -> Outcome {
        let Some((last, statements)) = block.stmts.split_last() else {
            return Err(Refusal::Impure);
        };
        let (outer, mut lets) = (self.scope.len(), Vec::new());
        let body = self.nested(statements.len(), |this| {
            for statement in statements {
                let syn::Stmt::Local(syn::Local { pat, init: Some(init), .. }) = statement else {
                    return Err(Refusal::Impure);
                };
                let value = init
                    .diverge
                    .is_none()
                    .then(|| this.expr(&init.expr))
                    .ok_or(Refusal::Impure)??;
                let binding = this.bind(pat, value, &mut lets)?;
                this.scope.push(binding);
            }
            match last {
                syn::Stmt::Expr(result, None) => this.expr(result),
                syn::Stmt::Macro(call) if call.semi_token.is_none() => this.matches(&call.mac),
                _ => Err(Refusal::Impure),
            }
        });
        self.scope.truncate(outer);
        Ok(with_lets(lets, body?))
    }

    /// Binds a `let` or a parameter that is a plain name, perhaps with a type.
    pub fn bind(
        &mut self,
        pattern: &syn::Pat,
        value: Expr,
        lets: &mut Vec<(usize, Expr)>,
    ) -> Outcome<(String, Option<Expr>)> {
        match pattern {
            syn::Pat::Type(typed) => {
                self.same(named_type(&typed.ty)?, value.ty, typed)?;
                self.bind(&typed.pat, value, lets)
            }
            syn::Pat::Ident(name) if name.subpat.is_none() => {
                Ok((name.ident.to_string(), Some(self.share(value, lets))))
            }
            _ => Err(Refusal::Impure),
        }
    }

    fn choice(&mut self, choice: &syn::ExprIf) -> Outcome {
        let (condition, then) =
            (self.typed(&choice.cond, Type::Bool)?, self.block(&choice.then_branch)?);
        let (_, otherwise) = choice.else_branch.as_ref().ok_or(Refusal::Impure)?;
        let (ty, otherwise) = (then.ty, self.typed(otherwise, then.ty)?);
        Ok(Expr::new(Op::If, [condition, then, otherwise], ty))
    }
}
