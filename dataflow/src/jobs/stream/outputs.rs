//! What a stream leaves in its folder as it goes: checkpoints, models and its summary.

use std::sync::Arc;
use std::time::Duration;

use caesar_io::data::Encoding;
use caesar_operators::WorkerCost;

use super::checkpoint::StreamCheckpoint;
use super::origin;
use super::run::StreamRun;
use super::tick::Ticks;
use crate::diagnostics::{Error, Event, Warning};
use crate::privacy::{AuditEvent, LabelCounts};
use crate::protocols::Recipients;
use crate::report::{Counts, Disclosures, RunKind, Status, Summary};
use crate::storage::{Model, ModelOrigin};

/// If more than one row in this many has a value cut down, the warm-up's scaling no longer fits.
const ROWS_PER_CLIPPED_ROW: u64 = 50;

/// What has been stored and said on this connection, and when by the stream's clock.
#[derive(Default)]
pub(super) struct OutputLog {
    next_checkpoint: u64,
    /// Since when there has been something that no checkpoint holds.
    pub(super) unsaved_since: Option<Duration>,
    /// Whether the weights were scaled on fewer rows than the warm-up asks for, to end with a model.
    /// That must not fix the scaling for good. So no checkpoint has them, and a restart goes on with
    /// the warm-up.
    pub(super) is_provisional: bool,
    /// The latest model's version, or 0.
    version: u64,
    publication: Option<Publication>,
    reported_at: Duration,
    pub(super) warnings: Vec<String>,
    /// That warning has counts in it, so its text would be new at every publication.
    pub(super) has_warned_of_labels: bool,
}

/// This connection's latest publication.
struct Publication {
    at: Duration,
    steps: u64,
    /// What the workers had done by then. Asking them takes both parties, so a summary, which each
    /// party writes by its own clock, cannot have anything newer.
    work: Vec<WorkerCost>,
}

impl OutputLog {
    pub(super) fn new(next_checkpoint: u64, version: u64) -> Self {
        Self {
            next_checkpoint,
            version,
            ..Self::default()
        }
    }

    pub(super) fn published_at(&self) -> Option<Duration> {
        self.publication.as_ref().map(|publication| publication.at)
    }
}

impl StreamRun<'_> {
    pub(super) fn write_what_is_due(&mut self, ticks: &Ticks) -> Result<(), Error> {
        if ticks.of_b(self.engine.party()).wants_publication {
            self.publish()?;
        }
        if ticks.either(|tick| tick.wants_checkpoint) {
            self.save_checkpoint()?;
        }
        if self.clock.now().saturating_sub(self.outputs.reported_at) >= self.options.status_every {
            self.report()?;
        }
        Ok(())
    }

    /// Both parties call this together.
    pub(super) fn save_checkpoint(&mut self) -> Result<(), Error> {
        if self.outputs.is_provisional {
            return Ok(());
        }
        let number = self.outputs.next_checkpoint;
        let checkpoint = StreamCheckpoint {
            plan: self.plan.clone(),
            number,
            version: self.outputs.version,
            clock: self.clock.now(),
            bookmarks: self.sources.bookmarks(),
            backlog: self.matcher.backlog(),
            window: self.window.rows(),
            trainer: match &self.trainer {
                Some(trainer) => Some(trainer.store(self.engine)?),
                None => None,
            },
            labels: self.labels,
        };
        self.folder
            .save_checkpoint(self.engine.peer(), number, &checkpoint)?;
        self.sources.commit();
        if number > 0 {
            origin::forget(self.folder.path())?;
        }
        self.outputs.next_checkpoint += 1;
        self.outputs.unsaved_since = None;
        Ok(())
    }

    /// Publishes the model if it has changed. Both parties call this together.
    pub(super) fn publish(&mut self) -> Result<(), Error> {
        let Some(trainer) = &self.trainer else {
            return Ok(());
        };
        let at = self.clock.now();
        let steps = trainer.schedule().steps;
        let published_steps = self
            .outputs
            .publication
            .as_ref()
            .map_or(0, |earlier| earlier.steps);
        if steps == published_steps {
            return Ok(());
        }

        let version = self.outputs.version + 1;
        let encoding = trainer.encoding().clone();
        self.check_limits_before_publishing()?;
        self.outputs.version = version;
        if !self.agreement.is_sealed() {
            self.labels.since_publication = LabelCounts::default();
            // A restart from any earlier point would count these rows again, and could give A a
            // model that differs from this one by only a few.
            self.save_checkpoint()?;
        }
        let model = self.model(version, encoding)?;
        self.folder.save_model(&model)?;

        self.outputs.publication = Some(Publication {
            at,
            steps,
            work: self.engine.collect_costs()?,
        });
        let summary = self.summary();
        self.engine.audit(AuditEvent::Matched {
            own_rows: summary.own_rows as u64,
            peer_rows: summary.peer_rows as u64,
            shared_rows: summary.shared_rows as u64,
        })?;
        self.folder.save_summary(&summary)
    }

    /// Seals or releases the weights as they stand.
    fn model(&mut self, version: u64, encoding: Encoding) -> Result<Model, Error> {
        let peer_columns = self.engine.announced_widths().peer;
        let mut origin = ModelOrigin {
            run: self.plan.run.clone(),
            party: self.engine.party(),
            id_columns: self.sources.id_columns(),
            fold_ids: self.options.read.fold_ids,
            label_exposure: Some(self.labels.all.exposed_to(peer_columns)),
            scale: Default::default(),
        };
        if self.agreement.is_sealed() {
            let sealed = self.engine.seal(version, encoding)?;
            return Ok(Model::sealed(origin, Arc::new(sealed)));
        }
        origin.run = self.plan.plain_name(version);
        let weights = self.engine.release(&origin.run, Recipients::Both)?;
        let weights = weights.expect("both parties are recipients");
        Ok(Model::plain(origin, encoding, &weights))
    }

    /// Writes the summary, and tells the observer the status and any new warning.
    pub(super) fn report(&mut self) -> Result<Summary, Error> {
        let status = self.status();
        let notifier = self.engine.notifier();
        for warning in self.warnings(&status) {
            let text = notifier.word(warning);
            if !self.outputs.warnings.contains(&text) {
                notifier.tell(Event::Warning(text.clone()));
                self.outputs.warnings.push(text);
            }
        }
        notifier.tell(Event::Status {
            text: status.to_string(),
            json: serde_json::json!(status).to_string(),
        });
        self.outputs.reported_at = self.clock.now();
        let summary = self.summary();
        self.folder.save_summary(&summary)?;
        Ok(summary)
    }

    fn warnings(&self, status: &Status) -> Vec<Warning> {
        let Counts {
            crowded_out,
            expired,
            trained,
            ..
        } = status.counts;
        let clipped_rows = self
            .trainer
            .as_ref()
            .map_or(0, |trainer| trainer.clipped_rows());
        let mut warnings = Vec::new();
        if crowded_out > 0 {
            warnings.push(Warning::CrowdedOut);
        }
        if expired + crowded_out > 0 && status.matched == 0 {
            warnings.push(Warning::NoMatchYet);
        }
        if clipped_rows * ROWS_PER_CLIPPED_ROW > trained {
            warnings.push(Warning::ValuesBeyondWarmup);
        }
        if self.sources.has_label_source() && self.options.label_delay.is_zero() {
            warnings.push(Warning::LabelTimingShows);
        }
        if !self.agreement.is_sealed() {
            warnings.push(Warning::PlainPublications);
        }
        warnings
    }

    fn status(&mut self) -> Status {
        let schedule = self.schedule();
        let counts = Counts {
            trained: schedule.trained,
            held_out: schedule.held_out,
            ..self.matcher.counts()
        };
        let warmup_left = match self.trainer {
            Some(_) => 0,
            None => (self.agreement.warmup as u64).saturating_sub(counts.queued),
        };
        let longest_wait = match self.matcher.oldest_waiting() {
            Some(arrival) => self.clock.now().saturating_sub(arrival),
            None => Duration::ZERO,
        };
        Status {
            counts,
            matched: counts.queued + schedule.rows_taken(),
            peer_waiting: self.matcher.unmatched().peer as u64,
            bad_lines: self.sources.skipped_lines(),
            warmup_left,
            lag_seconds: self.lag.as_secs_f64(),
            oldest_waiting_seconds: longest_wait.as_secs_f64(),
            version: self.outputs.version,
            quality: self.window.quality(),
        }
    }

    fn summary(&mut self) -> Summary {
        let disclosures = Disclosures {
            kind: RunKind::Stream {
                is_warm_started: self.agreement.either_is_warm,
            },
            settings: &self.agreement.settings,
            has_ids: self.options.has_ids(),
            score_step: self.engine.score_step(),
        };
        let work = self
            .outputs
            .publication
            .as_ref()
            .map_or(&[][..], |latest| &latest.work);
        let mut summary =
            self.engine
                .summary(&self.plan.run, &self.agreement.list(), &disclosures, work);

        let status = self.status();
        summary.own_rows = status.counts.received as usize;
        summary.peer_rows = (status.matched + status.peer_waiting) as usize;
        summary.shared_rows = status.matched as usize;
        summary.training_rows = status.counts.trained as usize;
        summary.steps = self.schedule().steps;
        summary.seconds = self.clock.now().as_secs_f64();
        summary.warnings = self.outputs.warnings.clone();
        summary.stream = Some(status);
        summary
    }
}
