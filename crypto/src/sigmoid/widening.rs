//! The sigmoid's last step: from shares in the ring of a piece's value to shares over the integers.
//!
//! Two shares add up to the result, or to the result plus the ring's size, in which case they have
//! wrapped. If the result lies in the lower half of the ring, they have wrapped exactly when either
//! has its top bit set. With `r` for the reader's top bit and `w` for the writer's, that is
//! `r + w·(1 - r)`, and one transfer shares the product modulo 2^72.
//!
//! The negative of the reader's share of the wrap is a *mask*, uniform modulo 2^72, and the
//! writer's share is the wrap plus the mask. The writer subtracts that many times the ring's size
//! from its share of the result, and the reader adds the mask times the ring's size to its own.
//!
//! The mask hides the wrap completely. What is left to chance is whether the result is right: it is
//! not if adding the wrap carries the mask round its own ring.

use super::Precision;
use super::precision::WHOLE_BITS;
use crate::STATISTICAL_BITS;
use crate::bits::low_bits;
use crate::ot::ProductInput;
use crate::scale::Probability;

/// The wrap is shared modulo `2^WRAP_BITS`. Only the largest mask can carry, so a row goes wrong
/// with probability at most 2^-72, and some row of a run's 10^9 with less than 2^-42.
pub(super) const WRAP_BITS: u32 = 72;

const _: () = assert!(1_000_000_000u64 <= 1 << (WRAP_BITS - STATISTICAL_BITS));

/// No integer share is larger than `2^SHARE_BITS`. As a real number each is within ±4, plus or minus
/// 4 times a number that is below `2^WRAP_BITS`.
pub(super) const SHARE_BITS: u32 = Probability::FRACTION_BITS + WHOLE_BITS + WRAP_BITS;

/// The ring in which a piece's value and the result are shared: the numbers modulo 4, with the
/// fractional bits of a precision.
#[derive(Clone, Copy)]
pub(super) struct ValueRing(pub(super) Precision);

impl ValueRing {
    pub(super) fn bits(self) -> u32 {
        self.0.value_bits()
    }

    /// One half, which is added to the result while it is in the ring. Rounding can leave a result
    /// just outside `[0, 1]`. Lifted, it is well within `[0, 2)`, which is the ring's lower half.
    pub(super) fn lift(self) -> u128 {
        1 << (self.0.fraction_bits() - 1)
    }

    /// Whether a reduced share lies in the upper half of the ring.
    pub(super) fn top_bit(self, share: u128) -> bool {
        share >> (self.bits() - 1) == 1
    }

    /// What the reader puts into the product `w·(1 - r)`, where `w` is the writer's choice XOR
    /// `flip`.
    pub(super) fn wrap_input(self, share: u128, flip: bool) -> ProductInput {
        ProductInput {
            bit: flip,
            value: u128::from(!self.top_bit(share)),
        }
    }

    /// The reader's integer share, from its shares of the lifted result and of the product.
    pub(super) fn readers_integer(self, share: u128, product: u128) -> i128 {
        let wrap = product.wrapping_add(self.top_bit(share).into());
        let mask = low_bits(wrap.wrapping_neg(), WRAP_BITS);
        self.as_probability((share + (mask << self.bits())) as i128 - self.lift() as i128)
    }

    /// The writer's integer share, from its shares of the lifted result and of the product.
    pub(super) fn writers_integer(self, share: u128, product: u128) -> i128 {
        let masked_wrap = low_bits(product, WRAP_BITS);
        self.as_probability(share as i128 - (masked_wrap << self.bits()) as i128)
    }

    /// Gives an integer share the fractional bits of a [`Probability`].
    fn as_probability(self, share: i128) -> i128 {
        share << (Probability::FRACTION_BITS - self.0.fraction_bits())
    }

    /// Adds to each row's share that row's `per_row` products, and reduces it into the ring.
    pub(super) fn add_products(self, shares: &mut [u128], products: &[u128], per_row: usize) {
        assert_eq!(products.len(), shares.len() * per_row);
        for (row, share) in shares.iter_mut().enumerate() {
            let products = &products[row * per_row..][..per_row];
            let sum = products.iter().copied().fold(*share, u128::wrapping_add);
            *share = low_bits(sum, self.bits());
        }
    }

    /// Gives shares of whole numbers the ring's fractional bits.
    pub(super) fn with_fraction(self, shares: Vec<u128>) -> Vec<u128> {
        let scale = |share| share << self.0.fraction_bits();
        shares.into_iter().map(scale).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_add_up_to_the_result_unless_the_largest_mask_carries() {
        assert_widens(ValueRing(Precision::Accurate), 1);
        assert_widens(ValueRing(Precision::Dithered), 1024);
    }

    /// One unit of the `ring` is so many `units` of a probability.
    fn assert_widens(ring: ValueRing, units: i128) {
        let size = 1u128 << ring.bits();
        let lift = ring.lift();
        let largest_mask = (1u128 << WRAP_BITS) - 1;
        for lifted in [0, lift, size / 2 - 1] {
            for readers in [0, 1, lift, size / 2 - 1, size / 2, size - 1] {
                let writers = (size + lifted - readers) % size;
                let has_wrapped = readers + writers >= size;
                for mask in [0, 1, largest_mask / 2, largest_mask - 1, largest_mask] {
                    let input = ring.wrap_input(readers, false);
                    let product = u128::from(ring.top_bit(writers)) * input.value;
                    let readers_product = (mask + u128::from(ring.top_bit(readers))).wrapping_neg();
                    let writers_product = product.wrapping_sub(readers_product);
                    let reader = ring.readers_integer(readers, readers_product);
                    let writer = ring.writers_integer(writers, writers_product);

                    let is_right = reader + writer == units * (lifted as i128 - lift as i128);
                    assert_eq!(is_right, !(has_wrapped && mask == largest_mask));
                    assert!(reader.abs().max(writer.abs()) <= 1 << SHARE_BITS);
                }
            }
        }
    }
}
