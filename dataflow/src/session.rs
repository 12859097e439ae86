//! The library's entry point: who this party is, whom it meets, and what it computes with.

use std::path::Path;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::diagnostic::Parameter;
use caesar_io::net::{Cancel, Fingerprint, Identity, NetError, PeerKeys, ProxyError};

use crate::diagnostics::{Cause, Error, Notifier, Observer, Wording};
use crate::engine::{Engine, Topology};
use crate::privacy::{AuditLog, Ledger, Limits, Meeting};
use crate::report::Role;
use crate::runtime::cluster::Cluster;
use crate::runtime::{ConnectOptions, DEFAULT_TIMEOUT, Endpoint, Task, with_retries};

/// How one party meets the other. Either may listen, and either may start first.
///
/// Each of [`train`](Self::train), [`predict`](Self::predict), [`stream`](Self::stream),
/// [`align`](Self::align), [`release`](Self::release) and [`ping`](Self::ping) waits for the peer
/// to make the same call, and uses one mutually authenticated TLS connection.
pub struct Session {
    pub(crate) topology: Topology,
    identity: Identity,
    timeout: Duration,
    wait: Option<Duration>,
    retry: bool,
    cancel: Cancel,
    pub(crate) notifier: Notifier,
    pub(crate) limits: Limits,
    audit_log: AuditLog,
}

impl Session {
    /// Opens `HOST:PORT` for the party whose fingerprint is `peer`. Port 0 picks a free one.
    pub fn listen(address: &str, identity: Identity, peer: Fingerprint) -> Result<Self, Error> {
        Ok(Self::new(Endpoint::listen(address)?, identity, peer))
    }

    /// Will call the party whose fingerprint is `peer` at `HOST:PORT`, until it answers.
    pub fn connect(address: &str, identity: Identity, peer: Fingerprint) -> Self {
        let endpoint = Endpoint::Connect {
            address: address.to_owned(),
            proxy: None,
        };
        Self::new(endpoint, identity, peer)
    }

    fn new(endpoint: Endpoint, identity: Identity, peer: Fingerprint) -> Self {
        Self {
            topology: Topology {
                endpoint,
                peers: PeerKeys::fixed(&[peer]),
                cluster: Cluster::threads(1),
            },
            identity,
            timeout: DEFAULT_TIMEOUT,
            wait: None,
            retry: false,
            cancel: Cancel::default(),
            notifier: Notifier::default(),
            limits: Limits::default(),
            audit_log: AuditLog::in_memory(),
        }
    }

    /// The address that is listened on, or called.
    pub fn address(&self) -> String {
        self.topology.endpoint.address()
    }

    /// Accepts any of these `fingerprints`, and any in the `file`, in place of the one that the
    /// session was made with. There must be at least one.
    ///
    /// They must all be keys of one party, as while it rotates its key: they share the budgets in
    /// the [`limits`](Self::limits).
    ///
    /// The file has a fingerprint on each line, and comments after `#`. It is read now, and again
    /// for each new connection. If it cannot be used then, there is a warning, and it counts as it
    /// last did.
    pub fn peers(
        mut self,
        fingerprints: &[Fingerprint],
        file: Option<&Path>,
    ) -> Result<Self, Error> {
        self.topology.peers = PeerKeys::new(fingerprints, file).map_err(NetError::PeerKeys)?;
        Ok(self)
    }

    /// Calls the peer through the proxy at `SCHEME://[USER:PASSWORD@]HOST[:PORT]`. TLS still runs
    /// from end to end. A session that listens cannot have one, and a cluster's links never use it.
    ///
    /// The scheme is `http`, `socks5`, or `socks5h` to have a SOCKS proxy look up the peer's name.
    /// The credentials may have percent escapes, and appear in no error or event.
    pub fn proxy(mut self, url: &str) -> Result<Self, Error> {
        let Endpoint::Connect { proxy, .. } = &mut self.topology.endpoint else {
            return Err(Cause::incompatible(Parameter::Proxy, Parameter::Listen).into());
        };
        let parsed = url.parse().map_err(ProxyError::Url);
        *proxy = Some(parsed.map_err(NetError::Proxy)?);
        Ok(self)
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
    pub fn observer(mut self, observer: Observer) -> Self {
        self.notifier.observer = observer;
        self
    }

    /// How warnings and disclosures are put into words, in events and in the summary. By default
    /// they name options as this library's structs do.
    #[must_use]
    pub fn wording(mut self, wording: Wording) -> Self {
        self.notifier.wording = wording;
        self
    }

    /// The processes and threads to compute with; one thread by default.
    #[must_use]
    pub fn cluster(mut self, cluster: Cluster) -> Self {
        self.topology.cluster = cluster;
        self
    }

    /// What this party allows the peer to learn; by default, whatever the peer asks for.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Where every call but a ping is recorded. By default none is, and the budgets in the
    /// [`limits`](Self::limits) count only this session's calls.
    #[must_use]
    pub fn audit_log(self, audit_log: AuditLog) -> Self {
        Self { audit_log, ..self }
    }

    pub(crate) fn connect_options(&self) -> ConnectOptions<'_> {
        ConnectOptions {
            identity: &self.identity,
            timeout: self.timeout,
            wait: self.wait,
            retry: self.retry,
            cancel: &self.cancel,
            notifier: &self.notifier,
        }
    }

    /// Runs `job` on a new engine, and again on another if it fails in passing and retries are
    /// wanted.
    pub(crate) fn run<T>(
        &self,
        task: Task,
        party: Party,
        mut job: impl FnMut(&mut Engine) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let options = self.connect_options();
        with_retries(options, || self.run_once(task, party, options, &mut job))
    }

    /// Runs `job` on a new engine. However it fails, the peer and the followers are told.
    pub(crate) fn run_once<T>(
        &self,
        task: Task,
        party: Party,
        options: ConnectOptions,
        job: impl FnOnce(&mut Engine) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut engine = self.connect_engine(task, party, options)?;
        match job(&mut engine) {
            Ok(outcome) => {
                engine.close()?;
                Ok(outcome)
            }
            Err(error) => Err(engine.abort(error)),
        }
    }

    pub(crate) fn connect_engine(
        &self,
        task: Task,
        party: Party,
        options: ConnectOptions,
    ) -> Result<Engine, Error> {
        self.limits.validate()?;
        // In an alignment, which party is A says nothing of the labels.
        if self.limits.protect_labels && party == Party::A && task != Task::Align {
            return Err(Cause::needs(Parameter::ProtectLabels, "the party with the labels").into());
        }
        let meeting = Meeting {
            command: task.name().to_owned(),
            role: Role::of(party),
            connection: format!("{:016x}", rand::random::<u64>()),
            identity: self.identity.fingerprint(),
            // A stand-in. The engine puts in the key that the peer shows before it logs a line.
            peer: self.identity.fingerprint(),
            listed_keys: Vec::new(),
        };
        let ledger = Ledger::new(
            self.limits.clone(),
            self.audit_log.clone(),
            meeting,
            self.notifier.clone(),
        );
        Engine::connect(&self.topology, task, party, options, &self.cancel, ledger)
    }
}
