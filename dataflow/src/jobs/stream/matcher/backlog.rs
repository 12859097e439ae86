//! What a party holds while it waits: rows and labels in order of arrival, and the ids that it used lately.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A digest of an id. It never leaves this party.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Key([u8; 16]);

impl Key {
    pub(crate) fn of(id: &[u8]) -> Self {
        let mut key = [0; 16];
        blake3::Hasher::new()
            .update(id)
            .finalize_xof()
            .fill(&mut key);
        Self(key)
    }
}

/// An item's place in the order of arrival.
pub(super) type Serial = u64;

/// A row or a label, and when it came by the stream's clock.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Arrival<T> {
    pub(crate) value: T,
    pub(crate) at: Duration,
}

/// The items of one source. An item *waits* until it meets its counterpart, and is held until it is removed.
pub(super) struct Lane<T> {
    items: HashMap<Key, (Serial, Arrival<T>)>,
    waiting: BTreeMap<Serial, Key>,
    arrivals: Serial,
    /// The latest item to have met its counterpart.
    front: Serial,
}

impl<T> Lane<T> {
    pub(super) fn new() -> Self {
        Self {
            items: HashMap::new(),
            waiting: BTreeMap::new(),
            arrivals: 0,
            front: 0,
        }
    }

    /// Adds an item and returns its serial, or corrects one, which keeps its place and its age.
    pub(super) fn put(&mut self, key: Key, arrival: Arrival<T>) -> Option<Serial> {
        if let Some((_, held)) = self.items.get_mut(&key) {
            held.value = arrival.value;
            return None;
        }
        self.arrivals += 1;
        self.items.insert(key, (self.arrivals, arrival));
        self.waiting.insert(self.arrivals, key);
        Some(self.arrivals)
    }

    pub(super) fn remove(&mut self, key: Key) -> Option<(Serial, Arrival<T>)> {
        self.items
            .remove(&key)
            .inspect(|(serial, _)| _ = self.waiting.remove(serial))
    }

    pub(super) fn get(&self, key: Key) -> Option<&Arrival<T>> {
        self.items.get(&key).map(|(_, arrival)| arrival)
    }

    /// Ends an item's wait. Returns whether there is such an item.
    pub(super) fn meet(&mut self, key: Key) -> bool {
        let Some(&(serial, _)) = self.items.get(&key) else {
            return false;
        };
        self.waiting.remove(&serial);
        self.front = self.front.max(serial);
        true
    }

    /// Makes an item wait again, its counterpart having gone.
    pub(super) fn part(&mut self, key: Key) {
        if let Some(&(serial, _)) = self.items.get(&key) {
            self.waiting.insert(serial, key);
        }
    }

    pub(super) fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// The waiting items, oldest first, each with its time of arrival.
    pub(super) fn oldest(&self) -> impl Iterator<Item = (Key, Duration)> {
        self.waiting
            .values()
            .filter_map(|&key| Some((key, self.get(key)?.at)))
    }

    /// Whether most of the waiting items came before one that has met its counterpart.
    pub(super) fn is_mostly_overtaken(&self) -> bool {
        self.waiting
            .keys()
            .nth(self.waiting.len() / 2)
            .is_some_and(|&middle| middle < self.front)
    }

    /// Every item, in order of arrival.
    pub(super) fn items(&self) -> impl Iterator<Item = (Key, &Arrival<T>)> {
        let mut items: Vec<_> = self.items.iter().collect();
        items.sort_unstable_by_key(|(_, (serial, _))| *serial);
        items.into_iter().map(|(&key, (_, held))| (key, held))
    }
}

/// The ids of rows that went out in a batch, kept so that a repeat is not trained on again.
#[derive(Default)]
pub(super) struct Used {
    keys: HashSet<Key>,
    order: VecDeque<(Key, Duration)>,
}

impl Used {
    pub(super) fn insert(&mut self, key: Key, now: Duration) {
        self.keys.insert(key);
        self.order.push_back((key, now));
    }

    pub(super) fn contains(&self, key: Key) -> bool {
        self.keys.contains(&key)
    }

    /// Forgets the ids used before `cutoff`, and the oldest beyond `capacity`.
    pub(super) fn trim(&mut self, cutoff: Duration, capacity: usize) {
        while let Some(&(key, at)) = self.order.front()
            && (at < cutoff || self.order.len() > capacity)
        {
            self.order.pop_front();
            self.keys.remove(&key);
        }
    }

    pub(super) fn items(&self) -> Vec<(Key, Duration)> {
        self.order.iter().copied().collect()
    }
}
