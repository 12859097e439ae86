//! A party's own key: encryption and decryption. Both run in constant time.
//!
//! The key's owner knows the two coprime factors of the ciphertexts' modulus: `p²`, and `q` or
//! `q²`. So it encrypts modulo each factor, where numbers are shorter, and joins the two results by
//! the Chinese remainder theorem. It decrypts modulo `p²` alone. The letters are those of the
//! [`keygen`](super::keygen) module.

use num_bigint::BigUint;
use num_integer::Integer;
use rand::CryptoRng;
use subtle::ConstantTimeEq;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::ciphertexts::{Encrypted, OwnKey};
use super::keygen::{SecretParts, factors, idempotents};
use super::kind::{KeyKind, Scheme};
use crate::montgomery::{FixedBase, Kernel, Residues, Ring};
use crate::{CiphertextDefect, Invalid, KeyDefect, Outgoing, STATISTICAL_BITS};

/// Bits of a secret exponent that one multiplication deals with. Each must scan all 64 entries of
/// its table, which costs about what a seventh bit would save.
const WINDOW: u32 = 6;

/// The bytes by which a random number is longer than the order that it is reduced by. They make
/// twice the statistical margin, so that the bias stays negligible over a whole run.
const EXPONENT_MARGIN: usize = 2 * STATISTICAL_BITS as usize / 8;

/// One of the two coprime factors of the modulus.
#[derive(Zeroize)]
struct Factor {
    ring: Ring,
    /// `g^m` is `1 + m·slope` times a power of `h`.
    slope: Residues,
    randomiser: FixedBase,
    /// The integers modulo the randomiser's order.
    exponents: Ring,
    /// A number modulo the whole modulus. It is 0 modulo the other factor, and modulo this one it
    /// undoes the change of radix in [`Ring::widen`].
    idempotent: Residues,
}

impl Factor {
    /// Encryptions of `values` modulo this factor that are 0 modulo the other.
    fn encrypt(&self, whole: &Ring, values: &[i128], rng: &mut impl CryptoRng) -> Residues {
        let ring = &self.ring;
        let exponents = &self.exponents;
        let mut part = Zeroizing::new(ring.scale(&ring.import_signed(values), &self.slope[0]));
        ring.add(&mut part, 1, std::iter::repeat(ring.one()));

        let size = exponents.size() + EXPONENT_MARGIN;
        let mut random = Zeroizing::new(vec![0; values.len() * size]);
        rng.fill_bytes(&mut random);
        let uniform = Zeroizing::new(exponents.export(&exponents.import(&random, size)));
        self.randomiser
            .multiply_by_powers(ring, &mut part, &uniform, exponents.size());
        whole.scale(&whole.widen(&part), &self.idempotent[0])
    }
}

/// This party's key, ready for use.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct SecretKey {
    #[zeroize(skip)]
    kind: KeyKind,
    /// The integers modulo the ciphertexts' modulus.
    whole: Ring,
    /// The factor `p²`.
    p_factor: Factor,
    /// The factor `q`, or in Paillier's scheme `q²`.
    q_factor: Factor,
    /// `t_p`, at its public length.
    order: Vec<u8>,
    /// `p`, modulo `p²`.
    prime: Residues,
    /// Takes `c^t_p - 1` to `m·p`, modulo `p²`.
    unscale: Residues,
    /// `1/p`, modulo the other factor.
    prime_inverse: Residues,
}

impl std::fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SecretKey")
            .field("kind", &self.kind)
            .finish_non_exhaustive()
    }
}

impl SecretKey {
    /// Builds the tables. Like key generation, this happens once and is not constant-time.
    pub fn new(parts: &SecretParts, kernel: Kernel) -> Result<Self, Invalid> {
        const NOT_COPRIME: Invalid = Invalid::Key(KeyDefect::FactorsNotCoprime);
        const BAD_ORDER: Invalid = Invalid::Key(KeyDefect::RandomiserOrder);

        let kind = parts.public.kind;
        let p = BigUint::from_bytes_le(&parts.primes[0]);
        let q = BigUint::from_bytes_le(&parts.primes[1]);
        if [p.bits(), q.bits()] != kind.prime_bits().map(u64::from) {
            return Err(Invalid::Key(KeyDefect::PrimeLength));
        }
        let [p_modulus, q_modulus] = factors(kind.scheme, &p, &q);
        let modulus = &p_modulus * &q_modulus;
        if modulus != parts.public.checked_modulus()? {
            return Err(Invalid::Key(KeyDefect::WrongFactors));
        }
        let whole = Ring::new(&modulus, kernel);

        let factor = |factor: &BigUint, slope: &BigUint, order: &BigUint, idempotent: BigUint| {
            if order.is_even() || order.bits().div_ceil(8) != u64::from(kind.order_bits() / 8) {
                return Err(BAD_ORDER);
            }
            let ring = Ring::new(factor, kernel);
            let h = ring.import(&parts.public.h, kind.ciphertext_size());
            let idempotent = (idempotent << (whole.radix_bits() - ring.radix_bits())) % &modulus;
            Ok(Factor {
                slope: ring.import_vartime(slope),
                randomiser: FixedBase::new(&ring, &h[0], kind.order_bits(), WINDOW),
                exponents: Ring::new(order, kernel),
                idempotent: whole.import_vartime(&idempotent),
                ring,
            })
        };
        let (p_slope, q_slope) = match kind.scheme {
            Scheme::OkamotoUchiyama => (p.clone(), BigUint::ZERO),
            Scheme::Paillier => (&p * &q, &p * &q),
        };
        let p_order = BigUint::from_bytes_le(&parts.orders[0]);
        let q_order = BigUint::from_bytes_le(&parts.orders[1]);
        let [p_unit, q_unit] = idempotents(&p_modulus, &q_modulus).ok_or(NOT_COPRIME)?;
        let p_factor = factor(&p_modulus, &p_slope, &p_order, p_unit)?;
        let q_factor = factor(&q_modulus, &q_slope, &q_order, q_unit)?;

        // Modulo p², c^t_p is 1 + m·t_p·slope, and the slope is a multiple of p.
        let scale = p_order * p_slope / &p;
        let unscale = scale.modinv(&p).ok_or(BAD_ORDER)?;
        let prime_inverse = p.modinv(&q_modulus).ok_or(NOT_COPRIME)?;
        Ok(Self {
            kind,
            order: parts.orders[0].clone(),
            prime: p_factor.ring.import_vartime(&p),
            unscale: p_factor.ring.import_vartime(&unscale),
            prime_inverse: q_factor.ring.import_vartime(&prime_inverse),
            whole,
            p_factor,
            q_factor,
        })
    }

    /// The scheme and size.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// Encrypts for the peer to compute on. A negative value is sound here as long as whatever
    /// comes back to be decrypted is not negative, which [`Packing`](crate::Packing) ensures.
    ///
    /// The orders `t_p` and `t_q` are coprime, so a separate uniform power of `h` modulo each
    /// factor is a uniform power of `h`. The result is distributed as an encryption with the public
    /// key is.
    pub fn encrypt(
        &self,
        values: &[i128],
        rng: &mut impl CryptoRng,
    ) -> Outgoing<Encrypted<OwnKey>> {
        let mut sum = self.p_factor.encrypt(&self.whole, values, rng);
        let q_part = self.q_factor.encrypt(&self.whole, values, rng);
        self.whole.add(&mut sum, 1, q_part.iter());
        Outgoing::new(self.whole.export(&sum))
    }

    /// Decrypts whole ciphertexts to little-endian integers of
    /// [`plaintext_size`](Self::plaintext_size) bytes each.
    pub(crate) fn decrypt(&self, ciphertexts: &[u8]) -> Result<Vec<u8>, Invalid> {
        let p_ring = &self.p_factor.ring;
        let q_ring = &self.q_factor.ring;
        let ciphertexts = p_ring.import(ciphertexts, self.kind.ciphertext_size());
        let mut linear = p_ring.power(&ciphertexts, &self.order);
        p_ring.add(&mut linear, -1, std::iter::repeat(p_ring.one()));

        // Only a real ciphertext leaves a multiple of p, which times p is 0 modulo p². Anything
        // else would "decrypt" to a function of the key.
        let remainders = p_ring.export(&p_ring.scale(&linear, &self.prime[0]));
        let set_bits = remainders.iter().fold(0, |bits, byte| bits | byte);
        if !bool::from(set_bits.ct_eq(&0)) {
            return Err(Invalid::Ciphertext(CiphertextDefect::NotAnEncryption));
        }

        // Dividing m·p by p is exact, so it can be done as a multiplication modulo the other
        // factor, which exceeds m.
        let multiples = Zeroizing::new(p_ring.export(&p_ring.scale(&linear, &self.unscale[0])));
        let multiples = q_ring.import(&multiples, p_ring.size());
        Ok(q_ring.export(&q_ring.scale(&multiples, &self.prime_inverse[0])))
    }

    pub(crate) fn plaintext_size(&self) -> usize {
        self.q_factor.ring.size()
    }
}
