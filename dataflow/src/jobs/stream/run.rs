//! The loop over ticks: read, exchange tokens, train on what matched, and do what either party found to be due.
//!
//! Clocks and inputs are each party's own, so whatever depends on them goes into a [`Tick`]. All that the parties must
//! do together is then decided from the two ticks and from the matches, which both know.
//!
//! Under a label delay, neither a tick nor its moment may depend on when a label came. So they follow from the paces
//! that the matcher [shows](Matcher::shown), never from the true ones.

use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_crypto::Party;
use caesar_crypto::psi::{Blinded, Token};
use caesar_io::net::{Cancel, NetError, Reason};
use caesar_operators::{Lane, Work};
use serde::{Deserialize, Serialize};

use super::intake::{Intake, Row};
use super::matcher::{Matcher, Pace, Paces, TokenViolation, Unmatched};
use super::options::{Agreement, MAX_ROWS};
use super::saved::Charter;
use super::training::{Training, Warmup};
use super::window::Window;
use super::{Cadence, StreamOptions};
use crate::diagnostics::error::{Cause, Error};
use crate::runtime::cluster::Crew;
use crate::session::Meeting;
use crate::storage::folder::RunFolder;
use crate::{ErrorKind, Event, Summary};

/// The pause after a tick in which nothing happened doubles, from the first of these to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(100)];

/// Why a party wants to end before its input does.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stop {
    Asked,
    BadInput,
    UnreadableInput,
}

impl Stop {
    fn because_of(failure: &Error) -> Self {
        if failure.kind() == ErrorKind::Storage {
            Self::UnreadableInput
        } else {
            Self::BadInput
        }
    }
}

/// What a party says in a tick.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tick {
    pub(super) announced: Vec<Blinded>,
    pub(super) retracted: Vec<Token>,
    pace: Pace,
    stop: Option<Stop>,
    /// The rows that have gone out in batches or are queued for one. The two parties' counts must be the same.
    matched: u64,
    wants_checkpoint: bool,
    /// These two are B's to say.
    wants_partial_batch: bool,
    wants_publication: bool,
}

/// One meeting's part of a stream.
pub(super) struct Run<'a> {
    pub(super) meeting: &'a Meeting,
    pub(super) crew: &'a Crew,
    pub(super) folder: &'a RunFolder,
    pub(super) options: &'a StreamOptions<'a>,
    pub(super) agreement: Agreement,
    pub(super) charter: Charter,
    pub(super) peer_key: caesar_crypto::PublicParts,
    pub(super) intake: &'a mut Intake,
    pub(super) matcher: Matcher<Row>,
    /// `None` during the warm-up.
    pub(super) training: Option<Training<'a>>,
    pub(super) window: Window,
    /// The stream's running time before this meeting, and when that began.
    pub(super) clock: (Duration, Instant),
    pub(super) ledger: Ledger,
}

/// What has been stored and said, and when.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) next_checkpoint: u64,
    /// Since when there has been something that no checkpoint holds.
    pub(super) unsaved_since: Option<Duration>,
    pub(super) version: u64,
    /// The time and the step of this meeting's latest publication.
    pub(super) published: Option<(Duration, u64)>,
    pub(super) reported: Duration,
    pub(super) status_line: String,
    pub(super) warnings: Vec<String>,
    pub(super) work: Vec<Work>,
    pub(super) peer_announced: u64,
    pub(super) lag: Duration,
}

impl Run<'_> {
    pub(super) fn now(&self) -> Duration {
        #[cfg(test)]
        if self.options.timekeeper.is_some() {
            return self.clock.0;
        }
        self.clock.0 + self.clock.1.elapsed()
    }

    /// Streams until an end, and leaves a checkpoint and a model. The inner error is an end because of bad input.
    pub(super) fn stream(&mut self, finish: &Cancel) -> Result<Result<Summary, Error>, Error> {
        let mut failure = None::<Error>;
        let mut is_ending = false;
        let mut is_provisional = false;
        let mut pause = PAUSES[0];
        let mut peer_pace = Pace::Idle;
        let mut next_tick = Instant::now();
        let stopped = loop {
            let mut paces = Paces {
                rows: Pace::Idle,
                labels: Pace::Idle,
            };
            if !is_ending && failure.is_none() {
                let now = self.now();
                let encoding = self.training.as_ref().map(|training| &training.encoding);
                self.intake
                    .read(&mut self.matcher, encoding, now)
                    .map_or_else(|error| failure = Some(error), |read| paces = read);
            }
            let shown = self.matcher.shown(paces);
            if shown.overall() != Pace::Reading && Instant::now() < next_tick {
                // Taking in labels is done within the pause, so that it does not put off the tick.
                self.matcher.catch_up();
                sleep(next_tick.saturating_duration_since(Instant::now()));
            }
            let stop = failure
                .as_ref()
                .map(Stop::because_of)
                .or(finish.is_cancelled().then_some(Stop::Asked));
            let (own, peer) = self.exchange(shown.overall(), stop)?;
            let either = |holds: fn(&Tick) -> bool| holds(&own) || holds(&peer);
            is_ending |= either(|tick| tick.stop.is_some())
                || self.nothing_more_can_match(own.pace, peer.pace);
            if std::mem::replace(&mut peer_pace, peer.pace) != Pace::Ended
                && peer.pace == Pace::Ended
                && !is_ending
            {
                self.meeting.tell(Event::Note(
                    "the peer's input has ended; going on while its last rows wait for a match"
                        .into(),
                ));
            }

            let queued = self.matcher.counts().queued as usize;
            if self.training.is_none()
                && (queued >= self.agreement.warmup || is_ending && queued > 0)
            {
                // Too few rows must not fix the scaling for good: a restart goes on with the warm-up.
                is_provisional = queued < self.agreement.warmup;
                if is_provisional {
                    self.checkpoint()?;
                }
                failure = failure.or(self.end_warmup()?.err());
                // The peer has yet to hear of rows that were weeded out.
                continue;
            }
            let (_, b) = self.meeting.by_party(&own, &peer);
            let has_trained = self.train(is_ending || b.wants_partial_batch)?;
            if is_ending {
                break [own.stop, peer.stop];
            }

            self.matcher.relieve(paces, shown, peer.pace);
            let is_busy = has_trained
                || either(|tick| tick.pace == Pace::Reading || !tick.retracted.is_empty());
            // Hidden arrivals need checkpoints too, and a checkpoint must not show that there were any.
            if is_busy || !self.options.label_delay.is_zero() {
                self.ledger.unsaved_since = self.ledger.unsaved_since.or(Some(self.now()));
            }
            if b.wants_publication {
                self.publish()?;
            }
            if either(|tick| tick.wants_checkpoint) {
                self.checkpoint()?;
            }
            self.report_if_due()?;
            pause = if is_busy {
                PAUSES[0]
            } else {
                (2 * pause).min(PAUSES[1])
            };
            if !is_busy {
                next_tick = Instant::now() + pause;
            }
        };

        if !is_provisional {
            self.checkpoint()?;
        }
        self.publish()?;
        let summary = self.report()?;
        // Neither party succeeds before the other has its half.
        self.meeting.swap(&())?;
        let counts = self.matcher.counts();
        Ok(match (failure, stopped) {
            (Some(failure), _) => Err(failure),
            (_, [_, Some(Stop::BadInput)]) => Err(NetError::PeerStopped(Reason::Data).into()),
            (_, [_, Some(Stop::UnreadableInput)]) => {
                Err(NetError::PeerStopped(Reason::Storage).into())
            }
            (_, [None, None]) if self.training.is_none() => {
                let own = counts.received as usize;
                let peer = self.ledger.peer_announced as usize;
                Err(Cause::NothingMatched { own, peer }.into())
            }
            _ => Ok(summary),
        })
    }

    /// Swaps ticks and then tokens. Returns this party's tick and the peer's.
    fn exchange(&mut self, pace: Pace, stop: Option<Stop>) -> Result<(Tick, Tick), Error> {
        let meeting = self.meeting;
        let now = self.now();
        let is_due = |since: Option<Duration>, interval| {
            since.is_some_and(|since| now.saturating_sub(since) >= interval)
        };
        let course = self.training.as_ref().map(|training| training.course);
        let decides = meeting.party == Party::B && course.is_some();
        let wants_publication = decides
            && matches!(self.agreement.publish_every, Cadence::Time(interval)
                if self.ledger.published.is_none_or(|(at, _)| is_due(Some(at), interval)));
        let wants_partial_batch =
            decides && is_due(self.matcher.oldest_match(), self.agreement.max_wait);
        let matched = self.matcher.counts().queued
            + course.map_or(0, |course| course.trained + course.held_out);

        self.matcher.expire(now);
        // Once no more labels can come, announcing all the rest together says nothing of theirs.
        self.matcher.release_delayed(if pace == Pace::Ended {
            Duration::MAX
        } else {
            now
        });
        let said = self.matcher.announce();
        // Rows that are announced are progress, even if they were read long ago.
        let pace = if said.rows.is_empty() || pace == Pace::Ended {
            pace
        } else {
            Pace::Reading
        };
        let own = Tick {
            announced: self.crew.blind(
                &said
                    .rows
                    .iter()
                    .map(|row| row.id.as_str())
                    .collect::<Vec<_>>(),
            )?,
            retracted: said.retracted,
            pace,
            stop,
            matched,
            wants_checkpoint: is_due(self.ledger.unsaved_since, self.options.checkpoint_every),
            wants_partial_batch,
            wants_publication,
        };
        #[cfg(test)]
        self.options
            .timekeeper
            .inspect(|hear| self.clock.0 = hear(&own));
        let peer = meeting.swap_on(Lane::Blinded, &own)?;
        meeting.require(
            peer.matched == own.matched && self.matcher.unmatched().peer <= 2 * MAX_ROWS,
        )?;

        let peer_tokens = self.crew.reblind(&peer.announced)?;
        let is_silent = own.announced.is_empty() && peer.announced.is_empty();
        let own_tokens = if is_silent {
            Vec::new()
        } else {
            meeting.swap_on(Lane::Tokens, &peer_tokens)?
        };
        let absorbed: Result<(), TokenViolation> =
            self.matcher
                .absorb(&own_tokens, &peer_tokens, &peer.retracted, now);
        meeting.require(absorbed.is_ok())?;
        self.ledger.peer_announced += peer_tokens.len() as u64;
        Ok((own, peer))
    }

    /// Both inputs have ended; or one has, none of its rows waits, and the other has nothing more at hand.
    fn nothing_more_can_match(&self, own: Pace, peer: Pace) -> bool {
        let unmatched: Unmatched = self.matcher.unmatched();
        let is_spent =
            |pace, waiting, other| pace == Pace::Ended && waiting == 0 && other != Pace::Reading;
        own.max(peer) == Pace::Ended
            || is_spent(own, unmatched.own, peer)
            || is_spent(peer, unmatched.peer, own)
    }

    /// Starts training. The inner error is about a waiting row that does not fit the encoding.
    fn end_warmup(&mut self) -> Result<Result<(), Error>, Error> {
        let warmup = Warmup {
            source: self.intake.name(),
            rows: self.matcher.matched().map(|(row, _)| &**row).collect(),
            labels: self
                .matcher
                .matched()
                .filter_map(|(_, label)| label)
                .collect(),
            foreign_label: self
                .options
                .read
                .label
                .as_deref()
                .filter(|_| self.intake.has_label_source()),
        };
        let training = Training::begin(
            self.meeting,
            self.crew,
            &self.agreement,
            self.options,
            &warmup,
        )?;
        Ok(self
            .intake
            .weed(&mut self.matcher, &self.training.insert(training).encoding))
    }

    /// Takes every full batch, and if `partial` the rest too. Returns whether there was any.
    fn train(&mut self, partial: bool) -> Result<bool, Error> {
        let mut held_out = Vec::new();
        let mut has_taken = false;
        let now = self.now();
        while let Some(training) = &mut self.training {
            let queued = self.matcher.counts().queued as usize;
            let (are_held, is_full) = training.course.next_rows(&self.agreement.settings, queued);
            if are_held.is_empty() || !(is_full || partial) {
                break;
            }
            let mut batch = Vec::new();
            for (sample, is_held) in self
                .matcher
                .take(are_held.len(), now)
                .into_iter()
                .zip(are_held)
            {
                training.course.held_out += u64::from(is_held);
                if is_held {
                    held_out.push(sample)
                } else {
                    batch.push(sample)
                }
            }
            has_taken = true;
            let Some(oldest) = batch.iter().map(|sample| sample.row.at).min() else {
                continue;
            };
            let before = training.course.trained;
            training.step(&batch)?;
            #[cfg(test)]
            self.options.witness.inspect(|hear| {
                hear(
                    batch
                        .iter()
                        .map(|sample| sample.row.value.id.clone())
                        .collect(),
                )
            });
            let after = training.course.trained;
            self.meeting.advance(after as usize);
            self.ledger.lag = self.now().saturating_sub(oldest);
            if matches!(self.agreement.publish_every, Cadence::Rows(rows) if after / rows > before / rows)
            {
                self.publish()?;
            }
        }
        if let Some(training) = self.training.as_mut().filter(|_| !held_out.is_empty()) {
            let labels = held_out.iter().filter_map(|sample| sample.label);
            training
                .score(&held_out)?
                .into_iter()
                .flatten()
                .zip(labels)
                .for_each(|(logit, label)| self.window.push(logit, label));
        }
        Ok(has_taken)
    }
}
