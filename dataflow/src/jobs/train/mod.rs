//! Batch training, from meeting the peer to a saved model.

mod account;
mod finish;
mod options;
mod plan;
mod sample;
mod steps;

use std::time::Instant;

use caesar_crypto::Party;
use caesar_io::data::{IdSource, Table};

pub use self::options::TrainOptions;
pub(crate) use self::options::column_inputs;
pub(crate) use self::plan::launch;
use self::plan::{Plan, Progress, Saved};
pub(crate) use self::sample::{Sample, first_intercept, held_out};
use self::steps::Run;
use crate::engine::learner::Learner;
use crate::optimiser::{Scaling, Schedule, shorten_long_rows};
use crate::runtime::cluster::Terms;
use crate::session::{Meeting, Task, persevere};
use crate::storage::folder::RunFolder;
use crate::{Coefficient, Error, Event, Model, Phase, Session, Summary};

/// What training gives one party.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// This party's half of the model.
    pub model: Model,
    /// What the run did, cost and disclosed.
    pub summary: Summary,
    /// This party's weights, with their influence. Empty if the model is sealed.
    pub coefficients: Vec<Coefficient>,
}

impl Session {
    /// Trains with the peer on the rows that both have. The party whose table has labels is B.
    pub fn train(&self, table: &Table, options: &TrainOptions) -> Result<Trained, Error> {
        let party = if table.labels().is_some() {
            Party::B
        } else {
            Party::A
        };
        let warnings = options.check(table, party)?;
        warnings
            .iter()
            .for_each(|warning| (self.observer)(Event::Warning(warning.clone())));
        let inputs = options.inputs(table, self.peer);
        let changed = |saved: &Saved| saved.plan.first_change(party, &options.choices, &inputs);
        let folder = options
            .out
            .map(|out| RunFolder::open(out, options.overwrite, changed))
            .transpose()?;

        let mut safe: Option<Trained> = None;
        let outcome = persevere(self.retry, &self.terms(), || {
            // Once this side has its model the peer may be gone for good, so it is not awaited for ever.
            let terms = if safe.is_some() {
                Terms {
                    wait: Some(self.timeout),
                    ..self.terms()
                }
            } else {
                self.terms()
            };
            self.attempt(Task::Train, Some(party), &terms, |meeting| {
                let mut trained = train(meeting, table, options, &inputs, folder.as_ref())?;
                trained
                    .summary
                    .warnings
                    .splice(0..0, table.warnings().iter().chain(&warnings).cloned());
                if let Some(folder) = &folder {
                    folder.save_summary(&trained.summary)?;
                    trained.model.save_in_locked(&folder.path)?;
                }
                safe = Some(trained);
                // The last checkpoint stays until the peer has its model too, as the peer cannot get it without.
                meeting.swap(&())?;
                folder.as_ref().map_or(Ok(()), RunFolder::clear)
            })
        });
        match (outcome, safe) {
            (Err(error), None) => Err(error),
            (outcome, trained) => {
                let doubt = "this side has its model, but the peer did not confirm its own; if it lacks it, both run \
                    the same command again";
                outcome.unwrap_or_else(|error| {
                    (self.observer)(Event::Warning(format!("{doubt} ({error})")))
                });
                Ok(trained.expect("an attempt succeeds only with a model"))
            }
        }
    }
}

fn train(
    meeting: &Meeting,
    table: &Table,
    options: &TrainOptions,
    inputs: &[(String, String)],
    folder: Option<&RunFolder>,
) -> Result<Trained, Error> {
    let started = Instant::now();
    let peer_keeps_checkpoints = meeting.swap(&folder.is_some())?;
    let folder = folder.filter(|_| peer_keeps_checkpoints);
    let (plan, crew, resumed) = match folder
        .map(|folder| folder.resume::<Saved>(meeting))
        .transpose()?
        .flatten()
    {
        Some(Saved {
            plan,
            scaling,
            progress,
            image,
        }) => {
            meeting.tell(Event::Note(format!(
                "resuming from step {}",
                progress.steps
            )));
            let crew = plan.relaunch(meeting)?;
            (plan, crew, Some((scaling, progress, image)))
        }
        None => {
            Plan::make(meeting, table, options, inputs).map(|(plan, crew)| (plan, crew, None))?
        }
    };
    let settings = &plan.settings;
    let shown: Vec<String> = settings
        .describe()
        .into_iter()
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    meeting.tell(Event::Note(format!("settings: {}", shown.join(", "))));

    let plain_training = || Sample::of(&plan.encoding, table, &plan.training_rows, "shared");
    let evaluation = Sample::of(
        &plan.encoding,
        options.validation.unwrap_or(table),
        &plan.evaluation_rows,
        "evaluation",
    );
    let evaluation = (!plan.evaluation_rows.is_empty())
        .then_some(evaluation)
        .transpose()?;
    let mut training = plain_training()?;
    let mut schedule = Schedule::new(*settings, plan.training_rows.len());
    let scaling = resumed
        .as_ref()
        .map(|(scaling, ..)| scaling.clone())
        .unwrap_or_else(|| {
            let intercept = meeting.party == Party::B || options.warm_start.is_some();
            // Rows that come later, or that are shortened, may have fractions where these have whole numbers.
            let open = settings.sealed || evaluation.is_some() || settings.cubic.is_some();
            Scaling::fit(&training.features, intercept, schedule.step_rule(), open)
        });
    plan.check_truncations(scaling.bits)?;
    if settings.cubic.is_some() {
        shorten_long_rows(&mut training.features);
    }

    let learner = Learner::new(
        meeting,
        &crew,
        settings.key,
        settings.design(),
        scaling,
        schedule.steps_per_epoch(),
    )?;
    let mut run = Run {
        meeting,
        plan: &plan,
        folder,
        learner,
        progress: Progress::default(),
        training,
        evaluation,
    };
    run.leak_warning()
        .into_iter()
        .for_each(|warning| meeting.tell(Event::Warning(warning)));
    if let Some((_, progress, image)) = resumed {
        // What rounding left of the earlier decays follows from the schedule, so no checkpoint holds it.
        for strength in schedule.decays_until(progress.steps) {
            run.learner.decay.factors(&run.learner.scaling, strength);
        }
        run.progress = progress;
        run.learner.restore(&image);
    } else {
        let cold = || {
            if meeting.party == Party::B {
                vec![first_intercept(&run.training.labels, settings)]
            } else {
                Vec::new()
            }
        };
        run.learner.start(
            &options
                .warm_start
                .and_then(|model| model.weights_on(&plan.encoding))
                .unwrap_or_else(cold),
        );
        run.checkpoint()?;
    }
    meeting.phase(Phase::Training, Some(schedule.steps() as usize), || {
        run.train(&mut schedule, options.checkpoint_every)
    })?;

    let mut trained = run.finish(table.ids().is_some(), plain_training)?;
    crew.finish()?;
    let id_columns = &IdSource::of(table).columns;
    let is_known = table.ids().is_none() || !id_columns.is_empty();
    trained.model = trained
        .model
        .matched_by(is_known.then(|| id_columns.clone()));
    let summary = &mut trained.summary;
    summary.own_rows = table.rows();
    summary.planned_steps = schedule.steps();
    summary.seconds = started.elapsed().as_secs_f64();
    Ok(trained)
}
