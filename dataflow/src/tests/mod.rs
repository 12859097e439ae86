//! Whole runs between two sessions over real TLS, held against plaintext.

mod engine;
mod lattice;
mod matching;
mod optimum;
mod privacy;
mod reference;
mod repeats;
mod traffic;
mod twin;
mod violations;
mod wide;
mod wire;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use sprs::TriMat;

use crate::{Choices, Cluster, Error, Identity, Session, Table, TrainOptions, Trained};

/// A's session and B's, with so many threads each.
pub(crate) fn sessions(threads: [usize; 2]) -> [Session; 2] {
    let [a, b] = [(); 2].map(|()| Identity::generate().unwrap());
    let a_print = a.fingerprint();
    let b_print = b.fingerprint();
    let b = Session::listen("127.0.0.1:0", b, a_print)
        .unwrap()
        .cluster(Cluster::threads(threads[1]));
    let a = Session::connect(&b.address(), a, b_print).cluster(Cluster::threads(threads[0]));
    [a, b]
}

/// Runs `job` as both parties, with so many threads each. Its second argument is 0 for A and 1 for
/// B.
pub(crate) fn both<T: Send>(
    threads: [usize; 2],
    job: impl Fn(&Session, usize) -> T + Sync,
) -> [T; 2] {
    both_in(sessions(threads), job)
}

/// As [`both`], in sessions that the caller has set up.
pub(crate) fn both_in<T: Send>(
    [a, b]: [Session; 2],
    job: impl Fn(&Session, usize) -> T + Sync,
) -> [T; 2] {
    std::thread::scope(|scope| {
        let b = scope.spawn(|| job(&b, 1));
        [job(&a, 0), b.join().unwrap()]
    })
}

/// B makes the `choices`.
fn try_train(
    tables: &[Table; 2],
    threads: [usize; 2],
    choices: &Choices,
) -> [Result<Trained, Error>; 2] {
    both(threads, |session, side| {
        let choices = if side == 1 {
            choices.clone()
        } else {
            Choices::default()
        };
        session.train(
            &tables[side],
            &TrainOptions {
                choices,
                ..TrainOptions::default()
            },
        )
    })
}

fn train(tables: &[Table; 2], threads: [usize; 2], choices: &Choices) -> [Trained; 2] {
    try_train(tables, threads, choices).map(Result::unwrap)
}

/// Each party has a dense signed column, a sparse real one and ten sparse flags, each set with
/// probability `density`.
fn tables(rows: usize, density: f64, seed: u64) -> [Table; 2] {
    let mut rng = StdRng::seed_from_u64(seed);
    let mut logits = vec![-0.5; rows];
    let [a, b] = [(); 2].map(|()| {
        let mut cells = TriMat::new((rows, 12));
        for column in 0..12 {
            let weight = rng.random_range(-1.5..1.5);
            // Every column appears, so that the shape does not depend on the density.
            for (row, logit) in logits.iter_mut().enumerate() {
                if column == 0 || row == column || rng.random_bool(density) {
                    let value = if column < 2 {
                        rng.random_range(-2.0..2.0)
                    } else {
                        1.0
                    };
                    cells.add_triplet(row, column, value);
                    *logit += weight * value;
                }
            }
        }
        Table::from_matrix(&cells.to_csr()).unwrap()
    });
    let labels = logits
        .iter()
        .map(|&logit| rng.random_bool(caesar_crypto::sigmoid::plain(logit)))
        .collect();
    [a, b.with_labels(labels).unwrap()]
}

fn brief(epochs: u32, batch_size: u32) -> Choices {
    Choices {
        epochs: Some(epochs),
        batch_size: Some(batch_size),
        ..Choices::default()
    }
}

fn largest_gap(a: impl IntoIterator<Item = f64>, b: impl IntoIterator<Item = f64>) -> f64 {
    let a: Vec<f64> = a.into_iter().collect();
    let b: Vec<f64> = b.into_iter().collect();
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}
