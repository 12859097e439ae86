//! The label party's model on its own columns, in plaintext: what the partner's columns have to improve on.

use caesar_crypto::{Party, sigmoid, weighing};
use caesar_io::data::{Encoding, Table};

use crate::error::{Cause, Error};
use crate::optimiser::{Features, PlainLearner, Scaling, Schedule, logit};
use crate::settings::Settings;
use crate::train::{Sample, TrainOptions, first_intercept, held_out};
use crate::{Choices, Metrics};

/// Trains on the table's columns alone, with the optimiser of joint training and no peer, and evaluates on the
/// validation table or the holdout. Without either, a random fifth of the rows is held out.
pub fn baseline(table: &Table, options: &TrainOptions) -> Result<Metrics, Error> {
    table.labels().ok_or(Cause::Needs("baseline", "--label"))?;
    let holdout = options.choices.holdout.or(options.validation.is_none().then_some(0.2));
    let options = TrainOptions { choices: Choices { holdout, ..options.choices.clone() }, ..options.clone() };
    options.check(table, Party::B)?;

    let all = |table: &Table| (0..table.rows() as u32).collect::<Vec<_>>();
    let held = held_out(table, &all(table), &options.choices.resolve(table.rows()));
    let (holdout, training): (Vec<u32>, Vec<u32>) = all(table).into_iter().partition(|&row| held[row as usize]);
    let encoding = Encoding::fit(table, &training, &options.columns)?;
    let training = Sample::of(&encoding, table, &training, "training")?;
    let evaluation = match options.validation {
        Some(validation) => Sample::of(&encoding, validation, &all(validation), "validation")?,
        None => Sample::of(&encoding, table, &holdout, "held-out")?,
    };
    let scores = scores(&training, options.choices.resolve(training.labels.len()), &evaluation.features);
    Metrics::of(&scores, &evaluation.labels)
        .ok_or_else(|| Cause::OneClass { rows: scores.len(), purpose: "held-out" }.into())
}

/// Trains with the true sigmoid, whatever the protocol, and scores other rows.
pub(crate) fn scores(training: &Sample, settings: Settings, other: &Features) -> Vec<f64> {
    let Sample { features, labels } = training;
    let learning_rate =
        if settings.cubic.is_some() { Choices::default().resolve(1).learning_rate } else { settings.learning_rate };
    let settings = Settings { cubic: None, learning_rate, ..settings };
    let scaling = Scaling::fit(features, true, settings.batch_size, learning_rate, false);
    let mut weights = vec![0.0; scaling.width()];
    weights[0] = first_intercept(labels, &settings);

    let one = f64::from(1 << weighing::FRACTION_BITS);
    let class_weights =
        if settings.balanced { training.class_weights().map(|weight| f64::from(weight) / one) } else { [1.0; 2] };
    let residual =
        |row: usize, logit| class_weights[usize::from(labels[row])] * (f64::from(labels[row]) - sigmoid::plain(logit));
    let mut learner = [PlainLearner { features, scaling: &scaling, weights }];
    PlainLearner::run(&mut learner, &mut Schedule::new(settings, labels.len()), residual);
    (0..other.rows()).map(|row| sigmoid::plain(logit(other, &learner[0].weights, row))).collect()
}
