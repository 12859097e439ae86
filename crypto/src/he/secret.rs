//! A party's own key: encryption through the Chinese remainder theorem, and decryption. Both run in constant time.

use num_bigint::BigUint;
use rand::CryptoRng;
use subtle::ConstantTimeEq;
use zeroize::{Zeroize, ZeroizeOnDrop, Zeroizing};

use super::ciphertexts::{Encrypted, Masked};
use super::keygen::{SecretParts, factors, idempotents};
use super::kind::{KeyKind, Scheme};
use crate::montgomery::{FixedBase, Kernel, Residues, Ring};
use crate::{Invalid, STATISTICAL_BITS};

/// Scanning 64 entries for each multiplication costs about what a seventh bit would save.
const WINDOW: u32 = 6;

/// One of the two coprime factors of the modulus.
#[derive(Zeroize)]
struct Factor {
    ring: Ring,
    /// `g^m` is `1 + m·slope` times a power of `h`.
    slope: Residues,
    randomiser: FixedBase,
    /// The integers modulo the randomiser's order.
    exponents: Ring,
    /// Modulo the whole modulus: 0 modulo the other factor, and modulo this one what undoes [`Ring::widen`].
    idempotent: Residues,
}

/// This party's key, ready for use.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct SecretKey {
    #[zeroize(skip)]
    kind: KeyKind,
    whole: Ring,
    factors: [Factor; 2],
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
        let kind = parts.public.kind;
        let [p, q] = parts
            .primes
            .each_ref()
            .map(|bytes| BigUint::from_bytes_le(bytes));
        let moduli = factors(kind.scheme, &p, &q);
        let modulus = &moduli[0] * &moduli[1];
        let sized = [p.bits(), q.bits()] == kind.prime_bits().map(u64::from);
        if !sized || modulus != parts.public.checked_modulus()? {
            return Err(Invalid::Key);
        }
        let slopes = match kind.scheme {
            Scheme::OkamotoUchiyama => [p.clone(), BigUint::ZERO],
            Scheme::Paillier => [&p * &q, &p * &q],
        };
        let whole = Ring::new(&modulus, kernel);
        let idempotents = idempotents(&moduli[0], &moduli[1]).ok_or(Invalid::Key)?;
        let factor = |at: usize| {
            let ring = Ring::new(&moduli[at], kernel);
            let order = BigUint::from_bytes_le(&parts.orders[at]);
            if !order.bit(0) || order.bits().div_ceil(8) != u64::from(kind.order_bits() / 8) {
                return Err(Invalid::Key);
            }
            let h = ring.import(&parts.public.h, kind.ciphertext_size());
            Ok(Factor {
                slope: ring.import_vartime(&slopes[at]),
                randomiser: FixedBase::new(&ring, &h[0], kind.order_bits(), WINDOW),
                exponents: Ring::new(&order, kernel),
                idempotent: whole.import_vartime(
                    &((&idempotents[at] << (whole.radix_bits() - ring.radix_bits())) % &modulus),
                ),
                ring,
            })
        };
        let factors = [factor(0)?, factor(1)?];
        let scale = BigUint::from_bytes_le(&parts.orders[0]) * &slopes[0] / &p;
        Ok(Self {
            kind,
            order: parts.orders[0].clone(),
            prime: factors[0].ring.import_vartime(&p),
            unscale: factors[0]
                .ring
                .import_vartime(&scale.modinv(&p).ok_or(Invalid::Key)?),
            prime_inverse: factors[1]
                .ring
                .import_vartime(&p.modinv(&moduli[1]).ok_or(Invalid::Key)?),
            whole,
            factors,
        })
    }

    /// The scheme and size.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// Encrypts for the peer to compute on. A negative value is sound here as long as whatever comes back to be
    /// decrypted is not, which [`Packing`](crate::Packing) ensures.
    ///
    /// The orders `t_p` and `t_q` are coprime, so a separate uniform power of `h` modulo each factor is a uniform
    /// power of `h`: the result is distributed as an encryption with the public key is.
    pub fn encrypt(&self, values: &[i128], rng: &mut impl CryptoRng) -> Encrypted {
        let [mut sum, other] = self.factors.each_ref().map(
            |Factor {
                 ring,
                 slope,
                 randomiser,
                 exponents,
                 idempotent,
             }| {
                let mut part = Zeroizing::new(ring.scale(&ring.import_signed(values), &slope[0]));
                ring.add(&mut part, 1, std::iter::repeat(ring.one()));
                // Twice the statistical margin before reducing, so that the bias stays negligible over a whole run.
                let size = exponents.size() + STATISTICAL_BITS as usize / 4;
                let mut random = Zeroizing::new(vec![0; values.len() * size]);
                rng.fill_bytes(&mut random);
                let uniform = Zeroizing::new(exponents.export(&exponents.import(&random, size)));
                randomiser.multiply_by_powers(ring, &mut part, &uniform, exponents.size());
                self.whole.scale(&self.whole.widen(&part), &idempotent[0])
            },
        );
        self.whole.add(&mut sum, 1, other.iter());
        Encrypted(self.whole.export(&sum))
    }

    /// Decrypts to little-endian integers of [`plaintext_size`](Self::plaintext_size) bytes each.
    pub(crate) fn decrypt(&self, masked: &Masked) -> Result<Vec<u8>, Invalid> {
        let [Factor { ring: square, .. }, Factor { ring: other, .. }] = &self.factors;
        let mut linear = square.power(
            &square.import(&masked.0, self.kind.ciphertext_size()),
            &self.order,
        );
        square.add(&mut linear, -1, std::iter::repeat(square.one()));
        // Only a real ciphertext leaves a multiple of p. Anything else would "decrypt" to a function of the key.
        let remainders = square.export(&square.scale(&linear, &self.prime[0]));
        if !bool::from(remainders.iter().fold(0, |any, byte| any | byte).ct_eq(&0)) {
            return Err(Invalid::Ciphertext);
        }
        // Dividing m·p by p is exact, so it can be done as a multiplication modulo the other factor, which exceeds m.
        let multiples = Zeroizing::new(square.export(&square.scale(&linear, &self.unscale[0])));
        Ok(other.export(&other.scale(
            &other.import(&multiples, square.size()),
            &self.prime_inverse[0],
        )))
    }

    pub(crate) fn plaintext_size(&self) -> usize {
        self.factors[1].ring.size()
    }
}
