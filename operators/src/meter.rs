//! Where a worker's time goes.

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

/// A part of the work, as users see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "`name` says what each is")]
pub enum Stage {
    Setup,
    Matching,
    SparseMultiply,
    Share,
    Sigmoid,
    Encrypt,
    Gradient,
    Release,
}

impl Stage {
    /// All of them, in the order of a run.
    pub const ALL: [Self; 8] = [
        Self::Setup,
        Self::Matching,
        Self::SparseMultiply,
        Self::Share,
        Self::Sigmoid,
        Self::Encrypt,
        Self::Gradient,
        Self::Release,
    ];

    /// The name to show.
    pub fn name(self) -> &'static str {
        match self {
            Self::Setup => "set-up and control",
            Self::Matching => "matching",
            Self::SparseMultiply => "sparse multiply",
            Self::Share => "share",
            Self::Sigmoid => "sigmoid",
            Self::Encrypt => "encrypt",
            Self::Gradient => "gradient",
            Self::Release => "release",
        }
    }
}

/// What one worker has spent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct WorkerCost {
    /// Processor time, in the order of [`Stage::ALL`].
    pub time: [Duration; Stage::ALL.len()],
    /// Bytes of ciphertext sent to this party's other workers.
    pub exchanged: u64,
}

/// The processor time that the calling thread has used.
pub(crate) fn thread_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime)
        .try_into()
        .unwrap_or_default()
}
