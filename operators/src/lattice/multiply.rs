//! The owner's work on ciphertexts: every tile times its piece of the vector, added up over the
//! workers.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use caesar_crypto::lattice::{Direction, LatticeCiphertexts, Orientation};
use serde::{Deserialize, Serialize};

use super::MatrixShard;
use crate::{Chunk, Chunked, Chunks, Compute, Context, Flow, Stage};

/// What one tile adds to a chunk of the result.
#[derive(Clone, Serialize, Deserialize)]
struct Term {
    sums: LatticeCiphertexts,
    /// How many terms that chunk has in all.
    siblings: usize,
}

/// Takes each chunk of the `vector` on its worker, and gives each chunk of the result on its own.
pub(super) fn multiply<'scope, D: Direction>(
    vector: Chunks<'scope, LatticeCiphertexts>,
    shards: &Flow<'scope, Arc<MatrixShard>>,
    cx: &Context,
) -> Chunks<'scope, LatticeCiphertexts> {
    let worker = shards.scope().index() as u32;
    let (vector, stage) = match D::ORIENTATION {
        Orientation::Forward => (vector, Stage::SparseMultiply),
        Orientation::Backward => (broadcast(vector, cx), Stage::Gradient),
    };
    let shard_of_inputs = shards.clone().flat_map(move |shard| {
        let comes_here =
            |chunk: &&Chunk| D::ORIENTATION == Orientation::Backward || chunk.worker == worker;
        let inputs = shard.grid.inputs(D::ORIENTATION).iter().filter(comes_here);
        Vec::from_iter(inputs.map(|&chunk| (chunk, shard.clone())))
    });

    // Each tile is a record of its own, so that the first chunk's sums need not wait for the rest.
    let tasks = vector
        .pair(shard_of_inputs)
        .flat_map(|(chunk, (piece, shard))| {
            let piece = Rc::new(piece);
            let takes_it = |&tile: &usize| {
                let (input, _) = shard.tiles[tile].input_and_output(D::ORIENTATION);
                input == chunk
            };
            let tiles = (0..shard.tiles.len()).filter(takes_it);
            Vec::from_iter(tiles.map(|tile| (shard.clone(), tile, piece.clone())))
        });
    let cost = cx.cost.clone();
    let terms = tasks.compute(cx, stage, move |keys, _, (shard, tile, piece)| {
        let tile = &shard.tiles[tile];
        let (_, output) = tile.input_and_output(D::ORIENTATION);
        let product = shard.grid.product::<D>();
        let sums = product.multiply(&keys.lattice, &tile.cells, &piece)?;
        if output.worker != worker {
            cost.borrow_mut().exchanged += sums.size() as u64;
        }
        let siblings = shard.grid.inputs(D::ORIENTATION).len();
        Ok((output, Term { sums, siblings }))
    });
    add_up(terms, cx, stage)
}

fn broadcast<'scope>(
    vector: Chunks<'scope, LatticeCiphertexts>,
    cx: &Context,
) -> Chunks<'scope, LatticeCiphertexts> {
    let other_workers = vector.scope().peers() - 1;
    let cost = cx.cost.clone();
    let counted = vector.map_values(move |piece| {
        cost.borrow_mut().exchanged += (other_workers * piece.size()) as u64;
        piece
    });
    counted.broadcast()
}

/// Brings a chunk's terms to its worker, and gives their sum once the last has come.
fn add_up<'scope>(
    terms: Chunks<'scope, Term>,
    cx: &Context,
    stage: Stage,
) -> Chunks<'scope, LatticeCiphertexts> {
    let cx = cx.clone();
    let terms = terms.exchange(|(chunk, _)| chunk.worker.into());
    // By step and chunk: how many terms have come, and their sum.
    let mut incomplete = HashMap::new();
    terms.unary("add up", move |_| {
        move |input, mut output| {
            for (step, (chunk, Term { mut sums, siblings })) in input {
                let key = (*step.time(), chunk.index);
                let mut count = 1;
                if let Some((earlier_count, earlier_sums)) = incomplete.remove(&key) {
                    count += earlier_count;
                    if let Err(mismatch) = cx.timed(stage, || sums.add_assign(&earlier_sums)) {
                        cx.fail(mismatch.into(), step);
                        continue;
                    }
                }
                if count == siblings {
                    output.give(&step, (chunk, sums));
                } else {
                    incomplete.insert(key, (count, sums));
                }
            }
        }
    })
}
