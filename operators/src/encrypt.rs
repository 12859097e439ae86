//! Encrypt: a party's numbers go to the peer under the party's own key.

use caesar_crypto::scale::Scale;
use caesar_crypto::{Ciphertexts, IntegerShares, PeerKey};

use crate::{Chunked, Chunks, Context, Lane};

/// The side that holds the key. The peer must [`Accept`].
///
/// ```
/// use caesar_operators::{Accept, Encrypt, Lane, testing};
///
/// let [a, b] = testing::run(|worker| {
///     let own = worker.chunks(1, |_| vec![worker.by_party(7, -8)]);
///     own.encrypt(&worker.cx, Lane::Weights);
///     worker.decrypt(worker.chunks(1, |_| 1).accept(&worker.cx, Lane::Weights))
/// });
/// // Each party now holds the other's number, under the other's key.
/// assert_eq!(a[0].1, [-8]);
/// assert_eq!(b[0].1, [7]);
/// ```
pub trait Encrypt<'scope> {
    /// Encrypts each chunk's numbers and sends them.
    fn encrypt(self, cx: &Context, lane: Lane);
}

impl<'scope> Encrypt<'scope> for Chunks<'scope, Vec<i128>> {
    fn encrypt(self, cx: &Context, lane: Lane) {
        let messages = self.compute_chunks(cx, lane.stage(), |keys, _, _, values| {
            let message = keys.own_key.encrypt(&values, &mut rand::rng());
            // There is no state to keep until an answer comes.
            Ok(((), message))
        });
        messages.send_to_peer(cx, lane);
    }
}

/// The side that computes. The peer must [`Encrypt`].
///
/// ```
/// use caesar_operators::{Accept, Encrypt, Lane, testing};
///
/// // A chunk may have any public number of ciphertexts: here, three for its one row.
/// let [a, _] = testing::run(|worker| {
///     worker.chunks(1, |_| vec![2, 4, 8]).encrypt(&worker.cx, Lane::Powers);
///     let counts = worker.chunks(1, |chunk| 3 * chunk.size());
///     worker.decrypt(counts.accept(&worker.cx, Lane::Powers))
/// });
/// assert_eq!(a[0].1, [2, 4, 8]);
/// ```
pub trait Accept<'scope> {
    /// Takes how many ciphertexts each chunk expects, and receives and checks them.
    fn accept(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts<PeerKey>>;
}

impl<'scope> Accept<'scope> for Chunks<'scope, usize> {
    fn accept(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts<PeerKey>> {
        let keys = cx.keys.clone();
        let expected = move |_, count: &usize| keys.peer_key.expected(*count);
        let messages = self.receive_from_peer(cx, lane, expected);

        messages.compute_chunks(cx, lane.stage(), |keys, _, _, (count, message)| {
            Ok(keys.peer_key.accept(&message, count)?)
        })
    }
}

/// Turns shares into ciphertexts of the shared numbers, which one party gets under the other's key.
///
/// ```
/// use caesar_crypto::scale::RefreshedWeight;
/// use caesar_operators::{EncryptShares, Lane, testing};
///
/// // Here each party plays both parts.
/// let [a, b] = testing::run(|worker| {
///     let shares = worker.integer_shares::<RefreshedWeight>(&[5, -6]);
///     shares.clone().encrypt_for_peer(&worker.cx, Lane::Refresh);
///     worker.decrypt(shares.add_to_peers(&worker.cx, Lane::Refresh))
/// });
/// assert_eq!(a[0].1, [5, -6]);
/// assert_eq!(b[0].1, [5, -6]);
/// ```
pub trait EncryptShares<'scope> {
    /// Encrypts these shares for the peer, who must call [`add_to_peers`](Self::add_to_peers).
    fn encrypt_for_peer(self, cx: &Context, lane: Lane);

    /// Adds these shares to those that the peer has encrypted.
    fn add_to_peers(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts<PeerKey>>;
}

impl<'scope, S: Scale> EncryptShares<'scope> for Chunks<'scope, IntegerShares<S>> {
    fn encrypt_for_peer(self, cx: &Context, lane: Lane) {
        self.map_values(|shares| shares.lowered()).encrypt(cx, lane);
    }

    fn add_to_peers(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts<PeerKey>> {
        let counts = self.clone().map(|(chunk, _)| (chunk, chunk.size()));
        let both = counts.accept(cx, lane).pair(self);

        both.compute_chunks(cx, lane.stage(), |keys, _, _, (peer, own)| {
            Ok(keys.peer_key.add_plain(&peer, &own.raised())?)
        })
    }
}
