//! The dataflow of one `lattice` step. Both parties run the same one.
//!
//! ```text
//!            ┌► times_own_matrix ──┐                         ┌► times_own_matrix ──► lift ─┐
//! weights ───┤      (forward)      ├─► sigmoid ─► residual ──┤      (backward)             ├─► change
//!            └► times_peer_matrix ─┘                         └► times_peer_matrix ─► lift ─┘
//! ```
//!
//! The workers keep nothing from step to step. An order brings the shares of the weights, and the
//! answers take the gradient's change and the rows' residuals back to the coordinator.

use std::sync::Arc;

use caesar_crypto::RingShares;
use caesar_crypto::lattice::{Backward, PrimeShares};
use caesar_crypto::scale::{GradientSum, Probability, ProductResidual};
use caesar_operators::{
    Chunk, ChunkTargets, Chunked, Chunks, Compute, Context, Flow, Grid, LatticeProduct, Lift,
    MatrixShard, Residual, RowWeighting, Sigmoid, Stage, Tile,
};
use serde::{Deserialize, Serialize};

use super::bounds::finer_reply_bits;
use super::forward::{ForwardOrder, logits};
use crate::protocols::common::ByOwner;
use crate::runtime::workers::{Graph, Reply};

pub(super) struct LatticeGraph {
    pub(super) weighting: RowWeighting,
}

/// One worker's part of a step.
#[derive(Serialize, Deserialize)]
pub(super) struct StepOrder {
    pub(super) forward: ForwardOrder,
    pub(super) penalties: ByOwner<PenaltyOrder>,
    /// The penalty's rows, in this worker's columns.
    pub(super) penalty_tiles: Vec<Tile>,
    /// This worker's chunks of the batch's rows.
    pub(super) rows: Vec<(Chunk, RowsOrder)>,
    pub(super) residual_bits: u32,
}

/// What a step needs to know of one party's penalty, apart from its cells.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PenaltyOrder {
    pub(super) rows: Chunk,
    /// What the penalty's rows are multiplied by in the backward product.
    pub(super) offsets: PrimeShares<ProductResidual>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct RowsOrder {
    pub(super) targets: ChunkTargets,
    /// The rows' residuals in the epoch before.
    pub(super) earlier: PrimeShares<ProductResidual>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Answer {
    Residuals(Chunk, PrimeShares<ProductResidual>),
    /// The change in the gradient of some of this party's columns.
    OwnChange(Chunk, RingShares<GradientSum>),
    /// The same for some of the peer's.
    PeerChange(Chunk, RingShares<GradientSum>),
}

type Orders<'scope> = Flow<'scope, Arc<StepOrder>>;
type Residuals<'scope> = Chunks<'scope, PrimeShares<ProductResidual>>;
/// Picks one party's penalty from an order.
type Side = fn(&StepOrder) -> &PenaltyOrder;

const OWN: Side = |order| &order.penalties.own;
const PEER: Side = |order| &order.penalties.peer;

impl Graph for LatticeGraph {
    type Order = Arc<StepOrder>;
    type Answer = Answer;

    fn build<'scope>(&self, orders: Orders<'scope>, cx: &Context) -> Flow<'scope, Reply<Answer>> {
        let targets = of_rows(&orders, |_, rows| rows.targets.clone());
        let bits = of_rows(&orders, |order, _| order.residual_bits);
        let forward = orders.clone().map(|order| order.forward.clone());
        let residuals = logits(forward, cx)
            .sigmoid(cx)
            .raw_residual(cx, targets, self.weighting)
            .pair(bits)
            .compute(cx, Stage::Sigmoid, |keys, _, (chunk, (integers, bits))| {
                let from_bits = Probability::FRACTION_BITS;
                let shares = PrimeShares::from_integers(&integers, keys.party, from_bits, bits);
                Ok((chunk, shares))
            });

        let earlier = of_rows(&orders, |_, rows| rows.earlier.clone());
        let both = residuals.clone().pair(earlier);
        let changes = both.try_map(cx, |(chunk, (now, earlier))| {
            Ok((chunk, now.subtract(&earlier)?))
        });
        let ByOwner { own, peer } = gradients(changes, &orders, cx);

        let answers = Flow::concatenate(
            orders.scope(),
            [
                residuals.map(|(chunk, shares)| Answer::Residuals(chunk, shares)),
                own.map(|(chunk, shares)| Answer::OwnChange(chunk, shares)),
                peer.map(|(chunk, shares)| Answer::PeerChange(chunk, shares)),
            ],
        );
        answers.map(Reply::Answer)
    }
}

/// Shares of each party's transposed features times the `residuals`, and of its penalty.
fn gradients<'scope>(
    residuals: Residuals<'scope>,
    orders: &Orders<'scope>,
    cx: &Context,
) -> ByOwner<Chunks<'scope, RingShares<GradientSum>>> {
    let shards = orders.clone().map(|order| {
        let batch = &order.forward.shard;
        Arc::new(MatrixShard {
            grid: order.backward_grid(&batch.grid, OWN),
            tiles: [&batch.tiles[..], &order.penalty_tiles].concat(),
        })
    });
    let peer_grids = orders
        .clone()
        .map(|order| order.backward_grid(&order.forward.peer_grid, PEER));
    let own = residuals
        .clone()
        .concat(offsets(orders, OWN))
        .times_own_matrix::<Backward>(cx, &shards)
        .lift_as_owner(cx);
    let peer = residuals
        .concat(offsets(orders, PEER))
        .times_peer_matrix::<Backward>(cx, &peer_grids)
        .lift_as_key_holder(cx);
    ByOwner { own, peer }
}

impl StepOrder {
    /// One party's `batch` as the backward product takes it, with the penalty's rows.
    fn backward_grid(&self, batch: &Grid, side: Side) -> Grid {
        let mut grid = batch.clone();
        grid.rows.push(side(self).rows);
        grid.finer_reply_bits = finer_reply_bits(self.residual_bits);
        grid
    }
}

/// This worker's chunks of rows, each with something taken from the order.
fn of_rows<'scope, T: 'static>(
    orders: &Orders<'scope>,
    take: fn(&StepOrder, &RowsOrder) -> T,
) -> Chunks<'scope, T> {
    orders.clone().flat_map(move |order| {
        let chunks = order.rows.iter();
        Vec::from_iter(chunks.map(|(chunk, rows)| (*chunk, take(&order, rows))))
    })
}

/// What stands for residuals in one party's penalty rows, if this worker has those.
fn offsets<'scope>(orders: &Orders<'scope>, side: Side) -> Residuals<'scope> {
    let worker = orders.scope().index() as u32;
    orders.clone().flat_map(move |order| {
        let penalty = side(&order);
        let is_here = penalty.rows.worker == worker;
        is_here.then(|| (penalty.rows, penalty.offsets.clone()))
    })
}
