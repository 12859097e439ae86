//! The stream's running time. It stands still while the stream is stopped, so that rows do not
//! expire then.

use std::time::{Duration, Instant};

/// The time that the stream has run for, over all its connections.
pub(super) enum Clock {
    Running {
        before: Duration,
        since: Instant,
    },
    #[cfg(test)]
    Stopped(Duration),
}

impl Clock {
    pub(super) fn resume(before: Duration) -> Self {
        Self::Running {
            before,
            since: Instant::now(),
        }
    }

    pub(super) fn now(&self) -> Duration {
        match *self {
            Self::Running { before, since } => before + since.elapsed(),
            #[cfg(test)]
            Self::Stopped(time) => time,
        }
    }
}
