//! Generated training data, and the same training in plaintext.

use std::ops::Range;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// The sigmoid is taken to be `q0 + q1·z + q2·z³`, as derived by `tests/bench/minimax.py 10`.
pub(crate) const CUBIC: [f64; 3] = [0.5, 0.136_202_09, -0.000_980_93];
pub(crate) const LEARNING_RATE: f64 = 1.0;
/// Shares are dense, so this changes what is learnt but not what it costs.
const DRAWS_A_ROW: usize = 20;

pub(crate) struct Problem {
    pub(crate) columns: usize,
    /// Row by row.
    pub(crate) features: Vec<f64>,
    pub(crate) labels: Vec<f64>,
    /// The rows of each step.
    pub(crate) batches: Vec<Range<usize>>,
}

impl Problem {
    pub(crate) fn generate(rows: usize, columns: usize, batch_size: usize, epochs: usize) -> Self {
        let mut rng = StdRng::seed_from_u64(1);
        let truth: Vec<f64> = (0..columns).map(|_| rng.random_range(-1.5..1.5)).collect();
        let mut features = vec![0.0; rows * columns];
        let mut labels = Vec::with_capacity(rows);
        for row in features.chunks_mut(columns) {
            for _ in 0..DRAWS_A_ROW {
                row[rng.random_range(0..columns)] = rng.random_range(-1.0..1.0);
            }
            let probability = 1.0 / (1.0 + (-dot(row, &truth)).exp());
            labels.push(f64::from(rng.random_bool(probability)));
        }
        let epoch = (0..rows)
            .step_by(batch_size)
            .map(|first| first..rows.min(first + batch_size));
        Self {
            columns,
            features,
            labels,
            batches: std::iter::repeat_n(epoch, epochs).flatten().collect(),
        }
    }

    pub(crate) fn train_in_plaintext(&self) -> Vec<f64> {
        let [q0, q1, q2] = CUBIC;
        let mut weights = vec![0.0; self.columns];
        for batch in &self.batches {
            let before = weights.clone();
            let step = LEARNING_RATE / batch.len() as f64;
            let rows = self.features[cells(batch, self.columns)].chunks(self.columns);
            for (row, label) in rows.zip(&self.labels[batch.clone()]) {
                let z = dot(row, &before);
                let error = q0 + q1 * z + q2 * z.powi(3) - label;
                for (weight, cell) in weights.iter_mut().zip(row) {
                    *weight -= step * error * cell;
                }
            }
        }
        weights
    }
}

/// Where a batch's rows lie in a row-major matrix.
pub(crate) fn cells(batch: &Range<usize>, columns: usize) -> Range<usize> {
    batch.start * columns..batch.end * columns
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
