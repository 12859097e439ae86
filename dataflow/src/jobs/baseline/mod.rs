//! The label party's model on its own columns, in plaintext: what the partner's columns have to improve on.

mod newton;

use caesar_crypto::{Party, sigmoid};
use caesar_io::data::{Encoding, Table};

use self::newton::Objective;
use crate::diagnostics::error::{Cause, Error};
use crate::jobs::train::{Sample, TrainOptions, held_out};
use crate::optimiser::{Features, logit};
use crate::settings::Settings;
use crate::{Choices, Metrics};

/// Finds the best model of the table's columns alone, with no peer, and evaluates it on the validation table or the
/// holdout. Without either, a random fifth of the rows is held out.
///
/// The solver is exact, so the choices of epochs, batch size and rate have no effect.
pub fn baseline(table: &Table, options: &TrainOptions) -> Result<Metrics, Error> {
    table.labels().ok_or(Cause::Needs("baseline", "--label"))?;
    let holdout = options
        .choices
        .holdout
        .or(options.validation.is_none().then_some(0.2));
    let options = TrainOptions {
        choices: Choices {
            holdout,
            ..options.choices.clone()
        },
        ..options.clone()
    };
    options.check(table, Party::B)?;

    let all = |table: &Table| (0..table.rows() as u32).collect::<Vec<_>>();
    let held = held_out(table, &all(table), &options.choices.resolve(table.rows()));
    let (holdout, training): (Vec<u32>, Vec<u32>) =
        all(table).into_iter().partition(|&row| held[row as usize]);
    let encoding = Encoding::fit(table, &training, &options.columns)?;
    let training = Sample::of(&encoding, table, &training, "training")?;
    let evaluation = match options.validation {
        Some(validation) => Sample::of(&encoding, validation, &all(validation), "validation")?,
        None => Sample::of(&encoding, table, &holdout, "held-out")?,
    };
    let scores = scores(
        &training,
        &options.choices.resolve(training.labels.len()),
        &evaluation.features,
    );
    Metrics::of(&scores, &evaluation.labels).ok_or_else(|| {
        Cause::OneClass {
            rows: scores.len(),
            purpose: "held-out",
        }
        .into()
    })
}

/// Scores other rows at the optimum of the objective that `settings` describe.
pub(crate) fn scores(training: &Sample, settings: &Settings, other: &Features) -> Vec<f64> {
    let Sample { features, labels } = training;
    let balancing_weight = |class: bool| {
        let members = labels.iter().filter(|&&label| label == class).count();
        labels.len() as f64 / (2 * members) as f64
    };
    let class_weights = if settings.balanced {
        [false, true].map(balancing_weight)
    } else {
        [1.0; 2]
    };
    let weights = Objective {
        features,
        labels,
        class_weights,
        l2: settings.l2,
    }
    .minimise();
    (0..other.rows())
        .map(|row| sigmoid::plain(logit(other, &weights, row)))
        .collect()
}
