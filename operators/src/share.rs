//! Share: Protocol 2 of the paper, across the bridge. Encrypted sums go in, and additive shares
//! come out. [`Packing`] describes the protocol.

use caesar_crypto::scale::Scale;
use caesar_crypto::{EncryptedSums, Packing, PeerKey, RingShares};

use crate::{Chunk, Chunked, Chunks, Compute, Context, Lane};

/// The side that holds the encrypted sums. The peer must [`Open`].
///
/// ```
/// use caesar_crypto::Party;
/// use caesar_operators::{Lane, Mask, Open, testing};
///
/// // A holds two sums under B's key.
/// let shares = testing::run(|worker| {
///     let packings = worker.packings(2);
///     match worker.cx.keys.party {
///         Party::A => worker.sums(&[5, -6]).mask(&worker.cx, Lane::Logits, packings),
///         Party::B => packings.open(&worker.cx, Lane::Logits),
///     }
/// });
/// assert_eq!(testing::reconstruct(shares), [5, -6]);
/// ```
pub trait Mask<'scope> {
    /// Packs, masks and re-randomises each chunk's sums, and sends them. Gives this party's shares.
    /// A chunk's sums may come in several parts, which are added up.
    fn mask<S: Scale>(
        self,
        cx: &Context,
        lane: Lane,
        packings: Chunks<'scope, Packing<S>>,
    ) -> Chunks<'scope, RingShares<S>>;
}

impl<'scope> Mask<'scope> for Chunks<'scope, Vec<EncryptedSums<PeerKey>>> {
    fn mask<S: Scale>(
        self,
        cx: &Context,
        lane: Lane,
        packings: Chunks<'scope, Packing<S>>,
    ) -> Chunks<'scope, RingShares<S>> {
        let inputs = self.pair(packings);
        let masked = inputs.compute_chunks(cx, lane.stage(), |keys, _, chunk, (parts, packing)| {
            Ok(packing.mask(&keys.peer_key, &parts, chunk.size(), &mut rand::rng())?)
        });
        masked.send_to_peer(cx, lane)
    }
}

/// The side that holds the key. The peer must [`Mask`].
///
/// ```
/// use caesar_crypto::Party;
/// use caesar_operators::{Lane, Mask, Open, testing};
///
/// let [a, b] = testing::run(|worker| match worker.cx.keys.party {
///     Party::A => worker.packings(1).open(&worker.cx, Lane::MaskedWeights),
///     Party::B => worker.sums(&[9]).mask(&worker.cx, Lane::MaskedWeights, worker.packings(1)),
/// });
/// // A has decrypted the sum, but only with B's mask on it.
/// assert_ne!(a[0].1.signed(), [9]);
/// assert_eq!(testing::reconstruct([a, b]), [9]);
/// ```
pub trait Open<'scope, S> {
    /// Receives and decrypts what the peer has masked for each chunk. Gives this party's shares.
    fn open(self, cx: &Context, lane: Lane) -> Chunks<'scope, RingShares<S>>;
}

impl<'scope, S: Scale> Open<'scope, S> for Chunks<'scope, Packing<S>> {
    fn open(self, cx: &Context, lane: Lane) -> Chunks<'scope, RingShares<S>> {
        let expected = |chunk: Chunk, packing: &Packing<S>| packing.expected(chunk.size());
        let messages = self.receive_from_peer(cx, lane, expected);

        messages.compute_chunks(cx, lane.stage(), |keys, _, chunk, (packing, message)| {
            Ok(packing.open(&keys.own_key, &message, chunk.size())?)
        })
    }
}

/// Both sides at once, for the logits.
///
/// ```
/// use caesar_operators::{Share, testing};
///
/// let shares = testing::run(|worker| {
///     let own_parts = worker.sums(&worker.by_party([1, 2], [30, -40]));
///     own_parts.share(&worker.cx, worker.packings(2))
/// });
/// assert_eq!(testing::reconstruct(shares), [31, -38]);
/// ```
pub trait Share<'scope> {
    /// Takes this party's encrypted part of each logit. Gives its shares of the whole logits, which
    /// are both parties' parts added up.
    fn share<S: Scale>(
        self,
        cx: &Context,
        packings: Chunks<'scope, Packing<S>>,
    ) -> Chunks<'scope, RingShares<S>>;
}

impl<'scope> Share<'scope> for Chunks<'scope, Vec<EncryptedSums<PeerKey>>> {
    fn share<S: Scale>(
        self,
        cx: &Context,
        packings: Chunks<'scope, Packing<S>>,
    ) -> Chunks<'scope, RingShares<S>> {
        let of_own_part = self.mask(cx, Lane::Logits, packings.clone());
        let of_peers_part = packings.open(cx, Lane::Logits);
        of_own_part.add_shares(cx, of_peers_part)
    }
}

/// Adds shared numbers, which needs no message.
///
/// ```
/// use caesar_crypto::scale::Weight;
/// use caesar_operators::{AddShares, testing};
///
/// let shares = testing::run(|worker| {
///     let left = worker.ring_shares::<Weight>(&[1, 2]);
///     left.add_shares(&worker.cx, worker.ring_shares(&[30, -40]))
/// });
/// assert_eq!(testing::reconstruct(shares), [31, -38]);
/// ```
pub trait AddShares {
    /// Gives shares of the sums, chunk by chunk. Lists of different lengths raise a fault.
    fn add_shares(self, cx: &Context, other: Self) -> Self;
}

impl<S: Scale> AddShares for Chunks<'_, RingShares<S>> {
    fn add_shares(self, cx: &Context, other: Self) -> Self {
        let both = self.pair(other);
        both.try_map(cx, |(chunk, (left, right))| Ok((chunk, left.add(&right)?)))
    }
}
