//! What a stream leaves in its folder as it goes: checkpoints, models and its summary.

use super::origin;
use super::run::Run;
use super::saved::Saved;
use super::status::{Counts, Status};
use super::training::{Learnt, Training};
use crate::report::disclosures::{RunKind, disclosures, sentences_that_hold};
use crate::storage::model::Sealed;
use crate::{Error, Event, Model, Role, Summary};

/// More rows than one in this many with a value that was cut down means that the warm-up's scaling no longer fits.
const ROWS_PER_CLIPPED: u64 = 50;

impl Run<'_> {
    /// Both parties call this together.
    pub(super) fn checkpoint(&mut self) -> Result<(), Error> {
        let saved = Saved {
            charter: self.charter.clone(),
            number: self.ledger.next_checkpoint,
            version: self.ledger.version,
            clock: self.now(),
            bookmarks: self.intake.bookmarks(),
            backlog: self.matcher.backlog(),
            window: self.window.rows(),
            learnt: self.training.as_mut().map(Training::snapshot).transpose()?,
        };
        self.folder.save(self.meeting, saved.number, &saved)?;
        self.intake.commit();
        if saved.number > 0 {
            origin::forget(&self.folder.path)?;
        }
        self.ledger.next_checkpoint = saved.number + 1;
        self.ledger.unsaved_since = None;
        Ok(())
    }

    /// Publishes the model if it has changed. Both parties call this together.
    pub(super) fn publish(&mut self) -> Result<(), Error> {
        let now = self.now();
        let party = self.meeting.party;
        let ledger = &mut self.ledger;
        let is_news = |steps| {
            steps > 0
                && ledger
                    .published
                    .is_none_or(|(_, published)| published < steps)
        };
        let Some(training) = self
            .training
            .as_mut()
            .filter(|training| is_news(training.course.steps))
        else {
            return Ok(());
        };
        let version = ledger.version + 1;
        let model = if self.agreement.settings.sealed {
            let Learnt {
                encoding,
                scaling,
                image,
                ..
            } = training.snapshot()?;
            let own_key = self.charter.own_key.clone();
            let peer_key = self.peer_key.clone();
            Model::sealed(
                &self.charter.run,
                party,
                Sealed {
                    version,
                    own_key,
                    peer_key,
                    encoding,
                    scaling,
                    image,
                },
            )
        } else {
            let weights = training.learner.release()?;
            Model::plain(
                &self.charter.plain_name(version),
                party,
                training.encoding.clone(),
                &weights,
            )
        };
        model
            .matched_by(self.intake.id_columns())
            .save_in_locked(&self.folder.path)?;
        ledger.version = version;
        ledger.published = Some((now, training.course.steps));
        ledger.work = training.learner.work()?;
        self.folder.save_summary(&self.summary())
    }

    pub(super) fn report_if_due(&mut self) -> Result<(), Error> {
        let is_due = self.now().saturating_sub(self.ledger.reported) >= self.options.status_every;
        if is_due {
            self.report().map(drop)
        } else {
            Ok(())
        }
    }

    /// Writes the summary, and tells the observer what is new in it.
    pub(super) fn report(&mut self) -> Result<Summary, Error> {
        for warning in self.concerns() {
            if !self.ledger.warnings.contains(&warning) {
                self.meeting.tell(Event::Warning(warning.clone()));
                self.ledger.warnings.push(warning);
            }
        }
        let line = self.status().to_string();
        if line != self.ledger.status_line {
            self.meeting.tell(Event::Note(line.clone()));
        }
        self.ledger.reported = self.now();
        self.ledger.status_line = line;
        let summary = self.summary();
        self.folder.save_summary(&summary).map(|()| summary)
    }

    fn concerns(&mut self) -> Vec<String> {
        let status = self.status();
        let training = self.training.as_ref();
        let Counts {
            crowded_out,
            expired,
            trained,
            ..
        } = status.counts;
        sentences_that_hold([
            (
                crowded_out > 0,
                "rows that found no match were dropped to make room; if theirs may still come, raise --max-pending",
            ),
            (
                expired + crowded_out > 0 && status.matched == 0,
                "no row has matched yet; check that --id names the same key on both sides",
            ),
            (
                training.is_some_and(|training| training.clipped_rows * ROWS_PER_CLIPPED > trained),
                "many rows have values far beyond those of the warm-up; start anew with --overwrite and a longer \
                 --warmup, or --ignore columns that keep rising, such as dates",
            ),
            (
                self.intake.has_label_source() && self.options.label_delay.is_zero(),
                "the peer sees when each row gets its label; if that can tell the classes apart, pass --label-delay",
            ),
            (
                !self.agreement.settings.sealed,
                "each plain model shows its owner the gradient since the one before, which tells of single rows and \
                 their labels",
            ),
        ])
    }

    fn status(&mut self) -> Status {
        let course = self
            .training
            .as_ref()
            .map(|training| training.course)
            .unwrap_or_default();
        let counts = Counts {
            trained: course.trained,
            held_out: course.held_out,
            ..self.matcher.counts()
        };
        Status {
            counts,
            matched: counts.queued + counts.trained + counts.held_out,
            peer_waiting: self.matcher.unmatched().peer as u64,
            bad_lines: self.intake.skipped(),
            warmup_left: self.training.as_ref().map_or(
                (self.agreement.warmup as u64).saturating_sub(counts.queued),
                |_| 0,
            ),
            lag_seconds: self.ledger.lag.as_secs_f64(),
            oldest_waiting_seconds: self
                .matcher
                .oldest_waiting()
                .map_or(0.0, |at| self.now().saturating_sub(at).as_secs_f64()),
            version: self.ledger.version,
            quality: self.window.quality(),
        }
    }

    fn summary(&mut self) -> Summary {
        let status = self.status();
        let settings = &self.agreement.settings;
        let mut summary = Summary::new(self.charter.run.clone(), Role::of(self.meeting.party));
        summary.settings = self.agreement.describe();
        summary.own_rows = status.counts.received as usize;
        summary.peer_rows = (status.matched + status.peer_waiting) as usize;
        summary.shared_rows = status.matched as usize;
        summary.training_rows = status.counts.trained as usize;
        if let Some(Training {
            learner,
            encoding,
            course,
            ..
        }) = &self.training
        {
            summary.features = encoding.width();
            summary.peer_features_padded = learner.peer_width;
            summary.steps = course.steps;
        }
        summary.sealed = settings.sealed;
        summary.seconds = self.now().as_secs_f64();
        summary.record_costs(&self.ledger.work, &self.meeting.link.traffic());
        let kind = RunKind::Stream {
            is_warm_started: self.agreement.either_is_warm,
        };
        summary.disclosed = disclosures(kind, settings, !self.options.read.id.is_empty());
        summary.warnings = self.ledger.warnings.clone();
        summary.stream = Some(status);
        summary
    }
}
