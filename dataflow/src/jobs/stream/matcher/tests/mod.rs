//! Two matchers that talk to each other directly, with ids that stand for their own tokens.

mod backpressure;
mod plain_join;
mod state;
mod tokens;

use std::time::Duration;

use caesar_crypto::Party;
use caesar_crypto::psi::Token;
use proptest::prelude::ProptestConfig;
use proptest::test_runner::RngSeed;
use serde::{Deserialize, Serialize};

use super::{Key, MatchLimits, Matcher};

const FOR_EVER: Duration = Duration::MAX;
const START: Duration = Duration::ZERO;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct TestRow {
    id: u32,
    value: u8,
}

/// A matched row, with both parties' parts side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct JoinedRow {
    id: u32,
    a_value: u8,
    b_value: u8,
    label: bool,
}

/// What a party said in a tick. The default is nothing.
#[derive(Debug, Default, PartialEq)]
struct Said {
    added: Vec<Token>,
    retracted: Vec<Token>,
}

/// One thing for each party.
#[derive(Debug, Default, PartialEq)]
struct Both<T> {
    a: T,
    b: T,
}

impl<T> Both<T> {
    fn of(&mut self, party: Party) -> &mut T {
        match party {
            Party::A => &mut self.a,
            Party::B => &mut self.b,
        }
    }
}

type Matchers = Both<Matcher<TestRow>>;

impl Matchers {
    fn new(capacity: usize, window: Duration) -> Self {
        let limits = MatchLimits {
            capacity,
            window,
            delay: Duration::ZERO,
        };
        Self {
            a: Matcher::new(Party::A, limits),
            b: Matcher::new(Party::B, limits),
        }
    }

    fn put_row(&mut self, party: Party, id: u32, value: u8, now: Duration) {
        self.of(party).put_row(key(id), TestRow { id, value }, now);
    }

    /// Gives both parties a row with this id, and B its label.
    fn put_everywhere(&mut self, id: u32, now: Duration) {
        self.put_row(Party::A, id, 0, now);
        self.put_row(Party::B, id, 0, now);
        self.b.put_label(key(id), true, now);
    }

    /// Runs the exchange of one tick.
    fn exchange(&mut self, now: Duration) -> Both<Said> {
        let a = announce(&mut self.a, now);
        let b = announce(&mut self.b, now);
        let absorb = |matcher: &mut Matcher<TestRow>, own: &Said, peer: &Said| {
            let outcome = matcher.absorb(&own.added, &peer.added, &peer.retracted, now);
            outcome.unwrap();
        };
        absorb(&mut self.a, &a, &b);
        absorb(&mut self.b, &b, &a);
        Both { a, b }
    }

    /// Takes a batch on both sides, and checks that they took the same ids in the same order.
    fn take(&mut self, count: usize, now: Duration) -> Vec<JoinedRow> {
        let a_rows = self.a.take(count, now);
        let b_rows = self.b.take(count, now);
        assert_eq!(a_rows.len(), b_rows.len());
        let mut joined = Vec::new();
        for (a, b) in a_rows.iter().zip(&b_rows) {
            assert_eq!(a.row.value.id, b.row.value.id);
            joined.push(JoinedRow {
                id: a.row.value.id,
                a_value: a.row.value.value,
                b_value: b.row.value.value,
                label: b.label.unwrap(),
            });
        }
        joined
    }

    /// Replaces a party's matcher by one that is restored from its stored backlog.
    fn restart(&mut self, party: Party) {
        let matcher = self.of(party);
        let stored = postcard::to_stdvec(&matcher.backlog()).unwrap();
        let backlog = postcard::from_bytes(&stored).unwrap();
        *matcher = Matcher::restore(party, matcher.limits, backlog);
    }
}

fn announce(matcher: &mut Matcher<TestRow>, now: Duration) -> Said {
    matcher.expire(now);
    matcher.end_due_delays(now);
    let announcement = matcher.announce();
    Said {
        added: announcement.rows.iter().map(|row| token(row.id)).collect(),
        retracted: announcement.retracted,
    }
}

fn key(id: u32) -> Key {
    Key::of(&id.to_le_bytes())
}

fn token(id: u32) -> Token {
    u128::from(id).to_le_bytes()
}

/// Makes a property test try the same cases every time.
fn fixed_cases() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}
