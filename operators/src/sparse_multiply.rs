//! Sparse multiply: a shard's features times its weights, regrouped from feature shards into chunks of rows.

use std::sync::Arc;

use caesar_crypto::{Ciphertexts, RingShares, Terms, sparse};
use timely::dataflow::operators::Exchange;
use timely::dataflow::operators::vec::Map;

use crate::{Batch, Chunked, Chunks, Compute, Context, Flow, Stage, limb_block};

/// The product with encrypted weights.
pub trait SparseMultiply<'scope> {
    /// Takes a batch with the weights of its columns. Gives each chunk of rows every shard's terms of `X·[[w]]`.
    fn sparse_multiply(self, cx: &Context) -> Chunks<'scope, Vec<Terms>>;
}

impl<'scope> SparseMultiply<'scope> for Flow<'scope, (Arc<Batch>, Ciphertexts)> {
    fn sparse_multiply(self, cx: &Context) -> Chunks<'scope, Vec<Terms>> {
        let terms = self.compute(cx, Stage::SparseMultiply, |kit, _, (batch, weights)| {
            let terms = sparse::multiply(&kit.public, &batch.matrix, &batch.shifts, &weights)?;
            Ok(batch
                .chunks
                .iter()
                .map(|&chunk| (chunk, terms.slice(chunk.range())))
                .collect::<Vec<_>>())
        });
        limb_block::exchange(terms.flat_map(|chunks| chunks), cx).of_all_workers()
    }
}

/// The product with this party's own shares of the weights, which Algorithm 1 takes in the clear.
pub trait LocalMultiply<'scope> {
    /// Takes a batch with the shares of its columns. Gives each chunk of rows its part of `X·⟨w⟩`.
    fn local_multiply(self, cx: &Context) -> Chunks<'scope, RingShares>;
}

impl<'scope> LocalMultiply<'scope> for Flow<'scope, (Arc<Batch>, Vec<u128>)> {
    fn local_multiply(self, cx: &Context) -> Chunks<'scope, RingShares> {
        let sums = self.compute(cx, Stage::SparseMultiply, |_, _, (batch, shares)| {
            let sums = sparse::multiply_plain(&batch.matrix, &batch.shifts, &shares);
            let part =
                |range: std::ops::Range<usize>| RingShares::new(sums[range].iter().copied(), 128);
            Ok(batch
                .chunks
                .iter()
                .map(|&chunk| (chunk, part(chunk.range())))
                .collect::<Vec<_>>())
        });
        let parts = sums
            .flat_map(|chunks| chunks)
            .exchange(|(chunk, _)| chunk.worker.into())
            .of_all_workers();
        parts.flat_map(|(chunk, parts)| {
            parts
                .into_iter()
                .reduce(|sum, part| sum.add(&part))
                .map(|sum| (chunk, sum))
        })
    }
}
