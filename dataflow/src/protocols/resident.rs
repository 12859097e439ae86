//! The `resident` protocol: each party keeps its own weights, encrypted under the peer's key, for
//! the whole run.

use std::sync::Arc;

use caesar_crypto::scale::{Logit, Scale, Score};
use caesar_crypto::{Ciphertexts, PeerKey, RingShares, StoredCiphertexts, sparse};
use caesar_operators::{
    Batch, Batches, Chunks, Context, EncryptAndAdd, Fault, Flow, Gradient, Keys, Lane, Residual,
    RowWeighting, Share, Sigmoid, SparseMultiply, Weights,
};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, ConnectLoop, Feedback};

use super::{Reply, ShardImage, ShardOrder, take};

/// A batch, with a ciphertext for each of its columns.
type ByColumn<S> = (Arc<Batch<S>>, Ciphertexts<PeerKey>);

enum Turn {
    Train(ByColumn<Logit>),
    Score(ByColumn<Score>),
    Answer(Reply),
}

pub(super) fn graph<'scope>(
    orders: Flow<'scope, ShardOrder>,
    cx: &Context,
    weighting: RowWeighting,
) -> Flow<'scope, Reply> {
    let scope = orders.scope();
    let worker = orders.scope().index();
    let (next_step, updates) = scope.feedback(1);
    let turns = orders.weights(
        cx,
        cx.keys.peer_key.zeros(0),
        updates,
        update,
        move |keys, weights, order| serve(keys, weights, order, worker),
    );
    let (training, turns) = take!(turns, Turn::Train(turn) => turn);
    let (scoring, turns) = take!(turns, Turn::Score(turn) => turn);
    let (answers, _) = take!(turns, Turn::Answer(reply) => reply);

    let batches = training.clone().map(|(batch, _)| batch);
    let gradients = logits(training, &batches, cx)
        .sigmoid(cx)
        .residual(cx, &batches, weighting)
        .encrypt_and_add(cx, Lane::Errors)
        .gradient(cx, &batches);
    gradients.clone().connect_loop(next_step);

    let scores = logits(scoring.clone(), &scoring.map(|(batch, _)| batch), cx);
    scope.concatenate([
        answers,
        gradients.map(|_| Reply::Done),
        scores.map(|(chunk, shares)| Reply::Scores(chunk, shares)),
    ])
}

fn logits<'scope, S: Scale>(
    turns: Flow<'scope, ByColumn<S>>,
    batches: &Flow<'scope, Arc<Batch<S>>>,
    cx: &Context,
) -> Chunks<'scope, RingShares<S>> {
    turns
        .sparse_multiply(cx)
        .share(cx, batches.rows(|batch| batch.packing))
}

fn update(
    keys: &Keys,
    weights: &mut Ciphertexts<PeerKey>,
    (batch, gradient): ByColumn<Logit>,
) -> Result<(), Fault> {
    let updated = keys
        .peer_key
        .add(&weights.pick(batch.positions()), &gradient)?;
    weights.place(batch.positions(), &updated)?;
    Ok(())
}

/// A column that no step has touched yet has no ciphertext, and is zero.
fn with_weights<S>(
    keys: &Keys,
    weights: &mut Ciphertexts<PeerKey>,
    batch: Arc<Batch<S>>,
) -> ByColumn<S> {
    if let Some(last) = batch.positions().max() {
        weights.grow(&keys.peer_key, last + 1);
    }
    let picked = weights.pick(batch.positions());
    (batch, picked)
}

fn serve(
    keys: &Keys,
    weights: &mut Ciphertexts<PeerKey>,
    order: ShardOrder,
    worker: usize,
) -> Result<Turn, Fault> {
    let key = &keys.peer_key;
    match order {
        ShardOrder::Train(batch) => return Ok(Turn::Train(with_weights(keys, weights, batch))),
        ShardOrder::Score(batch) => return Ok(Turn::Score(with_weights(keys, weights, batch))),
        ShardOrder::Snapshot(count) => {
            weights.grow(key, count);
            let image = ShardImage {
                own: key.store(weights).into_bytes(),
                peer: Vec::new(),
            };
            return Ok(Turn::Answer(Reply::Image(worker, image)));
        }
        ShardOrder::Start(integers, _) => *weights = key.embed(&integers),
        ShardOrder::Restore(image, _) => {
            *weights = key.restore(&StoredCiphertexts::from_bytes(image.own))?;
        }
        ShardOrder::Decay(factors) => {
            // Columns past the end are zero, and stay so.
            *weights = sparse::scale(key, weights, &factors[..weights.len()])?;
        }
        ShardOrder::TrainPaper(_) | ShardOrder::ScorePaper(_) => unreachable!("another protocol's"),
    }
    Ok(Turn::Answer(Reply::Done))
}
