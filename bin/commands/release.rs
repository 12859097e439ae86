//! `caesar release`.

use std::path::PathBuf;

use caesar_dataflow::Model;
use caesar_io::model::FILE_NAME;
use caesar_io::store::{FolderLock, is_same_path};
use clap::Args;

use crate::console::escape;
use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::peer::PeerFlags;

const EXAMPLE: &str = "Example, for one of the two parties:
  caesar release --model sealed --out plain --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>

Each party learns its own weights, which tell it something about the labels. Two releases of one stream also show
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
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let model = Model::load(&self.model)?;
        let out = self.out.display().to_string();
        // Should the peer fail to save its half, both need their sealed ones to try again.
        if is_same_path(&self.out, &self.model) {
            return Err(Failure::new(
                Kind::Usage,
                "--out must be another folder than --model",
            ));
        }
        if self.out.join(FILE_NAME).exists() && !self.overwrite {
            return Err(Failure::new(
                Kind::Storage,
                format_args!("{out} holds a model; choose another --out, or pass --overwrite"),
            ));
        }
        drop(FolderLock::acquire(&self.out)?);
        self.peer
            .session(&self.cluster, context)?
            .release(&model)?
            .save(&self.out)?;
        context
            .console
            .print(format_args!("the plain model is in {}", escape(&out)))
    }
}
