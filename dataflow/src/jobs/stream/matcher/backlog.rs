//! The part of a matcher that goes into a checkpoint.

use std::time::Duration;

use caesar_crypto::Party;
use serde::{Deserialize, Serialize};

use super::{Arrival, Counts, Key, MatchLimits, Matcher};

/// What outlives a connection. Tokens do not: the next connection blinds with fresh keys, and
/// announces every row again.
///
/// The order and the types of the fields are a stored format. Each list is oldest first.
#[derive(Serialize, Deserialize)]
pub(crate) struct Backlog<T> {
    rows: Vec<(Key, Arrival<T>)>,
    labels: Vec<(Key, Arrival<bool>)>,
    taken: Vec<(Key, Duration)>,
    counts: Counts,
}

impl<T> Matcher<T> {
    pub(crate) fn backlog(&self) -> Backlog<T>
    where
        T: Clone,
    {
        let mut rows = Vec::new();
        for row in self.rows_by_arrival() {
            rows.push((row.key, self.row_payloads[row.serial].clone()));
        }

        let mut label_serials = self.relations.inputs.labels.to_vec();
        label_serials.sort_unstable_by_key(|&(_, serial)| serial);
        let mut labels = Vec::new();
        for (key, serial) in label_serials {
            labels.push((key, self.label_payloads[serial].clone()));
        }

        Backlog {
            rows,
            labels,
            taken: self.taken.to_vec(),
            counts: self.counts,
        }
    }

    pub(crate) fn restore(party: Party, limits: MatchLimits, backlog: Backlog<T>) -> Self {
        let mut matcher = Self::new(party, limits);
        for (key, row) in backlog.rows {
            matcher.put_row(key, row.value, row.at);
        }
        for (key, label) in backlog.labels {
            matcher.put_label(key, label.value, label.at);
        }
        for (key, taken_at) in backlog.taken {
            matcher.taken.insert(key, taken_at);
        }
        // This comes last, because putting the rows back has counted them as received.
        matcher.counts = backlog.counts;
        matcher
    }
}
