//! The keys of the rows that went out in a batch lately, kept so that a repeat is not trained on.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use super::item::Key;

/// A set of keys that forgets the oldest first.
#[derive(Default)]
pub(super) struct TakenKeys {
    keys: HashSet<Key>,
    /// Each key with the time at which its row was taken.
    oldest_first: VecDeque<(Key, Duration)>,
}

impl TakenKeys {
    pub(super) fn insert(&mut self, key: Key, taken_at: Duration) {
        self.keys.insert(key);
        self.oldest_first.push_back((key, taken_at));
    }

    pub(super) fn contains(&self, key: Key) -> bool {
        self.keys.contains(&key)
    }

    /// Forgets the keys that were taken before `cutoff`, and the oldest beyond `capacity`.
    pub(super) fn trim(&mut self, cutoff: Duration, capacity: usize) {
        while let Some(&(key, taken_at)) = self.oldest_first.front() {
            if taken_at >= cutoff && self.oldest_first.len() <= capacity {
                break;
            }
            self.oldest_first.pop_front();
            self.keys.remove(&key);
        }
    }

    pub(super) fn to_vec(&self) -> Vec<(Key, Duration)> {
        self.oldest_first.iter().copied().collect()
    }
}
