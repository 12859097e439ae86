//! An input of the dataflow that can be read back like a map.
//!
//! Whether a row is new or a correction depends on the line just before it, and running the
//! dataflow after every line would be far too slow. So an input gathers its edits until the next
//! run, and a look-up consults those before it consults the arrangement.

use std::collections::BTreeMap;

use differential_dataflow::VecCollection;
use differential_dataflow::input::{Input, InputSession};
use differential_dataflow::operators::arrange::Arranged;
use timely::dataflow::{ProbeHandle, Scope};

use super::arrangement::{Arrangement, Datum, LogicalTime, Trace, arrange};

/// How a key's value has changed since the latest run. `None` stands for no value.
struct Edit<V> {
    before: Option<V>,
    after: Option<V>,
}

/// An input as the operators of the dataflow see it.
pub(super) struct InputStreams<'scope, K: Datum, V: Datum> {
    pub(super) records: VecCollection<'scope, LogicalTime, (K, V)>,
    /// For joins by the input's key, which thus share one copy with the look-ups.
    pub(super) arranged: Arranged<'scope, Trace<K, V>>,
}

/// An input collection with at most one value for each key. Reads see every edit at once.
pub(crate) struct InputRelation<K: Datum, V: Datum> {
    session: InputSession<LogicalTime, (K, V), isize>,
    arrangement: Arrangement<K, V>,
    edits: BTreeMap<K, Edit<V>>,
    len: usize,
    /// How many edits have ever been made.
    version: u64,
}

impl<K: Datum, V: Datum> InputRelation<K, V> {
    /// Adds an input to `scope`.
    pub(super) fn new<'scope>(
        scope: Scope<'scope, LogicalTime>,
        probe: &ProbeHandle<LogicalTime>,
    ) -> (Self, InputStreams<'scope, K, V>) {
        let (session, records) = scope.new_collection();
        let arranged = arrange(records.clone());
        let input = Self {
            session,
            arrangement: Arrangement::new(arranged.clone(), probe),
            edits: BTreeMap::new(),
            len: 0,
            version: 0,
        };
        (input, InputStreams { records, arranged })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn get(&self, key: K) -> Option<V> {
        match self.edits.get(&key) {
            Some(edit) => edit.after,
            None => self.arrangement.get(key),
        }
    }

    /// Every record, in no particular order.
    pub(crate) fn to_vec(&self) -> Vec<(K, V)> {
        let mut records = Vec::with_capacity(self.len);
        for (key, value) in self.arrangement.iter() {
            if !self.edits.contains_key(&key) {
                records.push((key, value));
            }
        }
        for (&key, edit) in &self.edits {
            if let Some(value) = edit.after {
                records.push((key, value));
            }
        }
        records
    }

    /// Gives a value to `key`, which must have none.
    pub(crate) fn insert(&mut self, key: K, value: V) {
        debug_assert!(self.get(key).is_none());
        let unedited = Edit {
            before: None,
            after: None,
        };
        let edit = self.edits.entry(key).or_insert(unedited);
        edit.after = Some(value);
        self.len += 1;
        self.version += 1;
    }

    /// Removes `key`, which must have this `value` unless it has been removed since the latest run.
    /// Callers know the value already, and passing it spares a look-up.
    pub(crate) fn remove(&mut self, key: K, value: V) {
        debug_assert!(self.get(key).is_none_or(|present| present == value));
        let unedited = Edit {
            before: Some(value),
            after: Some(value),
        };
        let edit = self.edits.entry(key).or_insert(unedited);
        if edit.after.is_some() {
            edit.after = None;
            self.len -= 1;
            self.version += 1;
        }
    }

    /// Changes the value of `key` from `old`, which it must have, to `new`.
    pub(crate) fn replace(&mut self, key: K, old: V, new: V) {
        self.remove(key, old);
        self.insert(key, new);
    }

    pub(super) fn version(&self) -> u64 {
        self.version
    }

    /// Hands the edits to the dataflow, and promises that there are no more before `time`.
    /// Look-ups are out of date from now until [`Self::advance_to`].
    pub(super) fn submit(&mut self, time: LogicalTime) {
        for (key, edit) in std::mem::take(&mut self.edits) {
            if let Some(value) = edit.before {
                self.session.remove((key, value));
            }
            if let Some(value) = edit.after {
                self.session.insert((key, value));
            }
        }
        self.session.advance_to(time);
        self.session.flush();
    }

    /// Follows the dataflow, which has been run up to `time`.
    pub(super) fn advance_to(&mut self, time: LogicalTime) {
        self.arrangement.advance_to(time);
    }

    #[cfg(test)]
    pub(super) fn stored_updates(&self) -> usize {
        self.arrangement.stored_updates()
    }
}
