//! What each party gets to see under the settings and limits that are meant to show it less.

mod limits;
mod matching;
mod rounding;
mod seal_partner;

use super::{both_in, sessions, tables};
use crate::{Choices, Error, Limits, Model, Protocol, Session, Table, TrainOptions, Trained};

const ROWS: usize = 300;

/// Runs `job` as both parties, each within its own `limits`. Its second argument is 0 for A and 1
/// for B.
fn within<T: Send>(limits: [Limits; 2], job: impl Fn(&Session, usize) -> T + Sync) -> [T; 2] {
    let [a, b] = sessions([2, 1]);
    let [limits_of_a, limits_of_b] = limits;
    both_in([a.limits(limits_of_a), b.limits(limits_of_b)], job)
}

fn of_a(limits: Limits) -> [Limits; 2] {
    [limits, Limits::default()]
}

fn of_b(limits: Limits) -> [Limits; 2] {
    [Limits::default(), limits]
}

fn usual_tables() -> [Table; 2] {
    tables(ROWS, 0.3, 5)
}

/// A short run of a `protocol`. The batches are small enough for the accurate sigmoid, so that two
/// runs agree closely.
fn short(protocol: Protocol) -> Choices {
    let choices = Choices::default().with_protocol(protocol);
    match protocol {
        Protocol::Lattice => choices,
        _ => Choices {
            epochs: Some(2),
            batch_size: Some(100),
            ..choices
        },
    }
}

/// B makes the `choices`.
fn train_as(session: &Session, side: usize, choices: &Choices) -> Result<Trained, Error> {
    let mut options = TrainOptions::default();
    if side == 1 {
        options.choices = choices.clone();
    }
    session.train(&usual_tables()[side], &options)
}

fn models(choices: &Choices) -> [Model; 2] {
    let train = |session: &Session, side| train_as(session, side, choices).unwrap().model;
    within(Default::default(), train)
}

/// The logits that B gets for the training rows.
fn logits(models: &[Model; 2], limits: [Limits; 2]) -> Vec<f64> {
    let tables = usual_tables();
    let predict = |session: &Session, side: usize| session.predict(&tables[side], &models[side]);
    let [a, b] = within(limits, predict).map(Result::unwrap);
    assert!(a.scores.is_none());
    let logit = |score: f64| (score / (1.0 - score)).ln();
    b.scores.unwrap().into_iter().flatten().map(logit).collect()
}

/// One party's part of each of those logits, from its plain weights.
fn parts(model: &Model, side: usize) -> Vec<f64> {
    let every_row: Vec<u32> = (0..ROWS as u32).collect();
    let encoding = model.encoding();
    let features = encoding.apply(&usual_tables()[side], &every_row).unwrap();
    let weights = model.weights_on(encoding).unwrap();
    let part = |row| crate::optimiser::logit(&features, &weights, row);
    (0..ROWS).map(part).collect()
}

fn released(models: &[Model; 2]) -> [Model; 2] {
    let release = |session: &Session, side: usize| session.release(&models[side]).unwrap();
    within(Default::default(), release)
}
