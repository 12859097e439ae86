//! Turns both parties' encrypted weights into shares: to release them, or to encrypt them again at a
//! smaller scale.

use caesar_crypto::scale::{RefreshedWeight, ReleasedWeight, Scale};
use caesar_crypto::{EncryptedSums, RingShares};
use caesar_operators::{
    Chunked, Chunks, Compute, Context, EncryptAndAdd, Flow, Lane, Mask, Open, Stage,
};
use timely::dataflow::operators::Concat;
use timely::dataflow::operators::vec::Map;

use super::{Reply, Unsealing};

pub(super) fn refresh<'scope>(
    orders: Flow<'scope, Unsealing<RefreshedWeight>>,
    cx: &Context,
) -> Flow<'scope, Reply> {
    let [own, peer] = shares(orders, cx);
    peer.map_values(RingShares::into_integers)
        .encrypt_for_peer(cx, Lane::Refresh);
    let refreshed = own
        .map_values(RingShares::into_integers)
        .add_to_peers(cx, Lane::Refresh);
    refreshed.compute(cx, Stage::Release, |keys, _, (chunk, weights)| {
        Ok(Reply::Refreshed(chunk, keys.peer_key.store(&weights)))
    })
}

pub(super) fn release<'scope>(
    orders: Flow<'scope, Unsealing<ReleasedWeight>>,
    cx: &Context,
) -> Flow<'scope, Reply> {
    let [own, peer] = shares(orders, cx);
    let own = own.map(|(chunk, shares)| Reply::Shares(chunk, shares));
    own.concat(peer.map(|(chunk, shares)| Reply::PeerShares(chunk, shares)))
}

/// Shares of this party's weights, and shares of the peer's.
fn shares<'scope, S: Scale>(
    orders: Flow<'scope, Unsealing<S>>,
    cx: &Context,
) -> [Chunks<'scope, RingShares<S>>; 2] {
    let peer = orders.clone().flat_map(|order| {
        order
            .peer
            .into_iter()
            .map(move |chunk| (chunk, order.packing))
    });
    let packings = orders.clone().flat_map(|order| {
        order
            .own
            .into_iter()
            .map(move |(chunk, _)| (chunk, order.packing))
    });
    let stored = orders.flat_map(|order| order.own);
    let own = stored.compute(cx, Stage::Release, |keys, _, (chunk, stored)| {
        let weights = keys.peer_key.restore(&stored)?;
        Ok((chunk, vec![EncryptedSums::whole(weights)]))
    });
    [
        own.mask(cx, Lane::Release, packings),
        peer.open(cx, Lane::Release),
    ]
}
