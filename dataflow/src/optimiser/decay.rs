//! L2 regularisation, as weights that decay between steps.
//!
//! Gradient descent on the penalty shrinks every weight a little in every step. Under encryption
//! that takes a pass over all the columns, so the shrinking of many steps is gathered into one
//! *decay*. Its *strength* is the sum of `l2 × rate / rows` over those steps, and it multiplies a
//! column's weight by `exp(-gain × strength)`, where `gain` is the column's entry of the
//! preconditioner.
//!
//! That is close to decaying in every step only while `gain × strength` is small. Otherwise a decay
//! wipes out what the steps before it learnt, and the intercept, which does not decay, is left
//! fitted to other weights than the final ones. So whoever schedules decays also limits the gains,
//! by [`StepRule::largest_gain`](super::StepRule).

use serde::{Deserialize, Serialize};

use super::Scaling;

/// Fractional bits of a decay's factor. Each decay lengthens the scale of encrypted weights by as
/// many.
pub(crate) const DECAY_BITS: u32 = 6;
const ONE: f64 = (1 << DECAY_BITS) as f64;

/// What rounding has left of the decays so far. It turns strengths into factors of [`DECAY_BITS`]
/// bits.
///
/// A factor is too coarse for a common column's decay, which would round to none at all every time.
/// So what rounding leaves over is carried to the column's next decay, and the product of its
/// factors stays within one rounding of the exact one.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct DecayCarry {
    /// For each column, the logarithm by which its weight is too large. Columns past the end have
    /// none.
    carried: Vec<f32>,
}

impl DecayCarry {
    /// Each column's factor for the next decay. What that leaves over is carried on.
    pub(crate) fn next_factors(&mut self, scaling: &Scaling, strength: f64) -> Vec<u32> {
        self.carried.resize(scaling.width(), 0.0);
        let mut factors = Vec::with_capacity(scaling.width());
        for (column, carried) in self.carried.iter_mut().enumerate() {
            let is_intercept = column == 0;
            let gain = if is_intercept {
                0.0
            } else {
                scaling.gain(column)
            };
            let due = f64::from(*carried) + gain * strength;
            // The public bound on the weights assumes that no factor enlarges one.
            let factor = (ONE * (-due).exp()).round().min(ONE);
            *carried = if factor == 0.0 {
                0.0
            } else {
                (due + (factor / ONE).ln()) as f32
            };
            factors.push(factor as u32);
        }
        factors
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimiser::{Features, ScalingOptions, StepRule};

    #[test]
    fn factors_multiply_to_the_exact_decay_however_it_is_divided() {
        // A flag that every row has, and one that a single row has.
        let mut ends: Vec<usize> = (0..64).collect();
        ends.push(65);
        let columns = [vec![0; 64], vec![1]].concat();
        let features = Features::new((64, 2), ends, columns, vec![1.0; 65]);
        let scaling = Scaling::fit(
            &features,
            ScalingOptions {
                rule: StepRule::unlimited(32, 20.0),
                has_intercept: true,
                expects_fractions: false,
            },
        );
        assert!(scaling.gain(2) > 8.0 * scaling.gain(1));

        for parts in [4, 40, 4000] {
            let mut decay = DecayCarry::default();
            let mut products = [1.0; 3];
            for _ in 0..parts {
                let factors = decay.next_factors(&scaling, 0.2 / f64::from(parts));
                for (product, factor) in products.iter_mut().zip(factors) {
                    *product *= f64::from(factor) / 64.0;
                }
            }
            assert_eq!(products[0], 1.0, "the intercept is exempt");
            for column in [1, 2] {
                let ratio = products[column] / (-0.2 * scaling.gain(column)).exp();
                assert!(
                    (ratio - 1.0).abs() < 0.015,
                    "column {column} in {parts} parts: {ratio}"
                );
            }
        }
        assert_eq!(
            DecayCarry::default().next_factors(&scaling, 1e9),
            [64, 0, 0]
        );
    }
}
