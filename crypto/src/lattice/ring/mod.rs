//! The ring `Z_q[x]/(x^2048 + 1)`, and the transform that makes multiplying in it fast.
//!
//! Modulo the prime `q`, `x^2048 + 1` has 2,048 roots. An element of the ring is held either as its
//! coefficients, a [`Polynomial`], or as its values at those roots, a [`Spectrum`]. Spectra
//! multiply value by value, and the number-theoretic [`Transform`] turns each form into the other.
//!
//! ```
//! use caesar_crypto::Kernel;
//! use caesar_crypto::lattice::ring::{DEGREE, MODULUS, Polynomial, Spectrum, Transform};
//!
//! let transform = Transform::new(Kernel::detect());
//! let mut coefficients = [0; DEGREE];
//! coefficients[1024] = 3;
//! let factor = transform.forward(Polynomial::from_signed(&coefficients));
//!
//! // The square of 3·x^1024 is -9, because x^2048 is -1.
//! let mut square = Spectrum::zero();
//! transform.multiply_add(&mut square, &factor, &factor);
//! assert_eq!(transform.inverse(square).residues()[0], MODULUS - 9);
//! ```
//!
//! Secret keys pass through here, so no branch and no address depends on a residue.
//!
//! There are two traps. Whoever writes residues directly must leave each below `q`, or the kernels
//! give wrong and differing answers. And nothing is wiped when it is dropped, as most elements are
//! short-lived blocks of a matrix: keep a key in [`zeroize::Zeroizing`].

#[cfg(target_arch = "x86_64")]
mod avx2;
mod elements;
#[cfg(any(test, target_arch = "x86_64"))]
mod ifma;
mod lanes;
mod layers;
pub(super) mod modular;
mod portable;
mod roots;
mod serialise;
#[cfg(test)]
mod tests;
mod transform;

pub use elements::{Polynomial, Spectrum};
pub use transform::Transform;

/// How many residues an element of the ring has.
pub const DEGREE: usize = 2048;
/// The prime `q = 2^50 - 16383`. It is 1 modulo `2·DEGREE`, so `x^DEGREE + 1` has all its roots.
pub const MODULUS: u64 = 1125899906826241;
/// How many bits a residue needs.
pub const MODULUS_BITS: u32 = 50;

/// The contents of either form of an element.
type Residues = [u64; DEGREE];
