//! Numbers distinct values in the order first seen, so that no hash order reaches the output.

use rustc_hash::FxHashMap;
use std::hash::Hash;

pub struct Interner<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { items: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    /// One in which `first` is number 0.
    pub fn with(first: T) -> Self {
        let mut interner = Self::default();
        interner.intern(first);
        interner
    }

    pub fn intern(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }

    pub fn find(&self, item: &T) -> Option<usize> {
        self.numbers.get(item).copied()
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }
}
