//! One TLS session, used by a reading and a writing thread at once.
//!
//! The session is locked only to encrypt or decrypt in memory, never while the socket blocks.

use std::io::{self, BufRead, Write};
use std::net::TcpStream;
use std::sync::Mutex;

use super::cancel::TICK;
use super::{Connection, NetError, lock};

pub(super) struct TlsStream {
    pub(super) socket: TcpStream,
    tls: Mutex<rustls::Connection>,
}

impl TlsStream {
    pub(super) fn new(connection: Connection) -> io::Result<Self> {
        let socket = connection.socket;
        let mut tls = connection.tls;
        socket.set_read_timeout(Some(TICK))?;
        tls.set_buffer_limit(None);
        Ok(Self {
            socket,
            tls: Mutex::new(tls),
        })
    }

    /// Appends the records that carry `plain` to `wire`.
    pub(super) fn encrypt(&self, plain: &[u8], wire: &mut Vec<u8>) -> io::Result<()> {
        let mut tls = lock(&self.tls);
        tls.writer().write_all(plain)?;
        while tls.wants_write() {
            tls.write_tls(wire)?;
        }
        Ok(())
    }

    /// Appends to `plain` what the session already held, and whatever `wire` completes.
    pub(super) fn decrypt(&self, mut wire: &[u8], plain: &mut Vec<u8>) -> Result<(), NetError> {
        let mut tls = lock(&self.tls);
        loop {
            // The text before a bad record is kept, so an error waits until that has been taken.
            let outcome = tls.process_new_packets();
            let mut reader = tls.reader();
            while let Ok(chunk @ [_, ..]) = reader.fill_buf() {
                plain.extend_from_slice(chunk);
                let length = chunk.len();
                reader.consume(length);
            }
            outcome.map_err(NetError::lost)?;
            if wire.is_empty() {
                return Ok(());
            }
            if tls.read_tls(&mut wire).map_err(NetError::lost)? == 0 {
                return Err(NetError::hung_up());
            }
        }
    }
}
