//! From the last step to a model, its evaluation and its summary.

use std::sync::Arc;

use caesar_crypto::{Party, sigmoid};
use caesar_io::data::drift::{ScoreBasis, ScoreDistribution};
use caesar_io::data::{Binning, IdSource};
use caesar_io::diagnostic::Parameter;
use caesar_operators::WorkerCost;

use super::Trained;
use super::errors::StandardErrors;
use super::run::TrainingRun;
use crate::diagnostics::{Error, Warning};
use crate::engine::ScoringWeights;
use crate::jobs::reasons::partner_mean;
use crate::privacy::ScoringOccasion;
use crate::report::{Coefficient, Disclosures, Provenance, RunKind, Summary};
use crate::settings::Sealing;
use crate::storage::{Model, ModelOrigin};

/// What a run's steps have led to, whichever optimiser took them.
pub(super) struct Outcome {
    /// This party's weights, if it is to have them. Whatever stays sealed is in the engine.
    pub(super) plain: Option<PlainWeights>,
    pub(super) steps: u64,
    pub(super) planned_steps: u64,
    /// See [`Summary::converged`].
    pub(super) converged: Option<bool>,
    /// See [`Evaluation::history`](crate::Evaluation::history).
    pub(super) history: Vec<(u64, f64)>,
    /// What each worker had done when the last step ended.
    pub(super) training_work: Vec<WorkerCost>,
    /// Those that have not been given yet.
    pub(super) warnings: Vec<Warning>,
}

pub(super) struct PlainWeights {
    /// On the encoded features, intercept first.
    pub(super) weights: Vec<f64>,
    /// Each encoded feature's standard deviation.
    pub(super) deviations: Vec<f64>,
    /// The weights' standard errors, if both parties asked for them.
    pub(super) errors: Option<StandardErrors>,
}

impl TrainingRun<'_> {
    /// For B, the probabilities of the evaluation rows, if there are any.
    pub(super) fn score_evaluation_rows(
        &mut self,
        weights: ScoringWeights,
    ) -> Result<Option<Vec<f64>>, Error> {
        let Some(evaluation) = &self.evaluation else {
            return Ok(None);
        };
        let occasion = ScoringOccasion::Evaluation(&self.plan.run);
        let logits = self.engine.score(&evaluation.features, weights, occasion)?;
        Ok(logits.map(probabilities))
    }

    pub(super) fn finish(mut self, mut outcome: Outcome) -> Result<Trained, Error> {
        let plain = outcome.plain.as_ref();
        let weights = plain.map(|plain| plain.weights.as_slice());
        let scores = self.score_evaluation_rows(self.weights_to_evaluate(weights))?;
        let features = self.evaluation.as_ref().map(|rows| &rows.features);
        let protocol = self.plan.settings.protocol.kind();
        let partner_mean = partner_mean(protocol, features.zip(scores.as_deref()), weights);
        let score_distribution = self.score_distribution(scores.as_deref(), weights)?;
        let model = self
            .model(weights)?
            .with_partner_mean(partner_mean)
            .with_score_distribution(score_distribution);
        let coefficients = plain.map_or(Vec::new(), |plain| coefficients(&model, plain));
        let errors = plain.and_then(|plain| plain.errors.as_ref());
        let intercept_std_error = errors.and_then(|errors| errors.intercept);
        let scored = self.beside_baseline(scores)?;
        let history = std::mem::take(&mut outcome.history);
        let evaluation = scored.as_ref().and_then(|rows| rows.evaluate(history));
        let held_out = scored.map_or(Vec::new(), |rows| rows.list(model.scale()));
        outcome.warnings.extend(self.engine.shrunk_rows_warning());
        let mut summary = self.summary(outcome)?;
        summary.evaluation = evaluation;
        self.engine.stop_workers()?;
        summary.seconds = self.started.elapsed().as_secs_f64();
        Ok(Trained {
            model,
            summary,
            coefficients,
            intercept_std_error,
            held_out,
        })
    }

    /// Two ways of rounding one logit would together show more than either. So the finished model is
    /// evaluated as its best epoch was, if epochs were, and otherwise as a prediction would be.
    fn weights_to_evaluate<'a>(&self, plain: Option<&'a [f64]>) -> ScoringWeights<'a> {
        let settings = &self.plan.settings;
        if settings.patience > 0 {
            return ScoringWeights::Secret;
        }
        ScoringWeights::of(settings.sealing, plain)
    }

    fn model(&mut self, weights: Option<&[f64]>) -> Result<Model, Error> {
        let origin = self.origin();
        let encoding = self.plan.encoding.clone();
        let sealing = self.plan.settings.sealing;
        if let (Sealing::Neither, Some(weights)) = (sealing, weights) {
            return Ok(Model::plain(origin, encoding, weights));
        }
        let sealed = Arc::new(self.engine.seal(0, encoding)?);
        Ok(match sealing {
            Sealing::Partner => Model::partner_sealed(origin, sealed, weights),
            _ => Model::sealed(origin, sealed),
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
            fold_ids: IdSource::of(table).folding,
            label_exposure: self.label_exposure(),
            scale: self.deliverables.scale,
        }
    }

    /// What B's later scores are compared with. Learning those of the training rows would be a
    /// further disclosure, so without evaluation rows it has only its own part of them.
    fn score_distribution(
        &self,
        evaluation_scores: Option<&[f64]>,
        weights: Option<&[f64]>,
    ) -> Result<Option<ScoreDistribution>, Error> {
        let Self { job, plan, .. } = self;
        let (basis, scores) = match (evaluation_scores, weights) {
            (Some(scores), _) => (ScoreBasis::Evaluation, scores.to_vec()),
            (None, Some(weights)) if job.party == Party::B => {
                let rows = &plan.training_rows;
                let parts = plan.encoding.own_parts(job.table, rows, weights)?;
                (ScoreBasis::OwnPart, parts)
            }
            (None, _) => return Ok(None),
        };
        Ok(Some(ScoreDistribution::of(basis, scores)))
    }

    fn provenance(&self) -> Provenance {
        let hash_of = |table| {
            let hash = self.job.inputs.get(table).filter(|hash| !hash.is_empty());
            hash.map(String::from)
        };
        Provenance {
            data_hash: hash_of(Parameter::Data),
            validation_hash: hash_of(Parameter::Validation),
            ..Provenance::now(self.engine.peer().link().peer())
        }
    }

    fn summary(&self, outcome: Outcome) -> Result<Summary, Error> {
        let Self {
            engine, job, plan, ..
        } = self;
        let disclosures = Disclosures {
            kind: RunKind::Batch {
                is_evaluated: self.evaluation.is_some(),
                has_repeated_ids: plan.most_rows_per_id(job) > 1,
                has_omitted_positions: plan.has_omitted_positions(job.table),
                has_monotone_bins: job.options.columns.binning == Some(Binning::Monotone),
                has_standard_errors: self.deliverables.standard_errors,
            },
            settings: &plan.settings,
            has_ids: job.table.ids().is_some(),
            score_step: engine.score_step(),
        };
        let mut summary = engine.summary(
            &plan.run,
            &plan.settings.list(),
            &disclosures,
            &engine.collect_costs()?,
        );
        summary.provenance = Some(self.provenance());
        summary.standard_errors = self.deliverables.standard_errors && outcome.plain.is_some();
        summary.own_rows = job.table.rows();
        summary.peer_rows = plan.peer_rows;
        summary.shared_rows = plan.shared_rows();
        summary.training_rows = plan.training_rows.len();
        summary.features = plan.encoding.width();
        summary.peer_features_padded = self.widths.peer;
        summary.steps = outcome.steps;
        summary.planned_steps = outcome.planned_steps;
        summary.converged = outcome.converged;
        summary.record_balance(&outcome.training_work);

        let notifier = engine.notifier();
        summary.warnings.extend_from_slice(&job.data_warnings);
        summary.warnings.extend_from_slice(&plan.warnings);
        if let Some(risk) = self.label_risk() {
            summary
                .warnings
                .push(notifier.word(Warning::LabelsAtRisk(risk)));
        }
        for warning in outcome.warnings {
            summary.warnings.push(notifier.warn_and_word(warning));
        }
        Ok(summary)
    }
}

fn probabilities(logits: Vec<f64>) -> Vec<f64> {
    logits.into_iter().map(sigmoid::plain).collect()
}

/// An influence is the same in any unit, so it is taken on the encoded features.
fn coefficients(model: &Model, plain: &PlainWeights) -> Vec<Coefficient> {
    let errors = plain.errors.as_ref();
    let coefficient = |(feature, (name, weight)): (usize, (&str, f64))| Coefficient {
        name: name.to_owned(),
        weight,
        influence: plain.deviations[feature] * plain.weights[feature + 1].abs(),
        std_error: errors.and_then(|errors| errors.weights[feature]),
        std_error_vs_reference: errors.and_then(|errors| errors.contrasts[feature]),
    };
    model.weights().enumerate().map(coefficient).collect()
}
