//! The grammar of Bril text. Names are not looked up here.

use super::opcode::{OPERATIONS, Signature};
use super::scan::Scanner;
use super::{Base, Fault, LARGEST_PROGRAM, MOST_PARAMETERS, Opcode, Type, Word};

pub(super) struct Function<'a> {
    pub name: Word<'a>,
    pub parameters: Vec<(Word<'a>, Type)>,
    pub returns: Option<Type>,
    pub body: Vec<Statement<'a>>,
}

pub(super) enum Statement<'a> {
    Label(Word<'a>),
    Constant(Destination<'a>, Word<'a>),
    Operation(Operation<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Destination<'a> {
    pub name: Word<'a>,
    pub annotation: Option<Type>,
}

pub(super) struct Operation<'a> {
    pub name: Word<'a>,
    pub opcode: Opcode,
    pub signature: Option<Signature>,
    pub destination: Option<Destination<'a>>,
    /// Variables, labels and functions, in any order.
    words: Vec<Word<'a>>,
}

impl<'a> Statement<'a> {
    pub fn destination(&self) -> Option<Destination<'a>> {
        match self {
            Self::Label(_) => None,
            Self::Constant(destination, _) => Some(*destination),
            Self::Operation(operation) => operation.destination,
        }
    }
}

impl<'a> Operation<'a> {
    pub fn operands(&self) -> impl Iterator<Item = Word<'a>> {
        self.words.iter().copied().filter(|word| word.is_name())
    }

    pub fn labels(&self) -> impl Iterator<Item = Word<'a>> {
        self.words.iter().copied().filter(|word| word.is_label())
    }

    pub fn functions(&self) -> impl Iterator<Item = Word<'a>> {
        self.words.iter().copied().filter(|word| word.is_function())
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Function<'_>>, Fault<'_>> {
    let mut scanner = Scanner::new(text);
    let mut functions = Vec::new();
    let mut room = LARGEST_PROGRAM;
    while !scanner.next.text.is_empty() {
        let first = scanner.next;
        match first.text {
            _ if first.is_function() => functions.push(function(&mut scanner, &mut room)?),
            "{" if functions.is_empty() => {
                return Err(first.fault("this looks like JSON; brilc reads Bril's text form"));
            }
            "from" => return Err(first.fault("the import extension is not supported")),
            "struct" => return Err(first.fault("the struct extension is not supported")),
            _ => return Err(scanner.unexpected("a function, such as `@main {`")),
        }
    }
    Ok(functions)
}

fn function<'a>(scanner: &mut Scanner<'a>, room: &mut usize) -> Result<Function<'a>, Fault<'a>> {
    let name = scanner.take();
    spend(room, name)?;
    let mut parameters = Vec::new();
    if scanner.accept("(") {
        while !scanner.accept(")") {
            let parameter = scanner.take_if(|it| it.is_name());
            let parameter = parameter.ok_or_else(|| scanner.unexpected("a parameter or `)`"))?;
            if parameters.len() == MOST_PARAMETERS {
                return Err(parameter.fault(format!("the limit is {MOST_PARAMETERS} parameters")));
            }
            spend(room, parameter)?;
            scanner.expect(":")?;
            parameters.push((parameter, type_name(scanner)?));
            if !scanner.accept(",") && scanner.next.text != ")" {
                return Err(scanner.unexpected("`,` or `)`"));
            }
        }
    }
    let returns = annotation(scanner)?;
    scanner.expect("{")?;
    let mut body = Vec::new();
    while !scanner.accept("}") {
        spend(room, scanner.next)?;
        body.push(statement(scanner, room)?);
    }
    Ok(Function { name, parameters, returns, body })
}

fn spend<'a>(room: &mut usize, word: Word<'a>) -> Result<(), Fault<'a>> {
    let message = || format!("a program's limit is {LARGEST_PROGRAM} instructions and operands");
    *room = room.checked_sub(1).ok_or_else(|| word.fault(message()))?;
    Ok(())
}

fn annotation<'a>(scanner: &mut Scanner<'a>) -> Result<Option<Type>, Fault<'a>> {
    scanner.accept(":").then(|| type_name(scanner)).transpose()
}

fn type_name<'a>(scanner: &mut Scanner<'a>) -> Result<Type, Fault<'a>> {
    let mut pointers = 0;
    while scanner.accept("ptr") {
        scanner.expect("<")?;
        pointers += 1;
    }
    let base = Base::ALL.into_iter().find(|base| scanner.accept(base.name()));
    let base =
        base.ok_or_else(|| scanner.unexpected("a type: int, bool, float, char or ptr<…>"))?;
    (0..pointers).try_for_each(|_| scanner.expect(">"))?;
    Ok(Type { base, pointers })
}

fn statement<'a>(scanner: &mut Scanner<'a>, room: &mut usize) -> Result<Statement<'a>, Fault<'a>> {
    if let Some(label) = scanner.take_if(|it| it.is_label()) {
        scanner.expect(":")?;
        return Ok(Statement::Label(label));
    }
    let first = scanner.take_if(|it| it.is_name());
    let mut name = first.ok_or_else(|| scanner.unexpected("an instruction, a label or `}`"))?;
    let mut destination = None;
    if matches!(scanner.next.text, ":" | "=") {
        let assigned = Destination { name, annotation: annotation(scanner)? };
        scanner.expect("=")?;
        if scanner.accept("const") {
            let literal = scanner.take_if(|it| !matches!(it.text, "" | ";" | "‘" | "’"));
            let literal = literal.ok_or_else(|| scanner.unexpected("a constant"))?;
            end_of_statement(scanner)?;
            return Ok(Statement::Constant(assigned, literal));
        }
        destination = Some(assigned);
        name =
            scanner.take_if(|it| it.is_name()).ok_or_else(|| scanner.unexpected("an operation"))?;
    }

    let Some(&(_, opcode, signature)) = OPERATIONS.iter().find(|it| it.0 == name.text) else {
        return Err(unknown_operation(name));
    };
    let mut words = Vec::new();
    while let Some(word) = scanner.take_if(|it| it.is_name() || it.is_label() || it.is_function()) {
        spend(room, word)?;
        words.push(word);
    }
    if scanner.next.text.starts_with(|first: char| first.is_ascii_digit() || first == '-') {
        return Err(scanner.next.fault("an operand is a variable; give this to one with `const`"));
    }
    // Without its `;`, an instruction runs on into the next one's destination or label.
    if let (":" | "=", Some(_)) = (scanner.next.text, words.pop_if(|_| scanner.next.text != ";")) {
        return Err(words.last().unwrap_or(&name).fault("expected `;` after this"));
    }
    end_of_statement(scanner)?;
    Ok(Statement::Operation(Operation { name, opcode, signature, destination, words }))
}

fn end_of_statement<'a>(scanner: &mut Scanner<'a>) -> Result<(), Fault<'a>> {
    let next = scanner.next;
    if next.is_name() || next.is_label() || next.text == "}" {
        return Err(scanner.previous.fault("expected `;` after this"));
    }
    scanner.expect(";")
}

fn unknown_operation(name: Word) -> Fault {
    let extension = match name.text {
        "const" => return name.fault("`const` needs a destination, as in `x: int = const 1;`"),
        "phi" | "set" | "get" | "undef" => "SSA",
        "speculate" | "commit" | "guard" => "speculation",
        "float2bits" | "bits2float" => "bit cast",
        _ => {
            let known = OPERATIONS.iter().map(|it| it.0).chain(["const"]);
            let hint = cgg_runtime::v2::closest(name.text, known);
            let hint = hint.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
            return name.fault(format!("unknown operation {name}{hint}"));
        }
    };
    name.fault(format!("{name} is from the {extension} extension, which is not supported"))
}
