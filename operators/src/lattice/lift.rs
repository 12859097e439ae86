//! Lift: products go from shares modulo the ring's prime to shares modulo 2^128.
//! [`caesar_crypto::lattice::lifting`] describes the protocol.

use caesar_crypto::RingShares;
use caesar_crypto::lattice::{PrimeShares, lifting};
use caesar_crypto::scale::Ring128;

use crate::{Chunks, Context, Lane, Stage};

/// Moves shares of products into the ring of the weights. For each list, one party must be the
/// owner and the other the key holder.
///
/// ```
/// use caesar_crypto::{Party, scale::GradientSum};
/// use caesar_operators::{Chunk, Lift, testing};
///
/// let shares = testing::run(|worker| {
///     let sums = worker.prime_shares::<GradientSum>(&Chunk::split(2, 1, 1), &[1 << 47, -5]);
///     match worker.cx.keys.party {
///         Party::A => sums.lift_as_owner(&worker.cx),
///         Party::B => sums.lift_as_key_holder(&worker.cx),
///     }
/// });
/// assert_eq!(testing::reconstruct(shares), [1 << 47, -5]);
/// ```
pub trait Lift<'scope, S> {
    /// For the gradients of this party's columns.
    fn lift_as_owner(self, cx: &Context) -> Chunks<'scope, RingShares<S>>;

    /// For the gradients of the peer's columns.
    fn lift_as_key_holder(self, cx: &Context) -> Chunks<'scope, RingShares<S>>;
}

impl<'scope, S: Ring128> Lift<'scope, S> for Chunks<'scope, PrimeShares<S>> {
    fn lift_as_owner(self, cx: &Context) -> Chunks<'scope, RingShares<S>> {
        let sums = self;
        let requests = sums.compute_with_nonce(cx, Stage::Gradient, |keys, nonce, sums| {
            Ok(lifting::request(&keys.transfers, nonce, &sums))
        });
        let states = requests.send_to_peer(cx, Lane::LiftRequest);
        let answers = states.receive_from_peer(cx, Lane::LiftAnswer, |_, state| state.expected());

        answers.compute_chunks(cx, Stage::Gradient, |_, _, _, (state, answer)| {
            Ok(state.finish(&answer)?)
        })
    }

    fn lift_as_key_holder(self, cx: &Context) -> Chunks<'scope, RingShares<S>> {
        let sums = self;
        let requests = sums.receive_from_peer(cx, Lane::LiftRequest, |chunk, _| {
            lifting::expected_request(chunk.size())
        });
        let answers = requests.compute_with_nonce(cx, Stage::Gradient, |keys, nonce, input| {
            let (sums, request) = input;
            Ok(lifting::answer(&keys.transfers, nonce, &sums, &request)?)
        });
        answers.send_to_peer(cx, Lane::LiftAnswer)
    }
}
