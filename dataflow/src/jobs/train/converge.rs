//! The `lattice` protocol's loop, which steps until the weights have settled.

use std::ops::Range;
use std::time::Instant;

use caesar_io::diagnostic::Parameter;
use caesar_io::phrase;

use super::checkpoint::OptimiserState;
use super::errors::StandardErrors;
use super::finish::{Outcome, PlainWeights};
use super::run::TrainingRun;
use crate::diagnostics::{Error, Phase, RowPurpose, Warning};
use crate::engine::FirstWeights;
use crate::jobs::dataset::labels_of_both_classes;
use crate::optimiser::RowWeights;
use crate::privacy::AuditEvent;
use crate::protocols::lattice::{Problem, RowSource, Solver, SolverState, Standing};
use crate::settings::Sealing;

/// Takes a run's remaining steps, from a checkpoint's `state` if there is one.
pub(super) fn converge(
    run: &mut TrainingRun,
    state: Option<SolverState>,
) -> Result<Outcome, Error> {
    let rows = &run.plan.training_rows;
    let labels = labels_of_both_classes(run.job.table, rows, RowPurpose::Shared)?;
    let row_weights = run.row_weights(&labels);
    let is_new = state.is_none();
    let notifier = run.engine.notifier().clone();
    let mut solver = notifier.phase(Phase::Whitening, None, || {
        prepare(run, &labels, &row_weights, state)
    })?;
    if is_new {
        save_checkpoint(run, &solver)?;
    }

    // Nobody knows how many steps a run that stops by itself will take.
    let stops_by_itself = run.plan.settings.protocol.stops_by_itself();
    let steps = (!stops_by_itself).then_some(solver.most_steps() as usize);
    notifier.phase(Phase::Training, steps, || take_steps(run, &mut solver))?;
    // From any of those, the same weights could be released again under another blur.
    run.forget_earlier_checkpoints()?;
    conclude(run, solver)
}

fn prepare<'a>(
    run: &TrainingRun,
    labels: &'a [bool],
    row_weights: &'a RowWeights,
    state: Option<SolverState>,
) -> Result<Solver<'a>, Error> {
    let TrainingRun { job, plan, .. } = run;
    let runtime = run.engine.runtime();
    let table = job.table;
    let link = runtime.peer.link();
    let encode = |rows: Range<usize>| {
        // A large table takes a while, and a lost peer or an interruption should not wait for it.
        if let Some(failure) = link.failure() {
            return Err(failure.into());
        }
        Ok(plan.encoding.apply(table, &plan.training_rows[rows])?)
    };
    let problem = Problem {
        source: RowSource {
            rows: plan.training_rows.len(),
            features: plan.encoding.width(),
            encode: &encode,
            threads: runtime.workers.local_count(),
        },
        labels,
        row_weights,
        setup: plan.settings.protocol_setup(),
        descent: plan.settings.descent(run.tuning),
    };
    match state {
        Some(state) => Solver::resume(runtime, problem, state),
        None => {
            let first = FirstWeights {
                warm_start: job.options.warm_start,
                encoding: &plan.encoding,
                mean_label: row_weights.mean_label(labels),
            };
            Solver::start(runtime, problem, &run.engine.first_values(&first))
        }
    }
}

/// Leaves the final weights in the solver, and in a checkpoint.
fn take_steps(run: &TrainingRun, solver: &mut Solver) -> Result<(), Error> {
    let mut last_checkpoint = Instant::now();
    while solver.standing().is_running() {
        run.engine.report_progress(solver.steps_done());
        let is_due = solver.step(run.engine.runtime(), || {
            run.is_checkpoint_due(last_checkpoint)
        })?;
        if solver.standing() == Standing::Diverged {
            let remedy = phrase!(
                "lower {}, or raise {}",
                Parameter::LearningRate,
                Parameter::L2
            );
            return Err(run.diverged(remedy));
        }
        if is_due || !solver.standing().is_running() {
            save_checkpoint(run, solver)?;
            last_checkpoint = Instant::now();
        }
    }
    run.engine.report_progress(solver.steps_done());
    Ok(())
}

fn save_checkpoint(run: &TrainingRun, solver: &Solver) -> Result<(), Error> {
    run.save_checkpoint(OptimiserState::Lattice(Box::new(solver.state().clone())))
}

/// Seals the weights, releases them, or does both for a model in which only A's stay sealed.
fn conclude(run: &mut TrainingRun, solver: Solver) -> Result<Outcome, Error> {
    let settings = run.plan.settings;
    let converged = solver.standing() == Standing::Converged;
    let mut outcome = Outcome {
        plain: None,
        steps: solver.steps_done(),
        planned_steps: solver.most_steps(),
        converged: Some(converged),
        history: Vec::new(),
        training_work: run.engine.collect_costs()?,
        warnings: Vec::new(),
    };
    if !converged {
        outcome.warnings.push(Warning::NotConverged {
            steps: outcome.steps,
            epochs: settings.epochs,
            was_fixed: !settings.protocol.stops_by_itself(),
        });
    }

    if settings.sealing != Sealing::Neither {
        let (scaling, snapshot) = solver.seal(run.engine.runtime())?;
        run.engine.load_sealed(scaling, snapshot)?;
    }
    let Some(recipients) = settings.sealing.recipients() else {
        return Ok(outcome);
    };
    let mut errors = None;
    if run.deliverables.standard_errors {
        errors = StandardErrors::find(run.engine, &solver, &run.plan.encoding, recipients)?;
        if run.plan.most_rows_per_id(run.job) > 1 {
            outcome.warnings.push(Warning::ErrorsOfRepeatedIds);
        }
        if errors.as_ref().is_some_and(|errors| errors.are_rough) {
            outcome.warnings.push(Warning::RoughErrors);
        }
    }
    let released = run.engine.phase(Phase::Releasing, None, |engine| {
        engine.audit(AuditEvent::releasing(&run.plan.run, recipients))?;
        solver.release(engine.runtime(), recipients)
    })?;
    if let Some(released) = released {
        let wild_rows = (released.wild_rows > 0).then_some(released.wild_rows);
        outcome.warnings.extend(wild_rows.map(Warning::WildLogits));
        outcome.plain = Some(PlainWeights {
            weights: released.weights,
            deviations: released.deviations,
            errors,
        });
    }
    Ok(outcome)
}
