//! Lines of assembly: allocated code laid out in its frame, with labels and jumps.

use std::fmt;
use std::sync::Arc;

use crate::instruction::Operand;
use crate::label_syntax::LabelSyntax;
use crate::registers::{Register, RegisterSet};
use crate::target::Target;
use crate::{Allocation, Error};

/// The text of a function's stack frame, which only its calling convention knows.
///
/// ```
/// let mut frame = cgg_backend::Frame::default();
/// frame.prologue.push("sub sp, 8".into());
/// frame.epilogue.push("add sp, 8".into());
/// frame.slots.push("0(sp)".into());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Frame {
    /// The lines at the function's start.
    pub prologue: Vec<String>,
    /// The lines before each instruction that leaves the function.
    pub epilogue: Vec<String>,
    /// The memory operand for each of [`Allocation::slots`].
    pub slots: Vec<String>,
}

/// The body of a function as text. It prints with instructions indented and labels not.
///
/// The crate's [front page](crate) shows its use.
#[derive(Clone, Debug)]
pub struct Assembly {
    pub(crate) target: Arc<Target>,
    pub(crate) syntax: LabelSyntax,
    pub(crate) lines: Vec<Line>,
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub text: String,
    /// Registers that may be read after this line.
    pub live: RegisterSet,
    /// The function returns here.
    pub leaves: bool,
    /// It is one of an instruction's several lines, so another of those may skip it.
    pub is_part: bool,
}

impl Line {
    /// A line after which any register may be read.
    pub fn opaque(text: String) -> Self {
        Self { text, live: RegisterSet::ALL, leaves: false, is_part: false }
    }
}

impl Assembly {
    /// Block `b` gets the label `first_label + b`.
    pub(crate) fn new(
        allocation: &Allocation,
        frame: &Frame,
        first_label: usize,
    ) -> Result<Self, Error> {
        let code = &allocation.code;
        if frame.slots.len() < code.slots.len() {
            let (has, needs) = (frame.slots.len(), code.slots.len());
            return Err(Error::Malformed(format!(
                "its frame has {has} of the {needs} slots it needs"
            )));
        }
        let number = |operand: &Operand| operand.register().map(usize::from);
        let liveness = code.liveness(&code.flow_graph(), code.target.names.len(), number);
        let LabelSyntax { prefix, jump: [before, after] } = &code.syntax;
        let mut lines: Vec<Line> = frame.prologue.iter().cloned().map(Line::opaque).collect();
        for (index, block) in code.blocks.iter().enumerate() {
            let label = first_label + block.successors.first().unwrap_or(&0);
            let mut live: RegisterSet =
                liveness.traced_out(index).map(|it| it as Register).collect();
            // The block is written backwards, as liveness flows.
            let start = lines.len();
            let jump = block
                .successors
                .last()
                .map(|next| format!("{before}{}{after}", first_label + next));
            lines.extend(jump.map(|text| Line { live, ..Line::opaque(text) }));
            for (position, instruction) in block.instructions.iter().enumerate().rev() {
                let leaves = block.successors.is_empty() && block.exits_at(position);
                let text = code.text(instruction, label, &|slot| frame.slots[slot].clone());
                if block.successors.len() == 2 && block.exits_at(position) {
                    code.syntax.expect_label(&text, label)?;
                }
                let is_part = text.lines().nth(1).is_some();
                for (from_end, line) in text.lines().rev().enumerate() {
                    let is_last = from_end == 0;
                    let live = if is_last { live } else { live | instruction.registers_touched() };
                    lines.push(Line {
                        text: line.trim().into(),
                        live,
                        leaves: leaves && is_last,
                        is_part,
                    });
                }
                if leaves {
                    lines.extend(frame.epilogue.iter().rev().cloned().map(Line::opaque));
                }
                live = instruction.live_before(live);
            }
            lines.push(Line { live, ..Line::opaque(format!("{prefix}{}:", first_label + index)) });
            lines[start..].reverse();
        }
        Ok(Self { target: code.target.clone(), syntax: code.syntax.clone(), lines })
    }

    /// Each instruction and label, without indentation.
    pub fn lines(&self) -> impl ExactSizeIterator<Item = &str> {
        self.lines.iter().map(|line| line.text.as_str())
    }
}

impl fmt::Display for Assembly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indent = |line: &str| if line.ends_with(':') { "" } else { "    " };
        self.lines().try_for_each(|line| writeln!(f, "{}{line}", indent(line)))
    }
}
