//! What one party asks of a stream, and the terms that both agree on.

use std::fmt;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::data::{Duplicates, EncodeOptions, ReadOptions};
use serde::{Deserialize, Serialize};

use crate::diagnostics::error::{Cause, Error};
use crate::session::Meeting;
use crate::settings::Settings;
use crate::{Choices, Model, Protocol};

/// The most rows that may wait, or be in a window. All their blinded ids fit one message.
pub(super) const MAX_ROWS: usize = 10_000_000;
const MAX_WARMUP: usize = 1_000_000;
/// The first steps are 16 times as long, which must be within what batch training allows.
const MAX_RATE: f64 = 50.0;

/// How often a model is published.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cadence {
    /// Whenever so many more rows have been trained on.
    Rows(u64),
    /// After the warm-up, and then at this interval if the model has changed.
    Time(Duration),
}

impl fmt::Display for Cadence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Rows(rows) => rows.fmt(f),
            Self::Time(time) => humantime::format_duration(time).fmt(f),
        }
    }
}

/// One party's options for [`Session::stream`](crate::Session::stream).
#[derive(Clone)]
#[non_exhaustive]
pub struct StreamOptions<'a> {
    /// The settings that both parties share, with a stream's defaults: batches of 128, a lasting rate of 1, and sealed
    /// models. A holdout, and models that are not sealed, take both parties' asking.
    pub choices: Choices,
    /// How many matched rows the scaling is taken from; 1,024 by default. Shared like the choices.
    pub warmup: Option<usize>,
    /// How long a matched row waits for a full batch; five seconds by default. Shared like the choices.
    pub max_wait: Option<Duration>,
    /// How often to publish; every minute by default. Shared like the choices.
    pub publish_every: Option<Cadence>,
    /// How to read the rows. The party that names a label is B. If labels have a source of their own, it is there.
    pub read: ReadOptions,
    /// Whether the folders inside a watched folder are read too. Otherwise each is named in a warning.
    pub subfolders: bool,
    /// How this party's columns become features.
    pub columns: EncodeOptions,
    /// A model to start from, with its features. It only matters until the warm-up is over.
    pub warm_start: Option<&'a Model>,
    /// How much of the stream's running time a row waits for its match; 30 days by default.
    pub match_window: Duration,
    /// How long B holds back each row, so that A cannot tell when within that time its label came; none by default.
    pub label_delay: Duration,
    /// The most rows that wait for a match, and labels for a row; 100,000 by default.
    pub max_pending: usize,
    /// How many of the latest held-out rows B evaluates on; 10,000 by default.
    pub metrics_window: usize,
    /// Whether a line that cannot be used is passed over with a warning. Otherwise the stream ends before it.
    pub skip_bad_lines: bool,
    /// How much work a failure may lose; a minute by default. The shorter of the two parties' holds.
    pub checkpoint_every: Duration,
    /// How often the observer hears the status, and `summary.json` is written; every ten seconds by default.
    pub status_every: Duration,
    /// Whether to start anew, in place of whatever the output folder holds.
    pub overwrite: bool,
    /// Hears the ids of each batch.
    #[cfg(test)]
    pub(super) witness: Option<&'a (dyn Fn(Vec<String>) + Sync)>,
    /// Stands in for the clock: hears each of this party's ticks, and says what time it is from then on.
    #[cfg(test)]
    pub(super) timekeeper: Option<&'a (dyn Fn(&super::run::Tick) -> Duration + Sync)>,
}

impl Default for StreamOptions<'_> {
    fn default() -> Self {
        Self {
            choices: Choices::default(),
            warmup: None,
            max_wait: None,
            publish_every: None,
            read: ReadOptions::default(),
            subfolders: false,
            columns: EncodeOptions::default(),
            warm_start: None,
            match_window: Duration::from_secs(30 * 24 * 3600),
            label_delay: Duration::ZERO,
            max_pending: 100_000,
            metrics_window: 10_000,
            skip_bad_lines: false,
            checkpoint_every: Duration::from_secs(60),
            status_every: Duration::from_secs(10),
            overwrite: false,
            #[cfg(test)]
            witness: None,
            #[cfg(test)]
            timekeeper: None,
        }
    }
}

impl StreamOptions<'_> {
    pub(super) fn party(&self) -> Party {
        if self.read.label.is_some() {
            Party::B
        } else {
            Party::A
        }
    }

    /// Refuses what no stream could do.
    pub(super) fn check(&self, has_label_source: bool) -> Result<(), Error> {
        self.wishes().check(self.party())?;
        let rows = |flag| Cause::OutOfRange {
            flag,
            allowed: "from 1 to 10000000",
        };
        let unfit = |flag| Cause::Incompatible(flag, "a stream");
        first_of([
            (
                !(1..=MAX_ROWS).contains(&self.max_pending),
                rows("--max-pending"),
            ),
            (
                !(1..=MAX_ROWS).contains(&self.metrics_window),
                rows("--metrics-window"),
            ),
            (
                self.match_window.is_zero(),
                Cause::OutOfRange {
                    flag: "--match-window",
                    allowed: "more than 0",
                },
            ),
            (
                self.label_delay >= self.match_window,
                Cause::OutOfRange {
                    flag: "--label-delay",
                    allowed: "less than --match-window",
                },
            ),
            (
                !self.label_delay.is_zero() && self.party() == Party::A,
                Cause::Needs("--label-delay", "--label"),
            ),
            (
                has_label_source && self.party() == Party::A,
                Cause::Needs("--labels", "--label"),
            ),
            (
                self.read.operation.is_some() && self.read.id.is_empty(),
                Cause::Needs("--operation", "--id"),
            ),
            (
                self.read.duplicates == Duplicates::First,
                unfit("--duplicates first"),
            ),
            (self.columns.min_count > 1, unfit("--min-count")),
            (
                self.warm_start.is_some_and(Model::is_sealed),
                Cause::Sealed("the --warm-start"),
            ),
        ])
    }

    fn wishes(&self) -> Wishes {
        let warmup = self.warmup;
        let max_wait = self.max_wait;
        let publish_every = self.publish_every;
        Wishes {
            choices: self.choices.clone(),
            warmup,
            max_wait,
            publish_every,
            is_warm: self.warm_start.is_some(),
        }
    }
}

fn first_of<const N: usize>(mistakes: [(bool, Cause); N]) -> Result<(), Error> {
    mistakes
        .into_iter()
        .find(|(made, _)| *made)
        .map_or(Ok(()), |(_, mistake)| Err(mistake.into()))
}

/// The options that the peer hears.
#[derive(Serialize, Deserialize)]
struct Wishes {
    choices: Choices,
    warmup: Option<usize>,
    max_wait: Option<Duration>,
    publish_every: Option<Cadence>,
    is_warm: bool,
}

impl Wishes {
    fn check(&self, party: Party) -> Result<(), Error> {
        let Self {
            choices,
            warmup,
            publish_every,
            ..
        } = self;
        let range = |flag, allowed| Cause::OutOfRange { flag, allowed };
        let unfit = |flag| Cause::Incompatible(flag, "a stream");
        first_of([
            (
                choices.protocol == Some(Protocol::Paper),
                unfit("--protocol paper"),
            ),
            (choices.epochs.is_some(), unfit("--epochs")),
            (choices.patience.is_some(), unfit("--early-stopping")),
            (
                choices
                    .learning_rate
                    .is_some_and(|rate| !(1e-4..=MAX_RATE).contains(&rate)),
                range("--learning-rate", "from 0.0001 to 50"),
            ),
            (
                warmup.is_some_and(|rows| !(1..=MAX_WARMUP).contains(&rows)),
                range("--warmup", "from 1 to 1000000"),
            ),
            (
                *publish_every == Some(Cadence::Rows(0)),
                range("--publish-every", "at least one row, or a time"),
            ),
        ])?;
        choices.validate(party)
    }
}

/// What the parties agreed on when they met.
#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub(super) settings: Settings,
    pub(super) warmup: usize,
    pub(super) max_wait: Duration,
    pub(super) publish_every: Cadence,
    /// Whether both start from a model, so that the first steps need be no longer than the later ones.
    pub(super) is_warm: bool,
    pub(super) either_is_warm: bool,
}

impl Agreement {
    pub(super) fn reach(meeting: &Meeting, options: &StreamOptions) -> Result<Self, Error> {
        let (a, b) = meeting.by_party(options.wishes(), meeting.swap(&options.wishes())?);
        meeting.require(b.check(Party::B).is_ok())?;
        meeting.both_or_neither("--id", !options.read.id.is_empty())?;
        meeting.both_or_neither("--holdout", options.choices.holdout > Some(0.0))?;
        meeting.both_or_neither("--plain", options.choices.sealed == Some(false))?;

        let with_defaults = Choices {
            batch_size: b.choices.batch_size.or(Some(128)),
            learning_rate: b.choices.learning_rate.or(Some(1.0)),
            sealed: b.choices.sealed.or(Some(true)),
            epochs: Some(1),
            ..b.choices
        };
        let settings = with_defaults.resolve(0);
        a.choices.accept(&settings)?;
        let five_seconds = Duration::from_secs(5);
        let every_minute = Cadence::Time(Duration::from_secs(60));
        Ok(Self {
            settings,
            warmup: adopt("--warmup", a.warmup, b.warmup.unwrap_or(1024))?,
            max_wait: adopt("--max-wait", a.max_wait, b.max_wait.unwrap_or(five_seconds))?,
            publish_every: adopt(
                "--publish-every",
                a.publish_every,
                b.publish_every.unwrap_or(every_minute),
            )?,
            is_warm: a.is_warm && b.is_warm,
            either_is_warm: a.is_warm || b.is_warm,
        })
    }

    /// Names and values to show.
    pub(super) fn describe(&self) -> Vec<(String, String)> {
        let mut shown = self.settings.describe();
        shown.retain(|(name, _)| !["epochs", "seed", "early-stopping"].contains(&name.as_str()));
        let own = [
            ("warmup", self.warmup.to_string()),
            (
                "max-wait",
                humantime::format_duration(self.max_wait).to_string(),
            ),
            ("publish-every", self.publish_every.to_string()),
        ];
        shown.extend(own.map(|(name, value)| (name.to_owned(), value)));
        shown
    }
}

/// B's value, unless A has asked for another.
fn adopt<T: PartialEq + fmt::Debug>(flag: &'static str, a: Option<T>, b: T) -> Result<T, Error> {
    match (a, b) {
        (Some(a), b) if a != b => Err(Cause::Disagreement {
            flag,
            a: format!("{a:?}"),
            b: format!("{b:?}"),
        }
        .into()),
        (_, b) => Ok(b),
    }
}
