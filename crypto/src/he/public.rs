//! The peer's key: computing on its ciphertexts, and making them safe to send back.

use num_bigint::BigUint;
use num_integer::Integer;
use rand::CryptoRng;
use zeroize::Zeroizing;

use super::ciphertexts::{Ciphertexts, Encrypted, Masked, Stored};
use super::keygen::{PublicParts, padded};
use super::kind::{KeyKind, Scheme};
use crate::Invalid;
use crate::montgomery::{Chains, FixedBase, Kernel, Ring};

/// A table's window is as wide as keeps it within this many limbs (20 MB), and at least 8 bits.
const TABLE_LIMBS: usize = 2_500_000;

impl PublicParts {
    /// The ciphertexts' modulus, once the key has passed what can be checked without its factors.
    pub(super) fn checked_modulus(&self) -> Result<BigUint, Invalid> {
        let size = self.kind.ciphertext_size();
        if [self.n.len(), self.g.len(), self.h.len()]
            != [self.kind.bits.get() as usize / 8, size, size]
        {
            return Err(Invalid::Key);
        }
        let [n, g, h] = [&self.n, &self.g, &self.h].map(|bytes| BigUint::from_bytes_le(bytes));
        let modulus = if self.kind.scheme == Scheme::Paillier {
            &n * &n
        } else {
            n.clone()
        };
        let in_range = |x: &BigUint| x.bits() > 1 && x + 1u8 < modulus;
        let sound = n.is_odd()
            && n.bits() == u64::from(self.kind.bits.get())
            && in_range(&g)
            && in_range(&h);
        if sound && (g * h % &n).gcd(&n).bits() == 1 {
            Ok(modulus)
        } else {
            Err(Invalid::Key)
        }
    }
}

/// The peer's key, checked and ready for use.
pub struct PublicKey {
    kind: KeyKind,
    modulus: Vec<u8>,
    pub(crate) ring: Ring,
    generator: FixedBase,
    randomiser: FixedBase,
}

impl PublicKey {
    /// Checks the key and builds its tables.
    pub fn new(parts: &PublicParts, kernel: Kernel) -> Result<Self, Invalid> {
        let kind = parts.kind;
        let modulus = parts.checked_modulus()?;
        let ring = Ring::new(&modulus, kernel);
        let table = |base: &[u8], bits: u32| {
            let fits = |window: &u32| {
                (bits.div_ceil(*window) as usize * ring.width()) << window <= TABLE_LIMBS
            };
            FixedBase::new(
                &ring,
                &ring.import(base, base.len())[0],
                bits,
                (9..=12).rfind(fits).unwrap_or(8),
            )
        };
        Ok(Self {
            kind,
            modulus: padded(&modulus, kind.ciphertext_size()),
            generator: table(&parts.g, kind.capacity()),
            randomiser: table(&parts.h, kind.rerandomising_bits()),
            ring,
        })
    }

    /// The scheme and size.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// Checks the peer's fresh ciphertexts.
    pub fn accept(&self, encrypted: &Encrypted) -> Result<Ciphertexts, Invalid> {
        self.decode(&encrypted.0)
    }

    /// Checks ciphertexts from this party's own storage.
    pub fn restore(&self, stored: &Stored) -> Result<Ciphertexts, Invalid> {
        self.decode(&stored.0)
    }

    /// Ciphertexts in a form for this party's own storage.
    pub fn store(&self, ciphertexts: &Ciphertexts) -> Stored {
        Stored(self.ring.export(&ciphertexts.0))
    }

    fn decode(&self, bytes: &[u8]) -> Result<Ciphertexts, Invalid> {
        let size = self.kind.ciphertext_size();
        if !bytes.len().is_multiple_of(size) {
            return Err(Invalid::Length);
        }
        let in_range = |c: &[u8]| {
            c.iter().rev().lt(self.modulus.iter().rev()) && c.iter().any(|&byte| byte != 0)
        };
        if !bytes.chunks(size).all(in_range) {
            return Err(Invalid::Ciphertext);
        }
        Ok(Ciphertexts(self.ring.import(bytes, size)))
    }

    /// Encryptions of zero with no randomness, which need no message.
    pub fn zeros(&self, count: usize) -> Ciphertexts {
        let mut zeros = Ciphertexts::from_limbs(self, Vec::new());
        zeros.grow(self, count);
        zeros
    }

    /// Adds a known number to each plaintext.
    pub fn add_plain(
        &self,
        ciphertexts: &Ciphertexts,
        addends: impl IntoIterator<Item = u128>,
    ) -> Ciphertexts {
        let mut chains = Chains::default();
        for (ciphertext, addend) in ciphertexts.0.iter().zip(addends) {
            chains.push(ciphertext, 0);
            self.generator
                .push_power_vartime(&addend.to_le_bytes(), &mut chains);
            chains.close();
        }
        Ciphertexts(chains.evaluate_vartime(&self.ring))
    }

    /// Encryptions of known numbers with no randomness, for this party's own use.
    pub fn embed(&self, values: &[i128]) -> Result<Ciphertexts, Invalid> {
        let part = |sign: i128| {
            self.add_plain(
                &self.zeros(values.len()),
                values.iter().map(|v| {
                    if v.signum() == sign {
                        v.unsigned_abs()
                    } else {
                        0
                    }
                }),
            )
        };
        Ok(self.add(&part(1), &self.negate(&part(-1))?))
    }

    /// Adds plaintexts, pair by pair.
    pub fn add(&self, left: &Ciphertexts, right: &Ciphertexts) -> Ciphertexts {
        Ciphertexts(self.ring.products(left.0.iter().zip(right.0.iter())))
    }

    /// Negates each plaintext.
    pub fn negate(&self, ciphertexts: &Ciphertexts) -> Result<Ciphertexts, Invalid> {
        self.ring
            .invert_vartime(&ciphertexts.0)
            .map(Ciphertexts)
            .ok_or(Invalid::Ciphertext)
    }

    /// Closes the open chain as a ciphertext that may go back to the key's owner: adds `mask` to its plaintext and
    /// re-randomises it.
    pub(crate) fn blind<'a>(
        &'a self,
        mask: &BigUint,
        chains: &mut Blinded<'a>,
        rng: &mut impl CryptoRng,
    ) {
        let mut exponent = Zeroizing::new(vec![0; self.kind.rerandomising_bits() as usize / 8]);
        rng.fill_bytes(&mut exponent);
        self.generator
            .push_power_vartime(&mask.to_bytes_le(), &mut chains.0);
        self.randomiser.push_power_vartime(&exponent, &mut chains.0);
        chains.0.close();
    }

    /// The only source of [`Masked`] values that leave this party.
    pub(crate) fn finish(&self, chains: &Blinded<'_>) -> Masked {
        Masked(self.ring.export(&chains.0.evaluate_vartime(&self.ring)))
    }

    /// Encrypts with the public key alone. The protocols never need to; benchmarks compare it with other libraries.
    pub fn encrypt(&self, values: &[u128], rng: &mut impl CryptoRng) -> Masked {
        let mut chains = Blinded::default();
        values
            .iter()
            .for_each(|&value| self.blind(&value.into(), &mut chains, rng));
        self.finish(&chains)
    }
}

/// Chains that only [`PublicKey::blind`] can close.
#[derive(Default)]
pub(crate) struct Blinded<'a>(Chains<'a>);

impl<'a> Blinded<'a> {
    /// Adds `plaintext·2^shift` to the open ciphertext.
    pub(crate) fn push(&mut self, ciphertext: &'a [crate::Limb], shift: u32) {
        self.0.push(ciphertext, shift);
    }
}
