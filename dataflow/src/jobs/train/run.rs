//! What a run has under any protocol: its plan, its checkpoints and its held-out rows.

use std::time::Instant;

use caesar_io::diagnostic::Phrase;

use super::TrainingJob;
use super::checkpoint::{OptimiserState, TrainingCheckpoint};
use super::deliverables::Deliverables;
use super::errors::StandardErrors;
use super::plan::Plan;
use crate::diagnostics::{Cause, Error, Phase, RowPurpose};
use crate::engine::Engine;
use crate::jobs::dataset::{Dataset, given_weights};
use crate::optimiser::{RowWeights, Tuning};
use crate::privacy::AuditEvent;
use crate::protocols::AnnouncedWidths;
use crate::storage::RunFolder;

/// A run under way.
pub(super) struct TrainingRun<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) job: &'a TrainingJob<'a>,
    /// Where checkpoints go. `None` unless both parties keep them.
    folder: Option<&'a RunFolder>,
    pub(super) plan: Plan,
    pub(super) deliverables: Deliverables,
    pub(super) tuning: Tuning,
    pub(super) widths: AnnouncedWidths,
    pub(super) evaluation: Option<Dataset>,
    pub(super) started: Instant,
}

impl<'a> TrainingRun<'a> {
    /// Takes the run up at the newest checkpoint that both parties have, and returns the
    /// optimiser's state there. If there is none, it plans a new run.
    pub(super) fn begin(
        engine: &'a mut Engine,
        job: &'a TrainingJob<'a>,
    ) -> Result<(Self, Option<OptimiserState>), Error> {
        let started = Instant::now();
        let deliverables = Deliverables::agree(engine.peer(), job.options)?;
        let both_keep_checkpoints = engine.peer().both(job.folder.is_some())?;
        let folder = job.folder.as_ref().filter(|_| both_keep_checkpoints);
        let checkpoint: Option<TrainingCheckpoint> = match folder {
            Some(folder) => folder.resume(engine.peer(), engine.notifier())?,
            None => None,
        };

        let ((plan, tuning), state) = match checkpoint {
            None => (Plan::make(engine, job)?, None),
            Some(TrainingCheckpoint {
                plan,
                state,
                tuning,
            }) => {
                let steps = state.steps_done();
                engine
                    .notifier()
                    .note(format!("resuming from step {steps}"));
                engine.phase(Phase::Preparing, None, |engine| {
                    let setup = plan.settings.protocol_setup();
                    engine.start_protocol(setup, plan.own_key.clone(), Some(&plan.peer_key))
                })?;
                ((plan, tuning), Some(state))
            }
        };
        let mut settings = plan.settings.list();
        settings.0.extend(deliverables.disclosing());
        engine.notifier().note(settings.to_line());
        engine.audit(AuditEvent::agreed(&plan.run, &settings))?;
        let widths = AnnouncedWidths::swap(engine.peer(), 1 + plan.encoding.width())?;
        if deliverables.standard_errors {
            StandardErrors::check_run(&plan.settings, widths)?;
        }

        let mut evaluation = None;
        if !plan.evaluation_rows.is_empty() {
            let table = job.options.validation.unwrap_or(job.table);
            let rows = &plan.evaluation_rows;
            let purpose = RowPurpose::Evaluation;
            evaluation = Some(Dataset::encode(&plan.encoding, table, rows, purpose)?);
        }
        let run = Self {
            engine,
            job,
            folder,
            plan,
            deliverables,
            tuning,
            widths,
            evaluation,
            started,
        };
        run.check_limits(state.as_ref().map_or(0, OptimiserState::steps_done))?;
        Ok((run, state))
    }

    /// The training rows as they are, without any adjustment by the protocol.
    pub(super) fn encode_training_rows(&self) -> Result<Dataset, Error> {
        let Plan {
            encoding,
            training_rows,
            ..
        } = &self.plan;
        Dataset::encode(encoding, self.job.table, training_rows, RowPurpose::Shared)
    }

    /// What the training rows count for, given their `labels`.
    pub(super) fn row_weights(&self, labels: &[bool]) -> RowWeights {
        let given = given_weights(self.job.table, &self.plan.training_rows);
        RowWeights::of(self.plan.settings.weighting, labels, given.as_deref())
    }

    /// Whether a checkpoint is due by either party's clock. The workers should be busy with a step
    /// meanwhile, so that asking the peer costs no time.
    pub(super) fn is_checkpoint_due(&self, last_checkpoint: Instant) -> Result<bool, Error> {
        if !self.keeps_checkpoints() {
            return Ok(false);
        }
        let is_due = last_checkpoint.elapsed() >= self.job.options.checkpoint_every;
        self.engine.peer().either(is_due)
    }

    pub(super) fn keeps_checkpoints(&self) -> bool {
        self.folder.is_some()
    }

    pub(super) fn save_checkpoint(&self, state: OptimiserState) -> Result<(), Error> {
        let Some(folder) = self.folder else {
            return Ok(());
        };
        let steps = state.steps_done();
        let checkpoint = TrainingCheckpoint {
            plan: self.plan.clone(),
            state,
            tuning: self.tuning,
        };
        folder.save_checkpoint(self.engine.peer(), steps, &checkpoint)
    }

    pub(super) fn forget_earlier_checkpoints(&self) -> Result<(), Error> {
        self.folder
            .map_or(Ok(()), RunFolder::forget_earlier_checkpoints)
    }

    /// The error of a run that has diverged. Its checkpoints go, because resuming would only give
    /// the same weights again.
    pub(super) fn diverged(&self, remedy: Phrase) -> Error {
        match self.folder.map(RunFolder::clear_checkpoints) {
            Some(Err(error)) => error,
            _ => Cause::Diverged { remedy }.into(),
        }
    }
}
