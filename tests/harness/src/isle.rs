//! The side of the comparison with ISLE that is the same whatever its rules are.

use crate::{Trees, race, select};
use cgg_runtime::v1::{Match, Standalone};
use cgg_runtime::{Node, Operator, Selector};

/// The context of the lowering that ISLE generates. `I` is its enum of instructions.
pub struct Lowering<'a, M: Standalone, I> {
    /// By node, with operands' indices inline, as Cranelift keeps them.
    pub instructions: Vec<I>,
    nodes: Vec<Node<'a, M::Operator>>,
    machine: M,
    checksum: u64,
    cost: u64,
}

impl<M: Standalone, I> Lowering<'_, M, I> {
    #[inline(always)]
    pub fn emit(&mut self, rule: u32, cost: u32) {
        self.checksum = self.checksum.rotate_left(1).wrapping_add(rule.into());
        self.cost += u64::from(cost);
    }

    /// Runs a pattern's predicate: the very code that cgg's selector runs.
    #[inline(always)]
    pub fn holds(&self, node: u32, pattern: u16) -> Option<()> {
        self.machine
            .check(Match::new(self.machine.description(), pattern, self.nodes[node as usize]), &())
            .map(drop)
    }
}

/// Races `lower` against cgg's selector on the trees in the file named by the program's argument.
/// `instruction` makes an `I` from an operator's code, its payload and its operands.
pub fn measure_isle<M: Standalone + Default, I>(
    instruction: fn(u16, i64, [u32; 2]) -> I,
    lower: impl Fn(&mut Lowering<'_, M, I>, u32),
) {
    let trees = Trees::read(&M::default(), &std::env::args().nth(1).expect("a path is given"));
    let nodes: Vec<_> = trees.all.nodes().collect();
    let index = |node: Node<'_, M::Operator>| node.id().index() as u32 - 1;
    let convert = |&node: &Node<'_, M::Operator>| {
        instruction(
            node.operator().info().code,
            node.payload(),
            [0, 1].map(|side| node.child(side).map_or(0, index)),
        )
    };
    let sizes = trees.each.iter().map(|tree| tree.nodes().count() as u32);
    let roots: Vec<u32> =
        sizes.scan(0, |end, size| Some(std::mem::replace(end, *end + size) + size - 1)).collect();
    let (instructions, count) = (nodes.iter().map(convert).collect(), nodes.len());
    let mut lowering =
        Lowering { instructions, nodes, machine: M::default(), checksum: 0, cost: 0 };

    let (mut selector, mut optimum, mut dearer) = (Selector::<M>::new(), 0, 0);
    for (tree, &root) in trees.each.iter().zip(&roots) {
        let (least, before) =
            (selector.select(tree).expect("every tree has a cover").cost(), lowering.cost);
        lower(&mut lowering, root);
        assert!(lowering.cost - before >= least, "ISLE beats the optimum on {tree}");
        dearer += usize::from(lowering.cost - before > least);
        optimum += least;
    }
    println!(
        "nodes\t{count}\ntrees\t{}\ncgg cost\t{optimum}\nisle cost\t{}\nisle's dearer trees\t{dearer}",
        roots.len(),
        lowering.cost
    );
    let lower_all = move || {
        roots.iter().for_each(|&root| lower(&mut lowering, root));
        lowering.checksum
    };
    let select_all = || select(&mut selector, std::slice::from_ref(&trees.all));
    race(
        vec![
            ("isle select".into(), Box::new(lower_all)),
            ("cgg select".into(), Box::new(select_all)),
        ],
        count,
    );
}
