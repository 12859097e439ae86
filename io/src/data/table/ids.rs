//! The rows' ids, as text in one allocation.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use hashbrown::hash_table::{Entry, HashTable};

/// The id of each row of a table.
///
/// The parts of a key of several columns are joined by `|`, with a backslash before any `|` or `\`
/// inside a part.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Ids {
    text: String,
    ends: Vec<usize>,
}

impl Ids {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The id of a row.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn get(&self, row: usize) -> &str {
        &self.text[super::span(&self.ends, row)]
    }

    /// The ids in the order of the rows.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        (0..self.len()).map(|row| self.get(row))
    }

    pub(super) fn push(&mut self, id: &str) {
        self.text.push_str(id);
        self.ends.push(self.text.len());
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let mut kept = Self::default();
        for &row in rows {
            kept.push(self.get(row));
        }
        kept
    }

    /// Each row whose id an earlier row has, in order.
    pub(super) fn repeats(&self) -> Vec<RepeatedId> {
        // The table holds row numbers, and hashes and compares them by their ids.
        let hasher = RandomState::new();
        let hash = |row: &u32| hasher.hash_one(self.get(*row as usize));
        let mut latest_rows = HashTable::with_capacity(self.len());
        let mut repeats = Vec::new();
        for (row, id) in (0..).zip(self.iter()) {
            let has_same_id = |&other: &u32| self.get(other as usize) == id;
            match latest_rows.entry(hash(&row), has_same_id, hash) {
                Entry::Occupied(mut latest) => {
                    repeats.push(RepeatedId {
                        earlier: *latest.get() as usize,
                        later: row as usize,
                    });
                    *latest.get_mut() = row;
                }
                Entry::Vacant(unseen) => {
                    unseen.insert(row);
                }
            }
        }
        repeats
    }
}

/// Two rows that have the same id, with no third such row between them.
pub(super) struct RepeatedId {
    pub(super) earlier: usize,
    pub(super) later: usize,
}

impl fmt::Debug for Ids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ids")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
