//! The loop over steps, with its decays, evaluations and checkpoints.

use std::time::{Duration, Instant};

use caesar_crypto::sigmoid;
use caesar_operators::Targets;

use super::Sample;
use super::plan::{Plan, Progress, Saved};
use crate::engine::learner::Learner;
use crate::optimiser::Schedule;
use crate::session::Meeting;
use crate::storage::folder::RunFolder;
use crate::{Error, Event, Metrics};

/// A run under way.
pub(super) struct Run<'a> {
    pub(super) meeting: &'a Meeting,
    pub(super) plan: &'a Plan,
    /// `None` unless both parties keep checkpoints.
    pub(super) folder: Option<&'a RunFolder>,
    pub(super) learner: Learner<'a>,
    pub(super) progress: Progress,
    pub(super) training: Sample,
    pub(super) evaluation: Option<Sample>,
}

impl Run<'_> {
    /// Takes the remaining steps. Leaves the final weights in the learner, and in a checkpoint.
    pub(super) fn train(
        &mut self,
        schedule: &mut Schedule,
        checkpoint_every: Duration,
    ) -> Result<(), Error> {
        let class_weights = self.training.class_weights();
        let mut checkpointed = Instant::now();
        while !self.progress.finished {
            let rate = schedule.rate(self.progress.steps);
            let rows = schedule.batch(self.progress.steps);
            let labels = rows
                .iter()
                .filter_map(|&row| self.training.labels.get(row as usize).copied())
                .collect();
            self.learner.step(
                &self.training.features,
                rows,
                Targets {
                    labels,
                    class_weights: caesar_operators::ClassWeights {
                        negative: class_weights[0],
                        positive: class_weights[1],
                    },
                    rate,
                },
            )?;
            self.meeting.advance(self.progress.steps as usize);
            self.progress.steps += 1;

            let done = self.progress.steps;
            schedule
                .decay(done)
                .map_or(Ok(()), |strength| self.learner.decay(strength))?;
            self.progress.finished = done == schedule.steps();
            if self.plan.settings.patience > 0 && done.is_multiple_of(schedule.steps_per_epoch()) {
                self.stop_early_if_stale()?;
            }
            // The workers are busy with this step meanwhile, so asking the peer costs no time.
            let due = checkpointed.elapsed() >= checkpoint_every;
            if self.folder.is_some() && (self.meeting.swap(&due)? || due || self.progress.finished)
            {
                self.checkpoint()?;
                checkpointed = Instant::now();
            }
        }
        self.learner.settle(0)?;
        self.meeting.advance(self.progress.steps as usize);
        Ok(())
    }

    pub(super) fn checkpoint(&mut self) -> Result<(), Error> {
        let Some(folder) = self.folder else {
            return Ok(());
        };
        let image = self.learner.snapshot()?;
        let scaling = self.learner.scaling.clone();
        folder.save(
            self.meeting,
            self.progress.steps,
            &Saved {
                plan: self.plan.clone(),
                scaling,
                progress: self.progress.clone(),
                image,
            },
        )
    }

    /// For B, the probabilities of the evaluation rows.
    pub(super) fn evaluate(&mut self) -> Result<Option<Vec<f64>>, Error> {
        let Some(sample) = &self.evaluation else {
            return Ok(None);
        };
        let logits = self.learner.score(
            &sample.features,
            &(0..sample.features.rows() as u32).collect::<Vec<_>>(),
            drop,
        )?;
        Ok(logits.map(|logits| logits.into_iter().map(sigmoid::plain).collect()))
    }

    /// A learns whether the loss improved, and not what it is.
    fn stop_early_if_stale(&mut self) -> Result<(), Error> {
        let scores = self.evaluate()?;
        let progress = &mut self.progress;
        let improved = self.meeting.decided_by_b(|| {
            let metrics = scores
                .zip(self.evaluation.as_ref())
                .and_then(|(scores, sample)| Metrics::of(&scores, &sample.labels));
            let loss = metrics.map_or(f64::MAX, |metrics| metrics.log_loss);
            let improved = progress.history.iter().all(|&(_, earlier)| loss < earlier);
            progress.history.push((progress.steps, loss));
            Ok(improved)
        })?;
        let (best, stale) = match progress.best.take() {
            Some((best, stale)) if !improved => (best, stale + 1),
            _ => (self.learner.snapshot()?, 0),
        };
        progress.finished |= stale >= self.plan.settings.patience;
        if !progress.finished {
            progress.best = Some((best, stale));
        } else if stale > 0 {
            self.meeting.tell(Event::Note(format!(
                "keeping the weights of {stale} epochs ago, whose held-out loss was least"
            )));
            self.learner.restore(&best);
        }
        Ok(())
    }
}
