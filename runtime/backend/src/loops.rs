//! Loops and their nesting, in near-linear time: each header, innermost first, swallows the
//! blocks that reach its back edges.

use crate::FlowGraph;
use crate::sets::DisjointSets;

/// The loops of a flow graph, each named by its header block.
///
/// These are the natural loops, with those of one header merged. A cycle with several entries is
/// a loop too, headed by the block that a depth-first search reaches first.
///
/// ```
/// use cgg_backend::{FlowGraph, Loops};
/// let graph = FlowGraph::new(vec![vec![1], vec![2], vec![2, 3], vec![1, 4], vec![]]);
/// let loops = Loops::new(&graph);
/// assert_eq!(loops.headers(), [2, 1]);
/// assert_eq!((loops.innermost(3), loops.parent(2)), (Some(1), Some(1)));
/// assert_eq!([0, 1, 2, 3, 4].map(|block| loops.depth(block)), [0, 1, 2, 1, 0]);
/// ```
#[derive(Clone, Debug)]
pub struct Loops {
    headers: Vec<usize>,
    is_header: Vec<bool>,
    /// The header that swallowed each block; for a header, that of the loop around its own.
    enclosing: Vec<Option<usize>>,
    depths: Vec<usize>,
}

impl Loops {
    /// Finds the loops among the blocks that the entry reaches.
    pub fn new(graph: &FlowGraph) -> Self {
        let count = graph.block_count();
        let search = graph.depth_first();
        let mut collapsed = DisjointSets::new(count);
        let mut headers = Vec::new();
        let mut is_header = vec![false; count];
        let mut enclosing = vec![None; count];
        for &header in search.preorder.iter().rev() {
            let inside = |block| {
                let predecessors = graph.predecessors(block).iter().copied();
                predecessors.filter(|&from| search.is_ancestor(header, from))
            };
            let mut pending: Vec<usize> = inside(header).collect();
            if !pending.is_empty() {
                headers.push(header);
                is_header[header] = true;
            }
            while let Some(block) = pending.pop() {
                let block = collapsed.find(block);
                if block != header {
                    collapsed.absorb(header, block);
                    enclosing[block] = Some(header);
                    pending.extend(inside(block));
                }
            }
        }
        let mut depths = vec![0; count];
        for &block in &search.preorder {
            let outer = enclosing[block].map_or(0, |header| depths[header]);
            depths[block] = outer + usize::from(is_header[block]);
        }
        Self { headers, is_header, enclosing, depths }
    }

    /// Every header, a loop before those around it.
    pub fn headers(&self) -> &[usize] {
        &self.headers
    }

    /// The header of the innermost loop that holds `block`.
    pub fn innermost(&self, block: usize) -> Option<usize> {
        if self.is_header[block] { Some(block) } else { self.enclosing[block] }
    }

    /// The header of the loop around the one that `header` heads.
    pub fn parent(&self, header: usize) -> Option<usize> {
        self.enclosing[header]
    }

    /// How many loops hold `block`.
    pub fn depth(&self, block: usize) -> usize {
        self.depths[block]
    }
}
