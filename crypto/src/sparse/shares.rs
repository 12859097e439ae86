//! The same products with a party's own shares modulo 2^128, which need no encryption.

use super::Matrix;
use crate::scale::{DecayedWeight, FullLogit, ScaledResidual, Weight};
use crate::{Mismatch, RingShares};

/// Like [`multiply`](super::multiply), for shares.
pub fn multiply_shares(
    matrix: &Matrix,
    shifts: &[u8],
    weights: &RingShares<Weight>,
) -> Result<RingShares<FullLogit>, Mismatch> {
    Mismatch::check_lengths(matrix.cols(), shifts.len())?;
    Mismatch::check_lengths(matrix.cols(), weights.len())?;
    let mut sums = vec![0u128; matrix.rows()];
    for (&value, (row, column)) in matrix.iter() {
        let weight = weights.values()[column as usize] << shifts[column as usize];
        let sum = &mut sums[row as usize];
        *sum = sum.wrapping_add(weight.wrapping_mul(value as u128));
    }
    Ok(RingShares::new(sums))
}

/// Like [`multiply_transposed`](super::multiply_transposed), for shares.
pub fn multiply_transposed_shares(
    matrix: &Matrix,
    residuals: &RingShares<ScaledResidual>,
) -> Result<RingShares<Weight>, Mismatch> {
    Mismatch::check_lengths(matrix.rows(), residuals.len())?;
    let mut sums = vec![0u128; matrix.cols()];
    for (&value, (row, column)) in matrix.iter() {
        let residual = residuals.values()[row as usize];
        let sum = &mut sums[column as usize];
        *sum = sum.wrapping_add(residual.wrapping_mul(value as u128));
    }
    Ok(RingShares::new(sums))
}

/// Like [`scale`](super::scale), for shares.
pub fn scale_shares(
    weights: &RingShares<Weight>,
    factors: &[u32],
) -> Result<RingShares<DecayedWeight>, Mismatch> {
    Mismatch::check_lengths(weights.len(), factors.len())?;
    let pairs = weights.values().iter().zip(factors);
    let products = pairs.map(|(weight, &factor)| weight.wrapping_mul(factor.into()));
    Ok(RingShares::new(products))
}
