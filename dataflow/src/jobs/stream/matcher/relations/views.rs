//! The outputs of the dataflow that are read in order, from the front.
//!
//! Until their batches merge, removed records stay in a trace, and a cursor has to step over them.
//! They gather at the front, since the oldest items leave first. So a view remembers its first key
//! and seeks it, and it keeps its totals up to date from the updates of each run. That is what
//! makes a tick cost in proportion to what changed rather than to what waits.

use differential_dataflow::VecCollection;
use timely::dataflow::ProbeHandle;

use super::super::item::{Key, Serial};
use super::arrangement::{Arrangement, Datum, LogicalTime, RecordUpdate, arrange};

/// A derived collection in the order of its keys, as the latest run left it.
pub(crate) struct OrderedView<K: Datum, V: Datum> {
    arrangement: Arrangement<K, V>,
    first_key: Option<K>,
    /// How many records the arrangement holds.
    arranged: usize,
    /// How many of those have been [popped](Self::pop_front) since the latest run.
    popped: usize,
}

impl<K: Datum, V: Datum> OrderedView<K, V> {
    pub(super) fn new(
        collection: VecCollection<'_, LogicalTime, (K, V)>,
        probe: &ProbeHandle<LogicalTime>,
    ) -> Self {
        Self {
            arrangement: Arrangement::new(arrange(collection), probe),
            first_key: None,
            arranged: 0,
            popped: 0,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.arranged - self.popped
    }

    pub(crate) fn first_key(&self) -> Option<K> {
        self.first_key
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, V)> + use<K, V> {
        let records = self.first_key.map(|key| self.arrangement.iter_from(key));
        // Stopping at the last record saves stepping over the removed ones behind it.
        records.into_iter().flatten().take(self.len())
    }

    /// Returns the first `count` records, and hides them ahead of the dataflow. The caller must
    /// edit the inputs so that the next run removes them. No two records may share a key.
    pub(super) fn pop_front(&mut self, count: usize) -> Vec<(K, V)> {
        let mut records = self.iter();
        let front: Vec<_> = records.by_ref().take(count).collect();
        self.first_key = records.next().map(|(key, _)| key);
        self.popped += front.len();
        front
    }

    /// Follows the dataflow, which has been run up to `time`. Returns what that run changed.
    pub(super) fn advance_to(&mut self, time: LogicalTime) -> Vec<RecordUpdate<K, V>> {
        let updates = self.arrangement.new_updates();
        self.arrangement.advance_to(time);
        self.popped = 0;
        for update in &updates {
            self.arranged = self.arranged.strict_add_signed(update.diff);
        }

        if self.arranged == 0 {
            self.first_key = None;
        } else if let Some(least_update) = updates.first()
            && self.first_key.is_none_or(|key| least_update.key <= key)
        {
            let first = self.arrangement.iter_from(least_update.key).next();
            self.first_key = first.map(|(key, _)| key);
        }
        updates
    }

    #[cfg(test)]
    pub(super) fn stored_updates(&self) -> usize {
        self.arrangement.stored_updates()
    }
}

/// The rows that wait for a match, or the labels that wait for a row, in order of arrival.
pub(crate) struct WaitingItems {
    view: OrderedView<Serial, Key>,
    /// The latest item to have found its counterpart. It has overtaken all that wait before it.
    latest_paired: Serial,
    /// `overtaken` counts the waiting items before this serial. It trails `latest_paired`, and
    /// catches up only when the count is needed.
    counted_until: Serial,
    overtaken: usize,
}

impl WaitingItems {
    pub(super) fn new(
        collection: VecCollection<'_, LogicalTime, (Serial, Key)>,
        probe: &ProbeHandle<LogicalTime>,
    ) -> Self {
        Self {
            view: OrderedView::new(collection, probe),
            latest_paired: 0,
            counted_until: 0,
            overtaken: 0,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.view.len()
    }

    pub(crate) fn oldest_first(&self) -> impl Iterator<Item = (Serial, Key)> {
        self.view.iter()
    }

    /// Whether more than half of the items came before one that has found its counterpart.
    pub(crate) fn are_mostly_overtaken(&mut self) -> bool {
        let until = self.latest_paired;
        if self.counted_until < until {
            let uncounted = self.view.arrangement.iter_from(self.counted_until);
            self.overtaken += uncounted.take_while(|&(serial, _)| serial < until).count();
            self.counted_until = until;
        }
        self.overtaken > self.len() / 2
    }

    /// Notes that the item `serial` has found its counterpart.
    pub(super) fn note_paired(&mut self, serial: Serial) {
        self.latest_paired = self.latest_paired.max(serial);
    }

    /// Follows the dataflow, which has been run up to `time`.
    pub(super) fn advance_to(&mut self, time: LogicalTime) {
        for update in self.view.advance_to(time) {
            if update.key < self.counted_until {
                self.overtaken = self.overtaken.strict_add_signed(update.diff);
            }
        }
    }

    #[cfg(test)]
    pub(super) fn stored_updates(&self) -> usize {
        self.view.stored_updates()
    }
}
