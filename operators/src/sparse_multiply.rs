//! Sparse multiply: a shard's features times its weights.
//!
//! Each worker has some of the columns, so it computes a part of every row's logit. It then sends
//! each chunk's part to the worker that has that chunk of rows.

use std::sync::Arc;

use caesar_crypto::scale::{FullLogit, Scale, Weight};
use caesar_crypto::{Ciphertexts, EncryptedSums, PeerKey, RingShares, sparse};

use crate::{Batch, Chunk, Chunked, Chunks, Compute, Context, Flow, Stage, limb_block};

/// The product with encrypted weights.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_operators::{Share, SparseMultiply, testing};
///
/// // A's columns are [1, 0] and [2, -3], with the weights 10 and 100. B's weights are zero.
/// let shares = testing::run(|worker| {
///     let batch = Arc::new(worker.batch(2, &[&[1, 0], &[2, -3]]));
///     let weights = worker.encrypted(&worker.by_party([10, 100], [0, 0]));
///     let sums = worker.flow((batch, weights)).sparse_multiply(&worker.cx);
///     sums.share(&worker.cx, worker.packings(2))
/// });
/// assert_eq!(testing::reconstruct(shares), [210, -300]);
/// ```
pub trait SparseMultiply<'scope> {
    /// Takes a batch with the weights of its columns. Gives each chunk of rows every shard's part
    /// of `X·[[w]]`.
    fn sparse_multiply(self, cx: &Context) -> Chunks<'scope, Vec<EncryptedSums<PeerKey>>>;
}

impl<'scope, S: Scale> SparseMultiply<'scope>
    for Flow<'scope, (Arc<Batch<S>>, Ciphertexts<PeerKey>)>
{
    fn sparse_multiply(self, cx: &Context) -> Chunks<'scope, Vec<EncryptedSums<PeerKey>>> {
        let parts = self.compute(cx, Stage::SparseMultiply, |keys, _, (batch, weights)| {
            let sums = sparse::multiply(&keys.peer_key, &batch.matrix, &batch.shifts, &weights)?;
            let part = |&chunk: &Chunk| (chunk, sums.slice(chunk.range()));
            Ok(batch.chunks.iter().map(part).collect::<Vec<_>>())
        });
        limb_block::exchange(parts.flat_map(|parts| parts), cx).of_all_workers()
    }
}

/// The product with this party's own shares of the weights, which Algorithm 1 takes in the clear.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_crypto::RingShares;
/// use caesar_operators::{LocalMultiply, testing};
///
/// let [a, _] = testing::run(|worker| {
///     let batch = Arc::new(worker.batch(2, &[&[1, 0], &[2, -3]]));
///     worker.flow((batch, RingShares::new([10, 100]))).local_multiply(&worker.cx)
/// });
/// assert_eq!(a[0].1.signed(), [210, -300]);
/// ```
pub trait LocalMultiply<'scope> {
    /// Takes a batch with the shares of its columns. Gives each chunk of rows its part of `X·⟨w⟩`.
    fn local_multiply(self, cx: &Context) -> Chunks<'scope, RingShares<FullLogit>>;
}

impl<'scope> LocalMultiply<'scope> for Flow<'scope, (Arc<Batch<FullLogit>>, RingShares<Weight>)> {
    fn local_multiply(self, cx: &Context) -> Chunks<'scope, RingShares<FullLogit>> {
        let parts = self.compute(cx, Stage::SparseMultiply, |_, _, (batch, weights)| {
            let sums = sparse::multiply_shares(&batch.matrix, &batch.shifts, &weights)?;
            let part = |&chunk: &Chunk| (chunk, sums.pick(chunk.range()));
            Ok(batch.chunks.iter().map(part).collect::<Vec<_>>())
        });
        let parts = parts
            .flat_map(|parts| parts)
            .exchange(|(chunk, _)| chunk.worker.into())
            .of_all_workers();
        parts.try_map(cx, |(chunk, parts)| {
            let mut total = RingShares::zeros(chunk.size());
            for part in &parts {
                total = total.add(part)?;
            }
            Ok((chunk, total))
        })
    }
}
