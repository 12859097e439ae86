//! Arithmetic on single residues, without a branch or a division.
//!
//! The modulus is just under a power of two, so reducing is a matter of shifts and masks. Nothing
//! here makes a comparison, which the compiler would be free to turn into a branch.

use super::{MODULUS, MODULUS_BITS};

pub(super) const LOW_BITS: u64 = (1 << MODULUS_BITS) - 1;
/// How far `q` is below 2^50, and so what 2^50 is worth modulo `q`.
pub(super) const GAP: u64 = (1 << MODULUS_BITS) - MODULUS;

const _: () = assert!(GAP == u64::MAX >> MODULUS_BITS, "`lift` relies on this");

/// The residue of a number in `[-q, q)`, given in two's complement.
///
/// A negative number needs `q` added, which in the low 50 bits is to subtract [`GAP`]. Its top 14
/// bits are all ones, which happens to be `GAP`, and those of any other number are zero.
#[inline]
pub(super) fn lift(signed: u64) -> u64 {
    let gap_if_negative = signed >> MODULUS_BITS;
    signed.wrapping_sub(gap_if_negative) & LOW_BITS
}

#[inline]
pub(in crate::lattice) fn add(left: u64, right: u64) -> u64 {
    lift((left + right).wrapping_sub(MODULUS))
}

#[inline]
pub(in crate::lattice) fn subtract(left: u64, right: u64) -> u64 {
    lift(left.wrapping_sub(right))
}

/// The residue of any number.
#[inline]
pub(in crate::lattice) fn reduce(value: u64) -> u64 {
    // This is below 2^50 + 2^14·2^14, and so below 2q.
    let folded = (value & LOW_BITS) + (value >> MODULUS_BITS) * GAP;
    lift(folded.wrapping_sub(MODULUS))
}

/// The residue of any signed number of 128 bits.
pub(in crate::lattice) fn reduce_wide(value: i128) -> u64 {
    let fold =
        |value: i128| (value >> MODULUS_BITS) * i128::from(GAP) + (value & i128::from(LOW_BITS));
    // Two folds take 127 bits to 91 and then to 56. A multiple of `q` makes that positive.
    let small = fold(fold(value)) as i64;
    reduce((small + ((MODULUS as i64) << 7)) as u64)
}

#[inline]
pub(super) fn multiply(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    let high = (product >> MODULUS_BITS) as u64;
    let low = product as u64 & LOW_BITS;
    // Both parts are below 2^50 and `GAP + 1` is 2^14, so this fits in 64 bits, though only just.
    reduce(high * GAP + low)
}
