//! A stream's loop. In each round a party reads, swaps ticks with the peer, trains on what has
//! matched, and stores whatever either of them found to be due.

use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_io::net::{Cancel, NetError, Reason};

use super::StreamOptions;
use super::agreement::Agreement;
use super::batches::{Take, WarmupEnd};
use super::checkpoint::StreamPlan;
use super::clock::Clock;
use super::limits::TrainedLabels;
use super::matcher::{Matcher, Pace, Paces};
use super::outputs::OutputLog;
use super::reader::Row;
use super::schedule::StreamSchedule;
use super::sources::Sources;
use super::tick::{Stop, Ticks};
use super::trainer::Trainer;
use super::window::MetricsWindow;
use crate::diagnostics::{Cause, Error, ErrorKind};
use crate::engine::Engine;
use crate::report::Summary;
use crate::storage::RunFolder;

const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);
const NOT_READ: Paces = Paces {
    rows: Pace::Idle,
    labels: Pace::Idle,
};

/// One connection's part of a stream.
pub(super) struct StreamRun<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) folder: &'a RunFolder,
    pub(super) sources: &'a mut Sources,
    pub(super) options: &'a StreamOptions<'a>,
    pub(super) agreement: Agreement,
    pub(super) plan: StreamPlan,
    pub(super) matcher: Matcher<Row>,
    /// `None` during the warm-up.
    pub(super) trainer: Option<Trainer>,
    pub(super) labels: TrainedLabels,
    pub(super) window: MetricsWindow,
    pub(super) clock: Clock,
    pub(super) outputs: OutputLog,
    pub(super) peer_rows_announced: u64,
    /// From the arrival of the latest batch's oldest row to the step on it.
    pub(super) lag: Duration,
}

/// How a stream has ended in good order, with a checkpoint and a model.
pub(super) enum Outcome {
    Finished(Box<Summary>),
    /// One party's input could not be used. Trying again would not help.
    BadInput(Error),
}

/// Where the loop stands between two rounds. An error is what was wrong with this party's input.
enum LoopState {
    Reading,
    /// This party's input has failed. The peer hears of that in the next tick.
    InputFailed(Error),
    /// Both parties know that the stream ends, and the warm-up has only just been cut short. They
    /// need one more tick before they can train.
    LastRound(Option<Error>),
    /// The stream has ended, with these last ticks.
    Ended(Option<Error>, Ticks),
}

impl LoopState {
    fn failure(&self) -> Option<&Error> {
        match self {
            Self::Reading => None,
            Self::InputFailed(failure) => Some(failure),
            Self::LastRound(failure) | Self::Ended(failure, _) => failure.as_ref(),
        }
    }

    fn into_failure(self) -> Option<Error> {
        match self {
            Self::Reading => None,
            Self::InputFailed(failure) => Some(failure),
            Self::LastRound(failure) | Self::Ended(failure, _) => failure,
        }
    }
}

/// What one round leaves for the next about the rhythm of ticks.
struct Rhythm {
    /// It doubles with each round in which nothing happens.
    pause: Duration,
    /// An idle party does not tick before this.
    next_tick: Instant,
    peer_pace: Pace,
}

impl Rhythm {
    fn note_busy_round(&mut self) {
        self.pause = SHORTEST_PAUSE;
    }

    fn note_idle_round(&mut self) {
        self.pause = (2 * self.pause).min(LONGEST_PAUSE);
        self.next_tick = Instant::now() + self.pause;
    }
}

impl StreamRun<'_> {
    /// Streams until an input ends or fails, or until either party is asked to `finish`.
    pub(super) fn run(mut self, finish: &Cancel) -> Result<Outcome, Error> {
        let mut rhythm = Rhythm {
            pause: SHORTEST_PAUSE,
            next_tick: Instant::now(),
            peer_pace: Pace::Idle,
        };
        let mut state = LoopState::Reading;
        loop {
            if let LoopState::Ended(failure, last_ticks) = state {
                let outcome = self.conclude(failure, &last_ticks)?;
                if let Outcome::BadInput(failure) = &outcome {
                    self.engine.audit_end(Some(failure));
                }
                return Ok(outcome);
            }
            state = match self.round(state, &mut rhythm, finish) {
                // Both parties stop at a limit together and with all in order, so the work since
                // the last checkpoint need not be lost.
                Err(error) if error.kind() == ErrorKind::Limit => {
                    self.save_checkpoint()?;
                    return Err(error);
                }
                next => next?,
            };
        }
    }

    fn round(
        &mut self,
        state: LoopState,
        rhythm: &mut Rhythm,
        finish: &Cancel,
    ) -> Result<LoopState, Error> {
        let (state, paces) = self.read(state);
        let shown = self.matcher.shown(paces);
        if shown.overall() != Pace::Reading {
            self.pause_until(rhythm.next_tick);
        }
        let stop = match state.failure() {
            Some(failure) => Some(Stop::because_of(failure)),
            None => finish.is_cancelled().then_some(Stop::Asked),
        };
        let ticks = self.exchange_ticks(shown.overall(), stop)?;

        let must_end =
            ticks.either(|tick| tick.stop.is_some()) || self.nothing_more_can_match(&ticks);
        if must_end || matches!(state, LoopState::LastRound(_)) {
            return self.wind_down(state.into_failure(), ticks);
        }
        if ticks.peer.pace == Pace::Ended && rhythm.peer_pace != Pace::Ended {
            let note = "the peer's input has ended; going on while its last rows wait for a match";
            self.engine.notifier().note(note);
        }
        rhythm.peer_pace = ticks.peer.pace;

        if self.trainer.is_none() && self.queued_rows() >= self.agreement.warmup {
            // Nothing is trained on yet: the peer has still to hear of any rows that do not fit.
            return Ok(match self.end_warmup()? {
                WarmupEnd::AllRowsFit => LoopState::Reading,
                WarmupEnd::UnfitRow(mistake) => LoopState::InputFailed(mistake),
            });
        }

        let has_trained = if ticks.of_b(self.engine.party()).wants_partial_batch {
            self.train(Take::All)?
        } else {
            self.train(Take::FullBatches)?
        };
        self.matcher.relieve(paces, shown, ticks.peer.pace);

        let is_busy = has_trained
            || ticks.either(|tick| tick.pace == Pace::Reading || !tick.retracted.is_empty());
        // Hidden arrivals need checkpoints too, and a checkpoint must not show that there were any.
        if is_busy || !self.options.label_delay.is_zero() {
            self.outputs.unsaved_since.get_or_insert(self.clock.now());
        }
        self.write_what_is_due(&ticks)?;
        if is_busy {
            rhythm.note_busy_round();
        } else {
            rhythm.note_idle_round();
        }
        Ok(LoopState::Reading)
    }

    /// Moves what has arrived into the matcher, unless this party has stopped reading.
    fn read(&mut self, state: LoopState) -> (LoopState, Paces) {
        let LoopState::Reading = state else {
            return (state, NOT_READ);
        };
        let encoding = self.trainer.as_ref().map(Trainer::encoding);
        match self
            .sources
            .read(&mut self.matcher, encoding, self.clock.now())
        {
            Ok(paces) => (LoopState::Reading, paces),
            Err(failure) => (LoopState::InputFailed(failure), NOT_READ),
        }
    }

    fn pause_until(&mut self, next_tick: Instant) {
        if Instant::now() < next_tick {
            // Whatever is still to be joined is joined within the pause, and not after it.
            self.matcher.catch_up();
            sleep(next_tick.saturating_duration_since(Instant::now()));
        }
    }

    /// Both inputs have ended; or one has, none of its rows waits, and the other has nothing more
    /// at hand.
    fn nothing_more_can_match(&mut self, ticks: &Ticks) -> bool {
        let waiting = self.matcher.unmatched();
        match (ticks.own.pace, ticks.peer.pace) {
            (Pace::Ended, Pace::Ended) => true,
            (Pace::Ended, peer) => waiting.own == 0 && peer != Pace::Reading,
            (own, Pace::Ended) => waiting.peer == 0 && own != Pace::Reading,
            _ => false,
        }
    }

    fn queued_rows(&mut self) -> usize {
        self.matcher.counts().queued as usize
    }

    /// How many rows have gone out in batches, and in how many steps.
    pub(super) fn schedule(&self) -> StreamSchedule {
        self.trainer
            .as_ref()
            .map(Trainer::schedule)
            .unwrap_or_default()
    }

    /// Trains on all that has matched, after cutting the warm-up short if need be.
    fn wind_down(&mut self, mut failure: Option<Error>, ticks: Ticks) -> Result<LoopState, Error> {
        if self.trainer.is_some() || self.queued_rows() == 0 {
            self.train(Take::All)?;
            return Ok(LoopState::Ended(failure, ticks));
        }
        if self.queued_rows() < self.agreement.warmup {
            self.save_checkpoint()?;
            self.outputs.is_provisional = true;
        }
        if let WarmupEnd::UnfitRow(mistake) = self.end_warmup()? {
            failure.get_or_insert(mistake);
        }
        Ok(LoopState::LastRound(failure))
    }

    /// Leaves a checkpoint, a model and a summary.
    fn conclude(&mut self, failure: Option<Error>, last_ticks: &Ticks) -> Result<Outcome, Error> {
        self.save_checkpoint()?;
        self.publish()?;
        let summary = self.report()?;
        // Neither party succeeds before the other has its half.
        self.engine.peer().barrier()?;

        if let Some(failure) = failure {
            return Ok(Outcome::BadInput(failure));
        }
        let failure = match (last_ticks.own.stop, last_ticks.peer.stop) {
            (_, Some(Stop::BadInput)) => NetError::PeerStopped(Reason::Data).into(),
            (_, Some(Stop::UnreadableInput)) => NetError::PeerStopped(Reason::Storage).into(),
            (None, None) if self.trainer.is_none() => {
                let own = self.matcher.counts().received;
                Cause::NothingMatched {
                    own,
                    peer: self.peer_rows_announced,
                }
                .into()
            }
            _ => return Ok(Outcome::Finished(Box::new(summary))),
        };
        Ok(Outcome::BadInput(failure))
    }
}
