//! A diagonal preconditioner, scaled so that one rate suits any data.

use super::{Features, entries};

/// Keeps a rare column's steps from growing without bound.
const FLOOR: f64 = 1.0 / 32.0;
/// No entry of the preconditioner is larger, whatever the data, since the [`divisor`] is at least 1.
pub(super) const LARGEST_GAIN: f64 = 1.0 / FLOOR;
/// In a batch of this size, a measurement's steps are halved.
const NOISY_BATCH: f64 = 16.0;
const POWER_ITERATIONS: usize = 15;

/// What the optimiser needs to know of a column.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    pub(super) nonzeros: usize,
    pub(super) mean_square: f64,
    /// Whether it has a value other than a small whole number.
    pub(super) fractional: bool,
}

impl Moments {
    pub(super) fn of(features: &Features, intercept: bool) -> Vec<Self> {
        Self::from_column(0, features, intercept, features.rows())
    }

    /// Those of the columns from `first` on, with means taken over `rows` rows.
    pub(super) fn from_column(
        first: usize,
        features: &Features,
        intercept: bool,
        rows: usize,
    ) -> Vec<Self> {
        let mut columns = vec![Self::default(); (features.cols() + 1).saturating_sub(first)];
        let cells = (0..features.rows()).flat_map(|row| entries(features, intercept, row));
        for (column, value) in cells.filter(|&(column, _)| column >= first) {
            let moments = &mut columns[column - first];
            moments.nonzeros += 1;
            moments.mean_square += value * value / rows as f64;
            moments.fractional |= value.fract() != 0.0 || value.abs() > 16.0;
        }
        columns
    }

    /// What brings the column to the size of the others.
    fn gain(&self) -> f64 {
        1.0 / (self.mean_square + FLOOR)
    }

    /// The column's entry of the preconditioner, before the division by [`divisor`]. Small batches leave noise in the
    /// weights of measurements, so those take shorter steps. Flags and counts are mostly rare, and need the length.
    pub(super) fn damped_gain(&self, batch_size: u32) -> f64 {
        let damping = if self.fractional {
            1.0 + NOISY_BATCH / f64::from(batch_size)
        } else {
            1.0
        };
        1.0 / (self.mean_square * damping + FLOOR)
    }
}

/// The top eigenvalue of the preconditioned second moments, plus their trace over the batch size for a batch's noise.
pub(super) fn divisor(
    features: &Features,
    intercept: bool,
    moments: &[Moments],
    batch_size: u32,
) -> f64 {
    let roots: Vec<f64> = moments.iter().map(|column| column.gain().sqrt()).collect();
    // An uneven start, so that it is not orthogonal to the top eigenvector of, say, two opposite columns.
    let mut vector: Vec<f64> = (0..roots.len())
        .map(|column| 1.0 + (column as f64 * 0.618).fract())
        .collect();
    let mut eigenvalue = 0.0;
    for _ in 0..=POWER_ITERATIONS {
        eigenvalue = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
        let scaled: Vec<f64> = vector
            .iter()
            .zip(&roots)
            .map(|(value, root)| value * root / eigenvalue.max(1e-300))
            .collect();
        vector.fill(0.0);
        for row in (0..features.rows()).map(|row| entries(features, intercept, row)) {
            let product = row
                .clone()
                .map(|(column, value)| value * scaled[column])
                .sum::<f64>()
                / features.rows() as f64;
            row.for_each(|(column, value)| vector[column] += product * value * roots[column]);
        }
    }
    let trace: f64 = moments
        .iter()
        .map(|column| column.gain() * column.mean_square)
        .sum();
    // A party with only rare columns still shares each logit with the peer, whose intercept has eigenvalue 1.
    (eigenvalue + trace / f64::from(batch_size)).max(1.0)
}

/// Shrinks each row that is much longer than most, so that its logit stays where a cubic resembles the sigmoid.
pub(crate) fn shorten_long_rows(features: &mut Features) {
    const LONGEST: f64 = 1.25;
    let moments = Moments::of(features, false);
    let square = |row| {
        entries(features, false, row)
            .map(|(column, value)| moments[column].gain() * value * value)
            .sum()
    };
    let squares: Vec<f64> = (0..features.rows()).map(square).collect();
    let mean = squares.iter().sum::<f64>() / squares.len() as f64;
    for (mut row, square) in features.outer_iterator_mut().zip(squares) {
        let factor = (LONGEST * (mean / square).sqrt()).min(1.0) as f32;
        row.iter_mut().for_each(|(_, value)| *value *= factor);
    }
}
