//! When a result was made, by which release, from which data and with whom.

use std::time::SystemTime;

use caesar_io::data::Table;
use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};

/// What lets a reader trace a result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Provenance {
    /// When the work ended, in UTC, as in `2026-01-31T10:30:05Z`.
    pub date: String,
    /// The release of `caesar` that did it.
    pub release: String,
    /// The fingerprint of the key that the peer showed then.
    pub peer_fingerprint: String,
    /// The [`digest`](crate::Table::digest) of this party's table, in hexadecimal, if the work read one.
    pub data_hash: Option<String>,
    /// That of its validation table, if it brought one.
    pub validation_hash: Option<String>,
}

impl Provenance {
    /// Of work that ends now, and has read no table.
    pub(crate) fn now(peer: Fingerprint) -> Self {
        Self {
            date: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            release: env!("CARGO_PKG_VERSION").to_owned(),
            peer_fingerprint: peer.to_string(),
            data_hash: None,
            validation_hash: None,
        }
    }
}

/// A table's digest in hexadecimal.
pub(crate) fn data_hash(table: &Table) -> String {
    blake3::Hash::from_bytes(table.digest()).to_string()
}

/// How a model came from a sealed one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unsealing {
    /// The name of the sealed model's run.
    pub sealed_run: String,
    /// The version that was released. Only a stream publishes more than one.
    pub version: u64,
    /// Whether the sealed model's summary was at hand. If not, nothing is known of the training, and
    /// the summary's figures for it are empty or zero.
    pub has_training_summary: bool,
    /// That of the release.
    pub provenance: Provenance,
}
