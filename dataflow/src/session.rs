//! One party's side of a run: who it is, whom it meets, and what it computes with.

use std::sync::Arc;
use std::time::{Duration, Instant};

use caesar_crypto::Party;
use caesar_io::net::{Cancel, Fingerprint, Identity, Listener, NetError, connect};
use caesar_operators::Fault;

use crate::runtime::cluster::Terms;
pub(crate) use crate::runtime::peer::{Meeting, Task};
use crate::{Cluster, Error, Event, Observer, Wording};

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

/// How one party meets the other. Either may listen, and either may start first.
///
/// Each of [`train`](Self::train), [`predict`](Self::predict), [`stream`](Self::stream), [`align`](Self::align) and
/// [`release`](Self::release) waits for the peer to make the same call, and uses one mutually authenticated TLS
/// connection.
pub struct Session {
    endpoint: Endpoint,
    identity: Identity,
    pub(crate) peer: Fingerprint,
    pub(crate) timeout: Duration,
    wait: Option<Duration>,
    pub(crate) retry: bool,
    pub(crate) cancel: Cancel,
    pub(crate) observer: Observer,
    pub(crate) wording: Wording,
    cluster: Cluster,
}

enum Endpoint {
    Listen(Listener),
    Connect(String),
}

impl Session {
    /// Opens `HOST:PORT` for the party whose fingerprint is `peer`. Port 0 picks a free one.
    pub fn listen(address: &str, identity: Identity, peer: Fingerprint) -> Result<Self, Error> {
        Ok(Self::new(
            Endpoint::Listen(Listener::bind(address)?),
            identity,
            peer,
        ))
    }

    /// Will call the party whose fingerprint is `peer` at `HOST:PORT`, until it answers.
    pub fn connect(address: &str, identity: Identity, peer: Fingerprint) -> Self {
        Self::new(Endpoint::Connect(address.to_owned()), identity, peer)
    }

    fn new(endpoint: Endpoint, identity: Identity, peer: Fingerprint) -> Self {
        let timeout = DEFAULT_TIMEOUT;
        let cancel = Cancel::default();
        let cluster = Cluster::threads(1);
        Self {
            endpoint,
            identity,
            peer,
            timeout,
            wait: None,
            retry: false,
            cancel,
            observer: Arc::new(drop),
            wording: Arc::new(crate::Diagnostic::to_string),
            cluster,
        }
    }

    /// The address that is listened on, or called.
    pub fn address(&self) -> String {
        match &self.endpoint {
            Endpoint::Listen(listener) => listener.local_addr().to_string(),
            Endpoint::Connect(address) => address.clone(),
        }
    }

    /// How long a silent link is borne; a minute by default. A busy peer is not silent.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// How long to wait for the peer to appear; by default, for ever.
    #[must_use]
    pub fn wait(self, wait: Option<Duration>) -> Self {
        Self { wait, ..self }
    }

    /// Whether to meet the peer again, and carry on, after the link or a process fails.
    #[must_use]
    pub fn retry(self, retry: bool) -> Self {
        Self { retry, ..self }
    }

    /// What stops the run from another thread.
    #[must_use]
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Who hears of progress and warnings.
    #[must_use]
    pub fn observer(self, observer: Observer) -> Self {
        Self { observer, ..self }
    }

    /// How warnings and disclosures are put into words, in events and in the summary.
    #[must_use]
    pub fn wording(self, wording: Wording) -> Self {
        Self { wording, ..self }
    }

    /// The processes and threads to compute with; one thread by default.
    #[must_use]
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster, ..self }
    }

    pub(crate) fn terms(&self) -> Terms<'_> {
        Terms {
            identity: &self.identity,
            timeout: self.timeout,
            wait: self.wait,
            cancel: &self.cancel,
            observer: &self.observer,
        }
    }

    /// A link to the peer with no cluster behind it, and whether this side called.
    pub(crate) fn bare_link(&self) -> Result<(caesar_io::net::Link, bool), Error> {
        let wait = caesar_io::net::Wait {
            notice: &|notice| (self.observer)(Event::Warning((self.wording)(&notice))),
            ..caesar_io::net::Wait::quietly(self.wait, self.cancel.clone())
        };
        let peer = self.peer;
        let address = self.address();
        let connection = match &self.endpoint {
            Endpoint::Listen(listener) => {
                (self.observer)(Event::Note(format!(
                    "waiting on {address} for the peer {peer}"
                )));
                listener.accept(&self.identity, &[peer], &wait)?
            }
            Endpoint::Connect(_) => {
                (self.observer)(Event::Note(format!(
                    "waiting for the peer {peer} at {address}"
                )));
                connect(&address, &self.identity, peer, &wait)?
            }
        };
        let link = caesar_io::net::Link::start(connection, self.timeout, wait.cancel);
        Ok((link, matches!(self.endpoint, Endpoint::Connect(_))))
    }

    /// Meets the peer and runs `job`, again if it fails in passing and retries are wanted. A task in which the parties
    /// have no parts of their own passes `None` as the `party`.
    pub(crate) fn run<T>(
        &self,
        task: Task,
        party: Option<Party>,
        mut job: impl FnMut(&Meeting) -> Result<T, Error>,
    ) -> Result<T, Error> {
        persevere(self.retry, &self.terms(), || {
            self.attempt(task, party, &self.terms(), &mut job)
        })
    }

    /// Meets the peer once. However `job` fails, the peer and this party's other processes are told.
    pub(crate) fn attempt<T>(
        &self,
        task: Task,
        party: Option<Party>,
        terms: &Terms,
        job: impl FnOnce(&Meeting) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (members, _children) = self.cluster.assemble(terms)?;
        let (link, listening) = match &self.endpoint {
            Endpoint::Listen(listener) => {
                (self.observer)(Event::Waiting(format!(
                    "waiting on {} for the peer {}",
                    self.address(),
                    self.peer
                )));
                (
                    members.meet(terms, Fault::Peer, |wait| {
                        listener.accept(terms.identity, &[self.peer], wait)
                    }),
                    Party::B,
                )
            }
            Endpoint::Connect(address) => {
                (self.observer)(Event::Waiting(format!(
                    "waiting for the peer {} at {address}",
                    self.peer
                )));
                (
                    members.meet(terms, Fault::Peer, |wait| {
                        connect(address, terms.identity, self.peer, wait)
                    }),
                    Party::A,
                )
            }
        };
        let link = link
            .map_err(Error::from)
            .inspect_err(|error| members.abort(error.reason()))?;
        let mut meeting = Meeting::new(
            link,
            members,
            party.unwrap_or(listening),
            self.observer.clone(),
        );
        let result = meeting.greet(task).and_then(|()| job(&meeting));
        meeting.conclude(result, &self.cancel)
    }
}

/// Runs `attempt` until it succeeds or fails for good, pausing longer each time that it fails at once.
pub(crate) fn persevere<T>(
    retry: bool,
    terms: &Terms,
    mut attempt: impl FnMut() -> Result<T, Error>,
) -> Result<T, Error> {
    let mut pause = FIRST_PAUSE;
    loop {
        let started = Instant::now();
        match attempt() {
            Err(error) if retry && error.is_transient() => {
                (terms.observer)(Event::Warning(format!("trying again, as {error}")))
            }
            result => return result,
        }
        pause = if started.elapsed() > 4 * pause {
            FIRST_PAUSE
        } else {
            (2 * pause).min(LONGEST_PAUSE)
        };
        let resume = Instant::now() + pause;
        while Instant::now() < resume {
            if terms.cancel.is_cancelled() {
                return Err(NetError::Cancelled.into());
            }
            std::thread::sleep(FIRST_PAUSE / 5);
        }
    }
}
