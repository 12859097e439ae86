//! The side that waits to be called.

use std::collections::VecDeque;
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Mutex;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::address::check_address;
use super::connection::{HANDSHAKE_POLL, Handshake, HandshakeStatus};
use super::{Connection, Fingerprint, Identity, NetError, PeerKeys, Wait, lock};
use crate::diagnostic::Diagnostic;
use crate::phrase;

/// Handshakes under way at once. One more displaces the oldest.
const MAX_CALLERS: usize = 128;
/// New callers taken on between two rounds of handshakes. A caller then has eight rounds before a
/// flood of others displaces it.
const MAX_NEW_CALLERS: usize = MAX_CALLERS / 8;
/// How long a caller may take to prove who it is.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);
/// The pause between looks at a port that nobody is calling.
const IDLE_POLL: Duration = Duration::from_millis(10);
/// Callers turned away are each reported up to this number, and then ever more rarely.
const ALWAYS_REPORTED: u64 = 16;

/// A port that admits trusted peers, and outlives everybody else.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    pending: Mutex<PendingHandshakes>,
}

/// The callers that have yet to finish their handshakes. They carry over from one `accept` to the
/// next.
#[derive(Default)]
struct PendingHandshakes {
    /// The keys with which those handshakes began.
    keys: Option<AcceptedKeys>,
    callers: VecDeque<Caller>,
    turned_away: u64,
}

#[derive(PartialEq)]
struct AcceptedKeys {
    ours: Fingerprint,
    trusted: Vec<Fingerprint>,
}

struct Caller {
    from: SocketAddr,
    handshake: Handshake,
}

impl Listener {
    /// Opens `HOST:PORT`. Port 0 picks a free one.
    pub fn bind(address: &str) -> Result<Self, NetError> {
        check_address(address)?;
        Self::open(address).map_err(|cause| NetError::Bind {
            address: address.into(),
            cause: cause.to_string(),
        })
    }

    fn open(address: &str) -> io::Result<Self> {
        let socket = TcpListener::bind(address)?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            address: socket.local_addr()?,
            socket,
            pending: Mutex::default(),
        })
    }

    /// The address that was opened.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// Waits for the next caller that proves to be one of `trusted`.
    pub fn accept(
        &self,
        identity: &Identity,
        trusted: &[Fingerprint],
        wait: &Wait,
    ) -> Result<Connection, NetError> {
        self.accept_any(identity, &PeerKeys::fixed(trusted), wait)
    }

    /// As [`accept`](Self::accept), with the keys that `peers` has when each caller comes.
    pub fn accept_any(
        &self,
        identity: &Identity,
        peers: &PeerKeys,
        wait: &Wait,
    ) -> Result<Connection, NetError> {
        let since = Instant::now();
        let address = self.address.to_string();
        let mut pending = lock(&self.pending);
        pending.use_keys(identity, &peers.refresh(wait.notice));
        loop {
            let obstacle = if pending.turned_away == 0 {
                "nobody called"
            } else {
                "every caller was turned away"
            };
            wait.check(since, &address, obstacle)?;
            let newcomers = self.newcomers();
            if !newcomers.is_empty() {
                let trusted = peers.refresh(wait.notice);
                pending.use_keys(identity, &trusted);
                for (socket, from) in newcomers {
                    if let Ok(handshake) = Handshake::server(socket, identity, &trusted) {
                        pending.add(Caller { from, handshake });
                    }
                }
            }
            if let Some(connection) = pending.advance_all(peers, wait)? {
                return Ok(connection);
            }
            let is_idle = pending.callers.is_empty();
            sleep(if is_idle { IDLE_POLL } else { HANDSHAKE_POLL });
        }
    }

    fn newcomers(&self) -> Vec<(TcpStream, SocketAddr)> {
        // An error here concerns one caller, or is a shortage that passes.
        let callers = std::iter::from_fn(|| self.socket.accept().ok());
        callers.take(MAX_NEW_CALLERS).collect()
    }
}

impl PendingHandshakes {
    /// Drops the handshakes that began with other keys. A peer that is still trusted calls again.
    fn use_keys(&mut self, identity: &Identity, trusted: &[Fingerprint]) {
        let keys = Some(AcceptedKeys {
            ours: identity.fingerprint(),
            trusted: trusted.to_vec(),
        });
        if self.keys != keys {
            *self = Self {
                keys,
                ..Self::default()
            };
        }
    }

    fn add(&mut self, caller: Caller) {
        if self.callers.len() == MAX_CALLERS {
            self.callers.pop_front();
        }
        self.callers.push_back(caller);
    }

    /// Gives each caller a turn, until one is through.
    fn advance_all(
        &mut self,
        peers: &PeerKeys,
        wait: &Wait,
    ) -> Result<Option<Connection>, NetError> {
        for _ in 0..self.callers.len() {
            let Some(Caller { from, handshake }) = self.callers.pop_front() else {
                break;
            };
            match handshake.advance(HANDSHAKE_TIMEOUT) {
                Ok(HandshakeStatus::Pending(handshake)) => {
                    self.callers.push_back(Caller { from, handshake })
                }
                Ok(HandshakeStatus::Done(connection)) => return Ok(Some(connection)),
                // Only a trusted peer gets as far as the versions, so there is nobody else to wait
                // for.
                Err(error @ NetError::Version { .. }) => return Err(error),
                Err(error) => self.turn_away(from, &error, peers, wait),
            }
        }
        Ok(None)
    }

    fn turn_away(&mut self, from: SocketAddr, error: &NetError, peers: &PeerKeys, wait: &Wait) {
        self.turned_away += 1;
        let count = self.turned_away;
        let who = if count <= ALWAYS_REPORTED {
            from.to_string()
        } else if count.is_power_of_two() {
            format!("{count} callers, last {from}")
        } else {
            return;
        };
        let why = match error {
            NetError::UnknownPeer { found } => phrase!(
                "its fingerprint, {}, is not the one given with {}",
                found.to_string(),
                peers.source()
            ),
            NetError::Refused { ours } => {
                format!("it expects a fingerprint other than this side's, {ours}").into()
            }
            NetError::Lost(cause) => cause.into(),
            _ => "it does not speak caesar's protocol".into(),
        };
        (wait.notice)(Diagnostic::new(phrase!("turned away {}: {}", who, why)));
    }
}
