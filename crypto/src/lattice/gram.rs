//! The factors of a weighted Gram matrix, `Σ v·x·xᵀ`, where each row's `v` is shared and each party
//! has some columns of `x`.
//!
//! Two columns of one party make a column of [`pair_products`], which that party multiplies by the
//! shared `v` like any other. For a column of each party, the sum splits by the shares of `v`:
//!
//! ```text
//! Σ v·x_A·x_B  =  Σ x_A·(v_B·x_B)  +  Σ x_B·(v_A·x_A)
//! ```
//!
//! What stands in brackets is one party's alone, its [`scaled_rows`], and the other multiplies its
//! matrix by that. Either sum is as random as the share in it. Only the two together are small, and
//! only if both use the very same cells.
//!
//! Three factors leave a cell fewer bits than it has in training. Here they are rounded at random, so
//! that the errors average out even where many rows are alike.

use std::ops::Range;

use rand::{Rng, RngExt};

use super::{CELL_BITS, DenseMatrix, PrimeShares};
use crate::scale::MatrixEntry;

/// Two columns of one matrix.
pub type Pair = (u16, u16);

/// Every pair among so many `columns` once, including each column with itself.
pub fn pairs(columns: usize) -> Vec<Pair> {
    let columns = u16::try_from(columns).expect("a matrix is not so wide");
    let from = |first| (first..columns).map(move |second| (first, second));
    (0..columns).flat_map(from).collect()
}

/// The `matrix` with only so many fractional `bits` in its cells. A product takes a cell for a whole
/// number of its last bit.
pub fn coarsened(matrix: &DenseMatrix, bits: u32, rng: &mut impl Rng) -> DenseMatrix {
    let mut coarse = DenseMatrix::with_capacity(matrix.rows(), matrix.columns());
    let mut cells = Vec::new();
    for row in 0..matrix.rows() {
        cells.clear();
        cells.extend(matrix.cells(row));
        push_dithered(&mut coarse, &mut cells, bits, rng);
    }
    coarse
}

/// For some `rows` of a `matrix`, the product of the two cells in each of the `pairs`, with so many
/// fractional `bits`.
pub fn pair_products(
    matrix: &DenseMatrix,
    rows: Range<usize>,
    pairs: &[Pair],
    bits: u32,
    rng: &mut impl Rng,
) -> DenseMatrix {
    let mut result = DenseMatrix::with_capacity(rows.len(), pairs.len());
    let mut cells = Vec::new();
    let mut products = Vec::new();
    for row in rows {
        cells.clear();
        cells.extend(matrix.cells(row));
        let product =
            |&(first, second): &Pair| cells[usize::from(first)] * cells[usize::from(second)];
        products.clear();
        products.extend(pairs.iter().map(product));
        push_dithered(&mut result, &mut products, bits, rng);
    }
    result
}

/// Appends a row of `values` with so many fractional `bits`. One random offset before the rounding
/// is enough to leave every cell without bias.
fn push_dithered(matrix: &mut DenseMatrix, values: &mut [f64], bits: u32, rng: &mut impl Rng) {
    let scale = f64::from(1 << bits) / f64::from(1 << CELL_BITS);
    for value in values.iter_mut() {
        *value *= scale;
    }
    matrix.push_row_rounding(values, rng.random::<f64>() - 0.5);
}

/// Each row of a `matrix` times this party's share of that row's factor, row by row. It panics unless
/// there is a share for each row.
pub fn scaled_rows(
    matrix: &DenseMatrix,
    factors: &PrimeShares<MatrixEntry>,
) -> PrimeShares<MatrixEntry> {
    assert_eq!(matrix.rows(), factors.len(), "each row has a factor");
    let of_row = |(row, &factor): (usize, &u64)| {
        let whole = |cell: f64| (cell * f64::from(1 << CELL_BITS)) as i64;
        matrix
            .cells(row)
            .map(move |cell| i128::from(whole(cell)) * i128::from(factor))
    };
    PrimeShares::new(factors.residues().iter().enumerate().flat_map(of_row))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn rows_that_are_all_alike_keep_their_mean_at_three_bits() {
        let mut matrix = DenseMatrix::new(2);
        (0..4000).for_each(|_| matrix.push_row(&[0.3, -1.7]));
        let means = |matrix: DenseMatrix| {
            let mut sums = vec![0.0; matrix.columns()];
            // A cell is now a number of eighths.
            let factor = f64::from(1 << (CELL_BITS - 3)) / 4000.0;
            (0..4000).for_each(|row| matrix.add_row_to(row, factor, &mut sums));
            sums
        };
        let rng = &mut rng(1);
        let mut found = means(coarsened(&matrix, 3, rng));
        found.extend(means(pair_products(&matrix, 0..4000, &pairs(2), 3, rng)));
        assert_eq!(found.len(), 5);
        for (found, exact) in found.into_iter().zip([0.3, -1.7, 0.09, -0.51, 2.89]) {
            assert!((found - exact).abs() < 0.004, "{found} for {exact}");
        }
    }
}
