//! Sending a polynomial without the low bits of its coefficients.
//!
//! To its receiver, what was dropped is only more noise. It cannot hurt secrecy, since anyone could
//! have dropped those bits from the whole polynomial.

use super::ring::{DEGREE, MODULUS_BITS, Polynomial, modular};
use crate::bits::{field, pack_onto, packed_size};

/// A polynomial's form on the wire: the top `bits` of each coefficient.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    pub(super) bits: u32,
}

impl Rounding {
    /// Nothing is dropped.
    pub(super) const EXACT: Self = Self { bits: MODULUS_BITS };

    /// Bytes for one polynomial.
    pub(super) const fn size(self) -> usize {
        packed_size(DEGREE, self.bits)
    }

    const fn dropped_bits(self) -> u32 {
        MODULUS_BITS - self.bits
    }

    pub(super) fn write(self, polynomial: &Polynomial, bytes: &mut Vec<u8>) {
        let top_bits = |&residue: &u64| u128::from(residue >> self.dropped_bits());
        pack_onto(polynomial.residues().iter().map(top_bits), self.bits, bytes);
    }

    /// Takes each coefficient to lie in the middle of those that have its top bits. Any bytes give
    /// a valid polynomial.
    ///
    /// The true middle is halfway between two whole numbers. Always taking the upper would leave the
    /// same error in every gradient, which a run would add up. So the lowest of the top bits, which is
    /// as good as random, picks one.
    pub(super) fn read(self, bytes: &[u8]) -> Polynomial {
        let span = (1 << self.dropped_bits()) - 1;
        let mut polynomial = Polynomial::zero();
        for (at, residue) in polynomial.residues_mut().iter_mut().enumerate() {
            let top_bits = field(bytes, at * self.bits as usize, self.bits) as u64;
            let middle = (span + (top_bits & 1)) / 2;
            *residue = modular::reduce((top_bits << self.dropped_bits()) + middle);
        }
        polynomial
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_has_no_bias_and_exact_rounding_no_error() {
        let mut polynomial = Polynomial::zero();
        for (residue, value) in polynomial.residues_mut().iter_mut().zip(1 << 20..) {
            *residue = value;
        }
        let errors = |bits| {
            let mut bytes = Vec::new();
            Rounding { bits }.write(&polynomial, &mut bytes);
            let read = Rounding { bits }.read(&bytes);
            let pairs = read.residues().iter().zip(polynomial.residues());
            Vec::from_iter(pairs.map(|(&read, &written)| read as i64 - written as i64))
        };
        assert_eq!(errors(MODULUS_BITS), [0; DEGREE]);
        assert_eq!(errors(46).iter().sum::<i64>(), 0);
        assert_eq!(errors(46).iter().map(|error| error.abs()).max(), Some(8));
    }
}
