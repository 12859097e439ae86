//! Batch training, from meeting the peer to a saved model.
//!
//! The parties first settle a [`plan`]: the settings, the keys and the rows. If that is within
//! their [`limits`], they [`run`] its steps, either by gradient [`descent`] or until they
//! [`converge`]. They store a [`checkpoint`] now and then, and [`finish`] with an evaluation and a
//! model.

mod checkpoint;
mod converge;
mod deliverables;
mod descent;
mod earlier;
mod errors;
mod evaluation;
mod finish;
mod limits;
mod options;
mod plan;
mod run;

use caesar_crypto::Party;
use caesar_io::data::Table;

use checkpoint::{OptimiserState, TrainingCheckpoint};
#[cfg(test)]
pub(crate) use deliverables::DeliverablesRequest;
use earlier::EarlierTables;
pub use options::TrainOptions;
use run::TrainingRun;

use crate::diagnostics::{Cause, Error, ErrorKind, Warning};
use crate::engine::Engine;
use crate::report::{Coefficient, HeldOutScore, Inspection, Measured, Report, Summary};
use crate::runtime::{Task, with_retries};
use crate::session::Session;
use crate::storage::{Model, RunFolder, RunInputs};

/// What training gives one party.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// This party's half of the model.
    pub model: Model,
    /// What the run did, cost and disclosed.
    pub summary: Summary,
    /// This party's weights, with their influence. Empty if they are sealed.
    pub coefficients: Vec<Coefficient>,
    /// The standard error of this party's intercept, if both parties asked for standard errors.
    pub intercept_std_error: Option<f64>,
    /// For B, the rows that the run was evaluated on, in their table's order.
    pub held_out: Vec<HeldOutScore>,
}

impl Trained {
    /// The report on this run, given the inspection of the table that it trained on.
    pub fn report<'a>(&'a self, inspection: &'a Inspection) -> Report<'a> {
        let model = &self.model;
        let weights = model.listed_weights(Measured {
            coefficients: &self.coefficients,
            intercept_std_error: self.intercept_std_error,
            has_std_errors: self.summary.standard_errors,
        });
        Report::new(&self.summary, weights, model.scale(), Some(inspection))
    }
}

/// What this party brings to a run. It is the same in every attempt.
struct TrainingJob<'a> {
    table: &'a Table,
    options: &'a TrainOptions<'a>,
    party: Party,
    inputs: RunInputs,
    /// What was found in the data before the peer was met.
    data_warnings: Vec<String>,
    folder: Option<RunFolder>,
}

impl Session {
    /// Trains with the peer on the rows that both have. The party whose table has labels is B.
    pub fn train(&self, table: &Table, options: &TrainOptions) -> Result<Trained, Error> {
        let earlier = EarlierTables::of(table, options);
        let table = earlier.data.as_ref().unwrap_or(table);
        let options = TrainOptions {
            validation: earlier.validation.as_ref().or(options.validation),
            ..options.clone()
        };
        let job = TrainingJob::prepare(self, table, &options)?;
        let mut saved = None;
        let outcome = with_retries(self.connect_options(), || {
            let mut connect = self.connect_options();
            if saved.is_some() {
                // The peer may have its half too and be gone for good, so it is not awaited for
                // ever.
                connect.wait = Some(connect.timeout);
            }
            self.run_once(Task::Train, job.party, connect, |engine| {
                saved = Some(job.train_and_save(engine)?);
                job.confirm(engine)
            })
        });
        if let Err(error) = outcome {
            // A failure after this side has saved its model is the peer's to mend.
            if saved.is_none() {
                return Err(job.note_if_resumable(error));
            }
            self.notifier
                .warn(Warning::UnconfirmedModel(error.diagnostic()));
        }
        Ok(saved.expect("an attempt succeeds only with a model"))
    }
}

impl<'a> TrainingJob<'a> {
    /// Refuses all that can be refused without the peer, and locks the folder.
    fn prepare(
        session: &Session,
        table: &'a Table,
        options: &'a TrainOptions<'a>,
    ) -> Result<Self, Error> {
        let party = if table.labels().is_some() {
            Party::B
        } else {
            Party::A
        };
        let notifier = &session.notifier;
        // Whoever read the table has shown its own warnings, so those go only into the summary.
        let of_reading = table.diagnostics().iter().cloned();
        let mut data_warnings: Vec<String> =
            of_reading.map(|warning| notifier.word(warning)).collect();
        for warning in options.check(table, party)? {
            data_warnings.push(notifier.warn_and_word(warning));
        }

        let inputs = options.inputs(table);
        let first_change = |stored: &TrainingCheckpoint| {
            stored
                .plan
                .first_change(party, &options.choices, &inputs, stored.tuning)
        };
        let folder = match options.out {
            Some(out) => Some(RunFolder::open(out, options.overwrite, first_change)?),
            None => None,
        };
        Ok(Self {
            table,
            options,
            party,
            inputs,
            data_warnings,
            folder,
        })
    }

    fn train_and_save(&self, engine: &mut Engine) -> Result<Trained, Error> {
        let (mut run, state) = TrainingRun::begin(engine, self)?;
        let descends = run.plan.settings.protocol.as_descent().is_some();
        let outcome = match state {
            Some(OptimiserState::Descent(state)) => descent::descend(&mut run, Some(*state)),
            Some(OptimiserState::Lattice(state)) => converge::converge(&mut run, Some(*state)),
            None if descends => descent::descend(&mut run, None),
            None => converge::converge(&mut run, None),
        }?;
        let trained = run.finish(outcome)?;
        if let Some(folder) = &self.folder {
            folder.save_summary(&trained.summary)?;
            folder.save_model(&trained.model)?;
        }
        Ok(trained)
    }

    /// Whoever has stopped a run should hear that its work is not lost.
    fn note_if_resumable(&self, error: Error) -> Error {
        let is_resumable = self.folder.as_ref().is_some_and(RunFolder::is_resumable);
        if is_resumable && error.kind() == ErrorKind::Interrupted {
            return Cause::InterruptedResumable.into();
        }
        error
    }

    /// The last checkpoint stays until the peer has its model too, as it cannot get that without.
    fn confirm(&self, engine: &Engine) -> Result<(), Error> {
        engine.peer().barrier()?;
        match &self.folder {
            Some(folder) => folder.clear_checkpoints(),
            None => Ok(()),
        }
    }
}
