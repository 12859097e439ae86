//! Base transfers, and the seed trees that they puncture.
//!
//! The base transfers are Diffie-Hellman ones (Chou and Orlandi's, without their malicious-security claims). Through
//! them, the party that will later *choose* grows 16 trees of 256 seeds, and the party that will later *offer* learns
//! every leaf but one in each. The missing leaves' positions are its secret Δ. Both parties play both parts at once.

use curve25519_dalek::{RistrettoPoint, Scalar};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use subtle::{Choice, ConditionallySelectable};
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::{DEPTH, LEAVES, OtMessage, TREES, bit_mask, random_block};
use crate::psi::decompress;
use crate::{Expected, Incoming, Invalid, MessageKind, Outgoing, PointDefect};

const BASE: usize = TREES * DEPTH;

/// A party that has sent its Diffie-Hellman point.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct AwaitingPoint {
    secret: Scalar,
}

/// A party that has made its 128 choices.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct AwaitingChoices {
    secret: Scalar,
    delta: u128,
    chosen_keys: Vec<u128>,
    peer_salt: [u8; 32],
}

/// A party that has sent its trees.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct AwaitingTrees {
    seeds: Seeds,
    chosen_keys: Vec<u128>,
}

/// One party's secrets for a session of transfers.
#[derive(Clone, Serialize, Deserialize, Zeroize, ZeroizeOnDrop)]
pub struct Seeds {
    /// Every leaf of this party's trees.
    pub(super) own: Vec<u128>,
    /// The peer's leaves. Leaf `x` of a tree stands at `x ⊕ δ`, where `δ` is that tree's byte of `delta`; so the
    /// missing one is always at 0, and nothing is ever indexed by the secret.
    pub(super) punctured: Vec<u128>,
    pub(super) delta: u128,
    /// Public values that key the hash: for transfers in which this party chooses, and those in which it offers.
    pub(super) salts: [[u8; 32]; 2],
}

impl AwaitingPoint {
    /// Starts the set-up.
    pub fn new(rng: &mut impl CryptoRng) -> (Self, Outgoing<OtMessage>) {
        let secret = Scalar::random(rng);
        (
            Self { secret },
            Outgoing::new(
                RistrettoPoint::mul_base(&secret)
                    .compress()
                    .to_bytes()
                    .to_vec(),
            ),
        )
    }

    /// Chooses, on each level of each of the peer's trees, the side away from the missing leaf.
    pub fn choose(
        self,
        message: &Incoming<OtMessage>,
        rng: &mut impl CryptoRng,
    ) -> Result<(AwaitingChoices, Outgoing<OtMessage>), Invalid> {
        let peer = decompress(message.checked(Expected {
            kind: MessageKind::SetupPoint,
            size: 32,
        })?)
        .ok_or(Invalid::Point(PointDefect::BaseTransfer))?;
        let delta = random_block(rng);
        let peer_salt = peer.compress().to_bytes();
        let mut chosen_keys = Vec::new();
        let mut points = Vec::new();
        for at in 0..BASE {
            let secret = Scalar::random(rng);
            let side = Choice::from(!(delta >> at) as u8 & 1);
            let point = RistrettoPoint::mul_base(&secret);
            let point =
                RistrettoPoint::conditional_select(&point, &(point + peer), side).compress();
            chosen_keys.push(base_key(&peer_salt, point.as_bytes(), peer * secret));
            points.extend(point.to_bytes());
        }
        Ok((
            AwaitingChoices {
                secret: self.secret,
                delta,
                chosen_keys,
                peer_salt,
            },
            Outgoing::new(points),
        ))
    }
}

impl AwaitingChoices {
    /// Grows this party's trees, and offers for each level the sum of its left nodes or that of its right nodes.
    pub fn plant(
        self,
        message: &Incoming<OtMessage>,
        rng: &mut impl CryptoRng,
    ) -> Result<(AwaitingTrees, Outgoing<OtMessage>), Invalid> {
        let message = message.checked(Expected {
            kind: MessageKind::SetupChoices,
            size: 32 * BASE,
        })?;
        let own_point = RistrettoPoint::mul_base(&self.secret);
        let salt = own_point.compress().to_bytes();
        let shift = own_point * self.secret;
        let mut own = Vec::new();
        let mut offers = Vec::new();
        for points in message.chunks(32 * DEPTH) {
            let mut nodes = vec![random_block(rng)];
            for point in points.chunks(32) {
                let shared = decompress(point).ok_or(Invalid::Point(PointDefect::BaseTransfer))?
                    * self.secret;
                let sides = [0, 1].map(|side| {
                    nodes
                        .iter()
                        .map(|&node| children(node)[side])
                        .collect::<Vec<_>>()
                });
                for (side, shared) in sides.iter().zip([shared, shared - shift]) {
                    offers.extend(
                        side.iter()
                            .fold(base_key(&salt, point, shared), |sum, node| sum ^ node)
                            .to_le_bytes(),
                    );
                }
                nodes = sides.concat();
            }
            own.extend(nodes);
        }
        let seeds = Seeds {
            own,
            punctured: Vec::new(),
            delta: self.delta,
            salts: [salt, self.peer_salt],
        };
        Ok((
            AwaitingTrees {
                seeds,
                chosen_keys: self.chosen_keys.clone(),
            },
            Outgoing::new(offers),
        ))
    }
}

impl AwaitingTrees {
    /// Rebuilds the peer's trees, all but one leaf of each.
    pub fn finish(self, message: &Incoming<OtMessage>) -> Result<Seeds, Invalid> {
        let message = message.checked(Expected {
            kind: MessageKind::SetupTrees,
            size: 32 * BASE,
        })?;
        let offers: Vec<u128> = message
            .as_chunks()
            .0
            .iter()
            .map(|bytes| u128::from_le_bytes(*bytes))
            .collect();
        let mut seeds = self.seeds.clone();
        for tree in 0..TREES {
            let mut nodes = vec![0];
            for at in tree * DEPTH..(tree + 1) * DEPTH {
                let flip = bit_mask(seeds.delta >> at);
                let order = |[left, right]: [u128; 2]| {
                    [left, right].map(|node| node ^ ((left ^ right) & flip))
                };
                let [toward, mut away] = [0, 1].map(|side| {
                    nodes
                        .iter()
                        .map(|&node| order(children(node))[side])
                        .collect::<Vec<_>>()
                });
                // The unknown node's child on the side away from the path is the only one missing from that side's sum.
                let sum = order([offers[2 * at], offers[2 * at + 1]])[1] ^ self.chosen_keys[at];
                away[0] = away[1..].iter().fold(sum, |sum, node| sum ^ node);
                nodes = [toward, away].concat();
            }
            debug_assert_eq!(nodes.len(), LEAVES);
            seeds.punctured.extend(nodes);
        }
        Ok(seeds)
    }
}

fn base_key(sender: &[u8; 32], chooser: &[u8], shared: RistrettoPoint) -> u128 {
    halves(blake3::derive_key(
        "caesar 1 base transfer",
        &[sender, chooser, shared.compress().as_bytes()].concat(),
    ))[0]
}

fn children(node: u128) -> [u128; 2] {
    halves(blake3::derive_key(
        "caesar 1 seed tree",
        &node.to_le_bytes(),
    ))
}

fn halves(hash: [u8; 32]) -> [u128; 2] {
    [0, 1].map(|half| u128::from_le_bytes(hash.as_chunks().0[half]))
}
