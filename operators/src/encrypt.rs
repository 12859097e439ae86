//! Encrypt: a party's numbers go to the peer under the party's own key.

use caesar_crypto::{Ciphertexts, Encrypted, IntegerShares};
use timely::dataflow::operators::vec::Map;

use crate::bridge::{Receive, Send};
use crate::{Chunked, Chunks, Compute, Context, Lane};

/// The side that holds the key.
pub trait Encrypt<'scope> {
    /// Encrypts each chunk's numbers and sends them.
    fn encrypt(self, cx: &Context, lane: Lane);
}

impl<'scope> Encrypt<'scope> for Chunks<'scope, Vec<i128>> {
    fn encrypt(self, cx: &Context, lane: Lane) {
        self.compute(cx, lane.stage(), |kit, _, (chunk, values)| {
            Ok((chunk, ((), kit.secret.encrypt(&values, &mut rand::rng()))))
        })
        .send(cx, lane);
    }
}

/// The side that computes.
pub trait Accept<'scope> {
    /// Takes how many ciphertexts each chunk expects, and receives and checks them.
    fn accept(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts>;
}

impl<'scope> Accept<'scope> for Chunks<'scope, usize> {
    fn accept(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts> {
        let size = cx.kit.public.kind().ciphertext_size();
        self.receive::<Encrypted>(cx, lane, move |_, count| count * size)
            .compute(cx, lane.stage(), |kit, _, (chunk, (_, encrypted))| {
                Ok((chunk, kit.public.accept(&encrypted)?))
            })
    }
}

/// Both sides at once.
pub trait Join<'scope> {
    /// Takes shares, and gives the shared values themselves under the peer's key: each party encrypts its share for
    /// the other, who adds its own.
    fn encrypt_and_join(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts>;

    /// The receiving half alone: adds these shares to the lowered ones that the peer encrypts.
    fn add_to_peers(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts>;
}

impl<'scope> Join<'scope> for Chunks<'scope, IntegerShares> {
    fn encrypt_and_join(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts> {
        self.clone()
            .map(|(chunk, shares)| (chunk, shares.lowered()))
            .encrypt(cx, lane);
        self.add_to_peers(cx, lane)
    }

    fn add_to_peers(self, cx: &Context, lane: Lane) -> Chunks<'scope, Ciphertexts> {
        let peers = self
            .clone()
            .map(|(chunk, _)| (chunk, chunk.size()))
            .accept(cx, lane);
        peers
            .pair(self)
            .compute(cx, lane.stage(), |kit, _, (chunk, (peers, own))| {
                Ok((chunk, kit.public.add_plain(&peers, own.raised())))
            })
    }
}
