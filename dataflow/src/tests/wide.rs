//! Tables with more columns than `lattice` suits, on which `resident` is tuned adaptively.

use std::fmt::Write;

use super::twin::{plaintext_training_with, weights};
use super::*;
use crate::optimiser::Tuning;
use crate::{Model, ReadOptions};

/// Each party has this many fields, of which each sets one of so many flags.
const FIELDS: usize = 6;
const LEVELS: usize = 400;

/// Some flags are common and most are rare, as in real categories.
struct Problem {
    /// For each row, A's flags and then B's, numbered through both parties.
    rows: Vec<[usize; 2 * FIELDS]>,
    labels: Vec<bool>,
}

fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

impl Problem {
    fn new(rows: usize) -> Self {
        let mut rng = StdRng::seed_from_u64(5);
        let effects: Vec<f64> = (0..2 * FIELDS * LEVELS)
            .map(|_| rng.random_range(-1.0..1.0))
            .collect();
        let mut problem = Self {
            rows: Vec::new(),
            labels: Vec::new(),
        };
        for _ in 0..rows {
            let flags = std::array::from_fn(|field| {
                field * LEVELS + (LEVELS as f64 * rng.random::<f64>().powi(2)) as usize
            });
            let logit = flags.iter().map(|&flag| effects[flag]).sum::<f64>() - 2.5;
            problem.labels.push(rng.random_bool(sigmoid(logit)));
            problem.rows.push(flags);
        }
        problem
    }

    /// In LIBSVM's format, in which a feature's name is its number.
    fn tables(&self) -> [Table; 2] {
        [0, 1].map(|side| {
            let mut lines = String::new();
            for (flags, &label) in self.rows.iter().zip(&self.labels) {
                if side == 1 {
                    write!(lines, "{} ", u8::from(label)).unwrap();
                }
                for flag in &flags[side * FIELDS..][..FIELDS] {
                    write!(lines, "{}:1 ", flag + 1).unwrap();
                }
                lines.push('\n');
            }
            let mut options = ReadOptions::default();
            options.label = (side == 1).then(|| "1".to_owned());
            Table::from_reader("rows", lines.as_bytes(), &options).unwrap()
        })
    }

    /// The last of the `weights` is the intercept.
    fn logits(&self, weights: &[f64]) -> Vec<f64> {
        let intercept = weights[weights.len() - 1];
        let logit =
            |flags: &[usize; _]| intercept + flags.iter().map(|&flag| weights[flag]).sum::<f64>();
        self.rows.iter().map(logit).collect()
    }

    /// The logits at the optimum for a penalty of 1, by Newton's method on one weight at a time.
    fn optimum(&self) -> Vec<f64> {
        let mut rows_of = vec![Vec::new(); 2 * FIELDS * LEVELS];
        for (row, flags) in self.rows.iter().enumerate() {
            flags.iter().for_each(|&flag| rows_of[flag].push(row));
        }
        rows_of.push((0..self.rows.len()).collect());
        let mut weights = vec![0.0; rows_of.len()];
        let mut logits = vec![0.0; self.rows.len()];
        for _ in 0..5000 {
            let mut largest_slope: f64 = 0.0;
            for (column, rows) in rows_of.iter().enumerate() {
                let penalty = f64::from(column + 1 < rows_of.len());
                let mut slope = penalty * weights[column];
                let mut curvature = penalty;
                for &row in rows {
                    let p = sigmoid(logits[row]);
                    slope += p - f64::from(self.labels[row]);
                    curvature += p * (1.0 - p);
                }
                let step = (slope / curvature).clamp(-1.0, 1.0);
                weights[column] -= step;
                rows.iter().for_each(|&row| logits[row] -= step);
                largest_slope = largest_slope.max(slope.abs());
            }
            if largest_slope < 0.01 {
                return logits;
            }
        }
        panic!("the reference has not converged")
    }

    fn logits_of(&self, models: &[Model; 2]) -> Vec<f64> {
        let mut weights = vec![0.0; 2 * FIELDS * LEVELS];
        for (name, weight) in models.iter().flat_map(Model::weights) {
            weights[name.parse::<usize>().unwrap() - 1] = weight;
        }
        weights.push(models.iter().filter_map(Model::intercept).sum());
        self.logits(&weights)
    }
}

fn distance(found: &[f64], expected: &[f64]) -> f64 {
    let squares = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2));
    (squares.sum::<f64>() / found.len() as f64).sqrt()
}

/// This table is among the least kind to the short run: its logits end 0.31 from the optimum's, and
/// the long run's 0.23.
#[test]
fn the_short_adaptive_run_ends_near_the_optimum() {
    let problem = Problem::new(20_000);
    let tables = problem.tables();
    let optimum = problem.optimum();
    let [adaptive, cautious] = [Tuning::Adaptive, Tuning::Cautious].map(|tuning| {
        let models = plaintext_training_with(tuning, &tables, &Choices::default());
        distance(&problem.logits_of(&models), &optimum)
    });
    assert!(
        adaptive < 0.35 && cautious < 0.3,
        "{adaptive} against {cautious}"
    );
}

#[test]
fn a_wide_table_is_trained_adaptively() {
    let tables = Problem::new(600).tables();
    let choices = brief(3, 100);
    let trained = train(&tables, [2, 1], &choices);
    let found = weights(trained.each_ref().map(|trained| &trained.model));
    let [adaptive, cautious] = [Tuning::Adaptive, Tuning::Cautious].map(|tuning| {
        let models = plaintext_training_with(tuning, &tables, &choices);
        largest_gap(found.clone(), weights(models.each_ref()))
    });
    assert!(
        adaptive < 0.01 && cautious > 0.1,
        "{adaptive} against {cautious}"
    );
}

/// Commands of the first release in which A insisted on one of B's defaults must still agree.
#[test]
fn the_run_is_short_unless_a_party_gives_its_batch_size_or_epochs() {
    let mut lines = ["".to_owned(), "1 1:1\n0 2:1\n".to_owned()];
    for row in 0..2 {
        (1..=600).for_each(|flag| write!(lines[0], "{}:1 ", 600 * row + flag).unwrap());
        lines[0].push('\n');
    }
    for (batch_size_of_a, epochs) in [(None, "384"), (Some(32), "1000")] {
        let [_, settings] = both([1, 1], |session, side| {
            let mut read = ReadOptions::default();
            read.label = (side == 1).then(|| "1".to_owned());
            let table = Table::from_reader("rows", lines[side].as_bytes(), &read).unwrap();
            let mut options = TrainOptions::default();
            options.choices.l2 = Some(0.0);
            options.choices.batch_size = batch_size_of_a.filter(|_| side == 0);
            session.train(&table, &options).unwrap().summary.settings
        });
        assert!(
            settings.contains(&("epochs".to_owned(), epochs.to_owned())),
            "{settings:?}"
        );
    }
}
