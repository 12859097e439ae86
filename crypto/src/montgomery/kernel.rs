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

/// Expands `body` once for each index of a block, so that arrays indexed by it stay in registers.
#[cfg(any(test, target_arch = "x86_64"))]
macro_rules! unroll {
    ($index:ident => $body:block) => { unroll!($index => $body; 0 1 2 3 4 5 6) };
    ($index:ident => $body:block; $($value:literal)*) => {
        $({ let $index: usize = std::convert::identity($value); $body })*
    };
}
#[cfg(any(test, target_arch = "x86_64"))]
pub(super) use unroll;

/// An implementation of Montgomery multiplication. All give identical limbs, so a cluster may mix them. One that the
/// processor cannot run is replaced by the portable one.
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
        #[cfg(target_arch = "x86_64")]
        let vectors = [
            Avx2::is_supported().then_some(Self::Avx2),
            crate::avx512::is_detected().then_some(Self::Ifma),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let vectors = [None];
        [Self::Portable]
            .into_iter()
            .chain(vectors.into_iter().flatten())
            .collect()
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

enum Engine {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(any(test, target_arch = "x86_64"))]
    Ifma(Ifma),
}

/// A kernel with its working memory.
pub(super) struct Multiplier<'ring> {
    modulus: &'ring Modulus,
    engine: Engine,
    products: Vec<Limb>,
}

/// Two residues to multiply.
pub(super) type Pair<'a> = (&'a [Limb], &'a [Limb]);

impl<'ring> Multiplier<'ring> {
    pub(super) fn new(modulus: &'ring Modulus, kernel: Kernel) -> Self {
        let vector = match kernel {
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => Avx2::new(modulus).map(Engine::Avx2),
            #[cfg(any(test, target_arch = "x86_64"))]
            Kernel::Ifma => Ifma::new(modulus).map(Engine::Ifma),
            _ => None,
        };
        Self {
            modulus,
            engine: vector.unwrap_or(Engine::Portable),
            products: vec![0; LANES * modulus.limbs.len()],
        }
    }

    /// Multiplies one to eight pairs, and returns the products one after the other. Pairs that are each the same slice
    /// twice are squared, which is faster.
    pub(super) fn multiply(&mut self, pairs: &[Pair]) -> &[Limb] {
        let width = self.modulus.limbs.len();
        match &mut self.engine {
            Engine::Portable => {
                for ((a, b), product) in pairs.iter().zip(self.products.chunks_exact_mut(width)) {
                    portable::multiply(self.modulus, a, b, product);
                }
            }
            #[cfg(target_arch = "x86_64")]
            Engine::Avx2(kernel) => {
                for (pairs, products) in pairs
                    .chunks(avx2::LANES)
                    .zip(self.products.chunks_mut(avx2::LANES * width))
                {
                    let (a, b) = fill_lanes(pairs);
                    kernel.multiply(a, b, products);
                }
            }
            #[cfg(any(test, target_arch = "x86_64"))]
            Engine::Ifma(kernel) => {
                let (a, b) = fill_lanes(pairs);
                kernel.multiply(a, b, &mut self.products);
            }
        }
        &self.products[..pairs.len() * width]
    }

    /// Copies the entries of `table` at `indices` to `chosen`, one after the other, in constant time.
    pub(super) fn select<const N: usize>(
        &self,
        table: &[Limb],
        indices: [u8; N],
        chosen: &mut [Limb],
    ) {
        let lanes = indices
            .into_iter()
            .zip(chosen.chunks_exact_mut(self.modulus.limbs.len()));
        match &self.engine {
            Engine::Portable => {
                lanes.for_each(|(index, chosen)| portable::select(table, index, chosen))
            }
            #[cfg(target_arch = "x86_64")]
            Engine::Avx2(kernel) => {
                lanes.for_each(|(index, chosen)| kernel.select(table, index, chosen))
            }
            #[cfg(any(test, target_arch = "x86_64"))]
            Engine::Ifma(kernel) => kernel.select(table, indices, chosen),
        }
    }
}

/// The left factors, and the right ones unless they are the same. Spare lanes repeat the first pair.
#[cfg(any(test, target_arch = "x86_64"))]
fn fill_lanes<'a, const N: usize>(
    pairs: &[Pair<'a>],
) -> ([&'a [Limb]; N], Option<[&'a [Limb]; N]>) {
    let mut left = [pairs[0].0; N];
    let mut right = [pairs[0].1; N];
    for (lane, pair) in pairs.iter().enumerate().take(N) {
        (left[lane], right[lane]) = *pair;
    }
    (
        left,
        (!pairs.iter().all(|(a, b)| std::ptr::eq(*a, *b))).then_some(right),
    )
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

    /// Otherwise the tests that go through every kernel could be comparing the portable one with itself.
    #[test]
    fn no_tested_kernel_is_replaced_by_the_portable_one() {
        let modulus = Modulus {
            limbs: vec![1; 2 * BLOCK],
            negated_inverse: [0; BLOCK],
        };
        let running = |kernel| match Multiplier::new(&modulus, kernel).engine {
            Engine::Portable => Kernel::Portable,
            #[cfg(target_arch = "x86_64")]
            Engine::Avx2(_) => Kernel::Avx2,
            Engine::Ifma(_) => Kernel::Ifma,
        };
        let kernels: Vec<_> = crate::testing::kernels().into_iter().map(running).collect();
        assert_eq!(kernels, crate::testing::kernels());
        assert!(kernels.contains(&Kernel::Portable));
        assert!(kernels.contains(&Kernel::Ifma));
    }
}
