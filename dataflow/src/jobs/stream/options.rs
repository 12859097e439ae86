//! What one party asks of a stream, and what can be refused before the peer is troubled.

use std::fmt;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::data::{Binning, Duplicates, EncodeOptions, ReadOptions};
use caesar_io::diagnostic::Parameter;
use caesar_io::feed::Source;
use caesar_io::phrase;
use serde::{Deserialize, Serialize};

use super::agreement::{Proposal, not_for_streams};
use super::matcher::MatchLimits;
use crate::diagnostics::{Cause, Error, check_range, ensure};
use crate::settings::Choices;
use crate::storage::Model;

/// The most rows that may wait, or be in a window. At 32 bytes each, their blinded ids fit one
/// message.
pub(super) const MAX_ROWS: usize = 10_000_000;
const _: () = assert!(32 * MAX_ROWS < caesar_io::net::MAX_MESSAGE);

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
    /// The settings that both parties share, with a stream's defaults: batches of 128, a lasting
    /// rate of 1, and sealed models. A holdout, and models that are not sealed, take both parties'
    /// asking.
    pub choices: Choices,
    /// How many matched rows the scaling is taken from; 1,024 by default. Shared like the choices.
    pub warmup: Option<usize>,
    /// How long a matched row waits for a full batch; five seconds by default. Shared like the
    /// choices.
    pub max_wait: Option<Duration>,
    /// How often to publish; every minute by default. Shared like the choices.
    pub publish_every: Option<Cadence>,
    /// How to read the rows. The party that names a label is B. If labels have a source of their
    /// own, it is there.
    pub read: ReadOptions,
    /// Whether the folders inside a watched folder are read too. Otherwise each is named in a
    /// warning.
    pub subfolders: bool,
    /// How this party's columns become features.
    pub columns: EncodeOptions,
    /// A model to start from, with its features. It only matters until the warm-up is over.
    pub warm_start: Option<&'a Model>,
    /// How much of the stream's running time a row waits for its match; 30 days by default.
    pub match_window: Duration,
    /// How long B holds back each row, so that A cannot tell when within that time its label came;
    /// none by default.
    pub label_delay: Duration,
    /// The most rows that wait for a match, and labels for a row; 100,000 by default.
    pub max_pending: usize,
    /// How many of the latest held-out rows B evaluates on; 10,000 by default.
    pub metrics_window: usize,
    /// Whether a line that cannot be used is passed over with a warning. Otherwise the stream ends
    /// before it.
    pub skip_bad_lines: bool,
    /// How much work a failure may lose; a minute by default. The shorter of the two parties'
    /// holds.
    pub checkpoint_every: Duration,
    /// How often the observer hears the status, and `summary.json` is written; every ten seconds by
    /// default.
    pub status_every: Duration,
    /// Whether to start anew, in place of whatever the output folder holds.
    pub overwrite: bool,
    /// Hears the ids of each batch.
    #[cfg(test)]
    pub(super) witness: Option<&'a (dyn Fn(Vec<String>) + Sync)>,
    /// Stands in for the clock: hears each of this party's ticks, and says what time it is from
    /// then on.
    #[cfg(test)]
    pub(super) timekeeper: Option<&'a (dyn Fn(&super::tick::Tick) -> Duration + Sync)>,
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

    pub(super) fn has_ids(&self) -> bool {
        !self.read.id.is_empty()
    }

    pub(super) fn limits(&self) -> MatchLimits {
        MatchLimits {
            capacity: self.max_pending,
            window: self.match_window,
            delay: self.label_delay,
        }
    }

    /// Refuses what no stream could do, with this source of `labels` if there is one.
    pub(super) fn check(&self, labels: Option<&Source>) -> Result<(), Error> {
        use Parameter::{Id, Label, LabelDelay, Labels, MatchWindow, MaxPending, MetricsWindow};
        Proposal::of(self).validate(self.party())?;
        check_range(MaxPending, Some(self.max_pending), 1..=MAX_ROWS)?;
        check_range(MetricsWindow, Some(self.metrics_window), 1..=MAX_ROWS)?;
        ensure(
            !self.match_window.is_zero(),
            Cause::out_of_range(MatchWindow, "more than 0"),
        )?;
        ensure(
            self.label_delay < self.match_window,
            Cause::out_of_range(LabelDelay, phrase!("less than {}", MatchWindow)),
        )?;
        if self.party() == Party::A {
            ensure(self.label_delay.is_zero(), Cause::needs(LabelDelay, Label))?;
            ensure(labels.is_none(), Cause::needs(Labels, Label))?;
        }
        if self.read.operation.is_some() {
            ensure(self.has_ids(), Cause::needs(Parameter::Operation, Id))?;
        }
        ensure(
            self.read.duplicates != Duplicates::First,
            not_for_streams(Parameter::Duplicates.set_to("first")),
        )?;
        ensure(
            self.read.duplicates != Duplicates::Keep,
            not_for_streams(Parameter::Duplicates.set_to("keep")),
        )?;
        ensure(
            self.read.weight.is_none(),
            not_for_streams(Parameter::Weight),
        )?;
        // The few labels of a warm-up would fix the bins for good.
        ensure(
            self.columns.binning != Some(Binning::Monotone),
            not_for_streams(Parameter::Binning.set_to("monotone")),
        )?;
        ensure(self.read.sheet.is_none(), not_for_streams(Parameter::Sheet))?;
        ensure(
            self.columns.min_count <= 1,
            not_for_streams(Parameter::MinCount),
        )?;
        ensure(
            !self.warm_start.is_some_and(Model::is_sealed),
            Cause::SealedWarmStart,
        )
    }
}
