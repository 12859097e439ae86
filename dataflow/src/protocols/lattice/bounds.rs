//! The shapes that the protocol takes, and the fixed point that keeps a gradient within its ring.
//!
//! No mask here depends on a bound, because each is uniform over its ring. A gradient that outgrew
//! its bound would show nobody anything, but it would stay in the optimiser's sums and spoil the
//! run. That usually ends as divergence, but need not.

use caesar_crypto::lattice::{CELL_BITS, lifting};
use caesar_operators::RowWeighting;

use crate::diagnostics::{Cause, Error, ensure};
use crate::protocols::AnnouncedWidths;

/// The most columns that a party may announce. Whitening takes time for their cube.
pub(super) const MOST_COLUMNS: usize = 1 << 12;
/// The most training rows. With more, a residual would be left too few bits.
const MOST_ROWS: usize = 1 << 25;

/// Unless it is asked for, this protocol is chosen for no wider party than this. Wider tables are
/// nearly always sparse, and then `resident` is cheaper: `docs/performance.md` has the crossover.
const MOST_COLUMNS_BY_DEFAULT: usize = 1 << 10;
/// Nor for a party with more cells than this, zeros included, each of which takes two bytes.
const MOST_CELLS_BY_DEFAULT: usize = 1 << 30;

/// The backward product's replies are fine enough for residuals with so many fractional bits.
const USUAL_RESIDUAL_BITS: u32 = 22;

/// Whether the public shapes say that this protocol will cost less than `resident`.
pub(crate) fn is_cheaper(rows: usize, widths: AnnouncedWidths) -> bool {
    let widest = widths.own.max(widths.peer);
    widest <= MOST_COLUMNS_BY_DEFAULT && rows <= MOST_ROWS && rows * widest <= MOST_CELLS_BY_DEFAULT
}

/// Refuses a table that is too large. Both parties come to the same answer.
pub(super) fn check_shape(rows: usize, widths: AnnouncedWidths) -> Result<(), Error> {
    let too_large = |what, limit| Cause::TooLargeForLattice { what, limit };
    ensure(
        widths.own.max(widths.peer) <= MOST_COLUMNS,
        too_large("features a party", MOST_COLUMNS - 1),
    )?;
    ensure(rows <= MOST_ROWS, too_large("training rows", MOST_ROWS))
}

/// The fractional bits of a residual in the backward product: as many as leave every column's sum
/// over a batch small enough to be lifted.
///
/// The sum is `Σ z·Δ`, where `Δ` is the change in a row's residual. By Cauchy and Schwarz it is at
/// most `√(Σ z²)·√(Σ Δ²)`.
///
/// - A whitened column has `Σ z² ≤ rows` over the whole table, and so over any batch.
/// - Without weights `|Δ|` is at most 1.004, since the sigmoid is within 0.002 of `[0, 1]`.
/// - A weight is at most 256, and each class's weights add up to half the rows. So their squares
///   have a mean of about 128 at most, and the unit of row weights keeps theirs within that too. A
///   random batch is allowed four times as much, and four more of the heaviest rows besides.
///
/// The penalty adds at most a tenth of the batch's rows times the change in a weight, and is
/// allowed a change of 10.
pub(super) fn residual_bits(rows: usize, batch_rows: usize, weighting: RowWeighting) -> u32 {
    let squares_in_batch = match weighting {
        RowWeighting::Uniform => batch_rows,
        RowWeighting::ByClass | RowWeighting::ByRow => 4 * 128 * batch_rows + 4 * 256 * 256,
    };
    let of_rows = (rows * squares_in_batch).isqrt();
    let bound = of_rows + of_rows.div_ceil(64) + batch_rows;
    lifting::VALUE_BITS - CELL_BITS - bound.next_power_of_two().ilog2()
}

/// The fractional bits of a weight that is multiplied by its penalty.
///
/// Their product is a mean gradient with the bits of a cell, a residual and the batch's size. Those
/// that the weight lacks let the encryption's noise in, and those that the penalty lacks round it.
/// The noise is the larger, since it adds up over a run, so the weight gets two bits over half.
pub(super) fn offset_bits(residual_bits: u32, batch_rows: usize) -> u32 {
    (CELL_BITS + residual_bits + batch_rows.ilog2()) / 2 + 2
}

/// The bits to add to the backward product's replies. The part of the noise that depends on the key
/// then stays as small, in real terms, when residuals have few bits.
pub(super) fn finer_reply_bits(residual_bits: u32) -> u32 {
    USUAL_RESIDUAL_BITS.saturating_sub(residual_bits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimiser::MAX_BATCH_SIZE;

    #[test]
    fn a_residual_keeps_enough_bits_at_any_size() {
        let bits = |rows, batch_rows| {
            [RowWeighting::Uniform, RowWeighting::ByClass]
                .map(|weighting| residual_bits(rows, batch_rows, weighting))
        };
        assert_eq!(bits(800, 800), [25, 21]);
        assert_eq!(bits(1_000_000, 32_768), [18, 13]);
        assert_eq!(bits(MOST_ROWS, 32_768), [15, 11]);
        assert_eq!(bits(MOST_ROWS, MAX_BATCH_SIZE as usize), [13, 8]);
    }

    #[test]
    fn the_default_goes_by_the_wider_party_and_by_its_cells() {
        let widths = |own, peer| AnnouncedWidths { own, peer };
        assert!(is_cheaper(1_000_000, widths(16, 1024)));
        assert!(!is_cheaper(1000, widths(16, 1152)));
        assert!(!is_cheaper(1000, widths(1152, 16)));
        assert!(!is_cheaper(2_000_000, widths(1024, 16)));
    }

    /// Whether the largest sum that [`residual_bits`] allows for is at most `limit`. Both sides are
    /// squared, and in millionths, so that nothing is rounded.
    fn is_worst_sum_within(
        limit: u128,
        rows: u128,
        batch_rows: u128,
        weighting: RowWeighting,
    ) -> bool {
        let squared_weights = match weighting {
            RowWeighting::Uniform => batch_rows,
            RowWeighting::ByClass | RowWeighting::ByRow => 512 * batch_rows + 262_144,
        };
        let Some(without_penalty) = limit.checked_sub(batch_rows) else {
            return false;
        };
        rows * squared_weights * 1004 * 1004 <= (1000 * without_penalty).pow(2)
    }

    #[test]
    fn the_worst_gradient_can_be_lifted_and_hardly_with_a_bit_more() {
        let sizes = std::iter::successors(Some(1), |size| Some(size + 1 + size / 50));
        let sizes: Vec<usize> = sizes.take_while(|&size| size <= MOST_ROWS).collect();
        for weighting in [RowWeighting::Uniform, RowWeighting::ByClass] {
            for &rows in &sizes {
                let most = rows.min(MAX_BATCH_SIZE as usize);
                for &batch_rows in sizes.iter().step_by(7).filter(|&&size| size <= most) {
                    let bits = CELL_BITS + residual_bits(rows, batch_rows, weighting);
                    let limit = (1 << lifting::VALUE_BITS) >> bits;
                    let is_within = |limit| {
                        is_worst_sum_within(limit, rows as u128, batch_rows as u128, weighting)
                    };
                    // The root is rounded down. In the smallest tables that can take a fraction of
                    // one row from the penalty's allowance.
                    let rounding = u128::from(limit <= 128);
                    assert!(
                        is_within(limit + rounding),
                        "{rows} rows, {batch_rows} a batch"
                    );
                    assert!(
                        !is_within(limit * 49 / 100 - 1),
                        "{rows} rows, {batch_rows} a batch"
                    );
                }
            }
        }
    }

    /// A reply's bit and a residual's bit each halve the noise that depends on the key.
    #[test]
    fn replies_make_up_for_every_bit_that_residuals_lack() {
        assert_eq!([8, 21, 22, 25].map(finer_reply_bits), [14, 1, 0, 0]);
    }

    #[test]
    fn a_weight_gets_two_bits_over_half_of_a_mean_gradients() {
        // A cell has 12 bits, so these gradients have 46 and 45.
        assert_eq!(offset_bits(25, 800), 23 + 2);
        assert_eq!(offset_bits(18, 32_768), 22 + 2);
    }

    #[test]
    fn a_table_is_refused_from_one_row_or_column_over_the_limits() {
        let is_taken = |rows, own, peer| check_shape(rows, AnnouncedWidths { own, peer }).is_ok();
        assert!(is_taken(33_554_432, 4096, 4096));
        assert!(!is_taken(33_554_433, 16, 16));
        assert!(!is_taken(100, 4097, 16));
        assert!(!is_taken(100, 16, 4097));
    }
}
