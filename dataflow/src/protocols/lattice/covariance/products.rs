//! Having the workers multiply each party's plain matrix by a shared one, and lift the result.
//!
//! The two are apart, because a result may have to be added to another before it is small enough to
//! be lifted.

use std::ops::Range;
use std::sync::Arc;
use std::thread;

use caesar_crypto::lattice::{BlockShape, DenseMatrix, PrimeShares, Unrounded};
use caesar_crypto::scale::MatrixEntry;
use caesar_crypto::{Party, RingShares};
use caesar_operators::{Chunk, Context, Flow, Grid, LatticeProduct, Lift, MatrixShard, Tile};
use serde::{Deserialize, Serialize};

use crate::diagnostics::Error;
use crate::protocols::common::{ByOwner, in_chunk_order};
use crate::protocols::lattice::forward::of_worker;
use crate::runtime::Runtime;
use crate::runtime::workers::{Graph, Reply};

/// A plain matrix is multiplied a part of its columns at a time, with at most so many cells. Smaller
/// parts would take less memory, and send the shared matrix more often.
const CELLS_IN_A_PART: usize = 1 << 24;
/// A part's rows are cut into so many chunks for each worker, so that the first is multiplied while
/// the later ones are still on their way.
const ROW_CHUNKS_FOR_A_WORKER: usize = 4;
/// The most entries that are lifted in one message, which then has under 1 MiB.
const LIFTED_IN_A_CHUNK: usize = 1 << 16;

pub(super) type Entries = PrimeShares<MatrixEntry>;

/// Makes the cells in some rows and some columns of this party's plain matrix.
pub(super) type Cells<'a> = &'a (dyn Fn(Range<usize>, Range<usize>) -> DenseMatrix + Sync);

/// All that both parties have of one product `Mᵀ·S`, where `M` is plain and `S` is shared.
#[derive(Clone, Copy)]
pub(super) struct Factors<'a> {
    /// The columns of `M`, which are the rows of the result.
    pub(super) columns: usize,
    /// The columns of `S`, and of the result.
    pub(super) vectors: usize,
    /// This party's shares of `S`, row by row.
    pub(super) shares: &'a Entries,
}

impl Factors<'_> {
    fn rows(&self) -> usize {
        self.shares.len() / self.vectors
    }

    /// The columns in the part with this `index`, of which there are none past the last.
    fn part(&self, index: usize) -> Range<usize> {
        let width = CELLS_IN_A_PART.div_ceil(self.rows());
        self.columns.min(index * width)..self.columns.min((index + 1) * width)
    }

    /// How a `part` is cut over the workers.
    fn grid(&self, runtime: Runtime, part: &Range<usize>) -> Grid {
        let rows = if part.is_empty() { 0 } else { self.rows() };
        let shape = BlockShape::cheapest_for_vectors(rows, part.len(), self.vectors);
        let breadth = runtime.peer.most_workers();
        let deal = |count, unit, chunks| Chunk::deal(count, unit, chunks, runtime.workers.count());
        Grid {
            shape,
            finer_reply_bits: 0,
            rows: deal(rows, shape.height(), ROW_CHUNKS_FOR_A_WORKER * breadth),
            columns: deal(part.len(), shape.width(), breadth),
        }
    }

    /// One `worker`'s chunks of the shares.
    fn shares_of(&self, grid: &Grid, worker: u32) -> Vec<(Chunk, Entries)> {
        let with_shares = |chunk: Chunk| {
            let Range { start, end } = chunk.range();
            let entries = start * self.vectors..end * self.vectors;
            (chunk, self.shares.slice(entries))
        };
        of_worker(&grid.rows, worker).map(with_shares).collect()
    }
}

/// Shares of two products, row by row: one with this party's plain `cells`, and one with the peer's.
pub(super) fn multiply(
    runtime: Runtime,
    factors: ByOwner<Factors>,
    cells: Cells,
) -> Result<ByOwner<Entries>, Error> {
    let mut results = ByOwner {
        own: Vec::new(),
        peer: Vec::new(),
    };
    let mut parts = (0..).map_while(|index| Part::cut(runtime, &factors, cells, index));
    let mut next = parts.next();
    while let Some(Part { orders, answers }) = next {
        runtime.workers.request::<ProductGraph>(orders);
        next = parts.next();
        let mut own = Vec::new();
        let mut peer = Vec::new();
        for answer in runtime.workers.answers::<ProductGraph>(answers)? {
            match answer {
                ProductAnswer::Own(chunk, shares) => own.push((chunk, shares)),
                ProductAnswer::Peer(chunk, shares) => peer.push((chunk, shares)),
            }
        }
        results.own.extend(in_chunk_order(own));
        results.peer.extend(in_chunk_order(peer));
    }
    Ok(results.map(|chunks| Entries::concat(chunks)))
}

/// The workers' orders for one part of both products.
struct Part {
    orders: Vec<Arc<ProductOrder>>,
    answers: usize,
}

impl Part {
    /// It is `None` if neither product has a part with this `index`.
    fn cut(
        runtime: Runtime,
        factors: &ByOwner<Factors>,
        cells: Cells,
        index: usize,
    ) -> Option<Self> {
        let grids = factors.map(|factors| factors.grid(runtime, &factors.part(index)));
        let answers = grids.own.columns.len() + grids.peer.columns.len();
        if answers == 0 {
            return None;
        }
        let first = factors.own.part(index).start;
        let tile = |rows: Chunk, columns: Chunk| {
            let Range { start, end } = columns.range();
            Tile {
                rows,
                columns,
                cells: Arc::new(cells(rows.range(), first + start..first + end)),
            }
        };
        let order = |worker: u32| {
            let grid = grids.own.clone();
            let mut tiles = Vec::new();
            for columns in of_worker(&grid.columns, worker) {
                tiles.extend(grid.rows.iter().map(|&rows| tile(rows, columns)));
            }
            Arc::new(ProductOrder {
                shard: Arc::new(MatrixShard { grid, tiles }),
                peer_grid: grids.peer.clone(),
                shares: ByOwner {
                    own: factors.own.shares_of(&grids.own, worker),
                    peer: factors.peer.shares_of(&grids.peer, worker),
                },
            })
        };
        // Making a cell takes about as long as multiplying it.
        let orders = thread::scope(|scope| {
            let start = |worker| scope.spawn(move || order(worker as u32));
            let threads: Vec<_> = runtime.each_worker().map(start).collect();
            let outcomes = threads.into_iter().map(|thread| thread.join());
            outcomes
                .map(|outcome| outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        Some(Self { orders, answers })
    }
}

pub(crate) struct ProductGraph;

/// One worker's part of both products.
#[derive(Serialize, Deserialize)]
pub(crate) struct ProductOrder {
    shard: Arc<MatrixShard>,
    peer_grid: Grid,
    /// This worker's chunks of rows of the shared matrices.
    shares: ByOwner<Vec<(Chunk, Entries)>>,
}

/// Some rows of the product with this party's matrix, or with the peer's.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ProductAnswer {
    Own(Chunk, Entries),
    Peer(Chunk, Entries),
}

impl Graph for ProductGraph {
    type Order = Arc<ProductOrder>;
    type Answer = ProductAnswer;

    fn build<'scope>(
        &self,
        orders: Flow<'scope, Self::Order>,
        cx: &Context,
    ) -> Flow<'scope, Reply<ProductAnswer>> {
        let shards = orders.clone().map(|order| order.shard.clone());
        let peer_grids = orders.clone().map(|order| order.peer_grid.clone());
        let own = orders
            .clone()
            .flat_map(|order| order.shares.own.clone())
            .times_own_matrix::<Unrounded>(cx, &shards)
            .map(|(chunk, shares)| ProductAnswer::Own(chunk, shares));
        let peer = orders
            .flat_map(|order| order.shares.peer.clone())
            .times_peer_matrix::<Unrounded>(cx, &peer_grids)
            .map(|(chunk, shares)| ProductAnswer::Peer(chunk, shares));
        own.concat(peer).map(Reply::Answer)
    }
}

/// The same `entries` modulo 2^128. Each must be within a quarter of the prime.
pub(super) fn lift(runtime: Runtime, entries: &Entries) -> Result<RingShares<MatrixEntry>, Error> {
    let count = entries.len().div_ceil(LIFTED_IN_A_CHUNK);
    let count = count.next_multiple_of(runtime.peer.most_workers());
    let chunks = Chunk::deal(entries.len(), 1, count, runtime.workers.count());
    let order = |worker| {
        let own = of_worker(&chunks, worker as u32);
        Vec::from_iter(own.map(|chunk| (chunk, entries.slice(chunk.range()))))
    };
    let orders = runtime.each_worker().map(order);
    let answers = runtime.workers.ask::<LiftGraph>(orders, chunks.len())?;
    Ok(RingShares::concat(&in_chunk_order(answers)))
}

pub(crate) struct LiftGraph;

impl Graph for LiftGraph {
    type Order = Vec<(Chunk, Entries)>;
    type Answer = (Chunk, RingShares<MatrixEntry>);

    fn build<'scope>(
        &self,
        orders: Flow<'scope, Self::Order>,
        cx: &Context,
    ) -> Flow<'scope, Reply<Self::Answer>> {
        let chunks = orders.flat_map(|chunks| chunks);
        // Either party could play either part.
        let lifted = match cx.keys.party {
            Party::A => chunks.lift_as_owner(cx),
            Party::B => chunks.lift_as_key_holder(cx),
        };
        lifted.map(Reply::Answer)
    }
}
