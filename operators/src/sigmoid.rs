//! Sigmoid: five rounds of oblivious transfer across the bridge. [`caesar_crypto::sigmoid`]
//! describes the protocol.

use caesar_crypto::ot::OtMessage;
use caesar_crypto::scale::{Logit, Probability};
use caesar_crypto::sigmoid::{self, Precision, SigmoidRound};
use caesar_crypto::{IntegerShares, Outgoing, RingShares};

use crate::{Chunked, Chunks, Context, Lane, Stage};

/// The saturating sigmoid of the `resident` and `lattice` protocols.
///
/// ```
/// use caesar_crypto::scale::{Logit, Probability};
/// use caesar_crypto::{from_fixed, sigmoid, to_fixed};
/// use caesar_operators::{Sigmoid, testing};
///
/// let logits = [-300.0, 0.0, 1.5];
/// let fixed = logits.map(|z| to_fixed(z, Logit::FRACTION_BITS));
/// let shares = testing::run(move |worker| worker.ring_shares(&fixed).sigmoid(&worker.cx));
/// let predictions = testing::reconstruct_integers(shares);
/// for (row, z) in logits.into_iter().enumerate() {
///     let prediction = from_fixed(predictions[row], Probability::FRACTION_BITS);
///     assert!((prediction - sigmoid::plain(z)).abs() < 0.002);
/// }
/// ```
///
/// Only shares at the sigmoid's scale can go into it:
///
/// ```
/// # use {caesar_crypto::{scale::*, *}, caesar_operators::*};
/// fn predict(logits: Chunks<RingShares<Logit>>, cx: &Context) { logits.sigmoid(cx); }
/// ```
///
/// ```compile_fail,E0599
/// # use {caesar_crypto::{scale::*, *}, caesar_operators::*};
/// fn predict(logits: Chunks<RingShares<Score>>, cx: &Context) { logits.sigmoid(cx); }
/// ```
pub trait Sigmoid<'scope> {
    /// Takes shares of the logits, and gives accurate shares of the probabilities.
    fn sigmoid(self, cx: &Context) -> Probabilities<'scope>;

    /// As [`sigmoid`](Self::sigmoid), with a precision for each chunk.
    fn sigmoid_at(
        self,
        cx: &Context,
        precisions: Chunks<'scope, Precision>,
    ) -> Probabilities<'scope>;
}

type Probabilities<'scope> = Chunks<'scope, IntegerShares<Probability>>;

impl<'scope> Sigmoid<'scope> for Chunks<'scope, RingShares<Logit>> {
    fn sigmoid(self, cx: &Context) -> Probabilities<'scope> {
        five_rounds(self.map_values(|logits| (logits, Precision::Accurate)), cx)
    }

    fn sigmoid_at(
        self,
        cx: &Context,
        precisions: Chunks<'scope, Precision>,
    ) -> Probabilities<'scope> {
        five_rounds(self.pair(precisions), cx)
    }
}

fn five_rounds<'scope>(
    inputs: Chunks<'scope, (RingShares<Logit>, Precision)>,
    cx: &Context,
) -> Probabilities<'scope> {
    let indices = inputs.compute_with_nonce(cx, Stage::Sigmoid, |keys, nonce, input| {
        let (logits, precision) = input;
        let rng = &mut rand::rng();
        Ok(sigmoid::start(
            keys.party,
            precision,
            &keys.transfers,
            nonce,
            &logits,
            rng,
        ))
    });
    let tables = round(indices, cx);
    let products = round(tables, cx);
    let selections = round(products, cx);
    let wraps = round(selections, cx);
    round(wraps, cx)
}

/// Sends this party's message of one round, and answers the peer's.
fn round<'scope, R: SigmoidRound>(
    outgoing: Chunks<'scope, (R, Outgoing<OtMessage>)>,
    cx: &Context,
) -> Chunks<'scope, R::Next> {
    let lane = Lane::Sigmoid(R::NUMBER);
    let states = outgoing.send_to_peer(cx, lane);
    let incoming = states.receive_from_peer(cx, lane, |_, state| state.expected());
    incoming.compute_chunks(cx, Stage::Sigmoid, |keys, _, _, (state, message)| {
        Ok(state.receive(&keys.transfers, &message, &mut rand::rng())?)
    })
}
