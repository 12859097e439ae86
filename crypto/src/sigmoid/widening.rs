//! The sigmoid's last step: from shares modulo 2^18 to shares over the integers.
//!
//! Two shares add up to the result, or to the result plus 2^18, in which case they have wrapped. If
//! the result lies in the lower half of the ring, they have wrapped exactly when either has its top
//! bit set. So the reader tabulates that for both values of the writer's top bit, and adds a random
//! mask to both entries. The writer reads its entry and subtracts that many times 2^18 from its
//! share. The reader adds the mask times 2^18 to its own.

use super::tables::VALUE_BITS;
use crate::STATISTICAL_BITS;
use crate::bits::low_bits;
use crate::ot::OtTableSize;
use crate::scale::Probability;

/// The mask hides one bit, so it needs the statistical margin and one bit more. It has two further
/// bits, which cost nothing because they only fill the table up to 11 whole bytes.
pub(super) const WRAP_MASK_BITS: u32 = STATISTICAL_BITS + 3;

/// Indexed by the writer's top bit. Adding the wrap to the mask can carry into one more bit.
pub(super) const WRAPS: OtTableSize = OtTableSize::new(1, WRAP_MASK_BITS + 1);

/// One half, which is added to the result while it is in the ring. Rounding can leave a result just
/// outside `[0, 1]`. Lifted, it is well within `[0, 2)`, which is the lower half of the ring.
pub(super) const LIFT: u128 = 1 << (Probability::FRACTION_BITS - 1);

const _: () = assert!(4 * LIFT == 1 << (VALUE_BITS - 1));

/// No integer share is larger than `2^SHARE_BITS`, because each is a number below 2^18, plus or
/// minus 2^18 times a number that is at most `2^WRAP_MASK_BITS`.
pub(super) const SHARE_BITS: u32 = VALUE_BITS + WRAPS.entry_bits;

/// Whether a reduced share lies in the upper half of the ring.
pub(super) fn top_bit(share: u128) -> bool {
    share >> (VALUE_BITS - 1) == 1
}

/// Adds to each row's share that row's `per_row` products, and reduces it into the ring.
pub(super) fn add_products(shares: &mut [u128], products: &[u128], per_row: usize) {
    assert_eq!(products.len(), shares.len() * per_row);
    for (share, products) in shares.iter_mut().zip(products.chunks_exact(per_row)) {
        let sum = products.iter().copied().fold(*share, u128::wrapping_add);
        *share = low_bits(sum, VALUE_BITS);
    }
}
