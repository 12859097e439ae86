//! What a party talks and computes with. Nothing here knows what a weight is.
//!
//! A party is one or more processes. The first, the *lead*, has the data and the link to the peer.
//! One of its threads is the *coordinator*: ordinary sequential code, which talks with the peer's
//! coordinator through [`Peer`] and gives orders to this party's timely workers through
//! [`Workers`]. The other processes, the *followers*, only run workers.

pub(crate) mod cluster;
mod connect;
mod endpoint;
mod peer;
pub(crate) mod workers;

pub(crate) use connect::{ConnectOptions, DEFAULT_TIMEOUT, sleep_unless_cancelled, with_retries};
pub(crate) use endpoint::Endpoint;
#[cfg(test)]
pub(crate) use peer::Greeting;
pub(crate) use peer::{ByParty, PING, Peer, Task};
pub(crate) use workers::Workers;

use std::ops::Range;

use caesar_operators::Chunk;

/// The two things that a coordinator drives, lent to a protocol for one call.
#[derive(Clone, Copy)]
pub(crate) struct Runtime<'a> {
    pub(crate) peer: &'a Peer,
    pub(crate) workers: &'a Workers,
}

impl Runtime<'_> {
    pub(crate) fn each_worker(self) -> Range<usize> {
        0..self.workers.count()
    }

    /// Cuts rows or columns into the same chunks as the peer does, and deals them to this party's
    /// workers.
    pub(crate) fn chunks(self, count: usize) -> Vec<Chunk> {
        Chunk::split(count, self.peer.most_workers(), self.workers.count())
    }
}
