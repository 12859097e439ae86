//! Backpressure: who waits and who gives way when a source has filled its share of memory.
//!
//! A source is full when as many of its items wait as the capacity allows, and a full source is not
//! read. That is all it takes while it is merely ahead, since the other sources catch up and free
//! it. But items that will never match fill it too. Then some source has to *give way* by dropping
//! its oldest items, or all would wait for each other. Each party decides that for its own sources,
//! from the [`Pace`] of each and from the one pace that the peer reports.

use serde::{Deserialize, Serialize};

use super::relations::WaitingItems;
use super::{Key, Matcher};

/// A source that gives way drops its capacity divided by this. A small part keeps most of the items
/// that may yet match, and still frees enough room that the source does not give way in every tick.
const GIVE_WAY_DIVISOR: usize = 16;

/// How a source fared in a tick. Several sources together have the greatest of their paces.
///
/// The order of the variants is also their encoding on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Pace {
    /// It will deliver nothing more.
    Ended,
    /// It is full, and seems to be ahead of the others.
    Ahead,
    /// It has room, but had nothing to deliver.
    Idle,
    /// It is full, mostly of items that later ones have overtaken and that are unlikely to match.
    Clogged,
    /// It delivered something.
    Reading,
}

impl Pace {
    /// Whether a source at this pace must drop its oldest items, given the pace of all the others.
    ///
    /// Whenever a source is full, some source reads, gives way or may yet deliver, so there is no
    /// deadlock.
    fn gives_way_to(self, others: Self) -> bool {
        match self {
            Self::Clogged => others != Self::Reading,
            Self::Ahead => matches!(others, Self::Ended | Self::Ahead),
            Self::Ended | Self::Idle | Self::Reading => false,
        }
    }
}

/// How many more items a source may put in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Room {
    For(usize),
    /// None, and the source has this pace.
    Full(Pace),
}

impl Room {
    fn is_full(self) -> bool {
        matches!(self, Self::Full(_))
    }
}

/// The paces of one party's sources.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Paces {
    pub(crate) rows: Pace,
    /// [`Pace::Ended`] where labels have no source of their own.
    pub(crate) labels: Pace,
}

impl Paces {
    /// All that the peer is told.
    pub(crate) fn overall(self) -> Pace {
        self.rows.max(self.labels)
    }
}

impl<T> Matcher<T> {
    /// How many more rows may be put in, or else why none.
    pub(crate) fn room_for_rows(&mut self) -> Room {
        room(self.relations.waiting_rows(), self.limits.capacity)
    }

    /// How many more labels may be put in, or else why none.
    pub(crate) fn room_for_labels(&mut self) -> Room {
        room(self.relations.waiting_labels(), self.limits.capacity)
    }

    /// The paces that the peer may know of, given the `actual` ones.
    ///
    /// Under a delay, that a source delivered something is itself a secret: it may have been a
    /// label. Only the end of a source shows, and a lack of room, on which the parties must agree
    /// so as not to wait for each other.
    pub(crate) fn shown(&mut self, actual: Paces) -> Paces {
        if self.limits.delay.is_zero() {
            return actual;
        }
        // A row that was due by the time that the latest one came does not count as held back.
        self.end_due_delays(self.latest_row_at);
        let holds_rows_back = self.relations.delayed_rows().len() > 0;

        let rows = match (actual.rows, self.room_for_rows()) {
            (Pace::Ended, _) => Pace::Ended,
            (_, Room::Full(full)) => full,
            (_, Room::For(_)) => Pace::Idle,
        };
        let labels = match actual.labels {
            Pace::Ended => Pace::Ended,
            // While rows are held back there is more to come, so nobody waits in vain.
            Pace::Ahead | Pace::Clogged if !holds_rows_back => actual.labels,
            _ => Pace::Idle,
        };
        Paces { rows, labels }
    }

    /// Drops the oldest items of any full source that has to give way, given the paces of the tick
    /// that just ended. The peer sees rows go, so rows give way by the paces that it was
    /// [`shown`](Self::shown), and only labels by the `actual` ones.
    pub(crate) fn relieve(&mut self, actual: Paces, shown: Paces, peer: Pace) {
        let count = self.limits.capacity.div_ceil(GIVE_WAY_DIVISOR);

        if self.labels_give_way(actual, peer) && self.room_for_labels().is_full() {
            for key in oldest_keys(self.relations.waiting_labels(), count) {
                self.delete_label(key);
                self.counts.labels_dropped += 1;
            }
        }

        let other_sources = shown.labels.max(peer);
        if shown.rows.gives_way_to(other_sources) && self.room_for_rows().is_full() {
            for key in oldest_keys(self.relations.waiting_rows(), count) {
                self.remove_row_and_label(key);
                self.counts.crowded_out += 1;
            }
            self.labels_find_rows = false;
        }
    }

    fn labels_give_way(&self, actual: Paces, peer: Pace) -> bool {
        // Labels that are ahead of rows which keep finding theirs are not what is in the way.
        if actual.labels == Pace::Ahead && actual.rows == Pace::Ahead && self.labels_find_rows {
            return false;
        }
        let other_sources = match actual.rows {
            // Once the rows have ended, nothing that the peer delivers can free a label.
            Pace::Ended => Pace::Ended,
            rows => rows.max(peer),
        };
        actual.labels.gives_way_to(other_sources)
    }
}

fn room(waiting: &mut WaitingItems, capacity: usize) -> Room {
    if waiting.len() < capacity {
        Room::For(capacity - waiting.len())
    } else if waiting.are_mostly_overtaken() {
        Room::Full(Pace::Clogged)
    } else {
        Room::Full(Pace::Ahead)
    }
}

fn oldest_keys(waiting: &WaitingItems, count: usize) -> Vec<Key> {
    let oldest = waiting.oldest_first().take(count);
    oldest.map(|(_, key)| key).collect()
}
