//! What a link has carried.

use std::collections::BTreeMap;

/// Byte counts since the handshake.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes written to the socket, with framing, heartbeats and TLS records.
    pub sent: u64,
    /// Bytes read from the socket, likewise.
    pub received: u64,
    /// The messages themselves, by lane. Unlike the totals, these counts do not depend on timing.
    pub lanes: BTreeMap<u16, LaneTraffic>,
}

/// The messages of one lane, without any overhead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LaneTraffic {
    /// Messages queued for sending.
    pub messages_sent: u64,
    /// Their bytes.
    pub bytes_sent: u64,
    /// The bytes of the messages that have arrived.
    pub bytes_received: u64,
}
