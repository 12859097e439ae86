//! The engine by itself: what an endless run asks of it, and that it outlives a call.

use std::thread;

use caesar_crypto::{Party, SecretParts, sigmoid};
use caesar_io::data::Encoding;
use caesar_operators::Targets;

use super::*;
use crate::diagnostics::RowPurpose;
use crate::engine::{Engine, FirstWeights, ScoringWeights};
use crate::jobs::Dataset;
use crate::optimiser::{PlainLearner, Scaling, ScalingOptions, StepRule, logit};
use crate::privacy::ScoringOccasion;
use crate::protocols::Recipients;
use crate::runtime::Task;

const PARTIES: [Party; 2] = [Party::A, Party::B];
const ROWS: u32 = 40;
const RATE: u32 = 50_000;

/// One party's rows, and a scaling that has seen only the first columns of them.
struct Side {
    encoding: Encoding,
    rows: Dataset,
    scaling: Scaling,
}

fn rule() -> StepRule {
    StepRule::unlimited(ROWS, 2.0)
}

fn every_row() -> Vec<u32> {
    (0..ROWS).collect()
}

fn sides() -> [Side; 2] {
    tables(ROWS as usize, 0.2, 1).map(|table| {
        let encoding = Encoding::fit(&table, &every_row(), &Default::default()).unwrap();
        let rows = Dataset::encode(&encoding, &table, &every_row(), RowPurpose::Shared).unwrap();
        let first_columns = rows.features.to_csc().slice_outer(0..7).to_csr();
        let options = ScalingOptions {
            rule: rule(),
            has_intercept: table.labels().is_some(),
            expects_fractions: true,
        };
        Side {
            scaling: Scaling::fit(&first_columns, options),
            encoding,
            rows,
        }
    })
}

/// An engine whose weights are all zero, and that has been given the later columns too.
fn loaded_engine(session: &Session, party: Party, side: &Side) -> Engine {
    let options = session.connect_options();
    let mut engine = session
        .connect_engine(Task::Stream, party, options)
        .unwrap();
    let setup = Choices::default().resolve(0).protocol_setup();
    let key = SecretParts::generate(setup.key, &mut rand::rng());
    engine.start_protocol(setup, key, None).unwrap();
    // Even odds give an intercept of zero.
    let first = FirstWeights {
        warm_start: None,
        encoding: &side.encoding,
        mean_label: 0.5,
    };
    engine
        .start_weights(side.scaling.clone(), &first, 1)
        .unwrap();
    engine.add_columns(&side.rows.features, rule());
    engine
}

fn step(engine: &mut Engine, side: &Side) {
    let targets = Targets {
        labels: side.rows.labels.clone(),
        rate_factor: RATE,
        ..Targets::default()
    };
    engine
        .step(&side.rows.features, &every_row(), targets)
        .unwrap();
}

fn release(engine: &mut Engine) -> Vec<f64> {
    engine.release("", Recipients::Both).unwrap().unwrap()
}

#[test]
fn weights_survive_more_decays_than_the_scale_has_room_for() {
    const ROUNDS: usize = 11;
    const STRENGTH: f64 = 0.2;
    let mut sides = sides();
    let encrypted = both([3, 2], |session, side| {
        let mut engine = loaded_engine(session, PARTIES[side], &sides[side]);
        for _ in 0..ROUNDS {
            step(&mut engine, &sides[side]);
            engine.decay(STRENGTH).unwrap();
        }
        let weights = release(&mut engine);
        engine.close().unwrap();
        weights
    });

    for side in &mut sides {
        side.scaling.add_columns(&side.rows.features, rule());
    }
    let mut plain = sides
        .each_ref()
        .map(|side| PlainLearner::new(&side.rows.features, &side.scaling));
    let labels = &sides[1].rows.labels;
    for _ in 0..ROUNDS {
        PlainLearner::step(&mut plain, &every_row(), RATE, |row, z| {
            f64::from(labels[row]) - sigmoid::plain(z)
        });
        PlainLearner::decay(&mut plain, STRENGTH);
    }
    let new_columns = &encrypted[0][8..];
    assert!(new_columns.iter().any(|weight| weight.abs() > 0.05));
    let expected = plain.map(|part| part.weights).concat();
    assert!(largest_gap(encrypted.concat(), expected) < 0.002);
}

#[test]
fn an_engine_outlives_its_session_and_serves_on_another_thread() {
    // `both` drops the sessions, and `thread::spawn` takes only what borrows nothing.
    let [a, b] = {
        let sides = sides();
        both([1, 2], |session, side| {
            loaded_engine(session, PARTIES[side], &sides[side])
        })
    };
    let serve = |mut engine: Engine, side: usize| {
        thread::spawn(move || {
            let side = &sides()[side];
            let mut rounds = Vec::new();
            for _ in 0..3 {
                step(&mut engine, side);
                let logits = engine
                    .score(
                        &side.rows.features,
                        ScoringWeights::Secret,
                        ScoringOccasion::Stream,
                    )
                    .unwrap();
                let weights = release(&mut engine);
                let own_part = |row| logit(&side.rows.features, &weights, row);
                rounds.push((logits, (0..ROWS as usize).map(own_part).collect::<Vec<_>>()));
            }
            engine.close().unwrap();
            rounds
        })
    };
    let [a, b] = [serve(a, 0), serve(b, 1)].map(|thread| thread.join().unwrap());
    for ((logits_of_a, parts_of_a), (logits, parts_of_b)) in a.into_iter().zip(b) {
        assert!(logits_of_a.is_none());
        let expected: Vec<f64> = parts_of_a
            .iter()
            .zip(parts_of_b)
            .map(|(a, b)| a + b)
            .collect();
        assert!(expected.iter().any(|logit| logit.abs() > 0.1));
        assert!(largest_gap(logits.unwrap(), expected) < 1e-3);
    }
}
