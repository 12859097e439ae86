//! Chooses, at run time, the code that multiplies.

use zeroize::{Zeroize, ZeroizeOnDrop};

#[cfg(target_arch = "x86_64")]
use super::avx2::{self, Avx2};
#[cfg(any(test, target_arch = "x86_64"))]
use super::ifma::Ifma;
use super::limbs::{BLOCK, Limb};
use super::portable;

/// How many independent multiplications a kernel takes at once.
pub(super) const LANES: usize = 8;

/// An implementation of Montgomery multiplication. All give identical limbs, so a cluster may mix
/// them. One that the processor cannot run is replaced by the portable one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Plain integer code.
    Portable,
    /// Four numbers side by side, in doubles.
    Avx2,
    /// Eight numbers side by side, with AVX-512 IFMA.
    Ifma,
}

impl Kernel {
    /// The kernels that this processor runs, the fastest last.
    pub fn available() -> Vec<Self> {
        let all = [Self::Portable, Self::Avx2, Self::Ifma];
        all.into_iter()
            .filter(|kernel| kernel.is_available())
            .collect()
    }

    fn is_available(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => Avx2::is_supported(),
            #[cfg(target_arch = "x86_64")]
            Self::Ifma => crate::avx512::is_detected(),
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx2 | Self::Ifma => false,
        }
    }

    /// The fastest kernel that this processor runs.
    pub fn detect() -> Self {
        Self::available().pop().unwrap_or(Self::Portable)
    }
}

/// An odd modulus `n`, as the kernels need it.
#[derive(Zeroize, ZeroizeOnDrop)]
pub(super) struct Modulus {
    pub(super) limbs: Vec<Limb>,
    /// The low limbs of `-1/n`.
    pub(super) negated_inverse: [Limb; BLOCK],
}

/// What a kernel keeps from one multiplication to the next.
enum KernelState {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(any(test, target_arch = "x86_64"))]
    Ifma(Ifma),
}

/// A kernel with its working memory.
pub(super) struct Multiplier<'ring> {
    modulus: &'ring Modulus,
    state: KernelState,
    products: Vec<Limb>,
}

/// Two residues to multiply.
pub(super) type Factors<'a> = (&'a [Limb], &'a [Limb]);

impl<'ring> Multiplier<'ring> {
    pub(super) fn new(modulus: &'ring Modulus, kernel: Kernel) -> Self {
        let vector = match kernel {
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => Avx2::new(modulus).map(KernelState::Avx2),
            #[cfg(any(test, target_arch = "x86_64"))]
            Kernel::Ifma => Ifma::new(modulus).map(KernelState::Ifma),
            _ => None,
        };
        Self {
            modulus,
            state: vector.unwrap_or(KernelState::Portable),
            products: vec![0; LANES * modulus.limbs.len()],
        }
    }

    /// Multiplies one to eight pairs, and returns the products one after the other. Pairs that are
    /// each the same slice twice are squared, which is faster.
    pub(super) fn multiply(&mut self, pairs: &[Factors]) -> &[Limb] {
        let width = self.modulus.limbs.len();
        match &mut self.state {
            KernelState::Portable => {
                for ((a, b), product) in pairs.iter().zip(self.products.chunks_exact_mut(width)) {
                    portable::multiply(self.modulus, a, b, product);
                }
            }
            #[cfg(target_arch = "x86_64")]
            KernelState::Avx2(kernel) => {
                for (pairs, products) in pairs
                    .chunks(avx2::LANES)
                    .zip(self.products.chunks_mut(avx2::LANES * width))
                {
                    let (a, b) = fill_lanes(pairs);
                    kernel.multiply(a, b, products);
                }
            }
            #[cfg(any(test, target_arch = "x86_64"))]
            KernelState::Ifma(kernel) => {
                let (a, b) = fill_lanes(pairs);
                kernel.multiply(a, b, &mut self.products);
            }
        }
        &self.products[..pairs.len() * width]
    }

    /// Squares one to eight values so many `times`, which is at least once. Returns the results one
    /// after the other.
    pub(super) fn square_repeatedly(&mut self, values: &[&[Limb]], times: u32) -> &[Limb] {
        let width = self.modulus.limbs.len();
        let length = values.len() * width;
        // Spare lanes square whatever they held last, which is a residue or zero.
        for (lane, value) in self.products.chunks_exact_mut(width).zip(values) {
            lane.copy_from_slice(value);
        }
        #[cfg(target_arch = "x86_64")]
        if let KernelState::Avx2(kernel) = &mut self.state {
            let groups = self.products.chunks_exact_mut(avx2::LANES * width);
            for group in groups.take(values.len().div_ceil(avx2::LANES)) {
                kernel.square_repeatedly(group, times);
            }
            return &self.products[..length];
        }
        let mut factors = vec![0; length];
        for _ in 0..times {
            factors.copy_from_slice(&self.products[..length]);
            let pairs: [_; LANES] = std::array::from_fn(|lane| {
                let factor = &factors[lane % values.len() * width..][..width];
                (factor, factor)
            });
            self.multiply(&pairs[..values.len()]);
        }
        &self.products[..length]
    }

    /// Copies the entries of `table` at `indices` to `chosen`, one after the other, in constant
    /// time.
    pub(super) fn select<const N: usize>(
        &self,
        table: &[Limb],
        indices: [u8; N],
        chosen: &mut [Limb],
    ) {
        let lanes = indices
            .into_iter()
            .zip(chosen.chunks_exact_mut(self.modulus.limbs.len()));
        match &self.state {
            KernelState::Portable => {
                for (index, chosen) in lanes {
                    portable::select(table, index, chosen);
                }
            }
            #[cfg(target_arch = "x86_64")]
            KernelState::Avx2(kernel) => {
                for (index, chosen) in lanes {
                    kernel.select(table, index, chosen);
                }
            }
            #[cfg(any(test, target_arch = "x86_64"))]
            KernelState::Ifma(kernel) => kernel.select(table, indices, chosen),
        }
    }
}

/// The left factors, and the right ones unless they are the same. Spare lanes repeat the first
/// pair.
#[cfg(any(test, target_arch = "x86_64"))]
fn fill_lanes<'a, const N: usize>(
    pairs: &[Factors<'a>],
) -> ([&'a [Limb]; N], Option<[&'a [Limb]; N]>) {
    let mut left = [pairs[0].0; N];
    let mut right = [pairs[0].1; N];
    for (lane, &(a, b)) in pairs.iter().enumerate().take(N) {
        left[lane] = a;
        right[lane] = b;
    }
    let all_squares = pairs.iter().all(|(a, b)| std::ptr::eq(*a, *b));
    if all_squares {
        (left, None)
    } else {
        (left, Some(right))
    }
}

/// Hints that a residue will be multiplied soon. Tables and weights are far larger than the cache.
pub(super) fn prefetch(limbs: &[Limb]) {
    #[cfg(target_arch = "x86_64")]
    avx2::prefetch(limbs);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = limbs;
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Otherwise the tests that go through every kernel could be comparing the portable one with
    /// itself.
    #[test]
    fn no_tested_kernel_is_replaced_by_the_portable_one() {
        let modulus = Modulus {
            limbs: vec![1; 2 * BLOCK],
            negated_inverse: [0; BLOCK],
        };
        let running = |kernel| match Multiplier::new(&modulus, kernel).state {
            KernelState::Portable => Kernel::Portable,
            #[cfg(target_arch = "x86_64")]
            KernelState::Avx2(_) => Kernel::Avx2,
            KernelState::Ifma(_) => Kernel::Ifma,
        };
        let kernels: Vec<_> = crate::testing::kernels().into_iter().map(running).collect();
        assert_eq!(kernels, crate::testing::kernels());
        assert!(kernels.contains(&Kernel::Portable));
        assert!(kernels.contains(&Kernel::Ifma));
    }
}
