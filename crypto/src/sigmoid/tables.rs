//! The public function behind the sigmoid: which region a logit is in, and a quadratic for each piece of width 1.

use std::sync::LazyLock;

use super::{INPUT_FRACTION_BITS, OUTPUT_FRACTION_BITS, plain};
use crate::bits::pack;
use crate::ot::Shape;
use crate::to_fixed;

/// Indexed by the reader's share in units of 8. The entry's two bits say "in the middle" and "high".
pub(super) const REGIONS: Shape = Shape {
    index_bits: 8,
    entry_bits: 2,
};
/// Indexed by the reader's share in units of 1, modulo 32. The entry is a value and then the coefficients' bits.
pub(super) const PIECES: Shape = Shape {
    index_bits: 5,
    entry_bits: VALUE_BITS + COEFFICIENT_BITS as u32,
};
pub(super) const REGION_SHIFT: u32 = INPUT_FRACTION_BITS + 3;

/// The ring in which a piece is evaluated. A probability takes up a quarter of it.
pub(super) const VALUE_BITS: u32 = OUTPUT_FRACTION_BITS + 2;
pub(super) const COEFFICIENT_BITS: usize = SLOPE_BITS + CURVATURE_BITS;
/// The slope is at most 1/8, in units of 2^-12.
const SLOPE_BITS: usize = 9;
const SLOPE_FRACTION_BITS: u32 = 12;
/// The curvature is within ±0.0061, in two's complement and units of 2^-11.
const CURVATURE_BITS: usize = 5;
const CURVATURE_FRACTION_BITS: u32 = 11;

const ONE: u32 = 1 << INPUT_FRACTION_BITS;

/// Appends the region table of a party whose share is `share`, each entry flipped by the two bits of `mask`.
///
/// Let `T` be the sum of both shares in whole units of 8, and `f < 8` this share's remainder. Then the logit is in
/// `[8T + f, 8T + f + 8)`: at least 8 if `T ≥ 1`, below -8 if `T ≤ -3`, and otherwise within `[-16, 16)`.
pub(super) fn push_regions(share: u32, mask: u8, tables: &mut Vec<u8>) {
    static ROTATIONS: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let region = |units: u8| match units as i8 {
            1.. => 0b10,
            -2..=0 => 0b01,
            _ => 0b00,
        };
        let mut tables = Vec::new();
        (0..=255u8).for_each(|own| {
            pack(
                (0..=255).map(|other| region(own.wrapping_add(other))),
                2,
                &mut tables,
            )
        });
        tables
    });
    let table = &ROTATIONS[(share >> REGION_SHIFT) as usize * REGIONS.size()..][..REGIONS.size()];
    tables.extend(table.iter().map(|byte| byte ^ (mask * 0b0101_0101)));
}

/// Appends the piece table of a party whose share is `share`. `value_mask` is subtracted from each value, and
/// `coefficient_mask` flips the coefficients' bits.
pub(super) fn push_pieces(
    share: u32,
    value_mask: u32,
    coefficient_mask: u32,
    tables: &mut Vec<u8>,
) {
    /// For each fraction `f`, the pieces that start at `f + 0`, … `f + 15`, `f - 16`, … `f - 1`.
    static FITS: LazyLock<Vec<[u32; 32]>> = LazyLock::new(|| {
        let start = |fraction: u32, whole: usize| {
            f64::from(fraction) / f64::from(ONE) + f64::from((whole as i32 + 16) % 32 - 16)
        };
        (0..ONE)
            .map(|fraction| std::array::from_fn(|whole| fit(start(fraction, whole))))
            .collect()
    });
    let pieces = &FITS[(share % ONE) as usize];
    let values = (1 << VALUE_BITS) - 1;
    for index in 0..32 {
        let piece = pieces[(index + (share / ONE) as usize) % 32];
        let entry = piece.wrapping_sub(value_mask) & values
            | (piece & !values) ^ coefficient_mask << VALUE_BITS;
        tables.extend(entry.to_le_bytes());
    }
}

/// The quadratic through the three Chebyshev nodes of `[start, start + 1)`, as a table entry.
fn fit(start: f64) -> u32 {
    let node = 0.75f64.sqrt();
    let [left, centre, right] = [-node, 0.0, node].map(|x| plain(start + (x + 1.0) / 2.0));
    let value = to_fixed((left + centre + right) / 3.0, OUTPUT_FRACTION_BITS) as u32;
    let slope = (to_fixed((right - left) / (2.0 * node), SLOPE_FRACTION_BITS) as u32)
        .min((1 << SLOPE_BITS) - 1);
    let curvature = to_fixed((left + right - 2.0 * centre) / 3.0, CURVATURE_FRACTION_BITS) as u32;
    value | (slope | curvature << SLOPE_BITS) << VALUE_BITS
}

/// What each bit of a piece's coefficients adds to its value, for a reader whose share is `share`.
pub(super) fn bit_weights(share: u32) -> [u128; COEFFICIENT_BITS] {
    static WEIGHTS: LazyLock<Vec<[i32; COEFFICIENT_BITS]>> = LazyLock::new(|| {
        let weights = |fraction: u32| {
            let x = 2.0 * f64::from(fraction) / f64::from(ONE) - 1.0;
            let chebyshev = 2.0 * x * x - 1.0;
            std::array::from_fn(|bit| match bit.checked_sub(SLOPE_BITS) {
                None => to_fixed(x, OUTPUT_FRACTION_BITS - SLOPE_FRACTION_BITS + bit as u32) as i32,
                Some(bit) => {
                    let sign = if bit == CURVATURE_BITS - 1 { -1.0 } else { 1.0 };
                    to_fixed(
                        sign * chebyshev,
                        OUTPUT_FRACTION_BITS - CURVATURE_FRACTION_BITS + bit as u32,
                    ) as i32
                }
            })
        };
        (0..ONE).map(weights).collect()
    });
    WEIGHTS[(share % ONE) as usize].map(|weight| weight as u128)
}
