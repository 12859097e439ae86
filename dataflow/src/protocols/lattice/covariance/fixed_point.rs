//! How the bits that a slab's sum can have are dealt to the three factors of each term.

use caesar_crypto::lattice::{CELL_BITS, lifting};
use caesar_crypto::scale::Probability;

use super::factors::Moment;

/// Rounding can raise a sum of squares. With five bits in a cell it is by under a fifteenth.
const ROUNDING_ROOM: f64 = 1.25;
/// With fewer, the curvature of a row whose score is under a thousandth would be mostly rounding.
const LEAST_FACTOR_BITS: u32 = 11;

/// The fractional bits of each cell, and of the row's factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FixedPoint {
    pub(super) cell_bits: u32,
    pub(super) factor_bits: u32,
}

impl FixedPoint {
    /// For the factors of a `moment`, none of which is over `largest`.
    ///
    /// By Cauchy and Schwarz a sum is at most `largest·most_squares`. A curvature gets a little more
    /// than a third of the bits that this leaves, since it is mostly far below 1. A squared residual
    /// times a squared weight is smaller still, and gets all that it has while a cell keeps five.
    pub(super) fn new(moment: Moment, most_squares: f64, largest: f64) -> Self {
        let bound = (ROUNDING_ROOM * most_squares * largest).ceil() as u64;
        let all = lifting::VALUE_BITS - bound.next_power_of_two().ilog2();
        let for_factor = match moment {
            Moment::Curvature => LEAST_FACTOR_BITS.max(all / 3 + 2),
            Moment::SquaredResidual => Probability::FRACTION_BITS,
        };
        let cell_bits = ((all - for_factor) / 2).clamp(5, CELL_BITS);
        Self {
            cell_bits,
            factor_bits: (all - 2 * cell_bits).min(Probability::FRACTION_BITS),
        }
    }

    pub(super) fn sum_bits(self) -> u32 {
        2 * self.cell_bits + self.factor_bits
    }
}

#[cfg(test)]
mod tests {
    use caesar_crypto::{from_fixed, weighing};

    use super::super::gram::{MOST_CONCENTRATION, MOST_ROWS_IN_A_SLAB};
    use super::*;

    #[test]
    fn the_worst_slab_can_be_lifted_and_keeps_enough_bits() {
        let most = MOST_CONCENTRATION * MOST_ROWS_IN_A_SLAB;
        for squares in [2, 500, 6554, 26_214, 26_215, most].map(|rows| rows as f64) {
            for heaviest in (0..=weighing::WHOLE_BITS).map(|bits| f64::from(1 << bits)) {
                let moments = [Moment::Curvature, Moment::SquaredResidual];
                for (moment, largest) in moments.into_iter().zip([heaviest / 4.0, heaviest]) {
                    let fixed = FixedPoint::new(moment, squares, largest);
                    assert!(fixed.cell_bits >= 5 && fixed.factor_bits >= 11, "{fixed:?}");
                    // Each cell and each factor is one unit too large, and the sigmoid overshoots.
                    let cell = 1.0 + from_fixed(1, fixed.cell_bits);
                    let factor = 1.004 * largest + from_fixed(1, fixed.factor_bits);
                    let limit = from_fixed(1 << lifting::VALUE_BITS, fixed.sum_bits());
                    assert!(squares * cell * cell * factor < limit, "{fixed:?}");
                }
            }
        }
    }
}
