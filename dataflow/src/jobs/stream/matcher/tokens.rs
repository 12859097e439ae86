//! The exchange of tokens in a tick, and the matches that come of it.
//!
//! A party cannot make the tokens of its own rows: it sends their blinded ids, and the peer returns
//! the tokens. So the exchange has two halves, [`Matcher::announce`] and [`Matcher::absorb`].
//! Tokens, and with them matches, come and go only in the second half and in [`Matcher::take`],
//! which both parties call at the same points.

use std::time::Duration;

use caesar_crypto::psi::Token;

use super::item::ItemId;
use super::relations::{Announced, OwnToken, TokenValue};
use super::{MatchedRow, Matcher};
use crate::diagnostics::Violation;

/// What a party has to say in a tick.
pub(crate) struct Announcement<'a, T> {
    /// The rows that became ready, in order of arrival.
    pub(crate) rows: Vec<&'a T>,
    /// The tokens of the rows that were announced before and are no longer ready.
    pub(crate) retracted: Vec<Token>,
}

/// The announcement of this tick, between the two halves of the exchange.
#[derive(Default)]
pub(super) struct OpenAnnouncement {
    rows: Vec<ItemId>,
    retracted: Vec<OwnToken>,
}

/// How many of the rows that each party has announced are not matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unmatched {
    pub(crate) own: usize,
    pub(crate) peer: usize,
}

impl<T> Matcher<T> {
    /// What changed since the last tick. [`Self::end_due_delays`] must come before this, and
    /// [`Self::absorb`] after it, with no row or label put in, deleted or taken in between.
    pub(crate) fn announce(&mut self) -> Announcement<'_, T> {
        let ready = self.relations.take_ready_changes();
        let own_tokens = &self.relations.inputs.own_tokens;
        // A row that was taken is no longer ready either, but has no token left to retract.
        let retracted = ready
            .removed
            .iter()
            .filter_map(|row| own_tokens.get(row.serial))
            .collect();
        self.open_announcement = OpenAnnouncement {
            rows: ready.added,
            retracted,
        };

        let OpenAnnouncement { rows, retracted } = &self.open_announcement;
        let rows = rows.iter().map(|row| &self.row_payloads[row.serial].value);
        let retracted = retracted.iter().map(|token| token.value.to_le_bytes());
        Announcement {
            rows: rows.collect(),
            retracted: retracted.collect(),
        }
    }

    /// Takes the tokens of the rows just announced, in their order, and the peer's announcement.
    /// After an error the two parties' tokens disagree, and the connection has to end.
    pub(crate) fn absorb(
        &mut self,
        own: &[Token],
        peer_added: &[Token],
        peer_retracted: &[Token],
        now: Duration,
    ) -> Result<(), Violation> {
        let outcome = self.edit_tokens(own, peer_added, peer_retracted, now);
        self.relations.run_if_edited();
        outcome
    }

    fn edit_tokens(
        &mut self,
        own: &[Token],
        peer_added: &[Token],
        peer_retracted: &[Token],
        now: Duration,
    ) -> Result<(), Violation> {
        let announcement = std::mem::take(&mut self.open_announcement);
        if own.len() != announcement.rows.len() {
            return Err(Violation::WrongTokenCount);
        }

        let own_tokens = &mut self.relations.inputs.own_tokens;
        for token in announcement.retracted {
            own_tokens.remove(token.row.serial, token);
        }
        for (row, &token) in announcement.rows.into_iter().zip(own) {
            let token = OwnToken {
                row,
                row_is_gone: false,
                value: TokenValue::from_le_bytes(token),
                announced: Announced {
                    number: self.next_own_number,
                    at: now,
                },
            };
            own_tokens.insert(row.serial, token);
            self.next_own_number += 1;
        }

        // Retractions go first: a row that was deleted and came again has its token in both lists.
        let peer_tokens = &mut self.relations.inputs.peer_tokens;
        for &token in peer_retracted {
            let token = TokenValue::from_le_bytes(token);
            let Some(announced) = peer_tokens.get(token) else {
                return Err(Violation::UnknownRetraction);
            };
            peer_tokens.remove(token, announced);
        }
        for &token in peer_added {
            let token = TokenValue::from_le_bytes(token);
            if peer_tokens.get(token).is_some() {
                return Err(Violation::RepeatedToken);
            }
            let announced = Announced {
                number: self.next_peer_number,
                at: now,
            };
            peer_tokens.insert(token, announced);
            self.next_peer_number += 1;
        }
        Ok(())
    }

    /// The matched rows with their labels, in the order in which they will be taken.
    pub(crate) fn matched(&self) -> impl Iterator<Item = (&T, Option<bool>)> {
        let inputs = &self.relations.inputs;
        self.relations.matches().iter().filter_map(|(_, found)| {
            let key = found.own.row.key;
            let row = inputs.rows.get(key)?;
            let label = inputs.labels.get(key);
            let label = label.map(|serial| self.label_payloads[serial].value);
            Some((&self.row_payloads[row.serial].value, label))
        })
    }

    /// Removes the first `count` matched rows for good. The peer must do the same before the next
    /// tick.
    pub(crate) fn take(&mut self, count: usize, now: Duration) -> Vec<MatchedRow<T>> {
        let mut rows = Vec::new();
        // Both parties forget both tokens unasked, so there is nothing to retract.
        for removed in self.relations.take_matches(count) {
            self.taken.insert(removed.key, now);
            if let Some(row) = self.remove_payloads(removed) {
                rows.push(row);
            }
        }
        rows
    }

    /// When the match that has waited longest for its batch was made.
    pub(crate) fn oldest_match(&mut self) -> Option<Duration> {
        self.relations.earliest_match_time()
    }

    /// The announced rows that are not matched, leaving out an announcement that is yet to be
    /// absorbed.
    pub(crate) fn unmatched(&self) -> Unmatched {
        let inputs = &self.relations.inputs;
        let matches = self.relations.matches().len();
        // A faulty peer can return one token for two rows, and so make more matches than tokens.
        Unmatched {
            own: inputs.own_tokens.len().saturating_sub(matches),
            peer: inputs.peer_tokens.len().saturating_sub(matches),
        }
    }
}
