//! Share: Protocol 2 of the paper, across the bridge. Encrypted sums go in, and additive shares come
//! out. [`Packing`] describes the protocol.

use caesar_crypto::scale::Scale;
use caesar_crypto::{EncryptedSums, Packing, PeerKey, RingShares};

use crate::bridge::{ReceiveFromPeer, SendToPeer};
use crate::{Chunked, Chunks, Compute, Context, Lane};

/// The side that holds the encrypted sums. The peer must [`Open`].
//EX mask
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
        let masked = inputs.compute(cx, lane.stage(), |keys, _, (chunk, (parts, packing))| {
            let masked = packing.mask(&keys.peer_key, &parts, chunk.size(), &mut rand::rng())?;
            Ok((chunk, masked))
        });
        masked.send_to_peer(cx, lane)
    }
}

/// The side that holds the key. The peer must [`Mask`].
//EX open
pub trait Open<'scope, S> {
    /// Receives and decrypts what the peer has masked for each chunk. Gives this party's shares.
    fn open(self, cx: &Context, lane: Lane) -> Chunks<'scope, RingShares<S>>;
}

impl<'scope, S: Scale> Open<'scope, S> for Chunks<'scope, Packing<S>> {
    fn open(self, cx: &Context, lane: Lane) -> Chunks<'scope, RingShares<S>> {
        let messages =
            self.receive_from_peer(cx, lane, |chunk, packing| packing.expected(chunk.size()));
        messages.compute(cx, lane.stage(), |keys, _, (chunk, (packing, message))| {
            Ok((chunk, packing.open(&keys.own_key, &message, chunk.size())?))
        })
    }
}

/// Both sides at once, for the logits.
//EX share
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
//EX add_shares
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
