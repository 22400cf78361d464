//! The flow graph: which block may follow which. Block 0 is the entry.

/// The edges between the blocks of one function.
///
/// ```
/// let graph = cgg_backend::FlowGraph::new(vec![vec![1, 2], vec![2], vec![]]);
/// assert_eq!(graph.predecessors(2), [0, 1]);
/// ```
#[derive(Clone, Debug)]
pub struct FlowGraph {
    successors: Vec<Vec<usize>>,
    predecessors: Vec<Vec<usize>>,
}

impl FlowGraph {
    /// The graph in which block `b` leads to the blocks `successors[b]`.
    ///
    /// # Panics
    /// If a successor is not a block.
    pub fn new(successors: Vec<Vec<usize>>) -> Self {
        let mut predecessors = vec![Vec::new(); successors.len()];
        for (block, targets) in successors.iter().enumerate() {
            for &target in targets {
                predecessors[target].push(block);
            }
        }
        Self { successors, predecessors }
    }

    /// The number of blocks.
    pub fn block_count(&self) -> usize {
        self.successors.len()
    }

    /// The blocks that may run straight after `block`.
    pub fn successors(&self, block: usize) -> &[usize] {
        &self.successors[block]
    }

    /// The blocks that may run straight before `block`.
    pub fn predecessors(&self, block: usize) -> &[usize] {
        &self.predecessors[block]
    }

    pub(crate) fn depth_first(&self) -> DepthFirst {
        let mut search =
            DepthFirst { preorder: Vec::new(), subtrees: vec![0..0; self.block_count()] };
        let mut path = Vec::new();
        if self.block_count() > 0 {
            search.enter(0);
            path.push((0, self.successors[0].iter()));
        }
        while let Some((block, successors)) = path.last_mut() {
            if let Some(&next) = successors.find(|&&next| !search.reaches(next)) {
                search.enter(next);
                path.push((next, self.successors[next].iter()));
            } else {
                search.subtrees[*block].end = search.preorder.len();
                path.pop();
            }
        }
        search
    }
}

/// A depth-first spanning tree of the blocks that the entry reaches.
pub(crate) struct DepthFirst {
    pub preorder: Vec<usize>,
    /// Each block's subtree, as positions in `preorder`.
    subtrees: Vec<std::ops::Range<usize>>,
}

impl DepthFirst {
    fn enter(&mut self, block: usize) {
        self.subtrees[block] = self.preorder.len()..self.preorder.len() + 1;
        self.preorder.push(block);
    }

    pub fn reaches(&self, block: usize) -> bool {
        !self.subtrees[block].is_empty()
    }

    /// A block counts as its own ancestor.
    pub fn is_ancestor(&self, ancestor: usize, block: usize) -> bool {
        self.reaches(block) && self.subtrees[ancestor].contains(&self.subtrees[block].start)
    }
}
