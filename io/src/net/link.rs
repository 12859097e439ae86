//! Tagged messages over a connection.

use std::fmt;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::state::{LinkState, SharedState};
use super::stream::TlsStream;
use super::{
    Cancel, Connection, Fingerprint, FrameViolation, Identity, Listener, MAX_MESSAGE, NetError,
    Reason, Tag, Traffic, Wait, Waker, connect, reader, writer,
};

/// A handle on a running link, for any number of threads.
///
/// Messages wait in an inbox until they are claimed, even after the link has ended. Waiting for a
/// message that can no longer come is an error, never a hang. Dropping the last handle says goodbye
/// without waiting for the answer.
///
/// ```
/// use caesar_io::net::{Link, NetError, Reason, Tag};
///
/// let (a, b) = Link::loopback_pair()?;
/// let tag = Tag { lane: 1, step: 0, chunk: 0 };
/// a.send_message(tag, &("rows", 32561))?;
/// assert_eq!(b.receive_message::<(String, i32)>(tag)?, ("rows".into(), 32561));
///
/// a.abort(Reason::Storage);
/// assert_eq!(b.receive(tag), Err(NetError::PeerStopped(Reason::Storage)));
/// # Ok::<(), NetError>(())
/// ```
#[derive(Clone)]
pub struct Link(Arc<Handle>);

/// The link's own threads hold only `shared`, so this drops when the last user's handle does.
struct Handle {
    shared: Arc<SharedState>,
    peer: Fingerprint,
}

impl Link {
    /// Starts the link's two threads. If they cannot start, the link has failed from the outset.
    ///
    /// The link fails once nothing has come from the peer for `timeout`. A peer that is merely busy
    /// sends heartbeats. `cancel` aborts the link with [`Reason::Interrupted`].
    pub fn start(connection: Connection, timeout: Duration, cancel: Cancel) -> Self {
        let peer = connection.peer();
        let shared = Arc::<SharedState>::default();
        if let Err(cause) = spawn_threads(connection, &shared, timeout, cancel) {
            shared.update(|state| state.end(NetError::resources(cause)));
        }
        Self(Arc::new(Handle { shared, peer }))
    }

    /// Both ends of a link over real TLS on 127.0.0.1, with throw-away identities.
    pub fn loopback_pair() -> Result<(Self, Self), NetError> {
        let start =
            |connection| Self::start(connection, Duration::from_secs(60), Cancel::default());
        let (caller, called) = loopback_connections(Ok)?;
        Ok((start(caller), start(called)))
    }

    /// Who is at the other end.
    pub fn peer(&self) -> Fingerprint {
        self.0.peer
    }

    /// Queues a message of at most [`MAX_MESSAGE`] bytes. Never blocks. Messages arrive in the
    /// order of sending.
    pub fn send(&self, tag: Tag, message: Vec<u8>) -> Result<(), NetError> {
        if message.len() > MAX_MESSAGE {
            return Err(NetError::TooLong(message.len()));
        }
        let mut state = self.0.shared.lock();
        if let Some(error) = state.cannot_send() {
            return Err(error);
        }
        let lane = state.traffic.lanes.entry(tag.lane).or_default();
        lane.messages_sent += 1;
        lane.bytes_sent += message.len() as u64;
        let writer_may_sleep = state.outbox.is_empty();
        state.outbox.push_back((tag, message));
        drop(state);
        if writer_may_sleep {
            self.0.shared.work.notify_one();
        }
        Ok(())
    }

    /// Queues a value, encoded with postcard.
    pub fn send_message(&self, tag: Tag, value: &impl Serialize) -> Result<(), NetError> {
        self.send(tag, postcard::to_stdvec(value).map_err(NetError::Encode)?)
    }

    /// Waits for the message with this tag.
    pub fn receive(&self, tag: Tag) -> Result<Vec<u8>, NetError> {
        self.0
            .shared
            .wait_for(|state| outcome_of(state.inbox.take(tag), state))
    }

    /// Waits for what [`Link::send_message`] sent. A message that is not exactly one `T` is an
    /// error.
    pub fn receive_message<T: DeserializeOwned>(&self, tag: Tag) -> Result<T, NetError> {
        match postcard::take_from_bytes(&self.receive(tag)?) {
            Ok((value, [])) => Ok(value),
            _ => Err(FrameViolation::Undecodable(tag).into()),
        }
    }

    /// Waits for a message with any tag, oldest first.
    pub fn receive_any(&self) -> Result<(Tag, Vec<u8>), NetError> {
        self.0
            .shared
            .wait_for(|state| outcome_of(state.inbox.take_oldest(), state))
    }

    /// Takes the message if it is here. If not, `waker` is called once it is, or once it can no
    /// longer come.
    pub fn poll(&self, tag: Tag, waker: &Waker) -> Result<Option<Vec<u8>>, NetError> {
        let mut state = self.0.shared.lock();
        let outcome = outcome_of(state.inbox.take(tag), &state);
        if outcome.is_none() {
            state.inbox.watch(tag, waker);
        }
        outcome.transpose()
    }

    /// The first thing that went wrong, if anything has. A goodbye is no failure.
    pub fn failure(&self) -> Option<NetError> {
        self.0.shared.lock().failure.clone()
    }

    /// What the link has carried so far.
    pub fn traffic(&self) -> Traffic {
        self.0.shared.lock().traffic.clone()
    }

    /// Sends what is queued, says goodbye, and waits until the peer has closed or dropped its end
    /// too.
    ///
    /// Succeeds only if the peer said goodbye. Until it does, its messages still arrive.
    pub fn close(&self) -> Result<(), NetError> {
        self.0.shared.update(|state| state.closing = true);
        self.0.shared.wait_for(|state| match &state.failure {
            Some(failure) => Some(Err(failure.clone())),
            None if state.ended => Some(Ok(())),
            None => None,
        })
    }

    /// Fails the link on both sides, ahead of anything queued. The peer sees
    /// [`NetError::PeerStopped`].
    ///
    /// Returns when the peer has heard, or after two seconds, so that the process may then exit. A
    /// link that has failed already keeps its first failure.
    pub fn abort(&self, reason: Reason) {
        self.0.abort(reason);
    }
}

fn spawn_threads(
    connection: Connection,
    shared: &Arc<SharedState>,
    timeout: Duration,
    cancel: Cancel,
) -> io::Result<()> {
    let stream = Arc::new(TlsStream::new(connection)?);
    let write = {
        let stream = Arc::clone(&stream);
        let shared = Arc::clone(shared);
        move || writer::run(&stream, &shared, timeout)
    };
    let read = {
        let shared = Arc::clone(shared);
        move || reader::run(&stream, &shared, timeout, &cancel)
    };
    thread::Builder::new()
        .name("link writer".into())
        .spawn(write)?;
    thread::Builder::new()
        .name("link reader".into())
        .spawn(read)?;
    Ok(())
}

/// What was found, or the reason why it never will be, or `None` while it still may.
fn outcome_of<T>(found: Option<T>, state: &LinkState) -> Option<Result<T, NetError>> {
    match found {
        Some(found) => Some(Ok(found)),
        None => state.cannot_receive().map(Err),
    }
}

/// The calling and the called end of a connection. `route` maps the listener's address to the one
/// to call.
pub(super) fn loopback_connections(
    route: impl FnOnce(SocketAddr) -> Result<SocketAddr, NetError>,
) -> Result<(Connection, Connection), NetError> {
    let caller = Identity::generate()?;
    let called = Identity::generate()?;
    let listener = Listener::bind("127.0.0.1:0")?;
    let address = route(listener.local_addr())?.to_string();
    let wait = Wait::quietly(Some(Duration::from_secs(60)), Cancel::default());
    thread::scope(|scope| {
        let accepted = scope.spawn(|| listener.accept(&called, &[caller.fingerprint()], &wait));
        let connected = connect(&address, &caller, called.fingerprint(), &wait);
        if connected.is_err() {
            wait.cancel.cancel();
        }
        let accepted = accepted
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok((connected?, accepted?))
    })
}

impl Handle {
    fn abort(&self, reason: Reason) {
        self.shared
            .update(|state| state.abort(reason, NetError::Aborted(reason)));
        self.shared
            .wait_for(|state| if state.ended { Some(()) } else { None });
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if thread::panicking() {
            self.abort(Reason::Internal);
        } else {
            self.shared.update(|state| state.closing = true);
        }
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link")
            .field("peer", &self.0.peer)
            .finish_non_exhaustive()
    }
}
