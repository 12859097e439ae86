//! A diagonal preconditioner, scaled so that one rate suits any data.
//!
//! A column's *gain* is its entry of the preconditioner: the factor on its gradient. It is about
//! one over the column's mean square, which puts columns of any size on the same footing. Gradient
//! descent is stable while the rate times the largest eigenvalue of the preconditioned second
//! moments is small, so all gains are then divided by an estimate of that eigenvalue.

use super::Features;
use super::features::{DesignMatrix, nonzeros};

/// Added to each mean square, which keeps a rare column's steps from growing without bound.
const FLOOR: f64 = 1.0 / 32.0;
/// No gain is larger, whatever the data, since the [`divisor`] is at least 1.
pub(super) const LARGEST_GAIN: f64 = 1.0 / FLOOR;
/// In a batch of this size, a measurement's steps are halved.
const NOISY_BATCH: f64 = 16.0;
/// A column of whole numbers up to this is taken for a flag or a count.
const LARGEST_COUNT: f64 = 16.0;
const POWER_ITERATIONS: usize = 15;

/// What the optimiser needs to know of a column.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    pub(super) nonzeros: usize,
    pub(super) mean_square: f64,
    /// Whether it has a value other than a small whole number.
    pub(super) is_measurement: bool,
}

impl Moments {
    pub(super) fn of(matrix: DesignMatrix) -> Vec<Self> {
        Self::from_column(0, matrix, matrix.rows())
    }

    /// Those of the columns from `first` on, with means taken over `rows` rows.
    pub(super) fn from_column(first: usize, matrix: DesignMatrix, rows: usize) -> Vec<Self> {
        let mut columns = vec![Self::default(); matrix.columns().saturating_sub(first)];
        for row in 0..matrix.rows() {
            for (column, value) in matrix.row(row).filter(|&(column, _)| column >= first) {
                let moments = &mut columns[column - first];
                moments.nonzeros += 1;
                moments.mean_square += value * value / rows as f64;
                moments.is_measurement |= value.fract() != 0.0 || value.abs() > LARGEST_COUNT;
            }
        }
        columns
    }

    /// What brings the column to the size of the others.
    fn gain(&self) -> f64 {
        1.0 / (self.mean_square + FLOOR)
    }

    /// The column's gain, before the division by [`divisor`].
    ///
    /// Small batches leave noise in the weights of measurements, so those take shorter steps. Flags
    /// and counts are mostly rare, and need the length.
    pub(super) fn damped_gain(&self, batch_size: u32) -> f64 {
        let damping = if self.is_measurement {
            1.0 + NOISY_BATCH / f64::from(batch_size)
        } else {
            1.0
        };
        1.0 / (self.mean_square * damping + FLOOR)
    }
}

/// What every gain is divided by: the top eigenvalue of the preconditioned second moments, plus
/// their trace over the batch size, which stands for the noise of a batch.
pub(super) fn divisor(matrix: DesignMatrix, moments: &[Moments], batch_size: u32) -> f64 {
    let trace: f64 = moments
        .iter()
        .map(|column| column.gain() * column.mean_square)
        .sum();
    let estimate = top_eigenvalue(matrix, moments) + trace / f64::from(batch_size);
    // A party with only rare columns still shares each logit with the peer, whose intercept has
    // eigenvalue 1.
    estimate.max(1.0)
}

/// Power iteration on `R·XᵀX·R / rows`, where `R` is the diagonal of the gains' square roots.
fn top_eigenvalue(matrix: DesignMatrix, moments: &[Moments]) -> f64 {
    let roots: Vec<f64> = moments.iter().map(|column| column.gain().sqrt()).collect();
    // An uneven start is not orthogonal to the top eigenvector of, say, two opposite columns.
    let uneven = |column: usize| 1.0 + (column as f64 * 0.618).fract();
    let mut vector: Vec<f64> = (0..roots.len()).map(uneven).collect();
    for _ in 0..POWER_ITERATIONS {
        let length = length_of(&vector).max(1e-300);
        let scaled: Vec<f64> = vector
            .iter()
            .zip(&roots)
            .map(|(value, root)| value * root / length)
            .collect();
        vector.fill(0.0);
        for row in 0..matrix.rows() {
            let product: f64 = matrix
                .row(row)
                .map(|(column, value)| value * scaled[column])
                .sum();
            let mean_product = product / matrix.rows() as f64;
            for (column, value) in matrix.row(row) {
                vector[column] += mean_product * value * roots[column];
            }
        }
    }
    length_of(&vector)
}

fn length_of(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// Each row's squared length, with every column brought to the size of the others.
pub(crate) fn preconditioned_square_lengths(features: &Features) -> Vec<f64> {
    let moments = Moments::of(DesignMatrix {
        features,
        has_intercept: false,
    });
    let square = |(column, value): (usize, f64)| moments[column].gain() * value * value;
    (0..features.rows())
        .map(|row| nonzeros(features, row).map(square).sum())
        .collect()
}
