//! The private intersection against the plain one.

use proptest::collection::hash_set;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{both, tables};
use crate::{ErrorKind, Table};

fn table(ids: &[String]) -> Table {
    Table::from_matrix(&sprs::CsMat::zero((ids.len(), 1)))
        .unwrap()
        .with_ids(ids)
        .unwrap()
}

fn check(ids: [Vec<String>; 2], threads: [usize; 2]) {
    let results = both(threads, |session, side| session.align(&table(&ids[side])));
    for (side, result) in results.into_iter().enumerate() {
        let others: std::collections::HashSet<_> = ids[1 - side].iter().collect();
        let expected: Vec<usize> = (0..ids[side].len())
            .filter(|&row| others.contains(&ids[side][row]))
            .collect();
        match result {
            Ok(rows) => assert_eq!(rows, expected),
            Err(error) => assert!(
                expected.is_empty() && error.to_string().contains("none of this side's"),
                "{error}"
            ),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// The ids differ by leading zeros, case and accents, which must all count.
    #[test]
    fn the_matched_set_is_the_intersection(
        a in hash_set("[07aAé]{1,3}", 1..60),
        b in hash_set("[07aAé]{1,3}", 1..60),
        threads in [1..=4usize, 1..=4],
    ) {
        check([a, b].map(|ids| ids.into_iter().collect()), threads);
    }
}

#[test]
fn lists_of_several_messages_and_unequal_lengths_match() {
    let ids = |range: std::ops::Range<u64>| {
        range
            .map(|id| (123_456_789_012_345_678 + id).to_string())
            .collect()
    };
    check([ids(0..8200), ids(8100..8300)], [2, 1]);
}

#[test]
fn rows_without_ids_must_be_equally_many() {
    let [a, _] = tables(20, 0.1, 1);
    let [_, b] = tables(21, 0.1, 1);
    for error in super::try_train(&[a, b], [1, 1], &Default::default()).map(Result::unwrap_err) {
        assert!(
            error.kind() == ErrorKind::Data
                && error.to_string().contains("pass `id` on both sides"),
            "{error}"
        );
    }
}
