//! The tweakable correlation-robust hash of Guo, Katz, Wang and Yu: `H(x, i) = π(π(x) ⊕ i) ⊕ π(x)`.
//!
//! With one fixed `π`, an attacker's odds grow with the number of transfers in a run. Here `π` is
//! AES under a new public key for each batch of transfers, so they grow only with the size of one
//! batch.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::{Aes128Enc, Block};

use super::Nonce;

pub(super) fn to_word(block: &Block) -> u128 {
    u128::from_le_bytes(block.0)
}

pub(super) fn to_block(word: u128) -> Block {
    word.to_le_bytes().into()
}

/// Turns the keys of one batch, which all differ by the same Δ, into pads that look unrelated.
#[derive(Clone)]
pub(super) struct PadHash(Aes128Enc);

impl PadHash {
    pub(super) fn new(salt: &[u8; 32], nonce: Nonce) -> Self {
        let hash = blake3::keyed_hash(salt, &nonce.counter().to_le_bytes());
        let (halves, _) = hash.as_bytes().as_chunks();
        Self(Aes128Enc::new(&halves[0].into()))
    }

    /// Stretches each key, given with the number of its transfer, to `words` pseudorandom words.
    pub(super) fn stretch(
        &self,
        keys: impl Iterator<Item = (usize, u128)> + Clone,
        words: usize,
    ) -> Vec<u128> {
        let mut inner: Vec<Block> = keys.clone().map(|(_, key)| to_block(key)).collect();
        self.0.encrypt_blocks(&mut inner);
        let mut outer = vec![Block::default(); inner.len() * words];
        for ((blocks, inner), (transfer, _)) in outer.chunks_exact_mut(words).zip(&inner).zip(keys)
        {
            for (word, block) in blocks.iter_mut().enumerate() {
                let tweak = ((transfer as u128) << 64) | word as u128;
                *block = to_block(to_word(inner) ^ tweak);
            }
        }
        self.0.encrypt_blocks(&mut outer);
        let mut stretched = Vec::with_capacity(outer.len());
        for (blocks, inner) in outer.chunks_exact(words).zip(&inner) {
            stretched.extend(blocks.iter().map(|block| to_word(block) ^ to_word(inner)));
        }
        stretched
    }
}
