//! Holding a run to both parties' limits before its first step, while B can still think again and no
//! work is lost.

use caesar_crypto::Party;
use caesar_io::data::RowMatching;
use caesar_io::model::LabelExposure;

use super::run::TrainingRun;
use crate::diagnostics::{Error, LabelRisk, Warning, WeightSource};
use crate::privacy::{LabelCounts, Repeats, ScoringOccasion, label_risk};

impl TrainingRun<'_> {
    /// A resumed run, which has taken `steps_done` steps, is held to the limits as they are now.
    pub(super) fn check_limits(&self, steps_done: u64) -> Result<(), Error> {
        let engine = &*self.engine;
        engine.admit_shared_rows(self.plan.shared_ids(self.job.table))?;
        engine.admit_rows_per_id(self.plan.most_rows_per_id(self.job), self.repeats())?;
        let risk = self.label_risk();
        engine.admit_columns(self.widths.peer, risk)?;
        if self.evaluation.is_some() {
            let occasion = ScoringOccasion::Evaluation(&self.plan.run);
            let rows = self.plan.evaluation_rows.len();
            engine.check_budgets_ahead(occasion, rows, self.most_evaluations_after(steps_done))?;
            engine.note_score_step();
        }
        if let Some(risk) = risk {
            engine.notifier().warn(Warning::LabelsAtRisk(risk));
        }
        Ok(())
    }

    fn repeats(&self) -> Repeats {
        let settings = &self.plan.settings;
        let has_secret_weights = settings.patience > 0 || settings.sealing.seals(Party::B);
        if self.evaluation.is_some() && has_secret_weights {
            Repeats::ScoredInSecret
        } else {
            Repeats::TrainedOn
        }
    }

    /// The finished model is evaluated, and so is every epoch of a run that may stop early.
    fn most_evaluations_after(&self, steps_done: u64) -> u64 {
        let settings = &self.plan.settings;
        if settings.patience == 0 {
            return 1;
        }
        let rows = self.plan.training_rows.len() as u64;
        let epochs_done = steps_done / rows.div_ceil(settings.batch_size.into());
        1 + u64::from(settings.epochs).saturating_sub(epochs_done)
    }

    /// It is `None` for A. A's equations do not tell the rows of one id apart, so what they put at
    /// stake is whether an id has a positive row.
    pub(super) fn label_exposure(&self) -> Option<LabelExposure> {
        let table = self.job.table;
        let labels = table.labels()?;
        // A row without weight is in none of A's equations, and so hides nothing in them.
        let counts = |row: &u32| {
            table
                .weights()
                .is_none_or(|weights| weights[*row as usize] > 0.0)
        };
        let has_positive =
            |rows: &[u32]| rows.iter().any(|row| counts(row) && labels[*row as usize]);
        let ids = RowMatching::of(table).runs(&self.plan.training_rows);
        let counting_ids = ids.filter(|rows| rows.iter().any(counts));
        let trained_on: Vec<bool> = counting_ids.map(has_positive).collect();
        Some(LabelCounts::of(&trained_on).exposed_to(self.widths.peer))
    }

    /// B's risk, if A is to get weights that may show it the labels.
    pub(super) fn label_risk(&self) -> Option<LabelRisk> {
        let settings = &self.plan.settings;
        if settings.sealing.seals(Party::A) {
            return None;
        }
        let source = if settings.protocol.can_seal() {
            WeightSource::Sealable
        } else {
            WeightSource::Unsealable
        };
        label_risk(self.label_exposure()?, source)
    }
}
