//! Gradient descent's loop over steps, with its decays, evaluations and checkpoints.

use std::time::Instant;

use caesar_operators::Targets;

use super::checkpoint::{BestEpoch, DescentState, OptimiserState, Progress};
use super::finish::{Outcome, PlainWeights};
use super::run::TrainingRun;
use crate::diagnostics::{Error, Phase};
use crate::engine::{FirstWeights, ScoringWeights, StoredWeights};
use crate::jobs::dataset::Dataset;
use crate::optimiser::{RowWeights, Scaling, ScalingOptions, Schedule, logit, standard_deviations};
use crate::protocols::{Recipients, Snapshot};
use crate::report::Metrics;
use crate::settings::Sealing;

/// Takes a run's remaining steps, from a checkpoint's `state` if there is one.
pub(super) fn descend(
    run: &mut TrainingRun,
    state: Option<DescentState>,
) -> Result<Outcome, Error> {
    let training = run.encode_training_rows()?;
    let mut descent = DescentLoop {
        schedule: Schedule::new(
            run.plan.settings.descent(run.tuning),
            run.plan.training_rows.len(),
        ),
        progress: Progress::default(),
        row_weights: run.row_weights(&training.labels),
        training,
        run,
    };
    match state {
        None => {
            descent.start_weights()?;
            descent.save_checkpoint()?;
        }
        Some(state) => {
            descent.progress = state.progress;
            descent.restore_weights(state.scaling, state.weights)?;
        }
    }
    descent.take_steps()?;
    descent.conclude()
}

struct DescentLoop<'run, 'job> {
    run: &'run mut TrainingRun<'job>,
    schedule: Schedule,
    progress: Progress,
    training: Dataset,
    row_weights: RowWeights,
}

impl DescentLoop<'_, '_> {
    fn start_weights(&mut self) -> Result<(), Error> {
        let settings = &self.run.plan.settings;
        let first = FirstWeights {
            warm_start: self.run.job.options.warm_start,
            encoding: &self.run.plan.encoding,
            mean_label: self.row_weights.mean_label(&self.training.labels),
        };
        let will_score_other_rows =
            settings.sealing != Sealing::Neither || self.run.evaluation.is_some();
        let options = ScalingOptions {
            rule: self.schedule.step_rule(),
            has_intercept: first.has_intercept(self.run.job.party),
            expects_fractions: will_score_other_rows
                || settings.protocol.descent().row_adjustment().is_some(),
        };
        let scaling = Scaling::fit(&self.training.features, options);
        self.check_run_length(&scaling)?;
        let steps_per_epoch = self.schedule.steps_per_epoch();
        self.run
            .engine
            .start_weights(scaling, &first, steps_per_epoch)?;
        self.prepare_for_steps();
        Ok(())
    }

    fn restore_weights(&mut self, scaling: Scaling, snapshot: Snapshot) -> Result<(), Error> {
        self.check_run_length(&scaling)?;
        let decay = self.schedule.carry_after(self.progress.steps, &scaling);
        let stored = StoredWeights {
            scaling,
            decay,
            snapshot,
        };
        let steps_per_epoch = self.schedule.steps_per_epoch();
        self.run.engine.restore_weights(stored, steps_per_epoch)?;
        self.prepare_for_steps();
        Ok(())
    }

    fn check_run_length(&self, scaling: &Scaling) -> Result<(), Error> {
        let plan = &self.run.plan;
        let rows_in_all_epochs = plan.training_rows.len() as u64 * u64::from(plan.settings.epochs);
        let protocol = plan.settings.protocol.descent();
        protocol.check_run_length(rows_in_all_epochs, scaling.scale_bits)
    }

    /// What is left to do once the weights are loaded, whether they are new or restored.
    fn prepare_for_steps(&mut self) {
        if let Some(adjust) = self.run.plan.settings.protocol.descent().row_adjustment() {
            adjust(&mut self.training.features);
        }
    }

    /// Takes the remaining steps. Leaves the final weights in the engine, and in a checkpoint.
    fn take_steps(&mut self) -> Result<(), Error> {
        let notifier = self.run.engine.notifier().clone();
        let steps = self.schedule.steps() as usize;
        notifier.phase(Phase::Training, Some(steps), || {
            let mut last_checkpoint = Instant::now();
            while !self.progress.is_finished {
                self.step()?;
                if self.run.is_checkpoint_due(last_checkpoint)? || self.progress.is_finished {
                    self.save_checkpoint()?;
                    last_checkpoint = Instant::now();
                }
            }
            self.run.engine.wait_for_workers()?;
            self.run.engine.report_progress(self.progress.steps);
            Ok(())
        })
    }

    fn step(&mut self) -> Result<(), Error> {
        let engine = &mut *self.run.engine;
        let step = self.progress.steps;
        let rate_factor = self.schedule.rate_factor(step);
        let rows = self.schedule.batch(step);
        let targets = Targets {
            labels: self.training.labels_of(rows),
            weights: self.row_weights.pick(rows),
            rate_factor,
        };
        engine.step(&self.training.features, rows, targets)?;
        // The engine has returned because the steps before this one are done.
        engine.report_progress(step);

        let done = step + 1;
        self.progress.steps = done;
        self.progress.is_finished = done == self.schedule.steps();
        if let Some(strength) = self.schedule.decay(done) {
            engine.decay(strength)?;
        }
        let ends_an_epoch = done.is_multiple_of(self.schedule.steps_per_epoch());
        if ends_an_epoch && self.run.plan.settings.patience > 0 {
            self.stop_early_if_stale()?;
        }
        Ok(())
    }

    fn save_checkpoint(&mut self) -> Result<(), Error> {
        if !self.run.keeps_checkpoints() {
            return Ok(());
        }
        let state = DescentState {
            weights: self.run.engine.snapshot()?,
            scaling: self.run.engine.scaling().clone(),
            progress: self.progress.clone(),
        };
        self.run
            .save_checkpoint(OptimiserState::Descent(Box::new(state)))
    }

    /// Ends the run, with the best epoch's weights, once that is long enough ago.
    fn stop_early_if_stale(&mut self) -> Result<(), Error> {
        let has_improved = self.agree_on_improvement()?;
        let engine = &mut *self.run.engine;
        let best = match self.progress.best.take() {
            Some(best) if !has_improved => BestEpoch {
                epochs_ago: best.epochs_ago + 1,
                ..best
            },
            _ => BestEpoch {
                weights: engine.snapshot()?,
                epochs_ago: 0,
            },
        };
        self.progress.is_finished |= best.epochs_ago >= self.run.plan.settings.patience;
        if !self.progress.is_finished {
            self.progress.best = Some(best);
        } else if best.epochs_ago > 0 {
            engine.notifier().note(format!(
                "keeping the weights of {} epochs ago, whose held-out loss was least",
                best.epochs_ago
            ));
            engine.roll_back_to(&best.weights)?;
        }
        Ok(())
    }

    /// Whether the held-out loss is the least so far. A learns that, and not what it is.
    fn agree_on_improvement(&mut self) -> Result<bool, Error> {
        let scores = self.run.score_evaluation_rows(ScoringWeights::Secret)?;
        self.run.engine.peer().decided_by_b(|| {
            let metrics = match (&scores, &self.run.evaluation) {
                (Some(scores), Some(evaluation)) => Metrics::of(scores, &evaluation.labels),
                _ => None,
            };
            let loss = metrics.map_or(f64::MAX, |metrics| metrics.log_loss);
            let history = &mut self.progress.history;
            let has_improved = history.iter().all(|&(_, earlier)| loss < earlier);
            history.push((self.progress.steps, loss));
            has_improved
        })
    }

    /// Releases whichever weights are not to be sealed.
    fn conclude(mut self) -> Result<Outcome, Error> {
        let training_work = self.run.engine.collect_costs()?;
        let plain = match self.run.plan.settings.sealing.recipients() {
            Some(recipients) => self.release(recipients)?,
            None => None,
        };
        Ok(Outcome {
            plain,
            steps: self.progress.steps,
            planned_steps: self.schedule.steps(),
            converged: None,
            history: self.progress.history,
            training_work,
            warnings: Vec::new(),
        })
    }

    /// Whoever gets its weights then looks at the size of its own part of the logits, and tells the
    /// other one bit.
    fn release(&mut self, recipients: Recipients) -> Result<Option<PlainWeights>, Error> {
        let TrainingRun { engine, plan, .. } = &mut *self.run;
        let weights = engine.phase(Phase::Releasing, None, |engine| {
            engine.release(&plan.run, recipients)
        })?;
        let features = &self.training.features;
        let divergence = plan.settings.protocol.descent().divergence();
        let is_sound = weights.as_ref().is_none_or(|weights| {
            let squares = (0..features.rows()).map(|row| logit(features, weights, row).powi(2));
            let root_mean_square = (squares.sum::<f64>() / features.rows() as f64).sqrt();
            root_mean_square <= divergence.largest_logits
        });
        if !engine.peer().both(is_sound)? {
            return Err(self.run.diverged(divergence.remedy));
        }
        Ok(weights.map(|weights| PlainWeights {
            weights,
            deviations: standard_deviations(features),
            errors: None,
        }))
    }
}
