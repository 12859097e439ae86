//! Matching rows as they arrive: messages in and out, with no transport and no cryptography.
//!
//! The parties move in lockstep *ticks*. In each, a party
//!
//! 1. takes in rows, labels and deletions, and lets old rows [expire](Matcher::expire);
//! 2. [announces](Matcher::announce) the rows that became ready (for B, once the label is there too), and retracts
//!    the tokens of those that are gone;
//! 3. [absorbs](Matcher::absorb) the tokens of its own announcement and of the peer's.
//!
//! Both then hold the same two sets of tokens, hence the same matches, which they [take](Matcher::take) in the order
//! in which B announced them. Until then a row can still be corrected or deleted. A token depends on the id alone, so
//! a correction, of a label or of anything else, sends no token.
//!
//! When a label comes can tell what it is. So rows may be held back until they are [ripe](Matcher::ripen), and are then
//! announced at a time and in an order that their labels have no part in.

mod backlog;
mod join;
mod pace;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use caesar_crypto::Party;
use caesar_crypto::psi::Token;
use serde::{Deserialize, Serialize};

pub(crate) use backlog::{Arrival, Key};
use backlog::{Lane, Serial, Used};
use join::{Announced, Join, Pair};
pub(crate) use pace::{Pace, Paces};

use super::status::Counts;

/// A source that gives way drops one part in this many of its capacity.
const SLICES: usize = 16;

/// How much may wait, and for how long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The most rows that wait for a match, and the most labels that wait for a row.
    pub(crate) capacity: usize,
    pub(crate) window: Duration,
    /// How long every row is held back before it can be announced.
    pub(crate) delay: Duration,
}

/// What a party has to say in a tick.
pub(crate) struct Announcement<'a, T> {
    pub(crate) rows: Vec<&'a T>,
    pub(crate) retracted: Vec<Token>,
}

/// The peer announced a token twice, retracted one that it had not announced, or returned too few or too many.
#[derive(Debug, PartialEq)]
pub(crate) struct InconsistentTokens;

/// A matched row, with its label on B's side.
pub(crate) struct MatchedRow<T> {
    pub(crate) row: Arrival<T>,
    pub(crate) label: Option<bool>,
}

/// What outlives a connection. Tokens do not: the next one blinds with fresh keys, and announces every row again.
#[derive(Serialize, Deserialize)]
pub(crate) struct Backlog<T> {
    rows: Vec<(Key, Arrival<T>)>,
    labels: Vec<(Key, Arrival<bool>)>,
    used: Vec<(Key, Duration)>,
    counts: Counts,
}

/// One party's side of the matching, for rows of type `T`. Times are by any clock that never goes back.
pub(crate) struct Matcher<T> {
    party: Party,
    limits: Limits,
    join: Join,
    rows: Lane<T>,
    labels: Lane<bool>,
    used: Used,
    /// Rows that are held back, and so are not yet in the join, with their times of arrival.
    unripe: BTreeMap<Serial, (Key, Duration)>,
    /// Announced in this tick, and still without tokens.
    unanswered: Vec<Serial>,
    own_tokens: HashMap<Serial, Announced>,
    peer_tokens: HashMap<Token, u64>,
    own_announcements: u64,
    peer_announcements: u64,
    /// By the number of B's announcement, with the time of the match.
    matches: BTreeMap<u64, (Pair, Duration)>,
    /// Whether a label has met its row since rows last gave way.
    labels_are_of_use: bool,
    counts: Counts,
}

impl<T> Matcher<T> {
    pub(crate) fn new(party: Party, limits: Limits) -> Self {
        Self {
            party,
            limits,
            join: Join::new(party == Party::B),
            rows: Lane::new(),
            labels: Lane::new(),
            used: Used::default(),
            unripe: BTreeMap::new(),
            unanswered: Vec::new(),
            own_tokens: HashMap::new(),
            peer_tokens: HashMap::new(),
            own_announcements: 0,
            peer_announcements: 0,
            matches: BTreeMap::new(),
            labels_are_of_use: false,
            counts: Counts::default(),
        }
    }

    pub(crate) fn restore(party: Party, limits: Limits, backlog: Backlog<T>) -> Self {
        let mut matcher = Self::new(party, limits);
        backlog
            .rows
            .into_iter()
            .for_each(|(key, row)| matcher.put_row(key, row.value, row.at));
        backlog
            .labels
            .into_iter()
            .for_each(|(key, label)| matcher.put_label(key, label.value, label.at));
        backlog
            .used
            .into_iter()
            .for_each(|(key, at)| matcher.used.insert(key, at));
        matcher.counts = backlog.counts;
        matcher
    }

    pub(crate) fn backlog(&self) -> Backlog<T>
    where
        T: Clone,
    {
        let rows = self
            .rows
            .items()
            .map(|(key, row)| (key, row.clone()))
            .collect();
        let labels = self
            .labels
            .items()
            .map(|(key, label)| (key, label.clone()))
            .collect();
        Backlog {
            rows,
            labels,
            used: self.used.items(),
            counts: self.counts,
        }
    }

    /// Adds a row, or corrects the one with this id.
    pub(crate) fn put_row(&mut self, key: Key, value: T, at: Duration) {
        self.counts.received += 1;
        if self.used.contains(key) {
            self.counts.late += 1;
        } else if let Some(serial) = self.rows.put(key, Arrival { value, at }) {
            self.unripe.insert(serial, (key, at));
            self.ripen(at);
            self.labels_are_of_use |= self.labels.meet(key);
        } else {
            self.counts.corrected += 1;
        }
    }

    /// Adds a label, or corrects the one with this id.
    pub(crate) fn put_label(&mut self, key: Key, value: bool, at: Duration) {
        if !self.used.contains(key) && self.labels.put(key, Arrival { value, at }).is_some() {
            self.join.labels.insert(key);
            self.labels_are_of_use |= self.rows.get(key).is_some() && self.labels.meet(key);
        }
    }

    /// Deletes a row and its label, unless its batch has gone out.
    pub(crate) fn delete_row(&mut self, key: Key) {
        self.counts.deleted += u64::from(self.remove(key).is_some());
    }

    /// Deletes a label. Its row waits for another.
    pub(crate) fn delete_label(&mut self, key: Key) -> Option<bool> {
        let (_, label) = self.labels.remove(key)?;
        self.join.labels.remove(key);
        Some(label.value)
    }

    fn remove(&mut self, key: Key) -> Option<MatchedRow<T>> {
        let label = self.delete_label(key);
        let (serial, row) = self.rows.remove(key)?;
        if self.unripe.remove(&serial).is_none() {
            self.join.rows.remove((key, serial));
        }
        Some(MatchedRow { row, label })
    }

    /// Lets into the join the rows that have been held back for long enough by `now`.
    pub(crate) fn ripen(&mut self, now: Duration) {
        while let Some(row) = self
            .unripe
            .first_entry()
            .filter(|row| now.saturating_sub(row.get().1) >= self.limits.delay)
        {
            let (serial, (key, _)) = row.remove_entry();
            self.join.rows.insert((key, serial));
        }
    }

    /// Drops what has waited longer than the window. Matched rows stay.
    pub(crate) fn expire(&mut self, now: Duration) {
        let cutoff = now.saturating_sub(self.limits.window);
        let is_old = |&(_, at): &(Key, Duration)| at < cutoff;
        self.counts.expired += self.drop_all(self.rows.oldest().take_while(is_old).collect());
        self.counts.labels_dropped +=
            self.drop_all(self.labels.oldest().take_while(is_old).collect());
        self.used.trim(cutoff, self.limits.capacity);
    }

    fn drop_all(&mut self, items: Vec<(Key, Duration)>) -> u64 {
        items.iter().for_each(|&(key, _)| _ = self.remove(key));
        items.len() as u64
    }

    /// How many more rows may be put in, or else why none.
    pub(crate) fn room_for_rows(&self) -> Result<usize, Pace> {
        self.room_in(&self.rows)
    }

    /// How many more labels may be put in, or else why none.
    pub(crate) fn room_for_labels(&self) -> Result<usize, Pace> {
        self.room_in(&self.labels)
    }

    fn room_in<V>(&self, lane: &Lane<V>) -> Result<usize, Pace> {
        match self.limits.capacity.saturating_sub(lane.waiting()) {
            0 if lane.is_mostly_overtaken() => Err(Pace::Clogged),
            0 => Err(Pace::Ahead),
            room => Ok(room),
        }
    }

    /// The paces that the peer may know of, given the `actual` ones.
    ///
    /// Under a delay, that a source delivered something is itself a secret: it may have been a label. Only the end of a
    /// source shows, and a lack of room, on which the parties must agree so as not to wait for each other.
    pub(crate) fn shown(&self, actual: Paces) -> Paces {
        if self.limits.delay.is_zero() {
            return actual;
        }
        let rows = match actual.rows {
            Pace::Ended => Pace::Ended,
            _ => self.room_for_rows().err().unwrap_or(Pace::Idle),
        };
        let labels = match actual.labels {
            Pace::Ended => Pace::Ended,
            // While rows are held back there is more to come, so nobody waits in vain.
            full @ (Pace::Ahead | Pace::Clogged) if self.unripe.is_empty() => full,
            _ => Pace::Idle,
        };
        Paces { rows, labels }
    }

    /// Does now the work that the latest rows and labels would add to the next announcement.
    pub(crate) fn catch_up(&mut self) {
        self.join.settle();
    }

    /// Drops the oldest items of any full source that has to give way, given the paces of the tick that just ended.
    /// The peer sees rows go, so they give way by the paces that it was [`shown`](Self::shown).
    pub(crate) fn relieve(&mut self, own: Paces, shown: Paces, peer: Pace) {
        let slice = self.limits.capacity.div_ceil(SLICES);
        // Labels that are ahead of rows which keep finding theirs are not what is in the way.
        let spare_labels =
            own.labels == Pace::Ahead && own.rows == Pace::Ahead && self.labels_are_of_use;
        // Once the rows have ended, nothing that the peer delivers can free a label.
        let around_labels = if own.rows == Pace::Ended {
            Pace::Ended
        } else {
            own.rows.max(peer)
        };
        if own.labels.gives_way_to(around_labels)
            && !spare_labels
            && self.room_for_labels().is_err()
        {
            self.counts.labels_dropped += self.drop_all(self.labels.oldest().take(slice).collect());
        }
        if shown.rows.gives_way_to(shown.labels.max(peer)) && self.room_for_rows().is_err() {
            self.counts.crowded_out += self.drop_all(self.rows.oldest().take(slice).collect());
            self.labels_are_of_use = false;
        }
    }

    /// What changed since the last tick. [`Matcher::absorb`] must come next.
    pub(crate) fn announce(&mut self) -> Announcement<'_, T> {
        let ready = self.join.ready();
        let retracted = ready
            .removed
            .iter()
            .filter_map(|&(serial, _)| self.forget_own_token(serial))
            .collect();
        self.unanswered = ready.added.iter().map(|&(serial, _)| serial).collect();
        let rows = ready
            .added
            .iter()
            .filter_map(|&(_, key)| Some(&self.rows.get(key)?.value))
            .collect();
        Announcement { rows, retracted }
    }

    /// Takes the tokens of the rows just announced, in their order, and the peer's announcement.
    pub(crate) fn absorb(
        &mut self,
        own: &[Token],
        peer_added: &[Token],
        peer_retracted: &[Token],
        now: Duration,
    ) -> Result<(), InconsistentTokens> {
        if own.len() != self.unanswered.len()
            || !peer_retracted
                .iter()
                .all(|&token| self.forget_peer_token(token))
        {
            return Err(InconsistentTokens);
        }
        for (serial, &token) in self.unanswered.drain(..).zip(own) {
            self.own_tokens
                .insert(serial, (token, self.own_announcements));
            self.join
                .own_tokens
                .insert((serial, (token, self.own_announcements)));
            self.own_announcements += 1;
        }
        for &token in peer_added {
            if self
                .peer_tokens
                .insert(token, self.peer_announcements)
                .is_some()
            {
                return Err(InconsistentTokens);
            }
            self.join
                .peer_tokens
                .insert((token, self.peer_announcements));
            self.peer_announcements += 1;
        }

        let pairs = self.join.pairs();
        let place = |pair: &Pair| {
            if self.party == Party::B {
                pair.own_number
            } else {
                pair.peer_number
            }
        };
        for pair in pairs.removed {
            if self.matches.remove(&place(&pair)).is_some() {
                self.rows.part(pair.key);
            }
        }
        for pair in pairs.added {
            self.rows.meet(pair.key);
            self.matches.insert(place(&pair), (pair, now));
        }
        Ok(())
    }

    fn forget_own_token(&mut self, serial: Serial) -> Option<Token> {
        let announced = self.own_tokens.remove(&serial)?;
        self.join.own_tokens.remove((serial, announced));
        Some(announced.0)
    }

    fn forget_peer_token(&mut self, token: Token) -> bool {
        self.peer_tokens
            .remove(&token)
            .map(|number| self.join.peer_tokens.remove((token, number)))
            .is_some()
    }

    /// Every row that is held, matched or not.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (Key, &T)> {
        self.rows.items().map(|(key, row)| (key, &row.value))
    }

    /// When the row that has waited longest for its match came.
    pub(crate) fn oldest_waiting(&self) -> Option<Duration> {
        self.rows.oldest().next().map(|(_, at)| at)
    }

    /// The matched rows, in the order in which they will be taken.
    pub(crate) fn matched(&self) -> impl Iterator<Item = (&T, Option<bool>)> {
        self.matches.values().filter_map(|(pair, _)| {
            Some((
                &self.rows.get(pair.key)?.value,
                self.labels.get(pair.key).map(|label| label.value),
            ))
        })
    }

    /// Removes the first `count` matched rows for good. The peer must do the same before the next tick.
    pub(crate) fn take(&mut self, count: usize, now: Duration) -> Vec<MatchedRow<T>> {
        let pairs: Vec<_> = std::iter::from_fn(|| self.matches.pop_first())
            .take(count)
            .collect();
        let take_one = |(_, (pair, _)): (u64, (Pair, Duration))| {
            // Both parties forget their tokens unasked, so there is nothing to retract.
            let token = self.forget_own_token(pair.serial)?;
            self.forget_peer_token(token);
            self.used.insert(pair.key, now);
            self.remove(pair.key)
        };
        pairs.into_iter().filter_map(take_one).collect()
    }

    /// When the match that has waited longest for its batch was made.
    pub(crate) fn oldest_match(&self) -> Option<Duration> {
        self.matches.values().map(|&(_, at)| at).min()
    }

    /// How many rows this party and the peer have announced that are not matched.
    pub(crate) fn unmatched(&self) -> (usize, usize) {
        let matches = self.matches.len();
        (
            self.own_tokens.len().saturating_sub(matches),
            self.peer_tokens.len().saturating_sub(matches),
        )
    }

    pub(crate) fn counts(&self) -> Counts {
        Counts {
            waiting: self.rows.waiting() as u64,
            labels_waiting: self.labels.waiting() as u64,
            queued: self.matches.len() as u64,
            ..self.counts
        }
    }
}
