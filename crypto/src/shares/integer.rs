//! Shares over the integers.

use std::marker::PhantomData;

use super::{Party, RingShares};
use crate::Mismatch;
use crate::scale::{FixedRing, Probability, RawResidual, Scale, ScaledResidual, TruncatesTo};

/// Fractional bits of a step's rate.
pub const RATE_FRACTION_BITS: u32 = 16;

/// No `i128` is larger than 2^127 in magnitude.
const MOST_BITS: u32 = i128::BITS - 1;

/// One party's shares of a list of numbers, over the integers. `S` says what the numbers are: see
/// [`scale`](crate::scale).
#[derive(Clone)]
pub struct IntegerShares<S> {
    values: Vec<i128>,
    /// No share is larger than `2^bound_bits` in magnitude. The bound is public, and both parties
    /// must arrive at the same one, because [`lowered`](Self::lowered) moves shares by it.
    bound_bits: u32,
    scale: PhantomData<S>,
}

impl<S: Scale> IntegerShares<S> {
    /// The caller vouches that `values` have the scale of `S`, and that neither party's are larger
    /// than `2^bound_bits` in magnitude.
    pub fn new(values: Vec<i128>, bound_bits: u32) -> Self {
        assert!(bound_bits <= MOST_BITS, "these shares outgrew an i128");
        debug_assert!(values.iter().all(|v| v.unsigned_abs() <= 1 << bound_bits));
        Self {
            values,
            bound_bits,
            scale: PhantomData,
        }
    }

    /// The shares.
    pub fn values(&self) -> &[i128] {
        &self.values
    }

    /// No share is larger than `2^bound_bits` in magnitude.
    pub fn bound_bits(&self) -> u32 {
        self.bound_bits
    }

    /// Shares of the numbers divided by `2^shift`, to within one unit and without bias.
    pub fn truncate<T: Scale>(&self, party: Party, shift: u32) -> IntegerShares<T>
    where
        S: TruncatesTo<T>,
    {
        IntegerShares::new(self.rescaled(party, 1, shift), self.bound_bits)
    }

    /// Shares of the differences, pair by pair.
    pub fn subtract(&self, other: &Self) -> Result<Self, Mismatch> {
        Mismatch::check_lengths(self.values.len(), other.values.len())?;
        let pairs = self.values.iter().zip(&other.values);
        let differences = pairs.map(|(left, right)| left - right).collect();
        let bound_bits = self.bound_bits.max(other.bound_bits) + 1;
        Ok(Self::new(differences, bound_bits))
    }

    /// The same shares in the ring of `S`.
    pub fn into_ring(self) -> RingShares<S>
    where
        S: FixedRing,
    {
        RingShares::new(self.values.into_iter().map(|value| value as u128))
    }

    /// The shares less their bound, for this party to encrypt.
    ///
    /// The peer adds its [`raised`](Self::raised) shares under encryption, where negating is
    /// costly. The two moves cancel, and leave the peer nothing negative to add.
    pub fn lowered(&self) -> Vec<i128> {
        let bound = self.bound_with_room();
        self.values.iter().map(|value| value - bound).collect()
    }

    /// The shares plus their bound, to add to the peer's [`lowered`](Self::lowered) ciphertexts.
    pub fn raised(&self) -> Vec<u128> {
        let bound = self.bound_with_room();
        let raise = |value: &i128| (value + bound) as u128;
        self.values.iter().map(raise).collect()
    }

    /// A moved share can be twice the bound, and 2^126 is the largest power of two in an `i128`.
    fn bound_with_room(&self) -> i128 {
        assert!(
            self.bound_bits <= 125,
            "these shares leave no room to be moved"
        );
        1 << self.bound_bits
    }

    /// Each share times `factor / 2^shift`, which must be at most 1. A rounds down and B rounds up,
    /// so the sum is within one unit of the exact product and has no bias.
    pub(super) fn rescaled(&self, party: Party, factor: u32, shift: u32) -> Vec<i128> {
        // A share's fraction is below 2^shift and the factor is below 2^32. Their product, with the
        // rounding, is below 2^(shift + 32), which an `i128` holds for any shift below 95.
        assert!(
            shift < 95 && u128::from(factor) <= 1 << shift,
            "rescaling must not enlarge a share"
        );
        let factor = i128::from(factor);
        let fraction_mask = (1 << shift) - 1;
        let rounding = match party {
            Party::A => 0,
            Party::B => fraction_mask,
        };
        let rescale = |&value: &i128| {
            let whole = value >> shift;
            let fraction = value & fraction_mask;
            whole * factor + ((fraction * factor + rounding) >> shift)
        };
        self.values.iter().map(rescale).collect()
    }
}

impl IntegerShares<Probability> {
    /// B's shares of each label less its prediction.
    pub fn subtract_from(&self, labels: &[bool]) -> Result<IntegerShares<RawResidual>, Mismatch> {
        Mismatch::check_lengths(self.values.len(), labels.len())?;
        let subtract = |(&share, &label): (&i128, &bool)| {
            let label = i128::from(label) << Probability::FRACTION_BITS;
            label.wrapping_sub(share)
        };
        let residuals = self.values.iter().zip(labels).map(subtract).collect();
        Ok(IntegerShares::new(residuals, self.residual_bound_bits()))
    }

    /// A's shares of each label less its prediction. A's share of a label is zero.
    pub fn negated(&self) -> IntegerShares<RawResidual> {
        let residuals = self.values.iter().map(|share| share.wrapping_neg());
        IntegerShares::new(residuals.collect(), self.residual_bound_bits())
    }

    /// A difference has one bit more than the larger of its terms. A label is allowed 63 bits, far
    /// more than it needs, but both parties must use the same figure, so it is part of the wire.
    fn residual_bound_bits(&self) -> u32 {
        const LABEL_BITS: u32 = 63;
        (self.bound_bits.max(LABEL_BITS) + 1).min(MOST_BITS)
    }
}

impl IntegerShares<RawResidual> {
    /// Shares of each residual times `rate`, to within one unit. The rate has
    /// [`RATE_FRACTION_BITS`] and is at most 1.
    pub fn apply_rate(&self, party: Party, rate: u32) -> IntegerShares<ScaledResidual> {
        let values = self.rescaled(party, rate, RATE_FRACTION_BITS);
        IntegerShares::new(values, self.bound_bits)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::scale::{Score, Weight};
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(500))]

        #[test]
        fn rescaled_shares_are_within_one_unit(
            value: i64,
            mask: u128,
            factor in 0..=1u32 << 16,
            shift in 16..60u32,
        ) {
            let integers = |share: u128| RingShares::<Weight>::new([share]).into_integers();
            let a = integers(mask).rescaled(Party::A, factor, shift);
            let b = integers((value as u128).wrapping_sub(mask)).rescaled(Party::B, factor, shift);
            let error = ((a[0] + b[0]) << shift) - i128::from(value) * i128::from(factor);
            prop_assert!(error.abs() < 1 << shift);
        }

        #[test]
        fn moved_shares_keep_their_sum(a: i64, b: i64) {
            let integers = |share: i64| RingShares::<Score>::new([share as u128]).into_integers();
            let sum = integers(a).lowered()[0] + integers(b).raised()[0] as i128;
            prop_assert_eq!(sum, i128::from(a) + i128::from(b));
        }
    }
}
