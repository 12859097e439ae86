//! `caesar scorecard`.

use std::io::Write;
use std::path::PathBuf;

use caesar_dataflow::Model;
use clap::Args;

use crate::failure::Failure;
use crate::flags::output::Destination;
use crate::flags::scale::{ScaleFlags, defaults_to_the_model};
use crate::process::Invocation;

/// Print this party's scorecard again, perhaps on another scale, without a peer
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar scorecard --model bank-model --base-score 500 --pdo 40")]
#[command(mut_args = defaults_to_the_model)]
pub(crate) struct Scorecard {
    /// This party's folder from `train`, `stream` or `release`
    #[arg(long, value_name = "DIR")]
    model: PathBuf,

    /// Where the CSV goes [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    scale: ScaleFlags,
}

impl Scorecard {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let inputs = Vec::from_iter(invocation.config.as_deref());
        let destination = Destination::new(self.out.as_deref(), &inputs)?;
        let model = self.scale.apply_to(Model::load(&self.model)?)?;
        let card = model.scorecard_csv()?;
        destination.write(|csv| csv.write_all(card.as_bytes()))
    }
}
