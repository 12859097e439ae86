//! Version 1 of a stream's checkpoint, and its migration. These layouts must never change.

use std::time::Duration;

use caesar_crypto::SecretParts;
use caesar_crypto::weighing::RowWeight;
use caesar_io::data::Encoding;
use caesar_io::feed::Position;
use serde::Deserialize;

use super::Inputs;
use crate::engine::learner::Image;
use crate::jobs::stream::intake::{Bookmarks, Row};
use crate::jobs::stream::matcher::Backlog;
use crate::jobs::stream::window::Scored;
use crate::jobs::stream::{course, training};
use crate::optimiser::{Decay, Scaling};
use crate::settings::Settings;
use crate::storage::stored;

pub(super) const TAG: &str = "stream checkpoint 1";

#[derive(Deserialize)]
pub(super) struct Saved {
    run: String,
    own_key: SecretParts,
    settings: Settings,
    inputs: Inputs,
    number: u64,
    version: u64,
    clock: Duration,
    places: [(Position, u64); 2],
    skipped: u64,
    backlog: Backlog<Row>,
    window: Vec<Scored>,
    learnt: Option<Learnt>,
}

#[derive(Deserialize)]
struct Learnt {
    #[serde(with = "stored::json")]
    encoding: Encoding,
    scaling: Scaling,
    image: Image,
    class_weights: [RowWeight; 2],
    trained: u64,
    held_out: u64,
    steps: u64,
    is_warm: bool,
    _step_of_latest_decay: u64,
    undecayed: u64,
}

impl From<Saved> for super::Saved {
    fn from(old: Saved) -> Self {
        let Saved {
            run,
            own_key,
            settings,
            inputs,
            number,
            version,
            clock,
            places,
            skipped,
            backlog,
            window,
            learnt,
        } = old;
        let bookmarks = Bookmarks {
            places,
            skipped,
            id_columns: None,
        };
        let charter = super::Charter {
            run,
            own_key,
            peer_key: None,
            settings,
            inputs,
        };
        Self {
            charter,
            number,
            version,
            clock,
            bookmarks,
            backlog,
            window,
            learnt: learnt.map(Into::into),
        }
    }
}

impl From<Learnt> for training::Learnt {
    fn from(old: Learnt) -> Self {
        let Learnt {
            encoding,
            scaling,
            image,
            class_weights,
            trained,
            held_out,
            steps,
            is_warm,
            undecayed,
            ..
        } = old;
        let course = course::Course {
            trained,
            held_out,
            steps,
            is_warm,
            undecayed,
        };
        Self {
            encoding,
            scaling,
            decay: Decay::default(),
            image,
            class_weights,
            course,
        }
    }
}
