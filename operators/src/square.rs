//! Square: shared residuals times themselves. [`caesar_crypto::squaring`] describes the protocol.

use caesar_crypto::scale::RawResidual;
use caesar_crypto::{IntegerShares, Party, squaring};

use crate::{Chunks, Context, Lane, Stage};

type Residuals<'scope> = Chunks<'scope, IntegerShares<RawResidual>>;

/// Squares each shared residual, in one round trip.
///
/// ```
/// use caesar_operators::{Square, testing};
///
/// // With 16 fractional bits, these are a half and minus a quarter.
/// let residuals = [1 << 15, -1 << 14];
/// let shares = testing::run(move |worker| worker.integer_shares(&residuals).square(&worker.cx));
/// assert_eq!(testing::reconstruct_integers(shares), [1 << 14, 1 << 12]);
/// ```
pub trait Square<'scope> {
    /// The squares have the fractional bits of the residuals.
    fn square(self, cx: &Context) -> Residuals<'scope>;
}

impl<'scope> Square<'scope> for Residuals<'scope> {
    fn square(self, cx: &Context) -> Residuals<'scope> {
        match cx.keys.party {
            Party::A => square_at_a(self, cx),
            Party::B => square_at_b(self, cx),
        }
    }
}

/// A answers B's request.
fn square_at_a<'scope>(residuals: Residuals<'scope>, cx: &Context) -> Residuals<'scope> {
    let requests = residuals.receive_from_peer(cx, Lane::Squaring, |chunk, _| {
        squaring::expected_request(chunk.size())
    });
    let answers = requests.compute_with_nonce(cx, Stage::Sigmoid, |keys, nonce, input| {
        let (residuals, request) = input;
        let answer = squaring::answer(&keys.transfers, nonce, &residuals, &request);
        Ok(answer?)
    });
    answers.send_to_peer(cx, Lane::Squaring)
}

/// B asks with its shares, and takes A's answer.
fn square_at_b<'scope>(residuals: Residuals<'scope>, cx: &Context) -> Residuals<'scope> {
    let requests = residuals.compute_with_nonce(cx, Stage::Sigmoid, |keys, nonce, residuals| {
        Ok(squaring::request(&keys.transfers, nonce, residuals))
    });
    let states = requests.send_to_peer(cx, Lane::Squaring);
    let answers = states.receive_from_peer(cx, Lane::Squaring, |_, state| state.expected());

    answers.compute_chunks(cx, Stage::Sigmoid, |_, _, _, (state, answer)| {
        Ok(state.finish(&answer)?)
    })
}
