//! `caesar baseline`.

use std::path::PathBuf;

use caesar_dataflow::TrainOptions;
use clap::{Arg, Args};

use crate::failure::Failure;
use crate::flags::data::{EncodeFlags, ReadFlags};
use crate::flags::settings::LearningFlags;
use crate::process::Invocation;

/// Train and evaluate on this party's columns alone, without a peer: the figures that a partner has
/// to improve on
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  caesar baseline --data bank.csv --id id --label default")]
#[command(mut_args(hide_schedule))]
pub(crate) struct Baseline {
    /// Other rows to evaluate on [default: a fifth of the rows, held out]
    #[arg(long, value_name = "FILE")]
    validate: Option<PathBuf>,

    /// Print the metrics as JSON, in full precision
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    learning: LearningFlags,
    #[command(flatten)]
    encode: EncodeFlags,
}

/// The solver is exact and has no schedule. These flags are still taken, so that one set serves
/// `train` too.
fn hide_schedule(flag: Arg) -> Arg {
    if ["epochs", "batch_size", "learning_rate"].contains(&flag.get_id().as_str()) {
        flag.hide(true)
    } else {
        flag
    }
}

impl Baseline {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        let console = &invocation.console;
        let table = self.read.read(console)?;
        let validation = self
            .read
            .read_validation(self.validate.as_deref(), console)?;
        let mut options = TrainOptions::default();
        self.learning.apply_to(&mut options.choices);
        options.columns = self.encode.load()?;
        options.validation = validation.as_ref();
        let metrics = caesar_dataflow::baseline(&table, &options)?;
        if self.json {
            console.print(serde_json::json!(metrics))
        } else {
            console.print(metrics)
        }
    }
}
