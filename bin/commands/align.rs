//! `caesar align`.

use std::path::PathBuf;

use caesar_dataflow::write_ids_csv;
use clap::Args;

use crate::failure::Failure;
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::ReadFlags;
use crate::flags::limits::LimitFlags;
use crate::flags::output::{Destination, inputs};
use crate::flags::peer::PeerFlags;
use crate::process::Invocation;

const EXAMPLE: &str = "Example, for one of the two parties:
  caesar align --data bank.csv --id id --out shared.csv \\
               --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>";

/// Find the ids that both parties have, and nothing else; `train` and `predict` do this by
/// themselves
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Align {
    /// Where the shared ids go, in this party's order [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Align {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let inputs = inputs(&self.read, &self.peer, &self.cluster, invocation);
        let destination = Destination::new(self.out.as_deref(), &inputs)?;
        let table = self.read.read(&invocation.console)?;
        let shared_rows = self
            .peer
            .session(&self.limits, &self.cluster, invocation)?
            .align(&table)?;
        destination.write(|csv| write_ids_csv(csv, &table, &shared_rows))
    }
}
