//! Key generation, and keys as they are sent and stored.
//!
//! Both schemes encrypt `m` as `g^m·h^r`, where `h` generates a group of order `t_p·t_q` with
//! `t_p | p - 1` and `t_q | q - 1` coprime. Modulo `p²`, raising to `t_p` removes `h` and leaves a
//! number linear in `m`.
//!
//! - Okamoto-Uchiyama: `t_p` and `t_q` are secret primes twice as long as the security level, and
//!   `g` is `1 + p` modulo `p²` and 1 modulo `q`, hidden by a random power of `h`.
//! - Paillier: `t_p = (p - 1)/2`, `t_q = (q - 1)/2`, `g = 1 + n`, and `h` is a random square among
//!   the `n`-th powers.

use num_bigint::{BigRng010, BigUint};
use num_integer::Integer;
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::kind::{KeyKind, Scheme};

/// A public key as it travels, not yet checked. Numbers are little-endian.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PublicParts {
    pub(super) kind: KeyKind,
    pub(super) n: Vec<u8>,
    pub(super) g: Vec<u8>,
    pub(super) h: Vec<u8>,
}

impl PublicParts {
    /// The scheme and size that the key claims.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }
}

/// A secret key as it is stored. Its primes are `p` and `q`, and its public half holds the modulus
/// `n`, the base `g` for plaintexts and the base `h` for randomness.
#[derive(Clone, Serialize, Deserialize, Zeroize, ZeroizeOnDrop)]
pub struct SecretParts {
    #[zeroize(skip)]
    pub(super) public: PublicParts,
    /// `p` and `q`.
    pub(super) primes: [Vec<u8>; 2],
    /// `t_p` and `t_q`.
    pub(super) orders: [Vec<u8>; 2],
}

impl std::fmt::Debug for SecretParts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SecretParts")
            .field("kind", &self.public.kind)
            .finish_non_exhaustive()
    }
}

impl SecretParts {
    /// Makes a new key.
    pub fn generate(kind: KeyKind, rng: &mut impl CryptoRng) -> Self {
        let [p_bits, q_bits] = kind.prime_bits();
        let (p, q) = loop {
            let p = SecretPrime::generate(kind, p_bits, rng);
            let q = SecretPrime::generate(kind, q_bits, rng);
            if p.order.gcd(&q.order) == BigUint::from(1u8) {
                break (p, q);
            }
        };
        let [p_modulus, q_modulus] = factors(kind.scheme, &p.prime, &q.prime);
        let modulus = &p_modulus * &q_modulus;
        let [p_unit, q_unit] =
            idempotents(&p_modulus, &q_modulus).expect("distinct primes are coprime");

        let h_p = p.random_element(&p_modulus, rng);
        let h_q = q.random_element(&q_modulus, rng);
        let h = (h_p * &p_unit + h_q * &q_unit) % &modulus;
        let n = match kind.scheme {
            Scheme::OkamotoUchiyama => modulus.clone(),
            Scheme::Paillier => &p.prime * &q.prime,
        };
        let g = match kind.scheme {
            Scheme::OkamotoUchiyama => {
                let exponent = rng.random_biguint_below(&(&p.order * &q.order));
                let disguise = h.modpow(&exponent, &modulus);
                (&p.prime * p_unit + 1u8) * disguise % &modulus
            }
            Scheme::Paillier => &n + 1u8,
        };

        let size = kind.ciphertext_size();
        let order_size = kind.order_bits() as usize / 8;
        Self {
            public: PublicParts {
                kind,
                n: n.to_bytes_le(),
                g: padded(&g, size),
                h: padded(&h, size),
            },
            primes: [p.prime.to_bytes_le(), q.prime.to_bytes_le()],
            orders: [padded(&p.order, order_size), padded(&q.order, order_size)],
        }
    }

    /// The half that the peer gets.
    pub fn public(&self) -> &PublicParts {
        &self.public
    }
}

/// The two coprime factors of the ciphertexts' modulus.
pub(super) fn factors(scheme: Scheme, p: &BigUint, q: &BigUint) -> [BigUint; 2] {
    match scheme {
        Scheme::OkamotoUchiyama => [p * p, q.clone()],
        Scheme::Paillier => [p * p, q * q],
    }
}

/// The numbers that are 1 modulo one factor and 0 modulo the other.
pub(super) fn idempotents(first: &BigUint, second: &BigUint) -> Option<[BigUint; 2]> {
    let unit = second.modinv(first)? * second;
    Some([unit.clone(), first * second + 1u8 - unit])
}

/// `p` or `q`.
struct SecretPrime {
    prime: BigUint,
    /// The odd divisor of `prime - 1` that is to be the order of `h` modulo this prime.
    order: BigUint,
}

impl SecretPrime {
    /// A prime of `bits` bits. It is 1 more than an odd multiple of `step`, which is 2 in
    /// Paillier's scheme and twice a short prime order in Okamoto-Uchiyama.
    fn generate(kind: KeyKind, bits: u32, rng: &mut impl CryptoRng) -> Self {
        let short_order = match kind.scheme {
            Scheme::OkamotoUchiyama => {
                let order = glass_pumpkin::prime::from_rng(kind.order_bits() as usize, rng);
                Some(order.expect("the length is over 128 bits"))
            }
            Scheme::Paillier => None,
        };
        let step = match &short_order {
            Some(order) => order * 2u8,
            None => BigUint::from(2u8),
        };
        // The top three bits are set. As (7/8)³ is over 1/2, a product of up to three such primes
        // has its full length.
        let low = (BigUint::from(7u8) << (bits - 3)) / &step + 1u8;
        let high = (BigUint::from(1u8) << bits) / &step - 1u8;
        loop {
            let odd_factor = rng.random_biguint_range(&low, &high) | BigUint::from(1u8);
            let prime = odd_factor * &step + 1u8;
            if glass_pumpkin::prime::check_with(&prime, rng) {
                let order = short_order.unwrap_or_else(|| &prime >> 1);
                return Self { prime, order };
            }
        }
    }

    /// A random element other than 1 whose order divides [`order`](Self::order). The `modulus` is
    /// the prime or its square.
    fn random_element(&self, modulus: &BigUint, rng: &mut impl CryptoRng) -> BigUint {
        let group_order = modulus / &self.prime * (&self.prime - 1u8);
        let cofactor = group_order / &self.order;
        loop {
            let element = rng.random_biguint_below(modulus).modpow(&cofactor, modulus);
            if element.bits() > 1 {
                return element;
            }
        }
    }
}

/// `value` as `size` little-endian bytes.
pub(crate) fn padded(value: &BigUint, size: usize) -> Vec<u8> {
    let mut bytes = value.to_bytes_le();
    assert!(bytes.len() <= size, "the number outgrew its public bound");
    bytes.resize(size, 0);
    bytes
}
