//! Checking and measuring the link to the peer.

use std::time::{Duration, Instant};

use caesar_io::diagnostic::{Diagnostic, Operation};
use caesar_io::net::{Link, NetError, Reason, Tag};
use caesar_io::phrase;
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Event, Session};

/// Lanes that no other subcommand uses.
const HELLO: Tag = Tag {
    lane: u16::MAX,
    step: 0,
    chunk: 0,
};
const PROBE: Tag = Tag {
    lane: u16::MAX - 1,
    ..HELLO
};
const RESULT: Tag = Tag {
    lane: u16::MAX - 2,
    ..HELLO
};

const ROUND_TRIPS: usize = 9;
/// Bursts double from the first size, until one lasts long enough to trust or is the last size.
const FIRST_BURST: usize = 32 << 10;
const LAST_BURST: usize = 32 << 20;
const LONG_ENOUGH: Duration = Duration::from_secs(1);

/// What the link to the peer is like.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LinkQuality {
    /// The median time for an empty message and its answer.
    pub round_trip: Duration,
    /// Megabits a second towards the peer.
    pub sending_megabits: f64,
    /// Megabits a second from the peer.
    pub receiving_megabits: f64,
}

/// What one side found out about its sending direction.
#[derive(Serialize, Deserialize)]
struct Measurement {
    round_trip: Duration,
    megabits: f64,
}

impl Session {
    /// Checks both fingerprints and measures the link.
    pub fn ping(&self) -> Result<LinkQuality, Error> {
        let (link, is_caller) = self.bare_link()?;
        link.send(HELLO, Vec::new())?;
        if link.receive_any()?.0 != HELLO {
            // Not an abort, which could overtake the greeting that tells the peer what is wrong.
            let _ = link.close();
            let diagnostic = Diagnostic::new("the peer runs another subcommand")
                .with_remedy(phrase!("run {} on both sides", Operation::Ping));
            return Err(Error::new(ErrorKind::Settings, diagnostic));
        }
        let note = "both fingerprints are right; measuring the link";
        (self.observer)(Event::Note(note.into()));
        let (ours, theirs) =
            take_turns(&link, is_caller).inspect_err(|_| link.abort(Reason::Protocol))?;
        link.close()?;
        Ok(LinkQuality {
            round_trip: ours.round_trip,
            sending_megabits: ours.megabits,
            receiving_megabits: theirs.megabits,
        })
    }
}

/// This side's measurement and the peer's, one after the other so that they do not share the link.
fn take_turns(link: &Link, first: bool) -> Result<(Measurement, Measurement), NetError> {
    if first {
        Ok((measure(link)?, answer(link)?))
    } else {
        let theirs = answer(link)?;
        Ok((measure(link)?, theirs))
    }
}

fn measure(link: &Link) -> Result<Measurement, NetError> {
    let probe = |bytes| {
        let since = Instant::now();
        link.send(PROBE, vec![0; bytes])?;
        link.receive(PROBE).map(|_| since.elapsed())
    };
    let mut round_trips = (0..ROUND_TRIPS)
        .map(|_| probe(0))
        .collect::<Result<Vec<_>, _>>()?;
    round_trips.sort();
    let round_trip = round_trips[ROUND_TRIPS / 2];
    let mut bytes = FIRST_BURST;
    let sending = loop {
        let sending = probe(bytes)?.saturating_sub(round_trip);
        if sending >= LONG_ENOUGH || bytes >= LAST_BURST {
            break sending;
        }
        bytes *= 2;
    };
    let measurement = Measurement {
        round_trip,
        megabits: 8e-6 * bytes as f64 / sending.as_secs_f64(),
    };
    // Anything but a probe ends the peer's answering.
    link.send(HELLO, Vec::new())?;
    link.send_message(RESULT, &measurement)?;
    Ok(measurement)
}

fn answer(link: &Link) -> Result<Measurement, NetError> {
    while link.receive_any()?.0 == PROBE {
        link.send(PROBE, Vec::new())?;
    }
    link.receive_message(RESULT)
}
