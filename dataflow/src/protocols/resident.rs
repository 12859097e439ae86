//! The `resident` protocol: each party keeps its own weights, encrypted under the peer's key, for the whole run.

use std::sync::Arc;

use caesar_crypto::{Ciphertexts, RingShares, Stored, sparse};
use caesar_operators::{
    Batch, Batches, Chunks, Context, Fault, Flow, Gradient, Join, Kit, Lane, Residual, Share,
    Sigmoid, SparseMultiply, Weights,
};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, ConnectLoop, Feedback};

use super::{Reply, ShardImage, ShardOrder, take};

/// A batch, with a ciphertext for each of its columns.
type ByColumn = (Arc<Batch>, Ciphertexts);

enum Turn {
    Train(ByColumn),
    Score(ByColumn),
    Answer(Reply),
}

pub(super) fn graph<'scope>(
    orders: Flow<'scope, ShardOrder>,
    cx: &Context,
    weighed: bool,
) -> Flow<'scope, Reply> {
    let scope = orders.scope();
    let worker = orders.scope().index();
    let (next_step, updates) = scope.feedback(1);
    let turns = orders.weights(
        cx,
        cx.kit.public.zeros(0),
        updates,
        update,
        move |kit, weights, order| serve(kit, weights, order, worker),
    );
    let (training, turns) = take!(turns, Turn::Train(turn) => turn);
    let (scoring, turns) = take!(turns, Turn::Score(turn) => turn);
    let (answers, _) = take!(turns, Turn::Answer(reply) => reply);

    let batches = training.clone().map(|(batch, _)| batch);
    let gradients = logits(training, &batches, cx)
        .sigmoid(cx)
        .residual(cx, &batches, weighed)
        .encrypt_and_join(cx, Lane::Errors)
        .gradient(cx, &batches);
    gradients.clone().connect_loop(next_step);

    let scores = logits(scoring.clone(), &scoring.map(|(batch, _)| batch), cx);
    scope.concatenate([
        answers,
        gradients.map(|_| Reply::Done),
        scores.map(|(chunk, shares)| Reply::Shares(chunk, shares)),
    ])
}

fn logits<'scope>(
    turns: Flow<'scope, ByColumn>,
    batches: &Flow<'scope, Arc<Batch>>,
    cx: &Context,
) -> Chunks<'scope, RingShares> {
    turns
        .sparse_multiply(cx)
        .share(cx, batches.rows(|batch| batch.packing))
}

fn update(kit: &Kit, weights: &mut Ciphertexts, (batch, gradient): ByColumn) {
    let updated = kit.public.add(&weights.pick(batch.positions()), &gradient);
    weights.place(batch.positions(), &updated);
}

fn serve(
    kit: &Kit,
    weights: &mut Ciphertexts,
    order: ShardOrder,
    worker: usize,
) -> Result<Turn, Fault> {
    // A column that no step has touched yet is zero.
    let mut with_weights = |batch: Arc<Batch>| {
        weights.grow(
            &kit.public,
            batch.positions().max().map_or(0, |last| last + 1),
        );
        let picked = weights.pick(batch.positions());
        (batch, picked)
    };
    match order {
        ShardOrder::Train(batch) => return Ok(Turn::Train(with_weights(batch))),
        ShardOrder::Score(batch) => return Ok(Turn::Score(with_weights(batch))),
        ShardOrder::Snapshot(count) => {
            weights.grow(&kit.public, count);
            let image = ShardImage {
                own: kit.public.store(weights).0,
                peer: Vec::new(),
            };
            return Ok(Turn::Answer(Reply::Image(worker, image)));
        }
        ShardOrder::Start(integers, _) => *weights = kit.public.embed(&integers)?,
        ShardOrder::Restore(image, _) => *weights = kit.public.restore(&Stored(image.own))?,
        ShardOrder::Decay(factors) => *weights = sparse::scale(&kit.public, weights, factors),
    }
    Ok(Turn::Answer(Reply::Done))
}
