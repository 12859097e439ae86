//! The cryptography of `caesar`, as messages in and messages out: no sockets, files or threads.
//!
//! The model is two semi-honest parties. `docs/security.md` says why each message is safe to send. This crate serves
//! the other `caesar` crates; programs should use `caesar-dataflow`.
//!
//! ```
//! use caesar_crypto::{Kernel, KeyKind, Packing, PublicKey, SecretKey, SecretParts, Terms};
//!
//! let (kind, mut rng) = (KeyKind::default(), rand::rng());
//! let parts = SecretParts::generate(kind, &mut rng);
//! let (owner, peer) = (SecretKey::new(&parts, Kernel::detect())?, PublicKey::new(parts.public(), Kernel::detect())?);
//!
//! // The peer doubles numbers that it cannot read, and the two end up with shares of the result.
//! let numbers = peer.accept(&owner.encrypt(&[21, -4], &mut rng))?;
//! let packing = Packing::exact(kind, 64).unwrap();
//! let (masked, peer_shares) = packing.mask(&peer, &[Terms::whole(peer.add(&numbers, &numbers))], 2, &mut rng);
//! assert_eq!(packing.open(&owner, &masked, 2)?.add(&peer_shares).signed(), [42, -8]);
//! # Ok::<(), caesar_crypto::Invalid>(())
//! ```

#[cfg(any(test, target_arch = "x86_64"))]
mod avx512;
mod bits;
pub mod cubic;
mod error;
mod he;
mod message;
mod montgomery;
pub mod ot;
mod packing;
pub mod psi;
mod shares;
pub mod sigmoid;
pub mod sparse;
mod terms;
#[cfg(test)]
mod testing;
pub mod weighing;

pub use error::Invalid;
pub use he::{
    Ciphertexts, Encrypted, KeyBits, KeyKind, Masked, PublicKey, PublicParts, Scheme, SecretKey,
    SecretParts, Stored,
};
pub use message::Message;
pub use montgomery::{Kernel, Limb};
pub use packing::Packing;
pub use shares::{IntegerShares, Party, RingShares, from_fixed, to_fixed};
pub use terms::{Place, Terms};

/// How much wider than what it hides every mask and every re-randomising exponent is.
const STATISTICAL_BITS: u32 = 40;
