//! Holding a stream to both parties' limits: before its first step, and before each model.
//!
//! Two plain models in a row show A its gradient on the rows between them. So the labels that a
//! plain publication puts at risk are those since the one before, however long the stream has run.

use caesar_crypto::Party;
use serde::{Deserialize, Serialize};

use super::Cadence;
use super::run::StreamRun;
use crate::diagnostics::{Error, Warning, WeightSource};
use crate::privacy::{LabelCounts, ScoringOccasion, label_risk};
use crate::protocols::AnnouncedWidths;

/// The labels that a stream has trained on. A's stay empty.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct TrainedLabels {
    pub(super) all: LabelCounts,
    /// Since the latest plain model.
    pub(super) since_publication: LabelCounts,
}

impl TrainedLabels {
    pub(super) fn add(&mut self, labels: &[bool]) {
        let counts = LabelCounts::of(labels);
        self.all.add(counts);
        self.since_publication.add(counts);
    }
}

impl StreamRun<'_> {
    /// On a new connection, before any row is read.
    pub(super) fn check_limits_at_start(&mut self) -> Result<(), Error> {
        if self.agreement.settings.holds_out() {
            self.engine
                .check_budgets_ahead(ScoringOccasion::Stream, 1, 1)?;
            self.engine.note_score_step();
        }
        if self.trainer.is_none() {
            let breach = self.engine.limits().check_warmup(self.agreement.warmup);
            return self.engine.enforce(breach);
        }
        let matched = self.schedule().rows_taken() + self.matcher.counts().queued;
        self.engine.admit_shared_rows(matched as usize)?;
        self.admit_columns(self.engine.announced_widths(), None)
    }

    /// Once the weights have been started, B can tell from the `warmup`'s labels what the first
    /// model will put at risk.
    pub(super) fn check_limits_before_steps(&mut self, warmup: LabelCounts) -> Result<(), Error> {
        let first_model = match self.agreement.publish_every {
            Cadence::Rows(rows) => warmup.scaled_to(rows),
            Cadence::Time(_) => warmup,
        };
        self.admit_columns(self.engine.announced_widths(), Some(first_model))
    }

    pub(super) fn check_limits_before_publishing(&mut self) -> Result<(), Error> {
        let widths = if self.agreement.is_sealed() {
            self.engine.announced_widths()
        } else {
            // The release will announce the columns that are new, but too late to refuse them.
            AnnouncedWidths::swap(self.engine.peer(), self.engine.scaling().width())?
        };
        // With no rows since, these are weights that A has had already.
        let labels = self.labels.since_publication;
        self.admit_columns(widths, (labels.rows > 0).then_some(labels))
    }

    /// The next model differs from the one before by these `labels`.
    fn admit_columns(
        &mut self,
        widths: AnnouncedWidths,
        labels: Option<LabelCounts>,
    ) -> Result<(), Error> {
        let are_exposed = self.engine.party() == Party::B && !self.agreement.is_sealed();
        let risk = labels.filter(|_| are_exposed).and_then(|labels| {
            label_risk(labels.exposed_to(widths.peer), WeightSource::Publication)
        });
        self.engine.admit_columns(widths.peer, risk)?;
        if let Some(risk) = risk
            && !self.outputs.has_warned_of_labels
        {
            let warning = Warning::LabelsAtRisk(risk);
            let text = self.engine.notifier().warn_and_word(warning);
            self.outputs.warnings.push(text);
            self.outputs.has_warned_of_labels = true;
        }
        Ok(())
    }
}
