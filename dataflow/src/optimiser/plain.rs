//! The optimiser in floating point: the baseline, and the twin that encrypted training is tested against.

use caesar_operators::RATE_FRACTION_BITS;

use super::{DECAY_BITS, Features, Scaling, Schedule, entries};

/// One party's part of a row's logit. `weights` starts with the intercept.
pub(crate) fn logit(features: &Features, weights: &[f64], row: usize) -> f64 {
    entries(features, true, row).map(|(column, value)| value * weights[column]).sum()
}

/// One party's columns and weights.
pub(crate) struct PlainLearner<'a> {
    pub(crate) features: &'a Features,
    pub(crate) scaling: &'a Scaling,
    pub(crate) weights: Vec<f64>,
}

impl PlainLearner<'_> {
    /// Takes one step on `rows`, with the parts' logits added up. `residual` takes a row and its logit.
    pub(crate) fn step(parts: &mut [Self], rows: &[u32], rate: u32, residual: impl Fn(usize, f64) -> f64) {
        let total = |row: usize| parts.iter().map(|part| logit(part.features, &part.weights, row)).sum();
        let rate = f64::from(rate) / f64::from(1 << RATE_FRACTION_BITS);
        let residuals: Vec<f64> = rows.iter().map(|&row| rate * residual(row as usize, total(row as usize))).collect();
        for Self { features, scaling, weights } in parts {
            for (&row, residual) in rows.iter().zip(&residuals) {
                for (column, value) in entries(features, scaling.intercept, row as usize) {
                    weights[column] += scaling.step(column) * value * residual;
                }
            }
        }
    }

    pub(crate) fn decay(&mut self, strength: f64) {
        for (weight, factor) in self.weights.iter_mut().zip(self.scaling.decay_factors(strength)) {
            *weight *= f64::from(factor) / f64::from(1 << DECAY_BITS);
        }
    }

    /// Runs a whole schedule.
    pub(crate) fn run(parts: &mut [Self], schedule: &mut Schedule, residual: impl Fn(usize, f64) -> f64) {
        for step in 0..schedule.steps() {
            let rate = schedule.rate(step);
            Self::step(parts, schedule.batch(step), rate, &residual);
            if let Some(strength) = schedule.decay(step + 1) {
                parts.iter_mut().for_each(|part| part.decay(strength));
            }
        }
    }
}
