//! The side that waits to be called.

use std::collections::VecDeque;
use std::net::{SocketAddr, TcpListener};
use std::sync::Mutex;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::address::check_address;
use super::connection::{HANDSHAKE_POLL, Handshake, HandshakeStatus};
use super::{Connection, Fingerprint, Identity, NetError, Wait, lock};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Handshakes under way at once. One more displaces the oldest.
const MAX_CALLERS: usize = 128;
/// How long a caller may take to prove who it is.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);
/// The pause between looks at a port that nobody is calling.
const IDLE: Duration = Duration::from_millis(10);
/// Callers turned away are each reported up to this number, and then ever more rarely.
const REPORTED: u64 = 16;

/// A port that admits trusted peers, and outlives everybody else.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    lobby: Mutex<PendingHandshakes>,
}

/// The callers that have yet to finish their handshakes. They carry over from one `accept` to the next.
#[derive(Default)]
struct PendingHandshakes {
    /// The identity and the trusted peers with which those handshakes began.
    terms: Option<(Fingerprint, Vec<Fingerprint>)>,
    callers: VecDeque<(SocketAddr, Handshake)>,
    turned_away: u64,
}

impl Listener {
    /// Opens `HOST:PORT`. Port 0 picks a free one.
    pub fn bind(address: &str) -> Result<Self, NetError> {
        check_address(address)?;
        let open = || {
            let socket = TcpListener::bind(address)?;
            socket.set_nonblocking(true)?;
            Ok(Self {
                address: socket.local_addr()?,
                socket,
                lobby: Mutex::default(),
            })
        };
        open().map_err(|cause: std::io::Error| NetError::Bind {
            address: address.into(),
            cause: cause.to_string(),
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
        let since = Instant::now();
        let address = self.address.to_string();
        let mut lobby = lock(&self.lobby);
        let terms = Some((identity.fingerprint(), trusted.to_vec()));
        if lobby.terms != terms {
            *lobby = PendingHandshakes {
                terms,
                ..PendingHandshakes::default()
            };
        }
        loop {
            let obstacle = if lobby.turned_away == 0 {
                "nobody called"
            } else {
                "every caller was turned away"
            };
            wait.check(since, &address, obstacle)?;
            // An error from `accept` concerns one caller, or is a shortage that passes.
            for (socket, from) in (0..MAX_CALLERS / 8).map_while(|_| self.socket.accept().ok()) {
                if let Ok(handshake) = Handshake::server(socket, identity, trusted) {
                    lobby.admit(from, handshake);
                }
            }
            if let Some(connection) = lobby.serve(wait)? {
                return Ok(connection);
            }
            sleep(if lobby.callers.is_empty() {
                IDLE
            } else {
                HANDSHAKE_POLL
            });
        }
    }
}

impl PendingHandshakes {
    fn admit(&mut self, from: SocketAddr, handshake: Handshake) {
        if self.callers.len() == MAX_CALLERS {
            self.callers.pop_front();
        }
        self.callers.push_back((from, handshake));
    }

    /// Gives each caller a turn, until one is through.
    fn serve(&mut self, wait: &Wait) -> Result<Option<Connection>, NetError> {
        for _ in 0..self.callers.len() {
            let Some((from, handshake)) = self.callers.pop_front() else {
                break;
            };
            match handshake.advance(HANDSHAKE_TIMEOUT) {
                Ok(HandshakeStatus::Pending(handshake)) => {
                    self.callers.push_back((from, handshake))
                }
                Ok(HandshakeStatus::Done(connection)) => return Ok(Some(connection)),
                // Only a trusted peer gets as far as the versions, so there is nobody else to wait for.
                Err(error @ NetError::Version { .. }) => return Err(error),
                Err(error) => self.turn_away(from, &error, wait),
            }
        }
        Ok(None)
    }

    fn turn_away(&mut self, from: SocketAddr, error: &NetError, wait: &Wait) {
        self.turned_away += 1;
        let count = self.turned_away;
        let who = if count <= REPORTED {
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
                Parameter::Peer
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
