//! The thread that reads a link. It also watches for silence and cancellation, and it alone
//! declares the link ended.

use std::convert::Infallible;
use std::io::{ErrorKind, Read};
use std::net::Shutdown;
use std::time::{Duration, Instant};

use super::frame::FrameDecoder;
use super::state::SharedState;
use super::stream::TlsStream;
use super::{Cancel, NetError, Reason};

/// How long an abort may take to reach the peer before the socket is shut regardless.
const GRACE: Duration = Duration::from_secs(2);
const BUFFER: usize = 256 << 10;

pub(super) fn run(stream: &TlsStream, shared: &SharedState, timeout: Duration, cancel: &Cancel) {
    let reader = LinkReader {
        stream,
        shared,
        decoder: FrameDecoder::default(),
        plain: Vec::new(),
    };
    let Err(cause) = reader.read(timeout, cancel);
    // This also frees a writer that is blocked on a full socket.
    let _ = stream.socket.shutdown(Shutdown::Both);
    shared.update(|state| state.end(cause));
}

struct LinkReader<'a> {
    stream: &'a TlsStream,
    shared: &'a SharedState,
    decoder: FrameDecoder,
    /// Decrypted bytes that do not make a whole frame yet.
    plain: Vec<u8>,
}

impl LinkReader<'_> {
    /// Reads until the link ends, and returns why it did.
    fn read(mut self, timeout: Duration, cancel: &Cancel) -> Result<Infallible, NetError> {
        let mut wire = vec![0; BUFFER];
        // The peer's first frames may have come in with its greeting.
        self.take_in(&[])?;
        let mut heard = Instant::now();
        loop {
            if cancel.is_cancelled() {
                self.shared
                    .update(|state| state.abort(Reason::Interrupted, NetError::Cancelled));
            }
            let abort = self.shared.lock().abort;
            if let Some(abort) = abort
                && abort.since.elapsed() > GRACE
            {
                return Err(NetError::Aborted(abort.reason));
            }
            match (&self.stream.socket).read(&mut wire) {
                Ok(0) => return Err(NetError::hung_up()),
                // After an abort, bytes are read only to see the peer hang up.
                Ok(_) if abort.is_some() => {}
                Ok(length) => {
                    self.take_in(&wire[..length])?;
                    heard = Instant::now();
                }
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock | ErrorKind::TimedOut if heard.elapsed() > timeout => {
                        return Err(NetError::Silent(timeout));
                    }
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {}
                    _ => return Err(NetError::lost(error)),
                },
            }
        }
    }

    /// Delivers all that `wire` completes under one lock, so that a burst wakes each waiter once.
    fn take_in(&mut self, wire: &[u8]) -> Result<(), NetError> {
        let mut received = Vec::new();
        // Whatever came before a fault is still delivered, so both results wait until then.
        let decrypted = self.stream.decrypt(wire, &mut self.plain);
        let decoded = self.decoder.decode(&mut self.plain, &mut received);
        self.shared.update(|state| {
            state.traffic.received += wire.len() as u64;
            let delivered = received
                .into_iter()
                .try_for_each(|item| state.deliver(item));
            let first_fault = delivered
                .and(decoded.map_err(NetError::from))
                .and(decrypted);
            match first_fault {
                // The connection is sound, so the peer can still be told.
                Err(violation @ NetError::Violation(_)) => {
                    state.abort(Reason::Protocol, violation);
                    Ok(())
                }
                other => other,
            }
        })
    }
}
