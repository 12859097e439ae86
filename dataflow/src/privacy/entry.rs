//! A line of the audit log. It holds counts, names and settings, and never an id or a value.

use std::collections::BTreeMap;
use std::time::SystemTime;

use caesar_io::net::Fingerprint;
use serde::{Deserialize, Serialize};

use super::budget::Charge;
use crate::diagnostics::{Error, ErrorKind};
use crate::protocols::Recipients;
use crate::report::Role;
use crate::settings::{SettingsList, stored_name};

/// The version of this layout.
pub(super) const FORMAT: u32 = 1;
/// How every line starts, whatever its version.
pub(super) const LINE_START: &[u8] = b"{\"audit_format\":";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    audit_format: u32,
    #[serde(with = "as_rfc3339")]
    pub(super) time: SystemTime,
    #[serde(flatten)]
    pub(super) event: AuditEvent,
    #[serde(flatten)]
    pub(super) meeting: Meeting,
}

impl Entry {
    pub(super) fn now(meeting: &Meeting, event: AuditEvent) -> Self {
        Self {
            audit_format: FORMAT,
            time: SystemTime::now(),
            event,
            meeting: meeting.clone(),
        }
    }
}

/// Who met whom, and for what. Every line has it, so that each can be read by itself.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Meeting {
    pub(crate) command: String,
    pub(crate) role: Role,
    /// A random name, which tells one connection's lines from those of others at the same time.
    pub(crate) connection: String,
    pub(crate) identity: Fingerprint,
    /// The key that the peer has shown.
    pub(crate) peer: Fingerprint,
    /// All that it could have shown. They share its budgets, and are no part of a line.
    #[serde(skip)]
    pub(crate) listed_keys: Vec<Fingerprint>,
}

impl Meeting {
    pub(super) fn is_key_of_peer(&self, key: Fingerprint) -> bool {
        key == self.peer || self.listed_keys.contains(&key)
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(crate) enum AuditEvent {
    /// The parties have met. These are this party's own limits.
    Started { limits: BTreeMap<String, String> },
    /// They are about to train, use or release the model of this name.
    Agreed {
        run: String,
        settings: BTreeMap<String, String>,
    },
    Matched {
        own_rows: u64,
        peer_rows: u64,
        shared_rows: u64,
    },
    /// B is about to learn scores.
    Scoring(Charge),
    /// These parties are about to learn their own weights, as the model of this name.
    Releasing { run: String, weights_of: Vec<Role> },
    Ended {
        /// `success`, or the kind of error. An error's text may quote the data.
        outcome: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        limit: Option<String>,
        /// The scores that B got, counting every time that a row was scored.
        scores: u64,
    },
}

impl AuditEvent {
    pub(super) fn started(limits: &SettingsList) -> Self {
        Self::Started {
            limits: limits.named().into_iter().collect(),
        }
    }

    pub(crate) fn agreed(run: &str, settings: &SettingsList) -> Self {
        Self::Agreed {
            run: run.to_owned(),
            settings: settings.named().into_iter().collect(),
        }
    }

    pub(crate) fn releasing(run: &str, recipients: Recipients) -> Self {
        let weights_of = match recipients {
            Recipients::Both => vec![Role::A, Role::B],
            Recipients::LabelParty => vec![Role::B],
        };
        Self::Releasing {
            run: run.to_owned(),
            weights_of,
        }
    }

    pub(super) fn ended(failure: Option<&Error>, scores: u64) -> Self {
        let limit = failure.and_then(Error::limit);
        Self::Ended {
            outcome: outcome(failure.map(Error::kind)).to_owned(),
            limit: limit.map(|limit| stored_name(limit.parameter())),
            scores,
        }
    }
}

/// These names are part of the format.
fn outcome(failure: Option<ErrorKind>) -> &'static str {
    match failure {
        None => "success",
        Some(ErrorKind::Internal) => "internal",
        Some(ErrorKind::Options) => "options",
        Some(ErrorKind::Data) => "data",
        Some(ErrorKind::Settings) => "settings",
        Some(ErrorKind::Authentication) => "authentication",
        Some(ErrorKind::Link) => "link",
        Some(ErrorKind::PeerStopped) => "peer-stopped",
        Some(ErrorKind::Storage) => "storage",
        Some(ErrorKind::Model) => "model",
        Some(ErrorKind::Diverged) => "diverged",
        Some(ErrorKind::Cluster) => "cluster",
        Some(ErrorKind::Interrupted) => "interrupted",
        Some(ErrorKind::Protocol) => "protocol",
        Some(ErrorKind::Limit) => "limit",
    }
}

mod as_rfc3339 {
    use std::time::SystemTime;

    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(
        time: &SystemTime,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_rfc3339_millis(*time))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<SystemTime, D::Error> {
        let text = String::deserialize(deserializer)?;
        humantime::parse_rfc3339(&text).map_err(serde::de::Error::custom)
    }
}
