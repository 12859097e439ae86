//! Ending a wait early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::NetError;
use crate::diagnostic::Diagnostic;

/// The longest that a blocking call goes without looking at its [`Cancel`].
pub(super) const TICK: Duration = Duration::from_millis(50);

/// A request to stop, shared by all its clones. Once made it stands.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Asks everything that holds a clone to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::SeqCst);
    }

    /// Whether a stop has been asked for.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::SeqCst)
    }

    /// The flag itself, for a signal handler to set.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0)
    }
}

/// How to wait for a peer.
#[derive(Clone)]
pub struct Wait<'a> {
    /// How long to wait, from the start of each call. `None` is no limit.
    pub deadline: Option<Duration>,
    /// Ends the wait early.
    pub cancel: Cancel,
    /// Ends it as `cancel` does, when there is no longer any point in a connection.
    pub is_futile: &'a (dyn Fn() -> bool + Sync),
    /// Hears what the user should know meanwhile, such as a client that was turned away.
    pub notice: &'a (dyn Fn(Diagnostic) + Sync),
}

impl Wait<'_> {
    /// A wait whose notices go unheard.
    pub fn quietly(deadline: Option<Duration>, cancel: Cancel) -> Self {
        Self {
            deadline,
            cancel,
            is_futile: &|| false,
            notice: &|_| {},
        }
    }

    /// Fails if a wait that began at `since` is over. `obstacle` is the latest reason why there is
    /// no peer yet.
    pub(super) fn check(
        &self,
        since: Instant,
        address: &str,
        obstacle: &str,
    ) -> Result<(), NetError> {
        if self.cancel.is_cancelled() || (self.is_futile)() {
            return Err(NetError::Cancelled);
        }
        match self.deadline {
            Some(waited) if since.elapsed() >= waited => Err(NetError::NoPeer {
                address: address.into(),
                waited,
                obstacle: obstacle.into(),
            }),
            _ => Ok(()),
        }
    }
}
