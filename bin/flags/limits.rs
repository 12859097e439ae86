//! What this party allows the other to learn, and where that is recorded.

use std::path::{Path, PathBuf};
use std::time::Duration;

use caesar_dataflow::{AuditLog, Limits};
use clap::Args;

use super::duration;
use crate::console::Console;
use crate::failure::{Failure, FailureKind};

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Limits (each party sets its own)")]
pub(crate) struct LimitFlags {
    /// The most rows that may be scored or held out for this peer, over all runs in the audit log
    #[arg(long, value_name = "ROWS")]
    max_scored_rows: Option<u64>,

    /// How often rows may be scored for this peer, over those runs: a `predict` counts once, and so
    /// does each evaluation of held-out rows
    #[arg(long, value_name = "N")]
    max_scorings: Option<u64>,

    /// Count only this far back toward those two, such as 30days [default: the whole log]
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    budget_period: Option<Duration>,

    /// Stop if the parties share fewer rows than this
    #[arg(long, value_name = "ROWS")]
    min_shared_rows: Option<usize>,

    /// For the feature party: stop if the peer would join one id with more rows than this [default:
    /// 1 where that would get round another of these, else no limit]
    #[arg(long, value_name = "ROWS")]
    max_rows_per_id: Option<usize>,

    /// Round the feature party's part of each logit to a multiple of this power of two; 0.25 is
    /// recommended
    #[arg(long, value_name = "STEP")]
    score_step: Option<f64>,

    /// Stop training or a release if the peer announces more columns than this
    #[arg(long, value_name = "N")]
    max_peer_columns: Option<usize>,

    /// For the label party: stop, and do not merely warn, if the peer's plain weights may show it
    /// the labels
    #[arg(long)]
    protect_labels: bool,

    /// In `predict`, tell the peer if this side's data is unlike its training data, but not how
    #[arg(long)]
    share_drift: bool,

    /// The file to which each run's counts and releases are added [default: beside --identity, as
    /// NAME.audit.jsonl]
    #[arg(long, value_name = "FILE")]
    audit_log: Option<PathBuf>,
}

impl LimitFlags {
    pub(crate) fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.max_scored_rows = self.max_scored_rows;
        limits.max_scorings = self.max_scorings;
        limits.budget_period = self.budget_period;
        limits.min_shared_rows = self.min_shared_rows;
        limits.max_rows_per_id = self.max_rows_per_id;
        limits.share_drift = self.share_drift;
        limits.score_step = self.score_step;
        limits.max_peer_columns = self.max_peer_columns;
        limits.protect_labels = self.protect_labels;
        limits
    }

    /// An identity is often in a folder that cannot be written. That stops a run only if the user
    /// depends on the log, by naming it or by having a budget.
    pub(crate) fn open_log(
        &self,
        identity: &Path,
        console: &Console,
    ) -> Result<Option<AuditLog>, Failure> {
        if let Some(path) = &self.audit_log {
            return Ok(Some(AuditLog::open(path)?));
        }
        let has_budget = self.max_scored_rows.is_some() || self.max_scorings.is_some();
        match open_beside(identity) {
            Ok(log) => Ok(Some(log.optional())),
            Err(mut failure) if has_budget => {
                failure.message += " (budgets need an audit log, which --audit-log can name)";
                Err(failure)
            }
            Err(failure) => {
                console.warn(format_args!(
                    "this run is in no audit log, so name one with --audit-log: {}",
                    failure.message
                ));
                Ok(None)
            }
        }
    }
}

fn open_beside(identity: &Path) -> Result<AuditLog, Failure> {
    let no_place = |mistake| Failure::new(FailureKind::Storage, mistake);
    let path = AuditLog::path_beside(identity).map_err(no_place)?;
    Ok(AuditLog::open(&path)?)
}
