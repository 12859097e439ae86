//! Version 1 of a stream's checkpoint, and its migration. These layouts must never change.

use std::time::Duration;

use caesar_crypto::SecretParts;
use caesar_io::data::Encoding;
use serde::Deserialize;

use super::{StreamInputs, StreamPlan};
use crate::engine::StoredWeights;
use crate::jobs::stream::limits::TrainedLabels;
use crate::jobs::stream::matcher::Backlog;
use crate::jobs::stream::reader::{Bookmark, Row};
use crate::jobs::stream::schedule::StreamSchedule;
use crate::jobs::stream::sources::Bookmarks;
use crate::jobs::stream::window::BinnedRow;
use crate::optimiser::ClassWeights;
use crate::optimiser::{DecayCarry, Scaling};
use crate::protocols::Snapshot;
use crate::settings::Settings;
use crate::storage::as_json;

pub(super) const TAG: &str = "stream checkpoint 1";

#[derive(Deserialize)]
pub(super) struct StreamCheckpoint {
    run: String,
    own_key: SecretParts,
    settings: Settings,
    inputs: StreamInputs,
    number: u64,
    version: u64,
    clock: Duration,
    rows_bookmark: Bookmark,
    labels_bookmark: Bookmark,
    skipped_lines: u64,
    backlog: Backlog<Row>,
    window: Vec<BinnedRow>,
    trainer: Option<StoredTrainer>,
}

#[derive(Deserialize)]
struct StoredTrainer {
    #[serde(with = "as_json")]
    encoding: Encoding,
    scaling: Scaling,
    snapshot: Snapshot,
    class_weights: ClassWeights,
    trained: u64,
    held_out: u64,
    steps: u64,
    is_warm: bool,
    _step_of_latest_decay: u64,
    undecayed: u64,
}

impl From<StreamCheckpoint> for super::StreamCheckpoint {
    fn from(old: StreamCheckpoint) -> Self {
        Self {
            plan: StreamPlan {
                run: old.run,
                own_key: old.own_key,
                peer_key: None,
                settings: old.settings,
                inputs: old.inputs,
            },
            number: old.number,
            version: old.version,
            clock: old.clock,
            bookmarks: Bookmarks {
                rows: old.rows_bookmark,
                labels: old.labels_bookmark,
                skipped_lines: old.skipped_lines,
                id_columns: None,
            },
            backlog: old.backlog,
            window: old.window,
            trainer: old.trainer.map(Into::into),
            labels: TrainedLabels::default(),
        }
    }
}

impl From<StoredTrainer> for super::StoredTrainer {
    fn from(old: StoredTrainer) -> Self {
        Self {
            encoding: old.encoding,
            weights: StoredWeights {
                scaling: old.scaling,
                decay: DecayCarry::default(),
                snapshot: old.snapshot,
            },
            class_weights: old.class_weights,
            schedule: StreamSchedule {
                trained: old.trained,
                held_out: old.held_out,
                steps: old.steps,
                is_warm: old.is_warm,
                undecayed: old.undecayed,
            },
        }
    }
}
