//! Lists that are stored once, so that equal lists have equal spans.

use crate::forest::hash::{Table, mix};
use alloc::vec::Vec;
use core::hash::{Hash, Hasher};
use core::ops::Index;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
}

pub(crate) struct Pool<T> {
    items: Vec<T>,
    starts: Table,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { items: Vec::new(), starts: Table::default() }
    }
}

impl<T: Copy + Eq + Hash> Pool<T> {
    pub fn add(&mut self, list: &[T]) -> Span {
        if list.is_empty() {
            return Span::default();
        }
        let mut hasher = Mixer(0);
        list.hash(&mut hasher);
        let (mut key, len) = ([hasher.0 as u32, (hasher.0 >> 32) as u32, 0], list.len() as u32);
        while let Some(start) = self.starts.get(key) {
            if self.items[start as usize..].starts_with(list) {
                return Span { start, len };
            }
            key[2] += 1;
        }
        let start = self.items.len() as u32;
        self.items.extend_from_slice(list);
        self.starts.insert(key, start);
        Span { start, len }
    }

    pub fn add_one(&mut self, item: T) -> u32 {
        self.add(&[item]).start
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.items[..])
    }
}

impl<T> Index<Span> for Pool<T> {
    type Output = [T];

    #[inline]
    fn index(&self, span: Span) -> &[T] {
        &self.items[span.start as usize..][..span.len as usize]
    }
}

impl<T> Index<u32> for Pool<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        &self.items[index as usize]
    }
}

struct Mixer(u64);

impl Hasher for Mixer {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            self.0 = mix(self.0, chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }
}
