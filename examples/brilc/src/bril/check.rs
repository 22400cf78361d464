//! Looks up every name and checks every type, turning parsed text into a [`Program`].

use std::collections::HashMap;

use super::infer::{Variables, literal};
use super::parse::{self, Operation, Statement};
use super::{Fault, Function, Instruction, Opcode, Program, Type, Word};

pub(super) fn check<'a>(functions: &[parse::Function<'a>]) -> Result<Program, Fault<'a>> {
    let callees = Callees { numbers: number(functions.iter().map(|it| it.name))?, functions };
    let checked = functions.iter().map(|function| Checker::new(function, &callees)?.check());
    let checked = checked.collect::<Result<_, _>>()?;
    let Some(&main) = callees.numbers.get("@main") else {
        return Err(Word { text: "", start: 0 }.fault("there is no function `@main`"));
    };
    match functions[main].parameters.iter().find(|(_, it)| it.pointers > 0) {
        Some((name, _)) => Err(name.fault("`@main` cannot take a pointer from the command line")),
        None => Ok(Program { functions: checked, main }),
    }
}

/// Numbers definitions, which must all differ.
fn number<'a>(names: impl Iterator<Item = Word<'a>>) -> Result<HashMap<&'a str, usize>, Fault<'a>> {
    let mut numbers = HashMap::new();
    for (number, name) in names.enumerate() {
        if numbers.insert(name.text, number).is_some() {
            return Err(name.fault(format!("{name} is defined twice")));
        }
    }
    Ok(numbers)
}

pub(super) struct Callees<'p, 'a> {
    numbers: HashMap<&'a str, usize>,
    functions: &'p [parse::Function<'a>],
}

impl<'p, 'a> Callees<'p, 'a> {
    pub fn find(&self, name: Word<'a>) -> Result<(usize, &'p parse::Function<'a>), Fault<'a>> {
        let missing = || name.fault(format!("there is no function {name}"));
        let number = *self.numbers.get(name.text).ok_or_else(missing)?;
        Ok((number, &self.functions[number]))
    }
}

struct Checker<'p, 'a> {
    function: &'p parse::Function<'a>,
    callees: &'p Callees<'p, 'a>,
    variables: Variables<'a>,
    labels: HashMap<&'a str, usize>,
}

impl<'p, 'a> Checker<'p, 'a> {
    fn new(
        function: &'p parse::Function<'a>,
        callees: &'p Callees<'p, 'a>,
    ) -> Result<Self, Fault<'a>> {
        let labels = function.body.iter().filter_map(|statement| match statement {
            Statement::Label(label) => Some(*label),
            _ => None,
        });
        Ok(Self {
            function,
            callees,
            labels: number(labels)?,
            variables: Variables::new(function, callees)?,
        })
    }

    fn check(self) -> Result<Function, Fault<'a>> {
        let body = self.function.body.iter().map(|statement| match statement {
            Statement::Label(label) => self.label(*label).map(Instruction::Label),
            Statement::Constant(destination, word) => {
                let wanted = self.type_of(destination.name)?;
                let (found, bits) = literal(*word, Some(wanted))?;
                agree(*word, found, wanted)?;
                Ok(Instruction::Constant(self.variables.number(destination.name)?, bits))
            }
            Statement::Operation(operation) => self.operation(operation),
        });
        Ok(Function {
            body: body.collect::<Result<_, _>>()?,
            name: self.function.name.text[1..].into(),
            parameters: self.function.parameters.len(),
            returns: self.function.returns,
            labels: self.labels.len(),
            variables: self.variables.types,
        })
    }

    fn label(&self, label: Word<'a>) -> Result<usize, Fault<'a>> {
        let missing = || label.fault(format!("there is no label {label} in this function"));
        self.labels.get(label.text).copied().ok_or_else(missing)
    }

    fn type_of(&self, variable: Word<'a>) -> Result<Type, Fault<'a>> {
        Ok(self.variables.types[self.variables.number(variable)?])
    }

    fn operation(&self, operation: &Operation<'a>) -> Result<Instruction, Fault<'a>> {
        let Operation { name, opcode, destination, .. } = *operation;
        let labels =
            usize::from(opcode == Opcode::Jump) + 2 * usize::from(opcode == Opcode::Branch);
        count(name, "label", operation.labels().count(), labels)?;
        count(
            name,
            "function",
            operation.functions().count(),
            usize::from(opcode == Opcode::Call),
        )?;
        let callees = operation.functions().map(|callee| Ok(self.callees.find(callee)?.0));
        let targets = operation.labels().map(|label| self.label(label)).chain(callees);
        let targets: Vec<usize> = targets.collect::<Result<_, _>>()?;

        let (takes, gives) = self.signature(operation)?;
        let subject = operation.functions().next().unwrap_or(name);
        count(subject, "operand", operation.operands().count(), takes.len())?;
        for (operand, wanted) in operation.operands().zip(takes) {
            agree(operand, self.type_of(operand)?, wanted)?;
        }
        match (destination, gives) {
            (Some(it), Some(gives)) if self.type_of(it.name)? != gives => {
                let (variable, has) = (it.name, self.type_of(it.name)?);
                return Err(
                    variable.fault(format!("{variable} is {has}, but {subject} gives {gives}"))
                );
            }
            (Some(_), None) => return Err(subject.fault(format!("{subject} gives no value"))),
            (None, Some(_)) if opcode != Opcode::Call => {
                return Err(name.fault(format!("{name} needs a destination for its value")));
            }
            _ => {}
        }
        let operands = operation.operands().map(|operand| self.variables.number(operand));
        let result = destination.map(|it| self.variables.number(it.name)).transpose()?;
        Ok(Instruction::Operation {
            opcode,
            result,
            operands: operands.collect::<Result<_, _>>()?,
            targets,
        })
    }

    /// The types that this use of an operation must take, and the type that it gives.
    fn signature(&self, operation: &Operation<'a>) -> Result<(Vec<Type>, Option<Type>), Fault<'a>> {
        if let Some((takes, gives)) = operation.signature {
            return Ok((takes.to_vec(), gives));
        }
        let name = operation.name;
        let given =
            || operation.operands().map(|it| self.type_of(it)).collect::<Result<Vec<_>, _>>();
        let first = || {
            operation
                .operands()
                .next()
                .ok_or_else(|| name.fault(format!("{name} needs an operand")))
        };
        let pointer = |variable: Word<'a>| {
            let found = self.type_of(variable)?;
            let complaint =
                || variable.fault(format!("{variable} is {found}, where a pointer is needed"));
            Ok((found, found.pointee().ok_or_else(complaint)?))
        };
        // Nothing receives what `@main` returns, so it may return what it likes.
        let is_main = self.function.name.text == "@main";
        Ok(match (operation.opcode, operation.functions().next()) {
            (_, Some(callee)) => {
                let callee = self.callees.find(callee)?.1;
                (callee.parameters.iter().map(|it| it.1).collect(), callee.returns)
            }
            (Opcode::Return, _)
                if is_main && (self.function.returns.is_none() || first().is_err()) =>
            {
                (given()?.into_iter().take(1).collect(), None)
            }
            (Opcode::Return, _) => (self.function.returns.into_iter().collect(), None),
            (Opcode::Id, _) => self.type_of(first()?).map(|it| (vec![it], Some(it)))?,
            (Opcode::Alloc, _) => {
                let made = operation.destination.map(|it| pointer(it.name)).transpose()?;
                (vec![Type::INT], Some(made.map_or(Type::INT, |it| it.0)))
            }
            (Opcode::Free, _) => (vec![pointer(first()?)?.0], None),
            (Opcode::Load, _) => {
                pointer(first()?).map(|(it, pointee)| (vec![it], Some(pointee)))?
            }
            (Opcode::Store, _) => {
                pointer(first()?).map(|(it, pointee)| (vec![it, pointee], None))?
            }
            (Opcode::PointerAdd, _) => {
                pointer(first()?).map(|(it, _)| (vec![it, Type::INT], Some(it)))?
            }
            _ => (given()?, None),
        })
    }
}

fn agree(word: Word, found: Type, wanted: Type) -> Result<(), Fault> {
    if found == wanted {
        return Ok(());
    }
    Err(word.fault(format!("{word} is {found}, where {wanted} is needed")))
}

fn count<'a>(subject: Word<'a>, noun: &str, found: usize, wanted: usize) -> Result<(), Fault<'a>> {
    if found == wanted {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    Err(subject.fault(format!("{subject} takes {wanted} {noun}{plural} here, not {found}")))
}
