//! `caesar stream`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use caesar_dataflow::{Cadence, Model, Source, StreamOptions};
use clap::Args;

use crate::console::escape;
use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::{EncodeFlags, ReadFlags, choice};
use crate::flags::duration;
use crate::flags::peer::PeerFlags;
use crate::flags::settings::KeyFlags;
use crate::output::{check_run_folder, inputs};

const EXAMPLE: &str = "Example, with one command for each party:
  caesar stream --data payments.csv --labels chargebacks.csv --follow --id id --label fraud --out bank-model \\
                --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar stream --data incoming/ --id id --out shop-model \\
                --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>

Ctrl-C or SIGTERM, on either side, ends both with a last model. The same commands go on from there.";

const DATA: &str =
    "This party's rows: a file, a folder that receives files, or `-` for standard input";
const SHARED: &str = "Learning (chosen by the label party)";
const CONSENT: &str = "Disclosure (both parties must ask)";

/// Keep training with the other party as rows arrive, and keep a current model
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE, mut_arg("data", |data| data.help(DATA).value_name("PATH")))]
#[command(mut_arg("duplicates", |flag| flag.hide(true)), mut_arg("min_count", |flag| flag.hide(true)))]
pub(crate) struct Stream {
    /// The folder for the model, its summary and checkpoints; a stream that was run there goes on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Start anew, in place of the model or the stream in --out
    #[arg(long)]
    overwrite: bool,

    /// Keep reading files as they grow, through rotations
    #[arg(long)]
    follow: bool,

    /// Read the folders inside a watched folder too
    #[arg(long)]
    subfolders: bool,

    /// A second source, with ids and labels; --label then names its column
    #[arg(long, value_name = "PATH")]
    labels: Option<PathBuf>,

    /// Hold back every row this long, so that the peer cannot tell when within that time its label came
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = duration::parse)]
    label_delay: Duration,

    /// The column of --data that says insert, update or delete
    #[arg(long, value_name = "COLUMN")]
    operation: Option<String>,

    /// Warn of a line that cannot be used and go on, rather than end before it
    #[arg(long)]
    skip_bad_lines: bool,

    /// How long a row waits for its match
    #[arg(long, value_name = "TIME", default_value = "30days", value_parser = duration::parse)]
    match_window: Duration,

    /// The most rows that wait for a match; beyond that, reading pauses or the oldest are dropped
    #[arg(long, value_name = "ROWS", default_value_t = StreamOptions::default().max_pending)]
    max_pending: usize,

    /// Start from the features and weights of this party's earlier model
    #[arg(long, value_name = "DIR")]
    warm_start: Option<PathBuf>,

    /// How much work a failure may lose
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration::parse)]
    checkpoint_every: Duration,

    /// How often to print the status and write summary.json
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = duration::parse)]
    status_every: Duration,

    /// How many of the latest held-out rows AUC and KS are taken over
    #[arg(long, value_name = "ROWS", default_value_t = StreamOptions::default().metrics_window)]
    metrics_window: usize,

    /// Publish a model after so many rows, such as 8192, or at an interval, such as 10m [default: 1m]
    #[arg(long, value_name = "ROWS|TIME", value_parser = cadence, help_heading = SHARED)]
    publish_every: Option<Cadence>,

    /// How many matched rows the columns' kinds and scales are taken from [default: 1024]
    #[arg(long, value_name = "ROWS", help_heading = SHARED)]
    warmup: Option<usize>,

    /// Rows in a step [default: 128]
    #[arg(long, value_name = "N", help_heading = SHARED)]
    batch_size: Option<u32>,

    /// How long a matched row waits for a full batch [default: 5s]
    #[arg(long, value_name = "TIME", value_parser = duration::parse, help_heading = SHARED)]
    max_wait: Option<Duration>,

    /// The lasting rate: a higher one follows drift sooner, with more noise [default: 1]
    #[arg(long, value_name = "RATE", help_heading = SHARED)]
    learning_rate: Option<f64>,

    /// L2 regularisation: 1 is scikit-learn's C = 1 on 131,072 rows, and 0 is none [default: 1]
    #[arg(long, value_name = "STRENGTH", help_heading = SHARED)]
    l2: Option<f64>,

    /// `balanced` makes both classes of the warm-up count the same [default: none]
    #[arg(
        long,
        value_name = "WEIGHTS",
        value_parser = choice(&[("none", false), ("balanced", true)]),
        help_heading = SHARED
    )]
    class_weight: Option<bool>,

    /// Score this fraction of the matched rows instead of training on them; the label party learns the scores
    #[arg(long, value_name = "FRACTION", help_heading = CONSENT)]
    holdout: Option<f64>,

    /// Publish plain weights instead of sealed ones; any two show their owner the gradient between them
    #[arg(long, help_heading = CONSENT)]
    plain: bool,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    keys: KeyFlags,
    #[command(flatten)]
    encode: EncodeFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Stream {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        if self.labels.as_ref() == Some(&self.read.data) {
            return Err(Failure::new(
                Kind::Usage,
                "--labels is the same as --data; leave it out if the rows hold their labels",
            ));
        }
        let mut inputs = inputs(&self.read, &self.peer, &self.cluster, context);
        inputs.extend(self.labels.as_deref());
        check_run_folder(&self.out, &inputs)?;
        let warm_start = self.warm_start.as_deref().map(Model::load).transpose()?;
        let mut options = self.options();
        options.warm_start = warm_start.as_ref();

        let rows = self.source(&self.read.data);
        let labels = self.labels.as_deref().map(|path| self.source(path));
        let summary = self
            .peer
            .session(&self.cluster, context)?
            .stream(rows, labels, &self.out, &options)?;

        let rows = summary.training_rows;
        let out = self.out.display().to_string();
        let kind = if summary.sealed {
            "sealed model"
        } else {
            "model"
        };
        let out = escape(&out);
        context.console.print(match rows {
            0 => format!("no row has been trained on, so there is no model yet; the stream can go on from {out}"),
            _ => format!("trained on {rows} matched rows; the {kind} is in {out}"),
        })
    }

    fn options(&self) -> StreamOptions<'_> {
        let mut options = StreamOptions::default();
        let choices = &mut options.choices;
        self.keys.choose(choices);
        choices.batch_size = self.batch_size;
        choices.learning_rate = self.learning_rate;
        choices.l2 = self.l2;
        choices.balanced = self.class_weight;
        choices.holdout = self.holdout;
        choices.sealed = self.plain.then_some(false);
        options.warmup = self.warmup;
        options.max_wait = self.max_wait;
        options.publish_every = self.publish_every;
        options.read = self.read.options();
        options.columns = self.encode.options();
        options.read.operation = self.operation.clone();
        options.skip_bad_lines = self.skip_bad_lines;
        options.label_delay = self.label_delay;
        options.subfolders = self.subfolders;
        options.match_window = self.match_window;
        options.max_pending = self.max_pending;
        options.checkpoint_every = self.checkpoint_every;
        options.status_every = self.status_every;
        options.metrics_window = self.metrics_window;
        options.overwrite = self.overwrite;
        options
    }

    fn source(&self, path: &Path) -> Source {
        match path.to_str() {
            Some("-") => Source::Reader("standard input".into(), Box::new(std::io::stdin())),
            _ if self.follow => Source::Follow(path.into()),
            _ => Source::Path(path.into()),
        }
    }
}

fn cadence(text: &str) -> Result<Cadence, &'static str> {
    let time = || {
        duration::parse(text)
            .ok()
            .filter(|_| text.parse::<f64>().is_err())
            .map(Cadence::Time)
    };
    text.parse()
        .ok()
        .map(Cadence::Rows)
        .or_else(time)
        .ok_or("give a number of rows, or a time such as 10m")
}
