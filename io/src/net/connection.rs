//! From a TCP stream to an authenticated connection: the TLS handshake, then a greeting each way.
//!
//! A handshake never blocks, so one thread drives many. The client greets first. The server answers
//! only as it hands the connection over, so a client that has its answer knows that it has been
//! chosen.

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::{Fingerprint, Identity, NetError, tls};

/// Covers the frames and every message that travels in them. Sides with different versions refuse
/// each other.
const WIRE_VERSION: u16 = 7;
const MAGIC: &[u8; 6] = b"caesar";

/// The most reads in one [`Handshake::advance`], so that a client that never stops talking cannot
/// keep the others waiting.
const MAX_READS: usize = 16;

/// The pause between two calls of [`Handshake::advance`].
pub(super) const HANDSHAKE_POLL: Duration = Duration::from_millis(2);

/// The first bytes that each side sends inside TLS. Their layout is the same in every version.
pub(super) fn greeting() -> Vec<u8> {
    [&MAGIC[..], &WIRE_VERSION.to_le_bytes()].concat()
}

pub(super) fn check_greeting(peer_greeting: &[u8]) -> Result<(), NetError> {
    let Some(&[low, high]) = peer_greeting.strip_prefix(MAGIC) else {
        return Err(NetError::Handshake("its greeting is wrong".into()));
    };
    let theirs = u16::from_le_bytes([low, high]);
    if theirs != WIRE_VERSION {
        return Err(NetError::Version {
            ours: WIRE_VERSION,
            theirs,
        });
    }
    Ok(())
}

/// A TLS 1.3 connection to a peer that has proved its identity and speaks this wire version.
pub struct Connection {
    pub(super) socket: TcpStream,
    pub(super) tls: rustls::Connection,
    peer: Fingerprint,
}

impl Connection {
    /// Who is at the other end.
    pub fn peer(&self) -> Fingerprint {
        self.peer
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection")
            .field("peer", &self.peer)
            .finish_non_exhaustive()
    }
}

/// A connection in the making.
pub(super) struct Handshake {
    socket: TcpStream,
    tls: rustls::Connection,
    ours: Fingerprint,
    /// As much of it as has come.
    peer_greeting: Vec<u8>,
    began: Instant,
}

/// How far a handshake has come.
pub(super) enum HandshakeStatus {
    Pending(Handshake),
    Done(Connection),
}

impl Handshake {
    pub(super) fn client(
        socket: TcpStream,
        identity: &Identity,
        trusted: &[Fingerprint],
    ) -> Result<Self, NetError> {
        let mut handshake = Self::new(socket, identity, tls::client(identity, trusted))?;
        // rustls holds this back until the server has proved who it is.
        handshake
            .tls
            .writer()
            .write_all(&greeting())
            .map_err(NetError::lost)?;
        Ok(handshake)
    }

    pub(super) fn server(
        socket: TcpStream,
        identity: &Identity,
        trusted: &[Fingerprint],
    ) -> Result<Self, NetError> {
        Self::new(socket, identity, tls::server(identity, trusted))
    }

    fn new(
        socket: TcpStream,
        identity: &Identity,
        tls: Result<rustls::Connection, rustls::Error>,
    ) -> Result<Self, NetError> {
        socket.set_nodelay(true).map_err(NetError::lost)?;
        socket.set_nonblocking(true).map_err(NetError::lost)?;
        let tls = tls.map_err(NetError::resources)?;
        Ok(Self {
            socket,
            tls,
            ours: identity.fingerprint(),
            peer_greeting: Vec::new(),
            began: Instant::now(),
        })
    }

    /// Goes as far as the bytes at hand allow. Fails once the handshake has taken longer than
    /// `timeout`.
    pub(super) fn advance(mut self, timeout: Duration) -> Result<HandshakeStatus, NetError> {
        for _ in 0..MAX_READS {
            self.flush().map_err(NetError::lost)?;
            if !self.receive()? {
                break;
            }
            if self.peer_greeting.len() == greeting().len() {
                return self.finish().map(HandshakeStatus::Done);
            }
        }
        if self.began.elapsed() > timeout {
            return Err(NetError::lost("the handshake took too long"));
        }
        Ok(HandshakeStatus::Pending(self))
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.tls.wants_write() {
            match self.tls.write_tls(&mut self.socket) {
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Takes in what has arrived, and tells whether there was anything.
    fn receive(&mut self) -> Result<bool, NetError> {
        match self.tls.read_tls(&mut self.socket) {
            Ok(0) => return Err(NetError::hung_up()),
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            Err(error) => return Err(NetError::lost(error)),
        }
        if let Err(error) = self.tls.process_new_packets() {
            // Send the alert, and leave nothing unread: that would reset the connection and might
            // lose the alert.
            let _ = self.flush();
            let _ = self.socket.read(&mut [0; 4096]);
            return Err(tls::explain(error, self.ours));
        }
        let missing = greeting().len() - self.peer_greeting.len();
        // An error here only says that the rest has yet to come; the next read reports a closed
        // connection.
        let _ = self
            .tls
            .reader()
            .take(missing as u64)
            .read_to_end(&mut self.peer_greeting);
        Ok(true)
    }

    fn finish(mut self) -> Result<Connection, NetError> {
        if let rustls::Connection::Server(tls) = &mut self.tls {
            // A client may have given up while nobody was accepting.
            if matches!(self.socket.peek(&mut [0]), Ok(0)) {
                return Err(NetError::hung_up());
            }
            tls.writer()
                .write_all(&greeting())
                .map_err(NetError::lost)?;
        }
        self.flush().map_err(NetError::lost)?;
        self.socket.set_nonblocking(false).map_err(NetError::lost)?;
        check_greeting(&self.peer_greeting)?;
        let Some([key, ..]) = self.tls.peer_certificates() else {
            return Err(NetError::Handshake("it showed no key".into()));
        };
        let peer = Fingerprint::of(key);
        Ok(Connection {
            socket: self.socket,
            tls: self.tls,
            peer,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn greetings_are_compared() {
        assert_eq!(check_greeting(&greeting()), Ok(()));
        assert_eq!(
            check_greeting(b"caesar\x00\x01"),
            Err(NetError::Version {
                ours: WIRE_VERSION,
                theirs: 256
            })
        );
        assert!(matches!(
            check_greeting(b"GET / HT"),
            Err(NetError::Handshake(_))
        ));
    }
}
