//! Encrypting the residuals, with the ciphertexts on the link before the residuals exist.
//! [`caesar_crypto::offline`] describes the protocol.
//!
//! The ciphertexts are three quarters of a step's traffic, and between two steps lies its longest
//! stretch of computing: the gradient, the next logits and their packing. So a step's ciphertexts
//! are made as soon as its order is known, whenever the step before leaves the worker idle, and
//! cross the link during that stretch.
//!
//! The trap is to send them sooner. A link is one queue, so the short messages of the step before
//! would wait behind them, and would then have the link to themselves, which leaves it nearly idle.

use std::sync::Arc;

use caesar_crypto::offline::{self, Masks};
use caesar_crypto::scale::{Scale, ScaledResidual};
use caesar_crypto::{Ciphertexts, IntegerShares, PeerKey};

use crate::{Accept, Batch, Batches, Chunk, Chunked, Chunks, Context, Flow, Lane, Stage};

/// Turns shares of the residuals into ciphertexts of them.
///
/// ```
/// use std::sync::Arc;
///
/// use caesar_operators::{EncryptAndAdd, testing};
///
/// let [a, b] = testing::run(|worker| {
///     let mut batch = worker.batch(2, &[]);
///     batch.growth = 1;
///     let shares = worker.integer_shares(&[5, -6]);
///     worker.decrypt(shares.encrypt_and_add(&worker.cx, &worker.flow(Arc::new(batch))))
/// });
/// assert_eq!(a[0].1, [10, -12]);
/// assert_eq!(b[0].1, [10, -12]);
/// ```
pub trait EncryptAndAdd<'scope> {
    /// Gives each party the residuals under the other's key, with the batch's growth. They must be
    /// within [`offline::VALUE_BITS`]. The sooner a step's batch is in `batches`, the better.
    fn encrypt_and_add<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
    ) -> Chunks<'scope, Ciphertexts<PeerKey>>;
}

impl<'scope> EncryptAndAdd<'scope> for Chunks<'scope, IntegerShares<ScaledResidual>> {
    fn encrypt_and_add<S: Scale>(
        self,
        cx: &Context,
        batches: &Flow<'scope, Arc<Batch<S>>>,
    ) -> Chunks<'scope, Ciphertexts<PeerKey>> {
        let growths = batches.rows(|batch| batch.growth);
        let shares = send_masked(self, growths.clone(), cx);

        let counts = growths.clone().map(|(chunk, _)| (chunk, chunk.size()));
        let offline = counts.accept(cx, Lane::Residuals).pair(growths);
        let expected = |chunk: Chunk, _: &_| offline::expected(chunk.size());
        let online = shares.receive_from_peer(cx, Lane::MaskedResiduals, expected);
        let both = online.pair(offline);

        both.compute_chunks(cx, Stage::Encrypt, |keys, _, _, inputs| {
            let ((shares, online), (offline, growth)) = inputs;
            Ok(offline::combine(
                &keys.peer_key,
                &offline,
                &online,
                &shares,
                growth,
            )?)
        })
    }
}

type Residuals<'scope> = Chunks<'scope, IntegerShares<ScaledResidual>>;

/// The key owner's side: sends both messages, and passes each chunk's `shares` on once it has.
fn send_masked<'scope>(
    shares: Residuals<'scope>,
    growths: Chunks<'scope, u32>,
    cx: &Context,
) -> Residuals<'scope> {
    let drawn = growths.compute_chunks(cx, Stage::Encrypt, |keys, _, chunk, growth| {
        Ok(Masks::draw(
            &keys.own_key,
            chunk.size(),
            growth,
            &mut rand::rng(),
        ))
    });
    let (masks, offline) = drawn.unzip(|_, (masks, message)| (masks, ((), message)));

    let both = masks.pair(shares);
    let online = both.compute_chunks(cx, Stage::Encrypt, |_, _, _, (masks, shares)| {
        let message = masks.apply(&shares)?;
        Ok((shares, message))
    });
    let shares = online.send_to_peer(cx, Lane::MaskedResiduals);

    let offline = offline.after_earlier_steps_of(shares.clone());
    offline.send_to_peer(cx, Lane::Residuals);
    shares
}
