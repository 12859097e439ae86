//! The peer's key: computing on its ciphertexts, and making them safe to send back.
//!
//! Multiplying two ciphertexts adds their plaintexts, raising one to a power multiplies its
//! plaintext, and inverting one negates it. The functions here are named for what they do to the
//! plaintexts.

use num_bigint::BigUint;
use num_integer::Integer;
use rand::CryptoRng;
use zeroize::Zeroizing;

use super::ciphertexts::{Ciphertexts, Encrypted, Masked, PeerKey, StoredCiphertexts};
use super::keygen::{PublicParts, padded};
use super::kind::{KeyKind, Scheme};
use crate::montgomery::{Chains, FixedBase, Kernel, Limb, Ring};
use crate::{
    CiphertextDefect, Expected, Incoming, Invalid, KeyDefect, MessageKind, Mismatch, Outgoing,
};

/// A table of powers should stay within 20 MB, which is this many limbs of 8 bytes.
const TABLE_LIMBS: usize = 2_500_000;

impl PublicParts {
    /// The ciphertexts' modulus, once the key has passed what can be checked without its factors.
    pub(super) fn checked_modulus(&self) -> Result<BigUint, Invalid> {
        let key_bits = self.kind.bits.get();
        let size = self.kind.ciphertext_size();
        if self.n.len() != key_bits as usize / 8 || self.g.len() != size || self.h.len() != size {
            return Err(Invalid::Key(KeyDefect::FieldLength));
        }
        let n = BigUint::from_bytes_le(&self.n);
        let g = BigUint::from_bytes_le(&self.g);
        let h = BigUint::from_bytes_le(&self.h);
        if n.is_even() {
            return Err(Invalid::Key(KeyDefect::EvenModulus));
        }
        if n.bits() != u64::from(key_bits) {
            return Err(Invalid::Key(KeyDefect::ShortModulus));
        }
        let modulus = match self.kind.scheme {
            Scheme::OkamotoUchiyama => n.clone(),
            Scheme::Paillier => &n * &n,
        };
        let in_range = |base: &BigUint| base.bits() > 1 && base + 1u8 < modulus;
        if !in_range(&g) || !in_range(&h) {
            return Err(Invalid::Key(KeyDefect::BaseOutOfRange));
        }
        if (g * h % &n).gcd(&n) != BigUint::from(1u8) {
            return Err(Invalid::Key(KeyDefect::BaseNotInvertible));
        }
        Ok(modulus)
    }
}

/// The peer's key, checked and ready for use.
pub struct PublicKey {
    kind: KeyKind,
    /// The ciphertexts' modulus, little-endian and as long as a ciphertext.
    modulus: Vec<u8>,
    pub(crate) ring: Ring,
    /// Powers of `g`, whose exponent is the plaintext.
    generator: FixedBase,
    /// Powers of `h`, which are the encryptions of zero.
    randomiser: FixedBase,
}

impl PublicKey {
    /// Checks the key and builds its tables.
    pub fn new(parts: &PublicParts, kernel: Kernel) -> Result<Self, Invalid> {
        let kind = parts.kind;
        let modulus = parts.checked_modulus()?;
        let ring = Ring::new(&modulus, kernel);
        Ok(Self {
            kind,
            modulus: padded(&modulus, kind.ciphertext_size()),
            generator: table_of_powers(&ring, &parts.g, kind.capacity()),
            randomiser: table_of_powers(&ring, &parts.h, kind.rerandomising_bits()),
            ring,
        })
    }

    /// The scheme and size.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// The message that brings `count` of the peer's fresh ciphertexts.
    pub fn expected(&self, count: usize) -> Expected {
        Expected {
            kind: MessageKind::Encrypted,
            size: count * self.kind.ciphertext_size(),
        }
    }

    /// Checks `count` of the peer's fresh ciphertexts.
    pub fn accept(
        &self,
        message: &Incoming<Encrypted<PeerKey>>,
        count: usize,
    ) -> Result<Ciphertexts<PeerKey>, Invalid> {
        self.decode(message.checked(self.expected(count))?)
    }

    /// Checks ciphertexts from this party's own storage.
    pub fn restore(
        &self,
        stored: &StoredCiphertexts<PeerKey>,
    ) -> Result<Ciphertexts<PeerKey>, Invalid> {
        let bytes = stored.as_bytes();
        if !bytes.len().is_multiple_of(self.kind.ciphertext_size()) {
            return Err(Invalid::Length(MessageKind::Stored));
        }
        self.decode(bytes)
    }

    /// Ciphertexts in a form for this party's own storage.
    pub fn store(&self, ciphertexts: &Ciphertexts<PeerKey>) -> StoredCiphertexts<PeerKey> {
        StoredCiphertexts::from_bytes(self.ring.export(&ciphertexts.residues))
    }

    /// `bytes` must be a whole number of ciphertexts.
    fn decode(&self, bytes: &[u8]) -> Result<Ciphertexts<PeerKey>, Invalid> {
        let size = self.kind.ciphertext_size();
        for ciphertext in bytes.chunks(size) {
            let is_below_modulus = ciphertext.iter().rev().lt(self.modulus.iter().rev());
            let is_zero = ciphertext.iter().all(|&byte| byte == 0);
            if !is_below_modulus || is_zero {
                return Err(Invalid::Ciphertext(CiphertextDefect::OutOfRange));
            }
        }
        Ok(Ciphertexts::new(self.ring.import(bytes, size)))
    }

    /// Encryptions of zero with no randomness, which need no message.
    pub fn zeros(&self, count: usize) -> Ciphertexts<PeerKey> {
        let mut zeros = Ciphertexts::from_limbs(self, Vec::new());
        zeros.grow(self, count);
        zeros
    }

    /// Encryptions of known numbers with no randomness, for this party's own use.
    pub fn embed(&self, values: &[i128]) -> Ciphertexts<PeerKey> {
        let powers_of_generator = |exponent: fn(i128) -> u128| {
            let exponents: Vec<u128> = values.iter().copied().map(exponent).collect();
            self.add_plain(&self.zeros(values.len()), &exponents)
                .expect("there is a zero for each value")
        };
        let positive_parts = powers_of_generator(|value| value.max(0).unsigned_abs());
        let negative_parts = powers_of_generator(|value| value.min(0).unsigned_abs());
        let negated = self
            .negate(&negative_parts)
            .expect("the generator was checked to be invertible");
        self.add(&positive_parts, &negated)
            .expect("each value has both parts")
    }

    /// Adds a known number to each plaintext.
    pub fn add_plain(
        &self,
        ciphertexts: &Ciphertexts<PeerKey>,
        addends: &[u128],
    ) -> Result<Ciphertexts<PeerKey>, Mismatch> {
        Mismatch::check_lengths(ciphertexts.len(), addends.len())?;
        let mut chains = Chains::default();
        for (ciphertext, addend) in ciphertexts.residues.iter().zip(addends) {
            chains.push(ciphertext, 0);
            self.generator
                .push_power_vartime(&addend.to_le_bytes(), &mut chains);
            chains.close();
        }
        Ok(Ciphertexts::new(chains.evaluate_vartime(&self.ring)))
    }

    /// Adds plaintexts, pair by pair.
    pub fn add(
        &self,
        left: &Ciphertexts<PeerKey>,
        right: &Ciphertexts<PeerKey>,
    ) -> Result<Ciphertexts<PeerKey>, Mismatch> {
        Mismatch::check_lengths(left.len(), right.len())?;
        let pairs = left.residues.iter().zip(right.residues.iter());
        Ok(Ciphertexts::new(self.ring.products(pairs)))
    }

    /// Negates each plaintext.
    pub fn negate(
        &self,
        ciphertexts: &Ciphertexts<PeerKey>,
    ) -> Result<Ciphertexts<PeerKey>, Invalid> {
        match self.ring.invert_vartime(&ciphertexts.residues) {
            Some(inverses) => Ok(Ciphertexts::new(inverses)),
            None => Err(Invalid::Ciphertext(CiphertextDefect::NotInvertible)),
        }
    }

    /// Encrypts with the public key alone. The protocols never need to, so the result is not a
    /// message. Benchmarks compare it with other libraries.
    pub fn encrypt(&self, values: &[u128], rng: &mut impl CryptoRng) -> StoredCiphertexts<PeerKey> {
        let mut masker = Masker::new(self);
        for &value in values {
            masker.close(&value.into(), rng);
        }
        StoredCiphertexts::from_bytes(masker.finish().into_bytes())
    }
}

/// Tabulates `base` for exponents of `bits` bits. The window is the widest from 9 to 12 bits that
/// keeps the table within [`TABLE_LIMBS`], or else 8 bits.
fn table_of_powers(ring: &Ring, base: &[u8], bits: u32) -> FixedBase {
    let fits = |&window: &u32| {
        let entries = (bits.div_ceil(window) as usize) << window;
        entries * ring.width() <= TABLE_LIMBS
    };
    let window = (9..=12).rfind(fits).unwrap_or(8);
    FixedBase::new(ring, &ring.import(base, base.len())[0], bits, window)
}

/// Builds the ciphertexts that go back to the key's owner. It is the only source of an outgoing
/// [`Masked`] message, and it completes no ciphertext without a mask and fresh randomness.
pub(crate) struct Masker<'a> {
    key: &'a PublicKey,
    chains: Chains<'a>,
}

impl<'a> Masker<'a> {
    pub(crate) fn new(key: &'a PublicKey) -> Self {
        Self {
            key,
            chains: Chains::default(),
        }
    }

    /// Adds `plaintext·2^shift` to the ciphertext that is being built.
    pub(crate) fn push(&mut self, ciphertext: &'a [Limb], shift: u32) {
        self.chains.push(ciphertext, shift);
    }

    /// Adds `mask` to the ciphertext that is being built, re-randomises it, and starts the next.
    pub(crate) fn close(&mut self, mask: &BigUint, rng: &mut impl CryptoRng) {
        let key = self.key;
        let mut exponent = Zeroizing::new(vec![0; key.kind.rerandomising_bits() as usize / 8]);
        rng.fill_bytes(&mut exponent);
        key.generator
            .push_power_vartime(&mask.to_bytes_le(), &mut self.chains);
        key.randomiser
            .push_power_vartime(&exponent, &mut self.chains);
        self.chains.close();
    }

    /// The ciphertexts that have been closed.
    pub(crate) fn finish(self) -> Outgoing<Masked<PeerKey>> {
        let ring = &self.key.ring;
        Outgoing::new(ring.export(&self.chains.evaluate_vartime(ring)))
    }
}
