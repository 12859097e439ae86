//! The rows' ids, as text in one allocation.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use hashbrown::hash_table::{Entry, HashTable};

/// The id of each row of a table.
///
/// The parts of a key of several columns are joined by `|`, with a backslash before any `|` or `\` inside a part.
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
        rows.iter().for_each(|&row| kept.push(self.get(row)));
        kept
    }

    /// Each row whose id was seen before, after the latest row that had it.
    pub(super) fn repeats(&self) -> Vec<(usize, usize)> {
        let hasher = RandomState::new();
        let hash = |row: &u32| hasher.hash_one(self.get(*row as usize));
        let mut latest = HashTable::with_capacity(self.len());
        let mut repeats = Vec::new();
        for (row, id) in (0..).zip(self.iter()) {
            match latest.entry(hash(&row), |&other| self.get(other as usize) == id, hash) {
                Entry::Occupied(mut seen) => {
                    repeats.push((
                        std::mem::replace(seen.get_mut(), row) as usize,
                        row as usize,
                    ));
                }
                Entry::Vacant(unseen) => drop(unseen.insert(row)),
            }
        }
        repeats
    }
}

impl fmt::Debug for Ids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ids")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
