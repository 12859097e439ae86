//! What a link's handles and its two threads share.
//!
//! A link ends in one of three ways. Both sides say goodbye; or one aborts; or the connection is
//! lost. In the first two the writer then shuts its half of the socket, and the reader stays until
//! the peer has shut the other: closing a socket with bytes unread resets the connection, which
//! could destroy the last frame on its way.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::frame::{Received, Signal};
use super::inbox::Inbox;
use super::{NetError, Reason, Tag, Traffic, lock};

/// The two sides say goodbye independently, and a failure can come at any point of that, so these
/// are separate facts rather than the stages of one sequence.
#[derive(Default)]
pub(super) struct LinkState {
    pub(super) inbox: Inbox,
    pub(super) outbox: VecDeque<(Tag, Vec<u8>)>,
    pub(super) traffic: Traffic,
    /// How much silence the peer bears, once it has said so.
    pub(super) peer_timeout: Option<Duration>,
    /// This side sends nothing more, and says goodbye once the outbox is empty.
    pub(super) closing: bool,
    pub(super) peer_said_goodbye: bool,
    /// What to tell the peer ahead of the outbox.
    pub(super) abort: Option<Abort>,
    /// The first thing that went wrong.
    pub(super) failure: Option<NetError>,
    /// The socket is shut.
    pub(super) ended: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Abort {
    pub(super) reason: Reason,
    pub(super) since: Instant,
}

/// The parts of the state that the writer acts on, beside the outbox.
#[derive(PartialEq)]
struct WriterView {
    peer_timeout: Option<Duration>,
    closing: bool,
    peer_said_goodbye: bool,
    abort: Option<Abort>,
    ended: bool,
}

impl LinkState {
    fn writer_view(&self) -> WriterView {
        WriterView {
            peer_timeout: self.peer_timeout,
            closing: self.closing,
            peer_said_goodbye: self.peer_said_goodbye,
            abort: self.abort,
            ended: self.ended,
        }
    }

    /// Why no further message will arrive, if none will.
    pub(super) fn cannot_receive(&self) -> Option<NetError> {
        match &self.failure {
            Some(failure) => Some(failure.clone()),
            None if self.peer_said_goodbye || self.ended => Some(NetError::Closed),
            None => None,
        }
    }

    /// Why no further message can be sent, if none can.
    pub(super) fn cannot_send(&self) -> Option<NetError> {
        match &self.failure {
            Some(failure) => Some(failure.clone()),
            None if self.closing || self.ended => Some(NetError::Closed),
            None => None,
        }
    }

    /// Fails the link with `failure` and has the peer told `reason`, unless it is over already.
    pub(super) fn abort(&mut self, reason: Reason, failure: NetError) {
        if self.failure.is_none() && !self.ended {
            self.failure = Some(failure);
            self.abort = Some(Abort {
                reason,
                since: Instant::now(),
            });
        }
    }

    pub(super) fn deliver(&mut self, received: Received) -> Result<(), NetError> {
        match received {
            Received::Message(tag, message) => {
                let lane = self.traffic.lanes.entry(tag.lane).or_default();
                lane.bytes_received += message.len() as u64;
                self.inbox.put(tag, message)?;
            }
            Received::Signal(Signal::Heartbeat { timeout }) => self.peer_timeout = Some(timeout),
            Received::Signal(Signal::Goodbye) => self.peer_said_goodbye = true,
            Received::Signal(Signal::Abort(reason)) => return Err(NetError::PeerStopped(reason)),
        }
        Ok(())
    }

    /// Records that the socket is shut. After the peer's goodbye, losing the connection is no
    /// failure.
    pub(super) fn end(&mut self, cause: NetError) {
        let harmless =
            self.peer_said_goodbye && matches!(cause, NetError::Lost(_) | NetError::Silent(_));
        if !harmless && self.failure.is_none() {
            self.failure = Some(cause);
        }
        self.ended = true;
        self.outbox.clear();
    }
}

#[derive(Default)]
pub(super) struct SharedState {
    state: Mutex<LinkState>,
    /// Wakes the callers that wait for a message or for the end.
    changed: Condvar,
    /// Wakes the writer.
    pub(super) work: Condvar,
}

impl SharedState {
    pub(super) fn lock(&self) -> MutexGuard<'_, LinkState> {
        lock(&self.state)
    }

    /// Changes the state, then wakes whoever that concerns, with the lock released.
    pub(super) fn update<T>(&self, change: impl FnOnce(&mut LinkState) -> T) -> T {
        let mut state = self.lock();
        let before = state.writer_view();
        let result = change(&mut state);
        let concerns_writer = state.writer_view() != before;
        if state.cannot_receive().is_some() {
            state.inbox.stop_watching();
        }
        let due = state.inbox.take_due();
        drop(state);
        if concerns_writer {
            self.work.notify_one();
        }
        self.changed.notify_all();
        for wake in due {
            wake();
        }
        result
    }

    /// Blocks until `ready` gives something. The reader sees to it that a silent or cancelled link
    /// changes state.
    pub(super) fn wait_for<T>(&self, mut ready: impl FnMut(&mut LinkState) -> Option<T>) -> T {
        let mut state = self.lock();
        loop {
            if let Some(result) = ready(&mut state) {
                return result;
            }
            state = self
                .changed
                .wait(state)
                .unwrap_or_else(PoisonError::into_inner);
        }
    }
}
