//! The side of the comparison with ISLE that is the same whatever its rules are.

use crate::whole_job::{Job, steady_side};
use crate::{BATCH, Side, Trees, costs, race, select};
use cgg_runtime::v2::{Description, Standalone};
use cgg_runtime::{Actions, Node, Operator, Predicates, Selector, Tree};
use std::hint::black_box;

/// The register that reads as 0, and that stands where an instruction has no operand or result.
pub const ZERO: u32 = u32::MAX;

/// What both sides make.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Instruction {
    /// The index of its rule.
    pub opcode: u16,
    /// For a branch, the index of the rule for its comparison.
    pub condition: u16,
    pub result: u32,
    pub operands: [u32; 2],
    pub immediate: i64,
}

/// An instruction of the user's IR: an array in which operands are indices, as in Cranelift.
pub trait Ir<O> {
    fn operator(&self) -> O;
    fn operand(&self, index: usize) -> Option<u32>;
}

/// The IR, and one of its instructions.
struct Handle<'a, I>(&'a [I], &'a I);

impl<I> Clone for Handle<'_, I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I> Copy for Handle<'_, I> {}

impl<O, I: Ir<O>> Tree<O> for Handle<'_, I> {
    #[inline]
    fn operator(self) -> O {
        self.1.operator()
    }

    #[inline]
    fn child(self, index: usize) -> Option<Self> {
        Some(Self(self.0, &self.0[self.1.operand(index)? as usize]))
    }
}

/// The context of the lowering that ISLE generates.
pub struct Lowering<'a, I> {
    pub ir: &'a [I],
    pub code: Vec<Instruction>,
    registers: u32,
    checksum: u64,
}

impl<'a, I> Lowering<'a, I> {
    fn new(ir: &'a [I]) -> Self {
        Self { ir, code: Vec::new(), registers: 0, checksum: 0 }
    }

    #[inline(always)]
    pub fn note(&mut self, rule: u32) {
        self.checksum = self.checksum.rotate_left(1).wrapping_add(rule.into());
    }

    #[inline(always)]
    pub fn new_register(&mut self) -> u32 {
        self.registers += 1;
        self.registers - 1
    }

    fn lower_trees(&mut self, roots: &[u32], lower: impl Fn(&mut Self, u32)) -> &[Instruction] {
        self.code.clear();
        self.registers = 0;
        roots.iter().for_each(|&root| lower(self, root));
        &self.code
    }
}

/// cgg's counterpart of [`Lowering`].
struct Reduction<'a, M: Predicates<()>, I> {
    ir: &'a [I],
    code: Vec<Instruction>,
    job: Job<M>,
}

impl<'a, M, I> Reduction<'a, M, I>
where
    M: Predicates<()> + Actions<Vec<Instruction>> + Default,
    I: Ir<M::Operator>,
{
    fn new(ir: &'a [I]) -> Self {
        Self { ir, code: Vec::new(), job: Job::new() }
    }

    fn lower_trees(&mut self, roots: &[u32]) -> &[Instruction] {
        self.code.clear();
        let trees = roots.iter().map(|&root| Handle(self.ir, &self.ir[root as usize]));
        assert!(self.job.select(trees).reduce(&mut self.code).is_ok());
        &self.code
    }
}

/// The rules that make no instruction cost nothing, so this is the cost of the cover.
fn cost_of(code: &[Instruction], description: &Description<'_>) -> u64 {
    let cost = |instruction: &Instruction| {
        let pattern = description.patterns.iter().find(|found| found.rule == instruction.opcode);
        u64::from(pattern.expect("an opcode is a rule").cost)
    };
    code.iter().map(cost).sum()
}

/// Races ISLE against cgg on the trees in the file named by the program's argument: `visit` against
/// the steps of `Plain`, and `lower` against the actions of `Typed`. `make` makes an instruction of
/// the IR from an operator's code, its payload and its operands.
pub fn measure_isle<Plain, Typed, I>(
    make: fn(u16, i64, [u32; 2]) -> I,
    visit: impl Fn(&mut Lowering<'_, I>, u32),
    lower: impl Fn(&mut Lowering<'_, I>, u32),
) where
    Plain: Standalone + Default,
    Typed: Predicates<()> + Actions<Vec<Instruction>> + Default,
    I: Ir<Typed::Operator>,
{
    let machine = Plain::default();
    let trees = Trees::read(&machine, &std::env::args().nth(1).expect("a path is given"));
    let index = |node: Node<'_, Plain::Operator>| node.id().index() as u32 - 1;
    let convert = |node: Node<'_, Plain::Operator>| {
        let operands = [0, 1].map(|side| node.child(side).map_or(0, index));
        make(node.operator().info().code, node.payload(), operands)
    };
    let ir: Vec<I> = trees.all.nodes().map(convert).collect();
    let sizes = trees.each.iter().map(|tree| tree.nodes().count() as u32);
    let roots: Vec<u32> =
        sizes.scan(0, |end, size| Some(std::mem::replace(end, *end + size) + size - 1)).collect();

    let (mut isle, mut cgg) = (Lowering::new(&ir), Reduction::<Typed, I>::new(&ir));
    let (mut total, mut ties) = (0, 0);
    for ((tree, &root), least) in trees.each.iter().zip(&roots).zip(costs::<Plain>(&trees)) {
        let (theirs, ours) = (isle.lower_trees(&[root], &lower), cgg.lower_trees(&[root]));
        let found = [theirs, ours].map(|code| cost_of(code, machine.description()));
        assert_eq!(found, [least; 2], "ISLE's and cgg's costs, on {tree}");
        if theirs != ours {
            let rules = |code: &[Instruction]| -> Vec<_> {
                code.iter().map(|found| (found.opcode, found.condition)).collect()
            };
            assert_ne!(rules(theirs), rules(ours), "the same rules give other operands on {tree}");
            ties += 1;
        }
        total += least;
    }
    println!("nodes\t{}\ntrees\t{}\ncost\t{total}\ntied trees\t{ties}", ir.len(), roots.len());

    let (mut visitor, mut selector) = (Lowering::new(&ir), Selector::<Plain>::new());
    let visit_all = || {
        roots.iter().for_each(|&root| visit(&mut visitor, root));
        visitor.checksum
    };
    let select_all = || select(&mut selector, std::slice::from_ref(&trees.all));
    let length = |code: &[Instruction]| black_box(code).len() as u64;
    let lower_all =
        || roots.chunks(BATCH).map(|batch| length(isle.lower_trees(batch, &lower))).sum();
    let mut cgg = Reduction::<Typed, I>::new(&ir);
    let reduce_all = || roots.chunks(BATCH).map(|batch| length(cgg.lower_trees(batch))).sum();
    let sides: Vec<Side<'_>> = vec![
        ("isle select".into(), Box::new(visit_all)),
        ("cgg select".into(), Box::new(select_all)),
        ("isle whole job".into(), Box::new(lower_all)),
        steady_side("cgg whole job", reduce_all),
    ];
    race(sides, ir.len());
}
