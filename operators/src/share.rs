//! Share: Protocol 2 of the paper, across the bridge. Encrypted sums go in, and additive shares come out.

use caesar_crypto::{Masked, Packing, RingShares, Terms};
use timely::dataflow::operators::vec::Map;

use crate::bridge::{Receive, Send};
use crate::{Chunked, Chunks, Compute, Context, Lane};

/// The side that holds the encrypted sums.
pub trait Mask<'scope> {
    /// Packs, masks and re-randomises each chunk's sums and sends them. Gives this party's shares.
    fn mask(
        self,
        cx: &Context,
        lane: Lane,
        packings: Chunks<'scope, Packing>,
    ) -> Chunks<'scope, RingShares>;
}

impl<'scope> Mask<'scope> for Chunks<'scope, Vec<Terms>> {
    fn mask(
        self,
        cx: &Context,
        lane: Lane,
        packings: Chunks<'scope, Packing>,
    ) -> Chunks<'scope, RingShares> {
        let masked =
            self.pair(packings)
                .compute(cx, lane.stage(), |kit, _, (chunk, (terms, packing))| {
                    let (masked, shares) =
                        packing.mask(&kit.public, &terms, chunk.size(), &mut rand::rng());
                    Ok((chunk, (shares, masked)))
                });
        masked.send(cx, lane)
    }
}

/// The side that holds the key.
pub trait Open<'scope> {
    /// Receives and decrypts what the peer masked for each chunk. Gives this party's shares.
    fn open(self, cx: &Context, lane: Lane) -> Chunks<'scope, RingShares>;
}

impl<'scope> Open<'scope> for Chunks<'scope, Packing> {
    fn open(self, cx: &Context, lane: Lane) -> Chunks<'scope, RingShares> {
        self.receive::<Masked>(cx, lane, |chunk, packing| {
            packing.message_size(chunk.size())
        })
        .compute(cx, lane.stage(), |kit, _, (chunk, (packing, masked))| {
            Ok((chunk, packing.open(&kit.secret, &masked, chunk.size())?))
        })
    }
}

/// Both sides at once.
pub trait Share<'scope> {
    /// Takes this party's encrypted part of each logit. Gives its shares of both parties' parts added up.
    fn share(self, cx: &Context, packings: Chunks<'scope, Packing>) -> Chunks<'scope, RingShares>;
}

impl<'scope> Share<'scope> for Chunks<'scope, Vec<Terms>> {
    fn share(self, cx: &Context, packings: Chunks<'scope, Packing>) -> Chunks<'scope, RingShares> {
        let own = self.mask(cx, Lane::Logits, packings.clone());
        own.pair(packings.open(cx, Lane::Logits))
            .map(|(chunk, (own, peer))| (chunk, own.add(&peer)))
    }
}
