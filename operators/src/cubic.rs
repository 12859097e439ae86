//! The sigmoid polynomial of Algorithm 1. A encrypts the powers of its share, B evaluates the cubic
//! under A's key, and Protocol 2 shares the result. [`caesar_crypto::cubic`] has the algebra.

use caesar_crypto::cubic::{self, Cubic};
use caesar_crypto::scale::{CubicLogit, CubicValue, Probability};
use caesar_crypto::{IntegerShares, Packing, Party, RingShares};

use crate::{
    Accept, AddShares, Chunked, Chunks, Compute, Context, Encrypt, Lane, Mask, Open, Stage,
};

/// The sigmoid of the `paper` protocol.
///
/// ```
/// use caesar_crypto::scale::{CubicLogit, Probability};
/// use caesar_crypto::{cubic::Cubic, from_fixed, to_fixed};
/// use caesar_operators::{EvaluateCubic, testing};
///
/// let cubic = Cubic([0.5, 0.25, -0.02]);
/// let logit = to_fixed(1.5, CubicLogit::FRACTION_BITS);
/// let shares =
///     testing::run(move |worker| worker.ring_shares(&[logit]).evaluate_cubic(&worker.cx, cubic));
/// let value = from_fixed(testing::reconstruct_integers(shares)[0], Probability::FRACTION_BITS);
/// assert!((value - cubic.at(1.5)).abs() < 0.0001);
/// ```
pub trait EvaluateCubic<'scope> {
    /// Takes shares of the logits, and gives shares of the polynomial's values.
    fn evaluate_cubic(
        self,
        cx: &Context,
        cubic: Cubic,
    ) -> Chunks<'scope, IntegerShares<Probability>>;
}

impl<'scope> EvaluateCubic<'scope> for Chunks<'scope, RingShares<CubicLogit>> {
    fn evaluate_cubic(
        self,
        cx: &Context,
        cubic: Cubic,
    ) -> Chunks<'scope, IntegerShares<Probability>> {
        // A slot is the bound of 257 bits and 42 for its mask, and the smallest key holds 681.
        let packing = Packing::exact(cx.keys.kind(), cubic::BOUND_BITS)
            .expect("the smallest key has room for two");
        let packings = self.clone().map_values(move |_| packing);
        let party = cx.keys.party;
        let values = match party {
            Party::A => {
                let powers = self.map_values(|logits| cubic::powers(&logits));
                powers.encrypt(cx, Lane::Powers);
                packings.open(cx, Lane::Predictions)
            }
            Party::B => evaluate_at_b(self, packings, cx, cubic),
        };
        values.map_values(move |values| cubic::truncate(party, values))
    }
}

fn evaluate_at_b<'scope>(
    logits: Chunks<'scope, RingShares<CubicLogit>>,
    packings: Chunks<'scope, Packing<CubicValue>>,
    cx: &Context,
    cubic: Cubic,
) -> Chunks<'scope, RingShares<CubicValue>> {
    let counts = logits
        .clone()
        .map(|(chunk, _)| (chunk, cubic::POWERS * chunk.size()));
    let inputs = counts.accept(cx, Lane::Powers).pair(logits);
    let parts = inputs.compute(cx, Stage::Sigmoid, move |keys, _, (chunk, input)| {
        let (powers, logits) = input;
        Ok((chunk, cubic.evaluate(&keys.peer_key, &powers, &logits)?))
    });
    let (sums, constants) = parts.unzip(|_, parts| (vec![parts.sums], parts.constants));
    sums.mask(cx, Lane::Predictions, packings)
        .add_shares(cx, constants)
}
