//! What cancelling a session means to a stream.
//!
//! Other jobs are cancelled by cutting their links. A stream should rather finish, with a last
//! checkpoint and model, and that takes the link. So its links get a flag of their own, which
//! follows the session's only while there is nothing to finish.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use caesar_io::net::Cancel;

use crate::diagnostics::{Cause, Error};

/// How soon a wait for the peer notices that the session was cancelled.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Cancellation {
    request: Cancel,
    of_links: Cancel,
    is_streaming: AtomicBool,
}

impl Cancellation {
    pub(super) fn new(request: &Cancel) -> Self {
        Self {
            request: request.clone(),
            of_links: Cancel::default(),
            is_streaming: AtomicBool::new(false),
        }
    }

    /// The session's flag.
    pub(super) fn request(&self) -> &Cancel {
        &self.request
    }

    /// The flag that cuts links, and ends waits for them.
    pub(super) fn of_links(&self) -> &Cancel {
        &self.of_links
    }

    /// From now on, a request is left for the stream to act on.
    pub(super) fn begin_streaming(&self) {
        self.is_streaming.store(true, Ordering::SeqCst);
    }

    /// Returns whether streaming had begun.
    pub(super) fn end_streaming(&self) -> bool {
        self.is_streaming.swap(false, Ordering::SeqCst)
    }

    /// Runs `work`, while another thread passes the request on whenever it may.
    pub(super) fn watch<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        thread::scope(|scope| {
            // Dropping the sender, however `work` ends, stops the thread.
            let (_sender, work_has_ended) = mpsc::channel::<()>();
            let pass_on = move || {
                while work_has_ended.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    if self.request.is_cancelled() && !self.is_streaming.load(Ordering::SeqCst) {
                        self.of_links.cancel();
                    }
                }
            };
            thread::Builder::new()
                .spawn_scoped(scope, pass_on)
                .map_err(Cause::spawn)?;
            work()
        })
    }
}
