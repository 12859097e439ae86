//! The `paper` protocol: Algorithm 1, with every weight in additive shares modulo 2^128.
//!
//! A worker has blocks of this party's columns, which are its feature shard, and blocks of the
//! peer's. For both it holds this party's shares. `docs/protocol.md` sets each line of the algorithm
//! beside the function here that does it.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use caesar_crypto::cubic::Cubic;
use caesar_crypto::scale::{CubicLogit, DecayedWeight, FullLogit, Ring128, ScaledResidual};
use caesar_crypto::{
    Ciphertexts, EncryptedSums, IntegerShares, Packing, PeerKey, RingShares, sparse,
};
use caesar_operators::{
    Accept, AddShares, Batch, Batches, Chunked, Chunks, ColumnOwner, Compute, Context, Encrypt,
    EvaluateCubic, Flow, Gradient, Lane, LocalGradient, LocalMultiply, Mask, Open, Residual,
    RowWeighting, Share, SharedWeights, SparseMultiply, Stage, WeightUpdate, Weights,
};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, Concatenate, ConnectLoop, Feedback};

use super::{Columns, Reply, ShardImage, ShardOrder, take};
use crate::optimiser::{DECAY_BITS, VALUE_BITS};

/// A gradient is a sum over at most 2^20 rows of a feature times a share. A decayed share is smaller.
const GRADIENT_BOUND_BITS: u32 = 20 + VALUE_BITS + 127;

#[derive(Clone, Default)]
struct State {
    shares: SharedWeights,
    scale_bits: u32,
}

/// The shares as they stand, with what is to be done with them.
type Round<T> = (Rc<State>, T);
type BatchRound = Round<Arc<Batch<FullLogit>>>;

enum Turn {
    Train(BatchRound),
    Score(BatchRound),
    Decay(Round<Vec<u32>>),
    Answer(Reply),
}

pub(super) fn graph<'scope>(
    orders: Flow<'scope, ShardOrder>,
    cx: &Context,
    cubic: Cubic,
    weighting: RowWeighting,
) -> Flow<'scope, Reply> {
    let scope = orders.scope();
    let worker = orders.scope().index();
    let (next_step, updates) = scope.feedback(1);
    let turns = orders.weights(
        cx,
        State::default(),
        updates,
        |_, state, update| Ok(state.shares.apply(update)?),
        move |_, state, order| Ok(serve(state, order, worker)),
    );
    let (training, turns) = take!(turns, Turn::Train(round) => round);
    let (scoring, turns) = take!(turns, Turn::Score(round) => round);
    let (decays, turns) = take!(turns, Turn::Decay(round) => round);
    let (answers, _) = take!(turns, Turn::Answer(reply) => reply);

    let batches = training.clone().map(|(_, batch)| batch);
    let residuals = truncate(logits(&training, cx), &training, cx)
        .evaluate_cubic(cx, cubic)
        .residual(cx, &batches, weighting)
        .map_values(IntegerShares::into_ring);
    let (updates, stepped) = gradients(residuals, &training, cx);
    updates.concat(decay(&decays, cx)).connect_loop(next_step);

    let scores = logits(&scoring, cx).map(|(chunk, shares)| Reply::FullLogits(chunk, shares));
    scope.concatenate([answers, stepped, scores, decays.map(|_| Reply::Done)])
}

/// This worker's blocks of one party's columns, each with something taken from its span of the round.
fn blocks<'scope, T: Clone + 'static, R: 'static>(
    rounds: &Flow<'scope, Round<T>>,
    owner: ColumnOwner,
    take: impl Fn(&Round<T>, Range<usize>) -> R + 'static,
) -> Chunks<'scope, R> {
    rounds.clone().flat_map(move |round| {
        let spans = round.0.shares.blocks.spans(owner).into_iter();
        spans
            .map(|(block, span)| (block, take(&round, span)))
            .collect::<Vec<_>>()
    })
}

/// Protocol 1, line 1, both ways: gives the peer's shares of this party's weights, encrypted.
fn swap_shares<'scope, T: Clone + 'static>(
    rounds: &Flow<'scope, Round<T>>,
    cx: &Context,
) -> Chunks<'scope, Ciphertexts<PeerKey>> {
    let shares = blocks(rounds, ColumnOwner::Peer, |(state, _), span| {
        state.shares.peer.pick(span).signed()
    });
    shares.encrypt(cx, Lane::Weights);
    blocks(rounds, ColumnOwner::Own, |_, span| span.len()).accept(cx, Lane::Weights)
}

/// This party's shares of one sum for each column.
struct ColumnShares<'scope, S> {
    own: Chunks<'scope, RingShares<S>>,
    peer: Chunks<'scope, RingShares<S>>,
}

/// Protocol 2 on columns, both ways: gives shares of this party's sums, and shares of the peer's.
fn share_columns<'scope, S: Ring128, T: Clone + 'static>(
    sums: Chunks<'scope, Vec<EncryptedSums<PeerKey>>>,
    rounds: &Flow<'scope, Round<T>>,
    cx: &Context,
) -> ColumnShares<'scope, S> {
    let packing = Packing::exact(cx.keys.kind(), GRADIENT_BOUND_BITS)
        .expect("the smallest key has room for three");
    let packings = |owner| blocks(rounds, owner, move |_, _| packing);
    ColumnShares {
        own: sums.mask(cx, Lane::Gradients, packings(ColumnOwner::Own)),
        peer: packings(ColumnOwner::Peer).open(cx, Lane::Gradients),
    }
}

/// Shares of `z`: this party's features times its own shares in the clear, and times the peer's by
/// Protocol 1.
fn logits<'scope>(
    rounds: &Flow<'scope, BatchRound>,
    cx: &Context,
) -> Chunks<'scope, RingShares<FullLogit>> {
    let batches = rounds.clone().map(|(_, batch)| batch);
    let own_shares = rounds.clone().map(|(state, batch)| {
        let picked = state.shares.own.pick(batch.positions());
        (batch, picked)
    });
    let peer_blocks = swap_shares(rounds, cx).gather_to(batches.clone());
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
    rounds: &Flow<'scope, BatchRound>,
    cx: &Context,
) -> Chunks<'scope, RingShares<CubicLogit>> {
    let party = cx.keys.party;
    let worker = logits.scope().index() as u32;
    let excess = rounds.clone().flat_map(move |(state, batch)| {
        let own = batch.chunks.iter().filter(|chunk| chunk.worker == worker);
        own.map(|&chunk| (chunk, state.scale_bits - CubicLogit::FRACTION_BITS))
            .collect::<Vec<_>>()
    });
    logits
        .pair(excess)
        .map_values(move |(logits, excess)| logits.truncate(party, excess))
}

/// Shares of `Xᵀ·e`, split as the logits are, as updates to the weights; and word that the step is
/// nearly done.
fn gradients<'scope>(
    residuals: Chunks<'scope, RingShares<ScaledResidual>>,
    rounds: &Flow<'scope, BatchRound>,
    cx: &Context,
) -> (Flow<'scope, WeightUpdate>, Flow<'scope, Reply>) {
    let batches = rounds.clone().map(|(_, batch)| batch);
    residuals
        .clone()
        .map_values(|shares| shares.signed())
        .encrypt(cx, Lane::Errors);
    let encrypted = residuals
        .clone()
        .map_values(|shares| shares.len())
        .accept(cx, Lane::Errors)
        .gradient(cx, &batches);
    let stepped = encrypted.clone().map(|_| Reply::Done);

    // Every block is masked and sent, whether or not this batch has a non-zero in it.
    let sums = encrypted.try_map(cx, |(batch, gradient)| {
        Ok(EncryptedSums::at_targets(&batch.columns, gradient)?)
    });
    let spans = blocks(rounds, ColumnOwner::Own, |_, span| span)
        .map(|(block, span)| (block, (block, span)));
    let sums = spans.gather_to(sums).flat_map(|(sums, spans)| {
        spans
            .into_iter()
            .map(move |(block, span)| (block, vec![sums.slice(span)]))
    });
    let shared = share_columns(sums, rounds, cx);
    let add = |owner| {
        move |(block, shares)| WeightUpdate::Add {
            owner,
            block,
            shares,
        }
    };
    let local = residuals.local_gradient(cx, &batches);
    let updates = rounds.scope().concatenate([
        local.map(|(batch, shares)| WeightUpdate::AddAt {
            positions: batch.columns.clone(),
            shares,
        }),
        shared.own.map(add(ColumnOwner::Own)),
        shared.peer.map(add(ColumnOwner::Peer)),
    ]);
    (updates, stepped)
}

/// L2: Protocol 1 with a diagonal matrix of factors, which only the columns' owner knows.
fn decay<'scope>(
    rounds: &Flow<'scope, Round<Vec<u32>>>,
    cx: &Context,
) -> Flow<'scope, WeightUpdate> {
    let factors = blocks(rounds, ColumnOwner::Own, |(_, factors), span| {
        factors[span].to_vec()
    });
    let peer_shares = swap_shares(rounds, cx).pair(factors.clone());
    let scaled = peer_shares.compute(
        cx,
        Stage::Gradient,
        |keys, _, (block, (shares, factors))| {
            let scaled = sparse::scale(&keys.peer_key, &shares, &factors)?;
            Ok((block, vec![EncryptedSums::whole(scaled)]))
        },
    );
    let own_shares = blocks(rounds, ColumnOwner::Own, |(state, _), span| {
        state.shares.own.pick(span)
    });
    let local = own_shares
        .pair(factors)
        .try_map(cx, |(block, (shares, factors))| {
            Ok((block, sparse::scale_shares(&shares, &factors)?))
        });
    let shared = share_columns(scaled, rounds, cx);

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

fn serve(state: &mut State, order: ShardOrder, worker: usize) -> Turn {
    let from_bytes = |bytes: &[u8]| RingShares::from_le_bytes(bytes.as_chunks().0);
    let (own, peer, Columns { blocks, scale_bits }) = match order {
        ShardOrder::TrainPaper(batch) => return Turn::Train((Rc::new(state.clone()), batch)),
        ShardOrder::ScorePaper(batch) => return Turn::Score((Rc::new(state.clone()), batch)),
        ShardOrder::Train(_) | ShardOrder::Score(_) => unreachable!("another protocol's"),
        ShardOrder::Decay(factors) => return Turn::Decay((Rc::new(state.clone()), factors)),
        ShardOrder::Snapshot(_) => {
            let image = ShardImage {
                own: state.shares.own.to_le_bytes().into_flattened(),
                peer: state.shares.peer.to_le_bytes().into_flattened(),
            };
            return Turn::Answer(Reply::Image(worker, image));
        }
        // The owner's share is the starting weight and the peer's is zero, which needs no message.
        ShardOrder::Start(integers, columns) => {
            let own = RingShares::new(integers.into_iter().map(|integer| integer as u128));
            let peer_width = columns.blocks.peer.iter().map(|block| block.size()).sum();
            (own, RingShares::zeros(peer_width), columns)
        }
        ShardOrder::Restore(image, columns) => {
            (from_bytes(&image.own), from_bytes(&image.peer), columns)
        }
    };
    *state = State {
        shares: SharedWeights { blocks, own, peer },
        scale_bits,
    };
    Turn::Answer(Reply::Done)
}
