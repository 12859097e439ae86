//! What a link's handles and its two threads share.
//!
//! A link ends in one of three ways. Both sides say goodbye; or one aborts; or the connection is lost. In the first
//! two the writer then shuts its half of the socket, and the reader stays until the peer has shut the other: closing a
//! socket with bytes unread resets the connection, which could destroy the last frame on its way.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::frame::{Received, Signal};
use super::inbox::Inbox;
use super::{NetError, Reason, Tag, Traffic, lock};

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
    /// What to tell the peer ahead of the outbox, and since when.
    pub(super) abort: Option<(Reason, Instant)>,
    /// The first thing that went wrong.
    pub(super) failure: Option<NetError>,
    /// The socket is shut.
    pub(super) ended: bool,
}

impl LinkState {
    /// Why no further message will arrive, if none will.
    pub(super) fn cannot_receive(&self) -> Option<NetError> {
        self.failure
            .clone()
            .or((self.peer_said_goodbye || self.ended).then_some(NetError::Closed))
    }

    /// Why no further message can be sent, if none can.
    pub(super) fn cannot_send(&self) -> Option<NetError> {
        self.failure
            .clone()
            .or((self.closing || self.ended).then_some(NetError::Closed))
    }

    /// Fails the link with `failure` and has the peer told `reason`, unless it is over already.
    pub(super) fn abort(&mut self, reason: Reason, failure: NetError) {
        if self.failure.is_none() && !self.ended {
            self.failure = Some(failure);
            self.abort = Some((reason, Instant::now()));
        }
    }

    pub(super) fn deliver(&mut self, arrival: Received) -> Result<(), NetError> {
        match arrival {
            Received::Message(tag, message) => {
                self.traffic
                    .lanes
                    .entry(tag.lane)
                    .or_default()
                    .bytes_received += message.len() as u64;
                self.inbox.put(tag, message)?;
            }
            Received::Signal(Signal::Heartbeat { timeout }) => self.peer_timeout = Some(timeout),
            Received::Signal(Signal::Goodbye) => self.peer_said_goodbye = true,
            Received::Signal(Signal::Abort(reason)) => return Err(NetError::PeerStopped(reason)),
        }
        Ok(())
    }

    /// Records that the socket is shut. After the peer's goodbye, losing the connection is no failure.
    pub(super) fn end(&mut self, cause: NetError) {
        let harmless =
            self.peer_said_goodbye && matches!(cause, NetError::Lost(_) | NetError::Silent(_));
        if !harmless {
            self.failure.get_or_insert(cause);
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
        let for_writer = |s: &LinkState| {
            (
                s.peer_timeout,
                s.closing,
                s.peer_said_goodbye,
                s.abort,
                s.ended,
            )
        };
        let mut state = self.lock();
        let before = for_writer(&state);
        let result = change(&mut state);
        let concerns_writer = for_writer(&state) != before;
        let nothing_more = state.cannot_receive().is_some();
        let due = state.inbox.take_due(nothing_more);
        drop(state);
        if concerns_writer {
            self.work.notify_one();
        }
        self.changed.notify_all();
        due.iter().for_each(|wake| wake());
        result
    }

    /// Blocks until `ready` gives something. The reader sees to it that a silent or cancelled link changes state.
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
