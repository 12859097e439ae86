//! A line of another process's `--log-format json`.

use caesar_dataflow::{Event, Phase};
use serde::Deserialize;

use crate::failure::FailureKind;

/// Every phase of the subcommands that are run locally, which do not include `stream`.
const PHASES: [Phase; 8] = [
    Phase::Reading,
    Phase::Matching,
    Phase::Preparing,
    Phase::Whitening,
    Phase::Training,
    Phase::Estimating,
    Phase::Releasing,
    Phase::Scoring,
];

/// The fields of one line. Which of them it really has depends on its event.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct LogRecord {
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

impl LogRecord {
    /// A line that means nothing gives a record with neither a failure nor progress.
    pub(super) fn parse(line: &str) -> Self {
        if let Ok(record) = serde_json::from_str(line) {
            return record;
        }
        // Complaints about flags come before the log is set up, so they are plain text.
        match line.strip_prefix("error: ") {
            Some(mistake) => Self {
                message: mistake.into(),
                exit_code: Some(FailureKind::Usage as u8),
                ..Self::default()
            },
            None => Self::default(),
        }
    }

    pub(super) fn failure(&self) -> Option<FailureKind> {
        self.exit_code.map(FailureKind::from_code)
    }

    pub(crate) fn phase(&self) -> Option<Phase> {
        PHASES
            .into_iter()
            .find(|phase| phase.to_string() == self.phase)
    }

    /// The start, advance or end of a phase that the line reports, if any.
    pub(crate) fn progress(&self) -> Option<Event> {
        let phase = self.phase()?;
        match self.event.as_str() {
            "started" => Some(Event::Started {
                phase,
                total: self.total,
            }),
            "progress" => Some(Event::Advanced {
                done: self.done,
                sent: self.sent,
                received: self.received,
            }),
            "finished" => Some(Event::Finished(phase)),
            _ => None,
        }
    }
}
