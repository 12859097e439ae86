//! Multiplies shared residuals by row weights that only B knows.
//!
//! A residual is `a + b`, where A has the share `a` and B has `b`. B multiplies its own share by
//! the row's weight `w`. That leaves `a·w`, which Gilboa's method shares with one oblivious transfer
//! for each bit of `w`.

use serde::{Deserialize, Serialize};

use crate::gilboa::{self, Chooser, WideResidual};
use crate::ot::{Nonce, OtMessage, Purpose, Transfers};
use crate::scale::RawResidual;
use crate::{Expected, Incoming, IntegerShares, Invalid, Mismatch, Outgoing, Party, RingShares};

/// A row's weight, in the fixed point of a [`Resolution`].
pub type RowWeight = u32;
/// Bits of a [`RowWeight`] before the point.
pub const WHOLE_BITS: u32 = 8;

/// How finely weights are given. Both parties must use the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Resolution {
    /// Eight bits after the point, which suit weights of a half or more.
    Coarse,
    /// Sixteen, for half as much traffic again.
    Fine,
}

impl Resolution {
    /// Bits of a weight after the point.
    pub const fn fraction_bits(self) -> u32 {
        match self {
            Self::Coarse => 8,
            Self::Fine => 16,
        }
    }

    /// The weight that stands for 1.
    pub const fn one(self) -> RowWeight {
        1 << self.fraction_bits()
    }

    /// The largest weight, which is just under 256.
    pub const fn largest(self) -> RowWeight {
        (self.one() << WHOLE_BITS) - 1
    }

    const fn bits(self) -> usize {
        (WHOLE_BITS + self.fraction_bits()) as usize
    }

    /// Drops the weights' fractional bits from the `products`.
    fn truncate(
        self,
        party: Party,
        products: RingShares<WideResidual>,
    ) -> IntegerShares<RawResidual> {
        let integers = products.into_integers();
        integers.truncate(party, self.fraction_bits())
    }
}

/// B's request for `rows` rows, which A waits for.
pub fn expected_request(rows: usize, resolution: Resolution) -> Expected {
    gilboa::expected_request(rows, resolution.bits())
}

/// B, once it has sent its request.
#[derive(Clone)]
pub struct AwaitingAnswer {
    chooser: Chooser,
    /// B's own shares times the weights.
    own_products: RingShares<WideResidual>,
    resolution: Resolution,
}

/// B's first move: it chooses with the bits of its weights. It panics if one is over the
/// [largest](Resolution::largest).
pub fn request(
    transfers: &Transfers,
    nonce: Nonce,
    residuals: &IntegerShares<RawResidual>,
    weights: &[RowWeight],
    resolution: Resolution,
) -> Result<(AwaitingAnswer, Outgoing<OtMessage>), Mismatch> {
    Mismatch::check_lengths(residuals.values().len(), weights.len())?;
    let fits = |weight: &RowWeight| *weight <= resolution.largest();
    assert!(weights.iter().all(fits), "a weight has too many bits");
    let weights = weights.iter().map(|&weight| u128::from(weight));
    let pairs = residuals.values().iter().zip(weights.clone());
    let own_products = pairs.map(|(&share, weight)| (share as u128).wrapping_mul(weight));
    let own_products = RingShares::new(own_products);
    let nonce = nonce.with(Purpose::Weighing);
    let (chooser, request) = gilboa::request(transfers, nonce, weights, resolution.bits());
    let state = AwaitingAnswer {
        chooser,
        own_products,
        resolution,
    };
    Ok((state, request))
}

/// A's only move: it gets its shares of the weighted residuals, and its answer to B's request.
pub fn answer(
    transfers: &Transfers,
    nonce: Nonce,
    residuals: &IntegerShares<RawResidual>,
    resolution: Resolution,
    request: &Incoming<OtMessage>,
) -> Result<(IntegerShares<RawResidual>, Outgoing<OtMessage>), Invalid> {
    let shares = residuals.values().iter().map(|&share| share as u128);
    let nonce = nonce.with(Purpose::Weighing);
    let (products, answer) = gilboa::answer(transfers, nonce, shares, resolution.bits(), request)?;
    Ok((resolution.truncate(Party::A, products), answer))
}

impl AwaitingAnswer {
    /// A's answer.
    pub fn expected(&self) -> Expected {
        self.chooser.expected()
    }

    /// B's second move: it gets its shares of the weighted residuals.
    pub fn finish(
        self,
        answer: &Incoming<OtMessage>,
    ) -> Result<IntegerShares<RawResidual>, Invalid> {
        let products = self.chooser.finish(answer)?.add(&self.own_products);
        let products = products.expect("each row has its transfers");
        Ok(self.resolution.truncate(Party::B, products))
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::testing::{View, cases, transfers};

    proptest! {
        #![proptest_config(cases(16))]

        #[test]
        fn shares_reconstruct_the_weighted_residuals(
            rows in vec((-70_000..70_000i128, any::<i64>(), any::<RowWeight>()), 0..20),
            resolution in select(&[Resolution::Coarse, Resolution::Fine]),
        ) {
            let [a_transfers, b_transfers] = &transfers();
            let nonce = Nonce::new(1, 1);
            let a = rows.iter().map(|&(_, a, _)| i128::from(a));
            let a = IntegerShares::new(a.collect(), 64);
            let b = rows.iter().map(|&(residual, a, _)| residual - i128::from(a));
            let b = IntegerShares::new(b.collect(), 64);
            let weights = rows.iter().map(|&(_, _, weight)| weight & resolution.largest());
            let weights: Vec<_> = weights.collect();

            let (state, message) = request(b_transfers, nonce, &b, &weights, resolution).unwrap();
            let message = message.delivered();
            let (a, message) = answer(a_transfers, nonce, &a, resolution, &message).unwrap();
            let b = state.finish(&message.delivered()).unwrap();
            let one = i128::from(resolution.one());
            for (at, &(residual, ..)) in rows.iter().enumerate() {
                let product = (a.values()[at] + b.values()[at]) * one;
                prop_assert!((product - residual * i128::from(weights[at])).abs() < one);
            }
        }
    }

    #[test]
    fn each_residual_needs_a_weight() {
        let residuals = IntegerShares::new(vec![1, 2], 64);
        let outcome = request(
            &transfers()[1],
            Nonce::new(2, 1),
            &residuals,
            &[256],
            Resolution::Coarse,
        );
        assert_eq!(outcome.err(), Some(Mismatch::Lengths { left: 2, right: 1 }));
    }

    #[test]
    fn both_views_are_uniform_whatever_the_share_and_the_weight() {
        // More than B's view has bits.
        const ROWS: usize = 3328;
        let resolution = Resolution::Coarse;
        for (share, weight) in [(0, 0), (-1 << 60, 0x5a01)] {
            let [a_transfers, b_transfers] = &transfers();
            let nonce = Nonce::new(0, 0);
            let shares = IntegerShares::new(vec![share; ROWS], 64);
            let (state, asked) =
                request(b_transfers, nonce, &shares, &[weight; ROWS], resolution).unwrap();
            let asked = asked.delivered();
            let (a_shares, answered) =
                answer(a_transfers, nonce, &shares, resolution, &asked).unwrap();
            let answered = answered.delivered();
            let b_shares = state.clone().finish(&answered).unwrap();
            let [a_shares, b_shares] = [a_shares, b_shares]
                .map(|shares| Vec::from_iter(shares.values().iter().map(|&share| share as u128)));

            let mut a_view = View::new(ROWS);
            a_view.extension(&asked.into_bytes());
            a_view.numbers("share", 92, a_shares);
            a_view.assert_uniform();
            let mut b_view = View::new(ROWS);
            b_view.products(
                "corrections",
                state.chooser.chosen,
                &answered.into_bytes(),
                100,
            );
            b_view.assert_uniform();
            // B's shares are a function of its view, and so cannot be listed with it.
            let mut b_output = View::new(ROWS);
            b_output.numbers("share", 92, b_shares);
            b_output.assert_uniform();
        }
    }
}
