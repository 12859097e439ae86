//! The `paper` protocol: Algorithm 1, with every weight in additive shares modulo 2^128.
//!
//! A worker has blocks of this party's columns, which are its feature shard, and blocks of the peer's. For both it
//! holds this party's shares. `docs/protocol.md` sets each line of the algorithm beside the function here that does it.

use std::rc::Rc;
use std::sync::Arc;

use caesar_crypto::cubic::{self, Cubic};
use caesar_crypto::{Ciphertexts, Packing, Place, RingShares, Terms, sparse};
use caesar_operators::{
    Accept, Batch, Batches, Change, Chunked, Chunks, Compute, Context, Encrypt, Flow, Gradient,
    Lane, LocalGradient, LocalMultiply, Mask, Open, Polynomial, Residual, Share, SharedWeights,
    Side, SparseMultiply, Stage, Weights,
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

enum Turn {
    Train(Round<Arc<Batch>>),
    Score(Round<Arc<Batch>>),
    Decay(Round<Vec<u32>>),
    Answer(Reply),
}

pub(super) fn graph<'scope>(
    orders: Flow<'scope, ShardOrder>,
    cx: &Context,
    cubic: Cubic,
    weighed: bool,
) -> Flow<'scope, Reply> {
    let scope = orders.scope();
    let worker = orders.scope().index();
    let (next_step, changes) = scope.feedback(1);
    let turns = orders.weights(
        cx,
        State::default(),
        changes,
        |kit, state, change| state.shares.apply(kit.party, change),
        move |_, state, order| Ok(serve(state, order, worker)),
    );
    let (training, turns) = take!(turns, Turn::Train(round) => round);
    let (scoring, turns) = take!(turns, Turn::Score(round) => round);
    let (decays, turns) = take!(turns, Turn::Decay(round) => round);
    let (answers, _) = take!(turns, Turn::Answer(reply) => reply);

    let batches = training.clone().map(|(_, batch)| batch);
    let errors = truncate(logits(&training, cx), &training, cx)
        .polynomial(cx, cubic)
        .residual(cx, &batches, weighed);
    let (changes, stepped) = gradients(
        errors.map(|(chunk, errors)| (chunk, errors.into_ring(128))),
        &training,
        cx,
    );
    changes.concat(decay(&decays, cx)).connect_loop(next_step);

    let scores = logits(&scoring, cx).map(|(chunk, shares)| Reply::Shares(chunk, shares));
    scope.concatenate([answers, stepped, scores, decays.map(|_| Reply::Done)])
}

/// This worker's blocks of one side, each with something taken from its span of the round.
fn blocks<'scope, T: Clone + 'static, R: 'static>(
    rounds: &Flow<'scope, Round<T>>,
    side: Side,
    take: impl Fn(&Round<T>, std::ops::Range<usize>) -> R + 'static,
) -> Chunks<'scope, R> {
    rounds.clone().flat_map(move |round| {
        round
            .0
            .shares
            .blocks
            .spans(side)
            .map(|(block, span)| (block, take(&round, span)))
            .collect::<Vec<_>>()
    })
}

/// Protocol 1, line 1, both ways: gives the peer's shares of this party's weights, encrypted.
fn swap_shares<'scope, T: Clone + 'static>(
    rounds: &Flow<'scope, Round<T>>,
    cx: &Context,
) -> Chunks<'scope, Ciphertexts> {
    blocks(rounds, Side::Peer, |(state, _), span| {
        state.shares.peer[span]
            .iter()
            .map(|&share| share as i128)
            .collect()
    })
    .encrypt(cx, Lane::Weights);
    blocks(rounds, Side::Own, |_, span| span.len()).accept(cx, Lane::Weights)
}

/// Protocol 2 on columns, both ways: gives shares of this party's sums, and shares of the peer's.
fn share_columns<'scope, T: Clone + 'static>(
    sums: Chunks<'scope, Vec<Terms>>,
    rounds: &Flow<'scope, Round<T>>,
    cx: &Context,
) -> [Chunks<'scope, RingShares>; 2] {
    let packing = Packing::exact(cx.kit.public.kind(), GRADIENT_BOUND_BITS)
        .expect("the smallest key has room for three");
    let packings = |side| blocks(rounds, side, move |_, _| packing);
    [
        sums.mask(cx, Lane::Gradients, packings(Side::Own)),
        packings(Side::Peer).open(cx, Lane::Gradients),
    ]
}

/// Shares of `z`: this party's features times its own shares in the clear, and times the peer's by Protocol 1.
fn logits<'scope>(
    rounds: &Flow<'scope, Round<Arc<Batch>>>,
    cx: &Context,
) -> Chunks<'scope, RingShares> {
    let batches = rounds.clone().map(|(_, batch)| batch);
    let own_shares = rounds.clone().map(|(state, batch)| {
        (
            batch.clone(),
            batch.positions().map(|at| state.shares.own[at]).collect(),
        )
    });
    let peer_shares = swap_shares(rounds, cx).gather_to(batches.clone()).compute(
        cx,
        Stage::SparseMultiply,
        |kit, _, (batch, blocks)| {
            let picked = Ciphertexts::concat(&kit.public, &blocks).pick(batch.positions());
            Ok((batch, picked))
        },
    );
    let shared = peer_shares
        .sparse_multiply(cx)
        .share(cx, batches.rows(|batch| batch.packing));
    shared
        .pair(own_shares.local_multiply(cx))
        .map(|(chunk, (shared, local))| (chunk, shared.add(&local)))
}

/// Drops the fractional bits that the polynomial has no room for.
fn truncate<'scope>(
    logits: Chunks<'scope, RingShares>,
    rounds: &Flow<'scope, Round<Arc<Batch>>>,
    cx: &Context,
) -> Chunks<'scope, RingShares> {
    let party = cx.kit.party;
    let worker = logits.scope().index() as u32;
    let excess = rounds.clone().flat_map(move |(state, batch)| {
        let own = batch.chunks.iter().filter(|chunk| chunk.worker == worker);
        own.map(|&chunk| (chunk, state.scale_bits - cubic::INPUT_FRACTION_BITS))
            .collect::<Vec<_>>()
    });
    logits.pair(excess).map(move |(chunk, (logits, excess))| {
        (
            chunk,
            logits
                .into_integers()
                .rescale(party, 1, excess)
                .into_ring(128),
        )
    })
}

/// Shares of `Xᵀ·e`, split as the logits are, as changes to the weights; and word that the step is nearly done.
fn gradients<'scope>(
    errors: Chunks<'scope, RingShares>,
    rounds: &Flow<'scope, Round<Arc<Batch>>>,
    cx: &Context,
) -> (Flow<'scope, Change>, Flow<'scope, Reply>) {
    let batches = rounds.clone().map(|(_, batch)| batch);
    errors
        .clone()
        .map(|(chunk, errors)| (chunk, errors.signed()))
        .encrypt(cx, Lane::Errors);
    let encrypted = errors
        .clone()
        .map(|(chunk, _)| (chunk, chunk.size()))
        .accept(cx, Lane::Errors)
        .gradient(cx, &batches);
    let stepped = encrypted.clone().map(|_| Reply::Done);

    // Every block is masked and sent, whether or not this batch has a non-zero in it.
    let spans =
        blocks(rounds, Side::Own, |_, span| span).map(|(block, span)| (block, (block, span)));
    let sums = spans
        .gather_to(encrypted)
        .flat_map(|((batch, values), spans)| {
            let terms = Terms {
                places: batch
                    .columns
                    .iter()
                    .map(|&target| Place { target, shift: 0 })
                    .collect(),
                values,
            };
            spans
                .into_iter()
                .map(move |(block, span)| (block, vec![terms.slice(span)]))
        });
    let [own, peer] = share_columns(sums, rounds, cx);
    let changes = rounds.scope().concatenate([
        errors
            .local_gradient(cx, &batches)
            .map(|(batch, shares)| Change::AddAt(batch.columns.clone(), shares)),
        own.map(|(block, shares)| Change::Add(Side::Own, block, shares)),
        peer.map(|(block, shares)| Change::Add(Side::Peer, block, shares)),
    ]);
    (changes, stepped)
}

/// L2: Protocol 1 with a diagonal matrix of factors, which only the columns' owner knows.
fn decay<'scope>(rounds: &Flow<'scope, Round<Vec<u32>>>, cx: &Context) -> Flow<'scope, Change> {
    let factors = blocks(rounds, Side::Own, |(_, factors), span| {
        factors[span].to_vec()
    });
    let scaled = swap_shares(rounds, cx).pair(factors).compute(
        cx,
        Stage::Gradient,
        |kit, _, (block, (shares, factors))| {
            Ok((
                block,
                vec![Terms::whole(sparse::scale(&kit.public, &shares, factors))],
            ))
        },
    );
    let local = blocks(rounds, Side::Own, |(state, factors), span| {
        RingShares::new(
            span.map(|at| state.shares.own[at].wrapping_mul(factors[at].into())),
            128,
        )
    });
    let [own, peer] = share_columns(scaled, rounds, cx);
    let own = own.pair(local).map(|(block, (shared, local))| {
        Change::Replace(Side::Own, block, shared.add(&local), DECAY_BITS)
    });
    own.concat(peer.map(|(block, shares)| Change::Replace(Side::Peer, block, shares, DECAY_BITS)))
}

fn serve(state: &mut State, order: ShardOrder, worker: usize) -> Turn {
    let to_bytes = |shares: &[u128]| {
        shares
            .iter()
            .flat_map(|share| share.to_le_bytes())
            .collect()
    };
    let from_bytes = |bytes: &[u8]| {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|share| u128::from_le_bytes(*share))
            .collect()
    };
    let (own, peer, Columns { blocks, scale_bits }) = match order {
        ShardOrder::Train(batch) => return Turn::Train((Rc::new(state.clone()), batch)),
        ShardOrder::Score(batch) => return Turn::Score((Rc::new(state.clone()), batch)),
        ShardOrder::Decay(factors) => return Turn::Decay((Rc::new(state.clone()), factors)),
        ShardOrder::Snapshot(_) => {
            let image = ShardImage {
                own: to_bytes(&state.shares.own),
                peer: to_bytes(&state.shares.peer),
            };
            return Turn::Answer(Reply::Image(worker, image));
        }
        // The owner's share is the starting weight and the peer's is zero, which needs no message.
        ShardOrder::Start(integers, columns) => {
            let zeros = vec![0; columns.blocks.peer.iter().map(|block| block.size()).sum()];
            (
                integers
                    .into_iter()
                    .map(|integer| integer as u128)
                    .collect(),
                zeros,
                columns,
            )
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
