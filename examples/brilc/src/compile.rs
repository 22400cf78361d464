//! The list of passes, from a checked program to an assembly file.

use std::fmt::{Display, Write};

use cgg_backend::{Allocator, Assembly, Backend, Blocks, Dags, Error, Trees};
use cgg_machines::{aarch64, riscv64, x86_64};
use cgg_runtime::{Forest, Operator, Predicates};

use crate::routine::Routine;
use crate::translate::translate;
use crate::{Op, Program, Target};

/// A line is at most 8 instructions of 4 bytes, so this many stay within a short jump's 1 MiB.
const MOST_NEAR_LINES: usize = 32_000;

/// How to compile. [`compile`] has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The machine to compile for.
    pub target: Target,
    /// The method of register allocation.
    pub allocator: Allocator,
    /// How many registers of each class may be handed out, if not all.
    pub registers: Option<usize>,
    /// Whether to use RISC-V's Zba extension. Other targets ignore it.
    pub zba: bool,
    /// Whether to prove each allocation right, which is slow for a large function.
    pub check: bool,
    /// A pass whose result is wanted in place of the assembly.
    pub dump: Option<Pass>,
}

impl Options {
    /// The defaults: colouring, with every register.
    pub fn new(target: Target) -> Self {
        let allocator = Allocator::default();
        Self { target, allocator, registers: None, zba: false, check: false, dump: None }
    }
}

/// The passes, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Pass {
    /// Three-address code
    Translate,
    /// Basic blocks, with loop depths and live variables
    Blocks,
    /// The same, with blocks joined, loop tests repeated and constants spread
    Simplify,
    /// The DAG of each block, in the order of evaluation
    Dag,
    /// The trees that the selector covers
    Trees,
    /// Instructions over virtual registers
    Select,
    /// Instructions over registers and stack slots
    Allocate,
    /// Assembly with its frame, labels and jumps
    Frame,
    /// Assembly after peephole optimisation
    Peephole,
}

/// The assembly for `program`, to be [linked](crate::link) with the runtime.
///
/// ```
/// let program = brilc::read(b"@main(a: int, b: int) { c = mul a b; d = add c a; print d; }")?;
/// let assembly = brilc::compile(&program, &brilc::Options::new(brilc::Target::Aarch64))?;
/// assert!(assembly.contains("madd x0, x0, x1, x0"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If `options` allow too few registers for some instruction. Three are always enough.
pub fn compile(program: &Program, options: &Options) -> Result<String, Error> {
    compile_routines(translate(program, options.target), options)
}

/// Every tree that the selector covers for `program`, in one forest of a machine's `Op`.
///
/// ```
/// let program = brilc::read(b"@main(a: int) { b = mul a a; print b; }")?;
/// let forest: cgg_machines::x86_64::Forest = brilc::forest(&program, brilc::Target::X86_64)?;
/// assert!(forest.to_string().contains("Arg[0](Mul(Temp[3], Temp[3]))"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Only if this crate has a bug.
pub fn forest<O: Operator + From<Op>>(
    program: &Program,
    target: Target,
) -> Result<Forest<O>, Error> {
    let mut forest = Forest::new();
    for routine in translate(program, target) {
        trees(routine.code, &mut Dump::default())?.add_to(&mut forest);
    }
    Ok(forest)
}

pub(crate) fn compile_routines(
    routines: impl Iterator<Item = Routine>,
    options: &Options,
) -> Result<String, Error> {
    match options.target {
        Target::X86_64 => file(routines, options, |_| x86_64::Machine::default()),
        Target::Riscv64 => {
            file(routines, options, |far| riscv64::Machine { zba: options.zba, far })
        }
        Target::Aarch64 => file(routines, options, |far| aarch64::Machine { far }),
    }
}

/// `machine(true)` is the machine whose jumps reach any distance.
fn file<M: Predicates<(), Operator: From<Op>> + Clone>(
    routines: impl Iterator<Item = Routine>,
    options: &Options,
    machine: impl Fn(bool) -> M,
) -> Result<String, Error> {
    let mut backend =
        Backend::with_registers(machine(false), options.registers.unwrap_or(usize::MAX))?;
    let mut text = String::new();
    if options.dump.is_none() {
        // Without a name, the linker records that of a temporary file, and no two builds agree.
        text += "    .file \"bril\"\n";
        text += options.target.header();
        if options.zba && options.target == Target::Riscv64 {
            text += "    .option arch, +zba\n";
        }
        text +=
            "    .section .note.GNU-stack, \"\", %progbits\n    .text\n    .globl brilrt_entry\n";
    }
    for Routine { symbol, code, needs, length, .. } in routines {
        let mut dump = Dump { wanted: options.dump, text: String::new() };
        let trees = trees(code, &mut dump)?;
        let mut assemble = |far| {
            *backend.machine_mut() = machine(far);
            assemble(&mut backend, &trees, needs, options, &mut dump)
        };
        // A function that is sure to be long is not tried with short jumps first.
        let is_long = length > MOST_NEAR_LINES;
        let mut assembly = assemble(is_long)?;
        if !is_long && assembly.lines().len() > MOST_NEAR_LINES && options.target != Target::X86_64
        {
            assembly = assemble(true)?;
        }
        // Writing to a string cannot fail.
        let _ = match options.dump {
            Some(_) => writeln!(text, "{symbol}:\n{}", dump.text),
            None => write!(
                text,
                "\n    .balign 16\n    .type {symbol}, %function\n{symbol}:\n{assembly}    .size {symbol}, .-{symbol}\n"
            ),
        };
    }
    Ok(text)
}

fn trees(function: cgg_backend::Function<Op>, dump: &mut Dump) -> Result<Trees<Op>, Error> {
    let mut blocks = Blocks::new(dump.after(Pass::Translate, function))?;
    dump.after(Pass::Blocks, &blocks);
    blocks.simplify();
    let dags = Dags::new(&dump.after(Pass::Simplify, blocks));
    let trees = dump.after(Pass::Dag, dags).partition();
    Ok(dump.after(Pass::Trees, trees))
}

fn assemble<M: Predicates<(), Operator: From<Op>> + Clone>(
    backend: &mut Backend<M>,
    trees: &Trees<Op>,
    needs: crate::target::Needs,
    options: &Options,
    dump: &mut Dump,
) -> Result<Assembly, Error> {
    let code = dump.after(Pass::Select, backend.select(trees)?);
    let allocation = dump.after(Pass::Allocate, code.allocate(options.allocator)?);
    if options.check {
        allocation.check(&code)?;
    }
    let frame = options.target.frame(&allocation, needs);
    let mut assembly = dump.after(Pass::Frame, backend.lay_out(&allocation, &frame)?);
    backend.peephole(&mut assembly)?;
    Ok(dump.after(Pass::Peephole, assembly))
}

/// Keeps the text of one pass's result.
#[derive(Default)]
struct Dump {
    wanted: Option<Pass>,
    text: String,
}

impl Dump {
    fn after<T: Display>(&mut self, pass: Pass, result: T) -> T {
        if self.wanted == Some(pass) {
            self.text = result.to_string();
        }
        result
    }
}
