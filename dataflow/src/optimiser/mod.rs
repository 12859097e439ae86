//! The optimiser: preconditioned mini-batch gradient descent that needs no tuning.
//!
//! Everything here is public or local to one party. Column 0 of a party is its intercept, which is all zeros if it has
//! none; feature `j` is column `j + 1`.

mod decay;
#[cfg(test)]
mod plain;
mod preconditioner;
mod scaling;
mod schedule;

pub(crate) use decay::{DECAY_BITS, Decay};
#[cfg(test)]
pub(crate) use plain::PlainLearner;
pub(crate) use preconditioner::shorten_long_rows;
pub(crate) use scaling::{ROW_WEIGHT_BITS, Scaling, StepRule, VALUE_BITS};
pub(crate) use schedule::{Schedule, class_weights, shuffled};

/// Encoded features, a row for each sample.
pub(crate) type Features = sprs::CsMatI<f32, u32, usize>;

/// The non-zeros of one row, as columns and values.
pub(crate) fn entries(
    features: &Features,
    intercept: bool,
    row: usize,
) -> impl Iterator<Item = (usize, f64)> + Clone {
    let span = features.indptr().outer_inds_sz(row);
    let cells = features.indices()[span.clone()]
        .iter()
        .zip(&features.data()[span]);
    intercept
        .then_some((0, 1.0))
        .into_iter()
        .chain(cells.map(|(&feature, &value)| (feature as usize + 1, value.into())))
}

/// One party's part of a row's logit. `weights` starts with the intercept.
pub(crate) fn logit(features: &Features, weights: &[f64], row: usize) -> f64 {
    entries(features, true, row)
        .map(|(column, value)| value * weights[column])
        .sum()
}
