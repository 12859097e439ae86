//! `caesar ping`.

use std::time::{Duration, Instant};

use caesar_io::net::{Link, NetError, Reason, Tag};
use clap::Args;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::peer::PeerFlags;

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

/// Check the network and the fingerprints, and measure the link, before anyone brings data
#[derive(Debug, Args)]
#[command(after_help = "Example, one line for each party:
  caesar ping --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar ping --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>")]
pub(crate) struct Ping {
    #[command(flatten)]
    peer: PeerFlags,
}

/// What one side found out about its sending direction.
#[derive(Serialize, Deserialize)]
struct Measurement {
    round_trip: Duration,
    megabits: f64,
}

impl Ping {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let link = self.peer.link(context)?;
        link.send(HELLO, Vec::new())?;
        if link.receive_any()?.0 != HELLO {
            // Not an abort, which could overtake the greeting from which the peer learns what went wrong.
            let _ = link.close();
            return Err(Failure::new(
                Kind::Settings,
                "the peer runs another subcommand; run `caesar ping` on both sides",
            ));
        }
        context
            .console
            .note("both fingerprints are right; measuring the link");
        let (ours, theirs) = take_turns(&link, self.peer.connect.is_some())
            .inspect_err(|_| link.abort(Reason::Protocol))?;
        link.close()?;
        context.console.print(format_args!(
            "peer        {}\nround trip  {:.2} ms\nsending     {:.1} Mbit/s\nreceiving   {:.1} Mbit/s",
            link.peer(),
            ours.round_trip.as_secs_f64() * 1e3,
            ours.megabits,
            theirs.megabits,
        ))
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
