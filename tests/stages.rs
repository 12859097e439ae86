//! Each stage, run by two real parties with one to four workers each, gives shares of what the same
//! computation gives in the clear.

use std::sync::{Arc, OnceLock};

use caesar_crypto::cubic::Cubic;
use caesar_crypto::scale::{
    CubicLogit, FixedRing, FullLogit, Logit, Scale, ScaledResidual, Weight,
};
use caesar_crypto::sparse::Matrix;
use caesar_crypto::{
    Ciphertexts, EncryptedSums, IntegerShares, KeyKind, Packing, Party, PeerKey, RingShares,
    Scheme, from_fixed, sigmoid, to_fixed,
};
use caesar_io::net::Link;
use caesar_operators::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use timely::dataflow::Scope;
use timely::dataflow::operators::capture::Event;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Capture, ToStream};

const LARGEST_FEATURE: i32 = 1 << 24;
const MOST_ROWS: usize = 200;

/// A's keys and B's.
fn keys(scheme: Scheme) -> &'static [Arc<Keys>; 2] {
    static KEYS: [OnceLock<[Arc<Keys>; 2]>; 2] = [const { OnceLock::new() }; 2];
    let kind = KeyKind {
        scheme,
        ..KeyKind::default()
    };
    KEYS[usize::from(scheme == Scheme::Paillier)]
        .get_or_init(|| Keys::pair(kind).unwrap().map(|(keys, _)| keys))
}

/// One worker of one party, while it builds its graph.
struct TestWorker<'scope> {
    scope: Scope<'scope, Step>,
    cx: Context,
    /// 0 for A and 1 for B.
    side: usize,
    /// The larger of the two parties' numbers of workers.
    breadth: usize,
    peer_keys: Arc<Keys>,
}

/// Runs `graph` on every worker of both parties. The graph numbers its outputs, and each party's come
/// back in that order.
fn run<R: Clone + Send + 'static>(
    scheme: Scheme,
    workers: [usize; 2],
    graph: impl for<'scope> Fn(&TestWorker<'scope>) -> Flow<'scope, (u32, R)> + Send + Sync + 'static,
) -> [Vec<R>; 2] {
    let graph = Arc::new(graph);
    let links: [Link; 2] = Link::loopback_pair().unwrap().into();
    let running = [0, 1].map(|side| {
        let graph = graph.clone();
        let link = links[side].clone();
        let faults = FaultLatch::default();
        timely::execute(timely::Config::process(workers[side]), move |worker| {
            // Only worker 0 gets the link, so that the others' messages take the path of another
            // process's.
            let link = if worker.index() == 0 {
                Some(link.clone())
            } else {
                None
            };
            let cx = Context::new(keys(scheme)[side].clone(), link, 1, faults.clone());
            let events = worker.dataflow(|scope| {
                let test_worker = TestWorker {
                    scope,
                    cx: cx.clone(),
                    side,
                    breadth: workers[0].max(workers[1]),
                    peer_keys: keys(scheme)[1 - side].clone(),
                };
                graph(&test_worker).capture()
            });
            while cx.step_or_park(worker, None) {
                faults.check().unwrap();
            }
            let mut outputs = Vec::new();
            for event in events.try_iter() {
                if let Event::Messages(_, records) = event {
                    outputs.extend(records);
                }
            }
            outputs
        })
    });
    running.map(|guards| {
        let by_worker = guards.unwrap().join().into_iter();
        let mut outputs: Vec<(u32, R)> = by_worker.flat_map(Result::unwrap).collect();
        outputs.sort_by_key(|&(number, _)| number);
        outputs.into_iter().map(|(_, output)| output).collect()
    })
}

impl<'scope> TestWorker<'scope> {
    fn flow<D: 'static>(&self, record: D) -> Flow<'scope, D> {
        [record].to_stream(self.scope)
    }

    /// This worker's chunks of `values`, each mapped.
    fn chunks<T: 'static>(
        &self,
        values: &[SharedValue],
        map: impl Fn(&[SharedValue]) -> T,
    ) -> Chunks<'scope, T> {
        let mut chunks = Chunk::split(values.len(), self.breadth, self.scope.peers());
        chunks.retain(|chunk| chunk.worker as usize == self.scope.index());
        let records = chunks
            .into_iter()
            .map(|chunk| (chunk, map(&values[chunk.range()])));
        records.collect::<Vec<_>>().to_stream(self.scope)
    }

    /// This party's share of `value`, if A's is `a_share`.
    fn share(&self, value: i128, a_share: i128) -> i128 {
        match self.cx.keys.party {
            Party::A => a_share,
            Party::B => value.wrapping_sub(a_share),
        }
    }

    fn ring_shares<S: FixedRing>(&self, values: &[SharedValue]) -> Chunks<'scope, RingShares<S>> {
        let share = |shared: &SharedValue| self.share(shared.value, shared.a_share) as u128;
        self.chunks(values, |values| RingShares::new(values.iter().map(share)))
    }

    /// A's shares are cut to 88 bits, so that B's are within 89.
    fn integer_shares<S: Scale>(&self, values: &[SharedValue]) -> Chunks<'scope, IntegerShares<S>> {
        let share = |shared: &SharedValue| self.share(shared.value, shared.a_share >> 39);
        self.chunks(values, |values| {
            IntegerShares::new(values.iter().map(share).collect(), 89)
        })
    }

    /// The positions of this worker's columns: every n-th, so that some workers have none.
    fn shard(&self, columns: &[Column]) -> impl Iterator<Item = usize> + use<> {
        (self.scope.index()..columns.len()).step_by(self.scope.peers())
    }

    fn weights(&self, columns: &[Column]) -> Vec<i128> {
        self.shard(columns).map(|at| columns[at].weight).collect()
    }

    fn batch<S>(&self, columns: &[Column], rows: usize, packing: Packing<S>) -> Batch<S> {
        let own: Vec<&Column> = self.shard(columns).map(|at| &columns[at]).collect();
        Batch {
            matrix: matrix(&own, rows),
            columns: self.shard(columns).map(|at| at as u32).collect(),
            shifts: own.iter().map(|column| column.shift).collect(),
            chunks: Chunk::split(rows, self.breadth, self.scope.peers()),
            packing,
            growth: 0,
            targets: Targets::default(),
        }
    }

    fn exact_batch(&self, columns: &[Column], rows: usize) -> Batch<FullLogit> {
        let packing = Packing::exact(self.cx.keys.kind(), 190).unwrap();
        self.batch(columns, rows, packing)
    }

    fn encrypted(&self, values: &[i128]) -> Ciphertexts<PeerKey> {
        let message = self.peer_keys.own_key.encrypt(values, &mut rand::rng());
        let key = &self.cx.keys.peer_key;
        key.accept(&message.delivered(), values.len()).unwrap()
    }

    /// Protocols 1 and 2 of the paper, both ways at once.
    fn logits<S: Scale>(
        &self,
        columns: &[Column],
        batch: Batch<S>,
    ) -> Chunks<'scope, RingShares<S>> {
        let batch = Arc::new(batch);
        let packings = self.flow(batch.clone()).rows(|batch| batch.packing);
        self.flow((batch, self.encrypted(&self.weights(columns))))
            .sparse_multiply(&self.cx)
            .share(&self.cx, packings)
    }
}

/// Ciphertexts' values modulo 2^128, by Protocol 2 with both parties' keys at hand.
fn decrypt(ciphertexts: Ciphertexts<PeerKey>, holder: &Keys, owner: &Keys) -> Vec<i128> {
    let count = ciphertexts.len();
    let sums = [EncryptedSums::whole(ciphertexts)];
    let packing = Packing::<Weight>::exact(holder.kind(), 190).unwrap();
    let (own, message) = packing
        .mask(&holder.peer_key, &sums, count, &mut rand::rng())
        .unwrap();
    let opened = packing
        .open(&owner.own_key, &message.delivered(), count)
        .unwrap();
    own.add(&opened).unwrap().signed()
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

fn matrix(columns: &[&Column], rows: usize) -> Matrix {
    let mut triplets = sprs::TriMatI::<i32, u32>::new((rows, columns.len()));
    for (at, column) in columns.iter().enumerate() {
        for (row, &value) in column.values[..rows].iter().enumerate() {
            if value != 0 {
                triplets.add_triplet(row, at, value);
            }
        }
    }
    triplets.to_csc()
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
fn plain_gradient(columns: &[Column], residuals: &[SharedValue]) -> Vec<i128> {
    let of_column = |column: &Column| {
        let rows = residuals.iter().zip(&column.values);
        let products = rows.map(|(residual, &value)| residual.value.wrapping_mul(value.into()));
        products.fold(0, i128::wrapping_add)
    };
    columns.iter().map(of_column).collect()
}

fn by_chunk<'scope, T: 'static>(chunks: Chunks<'scope, T>) -> Flow<'scope, (u32, T)> {
    chunks.map(|(chunk, value)| (chunk.index, value))
}

fn reconstruct<S: Scale>([a, b]: [Vec<RingShares<S>>; 2]) -> Vec<i128> {
    assert_eq!(
        a.len(),
        b.len(),
        "the parties have different numbers of chunks"
    );
    let chunks = a.iter().zip(&b);
    chunks
        .flat_map(|(a, b)| a.add(b).unwrap().signed())
        .collect()
}

fn reconstruct_integers<S: Scale>([a, b]: [Vec<IntegerShares<S>>; 2]) -> Vec<i128> {
    assert_eq!(
        a.len(),
        b.len(),
        "the parties have different numbers of chunks"
    );
    let mut values = Vec::new();
    for (a, b) in a.iter().zip(&b) {
        assert_eq!(a.values().len(), b.values().len());
        let pairs = a.values().iter().zip(b.values());
        values.extend(pairs.map(|(a, &b)| a.wrapping_add(b)));
    }
    values
}

/// A value, with A's share of it.
#[derive(Clone, Copy, Debug)]
struct SharedValue {
    value: i128,
    a_share: i128,
}

fn shared(values: impl Strategy<Value = i128>) -> impl Strategy<Value = Vec<SharedValue>> {
    let shared =
        (values, any::<i128>()).prop_map(|(value, a_share)| SharedValue { value, a_share });
    vec(shared, 1..=MOST_ROWS)
}

fn class_weights() -> impl Strategy<Value = ClassWeights> {
    any::<[u16; 2]>().prop_map(|[negative, positive]| ClassWeights { negative, positive })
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
        let shares = run(scheme, workers, move |worker| {
            let columns = &parties[worker.side];
            by_chunk(worker.logits(columns, worker.exact_batch(columns, rows)))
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
        let shares = run(scheme, workers, move |worker| {
            let columns = &parties[worker.side];
            let packing = Packing::<Logit>::windowed(worker.cx.keys.kind(), 91, 40).unwrap();
            by_chunk(worker.logits(columns, worker.batch(columns, rows, packing)))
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
        let shares = run(Scheme::default(), workers, move |worker| {
            let columns = &parties[worker.side];
            let batch = Arc::new(worker.exact_batch(columns, rows));
            let weights = worker.weights(columns).into_iter().map(|weight| weight as u128);
            by_chunk(worker.flow((batch, RingShares::new(weights))).local_multiply(&worker.cx))
        });
        prop_assert_eq!(reconstruct(shares), expected);
    }

    #[test]
    fn sigmoid_is_within_its_tolerance(
        workers in workers(),
        logits in shared(prop_oneof![-20i128 << 10..20 << 10, -1000i128 << 10..=1000 << 10]),
    ) {
        let plain = |z: &SharedValue| sigmoid::plain(from_fixed(z.value, Logit::FRACTION_BITS));
        let expected: Vec<f64> = logits.iter().map(plain).collect();
        let shares = run(Scheme::default(), workers, move |worker| {
            by_chunk(worker.ring_shares(&logits).sigmoid(&worker.cx))
        });
        let probabilities = reconstruct_integers(shares);
        prop_assert_eq!(probabilities.len(), expected.len());
        for (probability, expected) in probabilities.into_iter().zip(expected) {
            prop_assert!((from_fixed(probability, 16) - expected).abs() < 0.0013);
        }
    }

    #[test]
    fn polynomial_is_within_its_tolerance(
        scheme in schemes(),
        workers in workers(),
        mut logits in shared(-12i128 << 14..12 << 14),
    ) {
        logits.truncate(40);
        let cubic = Cubic([0.5, 0.15, -0.0015]);
        let plain = |z: &SharedValue| cubic.at(from_fixed(z.value, CubicLogit::FRACTION_BITS));
        let expected: Vec<f64> = logits.iter().map(plain).collect();
        let shares = run(scheme, workers, move |worker| {
            by_chunk(worker.ring_shares(&logits).evaluate_cubic(&worker.cx, cubic))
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
        predictions in shared(0..=1i128 << 16),
        labels in vec(any::<bool>(), MOST_ROWS),
        class_weights in proptest::option::of(class_weights()),
        rate in 0..=1u32 << 16,
        growth in 0..=24u32,
    ) {
        let plain = |(prediction, &label): (&SharedValue, &bool)| {
            let weight = match class_weights {
                Some(weights) if label => f64::from(weights.positive) / 256.0,
                Some(weights) => f64::from(weights.negative) / 256.0,
                None => 1.0,
            };
            (f64::from(label) - from_fixed(prediction.value, 16)) * weight * f64::from(rate)
        };
        let expected: Vec<f64> = predictions.iter().zip(&labels).map(plain).collect();
        let weighting = match class_weights {
            Some(_) => RowWeighting::ByClass,
            None => RowWeighting::Uniform,
        };
        let shares = run(Scheme::default(), workers, move |worker| {
            let mut batch = worker.exact_batch(&[], predictions.len());
            batch.growth = growth;
            batch.targets.rate = rate;
            if worker.cx.keys.party == Party::B {
                batch.targets.labels = labels.clone();
                batch.targets.class_weights = class_weights.unwrap_or_default();
            }
            let batches = worker.flow(Arc::new(batch));
            by_chunk(worker.integer_shares(&predictions).residual(&worker.cx, &batches, weighting))
        });
        let residuals = reconstruct_integers(shares);
        prop_assert_eq!(residuals.len(), expected.len());
        for (residual, expected) in residuals.into_iter().zip(expected) {
            prop_assert!((from_fixed(residual, growth) - expected).abs() < 2.0);
        }
    }

    #[test]
    fn encrypt_and_gradient_are_exact(
        scheme in schemes(),
        workers in workers(),
        residuals in shared(-1i128 << 17..=1 << 17),
        parties in [columns(1), columns(1)],
    ) {
        let expected = parties.each_ref().map(|columns| plain_gradient(columns, &residuals));
        let gradients = run(scheme, workers, move |worker| {
            let batch = worker.exact_batch(&parties[worker.side], residuals.len());
            let gradients = worker
                .integer_shares::<ScaledResidual>(&residuals)
                .encrypt_and_add(&worker.cx, Lane::Errors)
                .gradient(&worker.cx, &worker.flow(Arc::new(batch)));
            let keys = worker.cx.keys.clone();
            let peer_keys = worker.peer_keys.clone();
            gradients.flat_map(move |(batch, gradient)| {
                batch.columns.clone().into_iter().zip(decrypt(gradient, &keys, &peer_keys))
            })
        });
        prop_assert_eq!(gradients, expected);
    }

    #[test]
    fn local_gradient_is_exact(
        workers in workers(),
        residuals in shared(any::<i128>()),
        columns in columns(1),
    ) {
        let expected = plain_gradient(&columns, &residuals);
        let [a, b] = run(Scheme::default(), workers, move |worker| {
            let batches = worker.flow(Arc::new(worker.exact_batch(&columns, residuals.len())));
            let gradients = worker.ring_shares(&residuals).local_gradient(&worker.cx, &batches);
            gradients.flat_map(|(batch, shares)| {
                batch.columns.clone().into_iter().zip(shares.signed())
            })
        });
        let gradient: Vec<i128> = a.iter().zip(b).map(|(a, b)| a.wrapping_add(b)).collect();
        prop_assert_eq!(gradient, expected);
    }
}
