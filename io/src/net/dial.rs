//! The side that calls.

use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use super::address::check_address;
use super::cancel::TICK;
use super::connection::{HANDSHAKE_POLL, Handshake, HandshakeStatus};
use super::{Connection, Fingerprint, Identity, NetError, Wait};
use crate::diagnostic::Diagnostic;

/// How long one address may take to answer.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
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
        obstacle = match call(address, identity, peer, &check) {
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

/// One attempt, which ends early when `check` fails.
fn call(
    address: &str,
    identity: &Identity,
    peer: Fingerprint,
    check: &dyn Fn() -> Result<(), NetError>,
) -> Result<Connection, NetError> {
    // Neither a name lookup nor a TCP connect can be interrupted, so they get a thread that can be
    // left behind.
    let (answer, answered) = mpsc::channel();
    let address = address.to_owned();
    thread::Builder::new()
        .spawn(move || answer.send(open(&address)))
        .map_err(NetError::resources)?;
    let socket = loop {
        match answered.recv_timeout(TICK) {
            Ok(opened) => break opened.map_err(NetError::lost)?,
            Err(RecvTimeoutError::Timeout) => check()?,
            Err(cause @ RecvTimeoutError::Disconnected) => return Err(NetError::lost(cause)),
        }
    };
    let mut handshake = Handshake::client(socket, identity, peer)?;
    loop {
        check()?;
        match handshake.advance(HANDSHAKE_TIMEOUT)? {
            HandshakeStatus::Pending(pending) => handshake = pending,
            HandshakeStatus::Done(connection) => return Ok(connection),
        }
        sleep(HANDSHAKE_POLL);
    }
}

fn open(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::from(ErrorKind::HostUnreachable);
    for candidate in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&candidate, CONNECT_TIMEOUT) {
            // Calling a closed local port often enough ends in a socket that is connected to
            // itself.
            Ok(socket) if socket.local_addr()? == candidate => {
                failure = ErrorKind::ConnectionRefused.into()
            }
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
