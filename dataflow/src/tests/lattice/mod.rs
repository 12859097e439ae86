//! Whole runs of the `lattice` protocol, held against Newton's method.

mod awkward;
mod choice;
mod errors;
mod exact;
mod weights;

use caesar_io::data::Encoding;
use rand_distr::StandardNormal;

use super::reference::{Regression, logistic};
use super::*;
use crate::{Model, Protocol, Summary};

/// Both parties' cells, row by row, and the labels.
#[derive(Clone)]
struct Data {
    cells: [Vec<Vec<f64>>; 2],
    labels: Vec<bool>,
    weights: Option<Vec<f64>>,
}

impl Data {
    /// Normal measurements that share a factor, and labels from a logistic model of them.
    fn new(rows: usize, widths: [usize; 2]) -> Self {
        let mut rng = StdRng::seed_from_u64(rows as u64);
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let common: Vec<f64> = (0..rows).map(|_| normal()).collect();
        let mut logits = vec![-1.0; rows];
        let cells = widths.map(|width| {
            let weights: Vec<f64> = (0..width)
                .map(|_| normal() / (width as f64).sqrt())
                .collect();
            let mut rows = Vec::new();
            for (common, logit) in common.iter().zip(&mut logits) {
                let row: Vec<f64> = (0..width).map(|_| 0.5 * common + normal()).collect();
                *logit += row.iter().zip(&weights).map(|(x, w)| x * w).sum::<f64>();
                rows.push(row);
            }
            rows
        });
        let label = |&logit: &f64| rng.random_bool(logistic(logit).0);
        Self {
            labels: logits.iter().map(label).collect(),
            cells,
            weights: None,
        }
    }

    /// Gives one party another column, made from each row's index and both parties' cells.
    fn add_column(&mut self, side: usize, cell: impl Fn(usize, [&[f64]; 2]) -> f64) {
        for row in 0..self.labels.len() {
            let cell = cell(row, self.cells.each_ref().map(|cells| &cells[row][..]));
            self.cells[side][row].push(cell);
        }
    }

    fn tables(&self) -> [Table; 2] {
        let [a, b] = self.cells.each_ref().map(|rows| {
            let mut cells = TriMat::new((rows.len(), rows[0].len()));
            for (at, row) in rows.iter().enumerate() {
                for (column, &cell) in row.iter().enumerate().filter(|(_, cell)| **cell != 0.0) {
                    cells.add_triplet(at, column, cell);
                }
            }
            Table::from_matrix(&cells.to_csr()).unwrap()
        });
        let b = b.with_labels(self.labels.clone()).unwrap();
        match &self.weights {
            Some(weights) => [a, b.with_weights(weights.clone()).unwrap()],
            None => [a, b],
        }
    }

    /// A column of ones, and then both parties' features as they are encoded.
    fn matrix(&self) -> Vec<Vec<f64>> {
        let rows: Vec<u32> = (0..self.labels.len() as u32).collect();
        let mut matrix = vec![vec![1.0]; rows.len()];
        for table in self.tables() {
            let encoding = Encoding::fit(&table, &rows, &Default::default()).unwrap();
            let features = encoding.apply(&table, &rows).unwrap().to_dense();
            for (row, features) in matrix.iter_mut().zip(features.rows()) {
                row.extend(features.iter().map(|&feature| f64::from(feature)));
            }
        }
        matrix
    }

    /// What each row counts for under these `choices`.
    fn row_weights(&self, choices: &Choices) -> Vec<f64> {
        let given = self.weights.clone().unwrap_or(vec![1.0; self.labels.len()]);
        if choices.balanced != Some(true) {
            return given;
        }
        let rows = || given.iter().zip(&self.labels);
        let total = |class| -> f64 { rows().filter(|row| *row.1 == class).map(|row| row.0).sum() };
        let totals = [total(false), total(true)];
        let half = (totals[0] + totals[1]) / 2.0;
        let balanced = |(weight, &label): (&f64, &bool)| weight * half / totals[usize::from(label)];
        rows().map(balanced).collect()
    }

    /// Solves the problem that these `choices` set, in the clear. The penalty is on the features as
    /// they are encoded.
    fn solved<T>(&self, choices: &Choices, solve: impl Fn(&Regression) -> T) -> T {
        solve(&Regression {
            matrix: &self.matrix(),
            labels: &self.labels,
            // The reference needs some penalty to choose among columns that repeat each other.
            l2: choices.l2.unwrap_or(1.0).max(1e-6),
            row_weights: &self.row_weights(choices),
            link: logistic,
        })
    }

    /// The rows' logits at the optimum.
    fn optimum(&self, choices: &Choices) -> Vec<f64> {
        self.solved(choices, |regression| regression.optimal_logits())
    }

    /// The rows' logits from the models' weights, which are in the cells' own units.
    fn logits(&self, models: [&Model; 2]) -> Vec<f64> {
        let part = |side: usize, row: usize| {
            let term = |(name, weight): (&str, f64)| {
                weight * self.cells[side][row][name.parse::<usize>().unwrap() - 1]
            };
            models[side].intercept().unwrap() + models[side].weights().map(term).sum::<f64>()
        };
        let rows = 0..self.labels.len();
        rows.map(|row| part(0, row) + part(1, row)).collect()
    }

    fn train(&self, threads: [usize; 2], choices: &Choices) -> [Trained; 2] {
        train(&self.tables(), threads, choices)
    }

    /// Trains, and checks that both parties say that they have converged, and are right.
    #[track_caller]
    fn assert_exact(&self, threads: [usize; 2], choices: &Choices) -> [Trained; 2] {
        let trained = self.train(threads, choices);
        let optimum = self.optimum(choices);
        let error = distance(&self.logits(models(&trained)), &optimum);
        assert!(error < 0.02, "{error} with {choices:?}");
        for trained in &trained {
            assert_eq!(trained.summary.converged, Some(true));
        }
        trained
    }
}

fn models(trained: &[Trained; 2]) -> [&Model; 2] {
    trained.each_ref().map(|trained| &trained.model)
}

/// The root mean square of the differences between two lists of logits. Beyond ±8 a logit no longer
/// changes a decision, so each is cut off there.
fn distance(found: &[f64], optimum: &[f64]) -> f64 {
    assert_eq!(found.len(), optimum.len());
    let square = |(a, b): (&f64, &f64)| (a.clamp(-8.0, 8.0) - b.clamp(-8.0, 8.0)).powi(2);
    (found.iter().zip(optimum).map(square).sum::<f64>() / found.len() as f64).sqrt()
}

fn lattice() -> Choices {
    Choices::default().with_protocol(Protocol::Lattice)
}

fn with_l2(l2: f64) -> Choices {
    Choices {
        l2: Some(l2),
        ..lattice()
    }
}

fn warns_of(summary: &Summary, words: &str) -> bool {
    summary.warnings.iter().any(|text| text.contains(words))
}
