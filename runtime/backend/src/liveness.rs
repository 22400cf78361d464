//! Which variables are live at the ends of blocks.
//!
//! Each variable is traced back from its reads, so the work is the size of the answer. That size
//! is capped for each block, which keeps huge functions linear.

use std::cmp::Reverse;

use crate::FlowGraph;

/// The most variables that are traced into one block.
pub(crate) const MOST_LIVE: usize = 128;

/// One touch of a numbered variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Its value is used.
    Read(usize),
    /// Its value is replaced.
    Write(usize),
}

/// The variables whose values may still be read, at the start and the end of each block.
///
/// The answer is exact while at most 128 variables are live into any block. Beyond that, the
/// least used ones count as live everywhere.
///
/// ```
/// use cgg_backend::{Access::*, FlowGraph, Liveness};
/// let graph = FlowGraph::new(vec![vec![1], vec![]]);
/// let accesses = [(0, Write(0)), (0, Write(1)), (1, Write(1)), (1, Read(0)), (1, Read(1))];
/// let liveness = Liveness::new(&graph, 2, accesses);
/// assert!(liveness.is_live_out(0, 0) && !liveness.is_live_out(0, 1));
/// ```
#[derive(Clone, Debug)]
pub struct Liveness {
    /// Sorted, and without the untraced.
    live_in: Vec<Vec<u32>>,
    live_out: Vec<Vec<u32>>,
    untraced: Vec<bool>,
}

impl Liveness {
    /// Analyses `accesses`: pairs of a block and an access, block by block, in running order.
    ///
    /// # Panics
    /// If a block is not in `graph`, or a variable is not below `variables`.
    pub fn new(
        graph: &FlowGraph,
        variables: usize,
        accesses: impl IntoIterator<Item = (usize, Access)>,
    ) -> Self {
        let summary = Summary::new(variables, accesses);
        let mut live_in = vec![Vec::new(); graph.block_count()];
        let mut untraced = vec![false; variables];
        let mut exposed: Vec<_> = summary.exposed.chunk_by(|a, b| a.0 == b.0).collect();
        exposed.sort_by_key(|reads| Reverse(summary.counts[reads[0].0]));

        let mut writer = vec![usize::MAX; graph.block_count()];
        let mut visitor = writer.clone();
        let mut pending = Vec::new();
        for reads in exposed {
            let variable = reads[0].0;
            for block in summary.blocks_writing(variable) {
                writer[block] = variable;
            }
            pending.clear();
            pending.extend(reads.iter().map(|&(_, block)| block));
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut visitor[block], variable) == variable {
                    continue;
                }
                if live_in[block].len() == MOST_LIVE {
                    untraced[variable] = true;
                    break;
                }
                live_in[block].push(variable as u32);
                let sources = graph.predecessors(block).iter();
                pending.extend(sources.filter(|&&from| writer[from] != variable));
            }
        }

        for live in &mut live_in {
            live.retain(|&variable| !untraced[variable as usize]);
            live.sort_unstable();
        }
        let live_out = (0..graph.block_count()).map(|block| {
            let successors = graph.successors(block).iter();
            let mut live: Vec<u32> = successors.flat_map(|&next| &live_in[next]).copied().collect();
            live.sort();
            live.dedup();
            live
        });
        Self { live_out: live_out.collect(), live_in, untraced }
    }

    /// Whether `variable` may be read, before it is written, from the start of `block`.
    pub fn is_live_in(&self, block: usize, variable: usize) -> bool {
        self.untraced[variable] || self.live_in[block].binary_search(&(variable as u32)).is_ok()
    }

    /// Whether `variable` may be read, before it is written, after the end of `block`.
    pub fn is_live_out(&self, block: usize, variable: usize) -> bool {
        self.untraced[variable] || self.live_out[block].binary_search(&(variable as u32)).is_ok()
    }

    pub(crate) fn is_traced(&self, variable: usize) -> bool {
        !self.untraced[variable]
    }

    pub(crate) fn traced_out(&self, block: usize) -> impl Iterator<Item = usize> {
        self.live_out[block].iter().map(|&variable| variable as usize)
    }
}

/// What each block does to each variable, as sorted pairs of a variable and a block.
struct Summary {
    /// Reads that no write in their block precedes.
    exposed: Vec<(usize, usize)>,
    writes: Vec<(usize, usize)>,
    counts: Vec<usize>,
}

impl Summary {
    fn new(variables: usize, accesses: impl IntoIterator<Item = (usize, Access)>) -> Self {
        let (mut exposed, mut writes) = (Vec::new(), Vec::new());
        let mut counts = vec![0; variables];
        let mut last_block = vec![usize::MAX; variables];
        let mut crosses_blocks = vec![false; variables];
        for (block, access) in accesses {
            let (Access::Read(variable) | Access::Write(variable)) = access;
            counts[variable] += 1;
            let is_first = std::mem::replace(&mut last_block[variable], block) != block;
            match access {
                Access::Read(_) if is_first => {
                    crosses_blocks[variable] = true;
                    exposed.push((variable, block));
                }
                Access::Read(_) => {}
                Access::Write(_) => writes.push((variable, block)),
            }
        }
        writes.retain(|&(variable, _)| crosses_blocks[variable]);
        exposed.sort_unstable();
        writes.sort_unstable();
        Self { exposed, writes, counts }
    }

    fn blocks_writing(&self, variable: usize) -> impl Iterator<Item = usize> {
        let first = self.writes.partition_point(|write| write.0 < variable);
        self.writes[first..]
            .iter()
            .take_while(move |write| write.0 == variable)
            .map(|write| write.1)
    }
}
