//! A user's pointer tree, laid out as the C peers' is: nodes side by side, children first.

use cgg_runtime::{Forest, Operator, Tree};
use std::cell::OnceCell;

pub struct Node<'a, O> {
    operator: O,
    children: [Option<&'a Node<'a, O>>; 2],
}

impl<O: Clone> Tree<O> for &Node<'_, O> {
    fn operator(self) -> O {
        self.operator.clone()
    }

    fn child(self, index: usize) -> Option<Self> {
        self.children.get(index).copied().flatten()
    }
}

/// The roots of a copy of `forest`, which lives until the program ends.
pub fn build<'a, O: Operator>(forest: &Forest<O>) -> &'a [&'a Node<'a, O>] {
    let cells: &'a [OnceCell<Node<'a, O>>] =
        forest.nodes().map(|_| OnceCell::new()).collect::<Vec<_>>().leak();
    let mut roots = Vec::new();
    for (node, cell) in forest.nodes().zip(cells) {
        let mut operands = roots.drain(roots.len() - node.children().count()..);
        let children = [operands.next(), operands.next()];
        drop(operands);
        roots.push(cell.get_or_init(|| Node { operator: node.operator().clone(), children }));
    }
    roots.leak()
}
