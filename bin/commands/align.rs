//! `caesar align`.

use std::path::PathBuf;

use caesar_io::data::write_ids;
use clap::Args;

use crate::context::Context;
use crate::failure::Failure;
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::ReadFlags;
use crate::flags::peer::PeerFlags;
use crate::output::{Output, inputs};

const EXAMPLE: &str = "Example, for one of the two parties:
  caesar align --data bank.csv --id id --out shared.csv \\
               --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>";

/// Find the ids that both parties have, and nothing else; `train` and `predict` do this by themselves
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
    cluster: ClusterFlags,
}

impl Align {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let output = Output::new(
            self.out.as_deref(),
            &inputs(&self.read, &self.peer, &self.cluster, context),
        )?;
        let table = self.read.read(context)?;
        let rows = self.peer.session(&self.cluster, context)?.align(&table)?;
        output.write(|csv| {
            write_ids(
                csv,
                table
                    .ids()
                    .into_iter()
                    .flat_map(|ids| rows.iter().map(|&row| ids.get(row))),
            )
        })
    }
}
