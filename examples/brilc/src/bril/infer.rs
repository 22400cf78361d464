//! Numbers a function's variables and finds the type of each, whether or not it is written.

use std::collections::HashMap;

use super::check::Callees;
use super::parse::{Function, Statement};
use super::scan::NOT_UNICODE;
use super::{Fault, Opcode, Type, Word};

pub(super) struct Variables<'a> {
    numbers: HashMap<&'a str, usize>,
    pub types: Vec<Type>,
}

impl<'a> Variables<'a> {
    /// A written type wins; otherwise, that of some assignment. The caller checks all the others.
    pub fn new(function: &Function<'a>, callees: &Callees<'_, 'a>) -> Result<Self, Fault<'a>> {
        let mut numbers = HashMap::new();
        let mut variables: Vec<(Word, Option<Type>)> = Vec::new();
        for &(name, written) in &function.parameters {
            if numbers.insert(name.text, variables.len()).is_some() {
                return Err(name.fault(format!("there are two parameters called {name}")));
            }
            variables.push((name, Some(written)));
        }
        for destination in function.body.iter().filter_map(Statement::destination) {
            let name = destination.name;
            let number = *numbers.entry(name.text).or_insert(variables.len());
            variables.extend((number == variables.len()).then_some((name, None)));
            let known = &mut variables[number].1;
            if let (Some(old), Some(new)) = (*known, destination.annotation)
                && old != new
            {
                let message =
                    format!("{name} is {new} here but {old} earlier; a variable has one type");
                return Err(name.fault(message));
            }
            *known = known.or(destination.annotation);
        }

        let mut found = Self { numbers, types: Vec::new() };
        found.infer(function, callees, &mut variables)?;
        for (name, known) in variables {
            let message =
                || format!("the type of {name} is not known; write it, as in `p: ptr<int> =`");
            found.types.push(known.ok_or_else(|| name.fault(message()))?);
        }
        Ok(found)
    }

    pub fn number(&self, name: Word<'a>) -> Result<usize, Fault<'a>> {
        let missing = || {
            let is_operation = super::opcode::OPERATIONS.iter().any(|it| it.0 == name.text);
            let hint = if is_operation { "; is a `;` missing before it?" } else { "" };
            name.fault(format!("{name} is never assigned in this function{hint}"))
        };
        self.numbers.get(name.text).copied().ok_or_else(missing)
    }

    /// Tries each assignment once, and again when the type that it waits for becomes known.
    fn infer(
        &self,
        function: &Function<'a>,
        callees: &Callees<'_, 'a>,
        variables: &mut [(Word, Option<Type>)],
    ) -> Result<(), Fault<'a>> {
        let mut waiting: HashMap<usize, Vec<&Statement>> = HashMap::new();
        let mut pending: Vec<_> = function.body.iter().rev().collect();
        while let Some(statement) = pending.pop() {
            let Some(destination) = statement.destination() else { continue };
            let number = self.number(destination.name)?;
            if variables[number].1.is_some() {
                continue;
            }
            variables[number].1 = match statement {
                Statement::Label(_) => None,
                Statement::Constant(_, word) => Some(literal(*word, None)?.0),
                Statement::Operation(operation) => {
                    match (operation.opcode, operation.operands().next()) {
                        (Opcode::Id | Opcode::PointerAdd | Opcode::Load, Some(operand)) => {
                            let source = self.number(operand)?;
                            waiting.entry(source).or_default().push(statement);
                            let is_load = operation.opcode == Opcode::Load;
                            // A load from what is no pointer is reported when it is checked.
                            variables[source]
                                .1
                                .map(|it| it.pointee().filter(|_| is_load).unwrap_or(it))
                        }
                        (Opcode::Call, _) => match operation.functions().next() {
                            Some(callee) => callees.find(callee)?.1.returns,
                            None => None,
                        },
                        _ => operation.signature.and_then(|signature| signature.1),
                    }
                }
            };
            if variables[number].1.is_some() {
                pending.extend(waiting.remove(&number).unwrap_or_default());
            }
        }
        Ok(())
    }
}

/// A constant's type and bits. A whole number is a float if one is `wanted`.
pub(super) fn literal(word: Word, wanted: Option<Type>) -> Result<(Type, i64), Fault> {
    let text = word.text;
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let is_whole = !unsigned.is_empty() && unsigned.bytes().all(|byte| byte.is_ascii_digit());
    if let Ok(truth) = text.parse::<bool>() {
        return Ok((Type::BOOL, truth.into()));
    }
    if is_whole && wanted != Some(Type::FLOAT) {
        let value =
            text.parse().map_err(|_| word.fault(format!("{word} does not fit in 64 bits")))?;
        return Ok((Type::INT, value));
    }
    if unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.')
        && let Ok(value) = text.parse::<f64>()
    {
        // `-0` is the integer zero, which has no sign.
        let value = if is_whole { value + 0.0 } else { value };
        return Ok((Type::FLOAT, value.to_bits().cast_signed()));
    }
    let quoted = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    let letter = match quoted.unwrap_or_default().chars().collect::<Vec<_>>()[..] {
        [char::REPLACEMENT_CHARACTER] => return Err(word.fault(NOT_UNICODE)),
        [letter] => Some(letter.into()),
        ['\\', '0'] => Some(0),
        ['\\', escape] => "abtnvfr".find(escape).map(|index| 7 + index as u32),
        _ => None,
    };
    let message = || format!("{word} is not a constant such as 7, -2.5, true, 'a' or '\\n'");
    letter.map(|code| (Type::CHAR, code.into())).ok_or_else(|| word.fault(message()))
}
