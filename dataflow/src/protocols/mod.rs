//! The dataflow graphs. Every worker builds them alike; the coordinator feeds them [`Order`]s and hears [`Reply`]s.

pub(crate) mod matching;
mod paper;
mod resident;
mod unseal;

use std::sync::Arc;

use caesar_crypto::cubic::Cubic;
use caesar_crypto::scale::{FullLogit, Logit, RefreshedWeight, ReleasedWeight, Score};
use caesar_crypto::{Packing, PeerKey, RingShares, StoredCiphertexts};
use caesar_operators::{Batch, Chunk, ColumnBlocks, Context, Flow, RowWeighting, WorkerCost};
use serde::{Deserialize, Serialize};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, OkErr};

/// What shapes the model's graph. Both parties have the same.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Design {
    /// The polynomial of the paper's protocol, or `None` for the resident one.
    pub(crate) cubic: Option<Cubic>,
    /// Whether residuals are weighed by class.
    pub(crate) weighed: bool,
}

/// What one worker is to do at one timestamp. At each, all workers of both parties get the same kind of order.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Order {
    Shard(ShardOrder),
    Release(Unsealing<ReleasedWeight>),
    Refresh(Unsealing<RefreshedWeight>),
    Report,
}

/// An order that involves a shard's weights.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ShardOrder {
    /// Sets the weights to integers that this party knows.
    Start(Vec<i128>, Columns),
    /// Sets the weights to what [`ShardOrder::Snapshot`] gave.
    Restore(ShardImage, Columns),
    Train(Arc<Batch<Logit>>),
    Score(Arc<Batch<Score>>),
    TrainPaper(Arc<Batch<FullLogit>>),
    ScorePaper(Arc<Batch<FullLogit>>),
    /// Multiplies each weight by its factor.
    Decay(Vec<u32>),
    /// Asks for this many weights.
    Snapshot(usize),
}

/// What the paper's protocol must know of a shard's columns. The resident one needs none of it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Columns {
    pub(crate) blocks: ColumnBlocks,
    /// Fractional bits of a logit.
    pub(crate) scale_bits: u32,
}

/// Weights as records of a fixed size: ciphertexts, or in the paper's protocol shares of both parties' weights.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ShardImage {
    pub(crate) own: Vec<u8>,
    pub(crate) peer: Vec<u8>,
}

/// One worker's part of turning both parties' encrypted weights into shares.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Unsealing<S> {
    pub(crate) packing: Packing<S>,
    pub(crate) own: Vec<(Chunk, StoredCiphertexts<PeerKey>)>,
    pub(crate) peer: Vec<Chunk>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Reply {
    /// One worker has done an order that gives nothing back.
    Done,
    Scores(Chunk, RingShares<Score>),
    FullLogits(Chunk, RingShares<FullLogit>),
    /// Shares of one chunk of this party's weights.
    Shares(Chunk, RingShares<ReleasedWeight>),
    /// Shares of one chunk of the peer's weights.
    PeerShares(Chunk, RingShares<ReleasedWeight>),
    Refreshed(Chunk, StoredCiphertexts<PeerKey>),
    Image(usize, ShardImage),
    Work(usize, Box<WorkerCost>),
}

/// Builds the graph that trains, scores and unseals.
pub(crate) fn model<'scope>(
    orders: Flow<'scope, Order>,
    cx: &Context,
    design: Design,
) -> Flow<'scope, Reply> {
    let scope = orders.scope();
    let (shard_orders, orders) = take!(orders, Order::Shard(order) => order);
    let (releases, orders) = take!(orders, Order::Release(unsealing) => unsealing);
    let (refreshes, reports) = take!(orders, Order::Refresh(unsealing) => unsealing);
    let weighting = if design.weighed {
        RowWeighting::ByClass
    } else {
        RowWeighting::Uniform
    };
    let learning = match design.cubic {
        None => resident::graph(shard_orders, cx, weighting),
        Some(cubic) => paper::graph(shard_orders, cx, cubic, weighting),
    };
    let released = unseal::release(releases, cx);
    let refreshed = unseal::refresh(refreshes, cx);
    let worker = scope.index();
    let cx = cx.clone();
    scope.concatenate([
        learning,
        released,
        refreshed,
        reports.map(move |_| Reply::Work(worker, cx.cost().into())),
    ])
}

/// Splits a stream into the records that match a pattern, mapped, and the rest.
macro_rules! take {
    ($flow:expr, $pattern:pat => $taken:expr) => {
        $crate::protocols::split($flow, |record| match record {
            $pattern => Ok($taken),
            other => Err(other),
        })
    };
}
use take;

fn split<'scope, D: 'static, T: 'static>(
    flow: Flow<'scope, D>,
    test: fn(D) -> Result<T, D>,
) -> (Flow<'scope, T>, Flow<'scope, D>) {
    flow.ok_err(test)
}
