//! Three-address code, as a front end writes it.

use std::fmt;

use crate::Operation;

/// A variable of one [`Function`]. It may be assigned any number of times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub(crate) u32);

impl Variable {
    /// Its number; a function's variables count from 0.
    pub fn number(self) -> u32 {
        self.0
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A place in one [`Function`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub(crate) usize);

/// A function in three-address code, built a statement at a time.
///
/// Every path must end in [`leave`](Self::leave). Mistakes are reported by
/// [`Blocks::new`](crate::Blocks::new). The crate's [front page](crate) builds one.
#[derive(Clone, Debug)]
pub struct Function<O: Operation> {
    pub(crate) sorts: Vec<O::Sort>,
    pub(crate) labels: usize,
    pub(crate) lines: Vec<Line<O>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Line<O> {
    Label(Label),
    Statement(Statement<O>),
    Exit(Exit<O>),
}

/// `result = operation(operands)`; without an operation, a copy of the one operand.
#[derive(Clone, Debug)]
pub(crate) struct Statement<O> {
    pub result: Option<Variable>,
    pub operation: Option<O>,
    pub operands: Vec<Variable>,
}

/// How control leaves a block. Targets are labels in a `Function`, and blocks afterwards.
#[derive(Clone, Debug)]
pub(crate) enum Exit<O> {
    Jump(usize),
    Branch(Variable, [usize; 2]),
    Leave(O, Vec<Variable>),
}

impl<O> Exit<O> {
    pub fn targets(&self) -> &[usize] {
        match self {
            Self::Jump(target) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
            Self::Leave(..) => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [usize] {
        match self {
            Self::Jump(target) => std::slice::from_mut(target),
            Self::Branch(_, targets) => targets,
            Self::Leave(..) => &mut [],
        }
    }

    pub fn operands(&self) -> &[Variable] {
        match self {
            Self::Jump(_) => &[],
            Self::Branch(condition, _) => std::slice::from_ref(condition),
            Self::Leave(_, operands) => operands,
        }
    }
}

impl<O: Operation> Default for Function<O> {
    fn default() -> Self {
        Self::new()
    }
}

impl<O: Operation> Function<O> {
    /// A function with no statements.
    pub fn new() -> Self {
        Self { sorts: Vec::new(), labels: 0, lines: Vec::new() }
    }

    /// A new variable.
    pub fn variable(&mut self, sort: O::Sort) -> Variable {
        self.sorts.push(sort);
        Variable(self.sorts.len() as u32 - 1)
    }

    /// A new label, to be [placed](Self::place) once.
    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    /// `label:`
    pub fn place(&mut self, label: Label) {
        self.lines.push(Line::Label(label));
    }

    /// `result = operation(operands)`
    pub fn assign(&mut self, result: Variable, operation: O, operands: &[Variable]) {
        self.push(Some(result), Some(operation), operands);
    }

    /// `operation(operands)`, for its effect.
    pub fn perform(&mut self, operation: O, operands: &[Variable]) {
        self.push(None, Some(operation), operands);
    }

    /// `result = source`
    pub fn copy(&mut self, result: Variable, source: Variable) {
        self.push(Some(result), None, &[source]);
    }

    /// `goto target`
    pub fn jump(&mut self, target: Label) {
        self.lines.push(Line::Exit(Exit::Jump(target.0)));
    }

    /// `if condition goto then else goto otherwise`
    pub fn branch(&mut self, condition: Variable, then: Label, otherwise: Label) {
        self.lines.push(Line::Exit(Exit::Branch(condition, [then.0, otherwise.0])));
    }

    /// `operation(operands)`, which returns. The frame's epilogue goes before its instruction, so
    /// its rule must have the operands in fixed registers.
    pub fn leave(&mut self, operation: O, operands: &[Variable]) {
        self.lines.push(Line::Exit(Exit::Leave(operation, operands.to_vec())));
    }

    fn push(&mut self, result: Option<Variable>, operation: Option<O>, operands: &[Variable]) {
        let operands = operands.to_vec();
        self.lines.push(Line::Statement(Statement { result, operation, operands }));
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

/// Writes `(a, b)`, or nothing for no items.
pub(crate) fn write_operands(
    f: &mut fmt::Formatter<'_>,
    items: impl IntoIterator<Item: fmt::Display>,
) -> fmt::Result {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { Ok(()) } else { write!(f, "({})", items.join(", ")) }
}

impl<O: Operation> fmt::Display for Statement<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(result) = self.result {
            write!(f, "{result} = ")?;
        }
        match &self.operation {
            Some(operation) => write!(f, "{operation}").and(write_operands(f, &self.operands)),
            None => write!(f, "{}", self.operands[0]),
        }
    }
}

impl<O: Operation> fmt::Display for Exit<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Jump(target) => write!(f, "goto L{target}"),
            Self::Branch(test, [then, otherwise]) => {
                write!(f, "if {test} goto L{then} else L{otherwise}")
            }
            Self::Leave(operation, operands) => {
                write!(f, "{operation}").and(write_operands(f, operands))
            }
        }
    }
}

impl<O: Operation> fmt::Display for Function<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|line| match line {
            Line::Label(label) => writeln!(f, "L{}:", label.0),
            Line::Statement(statement) => writeln!(f, "    {statement}"),
            Line::Exit(exit) => writeln!(f, "    {exit}"),
        })
    }
}
