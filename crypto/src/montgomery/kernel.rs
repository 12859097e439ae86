//! Chooses, at run time, the code that multiplies.

use zeroize::{Zeroize, ZeroizeOnDrop};

#[cfg(target_arch = "x86_64")]
use super::avx2::Avx2;
use super::limbs::{BLOCK, Limb};
use super::portable;

/// How many independent multiplications a kernel takes at once.
pub(super) const LANES: usize = 4;

/// An implementation of Montgomery multiplication. All give identical limbs, so a cluster may mix them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Plain integer code.
    Portable,
    /// The processor's vector unit. Where there is no code for it, this is the portable kernel.
    Vector,
}

impl Kernel {
    /// The fastest kernel that this processor runs.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if Avx2::is_supported() {
            return Self::Vector;
        }
        Self::Portable
    }
}

/// An odd modulus `n`, as the kernels need it.
#[derive(Zeroize, ZeroizeOnDrop)]
pub(super) struct Modulus {
    pub(super) limbs: Vec<Limb>,
    /// The low limbs of `-1/n`.
    pub(super) negated_inverse: [Limb; BLOCK],
}

/// A kernel with its working memory.
pub(super) struct Multiplier<'ring> {
    modulus: &'ring Modulus,
    #[cfg(target_arch = "x86_64")]
    vector: Option<Avx2>,
    products: Vec<Limb>,
}

impl<'ring> Multiplier<'ring> {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub(super) fn new(modulus: &'ring Modulus, kernel: Kernel) -> Self {
        Self {
            modulus,
            #[cfg(target_arch = "x86_64")]
            vector: (kernel == Kernel::Vector).then(|| Avx2::new(modulus)).flatten(),
            products: vec![0; LANES * modulus.limbs.len()],
        }
    }

    /// Multiplies one to four pairs, and returns the products one after the other. Pairs that are each the same slice
    /// twice are squared, which is faster.
    pub(super) fn multiply(&mut self, pairs: &[(&[Limb], &[Limb])]) -> &[Limb] {
        let width = self.modulus.limbs.len();
        #[cfg(target_arch = "x86_64")]
        if let Some(vector) = &mut self.vector {
            let lanes: [_; LANES] = std::array::from_fn(|lane| pairs[lane.min(pairs.len() - 1)]);
            let squares = pairs.iter().all(|(a, b)| std::ptr::eq(*a, *b));
            vector.multiply(lanes.map(|(a, _)| a), (!squares).then(|| lanes.map(|(_, b)| b)), &mut self.products);
            return &self.products[..pairs.len() * width];
        }
        for ((a, b), product) in pairs.iter().zip(self.products.chunks_exact_mut(width)) {
            portable::multiply(self.modulus, a, b, product);
        }
        &self.products[..pairs.len() * width]
    }

    /// Hints that a residue will be multiplied soon.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub(super) fn prefetch(&self, limbs: &[Limb]) {
        #[cfg(target_arch = "x86_64")]
        self.vector.iter().for_each(|vector| vector.prefetch(limbs));
    }

    /// Copies entry `index` of `table` to `chosen` in constant time.
    pub(super) fn select(&self, table: &[Limb], index: u8, chosen: &mut [Limb]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vector) = &self.vector {
            return vector.select(table, index, chosen);
        }
        portable::select(table, index, chosen);
    }
}
