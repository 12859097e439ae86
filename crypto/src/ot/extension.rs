//! Making many transfers from the seeds of the set-up: SoftSpoken extension (Roy, 2022) for
//! semi-honest parties, with the repetition code.
//!
//! The receiver has all 256 leaves of each of its seed trees. The sender has all but the one at a
//! position `δ`, which is that tree's byte of its secret Δ. Here a sum is an XOR.
//!
//! 1. Each leaf `x` is expanded to a random string `r_x`, with one bit for each transfer.
//! 2. The receiver sums all the strings to `u`. For each level `b` of the tree it also sums, to
//!    `v_b`, those whose `x` has bit `b` set.
//! 3. The sender sums those for which `x ⊕ δ` has bit `b` set, and so never needs the leaf that it
//!    lacks. That gives it `v_b` if bit `b` of `δ` is clear, and `v_b ⊕ u` if it is set.
//! 4. The receiver sends `u ⊕ choices`, which the missing leaf hides. The sender adds that wherever
//!    the bit of `δ` is set, and then has `v_b ⊕ choices` there.
//!
//! The 16 trees have 128 levels in all. Taking one bit from each level gives a key for each
//! transfer: `t` for the receiver, and `t ⊕ choice·Δ` for the sender. So the sender's key is that
//! of choice 0, the same plus Δ is that of choice 1, and the receiver has the one that it chose.

use zeroize::Zeroizing;

use super::hash::PadHash;
use super::leaves::{LeafSums, Leaves};
use super::spent::SpentNonces;
use super::transpose::{Square, from_row, to_row, transpose};
use super::wiped::Wiped;
use super::{DEPTH, KEY_BITS, KEY_SIZE, Seeds, TREES, TransferSlice, bit_mask};
use crate::bits::from_bits;

/// The low bits of an AES counter, which count the words of a leaf's string. A word serves 128
/// transfers, so a batch may have 2^31 of them. The bits above name the nonce.
const WORD_COUNTER_BITS: u32 = 24;

/// Names the transfers of one chunk in a session. Using one twice in the same direction, for the
/// same protocol, would reveal choices, and so panics. Steps must rise, though a few may overlap.
#[derive(Clone, Copy, Debug)]
pub struct Nonce {
    /// The step of the run.
    pub step: u64,
    /// The chunk of the step.
    pub chunk: u32,
    pub(super) purpose: Purpose,
}

/// Tells apart the batches of transfers that one chunk needs. The numbers are part of the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// The sigmoid's transfers in which the reader of the tables chooses.
    SigmoidReader = 0,
    /// The sigmoid's transfers in which their writer chooses.
    SigmoidWriter = 1,
    Weighing = 2,
    Lifting = 3,
    /// The size test's first tables.
    SizeCosts = 4,
    /// The size test's second table.
    SizeVerdict = 5,
    /// The first tables in the rounding of scores.
    RoundingCarries = 6,
    /// The second tables in the rounding of scores.
    RoundingResults = 7,
    Squaring = 8,
}

impl Nonce {
    /// The nonce of a chunk.
    pub fn new(step: u64, chunk: u32) -> Self {
        Self {
            step,
            chunk,
            purpose: Purpose::SigmoidReader,
        }
    }

    pub(crate) fn with(self, purpose: Purpose) -> Self {
        Self { purpose, ..self }
    }

    /// The first of the AES counter values that belong to this nonce.
    pub(super) fn counter(self) -> u128 {
        let step = u128::from(self.step) << 64;
        let chunk = u128::from(self.chunk) << 32;
        let purpose = (self.purpose as u128) << WORD_COUNTER_BITS;
        step | chunk | purpose
    }

    /// A counter value for each word of a string that serves `count` transfers.
    fn counters(self, count: usize) -> Vec<u128> {
        let words = count.div_ceil(KEY_BITS) as u128;
        assert!(
            words < 1 << WORD_COUNTER_BITS,
            "a batch of transfers outgrew its nonce"
        );
        (0..words).map(|word| self.counter() + word).collect()
    }
}

/// One party's end of the transfers in both directions.
pub struct Transfers {
    own_leaves: Leaves,
    peer_leaves: Leaves,
    delta: Zeroizing<u128>,
    receiving_salt: [u8; 32],
    sending_salt: [u8; 32],
    spent_receiving: SpentNonces,
    spent_sending: SpentNonces,
}

/// The receiver's end of a batch: for each transfer, its choice and the key that it chose.
#[derive(Clone)]
pub(crate) struct OtReceiver {
    pub(super) choices: Vec<bool>,
    pub(super) keys: Keys,
    pub(super) hash: PadHash,
}

/// The sender's end of a batch: for each transfer, the key of choice 0. That of choice 1 differs
/// from it by `delta`.
#[derive(Clone)]
pub(crate) struct OtSender {
    pub(super) keys: Keys,
    pub(super) delta: Zeroizing<u128>,
    pub(super) hash: PadHash,
}

/// A key for each transfer of a batch.
#[derive(Clone)]
pub(super) struct Keys(Wiped<Square>);

impl Keys {
    /// Each transfer's key takes one bit from each level.
    fn from_levels(mut levels: Wiped<Square>) -> Self {
        levels.iter_mut().for_each(transpose);
        Self(levels)
    }

    #[inline]
    pub(super) fn of(&self, transfer: usize) -> u128 {
        from_row(self.0.as_flattened()[transfer])
    }
}

/// Bytes that the receiver sends for `count` transfers: for each tree, a bit for each, in whole
/// words.
pub(crate) fn extension_size(count: usize) -> usize {
    TREES * KEY_SIZE * count.div_ceil(KEY_BITS)
}

impl Transfers {
    /// Expands the seeds' key schedules.
    pub fn new(seeds: &Seeds) -> Self {
        Self {
            own_leaves: Leaves::new(&seeds.own_leaves),
            peer_leaves: Leaves::new(&seeds.peer_leaves),
            delta: seeds.delta.into(),
            receiving_salt: seeds.receiving_salt,
            sending_salt: seeds.sending_salt,
            spent_receiving: SpentNonces::default(),
            spent_sending: SpentNonces::default(),
        }
    }

    /// Makes one transfer for each choice, as the receiver. Returns them with the extension, which
    /// is what the sender needs to [`offer`](Self::offer) them.
    pub(crate) fn choose(
        &self,
        nonce: Nonce,
        choices: Vec<bool>,
    ) -> (TransferSlice<OtReceiver>, Vec<u8>) {
        self.spent_receiving.spend(nonce);
        let count = choices.len();
        let choice_words: Vec<u128> = choices.chunks(KEY_BITS).map(from_bits).collect();
        let LeafSums { totals, levels } = self.own_leaves.sums(&nonce.counters(count));
        let mut extension = Vec::with_capacity(extension_size(count));
        for (total, choices) in totals.iter().zip(choice_words.iter().cycle()) {
            extension.extend((total ^ choices).to_le_bytes());
        }
        let receiver = OtReceiver {
            choices,
            keys: Keys::from_levels(levels),
            hash: PadHash::new(&self.receiving_salt, nonce),
        };
        (TransferSlice::new(receiver, count), extension)
    }

    /// The sender's end of `count` transfers that the peer has [chosen](Self::choose).
    pub(crate) fn offer(
        &self,
        nonce: Nonce,
        count: usize,
        extension: &[u8],
    ) -> TransferSlice<OtSender> {
        self.spent_sending.spend(nonce);
        assert_eq!(extension.len(), extension_size(count));
        let (corrections, _) = extension.as_chunks::<KEY_SIZE>();
        let words = count.div_ceil(KEY_BITS);
        let mut levels = self.peer_leaves.sums(&nonce.counters(count)).levels;
        let applies: [u128; KEY_BITS] = std::array::from_fn(|level| bit_mask(*self.delta >> level));
        let applies = Zeroizing::new(applies);
        for (word, square) in levels.iter_mut().enumerate() {
            for tree in 0..TREES {
                let correction = u128::from_le_bytes(corrections[tree * words + word]);
                for level in tree * DEPTH..(tree + 1) * DEPTH {
                    square[level] = to_row(from_row(square[level]) ^ (correction & applies[level]));
                }
            }
        }
        let sender = OtSender {
            keys: Keys::from_levels(levels),
            delta: self.delta.clone(),
            hash: PadHash::new(&self.sending_salt, nonce),
        };
        TransferSlice::new(sender, count)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::testing::transfers;

    #[test]
    fn the_sender_lacks_one_leaf_of_each_tree() {
        let [a, b] = transfers();
        let (_, extension) = a.choose(Nonce::new(0, 0), vec![false; 128]);
        let known = b.peer_leaves.sums(&Nonce::new(0, 0).counters(128)).totals;
        assert_eq!(extension.len(), KEY_SIZE * TREES);
        assert_eq!(known.len(), TREES);
        for (sent, known) in extension.chunks(KEY_SIZE).zip(known.iter()) {
            assert_ne!(sent, known.to_le_bytes());
        }
    }

    #[test]
    fn every_part_of_the_nonce_gives_fresh_pads() {
        let nonces = [
            Nonce::new(0, 0),
            Nonce::new(1, 0),
            Nonce::new(0, 1),
            Nonce::new(0, 0).with(Purpose::SigmoidWriter),
            Nonce::new(0, 0).with(Purpose::Weighing),
            Nonce::new(0, 0).with(Purpose::Lifting),
            Nonce::new(0, 0).with(Purpose::SizeCosts),
            Nonce::new(0, 0).with(Purpose::SizeVerdict),
        ];
        let [receiver, _] = transfers();
        let mut extensions = Vec::new();
        for nonce in nonces {
            let (_, extension) = receiver.choose(nonce, vec![false; 256]);
            extensions.extend(extension);
        }
        assert_eq!(extensions.len(), nonces.len() * extension_size(256));
        let words: HashSet<_> = extensions.chunks(KEY_SIZE).collect();
        assert_eq!(words.len(), nonces.len() * 2 * TREES);
    }
}
