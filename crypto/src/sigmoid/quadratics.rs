//! The accurate pieces: a quadratic for each.
//!
//! A piece stands for `constant + slope·x + curvature·(2x² - 1)`, where `x` goes from -1 to 1
//! across it. Its entry holds the bits of the slope, and above them those of the curvature. Lines
//! would need twice as many pieces, and the tables are most of the traffic.

use std::sync::LazyLock;

use super::pieces::PieceEntry;
use super::plain;
use super::regions::ONE;
use crate::scale::Probability;
use crate::to_fixed;

pub(super) const FRACTION_BITS: u32 = Probability::FRACTION_BITS;
pub(super) const COEFFICIENT_BITS: usize = SLOPE_BITS + CURVATURE_BITS;

/// The sigmoid's slope is from 0 to 1/4, and `x` moves twice as fast as the logit. So the slope in
/// `x` is below 1/8, which is 2^9 units of 2^-12.
const SLOPE_BITS: usize = 9;
const SLOPE_FRACTION_BITS: u32 = 12;

/// The sigmoid's second derivative is within ±0.0963, and the coefficient of `2x² - 1` is a
/// sixteenth of it: within ±0.0061, or ±13 units of 2^-11. That takes 5 bits in two's complement.
const CURVATURE_BITS: usize = 5;
const CURVATURE_FRACTION_BITS: u32 = 11;

/// The quadratic that meets the sigmoid at the three Chebyshev nodes of `[start, start + 1)`.
pub(super) fn fit(start: f64) -> PieceEntry {
    let node = 0.75f64.sqrt();
    let at = |x: f64| plain(start + (x + 1.0) / 2.0);
    let left = at(-node);
    let centre = at(0.0);
    let right = at(node);
    let constant = to_fixed((left + centre + right) / 3.0, FRACTION_BITS);
    let slope = to_fixed((right - left) / (2.0 * node), SLOPE_FRACTION_BITS);
    let curvature = to_fixed((left + right - 2.0 * centre) / 3.0, CURVATURE_FRACTION_BITS);
    debug_assert!((0..1 << SLOPE_BITS).contains(&slope));
    debug_assert!(curvature.abs() < 1 << (CURVATURE_BITS - 1));
    PieceEntry {
        constant: constant as u32,
        coefficients: slope as u32 | ((curvature as u32) << SLOPE_BITS),
    }
}

/// What each bit of the coefficients adds to the value, at this `fraction` of the way across.
pub(super) fn bit_weights(fraction: u32) -> &'static [i32; COEFFICIENT_BITS] {
    static WEIGHTS: LazyLock<Vec<[i32; COEFFICIENT_BITS]>> = LazyLock::new(|| {
        let weights = |fraction| std::array::from_fn(|bit| bit_weight(fraction, bit));
        (0..ONE).map(weights).collect()
    });
    &WEIGHTS[fraction as usize]
}

fn bit_weight(fraction: u32, bit: usize) -> i32 {
    let x = 2.0 * f64::from(fraction) / f64::from(ONE) - 1.0;
    if bit < SLOPE_BITS {
        let lowest_bit = FRACTION_BITS - SLOPE_FRACTION_BITS;
        return to_fixed(x, lowest_bit + bit as u32) as i32;
    }
    let bit = bit - SLOPE_BITS;
    // In two's complement the top bit counts negatively.
    let sign = if bit == CURVATURE_BITS - 1 { -1.0 } else { 1.0 };
    let lowest_bit = FRACTION_BITS - CURVATURE_FRACTION_BITS;
    to_fixed(sign * (2.0 * x * x - 1.0), lowest_bit + bit as u32) as i32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sigmoid::regions::REACH;

    /// Release builds skip the assertions in `fit`, and a coefficient that overflowed would be cut.
    #[test]
    fn every_piece_is_close_to_the_sigmoid_after_its_coefficients_are_cut_to_their_bits() {
        let reach = REACH as i32 * ONE as i32;
        for start in -reach..reach {
            let start = f64::from(start) / f64::from(ONE);
            let entry = fit(start);
            for fraction in [0, ONE / 2, ONE - 1] {
                let mut value = entry.constant as i32;
                for bit in (0..COEFFICIENT_BITS).filter(|bit| (entry.coefficients >> bit) & 1 == 1)
                {
                    value += bit_weight(fraction, bit);
                }
                let value = crate::from_fixed(value.into(), FRACTION_BITS);
                let z = start + f64::from(fraction) / f64::from(ONE);
                assert!((value - plain(z)).abs() < 0.0013, "at {z}");
            }
        }
    }
}
