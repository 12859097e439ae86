//! The AVX-512 intrinsics that the eight-lane kernels are written in.
//!
//! In the library they are those of `std::arch`. In this crate's unit tests they are plain integer
//! code with the same names, so that the kernels' own source is tested on a processor that lacks
//! the instructions. That is why a kernel asks for its features with
//! `cfg_attr(not(test), target_feature(…))`: otherwise the compiler would be free to use them for
//! the emulation.
//!
//! `tests/kernels.rs` checks the kernels as they are compiled for the library, where the processor
//! can run them.

#[cfg(test)]
mod emulation;

/// A kernel imports all of these, and nothing from `std::arch`.
pub(crate) mod intrinsics {
    #[cfg(not(test))]
    pub(crate) use std::arch::x86_64::*;

    #[cfg(test)]
    pub(crate) use super::emulation::*;
}

/// Whether the processor has AVX-512 with its 52-bit integer multiply-add (IFMA).
pub(crate) fn is_detected() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
    #[cfg(not(target_arch = "x86_64"))]
    return false;
}

/// Whether it is safe to call the [`intrinsics`], and the kernels that are made of them.
pub(crate) fn is_usable() -> bool {
    cfg!(test) || is_detected()
}
