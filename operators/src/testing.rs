//! Runs both parties in one process, over a real TLS link, for the examples and tests of operators.
//!
//! [`run`] builds the same graph for A and for B. The [`TestWorker`] that it hands over makes the
//! graph's inputs, and has the peer's secret key too, so that it can encrypt and decrypt for a
//! check.
//!
//! ```
//! use caesar_crypto::{Party, scale::Weight};
//! use caesar_operators::testing;
//!
//! let [a, b] = testing::run(|worker| worker.flow(worker.cx.keys.party));
//! assert_eq!((a, b), (vec![Party::A], vec![Party::B]));
//!
//! let shares = testing::run(|worker| worker.ring_shares::<Weight>(&[3, -4]));
//! assert_eq!(testing::reconstruct(shares), [3, -4]);
//! ```

use std::sync::{Arc, OnceLock};

use caesar_crypto::lattice::{BlockShape, DenseMatrix, PrimeShares};
use caesar_crypto::scale::{FixedRing, FullLogit, Ring128, Scale, Weight};
use caesar_crypto::sparse::Matrix;
use caesar_crypto::{
    Ciphertexts, EncryptedSums, IntegerShares, KeyKind, Packing, Party, PeerKey, RingShares,
    Scheme, SecretParts,
};
use caesar_io::net::{Link, Reason};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Scope;
use timely::dataflow::operators::capture::Event;
use timely::dataflow::operators::generic::source;
use timely::dataflow::operators::{Capture, ToStream};

use crate::{
    Batch, Chunk, Chunks, Context, FaultLatch, Flow, Grid, KeyMaterial, Keys, MatrixShard, Step,
    Targets, Tile,
};

/// Sums up to this size can be packed. It has room for 2^8 products of a 127-bit number and a
/// 55-bit one.
const BOUND_BITS: u32 = 190;

/// Runs `graph` for both parties, on one worker each. Returns A's outputs and B's.
pub fn run<R: Clone + Send + 'static>(
    graph: impl for<'scope> Fn(&TestWorker<'scope>) -> Flow<'scope, R> + Send + Sync + 'static,
) -> [Vec<R>; 2] {
    run_on(Scheme::default(), [1, 1], graph)
}

/// Like [`run`], with A's and B's numbers of `workers`. It panics if an operator raises a fault.
pub fn run_on<R: Clone + Send + 'static>(
    scheme: Scheme,
    workers: [usize; 2],
    graph: impl for<'scope> Fn(&TestWorker<'scope>) -> Flow<'scope, R> + Send + Sync + 'static,
) -> [Vec<R>; 2] {
    let graph = Arc::new(graph);
    let keys = keys(scheme);
    let links: [Link; 2] = Link::loopback_pair().expect("loopback is up").into();
    let running = [0, 1].map(|side| {
        let graph = graph.clone();
        let keys = keys.clone();
        let link = links[side].clone();
        let faults = FaultLatch::default();
        timely::execute(timely::Config::process(workers[side]), move |worker| {
            let _guard = AbortOnPanic(link.clone());
            // Only worker 0 gets the link, so that the others' messages take the path of another
            // process's.
            let link = if worker.index() == 0 {
                Some(link.clone())
            } else {
                None
            };
            let cx = Context::new(keys[side].clone(), link, 1, faults.clone());
            let events = worker.dataflow(|scope| {
                let test_worker = TestWorker {
                    scope,
                    cx: cx.clone(),
                    breadth: workers[0].max(workers[1]),
                    peer_keys: keys[1 - side].clone(),
                };
                graph(&test_worker).into_stream().capture()
            });
            while cx.step_or_park(worker, None) {
                faults.check().expect("no operator fails");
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
    // Both parties are joined before either's panic is passed on, or the other's would abort.
    let joined = running.map(|guards| guards.expect("the workers start").join());
    joined.map(|by_worker| {
        by_worker
            .into_iter()
            .flat_map(|outputs| outputs.expect("no worker panics"))
            .collect()
    })
}

/// Stops the peer if this worker panics, so that the test fails and does not hang.
struct AbortOnPanic(Link);

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.abort(Reason::Internal);
        }
    }
}

/// A's keys and B's. They are drawn once in a process, but every run starts at step 0, and so gets
/// a copy in which no nonce has served.
fn keys(scheme: Scheme) -> [Arc<Keys>; 2] {
    type Drawn = [(KeyMaterial, Arc<Keys>); 2];
    static DRAWN: [OnceLock<Drawn>; 2] = [const { OnceLock::new() }; 2];
    let drawn = DRAWN[usize::from(scheme == Scheme::Paillier)].get_or_init(|| {
        let (a_link, b_link) = Link::loopback_pair().expect("loopback is up");
        std::thread::scope(|scope| {
            let b_thread = scope.spawn(|| draw_keys(scheme, Party::B, &b_link));
            let a = draw_keys(scheme, Party::A, &a_link);
            [a, b_thread.join().expect("B gets its keys")]
        })
    });
    drawn.each_ref().map(|(material, keys)| {
        let copy = Keys::with_tables(material, keys.own_key.clone(), keys.peer_key.clone());
        copy.expect("the keys have been checked")
    })
}

fn draw_keys(scheme: Scheme, party: Party, link: &Link) -> (KeyMaterial, Arc<Keys>) {
    let kind = KeyKind {
        scheme,
        ..KeyKind::default()
    };
    let own_key = SecretParts::generate(kind, &mut rand::rng());
    let material = KeyMaterial::exchange(party, own_key, link).expect("loopback is up");
    let keys = Keys::new(&material).expect("new keys are valid");
    (material, keys)
}

/// One worker of one party, while it builds its graph. Its inputs are at step 0, except for
/// [`steps`](Self::steps).
pub struct TestWorker<'scope> {
    /// Where the graph is built.
    pub scope: Scope<'scope, Step>,
    /// What the operators need.
    pub cx: Context,
    /// The larger of the two parties' numbers of workers.
    breadth: usize,
    peer_keys: Arc<Keys>,
}

impl<'scope> TestWorker<'scope> {
    /// `for_a` if this is A's worker, and `for_b` if it is B's.
    pub fn by_party<T>(&self, for_a: T, for_b: T) -> T {
        match self.cx.keys.party {
            Party::A => for_a,
            Party::B => for_b,
        }
    }

    /// A stream of one record.
    pub fn flow<D: 'static>(&self, record: D) -> Flow<'scope, D> {
        Flow::from([record].to_stream(self.scope))
    }

    /// A stream with one record in each of the first `count` steps, which is that step's number.
    pub fn steps(&self, count: Step) -> Flow<'scope, Step> {
        let steps =
            source::<_, CapacityContainerBuilder<_>, _, _>(self.scope, "steps", |capability, _| {
                let mut capability = Some(capability);
                move |output| {
                    let Some(first) = capability.take() else {
                        return;
                    };
                    for step in 0..count {
                        output.session(&first.delayed(&step)).give(step);
                    }
                }
            });
        Flow::from(steps)
    }

    /// Cuts `rows` rows into chunks, and gives each of this worker's a value.
    pub fn chunks<T: 'static>(&self, rows: usize, value: impl Fn(Chunk) -> T) -> Chunks<'scope, T> {
        self.values_of(&self.split(rows), value)
    }

    fn values_of<T: 'static>(
        &self,
        chunks: &[Chunk],
        value: impl Fn(Chunk) -> T,
    ) -> Chunks<'scope, T> {
        let mut records = Vec::new();
        for &chunk in chunks {
            if chunk.worker as usize == self.scope.index() {
                records.push((chunk, value(chunk)));
            }
        }
        Flow::from(records.to_stream(self.scope))
    }

    /// This party's shares of `values`. The peer must pass the same.
    pub fn ring_shares<S: FixedRing>(&self, values: &[i128]) -> Chunks<'scope, RingShares<S>> {
        let shares = self.shares(values, i128::BITS);
        self.chunks(values.len(), |chunk| {
            RingShares::new(shares[chunk.range()].iter().map(|&share| share as u128))
        })
    }

    /// This party's shares of `values`, which must be below 2^88. The peer must pass the same.
    pub fn integer_shares<S: Scale>(&self, values: &[i128]) -> Chunks<'scope, IntegerShares<S>> {
        // A's shares are at most 2^88 in magnitude, so B's are at most 2^89.
        let shares = self.shares(values, 89);
        self.chunks(values.len(), |chunk| {
            IntegerShares::new(shares[chunk.range()].to_vec(), 89)
        })
    }

    /// This party's shares of `values` modulo the lattice's prime, in those of the `chunks` that
    /// this worker has. The peer must pass the same.
    pub fn prime_shares<S: Scale>(
        &self,
        chunks: &[Chunk],
        values: &[i128],
    ) -> Chunks<'scope, PrimeShares<S>> {
        let shares = PrimeShares::new(self.shares(values, 100));
        self.values_of(chunks, |chunk| shares.slice(chunk.range()))
    }

    /// This worker's part of a matrix with these `rows`, cut into two chunks each way for every
    /// worker, as far as its blocks allow.
    pub fn matrix_shard(&self, rows: &[Vec<f64>]) -> MatrixShard {
        let width = rows[0].len();
        let shape = BlockShape::cheapest(&[rows.len()], width);
        let deal = |count, unit| Chunk::deal(count, unit, 2 * self.breadth, self.scope.peers());
        let grid = Grid {
            shape,
            finer_reply_bits: 0,
            rows: deal(rows.len(), 1),
            columns: deal(width, shape.width()),
        };
        let mut tiles = Vec::new();
        let is_here = |chunk: &&Chunk| chunk.worker as usize == self.scope.index();
        for &columns in grid.columns.iter().filter(is_here) {
            for &chunk in &grid.rows {
                let mut cells = DenseMatrix::new(columns.size());
                for row in &rows[chunk.range()] {
                    cells.push_row(&row[columns.range()]);
                }
                tiles.push(Tile {
                    rows: chunk,
                    columns,
                    cells: Arc::new(cells),
                });
            }
        }
        MatrixShard { grid, tiles }
    }

    /// Every worker of both parties draws the same shares for A, of `bits` bits with the sign.
    fn shares(&self, values: &[i128], bits: u32) -> Vec<i128> {
        let mut rng = StdRng::seed_from_u64(values.len() as u64);
        let share = |&value: &i128| {
            let a_share = rng.random::<i128>() >> (i128::BITS - bits);
            self.by_party(a_share, value.wrapping_sub(a_share))
        };
        values.iter().map(share).collect()
    }

    /// `values` under the peer's key.
    pub fn encrypted(&self, values: &[i128]) -> Ciphertexts<PeerKey> {
        let message = self.peer_keys.own_key.encrypt(values, &mut rand::rng());
        let accepted = self
            .cx
            .keys
            .peer_key
            .accept(&message.delivered(), values.len());
        accepted.expect("fresh ciphertexts are valid")
    }

    /// Each of `values` as an encrypted sum, by chunk.
    pub fn sums(&self, values: &[i128]) -> Chunks<'scope, Vec<EncryptedSums<PeerKey>>> {
        self.chunks(values.len(), |chunk| {
            vec![EncryptedSums::whole(self.encrypted(&values[chunk.range()]))]
        })
    }

    /// Exact packings for `rows` rows, by chunk.
    pub fn packings(&self, rows: usize) -> Chunks<'scope, Packing<FullLogit>> {
        self.chunks(rows, |_| exact_packing(&self.cx.keys))
    }

    /// A batch of `rows` rows with an exact packing, from columns that are at least that long.
    pub fn batch(&self, rows: usize, columns: &[&[i32]]) -> Batch<FullLogit> {
        self.packed_batch(rows, columns, exact_packing(&self.cx.keys))
    }

    /// Like [`batch`](Self::batch), with any packing.
    pub fn packed_batch<S>(
        &self,
        rows: usize,
        columns: &[&[i32]],
        packing: Packing<S>,
    ) -> Batch<S> {
        Batch {
            matrix: matrix(rows, columns),
            columns: (0..columns.len() as u32).collect(),
            shifts: vec![0; columns.len()],
            chunks: self.split(rows),
            packing,
            growth: 0,
            targets: Targets::default(),
        }
    }

    /// Replaces each record's ciphertexts by their plaintexts modulo 2^128.
    pub fn decrypt<T: 'static>(
        &self,
        records: Flow<'scope, (T, Ciphertexts<PeerKey>)>,
    ) -> Flow<'scope, (T, Vec<i128>)> {
        let holder = self.cx.keys.clone();
        let owner = self.peer_keys.clone();
        records.map(move |(label, ciphertexts)| (label, decrypt(ciphertexts, &holder, &owner)))
    }

    fn split(&self, rows: usize) -> Vec<Chunk> {
        Chunk::split(rows, self.breadth, self.scope.peers())
    }
}

fn exact_packing<S: Ring128>(keys: &Keys) -> Packing<S> {
    Packing::exact(keys.kind(), BOUND_BITS).expect("the smallest key has room for two")
}

fn matrix(rows: usize, columns: &[&[i32]]) -> Matrix {
    let mut triplets = sprs::TriMatI::<i32, u32>::new((rows, columns.len()));
    for (column, values) in columns.iter().enumerate() {
        for (row, &value) in values[..rows].iter().enumerate() {
            if value != 0 {
                triplets.add_triplet(row, column, value);
            }
        }
    }
    triplets.to_csc()
}

/// Protocol 2, with both parties' keys at hand.
fn decrypt(ciphertexts: Ciphertexts<PeerKey>, holder: &Keys, owner: &Keys) -> Vec<i128> {
    let count = ciphertexts.len();
    let sums = [EncryptedSums::whole(ciphertexts)];
    let packing = exact_packing::<Weight>(holder);
    let masked = packing.mask(&holder.peer_key, &sums, count, &mut rand::rng());
    let (holders_shares, message) = masked.expect("there is a sum for each ciphertext");
    let opened = packing.open(&owner.own_key, &message.delivered(), count);
    let owners_shares = opened.expect("the plaintexts are within the bound");
    let values = holders_shares.add(&owners_shares);
    values.expect("both have a share of each").signed()
}

/// The numbers of which A and B have these shares, in the order of their chunks.
pub fn reconstruct<S: Scale>(shares: [Vec<(Chunk, RingShares<S>)>; 2]) -> Vec<i128> {
    let mut values = Vec::new();
    for (a, b) in pair_chunks(shares) {
        values.extend(a.add(&b).expect("both have a share of each").signed());
    }
    values
}

/// Like [`reconstruct`], for shares over the integers.
pub fn reconstruct_integers<S: Scale>(shares: [Vec<(Chunk, IntegerShares<S>)>; 2]) -> Vec<i128> {
    let mut values = Vec::new();
    for (a, b) in pair_chunks(shares) {
        assert_eq!(a.values().len(), b.values().len());
        let pairs = a.values().iter().zip(b.values());
        values.extend(pairs.map(|(a, &b)| a.wrapping_add(b)));
    }
    values
}

fn pair_chunks<T>(outputs: [Vec<(Chunk, T)>; 2]) -> impl Iterator<Item = (T, T)> {
    let [a, b] = outputs.map(|mut chunks| {
        chunks.sort_by_key(|(chunk, _)| chunk.index);
        chunks.into_iter().map(|(_, value)| value)
    });
    assert_eq!(
        a.len(),
        b.len(),
        "the parties have different numbers of chunks"
    );
    a.zip(b)
}
