//! What a stream tells its own party about itself.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a stream stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// Where this party's rows have gone.
    #[serde(flatten)]
    pub counts: Counts,
    /// Rows that are queued, trained on or held out.
    pub matched: u64,
    /// Rows that the peer has announced, and that wait for this party's.
    pub peer_waiting: u64,
    /// Lines that were skipped.
    pub bad_lines: u64,
    /// How many more rows must match before training starts.
    pub warmup_left: u64,
    /// From the arrival of the latest batch's oldest row to the step on it.
    pub lag_seconds: f64,
    /// How long the oldest unmatched row has waited.
    pub oldest_waiting_seconds: f64,
    /// The number of the latest published model, or 0.
    pub version: u64,
    /// For B, how well the latest held-out rows were ranked.
    pub quality: Option<Quality>,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counts {
            waiting,
            expired,
            trained,
            crowded_out,
            ..
        } = self.counts;
        write!(
            f,
            "{waiting} waiting, {} matched, {expired} expired, {trained} trained on",
            self.matched
        )?;
        let occasional = [
            (crowded_out, "crowded out"),
            (self.counts.late, "too late"),
            (self.counts.labels_waiting, "labels waiting"),
            (self.bad_lines, "bad lines"),
            (self.warmup_left, "more to warm up"),
        ];
        for (count, what) in occasional {
            if count > 0 {
                write!(f, ", {count} {what}")?;
            }
        }
        if trained > 0 {
            write!(f, "; lag {:.1} s", self.lag_seconds)?;
        }
        if self.version > 0 {
            write!(f, "; model {}", self.version)?;
        }
        let Some(Quality { rows, auc, ks, .. }) = self.quality else {
            return Ok(());
        };
        write!(
            f,
            "; AUC {auc:.4} and KS {ks:.4} on the latest {rows} held-out rows"
        )
    }
}

/// Where this party's rows have gone, since the stream first started.
///
/// Every row received is counted in exactly one of the fields from `waiting` to `late`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Rows read.
    pub received: u64,
    /// Rows that wait for their label or for the peer's row.
    pub waiting: u64,
    /// Matched rows that wait for their batch.
    pub queued: u64,
    /// Matched rows that were trained on.
    pub trained: u64,
    /// Matched rows that were scored instead.
    pub held_out: u64,
    /// Rows that found no match within the window.
    pub expired: u64,
    /// Rows dropped before the end of the window, to stay within the limit on waiting rows.
    pub crowded_out: u64,
    /// Rows deleted before their batch.
    pub deleted: u64,
    /// Rows replaced by a later one with the same id.
    pub corrected: u64,
    /// Rows ignored because their id had gone out in a batch already.
    pub late: u64,
    /// Labels that wait for their row.
    pub labels_waiting: u64,
    /// Labels whose row did not come in time.
    pub labels_dropped: u64,
}

/// How well the model ranked the latest held-out rows, each scored when it came.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quality {
    /// Rows in the window.
    pub rows: usize,
    /// Those of the positive class.
    pub positives: usize,
    /// Area under the ROC curve, a tie counting half.
    pub auc: f64,
    /// The widest gap between the two classes' distributions of scores.
    pub ks: f64,
}
