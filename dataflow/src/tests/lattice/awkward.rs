//! Awkward tables end in a sound model, or in a clear message.

use super::*;
use crate::ErrorKind;

#[test]
fn columns_may_repeat_each_other_within_a_party_and_across_the_two() {
    let mut data = Data::new(700, [4, 4]);
    data.add_column(0, |_, [a, _]| a[0]);
    data.add_column(0, |_, [a, _]| a[1] - 2.0 * a[2]);
    data.add_column(1, |_, [a, _]| a[3]);
    for kind in 0..3 {
        data.add_column(1, |row, _| f64::from(row % 3 == kind));
    }
    for l2 in [0.0, 1.0] {
        let [a, _] = data.assert_exact([1, 1], &with_l2(l2));
        let weights: Vec<f64> = a.model.weights().map(|(_, weight)| weight).collect();
        assert!((weights[0] - weights[4]).abs() < 1e-6, "{weights:?}");
    }
}

#[test]
fn a_party_may_have_one_column() {
    Data::new(300, [1, 1]).assert_exact([3, 2], &lattice());
}

#[test]
fn a_column_may_be_constant() {
    let mut data = Data::new(300, [1, 2]);
    data.add_column(0, |_, _| 1.0);
    data.assert_exact([1, 1], &with_l2(0.0));
}

#[test]
fn there_may_be_more_columns_than_rows() {
    Data::new(40, [50, 70]).assert_exact([1, 1], &lattice());
}

#[test]
fn there_may_be_only_two_rows() {
    let mut data = Data::new(2, [2, 2]);
    data.labels = vec![true, false];
    data.assert_exact([2, 2], &lattice());
}

#[test]
fn flags_may_be_set_in_only_a_few_rows() {
    let mut data = Data::new(30_000, [2, 2]);
    for (side, flagged_rows) in [(0, 1), (0, 3), (1, 2), (1, 20)] {
        data.add_column(side, |row, _| {
            f64::from(row / 7 < flagged_rows && row % 7 == side)
        });
    }
    let trained = data.assert_exact([1, 1], &lattice());
    // The mean over all rows would hide an error in these.
    let logits = data.logits(models(&trained));
    let optimum = data.optimum(&lattice());
    assert!(distance(&logits[..140], &optimum[..140]) < 0.1);
}

#[test]
fn outliers_do_not_upset_the_batches() {
    let mut data = Data::new(8000, [3, 3]);
    for (row, side, factor) in [(5, 0, 60.0), (900, 0, -25.0), (4000, 1, 100.0)] {
        data.cells[side][row][0] *= factor;
    }
    data.assert_exact([1, 1], &lattice());
}

#[test]
fn a_value_that_takes_its_logit_out_of_the_sigmoids_range_is_warned_of() {
    let mut data = Data::new(4000, [1, 1]);
    let mut rng = StdRng::seed_from_u64(1);
    for (row, label) in data.cells[0].iter().zip(&mut data.labels) {
        *label = rng.random_bool(logistic(3.0 * row[0]).0);
    }
    data.cells[0][7][0] = 600.0;
    data.labels[7] = true;
    let [a, _] = data.train([1, 1], &with_l2(0.01));
    assert!(warns_of(
        &a.summary,
        "in 1 training rows this side's part of the logit is beyond"
    ));
}

#[test]
fn classes_that_can_be_separated_are() {
    let mut data = Data::new(300, [2, 2]);
    let [a, b] = &data.cells;
    data.labels = a.iter().zip(b).map(|(a, b)| a[0] + b[1] > 0.0).collect();
    data.assert_exact([1, 1], &lattice());

    // Without a penalty there is no optimum, and the weights grow for as long as the run lasts.
    let trained = data.train([1, 1], &with_l2(0.0));
    let logits = data.logits(models(&trained));
    assert!(
        logits
            .iter()
            .zip(&data.labels)
            .all(|(z, &y)| (*z > 0.0) == y)
    );
    let summary = &trained[1].summary;
    assert_eq!(summary.converged, Some(false));
    assert!(warns_of(summary, "told apart perfectly"));
}

#[test]
fn a_run_that_diverges_releases_nothing() {
    let choices = Choices {
        learning_rate: Some(1000.0),
        epochs: Some(12),
        l2: Some(100.0),
        ..lattice()
    };
    for outcome in try_train(&Data::new(200, [3, 3]).tables(), [1, 1], &choices) {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Diverged);
    }
}

#[test]
fn a_table_that_is_too_wide_is_refused_by_both() {
    for outcome in try_train(&Data::new(8, [4096, 2]).tables(), [1, 1], &lattice()) {
        let message = outcome.unwrap_err().to_string();
        assert!(
            message.contains("at most 4095 features a party"),
            "{message}"
        );
    }
}
