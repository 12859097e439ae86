//! The digits that every kernel works on: signed, 49 bits each, least significant first.
//!
//! A product of two such digits splits exactly into two doubles, which lets the AVX2 kernel use the
//! processor's widest multiplier. The conversions here branch on lengths only, so they may handle
//! secrets.

/// One digit, in `-2^48..2^48`.
pub type Limb = i64;

pub(super) const LIMB_BITS: u32 = 49;
pub(super) const LIMB_MASK: Limb = (1 << LIMB_BITS) - 1;

/// Lengths are multiples of this. Every modulus in use (683 to 6,144 bits) falls just under a
/// multiple of 7 × 49.
pub(super) const BLOCK: usize = 7;

const _: () = assert!(
    BLOCK == 7,
    "the vector kernels unroll their loops for seven limbs"
);

/// The limb that is congruent to `value` modulo 2^49.
pub(super) fn balanced(value: i64) -> Limb {
    (value << (64 - LIMB_BITS)) >> (64 - LIMB_BITS)
}

/// Propagates carries until every limb is in range. What does not fit is dropped.
pub(super) fn normalise(limbs: &mut [Limb]) {
    let mut carry = 0;
    for limb in limbs {
        let sum = *limb + carry;
        *limb = balanced(sum);
        carry = (sum - *limb) >> LIMB_BITS;
    }
}

/// Reads a little-endian unsigned integer.
pub(super) fn read(bytes: &[u8], limbs: &mut [Limb]) {
    for (index, limb) in limbs.iter_mut().enumerate() {
        *limb = crate::bits::field(bytes, index * LIMB_BITS as usize, LIMB_BITS) as Limb;
    }
    normalise(limbs);
}

/// Reads a signed integer.
pub(super) fn read_signed(mut value: i128, limbs: &mut [Limb]) {
    for limb in limbs.iter_mut() {
        *limb = value as Limb & LIMB_MASK;
        value >>= LIMB_BITS;
    }
    normalise(limbs);
}

/// Appends the least non-negative residue of `limbs`, which must be smaller than `modulus` in
/// magnitude, as `size` little-endian bytes.
pub(super) fn write_canonical(limbs: &[Limb], modulus: &[Limb], size: usize, bytes: &mut Vec<u8>) {
    // Carrying through all the limbs leaves -1, which is all ones, if the number is negative, and
    // else 0.
    let sign = limbs
        .iter()
        .fold(0, |carry, limb| (limb + carry) >> LIMB_BITS);
    let negative = std::hint::black_box(sign);
    let end = bytes.len() + size;
    let mut carry = 0;
    let mut pending = 0u64;
    let mut pending_bits = 0;
    for (limb, modulus_limb) in limbs.iter().zip(modulus) {
        let sum = limb + (modulus_limb & negative) + carry;
        carry = sum >> LIMB_BITS;
        pending |= ((sum & LIMB_MASK) as u64) << pending_bits;
        pending_bits += LIMB_BITS;
        bytes.extend_from_slice(&pending.to_le_bytes()[..pending_bits as usize / 8]);
        pending >>= pending_bits & !7;
        pending_bits &= 7;
    }
    bytes.push(pending as u8);
    bytes.resize(end, 0);
}
