//! The set-up: 128 base transfers, and the seed trees that they puncture.
//!
//! The party that will later receive grows 16 binary trees of seeds, each with 256 leaves. The
//! party that will later send is to learn every leaf but one in each tree, and the positions of the
//! missing leaves are its secret Δ. For each level of each tree, the grower offers the sum (the
//! XOR) of the left children or that of the right children, in one base transfer. The other party
//! takes the side away from its missing leaf. It can work out all of that side's nodes but one from
//! the level above, and gets that one from the sum.
//!
//! The base transfers are Diffie-Hellman ones: Chou and Orlandi's, without their claims against
//! malicious parties. Both parties play both parts at once, in three rounds.
//!
//! - In round 0, each sends a [`PointMessage`] as the grower: `S = s·G`, for a secret `s`.
//! - In round 1, each sends a [`ChoicesMessage`] as the chooser. For each level it has `R = r·G` to
//!   choose the left side, or `R = r·G + S` to choose the right.
//! - In round 2, each sends a [`TreesMessage`] as the grower. For each level it has the left sum
//!   under the key `s·R`, and the right sum under `s·(R - S)`.
//!
//! The chooser knows `r·S`, which is the key of the side that it chose.

use curve25519_dalek::{RistrettoPoint, Scalar};
use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};
use subtle::{Choice, ConditionallySelectable};
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::{DEPTH, KEY_BITS, KEY_SIZE, LEAVES, OtMessage, TREES, bit_mask};
use crate::psi::decompress;
use crate::{Expected, Incoming, Invalid, MessageKind, Outgoing, PointDefect};

const POINT_SIZE: usize = 32;
/// There is one base transfer for each level of each tree, and so for each bit of Δ.
const LEVELS: usize = KEY_BITS;

/// One party's secrets for a session of transfers.
#[derive(Clone, Serialize, Deserialize, Zeroize, ZeroizeOnDrop)]
pub struct Seeds {
    /// Every leaf of this party's trees.
    pub(super) own_leaves: Vec<u128>,
    /// The leaves of the peer's trees. Leaf `x` of a tree stands at `x ⊕ δ`, where `δ` is that
    /// tree's byte of `delta`. So the missing one is always at 0, and nothing is ever indexed by
    /// the secret.
    pub(super) peer_leaves: Vec<u128>,
    pub(super) delta: u128,
    /// A public value that keys the hash of the transfers in which this party receives.
    pub(super) receiving_salt: [u8; 32],
    /// The same for those in which it sends.
    pub(super) sending_salt: [u8; 32],
}

/// A party that has sent its Diffie-Hellman point, and waits for the peer's.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct AwaitingPoint {
    secret: Scalar,
}

impl AwaitingPoint {
    /// Starts the set-up.
    pub fn new(rng: &mut impl CryptoRng) -> (Self, Outgoing<OtMessage>) {
        let secret = Scalar::random(rng);
        let point = EncodedPoint::new(RistrettoPoint::mul_base(&secret));
        (Self { secret }, PointMessage { point }.encode())
    }

    /// Chooses, on each level of each of the peer's trees, the side away from the missing leaf.
    pub fn choose(
        self,
        message: &Incoming<OtMessage>,
        rng: &mut impl CryptoRng,
    ) -> Result<(AwaitingChoices, Outgoing<OtMessage>), Invalid> {
        let peer = PointMessage::decode(message)?.point;
        let delta: u128 = rng.random();
        let mut chosen_keys = Vec::with_capacity(LEVELS);
        let mut points = Vec::with_capacity(LEVELS);
        for level in 0..LEVELS {
            let secret = Scalar::random(rng);
            let left = RistrettoPoint::mul_base(&secret);
            let right = left + peer.point;
            let chooses_right = Choice::from(!(delta >> level) as u8 & 1);
            let chosen = RistrettoPoint::conditional_select(&left, &right, chooses_right);
            let chosen = EncodedPoint::new(chosen);
            chosen_keys.push(base_key(&peer, &chosen, peer.point * secret));
            points.push(chosen);
        }
        let next = AwaitingChoices {
            secret: self.secret,
            delta,
            chosen_keys,
            sending_salt: peer.bytes,
        };
        Ok((next, ChoicesMessage { points }.encode()))
    }
}

/// A party that has sent its 128 choices, and waits for the peer's.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct AwaitingChoices {
    secret: Scalar,
    delta: u128,
    chosen_keys: Vec<u128>,
    sending_salt: [u8; 32],
}

impl AwaitingChoices {
    /// Grows this party's trees, and offers for each level the sums of its two sides.
    pub fn plant(
        self,
        message: &Incoming<OtMessage>,
        rng: &mut impl CryptoRng,
    ) -> Result<(AwaitingTrees, Outgoing<OtMessage>), Invalid> {
        let choices = ChoicesMessage::decode(message)?;
        let own = EncodedPoint::new(RistrettoPoint::mul_base(&self.secret));
        let key_difference = own.point * self.secret;
        let mut own_leaves = Vec::with_capacity(TREES * LEAVES);
        let mut levels = Vec::with_capacity(LEVELS);
        for tree in choices.points.chunks(DEPTH) {
            let mut nodes: Vec<u128> = vec![rng.random()];
            for chosen in tree {
                let children = nodes.iter().copied().map(Sides::children_of);
                let (left, right): (Vec<_>, Vec<_>) =
                    children.map(|sides| (sides.left, sides.right)).unzip();
                let shared = chosen.point * self.secret;
                levels.push(Sides {
                    left: sum(&left) ^ base_key(&own, chosen, shared),
                    right: sum(&right) ^ base_key(&own, chosen, shared - key_difference),
                });
                nodes = [left, right].concat();
            }
            own_leaves.extend(nodes);
        }
        let seeds = Seeds {
            own_leaves,
            peer_leaves: Vec::new(),
            delta: self.delta,
            receiving_salt: own.bytes,
            sending_salt: self.sending_salt,
        };
        let next = AwaitingTrees {
            seeds,
            chosen_keys: self.chosen_keys.clone(),
        };
        Ok((next, TreesMessage { levels }.encode()))
    }
}

/// A party that has sent its trees, and waits for the peer's.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct AwaitingTrees {
    seeds: Seeds,
    chosen_keys: Vec<u128>,
}

impl AwaitingTrees {
    /// Rebuilds the peer's trees, all but one leaf of each.
    pub fn finish(self, message: &Incoming<OtMessage>) -> Result<Seeds, Invalid> {
        let sums = TreesMessage::decode(message)?.levels;
        let mut seeds = self.seeds.clone();
        for (tree, sums) in sums.chunks(DEPTH).enumerate() {
            // The first node of each level is the one that this party cannot know. It starts as 0,
            // and whatever is derived from that is never used.
            let mut nodes = vec![0];
            for (depth, sums) in sums.iter().enumerate() {
                let level = tree * DEPTH + depth;
                // The sides are swapped so that the missing leaf always lies to the left.
                let swap = bit_mask(seeds.delta >> level);
                let children = nodes
                    .iter()
                    .map(|&node| Sides::children_of(node).swapped_if(swap));
                let (toward, mut away): (Vec<_>, Vec<_>) =
                    children.map(|sides| (sides.left, sides.right)).unzip();
                let away_sum = sums.swapped_if(swap).right ^ self.chosen_keys[level];
                away[0] = away_sum ^ sum(&away[1..]);
                nodes = [toward, away].concat();
            }
            debug_assert_eq!(nodes.len(), LEAVES);
            seeds.peer_leaves.extend(nodes);
        }
        Ok(seeds)
    }
}

/// A value for the left side of a tree's level, and one for the right.
#[derive(Clone, Copy)]
struct Sides {
    left: u128,
    right: u128,
}

impl Sides {
    fn from_bytes(bytes: &[u8; 2 * KEY_SIZE]) -> Self {
        let (halves, _) = bytes.as_chunks();
        Self {
            left: u128::from_le_bytes(halves[0]),
            right: u128::from_le_bytes(halves[1]),
        }
    }

    fn children_of(node: u128) -> Self {
        Self::from_bytes(&blake3::derive_key(
            "caesar 1 seed tree",
            &node.to_le_bytes(),
        ))
    }

    /// Swaps the two if `mask` is all ones, in constant time.
    fn swapped_if(self, mask: u128) -> Self {
        let difference = (self.left ^ self.right) & mask;
        Self {
            left: self.left ^ difference,
            right: self.right ^ difference,
        }
    }
}

fn sum(nodes: &[u128]) -> u128 {
    nodes.iter().fold(0, |sum, node| sum ^ node)
}

/// The key of one side of a base transfer: a hash of both parties' points and the shared one.
fn base_key(grower: &EncodedPoint, chooser: &EncodedPoint, shared: RistrettoPoint) -> u128 {
    let material = [grower.bytes, chooser.bytes, shared.compress().to_bytes()];
    let hash = blake3::derive_key("caesar 1 base transfer", material.as_flattened());
    let (halves, _) = hash.as_chunks();
    u128::from_le_bytes(halves[0])
}

/// A point with its encoding, which is costly to work out again.
struct EncodedPoint {
    point: RistrettoPoint,
    bytes: [u8; POINT_SIZE],
}

impl EncodedPoint {
    fn new(point: RistrettoPoint) -> Self {
        Self {
            point,
            bytes: point.compress().to_bytes(),
        }
    }

    fn decode(&bytes: &[u8; POINT_SIZE]) -> Result<Self, Invalid> {
        let point = decompress(&bytes).ok_or(Invalid::Point(PointDefect::BaseTransfer))?;
        Ok(Self { point, bytes })
    }
}

/// The `count` records of `SIZE` bytes that a message must consist of.
fn records<const SIZE: usize>(
    message: &Incoming<OtMessage>,
    kind: MessageKind,
    count: usize,
) -> Result<&[[u8; SIZE]], Invalid> {
    let size = count * SIZE;
    let (records, _) = message.checked(Expected { kind, size })?.as_chunks();
    Ok(records)
}

/// Round 0.
struct PointMessage {
    point: EncodedPoint,
}

impl PointMessage {
    fn decode(message: &Incoming<OtMessage>) -> Result<Self, Invalid> {
        let records = records(message, MessageKind::SetupPoint, 1)?;
        let point = EncodedPoint::decode(&records[0])?;
        Ok(Self { point })
    }

    fn encode(self) -> Outgoing<OtMessage> {
        Outgoing::new(self.point.bytes.to_vec())
    }
}

/// Round 1.
struct ChoicesMessage {
    /// One for each level of each tree, from the root down.
    points: Vec<EncodedPoint>,
}

impl ChoicesMessage {
    fn decode(message: &Incoming<OtMessage>) -> Result<Self, Invalid> {
        let records = records(message, MessageKind::SetupChoices, LEVELS)?;
        let points = records
            .iter()
            .map(EncodedPoint::decode)
            .collect::<Result<_, _>>()?;
        Ok(Self { points })
    }

    fn encode(self) -> Outgoing<OtMessage> {
        Outgoing::new(self.points.iter().flat_map(|point| point.bytes).collect())
    }
}

/// Round 2.
struct TreesMessage {
    /// For each level of each tree, the sum of each side's nodes, encrypted with that side's key.
    levels: Vec<Sides>,
}

impl TreesMessage {
    fn decode(message: &Incoming<OtMessage>) -> Result<Self, Invalid> {
        let records = records(message, MessageKind::SetupTrees, LEVELS)?;
        let levels = records.iter().map(Sides::from_bytes).collect();
        Ok(Self { levels })
    }

    fn encode(self) -> Outgoing<OtMessage> {
        let sums = self.levels.iter().flat_map(|sums| [sums.left, sums.right]);
        Outgoing::new(sums.flat_map(u128::to_le_bytes).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn each_bad_message_is_named() {
        let rng = &mut rng(1);
        let zeros = |size| Incoming::from_bytes(vec![0; size]);
        let mut choose = |message: Option<Incoming<OtMessage>>| {
            let (state, point) = AwaitingPoint::new(rng);
            state.choose(&message.unwrap_or(point.delivered()), rng)
        };
        let wrong_length = |kind| Some(Invalid::Length(kind));
        let identity = Some(Invalid::Point(PointDefect::BaseTransfer));
        assert_eq!(
            choose(Some(zeros(31))).err(),
            wrong_length(MessageKind::SetupPoint)
        );
        assert_eq!(choose(Some(zeros(32))).err(), identity);

        let [(first, _), (second, _), (third, choices)] = [(); 3].map(|()| choose(None).unwrap());
        assert_eq!(
            first.plant(&zeros(32), rng).err(),
            wrong_length(MessageKind::SetupChoices)
        );
        assert_eq!(second.plant(&zeros(32 * LEVELS), rng).err(), identity);
        let (state, _) = third.plant(&choices.delivered(), rng).unwrap();
        assert_eq!(
            state.finish(&zeros(32)).err(),
            wrong_length(MessageKind::SetupTrees)
        );
    }
}
