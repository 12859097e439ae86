//! Encrypted training and scoring against the same optimiser in floating point.

use caesar_crypto::{Party, sigmoid};
use caesar_io::data::Encoding;

use super::*;
use crate::diagnostics::RowPurpose;
use crate::jobs::Dataset;
use crate::optimiser::{
    PlainLearner, RowWeights, Scaling, ScalingOptions, Schedule, Tuning, balanced_class_weights,
    logit,
};
use crate::storage::ModelOrigin;
use crate::{ErrorKind, KeyBits, Model, Parameter, Polynomial, Protocol, Scheme};

pub(super) fn plaintext_training(tables: &[Table; 2], choices: &Choices) -> [Model; 2] {
    plaintext_training_with(Tuning::Cautious, tables, choices)
}

pub(super) fn plaintext_training_with(
    tuning: Tuning,
    tables: &[Table; 2],
    choices: &Choices,
) -> [Model; 2] {
    let rows: Vec<u32> = (0..tables[0].rows() as u32).collect();
    let settings = choices.resolve_for(tuning, rows.len());
    let mut schedule = Schedule::new(settings.descent(tuning), rows.len());
    let parts = tables.each_ref().map(|table| {
        let encoding = Encoding::fit(table, &rows, &Default::default()).unwrap();
        let mut dataset = Dataset::encode(&encoding, table, &rows, RowPurpose::Shared).unwrap();
        let options = ScalingOptions {
            rule: schedule.step_rule(),
            has_intercept: table.labels().is_some(),
            expects_fractions: true,
        };
        let scaling = Scaling::fit(&dataset.features, options);
        if let Some(adjust) = settings.protocol.descent().row_adjustment() {
            adjust(&mut dataset.features);
        }
        (encoding, dataset, scaling)
    });

    let mut learners = parts
        .each_ref()
        .map(|(_, dataset, scaling)| PlainLearner::new(&dataset.features, scaling));
    let labels = tables[1].labels().unwrap();
    let class_weights = balanced_class_weights(labels).of_rows(labels);
    let mean_label = RowWeights::of(settings.weighting, labels, None).mean_label(labels);
    learners[1].weights[0] = settings.protocol.intercept_for(mean_label);
    PlainLearner::run(&mut learners, &mut schedule, |row, z| {
        let prediction = match settings.protocol.polynomial() {
            Some(Polynomial([q0, q1, q2])) => q0 + q1 * z + q2 * z.powi(3),
            None => sigmoid::plain(z),
        };
        let weight = if settings.weighting.is_balanced() {
            f64::from(class_weights[row]) / 256.0
        } else {
            1.0
        };
        weight * (f64::from(labels[row]) - prediction)
    });
    [(0, Party::A), (1, Party::B)].map(|(side, party)| {
        let origin = ModelOrigin {
            run: String::new(),
            party,
            id_columns: None,
            fold_ids: Default::default(),
            label_exposure: None,
            scale: Default::default(),
        };
        Model::plain(origin, parts[side].0.clone(), &learners[side].weights)
    })
}

pub(super) fn weights(models: [&Model; 2]) -> Vec<f64> {
    models
        .into_iter()
        .flat_map(|model| {
            model
                .intercept()
                .into_iter()
                .chain(model.weights().map(|(_, weight)| weight))
        })
        .collect()
}

/// How far encrypted training ends from its twin. 150 rows leave a short last batch.
fn gap(threads: [usize; 2], choices: &Choices) -> f64 {
    let tables = tables(150, 0.15, 1);
    let trained = train(&tables, threads, choices);
    let expected = weights(plaintext_training(&tables, choices).each_ref());
    assert!(
        expected.iter().any(|weight| weight.abs() > 0.5),
        "{choices:?} hardly moved the weights: {expected:?}"
    );
    largest_gap(
        weights(trained.each_ref().map(|trained| &trained.model)),
        expected,
    )
}

/// The default rate is for long runs; in a short one it would magnify the sigmoid's rounding.
fn gentle() -> Choices {
    Choices {
        learning_rate: Some(3.0),
        ..brief(6, 64)
    }
}

#[test]
fn resident_training_follows_plaintext_on_any_workers() {
    for threads in [[1, 1], [4, 2], [2, 3]] {
        assert!(gap(threads, &gentle()) < 0.003);
    }
}

/// With 128 rows or more a step is dithered, so the run is only as near as its noise.
#[test]
fn dithered_training_follows_plaintext_within_its_noise() {
    let tables = tables(600, 0.15, 1);
    for (threads, balanced) in [([1, 1], false), ([3, 2], true)] {
        let choices = Choices {
            learning_rate: Some(3.0),
            balanced: Some(balanced),
            ..brief(6, 256)
        };
        let trained = train(&tables, threads, &choices);
        let found = weights(trained.each_ref().map(|trained| &trained.model));
        let expected = weights(plaintext_training(&tables, &choices).each_ref());
        assert!(expected.iter().any(|weight| weight.abs() > 0.5));
        let gap = largest_gap(found, expected);
        assert!(gap < 0.05, "{gap}");

        // The accurate sigmoid takes over 260 bytes a row, and the last batch of 88 rows has it.
        let summary = &trained[1].summary;
        let sigmoid = summary
            .stages
            .iter()
            .find(|stage| stage.name == "sigmoid")
            .unwrap();
        let bytes_a_row = (sigmoid.bytes_sent + sigmoid.bytes_received) / (6 * 600);
        assert!(balanced || bytes_a_row < 150, "{bytes_a_row}");
    }
}

#[test]
fn resident_training_follows_plaintext_with_every_option() {
    for choices in [
        Choices {
            l2: Some(0.0),
            ..gentle()
        },
        Choices {
            l2: Some(10.0),
            balanced: Some(true),
            ..gentle()
        },
        Choices {
            scheme: Some(Scheme::Paillier),
            ..gentle()
        },
        Choices {
            key_bits: Some(KeyBits::Bits3072),
            ..gentle()
        },
    ] {
        assert!(gap([1, 2], &choices) < 0.003, "{choices:?}");
    }
}

#[test]
fn algorithm_1_follows_plaintext_training_with_the_same_polynomial() {
    let paper = Choices {
        protocol: Some(Protocol::Paper),
        ..brief(8, 32)
    };
    for (threads, choices) in [
        ([1, 1], paper.clone()),
        (
            [3, 2],
            Choices {
                sigmoid: Some(Polynomial([0.5, 0.15, -0.001])),
                balanced: Some(true),
                ..paper.clone()
            },
        ),
        (
            [2, 1],
            Choices {
                scheme: Some(Scheme::Paillier),
                ..paper.clone()
            },
        ),
    ] {
        let gap = gap(threads, &choices);
        assert!(gap < 0.001, "{gap} with {choices:?}");
    }
}

#[test]
fn a_diverging_polynomial_is_reported_to_both_parties() {
    let choices = Choices {
        protocol: Some(Protocol::Paper),
        sigmoid: Some(Polynomial::TAYLOR),
        learning_rate: Some(50.0),
        ..brief(3, 32)
    };
    for error in try_train(&tables(100, 0.15, 2), [1, 1], &choices).map(Result::unwrap_err) {
        assert_eq!(error.kind(), ErrorKind::Diverged, "{error}");
        let remedy = Parameter::Protocol.set_to("resident");
        assert!(
            error.diagnostic().terms().any(|term| *term == remedy),
            "{error}"
        );
    }
}

#[test]
fn sealed_scores_are_those_of_the_released_weights_and_only_b_gets_them() {
    let choices = Choices {
        sealed: Some(true),
        ..gentle()
    };
    let new = tables(70, 0.3, 4);
    let tables = tables(150, 0.15, 3);
    let sealed = train(&tables, [2, 1], &choices).map(|trained| trained.model);
    assert!(
        sealed
            .iter()
            .all(|model| model.is_sealed() && model.weights().count() == 0)
    );
    let plain = both([1, 3], |session, side| {
        session.release(&sealed[side]).unwrap()
    });
    assert!(
        largest_gap(
            weights(plain.each_ref()),
            weights(plaintext_training(&tables, &choices).each_ref())
        ) < 0.003
    );

    let part = |side: usize, row| {
        let encoding = plain[side].encoding();
        let rows = (0..70).collect::<Vec<_>>();
        logit(
            &encoding.apply(&new[side], &rows).unwrap(),
            &plain[side].weights_on(encoding).unwrap(),
            row,
        )
    };
    for (models, tolerance) in [(&plain, 1e-12), (&sealed, 1e-3)] {
        let [a, b] = both([3, 2], |session, side| {
            session.predict(&new[side], &models[side]).unwrap().scores
        });
        assert!(a.is_none());
        assert!(
            largest_gap(
                b.unwrap().into_iter().flatten(),
                (0..70).map(|row| sigmoid::plain(part(0, row) + part(1, row)))
            ) < tolerance
        );
    }
    let mixed = both([1, 1], |session, side| {
        session.predict(&new[side], [&plain[0], &sealed[1]][side])
    });
    assert!(mixed.iter().all(|result| {
        result
            .as_ref()
            .is_err_and(|error| error.to_string().contains("different runs"))
    }));
}

#[test]
fn a_warm_start_begins_where_the_earlier_model_ended() {
    let earlier = plaintext_training(&tables(150, 0.15, 5), &gentle());
    // Other rows have other means and deviations, so this also converts between two encodings.
    let tables = tables(90, 0.2, 6);
    let trained = both([2, 1], |session, side| {
        let choices = Choices {
            learning_rate: Some(1e-4),
            l2: Some(0.0),
            ..brief(1, 64)
        };
        session
            .train(
                &tables[side],
                &TrainOptions {
                    choices,
                    warm_start: Some(&earlier[side]),
                    ..TrainOptions::default()
                },
            )
            .unwrap()
            .model
    });
    assert!(largest_gap(weights(trained.each_ref()), weights(earlier.each_ref())) < 0.001);
}

#[test]
fn early_stopping_keeps_the_best_epoch() {
    for protocol in [Protocol::Resident, Protocol::Paper] {
        // So few rows overfit at once.
        let choices = Choices {
            protocol: Some(protocol),
            holdout: Some(0.7),
            patience: Some(2),
            l2: Some(0.0),
            ..brief(400, 16)
        };
        let [a, b] = train(&tables(100, 0.15, 7), [1, 2], &choices).map(|trained| trained.summary);
        let evaluation = b.evaluation.unwrap();
        let least = evaluation
            .history
            .iter()
            .map(|&(_, loss)| loss)
            .fold(f64::MAX, f64::min);
        assert!(b.steps < b.planned_steps && a.steps == b.steps && a.evaluation.is_none());
        assert!(
            (evaluation.joint.log_loss - least).abs() < 1e-6
                && evaluation.history.last().unwrap().1 > least
        );
        assert_eq!(
            (evaluation.joint.rows, b.training_rows, b.shared_rows),
            (70, 30, 100)
        );
    }
}
