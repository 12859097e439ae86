//! Squares shared residuals.
//!
//! A residual is `a + b`, where A has the share `a` and B has `b`, so its square is
//! `a² + 2a·b + b²`. Each party squares its own share. Gilboa's method shares the middle term, with
//! one oblivious transfer for each bit that `b` has in the ring of the result.

use crate::gilboa::{self, Chooser, WideResidual};
use crate::ot::{Nonce, OtMessage, Purpose, Transfers};
use crate::scale::{Probability, RawResidual};
use crate::{Expected, Incoming, IntegerShares, Invalid, Outgoing, Party, RingShares};

const BITS: usize = gilboa::RING_BITS as usize;

/// B's request for `rows` rows, which A waits for.
pub fn expected_request(rows: usize) -> Expected {
    gilboa::expected_request(rows, BITS)
}

/// B, once it has sent its request.
#[derive(Clone)]
pub struct AwaitingAnswer {
    chooser: Chooser,
    shares: IntegerShares<RawResidual>,
}

/// B's first move: it chooses with the bits of its shares.
pub fn request(
    transfers: &Transfers,
    nonce: Nonce,
    shares: IntegerShares<RawResidual>,
) -> (AwaitingAnswer, Outgoing<OtMessage>) {
    let nonce = nonce.with(Purpose::Squaring);
    let (chooser, request) = gilboa::request(transfers, nonce, in_ring(&shares), BITS);
    (AwaitingAnswer { chooser, shares }, request)
}

/// A's only move: it gets its shares of the squares, and its answer to B's request.
pub fn answer(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &IntegerShares<RawResidual>,
    request: &Incoming<OtMessage>,
) -> Result<(IntegerShares<RawResidual>, Outgoing<OtMessage>), Invalid> {
    let doubled = in_ring(shares).map(|share| share << 1);
    let nonce = nonce.with(Purpose::Squaring);
    let (middle_terms, answer) = gilboa::answer(transfers, nonce, doubled, BITS, request)?;
    Ok((complete(Party::A, shares, &middle_terms), answer))
}

impl AwaitingAnswer {
    /// A's answer.
    pub fn expected(&self) -> Expected {
        self.chooser.expected()
    }

    /// B's second move: it gets its shares of the squares.
    pub fn finish(
        self,
        answer: &Incoming<OtMessage>,
    ) -> Result<IntegerShares<RawResidual>, Invalid> {
        let middle_terms = self.chooser.finish(answer)?;
        Ok(complete(Party::B, &self.shares, &middle_terms))
    }
}

fn in_ring(shares: &IntegerShares<RawResidual>) -> impl ExactSizeIterator<Item = u128> {
    shares.values().iter().map(|&share| share as u128)
}

/// Adds the squares of this party's own `shares`, and drops the fractional bits of one factor.
fn complete(
    party: Party,
    shares: &IntegerShares<RawResidual>,
    middle_terms: &RingShares<WideResidual>,
) -> IntegerShares<RawResidual> {
    let own_squares = RingShares::new(in_ring(shares).map(|share| share.wrapping_mul(share)));
    let squares = middle_terms.add(&own_squares);
    let squares = squares.expect("each row has its transfers").into_integers();
    squares.truncate(party, Probability::FRACTION_BITS)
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
        fn shares_reconstruct_the_squares(
            rows in vec((-70_000..70_000i128, -1i128 << 90..1 << 90), 0..20),
        ) {
            let [a_transfers, b_transfers] = &transfers();
            let nonce = Nonce::new(1, 1);
            let a = IntegerShares::new(rows.iter().map(|&(_, a)| a).collect(), 91);
            let b = rows.iter().map(|&(residual, a)| residual - a);
            let b = IntegerShares::new(b.collect(), 91);

            let (state, message) = request(b_transfers, nonce, b);
            let (a, message) = answer(a_transfers, nonce, &a, &message.delivered()).unwrap();
            let b = state.finish(&message.delivered()).unwrap();
            for (at, &(residual, _)) in rows.iter().enumerate() {
                let square = (a.values()[at] + b.values()[at]) << 16;
                prop_assert!((square - residual * residual).abs() < 1 << 16);
            }
        }
    }

    /// B's view is the corrections of [`gilboa`], which the tests of weighing examine.
    #[test]
    fn the_view_of_a_is_uniform_whatever_the_shares() {
        // More than that view has bits.
        const ROWS: usize = 1792;
        for share in [0, -1 << 60] {
            let [a_transfers, b_transfers] = &transfers();
            let nonce = Nonce::new(0, 0);
            let shares = IntegerShares::new(vec![share; ROWS], 64);
            let (_, asked) = request(b_transfers, nonce, shares.clone());
            let asked = asked.delivered();
            let (squares, _) = answer(a_transfers, nonce, &shares, &asked).unwrap();

            let mut view = View::new(ROWS);
            view.extension(&asked.into_bytes());
            view.numbers("share", 84, in_ring(&squares));
            view.assert_uniform();
        }
    }
}
