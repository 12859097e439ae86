//! Checking the network and the fingerprints, and measuring the link, before anyone brings data.

use std::time::{Duration, Instant};

use caesar_crypto::Party;
use caesar_io::net::{Fingerprint, Link, NetError, Reason, Tag};
use serde::{Deserialize, Serialize};

use crate::diagnostics::{Cause, Error, Event};
use crate::runtime::PING;
use crate::runtime::cluster::Mesh;
use crate::session::Session;

// Lanes that no other job uses.
const PROBE: Tag = Tag {
    lane: PING.lane - 1,
    ..PING
};
const MEASUREMENT: Tag = Tag {
    lane: PING.lane - 2,
    ..PING
};

const ROUND_TRIPS: usize = 9;
/// Bursts double from the first size, until one lasts long enough to trust or is of the last size.
const FIRST_BURST: usize = 32 << 10;
const LAST_BURST: usize = 32 << 20;
const LONG_ENOUGH: Duration = Duration::from_secs(1);

/// What the link to the peer can do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkQuality {
    /// The key that the peer has shown.
    pub peer: Fingerprint,
    /// The median time for an empty message to be answered.
    pub round_trip: Duration,
    /// Megabits a second from this side to the peer.
    pub sending_megabits: f64,
    /// Megabits a second from the peer to this side.
    pub receiving_megabits: f64,
}

/// What one side found out about its sending direction.
#[derive(Serialize, Deserialize)]
struct OneWay {
    round_trip: Duration,
    megabits: f64,
}

impl Session {
    /// Checks both fingerprints and measures the link, which takes a few seconds. It starts no
    /// workers, and does not try again after a failure.
    pub fn ping(&self) -> Result<LinkQuality, Error> {
        let endpoint = &self.topology.endpoint;
        endpoint.warn_if_unreachable(&self.notifier);
        let link = endpoint.meet(
            &self.topology.peers,
            &Mesh::alone(1),
            self.connect_options(),
            Event::Note,
        )?;
        link.send(PING, Vec::new())?;
        let (first_tag, _) = link.receive_any()?;
        if first_tag != PING {
            // An abort could overtake the greeting from which the peer learns what went wrong.
            let _ = link.close();
            return Err(Cause::PeerDoesNotPing.into());
        }
        self.notifier
            .note("both fingerprints are right; measuring the link");
        match take_turns(&link, endpoint.default_party()) {
            Ok(quality) => {
                link.close()?;
                Ok(quality)
            }
            Err(error) => {
                link.abort(Reason::Protocol);
                Err(error.into())
            }
        }
    }
}

/// A measures and then B does, so that they do not share the link.
fn take_turns(link: &Link, party: Party) -> Result<LinkQuality, NetError> {
    let own;
    let peer;
    match party {
        Party::A => {
            own = measure(link)?;
            peer = answer_probes(link)?;
        }
        Party::B => {
            peer = answer_probes(link)?;
            own = measure(link)?;
        }
    }
    Ok(LinkQuality {
        peer: link.peer(),
        round_trip: own.round_trip,
        sending_megabits: own.megabits,
        receiving_megabits: peer.megabits,
    })
}

fn measure(link: &Link) -> Result<OneWay, NetError> {
    let mut round_trips = Vec::new();
    for _ in 0..ROUND_TRIPS {
        round_trips.push(probe(link, 0)?);
    }
    round_trips.sort();
    let round_trip = round_trips[ROUND_TRIPS / 2];

    let mut bytes = FIRST_BURST;
    let sending_time = loop {
        let sending_time = probe(link, bytes)?.saturating_sub(round_trip);
        if sending_time >= LONG_ENOUGH || bytes >= LAST_BURST {
            break sending_time;
        }
        bytes *= 2;
    };
    let megabits = 8e-6 * bytes as f64 / sending_time.as_secs_f64();
    let measurement = OneWay {
        round_trip,
        megabits,
    };

    // Anything but a probe ends the peer's answering.
    link.send(PING, Vec::new())?;
    link.send_message(MEASUREMENT, &measurement)?;
    Ok(measurement)
}

/// How long it takes to send so many bytes, and to hear that they have come.
fn probe(link: &Link, bytes: usize) -> Result<Duration, NetError> {
    let started = Instant::now();
    link.send(PROBE, vec![0; bytes])?;
    link.receive(PROBE)?;
    Ok(started.elapsed())
}

fn answer_probes(link: &Link) -> Result<OneWay, NetError> {
    while let (PROBE, _) = link.receive_any()? {
        link.send(PROBE, Vec::new())?;
    }
    link.receive_message(MEASUREMENT)
}
