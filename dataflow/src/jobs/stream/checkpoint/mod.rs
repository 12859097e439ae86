//! What a stream's checkpoint holds, and what must not change between one connection and the next.

mod v1;

use std::path::Path;
use std::time::Duration;

use caesar_crypto::{PublicParts, SecretParts};
use caesar_io::data::Encoding;
use caesar_io::diagnostic::{Parameter, Phrase};
use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::StreamOptions;
use super::limits::TrainedLabels;
use super::matcher::Backlog;
use super::reader::Row;
use super::schedule::StreamSchedule;
use super::sources::Bookmarks;
use super::window::BinnedRow;
use crate::engine::StoredWeights;
use crate::optimiser::ClassWeights;
use crate::settings::{Choices, Settings};
use crate::storage::{Checkpoint, RunInputs, SealedStore, Versioned, as_json};

/// How many of its run's 32 digits the name of a plain model keeps. The others are its version.
const RUN_DIGITS: usize = 24;

#[derive(Serialize, Deserialize)]
pub(super) struct StreamCheckpoint {
    pub(super) plan: StreamPlan,
    /// Counts the checkpoints. Steps will not do, as rows also arrive between them.
    pub(super) number: u64,
    /// The latest model that was published, or 0.
    pub(super) version: u64,
    /// The stream's running time.
    pub(super) clock: Duration,
    pub(super) bookmarks: Bookmarks,
    pub(super) backlog: Backlog<Row>,
    pub(super) window: Vec<BinnedRow>,
    /// `None` during the warm-up.
    pub(super) trainer: Option<StoredTrainer>,
    pub(super) labels: TrainedLabels,
}

/// What a stream is, from its first connection on.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StreamPlan {
    pub(super) run: String,
    pub(super) own_key: SecretParts,
    /// The key that this party's weights are encrypted under. `None` until it is known.
    pub(super) peer_key: Option<PublicParts>,
    pub(super) settings: Settings,
    pub(super) inputs: StreamInputs,
}

/// This party's own options that shape what it stores.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StreamInputs {
    fixed: RunInputs,
    /// These may still change during the warm-up.
    columns: RunInputs,
}

/// What has been learnt since the warm-up.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredTrainer {
    #[serde(with = "as_json")]
    pub(super) encoding: Encoding,
    pub(super) weights: StoredWeights,
    pub(super) class_weights: ClassWeights,
    pub(super) schedule: StreamSchedule,
}

impl StreamInputs {
    pub(super) fn of(options: &StreamOptions) -> Self {
        let read = &options.read;
        let positive = read.positive.iter().chain(&read.also_positive);
        let positive: Vec<&str> = positive.map(String::as_str).collect();
        Self {
            fixed: RunInputs::default()
                .with(Parameter::Id, read.id.join(","))
                .with(Parameter::Label, read.label.as_deref().unwrap_or_default())
                .with(Parameter::Positive, positive.join(","))
                .with(Parameter::Negative, read.negative.join(","))
                .with(Parameter::FoldIds, read.fold_ids),
            columns: RunInputs::default().with_columns(&options.columns),
        }
    }
}

impl StreamPlan {
    /// The first of `settings` that the encrypted weights cannot be carried over to.
    pub(super) fn first_change(&self, settings: &Settings) -> Option<Phrase> {
        let fixed = Choices {
            l2: None,
            holdout: None,
            sealed: None,
            seed: None,
            ..settings.choices()
        };
        Some(fixed.first_difference(&self.settings)?.since_checkpoint())
    }

    /// The encryption key that the peer must come back with. Checkpoints of version 1 lack it, but
    /// the sealed models beside them in `out` have it.
    pub(super) fn expected_peer_key(&self, out: &Path) -> Option<PublicParts> {
        if self.peer_key.is_some() {
            return self.peer_key.clone();
        }
        let published = SealedStore::new(out, &self.run);
        let newest = published.newest_version().ok()??;
        Some(published.load(newest).ok()?.peer_key)
    }

    /// Whether the peer can be told from a stranger with one of the `listed` fingerprints. With no
    /// encryption key to expect, only the fingerprint that the stream began with can vouch for them.
    pub(super) fn can_recognise_peer(&self, out: &Path, listed: &[Fingerprint]) -> bool {
        self.expected_peer_key(out).is_some() || self.inputs.fixed.names_peer_among(listed)
    }

    /// Plain halves have no versions to agree on, so each publication has a name of its own.
    pub(super) fn plain_name(&self, version: u64) -> String {
        format!("{}{:08x}", &self.run[..RUN_DIGITS], version as u32)
    }
}

impl StreamCheckpoint {
    /// The first of this party's inputs that is not what it is `now`.
    pub(super) fn first_change(&self, now: &StreamInputs) -> Option<Phrase> {
        let stored = &self.plan.inputs;
        match stored.fixed.first_change(&now.fixed) {
            None if self.trainer.is_some() => stored.columns.first_change(&now.columns),
            change => change,
        }
    }

    pub(super) fn trained_rows(&self) -> u64 {
        self.trainer
            .as_ref()
            .map_or(0, |trainer| trainer.schedule.trained)
    }
}

impl Versioned for StreamCheckpoint {
    const TAG: &'static str = "stream checkpoint 3";

    fn migrate(tag: &str, body: &[u8]) -> Option<Self> {
        match tag {
            v1::TAG => postcard::from_bytes::<v1::StreamCheckpoint>(body)
                .ok()
                .map(Self::from),
            // It lacks only the last field. Counting the labels from now on understates the rows,
            // and so errs toward a warning.
            "stream checkpoint 2" => {
                let labels = postcard::to_stdvec(&TrainedLabels::default()).ok()?;
                postcard::from_bytes(&Zeroizing::new([body, &labels].concat())).ok()
            }
            _ => None,
        }
    }
}

impl Checkpoint for StreamCheckpoint {
    fn run(&self) -> &str {
        &self.plan.run
    }

    fn made(&self, model: &str) -> bool {
        model.get(..RUN_DIGITS) == self.plan.run.get(..RUN_DIGITS)
    }
}
