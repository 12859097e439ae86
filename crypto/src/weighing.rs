//! Multiplies shared residuals by row weights that only B knows, by Gilboa's method.
//!
//! A residual is `a + b`, where A has the share `a` and B has `b`. B multiplies its own share by
//! the row's weight `w`, which leaves `a·w`. That is the sum of `a·2^i` over the bits `i` that are
//! set in `w`. So B makes one oblivious transfer for each bit, choosing by that bit, and A puts
//! `a·2^i` into it. The transfers give each party a share of every term, and A learns nothing of
//! `w`.
//!
//! For a weight of 5, which is 101 in binary, the parties get shares of `a`, 0 and `4a`.

use crate::bits::{packed_size, to_bits};
use crate::ot::{
    Nonce, OtMessage, OtReceiver, ProductInput, Purpose, TransferSlice, Transfers, extension_size,
    ot_message,
};
use crate::scale::{FixedRing, RawResidual, Scale, TruncatesTo};
use crate::{Expected, Incoming, IntegerShares, Invalid, Mismatch, Outgoing, Party, RingShares};

/// A row's weight, in units of 2^-8.
pub type RowWeight = u16;
/// Fractional bits of a [`RowWeight`].
pub const FRACTION_BITS: u32 = 8;

const TRANSFERS_PER_ROW: usize = RowWeight::BITS as usize;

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

ot_message! {
    /// From B.
    struct RequestMessage(rows) is WeighingRequest {
        /// Makes one transfer for each bit of each row's weight, the lowest bit first.
        extension: extension_size(rows * TRANSFERS_PER_ROW),
    }
}

ot_message! {
    /// From A.
    struct AnswerMessage(rows) is WeighingAnswer {
        /// The corrections for each bit of a weight times A's shifted share.
        corrections: packed_size(rows * TRANSFERS_PER_ROW, RING_BITS),
    }
}

/// B's request for `rows` rows, which A waits for.
pub fn expected_request(rows: usize) -> Expected {
    RequestMessage::expected(rows)
}

/// B, once it has sent its request.
#[derive(Clone)]
pub struct AwaitingAnswer {
    chosen: TransferSlice<OtReceiver>,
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
        bits.extend(to_bits(weight.into(), TRANSFERS_PER_ROW));
        own_products.push((share as u128).wrapping_mul(weight.into()));
    }
    let (chosen, extension) = transfers.choose(nonce.with(Purpose::Weighing), bits);
    let state = AwaitingAnswer {
        chosen,
        own_products: RingShares::new(own_products),
    };
    let request = RequestMessage {
        extension: extension.into(),
    };
    Ok((state, request.encode()))
}

/// A's only move: it gets its shares of the weighted residuals, and its answer to B's request.
pub fn answer(
    transfers: &Transfers,
    nonce: Nonce,
    residuals: &IntegerShares<RawResidual>,
    request: &Incoming<OtMessage>,
) -> Result<(IntegerShares<RawResidual>, Outgoing<OtMessage>), Invalid> {
    let rows = residuals.values().len();
    let request = RequestMessage::decode(request, rows)?;
    let mut inputs = Vec::with_capacity(rows * TRANSFERS_PER_ROW);
    for &share in residuals.values() {
        for shift in 0..TRANSFERS_PER_ROW {
            inputs.push(ProductInput {
                bit: false,
                value: (share as u128) << shift,
            });
        }
    }
    let nonce = nonce.with(Purpose::Weighing);
    let offered = transfers.offer(nonce, inputs.len(), &request.extension);
    let (terms, corrections) = offered.multiply(&inputs, RING_BITS);
    let answer = AnswerMessage {
        corrections: corrections.into(),
    };
    Ok((truncate(Party::A, sum_rows(&terms)), answer.encode()))
}

impl AwaitingAnswer {
    /// A's answer.
    pub fn expected(&self) -> Expected {
        AnswerMessage::expected(self.own_products.len())
    }

    /// B's second move: it gets its shares of the weighted residuals.
    pub fn finish(
        self,
        answer: &Incoming<OtMessage>,
    ) -> Result<IntegerShares<RawResidual>, Invalid> {
        let answer = AnswerMessage::decode(answer, self.own_products.len())?;
        let terms = self.chosen.multiply(&answer.corrections, RING_BITS);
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
    use crate::testing::{View, cases, transfers};

    proptest! {
        #![proptest_config(cases(16))]

        #[test]
        fn shares_reconstruct_the_weighted_residuals(
            rows in vec((-70_000..70_000i128, any::<i64>(), any::<RowWeight>()), 0..20),
        ) {
            let [a_transfers, b_transfers] = &transfers();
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

    #[test]
    fn both_views_are_uniform_whatever_the_share_and_the_weight() {
        // More than B's view has bits.
        const ROWS: usize = 3328;
        for (share, weight) in [(0, 0), (-1 << 60, 0x5a01)] {
            let [a_transfers, b_transfers] = &transfers();
            let nonce = Nonce::new(0, 0);
            let shares = IntegerShares::new(vec![share; ROWS], 64);
            let (state, asked) = request(b_transfers, nonce, &shares, &[weight; ROWS]).unwrap();
            let asked = asked.delivered();
            let (a_shares, answered) = answer(a_transfers, nonce, &shares, &asked).unwrap();
            let answered = answered.delivered();
            let b_shares = state.clone().finish(&answered).unwrap();
            let [a_shares, b_shares] = [a_shares, b_shares]
                .map(|shares| Vec::from_iter(shares.values().iter().map(|&share| share as u128)));

            let mut a_view = View::new(ROWS);
            a_view.extension(&asked.into_bytes());
            a_view.numbers("share", 92, a_shares);
            a_view.assert_uniform();
            let mut b_view = View::new(ROWS);
            b_view.products("corrections", state.chosen, &answered.into_bytes(), 100);
            b_view.assert_uniform();
            // B's shares are a function of its view, and so cannot be listed with it.
            let mut b_output = View::new(ROWS);
            b_output.numbers("share", 92, b_shares);
            b_output.assert_uniform();
        }
    }
}
