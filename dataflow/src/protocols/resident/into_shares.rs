//! The part of the graph that turns both parties' encrypted weights into shares.
//!
//! Each owner masks its ciphertexts and sends them, and the other party decrypts. The mask is then
//! one share of a weight, and the plaintext the other. A *release* hands those shares to the
//! coordinators. A *refresh* puts them together again under encryption, which nobody learns from,
//! but which leaves the weights with a short scale and a known bound. Both take time for every
//! column, so they are rare.

use caesar_crypto::scale::{RefreshedWeight, ReleasedWeight, Scale};
use caesar_crypto::{EncryptedSums, Packing, PeerKey, RingShares, StoredCiphertexts};
use caesar_operators::{
    Chunk, Chunked, Chunks, Compute, Context, EncryptShares, Flow, Lane, Mask, Open, Stage,
};
use serde::{Deserialize, Serialize};

use super::graph::Answer;
use crate::protocols::common::ByOwner;

/// One worker's chunks of both parties' padded columns. These are not its feature shard, whose
/// columns the peer must not be able to tell.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct SharingOrder<S> {
    pub(super) packing: Packing<S>,
    pub(super) own: Vec<(Chunk, StoredCiphertexts<PeerKey>)>,
    pub(super) peer: Vec<Chunk>,
}

pub(super) fn refresh<'scope>(
    orders: Flow<'scope, SharingOrder<RefreshedWeight>>,
    cx: &Context,
) -> Flow<'scope, Answer> {
    let shares = mask_and_open(orders, cx);
    let own = shares.own.map_values(RingShares::into_integers);
    let peer = shares.peer.map_values(RingShares::into_integers);
    peer.encrypt_for_peer(cx, Lane::Refresh);
    let refreshed = own.add_to_peers(cx, Lane::Refresh);
    refreshed.compute(cx, Stage::Release, |keys, _, (chunk, weights)| {
        Ok(Answer::Refreshed(chunk, keys.peer_key.store(&weights)))
    })
}

pub(super) fn release<'scope>(
    orders: Flow<'scope, SharingOrder<ReleasedWeight>>,
    cx: &Context,
) -> Flow<'scope, Answer> {
    let shares = mask_and_open(orders, cx);
    let own = shares
        .own
        .map(|(chunk, shares)| Answer::OwnReleased(chunk, shares));
    let peer = shares
        .peer
        .map(|(chunk, shares)| Answer::PeerReleased(chunk, shares));
    own.concat(peer)
}

/// This party's shares of both parties' weights.
fn mask_and_open<'scope, S: Scale>(
    orders: Flow<'scope, SharingOrder<S>>,
    cx: &Context,
) -> ByOwner<Chunks<'scope, RingShares<S>>> {
    let own_packings = orders
        .clone()
        .flat_map(|SharingOrder { packing, own, .. }| {
            own.into_iter().map(move |(chunk, _)| (chunk, packing))
        });
    let peer_packings = orders
        .clone()
        .flat_map(|SharingOrder { packing, peer, .. }| {
            peer.into_iter().map(move |chunk| (chunk, packing))
        });
    let stored = orders.flat_map(|order| order.own);
    let own_weights = stored.compute(cx, Stage::Release, |keys, _, (chunk, stored)| {
        let weights = keys.peer_key.restore(&stored)?;
        Ok((chunk, vec![EncryptedSums::whole(weights)]))
    });
    ByOwner {
        own: own_weights.mask(cx, Lane::MaskedWeights, own_packings),
        peer: peer_packings.open(cx, Lane::MaskedWeights),
    }
}
