//! `caesar ping`.

use clap::Args;

use crate::failure::Failure;
use crate::flags::peer::PeerFlags;
use crate::process::Invocation;

/// Check the network and the fingerprints, and measure the link, before anyone brings data
#[derive(Debug, Args)]
#[command(after_help = "Example, one line for each party:
  caesar ping --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar ping --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>")]
pub(crate) struct Ping {
    #[command(flatten)]
    peer: PeerFlags,
}

impl Ping {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let link = self.peer.session_without_cluster(invocation)?.ping()?;
        let lines = [
            format!("peer        {}", link.peer),
            format!("round trip  {:.2} ms", link.round_trip.as_secs_f64() * 1e3),
            format!("sending     {:.1} Mbit/s", link.sending_megabits),
            format!("receiving   {:.1} Mbit/s", link.receiving_megabits),
        ];
        invocation.console.print(lines.join("\n"))
    }
}
