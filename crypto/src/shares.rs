//! Additive shares of fixed-point numbers. The two kinds have different types, because only one may be rescaled
//! exactly and only the other has a bound whatever the value.

use serde::{Deserialize, Serialize};

use crate::bits::{low_bits, signed};

/// One of the two parties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Party {
    /// Holds features.
    A,
    /// Holds features and the labels.
    B,
}

/// `value·2^fraction_bits`, rounded.
pub fn to_fixed(value: f64, fraction_bits: u32) -> i128 {
    (value * 2f64.powi(fraction_bits as i32)).round() as i128
}

/// The inverse of [`to_fixed`].
pub fn from_fixed(value: i128, fraction_bits: u32) -> f64 {
    value as f64 / 2f64.powi(fraction_bits as i32)
}

/// One party's shares modulo `2^bits`.
#[derive(Clone, Serialize, Deserialize)]
pub struct RingShares {
    pub(crate) values: Vec<u128>,
    pub(crate) bits: u32,
}

impl RingShares {
    /// Reduces `values` into the ring of `1 ≤ bits ≤ 128` bits.
    pub fn new(values: impl IntoIterator<Item = u128>, bits: u32) -> Self {
        Self {
            values: values
                .into_iter()
                .map(|value| low_bits(value, bits))
                .collect(),
            bits,
        }
    }

    /// The shares, from 0 to `2^bits`.
    pub fn values(&self) -> &[u128] {
        &self.values
    }

    /// The size of the ring.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// The shares in two's complement. After adding both parties' shares, these are the values.
    pub fn signed(&self) -> Vec<i128> {
        self.values
            .iter()
            .map(|&value| signed(value, self.bits))
            .collect()
    }

    /// Shares of the sums, in the smaller ring of the two.
    #[must_use]
    pub fn add(&self, other: &Self) -> Self {
        assert_eq!(
            self.values.len(),
            other.values.len(),
            "shares of different lists"
        );
        Self::new(
            self.values
                .iter()
                .zip(&other.values)
                .map(|(a, b)| a.wrapping_add(*b)),
            self.bits.min(other.bits),
        )
    }

    /// Reads shares of a value far smaller than the ring as integer shares. Provided that the shares are uniform,
    /// this is wrong with probability `|value| / 2^bits`: when one of them is that close to the edge of the ring.
    pub fn into_integers(self) -> IntegerShares {
        IntegerShares {
            values: self.signed(),
            bits: self.bits - 1,
        }
    }
}

/// One party's shares over the integers, each at most `2^bits` in magnitude. They hide the value statistically.
#[derive(Clone, Serialize, Deserialize)]
pub struct IntegerShares {
    pub(crate) values: Vec<i128>,
    pub(crate) bits: u32,
}

impl IntegerShares {
    /// The shares.
    pub fn values(&self) -> &[i128] {
        &self.values
    }

    /// Shares of `addend - value`, for addends that only this party knows. The other party passes zeros.
    #[must_use]
    pub fn subtract_from(&self, addends: impl IntoIterator<Item = i64>) -> Self {
        let values = self
            .values
            .iter()
            .zip(addends)
            .map(|(&value, addend)| i128::from(addend).wrapping_sub(value));
        Self {
            values: values.collect(),
            bits: (self.bits.max(63) + 1).min(127),
        }
    }

    /// Shares of `value·factor / 2^shift`, right to within one unit and unbiased, since A rounds down and B rounds up.
    /// The `factor` is at most `2^shift`, and below `2^32`.
    #[must_use]
    pub fn rescale(&self, party: Party, factor: u32, shift: u32) -> Self {
        assert!(
            shift < 95 && u128::from(factor) <= 1 << shift,
            "rescaling must not enlarge a share"
        );
        let rounding = if party == Party::B {
            (1 << shift) - 1
        } else {
            0
        };
        let factor = i128::from(factor);
        let fraction = (1 << shift) - 1;
        let scaled = |value: i128| {
            (value >> shift) * factor + (((value & fraction) * factor + rounding) >> shift)
        };
        Self {
            values: self.values.iter().map(|&value| scaled(value)).collect(),
            bits: self.bits,
        }
    }

    /// Shares of `value·2^shift`.
    #[must_use]
    pub fn shifted(&self, shift: u32) -> Self {
        assert!(
            self.bits + shift <= 127,
            "these shares leave no room to be shifted"
        );
        Self {
            values: self.values.iter().map(|value| value << shift).collect(),
            bits: self.bits + shift,
        }
    }

    /// The same shares modulo `2^bits`.
    pub fn into_ring(self, bits: u32) -> RingShares {
        RingShares::new(self.values.into_iter().map(|value| value as u128), bits)
    }

    /// The shares moved down, for this party to encrypt. With the peer's [`raised`](Self::raised) shares they still
    /// sum to the value, and the peer, who cannot negate cheaply under encryption, adds nothing negative.
    pub fn lowered(&self) -> Vec<i128> {
        self.values
            .iter()
            .map(|value| value - self.lift())
            .collect()
    }

    /// The shares moved up until none is negative, to add to the peer's [`lowered`](Self::lowered) ciphertexts.
    pub fn raised(&self) -> impl Iterator<Item = u128> {
        self.values
            .iter()
            .map(|value| (value + self.lift()) as u128)
    }

    fn lift(&self) -> i128 {
        assert!(self.bits <= 125, "these shares leave no room to be moved");
        1 << self.bits
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(500))]

        #[test]
        fn rescaled_shares_are_within_one_unit(value: i64, mask: u128, factor in 0..=1u32 << 16, shift in 16..60u32) {
            let split = |share: u128| RingShares::new([share], 128).into_integers();
            let a = split(mask).rescale(Party::A, factor, shift);
            let b = split((value as u128).wrapping_sub(mask)).rescale(Party::B, factor, shift);
            let error = ((a.values[0] + b.values[0]) << shift) - i128::from(value) * i128::from(factor);
            prop_assert!(error.abs() < 1 << shift);
        }

        #[test]
        fn moved_shares_keep_their_sum(a: i64, b: i64) {
            let [a_share, b_share] = [a, b].map(|share| RingShares::new([share as u128], 64).into_integers());
            let sum = a_share.lowered()[0] + b_share.raised().next().unwrap() as i128;
            prop_assert_eq!(sum, i128::from(a) + i128::from(b));
        }
    }
}
