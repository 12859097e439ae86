//! A's rows as they were at one reading, by their ids.

use std::collections::HashMap;

use caesar_io::data::{DataError, Encoding, RowMatching, Table};

use crate::diagnostics::{Cause, Error};
use crate::optimiser::{Features, from_rows};

/// Rows are compared so many at a time, which bounds the memory that their features take.
const COMPARED_AT_ONCE: usize = 8192;

pub(super) struct Rows {
    table: Table,
    by_key: HashMap<Box<str>, u32>,
    /// Whether they are unlike the training rows.
    pub(super) has_drifted: bool,
}

/// How A's rows differ from those of an earlier reading.
#[derive(Default)]
pub(super) struct Changes {
    /// The rows that are new, or no longer the same.
    pub(super) written: Vec<u32>,
    /// The earlier rows whose ids are gone.
    pub(super) removed: Vec<u32>,
}

impl Rows {
    /// The `table` has ids, and no two are equal.
    pub(super) fn new(table: Table, has_drifted: bool) -> Self {
        let keys = RowMatching::keys(&table)
            .into_iter()
            .flat_map(|keys| keys.iter());
        let mut by_key = HashMap::with_capacity(table.rows());
        by_key.extend(keys.map(Box::from).zip(0..));
        Self {
            table,
            by_key,
            has_drifted,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.rows()
    }

    /// A row's id, as it is compared.
    pub(super) fn key(&self, row: u32) -> &str {
        let keys = RowMatching::keys(&self.table).expect("a service reads its rows with their ids");
        keys.get(row as usize)
    }

    pub(super) fn find(&self, key: &str) -> Option<u32> {
        self.by_key.get(key).copied()
    }

    pub(super) fn encode(&self, encoding: &Encoding, rows: &[u32]) -> Result<Features, Error> {
        encoding.apply(&self.table, rows).map_err(private)
    }

    /// As [`encode`](Self::encode), with an empty row for each `None`.
    pub(super) fn encode_some(
        &self,
        encoding: &Encoding,
        rows: &[Option<u32>],
    ) -> Result<Features, Error> {
        let present: Vec<u32> = rows.iter().flatten().copied().collect();
        let features = self.encode(encoding, &present)?;
        let mut encoded = features.outer_iterator();
        let entries_of = |row: &Option<u32>| {
            let vector = row.and_then(|_| encoded.next());
            let (features, values) = vector.map_or((&[][..], &[][..]), |v| v.into_raw_storage());
            features.iter().copied().zip(values.iter().copied())
        };
        Ok(from_rows(encoding.width(), rows.iter().map(entries_of)))
    }

    /// `is_same` says whether a row of the present features is as it was in the earlier ones.
    pub(super) fn changes_since(
        &self,
        earlier: &Self,
        encoding: &Encoding,
        is_same: impl Fn(&Features, &Features, usize) -> bool,
    ) -> Result<Changes, Error> {
        let mut changes = Changes::default();
        let mut is_kept = vec![false; earlier.len()];
        let mut pairs = Vec::new();
        for row in 0..self.len() as u32 {
            match earlier.find(self.key(row)) {
                Some(before) => {
                    is_kept[before as usize] = true;
                    pairs.push((row, before));
                }
                None => changes.written.push(row),
            }
        }
        let earlier_rows = 0..earlier.len() as u32;
        changes.removed = earlier_rows.filter(|&row| !is_kept[row as usize]).collect();

        for pairs in pairs.chunks(COMPARED_AT_ONCE) {
            let (rows, earlier_rows): (Vec<u32>, Vec<u32>) = pairs.iter().copied().unzip();
            let now = self.encode(encoding, &rows)?;
            let before = earlier.encode(encoding, &earlier_rows)?;
            for (index, row) in rows.into_iter().enumerate() {
                if !is_same(&now, &before, index) {
                    changes.written.push(row);
                }
            }
        }
        Ok(changes)
    }
}

/// An error in A's data, in words that quote none of it.
pub(super) fn private(error: DataError) -> Error {
    Cause::PrivateData(error).into()
}
