//! Ciphertexts, with a type for each thing that may be done with them.
//!
//! Every type says whose key its ciphertexts are under, as this party sees it: [`OwnKey`] or
//! [`PeerKey`]. Crossing the link swaps the two.
//!
//! ```text
//!        the key's owner                            the other party
//!
//!  SecretKey::encrypt
//!    └► Outgoing<Encrypted<OwnKey>> ──link──► Incoming<Encrypted<PeerKey>>
//!                                               │ PublicKey::accept
//!                                               ▼
//!                                             Ciphertexts<PeerKey> ◄─► StoredCiphertexts<PeerKey>
//!                                               │ Packing::mask
//!                                               ▼
//!       Incoming<Masked<OwnKey>> ◄────link─── Outgoing<Masked<PeerKey>>
//!    ┌────┘
//!  Packing::open
//! ```

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::public::PublicKey;
use crate::montgomery::{Limb, Residues};
use crate::{Content, KeyKind, Mismatch};

/// Marks ciphertexts that this party can decrypt.
///
/// A party opens only what is under its own key:
///
/// ```
/// # use caesar_crypto::{scale::Weight, *};
/// fn open(packing: Packing<Weight>, key: &SecretKey, message: Incoming<Masked<OwnKey>>) {
///     packing.open(key, &message, 1).unwrap();
/// }
/// ```
///
/// ```compile_fail,E0308
/// # use caesar_crypto::{scale::Weight, *};
/// fn open(packing: Packing<Weight>, key: &SecretKey, message: Incoming<Masked<PeerKey>>) {
///     packing.open(key, &message, 1).unwrap();
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OwnKey {}

/// Marks ciphertexts that only the peer can decrypt.
///
/// A party computes only on what is under the peer's key, and not on what it has itself encrypted:
///
/// ```
/// # use caesar_crypto::*;
/// fn accept(key: &PublicKey, message: Incoming<Encrypted<PeerKey>>) {
///     key.accept(&message, 1).unwrap();
/// }
/// ```
///
/// ```compile_fail,E0308
/// # use caesar_crypto::*;
/// fn accept(key: &PublicKey, message: Incoming<Encrypted<OwnKey>>) {
///     key.accept(&message, 1).unwrap();
/// }
/// ```
///
/// The same holds for what it has stored:
///
/// ```
/// # use caesar_crypto::*;
/// fn restore(key: &PublicKey, stored: StoredCiphertexts<PeerKey>) {
///     key.restore(&stored).unwrap();
/// }
/// ```
///
/// ```compile_fail,E0308
/// # use caesar_crypto::*;
/// fn restore(key: &PublicKey, stored: StoredCiphertexts<OwnKey>) {
///     key.restore(&stored).unwrap();
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PeerKey {}

/// The content of a message of fresh encryptions, which the owner of the key `K` has made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encrypted<K>(PhantomData<K>);

impl Content for Encrypted<OwnKey> {
    type AtPeer = Encrypted<PeerKey>;
}

impl Content for Encrypted<PeerKey> {
    type AtPeer = Encrypted<OwnKey>;
}

/// The content of a message of masked and re-randomised ciphertexts: the only kind that goes back
/// to the owner of the key `K`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Masked<K>(PhantomData<K>);

impl Content for Masked<OwnKey> {
    type AtPeer = Masked<PeerKey>;
}

impl Content for Masked<PeerKey> {
    type AtPeer = Masked<OwnKey>;
}

/// Ciphertexts under the key `K`, as bytes for this party's storage.
///
/// They are not masked, and would show the key's owner which sums were taken. So they are not a
/// message:
///
/// ```
/// # use caesar_crypto::*;
/// fn keep(stored: StoredCiphertexts<PeerKey>) {}
/// fn save(key: &PublicKey, weights: Ciphertexts<PeerKey>) { keep(key.store(&weights)) }
/// ```
///
/// ```compile_fail,E0308
/// # use caesar_crypto::*;
/// fn send<C: Content>(message: Outgoing<C>) {}
/// fn leak(key: &PublicKey, weights: Ciphertexts<PeerKey>) { send(key.store(&weights)) }
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct StoredCiphertexts<K> {
    bytes: Vec<u8>,
    key: PhantomData<K>,
}

impl StoredCiphertexts<PeerKey> {
    /// Wraps bytes from this party's storage. [`PublicKey::restore`] checks them.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            key: PhantomData,
        }
    }

    /// The ciphertexts end to end, each little-endian and of the key's ciphertext size.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Like [`as_bytes`](Self::as_bytes), without a copy.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Appends encryptions of zero, if need be, until there are `count` under a key of this `kind`.
    pub fn pad_with_zeros(&mut self, kind: KeyKind, count: usize) {
        // In both schemes the number 1 is an encryption of zero, with no randomiser.
        let mut one = vec![0; kind.ciphertext_size()];
        one[0] = 1;
        while self.bytes.len() < count * one.len() {
            self.bytes.extend_from_slice(&one);
        }
    }

    /// A copy of those at `positions`.
    #[must_use]
    pub fn pick(&self, kind: KeyKind, positions: impl IntoIterator<Item = usize>) -> Self {
        let size = kind.ciphertext_size();
        let mut bytes = Vec::new();
        for position in positions {
            bytes.extend_from_slice(&self.bytes[position * size..][..size]);
        }
        Self::from_bytes(bytes)
    }

    /// Replaces those at `positions` with `values`, of which there must be as many.
    pub fn place(
        &mut self,
        kind: KeyKind,
        positions: impl ExactSizeIterator<Item = usize>,
        values: &Self,
    ) -> Result<(), Mismatch> {
        let size = kind.ciphertext_size();
        let values = values.bytes.chunks_exact(size);
        Mismatch::check_lengths(positions.len(), values.len())?;
        for (position, value) in positions.zip(values) {
            self.bytes[position * size..][..size].copy_from_slice(value);
        }
        Ok(())
    }
}

/// Ciphertexts under the key `K`, in the form that this party computes on. They never leave it.
#[derive(Clone)]
pub struct Ciphertexts<K> {
    pub(crate) residues: Residues,
    key: PhantomData<K>,
}

impl Ciphertexts<PeerKey> {
    pub(crate) fn new(residues: Residues) -> Self {
        Self {
            residues,
            key: PhantomData,
        }
    }

    /// Takes back what [`into_limbs`](Self::into_limbs) gave, on any of this party's workers.
    pub fn from_limbs(key: &PublicKey, limbs: Vec<Limb>) -> Self {
        let width = key.ring.width();
        assert!(limbs.len().is_multiple_of(width), "a ciphertext is cut off");
        Self::new(Residues { width, limbs })
    }

    /// The plain numbers that cross between this party's processes.
    pub fn into_limbs(self) -> Vec<Limb> {
        self.residues.limbs
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.residues.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Several lists end to end.
    pub fn concat<'a>(key: &PublicKey, lists: impl IntoIterator<Item = &'a Self>) -> Self {
        let limbs = lists.into_iter().map(|list| &list.residues.limbs[..]);
        let limbs: Vec<&[Limb]> = limbs.collect();
        Self::from_limbs(key, limbs.concat())
    }

    /// Appends encryptions of zero, if need be, until there are `count`.
    pub fn grow(&mut self, key: &PublicKey, count: usize) {
        for _ in self.len()..count {
            self.residues.push(key.ring.one());
        }
    }

    /// A copy of those at `positions`. It panics if one is past the end, as indexing does.
    pub fn pick(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let positions = positions.into_iter();
        let mut picked = Residues::with_capacity(self.residues.width, positions.size_hint().0);
        for position in positions {
            picked.push(&self.residues[position]);
        }
        Self::new(picked)
    }

    /// Replaces those at `positions` with `values`.
    pub fn place(
        &mut self,
        positions: impl ExactSizeIterator<Item = usize>,
        values: &Self,
    ) -> Result<(), Mismatch> {
        Mismatch::check_lengths(positions.len(), values.len())?;
        let length = self.len();
        for (position, value) in positions.zip(values.residues.iter()) {
            Mismatch::check_position(position, length)?;
            self.residues[position].copy_from_slice(value);
        }
        Ok(())
    }
}
