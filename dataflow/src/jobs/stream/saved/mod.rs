//! What a stream's checkpoint holds, and what must not change between one meeting and the next.

mod v1;

use std::time::Duration;

use caesar_crypto::{PublicParts, SecretParts};
use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};

use super::StreamOptions;
use super::intake::{Bookmarks, Row};
use super::matcher::Backlog;
use super::training::Learnt;
use super::window::Scored;
use crate::jobs::train::column_inputs;
use crate::settings::Settings;
use crate::storage::folder::Checkpoint;
use crate::storage::stored::Body;

/// How many of its run's digits the name of a plain model keeps. The others are its version.
const RUN_DIGITS: usize = 24;

/// What a stream is, from its first meeting on.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Charter {
    pub(super) run: String,
    pub(super) own_key: SecretParts,
    /// The key that this party's weights are encrypted under. `None` until it is known.
    pub(super) peer_key: Option<PublicParts>,
    pub(super) settings: Settings,
    pub(super) inputs: Inputs,
}

/// This party's own options that shape what it stores, by name.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Inputs {
    identity: Vec<(String, String)>,
    /// These may still change during the warm-up.
    columns: Vec<(String, String)>,
}

impl Inputs {
    pub(super) fn of(options: &StreamOptions, peer: Fingerprint) -> Self {
        let read = &options.read;
        let identity = [
            ("--peer", peer.to_string()),
            ("--id", read.id.join(",")),
            ("--label", read.label.clone().unwrap_or_default()),
            ("--positive", read.positive.clone().unwrap_or_default()),
        ];
        Self {
            identity: identity
                .map(|(flag, value)| (flag.to_owned(), value))
                .into(),
            columns: column_inputs(&options.columns),
        }
    }
}

impl Charter {
    /// The first of `settings` that the encrypted weights cannot be carried over to.
    pub(super) fn first_change(&self, settings: &Settings) -> Option<String> {
        let mut fixed = settings.choices();
        fixed.l2 = None;
        fixed.holdout = None;
        fixed.sealed = None;
        fixed.seed = None;
        let (flag, now, before) = fixed.first_difference(&self.settings)?;
        Some(format!("{flag} ({now}, and before {before})"))
    }

    /// Plain halves have no versions to agree on, so each publication has a name of its own.
    pub(super) fn plain_name(&self, version: u64) -> String {
        format!("{}{:08x}", &self.run[..RUN_DIGITS], version as u32)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    pub(super) charter: Charter,
    /// Counts the checkpoints. Steps will not do, as rows also arrive between them.
    pub(super) number: u64,
    /// The latest model that was published, or 0.
    pub(super) version: u64,
    /// The stream's running time.
    pub(super) clock: Duration,
    pub(super) bookmarks: Bookmarks,
    pub(super) backlog: Backlog<Row>,
    pub(super) window: Vec<Scored>,
    pub(super) learnt: Option<Learnt>,
}

impl Saved {
    /// The first of this party's `inputs` that is not what it was.
    pub(super) fn first_change(&self, inputs: &Inputs) -> Option<String> {
        let Inputs { identity, columns } = &self.charter.inputs;
        let mut before = identity
            .iter()
            .chain(columns.iter().filter(|_| self.learnt.is_some()));
        let changed = before
            .find(|input| !inputs.identity.contains(input) && !inputs.columns.contains(input));
        changed.map(|(flag, _)| flag.clone())
    }
}

impl Body for Saved {
    const TAG: &'static str = "stream checkpoint 2";

    fn migrate(tag: &str, body: &[u8]) -> Option<Self> {
        (tag == v1::TAG)
            .then(|| postcard::from_bytes::<v1::Saved>(body).ok())?
            .map(Into::into)
    }
}

impl Checkpoint for Saved {
    fn run(&self) -> &str {
        &self.charter.run
    }

    fn made(&self, model: &str) -> bool {
        model.get(..RUN_DIGITS) == self.charter.run.get(..RUN_DIGITS)
    }
}
