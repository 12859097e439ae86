//! Two matchers against the plain join, with ids that stand for their own tokens.

use std::collections::{BTreeSet, VecDeque};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// An id and a value.
type Row = (u32, u8);

const FOR_EVER: Duration = Duration::MAX;

fn key(id: u32) -> Key {
    Key::of(&id.to_le_bytes())
}

fn token(id: u32) -> Token {
    u128::from(id).to_le_bytes()
}

fn parties(capacity: usize, window: Duration) -> [Matcher<Row>; 2] {
    [Party::A, Party::B].map(|party| {
        Matcher::new(
            party,
            Limits {
                capacity,
                window,
                delay: Duration::ZERO,
            },
        )
    })
}

/// Runs one exchange, and returns what each party said: the tokens added and retracted.
fn exchange(parties: &mut [Matcher<Row>; 2], now: Duration) -> [(Vec<Token>, Vec<Token>); 2] {
    let said = parties.each_mut().map(|party| {
        party.expire(now);
        party.ripen(now);
        let Announcement { rows, retracted } = party.announce();
        (
            rows.iter().map(|row| token(row.0)).collect::<Vec<_>>(),
            retracted,
        )
    });
    for (own, party) in parties.iter_mut().enumerate() {
        party
            .absorb(&said[own].0, &said[1 - own].0, &said[1 - own].1, now)
            .unwrap();
    }
    said
}

/// Takes a batch on both sides, as the id, A's value, B's value and the label of each row.
fn take(parties: &mut [Matcher<Row>; 2], count: usize, now: Duration) -> Vec<(u32, u8, u8, bool)> {
    let [a, b] = parties.each_mut().map(|party| party.take(count, now));
    assert!(
        a.iter()
            .map(|sample| sample.row.value.0)
            .eq(b.iter().map(|sample| sample.row.value.0))
    );
    a.iter()
        .zip(b)
        .map(|(a, b)| {
            (
                a.row.value.0,
                a.row.value.1,
                b.row.value.1,
                b.label.unwrap(),
            )
        })
        .collect()
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Row {
        party: usize,
        id: u32,
        value: u8,
    },
    Label {
        id: u32,
        value: bool,
    },
    DeleteRow {
        party: usize,
        id: u32,
    },
    DeleteLabel {
        id: u32,
    },
    Tick {
        seconds: u64,
        batch: usize,
        restart: bool,
    },
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let party = 0..2usize;
    let id = 0..16u32;
    let step = prop_oneof![
        8 => (party.clone(), id.clone(), any::<u8>()).prop_map(|(party, id, value)| Step::Row { party, id, value }),
        4 => (id.clone(), any::<bool>()).prop_map(|(id, value)| Step::Label { id, value }),
        1 => (party, id.clone()).prop_map(|(party, id)| Step::DeleteRow { party, id }),
        1 => id.prop_map(|id| Step::DeleteLabel { id }),
        3 => (0..4u64, 0..4usize, prop::bool::weighted(0.1))
            .prop_map(|(seconds, batch, restart)| Step::Tick { seconds, batch, restart }),
    ];
    prop::collection::vec(step, 0..250)
}

/// Both parties' tables in the clear, each item with its time of arrival.
#[derive(Default)]
struct Plain {
    rows: [BTreeMap<u32, (u8, Duration)>; 2],
    labels: BTreeMap<u32, (bool, Duration)>,
    used: BTreeMap<u32, Duration>,
    /// The rows of each party that were matched at the last tick, and so do not expire.
    matched: [BTreeSet<u32>; 2],
}

impl Plain {
    fn join(&self) -> BTreeSet<(u32, u8, u8, bool)> {
        let joined = |(&id, a): (&u32, &(u8, _))| {
            Some((id, a.0, self.rows[1].get(&id)?.0, self.labels.get(&id)?.0))
        };
        self.rows[0].iter().filter_map(joined).collect()
    }

    fn delete_row(&mut self, party: usize, id: u32) {
        self.rows[party].remove(&id);
        self.matched[party].remove(&id);
        if party == 1 {
            self.labels.remove(&id);
        }
    }

    fn expire(&mut self, cutoff: Duration) {
        for party in 0..2 {
            let old = self.rows[party]
                .iter()
                .filter(|(id, row)| row.1 < cutoff && !self.matched[party].contains(id));
            old.map(|(&id, _)| id)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|id| self.delete_row(party, id));
        }
        self.labels
            .retain(|id, label| label.1 >= cutoff || self.rows[1].contains_key(id));
        self.used.retain(|_, at| *at >= cutoff);
    }
}

fn restarted(matcher: &Matcher<Row>) -> Matcher<Row> {
    let stored = postcard::to_stdvec(&matcher.backlog()).unwrap();
    Matcher::restore(
        matcher.party,
        matcher.limits,
        postcard::from_bytes(&stored).unwrap(),
    )
}

/// Feeds ids to A, B's rows and B's labels under backpressure, `speeds` at a time. Returns the ids matched.
fn pump(capacity: usize, sources: [Vec<u32>; 3], speeds: [usize; 3]) -> BTreeSet<u32> {
    let mut parties = parties(capacity, FOR_EVER);
    let mut sources = sources.map(VecDeque::from);
    let mut matched = BTreeSet::new();
    let now = Duration::ZERO;
    let mut stalled_ticks = 0;
    loop {
        let [a, rows, labels] = [0, 1, 2].map(|source| {
            let party = &mut parties[source.min(1)];
            let room = if source == 2 {
                party.room_for_labels()
            } else {
                party.room_for_rows()
            };
            match room {
                _ if sources[source].is_empty() => Pace::Ended,
                Err(full) => full,
                Ok(room) => {
                    for id in std::iter::from_fn(|| sources[source].pop_front())
                        .take(room.min(speeds[source]))
                    {
                        if source == 2 {
                            party.put_label(key(id), true, now)
                        } else {
                            party.put_row(key(id), (id, 0), now)
                        }
                    }
                    Pace::Reading
                }
            }
        });
        exchange(&mut parties, now);
        matched.extend(take(&mut parties, usize::MAX, now).iter().map(|row| row.0));
        let paces = [
            Paces {
                rows: a,
                labels: Pace::Ended,
            },
            Paces { rows, labels },
        ];
        for (own, party) in parties.iter_mut().enumerate() {
            assert!(party.rows.waiting().max(party.labels.waiting()) <= capacity);
            party.relieve(
                paces[own],
                party.shown(paces[own]),
                paces[1 - own].overall(),
            );
        }
        match a.max(rows).max(labels) {
            Pace::Ended => return matched,
            Pace::Reading => stalled_ticks = 0,
            _ => stalled_ticks += 1,
        }
        assert!(stalled_ticks < 2, "deadlock at {paces:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn batches_hold_the_plain_join(steps in steps(), window in prop_oneof![1..30u64, Just(u64::MAX)]) {
        let window = Duration::from_secs(window);
        let mut parties = parties(100, window);
        let mut plain = Plain::default();
        let mut now = Duration::ZERO;
        for step in steps.into_iter().chain([Step::Tick { seconds: 0, batch: usize::MAX, restart: false }]) {
            match step {
                Step::Row { party, id, value } => {
                    parties[party].put_row(key(id), (id, value), now);
                    if !plain.used.contains_key(&id) {
                        plain.rows[party].entry(id).or_insert((value, now)).0 = value;
                    }
                }
                Step::Label { id, value } => {
                    parties[1].put_label(key(id), value, now);
                    if !plain.used.contains_key(&id) {
                        plain.labels.entry(id).or_insert((value, now)).0 = value;
                    }
                }
                Step::DeleteRow { party, id } => {
                    parties[party].delete_row(key(id));
                    plain.delete_row(party, id);
                }
                Step::DeleteLabel { id } => {
                    parties[1].delete_label(key(id));
                    plain.labels.remove(&id);
                }
                Step::Tick { seconds, batch, restart } => {
                    if restart {
                        parties = parties.each_ref().map(restarted);
                        plain.matched = Default::default();
                    }
                    now += Duration::from_secs(seconds);
                    exchange(&mut parties, now);
                    plain.expire(now.saturating_sub(window));

                    let mut join = plain.join();
                    let taken = take(&mut parties, batch, now);
                    prop_assert_eq!(taken.len(), batch.min(join.len()));
                    for row in taken {
                        prop_assert!(join.remove(&row), "{row:?} is not in the join");
                        (0..2).for_each(|party| plain.delete_row(party, row.0));
                        plain.used.insert(row.0, now);
                    }
                    plain.matched = [0, 1].map(|_| join.iter().map(|row| row.0).collect());
                    for (party, rows) in parties.iter().zip(&plain.rows) {
                        let counts = party.counts();
                        prop_assert_eq!(
                            (counts.queued, counts.waiting),
                            (join.len() as u64, (rows.len() - join.len()) as u64)
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn backpressure_never_deadlocks(
        capacity in 1..20usize,
        sources in prop::array::uniform3(prop::collection::vec(0..200u32, 0..120)),
        speeds in prop::array::uniform3(1..30usize),
    ) {
        let shared = |id: &u32| sources.iter().all(|source| source.contains(id));
        prop_assert!(pump(capacity, sources.clone(), speeds).iter().all(shared));
    }
}

#[test]
fn running_ahead_loses_no_match_although_unmatched_rows_exceed_the_capacity() {
    // Each source lacks its own tenth of the ids, and is shuffled locally.
    let source = |lacks: u32| {
        (0..6000)
            .map(|id| id ^ (lacks * 5))
            .filter(|id| id % 10 != lacks)
            .collect()
    };
    for speeds in [
        [500, 20, 20],
        [20, 500, 20],
        [20, 20, 500],
        [500, 500, 7],
        [64, 64, 64],
    ] {
        let matched = pump(256, [source(0), source(1), source(2)], speeds);
        assert!(
            matched.into_iter().eq((0..6000).filter(|id| id % 10 > 2)),
            "at speeds {speeds:?}"
        );
    }
}

#[test]
fn a_party_that_has_ended_is_matched_against_all_that_follows() {
    let matched = pump(
        64,
        [
            (2990..3000).collect(),
            (0..3000).collect(),
            (0..3000).collect(),
        ],
        [50; 3],
    );
    assert!(matched.into_iter().eq(2990..3000));
}

#[test]
fn corrections_are_silent_and_rows_without_labels_are_not_announced() {
    let mut parties = parties(10, FOR_EVER);
    let now = Duration::ZERO;
    parties[0].put_row(key(1), (1, 10), now);
    parties[1].put_row(key(1), (1, 20), now);
    assert_eq!(exchange(&mut parties, now)[1], (vec![], vec![]));
    parties[1].put_label(key(1), false, now);
    assert_eq!(exchange(&mut parties, now)[1], (vec![token(1)], vec![]));

    parties[0].put_row(key(1), (1, 11), now);
    parties[1].put_label(key(1), true, now);
    assert_eq!(
        exchange(&mut parties, now),
        [(vec![], vec![]), (vec![], vec![])]
    );
    assert_eq!(take(&mut parties, 5, now), [(1, 11, 20, true)]);
    assert_eq!(
        exchange(&mut parties, now),
        [(vec![], vec![]), (vec![], vec![])]
    );
}

#[test]
fn with_a_delay_announcements_do_not_depend_on_when_labels_come() {
    let announcements = |label_times: [u64; 4]| {
        let mut parties = parties(10, FOR_EVER);
        parties[1].limits.delay = Duration::from_secs(5);
        let tick = |second: u64| {
            let now = Duration::from_secs(second);
            let b = &mut parties[1];
            for (id, _) in (0..).zip(label_times).filter(|&(_, time)| time == second) {
                b.put_label(key(id), true, now);
            }
            match second {
                0 => (0..4).for_each(|id| b.put_row(key(id), (id, 0), now)),
                2 => b.delete_row(key(2)),
                3 => *b = restarted(b),
                _ => {}
            }
            exchange(&mut parties, now)[1].clone()
        };
        (0..7).map(tick).collect::<Vec<_>>()
    };
    let said = announcements([4, 0, 1, 2]);
    assert_eq!(said, announcements([0, 5, 0, 5]));
    assert_eq!(said[5], ([0, 1, 3].map(token).into(), vec![]));
}

#[test]
fn inconsistent_tokens_are_refused() {
    let one = [token(1)];
    for (own, added, retracted) in [
        (&one[..], &[][..], &[][..]),
        (&[], &[token(1); 2], &[]),
        (&[], &[], &one),
    ] {
        let [mut a, _] = parties(10, FOR_EVER);
        assert_eq!(
            a.absorb(own, added, retracted, Duration::ZERO),
            Err(InconsistentTokens)
        );
    }
}
