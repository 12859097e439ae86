//! Key generation, and keys as they are sent and stored.
//!
//! Both schemes encrypt `m` as `g^m·h^r`, where `h` generates a group of order `t_p·t_q` with `t_p | p - 1` and
//! `t_q | q - 1` coprime. Modulo `p²`, raising to `t_p` removes `h` and leaves a number linear in `m`.
//!
//! - Okamoto-Uchiyama: `t_p` and `t_q` are secret primes twice as long as the security level, and `g` is `1 + p`
//!   modulo `p²` and 1 modulo `q`, hidden by a random power of `h`.
//! - Paillier: `t_p = (p - 1)/2`, `t_q = (q - 1)/2`, `g = 1 + n`, and `h` is a random square among the `n`-th powers.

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

/// A secret key as it is stored.
#[derive(Clone, Serialize, Deserialize, Zeroize, ZeroizeOnDrop)]
pub struct SecretParts {
    #[zeroize(skip)]
    pub(super) public: PublicParts,
    pub(super) primes: [Vec<u8>; 2],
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
        let ([p, q], [t_p, t_q]) = loop {
            let [(p, t_p), (q, t_q)] = kind
                .prime_bits()
                .map(|bits| prime_and_order(kind, bits, rng));
            if t_p.gcd(&t_q) == BigUint::from(1u8) {
                break ([p, q], [t_p, t_q]);
            }
        };
        let [modulus_p, modulus_q] = factors(kind.scheme, &p, &q);
        let modulus = &modulus_p * &modulus_q;
        let [unit_p, unit_q] =
            idempotents(&modulus_p, &modulus_q).expect("distinct primes are coprime");
        let h_p = element_of_order(&t_p, &p, &modulus_p, rng);
        let h = (h_p * &unit_p + element_of_order(&t_q, &q, &modulus_q, rng) * &unit_q) % &modulus;
        let (n, g) = match kind.scheme {
            Scheme::OkamotoUchiyama => {
                let disguise = h.modpow(&rng.random_biguint_below(&(&t_p * &t_q)), &modulus);
                let g = (&p * unit_p + 1u8) * disguise % &modulus;
                (modulus, g)
            }
            Scheme::Paillier => (&p * &q, &p * &q + 1u8),
        };
        let size = kind.ciphertext_size();
        let public = PublicParts {
            kind,
            n: n.to_bytes_le(),
            g: padded(&g, size),
            h: padded(&h, size),
        };
        let orders = [t_p, t_q].map(|order| padded(&order, kind.order_bits() as usize / 8));
        Self {
            public,
            primes: [p, q].map(|prime| prime.to_bytes_le()),
            orders,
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

/// A prime of `bits` bits, and the odd divisor of `prime - 1` that is to be the randomiser's order.
fn prime_and_order(kind: KeyKind, bits: u32, rng: &mut impl CryptoRng) -> (BigUint, BigUint) {
    let short_order = (kind.scheme == Scheme::OkamotoUchiyama).then(|| {
        glass_pumpkin::prime::from_rng(kind.order_bits() as usize, rng)
            .expect("the length is over 128 bits")
    });
    let step = short_order
        .as_ref()
        .map_or(BigUint::from(2u8), |order| order * 2u8);
    // With the top three bits set, a product of up to three such primes has its full length.
    let low = (BigUint::from(7u8) << (bits - 3)) / &step + 1u8;
    let high = (BigUint::from(1u8) << bits) / &step - 1u8;
    loop {
        let prime = (rng.random_biguint_range(&low, &high) | BigUint::from(1u8)) * &step + 1u8;
        if glass_pumpkin::prime::check_with(&prime, rng) {
            let order = short_order.unwrap_or_else(|| &prime >> 1);
            return (prime, order);
        }
    }
}

/// A random element other than 1 whose order divides `order`, modulo `prime` or its square.
fn element_of_order(
    order: &BigUint,
    prime: &BigUint,
    modulus: &BigUint,
    rng: &mut impl CryptoRng,
) -> BigUint {
    let cofactor = modulus / prime * (prime - 1u8) / order;
    loop {
        let element = rng.random_biguint_below(modulus).modpow(&cofactor, modulus);
        if element.bits() > 1 {
            return element;
        }
    }
}

pub(crate) fn padded(value: &BigUint, size: usize) -> Vec<u8> {
    let mut bytes = value.to_bytes_le();
    assert!(bytes.len() <= size, "the number outgrew its public bound");
    bytes.resize(size, 0);
    bytes
}
