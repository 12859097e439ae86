//! Each stage, run by two real parties with one to four workers each, gives shares of what its plain twin gives.

use std::sync::{Arc, OnceLock};

use caesar_crypto::cubic::{self, Cubic};
use caesar_crypto::sparse::{self, Matrix};
use caesar_crypto::{
    Ciphertexts, IntegerShares, KeyKind, Packing, Party, RingShares, Scheme, Terms, from_fixed,
    sigmoid, to_fixed,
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

fn kits(scheme: Scheme) -> &'static [Arc<Kit>; 2] {
    static KITS: [OnceLock<[Arc<Kit>; 2]>; 2] = [const { OnceLock::new() }; 2];
    let kind = KeyKind {
        scheme,
        ..KeyKind::default()
    };
    KITS[usize::from(scheme == Scheme::Paillier)]
        .get_or_init(|| Kit::pair(kind).unwrap().map(|(kit, _)| kit))
}

/// One worker of one party, while it builds its graph.
struct Seat<'scope> {
    scope: Scope<'scope, Step>,
    cx: Context,
    /// 0 for A and 1 for B.
    side: usize,
    breadth: usize,
    peer: Arc<Kit>,
}

/// Runs `graph` on every worker of both parties. Returns each party's outputs in the order of their keys.
fn run<R: Clone + Send + 'static>(
    scheme: Scheme,
    workers: [usize; 2],
    graph: impl for<'scope> Fn(&Seat<'scope>) -> Flow<'scope, (u32, R)> + Send + Sync + 'static,
) -> [Vec<R>; 2] {
    let (graph, links): (_, [Link; 2]) = (Arc::new(graph), Link::loopback_pair().unwrap().into());
    let running = [0, 1].map(|side| {
        let graph = graph.clone();
        let link = links[side].clone();
        let alarm = Alarm::default();
        timely::execute(timely::Config::process(workers[side]), move |worker| {
            // Only worker 0 gets the link, so that the others' messages take the path of another process's.
            let cx = Context::new(
                kits(scheme)[side].clone(),
                (worker.index() == 0).then(|| link.clone()),
                1,
                alarm.clone(),
            );
            let breadth = workers[0].max(workers[1]);
            let peer = kits(scheme)[1 - side].clone();
            let outputs = worker.dataflow(|scope| {
                graph(&Seat {
                    scope,
                    cx,
                    side,
                    breadth,
                    peer,
                })
                .capture()
            });
            while worker.step_or_park(None) {
                alarm.check().unwrap();
            }
            outputs
                .try_iter()
                .flat_map(|event| {
                    if let Event::Messages(_, records) = event {
                        records
                    } else {
                        Vec::new()
                    }
                })
                .collect::<Vec<_>>()
        })
    });
    running.map(|guards| {
        let mut outputs: Vec<(u32, R)> = guards
            .unwrap()
            .join()
            .into_iter()
            .flat_map(Result::unwrap)
            .collect();
        outputs.sort_by_key(|&(key, _)| key);
        outputs.into_iter().map(|(_, output)| output).collect()
    })
}

impl<'scope> Seat<'scope> {
    fn flow<D: 'static>(&self, records: Vec<D>) -> Flow<'scope, D> {
        records.to_stream(self.scope)
    }

    /// This party's shares of some values, by chunk. Each value comes with A's share of it.
    fn shares(&self, values: &[(i128, u128)], bits: u32) -> Chunks<'scope, RingShares> {
        let share = |&(value, a): &(i128, u128)| {
            if self.side == 0 {
                a
            } else {
                (value as u128).wrapping_sub(a)
            }
        };
        let chunks = Chunk::split(values.len(), self.breadth, self.scope.peers()).into_iter();
        let own = chunks.filter(|chunk| chunk.worker as usize == self.scope.index());
        self.flow(
            own.map(|chunk| {
                (
                    chunk,
                    RingShares::new(values[chunk.range()].iter().map(share), bits),
                )
            })
            .collect(),
        )
    }

    fn integer_shares(&self, values: &[(i128, u128)]) -> Chunks<'scope, IntegerShares> {
        self.shares(values, 90)
            .map(|(chunk, shares)| (chunk, shares.into_integers()))
    }

    /// This worker's shard: every n-th column, so that some workers have none.
    fn shard(
        &self,
        columns: &[Column],
        rows: usize,
        packing: Packing,
        targets: Targets,
    ) -> (Arc<Batch>, Vec<i128>) {
        let mine = (0..columns.len())
            .skip(self.scope.index())
            .step_by(self.scope.peers());
        let own: Vec<Column> = mine.clone().map(|at| columns[at].clone()).collect();
        let (shifts, weights) = own
            .iter()
            .map(|column| (column.shift, column.weight))
            .unzip();
        let columns = mine.map(|at| at as u32).collect();
        let chunks = Chunk::split(rows, self.breadth, self.scope.peers());
        (
            Arc::new(Batch {
                matrix: matrix(&own, rows),
                columns,
                shifts,
                chunks,
                packing,
                targets,
            }),
            weights,
        )
    }

    fn encrypted(&self, values: &[i128]) -> Ciphertexts {
        self.cx
            .kit
            .public
            .accept(&self.peer.secret.encrypt(values, &mut rand::rng()))
            .unwrap()
    }

    fn exact(&self) -> Packing {
        Packing::exact(self.cx.kit.public.kind(), 190).unwrap()
    }
}

#[derive(Clone, Debug)]
struct Column {
    values: Vec<i32>,
    shift: u8,
    weight: i128,
}

const MOST_ROWS: usize = 200;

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
    let column = (
        values,
        0..24u8,
        prop_oneof![-bound..bound, Just(bound), Just(-bound)],
    );
    vec(
        column.prop_map(|(values, shift, weight)| Column {
            values,
            shift,
            weight,
        }),
        0..6,
    )
}

fn matrix(columns: &[Column], rows: usize) -> Matrix {
    let mut triplets = sprs::TriMatI::<i32, u32>::new((rows, columns.len()));
    for (at, column) in columns.iter().enumerate() {
        (0..rows)
            .filter(|&row| column.values[row] != 0)
            .for_each(|row| triplets.add_triplet(row, at, column.values[row]));
    }
    triplets.to_csc()
}

/// Both parties' features times their weights, modulo 2^128.
fn plain_logits(parties: &[Vec<Column>; 2], rows: usize) -> Vec<i128> {
    let all = parties.concat();
    let (shifts, weights): (Vec<u8>, Vec<u128>) = all
        .iter()
        .map(|column| (column.shift, column.weight as u128))
        .unzip();
    RingShares::new(
        sparse::multiply_plain(&matrix(&all, rows), &shifts, &weights),
        128,
    )
    .signed()
}

fn by_chunk<'scope, T: 'static>(chunks: Chunks<'scope, T>) -> Flow<'scope, (u32, T)> {
    chunks.map(|(chunk, value)| (chunk.index, value))
}

fn reconstruct([a, b]: [Vec<RingShares>; 2]) -> Vec<i128> {
    assert_eq!(
        a.len(),
        b.len(),
        "the parties have different numbers of chunks"
    );
    a.iter()
        .zip(&b)
        .flat_map(|(a, b)| a.add(b).signed())
        .collect()
}

fn reconstruct_integers(shares: [Vec<IntegerShares>; 2]) -> Vec<i128> {
    reconstruct(shares.map(|chunks| {
        chunks
            .into_iter()
            .map(|shares| shares.into_ring(128))
            .collect()
    }))
}

/// Values in a range, each with a share for A.
fn shared(range: impl Strategy<Value = i128>) -> impl Strategy<Value = Vec<(i128, u128)>> {
    vec((range, any::<u128>()), 1..=MOST_ROWS)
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

    /// Protocols 1 and 2 of the paper, both ways at once.
    #[test]
    fn sparse_multiply_and_share_are_exact(
        scheme in schemes(),
        workers in workers(),
        rows in 1..=MOST_ROWS,
        parties in [columns(127), columns(127)],
    ) {
        let expected = plain_logits(&parties, rows);
        let shares = run(scheme, workers, move |seat| {
            let (batch, weights) = seat.shard(&parties[seat.side], rows, seat.exact(), Targets::default());
            let packings = seat.flow(vec![batch.clone()]).rows(|batch| batch.packing);
            by_chunk(
                seat.flow(vec![(batch, seat.encrypted(&weights))]).sparse_multiply(&seat.cx).share(&seat.cx, packings),
            )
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
        let shares = run(scheme, workers, move |seat| {
            let packing = Packing::windowed(seat.cx.kit.public.kind(), 91, 40..61).unwrap();
            let (batch, weights) = seat.shard(&parties[seat.side], rows, packing, Targets::default());
            let packings = seat.flow(vec![batch.clone()]).rows(|batch| batch.packing);
            by_chunk(
                seat.flow(vec![(batch, seat.encrypted(&weights))]).sparse_multiply(&seat.cx).share(&seat.cx, packings),
            )
        });
        let windows = reconstruct(shares);
        prop_assert_eq!(windows.len(), rows);
        for (window, logit) in windows.into_iter().zip(expected) {
            let error = RingShares::new([((window << 40) - logit) as u128], 61).signed()[0];
            prop_assert!(from_fixed(error, 40).abs() < 2.01);
        }
    }

    #[test]
    fn local_multiply_is_exact(workers in workers(), rows in 1..=MOST_ROWS, parties in [columns(127), columns(127)]) {
        let expected = plain_logits(&parties, rows);
        let shares = run(Scheme::default(), workers, move |seat| {
            let (batch, weights) = seat.shard(&parties[seat.side], rows, seat.exact(), Targets::default());
            by_chunk(
                seat.flow(vec![(batch, weights.into_iter().map(|weight| weight as u128).collect())])
                    .local_multiply(&seat.cx),
            )
        });
        prop_assert_eq!(reconstruct(shares), expected);
    }

    #[test]
    fn sigmoid_is_within_its_tolerance(
        workers in workers(),
        logits in shared(prop_oneof![-20i128 << 10..20 << 10, -1000i128 << 10..=1000 << 10]),
    ) {
        let expected: Vec<f64> =
            logits.iter().map(|&(z, _)| sigmoid::plain(from_fixed(z, sigmoid::INPUT_FRACTION_BITS))).collect();
        let shares = run(Scheme::default(), workers, move |seat| {
            by_chunk(seat.shares(&logits, sigmoid::INPUT_BITS).sigmoid(&seat.cx))
        });
        let probabilities = reconstruct_integers(shares);
        prop_assert_eq!(probabilities.len(), expected.len());
        prop_assert!(
            probabilities.iter().zip(expected).all(|(&p, expected)| (from_fixed(p, 16) - expected).abs() < 0.0013)
        );
    }

    #[test]
    fn polynomial_is_within_its_tolerance(
        scheme in schemes(),
        workers in workers(),
        mut logits in shared(-12i128 << 14..12 << 14),
    ) {
        logits.truncate(40);
        let cubic = Cubic([0.5, 0.15, -0.0015]);
        let expected: Vec<i128> =
            logits.iter().map(|&(z, _)| to_fixed(cubic.at(from_fixed(z, cubic::INPUT_FRACTION_BITS)), 16)).collect();
        let shares = run(scheme, workers, move |seat| by_chunk(seat.shares(&logits, 128).polynomial(&seat.cx, cubic)));
        let values = reconstruct_integers(shares);
        prop_assert_eq!(values.len(), expected.len());
        prop_assert!(values.iter().zip(expected).all(|(value, expected)| (value - expected).abs() <= 5));
    }

    #[test]
    fn residuals_are_scaled_and_weighed(
        workers in workers(),
        predictions in shared(0..=1i128 << 16),
        labels in vec(any::<bool>(), MOST_ROWS),
        class_weights in proptest::option::of(any::<[u16; 2]>()),
        rate in 0..=1u32 << 16,
        growth in 0..=24u32,
    ) {
        let weight = |label: bool| class_weights.map_or(1.0, |weights| f64::from(weights[usize::from(label)]) / 256.0);
        let residual = |(&(p, _), &label): (&(i128, u128), &bool)| {
            (f64::from(label) - from_fixed(p, 16)) * weight(label) * f64::from(rate)
        };
        let expected: Vec<f64> = predictions.iter().zip(&labels).map(residual).collect();
        let shares = run(Scheme::default(), workers, move |seat| {
            let labels = if seat.cx.kit.party == Party::B { labels.clone() } else { Vec::new() };
            let targets = Targets { labels, class_weights: class_weights.unwrap_or_default(), rate, growth };
            let batches = seat.flow(vec![seat.shard(&[], predictions.len(), seat.exact(), targets).0]);
            by_chunk(seat.integer_shares(&predictions).residual(&seat.cx, &batches, class_weights.is_some()))
        });
        let residuals = reconstruct_integers(shares);
        prop_assert_eq!(residuals.len(), expected.len());
        prop_assert!(
            residuals
                .iter()
                .zip(expected)
                .all(|(&residual, expected)| (from_fixed(residual, growth) - expected).abs() < 2.0)
        );
    }

    #[test]
    fn encrypt_and_gradient_are_exact(
        scheme in schemes(),
        workers in workers(),
        residuals in shared(-1i128 << 17..=1 << 17),
        parties in [columns(1), columns(1)],
    ) {
        let plain: Vec<u128> = residuals.iter().map(|&(residual, _)| residual as u128).collect();
        let expected =
            parties.each_ref().map(|columns| sparse::multiply_transposed_plain(&matrix(columns, plain.len()), &plain));
        let gradients = run(scheme, workers, move |seat| {
            let packing = seat.exact();
            let kit = seat.cx.kit.clone();
            let peer = seat.peer.clone();
            let batches =
                seat.flow(vec![seat.shard(&parties[seat.side], residuals.len(), packing, Targets::default()).0]);
            let encrypted = seat.integer_shares(&residuals).encrypt_and_join(&seat.cx, Lane::Errors);
            encrypted.gradient(&seat.cx, &batches).flat_map(move |(batch, gradient)| {
                let count = gradient.len();
                let (masked, own) = packing.mask(&kit.public, &[Terms::whole(gradient)], count, &mut rand::rng());
                let sums = own.add(&packing.open(&peer.secret, &masked, count).unwrap());
                batch.columns.clone().into_iter().zip(sums.values().to_vec())
            })
        });
        prop_assert_eq!(gradients, expected);
    }

    #[test]
    fn local_gradient_is_exact(workers in workers(), residuals in shared(any::<i128>()), columns in columns(1)) {
        let plain: Vec<u128> = residuals.iter().map(|&(residual, _)| residual as u128).collect();
        let expected = sparse::multiply_transposed_plain(&matrix(&columns, plain.len()), &plain);
        let [a, b] = run(Scheme::default(), workers, move |seat| {
            let batches = seat.flow(vec![seat.shard(&columns, residuals.len(), seat.exact(), Targets::default()).0]);
            let gradients = seat.shares(&residuals, 128).local_gradient(&seat.cx, &batches);
            gradients.flat_map(|(batch, shares)| batch.columns.clone().into_iter().zip(shares))
        });
        prop_assert_eq!(a.iter().zip(b).map(|(a, b)| a.wrapping_add(b)).collect::<Vec<_>>(), expected);
    }
}
