//! The optimiser in floating point: the twin that shows that encryption changes no step.
//!
//! It shares the schedule with the real one, so it says nothing of where those steps lead;
//! `tests/optimum.rs` checks that.

use caesar_operators::RATE_FRACTION_BITS;

use super::features::DesignMatrix;
use super::{DECAY_BITS, DecayCarry, Features, Scaling, Schedule, logit};

/// One party's columns and weights.
pub(crate) struct PlainLearner<'a> {
    features: &'a Features,
    scaling: &'a Scaling,
    decay: DecayCarry,
    pub(crate) weights: Vec<f64>,
}

impl<'a> PlainLearner<'a> {
    /// Starts with weights of zero.
    pub(crate) fn new(features: &'a Features, scaling: &'a Scaling) -> Self {
        Self {
            features,
            scaling,
            decay: DecayCarry::default(),
            weights: vec![0.0; scaling.width()],
        }
    }

    /// Takes one step on `rows`, with the parts' logits added up. `residual` takes a row and its
    /// logit.
    pub(crate) fn step(
        parts: &mut [Self],
        rows: &[u32],
        rate: u32,
        residual: impl Fn(usize, f64) -> f64,
    ) {
        let rate = f64::from(rate) / f64::from(1 << RATE_FRACTION_BITS);
        let mut residuals = Vec::new();
        for row in rows.iter().map(|&row| row as usize) {
            let logit = parts
                .iter()
                .map(|part| logit(part.features, &part.weights, row))
                .sum();
            residuals.push((row, rate * residual(row, logit)));
        }
        for part in parts {
            let matrix = DesignMatrix {
                features: part.features,
                has_intercept: part.scaling.has_intercept,
            };
            for &(row, residual) in &residuals {
                for (column, value) in matrix.row(row) {
                    part.weights[column] += part.scaling.step(column) * value * residual;
                }
            }
        }
    }

    pub(crate) fn decay(parts: &mut [Self], strength: f64) {
        for part in parts {
            let factors = part.decay.next_factors(part.scaling, strength);
            for (weight, factor) in part.weights.iter_mut().zip(factors) {
                *weight *= f64::from(factor) / f64::from(1 << DECAY_BITS);
            }
        }
    }

    /// Runs a whole schedule.
    pub(crate) fn run(
        parts: &mut [Self],
        schedule: &mut Schedule,
        residual: impl Fn(usize, f64) -> f64,
    ) {
        for step in 0..schedule.steps() {
            let rate = schedule.rate_factor(step);
            Self::step(parts, schedule.batch(step), rate, &residual);
            if let Some(strength) = schedule.decay(step + 1) {
                Self::decay(parts, strength);
            }
        }
    }
}
