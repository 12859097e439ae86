//! SoftSpoken extension (Roy, 2022) for semi-honest parties, with the repetition code.
//!
//! Leaf `x` of a tree expands to a random bit string `r_x`. The chooser, who has every leaf, computes `u = ⊕ r_x` and
//! for each level `b` the sum `v_b` of those with bit `b` of `x` set. The offerer sums those with bit `b` of `x ⊕ δ`
//! set, which never needs the leaf it lacks, and gets `v_b ⊕ δ_b·u`. The chooser sends `u ⊕ choices`, which that leaf
//! hides. Reading across all 128 levels, the two then hold `t` and `t ⊕ choice·Δ` for each transfer.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::{Aes128Enc, Block};
use zeroize::Zeroizing;

use super::hash::{Hash, to_block, to_word};
use super::{DEPTH, LEAVES, Seeds, TREES, bit_mask};

/// Names one batch of transfers in a session. Using one twice in the same direction would reveal choices.
#[derive(Clone, Copy, Debug)]
pub struct Nonce {
    /// The step of the run.
    pub step: u64,
    /// The chunk of the step.
    pub chunk: u32,
    /// Tells apart the batches that one chunk needs.
    pub(crate) batch: u8,
}

impl Nonce {
    /// The nonce of a chunk.
    pub fn new(step: u64, chunk: u32) -> Self {
        Self {
            step,
            chunk,
            batch: 0,
        }
    }

    pub(crate) fn batch(self, batch: u8) -> Self {
        Self { batch, ..self }
    }

    /// The first of the 2^24 AES counter values that belong to this nonce.
    pub(super) fn counter(self) -> u128 {
        u128::from(self.step) << 64 | u128::from(self.chunk) << 32 | u128::from(self.batch) << 24
    }
}

/// One party's end of the transfers in both directions.
pub struct Transfers {
    own: Vec<Aes128Enc>,
    punctured: Vec<Aes128Enc>,
    delta: Zeroizing<u128>,
    salts: [[u8; 32]; 2],
}

/// The chooser's side of a batch: for each transfer, its choice and the key that it chose.
#[derive(Clone)]
pub(crate) struct Choices {
    pub(super) bits: Vec<bool>,
    pub(super) keys: Vec<u128>,
    pub(super) hash: Hash,
}

/// The offerer's side of a batch: for each transfer, the key of choice 0. That of choice 1 differs by `delta`.
#[derive(Clone)]
pub(crate) struct Offers {
    pub(super) keys: Vec<u128>,
    pub(super) delta: Zeroizing<u128>,
    pub(super) hash: Hash,
}

/// Bytes that the chooser sends for `count` transfers.
pub(crate) fn extension_size(count: usize) -> usize {
    TREES * 16 * count.div_ceil(128)
}

impl Transfers {
    /// Expands the seeds' key schedules.
    pub fn new(seeds: &Seeds) -> Self {
        let ciphers = |leaves: &[u128]| {
            leaves
                .iter()
                .map(|&leaf| Aes128Enc::new(&to_block(leaf)))
                .collect()
        };
        Self {
            own: ciphers(&seeds.own),
            punctured: ciphers(&seeds.punctured),
            delta: seeds.delta.into(),
            salts: seeds.salts,
        }
    }

    /// Makes one transfer for each bit, and appends what the offerer needs to `message`.
    pub(crate) fn choose(&self, nonce: Nonce, bits: Vec<bool>, message: &mut Vec<u8>) -> Choices {
        let pack = |bits: &[bool]| {
            bits.iter()
                .rev()
                .fold(0, |word, &bit| word << 1 | u128::from(bit))
        };
        let packed: Vec<u128> = bits.chunks(128).map(pack).collect();
        let (totals, levels) = sum_leaves(&self.own, nonce, packed.len());
        message.extend(
            totals
                .iter()
                .zip(packed.iter().cycle())
                .flat_map(|(total, bits)| (total ^ bits).to_le_bytes()),
        );
        Choices {
            bits,
            keys: transpose(levels),
            hash: Hash::new(&self.salts[0], nonce),
        }
    }

    /// The other end of [`choose`](Self::choose). `message` has the length [`extension_size`] gives.
    pub(crate) fn offer(&self, nonce: Nonce, message: &[u8]) -> Offers {
        let corrections: Vec<u128> = message
            .as_chunks()
            .0
            .iter()
            .map(|bytes| u128::from_le_bytes(*bytes))
            .collect();
        let words = corrections.len() / TREES;
        let (_, mut levels) = sum_leaves(&self.punctured, nonce, words);
        for level in 0..128 {
            let applies = bit_mask(*self.delta >> level);
            for (square, correction) in levels.iter_mut().zip(&corrections[level / DEPTH * words..])
            {
                square[level] ^= correction & applies;
            }
        }
        Offers {
            keys: transpose(levels),
            delta: self.delta.clone(),
            hash: Hash::new(&self.salts[1], nonce),
        }
    }
}

/// Expands every leaf to `words` words. Returns each tree's total, and for each word the sums of all 128 levels.
fn sum_leaves(leaves: &[Aes128Enc], nonce: Nonce, words: usize) -> (Vec<u128>, Vec<[u128; 128]>) {
    assert!(words < 1 << 24, "a batch of transfers outgrew its nonce");
    let counters: Vec<Block> = (0..words as u128)
        .map(|word| to_block(nonce.counter() + word))
        .collect();
    let mut totals = Vec::with_capacity(TREES * words);
    let mut levels = vec![[0; 128]; words];
    let mut strings = vec![Block::default(); LEAVES * words];
    let mut sum = vec![Block::default(); words];
    if words == 0 {
        return (totals, levels);
    }
    for (tree, leaves) in leaves.chunks(LEAVES).enumerate() {
        for (leaf, string) in leaves.iter().zip(strings.chunks_exact_mut(words)) {
            leaf.encrypt_blocks_b2b(&counters, string)
                .expect("the lengths are equal");
        }
        // Folding the upper half onto the lower one leaves the same problem with one level less.
        for level in (0..DEPTH).rev() {
            let (lower, upper) = strings[..words << (level + 1)].split_at_mut(words << level);
            sum.fill(Block::default());
            upper
                .chunks_exact(words)
                .for_each(|string| xor(&mut sum, string));
            xor(lower, upper);
            levels
                .iter_mut()
                .zip(&sum)
                .for_each(|(square, sum)| square[tree * DEPTH + level] = to_word(sum));
        }
        totals.extend(strings[..words].iter().map(to_word));
    }
    (totals, levels)
}

fn xor(target: &mut [Block], source: &[Block]) {
    for (target, source) in target.iter_mut().zip(source) {
        target.0 = std::array::from_fn(|at| target.0[at] ^ source.0[at]);
    }
}

/// Transposes each 128 × 128 square of bits, by swapping ever smaller off-diagonal blocks.
fn transpose(mut squares: Vec<[u128; 128]>) -> Vec<u128> {
    for square in &mut squares {
        let mut low = u128::MAX;
        for width in [64, 32, 16, 8, 4, 2, 1] {
            low ^= low << width;
            for row in (0..128).filter(|row| row & width == 0) {
                let difference = (square[row] >> width ^ square[row + width]) & low;
                square[row] ^= difference << width;
                square[row + width] ^= difference;
            }
        }
    }
    squares.into_flattened()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::{rng, transfers};

    #[test]
    fn the_chooser_gets_exactly_the_key_that_it_chose() {
        let [a, b] = transfers();
        for (count, chooser, offerer) in [(0, a, b), (1, a, b), (128, b, a), (1000, a, b)] {
            let (bits, mut message): (Vec<bool>, _) =
                (rng(1).random_iter().take(count).collect(), Vec::new());
            let choices = chooser.choose(Nonce::new(3, 4), bits.clone(), &mut message);
            assert_eq!(message.len(), extension_size(count));
            let offers = offerer.offer(Nonce::new(3, 4), &message);
            assert_ne!(*offers.delta, 0, "the two keys of a transfer are the same");
            for (at, &bit) in bits.iter().enumerate() {
                assert_eq!(
                    choices.keys[at],
                    offers.keys[at] ^ if bit { *offers.delta } else { 0 }
                );
            }
        }
    }

    #[test]
    fn the_offerer_lacks_one_leaf_of_each_tree() {
        let [a, b] = transfers();
        let mut message = Vec::new();
        a.choose(Nonce::new(0, 0), vec![false; 128], &mut message);
        let (known, _) = sum_leaves(&b.punctured, Nonce::new(0, 0), 1);
        assert_eq!(message.len(), 16 * TREES);
        assert_eq!(known.len(), TREES);
        assert!(
            message
                .as_chunks()
                .0
                .iter()
                .zip(known)
                .all(|(sent, known)| u128::from_le_bytes(*sent) != known)
        );
    }

    #[test]
    fn every_part_of_the_nonce_gives_fresh_pads() {
        let nonces = [
            Nonce::new(0, 0),
            Nonce::new(1, 0),
            Nonce::new(0, 1),
            Nonce::new(0, 0).batch(1),
        ];
        let mut message = Vec::new();
        nonces
            .iter()
            .for_each(|&nonce| drop(transfers()[0].choose(nonce, vec![false; 256], &mut message)));
        assert_eq!(message.len(), nonces.len() * extension_size(256));
        let words: std::collections::HashSet<_> = message.chunks(16).collect();
        assert_eq!(words.len(), nonces.len() * 2 * TREES);
    }
}
