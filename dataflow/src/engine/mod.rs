//! One party's side of a connection: the peer, the workers and the weights, in one value.
//!
//! An [`Engine`] borrows nothing and can move between threads, so it lasts for as long as its owner
//! keeps it: for one training run, for a stream, or for many rounds of scoring with one model. The
//! jobs decide what to do and when. Whatever needs the peer or the workers, they ask of the engine.
//!
//! ```text
//!             start_matching
//!            ┌──────────────► Matching
//! connect ─► Connected
//!            └──────────────► Keyed ────────────────► Loaded
//!             start_protocol         start_weights,
//!                                    restore_weights
//! ```
//!
//! Ids can be matched in every state but the first, and only the last can step, score and publish.
//! A protocol with an optimiser of its own borrows the [`runtime`](Engine::runtime) of a `Keyed`
//! one. Calling a method in the wrong state is a bug, and panics.
//! [`stop_workers`](Engine::stop_workers) leads from any state to `Stopped`. Every engine ends with
//! [`close`](Engine::close) or [`abort`](Engine::abort).
//!
//! The engine also keeps the party's [`limits`] and writes its audit log. Rows can be matched
//! and scored only through it, so a job cannot forget to charge for them.
//!
//! The trap is that of [`Peer`]: nearly every method is one half of an exchange, so the other
//! party's engine must be given the same calls in the same order, with the same numbers of rows.

mod alignment;
mod follower;
mod graph_spec;
mod limits;
mod matching;
mod online;
mod publish;
mod scoring;
mod weights;

use caesar_crypto::{Party, PublicParts, SecretParts};
use caesar_io::net::{Cancel, Link, NetError, PeerKeys};
use caesar_operators::{FaultLatch, KeyMaterial};

#[cfg(test)]
pub(crate) use alignment::{IdNotice, PositionNotice};
pub use follower::{FollowOptions, follow, follow_parent};
use graph_spec::GraphSpec;
pub(crate) use limits::LimitNotice;
pub(crate) use scoring::{ScoringWeights, shown_part};
use weights::LoadedWeights;
pub(crate) use weights::{Contribution, FirstWeights, StoredWeights};

use crate::diagnostics::{Error, Event, Notifier, Phase, Violation, ensure};
use crate::privacy::Ledger;
use crate::protocols::ProtocolSetup;
use crate::runtime::cluster::{Children, Cluster, Mesh};
use crate::runtime::{ConnectOptions, Endpoint, Peer, Runtime, Task, Workers};

/// Whom an engine meets, and what it computes with.
pub(crate) struct Topology {
    pub(crate) endpoint: Endpoint,
    pub(crate) peers: PeerKeys,
    pub(crate) cluster: Cluster,
}

pub(crate) struct Engine {
    state: EngineState,
    peer: Peer,
    mesh: Mesh,
    /// Holds the first failure of the workers, or of a link that they use.
    latch: FaultLatch,
    stop_request: Cancel,
    notifier: Notifier,
    ledger: Ledger,
    peer_limits: LimitNotice,
    /// Last, so that the children have been told to stop by the time that they are waited for.
    _children: Children,
}

enum EngineState {
    /// No workers run yet.
    Connected,
    /// The workers have no keys, and can only match ids.
    Matching(Workers),
    /// The workers run a protocol's graph, which has no weights yet.
    Keyed(Workers, Keyring),
    Loaded(Workers, Keyring, Box<LoadedWeights>),
    /// The workers have ended, and cannot be started again.
    Stopped,
}

/// The encryption keys, and the protocol that they are for.
struct Keyring {
    own_key: SecretParts,
    peer_key: PublicParts,
    setup: ProtocolSetup,
}

impl Engine {
    /// Assembles this party's processes, and waits for a peer that has come for the same `task`.
    ///
    /// Once there is a `stop_request`, any failure counts as an interruption. It is the flag that
    /// cuts the links too, except in a stream, which needs its link to finish.
    pub(crate) fn connect(
        topology: &Topology,
        task: Task,
        party: Party,
        options: ConnectOptions,
        stop_request: &Cancel,
        mut ledger: Ledger,
    ) -> Result<Self, Error> {
        topology.endpoint.warn_if_unreachable(options.notifier);
        let (mesh, children) = topology.cluster.assemble(options)?;
        let link = match topology
            .endpoint
            .meet(&topology.peers, &mesh, options, Event::Waiting)
        {
            Ok(link) => link,
            Err(fault) => {
                let error = Error::from(fault);
                mesh.abort(error.reason());
                return Err(error);
            }
        };
        let meeting = ledger.meeting_mut();
        meeting.peer = link.peer();
        meeting.listed_keys = topology.peers.current();
        let mut engine = Self {
            state: EngineState::Connected,
            peer: Peer::new(link, party),
            mesh,
            latch: FaultLatch::default(),
            stop_request: stop_request.clone(),
            notifier: options.notifier.clone(),
            ledger,
            peer_limits: LimitNotice::default(),
            _children: children,
        };
        match engine.greet(task) {
            Ok(()) => Ok(engine),
            Err(error) => Err(engine.abort(error)),
        }
    }

    fn greet(&mut self, task: Task) -> Result<(), Error> {
        self.ledger.record_start()?;
        self.peer.greet(task, self.mesh.workers())?;
        self.swap_limit_notices()
    }

    pub(crate) fn peer(&self) -> &Peer {
        &self.peer
    }

    /// The part that this side plays.
    pub(crate) fn party(&self) -> Party {
        self.peer.own_party()
    }

    pub(crate) fn notifier(&self) -> &Notifier {
        &self.notifier
    }

    /// Starts workers that only match ids.
    pub(crate) fn start_matching(&mut self) -> Result<(), Error> {
        self.state = EngineState::Matching(self.start_workers(GraphSpec::for_matching())?);
        Ok(())
    }

    /// Swaps public keys, sets up oblivious transfer afresh, and starts workers that run a
    /// protocol.
    ///
    /// Weights that were stored under one key of the peer's are noise under any other. So whoever
    /// is about to restore some passes the `expected_peer_key`.
    pub(crate) fn start_protocol(
        &mut self,
        setup: ProtocolSetup,
        own_key: SecretParts,
        expected_peer_key: Option<&PublicParts>,
    ) -> Result<(), Error> {
        let secrets = KeyMaterial::exchange(self.party(), own_key.clone(), self.peer.link())?;
        let peer_key = secrets.peer_key.clone();
        ensure(
            expected_peer_key.is_none_or(|expected| *expected == peer_key),
            Violation::ChangedKey,
        )?;
        let workers = self.start_workers(GraphSpec::for_protocol(setup, secrets))?;
        self.state = EngineState::Keyed(
            workers,
            Keyring {
                own_key,
                peer_key,
                setup,
            },
        );
        Ok(())
    }

    fn start_workers(&self, spec: GraphSpec) -> Result<Workers, Error> {
        assert!(
            matches!(self.state, EngineState::Connected),
            "workers start once"
        );
        self.mesh.broadcast(&spec)?;
        Workers::start(&self.mesh, self.peer.link(), &self.latch, spec.build()?)
    }

    fn workers(&self) -> &Workers {
        match &self.state {
            EngineState::Matching(workers)
            | EngineState::Keyed(workers, _)
            | EngineState::Loaded(workers, ..) => workers,
            EngineState::Connected | EngineState::Stopped => panic!("no workers are running"),
        }
    }

    /// Goes on with another protocol, whose graph the workers must have.
    pub(crate) fn switch_protocol(&mut self, setup: ProtocolSetup) {
        let EngineState::Keyed(_, keyring) = &mut self.state else {
            panic!("a protocol is switched before it has weights")
        };
        keyring.setup = setup;
    }

    /// The peer and the workers, for a protocol that keeps its weights outside the engine.
    pub(crate) fn runtime(&self) -> Runtime<'_> {
        Runtime {
            peer: &self.peer,
            workers: self.workers(),
        }
    }

    fn keyring(&self) -> &Keyring {
        match &self.state {
            EngineState::Keyed(_, keyring) | EngineState::Loaded(_, keyring, _) => keyring,
            _ => panic!("no protocol is running"),
        }
    }

    /// The key that this party's weights are encrypted under.
    pub(crate) fn peer_key(&self) -> &PublicParts {
        &self.keyring().peer_key
    }

    /// Runs one phase of a job, telling the observer when it starts and ends.
    pub(crate) fn phase<T>(
        &mut self,
        phase: Phase,
        total: Option<usize>,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let notifier = self.notifier.clone();
        notifier.phase(phase, total, || work(self))
    }

    /// Tells the observer how much of the current phase is done.
    pub(crate) fn report_progress(&self, done: u64) {
        report_progress(self.peer.link(), &self.notifier, done);
    }

    /// Lets the workers of every process end cleanly, and forgets the weights. Only the
    /// coordinators can talk after this.
    pub(crate) fn stop_workers(&mut self) -> Result<(), Error> {
        match std::mem::replace(&mut self.state, EngineState::Stopped) {
            EngineState::Matching(workers)
            | EngineState::Keyed(workers, _)
            | EngineState::Loaded(workers, ..) => workers.finish(),
            EngineState::Connected | EngineState::Stopped => Ok(()),
        }
    }

    /// Ends the connection in good order.
    pub(crate) fn close(mut self) -> Result<(), Error> {
        if let Err(error) = self.stop_workers() {
            return Err(self.abort(error));
        }
        self.audit_end(None);
        // This side has all that it needs. If the peer does not, it says so itself.
        let _ = self.peer.link().close();
        Ok(())
    }

    /// Ends the connection because of an `error`, and tells the peer and this party's other
    /// processes what kind it is. Returns the error that came first, which may be another.
    pub(crate) fn abort(mut self, error: Error) -> Error {
        self.state = EngineState::Stopped;
        let error = match self.latch.check() {
            _ if self.stop_request.is_cancelled() => NetError::Cancelled.into(),
            Err(first_fault) if error.may_follow_from_a_fault() => first_fault.into(),
            _ => error,
        };
        let link = self.peer.link();
        if error.is_mutual() {
            // An abort would overtake the messages from which the peer sees the problem for itself.
            let _ = link.close();
        }
        link.abort(error.reason());
        self.mesh.abort(error.reason());
        self.audit_end(Some(&error));
        error
    }
}

fn report_progress(link: &Link, notifier: &Notifier, done: u64) {
    let traffic = link.traffic();
    notifier.tell(Event::Advanced {
        done,
        sent: traffic.sent,
        received: traffic.received,
    });
}
