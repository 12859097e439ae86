//! What a run tells its user while it works.

use std::fmt;
use std::sync::Arc;

use caesar_io::diagnostic::Diagnostic;

/// Hears a run's events, on any of its threads. It should return quickly.
pub type Observer = Arc<dyn Fn(Event) + Send + Sync>;

/// Puts a warning into words, with options named as its reader knows them. It is given the
/// warning's structure, and [`Diagnostic::render`] does most of the work.
pub type Wording = Arc<dyn Fn(&Diagnostic) -> String + Send + Sync>;

/// Something that happened in a run. Text may quote the user's data, so escape it before it reaches
/// a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The run is held up. The text is a whole message, such as
    /// `waiting for the peer on 0.0.0.0:7400`.
    Waiting(String),
    /// Something worth knowing.
    Note(String),
    /// Something that may need the user's attention, though the run goes on.
    Warning(String),
    /// A phase began.
    Started {
        /// Which one.
        phase: Phase,
        /// How much it has to do, where that is known: bytes when reading, steps when training,
        /// otherwise rows.
        total: Option<u64>,
    },
    /// The latest phase to start has moved on.
    Advanced {
        /// How much of it is done, counting what an earlier run had done before this one resumed.
        done: u64,
        /// Bytes sent to the peer so far.
        sent: u64,
        /// Bytes received from the peer so far.
        received: u64,
    },
    /// A phase ended well.
    Finished(Phase),
    /// How a run that has no end stands. It comes at intervals, even if nothing has changed.
    Status {
        /// The main counts, as one line for a log.
        text: String,
        /// All of them, as a JSON object. A stream's is a [`Status`](crate::Status).
        json: String,
    },
}

/// A part of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Reading the data file.
    Reading,
    /// Finding the rows that both parties have.
    Matching,
    /// Making keys and tables.
    Preparing,
    /// Taking gradient steps.
    Training,
    /// Handing each party its own weights.
    Releasing,
    /// Scoring rows.
    Scoring,
    /// Learning from rows as they arrive.
    Streaming,
    /// Decorrelating this party's features, before the `lattice` protocol's first step.
    Whitening,
    /// Going over the rows once more, for the standard errors.
    Estimating,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Reading => "reading",
            Self::Matching => "matching",
            Self::Preparing => "preparing",
            Self::Training => "training",
            Self::Releasing => "releasing",
            Self::Scoring => "scoring",
            Self::Streaming => "streaming",
            Self::Whitening => "whitening",
            Self::Estimating => "estimating",
        })
    }
}
