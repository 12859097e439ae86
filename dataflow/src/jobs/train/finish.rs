//! From the last step to a model: evaluation, release, and the check that training did not diverge.

use caesar_crypto::Party;
use caesar_io::data::IdSource;

use super::Trained;
use super::run::{TrainingRun, encode_training_rows};
use crate::diagnostics::{Cause, Error, Phase, Warning};
use crate::optimiser::{logit, standard_deviations};
use crate::protocols::LEAST_ANNOUNCED_WIDTH;
use crate::report::{Coefficient, Disclosures, Evaluation, RunKind, Summary};
use crate::storage::{Model, ModelOrigin};

/// With fewer rows than this for each of A's columns, A's plain weights say much of single labels.
const SAFE_ROWS_PER_COLUMN: usize = 10;

impl TrainingRun<'_> {
    pub(super) fn finish(mut self) -> Result<Trained, Error> {
        let training_work = self.engine.collect_costs()?;
        let scores = self.score_evaluation_rows()?;
        let (model, coefficients) = if self.plan.settings.sealed {
            let sealed = self.engine.seal(0, self.plan.encoding.clone())?;
            (Model::sealed(self.origin(), sealed), Vec::new())
        } else {
            self.release()?
        };
        let evaluation = self.evaluate(scores)?;

        let mut summary = self.summary()?;
        summary.record_balance(&training_work);
        summary.evaluation = evaluation;
        self.engine.stop_workers()?;
        summary.seconds = self.started.elapsed().as_secs_f64();
        Ok(Trained {
            model,
            summary,
            coefficients,
        })
    }

    fn origin(&self) -> ModelOrigin {
        let table = self.job.table;
        let columns = &IdSource::of(table).columns;
        // Ids that a program has attached to its table come from no column.
        let are_columns_known = table.ids().is_none() || !columns.is_empty();
        ModelOrigin {
            run: self.plan.run.clone(),
            party: self.job.party,
            id_columns: are_columns_known.then(|| columns.clone()),
        }
    }

    fn release(&mut self) -> Result<(Model, Vec<Coefficient>), Error> {
        let weights = self
            .engine
            .phase(Phase::Releasing, None, |engine| engine.release())?;
        self.refuse_divergence(&weights)?;
        let model = Model::plain(self.origin(), self.plan.encoding.clone(), &weights);

        // An influence is the same in any unit, so it is taken on the encoded features.
        let deviations = standard_deviations(&self.training.features);
        let mut coefficients = Vec::new();
        for (feature, (name, weight)) in model.weights().enumerate() {
            let influence = deviations[feature] * weights[feature + 1].abs();
            coefficients.push(Coefficient {
                name: name.to_owned(),
                weight,
                influence,
            });
        }
        Ok((model, coefficients))
    }

    /// Each party looks at the size of its own part of the logits, and tells the other one bit.
    fn refuse_divergence(&self, weights: &[f64]) -> Result<(), Error> {
        let features = &self.training.features;
        let squares = (0..features.rows()).map(|row| logit(features, weights, row).powi(2));
        let root_mean_square = (squares.sum::<f64>() / features.rows() as f64).sqrt();
        let divergence = self.plan.settings.protocol.divergence();
        if self
            .engine
            .peer()
            .both(root_mean_square <= divergence.largest_logits)?
        {
            return Ok(());
        }
        // Resuming would only give the same weights again.
        if let Some(folder) = self.folder {
            folder.clear_checkpoints()?;
        }
        Err(Cause::Diverged {
            remedy: divergence.remedy,
        }
        .into())
    }

    /// For B, the joint model's `scores` beside those of a model of its own columns.
    fn evaluate(&self, scores: Option<Vec<f64>>) -> Result<Option<Evaluation>, Error> {
        let (Some(joint), Some(rows)) = (scores, &self.evaluation) else {
            return Ok(None);
        };
        let training = encode_training_rows(self.job, &self.plan)?;
        let alone = training.baseline_scores(&self.plan.settings, &rows.features);
        let evaluation = Evaluation::of(&joint, Some(&alone), &rows.labels);
        Ok(evaluation.map(|evaluation| Evaluation {
            history: self.progress.history.clone(),
            ..evaluation
        }))
    }

    fn summary(&self) -> Result<Summary, Error> {
        let Self {
            engine, job, plan, ..
        } = self;
        let disclosures = Disclosures {
            kind: RunKind::Batch {
                is_evaluated: self.evaluation.is_some(),
            },
            settings: &plan.settings,
            has_ids: job.table.ids().is_some(),
        };
        let mut summary = engine.summary(
            &plan.run,
            &plan.settings.list(),
            &disclosures,
            &engine.collect_costs()?,
        );
        summary.own_rows = job.table.rows();
        summary.peer_rows = plan.peer_rows;
        summary.shared_rows = plan.shared_rows();
        summary.training_rows = plan.training_rows.len();
        summary.steps = self.progress.steps;
        summary.planned_steps = self.schedule.steps();

        summary.warnings.extend_from_slice(&job.data_warnings);
        summary.warnings.extend_from_slice(&plan.warnings);
        for warning in [self.wide_release_warning(), engine.shrunk_rows_warning()]
            .into_iter()
            .flatten()
        {
            summary.warnings.push(engine.notifier().word(warning));
        }
        Ok(summary)
    }

    /// B's warning, if releasing A's weights would tell A much about the labels.
    pub(super) fn wide_release_warning(&self) -> Option<Warning> {
        if self.job.party == Party::A || self.plan.settings.sealed {
            return None;
        }
        let rows = self.plan.training_rows.len();
        let peer_columns = self.engine.announced_widths().peer;
        // The least width that a party announces says nothing of its real one.
        let is_wide =
            peer_columns > LEAST_ANNOUNCED_WIDTH && peer_columns * SAFE_ROWS_PER_COLUMN > rows;
        is_wide.then_some(Warning::WideRelease { peer_columns, rows })
    }
}
