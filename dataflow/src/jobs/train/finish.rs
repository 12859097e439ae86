//! From the last step to a model: evaluation, release, and the check that training did not diverge.

use super::account::leak_warning;
use super::steps::Run;
use super::{Sample, Trained};
use crate::diagnostics::error::{Cause, Error};
use crate::jobs::baseline;
use crate::optimiser::{Features, entries, logit};
use crate::report::disclosures::{RunKind, disclosures};
use crate::storage::model::Sealed;
use crate::{Coefficient, Evaluation, Model, Phase, Summary};

/// Root-mean-square logits beyond these mean divergence. A cubic is lost past 20, and the sigmoid's ring ends at 1,000.
const LARGEST_LOGITS: [(f64, &str); 2] = [
    (300.0, "lower --learning-rate"),
    (
        30.0,
        "the polynomial left its interval: use --protocol resident, --sigmoid linear or a lower --learning-rate",
    ),
];

impl Run<'_> {
    /// `plain_training` gives B's training rows as they are, for the model of its own columns.
    pub(super) fn finish(
        mut self,
        has_ids: bool,
        plain_training: impl FnOnce() -> Result<Sample, Error>,
    ) -> Result<Trained, Error> {
        let meeting = self.meeting;
        let plan = self.plan;
        let steps = self.learner.work()?;
        let scores = self.evaluate()?;
        let (model, coefficients) = if plan.settings.sealed {
            let own_key = plan.own_key.clone();
            let peer_key = plan.peer_key.clone();
            let encoding = plan.encoding.clone();
            let sealed = Sealed {
                version: 0,
                own_key,
                peer_key,
                encoding,
                image: self.learner.snapshot()?,
                scaling: self.learner.scaling.clone(),
            };
            (Model::sealed(&plan.run, meeting.party, sealed), Vec::new())
        } else {
            let weights = meeting.phase(Phase::Releasing, None, || self.learner.release())?;
            self.refuse_divergence(&weights)?;
            let model = Model::plain(&plan.run, meeting.party, plan.encoding.clone(), &weights);
            let influences = deviations(&self.training.features)
                .into_iter()
                .zip(&weights)
                .skip(1)
                .map(|(deviation, weight)| deviation * weight.abs());
            let coefficient = |((name, weight), influence): ((&str, f64), f64)| Coefficient {
                name: name.to_owned(),
                weight,
                influence,
            };
            let coefficients = model.weights().zip(influences).map(coefficient).collect();
            (model, coefficients)
        };

        let mut summary = Summary::new(plan.run.clone(), model.role());
        if let Some((scores, sample)) = scores.zip(self.evaluation.as_ref()) {
            let alone = baseline::scores(&plain_training()?, &plan.settings, &sample.features);
            let evaluation = Evaluation::of(&scores, Some(&alone), &sample.labels);
            summary.evaluation = evaluation.map(|evaluation| Evaluation {
                history: self.progress.history.clone(),
                ..evaluation
            });
        }
        summary.settings = plan.settings.describe();
        summary.peer_rows = plan.peer_rows;
        summary.training_rows = plan.training_rows.len();
        summary.shared_rows = plan.training_rows.len()
            + if plan.settings.holdout > 0.0 {
                plan.evaluation_rows.len()
            } else {
                0
            };
        summary.features = plan.encoding.width();
        summary.peer_features_padded = self.learner.peer_width;
        summary.steps = self.progress.steps;
        summary.sealed = plan.settings.sealed;
        summary.worker_seconds = steps
            .iter()
            .map(|work| work.time.iter().map(|time| time.as_secs_f64()).sum())
            .collect();
        summary.cluster_bytes = steps.iter().map(|work| work.exchanged).sum();
        let kind = RunKind::Batch {
            is_evaluated: self.evaluation.is_some(),
        };
        summary.disclosed = disclosures(kind, &plan.settings, has_ids);
        summary.warnings = plan
            .warnings
            .iter()
            .cloned()
            .chain(self.leak_warning())
            .chain(self.learner.shrinkage())
            .collect();
        summary.record_costs(&self.learner.work()?, &meeting.link.traffic());
        Ok(Trained {
            model,
            summary,
            coefficients,
        })
    }

    pub(super) fn leak_warning(&self) -> Option<String> {
        leak_warning(
            self.meeting.party,
            &self.plan.settings,
            self.plan.training_rows.len(),
            self.learner.peer_width,
        )
    }

    /// Each party looks at its own part of the logits, and tells the other one bit.
    fn refuse_divergence(&self, weights: &[f64]) -> Result<(), Error> {
        let features = &self.training.features;
        let (largest, remedy) = LARGEST_LOGITS[usize::from(self.plan.settings.cubic.is_some())];
        let mean_square = (0..features.rows())
            .map(|row| logit(features, weights, row).powi(2))
            .sum::<f64>()
            / features.rows() as f64;
        let sound = mean_square.sqrt() <= largest;
        if self.meeting.swap(&sound)? && sound {
            return Ok(());
        }
        self.folder.map_or(Ok(()), |folder| folder.clear())?;
        Err(Cause::Diverged(remedy).into())
    }
}

/// Each column's standard deviation, the intercept's first.
fn deviations(features: &Features) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); features.cols() + 1];
    let rows = features.rows() as f64;
    for (column, value) in (0..features.rows()).flat_map(|row| entries(features, false, row)) {
        sums[column] = (
            sums[column].0 + value / rows,
            sums[column].1 + value * value / rows,
        );
    }
    sums.into_iter()
        .map(|(mean, mean_square)| (mean_square - mean * mean).max(0.0).sqrt())
        .collect()
}
