//! The public choice of scheme and key size, and the sizes that follow from it.

use serde::{Deserialize, Serialize};

/// An additively homomorphic encryption scheme.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Scheme {
    /// Okamoto-Uchiyama, modulo `n = p²q`.
    #[default]
    #[serde(rename = "ou")]
    OkamotoUchiyama,
    /// Paillier, modulo the square of `n = pq`.
    #[serde(rename = "paillier")]
    Paillier,
}

/// The length of `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum KeyBits {
    /// 112-bit security.
    #[default]
    #[serde(rename = "2048")]
    Bits2048,
    /// 128-bit security.
    #[serde(rename = "3072")]
    Bits3072,
}

impl KeyBits {
    /// The length as a number.
    pub fn get(self) -> u32 {
        match self {
            Self::Bits2048 => 2048,
            Self::Bits3072 => 3072,
        }
    }

    fn security(self) -> u32 {
        match self {
            Self::Bits2048 => 112,
            Self::Bits3072 => 128,
        }
    }
}

/// A scheme at a size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyKind {
    /// The scheme.
    pub scheme: Scheme,
    /// The size.
    pub bits: KeyBits,
}

impl KeyKind {
    /// Bytes in a ciphertext.
    pub fn ciphertext_size(self) -> usize {
        match self.scheme {
            Scheme::OkamotoUchiyama => self.bits.get() as usize / 8,
            Scheme::Paillier => self.bits.get() as usize / 4,
        }
    }

    /// Plaintexts below `2^capacity` are below both secret primes, so they decrypt without
    /// wrapping. That is one bit less than the length of `q`, the shorter prime: 681 bits for the
    /// smallest key.
    pub fn capacity(self) -> u32 {
        let [_, q_bits] = self.prime_bits();
        q_bits - 1
    }

    /// The lengths of `p` and `q`, which make up that of `n = p²q` or `n = pq`.
    pub(super) fn prime_bits(self) -> [u32; 2] {
        let bits = self.bits.get();
        match self.scheme {
            Scheme::OkamotoUchiyama => [bits.div_ceil(3), bits - 2 * bits.div_ceil(3)],
            Scheme::Paillier => [bits / 2; 2],
        }
    }

    /// The length of the exponent that re-randomises. The key's owner knows the factors and its own
    /// randomness, so a short one would not hide which sums were taken: this makes the power of `h`
    /// uniform, whatever went before. The order of `h` is the product of its orders modulo both
    /// primes, and the exponent is 40 bits longer than that.
    pub(super) fn rerandomising_bits(self) -> u32 {
        2 * self.order_bits() + crate::STATISTICAL_BITS
    }

    /// A bound on the length of the order of `h` modulo each prime. A short secret order can be
    /// found in about its square root of steps, so it has twice the bits of the security level. In
    /// Paillier's scheme the order is half of the prime.
    pub(super) fn order_bits(self) -> u32 {
        match self.scheme {
            Scheme::OkamotoUchiyama => 2 * self.bits.security(),
            Scheme::Paillier => self.bits.get() / 2,
        }
    }
}
