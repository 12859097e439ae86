//! From a TCP stream to an authenticated connection: the TLS handshake, then a greeting each way.
//!
//! A handshake never blocks, so one thread drives many. The client greets first. The server answers only as it hands
//! the connection over, so a client that has its answer knows that it has been chosen.

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::{Fingerprint, Identity, NetError, tls};

/// Covers the frames and every message that travels in them. Sides with different versions refuse each other.
const WIRE_VERSION: u16 = 2;
const MAGIC: &[u8; 6] = b"caesar";

/// The pause between two turns of a handshake.
pub(super) const HANDSHAKE_POLL: Duration = Duration::from_millis(2);

/// The first bytes that each side sends inside TLS. Their layout is the same in every version.
pub(super) fn greeting() -> Vec<u8> {
    [&MAGIC[..], &WIRE_VERSION.to_le_bytes()].concat()
}

pub(super) fn check_greeting(heard: &[u8]) -> Result<(), NetError> {
    match heard.strip_prefix(MAGIC) {
        Some(&[low, high]) => match u16::from_le_bytes([low, high]) {
            WIRE_VERSION => Ok(()),
            theirs => Err(NetError::Version {
                ours: WIRE_VERSION,
                theirs,
            }),
        },
        _ => Err(NetError::Handshake("its greeting is wrong".into())),
    }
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
    heard: Vec<u8>,
    began: Instant,
}

/// What a turn of a handshake led to.
pub(super) enum HandshakeStatus {
    Pending(Handshake),
    Done(Connection),
}

impl Handshake {
    pub(super) fn client(
        socket: TcpStream,
        identity: &Identity,
        peer: Fingerprint,
    ) -> Result<Self, NetError> {
        let mut handshake = Self::new(socket, identity, tls::client(identity, peer))?;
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
        socket
            .set_nodelay(true)
            .and_then(|()| socket.set_nonblocking(true))
            .map_err(NetError::lost)?;
        let tls = tls.map_err(NetError::resources)?;
        Ok(Self {
            socket,
            tls,
            ours: identity.fingerprint(),
            heard: Vec::new(),
            began: Instant::now(),
        })
    }

    /// Goes as far as the bytes at hand allow. Fails once the handshake has taken longer than `patience`.
    pub(super) fn advance(mut self, patience: Duration) -> Result<HandshakeStatus, NetError> {
        // Bounded, so that a client that never stops talking cannot keep the others waiting.
        for _ in 0..16 {
            self.flush().map_err(NetError::lost)?;
            if !self.listen()? {
                break;
            }
            if self.heard.len() == greeting().len() {
                return self.finish().map(HandshakeStatus::Done);
            }
        }
        if self.began.elapsed() > patience {
            return Err(NetError::lost("the handshake took too long"));
        }
        Ok(HandshakeStatus::Pending(self))
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.tls.wants_write() {
            match self.tls.write_tls(&mut self.socket) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                other => other?,
            };
        }
        Ok(())
    }

    /// Takes in what has arrived, and tells whether there was anything.
    fn listen(&mut self) -> Result<bool, NetError> {
        match self.tls.read_tls(&mut self.socket) {
            Ok(0) => return Err(NetError::hung_up()),
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            Err(error) => return Err(NetError::lost(error)),
        }
        if let Err(error) = self.tls.process_new_packets() {
            // Send the alert, and leave nothing unread: that would reset the connection and might lose the alert.
            let _ = self.flush();
            let _ = self.socket.read(&mut [0; 4096]);
            return Err(tls::explain(error, self.ours));
        }
        let missing = greeting().len() - self.heard.len();
        // An error here only says that the rest has yet to come; the next read reports a closed connection.
        let _ = self
            .tls
            .reader()
            .take(missing as u64)
            .read_to_end(&mut self.heard);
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
        self.flush()
            .and_then(|()| self.socket.set_nonblocking(false))
            .map_err(NetError::lost)?;
        check_greeting(&self.heard)?;
        let key = self.tls.peer_certificates().and_then(<[_]>::first);
        let peer =
            Fingerprint::of(key.ok_or_else(|| NetError::Handshake("it showed no key".into()))?);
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
