//! Turns both parties' encrypted weights into shares: to release them, or to encrypt them again at a smaller scale.

use caesar_crypto::{RingShares, Terms};
use caesar_operators::{Chunks, Compute, Context, Encrypt, Flow, Join, Lane, Mask, Open, Stage};
use timely::dataflow::operators::Concatenate;
use timely::dataflow::operators::vec::Map;

use super::{Reply, Unsealing, take};

pub(super) fn graph<'scope>(orders: Flow<'scope, Unsealing>, cx: &Context) -> Flow<'scope, Reply> {
    let scope = orders.scope();
    let (refreshes, releases) = take!(orders, order @ Unsealing { refresh: true, .. } => order);

    let [own, peer] = shares(refreshes, cx)
        .map(|shares| shares.map(|(chunk, shares)| (chunk, shares.into_integers())));
    peer.map(|(chunk, shares)| (chunk, shares.lowered()))
        .encrypt(cx, Lane::Refresh);
    let refreshed = own.add_to_peers(cx, Lane::Refresh);
    let refreshed = refreshed.compute(cx, Stage::Release, |kit, _, (chunk, weights)| {
        Ok(Reply::Refreshed(chunk, kit.public.store(&weights)))
    });

    let [own, peer] = shares(releases, cx);
    let own = own.map(|(chunk, shares)| Reply::Shares(chunk, shares));
    scope.concatenate([
        refreshed,
        own,
        peer.map(|(chunk, shares)| Reply::PeerShares(chunk, shares)),
    ])
}

/// Shares of this party's weights, and shares of the peer's.
fn shares<'scope>(
    orders: Flow<'scope, Unsealing>,
    cx: &Context,
) -> [Chunks<'scope, RingShares>; 2] {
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
    let own = orders.flat_map(|order| order.own).compute(
        cx,
        Stage::Release,
        |kit, _, (chunk, stored)| Ok((chunk, vec![Terms::whole(kit.public.restore(&stored)?)])),
    );
    [
        own.mask(cx, Lane::Release, packings),
        peer.open(cx, Lane::Release),
    ]
}
