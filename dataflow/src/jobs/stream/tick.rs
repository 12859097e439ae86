//! What the parties tell each other in every round of a stream.
//!
//! Clocks and inputs are each party's own, so whatever depends on them goes into a [`Tick`]. All
//! that the parties must do together is then decided from the two ticks and from the matches, which
//! both know.
//!
//! Under a label delay, neither a tick nor its moment may depend on when a label came. So they
//! follow from the paces that the matcher [shows](super::matcher::Matcher::shown), and never from
//! the true ones.

use std::time::Duration;

use caesar_crypto::Party;
use caesar_crypto::psi::{Blinded, Token};
use caesar_operators::Lane;
use serde::{Deserialize, Serialize};

use super::Cadence;
use super::matcher::Pace;
use super::options::MAX_ROWS;
use super::run::StreamRun;
use crate::diagnostics::{Error, ErrorKind, Violation, ensure};

/// Why a party wants to end before its input does.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Stop {
    Asked,
    BadInput,
    UnreadableInput,
}

impl Stop {
    pub(super) fn because_of(failure: &Error) -> Self {
        if failure.kind() == ErrorKind::Storage {
            Self::UnreadableInput
        } else {
            Self::BadInput
        }
    }
}

/// What a party says in one round.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tick {
    /// The ids of the rows that have become ready to match.
    pub(super) announced: Vec<Blinded>,
    /// The tokens of announced rows that are gone.
    pub(super) retracted: Vec<Token>,
    pub(super) pace: Pace,
    pub(super) stop: Option<Stop>,
    /// The rows that have gone out in batches or are queued for one. Both must count the same.
    matched: u64,
    pub(super) wants_checkpoint: bool,
    /// This and the next are B's to say.
    pub(super) wants_partial_batch: bool,
    pub(super) wants_publication: bool,
}

/// The two ticks of a round.
pub(super) struct Ticks {
    pub(super) own: Tick,
    pub(super) peer: Tick,
}

impl Ticks {
    pub(super) fn either(&self, holds: impl Fn(&Tick) -> bool) -> bool {
        holds(&self.own) || holds(&self.peer)
    }

    pub(super) fn of_b(&self, own_party: Party) -> &Tick {
        match own_party {
            Party::A => &self.peer,
            Party::B => &self.own,
        }
    }
}

impl StreamRun<'_> {
    /// Swaps ticks, and then the tokens of what they announce. After that, both parties' matchers
    /// hold the same matches.
    pub(super) fn exchange_ticks(
        &mut self,
        pace: Pace,
        stop: Option<Stop>,
    ) -> Result<Ticks, Error> {
        let now = self.clock.now();
        let own = self.compose_tick(pace, stop, now)?;
        #[cfg(test)]
        if let Some(timekeeper) = self.options.timekeeper {
            self.clock = super::clock::Clock::Stopped(timekeeper(&own));
        }
        let peer = self.engine.peer().swap_on(Lane::Blinded, &own)?;
        ensure(peer.matched == own.matched, Violation::WrongMatchCount)?;
        // A party has at most `MAX_ROWS` that wait, and as many again that have stopped matching.
        ensure(
            self.matcher.unmatched().peer <= 2 * MAX_ROWS,
            Violation::TooManyWaitingRows,
        )?;

        let ticks = Ticks { own, peer };
        let peer_tokens = self.engine.reblind(&ticks.peer.announced)?;
        let mut own_tokens = Vec::new();
        if ticks.either(|tick| !tick.announced.is_empty()) {
            own_tokens = self.engine.peer().swap_on(Lane::Tokens, &peer_tokens)?;
        }
        self.matcher
            .absorb(&own_tokens, &peer_tokens, &ticks.peer.retracted, now)?;
        self.peer_rows_announced += peer_tokens.len() as u64;
        Ok(ticks)
    }

    fn compose_tick(
        &mut self,
        pace: Pace,
        stop: Option<Stop>,
        now: Duration,
    ) -> Result<Tick, Error> {
        let has_passed =
            |interval: Duration, since: Duration| now.saturating_sub(since) >= interval;
        let wants_checkpoint = self
            .outputs
            .unsaved_since
            .is_some_and(|since| has_passed(self.options.checkpoint_every, since));
        let mut wants_partial_batch = false;
        let mut wants_publication = false;
        if self.engine.party() == Party::B && self.trainer.is_some() {
            let oldest_match = self.matcher.oldest_match();
            wants_partial_batch =
                oldest_match.is_some_and(|since| has_passed(self.agreement.max_wait, since));
            if let Cadence::Time(interval) = self.agreement.publish_every {
                let published_at = self.outputs.published_at();
                wants_publication = published_at.is_none_or(|since| has_passed(interval, since));
            }
        }
        let matched = self.matcher.counts().queued + self.schedule().rows_taken();

        self.matcher.expire(now);
        // Once no more labels can come, announcing all the rest together says nothing of theirs.
        self.matcher.end_due_delays(if pace == Pace::Ended {
            Duration::MAX
        } else {
            now
        });
        let announcement = self.matcher.announce();
        let ids: Vec<&str> = announcement
            .rows
            .iter()
            .map(|row| row.id.as_str())
            .collect();
        // Rows that are announced are progress, even if they were read long ago.
        let pace = if ids.is_empty() || pace == Pace::Ended {
            pace
        } else {
            Pace::Reading
        };
        Ok(Tick {
            announced: self.engine.blind(&ids)?,
            retracted: announcement.retracted,
            pace,
            stop,
            matched,
            wants_checkpoint,
            wants_partial_batch,
            wants_publication,
        })
    }
}
