//! Gradient: a shard's transposed features times the residuals.
//!
//! Each worker has some of the columns and needs every row's residual. So each chunk of residuals
//! goes to every worker, which waits until it has them all.

use std::sync::Arc;

use caesar_crypto::scale::{Scale, ScaledResidual, Weight};
use caesar_crypto::{Ciphertexts, PeerKey, RingShares, sparse};
use timely::dataflow::operators::vec::Broadcast;

use crate::{Batch, Chunked, Chunks, Compute, Context, Flow, Stage, limb_block};

/// The product with encrypted residuals.
//EX gradient
pub trait Gradient<'scope> {
    /// Gives each shard's batch with `Xᵀ·[[e]]`: one ciphertext for each of the batch's columns.
    fn gradient<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
    ) -> Flow<'scope, (Arc<Batch<S>>, Ciphertexts<PeerKey>)>;
}

impl<'scope> Gradient<'scope> for Chunks<'scope, Ciphertexts<PeerKey>> {
    fn gradient<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
    ) -> Flow<'scope, (Arc<Batch<S>>, Ciphertexts<PeerKey>)> {
        let inputs = limb_block::broadcast(self, cx).gather_to(batches.clone());
        inputs.compute(cx, Stage::Gradient, |keys, _, (batch, chunks)| {
            let residuals = Ciphertexts::concat(&keys.peer_key, &chunks);
            let gradient = sparse::multiply_transposed(&keys.peer_key, &batch.matrix, &residuals)?;
            Ok((batch, gradient))
        })
    }
}

/// The product with this party's own shares of the residuals, which Algorithm 1 takes in the clear.
//EX local_gradient
pub trait LocalGradient<'scope> {
    /// Gives each shard's batch with `Xᵀ·⟨e⟩`: one share for each of the batch's columns.
    fn local_gradient<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
    ) -> Flow<'scope, (Arc<Batch<S>>, RingShares<Weight>)>;
}

impl<'scope> LocalGradient<'scope> for Chunks<'scope, RingShares<ScaledResidual>> {
    fn local_gradient<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
    ) -> Flow<'scope, (Arc<Batch<S>>, RingShares<Weight>)> {
        let inputs = self.broadcast().gather_to(batches.clone());
        inputs.compute(cx, Stage::Gradient, |_, _, (batch, chunks)| {
            let residuals = RingShares::concat(&chunks);
            let gradient = sparse::multiply_transposed_shares(&batch.matrix, &residuals)?;
            Ok((batch, gradient))
        })
    }
}
