//! The cryptography of `caesar`, as messages in and messages out: no sockets, files or threads.
//!
//! Two parties follow the protocols faithfully, and each may study whatever it receives: they are
//! semi-honest. `docs/security.md` says why each message is safe to send. This crate serves the
//! other `caesar` crates; programs should use `caesar-dataflow`.
//!
//! A secret number is held in one of two forms. It is either encrypted under the key of the party
//! that does not hold it ([`Ciphertexts`]), or split into additive shares ([`RingShares`] and
//! [`IntegerShares`]). The [`sparse`] products work on ciphertexts, a [`Packing`] turns ciphertexts
//! into shares, the [`sigmoid`] works on shares, by [oblivious transfer](ot), and [`offline`] turns
//! shares back into ciphertexts. A dense matrix is multiplied by shares directly, with the
//! [`lattice`] product.
//!
//! ```
//! use caesar_crypto::scale::Weight;
//! use caesar_crypto::{EncryptedSums, Kernel, KeyKind, Packing, PublicKey, SecretKey, SecretParts};
//!
//! let mut rng = rand::rng();
//! let kind = KeyKind::default();
//! let parts = SecretParts::generate(kind, &mut rng);
//! let owner = SecretKey::new(&parts, Kernel::detect())?;
//! let peer = PublicKey::new(parts.public(), Kernel::detect())?;
//!
//! // The peer doubles two numbers that it cannot read.
//! let message = owner.encrypt(&[21, -4], &mut rng);
//! let numbers = peer.accept(&message.delivered(), 2)?;
//! let doubled = EncryptedSums::whole(peer.add(&numbers, &numbers)?);
//!
//! // The two end up with shares of the results.
//! let packing = Packing::<Weight>::exact(kind, 64).unwrap();
//! let (peer_shares, message) = packing.mask(&peer, &[doubled], 2, &mut rng)?;
//! let owner_shares = packing.open(&owner, &message.delivered(), 2)?;
//! assert_eq!(owner_shares.add(&peer_shares)?.signed(), [42, -8]);
//! # Ok::<(), caesar_crypto::CryptoError>(())
//! ```

#[cfg(any(test, target_arch = "x86_64"))]
mod avx512;
mod bits;
pub mod cubic;
mod error;
mod gilboa;
mod he;
pub mod lattice;
pub mod lookup;
mod message;
mod montgomery;
pub mod offline;
pub mod ot;
mod packing;
pub mod psi;
pub mod rounding;
pub mod scale;
mod shares;
pub mod sigmoid;
pub mod size_test;
pub mod sparse;
pub mod squaring;
mod sums;
#[cfg(test)]
mod testing;
#[cfg(any(test, target_arch = "x86_64"))]
mod unroll;
pub mod weighing;

pub use error::{CiphertextDefect, CryptoError, Invalid, KeyDefect, Mismatch, PointDefect};
pub use he::{
    Ciphertexts, Encrypted, KeyBits, KeyKind, Masked, OwnKey, PeerKey, PublicKey, PublicParts,
    Scheme, SecretKey, SecretParts, StoredCiphertexts,
};
pub use message::{Content, Expected, Incoming, MessageKind, Outgoing};
pub use montgomery::{Kernel, Limb};
pub use packing::Packing;
pub use shares::{
    IntegerShares, Party, RATE_FRACTION_BITS, RingShares, ShareBytes, from_fixed, to_fixed,
};
pub use sums::{EncryptedSums, Summand};

/// How much wider than what it hides every mask and every re-randomising exponent is.
const STATISTICAL_BITS: u32 = 40;
