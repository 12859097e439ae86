//! The dataflow of the `paper` protocol.
//!
//! A worker has blocks of this party's columns, which are its feature shard, and blocks of the
//! peer's. For both it holds this party's shares of the weights. A step is [`logits`],
//! [`truncate`], the cubic, the residual and [`gradients`], whose updates go round the feedback
//! edge.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use caesar_crypto::cubic::Cubic;
use caesar_crypto::scale::{CubicLogit, DecayedWeight, FullLogit, Ring128, ScaledResidual};
use caesar_crypto::{Ciphertexts, EncryptedSums, IntegerShares, PeerKey, RingShares, sparse};
use caesar_operators::{
    Accept, AddShares, Batch, Batches, Chunk, Chunked, Chunks, Compute, Context, Encrypt,
    EvaluateCubic, Flow, Gradient, Lane, LocalGradient, LocalMultiply, Mask, Open, Residual,
    RowWeighting, Share, SparseMultiply, Stage, Weights,
};
use serde::{Deserialize, Serialize};

use super::bounds::column_packing;
use super::shard::{ColumnOwner, SharedWeights, WeightUpdate};
use crate::optimiser::DECAY_BITS;
use crate::protocols::common::{ByOwner, take};
use crate::runtime::workers::{Graph, Reply};

pub(super) struct PaperGraph {
    pub(super) cubic: Cubic,
    pub(super) weighting: RowWeighting,
}

/// All that a worker keeps from step to step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ShardState {
    pub(super) shares: SharedWeights,
    /// Fractional bits of a logit.
    pub(super) scale_bits: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Order {
    Load(ShardState),
    Train(Arc<Batch<FullLogit>>),
    Score(Arc<Batch<FullLogit>>),
    /// Multiplies each of this party's weights by its factor.
    Decay(Vec<u32>),
    Snapshot,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Answer {
    Scores(Chunk, RingShares<FullLogit>),
    Snapshot {
        worker: usize,
        shares: SharedWeights,
    },
}

impl Answer {
    pub(super) fn into_scores(self) -> (Chunk, RingShares<FullLogit>) {
        match self {
            Self::Scores(chunk, shares) => (chunk, shares),
            _ => unreachable!("only scores are outstanding"),
        }
    }
}

/// The state as it stands at one step, with what is to be done with it: a batch, or a decay's
/// factors.
type WithState<T> = (Rc<ShardState>, T);
type BatchWithState = WithState<Arc<Batch<FullLogit>>>;

/// What the operator that holds the weights makes of an order.
enum Served {
    Train(BatchWithState),
    Score(BatchWithState),
    Decay(WithState<Vec<u32>>),
    Reply(Reply<Answer>),
}

impl Graph for PaperGraph {
    type Order = Order;
    type Answer = Answer;

    fn build<'scope>(
        &self,
        orders: Flow<'scope, Order>,
        cx: &Context,
    ) -> Flow<'scope, Reply<Answer>> {
        let scope = orders.scope();
        let worker = scope.index();
        let (next_step, updates) = Flow::feedback(scope);
        let served = orders.weights(
            cx,
            ShardState::default(),
            updates,
            |_, state, update| Ok(state.shares.apply(update)?),
            move |_, state, order| Ok(apply_order(state, order, worker)),
        );
        let (training, served) = take!(served, Served::Train(step) => step);
        let (scoring, served) = take!(served, Served::Score(step) => step);
        let (decays, served) = take!(served, Served::Decay(step) => step);
        let (replies, _) = take!(served, Served::Reply(reply) => reply);

        let batches = training.clone().map(|(_, batch)| batch);
        let residuals = truncate(logits(&training, cx), &training, cx)
            .evaluate_cubic(cx, self.cubic)
            .residual(cx, &batches, self.weighting)
            .map_values(IntegerShares::into_ring);
        let (updates, nearly_done) = gradients(residuals, &training, cx);
        updates.concat(decay(&decays, cx)).connect_loop(next_step);

        let scores = logits(&scoring, cx).map(|(chunk, shares)| Answer::Scores(chunk, shares));
        Flow::concatenate(
            scope,
            [
                replies,
                nearly_done.map(|()| Reply::Done),
                decays.map(|_| Reply::Done),
                scores.map(Reply::Answer),
            ],
        )
    }
}

fn apply_order(state: &mut ShardState, order: Order, worker: usize) -> Served {
    match order {
        Order::Train(batch) => Served::Train((Rc::new(state.clone()), batch)),
        Order::Score(batch) => Served::Score((Rc::new(state.clone()), batch)),
        Order::Decay(factors) => Served::Decay((Rc::new(state.clone()), factors)),
        Order::Snapshot => {
            let shares = state.shares.clone();
            Served::Reply(Reply::Answer(Answer::Snapshot { worker, shares }))
        }
        Order::Load(loaded) => {
            *state = loaded;
            Served::Reply(Reply::Done)
        }
    }
}

/// This worker's blocks of one party's columns. `take` makes each block's value from the step, and
/// from the block's positions in the worker's list of shares.
fn blocks<'scope, T: Clone + 'static, R: 'static>(
    steps: &Flow<'scope, WithState<T>>,
    owner: ColumnOwner,
    take: impl Fn(&WithState<T>, Range<usize>) -> R + 'static,
) -> Chunks<'scope, R> {
    steps.clone().flat_map(move |step| {
        let (state, _) = &step;
        let mut blocks = Vec::new();
        for (block, span) in state.shares.blocks.spans(owner) {
            blocks.push((block, take(&step, span)));
        }
        blocks
    })
}

/// Protocol 1, line 1, both ways: gives the peer's shares of this party's weights, encrypted.
fn swap_shares<'scope, T: Clone + 'static>(
    steps: &Flow<'scope, WithState<T>>,
    cx: &Context,
) -> Chunks<'scope, Ciphertexts<PeerKey>> {
    let shares = blocks(steps, ColumnOwner::Peer, |(state, _), span| {
        state.shares.peer.pick(span).signed()
    });
    shares.encrypt(cx, Lane::Weights);
    blocks(steps, ColumnOwner::Own, |_, span| span.len()).accept(cx, Lane::Weights)
}

/// Protocol 2 on columns, both ways: gives shares of this party's sums, and shares of the peer's.
fn share_columns<'scope, S: Ring128, T: Clone + 'static>(
    sums: Chunks<'scope, Vec<EncryptedSums<PeerKey>>>,
    steps: &Flow<'scope, WithState<T>>,
    cx: &Context,
) -> ByOwner<Chunks<'scope, RingShares<S>>> {
    let packing = column_packing(cx.keys.kind());
    let packings = |owner| blocks(steps, owner, move |_, _| packing);
    ByOwner {
        own: sums.mask(cx, Lane::Gradients, packings(ColumnOwner::Own)),
        peer: packings(ColumnOwner::Peer).open(cx, Lane::Gradients),
    }
}

/// Shares of `z`: this party's features times its own shares in the clear, and times the peer's by
/// Protocol 1.
fn logits<'scope>(
    steps: &Flow<'scope, BatchWithState>,
    cx: &Context,
) -> Chunks<'scope, RingShares<FullLogit>> {
    let batches = steps.clone().map(|(_, batch)| batch);
    let own_shares = steps.clone().map(|(state, batch)| {
        let picked = state.shares.own.pick(batch.positions());
        (batch, picked)
    });
    let peer_blocks = swap_shares(steps, cx).gather_to(batches.clone());
    let peer_shares = peer_blocks.compute(cx, Stage::SparseMultiply, |keys, _, (batch, blocks)| {
        let picked = Ciphertexts::concat(&keys.peer_key, &blocks).pick(batch.positions());
        Ok((batch, picked))
    });
    peer_shares
        .sparse_multiply(cx)
        .share(cx, batches.rows(|batch| batch.packing))
        .add_shares(cx, own_shares.local_multiply(cx))
}

/// Drops the fractional bits that the polynomial has no room for.
fn truncate<'scope>(
    logits: Chunks<'scope, RingShares<FullLogit>>,
    steps: &Flow<'scope, BatchWithState>,
    cx: &Context,
) -> Chunks<'scope, RingShares<CubicLogit>> {
    let party = cx.keys.party;
    let worker = logits.scope().index() as u32;
    let excess = steps.clone().flat_map(move |(state, batch)| {
        let own = batch.chunks.iter().filter(|chunk| chunk.worker == worker);
        own.map(|&chunk| (chunk, state.scale_bits - CubicLogit::FRACTION_BITS))
            .collect::<Vec<_>>()
    });
    logits
        .pair(excess)
        .map_values(move |(logits, excess)| logits.truncate(party, excess))
}

/// Shares of `Xᵀ·e` as updates to the weights, in the same two parts as the logits.
///
/// The second stream has one record once the step is nearly done. The coordinator may send the next
/// order then, since the weights' operator holds that back until the updates are in.
fn gradients<'scope>(
    residuals: Chunks<'scope, RingShares<ScaledResidual>>,
    steps: &Flow<'scope, BatchWithState>,
    cx: &Context,
) -> (Flow<'scope, WeightUpdate>, Flow<'scope, ()>) {
    let batches = steps.clone().map(|(_, batch)| batch);
    residuals
        .clone()
        .map_values(|shares| shares.signed())
        .encrypt(cx, Lane::Residuals);
    let encrypted = residuals
        .clone()
        .map_values(|shares| shares.len())
        .accept(cx, Lane::Residuals)
        .gradient(cx, &batches);
    let nearly_done = encrypted.clone().map(|_| ());

    // Every block is masked and sent, whether or not this batch has a non-zero in it.
    let sums = encrypted.try_map(cx, |(batch, gradient)| {
        Ok(EncryptedSums::at_targets(&batch.columns, gradient)?)
    });
    let spans =
        blocks(steps, ColumnOwner::Own, |_, span| span).map(|(block, span)| (block, (block, span)));
    let sums = spans.gather_to(sums).flat_map(|(sums, spans)| {
        spans
            .into_iter()
            .map(move |(block, span)| (block, vec![sums.slice(span)]))
    });
    let shared = share_columns(sums, steps, cx);
    let add = |owner| {
        move |(block, shares)| WeightUpdate::Add {
            owner,
            block,
            shares,
        }
    };
    let local = residuals.local_gradient(cx, &batches);
    let updates = Flow::concatenate(
        steps.scope(),
        [
            local.map(|(batch, shares)| WeightUpdate::AddAt {
                positions: batch.columns.clone(),
                shares,
            }),
            shared.own.map(add(ColumnOwner::Own)),
            shared.peer.map(add(ColumnOwner::Peer)),
        ],
    );
    (updates, nearly_done)
}

/// L2: Protocol 1 with a diagonal matrix of factors, which only the columns' owner knows.
fn decay<'scope>(
    steps: &Flow<'scope, WithState<Vec<u32>>>,
    cx: &Context,
) -> Flow<'scope, WeightUpdate> {
    let factors = blocks(steps, ColumnOwner::Own, |(_, factors), span| {
        factors[span].to_vec()
    });
    let peer_shares = swap_shares(steps, cx).pair(factors.clone());
    let scaled = peer_shares.compute(
        cx,
        Stage::Gradient,
        |keys, _, (block, (shares, factors))| {
            let scaled = sparse::scale(&keys.peer_key, &shares, &factors)?;
            Ok((block, vec![EncryptedSums::whole(scaled)]))
        },
    );
    let own_shares = blocks(steps, ColumnOwner::Own, |(state, _), span| {
        state.shares.own.pick(span)
    });
    let local = own_shares
        .pair(factors)
        .try_map(cx, |(block, (shares, factors))| {
            Ok((block, sparse::scale_shares(&shares, &factors)?))
        });
    let shared = share_columns(scaled, steps, cx);

    let party = cx.keys.party;
    let replace = |owner| {
        move |(block, shares): (_, RingShares<DecayedWeight>)| WeightUpdate::Replace {
            owner,
            block,
            shares: shares.truncate(party, DECAY_BITS),
        }
    };
    let own = shared
        .own
        .add_shares(cx, local)
        .map(replace(ColumnOwner::Own));
    own.concat(shared.peer.map(replace(ColumnOwner::Peer)))
}
