//! Gradient: a shard's transposed features times the residuals.
//!
//! Each worker has some of the columns and needs every row's residual. So each chunk of residuals
//! goes to every worker, which waits until it has them all.

use std::sync::Arc;

use caesar_crypto::scale::{Scale, ScaledResidual, Weight};
use caesar_crypto::{Ciphertexts, PeerKey, RingShares, sparse};

use crate::{Batch, Chunked, Chunks, Compute, Context, Flow, Stage, limb_block};

/// The product with encrypted residuals.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_operators::{Gradient, testing};
///
/// // The columns are [1, 0] and [2, -3], and the two rows' residuals are 10 and 100.
/// let [a, _] = testing::run(|worker| {
///     let batches = worker.flow(Arc::new(worker.batch(2, &[&[1, 0], &[2, -3]])));
///     let residuals = worker.chunks(2, |_| worker.encrypted(&[10, 100]));
///     worker.decrypt(residuals.gradient(&worker.cx, &batches))
/// });
/// assert_eq!(a[0].1, [10, -280]);
/// ```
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
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_operators::{LocalGradient, testing};
///
/// // Both parties have the same columns here, so their results are shares of the gradient.
/// let [a, b] = testing::run(|worker| {
///     let batches = worker.flow(Arc::new(worker.batch(2, &[&[1, 0], &[2, -3]])));
///     worker.ring_shares(&[10, 100]).local_gradient(&worker.cx, &batches)
/// });
/// assert_eq!(a[0].1.add(&b[0].1).unwrap().signed(), [10, -280]);
/// ```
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
