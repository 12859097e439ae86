//! A secret scalar as signed odd digits, for multiplying points by it in constant time.
//!
//! This is the form with all bits set, from Hamburg's "Fast and compact elliptic-curve
//! cryptography" (2012). Reading each of the 256 bits of a number `w` as -1 or +1, instead of 0 or
//! 1, gives `2w - (2^256 - 1)`. The group's order is odd, so modulo the order any scalar `k` is
//! such a reading: that of `w = (k + 2^256 - 1)/2`.
//!
//! Read in that way, a window of four bits with the value `n` is the digit `2n - 15`. No digit is
//! zero, nothing carries from one to the next, and the eight odd multiples of a point serve for all
//! of them.

use curve25519_dalek::Scalar;
use subtle::{ConditionallySelectable, ConstantTimeEq, ConstantTimeLess};
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::field::{LaneBits, SelectMask};
use crate::bits::field;

pub(super) const DIGIT_BITS: u32 = 4;
/// How many magnitudes a digit can have: 1, 3, … 15.
pub(super) const MAGNITUDES: usize = 1 << (DIGIT_BITS - 1);
const DIGITS: usize = 256 / DIGIT_BITS as usize;

/// An odd number from -15 to 15. It is held as masks, so that using it takes neither a branch nor
/// an index.
#[derive(Zeroize)]
pub(super) struct SignedDigit {
    /// SelectMask `i` is set if the magnitude is `2i + 1`.
    pub(super) has_magnitude: [SelectMask; MAGNITUDES],
    /// Every lane if the digit is negative, and otherwise none.
    pub(super) negative: LaneBits,
}

/// The digits of a scalar, the most significant first.
#[derive(Zeroize, ZeroizeOnDrop)]
pub(super) struct Digits(pub(super) [SignedDigit; DIGITS]);

impl Digits {
    pub(super) fn new(scalar: &Scalar) -> Self {
        let all_ones = Scalar::from_bytes_mod_order([0xff; 32]);
        let w = Zeroizing::new((scalar + all_ones).div_by_2());
        Self(std::array::from_fn(|at| {
            let lowest_bit = (DIGITS - 1 - at) * DIGIT_BITS as usize;
            SignedDigit::from_window(field(w.as_bytes(), lowest_bit, DIGIT_BITS) as u8)
        }))
    }
}

impl SignedDigit {
    fn from_window(window: u8) -> Self {
        // The windows 8, 9, … 15 stand for 1, 3, … 15, and the windows 7, 6, … 0 for their
        // negatives.
        let first_positive = MAGNITUDES as u8;
        let has_magnitude = std::array::from_fn(|at| {
            let is_plus = window.ct_eq(&(first_positive + at as u8));
            let is_minus = window.ct_eq(&(first_positive - 1 - at as u8));
            SelectMask::from(is_plus | is_minus)
        });
        let negative =
            LaneBits::conditional_select(&0, &LaneBits::MAX, window.ct_lt(&first_positive));
        Self {
            has_magnitude,
            negative,
        }
    }
}
