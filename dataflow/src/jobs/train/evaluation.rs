//! What B makes of the evaluation rows' scores.

use std::borrow::Cow;

use caesar_io::data::{RowMatching, Table, row_names};
use caesar_io::points::PointScale;

use super::run::TrainingRun;
use crate::diagnostics::Error;
use crate::report::{Evaluation, HeldOutScore, points_of};

/// The evaluation rows, with their scores by the joint model and by one of B's columns alone.
pub(super) struct ScoredRows<'a> {
    table: &'a Table,
    /// Those of one id are next to each other.
    rows: &'a [u32],
    labels: &'a [bool],
    joint: Vec<f64>,
    alone: Vec<f64>,
}

impl TrainingRun<'_> {
    /// For B, the `joint` model's scores beside those of a model of its own columns.
    pub(super) fn beside_baseline(
        &self,
        joint: Option<Vec<f64>>,
    ) -> Result<Option<ScoredRows<'_>>, Error> {
        let (Some(joint), Some(rows)) = (joint, &self.evaluation) else {
            return Ok(None);
        };
        let training = self.encode_training_rows()?;
        Ok(Some(ScoredRows {
            table: self.job.options.validation.unwrap_or(self.job.table),
            rows: &self.plan.evaluation_rows,
            labels: &rows.labels,
            joint,
            alone: training.baseline_scores(&self.plan.settings, &rows.features),
        }))
    }
}

impl ScoredRows<'_> {
    pub(super) fn evaluate(&self, history: Vec<(u64, f64)>) -> Option<Evaluation> {
        let ids = RowMatching::of(self.table).runs(self.rows);
        let rows_per_id: Vec<usize> = ids.map(<[u32]>::len).collect();
        let alone = Some(self.alone.as_slice());
        let evaluation = Evaluation::of_ids(&self.joint, alone, self.labels, &rows_per_id)?;
        Some(Evaluation {
            history,
            ..evaluation
        })
    }

    /// Each row, in its table's order.
    pub(super) fn list(&self, scale: PointScale) -> Vec<HeldOutScore> {
        let mut places = vec![None; self.table.rows()];
        for (place, &row) in self.rows.iter().enumerate() {
            places[row as usize] = Some(place);
        }
        let listed = |(name, place): (Cow<str>, Option<usize>)| {
            place.map(|place| HeldOutScore {
                id: name.into_owned(),
                label: self.labels[place],
                score: self.joint[place],
                points: points_of(self.joint[place], scale),
                alone: self.alone[place],
            })
        };
        let rows = row_names(self.table).zip(places);
        rows.filter_map(listed).collect()
    }
}
