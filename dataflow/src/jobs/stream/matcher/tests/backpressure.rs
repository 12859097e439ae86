//! Full sources wait or give way, without deadlock and without losing matches needlessly.

use std::collections::{BTreeSet, VecDeque};

use caesar_crypto::Party;
use proptest::prelude::*;

use super::super::{Pace, Paces, Room};
use super::{FOR_EVER, Matchers, START, fixed_cases, key};

/// A source that has all its ids at hand, and delivers up to `speed` of them in a tick.
struct IdSupply {
    ids: VecDeque<u32>,
    speed: usize,
}

impl IdSupply {
    fn new(ids: impl IntoIterator<Item = u32>, speed: usize) -> Self {
        let ids = ids.into_iter().collect();
        Self { ids, speed }
    }

    fn read(&mut self, room: Room, mut put: impl FnMut(u32)) -> Pace {
        if self.ids.is_empty() {
            return Pace::Ended;
        }
        let count = match room {
            Room::For(room) => room.min(self.speed).min(self.ids.len()),
            Room::Full(full) => return full,
        };
        for id in self.ids.drain(..count) {
            put(id);
        }
        Pace::Reading
    }
}

/// Runs ticks until all three sources have ended, and returns the ids that matched.
fn match_all(
    capacity: usize,
    mut a_rows: IdSupply,
    mut b_rows: IdSupply,
    mut labels: IdSupply,
) -> BTreeSet<u32> {
    let mut matchers = Matchers::new(capacity, FOR_EVER);
    let mut matched = BTreeSet::new();
    let mut stalled_ticks = 0;
    loop {
        let room = matchers.a.room_for_rows();
        let a = Paces {
            rows: a_rows.read(room, |id| matchers.put_row(Party::A, id, 0, START)),
            labels: Pace::Ended,
        };
        let room = matchers.b.room_for_rows();
        let rows = b_rows.read(room, |id| matchers.put_row(Party::B, id, 0, START));
        let room = matchers.b.room_for_labels();
        let b = Paces {
            rows,
            labels: labels.read(room, |id| matchers.b.put_label(key(id), true, START)),
        };

        matchers.exchange(START);
        for row in matchers.take(usize::MAX, START) {
            matched.insert(row.id);
        }

        for (matcher, own, peer) in [(&mut matchers.a, a, b), (&mut matchers.b, b, a)] {
            let counts = matcher.counts();
            assert!(counts.waiting.max(counts.labels_waiting) <= capacity as u64);
            let shown = matcher.shown(own);
            matcher.relieve(own, shown, peer.overall());
        }
        match a.overall().max(b.overall()) {
            Pace::Ended => return matched,
            Pace::Reading => stalled_ticks = 0,
            _ => stalled_ticks += 1,
        }
        assert!(stalled_ticks < 2, "deadlock at {a:?} and {b:?}");
    }
}

fn supplies() -> impl Strategy<Value = [Vec<u32>; 3]> {
    prop::array::uniform3(prop::collection::vec(0..200u32, 0..120))
}

proptest! {
    #![proptest_config(fixed_cases())]

    #[test]
    fn backpressure_never_deadlocks(
        capacity in 1..20usize,
        ids in supplies(),
        speeds in prop::array::uniform3(1..30usize),
    ) {
        let supply = |index: usize| IdSupply::new(ids[index].clone(), speeds[index]);
        for id in match_all(capacity, supply(0), supply(1), supply(2)) {
            prop_assert!(ids.iter().all(|supplied| supplied.contains(&id)));
        }
    }
}

#[test]
fn running_ahead_loses_no_match_although_unmatched_rows_exceed_the_capacity() {
    // Each source lacks the ids with its own last digit, and is shuffled locally.
    let supply = |lacking_digit: u32, speed| {
        let shuffled = (0..6000).map(|id| id ^ (lacking_digit * 5));
        IdSupply::new(shuffled.filter(|id| id % 10 != lacking_digit), speed)
    };
    let expected: BTreeSet<u32> = (0..6000).filter(|id| id % 10 > 2).collect();
    for speeds in [
        [500, 20, 20],
        [20, 500, 20],
        [20, 20, 500],
        [500, 500, 7],
        [64, 64, 64],
    ] {
        let [a, b, labels] = speeds;
        let matched = match_all(256, supply(0, a), supply(1, b), supply(2, labels));
        assert!(matched == expected, "at speeds {speeds:?}");
    }
}

#[test]
fn a_party_that_has_ended_is_matched_against_all_that_follows() {
    let a_rows = IdSupply::new(2990..3000, 50);
    let b_rows = IdSupply::new(0..3000, 50);
    let labels = IdSupply::new(0..3000, 50);
    let matched = match_all(64, a_rows, b_rows, labels);
    assert!(matched.into_iter().eq(2990..3000));
}

#[test]
fn a_full_source_is_clogged_while_more_than_half_of_it_is_overtaken() {
    let mut matchers = Matchers::new(4, FOR_EVER);
    for id in 0..6 {
        matchers.put_row(Party::A, id, 0, START);
    }
    // Rows 0 and 1 are overtaken, and 3, 4 and 5 are not.
    matchers.put_everywhere(2, START);
    matchers.exchange(START);
    assert_eq!(matchers.a.room_for_rows(), Room::Full(Pace::Ahead));

    // Rows 0, 1 and 3 are overtaken, and 5 is not.
    matchers.put_everywhere(4, START);
    matchers.exchange(START);
    assert_eq!(matchers.a.room_for_rows(), Room::Full(Pace::Clogged));

    // Rows 1 and 3 are overtaken, and 5 and 6 are not.
    matchers.a.delete_row(key(0));
    matchers.put_row(Party::A, 6, 0, START);
    assert_eq!(matchers.a.room_for_rows(), Room::Full(Pace::Ahead));
}
