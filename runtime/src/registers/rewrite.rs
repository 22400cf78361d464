//! Copies a forest into plain postorder, unsharing it and, on request, regrouping its chains.
//!
//! A chain of one associative operator becomes left-deep, which holds one register however long it
//! is. If the operator is commutative too, the operand that needs most registers goes first.

use crate::description::Touch;
use crate::forest::MAX_UNSHARING;
use crate::forest::{Error, Forest, Node, NodeId, Operator};
use alloc::vec::Vec;
use core::cmp::Reverse;

#[derive(Clone, Copy)]
enum Work {
    Visit(u32),
    /// Add this node's operator over the last so many results.
    Build(u32, usize),
}

/// An estimate of register need: the greatest among a chain's operands, and whether two have it.
#[derive(Clone, Copy, Default)]
struct Need {
    most: u8,
    twice: bool,
}

impl Need {
    fn total(self) -> u8 {
        self.most.saturating_add(self.twice.into()).max(1)
    }
}

#[derive(Default)]
pub(super) struct Rewriter {
    origins: Vec<u32>,
    needs: Vec<Need>,
    roots: Vec<u32>,
    work: Vec<Work>,
    results: Vec<NodeId>,
    chain: Vec<u32>,
    /// A chain's operands, each with its position.
    operands: Vec<(u32, usize)>,
}

fn continues<O: Operator>(chain: Node<'_, O>, child: Node<'_, O>) -> bool {
    chain.operator().info().associative && chain.operator() == child.operator()
}

impl Rewriter {
    /// The node that one of the copy was made from.
    pub fn origin(&self, node: NodeId) -> NodeId {
        NodeId(self.origins[node.index()])
    }

    pub fn copy<O: Operator>(
        &mut self,
        source: &Forest<O>,
        copy: &mut Forest<O>,
        regroup: bool,
    ) -> Result<(), Error> {
        if regroup {
            self.estimate_needs(source);
        }
        copy.clear();
        self.origins.clear();
        self.results.clear();
        self.work.clear();
        source.shape.find_roots(&mut self.roots);
        self.work.extend(self.roots.iter().rev().map(|&root| Work::Visit(root)));
        let limit = source.shape.records().len() + MAX_UNSHARING;
        while let Some(work) = self.work.pop() {
            match work {
                Work::Visit(index) => {
                    let (node, first) = (source.at(index), self.work.len());
                    if regroup
                        && node.operator().info().associative
                        && source.shape.touches.get(index as usize) != Some(&Touch::EFFECT)
                    {
                        self.visit_chain(node, limit)?;
                    } else {
                        self.work.extend(node.children().map(|child| Work::Visit(child.index)));
                        self.work.push(Work::Build(index, self.work.len() - first));
                    }
                    self.work[first..].reverse();
                }
                Work::Build(index, count) => {
                    let start = self.results.len() - count;
                    let id = copy.push(source.at(index).operator().clone(), &self.results[start..]);
                    self.results.truncate(start);
                    self.results.push(id);
                    self.origins.resize(id.index() + 1, index);
                }
            }
            if self.origins.len() > limit {
                return Err(Error::too_large());
            }
        }
        Ok(())
    }

    fn estimate_needs<O: Operator>(&mut self, source: &Forest<O>) {
        self.needs.clear();
        self.needs.resize(source.shape.records().len(), Need::default());
        for node in source.nodes() {
            let mut need = Need::default();
            for child in node.children() {
                let own = self.needs[child.index as usize];
                let next = if continues(node, child) {
                    own
                } else {
                    Need { most: own.total(), twice: false }
                };
                if next.most >= need.most {
                    need = Need { most: next.most, twice: next.twice || next.most == need.most };
                }
            }
            self.needs[node.index as usize] = need;
        }
    }

    /// Adds the work for a whole chain, first things first.
    fn visit_chain<O: Operator>(&mut self, top: Node<'_, O>, limit: usize) -> Result<(), Error> {
        self.operands.clear();
        self.chain.clear();
        self.chain.push(top.index);
        while let Some(index) = self.chain.pop() {
            let node = Node { index, ..top };
            if continues(top, node) {
                self.chain.extend([node.record().right, node.record().left]);
            } else if self.operands.len() < limit {
                self.operands.push((index, self.operands.len()));
            } else {
                return Err(Error::too_large());
            }
        }
        if top.operator().info().commutative {
            let need = |index: u32| Reverse(self.needs[index as usize].total());
            self.operands.sort_unstable_by_key(|&(index, position)| (need(index), position));
        }
        for (position, &(operand, _)) in self.operands.iter().enumerate() {
            self.work.push(Work::Visit(operand));
            self.work.extend((position > 0).then_some(Work::Build(top.index, 2)));
        }
        Ok(())
    }
}
