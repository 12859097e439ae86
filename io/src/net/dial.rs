//! The side that calls.

use std::net::TcpStream;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use super::address::{check_address, open};
use super::cancel::TICK;
use super::connection::{HANDSHAKE_POLL, Handshake, HandshakeStatus};
use super::{Connection, Fingerprint, Identity, NetError, PeerKeys, Proxy, Wait};
use crate::diagnostic::Diagnostic;

/// How long a handshake may take. A listener may open its port well before it accepts.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(60);
/// The longest pause between two calls.
const MAX_PAUSE_TICKS: u32 = 10;
/// An obstacle goes unreported for this long: the peer is usually just starting.
const REPORT_AFTER: Duration = Duration::from_secs(5);

/// Calls `address` until `peer` answers there.
///
/// A closed port, an unknown host name and a dropped connection are tried again for as long as
/// `wait` allows. A wrong fingerprint on either side, or another protocol or version, is an error
/// at once.
pub fn connect(
    address: &str,
    identity: &Identity,
    peer: Fingerprint,
    wait: &Wait,
) -> Result<Connection, NetError> {
    connect_to_any(address, None, identity, &PeerKeys::fixed(&[peer]), wait)
}

/// As [`connect`], for a peer that may show any of several keys, and through a `proxy` if there is
/// one. A proxy that is down, or cannot reach the peer, is tried again. One that refuses is an error
/// at once.
pub fn connect_to_any(
    address: &str,
    proxy: Option<&Proxy>,
    identity: &Identity,
    peers: &PeerKeys,
    wait: &Wait,
) -> Result<Connection, NetError> {
    check_address(address)?;
    let since = Instant::now();
    let mut obstacle = String::from("no answer");
    let mut reported = Vec::new();
    let mut pause_ticks = 0;
    loop {
        let check = || wait.check(since, address, &obstacle);
        for _ in 0..pause_ticks {
            check()?;
            sleep(TICK);
        }
        let attempt = reach(address, proxy, &check).and_then(|socket| {
            let trusted = peers.refresh(wait.notice);
            shake_hands(socket, identity, &trusted, &check)
        });
        obstacle = match attempt {
            Err(NetError::Lost(cause)) => cause,
            outcome => return outcome,
        };
        if since.elapsed() > REPORT_AFTER && !reported.contains(&obstacle) {
            let notice = format!("cannot reach {address} yet: {obstacle}; still trying");
            (wait.notice)(Diagnostic::new(notice));
            reported.push(obstacle.clone());
        }
        pause_ticks = MAX_PAUSE_TICKS.min(pause_ticks + 1);
    }
}

/// One attempt at a socket that leads to `address`. It ends early when `check` fails.
fn reach(
    address: &str,
    proxy: Option<&Proxy>,
    check: &dyn Fn() -> Result<(), NetError>,
) -> Result<TcpStream, NetError> {
    // A name lookup, a TCP connect and the wait for a proxy's reply cannot be interrupted, so they
    // get a thread that can be left behind.
    let (answer, answered) = mpsc::channel();
    let address = address.to_owned();
    let proxy = proxy.cloned();
    let open_route = move || match proxy {
        Some(proxy) => proxy.tunnel_to(&address),
        None => open(&address).map_err(NetError::lost),
    };
    thread::Builder::new()
        .spawn(move || answer.send(open_route()))
        .map_err(NetError::resources)?;
    loop {
        match answered.recv_timeout(TICK) {
            Ok(opened) => return opened,
            Err(RecvTimeoutError::Timeout) => check()?,
            Err(cause @ RecvTimeoutError::Disconnected) => return Err(NetError::lost(cause)),
        }
    }
}

/// One handshake, which ends early when `check` fails.
fn shake_hands(
    socket: TcpStream,
    identity: &Identity,
    trusted: &[Fingerprint],
    check: &dyn Fn() -> Result<(), NetError>,
) -> Result<Connection, NetError> {
    // A file of keys is empty for a moment while it is rewritten, which must not end the wait.
    if trusted.is_empty() {
        return Err(NetError::lost("no key of the peer's is listed"));
    }
    let mut handshake = Handshake::client(socket, identity, trusted)?;
    loop {
        check()?;
        match handshake.advance(HANDSHAKE_TIMEOUT)? {
            HandshakeStatus::Pending(pending) => handshake = pending,
            HandshakeStatus::Done(connection) => return Ok(connection),
        }
        sleep(HANDSHAKE_POLL);
    }
}
