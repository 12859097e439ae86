//! Rows that count for more or less than one.

use super::*;
use crate::ErrorKind;

impl Data {
    /// The same rows, each with a weight made from its index and its label.
    pub(super) fn weighed(&self, mut weight: impl FnMut(usize, bool) -> f64) -> Self {
        let labels = self.labels.iter().enumerate();
        Self {
            weights: Some(labels.map(|(row, &label)| weight(row, label)).collect()),
            ..self.clone()
        }
    }

    /// Weights whose logarithms are normal, with this `deviation`.
    pub(super) fn weighed_at_random(&self, deviation: f64) -> Self {
        let mut rng = StdRng::seed_from_u64(7);
        self.weighed(|_, _| (deviation * rng.sample::<f64, _>(StandardNormal)).exp())
    }
}

#[test]
fn weighted_rows_give_the_weighted_optimum() {
    let data = Data::new(600, [4, 3]);
    let unweighted = data.optimum(&lattice());
    for weighed in [
        data.weighed(|_, label| if label { 1.0 } else { 20.0 }),
        data.weighed(|row, _| (row % 3) as f64),
        data.weighed_at_random(1.5),
    ] {
        assert!(distance(&weighed.optimum(&lattice()), &unweighted) > 0.1);
        weighed.assert_exact([1, 2], &lattice());
    }
}

/// Small weights make the penalty count for more, which only works if A scales its own too.
#[test]
fn the_size_of_the_weights_counts_against_the_penalty() {
    let data = Data::new(400, [3, 3]);
    for size in [0.01, 3000.0] {
        data.weighed(|_, _| size)
            .assert_exact([1, 1], &with_l2(3.0));
    }
}

#[test]
fn classes_are_balanced_on_top_of_the_weights() {
    let choices = Choices {
        balanced: Some(true),
        ..lattice()
    };
    let data = Data::new(500, [3, 3]).weighed_at_random(1.0);
    data.assert_exact([1, 1], &choices);
}

/// The loss hardly curves, and residuals have few bits, so an error that every step shared would show.
#[test]
fn a_long_run_does_not_drift_away_from_the_optimum() {
    let data = Data::new(2000, [3, 3]).weighed(|_, label| if label { 1.0 } else { 50.0 });
    let choices = Choices {
        epochs: Some(150),
        batch_size: Some(1000),
        ..lattice()
    };
    let trained = data.train([1, 1], &choices);
    let error = distance(&data.logits(models(&trained)), &data.optimum(&choices));
    assert!(error < 0.02, "{error}");
}

/// A whitens its flag as if its rows were few, and they carry most of the loss. At the first rate its
/// weight would swing for ever.
#[test]
fn a_heavy_segment_that_only_a_can_see_slows_the_run_down_and_no_more() {
    let mut data = Data::new(1000, [3, 3]);
    let is_heavy = |row: usize| row.is_multiple_of(25);
    data.add_column(0, |row, _| f64::from(is_heavy(row)));
    let data = data.weighed(|row, _| if is_heavy(row) { 50.0 } else { 1.0 });
    let [a, _] = data.assert_exact([1, 1], &lattice());
    assert!(a.summary.steps < 600, "{} steps", a.summary.steps);
}

#[test]
fn what_a_receives_does_not_depend_on_which_rows_are_heavy() {
    let data = Data::new(300, [3, 3]);
    let choices = Choices {
        epochs: Some(5),
        ..lattice()
    };
    let seen_by_a = |data: Data| {
        let [a, _] = data.train([1, 1], &choices);
        let of_steps = |stage: &&crate::StageCost| stage.name != "setup";
        let stages = a.summary.stages.iter().filter(of_steps);
        let received: Vec<u64> = stages.map(|stage| stage.bytes_received).collect();
        (received, a.summary.settings, a.summary.disclosed)
    };
    assert_eq!(
        seen_by_a(data.weighed(|_, _| 4.0)),
        seen_by_a(data.weighed(|row, _| if row < 30 { 36.0 } else { 0.0 })),
    );
}

#[test]
fn gradient_descent_comes_near_the_weighted_optimum_too() {
    let data = Data::new(1500, [3, 3]).weighed(|_, label| if label { 5.0 } else { 0.5 });
    let choices = Choices {
        epochs: Some(8),
        ..Choices::default()
    };
    let trained = data.train([1, 1], &choices);
    assert_eq!(trained[1].summary.converged, None);
    // Without the weights it would be 2.3 away.
    let error = distance(&data.logits(models(&trained)), &data.optimum(&choices));
    assert!(error < 0.15, "{error}");
}

#[test]
fn weights_are_refused_without_labels_or_if_the_penalty_would_drown_them() {
    let data = Data::new(100, [2, 2]);
    let [a, _] = data.tables();
    let options = TrainOptions::default();
    let weighed_a = a.with_weights(vec![1.0; 100]).unwrap();
    let error = options.check(&weighed_a, caesar_crypto::Party::A);
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Options);

    let tables = data.weighed(|_, _| 1e-12).tables();
    let [a, b] = both([1, 1], |session, side| {
        session.train(&tables[side], &options).unwrap_err()
    });
    assert_eq!(a.kind(), ErrorKind::PeerStopped);
    assert!(b.to_string().contains("times the rows' mean weight"), "{b}");
}
