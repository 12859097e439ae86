//! How long a process waits for another, and how it tries again after a failure.

use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_io::net::{Cancel, Identity, NetError};

use crate::diagnostics::{Error, Notifier, Warning};

/// How long a silent link is borne, unless the user says otherwise.
pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// An attempt that lasts for this many pauses got somewhere, so the pauses start over.
const PAUSES_IN_A_GOOD_ATTEMPT: u32 = 4;
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// How a process connects, to the peer or to another process of its own party.
#[derive(Clone, Copy)]
pub(crate) struct ConnectOptions<'a> {
    pub(crate) identity: &'a Identity,
    /// How long a silent link is borne.
    pub(crate) timeout: Duration,
    /// How long to wait for the other side to appear, or `None` for ever.
    pub(crate) wait: Option<Duration>,
    /// Whether to connect again after a failure that may pass.
    pub(crate) retry: bool,
    pub(crate) cancel: &'a Cancel,
    pub(crate) notifier: &'a Notifier,
}

/// Runs `attempt` until it succeeds or fails for good, pausing longer each time that it fails at
/// once.
pub(crate) fn with_retries<T>(
    options: ConnectOptions,
    mut attempt: impl FnMut() -> Result<T, Error>,
) -> Result<T, Error> {
    let mut pause = FIRST_PAUSE;
    loop {
        let started = Instant::now();
        let error = match attempt() {
            Err(error) if options.retry && error.is_transient() => error,
            outcome => return outcome,
        };
        options.notifier.warn(Warning::Retrying(error.diagnostic()));
        pause = if started.elapsed() > PAUSES_IN_A_GOOD_ATTEMPT * pause {
            FIRST_PAUSE
        } else {
            (2 * pause).min(LONGEST_PAUSE)
        };
        sleep_unless_cancelled(pause, options.cancel)?;
    }
}

pub(crate) fn sleep_unless_cancelled(pause: Duration, cancel: &Cancel) -> Result<(), NetError> {
    let end = Instant::now() + pause;
    while Instant::now() < end {
        if cancel.is_cancelled() {
            return Err(NetError::Cancelled);
        }
        sleep(CANCEL_POLL_INTERVAL);
    }
    Ok(())
}
