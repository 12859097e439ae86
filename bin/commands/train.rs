//! `caesar train`.

use std::path::PathBuf;
use std::time::Duration;

use caesar_dataflow::{Model, TrainOptions, Trained};
use caesar_io::data::Profile;
use clap::Args;

use crate::console::escape;
use crate::context::Context;
use crate::failure::Failure;
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::{EncodeFlags, ReadFlags};
use crate::flags::duration;
use crate::flags::peer::PeerFlags;
use crate::flags::settings::{KeyFlags, LearningFlags, ProtocolFlags};
use crate::output::{check_run_folder, inputs};

const EXAMPLE: &str = "Example, with one command for each party:
  caesar train --data bank.csv --id id --label default --holdout 0.2 --out bank-model \\
               --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar train --data shop.csv --id id --out shop-model \\
               --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>";

/// Train a model with the other party, on the rows that both have
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Train {
    /// The folder for the model, its report and checkpoints; an unfinished run there is resumed
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Replace a finished model in --out, or an unfinished run that cannot be resumed
    #[arg(long)]
    overwrite: bool,

    /// Other rows to evaluate on; both parties bring theirs, and the label party learns their scores
    #[arg(long, value_name = "FILE")]
    validate: Option<PathBuf>,

    /// Start from the weights of this party's earlier model
    #[arg(long, value_name = "DIR")]
    warm_start: Option<PathBuf>,

    /// How much work a failure may lose
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration::parse)]
    checkpoint_every: Duration,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    learning: LearningFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
    #[command(flatten)]
    keys: KeyFlags,
    #[command(flatten)]
    encode: EncodeFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Train {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let mut inputs = inputs(&self.read, &self.peer, &self.cluster, context);
        inputs.extend(self.validate.as_deref());
        check_run_folder(&self.out, &inputs)?;
        let table = self.read.read(context)?;
        let validation = self
            .validate
            .as_ref()
            .map(|path| self.read.read_from(path, context))
            .transpose()?;
        let warm_start = self.warm_start.as_deref().map(Model::load).transpose()?;

        let mut options = TrainOptions::default();
        self.learning.choose(&mut options.choices);
        self.protocol.choose(&mut options.choices);
        self.keys.choose(&mut options.choices);
        options.columns = self.encode.options();
        options.validation = validation.as_ref();
        options.warm_start = warm_start.as_ref();
        options.out = Some(self.out.as_path());
        options.overwrite = self.overwrite;
        options.checkpoint_every = self.checkpoint_every;

        let profile = Profile::of(&table, &options.columns, &ToString::to_string)?;
        let Trained {
            model,
            summary,
            coefficients,
            ..
        } = self
            .peer
            .session(&self.cluster, context)?
            .train(&table, &options)?;
        crate::report::write(
            &self.out,
            &summary,
            &coefficients,
            model.intercept(),
            &profile,
        )?;

        if let Some(evaluation) = &summary.evaluation {
            context
                .console
                .print(format_args!("joint model:       {}", evaluation.joint))?;
            evaluation.alone.iter().try_for_each(|alone| {
                context
                    .console
                    .print(format_args!("own columns alone: {alone}"))
            })?;
        }
        let kind = if model.is_sealed() {
            "sealed model"
        } else {
            "model"
        };
        let out = self.out.display().to_string();
        let rows = summary.training_rows;
        context.console.print(format_args!(
            "trained on {rows} shared rows; the {kind} and report.html are in {}",
            escape(&out)
        ))
    }
}
