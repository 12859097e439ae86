//! Tests over real sockets on loopback.

mod access;
mod failures;
mod formats;
mod messages;
mod peers;
#[path = "../../../../bin/local/relay.rs"]
mod relay;

use std::io::Write;
use std::time::Duration;

use self::relay::Relay;
use super::link::loopback_connections;
use super::*;

/// A timeout that only a hang reaches.
const LONG: Duration = Duration::from_secs(60);

fn tag(step: u64) -> Tag {
    Tag {
        lane: 1,
        step,
        chunk: 0,
    }
}

fn start(connection: Connection, timeout: Duration) -> Link {
    Link::start(connection, timeout, Cancel::default())
}

/// The two ends of a connection through a relay.
fn relayed(megabits: Option<f64>) -> (Connection, Connection, Relay) {
    let mut relay = None;
    let route = |target| {
        Ok(relay
            .insert(Relay::start(target, megabits, Duration::ZERO).unwrap())
            .local_addr())
    };
    let (caller, called) = loopback_connections(route).unwrap();
    (caller, called, relay.unwrap())
}

/// Sends `bytes` inside TLS as they are, with no framing.
fn send_raw(connection: &mut Connection, bytes: &[u8]) {
    connection.tls.writer().write_all(bytes).unwrap();
    while connection.tls.wants_write() {
        connection.tls.write_tls(&mut connection.socket).unwrap();
    }
}
