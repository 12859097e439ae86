//! Matching rows as they arrive: messages in and out, with no transport and no cryptography.
//!
//! A *token* stands for a row's id. Equal ids have equal tokens on both sides, and a token tells
//! nothing else about its id. The parties move in lockstep *ticks*. In each, a party
//!
//! 1. takes in rows, labels and deletions, lets old rows [expire](Matcher::expire), and
//!    [ends the delay](Matcher::end_due_delays) of the rows that it has held back for long enough;
//! 2. [announces](Matcher::announce) the rows that became ready (for B, once the label is there
//!    too), and retracts the tokens of those that are gone;
//! 3. [absorbs](Matcher::absorb) the tokens of its own announcement and of the peer's.
//!
//! Both then hold the same two sets of tokens, hence the same matches, which they
//! [take](Matcher::take) in the order in which B announced them. Until then a row can still be
//! corrected or deleted. A token depends on the id alone, so a correction, of a label or of
//! anything else, sends no token.
//!
//! When a label comes can tell what it is. So every row may be held back for the same
//! [delay](MatchLimits::delay), and is then announced at a time and in an order that its label has no
//! part in.
//!
//! # Where the state is
//!
//! Which rows, labels and tokens exist, and which are delayed, ready, waiting or matched, is held
//! only in the differential dataflow of [`relations`]. The matcher edits its inputs and reads its
//! arrangements. Four things live beside it:
//!
//! - The [`Payloads`] of rows and labels. An arrangement sorts and copies what it holds whenever it
//!   merges, which a whole row is too large for, and a correction must not look like a change.
//! - The [`TakenKeys`]. Nothing is derived from them: they only turn late items away.
//! - Counters and marks, which sum up history that the relations have forgotten.
//! - What the present tick has changed so far: the edits that the dataflow has yet to see, and the
//!   announcement that waits for its tokens.

mod backlog;
mod backpressure;
mod item;
mod relations;
mod taken;
#[cfg(test)]
mod tests;
mod tokens;

use std::time::Duration;

use caesar_crypto::Party;

pub(crate) use self::backlog::Backlog;
pub(crate) use self::backpressure::{Pace, Paces, Room};
pub(crate) use self::item::{Arrival, Key};
use self::item::{ItemId, Payloads};
use self::relations::{Relations, Removed, RowEntry, RowState, TokenNumber, WaitingItems};
use self::taken::TakenKeys;
use self::tokens::OpenAnnouncement;
use crate::report::Counts;

/// How much may wait, and for how long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MatchLimits {
    /// The most rows that wait for a match, and the most labels that wait for a row.
    pub(crate) capacity: usize,
    /// How long a row or a label may wait, and how long a taken row's key is remembered.
    pub(crate) window: Duration,
    /// How long every row is held back before it can be announced.
    pub(crate) delay: Duration,
}

/// A matched row, with its label on B's side.
pub(crate) struct MatchedRow<T> {
    pub(crate) row: Arrival<T>,
    pub(crate) label: Option<bool>,
}

/// One party's side of the matching, for rows of type `T`. Times are by any clock that never goes
/// back.
pub(crate) struct Matcher<T> {
    limits: MatchLimits,
    relations: Relations,
    row_payloads: Payloads<T>,
    label_payloads: Payloads<bool>,
    taken: TakenKeys,
    open_announcement: OpenAnnouncement,
    next_own_number: TokenNumber,
    next_peer_number: TokenNumber,
    /// When the latest new row came.
    latest_row_at: Duration,
    /// Whether a label has found its row since rows last gave way.
    labels_find_rows: bool,
    /// The running totals. [`Self::counts`] adds what the relations hold at present.
    counts: Counts,
}

impl<T> Matcher<T> {
    pub(crate) fn new(party: Party, limits: MatchLimits) -> Self {
        Self {
            limits,
            relations: Relations::new(party),
            row_payloads: Payloads::new(),
            label_payloads: Payloads::new(),
            taken: TakenKeys::default(),
            open_announcement: OpenAnnouncement::default(),
            next_own_number: 0,
            next_peer_number: 0,
            latest_row_at: Duration::ZERO,
            labels_find_rows: false,
            counts: Counts::default(),
        }
    }

    /// Adds a row, or corrects the one with this key.
    pub(crate) fn put_row(&mut self, key: Key, value: T, at: Duration) {
        self.counts.received += 1;
        if self.taken.contains(key) {
            self.counts.late += 1;
            return;
        }
        let inputs = &mut self.relations.inputs;
        if let Some(row) = inputs.rows.get(key) {
            self.row_payloads.correct(row.serial, value);
            self.counts.corrected += 1;
            return;
        }

        let serial = self.row_payloads.add(Arrival { value, at });
        let state = if self.limits.delay.is_zero() {
            RowState::Due
        } else {
            RowState::Delayed
        };
        inputs.rows.insert(key, RowEntry { serial, state });
        self.latest_row_at = at;

        if let Some(label) = inputs.labels.get(key) {
            self.relations.note_label_paired(label);
            self.labels_find_rows = true;
        }
    }

    /// Adds a label, or corrects the one with this key.
    pub(crate) fn put_label(&mut self, key: Key, value: bool, at: Duration) {
        if self.taken.contains(key) {
            return;
        }
        let inputs = &mut self.relations.inputs;
        if let Some(label) = inputs.labels.get(key) {
            self.label_payloads.correct(label, value);
            return;
        }

        let label = self.label_payloads.add(Arrival { value, at });
        inputs.labels.insert(key, label);

        if inputs.rows.get(key).is_some() {
            self.relations.note_label_paired(label);
            self.labels_find_rows = true;
        }
    }

    /// Deletes a row and its label, unless its batch has gone out.
    pub(crate) fn delete_row(&mut self, key: Key) {
        if self.remove_row_and_label(key).is_some() {
            self.counts.deleted += 1;
        }
    }

    /// Deletes a label, and returns it. Its row waits for another.
    pub(crate) fn delete_label(&mut self, key: Key) -> Option<bool> {
        let label = self.relations.inputs.remove_label(key)?;
        Some(self.label_payloads.remove(label).value)
    }

    /// Removes whichever of the two is there. Returns nothing if the row is not.
    fn remove_row_and_label(&mut self, key: Key) -> Option<MatchedRow<T>> {
        let removed = self.relations.inputs.remove_row_and_label(key);
        self.remove_payloads(removed)
    }

    fn remove_payloads(&mut self, removed: Removed) -> Option<MatchedRow<T>> {
        let mut label = None;
        if let Some(serial) = removed.label {
            label = Some(self.label_payloads.remove(serial).value);
        }
        let row = self.row_payloads.remove(removed.row?);
        Some(MatchedRow { row, label })
    }

    /// Lets the rows be announced that have been held back for long enough by `now`.
    pub(crate) fn end_due_delays(&mut self, now: Duration) {
        if self.limits.delay.is_zero() {
            return;
        }
        // The run is made even with no edits. Otherwise a label's coming would put off the tick by
        // the fixed cost of a run, which the peer could time.
        self.relations.run();

        let mut due = Vec::new();
        for (serial, key) in self.relations.delayed_rows().iter() {
            let age = now.saturating_sub(self.row_payloads[serial].at);
            if age < self.limits.delay {
                break;
            }
            due.push(ItemId { serial, key });
        }
        let rows = &mut self.relations.inputs.rows;
        for ItemId { serial, key } in due {
            let entry = |state| RowEntry { serial, state };
            rows.replace(key, entry(RowState::Delayed), entry(RowState::Due));
        }
    }

    /// Drops what has waited longer than the window. Matched rows stay.
    pub(crate) fn expire(&mut self, now: Duration) {
        let cutoff = now.saturating_sub(self.limits.window);
        // Both lists are read before either is dropped, which spares a run of the dataflow.
        let rows = arrived_before(cutoff, self.relations.waiting_rows(), &self.row_payloads);
        let labels = arrived_before(
            cutoff,
            self.relations.waiting_labels(),
            &self.label_payloads,
        );
        for key in rows {
            self.remove_row_and_label(key);
            self.counts.expired += 1;
        }
        for key in labels {
            self.delete_label(key);
            self.counts.labels_dropped += 1;
        }
        self.taken.trim(cutoff, self.limits.capacity);
    }

    /// Does now the work that the latest rows and labels would add to the next announcement.
    pub(crate) fn catch_up(&mut self) {
        self.relations.run_if_edited();
    }

    /// Every row that is held, matched or not, in order of arrival.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (Key, &T)> {
        let rows = self.rows_by_arrival().into_iter();
        rows.map(|row| (row.key, &self.row_payloads[row.serial].value))
    }

    fn rows_by_arrival(&self) -> Vec<ItemId> {
        let mut rows = Vec::new();
        for (key, row) in self.relations.inputs.rows.to_vec() {
            rows.push(ItemId::new(row.serial, key));
        }
        rows.sort_unstable();
        rows
    }

    /// When the row that has waited longest for its match came.
    pub(crate) fn oldest_waiting(&mut self) -> Option<Duration> {
        let (serial, _) = self.relations.waiting_rows().oldest_first().next()?;
        Some(self.row_payloads[serial].at)
    }

    pub(crate) fn counts(&mut self) -> Counts {
        Counts {
            waiting: self.relations.waiting_rows().len() as u64,
            labels_waiting: self.relations.waiting_labels().len() as u64,
            queued: self.relations.matches().len() as u64,
            ..self.counts
        }
    }
}

/// The keys of the `waiting` items that came before `cutoff`.
fn arrived_before<V>(cutoff: Duration, waiting: &WaitingItems, payloads: &Payloads<V>) -> Vec<Key> {
    waiting
        .oldest_first()
        .take_while(|&(serial, _)| payloads[serial].at < cutoff)
        .map(|(_, key)| key)
        .collect()
}
