//! The paper's sigmoid: `q0 + q1·z + q2·z³`, evaluated by B under A's key from the powers of A's share.
//!
//! With `z = a + b` modulo 2^128, the cubic is `q2·a³ + 3·q2·b·a² + (q1 + 3·q2·b²)·a + (q0 + q1·b + q2·b³)`. Powers and
//! coefficients are each reduced modulo 2^128 first, so the encrypted sum has a public bound whatever `z` is.

use serde::{Deserialize, Serialize};

use crate::bits::field;
use crate::montgomery::Powers;
use crate::{Ciphertexts, IntegerShares, Party, Place, PublicKey, RingShares, Terms, to_fixed};

/// Fractional bits of `z`.
pub const INPUT_FRACTION_BITS: u32 = 14;
/// The encrypted sum is three products of a number up to 2^127 and one below 2^128.
pub const BOUND_BITS: u32 = 127 + 128 + 2;
/// Fractional bits of the polynomial's value: three times those of `z`, and 24 for `q2`.
const VALUE_FRACTION_BITS: u32 = 3 * INPUT_FRACTION_BITS + 24;
const WINDOW: u32 = 4;

/// The coefficients of `q0 + q1·z + q2·z³`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cubic(pub [f64; 3]);

/// A's side: `a`, `a²` and `a³` for each of its shares, to encrypt under its own key.
pub fn powers(logits: &RingShares) -> Vec<i128> {
    logits
        .signed()
        .into_iter()
        .flat_map(|a| [a, a.wrapping_pow(2), a.wrapping_pow(3)])
        .collect()
}

/// Drops the extra fractional bits from shares of the polynomial's value, leaving the sigmoid's usual scale.
pub fn truncate(party: Party, values: RingShares) -> IntegerShares {
    values.into_integers().rescale(
        party,
        1,
        VALUE_FRACTION_BITS - crate::sigmoid::OUTPUT_FRACTION_BITS,
    )
}

impl Cubic {
    /// The plain twin.
    pub fn at(&self, z: f64) -> f64 {
        let [q0, q1, q2] = self.0;
        q0 + q1 * z + q2 * z.powi(3)
    }

    /// B's side. Returns the part of each value that depends on A's encrypted [`powers`], and the part that does not.
    pub fn evaluate(
        &self,
        key: &PublicKey,
        powers: &Ciphertexts,
        logits: &RingShares,
    ) -> (Terms, RingShares) {
        let [q0, q1, q2] = [(0, 0), (1, 1), (2, 3)].map(|(at, degree)| {
            to_fixed(
                self.0[at],
                VALUE_FRACTION_BITS - degree * INPUT_FRACTION_BITS,
            ) as u128
        });
        let bases: Vec<_> = powers
            .0
            .iter()
            .map(|power| (power, (1 << WINDOW) - 1))
            .collect();
        let multiples = Powers::new(&key.ring, &bases);

        let mut terms = Terms::whole(key.zeros(0));
        let mut constants = Vec::new();
        for (row, &b) in logits.values().iter().enumerate() {
            let linear = q1.wrapping_add(q2.wrapping_mul(b.wrapping_pow(2)));
            constants.push(q0.wrapping_add(linear.wrapping_mul(b)));
            let square = q2.wrapping_mul(3).wrapping_mul(b);
            for (power, coefficient) in [q1.wrapping_add(square.wrapping_mul(b)), square, q2]
                .into_iter()
                .enumerate()
            {
                for shift in (0..u128::BITS - coefficient.leading_zeros()).step_by(WINDOW as usize)
                {
                    let digit = field(&coefficient.to_le_bytes(), shift as usize, WINDOW);
                    terms.places.push(Place {
                        target: row as u32,
                        shift,
                    });
                    terms
                        .values
                        .0
                        .push(multiples.get_vartime(3 * row + power, digit as usize));
                }
            }
        }
        (terms, RingShares::new(constants, 128))
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{OU, PAILLIER, cases, keys, rng};
    use crate::{Packing, from_fixed};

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
            let packing = Packing::exact(kind, BOUND_BITS).unwrap();
            let a = RingShares::new(rows.iter().map(|row| row.1), 128);
            let b = RingShares::new(
                rows.iter().map(|&(z, a)| (to_fixed(z, INPUT_FRACTION_BITS) as u128).wrapping_sub(a)),
                128,
            );
            let (terms, constants) = cubic.evaluate(&keys.public, &keys.encrypt(&powers(&a)), &b);
            let (masked, own) = packing.mask(&keys.public, &[terms], rows.len(), &mut rng(1));
            let a = truncate(Party::A, packing.open(&keys.secret, &masked, rows.len()).unwrap());
            let b = truncate(Party::B, own.add(&constants));
            for (at, &(z, _)) in rows.iter().enumerate() {
                prop_assert!((from_fixed(a.values()[at] + b.values()[at], 16) - cubic.at(z)).abs() < 5e-4);
            }
        }
    }
}
