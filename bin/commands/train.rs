//! `caesar train`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use caesar_dataflow::{
    Choices, Model, OutputFile, TrainOptions, Trained, check_run_folder, inspect,
    write_held_out_csv,
};
use clap::Args;

use crate::console::{Console, escape_path};
use crate::failure::{Failure, FailureKind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::{EncodeFlags, ReadFlags};
use crate::flags::duration;
use crate::flags::limits::LimitFlags;
use crate::flags::output::{Destination, further_file, inputs};
use crate::flags::peer::PeerFlags;
use crate::flags::scale::ScaleFlags;
use crate::flags::settings::{KeyFlags, LearningFlags, ProtocolFlags};
use crate::process::Invocation;
use crate::wording;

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

    /// Other rows to evaluate on; both parties bring theirs, and the label party learns their
    /// scores
    #[arg(long, value_name = "FILE")]
    validate: Option<PathBuf>,

    /// Where the label party's CSV of the held-out or validation rows goes, with their labels and
    /// scores
    #[arg(long, value_name = "FILE")]
    holdout_scores: Option<PathBuf>,

    /// Start from the weights of this party's earlier model
    #[arg(long, value_name = "DIR")]
    warm_start: Option<PathBuf>,

    /// Give each weight a standard error, a p-value and an interval; both parties must pass this
    #[arg(long)]
    standard_errors: bool,

    /// How much work a failure may lose
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration::parse)]
    checkpoint_every: Duration,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    learning: LearningFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
    #[command(flatten)]
    keys: KeyFlags,
    #[command(flatten)]
    encode: EncodeFlags,
    #[command(flatten)]
    scale: ScaleFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Train {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let mut inputs = inputs(&self.read, &self.peer, &self.cluster, invocation);
        inputs.extend(self.validate.as_deref());
        inputs.extend(self.encode.bins_file.as_deref());
        check_run_folder(&self.out, &inputs)?;
        let scores_file = self.scores_file(&inputs)?;
        let columns = self.encode.load()?;
        let table = self.read.read(console)?;
        let validation = self
            .read
            .read_validation(self.validate.as_deref(), console)?;
        let warm_start = self.warm_start.as_deref().map(Model::load).transpose()?;

        let mut options = TrainOptions::default();
        self.learning.apply_to(&mut options.choices);
        self.protocol.apply_to(&mut options.choices);
        self.keys.apply_to(&mut options.choices);
        options.columns = columns;
        options.validation = validation.as_ref();
        options.warm_start = warm_start.as_ref();
        options.out = Some(self.out.as_path());
        options.overwrite = self.overwrite;
        options.scale = self.scale.scale();
        options.standard_errors = self.standard_errors;
        options.checkpoint_every = self.checkpoint_every;

        let inspection = inspect(&table, &options.columns, wording::render)?;
        let trained = self
            .peer
            .session(&self.limits, &self.cluster, invocation)?
            .train(&table, &options)?;
        let report = trained.report(&inspection).wording(wording::with_flags());
        report.save(&self.out)?;
        if let Some(file) = scores_file {
            file.write(|csv| write_held_out_csv(csv, &trained.held_out))?;
        }
        self.print_result(&trained, console)
    }

    /// Checks `--holdout-scores`.
    fn scores_file(&self, inputs: &[&Path]) -> Result<Option<Destination>, Failure> {
        let Some(path) = &self.holdout_scores else {
            return Ok(None);
        };
        let mut choices = Choices::default();
        self.learning.apply_to(&mut choices);
        let holds_out = choices.holdout.is_some_and(|share| share > 0.0);
        if self.read.options().label.is_none() || !(holds_out || self.validate.is_some()) {
            let mistake = "--holdout-scores needs --label, and --holdout or --validate";
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        let check = |path: &Path| OutputFile::of_run(path, &self.out, inputs);
        let file = further_file("--holdout-scores", path, check)?;
        Ok(Some(Destination::File(file)))
    }

    fn print_result(&self, trained: &Trained, console: &Console) -> Result<(), Failure> {
        if let Some(evaluation) = &trained.summary.evaluation {
            console.print(format_args!("joint model:       {}", evaluation.joint))?;
            if let Some(alone) = &evaluation.alone {
                console.print(format_args!("own columns alone: {alone}"))?;
            }
        }
        let steps = trained.summary.steps;
        console.note(match trained.summary.converged {
            Some(true) => format!("converged after {steps} steps"),
            Some(false) => format!("not converged after {steps} steps"),
            None => format!(
                "the weights are approximate: this protocol took {steps} steps, and does not test \
                 for convergence"
            ),
        });
        if trained.summary.seal_partner {
            console.note("only the label party got its weights; the other's stay sealed");
        }
        if !trained.model.is_sealed() {
            console.note(
                "this side's weights are in coefficients.csv, and its points in scorecard.csv",
            );
        }
        let rows = trained.summary.training_rows;
        let model = if trained.model.is_sealed() {
            "sealed model"
        } else {
            "model"
        };
        let out = escape_path(&self.out);
        console.print(format_args!(
            "trained on {rows} shared rows; the {model} and report.html are in {out}"
        ))
    }
}
