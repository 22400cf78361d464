//! Disjoint sets of small integers, for collapsing loops and coalescing registers.

pub(crate) struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    /// Both must be representatives; `keeper` stays one.
    pub fn absorb(&mut self, keeper: usize, other: usize) {
        self.0[other] = keeper as u32;
    }
}
