//! A small hash table, since `alloc` has none and the runtime takes no dependencies.

use alloc::{vec, vec::Vec};

pub(crate) type Key = [u32; 3];

/// Marks a free slot, so it is not a legal value.
const FREE: u32 = u32::MAX;

pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Open addressing, at most a quarter full, so that the first probe nearly always decides.
#[derive(Clone, Default)]
pub(crate) struct Table {
    slots: Vec<(Key, u32)>,
    /// The slots in use, so that clearing costs no more than filling did.
    used: Vec<usize>,
}

impl Table {
    #[inline]
    pub fn clear(&mut self) {
        while let Some(slot) = self.used.pop() {
            self.slots[slot].1 = FREE;
        }
    }

    pub fn len(&self) -> usize {
        self.used.len()
    }

    /// The slot that holds `key`, or the free one where it belongs. `None` if there are no slots.
    #[inline]
    fn probe(&self, key: Key) -> Option<(usize, u32)> {
        // Three products that do not wait for each other.
        let product = |word: usize, factor: u64| u64::from(key[word]).wrapping_mul(factor);
        let hash = product(0, 0x9e37_79b9_7f4a_7c15)
            ^ product(1, 0xbf58_476d_1ce4_e5b9)
            ^ product(2, 0x94d0_49bb_1331_11eb);
        let mut slot = (hash >> 32) as usize;
        loop {
            slot &= self.slots.len().wrapping_sub(1);
            let &(found, value) = self.slots.get(slot)?;
            // Comparing the arrays whole would call `memcmp`.
            if (found[0] ^ key[0]) | (found[1] ^ key[1]) | (found[2] ^ key[2]) == 0 || value == FREE
            {
                return Some((slot, value));
            }
            slot += 1;
        }
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<u32> {
        self.probe(key).map(|(_, value)| value).filter(|&value| value != FREE)
    }

    pub fn insert(&mut self, key: Key, value: u32) {
        if self.used.len() * 4 >= self.slots.len() {
            let larger = vec![([0; 3], FREE); (self.slots.len() * 2).max(64)];
            let old = core::mem::replace(&mut self.slots, larger);
            for slot in core::mem::take(&mut self.used) {
                self.insert(old[slot].0, old[slot].1);
            }
        }
        let (slot, old) = self.probe(key).expect("the table has slots");
        if old == FREE {
            self.used.push(slot);
        }
        self.slots[slot] = (key, value);
    }
}
