//! Each stage, run by two real parties with one to four workers each, gives shares of what the same
//! computation gives in the clear.

use std::sync::Arc;

use caesar_crypto::cubic::Cubic;
use caesar_crypto::lattice::{Backward, CELL_BITS, Forward, WEIGHT_BITS};
use caesar_crypto::scale::{CubicLogit, FullLogit, Logit, Scale, ScaledResidual};
use caesar_crypto::{Packing, Party, RingShares, Scheme, from_fixed, sigmoid, to_fixed};
use caesar_operators::testing::{TestWorker, reconstruct, reconstruct_integers, run_on};
use caesar_operators::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const LARGEST_FEATURE: i32 = 1 << 24;
const MOST_ROWS: usize = 200;

/// One worker's columns of a batch, with their weights.
struct Shard<S> {
    batch: Arc<Batch<S>>,
    weights: Vec<i128>,
}

impl<S: Scale> Shard<S> {
    /// A worker has every n-th column, so that some workers have none.
    fn new(worker: &TestWorker, columns: &[Column], rows: usize, packing: Packing<S>) -> Self {
        let positions = (worker.scope.index()..columns.len()).step_by(worker.scope.peers());
        let own: Vec<&Column> = positions.clone().map(|at| &columns[at]).collect();
        let values: Vec<&[i32]> = own.iter().map(|column| &column.values[..]).collect();
        let mut batch = worker.packed_batch(rows, &values, packing);
        batch.columns = positions.map(|at| at as u32).collect();
        batch.shifts = own.iter().map(|column| column.shift).collect();
        Self {
            batch: Arc::new(batch),
            weights: own.iter().map(|column| column.weight).collect(),
        }
    }

    /// Protocols 1 and 2 of the paper, both ways at once.
    fn logits<'scope>(self, worker: &TestWorker<'scope>) -> Chunks<'scope, RingShares<S>> {
        let packings = worker.flow(self.batch.clone()).rows(|batch| batch.packing);
        worker
            .flow((self.batch, worker.encrypted(&self.weights)))
            .sparse_multiply(&worker.cx)
            .share(&worker.cx, packings)
    }
}

impl Shard<FullLogit> {
    fn exact(worker: &TestWorker, columns: &[Column], rows: usize) -> Self {
        let packing = Packing::exact(worker.cx.keys.kind(), 190).unwrap();
        Self::new(worker, columns, rows, packing)
    }
}

#[derive(Clone, Debug)]
struct Column {
    values: Vec<i32>,
    shift: u8,
    weight: i128,
}

/// Columns that are empty, binary, dense, or at the bounds. With few columns, many rows are empty.
fn columns(weight_bits: u32) -> impl Strategy<Value = Vec<Column>> {
    let at_bounds = prop_oneof![Just(0), Just(LARGEST_FEATURE), Just(-LARGEST_FEATURE)];
    let values = prop_oneof![
        vec(Just(0), MOST_ROWS),
        vec(0..2, MOST_ROWS),
        vec(-4000..4000, MOST_ROWS),
        vec(at_bounds, MOST_ROWS)
    ];
    let bound = i128::MAX >> (127 - weight_bits);
    let weights = prop_oneof![-bound..bound, Just(bound), Just(-bound)];
    let column = (values, 0..24u8, weights).prop_map(|(values, shift, weight)| Column {
        values,
        shift,
        weight,
    });
    vec(column, 0..6)
}

/// Both parties' features times their weights, modulo 2^128.
fn plain_logits(parties: &[Vec<Column>; 2], rows: usize) -> Vec<i128> {
    let mut logits = vec![0i128; rows];
    for column in parties.iter().flatten() {
        let weight = column.weight << column.shift;
        for (logit, &value) in logits.iter_mut().zip(&column.values) {
            *logit = logit.wrapping_add(weight.wrapping_mul(value.into()));
        }
    }
    logits
}

/// Each column's features times the residuals, modulo 2^128.
fn plain_gradient(columns: &[Column], residuals: &[i128]) -> Vec<i128> {
    let of_column = |column: &Column| {
        let rows = residuals.iter().zip(&column.values);
        let products = rows.map(|(residual, &value)| residual.wrapping_mul(value.into()));
        products.fold(0, i128::wrapping_add)
    };
    columns.iter().map(of_column).collect()
}

/// Each party's values, which its workers have given with their columns' positions, in that order.
fn by_column(outputs: [Vec<(u32, i128)>; 2]) -> [Vec<i128>; 2] {
    outputs.map(|mut values| {
        values.sort_unstable();
        values.into_iter().map(|(_, value)| value).collect()
    })
}

/// One value for each row of a batch.
fn row_values(values: impl Strategy<Value = i128>) -> impl Strategy<Value = Vec<i128>> {
    vec(values, 1..=MOST_ROWS)
}

/// A dense matrix of whole numbers of 2^-12 within ±4, with a weight for each column and a residual
/// for each row.
fn dense_problems() -> impl Strategy<Value = (Vec<Vec<i128>>, Vec<i128>, Vec<i128>)> {
    (1..=MOST_ROWS, 1..100usize).prop_flat_map(|(rows, columns)| {
        let cells = vec(vec(-1i128 << 14..1 << 14, columns), rows);
        let weights = vec(-1i128 << WEIGHT_BITS..1 << WEIGHT_BITS, columns);
        (cells, weights, vec(-1i128 << 22..1 << 22, rows))
    })
}

fn as_reals(cells: &[Vec<i128>]) -> Vec<Vec<f64>> {
    let of_row = |row: &Vec<i128>| row.iter().map(|&x| from_fixed(x, CELL_BITS)).collect();
    cells.iter().map(of_row).collect()
}

/// A way to weigh rows, with what stands for 1 in it.
fn weightings() -> impl Strategy<Value = (RowWeighting, Option<u32>)> {
    proptest::sample::select(&[
        (RowWeighting::Uniform, None),
        (RowWeighting::ByClass, Some(1 << 8)),
        (RowWeighting::ByRow, Some(1 << 16)),
    ])
}

fn workers() -> impl Strategy<Value = [usize; 2]> {
    [1..=4usize, 1..=4]
}

fn schemes() -> impl Strategy<Value = Scheme> {
    prop_oneof![2 => Just(Scheme::OkamotoUchiyama), 1 => Just(Scheme::Paillier)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 16,
        ..ProptestConfig::default()
    })]

    #[test]
    fn sparse_multiply_and_share_are_exact(
        scheme in schemes(),
        workers in workers(),
        rows in 1..=MOST_ROWS,
        parties in [columns(127), columns(127)],
    ) {
        let expected = plain_logits(&parties, rows);
        let shares = run_on(scheme, workers, move |worker| {
            let columns = worker.by_party(&parties[0], &parties[1]);
            Shard::exact(worker, columns, rows).logits(worker)
        });
        prop_assert_eq!(reconstruct(shares), expected);
    }

    #[test]
    fn shares_of_a_window_are_within_two_units(
        scheme in schemes(),
        workers in workers(),
        rows in 1..=MOST_ROWS,
        parties in [columns(40), columns(40)],
    ) {
        let expected = plain_logits(&parties, rows);
        let shares = run_on(scheme, workers, move |worker| {
            let columns = worker.by_party(&parties[0], &parties[1]);
            let packing = Packing::<Logit>::windowed(worker.cx.keys.kind(), 91, 40).unwrap();
            Shard::new(worker, columns, rows, packing).logits(worker)
        });
        let windows = reconstruct(shares);
        prop_assert_eq!(windows.len(), rows);
        for (window, logit) in windows.into_iter().zip(expected) {
            // The window ends at bit 61, so the bits above that are dropped from the difference.
            let error = ((window << 40) - logit) << (128 - 61) >> (128 - 61);
            prop_assert!(from_fixed(error, 40).abs() < 2.01);
        }
    }

    #[test]
    fn local_multiply_is_exact(
        workers in workers(),
        rows in 1..=MOST_ROWS,
        parties in [columns(127), columns(127)],
    ) {
        let expected = plain_logits(&parties, rows);
        let shares = run_on(Scheme::default(), workers, move |worker| {
            let columns = worker.by_party(&parties[0], &parties[1]);
            let Shard { batch, weights } = Shard::exact(worker, columns, rows);
            let weights = weights.into_iter().map(|weight| weight as u128);
            worker.flow((batch, RingShares::new(weights))).local_multiply(&worker.cx)
        });
        prop_assert_eq!(reconstruct(shares), expected);
    }

    #[test]
    fn sigmoid_is_within_its_tolerance(
        workers in workers(),
        logits in row_values(prop_oneof![-20i128 << 10..20 << 10, -1000i128 << 10..=1000 << 10]),
    ) {
        let plain = |&z: &i128| sigmoid::plain(from_fixed(z, Logit::FRACTION_BITS));
        let expected: Vec<f64> = logits.iter().map(plain).collect();
        let shares = run_on(Scheme::default(), workers, move |worker| {
            worker.ring_shares(&logits).sigmoid(&worker.cx)
        });
        let probabilities = reconstruct_integers(shares);
        prop_assert_eq!(probabilities.len(), expected.len());
        for (probability, expected) in probabilities.into_iter().zip(expected) {
            prop_assert!((from_fixed(probability, 16) - expected).abs() < 0.0013);
        }
    }

    #[test]
    fn the_dithered_sigmoid_is_near_in_each_row_and_nearer_in_sum(
        workers in workers(),
        logits in row_values(prop_oneof![-6i128 << 10..6 << 10, -1000i128 << 10..=1000 << 10]),
    ) {
        let plain = |&z: &i128| sigmoid::plain(from_fixed(z, Logit::FRACTION_BITS));
        let expected: Vec<f64> = logits.iter().map(plain).collect();
        let shares = run_on(Scheme::default(), workers, move |worker| {
            let precisions = worker.chunks(logits.len(), |_| sigmoid::Precision::Dithered);
            worker.ring_shares(&logits).sigmoid_at(&worker.cx, precisions)
        });
        let probabilities = reconstruct_integers(shares);
        prop_assert_eq!(probabilities.len(), expected.len());
        let mut total_error = 0.0;
        let mut most_variance = 0.0;
        for (probability, expected) in probabilities.into_iter().zip(expected) {
            let error = from_fixed(probability, 16) - expected;
            prop_assert!(error.abs() < 0.15);
            total_error += error;
            most_variance += expected * (1.0 - expected) / 30.0;
        }
        prop_assert!(total_error.abs() < 5.0 * most_variance.sqrt() + 2.0 / 64.0);
    }

    #[test]
    fn polynomial_is_within_its_tolerance(
        scheme in schemes(),
        workers in workers(),
        mut logits in row_values(-12i128 << 14..12 << 14),
    ) {
        logits.truncate(40);
        let cubic = Cubic([0.5, 0.15, -0.0015]);
        let plain = |&z: &i128| cubic.at(from_fixed(z, CubicLogit::FRACTION_BITS));
        let expected: Vec<f64> = logits.iter().map(plain).collect();
        let shares = run_on(scheme, workers, move |worker| {
            worker.ring_shares(&logits).evaluate_cubic(&worker.cx, cubic)
        });
        let values = reconstruct_integers(shares);
        prop_assert_eq!(values.len(), expected.len());
        for (value, expected) in values.into_iter().zip(expected) {
            prop_assert!((value - to_fixed(expected, 16)).abs() <= 5);
        }
    }

    #[test]
    fn residuals_are_scaled_and_weighed(
        workers in workers(),
        predictions in row_values(0..=1i128 << 16),
        labels in vec(any::<bool>(), MOST_ROWS),
        (weighting, one) in weightings(),
        draws in vec(any::<u32>(), MOST_ROWS),
        rate in 0..=1u32 << 16,
    ) {
        let weights: Vec<u32> = draws.iter().map(|draw| draw % (256 * one.unwrap_or(1))).collect();
        let plain = |(row, &prediction): (usize, &i128)| {
            let weight = one.map_or(1.0, |one| f64::from(weights[row]) / f64::from(one));
            (f64::from(labels[row]) - from_fixed(prediction, 16)) * weight * f64::from(rate)
        };
        let expected: Vec<f64> = predictions.iter().enumerate().map(plain).collect();
        let shares = run_on(Scheme::default(), workers, move |worker| {
            let mut batch = worker.batch(predictions.len(), &[]);
            batch.targets.rate_factor = rate;
            if worker.cx.keys.party == Party::B {
                batch.targets.labels = labels.clone();
                batch.targets.weights = weights.clone();
            }
            let batches = worker.flow(Arc::new(batch));
            worker.integer_shares(&predictions).residual(&worker.cx, &batches, weighting)
        });
        let residuals = reconstruct_integers(shares);
        prop_assert_eq!(residuals.len(), expected.len());
        for (residual, expected) in residuals.into_iter().zip(expected) {
            prop_assert!((residual as f64 - expected).abs() < 2.0);
        }
    }

    #[test]
    fn encrypt_and_gradient_are_exact(
        scheme in schemes(),
        workers in workers(),
        residuals in row_values(-1i128 << 17..=1 << 17),
        parties in [columns(1), columns(1)],
        growth in 0..=24u32,
    ) {
        let grown: Vec<i128> = residuals.iter().map(|residual| residual << growth).collect();
        let expected = parties.each_ref().map(|columns| plain_gradient(columns, &grown));
        let gradients = run_on(scheme, workers, move |worker| {
            let columns = worker.by_party(&parties[0], &parties[1]);
            let mut batch = Shard::exact(worker, columns, residuals.len()).batch;
            Arc::get_mut(&mut batch).unwrap().growth = growth;
            let batches = worker.flow(batch);
            let gradients = worker
                .integer_shares::<ScaledResidual>(&residuals)
                .encrypt_and_add(&worker.cx, &batches)
                .gradient(&worker.cx, &batches);
            worker.decrypt(gradients).flat_map(|(batch, gradient)| {
                batch.columns.clone().into_iter().zip(gradient)
            })
        });
        prop_assert_eq!(by_column(gradients), expected);
    }

    #[test]
    fn the_forward_lattice_product_gives_the_logits(
        workers in workers(),
        (cells, weights, _) in dense_problems(),
    ) {
        let logit = |row: &Vec<i128>| row.iter().zip(&weights).map(|(x, w)| x * w).sum();
        let expected: Vec<i128> = cells.iter().map(logit).collect();
        let shares = run_on(Scheme::default(), workers, move |worker| {
            let cx = &worker.cx;
            let shard = worker.matrix_shard(&as_reals(&cells));
            let weights = worker.prime_shares(&shard.grid.columns, &weights);
            let logits = match cx.keys.party {
                Party::A => weights.times_own_matrix::<Forward>(cx, &worker.flow(Arc::new(shard))),
                Party::B => weights.times_peer_matrix::<Forward>(cx, &worker.flow(shard.grid)),
            };
            logits.map_values(|logits| logits.into_logits())
        });
        let logits = reconstruct(shares);
        prop_assert_eq!(logits.len(), expected.len());
        for (logit, expected) in logits.into_iter().zip(expected) {
            let error = from_fixed(logit, 10) - from_fixed(expected, CELL_BITS + WEIGHT_BITS);
            prop_assert!(error.abs() < 0.004);
        }
    }

    #[test]
    fn the_backward_lattice_product_gives_the_gradient(
        workers in workers(),
        (cells, _, residuals) in dense_problems(),
    ) {
        let sum = |j: usize| cells.iter().zip(&residuals).map(|(row, e)| row[j] * e).sum();
        let expected: Vec<i128> = (0..cells[0].len()).map(sum).collect();
        let shares = run_on(Scheme::default(), workers, move |worker| {
            let cx = &worker.cx;
            let shard = worker.matrix_shard(&as_reals(&cells));
            let residuals = worker.prime_shares(&shard.grid.rows, &residuals);
            match cx.keys.party {
                Party::A => residuals
                    .times_peer_matrix::<Backward>(cx, &worker.flow(shard.grid))
                    .lift_as_key_holder(cx),
                Party::B => residuals
                    .times_own_matrix::<Backward>(cx, &worker.flow(Arc::new(shard)))
                    .lift_as_owner(cx),
            }
        });
        let sums = reconstruct(shares);
        prop_assert_eq!(sums.len(), expected.len());
        for (sum, expected) in sums.into_iter().zip(expected) {
            // The noise has a deviation of 2^22 at most, and one row's term is up to 2^36.
            prop_assert!((sum - expected).abs() < 1 << 25);
        }
    }

    #[test]
    fn local_gradient_is_exact(
        workers in workers(),
        residuals in row_values(any::<i128>()),
        columns in columns(1),
    ) {
        let expected = plain_gradient(&columns, &residuals);
        let shares = run_on(Scheme::default(), workers, move |worker| {
            let batches = worker.flow(Shard::exact(worker, &columns, residuals.len()).batch);
            let gradients = worker.ring_shares(&residuals).local_gradient(&worker.cx, &batches);
            gradients.flat_map(|(batch, shares)| {
                batch.columns.clone().into_iter().zip(shares.signed())
            })
        });
        let [a, b] = by_column(shares);
        let gradient: Vec<i128> = a.iter().zip(b).map(|(a, b)| a.wrapping_add(b)).collect();
        prop_assert_eq!(gradient, expected);
    }
}
