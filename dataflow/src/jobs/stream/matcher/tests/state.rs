//! What a matcher keeps, in memory and in a checkpoint.

use std::time::Duration;

use caesar_crypto::Party;

use super::{FOR_EVER, Matchers, START, key};

#[test]
fn memory_follows_what_waits_rather_than_what_has_passed() {
    const ROWS_PER_TICK: u32 = 20;
    let mut matchers = Matchers::new(100, FOR_EVER);
    matchers.b.limits.delay = Duration::from_secs(1);
    for tick in 0..1000 {
        let now = Duration::from_secs(tick.into());
        for row in 0..ROWS_PER_TICK {
            matchers.put_everywhere(tick * ROWS_PER_TICK + row, now);
        }
        matchers.exchange(now);
        matchers.take(usize::MAX, now);
        // About 20 updates pass for each row, so this is less than ten ticks' worth. One trace that
        // did not compact would gain two for each row, and fail within a hundred ticks.
        let bound = 200 * ROWS_PER_TICK as usize;
        assert!(matchers.a.relations.stored_updates() < bound);
        assert!(matchers.b.relations.stored_updates() < bound);
    }
}

#[test]
fn a_backlog_keeps_its_stored_layout() {
    let mut matchers = Matchers::new(10, FOR_EVER);
    matchers.put_everywhere(1, START);
    matchers.exchange(START);
    matchers.take(1, Duration::from_secs(3));
    matchers.put_row(Party::B, 2, 9, Duration::from_secs(4));
    matchers.b.put_label(key(3), true, Duration::from_secs(5));

    // A list is its length and then its entries, and a time is seconds and then nanoseconds.
    let digest = |id: u32| blake3::hash(&id.to_le_bytes()).as_bytes()[..16].to_vec();
    let rows = [vec![1], digest(2), vec![2, 9], vec![4, 0]].concat();
    let labels = [vec![1], digest(3), vec![1], vec![5, 0]].concat();
    let taken = [vec![1], digest(1), vec![3, 0]].concat();
    let two_received = vec![2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    assert_eq!(
        postcard::to_stdvec(&matchers.b.backlog()).unwrap(),
        [rows, labels, taken, two_received].concat()
    );
}
