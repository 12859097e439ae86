//! The paper's sigmoid: the cubic `q0 + q1·z + q2·z³`, which B evaluates under A's key.
//!
//! The logit `z` is `a + b` modulo 2^128, where A has the share `a` and B has `b`. As a polynomial
//! in `a`, the cubic is
//!
//! ```text
//! q2·a³ + 3·q2·b·a² + (q1 + 3·q2·b²)·a + (q0 + q1·b + q2·b³)
//! ```
//!
//! A encrypts `a`, `a²` and `a³`. B knows the four coefficients, so it multiplies the ciphertexts
//! by the first three and keeps the constant. Powers and coefficients are each reduced modulo 2^128
//! first, so the encrypted sum has a public bound whatever `z` is.

use serde::{Deserialize, Serialize};

use crate::montgomery::Powers;
use crate::scale::{CubicLogit, CubicValue, Probability};
use crate::{
    Ciphertexts, EncryptedSums, IntegerShares, Mismatch, Party, PeerKey, PublicKey, RingShares,
    Summand, to_fixed,
};

/// How many powers of each share A encrypts.
pub const POWERS: usize = 3;

/// The encrypted sum is below `2^BOUND_BITS` in magnitude. Each of its three products is a signed
/// power of at most 2^127 times a coefficient below 2^128, and adding three takes two more bits.
pub const BOUND_BITS: u32 = 127 + 128 + 2;

/// B cuts each coefficient into digits of this many bits, and tabulates each ciphertext's
/// multiples.
const DIGIT_BITS: u32 = 4;
const HIGHEST_DIGIT: usize = (1 << DIGIT_BITS) - 1;

/// The coefficients of `q0 + q1·z + q2·z³`, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cubic(pub [f64; 3]);

/// The cubic's values as B has them: each is an encrypted sum plus a constant.
pub struct CubicParts {
    /// The part that depends on A's share.
    pub sums: EncryptedSums<PeerKey>,
    /// The part that does not.
    pub constants: RingShares<CubicValue>,
}

/// A's side: `a`, `a²` and `a³` for each of its shares, to encrypt under its own key.
pub fn powers(logits: &RingShares<CubicLogit>) -> Vec<i128> {
    let powers_of = |a: i128| [a, a.wrapping_pow(2), a.wrapping_pow(3)];
    logits.signed().into_iter().flat_map(powers_of).collect()
}

/// Drops the fractional bits that the cubic's value has and a prediction does not.
pub fn truncate(party: Party, values: RingShares<CubicValue>) -> IntegerShares<Probability> {
    let extra_bits = CubicValue::FRACTION_BITS - Probability::FRACTION_BITS;
    values.into_integers().truncate(party, extra_bits)
}

impl Cubic {
    /// The value at `z`, in floating point.
    pub fn at(&self, z: f64) -> f64 {
        let [q0, q1, q2] = self.0;
        q0 + q1 * z + q2 * z.powi(3)
    }

    /// B's side: evaluates the cubic from A's encrypted [`powers`] and B's own shares.
    pub fn evaluate(
        &self,
        key: &PublicKey,
        powers: &Ciphertexts<PeerKey>,
        logits: &RingShares<CubicLogit>,
    ) -> Result<CubicParts, Mismatch> {
        Mismatch::check_lengths(powers.len(), POWERS * logits.len())?;
        // Each coefficient gets the fractional bits that its power of z lacks.
        let fixed = |coefficient: f64, degree: u32| {
            let fraction_bits = CubicValue::FRACTION_BITS - degree * CubicLogit::FRACTION_BITS;
            to_fixed(coefficient, fraction_bits) as u128
        };
        let q0 = fixed(self.0[0], 0);
        let q1 = fixed(self.0[1], 1);
        let q2 = fixed(self.0[2], 3);

        let tables = powers.residues.iter().map(|power| (power, HIGHEST_DIGIT));
        let multiples = Powers::new(&key.ring, &tables.collect::<Vec<_>>());
        let mut summands = Vec::new();
        let mut ciphertexts = key.zeros(0);
        let mut constants = Vec::new();
        for (row, &b) in logits.values().iter().enumerate() {
            let cubed = q2.wrapping_mul(b.wrapping_pow(3));
            constants.push(q0.wrapping_add(q1.wrapping_mul(b)).wrapping_add(cubed));

            let of_square = q2.wrapping_mul(3).wrapping_mul(b);
            let of_share = q1.wrapping_add(of_square.wrapping_mul(b));
            for (power, coefficient) in [of_share, of_square, q2].into_iter().enumerate() {
                let length = u128::BITS - coefficient.leading_zeros();
                for shift in (0..length).step_by(DIGIT_BITS as usize) {
                    let digit = (coefficient >> shift) as usize & HIGHEST_DIGIT;
                    let multiple = multiples.get_vartime(POWERS * row + power, digit);
                    ciphertexts.residues.push(multiple);
                    summands.push(Summand {
                        target: row as u32,
                        shift,
                    });
                }
            }
        }
        Ok(CubicParts {
            sums: EncryptedSums::new(summands, ciphertexts)?,
            constants: RingShares::new(constants),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::from_fixed;
    use crate::testing::{OU, PAILLIER, cases, keys};

    proptest! {
        #![proptest_config(cases(12))]

        #[test]
        fn shares_reconstruct_the_polynomial(
            kind in prop_oneof![Just(OU), Just(PAILLIER)],
            rows in vec((-12.0..12.0, any::<u128>()), 1..6),
            q1 in 0.1..0.3,
            q2 in -0.02..0.0,
        ) {
            let keys = keys(kind);
            let cubic = Cubic([0.5, q1, q2]);
            let fixed = |z: f64| to_fixed(z, CubicLogit::FRACTION_BITS) as u128;
            let a = RingShares::new(rows.iter().map(|&(_, a)| a));
            let b = RingShares::new(rows.iter().map(|&(z, a)| fixed(z).wrapping_sub(a)));

            let parts = cubic.evaluate(&keys.public, &keys.encrypt(&powers(&a)), &b).unwrap();
            let (b, a) = keys.share(BOUND_BITS, parts.sums, rows.len());
            let a = truncate(Party::A, a);
            let b = truncate(Party::B, b.add(&parts.constants).unwrap());
            for (at, &(z, _)) in rows.iter().enumerate() {
                let value = from_fixed(a.values()[at] + b.values()[at], 16);
                prop_assert!((value - cubic.at(z)).abs() < 5e-4);
            }
        }
    }
}
