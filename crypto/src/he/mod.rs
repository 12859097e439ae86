//! Additively homomorphic encryption: Okamoto-Uchiyama and Paillier behind one pair of key types.
//!
//! A party encrypts and decrypts only under its own [`SecretKey`], and computes only under the
//! peer's [`PublicKey`].

mod ciphertexts;
mod keygen;
mod kind;
mod public;
mod secret;
#[cfg(test)]
mod tests;

pub use ciphertexts::{Ciphertexts, Encrypted, Masked, OwnKey, PeerKey, StoredCiphertexts};
pub use keygen::{PublicParts, SecretParts};
pub use kind::{KeyBits, KeyKind, Scheme};
pub(crate) use public::Masker;
pub use public::PublicKey;
pub use secret::SecretKey;
