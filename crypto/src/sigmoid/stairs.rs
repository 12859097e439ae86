//! The dithered pieces: a constant for each, so that the sigmoid becomes a staircase.
//!
//! Where a logit lies within its piece is the fraction of the reader's share. That is uniform,
//! whatever the logit. So to answer with the sigmoid at the piece's centre is to move the logit by
//! a random amount within ±½, which is called dithering. The answer is then rounded up or down at
//! random. Neither is any secret, and neither gives privacy: they only turn a systematic error into
//! noise.

use super::pieces::PieceEntry;
use super::plain;
use super::regions::ONE;
use crate::to_fixed;

/// Rounding a probability `p` at random to this many bits adds a variance of at most `p/64`, where
/// a label's own is `p·(1 - p)`. With the ring's whole bits, an entry is then one byte.
pub(super) const FRACTION_BITS: u32 = 6;

/// The bits that rounding drops. The draw that decides it has as many.
const DROPPED_BITS: u32 = u16::BITS;

/// The height of one stair, before it is rounded. It is from 0 to 1.
#[derive(Clone, Copy)]
pub(super) struct Height(u32);

impl Height {
    /// For the piece `[start, start + 1)`.
    ///
    /// Dithering averages a function `f` over a width of 1, which adds about `f″/24` to it. So the
    /// stairs follow `σ - σ″/24`, whose average is within 0.0002 of `σ`.
    pub(super) fn fit(start: f64) -> Self {
        let mean_fraction = f64::from(ONE - 1) / f64::from(2 * ONE);
        let p = plain(start + mean_fraction);
        let second_derivative = p * (1.0 - p) * (1.0 - 2.0 * p);
        let height = p - second_derivative / 24.0;
        Self(to_fixed(height, FRACTION_BITS + DROPPED_BITS) as u32)
    }

    /// Over a uniform `draw`, the mean of the result is the height.
    pub(super) fn round(self, draw: u16) -> PieceEntry {
        PieceEntry {
            constant: (self.0 + u32::from(draw)) >> DROPPED_BITS,
            coefficients: 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Over all of the reader's fractions and all draws, so that nothing is left to chance.
    #[test]
    fn the_mean_is_the_sigmoid_and_the_variance_a_thirtieth_of_a_labels() {
        let draws: Vec<u16> = (0..=u16::MAX).collect();
        for logit in (-64..=64).map(|eighths| f64::from(eighths) / 8.0) {
            // Each value that can come out, with its probability.
            let mut outcomes = Vec::new();
            for fraction in 0..ONE {
                let height = Height::fit(logit - f64::from(fraction) / f64::from(ONE));
                let value = |draw: u16| f64::from(height.round(draw).constant) / 64.0;
                let low = draws.partition_point(|&draw| value(draw) == value(0));
                let chance = |count: usize| count as f64 / draws.len() as f64 / f64::from(ONE);
                outcomes.push((value(0), chance(low)));
                outcomes.push((value(u16::MAX), chance(draws.len() - low)));
            }
            let mean: f64 = outcomes.iter().map(|(value, chance)| value * chance).sum();
            let square = |(value, chance): &(f64, f64)| (value - mean).powi(2) * chance;
            let variance: f64 = outcomes.iter().map(square).sum();
            let values: Vec<f64> = outcomes.iter().map(|&(value, _)| value).collect();

            let p = 1.0 / (1.0 + (-logit).exp());
            assert!((mean - p).abs() < 0.0002, "{mean} at {logit}");
            // A rare class needs a small relative error too.
            assert!(
                (mean - p).abs() < 0.01 * p.min(1.0 - p),
                "{mean} at {logit}"
            );
            assert!(variance < p * (1.0 - p) / 30.0, "{variance} at {logit}");
            assert!(values.iter().all(|value| (value - p).abs() < 0.15));
            assert!(values.iter().all(|value| (0.0..=1.0).contains(value)));
        }
    }
}
