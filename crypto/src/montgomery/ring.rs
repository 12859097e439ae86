//! Arithmetic modulo one odd number, on many residues at a time.

use num_bigint::BigUint;
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::kernel::{Kernel, LANES, Modulus, Multiplier};
use super::limbs::{self, BLOCK, LIMB_BITS, Limb};
use super::residues::Residues;

/// The integers modulo an odd `n`. Apart from construction, everything in this file runs in
/// constant time.
///
/// `x` is held as a signed integer congruent to `x·R`, where `R = 2^(49·width) ≥ 8n`. A product of
/// operands below `2n` in magnitude is below `4n²/R + n/2 ≤ n`, so there is no final subtraction,
/// and two products may be added before the next multiplication.
#[derive(Zeroize, ZeroizeOnDrop)]
pub(crate) struct Ring {
    pub(super) modulus: Modulus,
    #[zeroize(skip)]
    kernel: Kernel,
    /// The length of `n` in bytes.
    size: usize,
    /// `R`, `R²`, `R³` and `R⁴` modulo `n`.
    radix_powers: Residues,
}

impl Ring {
    pub(crate) fn new(n: &BigUint, kernel: Kernel) -> Self {
        assert!(n.bit(0), "Montgomery arithmetic needs an odd modulus");
        let block_bits = BLOCK * LIMB_BITS as usize;
        // Three spare bits make R at least 8n. The kernels scan tables two blocks at a time.
        let width = (n.bits() as usize + 3).div_ceil(block_bits).max(2) * BLOCK;
        let block_radix = BigUint::from(1u8) << block_bits;
        let inverse = (n % &block_radix)
            .modinv(&block_radix)
            .expect("an odd number is a unit modulo a power of two");

        let mut modulus = Modulus {
            limbs: vec![0; width],
            negated_inverse: [0; BLOCK],
        };
        limbs::read(&n.to_bytes_le(), &mut modulus.limbs);
        limbs::read(
            &(block_radix - inverse).to_bytes_le(),
            &mut modulus.negated_inverse,
        );
        let mut radix_powers = Residues::zeros(width, 4);
        let mut power = BigUint::from(1u8);
        for limbs in radix_powers.iter_mut() {
            power = (power << (width * LIMB_BITS as usize)) % n;
            limbs::read(&power.to_bytes_le(), limbs);
        }
        Self {
            modulus,
            kernel,
            size: n.bits().div_ceil(8) as usize,
            radix_powers,
        }
    }

    /// Limbs in a residue.
    pub(crate) fn width(&self) -> usize {
        self.modulus.limbs.len()
    }

    /// Bytes in an exported residue.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn one(&self) -> &[Limb] {
        &self.radix_powers[0]
    }

    pub(super) fn multiplier(&self) -> Multiplier<'_> {
        Multiplier::new(&self.modulus, self.kernel)
    }

    /// The product of each pair.
    pub(crate) fn products<'a>(
        &self,
        pairs: impl IntoIterator<Item = (&'a [Limb], &'a [Limb])>,
    ) -> Residues {
        let pairs = pairs.into_iter();
        let mut products = Residues::with_capacity(self.width(), pairs.size_hint().0);
        let mut multiplier = self.multiplier();
        let mut group = Vec::with_capacity(LANES);
        for pair in pairs {
            group.push(pair);
            if group.len() == LANES {
                products.push(multiplier.multiply(&group));
                group.clear();
            }
        }
        if !group.is_empty() {
            products.push(multiplier.multiply(&group));
        }
        products
    }

    /// Each value times one factor.
    pub(crate) fn scale(&self, values: &Residues, factor: &[Limb]) -> Residues {
        self.products(values.iter().map(|value| (value, factor)))
    }

    /// Adds (or for a `sign` of -1 subtracts) one addend to each value. Only two products may be
    /// summed like this.
    pub(crate) fn add<'a>(
        &self,
        values: &mut Residues,
        sign: Limb,
        addends: impl IntoIterator<Item = &'a [Limb]>,
    ) {
        let mut addends = addends.into_iter();
        for value in values.iter_mut() {
            let addend = addends.next().expect("each value has an addend");
            for (limb, addend) in value.iter_mut().zip(addend) {
                *limb += sign * addend;
            }
            limbs::normalise(value);
        }
    }

    /// Reduces little-endian unsigned integers of `size` bytes each, up to three times as long as
    /// `R`.
    pub(crate) fn import(&self, bytes: &[u8], size: usize) -> Residues {
        let width = self.width();
        assert!(bytes.len().is_multiple_of(size), "an integer is cut off");
        // An integer is cut into parts as long as R. Signed limbs need two spare bits at the top.
        let parts = (8 * size + 2).div_ceil(self.radix_bits());
        let mut integers = Residues::zeros(parts * width, bytes.len() / size);
        for (limbs, bytes) in integers.iter_mut().zip(bytes.chunks_exact(size)) {
            limbs::read(bytes, limbs);
        }
        // Part `i` counts R^i times, and the result is held times R, so it is multiplied by
        // R^(i+2), of which the multiplication takes one R away. A part is below R/2, so that
        // product is below n.
        let part = |at: usize| {
            let power = &self.radix_powers[at + 1];
            let parts = integers.iter().map(|limbs| &limbs[at * width..][..width]);
            self.products(parts.map(|part| (part, power)))
        };
        let mut sum = part(0);
        for at in 1..parts {
            self.add(&mut sum, 1, part(at).iter());
            // Multiplying by one brings the sum back below n.
            sum = self.scale(&sum, self.one());
        }
        sum
    }

    /// One number, which may be secret only where a variable running time is acceptable.
    pub(crate) fn import_vartime(&self, value: &BigUint) -> Residues {
        let bytes = value.to_bytes_le();
        self.import(&bytes, bytes.len())
    }

    pub(crate) fn import_signed(&self, values: &[i128]) -> Residues {
        let mut integers = Residues::zeros(self.width(), values.len());
        for (limbs, &value) in integers.iter_mut().zip(values) {
            limbs::read_signed(value, limbs);
        }
        self.scale(&integers, &self.radix_powers[1])
    }

    /// The bits of `R`.
    pub(crate) fn radix_bits(&self) -> usize {
        self.width() * LIMB_BITS as usize
    }

    /// Takes the limbs of a smaller ring's residues for residues of this one, so `x` there is
    /// `x·R_there / R_here` here.
    pub(crate) fn widen(&self, values: &Residues) -> Residues {
        let mut widened = Residues::zeros(self.width(), values.len());
        for (wide, narrow) in widened.iter_mut().zip(values.iter()) {
            wide[..narrow.len()].copy_from_slice(narrow);
        }
        widened
    }

    /// The least non-negative residues, little-endian, [`size`](Self::size) bytes each.
    pub(crate) fn export(&self, values: &Residues) -> Vec<u8> {
        // Multiplying by a plain 1 leaves Montgomery form, for an integer of magnitude at most n/2
        // + 1.
        let mut plain_one = vec![0; self.width()];
        plain_one[0] = 1;
        let mut bytes = Vec::with_capacity(values.len() * self.size + 8 * self.width());
        for integer in self.scale(values, &plain_one).iter() {
            limbs::write_canonical(integer, &self.modulus.limbs, self.size, &mut bytes);
        }
        bytes
    }
}
