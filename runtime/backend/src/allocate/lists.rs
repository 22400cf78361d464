//! Many growing lists in one buffer. A `Vec` for each node of a huge graph would fragment the heap,
//! and the time for each node would grow with the graph.

use std::ops::{Index, IndexMut};

pub(super) struct Lists {
    items: Vec<u32>,
    spans: Vec<Span>,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    length: u32,
    capacity: u32,
}

impl Lists {
    pub fn new(count: usize) -> Self {
        Self { items: Vec::new(), spans: vec![Span::default(); count] }
    }

    pub fn push(&mut self, list: usize, item: u32) {
        let span = &mut self.spans[list];
        if span.length == span.capacity {
            let start = self.items.len();
            span.capacity = (2 * span.capacity).max(32);
            self.items.extend_from_within(span.start..span.start + span.length as usize);
            self.items.resize(start + span.capacity as usize, 0);
            span.start = start;
        }
        self.items[span.start + span.length as usize] = item;
        span.length += 1;
    }

    /// Replaces each item of a list by what `change` gives, or drops it for `None`.
    pub fn rewrite(&mut self, list: usize, mut change: impl FnMut(u32) -> Option<u32>) {
        let (items, mut kept) = (&mut self[list], 0);
        for index in 0..items.len() {
            if let Some(item) = change(items[index]) {
                items[kept] = item;
                kept += 1;
            }
        }
        self.spans[list].length = kept as u32;
    }

    /// Moves every item of the list `from` to the end of the list `to`.
    pub fn append(&mut self, to: usize, from: usize) {
        let Span { start, length, .. } = std::mem::take(&mut self.spans[from]);
        (start..start + length as usize).for_each(|index| self.push(to, self.items[index]));
    }
}

impl Index<usize> for Lists {
    type Output = [u32];

    fn index(&self, list: usize) -> &[u32] {
        let Span { start, length, .. } = self.spans[list];
        &self.items[start..start + length as usize]
    }
}

impl IndexMut<usize> for Lists {
    fn index_mut(&mut self, list: usize) -> &mut [u32] {
        let Span { start, length, .. } = self.spans[list];
        &mut self.items[start..start + length as usize]
    }
}
