//! Multiplies shared errors by row weights that only B knows: one transfer for each bit of a weight (Gilboa).

use crate::bits::packed_size;
use crate::error::expect_length;
use crate::ot::{Choices, Flight, Nonce, Transfers, extension_size};
use crate::{IntegerShares, Invalid, Party, RingShares};

/// A row's weight, in units of 2^-8.
pub type RowWeight = u16;
/// Fractional bits of a [`RowWeight`].
pub const FRACTION_BITS: u32 = 8;

const BITS: usize = RowWeight::BITS as usize;
/// A product is below 2^33, so reading its shares as integers fails with probability 2^-67.
const RING_BITS: u32 = 100;
/// The sigmoid uses the two batches before this one.
const BATCH: u8 = 2;

/// B, waiting for A's answer.
#[derive(Clone)]
pub struct Weighing {
    choices: Choices,
    own_products: Vec<u128>,
}

/// Bytes in B's message and in A's answer.
pub fn sizes(rows: usize) -> [usize; 2] {
    [
        extension_size(rows * BITS),
        packed_size(rows * BITS, RING_BITS),
    ]
}

impl Weighing {
    /// B chooses with the bits of its weights.
    pub fn start(
        ot: &Transfers,
        nonce: Nonce,
        errors: &IntegerShares,
        weights: &[RowWeight],
    ) -> (Self, Flight) {
        let bits = weights
            .iter()
            .flat_map(|weight| (0..BITS).map(move |bit| weight >> bit & 1 == 1));
        let products = errors
            .values
            .iter()
            .zip(weights)
            .map(|(&error, &weight)| (error as u128).wrapping_mul(weight.into()));
        let mut out = Vec::new();
        (
            Self {
                choices: ot.choose(nonce.batch(BATCH), bits.collect(), &mut out),
                own_products: products.collect(),
            },
            Flight(out),
        )
    }

    /// B's shares of the weighted errors.
    pub fn finish(self, flight: &Flight) -> Result<IntegerShares, Invalid> {
        let rows = self.own_products.len();
        expect_length(&flight.0, sizes(rows)[1])?;
        let products = sum_bits(&self.choices.products(0..rows * BITS, RING_BITS, &flight.0));
        Ok(products
            .add(&RingShares::new(self.own_products, RING_BITS))
            .into_integers()
            .rescale(Party::B, 1, FRACTION_BITS))
    }
}

/// A's shares of the weighted errors, and its answer.
pub fn answer(
    ot: &Transfers,
    nonce: Nonce,
    errors: &IntegerShares,
    flight: &Flight,
) -> Result<(IntegerShares, Flight), Invalid> {
    expect_length(&flight.0, sizes(errors.values.len())[0])?;
    let factors: Vec<_> = errors
        .values
        .iter()
        .flat_map(|&error| (0..BITS).map(move |bit| (false, (error as u128) << bit)))
        .collect();
    let mut out = Vec::new();
    let products = sum_bits(
        &ot.offer(nonce.batch(BATCH), &flight.0)
            .products(0, &factors, RING_BITS, &mut out),
    );
    Ok((
        products.into_integers().rescale(Party::A, 1, FRACTION_BITS),
        Flight(out),
    ))
}

fn sum_bits(products: &[u128]) -> RingShares {
    RingShares::new(
        products
            .chunks(BITS)
            .map(|bits| bits.iter().fold(0u128, |sum, bit| sum.wrapping_add(*bit))),
        RING_BITS,
    )
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, transfers};

    proptest! {
        #![proptest_config(cases(16))]

        #[test]
        fn shares_reconstruct_the_weighted_errors(
            rows in vec((-70_000..70_000i128, any::<i64>(), any::<RowWeight>()), 0..20),
        ) {
            let [a_ot, b_ot] = transfers();
            let nonce = Nonce::new(1, 1);
            let a = IntegerShares { values: rows.iter().map(|row| row.1.into()).collect(), bits: 64 };
            let b = IntegerShares { values: rows.iter().map(|row| row.0 - i128::from(row.1)).collect(), bits: 64 };
            let (state, flight) = Weighing::start(b_ot, nonce, &b, &rows.iter().map(|row| row.2).collect::<Vec<_>>());
            let (a, flight) = answer(a_ot, nonce, &a, &flight).unwrap();
            let b = state.finish(&flight).unwrap();
            for (at, &(error, _, weight)) in rows.iter().enumerate() {
                prop_assert!(
                    (((a.values[at] + b.values[at]) << FRACTION_BITS) - error * i128::from(weight)).abs() < 256
                );
            }
        }
    }
}
