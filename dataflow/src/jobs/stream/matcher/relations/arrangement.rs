//! Reading an arrangement from outside its dataflow.
//!
//! An arrangement stores a collection as a *trace*: a short list of immutable batches, oldest
//! first, each holding updates sorted by key. Every run of the dataflow adds one batch, and
//! neighbouring batches are merged as they pile up. A record is in the collection if its updates
//! add up to more than zero.
//!
//! An insertion and its later removal cancel when their batches merge, but only if no handle on the
//! trace could still ask about a time between the two. So every handle must be
//! [advanced](Arrangement::advance_to) after every run, or the trace grows with all that has
//! passed.

use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::cursor::{CursorList, cursor_list};
use differential_dataflow::trace::implementations::{ValBatcher, ValSpine};
use differential_dataflow::trace::{BatchCursor, Cursor, Navigable, TraceReader};
use differential_dataflow::{Data, VecCollection};
use timely::dataflow::ProbeHandle;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Probe;
use timely::progress::frontier::AntichainRef;

/// The dataflow's timestamp: how many times it has been run.
pub(super) type LogicalTime = u64;

pub(super) type Trace<K, V> = TraceAgent<ValSpine<K, V, LogicalTime, isize>>;

type TraceBatch<K, V> = <Trace<K, V> as TraceReader>::Batch;

/// What can be a key or a value of an arrangement.
pub(crate) trait Datum: Data + Copy {}

impl<T: Data + Copy> Datum for T {}

/// Arranges `collection` by key. There is one worker, so records stay where they are.
pub(super) fn arrange<'scope, K: Datum, V: Datum>(
    collection: VecCollection<'scope, LogicalTime, (K, V)>,
) -> Arranged<'scope, Trace<K, V>> {
    arrange_core(collection.inner, Pipeline, "Arrange", ValBatcher::new)
}

/// A record, and the sum of its updates in some batches.
#[derive(Clone, Copy)]
pub(super) struct RecordUpdate<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    pub(super) diff: isize,
}

/// A handle on an arranged collection, which shows it as the latest run left it.
pub(super) struct Arrangement<K: Datum, V: Datum> {
    trace: Trace<K, V>,
    /// Pointers to the trace's batches, kept because listing them costs as much as a look-up.
    batches: Vec<TraceBatch<K, V>>,
    /// The first logical time that this handle has not seen.
    next_time: LogicalTime,
}

impl<K: Datum, V: Datum> Arrangement<K, V> {
    /// Takes a handle on `arranged`. The `probe` will tell when it has caught up with its inputs.
    pub(super) fn new(
        arranged: Arranged<'_, Trace<K, V>>,
        probe: &ProbeHandle<LogicalTime>,
    ) -> Self {
        arranged.stream.probe_with(probe);
        Self {
            trace: arranged.trace,
            batches: Vec::new(),
            next_time: 0,
        }
    }

    /// What the latest run changed. Ask before [`Self::advance_to`], which lets the new batch be
    /// merged with older ones.
    pub(super) fn new_updates(&self) -> Vec<RecordUpdate<K, V>> {
        let mut new_batches = Vec::new();
        self.trace.map_spans(|span| {
            if !span.upper().less_equal(&self.next_time) {
                new_batches.extend(span.inner.clone());
            }
        });
        MergedUpdates::of(new_batches).collect()
    }

    /// Shows all that happened before `time`, and lets the trace forget when it happened.
    pub(super) fn advance_to(&mut self, time: LogicalTime) {
        self.next_time = time;
        let frontier = [time];
        let frontier = AntichainRef::new(&frontier);
        self.trace.set_logical_compaction(frontier);
        self.trace.set_physical_compaction(frontier);

        self.batches.clear();
        self.trace
            .map_spans(|span| self.batches.extend(span.inner.clone()));
    }

    /// The value of `key`, in a collection that never has two values for one key.
    ///
    /// In such a collection the newest batch that changes the key has the answer: either it adds
    /// the present value, or it only removes the last one.
    pub(super) fn get(&self, key: K) -> Option<V> {
        for batch in self.batches.iter().rev() {
            // Most batches lack the key, and bisection finds that out in half the steps of a seek.
            if batch.storage.keys.binary_search(&key).is_err() {
                continue;
            }
            let mut cursor = batch.cursor();
            cursor.seek_key(batch, &key);
            let mut was_removed = false;
            while let Some(&value) = cursor.get_val(batch) {
                let mut diff = 0;
                cursor.map_times(batch, |_, change| diff += change);
                if diff > 0 {
                    return Some(value);
                }
                was_removed |= diff < 0;
                cursor.step_val(batch);
            }
            if was_removed {
                return None;
            }
        }
        None
    }

    /// Every record, in the order of the keys.
    pub(super) fn iter(&self) -> impl Iterator<Item = (K, V)> + use<K, V> {
        MergedUpdates::of(self.batches.clone()).map(|update| (update.key, update.value))
    }

    /// The records whose key is `start` or greater, in the order of the keys.
    pub(super) fn iter_from(&self, start: K) -> impl Iterator<Item = (K, V)> + use<K, V> {
        let mut updates = MergedUpdates::of(self.batches.clone());
        updates.cursor.seek_key(&updates.batches, &start);
        updates.map(|update| (update.key, update.value))
    }

    /// How many updates the trace holds, including those that have yet to cancel.
    #[cfg(test)]
    pub(super) fn stored_updates(&self) -> usize {
        use differential_dataflow::trace::implementations::spine_fueled::SpineBatch;
        self.batches.iter().map(SpineBatch::len).sum()
    }
}

/// Walks through several batches at once, and skips the records whose updates cancel.
struct MergedUpdates<K: Datum, V: Datum> {
    cursor: CursorList<BatchCursor<Trace<K, V>>>,
    batches: Vec<TraceBatch<K, V>>,
}

impl<K: Datum, V: Datum> MergedUpdates<K, V> {
    fn of(batches: Vec<TraceBatch<K, V>>) -> Self {
        let (cursor, batches) = cursor_list(batches);
        Self { cursor, batches }
    }
}

impl<K: Datum, V: Datum> Iterator for MergedUpdates<K, V> {
    type Item = RecordUpdate<K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        let Self { cursor, batches } = self;
        while let Some(&key) = cursor.get_key(batches) {
            while let Some(&value) = cursor.get_val(batches) {
                let mut diff = 0;
                cursor.map_times(batches, |_, change| diff += change);
                cursor.step_val(batches);
                if diff != 0 {
                    return Some(RecordUpdate { key, value, diff });
                }
            }
            cursor.step_key(batches);
        }
        None
    }
}
