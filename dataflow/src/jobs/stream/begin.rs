//! Taking a stream up on a new connection, where both parties have it, or else starting it.

use std::time::Duration;

use caesar_crypto::SecretParts;

use super::StreamOptions;
use super::agreement::Agreement;
use super::checkpoint::{StreamCheckpoint, StreamPlan};
use super::clock::Clock;
use super::limits::TrainedLabels;
use super::local::LocalState;
use super::matcher::Matcher;
use super::outputs::OutputLog;
use super::run::StreamRun;
use super::trainer::Trainer;
use super::window::MetricsWindow;
use crate::diagnostics::{Error, Phase, Violation, ensure};
use crate::engine::Engine;
use crate::privacy::AuditEvent;
use crate::storage::SealedStore;

/// Versions count up from 1, so none that is honest comes near overflowing.
const VERSION_LIMIT: u64 = u64::MAX / 2;

impl<'a> StreamRun<'a> {
    pub(super) fn begin(
        engine: &'a mut Engine,
        local: &'a mut LocalState,
        options: &'a StreamOptions<'a>,
    ) -> Result<Self, Error> {
        let agreement = Agreement::reach(engine.peer(), options)?;
        let settings = agreement.settings;
        engine.notifier().note(agreement.list().to_line());

        let stored: Option<StreamCheckpoint> =
            local.folder.resume(engine.peer(), engine.notifier())?;
        let is_new = stored.is_none();
        let checkpoint = match stored {
            Some(checkpoint) => {
                if let Some(what) = checkpoint.plan.first_change(&settings) {
                    return Err(local.folder.refuse_change(what));
                }
                let trained = checkpoint.trained_rows();
                engine
                    .notifier()
                    .note(format!("resuming with {trained} rows trained on"));
                checkpoint
            }
            None => empty_checkpoint(engine, local, options, &agreement)?,
        };
        local.sources.seek(checkpoint.bookmarks)?;

        let mut plan = checkpoint.plan;
        engine.audit(AuditEvent::agreed(&plan.run, &agreement.list()))?;
        let published = SealedStore::new(local.folder.path(), &plan.run);
        let version = agree_on_version(engine, checkpoint.version, &published)?;
        let peer_key = plan.expected_peer_key(local.folder.path());
        engine.phase(Phase::Preparing, None, |engine| {
            engine.start_protocol(
                settings.protocol_setup(),
                plan.own_key.clone(),
                peer_key.as_ref(),
            )
        })?;
        plan.peer_key = Some(engine.peer_key().clone());
        plan.inputs = local.inputs.clone();

        let trainer = match checkpoint.trainer {
            Some(stored) => Some(Trainer::resume(engine, settings, stored)?),
            None => None,
        };
        let next_checkpoint = if is_new { 0 } else { checkpoint.number + 1 };
        let mut run = Self {
            matcher: Matcher::restore(engine.party(), options.limits(), checkpoint.backlog),
            engine,
            folder: &local.folder,
            sources: &mut local.sources,
            options,
            agreement,
            plan,
            trainer,
            labels: checkpoint.labels,
            window: MetricsWindow::new(options.metrics_window, checkpoint.window),
            clock: Clock::resume(checkpoint.clock),
            outputs: OutputLog::new(next_checkpoint, version),
            peer_rows_announced: 0,
            lag: Duration::ZERO,
        };
        run.check_limits_at_start()?;
        if is_new {
            run.save_checkpoint()?;
        }
        Ok(run)
    }
}

/// A new stream, in the form of one that has yet to read a row.
fn empty_checkpoint(
    engine: &Engine,
    local: &LocalState,
    options: &StreamOptions,
    agreement: &Agreement,
) -> Result<StreamCheckpoint, Error> {
    let settings = agreement.settings;
    let plan = StreamPlan {
        own_key: SecretParts::generate(settings.key, &mut rand::rng()),
        run: engine.name_run()?,
        peer_key: None,
        settings,
        inputs: local.inputs.clone(),
    };
    Ok(StreamCheckpoint {
        plan,
        number: 0,
        version: 0,
        clock: Duration::ZERO,
        bookmarks: local.origin.clone(),
        backlog: Matcher::new(engine.party(), options.limits()).backlog(),
        window: Vec::new(),
        trainer: None,
        labels: TrainedLabels::default(),
    })
}

/// The latest version that either party has published. That may have been after the checkpoint, and
/// no other pair of halves may get its number.
fn agree_on_version(
    engine: &Engine,
    at_checkpoint: u64,
    published: &SealedStore,
) -> Result<u64, Error> {
    let own = at_checkpoint.max(published.newest_version()?.unwrap_or(0));
    let version = own.max(engine.peer().swap(&own)?);
    ensure(version < VERSION_LIMIT, Violation::ImpossibleVersion)?;
    Ok(version)
}
