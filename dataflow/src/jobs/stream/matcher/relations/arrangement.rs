//! Reading an arrangement from outside its dataflow.
//!
//! An arrangement stores a collection as a *trace*: a short list of immutable batches, oldest
//! first, each holding updates sorted by key. Every run of the dataflow adds one batch, and
//! neighbouring batches are merged as they pile up. A record is in the collection if its updates
//! add up to more than zero.
//!
//! An insertion and its later removal cancel when their batches merge, but only if no handle on the
//! trace could still ask about a time between the two. So every handle must be
//! [advanced](Arrangement::advance_to) after every run, or the trace grows with all that has passed.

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
pub(super) type Epoch = u64;

pub(super) type Trace<K, V> = TraceAgent<ValSpine<K, V, Epoch, isize>>;

type TraceBatch<K, V> = <Trace<K, V> as TraceReader>::Batch;

/// What can be a key or a value of an arrangement.
pub(crate) trait Field: Data + Copy {}

impl<T: Data + Copy> Field for T {}

/// Arranges `collection` by key. There is one worker, so records stay where they are.
pub(super) fn arrange<'scope, K: Field, V: Field>(
    collection: VecCollection<'scope, Epoch, (K, V)>,
) -> Arranged<'scope, Trace<K, V>> {
    arrange_core(collection.inner, Pipeline, "Arrange", ValBatcher::new)
}

/// A record, and the sum of its updates in some batches.
#[derive(Clone, Copy)]
pub(super) struct Update<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    pub(super) diff: isize,
}

/// A handle on an arranged collection, which shows it as the latest run left it.
pub(super) struct Arrangement<K: Field, V: Field> {
    trace: Trace<K, V>,
    /// Pointers to the trace's batches, kept because listing them costs as much as a look-up.
    batches: Vec<TraceBatch<K, V>>,
    /// The first epoch that this handle has not seen.
    next_epoch: Epoch,
}

impl<K: Field, V: Field> Arrangement<K, V> {
    /// Takes a handle on `arranged`. The `probe` will tell when it has caught up with its inputs.
    pub(super) fn new(arranged: Arranged<'_, Trace<K, V>>, probe: &ProbeHandle<Epoch>) -> Self {
        arranged.stream.probe_with(probe);
        Self {
            trace: arranged.trace,
            batches: Vec::new(),
            next_epoch: 0,
        }
    }

    /// What the latest run changed. Ask before [`Self::advance_to`], which lets the new batch be
    /// merged with older ones.
    pub(super) fn new_updates(&self) -> Vec<Update<K, V>> {
        let mut new_batches = Vec::new();
        self.trace.map_spans(|span| {
            if !span.upper().less_equal(&self.next_epoch) {
                new_batches.extend(span.inner.clone());
            }
        });
        Updates::of(new_batches).collect()
    }

    /// Shows all that happened before `epoch`, and lets the trace forget when it happened.
    pub(super) fn advance_to(&mut self, epoch: Epoch) {
        self.next_epoch = epoch;
        let frontier = [epoch];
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
            let mut cursor = batch.cursor();
            cursor.seek_key(batch, &key);
            if cursor.get_key(batch) != Some(&key) {
                continue;
            }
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
        Updates::of(self.batches.clone()).map(|update| (update.key, update.value))
    }

    /// The records whose key is `start` or greater, in the order of the keys.
    pub(super) fn iter_from(&self, start: K) -> impl Iterator<Item = (K, V)> + use<K, V> {
        let mut updates = Updates::of(self.batches.clone());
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
struct Updates<K: Field, V: Field> {
    cursor: CursorList<BatchCursor<Trace<K, V>>>,
    batches: Vec<TraceBatch<K, V>>,
}

impl<K: Field, V: Field> Updates<K, V> {
    fn of(batches: Vec<TraceBatch<K, V>>) -> Self {
        let (cursor, batches) = cursor_list(batches);
        Self { cursor, batches }
    }
}

impl<K: Field, V: Field> Iterator for Updates<K, V> {
    type Item = Update<K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        let Self { cursor, batches } = self;
        while let Some(&key) = cursor.get_key(batches) {
            while let Some(&value) = cursor.get_val(batches) {
                let mut diff = 0;
                cursor.map_times(batches, |_, change| diff += change);
                cursor.step_val(batches);
                if diff != 0 {
                    return Some(Update { key, value, diff });
                }
            }
            cursor.step_key(batches);
        }
        None
    }
}
