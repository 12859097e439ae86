//! A diagonal preconditioner, scaled so that one rate suits any data.
//!
//! A column's *gain* is its entry of the preconditioner: the factor on its gradient. It is about
//! one over the column's mean square, which puts columns of any size on the same footing. A *floor*
//! is added to each mean square, or a rare column's steps would grow without bound. Gradient
//! descent is stable while the rate times the largest eigenvalue of the preconditioned second
//! moments is small, so all gains are then divided by an estimate of that eigenvalue.
//!
//! The floor decides how soon rare columns converge. A lower one lengthens their steps, and so
//! raises the trace of those second moments. The trace over the batch size is how far a row's own
//! residual moves its logit, which is the *noise* of a batch.

use super::features::{DesignMatrix, nonzeros};
use super::{Features, Tuning};

/// The floor under [`Tuning::Cautious`].
const FIXED_FLOOR: f64 = 1.0 / 32.0;
/// An adaptive floor is at least the mean square of a flag that so many rows of a batch have.
const LEAST_FLOOR_ROWS: f64 = 2.0;
/// Above this, a floor would shorten the steps of common flags too.
const HIGHEST_FLOOR: f64 = 1.0 / 4.0;
/// An adaptive floor is raised until the noise is at most this share of the top eigenvalue.
const NOISE_SHARE: f64 = 1.0 / 4.0;
/// Raising the floor lowers the eigenvalue too, so it is done again, at most this often.
const FLOOR_ROUNDS: usize = 4;
/// The limit on an adaptive gain, for each row of a batch. At the default rate, one row then moves
/// a flag's weight by at most 5/8 of its residual.
const GAIN_PER_ROW: f64 = 1.0 / 32.0;
/// No gain is larger, whatever the data and the tuning.
pub(super) const LARGEST_GAIN: u32 = 128;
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
    fn gain(&self, floor: f64) -> f64 {
        1.0 / (self.mean_square + floor)
    }
}

/// A public limit on every gain.
pub(super) fn largest_gain(tuning: Tuning, batch_size: u32) -> f64 {
    match tuning {
        // The divisor is at least 1.
        Tuning::Cautious => 1.0 / FIXED_FLOOR,
        Tuning::Adaptive => (GAIN_PER_ROW * f64::from(batch_size)).min(LARGEST_GAIN.into()),
    }
}

/// What turns a column's moments into its gain.
#[derive(Clone, Copy)]
pub(super) struct Preconditioner {
    tuning: Tuning,
    batch_size: u32,
    floor: f64,
    pub(super) divisor: f64,
}

impl Preconditioner {
    pub(super) fn fit(
        matrix: DesignMatrix,
        moments: &[Moments],
        tuning: Tuning,
        batch_size: u32,
    ) -> Self {
        match tuning {
            Tuning::Cautious => {
                let eigenvalue = top_eigenvalue(matrix, moments, FIXED_FLOOR);
                let noise = noise(moments, FIXED_FLOOR, batch_size);
                Self::cautious(batch_size, at_least_an_intercept(eigenvalue + noise))
            }
            Tuning::Adaptive => Self::adaptive(matrix, moments, batch_size),
        }
    }

    /// The cautious one with this `divisor`, which is all that it takes from the data.
    pub(super) fn cautious(batch_size: u32, divisor: f64) -> Self {
        Self {
            tuning: Tuning::Cautious,
            batch_size,
            floor: FIXED_FLOOR,
            divisor,
        }
    }

    fn adaptive(matrix: DesignMatrix, moments: &[Moments], batch_size: u32) -> Self {
        let mut floor = (LEAST_FLOOR_ROWS / f64::from(batch_size)).min(HIGHEST_FLOOR);
        let mut eigenvalue = top_eigenvalue(matrix, moments, floor);
        for _ in 0..FLOOR_ROUNDS {
            let most_noise = NOISE_SHARE * at_least_an_intercept(eigenvalue);
            let before = floor;
            while floor < HIGHEST_FLOOR && noise(moments, floor, batch_size) > most_noise {
                floor = (1.1 * floor).min(HIGHEST_FLOOR);
            }
            if floor == before {
                break;
            }
            eigenvalue = top_eigenvalue(matrix, moments, floor);
        }
        // A rate that falls in a straight line adds up to half as much again as one that falls as a
        // square. The last factor takes part of that back, so that one `rate` suits both.
        let estimate = eigenvalue + noise(moments, floor, batch_size) / 2.0;
        Self {
            tuning: Tuning::Adaptive,
            batch_size,
            floor,
            divisor: at_least_an_intercept(estimate) * 1.25,
        }
    }

    /// Small batches leave noise in the weights of measurements, so those take shorter steps. Flags
    /// and counts are mostly rare, and need the length.
    pub(super) fn gain(&self, column: &Moments) -> f64 {
        let damping = if column.is_measurement {
            1.0 + NOISY_BATCH / f64::from(self.batch_size)
        } else {
            1.0
        };
        let gain = 1.0 / (column.mean_square * damping + self.floor) / self.divisor;
        gain.min(largest_gain(self.tuning, self.batch_size))
    }
}

/// A party with only rare columns still shares each logit with the peer, whose intercept has
/// eigenvalue 1.
fn at_least_an_intercept(eigenvalue: f64) -> f64 {
    eigenvalue.max(1.0)
}

/// The trace of the preconditioned second moments, over the batch size.
fn noise(moments: &[Moments], floor: f64, batch_size: u32) -> f64 {
    let diagonal = moments
        .iter()
        .map(|column| column.gain(floor) * column.mean_square);
    diagonal.sum::<f64>() / f64::from(batch_size)
}

/// Power iteration on `R·XᵀX·R / rows`, where `R` is the diagonal of the gains' square roots.
fn top_eigenvalue(matrix: DesignMatrix, moments: &[Moments], floor: f64) -> f64 {
    let roots: Vec<f64> = moments
        .iter()
        .map(|column| column.gain(floor).sqrt())
        .collect();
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
    let square = |(column, value): (usize, f64)| moments[column].gain(FIXED_FLOOR) * value * value;
    (0..features.rows())
        .map(|row| nonzeros(features, row).map(square).sum())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows with ten flags each, of which every one is on two rows.
    fn gains_of_rare_flags(tuning: Tuning, batch_size: u32) -> (Preconditioner, f64) {
        const ROWS: usize = 8192;
        let flags = |row: usize| (0..10).map(move |field| (field * ROWS / 2 + row / 2) as u32);
        let features = Features::new(
            (ROWS, 5 * ROWS),
            (0..=ROWS).map(|row| 10 * row).collect(),
            (0..ROWS).flat_map(flags).collect(),
            vec![1.0; 10 * ROWS],
        );
        let matrix = DesignMatrix {
            features: &features,
            has_intercept: true,
        };
        let moments = Moments::of(matrix);
        let preconditioner = Preconditioner::fit(matrix, &moments, tuning, batch_size);
        (preconditioner, preconditioner.gain(&moments[1]))
    }

    #[test]
    fn a_row_moves_its_own_logit_alike_at_any_batch_size() {
        for batch_size in [256, 1024, 4096] {
            let (preconditioner, gain) = gains_of_rare_flags(Tuning::Adaptive, batch_size);
            let own_move = 10.0 * gain / f64::from(batch_size);
            assert!(
                (0.14..0.2).contains(&own_move),
                "{own_move} at {batch_size}"
            );
            // The noise goes into the floor, and hardly slows the common columns: the eigenvalue is
            // 1 for the intercept and at most 0.35 for the flags, which makes 1.25 × 1.125 × 1.35.
            assert!(preconditioner.divisor < 1.9);
        }
        let (_, cautious) = gains_of_rare_flags(Tuning::Cautious, 4096);
        assert!(10.0 * cautious / 4096.0 < 0.08);
    }
}
