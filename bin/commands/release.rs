//! `caesar release`.

use std::path::PathBuf;

use caesar_dataflow::{Model, check_release_folder};
use clap::Args;

use crate::console::escape_path;
use crate::failure::Failure;
use crate::flags::cluster::ClusterFlags;
use crate::flags::peer::PeerFlags;
use crate::process::Invocation;

const EXAMPLE: &str = "Example, for one of the two parties:
  caesar release --model sealed --out plain --listen 0.0.0.0:7400 --identity bank.pem \
  --peer <the shop's fingerprint>

Each party learns its own weights, which tell it something about the labels. Two releases \
of one stream also show
the gradient between them.";

/// Turn a sealed model into plain weights; both parties must run this
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Release {
    /// This party's sealed model, which is left as it is
    #[arg(long, value_name = "DIR")]
    model: PathBuf,

    /// The folder for the plain model
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Replace a model in --out
    #[arg(long)]
    overwrite: bool,

    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Release {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let sealed = Model::load(&self.model)?;
        check_release_folder(&self.out, &self.model, self.overwrite)?;
        let session = self.peer.session(&self.cluster, invocation)?;
        let plain = session.release(&sealed)?;
        plain.save(&self.out)?;
        let out = escape_path(&self.out);
        invocation
            .console
            .print(format_args!("the plain model is in {out}"))
    }
}
