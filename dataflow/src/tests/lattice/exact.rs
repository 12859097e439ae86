//! On ordinary tables a run ends at the optimum, whichever options it has.

use super::*;

#[test]
fn one_batch_reaches_the_optimum_at_any_strength() {
    let data = Data::new(500, [7, 20]);
    for l2 in [0.0, 1.0, 100.0, 1e9] {
        data.assert_exact([1, 1], &with_l2(l2));
    }
}

#[test]
fn many_batches_reach_it_on_any_numbers_of_workers() {
    let data = Data::new(6500, [20, 5]);
    for (threads, l2) in [([1, 1], 1.0), ([2, 3], 300.0)] {
        let [a, b] = data.assert_exact(threads, &with_l2(l2));
        assert!(a.summary.steps == b.summary.steps && b.summary.steps < b.summary.planned_steps);
        assert!(b.summary.worker_seconds.iter().all(|&busy| busy > 0.0));
    }
}

#[test]
fn balanced_classes_reach_their_own_optimum() {
    let mut data = Data::new(5000, [4, 4]);
    for (row, label) in data.labels.iter_mut().enumerate() {
        *label &= row % 8 == 0;
    }
    let choices = Choices {
        balanced: Some(true),
        ..lattice()
    };
    data.assert_exact([1, 2], &choices);
}

#[test]
fn a_sealed_model_scores_as_the_optimum_does_and_can_be_released() {
    let mut data = Data::new(400, [6, 3]);
    data.add_column(0, |row, _| f64::from(row % 50 == 0));
    data.add_column(0, |_, [a, _]| 5000.0 + 40.0 * a[0] + a[1] * a[2]);
    data.add_column(1, |_, [_, b]| 1e-4 * b[0] * b[1]);
    let tables = data.tables();
    let choices = Choices {
        sealed: Some(true),
        ..lattice()
    };
    let sealed = data.train([2, 1], &choices).map(|trained| trained.model);
    assert!(sealed.iter().all(Model::is_sealed));

    let [_, scores] = both([1, 2], |session, side| {
        session
            .predict(&tables[side], &sealed[side])
            .unwrap()
            .scores
    });
    let log_odds = |score: Option<f64>| (score.unwrap() / (1.0 - score.unwrap())).ln();
    let logits: Vec<f64> = scores.unwrap().into_iter().map(log_odds).collect();
    assert!(distance(&logits, &data.optimum(&lattice())) < 0.02);

    let released = both([1, 1], |session, side| {
        session.release(&sealed[side]).unwrap()
    });
    assert!(largest_gap(data.logits(released.each_ref()), logits) < 0.005);
}

#[test]
fn held_out_rows_get_the_same_evaluation_from_plain_and_from_sealed_weights() {
    let data = Data::new(900, [5, 5]);
    let [plain, sealed] = [false, true].map(|sealed| {
        let choices = Choices {
            holdout: Some(0.3),
            sealed: Some(sealed),
            ..lattice()
        };
        let [a, b] = data.train([1, 1], &choices).map(|trained| trained.summary);
        assert!(a.evaluation.is_none() && b.training_rows == 630);
        b.evaluation.unwrap()
    });
    assert_eq!(plain.joint.rows, 270);
    assert!((plain.joint.log_loss - sealed.joint.log_loss).abs() < 0.001);
    assert!(plain.joint.log_loss < plain.alone.unwrap().log_loss - 0.02);
}

#[test]
fn a_warm_start_from_the_optimum_is_there_at_once() {
    let mut data = Data::new(600, [5, 5]);
    // This gives A's part of the logits a constant, which must find its way into B's intercept.
    data.add_column(0, |row, [a, _]| f64::from(a[0] > 0.0 || row % 3 == 0));
    let tables = data.tables();
    let earlier = data.assert_exact([1, 1], &lattice());
    let later = both([1, 1], |session, side| {
        let options = TrainOptions {
            choices: Choices {
                epochs: Some(1),
                ..lattice()
            },
            warm_start: Some(&earlier[side].model),
            ..TrainOptions::default()
        };
        session.train(&tables[side], &options).unwrap()
    });
    let [before, after] = [&earlier, &later].map(|trained| data.logits(models(trained)));
    assert!(distance(&after, &before) < 0.01);
}

#[test]
fn a_run_of_a_fixed_length_takes_all_its_steps_and_says_whether_that_was_enough() {
    let data = Data::new(300, [3, 3]);
    for (epochs, is_enough) in [(3, false), (200, true)] {
        let choices = Choices {
            epochs: Some(epochs),
            ..lattice()
        };
        for Trained { summary, .. } in data.train([1, 1], &choices) {
            assert_eq!(summary.steps, u64::from(epochs));
            assert_eq!(summary.converged, Some(is_enough));
            assert_eq!(warns_of(&summary, "did not converge"), !is_enough);
        }
    }
}

/// One step at the least rate leaves the weights at zero, so what is released is the blur alone.
#[test]
fn both_parties_blur_every_weight() {
    let rows = 3000;
    let mut data = Data::new(rows, [150, 150]);
    let mut rng = StdRng::seed_from_u64(1);
    for cell in data.cells.iter_mut().flatten().flatten() {
        *cell = rng.sample(StandardNormal);
    }
    let choices = Choices {
        epochs: Some(1),
        batch_size: Some(rows as u32),
        learning_rate: Some(1e-4),
        ..lattice()
    };
    for Trained { model, .. } in data.train([1, 1], &choices) {
        let squares: f64 = model.weights().map(|(_, weight)| weight * weight).sum();
        let one_partys_variance = (1.0f64 / 128.0).powi(2) / rows as f64;
        let parties = squares / 150.0 / one_partys_variance;
        // It has a mean of 2.1 and a deviation of 0.25.
        assert!((1.25..3.5).contains(&parties), "{parties}");
    }
}
