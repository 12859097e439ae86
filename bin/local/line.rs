//! A line of another process's `--log-format json`.

use caesar_dataflow::{Event, Phase};
use serde::Deserialize;

use crate::failure::Kind;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Line {
    event: String,
    pub(super) message: String,
    exit_code: Option<u8>,
    phase: String,
    done: u64,
    pub(crate) total: Option<u64>,
    sent: u64,
    received: u64,
    /// Since the phase began.
    pub(crate) seconds: f64,
}

impl Line {
    /// Complaints about flags come before the log is set up, so they are plain text.
    pub(super) fn parse(text: String) -> Self {
        serde_json::from_str(&text).unwrap_or_else(|_| match text.strip_prefix("error: ") {
            Some(mistake) => Self {
                message: mistake.into(),
                exit_code: Some(Kind::Usage as u8),
                ..Self::default()
            },
            None => Self::default(),
        })
    }

    pub(super) fn failure(&self) -> Option<Kind> {
        self.exit_code.map(Kind::from_code)
    }

    /// The progress that the line reports, if any.
    pub(crate) fn progress(&self) -> Option<(Phase, Event)> {
        use Phase::{Matching, Preparing, Reading, Releasing, Scoring, Training};
        let mut phases = [Reading, Matching, Preparing, Training, Releasing, Scoring].into_iter();
        let phase = phases.find(|phase| phase.to_string() == self.phase)?;
        let event = match self.event.as_str() {
            "started" => Event::Started {
                phase,
                total: self.total,
            },
            "progress" => Event::Advanced {
                done: self.done,
                sent: self.sent,
                received: self.received,
            },
            "finished" => Event::Finished(phase),
            _ => return None,
        };
        Some((phase, event))
    }
}
