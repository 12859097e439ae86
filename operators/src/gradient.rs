//! Gradient: every chunk's residuals go to every feature shard, which multiplies its transposed features by them.

use std::sync::Arc;

use caesar_crypto::{Ciphertexts, RingShares, Terms, sparse};
use timely::dataflow::operators::vec::{Broadcast, Map};

use crate::{Batch, Chunk, Chunked, Chunks, Compute, Context, Flow, Stage, limb_block};

/// The product with encrypted residuals.
pub trait Gradient<'scope> {
    /// Gives each shard's batch with `Xᵀ·[[e]]`, one ciphertext for each of the batch's columns.
    fn gradient(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch>>,
    ) -> Flow<'scope, (Arc<Batch>, Ciphertexts)>;
}

impl<'scope> Gradient<'scope> for Chunks<'scope, Ciphertexts> {
    fn gradient(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch>>,
    ) -> Flow<'scope, (Arc<Batch>, Ciphertexts)> {
        let workers = self.scope().peers() as u32;
        let copies = self.flat_map(move |(chunk, values)| {
            let copies = std::iter::repeat_n(
                Terms {
                    places: Vec::new(),
                    values,
                },
                workers as usize,
            );
            (0..workers)
                .map(move |worker| Chunk { worker, ..chunk })
                .zip(copies)
        });
        limb_block::exchange(copies, cx)
            .gather_to(batches.clone())
            .compute(cx, Stage::Gradient, |kit, _, (batch, parts)| {
                let residuals =
                    Ciphertexts::concat(&kit.public, parts.iter().map(|part| &part.values));
                let gradient = sparse::multiply_transposed(&kit.public, &batch.matrix, &residuals)?;
                Ok((batch, gradient))
            })
    }
}

/// The product with this party's own shares of the residuals, which Algorithm 1 takes in the clear.
pub trait LocalGradient<'scope> {
    /// Gives each shard's batch with `Xᵀ·⟨e⟩`, one share for each of the batch's columns.
    fn local_gradient(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch>>,
    ) -> Flow<'scope, (Arc<Batch>, Vec<u128>)>;
}

impl<'scope> LocalGradient<'scope> for Chunks<'scope, RingShares> {
    fn local_gradient(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch>>,
    ) -> Flow<'scope, (Arc<Batch>, Vec<u128>)> {
        self.broadcast().gather_to(batches.clone()).compute(
            cx,
            Stage::Gradient,
            |_, _, (batch, parts)| {
                let residuals: Vec<u128> =
                    parts.iter().flat_map(RingShares::values).copied().collect();
                let gradient = sparse::multiply_transposed_plain(&batch.matrix, &residuals);
                Ok((batch, gradient))
            },
        )
    }
}
