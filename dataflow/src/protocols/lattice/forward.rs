//! The product with which every pass over some rows begins: both parties' features times the shared
//! weights.

use std::sync::Arc;

use caesar_crypto::lattice::{Forward, PrimeShares, WEIGHT_BITS};
use caesar_crypto::scale::{Logit, ProductWeight};
use caesar_crypto::{Party, RingShares};
use caesar_operators::{
    Chunk, Chunked, Chunks, Compute, Context, Flow, Grid, LatticeProduct, MatrixShard, Tile,
};
use serde::{Deserialize, Serialize};

use super::layout::Layout;
use super::momentum::{Weights, as_input};
use super::rows::WhitenedRows;
use crate::protocols::common::ByOwner;

/// One worker's part of that product.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ForwardOrder {
    /// The rows, in this worker's columns.
    pub(super) shard: Arc<MatrixShard>,
    pub(super) peer_grid: Grid,
    weights: ByOwner<PrimeShares<ProductWeight>>,
}

/// What every worker's order is cut from.
pub(super) struct ForwardProduct<'a> {
    table: &'a WhitenedRows,
    rows: &'a [u32],
    pub(super) grids: ByOwner<Grid>,
    weights: ByOwner<PrimeShares<ProductWeight>>,
}

impl<'a> ForwardProduct<'a> {
    /// For some `rows` of this party's `table`.
    pub(super) fn new(
        party: Party,
        layout: &Layout,
        table: &'a WhitenedRows,
        rows: &'a [u32],
        weights: &Weights,
    ) -> Self {
        let weights = as_input(weights, party, WEIGHT_BITS);
        Self {
            table,
            rows,
            grids: layout.grids(rows.len()),
            weights: layout.columns.map(|columns| weights.slice(columns.clone())),
        }
    }

    pub(super) fn order(&self, worker: u32) -> ForwardOrder {
        let grid = self.grids.own.clone();
        let mut tiles = Vec::new();
        for columns in of_worker(&grid.columns, worker) {
            tiles.extend(grid.rows.iter().map(|&rows| Tile {
                rows,
                columns,
                cells: self.table.cut(&self.rows[rows.range()], columns),
            }));
        }
        ForwardOrder {
            shard: Arc::new(MatrixShard { grid, tiles }),
            peer_grid: self.grids.peer.clone(),
            weights: self.weights.clone(),
        }
    }

    /// The chunks of rows whose logits one `worker` gets, each with the table's rows that are in it.
    pub(super) fn rows_of(&self, worker: u32) -> impl Iterator<Item = (Chunk, &[u32])> {
        of_worker(&self.grids.own.rows, worker).map(|chunk| (chunk, &self.rows[chunk.range()]))
    }
}

/// Those of the `chunks` that one `worker` has.
pub(super) fn of_worker(chunks: &[Chunk], worker: u32) -> impl Iterator<Item = Chunk> {
    let chunks = chunks.iter().copied();
    chunks.filter(move |chunk| chunk.worker == worker)
}

/// Shares of the rows' logits: both parties' features times their weights, added up.
pub(super) fn logits<'scope>(
    orders: Flow<'scope, ForwardOrder>,
    cx: &Context,
) -> Chunks<'scope, RingShares<Logit>> {
    let worker = orders.scope().index() as u32;
    let in_chunks = move |grid: &Grid, weights: &PrimeShares<ProductWeight>| {
        let chunks = of_worker(&grid.columns, worker);
        Vec::from_iter(chunks.map(|chunk| (chunk, weights.slice(chunk.range()))))
    };
    let of_own = move |order: ForwardOrder| in_chunks(&order.shard.grid, &order.weights.own);
    let of_peer = move |order: ForwardOrder| in_chunks(&order.peer_grid, &order.weights.peer);
    let own_weights = orders.clone().flat_map(of_own);
    let peer_weights = orders.clone().flat_map(of_peer);
    let shards = orders.clone().map(|order| order.shard);
    let peer_grids = orders.map(|order| order.peer_grid);

    let own_parts = own_weights.times_own_matrix::<Forward>(cx, &shards);
    let peer_parts = peer_weights.times_peer_matrix::<Forward>(cx, &peer_grids);
    let both = own_parts.pair(peer_parts);
    both.try_map(cx, |(chunk, (own, peer))| {
        Ok((chunk, own.add(&peer)?.into_logits()))
    })
}
