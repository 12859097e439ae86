//! Both sides of a product, across the bridge.

use std::sync::Arc;

use caesar_crypto::lattice::{Direction, Orientation, PrimeShares, Product};
use caesar_crypto::scale::Scale;

use super::multiply::multiply;
use super::{Grid, MatrixShard};
use crate::{Chunk, Chunked, Chunks, Context, Flow, Lane, Stage};

/// Multiplies a shared vector by one party's matrix. Both methods take this party's shares of the
/// vector, by the grid's chunks, and give its shares of the result.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_crypto::lattice::{Forward, WEIGHT_BITS};
/// use caesar_crypto::{Party, from_fixed};
/// use caesar_operators::{Chunked, LatticeProduct, testing};
///
/// // A has the rows [2, -1] and [0, 0.5]. The weights are 3 and 4.
/// let shares = testing::run(|worker| {
///     let shard = worker.matrix_shard(&[vec![2.0, -1.0], vec![0.0, 0.5]]);
///     let weights = worker.prime_shares(&shard.grid.columns, &[3 << WEIGHT_BITS, 4 << WEIGHT_BITS]);
///     let logits = match worker.cx.keys.party {
///         Party::A => weights.times_own_matrix::<Forward>(&worker.cx, &worker.flow(Arc::new(shard))),
///         Party::B => weights.times_peer_matrix::<Forward>(&worker.cx, &worker.flow(shard.grid)),
///     };
///     logits.map_values(|logits| logits.into_logits())
/// });
/// for logit in testing::reconstruct(shares) {
///     assert!((from_fixed(logit, 10) - 2.0).abs() < 0.01);
/// }
/// ```
pub trait LatticeProduct<'scope, S> {
    /// The owner's side. Each worker has one of the `shards` in a step.
    fn times_own_matrix<D: Direction<Input = S>>(
        self,
        cx: &Context,
        shards: &Flow<'scope, Arc<MatrixShard>>,
    ) -> Chunks<'scope, PrimeShares<D::Output>>;

    /// The key holder's side. Each worker has a copy of the grid in a step.
    fn times_peer_matrix<D: Direction<Input = S>>(
        self,
        cx: &Context,
        grids: &Flow<'scope, Grid>,
    ) -> Chunks<'scope, PrimeShares<D::Output>>;
}

impl<'scope, S: Scale> LatticeProduct<'scope, S> for Chunks<'scope, PrimeShares<S>> {
    fn times_own_matrix<D: Direction<Input = S>>(
        self,
        cx: &Context,
        shards: &Flow<'scope, Arc<MatrixShard>>,
    ) -> Chunks<'scope, PrimeShares<D::Output>> {
        let grids = shards.clone().map(|shard| shard.grid.clone());
        let inputs = self.pair(products::<D>(&grids, Grid::inputs));
        let input_lane = Lane::LatticeInput(D::ORIENTATION);
        let messages = inputs.receive_from_peer(cx, input_lane, |chunk, (_, product)| {
            product.expected_input(chunk.size())
        });
        let vector = messages.compute_chunks(cx, Stage::Encrypt, |keys, _, _, input| {
            let ((shares, product), message) = input;
            Ok(product.accept(&keys.lattice, &message, &shares)?)
        });

        let sums = multiply::<D>(vector, shards, cx);
        let outputs = sums.pair(products::<D>(&grids, Grid::outputs));
        let replies =
            outputs.compute_chunks(cx, Stage::Share, |keys, _, chunk, (sums, product)| {
                Ok(product.reply(&keys.lattice, sums, chunk.size(), &mut rand::rng())?)
            });
        let reply_lane = Lane::LatticeReply(D::ORIENTATION);
        replies.send_to_peer(cx, reply_lane)
    }

    fn times_peer_matrix<D: Direction<Input = S>>(
        self,
        cx: &Context,
        grids: &Flow<'scope, Grid>,
    ) -> Chunks<'scope, PrimeShares<D::Output>> {
        let inputs = self.pair(products::<D>(grids, Grid::inputs));
        let messages =
            inputs.compute_chunks(cx, Stage::Encrypt, |keys, _, _, (shares, product)| {
                let message = product.encrypt(&keys.lattice, &shares, &mut rand::rng());
                // There is no state to keep until the reply comes.
                Ok(((), message))
            });
        messages.send_to_peer(cx, Lane::LatticeInput(D::ORIENTATION));

        let reply_lane = Lane::LatticeReply(D::ORIENTATION);
        let outputs = products::<D>(grids, Grid::outputs);
        let replies = outputs.receive_from_peer(cx, reply_lane, |chunk, product| {
            product.expected_reply(chunk.size())
        });

        replies.compute_chunks(cx, Stage::Share, |keys, _, chunk, (product, reply)| {
            Ok(product.finish(&keys.lattice, &reply, chunk.size())?)
        })
    }
}

/// This worker's chunks on one `side` of each grid, each with the grid's product.
fn products<'scope, D: Direction>(
    grids: &Flow<'scope, Grid>,
    side: fn(&Grid, Orientation) -> &[Chunk],
) -> Chunks<'scope, Product<D>> {
    let worker = grids.scope().index() as u32;
    grids.clone().flat_map(move |grid| {
        let chunks = side(&grid, D::ORIENTATION).iter();
        let own = chunks.filter(|chunk| chunk.worker == worker);
        Vec::from_iter(own.map(|&chunk| (chunk, grid.product())))
    })
}
