//! Training against the optimum of scikit-learn's objective, as found by a solver that shares no
//! code with the product.

use std::fmt::Write;

use tempfile::TempDir;

use super::reference::{self, Link, logistic};
use super::twin::plaintext_training;
use super::*;
use crate::{Metrics, Model, Polynomial, Protocol, ReadOptions, Source, StreamOptions, baseline};

/// Each party has this many measurements, and one column with as many categories as the second
/// number.
const MEASUREMENTS: usize = 2;
const CATEGORIES: usize = 8;

/// One party's cells of a row.
#[derive(Clone, Copy)]
struct Cells {
    measurements: [f64; MEASUREMENTS],
    category: usize,
}

impl Cells {
    fn features(self) -> impl Iterator<Item = (String, f64)> {
        let measurements = (0..)
            .zip(self.measurements)
            .map(|(index, value)| (format!("x{index}"), value));
        let flags = (0..CATEGORIES)
            .map(move |index| (format!("kind=k{index}"), f64::from(index == self.category)));
        measurements.chain(flags)
    }
}

/// A small table with a rare class, on which L2 matters.
///
/// Measurements are ±1 equally often and categories are equally common. So standardising changes no
/// column, and the paper's protocol finds no long row to shorten.
struct Problem {
    rows: Vec<[Cells; 2]>,
    labels: Vec<bool>,
}

fn minimax_cubic(z: f64) -> (f64, f64) {
    let [q0, q1, q2] = Polynomial::MINIMAX.0;
    (q0 + q1 * z + q2 * z.powi(3), q1 + 3.0 * q2 * z * z)
}

impl Problem {
    fn new(rows: usize) -> Self {
        use rand::seq::SliceRandom;
        let mut rng = StdRng::seed_from_u64(11);
        let mut evenly = |levels: usize| {
            let mut column: Vec<usize> = (0..rows).map(|row| row % levels).collect();
            column.shuffle(&mut rng);
            column
        };
        let columns = [(); 2].map(|()| ([evenly(2), evenly(2)], evenly(CATEGORIES)));
        let cells =
            |row: usize, (signs, categories): &([Vec<usize>; MEASUREMENTS], Vec<usize>)| Cells {
                measurements: signs.each_ref().map(|signs| 2.0 * signs[row] as f64 - 1.0),
                category: categories[row],
            };
        let rows: Vec<[Cells; 2]> = (0..rows)
            .map(|row| columns.each_ref().map(|party| cells(row, party)))
            .collect();
        let part = |cells: &Cells| 0.8 * cells.measurements[0] + 0.3 * cells.category as f64 - 1.9;
        let labels = rows
            .iter()
            .map(|row| rng.random_bool(logistic(row.iter().map(part).sum()).0))
            .collect();
        Self { rows, labels }
    }

    /// One party's file, with all the rows so many `times` over.
    fn csv(&self, side: usize, times: usize) -> String {
        let mut lines = String::new();
        for (row, &label) in self.rows.iter().zip(&self.labels) {
            let Cells {
                measurements: [x0, x1],
                category,
            } = row[side];
            let label = if side == 1 {
                format!(",{}", u8::from(label))
            } else {
                String::new()
            };
            writeln!(lines, "{x0:.1},{x1:.1},k{category}{label}").unwrap();
        }
        ["x0,x1,kind\n", "x0,x1,kind,y\n"][side].to_owned() + &lines.repeat(times)
    }

    fn read_options(side: usize) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.label = (side == 1).then(|| "y".to_owned());
        options
    }

    fn tables(&self) -> [Table; 2] {
        [0, 1].map(|side| {
            Table::from_reader(
                "rows",
                self.csv(side, 1).as_bytes(),
                &Self::read_options(side),
            )
            .unwrap()
        })
    }

    fn logits(&self, models: &[Model; 2]) -> Vec<f64> {
        let part = |model: &Model, cells: Cells| {
            let weight = |name: &str| model.weights().find(|&(own, _)| own == name).unwrap().1;
            model.intercept().unwrap()
                + cells
                    .features()
                    .map(|(name, value)| weight(&name) * value)
                    .sum::<f64>()
        };
        self.rows
            .iter()
            .map(|&[a, b]| part(&models[0], a) + part(&models[1], b))
            .collect()
    }

    /// The logits of the best model of the columns of `sides`, by Newton's method on the whole
    /// Hessian.
    fn optimum(&self, sides: &[usize], l2: f64, class_weights: [f64; 2], link: Link) -> Vec<f64> {
        let with_intercept = |row: &[Cells; 2]| -> Vec<f64> {
            let features = sides.iter().flat_map(|&side| row[side].features());
            [1.0]
                .into_iter()
                .chain(features.map(|(_, value)| value))
                .collect()
        };
        let matrix: Vec<Vec<f64>> = self.rows.iter().map(with_intercept).collect();
        let regression = reference::Regression {
            matrix: &matrix,
            labels: &self.labels,
            l2,
            row_weights: &reference::by_class(&self.labels, class_weights),
            link,
        };
        regression.optimal_logits()
    }

    /// The root mean square of the distance from the models' logits to the optimum's.
    fn error(&self, models: &[Model; 2], l2: f64, link: Link) -> f64 {
        let optimum = self.optimum(&[0, 1], l2, [1.0; 2], link);
        let squares = self
            .logits(models)
            .into_iter()
            .zip(optimum)
            .map(|(found, best)| (found - best).powi(2));
        (squares.sum::<f64>() / self.rows.len() as f64).sqrt()
    }
}

fn choices(protocol: Protocol, l2: f64, epochs: Option<u32>) -> Choices {
    Choices {
        protocol: Some(protocol),
        l2: Some(l2),
        epochs,
        ..Choices::default()
    }
}

/// Encryption is too slow for so many runs, and the twin's own tests show that it takes the same
/// steps.
#[test]
fn the_optimiser_reaches_the_optimum_at_any_strength_and_length() {
    let problem = Problem::new(400);
    for (protocol, link) in [
        (Protocol::Resident, logistic as Link),
        (Protocol::Paper, minimax_cubic),
    ] {
        for l2 in [0.1, 1.0, 10.0, 100.0, 1e4, 1e9] {
            for (epochs, tolerance) in [
                (Some(40), 0.04),
                (None, 0.04),
                (Some(400), 0.02),
                (Some(2000), 0.02),
            ] {
                let choices = choices(protocol, l2, epochs);
                let error =
                    problem.error(&plaintext_training(&problem.tables(), &choices), l2, link);
                assert!(error < tolerance, "{error} with {choices:?}");
            }
        }
    }
}

#[test]
fn a_batch_larger_than_the_table_does_not_strengthen_the_penalty() {
    let problem = Problem::new(400);
    let choices = Choices {
        batch_size: Some(4096),
        ..choices(Protocol::Resident, 10.0, None)
    };
    let error = problem.error(
        &plaintext_training(&problem.tables(), &choices),
        10.0,
        logistic,
    );
    assert!(error < 0.025, "{error}");
}

#[test]
fn resident_training_reaches_the_optimum() {
    let problem = Problem::new(80);
    for (l2, epochs) in [(1.0, None), (10.0, Some(50)), (100.0, Some(150))] {
        let trained = train(
            &problem.tables(),
            [1, 1],
            &choices(Protocol::Resident, l2, epochs),
        );
        let error = problem.error(&trained.map(|trained| trained.model), l2, logistic);
        assert!(error < 0.03, "{error} at {l2} after {epochs:?} epochs");
    }
}

#[test]
fn algorithm_1_reaches_the_optimum_of_its_cubic() {
    let problem = Problem::new(80);
    for (l2, epochs) in [(3.0, 100), (30.0, 40)] {
        let trained = train(
            &problem.tables(),
            [1, 1],
            &choices(Protocol::Paper, l2, Some(epochs)),
        );
        let error = problem.error(&trained.map(|trained| trained.model), l2, minimax_cubic);
        assert!(error < 0.03, "{error} at {l2} after {epochs} epochs");
    }
}

#[test]
fn a_stream_settles_at_the_optimum() {
    // Every batch is the whole table, so that what is left is the decays' error and not the
    // batches' noise.
    const ROWS: usize = 32;
    let problem = Problem::new(ROWS);
    for l2 in [1000.0, 30_000.0] {
        let models = both([1, 1], |session, side| {
            let choices = Choices {
                l2: Some(l2),
                batch_size: Some(ROWS as u32),
                sealed: Some(false),
                ..Choices::default()
            };
            let mut options = StreamOptions::default();
            options.choices = choices;
            options.read = Problem::read_options(side);
            let rows = Source::Reader(
                "rows".into(),
                Box::new(std::io::Cursor::new(problem.csv(side, 400))),
            );
            let folder = TempDir::new().unwrap();
            session.stream(rows, None, folder.path(), &options).unwrap();
            Model::load(folder.path()).unwrap()
        });
        let error = problem.error(&models, l2 * ROWS as f64 / 131_072.0, logistic);
        println!("{l2} {error}");
        assert!(error < 0.05, "{error} at {l2}");
    }
}

#[test]
fn the_baseline_is_the_optimum_whatever_the_schedule() {
    let problem = Problem::new(400);
    let [_, table] = problem.tables();
    let positives = problem.labels.iter().filter(|&&label| label).count() as f64;
    for l2 in [1e-6, 1.0, 100.0, 1e4] {
        for (balanced, class_weights) in [
            (false, [1.0; 2]),
            (true, [200.0 / (400.0 - positives), 200.0 / positives]),
        ] {
            let choices = Choices {
                l2: Some(l2),
                balanced: Some(balanced),
                ..brief(1, 4096)
            };
            let options = TrainOptions {
                choices,
                validation: Some(&table),
                ..TrainOptions::default()
            };
            let found = baseline(&table, &options).unwrap().log_loss;
            let optimum = problem.optimum(&[1], l2, class_weights, logistic);
            let scores: Vec<f64> = optimum.into_iter().map(|logit| logistic(logit).0).collect();
            let expected = Metrics::of(&scores, &problem.labels).unwrap().log_loss;
            assert!(
                (found - expected).abs() < 1e-6,
                "{found} against {expected} at {l2}"
            );
        }
    }
}

#[test]
fn without_l2_the_baseline_ends_although_the_classes_can_be_separated() {
    let rows = "x,empty,y\n-2,0,0\n-1,0,0\n1,0,1\n3,0,1\n";
    let table = Table::from_reader("rows", rows.as_bytes(), &Problem::read_options(1)).unwrap();
    let choices = Choices {
        l2: Some(0.0),
        ..Choices::default()
    };
    let options = TrainOptions {
        choices,
        validation: Some(&table),
        ..TrainOptions::default()
    };
    assert!(baseline(&table, &options).unwrap().log_loss < 1e-9);
}
