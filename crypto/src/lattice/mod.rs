//! The product of one party's dense matrix and a shared vector, by ring learning with errors
//! (ring-LWE). It is Protocol 1 of the CAESAR paper, at 2,048 cells to a multiplication.
//!
//! # The encryption
//!
//! Everything lies in the [`ring`] of polynomials modulo `x^2048 + 1` and a prime `q`. A secret key
//! is a polynomial `s` with coefficients in {-1, 0, 1}. A ciphertext of `m` is a pair `(a, b)`,
//! with `a` uniform and
//!
//! ```text
//! b + a·s = m + noise
//! ```
//!
//! Multiplying both halves by a polynomial multiplies `m` by it, and adding pairs adds their `m`.
//! Nothing ever removes the noise. It is only kept far below the values, like a rounding error.
//!
//! # The product
//!
//! One party is the matrix's *owner*, and the other is the *key holder*. Both have shares of the
//! vector.
//!
//! 1. The key holder [encrypts](Product::encrypt) its shares. The owner [adds its
//!    own](Product::accept), and so holds the vector under a key that it lacks.
//! 2. The owner cuts its matrix into blocks of 2,048 cells, and [multiplies](Product::multiply) by
//!    each as a polynomial. [`BlockShape`] shows why some of the resulting coefficients are the
//!    entries of the product.
//! 3. The owner adds a fresh encryption of zero, and [replies](Product::reply) with the top bits
//!    of `a` alone. It keeps `b`.
//! 4. The key holder [multiplies](Product::finish) what it got by `s`. The wanted coefficients of
//!    `b` and of `a·s` are the two parties' shares of the product, modulo `q`.
//!
//! The reply is pseudorandom whatever the matrix is, so no noise has to drown anything.
//!
//! ```
//! use caesar_crypto::Kernel;
//! use caesar_crypto::lattice::*;
//!
//! let rng = &mut rand::rng();
//! let (owners_secret, owners_public) = LatticeSecret::generate(rng);
//! let (holders_secret, holders_public) = LatticeSecret::generate(rng);
//! let keys = |secret, public: caesar_crypto::Outgoing<LatticeMessage>| {
//!     LatticeKeys::new(secret, &public.delivered(), Kernel::detect())
//! };
//! let owner = keys(&owners_secret, holders_public)?;
//! let holder = keys(&holders_secret, owners_public)?;
//!
//! // The row is [2, -1], and the shares of the weights add up to [3, 4].
//! let mut matrix = DenseMatrix::new(2);
//! matrix.push_row(&[2.0, -1.0]);
//! let owners_shares = PrimeShares::new([10 << WEIGHT_BITS, -5 << WEIGHT_BITS]);
//! let holders_shares = PrimeShares::new([-7 << WEIGHT_BITS, 9 << WEIGHT_BITS]);
//!
//! let product = Product::<Forward>::new(BlockShape::cheapest(&[1], 2));
//! let message = product.encrypt(&holder, &holders_shares, rng);
//! let weights = product.accept(&owner, &message.delivered(), &owners_shares)?;
//! let sums = product.multiply(&owner, &matrix, &weights)?;
//! let (owners_logits, reply) = product.reply(&owner, sums, 1, rng)?;
//! let holders_logits = product.finish(&holder, &reply.delivered(), 1)?;
//!
//! let logits = owners_logits.into_logits().add(&holders_logits.into_logits())?;
//! assert!((caesar_crypto::from_fixed(logits.signed()[0], 10) - 2.0).abs() < 0.01);
//! # Ok::<(), caesar_crypto::CryptoError>(())
//! ```
//!
//! # The trap
//!
//! **A product must never be opened.** Its noise is mostly the reply's rounding error, which the
//! owner knows, times the key. So the owner would get a linear equation in the key from each opened
//! entry. The rest is the input's noise, which the key holder knows, times the matrix, so the key
//! holder would get one in the matrix. Nor is the key holder's share uniform, so it can mask
//! nothing. Shares of a product therefore go only into oblivious transfer: into the
//! [sigmoid](crate::sigmoid), into [`lifting`], or into the [`size_test`](crate::size_test).

mod blocks;
mod ciphertexts;
pub mod gram;
mod keys;
pub mod lifting;
mod matrix;
mod product;
pub mod ring;
mod rounding;
mod sample;
mod shares;
#[cfg(test)]
mod tests;

pub use blocks::{BlockShape, Orientation};
pub use ciphertexts::LatticeCiphertexts;
pub use keys::{LatticeKeys, LatticeSecret};
pub use matrix::DenseMatrix;
pub use product::{Backward, Direction, Forward, Product, Unrounded};
pub use shares::PrimeShares;

use crate::scale::{FixedRing, Logit};

/// Fractional bits of a cell of a matrix.
pub const CELL_BITS: u32 = 12;

/// Fractional bits of a weight in a [`Forward`] product. They are as many as leave a logit the
/// range that it has in the sigmoid's ring, so that the one modulus can be scaled to the other.
pub const WEIGHT_BITS: u32 =
    ring::MODULUS_BITS - (Logit::RING_BITS - Logit::FRACTION_BITS) - CELL_BITS;

/// The content of a public key, or of a message in a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LatticeMessage {}

impl crate::Content for LatticeMessage {
    type AtPeer = Self;
}
