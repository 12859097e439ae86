//! `caesar release`.

use std::path::PathBuf;

use caesar_dataflow::{Model, ReleaseOptions, Summary, check_release_folder, check_run_folder};
use clap::Args;

use crate::console::escape_path;
use crate::failure::Failure;
use crate::flags::cluster::ClusterFlags;
use crate::flags::limits::LimitFlags;
use crate::flags::peer::PeerFlags;
use crate::process::Invocation;
use crate::wording;

const EXAMPLE: &str = "Example, for one of the two parties:
  caesar release --model sealed --out plain --listen 0.0.0.0:7400 --identity bank.pem \
  --peer <the shop's fingerprint>

The other party's weights can show it the labels, which the label party's --seal-partner prevents. \
Two releases of one
stream also show the gradient between them.";

/// Turn a sealed model into plain weights; both parties must run this
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Release {
    /// This party's sealed model, which is left as it is
    #[arg(long, value_name = "DIR")]
    model: PathBuf,

    /// The folder for the released model, its report and its coefficients
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Give only the label party its weights, and keep the other's sealed; chosen by the label party
    #[arg(long)]
    seal_partner: bool,

    /// Replace a model in --out
    #[arg(long)]
    overwrite: bool,

    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Release {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let sealed = Model::load(&self.model)?;
        check_run_folder(&self.out, self.peer.peer_file.as_deref().as_slice())?;
        check_release_folder(&self.out, &self.model, self.overwrite)?;
        let session = self.peer.session(&self.limits, &self.cluster, invocation)?;
        let mut options = ReleaseOptions::default();
        options.seal_partner = self.seal_partner;
        let training = Summary::load(&self.model);
        let (released, summary) =
            session.release_with_summary(&sealed, &options, training.as_ref())?;
        released.save(&self.out)?;
        summary.save(&self.out)?;
        let report = released.report(&summary).wording(wording::with_flags());
        report.save(&self.out)?;
        let out = escape_path(&self.out);
        let result = if released.is_sealed() {
            format!("only the label party got its weights; this side's sealed model is in {out}")
        } else if self.seal_partner {
            format!("the model is in {out}, with this side's weights plain and the peer's sealed")
        } else {
            format!("the plain model is in {out}")
        };
        invocation.console.print(result)
    }
}
