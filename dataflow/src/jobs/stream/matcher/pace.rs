//! Backpressure: who waits and who gives way when a source has filled its share of memory.
//!
//! A full source is not read. That is all it takes while it is merely ahead, since the others catch up and free it.
//! But rows that will never match fill it too, and then somebody has to drop rows or all would wait on each other.

use serde::{Deserialize, Serialize};

/// How a source fared in a tick. Several sources together have the greatest of their paces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Pace {
    /// It will deliver nothing more.
    Ended,
    /// It is full, and seems to be ahead of the others.
    Ahead,
    /// It has room, but had nothing to deliver.
    Idle,
    /// It is full, mostly of items that later ones have overtaken, which are unlikely ever to match.
    Clogged,
    /// It delivered something.
    Reading,
}

impl Pace {
    /// Whether a source at this pace must drop its oldest items, given the pace of all the others.
    ///
    /// Whenever a source is full, some source reads, gives way or may yet deliver: there is no deadlock.
    pub(super) fn gives_way_to(self, others: Self) -> bool {
        match self {
            Self::Clogged => others < Self::Reading,
            Self::Ahead => others <= Self::Ahead,
            Self::Ended | Self::Idle | Self::Reading => false,
        }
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
