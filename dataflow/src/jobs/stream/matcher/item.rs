//! Rows and labels, together called *items*: how they are identified, and where their values are.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::Index;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A digest of an id, which a row shares with its label. It never leaves this party.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Key([u8; 16]);

impl Key {
    pub(crate) fn of(id: &[u8]) -> Self {
        let mut hasher = blake3::Hasher::new();
        hasher.update(id);
        let mut key = [0; 16];
        hasher.finalize_xof().fill(&mut key);
        Self(key)
    }
}

/// Comparing keys is much of an arrangement's work, and integers compare faster than bytes.
impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        u128::from_le_bytes(self.0).cmp(&u128::from_le_bytes(other.0))
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// An item's place in the order in which the rows, or the labels, arrived. A correction keeps the
/// serial, but an item that is deleted and comes again gets a new one.
pub(super) type Serial = u64;

/// Identifies an item, and sorts in order of arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ItemId {
    pub(super) serial: Serial,
    pub(super) key: Key,
}

impl ItemId {
    pub(super) fn new(serial: Serial, key: Key) -> Self {
        Self { serial, key }
    }
}

/// A row or a label, and when it came by the stream's clock.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Arrival<T> {
    pub(crate) value: T,
    pub(crate) at: Duration,
}

/// The values and arrival times of the rows, or of the labels.
///
/// This is storage, and knows nothing of keys: a serial comes from the relations, and it is a bug
/// if one that they hold has no payload here.
pub(super) struct Payloads<T> {
    by_serial: HashMap<Serial, Arrival<T>>,
    next_serial: Serial,
}

impl<T> Payloads<T> {
    pub(super) fn new() -> Self {
        Self {
            by_serial: HashMap::new(),
            next_serial: 0,
        }
    }

    /// Stores the payload of a new item, and returns the item's serial.
    pub(super) fn add(&mut self, arrival: Arrival<T>) -> Serial {
        let serial = self.next_serial;
        self.next_serial += 1;
        self.by_serial.insert(serial, arrival);
        serial
    }

    /// Replaces an item's value. The item keeps its age.
    pub(super) fn correct(&mut self, serial: Serial, value: T) {
        let arrival = self.by_serial.get_mut(&serial);
        arrival.expect("every item has a payload").value = value;
    }

    pub(super) fn remove(&mut self, serial: Serial) -> Arrival<T> {
        let arrival = self.by_serial.remove(&serial);
        arrival.expect("every item has a payload")
    }
}

impl<T> Index<Serial> for Payloads<T> {
    type Output = Arrival<T>;

    fn index(&self, serial: Serial) -> &Arrival<T> {
        &self.by_serial[&serial]
    }
}
