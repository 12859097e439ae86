//! Batched Montgomery arithmetic: the hot path under every homomorphic operation.
//!
//! Montgomery's method multiplies modulo `n` without dividing by `n`. A number `x` is held as
//! `x·R`, where `R` is a power of two above `n`. To a product of two such numbers it adds the
//! multiple of `n` that clears the low half, and then drops that half, which divides by `R`.
//!
//! The vector kernels multiply four or eight independent numbers at once, one in each lane. So
//! everything here works on lists, and is arranged to keep the lanes full.
//!
//! The trap is timing. A function whose name ends in `_vartime` takes a time that depends on its
//! arguments, and must not be given a long-term secret.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod chains;
#[cfg(any(test, target_arch = "x86_64"))]
mod ifma;
mod inverse;
mod kernel;
mod limbs;
mod portable;
mod powers;
mod residues;
mod ring;
#[cfg(test)]
mod tests;

pub(crate) use chains::Chains;
pub use kernel::Kernel;
pub use limbs::Limb;
pub(crate) use powers::{FixedBase, Powers};
pub(crate) use residues::Residues;
pub(crate) use ring::Ring;
