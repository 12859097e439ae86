//! Montgomery multiplication for any processor: one number at a time, column by column, in 128-bit
//! integers.

use super::kernel::Modulus;
use super::limbs::{LIMB_BITS, Limb, balanced};

/// Writes `a·b / R` to `product`.
pub(super) fn multiply(modulus: &Modulus, a: &[Limb], b: &[Limb], product: &mut [Limb]) {
    let n = &modulus.limbs[..];
    let width = modulus.limbs.len();
    // `product` first collects the multiple of the modulus that clears the low half. Each of its
    // limbs is last read just before the result's limb replaces it. A column has at most 2·126
    // products of at most 2^96 each, so with its carry it is below 2^105.
    let mut sum = 0i128;
    for column in 0..width {
        sum += wide(a[column], b[0])
            + convolve(
                [&a[..column], &product[..column]],
                [&b[1..=column], &n[1..=column]],
            );
        product[column] = balanced((sum as i64).wrapping_mul(modulus.negated_inverse[0]));
        sum = (sum + wide(product[column], n[0])) >> LIMB_BITS;
    }
    for column in 0..width {
        sum += convolve(
            [&a[column + 1..], &product[column + 1..]],
            [&b[column + 1..], &n[column + 1..]],
        );
        product[column] = balanced(sum as i64);
        sum = (sum - i128::from(product[column])) >> LIMB_BITS;
    }
}

/// One column of `a × b + m × n`. Two sums in one loop keep the multiplier busy, and halve the
/// loops' overhead.
fn convolve([a, m]: [&[Limb]; 2], [b, n]: [&[Limb]; 2]) -> i128 {
    let count = a.len();
    let m = &m[..count];
    let b = &b[..count];
    let n = &n[..count];
    let mut of_product = 0;
    let mut of_multiple = 0;
    for (up, down) in (0..count).zip((0..count).rev()) {
        of_product += wide(a[up], b[down]);
        of_multiple += wide(m[up], n[down]);
    }
    of_product + of_multiple
}

fn wide(a: Limb, b: Limb) -> i128 {
    i128::from(a) * i128::from(b)
}

/// Copies entry `index` of `table` to `chosen`, reading every entry.
pub(super) fn select(table: &[Limb], index: u8, chosen: &mut [Limb]) {
    use subtle::ConstantTimeEq;
    chosen.fill(0);
    for (position, entry) in table.chunks_exact(chosen.len()).enumerate() {
        let mask = -Limb::from((position as u8).ct_eq(&index).unwrap_u8());
        for (limb, candidate) in chosen.iter_mut().zip(entry) {
            *limb |= candidate & mask;
        }
    }
}
