//! The dataflow of the `resident` protocol. Both parties run the same one, each on its own columns.
//!
//! ```text
//! orders ─► weights ─► sparse_multiply ─► share ─► sigmoid ─► residual
//!    │         ▲                                                 │
//!    │         └── next step ── gradient ◄── encrypt_and_add ◄───┘
//!    └───────────────── a step ahead ───────────────▲
//! ```

use std::sync::Arc;

use caesar_crypto::scale::{Logit, RefreshedWeight, ReleasedWeight, Scale, Score};
use caesar_crypto::sigmoid::Precision;
use caesar_crypto::{Ciphertexts, PeerKey, RingShares, StoredCiphertexts, sparse};
use caesar_operators::{
    Batch, Batches, Chunk, Chunks, Context, EncryptAndAdd, Fault, Flow, Gradient, Keys, Residual,
    RowWeighting, Share, Sigmoid, SparseMultiply, Weights,
};
use serde::{Deserialize, Serialize};

use super::into_shares::{self, SharingOrder};
use crate::protocols::common::take;
use crate::runtime::workers::{Graph, Reply};

/// A step of fewer rows has the accurate sigmoid. Its time goes to round trips and not to bytes, and
/// it has too few rows to average much noise out.
const LEAST_ROWS_TO_DITHER: usize = 128;

pub(super) struct ResidentGraph {
    pub(super) weighting: RowWeighting,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Order {
    Shard(ShardOrder),
    Refresh(SharingOrder<RefreshedWeight>),
    Release(SharingOrder<ReleasedWeight>),
}

/// An order that involves the worker's own weights.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum ShardOrder {
    Start(Vec<i128>),
    Restore(StoredCiphertexts<PeerKey>),
    Train(Arc<Batch<Logit>>),
    Score(Arc<Batch<Score>>),
    /// Multiplies each weight by its factor.
    Decay(Vec<u32>),
    /// Asks for the weights of a shard that has so many columns.
    Snapshot {
        columns: usize,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Answer {
    Scores(Chunk, RingShares<Score>),
    Snapshot {
        worker: usize,
        weights: StoredCiphertexts<PeerKey>,
    },
    Refreshed(Chunk, StoredCiphertexts<PeerKey>),
    /// This party's shares of its own weights.
    OwnReleased(Chunk, RingShares<ReleasedWeight>),
    /// This party's shares of the peer's weights.
    PeerReleased(Chunk, RingShares<ReleasedWeight>),
}

impl Answer {
    pub(super) fn into_scores(self) -> (Chunk, RingShares<Score>) {
        match self {
            Self::Scores(chunk, shares) => (chunk, shares),
            _ => unreachable!("only scores are outstanding"),
        }
    }
}

/// A batch, with a ciphertext for each of its columns: their weights, or their gradients.
type ByColumn<S> = (Arc<Batch<S>>, Ciphertexts<PeerKey>);

/// What the operator that holds the weights makes of an order.
enum Served {
    Train(ByColumn<Logit>),
    Score(ByColumn<Score>),
    Reply(Reply<Answer>),
}

impl Graph for ResidentGraph {
    type Order = Order;
    type Answer = Answer;

    fn build<'scope>(
        &self,
        orders: Flow<'scope, Order>,
        cx: &Context,
    ) -> Flow<'scope, Reply<Answer>> {
        let scope = orders.scope();
        let worker = scope.index();
        let (shard_orders, orders) = take!(orders, Order::Shard(order) => order);
        let (refreshes, orders) = take!(orders, Order::Refresh(order) => order);
        let (releases, _) = take!(orders, Order::Release(order) => order);

        // `weights` holds an order back until the step before is done, and these do not wait.
        let (batches, _) = take!(shard_orders.clone(), ShardOrder::Train(batch) => batch);

        let (next_step, updates) = Flow::feedback(scope);
        let no_weights = cx.keys.peer_key.zeros(0);
        let on_order =
            move |keys: &Keys, weights: &mut _, order| apply_order(keys, weights, order, worker);
        let served = shard_orders.weights(cx, no_weights, updates, add_gradient, on_order);
        let (training, served) = take!(served, Served::Train(batch) => batch);
        let (scoring, served) = take!(served, Served::Score(batch) => batch);
        let (replies, _) = take!(served, Served::Reply(reply) => reply);

        let gradients = logits(training, cx)
            .sigmoid_at(cx, batches.rows(|batch| precision(batch)))
            .residual(cx, &batches, self.weighting)
            .encrypt_and_add(cx, &batches)
            .gradient(cx, &batches);
        gradients.clone().connect_loop(next_step);

        let scores = logits(scoring, cx).map(|(chunk, shares)| Answer::Scores(chunk, shares));
        Flow::concatenate(
            scope,
            [
                replies,
                gradients.map(|_| Reply::Done),
                scores.map(Reply::Answer),
                into_shares::refresh(refreshes, cx).map(Reply::Answer),
                into_shares::release(releases, cx).map(Reply::Answer),
            ],
        )
    }
}

/// Shares of the rows' logits, to which each party contributes its own features times its weights.
fn logits<'scope, S: Scale>(
    weights: Flow<'scope, ByColumn<S>>,
    cx: &Context,
) -> Chunks<'scope, RingShares<S>> {
    let batches = weights.clone().map(|(batch, _)| batch);
    let packings = batches.rows(|batch| batch.packing);
    weights.sparse_multiply(cx).share(cx, packings)
}

fn precision(batch: &Batch<Logit>) -> Precision {
    if batch.matrix.rows() < LEAST_ROWS_TO_DITHER {
        Precision::Accurate
    } else {
        Precision::Dithered
    }
}

fn add_gradient(
    keys: &Keys,
    weights: &mut Ciphertexts<PeerKey>,
    (batch, gradient): ByColumn<Logit>,
) -> Result<(), Fault> {
    let before = weights.pick(batch.positions());
    let after = keys.peer_key.add(&before, &gradient)?;
    weights.place(batch.positions(), &after)?;
    Ok(())
}

/// The list of `weights` grows only when a column is needed. One that is past its end is zero.
fn apply_order(
    keys: &Keys,
    weights: &mut Ciphertexts<PeerKey>,
    order: ShardOrder,
    worker: usize,
) -> Result<Served, Fault> {
    let key = &keys.peer_key;
    let served = match order {
        ShardOrder::Train(batch) => Served::Train(with_weights(batch, keys, weights)),
        ShardOrder::Score(batch) => Served::Score(with_weights(batch, keys, weights)),
        ShardOrder::Snapshot { columns } => {
            weights.grow(key, columns);
            let weights = key.store(weights);
            Served::Reply(Reply::Answer(Answer::Snapshot { worker, weights }))
        }
        ShardOrder::Start(integers) => {
            *weights = key.embed(&integers);
            Served::Reply(Reply::Done)
        }
        ShardOrder::Restore(stored) => {
            *weights = key.restore(&stored)?;
            Served::Reply(Reply::Done)
        }
        ShardOrder::Decay(factors) => {
            *weights = sparse::scale(key, weights, &factors[..weights.len()])?;
            Served::Reply(Reply::Done)
        }
    };
    Ok(served)
}

fn with_weights<S>(
    batch: Arc<Batch<S>>,
    keys: &Keys,
    weights: &mut Ciphertexts<PeerKey>,
) -> ByColumn<S> {
    if let Some(last) = batch.positions().max() {
        weights.grow(&keys.peer_key, last + 1);
    }
    let of_batch = weights.pick(batch.positions());
    (batch, of_batch)
}
