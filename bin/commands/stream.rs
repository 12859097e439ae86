//! `caesar stream`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use caesar_dataflow::{Cadence, Model, Source, StreamOptions, check_run_folder};
use clap::Args;

use crate::console::{Console, escape_path};
use crate::failure::{Failure, FailureKind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::{EncodeFlags, ReadFlags};
use crate::flags::http::HttpFlags;
use crate::flags::limits::LimitFlags;
use crate::flags::output::inputs;
use crate::flags::peer::PeerFlags;
use crate::flags::settings::{CLASS_WEIGHTS, KeyFlags};
use crate::flags::{choice, duration};
use crate::http::{Server, StreamWatch, Subject};
use crate::process::Invocation;

const EXAMPLE: &str = "Example, with one command for each party:
  caesar stream --data payments.csv --labels chargebacks.csv --follow --id id \
  --label fraud --out bank-model \\
                --listen 0.0.0.0:7400 --identity bank.pem --peer <the shop's fingerprint>
  caesar stream --data incoming/ --id id --out shop-model \\
                --connect bank.example:7400 --identity shop.pem --peer <the bank's fingerprint>

Ctrl-C or SIGTERM, on either side, ends both with a last model. The same commands \
go on from there.";

const DATA_HELP: &str =
    "This party's rows: a file, a folder that receives files, or `-` for standard input";
const LEARNING: &str = "Learning (chosen by the label party)";
const DISCLOSURE: &str = "Disclosure (both parties must ask)";

/// Keep training with the other party as rows arrive, and keep a current model
#[derive(Debug, Args)]
#[command(after_help = EXAMPLE, mut_arg("data", |data| data.help(DATA_HELP).value_name("PATH")))]
#[command(mut_arg("duplicates", |flag| flag.hide(true)))]
#[command(mut_arg("min_count", |flag| flag.hide(true)))]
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

    /// Hold back every row this long, so that the peer cannot tell when within that time its label
    /// came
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

    /// How often to print the status, and renew it in summary.json and for --http
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = duration::parse)]
    status_every: Duration,

    /// How many of the latest held-out rows AUC and KS are taken over
    #[arg(long, value_name = "ROWS", default_value_t = StreamOptions::default().metrics_window)]
    metrics_window: usize,

    /// Publish a model after so many rows, such as 8192, or at an interval, such as 10m [default:
    /// 1m]
    #[arg(long, value_name = "ROWS|TIME", value_parser = cadence, help_heading = LEARNING)]
    publish_every: Option<Cadence>,

    /// How many matched rows the columns' kinds and scales are taken from [default: 1024]
    #[arg(long, value_name = "ROWS", help_heading = LEARNING)]
    warmup: Option<usize>,

    /// Rows in a step [default: 128]
    #[arg(long, value_name = "N", help_heading = LEARNING)]
    batch_size: Option<u32>,

    /// How long a matched row waits for a full batch [default: 5s]
    #[arg(long, value_name = "TIME", value_parser = duration::parse, help_heading = LEARNING)]
    max_wait: Option<Duration>,

    /// The lasting rate: a higher one follows drift sooner, with more noise [default: 1]
    #[arg(long, value_name = "RATE", help_heading = LEARNING)]
    learning_rate: Option<f64>,

    /// L2 regularisation: 1 is scikit-learn's C = 1 on 131,072 rows, and 0 is none [default: 1]
    #[arg(long, value_name = "STRENGTH", help_heading = LEARNING)]
    l2: Option<f64>,

    /// `balanced` makes both classes of the warm-up count the same [default: none]
    #[arg(
        long,
        value_name = "WEIGHTS",
        value_parser = choice(&CLASS_WEIGHTS),
        help_heading = LEARNING
    )]
    class_weight: Option<bool>,

    /// Score this fraction of the matched rows instead of training on them; the label party learns
    /// the scores
    #[arg(long, value_name = "FRACTION", help_heading = DISCLOSURE)]
    holdout: Option<f64>,

    /// Publish plain weights instead of sealed ones; any two show their owner the gradient between
    /// them
    #[arg(long, help_heading = DISCLOSURE)]
    plain: bool,

    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    peer: PeerFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    keys: KeyFlags,
    #[command(flatten)]
    encode: EncodeFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
    #[command(flatten)]
    http: HttpFlags,
}

impl Stream {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        if self.labels.as_ref() == Some(&self.read.data) {
            let mistake =
                "--labels is the same as --data; leave it out if the rows hold their labels";
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        let mut inputs = inputs(&self.read, &self.peer, &self.cluster, invocation);
        inputs.extend(self.labels.as_deref());
        inputs.extend(self.http.inputs());
        inputs.extend(self.encode.bins_file.as_deref());
        check_run_folder(&self.out, &inputs)?;
        let watch = StreamWatch::default();
        let _server = self.start_server(&watch, &invocation.console)?;
        let warm_start = self.warm_start.as_deref().map(Model::load).transpose()?;
        let mut options = self.options()?;
        options.warm_start = warm_start.as_ref();

        let rows = self.source(&self.read.data);
        let labels = self.labels.as_deref().map(|path| self.source(path));
        let session = self.peer.session(&self.limits, &self.cluster, invocation)?;
        let session = session.observer(watch.observer(invocation.console.observer()));
        let summary = session.stream(rows, labels, &self.out, &options)?;

        let out = escape_path(&self.out);
        let model = if summary.sealed {
            "sealed model"
        } else {
            "model"
        };
        let result = match summary.training_rows {
            0 => format!(
                "no row has been trained on, so there is no model yet; the stream can go on from \
                 {out}"
            ),
            rows => format!("trained on {rows} matched rows; the {model} is in {out}"),
        };
        invocation.console.print(result)
    }

    fn start_server(
        &self,
        watch: &StreamWatch,
        console: &Console,
    ) -> Result<Option<Server>, Failure> {
        let Some(address) = &self.http.http else {
            return Ok(None);
        };
        let options = self.http.options(address, console)?;
        Server::start(options, Subject::Stream(watch.clone()), None, console).map(Some)
    }

    fn options(&self) -> Result<StreamOptions<'_>, Failure> {
        let mut options = StreamOptions::default();
        let choices = &mut options.choices;
        self.keys.apply_to(choices);
        choices.batch_size = self.batch_size;
        choices.learning_rate = self.learning_rate;
        choices.l2 = self.l2;
        choices.balanced = self.class_weight;
        choices.holdout = self.holdout;
        if self.plain {
            choices.sealed = Some(false);
        }
        options.warmup = self.warmup;
        options.max_wait = self.max_wait;
        options.publish_every = self.publish_every;
        options.read = self.read.options();
        options.columns = self.encode.load()?;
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
        Ok(options)
    }

    fn source(&self, path: &Path) -> Source {
        if path.as_os_str() == "-" {
            Source::Reader("standard input".into(), Box::new(std::io::stdin()))
        } else if self.follow {
            Source::Follow(path.into())
        } else {
            Source::Path(path.into())
        }
    }
}

fn cadence(text: &str) -> Result<Cadence, &'static str> {
    if let Ok(rows) = text.parse() {
        return Ok(Cadence::Rows(rows));
    }
    // Other flags take a bare number as seconds, but here `1.5` would be a mistaken number of rows.
    let has_unit = text.parse::<f64>().is_err();
    match duration::parse(text) {
        Ok(time) if has_unit => Ok(Cadence::Time(time)),
        _ => Err("give a number of rows, or a time such as 10m"),
    }
}
