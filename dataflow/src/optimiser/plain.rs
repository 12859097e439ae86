//! The optimiser in floating point: the twin that shows that encryption changes no step. It shares the schedule with
//! the real one, so it says nothing of where those steps lead; `tests/optimum.rs` checks that.

use caesar_operators::RATE_FRACTION_BITS;

use super::{DECAY_BITS, Decay, Features, Scaling, Schedule, entries, logit};

/// One party's columns and weights.
pub(crate) struct PlainLearner<'a> {
    features: &'a Features,
    scaling: &'a Scaling,
    decay: Decay,
    pub(crate) weights: Vec<f64>,
}

impl<'a> PlainLearner<'a> {
    /// Starts with weights of zero.
    pub(crate) fn new(features: &'a Features, scaling: &'a Scaling) -> Self {
        Self {
            features,
            scaling,
            decay: Decay::default(),
            weights: vec![0.0; scaling.width()],
        }
    }

    /// Takes one step on `rows`, with the parts' logits added up. `residual` takes a row and its logit.
    pub(crate) fn step(
        parts: &mut [Self],
        rows: &[u32],
        rate: u32,
        residual: impl Fn(usize, f64) -> f64,
    ) {
        let total = |row: usize| {
            parts
                .iter()
                .map(|part| logit(part.features, &part.weights, row))
                .sum()
        };
        let rate = f64::from(rate) / f64::from(1 << RATE_FRACTION_BITS);
        let residuals: Vec<f64> = rows
            .iter()
            .map(|&row| rate * residual(row as usize, total(row as usize)))
            .collect();
        for Self {
            features,
            scaling,
            weights,
            ..
        } in parts
        {
            for (&row, residual) in rows.iter().zip(&residuals) {
                for (column, value) in entries(features, scaling.intercept, row as usize) {
                    weights[column] += scaling.step(column) * value * residual;
                }
            }
        }
    }

    pub(crate) fn decay(&mut self, strength: f64) {
        for (weight, factor) in self
            .weights
            .iter_mut()
            .zip(self.decay.factors(self.scaling, strength))
        {
            *weight *= f64::from(factor) / f64::from(1 << DECAY_BITS);
        }
    }

    /// Runs a whole schedule.
    pub(crate) fn run(
        parts: &mut [Self],
        schedule: &mut Schedule,
        residual: impl Fn(usize, f64) -> f64,
    ) {
        for step in 0..schedule.steps() {
            let rate = schedule.rate(step);
            Self::step(parts, schedule.batch(step), rate, &residual);
            if let Some(strength) = schedule.decay(step + 1) {
                parts.iter_mut().for_each(|part| part.decay(strength));
            }
        }
    }
}
