//! Multiplies shared residuals by row weights that only B knows, by Gilboa's method.
//!
//! A residual is `a + b`, where A has the share `a` and B has `b`. B multiplies its own share by the
//! row's weight `w`, which leaves `a·w`. That is the sum of `a·2^i` over the bits `i` that are set in
//! `w`. So B makes one oblivious transfer for each bit, choosing by that bit, and A puts `a·2^i` into
//! it. The transfers give each party a share of every term, and A learns nothing of `w`.
//!
//! For a weight of 5, which is 101 in binary, the parties get shares of `a`, 0 and `4a`.

use crate::bits::packed_size;
use crate::ot::{Choices, Nonce, OtMessage, Transfers, extension_size};
use crate::scale::{FixedRing, RawResidual, Scale, TruncatesTo};
use crate::{
    Expected, Incoming, IntegerShares, Invalid, MessageKind, Mismatch, Outgoing, Party, RingShares,
};

/// A row's weight, in units of 2^-8.
pub type RowWeight = u16;
/// Fractional bits of a [`RowWeight`].
pub const FRACTION_BITS: u32 = 8;

const TRANSFERS_PER_ROW: usize = RowWeight::BITS as usize;
/// The sigmoid uses the two batches before this one.
const BATCH: u8 = 2;

/// A residual times a weight: 24 fractional bits, modulo 2^100.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WeightedResidual {}

impl Scale for WeightedResidual {}

impl FixedRing for WeightedResidual {
    /// A residual is below 2 and has 16 fractional bits, and a weight has 16 bits. So a product is
    /// below 2^33, and reading its shares as integers fails with probability 2^(33 - 100) = 2^-67.
    const RING_BITS: u32 = 100;
}

impl TruncatesTo<RawResidual> for WeightedResidual {}

const RING_BITS: u32 = WeightedResidual::RING_BITS;

/// B's message for `rows` rows, which A waits for: its side of the transfers.
pub fn expected_request(rows: usize) -> Expected {
    Expected {
        kind: MessageKind::WeighingRequest,
        size: extension_size(rows * TRANSFERS_PER_ROW),
    }
}

/// B, once it has sent its request.
#[derive(Clone)]
pub struct AwaitingAnswer {
    choices: Choices,
    /// B's own shares times the weights.
    own_products: RingShares<WeightedResidual>,
}

/// B's first move: it chooses with the bits of its weights.
pub fn request(
    transfers: &Transfers,
    nonce: Nonce,
    residuals: &IntegerShares<RawResidual>,
    weights: &[RowWeight],
) -> Result<(AwaitingAnswer, Outgoing<OtMessage>), Mismatch> {
    Mismatch::check_lengths(residuals.values().len(), weights.len())?;
    let mut bits = Vec::with_capacity(weights.len() * TRANSFERS_PER_ROW);
    let mut own_products = Vec::with_capacity(weights.len());
    for (&share, &weight) in residuals.values().iter().zip(weights) {
        bits.extend((0..TRANSFERS_PER_ROW).map(|bit| (weight >> bit) & 1 == 1));
        own_products.push((share as u128).wrapping_mul(weight.into()));
    }
    let mut out = Vec::new();
    let choices = transfers.choose(nonce.batch(BATCH), bits, &mut out);
    let state = AwaitingAnswer {
        choices,
        own_products: RingShares::new(own_products),
    };
    Ok((state, Outgoing::new(out)))
}

/// A's only move: it gets its shares of the weighted residuals, and its answer to B's request.
pub fn answer(
    transfers: &Transfers,
    nonce: Nonce,
    residuals: &IntegerShares<RawResidual>,
    request: &Incoming<OtMessage>,
) -> Result<(IntegerShares<RawResidual>, Outgoing<OtMessage>), Invalid> {
    let rows = residuals.values().len();
    let request = request.checked(expected_request(rows))?;
    let mut factors = Vec::with_capacity(rows * TRANSFERS_PER_ROW);
    for &share in residuals.values() {
        factors.extend((0..TRANSFERS_PER_ROW).map(|bit| (false, (share as u128) << bit)));
    }
    let mut out = Vec::new();
    let terms = transfers
        .offer(nonce.batch(BATCH), request)
        .products(0, &factors, RING_BITS, &mut out);
    Ok((truncate(Party::A, sum_rows(&terms)), Outgoing::new(out)))
}

impl AwaitingAnswer {
    /// A's answer: one correction for each transfer.
    pub fn expected(&self) -> Expected {
        Expected {
            kind: MessageKind::WeighingAnswer,
            size: packed_size(self.own_products.len() * TRANSFERS_PER_ROW, RING_BITS),
        }
    }

    /// B's second move: it gets its shares of the weighted residuals.
    pub fn finish(
        self,
        answer: &Incoming<OtMessage>,
    ) -> Result<IntegerShares<RawResidual>, Invalid> {
        let answer = answer.checked(self.expected())?;
        let terms = self.choices.products(
            0..self.own_products.len() * TRANSFERS_PER_ROW,
            RING_BITS,
            answer,
        );
        let products = sum_rows(&terms)
            .add(&self.own_products)
            .expect("each row has its transfers");
        Ok(truncate(Party::B, products))
    }
}

/// Adds up the shares that each row's transfers gave.
fn sum_rows(terms: &[u128]) -> RingShares<WeightedResidual> {
    let sum = |row: &[u128]| row.iter().copied().fold(0, u128::wrapping_add);
    RingShares::new(terms.chunks(TRANSFERS_PER_ROW).map(sum))
}

/// Drops the weights' fractional bits.
fn truncate(party: Party, products: RingShares<WeightedResidual>) -> IntegerShares<RawResidual> {
    products.into_integers().truncate(party, FRACTION_BITS)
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
        fn shares_reconstruct_the_weighted_residuals(
            rows in vec((-70_000..70_000i128, any::<i64>(), any::<RowWeight>()), 0..20),
        ) {
            let [a_transfers, b_transfers] = transfers();
            let nonce = Nonce::new(1, 1);
            let a = rows.iter().map(|&(_, a, _)| i128::from(a));
            let a = IntegerShares::new(a.collect(), 64);
            let b = rows.iter().map(|&(residual, a, _)| residual - i128::from(a));
            let b = IntegerShares::new(b.collect(), 64);
            let weights: Vec<_> = rows.iter().map(|&(_, _, weight)| weight).collect();

            let (state, message) = request(b_transfers, nonce, &b, &weights).unwrap();
            let (a, message) = answer(a_transfers, nonce, &a, &message.delivered()).unwrap();
            let b = state.finish(&message.delivered()).unwrap();
            for (at, &(residual, _, weight)) in rows.iter().enumerate() {
                let product = (a.values()[at] + b.values()[at]) << FRACTION_BITS;
                prop_assert!((product - residual * i128::from(weight)).abs() < 256);
            }
        }
    }

    #[test]
    fn each_residual_needs_a_weight() {
        let residuals = IntegerShares::new(vec![1, 2], 64);
        let outcome = request(&transfers()[1], Nonce::new(2, 1), &residuals, &[256]);
        assert_eq!(outcome.err(), Some(Mismatch::Lengths { left: 2, right: 1 }));
    }
}
